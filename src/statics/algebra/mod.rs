//! Sparse matrices of blocks, and the two ways to solve with one.

pub mod cholesky;
pub mod conjugate_gradients;
pub mod matrix;
pub mod vectors;
