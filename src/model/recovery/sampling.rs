//! Displacement and stress at chosen points, as fixed linear maps of the unknowns.
//!
//! | the point lies in | its stress |
//! | --- | --- |
//! | a whole cell | is interpolated from the nodes, each of which takes the mean of the pieces around it, weighted by ε |
//! | a cut piece | comes from a polynomial that is fitted over the pieces nearby: see `patch` |
//! | a whole cell with branch functions, or any at their front | is taken at the point itself |

use rayon::prelude::*;
use smallvec::SmallVec;

use super::gradients::{Gradient, Gradients, LEAST_SHARE, ModeSource, Stress};
use super::listing::{Numbered, in_batches};
use super::patch::{self, Fit, Polynomial, Sampled};
use super::rings::Rings;
use crate::Point;
use crate::cut::Fill;
use crate::material::voigt;
use crate::model::conditions::dirichlet::NUDGE;
use crate::model::conditions::signal::extended;
use crate::model::domain::body::PieceId;
use crate::model::domain::locate::MaterialPoint;
use crate::model::space::functions::Space;
use crate::util::lists::Lists;

/// A function with a smaller value vanishes but for rounding.
const VANISHING: f64 = 1e-14;

/// Fewer fits than this are not worth a thread of their own.
const LEAST_FITS: usize = 64;

/// The coefficients of each function.
pub type Field<'a> = &'a (dyn Fn(usize) -> Point + Sync);

/// A place where the displacement gradient is evaluated.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum GradientSource {
    Node {
        node: usize,
        material: usize,
    },
    /// One of the chosen points, by its index.
    Point(usize),
}

/// A chosen point in a cut piece.
struct FittedPoint {
    index: usize,
    fit: u32,
    x: Point,
}

pub struct Recovery {
    /// For each point, the weights of functions, and of gradients. A fitted point has none of the latter.
    values: Lists<(u32, f64)>,
    blends: Lists<(u32, f64)>,
    gradients: Gradients,
    fitted_points: Vec<FittedPoint>,
    fits: Vec<Fit>,
    sampled: Vec<Sampled>,
    /// The points, if there is a temperature.
    heated: Vec<MaterialPoint>,
}

/// The mean gradient at a node of a whole cell, over the pieces of one material. Only plain cut pieces count,
/// since the others' gradients follow material that may lie far from the node.
fn node_gradient(space: &Space, modes: &ModeSource, node: usize, material: usize) -> Gradient {
    let body = &space.body;
    let counts = |piece: PieceId| {
        body.material_index(piece) == material
            && (patch::is_plain(space, piece) || body.fill(piece.cell) == Fill::Whole)
    };
    let pieces: SmallVec<[(PieceId, usize); 8]> = space
        .pieces_at(node)
        .filter(|&(piece, _)| counts(piece))
        .collect();
    let total: f64 = pieces.iter().map(|&(piece, _)| body.fraction(piece)).sum();
    let mut gradient = Gradient::zero(material);
    for (piece, local) in pieces {
        let view = space.view(piece);
        let element = &view.cell_map.element;
        gradient.add(
            &view,
            modes.of(&view).as_ref(),
            &element.kind.node(local),
            &element.center(),
            body.fraction(piece) / total,
        );
    }
    gradient
}

impl GradientSource {
    fn gradient(self, space: &Space, modes: &ModeSource, points: &[MaterialPoint]) -> Gradient {
        let point = match self {
            Self::Node { node, material } => return node_gradient(space, modes, node, material),
            Self::Point(index) => &points[index],
        };
        let mut gradient = Gradient::zero(space.body.material_index(point.piece));
        gradient.add(&space.view(point.piece), None, &point.xi, &point.inner, 1.0);
        gradient
    }
}

/// A point's weights of functions, and of gradients.
struct Weights {
    values: SmallVec<[(u32, f64); 8]>,
    blend: SmallVec<[(GradientSource, f64); 4]>,
}

impl Weights {
    fn new(space: &Space, index: usize, point: &MaterialPoint) -> Self {
        let view = space.view(point.piece);
        let basis = view.basis(&point.xi, &point.inner);
        let mut weights = Self {
            values: SmallVec::new(),
            blend: SmallVec::new(),
        };
        for (&function, &value) in view.functions.iter().zip(&basis.values) {
            if value.abs() > VANISHING {
                weights.values.push((function as u32, value));
            }
        }
        if patch::is_fitted(space, point.piece) {
            return weights;
        }
        if view.is_enriched() {
            weights.blend.push((GradientSource::Point(index), 1.0));
        } else {
            let material = space.body.material_index(point.piece);
            for &(node, value) in &weights.values {
                weights.blend.push((
                    GradientSource::Node {
                        node: node as usize,
                        material,
                    },
                    value,
                ));
            }
        }
        weights
    }
}

impl Recovery {
    pub fn new(space: &Space, points: &[MaterialPoint]) -> Self {
        let mut recovery = Self {
            values: Lists::default(),
            blends: Lists::default(),
            gradients: Gradients::default(),
            fitted_points: Vec::new(),
            fits: Vec::new(),
            sampled: Vec::new(),
            heated: space
                .body
                .temperature
                .iter()
                .flat_map(|_| points)
                .copied()
                .collect(),
        };

        // Sort the points by what their stress comes from.
        let mut sources = Numbered::new();
        let mut cut_pieces = Numbered::new();
        let find = |index, point: &MaterialPoint| Weights::new(space, index, point);
        in_batches(points, find, |Weights { values, blend }| {
            let index = recovery.values.push(values);
            if blend.is_empty() {
                let MaterialPoint { piece, x, .. } = points[index];
                recovery.fitted_points.push(FittedPoint {
                    index,
                    fit: cut_pieces.number(piece),
                    x,
                });
            }
            recovery.blends.push(
                blend
                    .into_iter()
                    .map(|(source, weight)| (sources.number(source), weight)),
            );
        });

        let modes = ModeSource::new(space);
        let find = |_, source: &GradientSource| source.gradient(space, &modes, points);
        in_batches(&sources.list, find, |gradient| {
            recovery.gradients.push(space, gradient)
        });
        recovery.add_fits(space, &modes, &cut_pieces.list);
        recovery
    }

    fn add_fits(&mut self, space: &Space, modes: &ModeSource, cut_pieces: &[PieceId]) {
        // Find where the material of each piece nearby lies.
        let Rings { pieces, near } = Rings::new(space, cut_pieces);
        self.sampled = pieces
            .par_iter()
            .map(|&piece| Sampled::new(space, piece))
            .collect();

        let fit = |(index, piece): (usize, &PieceId)| {
            let center = self.sampled[index].centroid;
            Fit::new(
                space,
                *piece,
                center,
                near[index].iter().copied(),
                &self.sampled,
            )
        };
        self.fits = cut_pieces.par_iter().enumerate().map(fit).collect();

        // Sample those that some fit has chosen.
        let mut is_chosen = vec![false; self.sampled.len()];
        for number in self.fits.iter().flat_map(Fit::members) {
            is_chosen[number] = true;
        }
        let chosen: Vec<usize> = (0..is_chosen.len())
            .filter(|&number| is_chosen[number])
            .collect();
        let mut firsts = Vec::new();
        let sample = |_, &number: &usize| patch::sample(space, modes, &self.sampled[number]);
        in_batches(&chosen, sample, |gradients| {
            firsts.push(self.gradients.count());
            for gradient in gradients {
                self.gradients.push(space, gradient);
            }
        });
        for (number, first) in chosen.into_iter().zip(firsts) {
            self.sampled[number].first = first;
        }
    }

    pub fn count(&self) -> usize {
        self.values.count()
    }

    /// The functions that the values are made of, with repeats.
    pub fn value_functions(&self) -> impl Iterator<Item = usize> {
        self.values
            .items()
            .iter()
            .map(|&(function, _)| function as usize)
    }

    /// The same for the stresses.
    pub fn stress_functions(&self) -> impl Iterator<Item = usize> {
        self.gradients.functions()
    }

    /// Gives the functions other numbers, by which the fields are then read.
    pub fn renumber(&mut self, number: impl Fn(usize) -> usize) {
        let change = |function: &mut u32| *function = number(*function as usize) as u32;
        let of_values = self.values.items_mut().iter_mut();
        of_values.for_each(|(function, _)| change(function));
        self.gradients.functions_mut().for_each(change);
    }

    pub fn value(&self, point: usize, field: impl Fn(usize) -> Point) -> Point {
        self.values[point]
            .iter()
            .map(|&(function, weight)| field(function as usize) * weight)
            .sum()
    }

    /// The stress at every point.
    pub fn stresses(
        &self,
        space: &Space,
        time: f64,
        displacement: impl Fn(usize) -> Point + Sync,
    ) -> Vec<[f64; 6]> {
        let at_sources = self.gradients.stresses(space, time, &displacement);
        let blend = |point: usize| -> [f64; 6] {
            let terms = self.blends[point].iter();
            terms
                .map(|&(source, weight)| at_sources[source as usize] * weight)
                .sum::<Stress>()
                .into()
        };
        let mut stresses: Vec<[f64; 6]> = (0..self.count())
            .into_par_iter()
            .with_min_len(LEAST_SHARE)
            .map(blend)
            .collect();

        let fits = self.fits.par_iter().with_min_len(LEAST_FITS);
        let polynomials: Vec<Polynomial> = fits
            .map(|fit| fit.polynomial(&self.sampled, &at_sources))
            .collect();
        for FittedPoint { index, fit, x } in &self.fitted_points {
            stresses[*index] = self.fits[*fit as usize]
                .evaluate(&polynomials[*fit as usize], x)
                .into();
        }
        self.remove_thermal_strain(space, time, &mut stresses);
        stresses
    }

    fn remove_thermal_strain(&self, space: &Space, time: f64, stresses: &mut [[f64; 6]]) {
        let Some(temperature) = &space.body.temperature else {
            return;
        };
        let points = stresses
            .par_iter_mut()
            .zip(&self.heated)
            .with_min_len(LEAST_SHARE);
        points.for_each(|(stress, point)| {
            let rise = extended(
                &temperature.formula,
                &point.x,
                &point.x.lerp(&point.inner, NUDGE),
                time,
            );
            let expansion = temperature.expansion(space.body.material_index(point.piece));
            for (stress, thermal) in stress.iter_mut().zip(voigt(&expansion.stress)) {
                *stress -= rise * thermal;
            }
        });
    }
}
