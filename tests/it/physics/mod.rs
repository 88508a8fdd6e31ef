//! The solvers against closed forms, publications and their own guarantees.

mod convergence;
mod dynamics;
mod fracture;
mod impact;
mod invariance;
mod parts;
mod published;
mod statics;
mod surfaces;
