//! `cracks` and `fracture`.

use std::f64::consts::TAU;

use super::growth::{contact, growth};
use super::outline::outline;
use super::shapes::{ends, level_set, needs_dimension};
use crate::geometry::CrackShape;
use crate::scenario::schema::CRACK_SHAPES;
use crate::scenario::spec::{Analysis, Crack, CrackSource, Fracture, MeshSource};
use crate::scenario::syntax::Entry;
use crate::util::text::short;
use crate::{Point, Result};

const MAX_RINGS: usize = 100;
/// The two ends of an arc may differ in radius by this share: enough for coordinates typed to four digits.
const RADIUS_MISMATCH: f64 = 1e-3;
/// The cosine between an ellipse's axis and its normal that still counts as a right angle: about half a degree.
const RIGHT_ANGLE_COSINE: f64 = 1e-2;

pub fn crack(entry: &Entry, dim: usize, mesh: &MeshSource, analysis: &Analysis) -> Result<Crack> {
    let symmetric = entry.get("symmetric").or(false, Entry::flag)?;
    let (kind, given) = entry.one_of(&["shape", "groups"])?;
    let has_groups = kind == "groups";
    let method = entry.get("method");
    let methods = [("xfem", false), ("meshed", true)];
    let meshed = method.or(has_groups, |method| method.keyword(&methods))?;

    let source = if has_groups {
        method.require(meshed, "a crack given by groups is meshed")?;
        groups(&given, mesh, symmetric)?
    } else if meshed {
        let mesh_follows = matches!(mesh, MeshSource::Conforming { .. });
        method.require(
            mesh_follows,
            "a meshed crack needs mesh.conforming, or the groups of a mesh file",
        )?;
        CrackSource::Meshed(crack_shape(&given, dim)?)
    } else {
        CrackSource::Xfem(crack_shape(&given, dim)?)
    };

    let quarter_point = entry.get("quarter_point").or(false, Entry::flag)?;
    if quarter_point && !meshed {
        return Err(entry
            .get("quarter_point")
            .error("only a meshed crack has quarter points"));
    }
    let growth = growth(&entry.get("growth"), analysis)?;
    Ok(Crack {
        name: entry.get("name").name()?,
        source,
        quarter_point,
        symmetric,
        rings: rings(&entry.get("rings"))?,
        contact: contact(&entry.get("contact"), analysis, growth.is_some())?,
        growth,
    })
}

fn groups(entry: &Entry, mesh: &MeshSource, symmetric: bool) -> Result<CrackSource> {
    let is_file = matches!(mesh, MeshSource::File { .. });
    entry.require(is_file, "only a mesh file has groups")?;
    let upper = entry.get("upper").optional(Entry::name)?;
    let lower = entry.get("lower").optional(Entry::name)?;
    let has_lips = if symmetric {
        upper.is_some() || lower.is_some()
    } else {
        upper.is_some() && lower.is_some()
    };
    entry.require(
        has_lips,
        "needs upper and lower, or one of them if it is symmetric",
    )?;
    let front = entry.get("front").name()?;
    Ok(CrackSource::Groups {
        front,
        upper,
        lower,
    })
}

fn crack_shape(entry: &Entry, dim: usize) -> Result<CrackShape> {
    let (kind, entry) = entry.one_of(&CRACK_SHAPES)?;
    match kind {
        "segment" | "polyline" | "arc" => needs_dimension(&entry, 2, dim)?,
        "disc" | "ellipse" => needs_dimension(&entry, 3, dim)?,
        _ if dim == 1 => {
            let reason = "a bar can have an interface, but no crack front";
            entry.get("tangent").forbid(reason)?;
        }
        _ => {}
    }
    Ok(match kind {
        "segment" => CrackShape::Polyline {
            points: ends(&entry, dim)?.into(),
        },
        "polyline" => CrackShape::Polyline {
            points: outline(&entry.get("points"), false)?,
        },
        "arc" => arc(&entry)?,
        "disc" => disc(&entry)?,
        "ellipse" => ellipse(&entry)?,
        _ => CrackShape::LevelSets {
            normal: level_set(&entry.get("normal"))?,
            tangent: entry.get("tangent").optional(level_set)?,
        },
    })
}

fn arc(entry: &Entry) -> Result<CrackShape> {
    let center = entry.get("center").point(2)?;
    let [from, to] = ends(entry, 2)?.map(|end| end - center);
    let radius = from.norm();
    if (to.norm() - radius).abs() > RADIUS_MISMATCH * radius {
        let message = format!(
            "is {} from the centre, but from is {}",
            short(to.norm()),
            short(radius)
        );
        return Err(entry.get("to").error(message));
    }
    let start = from.y.atan2(from.x);
    let sweep = (to.y.atan2(to.x) - start).rem_euclid(TAU);
    if sweep <= 0.0 || sweep >= TAU {
        return Err(entry.get("to").error("lies in the same direction as from"));
    }
    Ok(CrackShape::Arc {
        center,
        radius,
        start,
        sweep,
    })
}

fn disc(entry: &Entry) -> Result<CrackShape> {
    let center = entry.get("center").point(3)?;
    let normal = entry.get("normal").direction(3)?;
    let radius = entry.get("radius").positive()?;
    let any_axis = Point::ith(normal.iamin(), 1.0);
    Ok(CrackShape::Ellipse {
        center,
        normal,
        major_axis: in_plane(any_axis, normal),
        radii: [radius; 2],
    })
}

fn ellipse(entry: &Entry) -> Result<CrackShape> {
    let center = entry.get("center").point(3)?;
    let normal = entry.get("normal").direction(3)?;
    let axis = entry.get("major_axis").direction(3)?;
    let radii = entry.get("radii").pair(Entry::positive)?;
    if axis.dot(&normal).abs() >= RIGHT_ANGLE_COSINE {
        return Err(entry
            .get("major_axis")
            .error("must be at right angles to the normal"));
    }
    Ok(CrackShape::Ellipse {
        center,
        normal,
        major_axis: in_plane(axis, normal),
        radii,
    })
}

/// The unit vector along a direction's projection on a plane.
fn in_plane(direction: Point, normal: Point) -> Point {
    (direction - normal * direction.dot(&normal)).normalize()
}

pub fn fracture(entry: &Entry) -> Result<Fracture> {
    let distances = entry.get("extrapolation");
    let extrapolation = distances.list(Entry::positive)?;
    if extrapolation.len() > MAX_RINGS {
        return Err(distances.error(format!("has more than the limit of {MAX_RINGS} distances")));
    }
    Ok(Fracture {
        rings: rings(&entry.get("rings"))?,
        extrapolation,
    })
}

fn rings(entry: &Entry) -> Result<Vec<[f64; 2]>> {
    if entry.items()?.len() > MAX_RINGS {
        return Err(entry.error(format!("has more than the limit of {MAX_RINGS} rings")));
    }
    entry.list(ring)
}

fn ring(entry: &Entry) -> Result<[f64; 2]> {
    let [inner, outer] = entry.pair(Entry::non_negative)?;
    entry.require(
        inner < outer,
        "the inner radius must be less than the outer",
    )?;
    Ok([inner, outer])
}
