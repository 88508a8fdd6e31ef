//! Whether threads pay just now. Where another program has a core, a short sweep can wait longer for the thread that is
//! kept from it than the sweep takes on one. The results are the same either way.

use std::time::Duration;

/// Rates are compared over so long, which is several of the system's time slices.
const WINDOW: Duration = Duration::from_millis(30);

/// A sweep that takes longer loses little by waiting for a time slice, and would take long on one thread.
const LONG_SWEEP: Duration = Duration::from_millis(100);

/// The most windows on one thread before all are tried again.
const LONGEST_REST: u32 = 32;

#[derive(Default)]
pub struct Pace {
    /// Of the current window.
    elapsed: Duration,
    steps: usize,
    /// The seconds of a step, when one thread last took them.
    alone: Option<f64>,
    /// The windows still to go on one thread, and those of the last such rest.
    resting: u32,
    last_rest: u32,
}

impl Pace {
    pub fn is_shared(&self) -> bool {
        self.resting == 0
    }

    /// Notes how long a sweep took.
    pub fn record(&mut self, steps: usize, elapsed: Duration) {
        self.elapsed += elapsed;
        self.steps += steps;
        if self.elapsed < WINDOW {
            return;
        }
        let seconds = self.elapsed.as_secs_f64() / self.steps as f64;
        (self.elapsed, self.steps) = (Duration::ZERO, 0);
        if !self.is_shared() {
            self.alone = Some(seconds);
            self.resting -= 1;
            return;
        }
        // Each rest in a row is twice as long.
        let may_lose = self
            .alone
            .map_or(elapsed < LONG_SWEEP, |alone| seconds > alone);
        self.last_rest = if may_lose {
            (2 * self.last_rest).clamp(1, LONGEST_REST)
        } else {
            0
        };
        self.resting = self.last_rest;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of 1,000 sweeps that go on all threads, where they take so many ms on those, and 10 on one.
    fn shared_sweeps(pace: &mut Pace, milliseconds: u64) -> f64 {
        let mut count = 0.0;
        for _ in 0..1000 {
            let is_shared = pace.is_shared();
            count += f64::from(is_shared);
            pace.record(
                4,
                Duration::from_millis(if is_shared { milliseconds } else { 10 }),
            );
        }
        count / 1000.0
    }

    #[test]
    fn threads_rest_while_they_lose_and_come_back_when_they_gain() {
        let mut pace = Pace::default();
        assert!(shared_sweeps(&mut pace, 6) > 0.99);
        assert!(shared_sweeps(&mut pace, 15) < 0.05);
        assert!(shared_sweeps(&mut pace, 6) > 0.9);
    }

    #[test]
    fn a_long_sweep_is_never_tried_on_one_thread() {
        assert_eq!(shared_sweeps(&mut Pace::default(), 500), 1.0);
    }
}
