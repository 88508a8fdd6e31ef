//! The bond between two phases within a cell, by Nitsche's method (Hansbo and Hansbo, 2004):
//!
//! ```text
//! −∫ {t(u)} · [v] − ∫ {t(v)} · [u] + β ∫ [u] · [v]
//! ```
//!
//! [u] is the jump and {t} = κ₁ t₁ + κ₂ t₂. With Cᵢ the greatest ∫ t² / uᵀKu of a piece, κᵢ is in proportion to 1/Cᵢ and β
//! to 1 / Σ 1/Cᵢ (Annavarapu, Hautefeuille and Dolbow, 2012). So neither a sliver nor a stiff phase raises the penalty.

use nalgebra::DMatrix;

use super::algebra::matrix::Contribution;
use crate::model::{
    InterfacePoint, PieceId, Signal, Space, Term, TracePoint, Traces, greatest_ratio,
};

/// β over the least value that makes the form coercive. It leaves half of each piece's energy for its supports.
const PENALTY_MARGIN: f64 = 2.0;

pub struct Interface {
    pieces: [PieceId; 2],
    /// Those of the first piece, and then those of the second.
    functions: Vec<usize>,
    points: Vec<InterfacePoint>,
    /// A column for each axis at each point, times the root of its weight: [u], and {t}.
    jumps: DMatrix<f64>,
    tractions: DMatrix<f64>,
    /// κ.
    shares: [f64; 2],
    penalty: f64,
}

/// One piece's traces, times the root of each point's weight, and its 1/C.
struct Side {
    functions: Vec<usize>,
    traces: Traces,
    compliance: f64,
}

impl Side {
    fn new(space: &Space, points: &[InterfacePoint], side: usize) -> Self {
        let body = &space.body;
        let dim = body.dim();
        let piece = points[0].sites[side].piece;
        let view = space.view(piece);
        let of_point = |point: &InterfacePoint| {
            let (site, normal) = (point.sites[side], point.normal);
            (0..dim).map(move |axis| TracePoint { site, normal, axis })
        };
        let mut traces = Traces::at(
            space,
            &view,
            &points.iter().flat_map(of_point).collect::<Vec<_>>(),
        );
        for matrix in [&mut traces.values, &mut traces.tractions] {
            for (index, mut column) in matrix.column_iter_mut().enumerate() {
                column *= points[index / dim].weight.abs().sqrt();
            }
        }

        // A piece that is bonded to several shares its energy among them.
        let bonds = body
            .bonded_pairs(piece.cell)
            .iter()
            .filter(|pair| pair.contains(&piece))
            .count();
        let squares = &traces.tractions * traces.tractions.transpose();
        let bound = greatest_ratio(&squares, &view.stiffness()).unwrap_or(f64::MAX);
        let least = body.material(piece).elasticity().wave_modulus() / view.cell_map.element.size();
        Self {
            functions: view.functions,
            traces,
            compliance: (bonds as f64 * bound.max(least))
                .recip()
                .max(f64::MIN_POSITIVE),
        }
    }
}

/// One matrix over another, each times a factor.
fn stacked([upper, lower]: [&DMatrix<f64>; 2], [above, below]: [f64; 2]) -> DMatrix<f64> {
    DMatrix::from_fn(
        upper.nrows() + lower.nrows(),
        upper.ncols(),
        |row, column| match row.checked_sub(upper.nrows()) {
            Some(row) => below * lower[(row, column)],
            None => above * upper[(row, column)],
        },
    )
}

impl Interface {
    pub fn new(space: &Space, pieces: [PieceId; 2]) -> Self {
        let points = space.interface_points(pieces);
        let sides = [0, 1].map(|side| Side::new(space, &points, side));
        let compliance = sides[0].compliance + sides[1].compliance;
        let shares = sides.each_ref().map(|side| side.compliance / compliance);
        Self {
            pieces,
            functions: [&sides[0].functions[..], &sides[1].functions].concat(),
            points,
            jumps: stacked(
                sides.each_ref().map(|side| &side.traces.values),
                [1.0, -1.0],
            ),
            tractions: stacked(sides.each_ref().map(|side| &side.traces.tractions), shares),
            shares,
            penalty: PENALTY_MARGIN / compliance,
        }
    }

    pub fn stiffness(self) -> Contribution {
        let half = (&self.jumps * (self.penalty / 2.0) - &self.tractions) * self.jumps.transpose();
        Contribution {
            functions: self.functions,
            matrix: &half + half.transpose(),
        }
    }

    /// The forces of the thermal stress in {t}, from the temperature at each point.
    pub fn thermal_forces(&self, space: &Space, temperatures: &[Signal]) -> Vec<Term> {
        let body = &space.body;
        let dim = body.dim();
        let Some(temperature) = &body.temperature else {
            return Vec::new();
        };
        let pressure = |side: usize| {
            self.shares[side]
                * temperature
                    .expansion(body.material_index(self.pieces[side]))
                    .pressure()
        };
        let mean_pressure = pressure(0) + pressure(1);

        let mut by_channel = std::collections::BTreeMap::new();
        for (index, (point, signal)) in self.points.iter().zip(temperatures).enumerate() {
            let forces = self.jumps.columns(dim * index, dim)
                * point.normal.rows(0, dim)
                * (-mean_pressure * point.weight.abs().sqrt());
            for &(channel, weight) in signal {
                *by_channel.entry(channel).or_insert_with(|| &forces * 0.0) += &forces * weight;
            }
        }
        let mut terms = Vec::new();
        for (channel, forces) in by_channel {
            for (local, &weight) in forces.iter().enumerate() {
                terms.push(Term {
                    unknown: dim * self.functions[local / dim] + local % dim,
                    channel,
                    weight,
                });
            }
        }
        terms
    }
}
