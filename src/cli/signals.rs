//! Ctrl-C and SIGTERM: they end the process at once, unless a run has something to save.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::{Error, Result};

pub struct Signals {
    at_once: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
}

impl Signals {
    pub fn install() -> Result<Self> {
        let signals = Self {
            at_once: Arc::new(true.into()),
            stop: Arc::default(),
        };
        let register = || {
            for signal in [SIGINT, SIGTERM] {
                flag::register_conditional_shutdown(signal, 130, signals.at_once.clone())?;
                flag::register(signal, signals.stop.clone())?;
            }
            // With a handler, a file past its quota is a write error like any other.
            #[cfg(unix)]
            flag::register(signal_hook::consts::SIGXFSZ, Arc::default())?;
            Ok(())
        };
        register().map_err(|error: std::io::Error| {
            Error::failed(format!("cannot handle signals: {error}"))
        })?;
        Ok(signals)
    }

    /// From now on a signal only sets this flag. Schedulers and `timeout` send several, so a second does no more.
    pub fn defer(&self) -> Arc<AtomicBool> {
        self.at_once.store(false, Ordering::SeqCst);
        self.stop.clone()
    }
}
