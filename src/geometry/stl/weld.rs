//! From loose triangles to a closed surface whose triangles share their vertices.

use rustc_hash::FxHashMap;

use super::triangle::{Edge, Triangle, describe, edges, sides, turned};
use crate::{Error, Point, Result};

/// The distances, in units of the file's precision, over which gaps are closed: each only if the one before failed.
const WELDING_DISTANCES: [f64; 3] = [0.1, 1.0, 10.0];

pub struct Welded {
    pub points: Vec<Point>,
    pub triangles: Vec<Triangle>,
    /// Triangles that the file has both ways round, each once: they are walls between two solids.
    pub walls: Vec<Triangle>,
}

/// Shares equal corners; while the surface is open, also those that differ by rounding.
pub fn weld(corners: &[Point], precision: f64, repairs: &mut Vec<String>) -> Result<Welded> {
    let mut surface = share_equal_corners(corners);
    surface.drop_repeats();
    let mut gaps = surface.gaps();
    let mut welded = 0;
    for distance in WELDING_DISTANCES {
        if gaps.is_empty() {
            break;
        }
        let targets = weld_targets(&surface.points, &gaps, distance * precision);
        welded += (0..targets.len())
            .filter(|&vertex| targets[vertex] != vertex)
            .count();
        surface.restore_walls();
        for triangle in &mut surface.triangles {
            *triangle = triangle.map(|vertex| targets[vertex]);
        }
        surface.drop_repeats();
        gaps = surface.gaps();
    }
    if let Some(&gap) = gaps.first() {
        let message = format!(
            "the surface is open: {} edges border gaps, such as {}",
            gaps.len(),
            describe(&surface.points, gap)
        );
        return Err(Error::input(message)
            .help("close it in a CAD or mesh-repair program: an open surface has no inside"));
    }
    if welded > 0 {
        repairs.push(format!(
            "joined {welded} vertices to others that differ only by rounding"
        ));
    }
    let dropped = corners.len() / 3 - surface.triangles.len() - 2 * surface.walls.len();
    if dropped > 0 {
        repairs.push(format!("dropped {dropped} collapsed or repeated triangles"));
    }
    Ok(surface)
}

fn share_equal_corners(corners: &[Point]) -> Welded {
    let mut points = Vec::new();
    let mut known = FxHashMap::default();
    let mut vertices = Vec::with_capacity(corners.len());
    for &at in corners {
        // Adding zero turns −0 into 0.
        let bits = [at.x, at.y, at.z].map(|x| (x + 0.0).to_bits());
        let vertex = *known.entry(bits).or_insert(points.len());
        if vertex == points.len() {
            points.push(at);
        }
        vertices.push(vertex);
    }
    let (triangles, _) = vertices.as_chunks();
    Welded {
        points,
        triangles: triangles.to_vec(),
        walls: Vec::new(),
    }
}

/// A triangle in a form that does not depend on its first vertex.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Sorted {
    vertices: Triangle,
    is_turned: bool,
}

impl Welded {
    /// Drops collapsed triangles and repeats, and sets the walls aside.
    fn drop_repeats(&mut self) {
        let mut all = Vec::with_capacity(self.triangles.len());
        for mut vertices in self.triangles.drain(..) {
            let rising_sides = sides(vertices)
                .iter()
                .filter(|[from, to]| from < to)
                .count();
            vertices.sort_unstable();
            if vertices[0] != vertices[1] && vertices[1] != vertices[2] {
                all.push(Sorted {
                    vertices,
                    is_turned: rising_sides != 2,
                });
            }
        }
        all.sort_unstable();
        all.dedup();
        for copies in all.chunk_by(|a, b| a.vertices == b.vertices) {
            match copies {
                [one] if one.is_turned => self.triangles.push(turned(one.vertices)),
                [one] => self.triangles.push(one.vertices),
                _ => self.walls.push(copies[0].vertices),
            }
        }
    }

    /// Puts both sides of each wall back among the triangles.
    pub fn restore_walls(&mut self) {
        for wall in self.walls.drain(..) {
            self.triangles.extend([wall, turned(wall)]);
        }
    }

    /// The edges of an odd number of triangles, in order.
    fn gaps(&self) -> Vec<Edge> {
        let mut edges = edges(&self.triangles);
        edges.retain(|_, uses| uses.len() % 2 == 1);
        let mut gaps: Vec<Edge> = edges.into_keys().collect();
        gaps.sort_unstable();
        gaps
    }
}

/// For each vertex, the first one within the distance; only those on gaps move.
fn weld_targets(points: &[Point], gaps: &[Edge], distance: f64) -> Vec<usize> {
    let mut targets: Vec<usize> = (0..points.len()).collect();
    let mut bins = FxHashMap::<[i64; 3], Vec<usize>>::default();
    for &vertex in gaps.iter().flatten() {
        let bin: [i64; 3] = points[vertex].map(|x| (x / distance).floor() as i64).into();
        let neighbour = |k: i64| {
            [
                bin[0].wrapping_add(k % 3 - 1),
                bin[1].wrapping_add(k / 3 % 3 - 1),
                bin[2].wrapping_add(k / 9 - 1),
            ]
        };
        let mut nearby = (0..27).filter_map(|k| bins.get(&neighbour(k))).flatten();
        match nearby.find(|&&other| (points[other] - points[vertex]).norm() <= distance) {
            Some(&other) => targets[vertex] = other,
            None => bins.entry(bin).or_default().push(vertex),
        }
    }
    targets
}
