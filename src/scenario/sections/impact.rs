//! `materials[].plasticity` and `rigid_bodies`, and what they cannot go with.

use super::shapes::shape;
use crate::material::{Hardening, JohnsonCook, ModelKind, Softening};
use crate::scenario::spec::{Analysis, Lumping, RigidBody, Spec, Stiffness};
use crate::scenario::syntax::{Entry, Table};
use crate::util::text::short;
use crate::{Point, Result};

/// The share of the plastic work that becomes heat, after Taylor and Quinney.
const DEFAULT_HEAT_FRACTION: f64 = 0.9;

/// A curve that falls by this share of E for each unit of strain snaps back: one strain then has several stresses.
/// The least of the return's stiffnesses is E / 2 (1 − ν), in plane stress.
const STEEPEST_FALL: f64 = 0.25;

pub fn plasticity(entry: &Entry, young: f64) -> Result<Hardening> {
    let (kind, given) = entry.one_of(&["yield", "table", "file", "johnson_cook"])?;
    if kind != "yield" {
        let hardening = entry.get("hardening");
        hardening.forbid("only `yield` takes a hardening modulus")?;
    }
    let hardening = match kind {
        "yield" => Hardening::Linear {
            initial: given.positive()?,
            modulus: entry.get("hardening").or(0.0, Entry::non_negative)?,
        },
        "table" => Hardening::Table(curve_in_place(&given, young)?),
        "file" => Hardening::Table(curve_from_file(&given, young)?),
        _ => Hardening::JohnsonCook(johnson_cook(&given)?),
    };
    let initial = hardening.initial();
    if initial >= young {
        let cause = format!(
            "the yield stress {} is not below Young's modulus {}",
            short(initial),
            short(young)
        );
        return Err(given.error(cause).help("give both in the same unit"));
    }
    Ok(hardening)
}

fn curve_in_place(entry: &Entry, young: f64) -> Result<Vec<[f64; 2]>> {
    let rows = entry.list(|row| row.pair(Entry::number))?;
    entry.require(!rows.is_empty(), "the table has no rows")?;
    if let Some((row, cause)) = first_fault(&rows, young) {
        return Err(entry.items()?[row].error(cause));
    }
    warn_of_softening(entry, &rows);
    Ok(rows)
}

fn curve_from_file(entry: &Entry, young: f64) -> Result<Vec<[f64; 2]>> {
    let table = Table::read(&entry.file()?).map_err(|error| error.under(&entry.key))?;
    let refuse = |row, cause: String| table.error(row, cause).under(&entry.key);
    let mut rows = Vec::new();
    for (index, row) in table.rows.iter().enumerate() {
        let [strain, stress] = row[..] else {
            let cause = format!(
                "expected two columns, the plastic strain and the true stress, but found {}",
                row.len()
            );
            return Err(refuse(index, cause));
        };
        rows.push([strain, stress]);
    }
    entry.require(!rows.is_empty(), "the file has no rows")?;
    if let Some((row, cause)) = first_fault(&rows, young) {
        return Err(refuse(row, cause));
    }
    warn_of_softening(entry, &rows);
    Ok(rows)
}

/// The first row that cannot be a plastic strain and a true stress, and why.
fn first_fault(rows: &[[f64; 2]], young: f64) -> Option<(usize, String)> {
    if rows[0][0] != 0.0 {
        let hint = if rows[0][1] == 0.0 {
            "put the strain first and the stress second"
        } else {
            "take the elastic strain σ/E from a total strain"
        };
        let cause = format!(
            "the plastic strain must start at 0, where the material yields, and not at {}: {hint}",
            short(rows[0][0])
        );
        return Some((0, cause));
    }
    for (row, &[strain, stress]) in rows.iter().enumerate() {
        if stress <= 0.0 {
            let cause = format!("the stress must be above 0, and is {}", short(stress));
            return Some((row, cause));
        }
        if row == 0 {
            continue;
        }
        let [earlier, weaker] = rows[row - 1];
        if strain <= earlier {
            let cause = format!(
                "the plastic strain must increase, but {} comes after {}",
                short(strain),
                short(earlier)
            );
            return Some((row, cause));
        }
        if weaker - stress > STEEPEST_FALL * young * (strain - earlier) {
            let cause = "the stress falls so steeply here that the material would snap back";
            return Some((row, cause.into()));
        }
    }
    None
}

fn warn_of_softening(entry: &Entry, rows: &[[f64; 2]]) {
    if rows.windows(2).any(|pair| pair[1][1] < pair[0][1]) {
        entry.warn(
            "has a stress that falls, so the strain may gather in one row of cells, whatever their size: check \
             that it is the true stress, and not the engineering one",
        );
    }
}

fn johnson_cook(entry: &Entry) -> Result<JohnsonCook> {
    if !entry.get("c").exists() {
        entry.get("rate").forbid("the rate acts only through `c`")?;
    }
    Ok(JohnsonCook {
        a: entry.get("a").positive()?,
        b: entry.get("b").non_negative()?,
        n: entry.get("n").positive()?,
        c: entry.get("c").or(0.0, Entry::non_negative)?,
        rate: entry.get("rate").or(1.0, Entry::positive)?,
        softening: softening(entry)?,
    })
}

fn softening(entry: &Entry) -> Result<Option<Softening>> {
    let Some(m) = entry.get("m").optional(Entry::positive)? else {
        for key in ["room", "melt", "specific_heat", "heat_fraction"] {
            entry.get(key).forbid("heat acts only through `m`")?;
        }
        return Ok(None);
    };
    let room = entry.get("room").number()?;
    let melt = entry.get("melt");
    let melt = melt.number_in("above `room`", |melt| melt > room)?;
    let specific_heat = entry.get("specific_heat").positive()?;
    let share = |entry: &Entry| entry.number_in("from 0 to 1", |x| (0.0..=1.0).contains(&x));
    let fraction = entry
        .get("heat_fraction")
        .or(DEFAULT_HEAT_FRACTION, share)?;
    Ok(Some(Softening {
        m,
        work_to_melt: specific_heat * (melt - room) / fraction,
    }))
}

pub fn rigid_body(entry: &Entry, model: ModelKind) -> Result<RigidBody> {
    let dim = model.dim();
    let given = entry.get("velocity");
    let velocity = given.or(Point::zeros(), |entry| entry.point(dim))?;
    given.require(
        model != ModelKind::Axisymmetric || velocity.x == 0.0,
        "a rigid body of revolution can move only along its axis, which is y",
    )?;
    Ok(RigidBody {
        name: entry.get("name").name()?,
        shape: shape(&entry.get("shape"), dim)?,
        velocity,
        mass: entry.get("mass").optional(Entry::positive)?,
        friction: entry.get("friction").or(0.0, Entry::non_negative)?,
    })
}

/// Refuses what plasticity, large strain and rigid bodies make meaningless, or do not work with.
pub fn check_companions(root: &Entry, spec: &Spec) -> Result<()> {
    let Analysis::Explicit(explicit) = &spec.analysis else {
        return check_linear_analysis(root);
    };
    if !spec.is_nonlinear() {
        return Ok(());
    }
    let options = root.get("analysis").get("explicit");
    options.get("stiffness").require(
        matches!(explicit.stiffness, None | Some(Stiffness::Proportional)),
        "with plasticity or large strain, a piece has its share of the whole cell's force: leave this key out",
    )?;
    options.get("lumping").require(
        explicit.lumping != Some(Lumping::RowSum),
        "with plasticity or large strain, a piece has its share of the whole cell's masses: leave this key out",
    )?;
    root.get("temperature").require(
        spec.temperature.is_none(),
        "thermal strain is for linear runs, and this one has plasticity or large strain",
    )?;
    for material in root.get("materials").items()? {
        material.get("shape").forbid(
            "with plasticity or large strain, each cell has one material: give this one a region, such as `inside`",
        )?;
    }
    Ok(())
}

fn check_linear_analysis(root: &Entry) -> Result<()> {
    for material in root.get("materials").items()? {
        let plasticity = material.get("plasticity");
        if plasticity.exists() {
            let cause = "this analysis is linear and elastic, and its results mean nothing once a material yields";
            let help = "use `analysis.explicit`, or leave out the plasticity";
            return Err(plasticity.error(cause).help(help));
        }
    }
    let bodies = root.get("rigid_bodies");
    bodies.require(
        bodies.items()?.is_empty(),
        "contact is not linear, so only `analysis.explicit` can have rigid bodies",
    )
}
