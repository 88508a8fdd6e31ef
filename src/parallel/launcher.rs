//! What a launcher such as `mpirun` or Slurm's `srun` tells its processes through the environment.

/// Gives the value of an environment variable.
type Environment<'a> = &'a dyn Fn(&str) -> Option<String>;

fn process_environment(name: &str) -> Option<String> {
    std::env::var(name).ok()
}

/// The number of ranks, if a launcher started several.
pub fn launched() -> Option<usize> {
    rank_count(&process_environment).filter(|&count| count > 1)
}

/// The number of ranks on this machine.
pub fn local_ranks() -> usize {
    match launched() {
        Some(_) => local_rank_count(&process_environment).unwrap_or(1).max(1),
        None => 1,
    }
}

fn first_count(environment: Environment, names: &[&str]) -> Option<usize> {
    names
        .iter()
        .find_map(|name| environment(name)?.parse().ok())
}

fn rank_count(environment: Environment) -> Option<usize> {
    let told = first_count(
        environment,
        &["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"],
    );
    // PMIx tells only the rank. Without it, Slurm's tasks are separate programs, or a batch script.
    if told.is_none() && environment("PMIX_RANK").is_some() {
        return first_count(environment, &["SLURM_STEP_NUM_TASKS", "SLURM_NTASKS"]);
    }
    told
}

fn local_rank_count(environment: Environment) -> Option<usize> {
    let told = first_count(
        environment,
        &[
            "OMPI_COMM_WORLD_LOCAL_SIZE",
            "MPI_LOCALNRANKS",
            "MV2_COMM_WORLD_LOCAL_SIZE",
        ],
    );
    told.or_else(|| slurm_tasks_here(environment))
}

/// Slurm lists the tasks of each node in runs: `4(x2),3` is 4, 4 and 3.
fn slurm_tasks_here(environment: Environment) -> Option<usize> {
    let node = first_count(environment, &["SLURM_NODEID"])?;
    let mut nodes_so_far = 0_usize;
    for run in environment("SLURM_STEP_TASKS_PER_NODE")?.split(',') {
        let (tasks, nodes) = run
            .trim_end_matches(')')
            .split_once("(x")
            .unwrap_or((run, "1"));
        nodes_so_far = nodes_so_far.saturating_add(nodes.parse().ok()?);
        if node < nodes_so_far {
            return tasks.parse().ok();
        }
    }
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_launcher_is_known_by_its_variables() {
        let step = "SLURM_NTASKS=11 SLURM_STEP_NUM_TASKS=11 SLURM_STEP_TASKS_PER_NODE=4(x2),3";
        let cases = [
            (
                format!("{step} PMIX_RANK=5 SLURM_NODEID=1"),
                Some(11),
                Some(4),
            ),
            (
                format!("{step} PMI_SIZE=11 SLURM_NODEID=2"),
                Some(11),
                Some(3),
            ),
            (
                format!("{step} PMIX_RANK=0 OMPI_COMM_WORLD_SIZE=1"),
                Some(1),
                None,
            ),
            (
                "OMPI_COMM_WORLD_SIZE=8 OMPI_COMM_WORLD_LOCAL_SIZE=2".into(),
                Some(8),
                Some(2),
            ),
            (step.into(), None, None),
        ];
        for (variables, ranks, local) in cases {
            let environment = |name: &str| {
                let mut pairs = variables.split(' ');
                pairs.find_map(|pair| Some(pair.strip_prefix(name)?.strip_prefix('=')?.to_string()))
            };
            assert_eq!(rank_count(&environment), ranks, "{variables}");
            assert_eq!(local_rank_count(&environment), local, "{variables}");
        }
    }
}
