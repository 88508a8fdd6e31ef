//! Displacement and stress at chosen points, as fixed linear maps of the unknowns.
//!
//! Stress is smoothed: each node takes the mean of the pieces around it, weighted by ε. In quadratic cut pieces and in
//! enriched ones it is taken at the point itself, since their nodes may lie far from the material.

use nalgebra::Matrix3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::body::PieceId;
use super::locate::MaterialPoint;
use super::space::{Basis, PieceSpace, Space};
use crate::Point;
use crate::cut::Fill;
use crate::element::displacement_gradient;
use crate::material::voigt;
use crate::util::lists::Lists;

/// The coefficients of each function.
pub type Field<'a> = &'a (dyn Fn(usize) -> Point + Sync);

type Terms<T> = SmallVec<[(u32, T); 8]>;

/// A place where the displacement gradient is measured.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum GradientSource {
    /// A copy of a node, within one material.
    Node(usize, usize),
    /// A site, by its index.
    MaterialPoint(usize),
}

pub struct Recovery {
    /// For each site, the weights of functions, and of rosettes.
    values: Lists<(u32, f64)>,
    blends: Lists<(u32, f64)>,
    /// For each rosette, the gradients of functions, and the material.
    gradients: Lists<(u32, Point)>,
    materials: Vec<usize>,
}

/// The functions at ξ, or close by if the gradient is singular there.
fn regular_basis(view: &PieceSpace, xi: &Point, inner: &Point) -> Basis {
    let element = &view.cell_map.element;
    let at_corner = || {
        (0..element.kind.corner_count())
            .any(|corner| (element.kind.node(corner) - xi).amax() < 1e-3)
    };
    let singular = (view.is_enriched() && view.radius(&element.map(xi)) < 1e-3 * element.size())
        || (element.is_quarter_point() && at_corner());
    view.basis(
        &if singular {
            xi.lerp(&element.kind.center(), 0.05)
        } else {
            *xi
        },
        inner,
    )
}

fn add(terms: &mut Terms<Point>, functions: &[usize], gradients: &[Point], weight: f64) {
    let small = 1e-13 * gradients.iter().map(Point::amax).fold(0.0, f64::max);
    for (&function, gradient) in functions
        .iter()
        .zip(gradients)
        .filter(|term| term.1.amax() > small)
    {
        match terms.iter_mut().find(|term| term.0 as usize == function) {
            Some(term) => term.1 += gradient * weight,
            None => terms.push((function as u32, gradient * weight)),
        }
    }
}

/// The mean gradient at a copy of a node, over the pieces of one material.
fn node_gradient(space: &Space, copy: usize, material: usize) -> Terms<Point> {
    let body = &space.body;
    let users: SmallVec<[(PieceId, usize); 8]> = body
        .pieces_at(copy)
        .filter(|user| body.material_index(user.0.cell) == material)
        .collect();
    let smooth = |piece: PieceId| {
        body.mesh.kind(piece.cell).order() == 1 || body.fill(piece.cell) == Fill::Whole
    };
    let total = users
        .iter()
        .filter(|user| smooth(user.0))
        .map(|user| body.fraction(user.0))
        .sum::<f64>();
    let mut terms = Terms::new();
    for &(piece, local) in users.iter().filter(|user| smooth(user.0)) {
        let view = space.view(piece);
        let basis = regular_basis(
            &view,
            &view.cell_map.element.kind.node(local),
            &view.cell_map.element.center(),
        );
        add(
            &mut terms,
            &view.functions,
            &basis.gradients,
            body.fraction(piece) / total,
        );
    }
    terms
}

/// A site's weights of functions, and of rosettes.
fn weights(
    space: &Space,
    index: usize,
    site: &MaterialPoint,
) -> (Terms<f64>, SmallVec<[(GradientSource, f64); 4]>) {
    let body = &space.body;
    let view = space.view(site.piece);
    let basis = view.basis(&site.xi, &site.inner);
    let values = || {
        view.functions
            .iter()
            .copied()
            .zip(basis.values.iter().copied())
            .filter(|term| term.1.abs() > 1e-14)
    };
    let direct = body.fill(site.piece.cell) == Fill::Cut && view.cell_map.element.kind.order() == 2;
    let blend = if direct || view.is_enriched() {
        [(GradientSource::MaterialPoint(index), 1.0)]
            .into_iter()
            .collect()
    } else {
        values()
            .map(|(copy, weight)| {
                (
                    GradientSource::Node(copy, body.material_index(site.piece.cell)),
                    weight,
                )
            })
            .collect()
    };
    (
        values()
            .map(|(function, weight)| (function as u32, weight))
            .collect(),
        blend,
    )
}

impl Recovery {
    pub fn new(space: &Space, sites: &[MaterialPoint]) -> Self {
        let mut values = Lists::default();
        let mut blends = Lists::default();
        let mut rosettes = Vec::new();
        let mut numbers = FxHashMap::default();
        for (batch, sites) in sites.chunks(1 << 14).enumerate() {
            let found: Vec<_> = sites
                .par_iter()
                .enumerate()
                .map(|(i, site)| weights(space, (batch << 14) + i, site))
                .collect();
            for (functions, blend) in found {
                let mut number = |rosette| {
                    *numbers.entry(rosette).or_insert_with(|| {
                        rosettes.push(rosette);
                        rosettes.len() as u32 - 1
                    })
                };
                values.push(functions);
                blends.push(
                    blend
                        .into_iter()
                        .map(|(rosette, weight)| (number(rosette), weight)),
                );
            }
        }
        let gradient = |rosette: &GradientSource| match *rosette {
            GradientSource::Node(copy, material) => node_gradient(space, copy, material),
            GradientSource::MaterialPoint(index) => {
                let view = space.view(sites[index].piece);
                let mut terms = Terms::new();
                add(
                    &mut terms,
                    &view.functions,
                    &regular_basis(&view, &sites[index].xi, &sites[index].inner).gradients,
                    1.0,
                );
                terms
            }
        };
        let gradients = rosettes
            .chunks(1 << 14)
            .flat_map(|batch| batch.par_iter().map(gradient).collect::<Vec<_>>())
            .collect();
        let material = |rosette: &GradientSource| match *rosette {
            GradientSource::Node(_, material) => material,
            GradientSource::MaterialPoint(index) => {
                space.body.material_index(sites[index].piece.cell)
            }
        };
        Self {
            values,
            blends,
            gradients,
            materials: rosettes.iter().map(material).collect(),
        }
    }

    pub fn count(&self) -> usize {
        self.values.count()
    }

    /// The functions that the recovery read, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        self.values
            .items()
            .iter()
            .map(|term| term.0 as usize)
            .chain(self.gradients.items().iter().map(|term| term.0 as usize))
    }

    pub fn value(&self, site: usize, field: impl Fn(usize) -> Point) -> Point {
        self.values[site]
            .iter()
            .map(|&(function, weight)| field(function as usize) * weight)
            .sum()
    }

    /// The stress at every site.
    pub fn stresses(
        &self,
        space: &Space,
        displacement: impl Fn(usize) -> Point + Sync,
    ) -> Vec<[f64; 6]> {
        let rosette = |rosette: usize| {
            let sum: Matrix3<f64> = self.gradients[rosette]
                .iter()
                .map(|(function, g)| displacement(*function as usize) * g.transpose())
                .sum();
            voigt(
                &space.body.materials[self.materials[rosette]]
                    .elasticity
                    .stress(&displacement_gradient(space.body.kind, sum)),
            )
        };
        let measured: Vec<[f64; 6]> = (0..self.materials.len())
            .into_par_iter()
            .with_min_len(4096)
            .map(rosette)
            .collect();
        let blend = |site: usize| {
            self.blends[site]
                .iter()
                .fold([0.0; 6], |sum, &(rosette, weight)| {
                    std::array::from_fn(|i| sum[i] + weight * measured[rosette as usize][i])
                })
        };
        (0..self.count())
            .into_par_iter()
            .with_min_len(4096)
            .map(blend)
            .collect()
    }
}
