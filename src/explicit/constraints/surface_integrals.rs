//! The integrals that Nitsche's method needs over the Dirichlet points of a piece. N and t are the held components of each
//! unknown's displacement and traction.

use std::collections::BTreeMap;

use faer::linalg::matmul::matmul;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use nalgebra::{DMatrix, DVector};

use crate::model::{DirichletPoint, PieceSpace, Space, TracePoint, Traces};

/// The points whose traces are found at a time, so that these stay in the cache.
const POINTS_AT_A_TIME: usize = 96;

/// ∫ f N and ∫ f t, for some factor f.
pub struct Pull {
    pub values: DVector<f64>,
    pub tractions: DVector<f64>,
}

pub struct Integrals {
    /// ∫ N Nᵀ.
    pub penalty: DMatrix<f64>,
    /// ∫ N tᵀ + t Nᵀ.
    pub consistency: DMatrix<f64>,
    /// ∫ t tᵀ.
    pub squares: DMatrix<f64>,
    /// By support and axis, with f = 1.
    pub by_component: BTreeMap<(usize, usize), Pull>,
    /// By channel, with its weight in the imposed value as f; and with that in the thermal traction.
    pub imposed: BTreeMap<usize, Pull>,
    pub thermal: BTreeMap<usize, Pull>,
    /// For each unknown, the greatest |N| and the first point that has it.
    pub peaks: Vec<(f64, usize)>,
}

fn pull_at<K: Ord>(pulls: &mut BTreeMap<K, Pull>, key: K, size: usize) -> &mut Pull {
    pulls.entry(key).or_insert_with(|| Pull {
        values: DVector::zeros(size),
        tractions: DVector::zeros(size),
    })
}

impl Pull {
    fn add(&mut self, traces: &Traces, column: usize, factor: f64) {
        for (sums, all) in [
            (&mut self.values, &traces.values),
            (&mut self.tractions, &traces.tractions),
        ] {
            let of_point = &all.as_slice()[column * all.nrows()..];
            for (sum, entry) in sums.as_mut_slice().iter_mut().zip(of_point) {
                *sum += factor * entry;
            }
        }
    }
}

fn view(matrix: &DMatrix<f64>) -> MatRef<'_, f64> {
    MatRef::from_column_major_slice(matrix.as_slice(), matrix.nrows(), matrix.ncols())
}

fn view_mut(matrix: &mut DMatrix<f64>) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.shape();
    MatMut::from_column_major_slice_mut(matrix.as_mut_slice(), rows, columns)
}

/// Adds A Bᵀ, which is symmetric, to the lower triangle of a matrix.
fn add_symmetric_product(sum: &mut DMatrix<f64>, a: &DMatrix<f64>, b: &DMatrix<f64>) {
    use BlockStructure::{Rectangular, TriangularLower};
    triangular::matmul(
        view_mut(sum),
        TriangularLower,
        Accum::Add,
        view(a),
        Rectangular,
        view(b).transpose(),
        Rectangular,
        1.0,
        Par::Seq,
    );
}

fn weighted(matrix: &DMatrix<f64>, points: &[DirichletPoint]) -> DMatrix<f64> {
    let mut weighted = matrix.clone();
    for (column, point) in weighted
        .as_mut_slice()
        .chunks_exact_mut(matrix.nrows())
        .zip(points)
    {
        column.iter_mut().for_each(|entry| *entry *= point.weight);
    }
    weighted
}

/// The sums over points that hold one axis. Only the unknowns along that have an N, so these have a column for each function.
struct AlongAxis {
    /// The lower triangle of ∫ N Nᵀ.
    penalty: DMatrix<f64>,
    /// ∫ t Nᵀ.
    mixed: DMatrix<f64>,
}

impl Integrals {
    pub fn new(space: &Space, view: &PieceSpace, points: &[DirichletPoint]) -> Self {
        let dim = space.body.dim();
        let size = dim * view.functions.len();
        let modes = view.enhanced();
        let mut integrals = Self {
            penalty: DMatrix::zeros(size, size),
            consistency: DMatrix::zeros(size, size),
            squares: DMatrix::zeros(size, size),
            by_component: BTreeMap::new(),
            imposed: BTreeMap::new(),
            thermal: BTreeMap::new(),
            peaks: vec![(0.0, 0); size],
        };
        let mut first = 0;
        for alike in points.chunk_by(|a, b| a.axis == b.axis) {
            let mut along = AlongAxis {
                penalty: DMatrix::zeros(size / dim, size / dim),
                mixed: DMatrix::zeros(size, size / dim),
            };
            for some in alike.chunks(POINTS_AT_A_TIME) {
                let places: Vec<TracePoint> =
                    some.iter().map(DirichletPoint::trace_point).collect();
                let traces = Traces::with_modes(space, view, modes.as_ref(), &places);
                let values = values_along(&traces, some[0].axis, dim);
                integrals.add_products(&mut along, &values, &traces, some);
                integrals.add_pulls(&traces, some);
                integrals.raise_peaks(&values, some[0].axis, first);
                first += some.len();
            }
            integrals.add_axis(along, alike[0].axis);
        }
        integrals.squares.fill_upper_triangle_with_lower_triangle();
        integrals
    }

    fn add_products(
        &mut self,
        along: &mut AlongAxis,
        values: &DMatrix<f64>,
        traces: &Traces,
        points: &[DirichletPoint],
    ) {
        let weighted_values = weighted(values, points);
        add_symmetric_product(
            &mut self.squares,
            &traces.tractions,
            &weighted(&traces.tractions, points),
        );
        add_symmetric_product(&mut along.penalty, values, &weighted_values);
        matmul(
            view_mut(&mut along.mixed),
            Accum::Add,
            view(&traces.tractions),
            view(&weighted_values).transpose(),
            1.0,
            Par::Seq,
        );
    }

    fn add_pulls(&mut self, traces: &Traces, points: &[DirichletPoint]) {
        let size = self.peaks.len();
        for (column, point) in points.iter().enumerate() {
            pull_at(&mut self.by_component, (point.support, point.axis), size).add(
                traces,
                column,
                point.weight,
            );
            for (pulls, signal) in [
                (&mut self.imposed, &point.value),
                (&mut self.thermal, &point.thermal_traction),
            ] {
                for &(channel, weight) in signal {
                    pull_at(pulls, channel, size).add(traces, column, weight * point.weight);
                }
            }
        }
    }

    /// The columns of `values` are the points from `first` on.
    fn raise_peaks(&mut self, values: &DMatrix<f64>, axis: usize, first: usize) {
        let dim = self.peaks.len() / values.nrows();
        for (point, column) in (first..).zip(values.as_slice().chunks_exact(values.nrows())) {
            for (function, value) in column.iter().enumerate() {
                let peak = &mut self.peaks[dim * function + axis];
                if value.abs() > peak.0 {
                    *peak = (value.abs(), point);
                }
            }
        }
    }

    fn add_axis(&mut self, mut along: AlongAxis, axis: usize) {
        let (size, functions) = along.mixed.shape();
        let dim = size / functions;
        along.penalty.fill_upper_triangle_with_lower_triangle();
        for function in 0..functions {
            let unknown = dim * function + axis;
            for other in 0..functions {
                self.penalty[(dim * other + axis, unknown)] += along.penalty[(other, function)];
            }
            for other in 0..size {
                self.consistency[(other, unknown)] += along.mixed[(other, function)];
                self.consistency[(unknown, other)] += along.mixed[(other, function)];
            }
        }
    }
}

/// The rows of N of the unknowns along one axis.
fn values_along(traces: &Traces, axis: usize, dim: usize) -> DMatrix<f64> {
    let (size, points) = traces.values.shape();
    let values = traces
        .values
        .as_slice()
        .chunks_exact(dim)
        .map(|of_function| of_function[axis]);
    DMatrix::from_vec(size / dim, points, values.collect())
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::explicit::tests::common::Built;

    #[test]
    fn the_integrals_are_plain_products_of_the_traces() {
        let built = Built::new(&json!({
            "model": { "kind": "solid" },
            "mesh": { "grid": { "min": [0, 0, 0], "max": [1, 1, 1], "cells": [2, 2, 2], "element": "hex8" } },
            "materials": [{ "young": 1, "poisson": 0.3, "density": 1 }],
            "voids": [{ "name": "pore", "shape": { "sphere": { "center": [0, 0.1, 0], "radius": 0.7 } } }],
            "supports": [{ "on": "pore", "ux": "t", "uz": 0 }],
            "analysis": { "explicit": { "end_time": 1, "stiffness": "enhanced" } },
        }));
        let space = &built.model.space;
        let all = &built.model.supports.surface_points;
        for points in all.chunk_by(|a, b| a.site.piece == b.site.piece) {
            let view = space.view(points[0].site.piece);
            let integrals = Integrals::new(space, &view, points);
            let Traces { values, tractions } = Traces::new(space, &view, points);
            let mixed = &values * weighted(&tractions, points).transpose();
            let pairs = [
                (
                    &integrals.penalty,
                    &values * weighted(&values, points).transpose(),
                ),
                (&integrals.consistency, &mixed + mixed.transpose()),
                (
                    &integrals.squares,
                    &tractions * weighted(&tractions, points).transpose(),
                ),
            ];
            for (quick, plain) in pairs {
                assert!((quick - &plain).amax() < 1e-12 * plain.amax());
            }
            for (unknown, &(peak, point)) in integrals.peaks.iter().enumerate() {
                assert_eq!(peak, values.row(unknown).amax());
                assert_eq!(peak, values[(unknown, point)].abs());
            }
        }
    }
}
