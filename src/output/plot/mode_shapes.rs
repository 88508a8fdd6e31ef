//! One picture of the lowest modes: each as the deformed body, coloured by its displacement. A solid is seen obliquely.

use nalgebra::Matrix3;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, label};

use super::depth::{DepthImage, lit, oblique_view};
use super::simplices::{simplices_of, skin};
use crate::analysis::{FieldMesh, Frame, Mode};
use crate::geometry::Bounds;
use crate::util::text::short;
use crate::{Point, Result};

const MOST_MODES: usize = 24;
const COLUMNS: usize = 3;

/// The pixels across and up of each mode, and those of its caption.
const TILE: [usize; 2] = [310, 250];
const CAPTION: usize = 26;

/// The share of its tile that a mode fills.
const FILLED: f64 = 0.95;

/// The largest displacement as drawn, over the diagonal of the body's box.
const EXAGGERATION: f64 = 0.08;

/// Half the width of the strip that shows a bar, over its length.
const BAR_WIDTH: f64 = 0.04;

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
    tiles: Vec<DepthImage>,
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

        let corners = skin(mesh).into_iter().map(|triangle| triangle.points);
        let mut triangles: Vec<[usize; 3]> = corners
            .map(|points| points.map(|point| point as usize))
            .collect();
        for [a, b] in simplices_of(mesh).map(|ends| ends.map(|point| point as usize)) {
            triangles.extend([[a, b, b + count], [a, b + count, a + count]]);
        }
        Self {
            shade,
            view: if dim == 3 {
                oblique_view()
            } else {
                Matrix3::identity()
            },
            bounds: Bounds::of(vertices.iter().map(|(_, x)| *x)),
            vertices,
            triangles,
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
        let mut tile = DepthImage::new(TILE);
        let pixel = tile.fitting(&seen, FILLED);
        for triangle in &self.triangles {
            tile.fill(triangle.map(|vertex| pixel(at_rest[vertex])), |_| AT_REST);
        }
        tile.depths.fill(f64::NEG_INFINITY);
        for triangle in &self.triangles {
            let corners = triangle.map(|vertex| moved[vertex]);
            let sizes = Point::from(
                triangle.map(|vertex| displacement(self.vertices[vertex].0).norm() / largest),
            );
            let color = |weights: Point| lit((self.shade)(weights.dot(&sizes)), &corners);
            tile.fill(corners.map(&pixel), color);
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
