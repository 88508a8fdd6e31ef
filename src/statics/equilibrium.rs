//! K u = f: the matrix with its solver, made once, and the solution at any time.

use rayon::prelude::*;

use super::algebra::conjugate_gradients::Progress;
use super::algebra::matrix::Matrix;
use super::assembly::stiffness_matrix;
use super::interface::Interface;
use super::nitsche::WeakSupport;
use super::solver::{Solver, SolverReport};
use crate::model::{Model, PieceId, Term, level};
use crate::scenario::Analysis;
use crate::{Point, Result};

/// A model with its stiffness ready to be solved at any time.
pub struct Statics<'a> {
    model: &'a Model,
    weak: Vec<WeakSupport<'a>>,
    /// Whether each function belongs to a speck.
    is_dropped: Vec<bool>,
    /// The forces of a temperature on the interfaces.
    on_interfaces: Vec<Term>,
    pub solver: Solver,
}

/// What is held at zero beside the supports.
#[derive(Clone, Copy, Default)]
pub struct Constraints<'a> {
    /// The pieces of loose specks.
    pub specks: &'a [PieceId],
    /// Unknowns that stop a free body's rigid motions.
    pub pins: &'a [usize],
}

pub struct Equilibrium {
    /// The coefficients of each function.
    pub displacement: Vec<Point>,
    /// The force of each support on the body.
    pub reactions: Vec<Point>,
    pub strain_energy: f64,
    pub external_work: f64,
}

/// Whether each unknown has material, and is neither held nor in a loose speck.
fn free_unknowns(model: &Model, matrix: &Matrix, is_dropped: &[bool], pins: &[usize]) -> Vec<bool> {
    let takes_part =
        |function: usize| !matrix.neighbours[function].is_empty() && !is_dropped[function];
    let mut is_free: Vec<bool> = (0..matrix.unknowns())
        .map(|unknown| takes_part(unknown / matrix.dim))
        .collect();
    let held = model.supports.held.iter().map(|held| &held.unknown);
    for &unknown in held.chain(pins) {
        is_free[unknown] = false;
    }
    is_free
}

fn thermal_forces_on_interfaces(model: &Model) -> Vec<Term> {
    let Some(heat) = &model.heat else {
        return Vec::new();
    };
    let forces = |pair: [PieceId; 2]| {
        Interface::new(&model.space, pair).thermal_forces(&model.space, &heat.on_interfaces[&pair])
    };
    model
        .body()
        .interfaces()
        .into_par_iter()
        .flat_map_iter(forces)
        .collect()
}

impl<'a> Statics<'a> {
    pub fn new(model: &'a Model, analysis: &Analysis, constraints: Constraints) -> Result<Self> {
        let space = &model.space;
        let mut is_dropped = vec![false; space.function_count()];
        for function in constraints
            .specks
            .iter()
            .flat_map(|&piece| space.view(piece).functions)
        {
            is_dropped[function] = true;
        }

        let by_piece = model
            .supports
            .surface_points
            .par_chunk_by(|a, b| a.site.piece == b.site.piece);
        let mut weak: Vec<_> = by_piece
            .map(|points| WeakSupport::new(space, points))
            .collect();
        weak.retain(|support| !is_dropped[support.functions[0]]);

        let matrix = stiffness_matrix(space, &weak);

        let is_free = free_unknowns(model, &matrix, &is_dropped, constraints.pins);
        let solver = Solver::new(model, analysis, matrix, is_free)?;
        Ok(Self {
            model,
            weak,
            is_dropped,
            on_interfaces: thermal_forces_on_interfaces(model),
            solver,
        })
    }

    pub fn solve(&self, time: f64, progress: Progress) -> Result<(Equilibrium, SolverReport)> {
        let channels = self.model.channels.at(time)?;
        let forces = self.forces(&channels);
        let mut u = self.imposed(&channels);
        let report = self.solver.solve(&forces, &mut u, progress)?;
        Ok((self.balance(&u, &forces, &channels), report))
    }

    /// The values of the held unknowns, and zero for all others.
    pub fn imposed(&self, channels: &[f64]) -> Vec<f64> {
        let matrix = &self.solver.matrix;
        let mut u = vec![0.0; matrix.unknowns()];
        for held in &self.model.supports.held {
            if !self.is_dropped[held.unknown / matrix.dim] {
                u[held.unknown] = level(&held.value, channels);
            }
        }
        u
    }

    /// What [`Self::forces`] is made of: each unknown and channel with its weight.
    pub fn force_terms(&self, mut take: impl FnMut(usize, usize, f64)) {
        for term in self.model.loads.terms.iter().chain(&self.on_interfaces) {
            if !self.is_dropped[term.unknown / self.solver.matrix.dim] {
                take(term.unknown, term.channel, term.weight);
            }
        }
        for weak in &self.weak {
            weak.force_terms(&mut take);
        }
    }

    /// The loads, and the forces of the values imposed on cut surfaces.
    pub fn forces(&self, channels: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; self.solver.matrix.unknowns()];
        self.force_terms(|unknown, channel, weight| forces[unknown] += weight * channels[channel]);
        forces
    }

    /// K u without the supports' terms. Its product with u is twice the strain energy.
    pub fn strain_forces(&self, u: &[f64]) -> Vec<f64> {
        let mut internal = self.solver.matrix.times(u);
        for weak in &self.weak {
            weak.remove_from(&mut internal, u);
        }
        internal
    }

    /// The reactions and the energies of a solution.
    pub fn balance(&self, u: &[f64], forces: &[f64], channels: &[f64]) -> Equilibrium {
        let Model {
            supports, loads, ..
        } = self.model;
        let dim = self.solver.matrix.dim;
        let internal = self.solver.matrix.times(u);
        let mut reactions = vec![Point::zeros(); supports.places.len()];
        let mut energy: f64 = u.iter().zip(&internal).map(|(u, force)| u * force).sum();
        let work_of = |terms: &[Term]| -> f64 {
            terms
                .iter()
                .map(|term| term.weight * channels[term.channel] * u[term.unknown])
                .sum()
        };
        let mut work = work_of(&loads.terms);

        // The thermal terms of an interface belong to its energy.
        let of_interfaces = work_of(&self.on_interfaces);
        energy -= 2.0 * of_interfaces;
        work -= of_interfaces;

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
            let (forces, own_energy) = weak.reactions(u, &imposed, channels);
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
