//! How to run, as against what to run.

use std::fmt;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use serde_json::Value;

use crate::parallel::ranks::Ranks;
use crate::{Error, Result};

/// Hears of each finer run before it starts: the error of the run before it, and its own summary.
pub type OnRefinement = Arc<dyn Fn(Option<f64>, &Value) + Send + Sync>;

/// How to run a scenario. By default on every core, with the results kept in memory only.
#[derive(Clone, Default)]
pub struct Options {
    pub(crate) out: Option<PathBuf>,
    pub(crate) resume: bool,
    pub(crate) threads: Option<usize>,
    pub(crate) ranks: Ranks,
    pub(crate) stop: Arc<AtomicBool>,
    pub(crate) progress: Option<Arc<dyn Fn(usize, usize) + Send + Sync>>,
    pub(crate) on_refinement: Option<OnRefinement>,
}

impl Options {
    /// The default options.
    pub fn new() -> Self {
        Self::default()
    }

    /// Writes the result files into this folder.
    pub fn out(self, folder: impl Into<PathBuf>) -> Self {
        Self {
            out: Some(folder.into()),
            ..self
        }
    }

    /// Goes on from the folder's checkpoint, if it has one.
    pub fn resume(self, resume: bool) -> Self {
        Self { resume, ..self }
    }

    /// Uses this many threads. The results do not depend on it.
    pub fn threads(self, threads: usize) -> Self {
        Self {
            threads: Some(threads),
            ..self
        }
    }

    /// Once this flag is set, an explicit run writes a checkpoint and ends with an error of status 130.
    pub fn stop_on(self, stop: Arc<AtomicBool>) -> Self {
        Self { stop, ..self }
    }

    /// Calls a function often, with the steps done and the steps in all. A finer run counts from 0 again.
    pub fn on_progress(self, progress: impl Fn(usize, usize) + Send + Sync + 'static) -> Self {
        Self {
            progress: Some(Arc::new(progress)),
            ..self
        }
    }
}

impl fmt::Debug for Options {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut options = f.debug_struct("Options");
        options
            .field("out", &self.out)
            .field("resume", &self.resume)
            .field("threads", &self.threads);
        options.finish_non_exhaustive()
    }
}

pub fn thread_pool(threads: usize) -> Result<rayon::ThreadPool> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    pool.map_err(|error| Error::failed(format!("cannot start {threads} threads: {error}")))
}
