//! `probes` and `output`.

use crate::Result;
use crate::scenario::spec::{Output, Probe};
use crate::scenario::syntax::Entry;

const DEFAULT_FRAMES: usize = 20;
const MAX_FRAMES: usize = 100_000;
const DEFAULT_SAMPLES: usize = 2000;
const MAX_SAMPLES: usize = 1_000_000_000;

#[derive(Clone, Copy, PartialEq)]
enum Field {
    Displacement,
    Velocity,
    Stress,
    PlasticStrain,
}

fn fields(entry: &Entry) -> Result<Vec<Field>> {
    let known = [
        ("displacement", Field::Displacement),
        ("velocity", Field::Velocity),
        ("stress", Field::Stress),
        ("plastic_strain", Field::PlasticStrain),
    ];
    entry.one_or_more(|field| field.keyword(&known))
}

pub fn probe(entry: &Entry, dim: usize) -> Result<Probe> {
    let fields = entry.get("fields").or(vec![Field::Displacement], fields)?;
    let sides = [("+", 1.0), ("-", -1.0)];
    let side = entry.get("side").optional(|side| side.keyword(&sides))?;
    Ok(Probe {
        name: entry.get("name").name()?,
        at: entry.get("at").point(dim)?,
        side,
        displacement: fields.contains(&Field::Displacement),
        velocity: fields.contains(&Field::Velocity),
        stress: fields.contains(&Field::Stress),
        plastic_strain: fields.contains(&Field::PlasticStrain),
    })
}

pub fn output(entry: &Entry) -> Result<Output> {
    let frames = |entry: &Entry| entry.count(0, MAX_FRAMES);
    let samples = |entry: &Entry| entry.count(2, MAX_SAMPLES);
    Ok(Output {
        frames: entry.get("frames").or(DEFAULT_FRAMES, frames)?,
        samples: entry.get("samples").or(DEFAULT_SAMPLES, samples)?,
        plots: entry.get("plots").or(true, Entry::flag)?,
        peak_stress: entry.get("peak_stress").or(false, Entry::flag)?,
    })
}
