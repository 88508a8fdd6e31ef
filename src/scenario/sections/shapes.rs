//! `body` and `voids`, and the shapes that they are made of.

use std::path::Path;
use std::sync::Arc;

use super::outline::outline;
use crate::formula::Formula;
use crate::geometry::{Inside, Polyhedron, Scan, Shape, Voxels, read_step};
use crate::scenario::schema::SHAPES;
use crate::scenario::spec::Void;
use crate::scenario::syntax::{Entry, Of};
use crate::{Point, Result};

const MAX_COPIES: usize = 10_000_000;
const MAX_CHANNEL: usize = u16::MAX as usize;

pub fn void(entry: &Entry, dim: usize) -> Result<Void> {
    Ok(Void {
        name: entry.get("name").or(entry.key.clone(), Entry::name)?,
        shape: shape(&entry.get("shape"), dim)?,
    })
}

pub fn shape(entry: &Entry, dim: usize) -> Result<Shape> {
    let (kind, entry) = entry.one_of(&SHAPES)?;
    match kind {
        "circle" | "ellipse" | "polygon" => needs_dimension(&entry, 2, dim)?,
        "sphere" | "ellipsoid" | "cylinder" | "torus" | "stl" | "step" => {
            needs_dimension(&entry, 3, dim)?
        }
        _ => {}
    }
    let point = |key| entry.get(key).point(dim);
    let length = |key| entry.get(key).positive();
    let parts = || entry.one_or_more(|part| shape(part, dim));
    Ok(match kind {
        "box" => aligned_box(&entry, dim)?,
        "circle" | "sphere" => Shape::Ball {
            center: point("center")?,
            radius: length("radius")?,
        },
        "ellipse" | "ellipsoid" => ellipsoid(&entry, dim)?,
        "polygon" => Shape::Polygon {
            points: outline(&entry.get("points"), true)?,
        },
        "cylinder" => {
            let [from, to] = ends(&entry, dim)?;
            let radius = length("radius")?;
            Shape::Cylinder { from, to, radius }
        }
        "torus" => Shape::Torus {
            center: point("center")?,
            axis: entry.get("axis").direction(dim)?,
            major: length("major")?,
            minor: length("minor")?,
        },
        "half_space" => Shape::HalfSpace {
            point: point("point")?,
            normal: entry.get("normal").direction(dim)?,
        },
        "level_set" => Shape::LevelSet(level_set(&entry)?),
        "stl" => surface(&entry, Polyhedron::read)?,
        "step" => surface(&entry, read_step)?,
        "voxels" => voxels(&entry, dim)?,
        "union" => Shape::Union(parts()?),
        "intersection" => Shape::Intersection(parts()?),
        "difference" => Shape::Difference(parts()?),
        _ => array(&entry, dim)?,
    })
}

fn aligned_box(entry: &Entry, dim: usize) -> Result<Shape> {
    let (mut min, mut max) = entry.corners(dim)?;
    for axis in dim..3 {
        min[axis] = f64::NEG_INFINITY;
        max[axis] = f64::INFINITY;
    }
    Ok(Shape::Box { min, max })
}

fn ellipsoid(entry: &Entry, dim: usize) -> Result<Shape> {
    let center = entry.get("center").point(dim)?;
    let radii = entry
        .get("radii")
        .each_axis(dim, f64::INFINITY, Entry::positive)?;
    let angle = entry.get("angle").or(0.0, Entry::number)?;
    Ok(Shape::Ellipsoid {
        center,
        radii: radii.into(),
        angle,
    })
}

pub fn needs_dimension(entry: &Entry, needed: usize, dim: usize) -> Result<()> {
    entry.require(
        needed == dim,
        format!("this shape is {needed}D, but the model is {dim}D"),
    )
}

pub fn level_set(entry: &Entry) -> Result<Formula> {
    let formula = entry.formula(Of::Space)?;
    entry.require(formula.uses_space(), "a level set must depend on x, y or z")?;
    Ok(formula)
}

/// The distinct points `from` and `to`.
pub fn ends(entry: &Entry, dim: usize) -> Result<[Point; 2]> {
    let from = entry.get("from").point(dim)?;
    let to = entry.get("to").point(dim)?;
    entry
        .get("to")
        .require(from != to, "is the same point as from")?;
    Ok([from, to])
}

/// A closed surface from a file.
fn surface(
    entry: &Entry,
    read: fn(&Path, f64, &mut Vec<String>) -> Result<Polyhedron>,
) -> Result<Shape> {
    let path = entry.get("path");
    let scale = entry.get("scale").or(1.0, Entry::positive)?;
    let surface = read(
        &path.file()?,
        scale,
        &mut entry.reader.warnings.borrow_mut(),
    );
    Ok(Shape::Stl(Arc::new(
        surface.map_err(|error| error.under(path.key))?,
    )))
}

fn voxels(entry: &Entry, dim: usize) -> Result<Shape> {
    let mut origin = entry
        .get("origin")
        .or(Point::zeros(), |origin| origin.point(dim))?;
    // Along the axes that it lacks, the model lies through the middle of the first voxels, not on their faces.
    origin.as_mut_slice()[dim..].fill(-0.5);
    let spacing = entry
        .get("spacing")
        .each_axis(dim, 1.0, Entry::positive)?
        .into();
    let path = entry.get("path");
    let inside = if entry.get("labels").exists() {
        entry
            .get("threshold")
            .forbid("threshold and labels exclude each other")?;
        Inside::Labels(entry.get("labels").one_or_more(Entry::number)?)
    } else {
        Inside::Above(entry.get("threshold").optional(Entry::number)?)
    };
    let channel = entry
        .get("channel")
        .optional(|channel| channel.count(0, MAX_CHANNEL))?;
    let scan = Scan {
        origin,
        spacing,
        inside,
        channel,
        is_solid: dim == 3,
    };
    let file = path.file_or_folder()?;
    let image = Voxels::read(&file, &scan, &mut entry.reader.warnings.borrow_mut());
    Ok(Shape::Voxels(Arc::new(
        image.map_err(|error| error.under(path.key))?,
    )))
}

fn array(entry: &Entry, dim: usize) -> Result<Shape> {
    let count = entry
        .get("count")
        .each_axis(dim, 1, |count| count.count(1, MAX_COPIES))?;
    let step = Point::from(entry.get("step").each_axis(dim, 0.0, Entry::number)?);
    let apart = (0..dim).all(|axis| count[axis] == 1 || step[axis] != 0.0);
    entry
        .get("step")
        .require(apart, "is 0 along an axis that has several copies")?;
    let array = Shape::Array {
        shape: Box::new(shape(&entry.get("shape"), dim)?),
        step,
        count,
    };
    if copies(&array) > MAX_COPIES as f64 {
        let message = format!("the array has more than the limit of {MAX_COPIES} copies");
        return Err(entry.get("count").error(message));
    }
    Ok(array)
}

/// The number of simple shapes, with every array written out.
fn copies(shape: &Shape) -> f64 {
    match shape {
        Shape::Array { shape, count, .. } => {
            copies(shape) * count.iter().map(|&n| n as f64).product::<f64>()
        }
        Shape::Union(parts) | Shape::Intersection(parts) | Shape::Difference(parts) => {
            parts.iter().map(copies).sum()
        }
        _ => 1.0,
    }
}
