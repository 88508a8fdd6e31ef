//! `analysis`.

use crate::Result;
use crate::scenario::spec::{Analysis, Explicit, Lumping, Stiffness};
use crate::scenario::syntax::Entry;

const DEFAULT_SAFETY: f64 = 0.9;
const DEFAULT_CHECKPOINT_SECONDS: f64 = 300.0;

/// Statics takes all but the first.
const STIFFNESSES: [(&str, Stiffness); 3] = [
    ("proportional", Stiffness::Proportional),
    ("exact", Stiffness::Exact),
    ("enhanced", Stiffness::Enhanced),
];

pub fn analysis(entry: &Entry) -> Result<Analysis> {
    let (kind, entry) = entry.one_of(&["explicit", "static"])?;
    if kind == "static" {
        let times = entry.get("times").or(vec![1.0], static_times)?;
        let stiffness = entry
            .get("stiffness")
            .optional(|entry| entry.keyword(&STIFFNESSES[1..]))?;
        return Ok(Analysis::Static { times, stiffness });
    }
    Ok(Analysis::Explicit(explicit(&entry)?))
}

fn static_times(entry: &Entry) -> Result<Vec<f64>> {
    let times = entry.one_or_more(Entry::number)?;
    let increase = times.is_sorted_by(|a, b| a < b);
    entry.require(increase, "the times are out of order: they must increase")?;
    Ok(times)
}

fn explicit(entry: &Entry) -> Result<Explicit> {
    if entry.get("time_step").exists() {
        entry
            .get("safety")
            .forbid("safety and time_step exclude each other")?;
    }
    Ok(Explicit {
        end_time: entry.get("end_time").positive()?,
        safety: entry.get("safety").or(DEFAULT_SAFETY, safety)?,
        time_step: entry.get("time_step").optional(Entry::positive)?,
        stiffness: entry
            .get("stiffness")
            .optional(|entry| entry.keyword(&STIFFNESSES))?,
        lumping: entry.get("lumping").optional(lumping)?,
        damping: entry.get("damping").or(0.0, Entry::non_negative)?,
        checkpoint_seconds: entry
            .get("checkpoint_seconds")
            .or(DEFAULT_CHECKPOINT_SECONDS, Entry::non_negative)?,
    })
}

fn safety(entry: &Entry) -> Result<f64> {
    entry.number_in("above 0 and at most 1", |value| value > 0.0 && value <= 1.0)
}

fn lumping(entry: &Entry) -> Result<Lumping> {
    entry.keyword(&[("equal", Lumping::Equal), ("row_sum", Lumping::RowSum)])
}
