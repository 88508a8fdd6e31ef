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

/// Those for each mode that has been found: its shape and its inertia, and two more for a response.
const KEPT_COPIES: usize = 4;

/// The vectors that share one reading of the factor.
const SOLVED_TOGETHER: usize = 16;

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

/// The problem of the modes that strain the body. Its vectors have the free unknowns alone, since much of a grid may be void.
struct Elastic<'a> {
    statics: &'a Statics<'a>,
    mass: &'a Matrix,
    /// M Z.
    rigid_inertias: &'a Columns,
    free: Vec<usize>,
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
    fn gather(&self, all: &[f64]) -> Vec<f64> {
        self.free.iter().map(|&unknown| all[unknown]).collect()
    }

    fn scatter(&self, x: &[f64]) -> Vec<f64> {
        let mut all = vec![0.0; self.rigid_inertias.length];
        for (&unknown, value) in self.free.iter().zip(x) {
            all[unknown] = *value;
        }
        all
    }
}

impl Pencil for Elastic<'_> {
    fn length(&self) -> usize {
        self.free.len()
    }

    fn stiffness(&self, x: &[f64]) -> Vec<f64> {
        self.gather(&self.statics.solver.matrix.times(&self.scatter(x)))
    }

    fn mass(&self, x: &[f64]) -> Vec<f64> {
        let x = self.scatter(x);
        let mut inertia = self.mass.times_each_axis(&x);
        remove_parts(
            &mut inertia,
            &x,
            self.rigid_inertias.iter().zip(self.rigid_inertias.iter()),
        );
        self.gather(&inertia)
    }

    fn precondition(&self, residuals: &Columns, iteration: usize) -> Columns {
        let solver = &self.statics.solver;
        solver.switches_after(iteration);
        let mut directions = Columns::empty(residuals.length);
        for batch in residuals.values.chunks(SOLVED_TOGETHER * residuals.length) {
            let forces: Vec<f64> = batch
                .chunks(residuals.length)
                .flat_map(|residual| self.scatter(residual))
                .collect();
            for direction in solver
                .precondition(&forces)
                .chunks(self.rigid_inertias.length)
            {
                directions.push(&self.gather(direction));
            }
        }
        directions
    }
}

impl Modes {
    /// The memory for so many modes beside the matrices, from the unknowns that have material and those of the whole mesh.
    pub fn bytes(count: usize, unknowns: f64, of_mesh: f64) -> f64 {
        let search = (COPIES * block_size(count)) as f64 * unknowns;
        size_of::<f64>() as f64 * (search + (KEPT_COPIES * count) as f64 * of_mesh)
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
        let free: Vec<usize> = (0..length)
            .filter(|&unknown| solver.is_free[unknown])
            .collect();
        let rank = free.len();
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
                free,
            };
            let pairs = lobpcg::solve(&pencil, wanted, progress)?;
            let shapes: Vec<Vec<f64>> = pairs.vectors.iter().map(|x| pencil.scatter(x)).collect();
            for (value, shape) in pairs.values.iter().zip(shapes) {
                modes.add(value.recip(), shape);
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
