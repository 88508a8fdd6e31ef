//! `analysis`.

use crate::Result;
use crate::scenario::spec::{Analysis, Explicit, Fatigue, Lumping, Modal, SolverChoice, Stiffness};
use crate::scenario::syntax::Entry;

const DEFAULT_SAFETY: f64 = 0.9;
const DEFAULT_CHECKPOINT_SECONDS: f64 = 300.0;

const DEFAULT_MODES: usize = 10;

/// The dense eigenproblems of more modes than this would take hours.
const MOST_MODES: usize = 1000;

/// Statics takes all but the first.
const STIFFNESSES: [(&str, Stiffness); 3] = [
    ("proportional", Stiffness::Proportional),
    ("exact", Stiffness::Exact),
    ("enhanced", Stiffness::Enhanced),
];

pub fn analysis(entry: &Entry) -> Result<Analysis> {
    let (kind, entry) = entry.one_of(&["explicit", "static", "modal", "fatigue"])?;
    Ok(match kind {
        "static" | "fatigue" => Analysis::Static {
            fatigue: (kind == "fatigue").then(|| fatigue(&entry)).transpose()?,
            times: entry.get("times").or(vec![1.0], static_times)?,
            stiffness: static_stiffness(&entry)?,
            solver: solver(&entry)?,
        },
        "modal" => Analysis::Modal(modal(&entry)?),
        _ => Analysis::Explicit(explicit(&entry)?),
    })
}

fn fatigue(entry: &Entry) -> Result<Fatigue> {
    Ok(Fatigue {
        extension: entry.get("extension").optional(Entry::positive)?,
        increment: entry.get("increment").optional(Entry::positive)?,
        cycles: entry.get("cycles").optional(Entry::positive)?,
        checkpoint_seconds: entry
            .get("checkpoint_seconds")
            .or(DEFAULT_CHECKPOINT_SECONDS, Entry::non_negative)?,
    })
}

fn static_stiffness(analysis: &Entry) -> Result<Option<Stiffness>> {
    analysis
        .get("stiffness")
        .optional(|entry| entry.keyword(&STIFFNESSES[1..]))
}

fn solver(analysis: &Entry) -> Result<SolverChoice> {
    let known = [
        ("auto", SolverChoice::Auto),
        ("direct", SolverChoice::Direct),
        ("iterative", SolverChoice::Iterative),
    ];
    analysis
        .get("solver")
        .or(SolverChoice::Auto, |entry| entry.keyword(&known))
}

fn modal(entry: &Entry) -> Result<Modal> {
    let end_time = entry.get("end_time").optional(Entry::positive)?;
    let damping_ratio = entry.get("damping_ratio");
    if end_time.is_none() && damping_ratio.exists() {
        damping_ratio.warn("has no effect without end_time: the frequencies are the undamped ones");
    }
    let ratio = |entry: &Entry| {
        entry.number_in("from 0 to 1, as 0.02 is for 2%", |ratio| {
            (0.0..=1.0).contains(&ratio)
        })
    };
    Ok(Modal {
        count: entry
            .get("count")
            .or(DEFAULT_MODES, |count| count.count(1, MOST_MODES))?,
        end_time,
        damping_ratio: damping_ratio.or(0.0, ratio)?,
        stiffness: static_stiffness(entry)?,
        solver: solver(entry)?,
    })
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
        large_strain: entry.get("large_strain").optional(Entry::flag)?,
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
