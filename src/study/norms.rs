//! Relative L2 errors, and the slope of a log-log line.

use crate::scenario::Amplitude;
use crate::{Error, Result};

/// Times that differ by less than this share are the same. It allows for files that give six or seven digits.
pub const SAME_TIME: f64 = 1e-6;

/// The least Σ (ln x − mean)² that is more than the rounding of equal x.
const LEAST_SPREAD: f64 = 1e-20;

/// One point of a norm: w, |u − u_ref| and |u_ref|.
pub struct Term {
    pub weight: f64,
    pub error: f64,
    pub reference: f64,
}

/// √(Σ w |u − u_ref|² / Σ w |u_ref|²).
pub fn relative(terms: impl Iterator<Item = Term>) -> Result<f64> {
    let mut miss = 0.0;
    let mut size = 0.0;
    for term in terms {
        miss += term.weight * term.error * term.error;
        size += term.weight * term.reference * term.reference;
    }
    if size > 0.0 {
        return Ok((miss / size).sqrt());
    }
    Err(Error::input(
        "the reference is zero wherever it meets the run, so no relative error exists",
    ))
}

/// The error of a history at those of the reference's times that it spans, each weighted by its spacing.
pub fn history_error(history: &[[f64; 2]], reference: &[[f64; 2]]) -> Result<f64> {
    let first = history.first().map_or(f64::NAN, |row| row[0]);
    let last = history.last().map_or(f64::NAN, |row| row[0]);
    let slack = SAME_TIME * first.abs().max(last.abs());
    let rows: Vec<_> = reference
        .iter()
        .filter(|row| (first - slack..=last + slack).contains(&row[0]))
        .collect();
    let line = Amplitude::Table(history.into());
    relative(rows.iter().enumerate().map(|(i, [time, value])| {
        let before = i.saturating_sub(1);
        let after = (i + 1).min(rows.len() - 1);
        let weight = if after > before {
            (rows[after][0] - rows[before][0]) / (after - before) as f64
        } else {
            1.0
        };
        Term {
            weight,
            error: line.at(*time) - value,
            reference: *value,
        }
    }))
}

/// The least-squares slope of ln y against ln x, if two different x have a positive y.
pub fn slope(points: &[[f64; 2]]) -> Option<f64> {
    let logs: Vec<_> = points
        .iter()
        .filter(|[x, y]| *x > 0.0 && *y > 0.0)
        .map(|point| point.map(f64::ln))
        .collect();
    let mean = logs.iter().map(|[x, _]| x).sum::<f64>() / logs.len() as f64;
    let mut xy = 0.0;
    let mut xx = 0.0;
    for [x, y] in &logs {
        xy += (x - mean) * y;
        xx += (x - mean).powi(2);
    }
    (xx > LEAST_SPREAD).then(|| xy / xx)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn errors_and_slopes_match_their_closed_forms() {
        let reference = [[0.0, 0.0], [1.0, 2.0], [2.0, 4.0], [3.0, 100.0]];
        assert!(
            (history_error(&[[0.0, 0.0], [2.0, 5.0]], &reference).unwrap() - 0.25).abs() < 1e-15
        );
        assert!(history_error(&[[5.0, 0.0], [6.0, 5.0]], &reference).is_err());
        assert!((slope(&[[1.0, 3.0], [2.0, 12.0], [5.0, 75.0]]).unwrap() - 2.0).abs() < 1e-14);
        assert_eq!(slope(&[[1.0, 3.0], [2.0, 0.0]]), None);
    }
}
