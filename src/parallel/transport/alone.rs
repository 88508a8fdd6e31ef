//! The transport of a build without MPI, which has one rank.

use crate::{Error, Result};

pub struct Session;

impl Session {
    pub fn start() -> Result<Self> {
        let cause = "this cutwave was built without MPI, so each rank would repeat the whole run";
        Err(Error::input(cause).help("build it with `--features mpi`"))
    }

    pub fn rank(&self) -> usize {
        0
    }

    pub fn rank_count(&self) -> usize {
        1
    }
}

pub fn sum(_values: &mut [f64]) {}

pub fn any(flag: bool) -> bool {
    flag
}

pub fn broadcast(bytes: Vec<u8>) -> Vec<u8> {
    bytes
}

pub fn all_to_all(counts: &[u64]) -> Vec<u64> {
    counts.to_vec()
}

pub fn exchange(
    _sent: Vec<(usize, &[u8])>,
    _received: Vec<(usize, &mut [u8])>,
    work: impl FnOnce(),
) {
    work();
}
