//! The few patterns of load that all the loads of a run are sums of. Each needs one static solution.
//!
//! They are an orthonormal basis of the channels' values at the samples. Loads that share an amplitude make one pattern,
//! and a load that moves makes as many as it needs.

use rustc_hash::FxHashMap;

use super::modes::remove_parts;
use crate::Result;
use crate::model::Model;
use crate::statics::dot;

/// What the patterns may miss of the loads at any sample, over the greatest loads.
const MISSED: f64 = 1e-6;

pub struct Patterns {
    /// The greatest value of the channels of each channel's input, which frees them of their units.
    scales: Vec<f64>,
    basis: Vec<Vec<f64>>,
}

fn scales(model: &Model, times: &[f64]) -> Result<Vec<f64>> {
    let channels = model.channels.all();
    let mut greatest = vec![0.0_f64; channels.len()];
    for &time in times {
        for (greatest, value) in greatest.iter_mut().zip(model.channels.at(time)?) {
            *greatest = greatest.max(value.abs());
        }
    }
    // The terms of a sum of products may differ in their units too, so only the channels of single points share a scale.
    let mut of_inputs: FxHashMap<&str, f64> = FxHashMap::default();
    for (channel, greatest) in channels
        .iter()
        .zip(&greatest)
        .filter(|(channel, _)| channel.is_of_point())
    {
        let shared = of_inputs.entry(channel.key()).or_default();
        *shared = shared.max(*greatest);
    }
    for (channel, greatest) in channels
        .iter()
        .zip(&mut greatest)
        .filter(|(channel, _)| channel.is_of_point())
    {
        *greatest = of_inputs[channel.key()];
    }
    Ok(greatest)
}

impl Patterns {
    pub fn new(model: &Model, times: &[f64]) -> Result<Self> {
        let mut patterns = Self {
            scales: scales(model, times)?,
            basis: Vec::new(),
        };
        for &time in times {
            let mut rest = patterns.scaled(&model.channels.at(time)?);
            let size = dot(&rest, &rest).sqrt().max(1.0);
            patterns.remove_known(&mut rest);
            if dot(&rest, &rest).sqrt() > MISSED * size {
                // A second pass restores what rounding took of the orthogonality.
                patterns.remove_known(&mut rest);
                let length = dot(&rest, &rest).sqrt();
                patterns
                    .basis
                    .push(rest.iter().map(|value| value / length).collect());
            }
        }
        Ok(patterns)
    }

    fn scaled(&self, channels: &[f64]) -> Vec<f64> {
        let pairs = channels.iter().zip(&self.scales);
        pairs
            .map(|(value, &scale)| if scale > 0.0 { value / scale } else { 0.0 })
            .collect()
    }

    fn remove_known(&self, values: &mut [f64]) {
        let given = values.to_vec();
        remove_parts(values, &given, self.basis.iter().zip(&self.basis));
    }

    pub fn count(&self) -> usize {
        self.basis.len()
    }

    /// The channels of one pattern.
    pub fn channels(&self, pattern: usize) -> Vec<f64> {
        self.basis[pattern]
            .iter()
            .zip(&self.scales)
            .map(|(value, scale)| value * scale)
            .collect()
    }

    /// How much of each pattern some values of the channels have.
    pub fn amounts(&self, channels: &[f64]) -> Vec<f64> {
        let scaled = self.scaled(channels);
        self.basis
            .iter()
            .map(|pattern| dot(pattern, &scaled))
            .collect()
    }
}
