//! `on`, `face_at`, `where`, `inside` and `at`: where a material, a support or a load acts.

use serde_json::Value;

use super::shapes::shape;
use crate::scenario::spec::Region;
use crate::scenario::syntax::{Entry, Of};
use crate::{Point, Result};

/// A region that is everything if it is left out.
pub fn region(entry: &Entry, dim: usize) -> Result<Region> {
    let names = |on: &Entry| on.one_or_more(Entry::name);
    let region = Region {
        on: entry.get("on").or(Vec::new(), names)?,
        face_at: entry.get("face_at").or(Vec::new(), |at| points(at, dim))?,
        condition: entry
            .get("where")
            .optional(|test| test.formula(Of::Space))?,
        inside: entry.get("inside").optional(|inside| shape(inside, dim))?,
        at: entry.get("at").optional(|at| at.point(dim))?,
    };
    if !region.on.is_empty() || region.condition.is_some() {
        entry.get("at").forbid("at excludes on and where")?;
    }
    if !region.face_at.is_empty() || region.inside.is_some() {
        entry.get("at").forbid("at excludes face_at and inside")?;
    }
    if !region.on.is_empty() {
        entry
            .get("face_at")
            .forbid("face_at and on exclude each other")?;
    }
    Ok(region)
}

/// A point, or a list of them.
fn points(entry: &Entry, dim: usize) -> Result<Vec<Point>> {
    let is_list = entry.value.get(0).is_some_and(Value::is_array);
    if is_list {
        entry.list(|point| point.point(dim))
    } else {
        Ok(vec![entry.point(dim)?])
    }
}

/// A region of material, which is everything if it is left out. `what` is the thing that fills it.
pub fn volume_region(entry: &Entry, dim: usize, what: &str) -> Result<Region> {
    let face_at = entry.get("face_at");
    if face_at.exists() {
        let error = face_at.error(format!("selects a surface, but {what} needs a volume"));
        return Err(error.help("use inside or where"));
    }
    region(entry, dim)
}

pub fn required_region(entry: &Entry, dim: usize) -> Result<Region> {
    let is_given = |key| entry.get(key).exists();
    if !["on", "face_at", "where", "inside", "at"]
        .into_iter()
        .any(is_given)
    {
        let error = entry.error("has no region");
        return Err(error.help("say where it acts with on, where or at, or with face_at or inside"));
    }
    region(entry, dim)
}
