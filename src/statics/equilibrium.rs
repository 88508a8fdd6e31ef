//! K u = f: the matrix, factorised once, and its solution at any time.

use rayon::prelude::*;

use super::cholesky::Cholesky;
use super::matrix::{Contribution, Matrix};
use super::nitsche::WeakSupport;
use super::slivers;
use crate::model::{Model, PieceId, level};
use crate::util::lists::Lists;
use crate::{Error, Point, Result};

/// A model with its stiffness factorised, ready for any time.
pub struct Statics<'a> {
    model: &'a Model,
    matrix: Matrix,
    weak: Vec<WeakSupport<'a>>,
    factor: Cholesky,
}

pub struct Equilibrium {
    /// The coefficients of each function.
    pub displacement: Vec<Point>,
    /// The force of each support on the body.
    pub reactions: Vec<Point>,
    pub strain_energy: f64,
    pub external_work: f64,
}

fn assemble(model: &Model, weak: &[WeakSupport]) -> Matrix {
    let space = &model.space;
    let pieces: Vec<PieceId> = space.body.all_pieces().collect();
    let ties = slivers::ties(space);

    let of_pieces = pieces.iter().map(|&piece| space.view(piece).functions);
    let of_ties = ties.iter().map(|tie| tie.functions.clone());
    let cliques: Lists<u32> = of_pieces
        .chain(of_ties)
        .map(|functions| functions.into_iter().map(|function| function as u32))
        .collect();

    let mut matrix = Matrix::new(space.body.dim(), space.function_count(), &cliques);
    matrix.assemble(&pieces, |&piece| {
        let view = space.view(piece);
        Contribution {
            matrix: view.stiffness(),
            functions: view.functions,
        }
    });
    matrix.assemble(&ties, Clone::clone);
    matrix.assemble(weak, WeakSupport::stiffness);
    matrix
}

/// Whether each unknown has material, and is neither held nor in a loose speck.
fn free_unknowns(model: &Model, matrix: &Matrix, specks: &[PieceId]) -> Vec<bool> {
    let dim = matrix.dim;
    let has_material = |unknown: usize| !matrix.neighbours[unknown / dim].is_empty();
    let mut is_free: Vec<bool> = (0..matrix.unknowns()).map(has_material).collect();
    for held in &model.supports.held {
        is_free[held.unknown] = false;
    }
    for function in specks
        .iter()
        .flat_map(|&piece| model.space.view(piece).functions)
    {
        is_free[dim * function..][..dim].fill(false);
    }
    is_free
}

impl<'a> Statics<'a> {
    /// `specks` are loose pieces to hold in place.
    pub fn new(model: &'a Model, specks: &[PieceId]) -> Result<Self> {
        let by_piece = model
            .supports
            .surface_points
            .par_chunk_by(|a, b| a.site.piece == b.site.piece);
        let weak: Vec<_> = by_piece
            .map(|points| WeakSupport::new(&model.space, points))
            .collect();
        let matrix = assemble(model, &weak);
        let is_free = free_unknowns(model, &matrix, specks);
        let factor = Cholesky::new(&matrix, &is_free, model.space.branches.count > 0)?;
        Ok(Self {
            model,
            matrix,
            weak,
            factor,
        })
    }

    pub fn solve(&self, time: f64) -> Result<Equilibrium> {
        let channels = self.model.channels.at(time)?;
        let forces = self.forces(&channels);
        let mut u = vec![0.0; self.matrix.unknowns()];
        for held in &self.model.supports.held {
            u[held.unknown] = level(&held.value, &channels);
        }
        if !self.factor.solve(&self.matrix, &forces, &mut u) {
            let cause = "the loads cannot be balanced: a part hangs on a single node or edge, and turns about it";
            return Err(Error::at("supports", cause)
                .help("support that part, or join it to the rest along a face"));
        }
        Ok(self.balance(&u, &forces, &channels))
    }

    /// The loads, and the forces of the values imposed on cut surfaces.
    fn forces(&self, channels: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; self.matrix.unknowns()];
        for term in &self.model.loads.terms {
            forces[term.unknown] += term.weight * channels[term.channel];
        }
        for weak in &self.weak {
            for (unknown, force) in weak.unknowns().zip(&weak.forces(&weak.imposed(channels))) {
                forces[unknown] += force;
            }
        }
        forces
    }

    /// The reactions and the energies of a solution.
    fn balance(&self, u: &[f64], forces: &[f64], channels: &[f64]) -> Equilibrium {
        let Model {
            supports, loads, ..
        } = self.model;
        let dim = self.matrix.dim;
        let internal = self.matrix.times(u);
        let mut reactions = vec![Point::zeros(); supports.places.len()];
        let mut energy: f64 = u.iter().zip(&internal).map(|(u, force)| u * force).sum();
        let mut work: f64 = loads
            .terms
            .iter()
            .map(|term| term.weight * channels[term.channel] * u[term.unknown])
            .sum();

        // At held unknowns, the reaction is what equilibrium lacks.
        for held in &supports.held {
            let reaction = internal[held.unknown] - forces[held.unknown];
            work += reaction * u[held.unknown];
            if let Some(support) = held.support {
                reactions[support][held.unknown % dim] += reaction;
            }
        }

        // On cut surfaces it is Nitsche's traction, whose terms are no strain energy.
        for weak in &self.weak {
            let imposed = weak.imposed(channels);
            let (forces, own_energy) = weak.reactions(u, &imposed);
            energy -= own_energy;
            work += forces.dot(&imposed);
            for (point, force) in weak.points.iter().zip(&forces) {
                reactions[point.support][point.axis] += force;
            }
        }

        let vector = |u: &[f64]| Point::from_fn(|axis, _| u.get(axis).copied().unwrap_or(0.0));
        Equilibrium {
            displacement: u.chunks(dim).map(vector).collect(),
            reactions,
            strain_energy: energy / 2.0,
            external_work: work / 2.0,
        }
    }
}
