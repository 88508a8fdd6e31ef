//! Closed triangulated surfaces. A shell inside another is a cavity; shells that overlap are united.

mod parse;
mod repair;
#[cfg(test)]
mod tests;
mod tree;

use std::cell::OnceCell;
use std::ops::ControlFlow;
use std::path::Path;

use self::repair::{Shell, Triangle};
use self::tree::{Face, Tree};
use super::Bounds;
use crate::util::limits::check_file_size;
use crate::util::text;
use crate::{Error, Point, Result};

/// The tree takes about this many times a binary file's size.
const BYTES_PER_BYTE: f64 = 12.0;

#[derive(Debug)]
pub struct Polyhedron {
    /// Sets of solids that keep clear of each other, since a pseudo-normal knows only the nearest surface.
    layers: Vec<Tree>,
    bounds: Bounds,
    precision: f64,
}

impl Polyhedron {
    /// Reads and repairs an STL file. Each repair adds a warning.
    pub fn read(path: &Path, scale: f64, warnings: &mut Vec<String>) -> Result<Self> {
        let file = path.display().to_string();
        let mut repairs = Vec::new();
        check_file_size(path, BYTES_PER_BYTE)?;
        let parsed = parse::corners(&text::read_bytes(path)?, &file);
        let polyhedron = parsed.and_then(|(mut corners, precision)| {
            for corner in corners.iter_mut() {
                *corner *= scale;
            }
            Self::new(&corners, precision, &mut repairs)
        });
        warnings.extend(repairs.iter().map(|repair| format!("{file}: {repair}")));
        polyhedron.map_err(|error| error.located(file))
    }

    fn new(corners: &[Point], relative_precision: f64, repairs: &mut Vec<String>) -> Result<Self> {
        let precision = relative_precision
            * corners
                .iter()
                .map(|corner| corner.amax())
                .fold(0.0, f64::max);
        let (points, triangles) = repair::weld(corners, precision, repairs)?;
        if triangles.is_empty() {
            return Err(Error::input(
                "the file has no triangles that enclose anything",
            ));
        }
        let shells = repair::shells(&points, &triangles, precision)?;
        let boxes: Vec<Bounds> = shells
            .iter()
            .map(|shell| Bounds::of(shell.triangles.iter().flatten().map(|&v| points[v])))
            .collect();
        let hosts = hosts(&points, &shells, &boxes);
        let wrong = |(shell, host): (&Shell, &Option<usize>)| {
            host.map_or(shell.turned, |_| shell.triangles.len() - shell.turned)
        };
        let turned: usize = shells.iter().zip(&hosts).map(wrong).sum();
        repairs.extend(
            (turned > 0).then(|| format!("turned {turned} triangles that faced the wrong way")),
        );
        let layers = layers(&shells, &boxes, &hosts)
            .iter()
            .map(|triangles| Tree::new(&points, triangles))
            .collect();
        Ok(Self {
            layers,
            bounds: boxes.iter().fold(Bounds::EMPTY, |all, one| all.union(one)),
            precision,
        })
    }

    /// The signed distance, negative inside, and its gradient.
    pub fn distance(&self, at: &Point) -> (f64, Point) {
        self.layers
            .iter()
            .map(|tree| tree.distance(at))
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .unwrap_or_default()
    }

    /// The distinct planes, as a point and a unit normal, of the triangles that touch a box; `None` if over `most`.
    pub fn planes_in(&self, min: &Point, max: &Point, most: usize) -> Option<Vec<(Point, Point)>> {
        let holds = |plane: &Face, face: &Face| {
            let near = |corner: &Point| {
                plane.normal.dot(&(corner - plane.corners[0])).abs() <= self.precision
            };
            plane.normal.dot(&face.normal) > 0.0 && face.corners.iter().all(near)
        };
        let mut planes: Vec<&Face> = Vec::new();
        let mut visit = |face| {
            if planes.iter().any(|plane| holds(plane, face)) || face.normal == Point::zeros() {
                return ControlFlow::Continue(());
            }
            // A larger triangle fixes its plane more precisely, and may hold those that did not hold it.
            planes.retain(|plane| !holds(face, plane));
            planes.push(face);
            if planes.len() > most {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        self.layers
            .iter()
            .try_for_each(|tree| tree.touching(min, max, &mut visit))
            .continue_value()?;
        Some(
            planes
                .iter()
                .map(|face| (face.corners[0], face.normal))
                .collect(),
        )
    }

    pub fn bounds(&self) -> (Point, Point) {
        (self.bounds.min, self.bounds.max)
    }

    /// The length below which the file's coordinates are rounding.
    pub fn precision(&self) -> f64 {
        self.precision
    }
}

/// For each shell that is a cavity, being inside an odd number of others, the innermost of those.
fn hosts(points: &[Point], shells: &[Shell], boxes: &[Bounds]) -> Vec<Option<usize>> {
    let trees: Vec<OnceCell<Tree>> = shells.iter().map(|_| OnceCell::new()).collect();
    let encloses = |outer: usize, inner: usize| {
        let tree = || trees[outer].get_or_init(|| Tree::new(points, &shells[outer].triangles));
        (boxes[outer].min < boxes[inner].min && boxes[inner].max < boxes[outer].max)
            && shells[inner]
                .triangles
                .iter()
                .flatten()
                .all(|&vertex| tree().distance(&points[vertex]).0 < 0.0)
    };
    let host = |inner: usize| {
        let around: Vec<usize> = (0..shells.len())
            .filter(|&outer| encloses(outer, inner))
            .collect();
        around
            .iter()
            .copied()
            .max_by(|&a, &b| boxes[a].min.x.total_cmp(&boxes[b].min.x))
            .filter(|_| around.len() % 2 == 1)
    };
    (0..shells.len()).map(host).collect()
}

/// Puts each solid in the first layer where its box meets no other, and its cavities with it, facing inwards.
fn layers(shells: &[Shell], boxes: &[Bounds], hosts: &[Option<usize>]) -> Vec<Vec<Triangle>> {
    let mut layers = Vec::<(Vec<usize>, Vec<Triangle>)>::new();
    let mut layer_of = vec![0; shells.len()];
    for solid in (0..shells.len()).filter(|&shell| hosts[shell].is_none()) {
        let meets = |&other: &usize| boxes[solid].meets(&boxes[other]);
        let layer = layers
            .iter()
            .position(|layer| !layer.0.iter().any(meets))
            .unwrap_or(layers.len());
        layers.resize_with(layers.len().max(layer + 1), Default::default);
        layers[layer].0.push(solid);
        layers[layer].1.extend(&shells[solid].triangles);
        layer_of[solid] = layer;
    }
    for (shell, host) in shells.iter().zip(hosts) {
        if let Some(host) = *host {
            layers[layer_of[host]]
                .1
                .extend(shell.triangles.iter().map(|&[a, b, c]| [a, c, b]));
        }
    }
    layers.into_iter().map(|layer| layer.1).collect()
}
