//! Displacement and stress at chosen points, as fixed linear maps of the unknowns.
//!
//! Stress is smoothed: each node takes the mean of the pieces around it, weighted by ε. In quadratic cut pieces and in
//! enriched ones it is taken at the point itself, since their nodes may lie far from the material.

use nalgebra::Matrix3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Point;
use crate::cut::Fill;
use crate::element::displacement_gradient;
use crate::material::voigt;
use crate::model::domain::body::PieceId;
use crate::model::domain::locate::MaterialPoint;
use crate::model::space::functions::Space;
use crate::model::space::piece::{Basis, PieceSpace};
use crate::util::lists::Lists;

/// The points whose weights are found in parallel at a time, which bounds the memory.
const BATCH: usize = 1 << 14;

/// Fewer points than this are not worth a thread of their own.
const LEAST_SHARE: usize = 4096;

/// Within this share of an element of a crack's front the gradient is singular. It is then taken at a point this share
/// of the way to the cell's centre.
const AT_FRONT: f64 = 1e-3;
const OFF_FRONT: f64 = 0.05;

/// Values, and gradients over the largest, that are smaller than these vanish but for rounding.
const VANISHING_VALUE: f64 = 1e-14;
const VANISHING_GRADIENT: f64 = 1e-13;

/// The coefficients of each function.
pub type Field<'a> = &'a (dyn Fn(usize) -> Point + Sync);

type Terms<T> = SmallVec<[(u32, T); 8]>;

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

pub struct Recovery {
    /// For each point, the weights of functions, and of gradient sources.
    values: Lists<(u32, f64)>,
    blends: Lists<(u32, f64)>,
    /// For each source, the gradients of functions, and the material.
    gradients: Lists<(u32, Point)>,
    materials: Vec<usize>,
}

/// The functions at ξ, or close by if the gradient is singular there.
fn regular_basis(view: &PieceSpace, xi: &Point, inner: &Point) -> Basis {
    let element = &view.cell_map.element;
    let is_corner = |corner| (element.kind.node(corner) - xi).amax() < AT_FRONT;
    let at_unmeshed_front =
        view.is_enriched() && view.radius(&element.map(xi)) < AT_FRONT * element.size();
    let at_meshed_front =
        element.is_quarter_point() && (0..element.kind.corner_count()).any(is_corner);
    if at_unmeshed_front || at_meshed_front {
        return view.basis(&xi.lerp(&element.kind.center(), OFF_FRONT), inner);
    }
    view.basis(xi, inner)
}

fn add(terms: &mut Terms<Point>, functions: &[usize], gradients: &[Point], weight: f64) {
    let small = VANISHING_GRADIENT * gradients.iter().map(Point::amax).fold(0.0, f64::max);
    for (&function, gradient) in functions.iter().zip(gradients) {
        if gradient.amax() > small {
            match terms
                .iter_mut()
                .find(|(other, _)| *other as usize == function)
            {
                Some((_, sum)) => *sum += gradient * weight,
                None => terms.push((function as u32, gradient * weight)),
            }
        }
    }
}

/// Whether a piece's gradient is fit to be taken at its nodes.
fn is_smoothed(space: &Space, piece: PieceId) -> bool {
    space.body.mesh.kind(piece.cell).order() == 1 || space.body.fill(piece.cell) == Fill::Whole
}

/// The mean gradient at a node, over the pieces of one material.
fn node_gradient(space: &Space, node: usize, material: usize) -> Terms<Point> {
    let body = &space.body;
    let pieces: SmallVec<[(PieceId, usize); 8]> = space
        .pieces_at(node)
        .filter(|&(piece, _)| body.material_index(piece) == material && is_smoothed(space, piece))
        .collect();
    let total: f64 = pieces.iter().map(|&(piece, _)| body.fraction(piece)).sum();
    let mut terms = Terms::new();
    for (piece, local) in pieces {
        let view = space.view(piece);
        let element = &view.cell_map.element;
        let basis = regular_basis(&view, &element.kind.node(local), &element.center());
        add(
            &mut terms,
            &view.functions,
            &basis.gradients,
            body.fraction(piece) / total,
        );
    }
    terms
}

impl GradientSource {
    fn terms(self, space: &Space, points: &[MaterialPoint]) -> Terms<Point> {
        let point = match self {
            Self::Node { node, material } => return node_gradient(space, node, material),
            Self::Point(index) => &points[index],
        };
        let view = space.view(point.piece);
        let basis = regular_basis(&view, &point.xi, &point.inner);
        let mut terms = Terms::new();
        add(&mut terms, &view.functions, &basis.gradients, 1.0);
        terms
    }

    fn material(self, space: &Space, points: &[MaterialPoint]) -> usize {
        match self {
            Self::Node { material, .. } => material,
            Self::Point(index) => space.body.material_index(points[index].piece),
        }
    }
}

/// A point's weights of functions, and of gradient sources.
struct Weights {
    values: Terms<f64>,
    blend: SmallVec<[(GradientSource, f64); 4]>,
}

impl Weights {
    fn new(space: &Space, index: usize, point: &MaterialPoint) -> Self {
        let view = space.view(point.piece);
        let basis = view.basis(&point.xi, &point.inner);
        let mut values = Terms::new();
        for (&function, &value) in view.functions.iter().zip(&basis.values) {
            if value.abs() > VANISHING_VALUE {
                values.push((function as u32, value));
            }
        }
        let mut blend = SmallVec::new();
        if is_smoothed(space, point.piece) && !view.is_enriched() {
            let material = space.body.material_index(point.piece);
            for &(node, value) in &values {
                blend.push((
                    GradientSource::Node {
                        node: node as usize,
                        material,
                    },
                    value,
                ));
            }
        } else {
            blend.push((GradientSource::Point(index), 1.0));
        }
        Self { values, blend }
    }
}

/// Numbers the sources in the order of their first use.
#[derive(Default)]
struct Sources {
    list: Vec<GradientSource>,
    numbers: FxHashMap<GradientSource, u32>,
}

impl Sources {
    fn number(&mut self, source: GradientSource) -> u32 {
        *self.numbers.entry(source).or_insert_with(|| {
            self.list.push(source);
            self.list.len() as u32 - 1
        })
    }
}

impl Recovery {
    pub fn new(space: &Space, points: &[MaterialPoint]) -> Self {
        let mut values = Lists::default();
        let mut blends = Lists::default();
        let mut sources = Sources::default();
        for first in (0..points.len()).step_by(BATCH) {
            let batch = (first..points.len().min(first + BATCH)).into_par_iter();
            let found: Vec<_> = batch
                .map(|index| Weights::new(space, index, &points[index]))
                .collect();
            for weights in found {
                values.push(weights.values);
                blends.push(
                    weights
                        .blend
                        .into_iter()
                        .map(|(source, weight)| (sources.number(source), weight)),
                );
            }
        }

        let mut gradients = Lists::default();
        for batch in sources.list.chunks(BATCH) {
            let found: Vec<_> = batch
                .par_iter()
                .map(|source| source.terms(space, points))
                .collect();
            for terms in found {
                gradients.push(terms);
            }
        }
        let materials = sources
            .list
            .iter()
            .map(|source| source.material(space, points))
            .collect();
        Self {
            values,
            blends,
            gradients,
            materials,
        }
    }

    pub fn count(&self) -> usize {
        self.values.count()
    }

    /// The functions that are read, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let of_values = self
            .values
            .items()
            .iter()
            .map(|&(function, _)| function as usize);
        let of_gradients = self
            .gradients
            .items()
            .iter()
            .map(|&(function, _)| function as usize);
        of_values.chain(of_gradients)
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
        displacement: impl Fn(usize) -> Point + Sync,
    ) -> Vec<[f64; 6]> {
        let sources = (0..self.materials.len())
            .into_par_iter()
            .with_min_len(LEAST_SHARE);
        let at_sources: Vec<[f64; 6]> = sources
            .map(|source| self.source_stress(space, source, &displacement))
            .collect();
        let points = (0..self.count()).into_par_iter().with_min_len(LEAST_SHARE);
        points
            .map(|point| blend(&self.blends[point], &at_sources))
            .collect()
    }

    fn source_stress(
        &self,
        space: &Space,
        source: usize,
        displacement: impl Fn(usize) -> Point,
    ) -> [f64; 6] {
        let terms = self.gradients[source].iter();
        let sum: Matrix3<f64> = terms
            .map(|(function, g)| displacement(*function as usize) * g.transpose())
            .sum();
        let material = &space.body.materials[self.materials[source]];
        voigt(&material.stress(&displacement_gradient(space.body.kind, sum)))
    }
}

fn blend(weights: &[(u32, f64)], stresses: &[[f64; 6]]) -> [f64; 6] {
    let mut sum = [0.0; 6];
    for &(source, weight) in weights {
        for (sum, component) in sum.iter_mut().zip(stresses[source as usize]) {
            *sum += weight * component;
        }
    }
    sum
}
