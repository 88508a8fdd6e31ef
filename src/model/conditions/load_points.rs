//! The quadrature points of a load: on a surface, in a volume, or at nodes.

use rayon::prelude::*;
use smallvec::{SmallVec, smallvec};

use crate::cut::{Boundary, Fill, QuadraturePoint};
use crate::element::{MAX_NODES, Masses};
use crate::model::domain::body::{PieceId, PiecePatch};
use crate::model::domain::regions::{Selection, passes};
use crate::model::space::functions::Space;
use crate::model::space::piece::{Basis, PieceSpace};
use crate::scenario::Region;
use crate::{Point, Result};

/// The items whose points are found in parallel at a time, which bounds the memory.
const BATCH: usize = 2048;

/// A node within this share of an element of the material belongs to it.
const ON_MATERIAL: f64 = 1e-6;

/// The lumped mass of each node of a piece.
pub type LumpedMasses<'a> = &'a (dyn Fn(&Space, PieceId) -> Masses + Sync);

/// Takes the points in order.
pub type Take<'a> = &'a mut dyn FnMut(LoadPoint) -> Result<()>;

/// Whether a point of a patch takes part.
type SurfaceTest<'a> = &'a (dyn Fn(&PiecePatch, &Point) -> bool + Sync);

/// What tells a patch from all others. One piece may have patches of several faces of a shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct SurfaceKey {
    piece: PieceId,
    face: Option<usize>,
    boundary: Option<Boundary>,
    fingerprint: u64,
}

impl SurfaceKey {
    pub fn of(PiecePatch { piece, patch }: &PiecePatch) -> Self {
        Self {
            piece: *piece,
            face: patch.face,
            boundary: patch.boundary,
            fingerprint: patch.simplex.fingerprint(),
        }
    }
}

/// A point at which a load acts.
pub struct LoadPoint {
    pub piece: PieceId,
    pub x: Point,
    pub normal: Point,
    pub measure: f64,
    /// Each function, with its value times the measure.
    pub shares: SmallVec<[(usize, f64); 8]>,
}

impl LoadPoint {
    pub fn new(view: &PieceSpace, point: &QuadraturePoint, basis: &Basis) -> Self {
        let mut shares = SmallVec::new();
        for (&function, &value) in view.functions.iter().zip(&basis.values) {
            if value != 0.0 {
                shares.push((function, value * point.weight));
            }
        }
        Self {
            piece: view.piece,
            x: point.x,
            normal: point.normal,
            measure: point.weight,
            shares,
        }
    }

    fn at_node(space: &Space, node: usize, piece: PieceId, measure: f64) -> Self {
        Self {
            piece,
            x: space.position(node),
            normal: Point::zeros(),
            measure,
            shares: smallvec![(node, measure)],
        }
    }
}

fn in_batches<T: Sync>(
    items: &[T],
    find: impl Fn(&T) -> Vec<LoadPoint> + Sync,
    take: Take,
) -> Result<()> {
    for batch in items.chunks(BATCH) {
        let found: Vec<_> = batch.par_iter().map(&find).collect();
        for point in found.into_iter().flatten() {
            take(point)?;
        }
    }
    Ok(())
}

/// How what acts on a surface varies over it.
#[derive(Clone, Copy, PartialEq)]
pub enum Variation {
    /// Not at all, like a uniform traction.
    None,
    /// With the normal alone, like a uniform pressure.
    WithNormal,
    InSpace,
}

/// The sums over the points of a patch, which one point can stand for if the same acts at each.
struct PatchSums {
    first: QuadraturePoint,
    measure: f64,
    /// Of the offsets from the first point.
    moment: Point,
    shares: SmallVec<[f64; MAX_NODES]>,
}

impl PatchSums {
    fn new(first: &QuadraturePoint, functions: usize) -> Self {
        Self {
            first: *first,
            measure: 0.0,
            moment: Point::zeros(),
            shares: smallvec![0.0; functions],
        }
    }

    fn add(&mut self, point: &QuadraturePoint, basis: &Basis) {
        self.measure += point.weight;
        self.moment += (point.x - self.first.x) * point.weight;
        for (share, value) in self.shares.iter_mut().zip(&basis.values) {
            *share += value * point.weight;
        }
    }

    /// At the centroid.
    fn point(self, view: &PieceSpace) -> LoadPoint {
        let shares = view.functions.iter().copied().zip(self.shares);
        LoadPoint {
            piece: view.piece,
            x: self.first.x + self.moment / self.measure.max(f64::MIN_POSITIVE),
            normal: self.first.normal,
            measure: self.measure,
            shares: shares.filter(|&(_, share)| share != 0.0).collect(),
        }
    }
}

/// The points on as much of some patches as passes a test. The many small patches of a cut solid get one point each
/// where that gives the same forces.
pub fn on_surface(
    space: &Space,
    patches: &[PiecePatch],
    test: Option<SurfaceTest>,
    variation: Variation,
    take: Take,
) -> Result<()> {
    let find = |found: &PiecePatch| {
        let view = space.view(found.piece);
        let is_constant = match variation {
            Variation::None => true,
            Variation::WithNormal => !found.patch.simplex.is_curved(),
            Variation::InSpace => false,
        };
        let is_summed =
            is_constant && space.body.dim() == 3 && space.body.fill(found.piece.cell) == Fill::Cut;
        let mut points = Vec::new();
        let mut sums = None;
        let add = |point: &QuadraturePoint, basis: &Basis| {
            if is_summed {
                sums.get_or_insert_with(|| PatchSums::new(point, view.functions.len()))
                    .add(point, basis);
            } else {
                points.push(LoadPoint::new(&view, point, basis));
            }
        };
        match test {
            Some(test) => view.integrate_where(&found.patch, &|x| test(found, x), add),
            None if variation == Variation::InSpace => {
                view.integrate_patch(&found.patch, None, add)
            }
            None => view.integrate_uniform(&found.patch, add),
        }
        points.extend(sums.map(|sums| sums.point(&view)));
        points
    };
    in_batches(patches, find, take)
}

/// In an explicit run a body force acts on the lumped mass, so that a free body falls without straining.
pub fn in_volume(
    space: &Space,
    masses: Option<LumpedMasses>,
    region: &Region,
    cells: &[usize],
    take: Take,
) -> Result<()> {
    let find = |&cell: &usize| {
        let mut points = Vec::new();
        for view in space.body.pieces(cell).map(|piece| space.view(piece)) {
            match masses {
                Some(masses) => {
                    points.extend(on_masses(space, &view, &masses(space, view.piece), region))
                }
                None => view.integrate_load(|point, basis| {
                    if passes(region, &point.x) {
                        points.push(LoadPoint::new(&view, point, basis));
                    }
                }),
            }
        }
        points
    };
    in_batches(cells, find, take)
}

/// A point at each node of a piece, with the volume that its mass stands for within a region.
fn on_masses(space: &Space, view: &PieceSpace, masses: &[f64], region: &Region) -> Vec<LoadPoint> {
    let mut inside = 1.0;
    let mut all = 1.0;
    if region.is_narrowed() {
        inside = 0.0;
        all = 0.0;
        view.integrate_load(|point, _| {
            inside += point.weight * f64::from(passes(region, &point.x));
            all += point.weight;
        });
    }
    if inside <= 0.0 {
        return Vec::new();
    }
    let density = space.body.density(view.piece);
    let nodes = view.functions.iter().zip(masses);
    nodes
        .map(|(&node, mass)| {
            LoadPoint::at_node(space, node, view.piece, mass / density * inside / all)
        })
        .collect()
}

/// Each node of the mesh with its share: along edges by length (½ ½, or ⅙ ⅙ ⅔), or else equally.
fn node_shares(space: &Space, selection: &Selection) -> Vec<(usize, f64)> {
    let mesh = &space.body.mesh;
    if selection.everything {
        return space
            .body
            .carriers()
            .into_iter()
            .flatten()
            .map(|node| (node, 1.0))
            .collect();
    }
    if selection.edges.is_empty() {
        return selection.nodes.iter().map(|&node| (node, 1.0)).collect();
    }
    let mut shares = Vec::new();
    for edge in &selection.edges {
        let length = (mesh.point(edge[1]) - mesh.point(edge[0])).norm();
        let weights: &[f64] = if edge.len() == 2 {
            &[0.5, 0.5]
        } else {
            &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0]
        };
        shares.extend(
            edge.iter()
                .zip(weights)
                .map(|(&node, weight)| (node, weight * length)),
        );
    }
    shares
}

/// The points at the nodes of a region that lie in the material.
pub fn at_nodes(space: &Space, region: &Region, selection: &Selection) -> Vec<LoadPoint> {
    let body = &space.body;
    let mut points = Vec::new();
    for (mesh_node, share) in node_shares(space, selection) {
        let x = body.mesh.point(mesh_node);
        if passes(region, &x)
            && body.carries(mesh_node)
            && let Some(site) = body.site_within(&x, ON_MATERIAL)
        {
            let mut nodes = space.nodes_of(site.piece).into_iter();
            let node = nodes.find(|&node| space.phantoms.mesh_node(node) == mesh_node);
            points.push(LoadPoint::at_node(
                space,
                node.unwrap_or(mesh_node),
                site.piece,
                share,
            ));
        }
    }
    points
}
