//! The greatest μ of M x = μ K x, by the locally optimal block preconditioned conjugate gradient method (Knyazev, 2001),
//! on the orthonormal basis of Hetmaniuk and Lehoucq (2006).
//!
//! The block holds more vectors than are wanted, and starts from noise, so equal frequencies are found as often as they
//! occur. The basis is orthonormal in K, not in M: slivers make M all but singular, which only gives some μ near zero.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};
use faer::{Mat, MatRef, Par};

use super::columns::{Columns, product};
use crate::statics::{Progress, dot, noise};
use crate::util::text::short;
use crate::{Error, Result};

/// The residual that is left, in the norm of K⁻¹ and over μ. A frequency is off by about its square.
const TOLERANCE: f64 = 1e-5;

const MOST_ITERATIONS: usize = 600;

/// The vectors beyond those wanted: a share of them, and at least some. They keep the last one from converging slowly.
const SPARE_SHARE: f64 = 0.25;
const LEAST_SPARE: usize = 4;

/// Unit vectors are dependent if their Gram matrix has an eigenvalue below this. They are then orthogonalised again,
/// and what loses most of its length in that was only rounding.
const DEPENDENT: f64 = 1e-12;
const LOST: f64 = 0.1;

/// The matrices of an eigenproblem.
pub trait Pencil {
    fn length(&self) -> usize;
    /// K x and M x.
    fn stiffness(&self, x: &[f64]) -> Vec<f64>;
    fn mass(&self, x: &[f64]) -> Vec<f64>;
    /// Close to K⁻¹ R. It may become closer as the iterations add up.
    fn precondition(&self, residuals: &Columns, iteration: usize) -> Columns;
}

pub struct Eigenpairs {
    /// μ, from the greatest down.
    pub values: Vec<f64>,
    /// With xᵀ K x = 1.
    pub vectors: Columns,
    pub iterations: usize,
    pub residual: f64,
}

/// The vectors that are iterated to get so many.
pub fn block_size(wanted: usize) -> usize {
    wanted + LEAST_SPARE.max((SPARE_SHARE * wanted as f64) as usize)
}

/// The eigenvalues of a symmetric matrix from the greatest down, and its eigenvectors.
fn eigen(matrix: MatRef<f64>) -> Result<(Vec<f64>, Mat<f64>)> {
    let size = matrix.nrows();
    let mut values = faer::diag::Diag::zeros(size);
    let mut vectors = Mat::zeros(size, size);
    if size > 0 {
        let scratch = self_adjoint_evd_scratch::<f64>(
            size,
            ComputeEigenvectors::Yes,
            Par::Seq,
            Default::default(),
        );
        let mut scratch = MemBuffer::new(scratch);
        let stack = MemStack::new(&mut scratch);
        self_adjoint_evd(
            matrix,
            values.as_mut(),
            Some(vectors.as_mut()),
            Par::Seq,
            stack,
            Default::default(),
        )
        .map_err(|_| {
            Error::failed("the modes are not finite").help("check the units of the materials")
        })?;
    }
    let falling = (0..size).rev().map(|i| values[i]).collect();
    Ok((falling, vectors.as_ref().reverse_cols().to_owned()))
}

/// The combinations of some vectors that are orthonormal, from their Gram matrix (Stathopoulos and Wu, 2002). Directions
/// whose squared length is below `least` are left out, after the vectors have been multiplied by `scales`.
fn orthonormal(gram: &Mat<f64>, scales: &[f64], least: f64) -> Result<Mat<f64>> {
    let size = scales.len();
    let scaled = Mat::from_fn(size, size, |i, j| gram[(i, j)] * scales[i] * scales[j]);
    let (values, vectors) = eigen(scaled.as_ref())?;
    let kept = values.iter().take_while(|&&value| value > least).count();
    Ok(Mat::from_fn(size, kept, |i, j| {
        scales[i] * vectors[(i, j)] / values[j].sqrt()
    }))
}

fn independent(gram: &Mat<f64>) -> Result<Mat<f64>> {
    let scale = |i: usize| {
        if gram[(i, i)] > 0.0 {
            gram[(i, i)].sqrt().recip()
        } else {
            0.0
        }
    };
    orthonormal(
        gram,
        &(0..gram.nrows()).map(scale).collect::<Vec<_>>(),
        DEPENDENT,
    )
}

fn surviving(gram: &Mat<f64>) -> Result<Mat<f64>> {
    orthonormal(gram, &vec![1.0; gram.nrows()], LOST)
}

/// V, with Vᵀ K V = I. Its first columns are the best vectors so far.
struct Basis {
    vectors: Columns,
    stiffness: Columns,
    mass: Columns,
    /// Vᵀ M V.
    projected: Mat<f64>,
    /// μ of the best vectors.
    values: Vec<f64>,
}

impl Basis {
    fn new(length: usize) -> Self {
        Self {
            vectors: Columns::empty(length),
            stiffness: Columns::empty(length),
            mass: Columns::empty(length),
            projected: Mat::zeros(0, 0),
            values: Vec::new(),
        }
    }

    /// Takes out of some directions what the basis holds, and leaves the combinations that `select` gives. Gives K of those.
    fn orthogonalise(
        &self,
        pencil: &dyn Pencil,
        directions: &mut Columns,
        select: fn(&Mat<f64>) -> Result<Mat<f64>>,
    ) -> Result<Columns> {
        let overlap = self.stiffness.inner_products(directions);
        directions.add_combinations(-1.0, &self.vectors, overlap.as_ref());
        let stiffness = directions.map(|x| pencil.stiffness(x));
        let coefficients = select(&directions.inner_products(&stiffness))?;
        *directions = directions.combinations(coefficients.as_ref());
        Ok(stiffness.combinations(coefficients.as_ref()))
    }

    /// Adds what is new in some directions.
    fn extend(&mut self, pencil: &dyn Pencil, mut directions: Columns) -> Result<()> {
        self.orthogonalise(pencil, &mut directions, independent)?;
        let stiffness = self.orthogonalise(pencil, &mut directions, surviving)?;
        let mass = directions.map(|x| pencil.mass(x));
        let old = self.vectors.count();
        self.vectors.push(&directions.values);
        self.stiffness.push(&stiffness.values);
        self.mass.push(&mass.values);

        let new = self.vectors.inner_products(&mass);
        let size = self.vectors.count();
        self.projected = Mat::from_fn(size, size, |i, j| match i.max(j).checked_sub(old) {
            Some(column) => new[(i.min(j), column)],
            None => self.projected[(i, j)],
        });
        Ok(())
    }

    /// Keeps the best `block` vectors, by Rayleigh and Ritz, and the steps that the `active` ones have just taken.
    fn improve(&mut self, block: usize, active: &[usize]) -> Result<()> {
        let (mut values, vectors) = eigen(self.projected.as_ref())?;
        let size = values.len();
        values.truncate(block);
        let best = vectors.as_ref().subcols(0, values.len());
        let others = vectors.as_ref().subcols(values.len(), size - values.len());

        // A step is the part of a vector that the last best ones lack. The other Ritz vectors span what is new in it.
        let last = self.values.len();
        let steps = Mat::from_fn(size, active.len(), |i, j| {
            if i < last { 0.0 } else { best[(i, active[j])] }
        });
        let mut steps = product(others.transpose(), steps.as_ref());
        for select in [independent, surviving] {
            let coefficients = select(&product(steps.transpose(), steps.as_ref()))?;
            steps = product(steps.as_ref(), coefficients.as_ref());
        }
        let steps = product(others, steps.as_ref());

        let kept = Mat::from_fn(size, values.len() + steps.ncols(), |i, j| {
            match j.checked_sub(values.len()) {
                Some(step) => steps[(i, step)],
                None => best[(i, j)],
            }
        });
        for columns in [&mut self.vectors, &mut self.stiffness, &mut self.mass] {
            *columns = columns.combinations(kept.as_ref());
        }
        self.projected = product(
            kept.transpose(),
            product(self.projected.as_ref(), kept.as_ref()).as_ref(),
        );
        self.values = values;
        Ok(())
    }

    /// M x / μ − K x.
    fn residual(&self, index: usize) -> Vec<f64> {
        let pairs = self
            .mass
            .column(index)
            .iter()
            .zip(self.stiffness.column(index));
        let inverse = self.values[index]
            .max(f64::EPSILON * self.values[0])
            .recip();
        pairs
            .map(|(mass, stiffness)| mass * inverse - stiffness)
            .collect()
    }
}

/// The `wanted` greatest eigenpairs.
pub fn solve(pencil: &dyn Pencil, wanted: usize, progress: Progress) -> Result<Eigenpairs> {
    let length = pencil.length();
    let block = block_size(wanted).min(length);
    let mut basis = Basis::new(length);
    let mut errors = vec![f64::INFINITY; block];
    let mut seeds = 0..;
    let mut done = 0.0_f64;
    for iteration in 0..MOST_ITERATIONS {
        // Those that have converged rest, until all seem to have; then each is checked once more.
        let found = basis.values.len();
        let is_check = errors[..wanted].iter().all(|&error| error <= TOLERANCE);
        let active: Vec<usize> = (0..found)
            .filter(|&i| is_check || errors[i] > TOLERANCE)
            .collect();
        let mut residuals = Columns::empty(length);
        for &index in &active {
            residuals.push(&basis.residual(index));
        }
        // Noise fills the block, at the start and if it has lost any vectors.
        for _ in found..block {
            let vector: Vec<f64> = seeds.by_ref().take(length).map(noise).collect();
            residuals.push(&pencil.mass(&vector));
        }

        let directions = pencil.precondition(&residuals, iteration);
        for (place, &index) in active.iter().enumerate() {
            errors[index] = dot(residuals.column(place), directions.column(place))
                .abs()
                .sqrt();
        }
        drop(residuals);
        let worst = errors[..wanted].iter().copied().fold(0.0, f64::max);
        if active.len() == found && errors[..wanted].iter().all(|&error| error <= TOLERANCE) {
            basis.values.truncate(wanted);
            basis.vectors.values.truncate(wanted * length);
            return Ok(Eigenpairs {
                values: basis.values,
                vectors: basis.vectors,
                iterations: iteration,
                residual: worst,
            });
        }
        done = done.max(worst.ln() / TOLERANCE.ln());
        progress(done.min(1.0))?;

        basis.extend(pencil, directions)?;
        basis.improve(block, &active)?;
    }
    let worst = errors[..wanted].iter().copied().fold(0.0, f64::max);
    let cause = format!(
        "the modes did not converge: after {MOST_ITERATIONS} iterations a residual is still {}",
        short(worst)
    );
    Err(Error::failed(cause)
        .help("ask for fewer modes, or set `analysis.modal.solver` to \"direct\""))
}
