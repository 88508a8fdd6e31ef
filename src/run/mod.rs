//! The pipeline as a library call: check a scenario, build it, solve it, and write the results.

mod job;
mod monitor;
mod options;
mod refining;
mod results;
mod solving;

pub use job::Job;
pub use options::{Options, thread_pool};
pub use results::Results;
pub use solving::Solved;

use crate::parallel::ranks::Ranks;
use crate::{Result, Scenario};

/// Runs a scenario.
///
/// # Errors
///
/// Bad input is refused before any file is touched. A run that fails or is stopped keeps what it has written.
pub fn run(scenario: &Scenario, options: &Options) -> Result<Results> {
    let solve = || {
        Job::new(scenario, options.out.is_some(), Ranks::ALONE)?
            .run(options)?
            .finished()
            .map(|solved| solved.results)
    };
    match options.threads {
        Some(threads) => thread_pool(threads)?.install(solve),
        None => solve(),
    }
}

/// Builds a scenario's model and solves nothing. The results have a summary and no history.
///
/// # Errors
///
/// Whatever [`run`] would refuse as bad input.
pub fn check(scenario: &Scenario) -> Result<Results> {
    Ok(Job::new(scenario, true, Ranks::ALONE)?.checked())
}
