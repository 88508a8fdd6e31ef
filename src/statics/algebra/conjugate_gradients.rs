//! Preconditioned conjugate gradients (Hestenes and Stiefel, 1952).

use super::matrix::Matrix;
use super::vectors::{add, combine, dot};
use crate::Result;

/// Hears the share of some work that is done. An error ends the work.
pub type Progress<'a> = &'a mut dyn FnMut(f64) -> Result<()>;

/// Close to K⁻¹, symmetric and positive. It neither reads nor changes the unknowns that are held.
pub type Preconditioner<'a> = &'a dyn Fn(&[f64]) -> Vec<f64>;

/// The recurrence, one step at a time.
pub struct ConjugateGradients<'a> {
    matrix: &'a Matrix,
    precondition: Preconditioner<'a>,
    residual: Vec<f64>,
    direction: Vec<f64>,
    /// r · B r, for the preconditioner B. It is about twice the energy of the error.
    pub energy: f64,
    first_energy: f64,
    pub steps: usize,
}

/// The coefficients of one step: u ← u + α p, and then p ← B r + β p.
pub struct Step {
    pub alpha: f64,
    pub beta: f64,
}

impl<'a> ConjugateGradients<'a> {
    pub fn new(matrix: &'a Matrix, precondition: Preconditioner<'a>, residual: Vec<f64>) -> Self {
        let direction = precondition(&residual);
        let energy = dot(&residual, &direction);
        Self {
            matrix,
            precondition,
            residual,
            direction,
            energy,
            first_energy: energy,
            steps: 0,
        }
    }

    /// The error in the energy norm, over the first.
    pub fn reduction(&self) -> f64 {
        if self.first_energy == 0.0 {
            0.0
        } else {
            (self.energy / self.first_energy).abs().sqrt()
        }
    }

    /// `None` if the matrix or the preconditioner has proved not to be positive, or nothing is left to do.
    pub fn step(&mut self, u: &mut [f64]) -> Option<Step> {
        let product = self.matrix.times(&self.direction);
        let curvature = dot(&self.direction, &product);
        let is_positive = curvature > 0.0 && self.energy > 0.0;
        if !is_positive {
            return None;
        }
        let alpha = self.energy / curvature;
        add(u, alpha, &self.direction);
        add(&mut self.residual, -alpha, &product);
        drop(product);

        let preconditioned = (self.precondition)(&self.residual);
        let energy = dot(&self.residual, &preconditioned);
        let beta = energy / self.energy;
        combine(&mut self.direction, beta, 1.0, &preconditioned);
        self.energy = energy;
        self.steps += 1;
        Some(Step { alpha, beta })
    }

    /// Steps until the error has fallen by `tolerance`, or until it has taken `most` steps in all.
    pub fn run(
        &mut self,
        u: &mut [f64],
        tolerance: f64,
        most: usize,
        progress: Progress,
    ) -> Result<()> {
        let mut done = 0.0_f64;
        while self.reduction() > tolerance && self.steps < most {
            done = done.max(self.reduction().ln() / tolerance.ln());
            progress(done)?;
            if self.step(u).is_none() {
                break;
            }
        }
        Ok(())
    }
}
