//! Reads each section of a scenario, and checks its values against their ranges and against each other.

use std::collections::HashSet;

use super::entry::{Entry, Of, choices};
use super::schema::LOADS;
use super::shapes::{crack_shape, shape};
use super::spec::*;
use super::table::disorder;
use crate::Result;
use crate::element::ElementKind;
use crate::formula::Formula;
use crate::material::ModelKind;

const MAX_CELLS: usize = 1_000_000_000_000;
const MAX_FRAMES: usize = 100_000;
const MAX_SAMPLES: usize = 1_000_000_000;
const MAX_RINGS: usize = 100;

pub fn spec(root: &Entry) -> Result<Spec> {
    let model = model(&root.get("model"))?;
    let dim = model.dim();
    let analysis = analysis(&root.get("analysis"))?;
    let loads = root.get("loads").list(|entry| load(entry, dim))?;
    let is_explicit = matches!(analysis, Analysis::Explicit(_));
    let needs_mass = is_explicit
        || loads
            .iter()
            .any(|load| matches!(load.kind, LoadKind::Gravity(_)));
    let materials = root
        .get("materials")
        .list(|entry| material(entry, dim, needs_mass))?;
    root.get("materials").require(
        !materials.is_empty(),
        "a scenario needs at least one material",
    )?;
    for sections in [&["voids", "cracks"][..], &["supports"], &["probes"]] {
        unique_names(root, sections)?;
    }
    for key in ["initial", "absorbing"]
        .into_iter()
        .filter(|key| !is_explicit && root.get(key).exists())
    {
        root.get(key).warn("has no effect in a static analysis");
    }
    let body = root.get("body").optional(|e| shape(e, dim))?;
    let voids = root.get("voids").list(|e| void(e, dim))?;
    let source = mesh_source(&root.get("mesh"), model)?;
    let cracks = root
        .get("cracks")
        .list(|entry| crack(entry, dim, &source))?;
    let mut features: Vec<&str> = voids
        .iter()
        .map(|v| &*v.name)
        .chain(cracks.iter().map(|c| &*c.name))
        .collect();
    features.extend(body.as_ref().map(|_| "outer"));
    let refine = root
        .get("mesh")
        .get("refine")
        .list(|entry| refine(entry, &features))?;
    let order = root
        .get("mesh")
        .get("order")
        .optional(|order| order.count(1, 2))?;
    let initial = |key| {
        root.get("initial")
            .get(key)
            .or(Vec::new(), |e| e.vector(dim, |e| e.formula(Of::Space)))
    };
    Ok(Spec {
        title: root
            .get("title")
            .or(&*root.reader.document.name, Entry::text)?
            .into(),
        model,
        mesh: MeshSpec {
            source,
            order,
            refine,
        },
        materials,
        body,
        voids,
        cracks,
        supports: root.get("supports").list(|entry| support(entry, dim))?,
        loads,
        absorbing: root
            .get("absorbing")
            .list(|entry| placed_region(entry, dim))?,
        initial: Initial {
            displacement: initial("displacement")?,
            velocity: initial("velocity")?,
        },
        analysis,
        fracture: fracture(&root.get("fracture"))?,
        probes: root.get("probes").list(|entry| probe(entry, dim))?,
        output: output(&root.get("output"))?,
        warnings: root.reader.warnings.take(),
    })
}

fn unique_names(root: &Entry, sections: &[&str]) -> Result<()> {
    let mut seen = HashSet::new();
    for section in sections {
        for entry in root
            .get(section)
            .items()?
            .iter()
            .map(|item| item.get("name"))
            .filter(Entry::exists)
        {
            let message = format!(
                "{} names two of the {}",
                entry.value,
                sections.join(" and ")
            );
            entry
                .require(seen.insert(entry.name()?), message)
                .map_err(|error| error.help("rename one of them"))?;
        }
    }
    Ok(())
}

fn model(entry: &Entry) -> Result<ModelKind> {
    let area = entry.get("area").or(1.0, Entry::positive)?;
    let thickness = entry.get("thickness").or(1.0, Entry::positive)?;
    let model = entry.get("kind").keyword(&[
        ("bar", ModelKind::Bar { area }),
        ("plane_stress", ModelKind::PlaneStress { thickness }),
        ("plane_strain", ModelKind::PlaneStrain { thickness }),
        ("axisymmetric", ModelKind::Axisymmetric),
        ("solid", ModelKind::Solid),
    ])?;
    if model.dim() != 1 {
        entry.get("area").forbid("only a bar has an area")?;
    }
    if !matches!(
        model,
        ModelKind::PlaneStress { .. } | ModelKind::PlaneStrain { .. }
    ) {
        entry
            .get("thickness")
            .forbid("only a plane model has a thickness")?;
    }
    Ok(model)
}

fn mesh_source(entry: &Entry, model: ModelKind) -> Result<MeshSource> {
    let dim = model.dim();
    let (kind, entry) = entry.one_of(&["grid", "conforming", "file"])?;
    if kind == "file" {
        let scale = entry.get("scale").or(1.0, Entry::positive)?;
        return Ok(MeshSource::File {
            path: entry.get("path").file()?,
            scale,
        });
    }
    entry.require(
        kind == "grid" || dim == 2,
        format!("makes triangles, but the model is {dim}D"),
    )?;
    let (min, max) = entry.corners(dim)?;
    let radial = model != ModelKind::Axisymmetric || min.x >= 0.0;
    entry.get("min").require(
        radial,
        "x is the radius of an axisymmetric model, and cannot be negative",
    )?;
    if kind == "conforming" {
        return Ok(MeshSource::Conforming {
            min,
            max,
            size: entry.get("size").positive()?,
        });
    }
    let element = entry
        .get("element")
        .keyword(&ElementKind::ALL.map(|kind| (kind.name(), kind)))?;
    if element.dim() != dim {
        let fitting: Vec<_> = ElementKind::ALL
            .iter()
            .filter(|kind| kind.dim() == dim)
            .map(|kind| kind.name())
            .collect();
        let message = format!(
            "{} is {}D, but the model is {dim}D",
            element.name(),
            element.dim()
        );
        return Err(entry
            .get("element")
            .error(message)
            .help(format!("choose from {}", fitting.join(", "))));
    }
    let (measure, entry) = entry.one_of(&["size", "cells"])?;
    let cells = if measure == "cells" {
        entry.each_axis(dim, 1, |count| count.count(1, MAX_CELLS))?
    } else {
        let size = entry.each_axis(dim, 1.0, Entry::positive)?;
        [0, 1, 2].map(|axis| (((max[axis] - min[axis]) / size[axis]).round() as usize).max(1))
    };
    if cells.iter().map(|&count| count as f64).product::<f64>() > MAX_CELLS as f64 {
        let error = entry.error(format!(
            "the grid has more than the limit of {MAX_CELLS:e} cells, and fits no memory"
        ));
        return Err(error.help("use larger elements, and check the units"));
    }
    Ok(MeshSource::Grid {
        min,
        max,
        cells,
        element,
    })
}

fn refine(entry: &Entry, features: &[&str]) -> Result<Refine> {
    let near = entry.get("near").name()?;
    if !features.contains(&&*near) {
        return Err(entry
            .get("near")
            .error(format!("{near:?} is no crack or void"))
            .help(choices(&near, features)));
    }
    Ok(Refine {
        near,
        size: entry.get("size").positive()?,
        radius: entry.get("radius").optional(Entry::non_negative)?,
    })
}

fn region(entry: &Entry, dim: usize) -> Result<Region> {
    let region = Region {
        on: entry
            .get("on")
            .or(Vec::new(), |on| on.one_or_more(Entry::name))?,
        condition: entry
            .get("where")
            .optional(|condition| condition.formula(Of::Space))?,
        at: entry.get("at").optional(|at| at.point(dim))?,
    };
    if !region.on.is_empty() || region.condition.is_some() {
        entry.get("at").forbid("at excludes on and where")?;
    }
    Ok(region)
}

/// A region that cannot be left out.
fn placed_region(entry: &Entry, dim: usize) -> Result<Region> {
    let placed = ["on", "where", "at"]
        .iter()
        .any(|key| entry.get(key).exists());
    entry
        .require(placed, "has no region")
        .map_err(|error| error.help("say where it acts with on, where or at"))?;
    region(entry, dim)
}

fn material(entry: &Entry, dim: usize, needs_mass: bool) -> Result<Material> {
    let poisson =
        |entry: &Entry| entry.number_in("above -1 and below 0.5", |nu| nu > -1.0 && nu < 0.5);
    let density = entry.get("density");
    density.require(
        density.exists() || !needs_mass,
        "this key is missing; dynamics and gravity need a density",
    )?;
    Ok(Material {
        young: entry.get("young").positive()?,
        poisson: if dim == 1 {
            entry.get("poisson").or(0.0, poisson)?
        } else {
            poisson(&entry.get("poisson"))?
        },
        density: density.optional(Entry::positive)?,
        region: region(entry, dim)?,
    })
}

fn void(entry: &Entry, dim: usize) -> Result<Void> {
    Ok(Void {
        name: entry.get("name").or(entry.key.clone(), Entry::name)?,
        shape: shape(&entry.get("shape"), dim)?,
    })
}

fn crack(entry: &Entry, dim: usize, mesh: &MeshSource) -> Result<Crack> {
    let method = entry.get("method");
    let symmetric = entry.get("symmetric").or(false, Entry::flag)?;
    let (kind, given) = entry.one_of(&["shape", "groups"])?;
    let meshed = method.or(kind == "groups", |method| {
        method.keyword(&[("xfem", false), ("meshed", true)])
    })?;
    let source = if kind == "groups" {
        method.require(meshed, "a crack given by groups is meshed")?;
        given.require(
            matches!(mesh, MeshSource::File { .. }),
            "only a mesh file has groups",
        )?;
        let upper = given.get("upper").optional(Entry::name)?;
        let lower = given.get("lower").optional(Entry::name)?;
        let lips = upper.iter().chain(&lower).count();
        given.require(
            lips >= 2 - usize::from(symmetric),
            "needs upper and lower, or one of them if it is symmetric",
        )?;
        CrackSource::Groups {
            front: given.get("front").name()?,
            upper,
            lower,
        }
    } else if meshed {
        let follows = matches!(mesh, MeshSource::Conforming { .. });
        method.require(
            follows,
            "a meshed crack needs mesh.conforming, or the groups of a mesh file",
        )?;
        CrackSource::Meshed(crack_shape(&given, dim)?)
    } else {
        CrackSource::Xfem(crack_shape(&given, dim)?)
    };
    let quarter_point = entry.get("quarter_point").or(false, Entry::flag)?;
    entry.get("quarter_point").require(
        meshed || !quarter_point,
        "only a meshed crack has quarter points",
    )?;
    Ok(Crack {
        name: entry.get("name").name()?,
        source,
        quarter_point,
        symmetric,
        rings: rings(&entry.get("rings"))?,
    })
}

fn rings(entry: &Entry) -> Result<Vec<[f64; 2]>> {
    entry.require(
        entry.items()?.len() <= MAX_RINGS,
        format!("has more than the limit of {MAX_RINGS} rings"),
    )?;
    entry.list(|ring| {
        let radii = ring.vector(2, Entry::non_negative)?;
        ring.require(
            radii[0] < radii[1],
            "the inner radius must be less than the outer",
        )
        .map(|()| [radii[0], radii[1]])
    })
}

fn fracture(entry: &Entry) -> Result<Fracture> {
    let distances = entry.get("extrapolation");
    let extrapolation = distances.list(Entry::positive)?;
    distances.require(
        extrapolation.len() <= MAX_RINGS,
        format!("has more than the limit of {MAX_RINGS} distances"),
    )?;
    Ok(Fracture {
        rings: rings(&entry.get("rings"))?,
        extrapolation,
    })
}

fn support(entry: &Entry, dim: usize) -> Result<Support> {
    let mut displacement = [None, None, None];
    for (axis, component) in ["ux", "uy", "uz"]
        .map(|key| entry.get(key))
        .iter()
        .enumerate()
    {
        if axis >= dim {
            component.forbid(&format!("a {dim}D model has no such component"))?;
        }
        displacement[axis] = component.optional(|value| value.formula(Of::SpaceAndTime))?;
    }
    entry.require(
        displacement.iter().any(Option::is_some),
        "holds nothing: give ux, uy or uz",
    )?;
    Ok(Support {
        name: entry.get("name").optional(Entry::name)?,
        region: placed_region(entry, dim)?,
        displacement,
    })
}

fn load(entry: &Entry, dim: usize) -> Result<Load> {
    let (name, given) = entry.one_of(&LOADS)?;
    let vector = || given.vector(dim, |component| component.formula(Of::SpaceAndTime));
    let kind = match name {
        "pressure" => LoadKind::Pressure(given.formula(Of::SpaceAndTime)?),
        "traction" => LoadKind::Traction(vector()?),
        "force" => LoadKind::Force(vector()?),
        _ => LoadKind::Gravity(vector()?),
    };
    let region = if name == "gravity" {
        region(entry, dim)?
    } else {
        placed_region(entry, dim)?
    };
    entry.get("at").require(
        name == "force" || region.at.is_none(),
        "only a force can act at a point",
    )?;
    let amplitude = entry
        .get("amplitude")
        .or(Amplitude::Formula(Formula::constant(1.0)), amplitude)?;
    Ok(Load {
        name: entry.get("name").optional(Entry::name)?,
        region,
        kind,
        amplitude,
    })
}

fn amplitude(entry: &Entry) -> Result<Amplitude> {
    if !entry.value.is_object() {
        return Ok(Amplitude::Formula(entry.formula(Of::Time)?));
    }
    let (kind, entry) = entry.one_of(&["table", "file"])?;
    if kind == "file" {
        let rows = super::Table::read(&entry.file()?).and_then(|table| table.series(None));
        return rows
            .map(Amplitude::Table)
            .map_err(|error| error.under(&entry.key));
    }
    let rows = entry.list(|row| row.vector(2, Entry::number).map(|row| [row[0], row[1]]))?;
    entry.require(!rows.is_empty(), "the table has no rows")?;
    match disorder(&rows) {
        Some((row, message)) => Err(entry.items()?[row].error(message)),
        None => Ok(Amplitude::Table(rows)),
    }
}

fn analysis(entry: &Entry) -> Result<Analysis> {
    let (kind, entry) = entry.one_of(&["explicit", "static"])?;
    if kind == "static" {
        let times = entry
            .get("times")
            .or(vec![1.0], |times| times.one_or_more(Entry::number))?;
        entry.get("times").require(
            times.is_sorted_by(|a, b| a < b),
            "the times are out of order: they must increase",
        )?;
        return Ok(Analysis::Static { times });
    }
    if entry.get("time_step").exists() {
        entry
            .get("safety")
            .forbid("safety and time_step exclude each other")?;
    }
    let stiffness = [
        ("proportional", Stiffness::Proportional),
        ("exact", Stiffness::Exact),
    ];
    let lumping = [("equal", Lumping::Equal), ("row_sum", Lumping::RowSum)];
    Ok(Analysis::Explicit(Explicit {
        end_time: entry.get("end_time").positive()?,
        safety: entry.get("safety").or(0.9, |e| {
            e.number_in("above 0 and at most 1", |s| s > 0.0 && s <= 1.0)
        })?,
        time_step: entry.get("time_step").optional(Entry::positive)?,
        stiffness: entry
            .get("stiffness")
            .or(Stiffness::Proportional, |e| e.keyword(&stiffness))?,
        lumping: entry
            .get("lumping")
            .or(Lumping::Equal, |e| e.keyword(&lumping))?,
        damping: entry.get("damping").or(0.0, Entry::non_negative)?,
        checkpoint_seconds: entry
            .get("checkpoint_seconds")
            .or(300.0, Entry::non_negative)?,
    }))
}

fn probe(entry: &Entry, dim: usize) -> Result<Probe> {
    let field =
        |field: &Entry| field.keyword(&[("displacement", 0), ("velocity", 1), ("stress", 2)]);
    let fields = entry
        .get("fields")
        .or(vec![0], |fields| fields.one_or_more(field))?;
    let [displacement, velocity, stress] = [0, 1, 2].map(|field| fields.contains(&field));
    let side = entry
        .get("side")
        .optional(|side| side.keyword(&[("+", 1.0), ("-", -1.0)]))?;
    Ok(Probe {
        name: entry.get("name").name()?,
        at: entry.get("at").point(dim)?,
        side,
        displacement,
        velocity,
        stress,
    })
}

fn output(entry: &Entry) -> Result<Output> {
    Ok(Output {
        frames: entry
            .get("frames")
            .or(20, |frames| frames.count(0, MAX_FRAMES))?,
        samples: entry
            .get("samples")
            .or(2000, |samples| samples.count(2, MAX_SAMPLES))?,
        plots: entry.get("plots").or(true, Entry::flag)?,
        peak_stress: entry.get("peak_stress").or(false, Entry::flag)?,
    })
}
