//! Statics: assembly, constraints and the sparse solve.

mod cholesky;
mod matrix;
mod nitsche;
mod rigid;
mod slivers;

use nalgebra::DVector;
use rayon::prelude::*;

pub use rigid::check as check_supports;

use self::cholesky::Cholesky;
use self::matrix::Matrix;
use self::nitsche::WeakSupport;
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

impl<'a> Statics<'a> {
    /// `crumbs` are pieces to hold in place.
    pub fn new(model: &'a Model, crumbs: &[PieceId]) -> Result<Self> {
        let space = &model.space;
        let dim = model.body().dim();
        let (pieces, ties): (Vec<PieceId>, _) =
            (space.body.all_pieces().collect(), slivers::ties(space));
        let coupled = pieces
            .iter()
            .map(|&piece| space.view(piece).functions)
            .chain(ties.iter().map(|tie| tie.0.clone()));
        let cliques: Lists<u32> = coupled
            .map(|functions| functions.into_iter().map(|function| function as u32))
            .collect();
        let weak: Vec<_> = model
            .supports
            .surface_points
            .par_chunk_by(|a, b| a.site.piece == b.site.piece)
            .map(|pins| WeakSupport::new(space, pins))
            .collect();

        let mut matrix = Matrix::new(dim, space.function_count(), &cliques);
        matrix.assemble(&pieces, |&piece| {
            let view = space.view(piece);
            (view.functions.clone(), view.stiffness())
        });
        matrix.assemble(&ties, Clone::clone);
        matrix.assemble(&weak, WeakSupport::stiffness);

        let mut is_free: Vec<bool> = (0..matrix.unknowns())
            .map(|unknown| !matrix.neighbours[unknown / dim].is_empty())
            .collect();
        for held in model.supports.held.iter() {
            is_free[held.unknown] = false;
        }
        for function in crumbs.iter().flat_map(|&piece| space.view(piece).functions) {
            is_free[dim * function..][..dim].fill(false);
        }
        Ok(Self {
            model,
            factor: Cholesky::new(&matrix, &is_free, space.branches.count > 0)?,
            matrix,
            weak,
        })
    }

    pub fn solve(&self, time: f64) -> Result<Equilibrium> {
        let Model {
            supports,
            loads,
            channels,
            ..
        } = self.model;
        let dim = self.matrix.dim;
        let channels = channels.at(time)?;
        let mut u = vec![0.0; self.matrix.unknowns()];
        let mut forces = vec![0.0; self.matrix.unknowns()];
        for held in supports.held.iter() {
            u[held.unknown] = level(&held.value, &channels);
        }
        for term in loads.terms.iter() {
            forces[term.unknown] += term.weight * channels[term.channel];
        }
        let imposed = |weak: &WeakSupport| {
            DVector::from_iterator(
                weak.pins.len(),
                weak.pins.iter().map(|pin| level(&pin.value, &channels)),
            )
        };
        let unknowns = |weak: &WeakSupport| {
            weak.functions
                .iter()
                .flat_map(|function| dim * function..dim * (function + 1))
                .collect::<Vec<_>>()
        };
        for weak in self.weak.iter() {
            for (&i, force) in unknowns(weak).iter().zip(&weak.forces(&imposed(weak))) {
                forces[i] += force;
            }
        }
        if !self.factor.solve(&self.matrix, &forces, &mut u) {
            let cause = "the loads cannot be balanced: a part hangs on a single node or edge, and turns about it";
            return Err(Error::at("supports", cause)
                .help("support that part, or join it to the rest along a face"));
        }

        let internal = self.matrix.times(&u);
        let mut reactions = vec![Point::zeros(); supports.places.len()];
        let mut energy: f64 = u.iter().zip(&internal).map(|(u, force)| u * force).sum();
        let mut work: f64 = loads
            .terms
            .iter()
            .map(|term| term.weight * channels[term.channel] * u[term.unknown])
            .sum();
        for held in &supports.held {
            let reaction = internal[held.unknown] - forces[held.unknown];
            work += reaction * u[held.unknown];
            for support in held.support {
                reactions[support][held.unknown % dim] += reaction;
            }
        }
        for weak in &self.weak {
            let own = DVector::from_vec(unknowns(weak).iter().map(|&i| u[i]).collect());
            let imposed = imposed(weak);
            let (forces, part) = weak.reactions(&own, &imposed);
            energy -= part;
            work += forces.dot(&imposed);
            for (pin, force) in weak.pins.iter().zip(&forces) {
                reactions[pin.support][pin.axis] += force;
            }
        }
        let displacement = u
            .chunks(dim)
            .map(|u| Point::from_fn(|axis, _| u.get(axis).copied().unwrap_or(0.0)))
            .collect();
        Ok(Equilibrium {
            displacement,
            reactions,
            strain_energy: energy / 2.0,
            external_work: work / 2.0,
        })
    }
}
