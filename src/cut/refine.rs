//! Halves the subcells near a curved surface until its normal turns little across each, so that quadratic facets
//! follow it.

use super::edge_map::Edge;
use super::split::{Level, Splitter, Subcell};
use crate::Point;
use crate::geometry::{Bounds, Form, Surface};

/// The angle by which the normal may turn along an edge, in radians. Subcells multiply faster in 3D.
const TURN_2D: f64 = 0.15;
const TURN_3D: f64 = 0.35;

/// The most that this angle grows for a surface much smaller than the cell, whose volume matters little.
const TINY_SURFACE_FACTOR: f64 = 2.5;

/// The shortest edge that is halved: in voxels, below which an image has no more detail, and in snapping distances.
const SHORTEST_IN_VOXELS: f64 = 1.8;
const SHORTEST_IN_SNAPS: f64 = 1e3;

/// The share of a subcell's longest edge above which an edge is halved too, which keeps the subcells well shaped.
const LONG_EDGE: f64 = 0.7;

/// When the refinement for one surface ends.
struct Limits {
    /// The cosine of the angle by which the normal may turn.
    aligned: f64,
    shortest_edge: f64,
    longest_edge: f64,
    /// The subcells that may be added. Formulas and STL get few, since they may have creases that no halving smooths.
    budget: usize,
}

impl Limits {
    fn new(splitter: &Splitter, surface: &Surface) -> Self {
        let is_3d = splitter.dim() == 3;
        let mut turn = if is_3d { TURN_3D } else { TURN_2D };
        if let Some(radius) = surface.radius() {
            turn *= (0.5 * splitter.size / radius)
                .sqrt()
                .clamp(1.0, TINY_SURFACE_FACTOR);
        }
        let mut shortest_edge = SHORTEST_IN_SNAPS * splitter.snap;
        if let Form::Voxels(voxels) = surface.form {
            let voxel = voxels.spacing().rows(0, splitter.dim()).min();
            shortest_edge = shortest_edge.max(SHORTEST_IN_VOXELS * voxel);
        }
        let budget = match surface.form {
            Form::Formula(_) | Form::Stl(_) if is_3d => 600,
            Form::Formula(_) | Form::Stl(_) => 300,
            Form::Voxels(_) => 4000,
            _ => 8000,
        };
        Self {
            aligned: turn.cos(),
            shortest_edge,
            longest_edge: surface.extent(),
            budget,
        }
    }
}

pub fn refine(splitter: &mut Splitter, surface: &Surface) {
    if splitter.dim() == 1 {
        return;
    }
    let limits = Limits::new(splitter, surface);
    if splitter.size <= limits.shortest_edge && splitter.cell_map.is_affine() {
        return;
    }
    let most = splitter.subcells.len() + limits.budget;
    let mut levels = Vec::new();
    while splitter.subcells.len() < most {
        splitter.extend_levels(surface, &mut levels);
        let edges = edges_to_halve(splitter, surface, &levels, &limits);
        if edges.is_empty() {
            break;
        }
        let middles = edges
            .into_iter()
            .map(|edge| (edge, splitter.along(edge, 0.5)));
        splitter.split(middles.collect());
    }
}

/// The long edges of the subcells that are too coarse for the surface, longest first.
fn edges_to_halve(
    splitter: &Splitter,
    surface: &Surface,
    levels: &[Level],
    limits: &Limits,
) -> Vec<Edge> {
    let squared = |edge: &Edge| splitter.chord(*edge).norm_squared();
    let length = |edge: Edge| splitter.chord(edge).norm();
    let normal = |vertex: u32| levels[vertex as usize].normal;
    let turns = |(a, b): Edge| normal(a).dot(&normal(b)).abs() < limits.aligned;
    let mut long = Vec::new();
    for &subcell in &splitter.subcells {
        let longest = splitter
            .edges_of(subcell)
            .map(|edge| squared(&edge))
            .fold(0.0, f64::max)
            .sqrt();
        if longest > limits.shortest_edge
            && (longest > limits.longest_edge || splitter.edges_of(subcell).any(turns))
            && may_touch(splitter, surface, &subcell)
        {
            let edges = splitter.edges_of(subcell);
            long.extend(edges.filter(|&edge| length(edge) > LONG_EDGE * longest));
        }
    }
    long.sort_unstable_by(|a, b| squared(b).total_cmp(&squared(a)).then(a.cmp(b)));
    long.dedup();
    long
}

fn may_touch(splitter: &Splitter, surface: &Surface, subcell: &Subcell) -> bool {
    let corners = splitter.corners(subcell);
    let points = corners.iter().map(|&corner| splitter.vertex(corner).x);
    let center = points.clone().sum::<Point>() / corners.len() as f64;
    let radius = points
        .clone()
        .map(|x| (x - center).norm())
        .fold(0.0, f64::max);
    let is_within_reach = !surface.is_metric() || surface.value(&center).abs() <= radius;
    is_within_reach && surface.holds(&Bounds::of(points)).is_none()
}
