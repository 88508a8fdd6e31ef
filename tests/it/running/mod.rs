//! The commands, and runs that are resumed, swept or shared among ranks.

mod accuracy;
mod commands;
#[cfg(feature = "mpi")]
mod mpi;
mod reports;
mod restart;
mod studies;
mod thin_parts;
