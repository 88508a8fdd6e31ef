//! Triangles that show a rigid body near the part, from its level set on a lattice.

use rayon::prelude::*;

use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{Bounds, Shape};
use crate::output::plot::simplices::simplices;

/// The boxes along each side of the lattice of one body alone, in a plane and in a solid.
const BOXES: [f64; 2] = [48.0, 20.0];

/// A body is shown out to this share of the part's diagonal around the part; but whole, if its own is under so many times that.
const SURROUNDINGS: f64 = 0.15;
const SHOWN_WHOLE: f64 = 1.5;

/// The lattice reaches this share beyond a body, so that the body's faces lie within it.
const MARGIN: f64 = 0.03;

/// A point of the lattice, with the level set there.
type Sample = (Point, f64);

fn window(shape: &Shape, part: &Bounds, travel: &Point, dim: usize) -> Bounds {
    let flat = |bounds: Bounds| {
        let within = |x: Point| Point::from_fn(|axis, _| if axis < dim { x[axis] } else { 0.0 });
        Bounds {
            min: within(bounds.min),
            max: within(bounds.max),
        }
    };
    let own = flat(shape.bounds());
    let diagonal = 2.0 * part.half().norm();
    let whole = own.grown(MARGIN * own.half().min().max(own.half().norm() / 2.0).min(diagonal));
    if 2.0 * own.half().norm() < SHOWN_WHOLE * diagonal {
        return flat(whole);
    }
    flat(
        part.union(&part.shifted(&-travel))
            .grown(SURROUNDINGS * diagonal)
            .intersection(&whole),
    )
}

/// The surface of a solid body, or the area of a plane one, as it lies at the start. It moves by `travel` in the run,
/// and is one of `count` bodies.
pub fn obstacle(
    shape: &Shape,
    part: &Bounds,
    travel: &Point,
    dim: usize,
    count: usize,
) -> Vec<[Point; 3]> {
    let window = window(shape, part, travel, dim);
    if window.half().min() < 0.0 || window.half().iter().any(|half| !half.is_finite()) {
        return Vec::new();
    }
    let boxes = (BOXES[dim - 2] / (count as f64).sqrt()).ceil() as usize;
    let pitch = (window.max - window.min) / boxes as f64;
    let kind = [ElementKind::Quad4, ElementKind::Hex8][dim - 2];
    let of_box = |index: usize| {
        let first = Point::new(
            (index % boxes) as f64,
            (index / boxes % boxes) as f64,
            (index / boxes / boxes) as f64,
        );
        let sample = |node: usize| {
            let x = window.min + (first + kind.node(node)).component_mul(&pitch);
            (x, shape.value(&x))
        };
        let corners: Vec<Sample> = (0..kind.node_count()).map(sample).collect();
        simplices(kind)
            .iter()
            .flat_map(move |simplex| clipped(simplex.iter().map(|&node| corners[node])))
    };
    (0..boxes.pow(dim as u32))
        .into_par_iter()
        .flat_map_iter(of_box)
        .collect()
}

/// What is inside of a triangle, or where the surface crosses a tetrahedron.
fn clipped(corners: impl Iterator<Item = Sample>) -> Vec<[Point; 3]> {
    let (inside, outside): (Vec<Sample>, Vec<Sample>) =
        corners.partition(|&(_, value)| value < 0.0);
    let mut strip: Vec<Point> = Vec::new();
    if inside.len() + outside.len() == 3 {
        strip.extend(inside.iter().map(|(x, _)| x));
    }
    for (from, below) in &inside {
        strip.extend(
            outside
                .iter()
                .map(|(to, above)| from.lerp(to, below / (below - above))),
        );
    }
    strip
        .windows(3)
        .map(|three| [three[0], three[1], three[2]])
        .collect()
}
