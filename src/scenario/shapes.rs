//! Reads the shapes of bodies, voids and cracks.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::entry::{Entry, Of};
use super::schema::{CRACK_SHAPES, SHAPES};
use crate::formula::Formula;
use crate::geometry::{CrackShape, Polyhedron, Shape, Voxels};
use crate::util::text::short;
use crate::{Point, Result};

const MAX_COPIES: usize = 10_000_000;
const MAX_POINTS: usize = 20_000;

pub fn shape(entry: &Entry, dim: usize) -> Result<Shape> {
    let (kind, e) = entry.one_of(&SHAPES)?;
    match kind {
        "circle" | "ellipse" | "polygon" => needs_dimension(&e, 2, dim)?,
        "sphere" | "ellipsoid" | "cylinder" | "torus" | "stl" => needs_dimension(&e, 3, dim)?,
        _ => {}
    }
    let point = |key| e.get(key).point(dim);
    let length = |key| e.get(key).positive();
    let parts = || e.one_or_more(|part| shape(part, dim));
    Ok(match kind {
        "box" => {
            let (mut min, mut max) = e.corners(dim)?;
            for axis in dim..3 {
                min[axis] = f64::NEG_INFINITY;
                max[axis] = f64::INFINITY;
            }
            Shape::Box { min, max }
        }
        "circle" | "sphere" => Shape::Ball {
            center: point("center")?,
            radius: length("radius")?,
        },
        "ellipse" | "ellipsoid" => Shape::Ellipsoid {
            center: point("center")?,
            radii: e
                .get("radii")
                .each_axis(dim, f64::INFINITY, Entry::positive)?
                .into(),
            angle: e.get("angle").or(0.0, Entry::number)?,
        },
        "polygon" => Shape::Polygon {
            points: path(&e.get("points"), true)?,
        },
        "cylinder" => ends(&e, dim).and_then(|[from, to]| {
            Ok(Shape::Cylinder {
                from,
                to,
                radius: length("radius")?,
            })
        })?,
        "torus" => Shape::Torus {
            center: point("center")?,
            axis: e.get("axis").direction(dim)?,
            major: length("major")?,
            minor: length("minor")?,
        },
        "half_space" => Shape::HalfSpace {
            point: point("point")?,
            normal: e.get("normal").direction(dim)?,
        },
        "level_set" => Shape::LevelSet(level_set(&e)?),
        "stl" => stl(&e)?,
        "voxels" => voxels(&e, dim)?,
        "union" => Shape::Union(parts()?),
        "intersection" => Shape::Intersection(parts()?),
        "difference" => Shape::Difference(parts()?),
        _ => array(&e, dim)?,
    })
}

fn needs_dimension(entry: &Entry, needed: usize, dim: usize) -> Result<()> {
    entry.require(
        needed == dim,
        format!("this shape is {needed}D, but the model is {dim}D"),
    )
}

fn level_set(entry: &Entry) -> Result<Formula> {
    let formula = entry.formula(Of::Space)?;
    entry
        .require(formula.uses_space(), "a level set must depend on x, y or z")
        .map(|()| formula)
}

fn ends(entry: &Entry, dim: usize) -> Result<[Point; 2]> {
    let from = entry.get("from").point(dim)?;
    let to = entry.get("to").point(dim)?;
    entry
        .get("to")
        .require(from != to, "is the same point as from")
        .map(|()| [from, to])
}

fn stl(entry: &Entry) -> Result<Shape> {
    let path = entry.get("path");
    let scale = entry.get("scale").or(1.0, Entry::positive)?;
    let surface = Polyhedron::read(
        &path.file()?,
        scale,
        &mut entry.reader.warnings.borrow_mut(),
    );
    Ok(Shape::Stl(Arc::new(
        surface.map_err(|error| error.under(path.key))?,
    )))
}

fn voxels(entry: &Entry, dim: usize) -> Result<Shape> {
    let origin = entry
        .get("origin")
        .or(Point::zeros(), |origin| origin.point(dim))?;
    let spacing = entry
        .get("spacing")
        .each_axis(dim, 1.0, Entry::positive)?
        .into();
    let path = entry.get("path");
    let threshold = entry.get("threshold").optional(Entry::number)?;
    let image = Voxels::read(&path.file()?, origin, spacing, threshold);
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
    let few = copies(&array) <= MAX_COPIES as f64;
    entry
        .get("count")
        .require(
            few,
            format!("the array has more than the limit of {MAX_COPIES} copies"),
        )
        .map(|()| array)
}

fn copies(shape: &Shape) -> f64 {
    match shape {
        Shape::Array { shape, count, .. } => count
            .iter()
            .fold(copies(shape), |product, &n| product * n as f64),
        Shape::Union(parts) | Shape::Intersection(parts) | Shape::Difference(parts) => {
            parts.iter().map(copies).sum()
        }
        _ => 1.0,
    }
}

/// The corners of a polygon or a polyline, without repeats.
fn path(entry: &Entry, closed: bool) -> Result<Vec<Point>> {
    let mut points = entry.list(|point| point.point(2))?;
    points.dedup();
    if closed && points.first() == points.last() {
        points.pop();
    }
    let count = points.len();
    let least = if closed { 3 } else { 2 };
    entry.require(
        count >= least,
        format!("needs at least {least} different points"),
    )?;
    entry.require(
        count <= MAX_POINTS,
        format!("has more than the limit of {MAX_POINTS} points"),
    )?;
    let sides = count - usize::from(!closed);
    let side = |i: usize| [points[i], points[(i + 1) % count]];
    for (i, j) in (0..sides).flat_map(|i| (i + 1..sides).map(move |j| (i, j))) {
        let a = side(i);
        let b = side(j);
        let adjacent = j == i + 1 || (i == 0 && b[1] == a[0] && j + 1 == sides);
        let folds =
            || turn(a, a[0] + b[1] - b[0]) == 0.0 && (a[1] - a[0]).dot(&(b[1] - b[0])) < 0.0;
        if if adjacent { folds() } else { meet(a, b) } {
            let error = entry.error(format!(
                "the outline crosses itself: its sides {i} and {j} meet"
            ));
            return Err(error.help("list the points in order along it"));
        }
    }
    Ok(points)
}

/// Positive if a point lies to the left of a segment.
fn turn([from, to]: [Point; 2], point: Point) -> f64 {
    (to - from).xy().perp(&(point - from).xy())
}

fn meet(a: [Point; 2], b: [Point; 2]) -> bool {
    let overlap = |k: usize| {
        a[0][k].min(a[1][k]) <= b[0][k].max(b[1][k]) && b[0][k].min(b[1][k]) <= a[0][k].max(a[1][k])
    };
    overlap(0)
        && overlap(1)
        && turn(a, b[0]) * turn(a, b[1]) <= 0.0
        && turn(b, a[0]) * turn(b, a[1]) <= 0.0
}

pub fn crack_shape(entry: &Entry, dim: usize) -> Result<CrackShape> {
    let (kind, e) = entry.one_of(&CRACK_SHAPES)?;
    match kind {
        "segment" | "polyline" | "arc" => needs_dimension(&e, 2, dim)?,
        "disc" | "ellipse" => needs_dimension(&e, 3, dim)?,
        _ if dim == 1 => e
            .get("tangent")
            .forbid("a bar can have an interface, but no crack front")?,
        _ => {}
    }
    Ok(match kind {
        "segment" => CrackShape::Polyline {
            points: ends(&e, dim)?.into(),
        },
        "polyline" => CrackShape::Polyline {
            points: path(&e.get("points"), false)?,
        },
        "arc" => arc(&e)?,
        "disc" | "ellipse" => flat_crack(&e, kind == "disc")?,
        _ => CrackShape::LevelSets {
            normal: level_set(&e.get("normal"))?,
            tangent: e.get("tangent").optional(level_set)?,
        },
    })
}

fn arc(entry: &Entry) -> Result<CrackShape> {
    let center = entry.get("center").point(2)?;
    let [from, to] = ends(entry, 2)?.map(|end| end - center);
    let radius = from.norm();
    let start = from.y.atan2(from.x);
    let message = format!(
        "is {} from the centre, but from is {}",
        short(to.norm()),
        short(radius)
    );
    entry
        .get("to")
        .require((to.norm() - radius).abs() <= 1e-3 * radius, message)?;
    let sweep = (to.y.atan2(to.x) - start).rem_euclid(TAU);
    entry.get("to").require(
        sweep > 0.0 && sweep < TAU,
        "lies in the same direction as from",
    )?;
    Ok(CrackShape::Arc {
        center,
        radius,
        start,
        sweep,
    })
}

fn flat_crack(entry: &Entry, round: bool) -> Result<CrackShape> {
    let center = entry.get("center").point(3)?;
    let normal = entry.get("normal").direction(3)?;
    let (axis, radii) = if round {
        (
            Point::ith(normal.iamin(), 1.0),
            [entry.get("radius").positive()?; 2],
        )
    } else {
        let axis = entry.get("major_axis").direction(3)?;
        let radii = entry.get("radii").vector(2, Entry::positive)?;
        entry.get("major_axis").require(
            axis.dot(&normal).abs() < 1e-2,
            "must be at right angles to the normal",
        )?;
        (axis, [radii[0], radii[1]])
    };
    Ok(CrackShape::Ellipse {
        center,
        normal,
        major_axis: (axis - normal * axis.dot(&normal)).normalize(),
        radii,
    })
}
