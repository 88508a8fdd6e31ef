//! What a launcher such as `mpirun` tells its processes through the environment.

/// The number of ranks, if a launcher started several.
pub fn launched() -> Option<usize> {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .find_map(count_in)
}

/// The number of ranks on this machine.
pub fn local_ranks() -> usize {
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"]
        .into_iter()
        .find_map(count_in)
        .unwrap_or(1)
}

fn count_in(variable: &str) -> Option<usize> {
    let count = std::env::var(variable).ok()?.parse().ok()?;
    (count > 1).then_some(count)
}
