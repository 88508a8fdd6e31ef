//! Ctrl-C and SIGTERM: they end the process at once, unless a run has something to save.
//!
//! While METIS runs it puts its own handler on SIGTERM, which jumps out of whichever thread it lands on. So these
//! signals have no handler: every thread blocks them, and one thread waits for them.

use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::util::error::INTERRUPTED;
use crate::{Error, Result};

#[derive(Clone)]
pub struct Signals {
    at_once: Arc<AtomicBool>,
    stop: Arc<AtomicBool>,
}

impl Signals {
    /// Must come before any other thread starts, MPI's too, since threads inherit what is blocked.
    pub fn install() -> Result<Self> {
        let signals = Self {
            at_once: Arc::new(true.into()),
            stop: Arc::default(),
        };
        match signals.listen() {
            Ok(()) => Ok(signals),
            Err(error) => Err(Error::failed(format!("cannot handle signals: {error}"))),
        }
    }

    #[cfg(unix)]
    fn listen(&self) -> io::Result<()> {
        // With a handler, a file past its quota is a write error like any other.
        signal_hook::flag::register(libc::SIGXFSZ, Arc::default())?;
        // SAFETY: a set of signals is plain data, and `sigemptyset` initialises it.
        let blocked = unsafe {
            let mut set = std::mem::zeroed();
            libc::sigemptyset(&mut set);
            libc::sigaddset(&mut set, libc::SIGINT);
            libc::sigaddset(&mut set, libc::SIGTERM);
            libc::pthread_sigmask(libc::SIG_BLOCK, &set, std::ptr::null_mut());
            set
        };
        let signals = self.clone();
        std::thread::Builder::new().spawn(move || signals.wait_for(&blocked))?;
        Ok(())
    }

    #[cfg(unix)]
    fn wait_for(&self, blocked: &libc::sigset_t) {
        loop {
            let mut signal = 0;
            // SAFETY: both pointers are to live values.
            if unsafe { libc::sigwait(blocked, &mut signal) } != 0 {
                continue;
            }
            if self.at_once.load(Ordering::SeqCst) {
                signal_hook::low_level::exit(INTERRUPTED.into());
            }
            self.stop.store(true, Ordering::SeqCst);
        }
    }

    #[cfg(not(unix))]
    fn listen(&self) -> io::Result<()> {
        use signal_hook::consts::{SIGINT, SIGTERM};
        for signal in [SIGINT, SIGTERM] {
            signal_hook::flag::register_conditional_shutdown(
                signal,
                INTERRUPTED.into(),
                self.at_once.clone(),
            )?;
            signal_hook::flag::register(signal, self.stop.clone())?;
        }
        Ok(())
    }

    /// From now on a signal only sets this flag. Schedulers and `timeout` send several, so a second does no more.
    pub fn defer(&self) -> Arc<AtomicBool> {
        self.at_once.store(false, Ordering::SeqCst);
        self.stop.clone()
    }
}
