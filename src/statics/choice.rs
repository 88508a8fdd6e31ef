//! Which solver is faster for a model, foreseen without assembling anything.
//!
//! The times are in nanoseconds of one core. They are round numbers from single runs on the cube, a foam, the bracket and
//! a cracked plate, and only their ratios count. The row `choice` of `benches/solvers.py` shows how well they pick.

use super::fill::foresee_factor;
use crate::cut::Fill;
use crate::model::Body;
use crate::scenario::{Analysis, SolverChoice};
use crate::util::limits::memory;

/// Below so many unknowns either solver takes about a second or less, and the direct one has no tolerance.
const SMALL: f64 = 20_000.0;

/// Above so many in a solid, even foreseeing the factor would be a waste of time.
const HUGE: f64 = 2e6;

/// For each multiplication of the factorisation; and for each entry of the factor, to order it and to solve once.
const PRODUCT_TIME: f64 = 0.1;
const FACTOR_ENTRY_TIME: f64 = 20.0;
const SUBSTITUTION_TIME: f64 = 5.0;

/// For each unknown in one, two and three dimensions: to build the levels, and to solve once.
const LEVELS_TIME: [f64; 3] = [1e3, 1.5e3, 3e3];
const ITERATION_TIME: [f64; 3] = [3e3, 3e3, 4e3];

/// Iterating is slower by these factors for quadratic cells, and for a part all of whose cells are cut.
const QUADRATIC_SLOWDOWN: f64 = 3.0;
const CUT_SLOWDOWN: f64 = 4.0;

/// What each mode costs, in static solutions.
const SOLUTIONS_PER_MODE: usize = 3;

/// The factor may take this share of the memory, at so many bytes for each entry with the padding of its supernodes.
const FACTOR_SHARE: f64 = 0.6;
const FACTOR_BYTES: f64 = 9.0;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SolverKind {
    Direct,
    Iterative,
}

/// The solver for a model, and the bytes of its factor if it is the direct one.
#[derive(Clone, Copy)]
pub struct Choice {
    pub kind: SolverKind,
    pub factor_bytes: f64,
}

const ITERATIVE: Choice = Choice {
    kind: SolverKind::Iterative,
    factor_bytes: 0.0,
};

fn solutions(analysis: &Analysis) -> usize {
    match analysis {
        Analysis::Static { times, .. } => times.len(),
        Analysis::Modal(modal) => SOLUTIONS_PER_MODE * modal.count,
        Analysis::Explicit(_) => 0,
    }
}

pub fn choose_solver(body: &Body, analysis: &Analysis) -> Choice {
    let dim = body.dim();
    let choice = analysis.solver();
    let count = |fill| {
        body.cut
            .fills
            .count(0..body.mesh.cell_count(), |other| other == fill) as f64
    };
    let filled = count(Fill::Whole) + count(Fill::Cut);
    let unknowns = (dim * body.mesh.node_count()) as f64 * filled / body.mesh.cell_count() as f64;
    let is_huge = dim == 3 && unknowns > HUGE;
    if choice == SolverChoice::Iterative || (choice == SolverChoice::Auto && is_huge) {
        return ITERATIVE;
    }

    let factor = foresee_factor(body);
    let entries = factor.blocks * (dim * dim) as f64;
    let direct = Choice {
        kind: SolverKind::Direct,
        factor_bytes: FACTOR_BYTES * entries,
    };
    if choice == SolverChoice::Direct || unknowns < SMALL || dim == 1 {
        return direct;
    }

    let solutions = solutions(analysis) as f64;
    let direct_time = PRODUCT_TIME * factor.products * dim.pow(3) as f64
        + entries * (FACTOR_ENTRY_TIME + SUBSTITUTION_TIME * solutions);
    let mut slowdown = CUT_SLOWDOWN.powf(count(Fill::Cut) / filled);
    if body.mesh.kind(0).order() == 2 {
        slowdown *= QUADRATIC_SLOWDOWN;
    }
    let iterative_time =
        slowdown * unknowns * (LEVELS_TIME[dim - 1] + ITERATION_TIME[dim - 1] * solutions);

    let fits = direct.factor_bytes < FACTOR_SHARE * memory();
    if fits && direct_time < iterative_time {
        direct
    } else {
        ITERATIVE
    }
}
