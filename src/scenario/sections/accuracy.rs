//! `accuracy`.

use crate::Result;
use crate::scenario::spec::{Accuracy, Analysis, Crack, MeshSource, Output, Probe, RigidBody};
use crate::scenario::syntax::{Entry, choices};

/// The tolerance of a scenario that gives no element size.
const DEFAULT_TOLERANCE: f64 = 0.02;
const DEFAULT_MAX_SECONDS: f64 = 600.0;

/// The names of the errors that a run can have.
pub fn error_names(
    analysis: &Analysis,
    probes: &[Probe],
    cracks: &[Crack],
    output: &Output,
) -> Vec<String> {
    let mut names = Vec::new();
    if matches!(analysis, Analysis::Modal(_)) {
        names.push("frequencies".into());
    }
    if analysis.is_modes_alone() {
        return names;
    }
    for probe in probes {
        let fields = [
            ("displacement", probe.displacement),
            ("velocity", probe.velocity),
            ("stress", probe.stress),
            ("plastic_strain", probe.plastic_strain),
        ];
        let recorded = fields.into_iter().filter(|&(_, is_recorded)| is_recorded);
        names.extend(recorded.map(|(field, _)| format!("{}.{field}", probe.name)));
    }
    names.extend(cracks.iter().map(|crack| format!("{}.k", crack.name)));
    names.push("energy".into());
    names.extend(output.peak_stress.then(|| "peak_stress".into()));
    names
}

/// Each rigid body has an error of its force, and a free one of its motion too.
pub fn rigid_error_names(bodies: &[RigidBody]) -> Vec<String> {
    let mut names = Vec::new();
    for RigidBody { name, mass, .. } in bodies {
        if mass.is_some() {
            names.push(format!("{name}.displacement"));
            names.push(format!("{name}.velocity"));
        }
        names.push(format!("{name}.force"));
    }
    names
}

/// `known` are the names that `of` may have.
pub fn accuracy(root: &Entry, mesh: &MeshSource, known: &[String]) -> Result<Accuracy> {
    let entry = root.get("accuracy");
    let estimate = entry.get("estimate").optional(Entry::flag)?;
    let mut tolerance = entry.get("tolerance").optional(tolerance)?;
    if matches!(mesh, MeshSource::File { .. }) {
        let reason = "the error is estimated from coarser meshes, and a mesh file has none";
        entry.get("tolerance").forbid(reason)?;
        entry
            .get("estimate")
            .require(estimate != Some(true), reason)?;
    }
    if matches!(mesh, MeshSource::Open(grid) if grid.spacing.is_none()) {
        tolerance.get_or_insert(DEFAULT_TOLERANCE);
    }
    if tolerance.is_some() {
        check_refinable(root, estimate)?;
    }

    let names = |of: &Entry| of.one_or_more(|name| error_name(name, known));
    Ok(Accuracy {
        estimate,
        tolerance,
        of: entry.get("of").or(Vec::new(), names)?,
        max_seconds: entry
            .get("max_seconds")
            .or(DEFAULT_MAX_SECONDS, Entry::non_negative)?,
    })
}

fn tolerance(entry: &Entry) -> Result<f64> {
    entry.number_in("above 0 and below 1, as 0.02 is for 2%", |share| {
        share > 0.0 && share < 1.0
    })
}

fn check_refinable(root: &Entry, estimate: Option<bool>) -> Result<()> {
    let help = "remove this key; or give the mesh a size, and no `accuracy.tolerance`";
    if estimate == Some(false) {
        let cause = "the mesh is refined to a tolerance, which needs the estimate";
        return Err(root.get("accuracy").get("estimate").error(cause).help(help));
    }
    let time_step = root.get("analysis").get("explicit").get("time_step");
    if time_step.exists() {
        let cause = "the mesh is refined to a tolerance, and the time step must follow it";
        return Err(time_step.error(cause).help(help));
    }
    Ok(())
}

fn error_name(entry: &Entry, known: &[String]) -> Result<String> {
    let name = entry.text()?;
    if known.iter().any(|other| other == name) {
        return Ok(name.into());
    }
    let error = entry.error(format!("this run has no result named {name:?}"));
    if name == "peak_stress" {
        return Err(error.help("set `output.peak_stress` to true"));
    }
    let known: Vec<&str> = known.iter().map(String::as_str).collect();
    Err(error.help(choices(name, &known)))
}
