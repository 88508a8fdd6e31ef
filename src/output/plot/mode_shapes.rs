//! One picture of the lowest modes: each as the deformed body, coloured by its displacement. A solid is seen obliquely.

use nalgebra::Matrix3;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, label};

use super::section::simplices;
use crate::analysis::{FieldMesh, Frame, Mode};
use crate::geometry::Bounds;
use crate::util::text::short;
use crate::{Point, Result};

const MOST_MODES: usize = 24;
const COLUMNS: usize = 3;

/// The pixels across and up of each mode, and those of its caption and its margin.
const TILE: [usize; 2] = [310, 250];
const CAPTION: usize = 26;
const MARGIN: f64 = 6.0;

/// The largest displacement as drawn, over the diagonal of the body's box.
const EXAGGERATION: f64 = 0.08;

/// Half the width of the strip that shows a bar, over its length.
const BAR_WIDTH: f64 = 0.04;

/// Where a solid is seen from, with z up. No face of a box is seen edge on.
const EYE: [f64; 3] = [0.62, -0.65, 0.44];

/// The brightness of a face that is seen edge on.
const AMBIENT: f64 = 0.55;

/// The body at rest, which shows behind the deformed one.
const AT_REST: [u8; 3] = [226, 229, 233];

pub struct Gallery {
    /// The colour of a share of the largest displacement.
    shade: fn(f64) -> [u8; 3],
    /// From space to across, up and towards the eye.
    view: Matrix3<f64>,
    /// The corners of the triangles: a point of the mesh, and where it is drawn at rest.
    vertices: Vec<(usize, Point)>,
    triangles: Vec<[usize; 3]>,
    bounds: Bounds,
    tiles: Vec<Tile>,
}

/// The colour and the depth of each pixel, row by row from the top.
struct Tile {
    colors: Vec<[u8; 3]>,
    depths: Vec<f64>,
}

impl Tile {
    /// Corners are in pixels, with their depth. `color` takes a pixel's barycentric weights.
    fn fill(&mut self, [a, b, c]: [Point; 3], color: impl Fn(Point) -> [u8; 3]) {
        const ON_EDGE: f64 = -1e-9;
        let area = |p: Point, q: Point, r: Point| (q - p).xy().perp(&(r - p).xy());
        let whole = area(a, b, c);
        let Bounds { min, max } = Bounds::of([a, b, c]);
        for row in min.y.ceil() as usize..TILE[1].min(max.y as usize + 1) {
            for column in min.x.ceil() as usize..TILE[0].min(max.x as usize + 1) {
                let p = Point::new(column as f64, row as f64, 0.0);
                let weights = Point::new(area(p, b, c), area(a, p, c), area(a, b, p)) / whole;
                let depth = weights.dot(&Point::new(a.z, b.z, c.z));
                let pixel = row * TILE[0] + column;
                if weights.iter().all(|&weight| weight >= ON_EDGE) && depth > self.depths[pixel] {
                    self.depths[pixel] = depth;
                    self.colors[pixel] = color(weights);
                }
            }
        }
    }
}

impl Gallery {
    pub fn new(mesh: &FieldMesh, shade: fn(f64) -> [u8; 3]) -> Self {
        let dim = mesh.kinds.first().map_or(2, |kind| kind.dim());
        let mut vertices: Vec<(usize, Point)> = mesh
            .points
            .iter()
            .map(|&x| Point::from(x))
            .enumerate()
            .collect();
        let count = vertices.len();
        if dim == 1 {
            let length = 2.0 * Bounds::of(vertices.iter().map(|(_, x)| *x)).half().x;
            let edge = |side: f64| {
                vertices
                    .iter()
                    .map(move |&(point, x)| (point, x + Point::y() * side * BAR_WIDTH * length))
            };
            vertices = edge(-1.0).chain(edge(1.0)).collect();
        }

        let mut triangles = Vec::new();
        let mut rest = &mesh.connectivity[..];
        for kind in &mesh.kinds {
            let cell = rest.split_off(..kind.node_count()).unwrap_or_default();
            for simplex in simplices(*kind) {
                match simplex
                    .iter()
                    .map(|&i| cell[i] as usize)
                    .collect::<Vec<_>>()[..]
                {
                    [a, b] => triangles.extend([[a, b, b + count], [a, b + count, a + count]]),
                    [a, b, c] => triangles.push([a, b, c]),
                    [a, b, c, d] => triangles.extend([[a, b, c], [a, b, d], [a, c, d], [b, c, d]]),
                    _ => {}
                }
            }
        }

        let eye = Point::from(EYE).normalize();
        let across = Point::z().cross(&eye).normalize();
        let oblique = Matrix3::from_columns(&[across, eye.cross(&across), eye]).transpose();
        Self {
            shade,
            view: if dim == 3 {
                oblique
            } else {
                Matrix3::identity()
            },
            bounds: Bounds::of(vertices.iter().map(|(_, x)| *x)),
            vertices,
            triangles: without_twins(triangles),
            tiles: Vec::new(),
        }
    }

    pub fn push(&mut self, frame: &Frame) {
        if self.tiles.len() == MOST_MODES {
            return;
        }
        let displacement = |point: usize| Point::from(frame.displacement[point]);
        let largest = (0..frame.displacement.len())
            .map(|point| displacement(point).norm())
            .fold(f64::MIN_POSITIVE, f64::max);
        let factor = EXAGGERATION * 2.0 * self.bounds.half().norm() / largest;
        let at_rest: Vec<Point> = self.vertices.iter().map(|(_, x)| self.view * x).collect();
        let moved: Vec<Point> = self
            .vertices
            .iter()
            .map(|&(point, x)| self.view * (x + displacement(point) * factor))
            .collect();

        // Fit both into the tile.
        let seen = Bounds::of(at_rest.iter().chain(&moved).copied());
        let half_tile = Point::new(TILE[0] as f64, TILE[1] as f64, 0.0) / 2.0;
        let scale =
            ((half_tile.x - MARGIN) / seen.half().x).min((half_tile.y - MARGIN) / seen.half().y);
        let pixel = |x: Point| {
            half_tile + (x - seen.center()).component_mul(&Point::new(scale, -scale, scale))
        };

        let pixels = TILE[0] * TILE[1];
        let mut tile = Tile {
            colors: vec![[255; 3]; pixels],
            depths: vec![f64::NEG_INFINITY; pixels],
        };
        for triangle in &self.triangles {
            tile.fill(triangle.map(|vertex| pixel(at_rest[vertex])), |_| AT_REST);
        }
        tile.depths.fill(f64::NEG_INFINITY);
        for triangle in &self.triangles {
            let [a, b, c] = triangle.map(|vertex| moved[vertex]);
            let facing = (b - a)
                .cross(&(c - a))
                .try_normalize(0.0)
                .unwrap_or_default()
                .z
                .abs();
            let light = AMBIENT + (1.0 - AMBIENT) * facing;
            let sizes = Point::from(
                triangle.map(|vertex| displacement(self.vertices[vertex].0).norm() / largest),
            );
            let color = |weights: Point| {
                (self.shade)(weights.dot(&sizes)).map(|part| (light * f64::from(part)) as u8)
            };
            tile.fill([a, b, c].map(pixel), color);
        }
        self.tiles.push(tile);
    }

    /// As a PNG, with each mode's frequency under it.
    pub fn picture(&self, modes: &[Mode]) -> Result<Vec<u8>> {
        let row_height = TILE[1] + CAPTION;
        let width = TILE[0] * COLUMNS.min(self.tiles.len()).max(1);
        let height = row_height * self.tiles.len().div_ceil(COLUMNS).max(1);
        canvas::bitmap((width as u32, height as u32), |area| {
            for (mode, (tile, Mode { frequency, .. })) in self.tiles.iter().zip(modes).enumerate() {
                let left = mode % COLUMNS * TILE[0];
                let top = mode / COLUMNS * row_height;
                for (index, &[red, green, blue]) in tile.colors.iter().enumerate() {
                    let place = (
                        (left + index % TILE[0]) as i32,
                        (top + index / TILE[0]) as i32,
                    );
                    area.draw_pixel(place, &RGBColor(red, green, blue))?;
                }
                let caption = format!("mode {}: frequency {}", mode + 1, short(*frequency));
                let place = (
                    (left + TILE[0] / 2) as i32,
                    (top + TILE[1] + CAPTION / 3) as i32,
                );
                label(area, &caption, place, 16, HPos::Center)?;
            }
            Ok(())
        })
    }
}

/// The triangles that occur once. One that two tetrahedra share is inside the body.
fn without_twins(mut triangles: Vec<[usize; 3]>) -> Vec<[usize; 3]> {
    for triangle in &mut triangles {
        triangle.sort_unstable();
    }
    triangles.sort_unstable();
    let single = triangles
        .chunk_by(|a, b| a == b)
        .filter(|same| same.len() == 1);
    single.map(|same| same[0]).collect()
}
