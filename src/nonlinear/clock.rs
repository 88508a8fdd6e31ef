//! A time step that follows the critical one, and ends on the end time.

use crate::contact::Interval;
use crate::scenario::Explicit;

/// The step stays as it is while it is within this share of the wanted one. A step that changed with every wave could
/// pump energy into the highest modes.
const SLACK: f64 = 0.02;

/// The safety of a run whose given step is no longer stable.
const FALLBACK_SAFETY: f64 = 0.9;

/// Differences below this share of a step are rounding.
const ROUNDING: f64 = 1e-9;

#[derive(Clone, Copy)]
pub struct AdaptiveClock {
    pub step: usize,
    pub time: f64,
    /// The last step; zero at the start.
    pub behind: f64,
    /// The shortest so far.
    pub least: f64,
    /// How many more steps like the last reach the end.
    left: usize,
}

impl AdaptiveClock {
    pub const START: Self = Self {
        step: 0,
        time: 0.0,
        behind: 0.0,
        least: f64::INFINITY,
        left: 0,
    };

    pub fn is_at_end(&self) -> bool {
        self.step > 0 && self.left == 0
    }

    /// Chooses the next step. The one after the end only finds the final velocity.
    pub fn plan(&mut self, options: &Explicit, critical: f64) -> Interval {
        let stable = critical * (1.0 + ROUNDING);
        let (wanted, longest) = match options.time_step {
            Some(given) if given <= stable => (given, given * (1.0 + ROUNDING)),
            given => {
                let wanted = critical
                    * if given.is_some() {
                        FALLBACK_SAFETY
                    } else {
                        options.safety
                    };
                (wanted, stable.min(wanted * (1.0 + SLACK)))
            }
        };
        let mut ahead = self.behind;
        if !self.is_at_end() && !(wanted * (1.0 - SLACK)..=longest).contains(&ahead) {
            let remaining = options.end_time - self.time;
            let count = (remaining / wanted * (1.0 - ROUNDING)).ceil().max(1.0);
            self.left = count as usize;
            ahead = remaining / count;
        }
        Interval {
            time: self.time,
            behind: self.behind,
            ahead,
        }
    }

    pub fn tick(&mut self, options: &Explicit, interval: Interval) {
        self.step += 1;
        self.left -= 1;
        self.time = options.end_time - self.left as f64 * interval.ahead;
        self.behind = interval.ahead;
        self.least = self.least.min(interval.ahead);
    }

    pub fn to_numbers(self) -> Vec<f64> {
        vec![
            self.step as f64,
            self.time,
            self.behind,
            self.least,
            self.left as f64,
        ]
    }

    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        let &[step, time, behind, least, left] = numbers else {
            return None;
        };
        Some(Self {
            step: step as usize,
            time,
            behind,
            least,
            left: left as usize,
        })
    }
}
