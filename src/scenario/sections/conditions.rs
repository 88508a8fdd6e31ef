//! `supports`, `loads` and `initial`.

use super::region::{required_region, volume_region};
use crate::Result;
use crate::formula::Formula;
use crate::scenario::schema::LOADS;
use crate::scenario::spec::{Amplitude, Initial, Load, LoadKind, Support};
use crate::scenario::syntax::{Column, Entry, Of, first_disorder, load_series};

/// As many as a spreadsheet has.
const MAX_COLUMNS: usize = 16_384;

pub fn support(entry: &Entry, dim: usize) -> Result<Support> {
    let mut displacement = [None, None, None];
    for (axis, key) in ["ux", "uy", "uz"].into_iter().enumerate() {
        let component = entry.get(key);
        if axis >= dim {
            component.forbid(&format!("a {dim}D model has no such component"))?;
        }
        displacement[axis] = component.optional(|value| value.formula(Of::SpaceAndTime))?;
    }
    let holds_something = displacement.iter().any(Option::is_some);
    entry.require(holds_something, "holds nothing: give ux, uy or uz")?;
    Ok(Support {
        name: entry.get("name").optional(Entry::name)?,
        region: required_region(entry, dim)?,
        displacement,
    })
}

pub fn load(entry: &Entry, dim: usize) -> Result<Load> {
    let (key, given) = entry.one_of(&LOADS)?;
    let vector = || given.vector(dim, |component| component.formula(Of::SpaceAndTime));
    let kind = match key {
        "pressure" => LoadKind::Pressure(given.formula(Of::SpaceAndTime)?),
        "traction" => LoadKind::Traction(vector()?),
        "force" => LoadKind::Force(vector()?),
        _ => LoadKind::Gravity(vector()?),
    };
    let region = if key == "gravity" {
        volume_region(entry, dim, "gravity")?
    } else {
        required_region(entry, dim)?
    };
    if region.at.is_some() && key != "force" {
        return Err(entry.get("at").error("only a force can act at a point"));
    }
    let unit_step = Amplitude::Formula(Formula::constant(1.0));
    let amplitude = entry.get("amplitude").or(unit_step, amplitude)?;
    let name = entry.get("name").optional(Entry::name)?;
    Ok(Load {
        name,
        region,
        kind,
        amplitude,
    })
}

fn amplitude(entry: &Entry) -> Result<Amplitude> {
    if !entry.value.is_object() {
        return Ok(Amplitude::Formula(entry.formula(Of::Time)?));
    }
    let (kind, given) = entry.one_of(&["table", "file"])?;
    if kind == "file" {
        let time = entry.get("time").optional(column)?;
        let factor = entry.get("column").optional(column)?;
        let rows = load_series(&given.file()?, time.as_ref(), factor.as_ref());
        return Ok(Amplitude::Table(
            rows.map_err(|error| error.under(&given.key))?,
        ));
    }
    for key in ["time", "column"] {
        entry.get(key).forbid("only a file has columns to choose")?;
    }
    Ok(Amplitude::Table(rows_in_place(&given)?))
}

fn column(entry: &Entry) -> Result<Column> {
    match entry.value.as_str() {
        Some(name) => Ok(Column::Name(name.into())),
        None => Ok(Column::Number(entry.count(1, MAX_COLUMNS)?)),
    }
}

fn rows_in_place(entry: &Entry) -> Result<Vec<[f64; 2]>> {
    let rows = entry.list(|row| row.pair(Entry::number))?;
    entry.require(!rows.is_empty(), "the table has no rows")?;
    if let Some((row, message)) = first_disorder(&rows) {
        return Err(entry.items()?[row].error(message));
    }
    Ok(rows)
}

pub fn initial(entry: &Entry, dim: usize) -> Result<Initial> {
    let field = |entry: &Entry| entry.vector(dim, |component| component.formula(Of::Space));
    Ok(Initial {
        displacement: entry.get("displacement").or(Vec::new(), field)?,
        velocity: entry.get("velocity").or(Vec::new(), field)?,
    })
}
