//! `on`, `where` and `at`: where a material, a support or a load acts.

use crate::Result;
use crate::scenario::spec::Region;
use crate::scenario::syntax::{Entry, Of};

/// A region that is everything if it is left out.
pub fn region(entry: &Entry, dim: usize) -> Result<Region> {
    let on = entry
        .get("on")
        .or(Vec::new(), |on| on.one_or_more(Entry::name))?;
    let condition = entry
        .get("where")
        .optional(|test| test.formula(Of::Space))?;
    let at = entry.get("at").optional(|at| at.point(dim))?;
    if !on.is_empty() || condition.is_some() {
        entry.get("at").forbid("at excludes on and where")?;
    }
    Ok(Region { on, condition, at })
}

pub fn required_region(entry: &Entry, dim: usize) -> Result<Region> {
    let is_given = |key| entry.get(key).exists();
    if !["on", "where", "at"].into_iter().any(is_given) {
        let error = entry.error("has no region");
        return Err(error.help("say where it acts with on, where or at"));
    }
    region(entry, dim)
}
