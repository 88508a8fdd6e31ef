//! The box, the measure and the thickness of a part, from a cut of a small grid.

use crate::Point;
use crate::cut::QuadraturePoint;
use crate::element::ElementKind;
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::mesh::Topology;
use crate::model::{Body, PiecePatch, build_body, build_mesh};
use crate::parallel::ranks::Ranks;
use crate::scenario::{MeshSource, MeshSpec, Region, Spec};
use crate::{Error, Result};

/// The cells along each axis in 1D, 2D and 3D: enough to find flat ends and the volume, in a moment.
const CELLS: [usize; 3] = [1000, 128, 12];

/// The fitted box reaches this share of a cell past a curved extreme, which may lie between the points of the cut.
const MARGIN: f64 = 0.2;

/// Within this share of a cell of the extreme, a face is on it. The coordinates of an STL file are no better.
const ON_EXTREME: f64 = 1e-4;

/// The least cosine of a flat face's normal with its axis.
const ALONG_AXIS: f64 = 1.0 - 1e-8;

pub struct Survey {
    /// Each flat face at an extreme of the part lies on a side of this box.
    pub bounds: Bounds,
    /// The length, area or volume, without any thickness or turn.
    pub measure: f64,
    /// Twice the measure over that of the boundary: the thickness, if the part is a wall.
    pub thickness: f64,
}

/// A patch of the boundary.
struct Sample {
    center: QuadraturePoint,
    bounds: Bounds,
}

impl Survey {
    /// Of what lies within some bounds, or else of the whole body.
    pub fn new(spec: &Spec, given: Option<Bounds>) -> Result<Self> {
        let dim = spec.model.dim();
        let loose = given.map_or_else(|| body_bounds(spec), Ok)?;
        let body = cut(spec, &loose)?;
        let patches = body.boundary_patches();
        let samples: Vec<Sample> = patches.iter().map(|patch| sample(&body, patch)).collect();

        let cell = (loose.max - loose.min) / CELLS[dim - 1] as f64;
        let cell_measure: f64 = cell.iter().take(dim).product();
        let filled: f64 = body.all_pieces().map(|piece| body.fraction(piece)).sum();
        let measure = filled * cell_measure;
        let boundary: f64 = samples.iter().map(|sample| sample.center.weight).sum();
        Ok(Self {
            bounds: given.unwrap_or_else(|| fitted(&samples, &loose, &cell, dim)),
            measure,
            thickness: 2.0 * measure / boundary,
        })
    }
}

/// A box that holds the body, perhaps with room to spare.
fn body_bounds(spec: &Spec) -> Result<Bounds> {
    let dim = spec.model.dim();
    let Some(mut bounds) = spec.body.as_ref().and_then(|body| body.finite_bounds(dim)) else {
        return Err(
            Error::at("body", "it has no bounds, so no grid can be fitted to it")
                .help("intersect it with a box, or give `mesh.grid` its `min` and `max`"),
        );
    };
    if spec.model == ModelKind::Axisymmetric {
        bounds.min.x = bounds.min.x.max(0.0);
    }
    if (0..dim).any(|axis| bounds.min[axis] >= bounds.max[axis]) {
        return Err(
            Error::at("body", "it is empty, so no grid can be fitted to it").help(
                "check the positions of its shapes; in an axisymmetric model x is the radius",
            ),
        );
    }
    Ok(bounds)
}

/// The body and its voids, with no cracks and one material.
fn cut(spec: &Spec, bounds: &Bounds) -> Result<Body> {
    let dim = spec.model.dim();
    let mut plain = spec.clone();
    plain.cracks.clear();
    plain.materials.truncate(1);
    plain.materials[0].region = Region::default();
    plain.materials[0].shape = None;
    plain.mesh = MeshSpec {
        source: MeshSource::Grid {
            min: bounds.min,
            max: bounds.max,
            cells: std::array::from_fn(|axis| if axis < dim { CELLS[dim - 1] } else { 1 }),
            element: [ElementKind::Bar2, ElementKind::Quad4, ElementKind::Hex8][dim - 1],
        },
        order: None,
        refine: Vec::new(),
    };
    let mesh = build_mesh(&plain, &mut Vec::new())?;
    build_body(&plain, Topology::new(mesh), Ranks::ALONE)
}

fn sample(body: &Body, PiecePatch { piece, patch }: &PiecePatch) -> Sample {
    let cell_map = body.cell_map(piece.cell);
    let simplex = &patch.simplex;
    Sample {
        center: cell_map.center(simplex),
        bounds: Bounds::of(simplex.nodes().map(|at| cell_map.position(simplex, &at))),
    }
}

fn fitted(samples: &[Sample], loose: &Bounds, cell: &Point, dim: usize) -> Bounds {
    let mut bounds = *loose;
    for axis in 0..dim {
        bounds.min[axis] = -reach(samples, axis, -1.0, -loose.min[axis], cell[axis]);
        bounds.max[axis] = reach(samples, axis, 1.0, loose.max[axis], cell[axis]);
    }
    bounds
}

/// How far the box must reach along an axis, forwards or backwards. The part ends at `limit` or before.
fn reach(samples: &[Sample], axis: usize, sign: f64, limit: f64, cell: f64) -> f64 {
    let far_end =
        |sample: &Sample| (sign * sample.bounds.min[axis]).max(sign * sample.bounds.max[axis]);
    let extreme = samples
        .iter()
        .map(far_end)
        .fold(f64::NEG_INFINITY, f64::max);
    let is_flat_end = |sample: &Sample| {
        let QuadraturePoint { x, normal, .. } = sample.center;
        sign * normal[axis] > ALONG_AXIS && extreme - sign * x[axis] < ON_EXTREME * cell
    };
    if limit - extreme < ON_EXTREME * cell {
        limit
    } else if samples.iter().any(is_flat_end) {
        extreme
    } else {
        limit.min(extreme + MARGIN * cell)
    }
}
