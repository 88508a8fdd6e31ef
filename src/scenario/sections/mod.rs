//! Reads each section of a scenario, and checks its values against their ranges and against each other.
//!
//! A new key goes into `schema.rs`, into its struct in `spec.rs`, and into its section's file here.

mod accuracy;
mod analysis;
mod conditions;
mod cracks;
mod growth;
mod impact;
mod materials;
mod mesh;
mod outline;
mod output;
mod region;
mod shapes;

use std::collections::HashSet;

use super::spec::{Analysis, Load, LoadKind, Spec};
use super::syntax::Entry;
use crate::Result;

pub fn spec(root: &Entry) -> Result<Spec> {
    // The model, the analysis and the loads decide what the other sections need.
    let model = materials::model(&root.get("model"))?;
    let dim = model.dim();
    let analysis = analysis::analysis(&root.get("analysis"))?;
    let loads = root
        .get("loads")
        .list(|entry| conditions::load(entry, dim))?;
    let is_static = matches!(analysis, Analysis::Static { .. });
    let is_gravity = |load: &Load| matches!(load.kind, LoadKind::Gravity(_));
    let needs_mass = !is_static || loads.iter().any(is_gravity);
    let materials = materials::materials(&root.get("materials"), dim, needs_mass)?;

    check_unique_names(root, &["voids", "cracks"])?;
    check_unique_names(root, &["supports"])?;
    check_unique_names(root, &["probes", "rigid_bodies"])?;
    check_unused(root, &analysis)?;
    let temperature = materials::temperature(&root.get("temperature"), &materials, &analysis)?;

    // The geometry, and the mesh, which may be refined near any named part of it.
    let body = root
        .get("body")
        .optional(|entry| shapes::shape(entry, dim))?;
    let voids = root.get("voids").list(|entry| shapes::void(entry, dim))?;
    let source = mesh::source(&root.get("mesh"), model, body.is_some())?;
    let cracks = root
        .get("cracks")
        .list(|entry| cracks::crack(entry, dim, &source, &analysis))?;
    let mut features: Vec<&str> = voids.iter().map(|void| void.name.as_str()).collect();
    features.extend(cracks.iter().map(|crack| crack.name.as_str()));
    if body.is_some() {
        features.push("outer");
    }
    let mesh = mesh::mesh(&root.get("mesh"), source, &features)?;

    // The results, and how accurate they must be.
    let probes = root.get("probes").list(|entry| output::probe(entry, dim))?;
    let output = output::output(&root.get("output"))?;
    let rigid_bodies = root
        .get("rigid_bodies")
        .list(|entry| impact::rigid_body(entry, model))?;
    let mut error_names = accuracy::error_names(&analysis, &probes, &cracks, &output);
    error_names.extend(accuracy::rigid_error_names(&rigid_bodies));
    error_names.extend(growth::error_names(&analysis, &cracks));
    let accuracy = accuracy::accuracy(root, &mesh.source, &error_names)?;

    let file_name = root.reader.document.name.as_str();
    let spec = Spec {
        title: root.get("title").or(file_name, Entry::text)?.into(),
        model,
        mesh,
        materials,
        body,
        voids,
        cracks,
        supports: root
            .get("supports")
            .list(|entry| conditions::support(entry, dim))?,
        loads,
        absorbing: root
            .get("absorbing")
            .list(|entry| region::required_region(entry, dim))?,
        initial: conditions::initial(&root.get("initial"), dim)?,
        temperature,
        analysis,
        fracture: cracks::fracture(&root.get("fracture"))?,
        probes,
        output,
        accuracy,
        rigid_bodies,
        warnings: root.reader.warnings.take(),
    };
    growth::check_companions(root, &spec)?;
    impact::check_companions(root, &spec)?;
    Ok(spec)
}

/// Warns of the sections that an analysis has no use for, and refuses one that it would get wrong.
fn check_unused(root: &Entry, analysis: &Analysis) -> Result<()> {
    let (keys, warning): (&[&str], _) = match analysis {
        Analysis::Explicit(_) => return Ok(()),
        Analysis::Static { .. } => (
            &["initial", "absorbing"],
            "has no effect in a static analysis",
        ),
        Analysis::Modal(modal) => {
            let absorbing = root.get("absorbing");
            if !absorbing.items()?.is_empty() {
                let cause = "dashpots couple the modes, so a modal analysis cannot have them";
                return Err(absorbing
                    .error(cause)
                    .help("use `analysis.explicit`, or `damping_ratio`"));
            }
            if modal.end_time.is_some() {
                return Ok(());
            }
            (
                &["initial"],
                "has no effect without analysis.modal.end_time",
            )
        }
    };
    for key in keys.iter().filter(|key| root.get(key).exists()) {
        root.get(key).warn(warning);
    }
    Ok(())
}

/// Refuses a name that two items of these lists have.
fn check_unique_names(root: &Entry, sections: &[&str]) -> Result<()> {
    let mut seen = HashSet::new();
    for section in sections {
        for item in root.get(section).items()? {
            let name = item.get("name");
            if name.exists() && !seen.insert(name.name()?) {
                let message = format!("{} names two of the {}", name.value, sections.join(" and "));
                return Err(name.error(message).help("rename one of them"));
            }
        }
    }
    Ok(())
}
