//! The lowest modes of a model, held or free.
//!
//! The rigid modes Z are known in closed form. Pins stop them, which makes K definite, and M − M Z Zᵀ M takes their inertia
//! out of the rest. Each solution x of that problem gives the mode x − Z Zᵀ M x, with no shift and no tolerance for zero.

use super::columns::Columns;
use super::lobpcg::{self, Pencil, block_size};
use crate::model::Space;
use crate::statics::{Freedom, Matrix, Progress, SolverReport, Statics, dot, mass_matrix};
use crate::{Error, Point, Result};

/// The vectors in memory for each of the block: a basis of three, with its products by K and by M, and their copies.
const COPIES: usize = 13;

pub struct Modes {
    /// ω², in rising order; 0 for the rigid modes.
    pub squares: Vec<f64>,
    /// With φᵀ M φ = 1.
    pub(super) shapes: Columns,
    /// M φ.
    pub(super) inertias: Columns,
    pub rigid_count: usize,
    /// With one unknown to a function.
    pub(super) mass: Matrix,
    pub report: SolverReport,
}

/// The problem of the modes that strain the body.
struct Elastic<'a> {
    statics: &'a Statics<'a>,
    mass: &'a Matrix,
    /// M Z.
    rigid_inertias: &'a Columns,
}

/// y ← y − Σ (a · x) b over the pairs of columns.
pub(super) fn remove_parts(
    y: &mut [f64],
    x: &[f64],
    pairs: impl Iterator<Item = (impl AsRef<[f64]>, impl AsRef<[f64]>)>,
) {
    for (a, b) in pairs {
        let part = dot(a.as_ref(), x);
        for (y, b) in y.iter_mut().zip(b.as_ref()) {
            *y -= part * b;
        }
    }
}

impl Elastic<'_> {
    fn at_free_unknowns(&self, mut vector: Vec<f64>) -> Vec<f64> {
        for (value, &is_free) in vector.iter_mut().zip(&self.statics.solver.is_free) {
            *value *= f64::from(is_free);
        }
        vector
    }
}

impl Pencil for Elastic<'_> {
    fn length(&self) -> usize {
        self.rigid_inertias.length
    }

    fn stiffness(&self, x: &[f64]) -> Vec<f64> {
        self.at_free_unknowns(self.statics.solver.matrix.times(x))
    }

    fn mass(&self, x: &[f64]) -> Vec<f64> {
        let mut inertia = self.mass.times_each_axis(x);
        remove_parts(
            &mut inertia,
            x,
            self.rigid_inertias.iter().zip(self.rigid_inertias.iter()),
        );
        self.at_free_unknowns(inertia)
    }

    fn precondition(&self, residuals: &Columns, iteration: usize) -> Columns {
        let solver = &self.statics.solver;
        solver.switches_after(iteration);
        Columns {
            length: residuals.length,
            values: solver.precondition(&residuals.values),
        }
    }
}

impl Modes {
    /// The bytes for each unknown that finding so many takes, beside the matrices.
    pub fn bytes_per_unknown(count: usize) -> f64 {
        (size_of::<f64>() * COPIES * block_size(count)) as f64
    }

    /// The lowest `count`, and all the rigid ones even if those are more. `statics` has the pins of `freedom`.
    pub fn new(
        space: &Space,
        statics: &Statics,
        freedom: &Freedom,
        count: usize,
        progress: Progress,
    ) -> Result<Self> {
        let solver = &statics.solver;
        let length = solver.matrix.unknowns();
        let mut modes = Self {
            squares: Vec::new(),
            shapes: Columns::empty(length),
            inertias: Columns::empty(length),
            rigid_count: freedom.pins.len(),
            mass: mass_matrix(space),
            report: SolverReport {
                kind: solver.kind(),
                iterations: 0,
                residual: 0.0,
            },
        };
        modes.add_rigid(space, freedom);

        let wanted = count.saturating_sub(modes.rigid_count);
        let rank = solver.is_free.iter().filter(|&&is_free| is_free).count();
        if wanted > rank {
            let cause = format!("the mesh has only {} modes", rank + modes.rigid_count);
            return Err(Error::at("analysis.modal.count", cause)
                .help("ask for fewer, or use smaller elements"));
        }
        if wanted > 0 {
            let pencil = Elastic {
                statics,
                mass: &modes.mass,
                rigid_inertias: &modes.inertias,
            };
            let pairs = lobpcg::solve(&pencil, wanted, rank, progress)?;
            for (value, vector) in pairs.values.iter().zip(pairs.vectors.iter()) {
                modes.add(value.recip(), vector.to_vec());
            }
            modes.report = SolverReport {
                kind: solver.kind(),
                iterations: pairs.iterations,
                residual: pairs.residual,
            };
        }
        Ok(modes)
    }

    fn add_rigid(&mut self, space: &Space, freedom: &Freedom) {
        let dim = space.body.dim();
        for part in &freedom.parts {
            for motion in &part.motions {
                let mut shape = vec![0.0; self.shapes.length];
                for &node in &part.nodes {
                    let velocity = motion.at(&space.position(node));
                    shape[dim * node..][..dim].copy_from_slice(&velocity.as_slice()[..dim]);
                }
                self.add(0.0, shape);
            }
        }
    }

    /// Adds a mode, less what it has of the rigid ones before it. Its sign makes its greatest inertia force positive.
    fn add(&mut self, square: f64, mut shape: Vec<f64>) {
        let rigid = self
            .inertias
            .iter()
            .zip(self.shapes.iter())
            .take(self.rigid_count);
        let given = shape.clone();
        remove_parts(&mut shape, &given, rigid);
        let mut inertia = self.mass.times_each_axis(&shape);
        let greatest = inertia
            .iter()
            .copied()
            .max_by(|a, b| a.abs().total_cmp(&b.abs()));
        let scale = dot(&shape, &inertia)
            .sqrt()
            .recip()
            .copysign(greatest.unwrap_or(1.0));
        for value in shape.iter_mut().chain(&mut inertia) {
            *value *= scale;
        }
        self.squares.push(square);
        self.shapes.push(&shape);
        self.inertias.push(&inertia);
    }

    fn dim(&self) -> usize {
        self.shapes.length / self.mass.functions()
    }

    /// In cycles per unit of time.
    pub fn frequency(&self, mode: usize) -> f64 {
        self.squares[mode].sqrt() / std::f64::consts::TAU
    }

    /// The coefficients of each function.
    pub fn shape(&self, mode: usize) -> Vec<Point> {
        self.field(self.shapes.column(mode))
    }

    pub(super) fn field(&self, unknowns: &[f64]) -> Vec<Point> {
        unknowns.chunks(self.dim()).map(vector).collect()
    }

    /// (φᵀ M e)² for a unit translation e along each axis. Over all the modes it sums to the mass that can move.
    pub fn effective_mass(&self, space: &Space, mode: usize) -> Point {
        let of_nodes = self
            .inertias
            .column(mode)
            .chunks(self.dim())
            .take(space.node_count());
        of_nodes
            .map(vector)
            .sum::<Point>()
            .map(|participation| participation * participation)
    }
}

fn vector(components: &[f64]) -> Point {
    Point::from_fn(|axis, _| components.get(axis).copied().unwrap_or(0.0))
}
