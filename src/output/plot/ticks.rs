//! Axes: their ranges, ticks and labels.

use crate::util::text::short;

/// Values that differ by less than this share are drawn as flat, since labels of six digits would not part them.
const FLAT: f64 = 1e-4;

/// The share of their size that is spared around such values.
const FLAT_MARGIN: f64 = 1e-3;

/// A size below which a range's ticks would underflow.
const TINY: f64 = 1e-290;

/// The share of an axis by which rounding may put a tick beyond its end.
const ROUNDING: f64 = 1e-9;

/// A range of values, held as logarithms if the axis is logarithmic.
#[derive(Clone, Copy)]
pub struct Axis {
    low: f64,
    high: f64,
    log: bool,
}

impl Axis {
    pub fn linear(low: f64, high: f64) -> Self {
        Self {
            low,
            high,
            log: false,
        }
    }

    /// The axis that holds these values, with a share of `margin` to spare at each end.
    pub fn around(values: impl Iterator<Item = f64>, log: bool, margin: f64) -> Self {
        let values = values.map(|value| if log { value.log10() } else { value });
        let (low, high) = values
            .map(|value| (value, value))
            .reduce(|(low, high), (value, _)| (value.min(low), value.max(high)))
            .unwrap_or_default();
        let flat = high - low <= FLAT * low.abs().max(TINY);
        let spare = if !flat {
            margin * (high - low)
        } else if low == 0.0 {
            1.0
        } else if low == high {
            if log { 0.5 } else { 0.5 * low.abs() }
        } else {
            FLAT_MARGIN * low.abs()
        };
        Self {
            low: low - spare,
            high: high + spare,
            log,
        }
    }

    /// Where a value lies, from 0 to 1.
    pub fn share(&self, value: f64) -> f64 {
        let value = if self.log { value.log10() } else { value };
        (value - self.low) / (self.high - self.low)
    }

    /// About `count` round values, with their labels.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let values = match self.high - self.low {
            _ if !self.log => round_values(self.low, self.high, count),
            ..0.9 => round_values(10_f64.powf(self.low), 10_f64.powf(self.high), count),
            span => {
                let multiples: &[f64] = if span < 3.0 { &[1.0, 2.0, 5.0] } else { &[1.0] };
                let decades = (self.low.floor() as i32..=self.high.ceil() as i32)
                    .step_by(span as usize / 10 + 1);
                decades
                    .flat_map(|decade| multiples.iter().map(move |m| m * 10_f64.powi(decade)))
                    .collect()
            }
        };
        let values: Vec<f64> = values
            .into_iter()
            .filter(|&value| (-ROUNDING..=1.0 + ROUNDING).contains(&self.share(value)))
            .collect();
        // One style for the whole axis.
        let scientific = values.iter().any(|&value| short(value).contains('e'));
        let label = |value: f64| match format!("{value:.5e}").parse::<f64>() {
            Ok(rounded) if scientific && rounded != 0.0 => format!("{rounded:e}"),
            rounded => (rounded.unwrap_or(value) + 0.0).to_string(),
        };
        values
            .into_iter()
            .map(|value| (value, label(value)))
            .collect()
    }
}

/// Multiples of 1, 2 or 5 times a power of ten, from just below `low`.
fn round_values(low: f64, high: f64, count: usize) -> Vec<f64> {
    let least = (high - low) / count as f64;
    let decade = 10_f64.powf(least.log10().floor());
    let step = decade
        * [1.0, 2.0, 5.0]
            .into_iter()
            .find(|m| m * decade >= least * 0.999)
            .unwrap_or(10.0);
    (0..=count + 1)
        .map(|i| ((low / step).floor() + i as f64) * step)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tiny_values_and_narrow_logarithmic_axes_get_labels() {
        let labels = |ends: [f64; 2], log| {
            Axis::around(ends.into_iter(), log, 0.0)
                .ticks(4)
                .into_iter()
                .map(|tick| tick.1)
        };
        assert!(labels([-3e-9, 1e-9], false).eq(["-3e-9", "-2e-9", "-1e-9", "0", "1e-9"]));
        assert!(labels([0.021, 0.052], true).eq(["0.03", "0.04", "0.05"]));
        assert!(labels([0.4, 11.0], true).eq(["0.5", "1", "2", "5", "10"]));
    }
}
