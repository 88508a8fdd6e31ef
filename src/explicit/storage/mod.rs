//! Where the state lives, in memory and among ranks.

pub mod aligned;
pub mod blocks;
pub mod choice;
pub mod halo;
pub mod lattice;
pub mod layout;
pub mod levels;
