//! Closed triangulated surfaces. A shell inside another is a cavity; solids that overlap or touch are united, and so
//! are cavities.

mod formats;
mod nesting;
mod parse;
mod shells;
#[cfg(test)]
mod tests;
mod tree;
mod triangle;
mod weld;

use std::ops::ControlFlow;
use std::path::Path;

pub use self::formats::name_of_format;
use self::nesting::Nesting;
use self::tree::{Distance, Face, Tree};
use super::{Bounds, CadFaces};
use crate::util::limits::check_file_size;
use crate::util::text;
use crate::{Error, Point, Result};

/// The tree takes about this many times a binary file's size.
const BYTES_PER_BYTE: f64 = 12.0;
/// Past this, the cube of a coordinate overflows.
const GREATEST_COORDINATE: f64 = 1e100;
/// In units of the file's precision: a point this near to two shells may be on a wall between them, and the two sides
/// of that wall are tested this far from it.
const WALL_THICKNESS: f64 = 2.0;
const BESIDE_WALL: f64 = 16.0;

/// Solids that keep clear of each other, since a pseudo-normal knows only the nearest surface.
#[derive(Debug)]
struct Layer {
    solids: Tree,
    /// Their cavities, in sets that likewise keep clear.
    cavities: Vec<Tree>,
}

#[derive(Debug)]
pub struct Polyhedron {
    layers: Vec<Layer>,
    bounds: Bounds,
    precision: f64,
    /// If it comes from a STEP file.
    pub cad_faces: Option<CadFaces>,
}

impl Polyhedron {
    pub fn bytes(&self) -> usize {
        let trees = self
            .layers
            .iter()
            .flat_map(|layer| layer.cavities.iter().chain([&layer.solids]));
        trees.map(Tree::bytes).sum()
    }

    /// Reads and repairs an STL file. Each repair adds a warning.
    pub fn read(path: &Path, scale: f64, warnings: &mut Vec<String>) -> Result<Self> {
        let file = path.display().to_string();
        check_file_size(path, BYTES_PER_BYTE)?;
        let located = |error: Error| error.located(&file);
        let bytes = text::read_bytes(path)?;
        let parsed = parse::corners(&bytes, &file);
        if !parsed
            .as_ref()
            .is_ok_and(|(corners, _)| !corners.is_empty())
            && let Some(format) = name_of_format(&bytes)
        {
            let cause = format!("this is {}, and not an STL file", format.name);
            return Err(located(Error::input(cause).help(format.help)));
        }
        drop(bytes);
        let (mut corners, relative_precision) = parsed.map_err(located)?;
        for corner in &mut corners {
            *corner *= scale;
        }
        let mut repairs = Vec::new();
        let polyhedron = Self::new(&corners, relative_precision, &mut repairs).map_err(located)?;
        warnings.extend(repairs.iter().map(|repair| format!("{file}: {repair}")));
        Ok(polyhedron)
    }

    pub(super) fn new(
        corners: &[Point],
        relative_precision: f64,
        repairs: &mut Vec<String>,
    ) -> Result<Self> {
        let greatest = corners.iter().map(Point::amax).fold(0.0, f64::max);
        if greatest > GREATEST_COORDINATE {
            return Err(Error::input(
                "the coordinates are too large to compute with",
            ));
        }
        let precision = relative_precision * greatest;
        let mut surface = weld::weld(corners, precision, repairs)?;
        let shells = shells::shells(&mut surface, precision)?;
        if shells.is_empty() {
            return Err(Error::input(
                "the file has no triangles that enclose anything",
            ));
        }

        let mut nesting = Nesting::new(&surface.points, &shells, precision);
        let hosts = nesting.hosts();
        let mut turned = 0;
        for (shell, hosts) in shells.iter().zip(&hosts) {
            let is_cavity = !hosts.is_empty();
            turned += if is_cavity {
                shell.triangles.len() - shell.turned
            } else {
                shell.turned
            };
        }
        if turned > 0 {
            repairs.push(format!(
                "turned {turned} triangles that faced the wrong way"
            ));
        }

        let mut layers = Vec::new();
        for solids in nesting.apart((0..shells.len()).filter(|&shell| hosts[shell].is_empty())) {
            let is_theirs = |&shell: &usize| {
                hosts[shell]
                    .iter()
                    .any(|host| solids.binary_search(host).is_ok())
            };
            let cavities = nesting.apart((0..shells.len()).filter(is_theirs));
            layers.push(Layer {
                solids: nesting.tree_of(&solids),
                cavities: cavities.iter().map(|set| nesting.tree_of(set)).collect(),
            });
        }
        let bounds = nesting
            .boxes
            .iter()
            .fold(Bounds::EMPTY, |all, one| all.union(one));
        Ok(Self {
            layers,
            bounds,
            precision,
            cad_faces: None,
        })
    }

    /// The signed distance, negative inside, and its gradient. Where shells overlap it is less than the true one.
    pub fn distance(&self, at: &Point) -> (f64, Point) {
        let (distance, shells_touched) = self.combined_distance(at);
        if shells_touched > 1 && distance.value.abs() <= WALL_THICKNESS * self.precision {
            // A wall that two solids share is inside, and one between two empty spaces is outside.
            let step = BESIDE_WALL * self.precision;
            let beside = |side: f64| {
                self.combined_distance(&(at + distance.gradient * (side * step)))
                    .0
            };
            let behind = beside(-1.0);
            let ahead = beside(1.0);
            let are_clear = behind.value.abs().min(ahead.value.abs()) > step / 2.0;
            if are_clear && (behind.value < 0.0) == (ahead.value < 0.0) {
                return (behind.value, behind.gradient);
            }
        }
        (distance.value, distance.gradient)
    }

    /// The union over the layers of their solids less their cavities; and the number of shells that the point is on.
    fn combined_distance(&self, at: &Point) -> (Distance, usize) {
        let mut shells_touched = 0;
        let mut distance_to = |tree: &Tree| {
            let distance = tree.distance(at);
            shells_touched += usize::from(distance.value.abs() <= WALL_THICKNESS * self.precision);
            distance
        };
        let mut union = Distance {
            value: f64::INFINITY,
            gradient: Point::zeros(),
            facet_normal: Point::zeros(),
        };
        for layer in &self.layers {
            let mut own = distance_to(&layer.solids);
            for cavity in layer.cavities.iter().map(&mut distance_to) {
                if -cavity.value > own.value {
                    own = Distance {
                        value: -cavity.value,
                        gradient: -cavity.gradient,
                        facet_normal: -cavity.facet_normal,
                    };
                }
            }
            if own.value < union.value {
                union = own;
            }
        }
        (union, shells_touched)
    }

    /// The normal of the triangle that gives the distance.
    pub fn facet_normal(&self, at: &Point) -> Point {
        self.combined_distance(at).0.facet_normal
    }

    /// The distinct planes, as a point and a unit normal, of the triangles that touch a box; `None` if over `most`.
    pub fn planes_in(&self, bounds: &Bounds, most: usize) -> Option<Vec<(Point, Point)>> {
        let mut faces = Vec::new();
        let mut visit = |face| {
            self.add_plane(&mut faces, face);
            if faces.len() > most {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        for layer in &self.layers {
            for tree in std::iter::once(&layer.solids).chain(&layer.cavities) {
                tree.touching(bounds, &mut visit).continue_value()?;
            }
        }
        Some(
            faces
                .iter()
                .map(|face| (face.corners[0], face.normal))
                .collect(),
        )
    }

    /// Adds a face to a list that has one for each plane.
    fn add_plane<'a>(&self, planes: &mut Vec<&'a Face>, face: &'a Face) {
        let holds = |plane: &Face, face: &Face| {
            face.corners
                .iter()
                .all(|corner| plane.height(corner).abs() <= self.precision)
        };
        if face.normal == Point::zeros() || planes.iter().any(|plane| holds(plane, face)) {
            return;
        }
        // A larger triangle fixes its plane more precisely, and may hold those that did not hold it.
        planes.retain(|plane| !holds(face, plane));
        planes.push(face);
    }

    pub fn bounds(&self) -> (Point, Point) {
        (self.bounds.min, self.bounds.max)
    }

    /// The length below which the file's coordinates are rounding.
    pub fn precision(&self) -> f64 {
        self.precision
    }
}
