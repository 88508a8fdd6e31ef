//! Where the state lives, in memory and among ranks.

pub mod aligned;
pub mod halo;
pub mod layout;
pub mod levels;
pub mod state;
