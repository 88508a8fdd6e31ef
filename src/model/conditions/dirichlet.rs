//! What the region of a support takes hold of: nodes, and patches of cut surfaces.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::footprint::Moments;
use crate::cut::{Fill, Simplex};
use crate::model::crack::front::Front;
use crate::model::domain::body::{Body, PieceId, PiecePatch};
use crate::model::domain::regions::{Selection, passes};
use crate::model::space::functions::Space;
use crate::scenario::{Region, Spec};
use crate::{Point, Result};

/// The share of the way to a piece's inner point that takes a point clearly off a crack, and hardly moves it.
pub const NUDGE: f64 = 1e-3;

/// The share of the way to a simplex's centre at which a condition is tested beside a node: past any margin in it.
const BESIDE_NODE: f64 = 0.25;

/// A shape function with a smaller value vanishes there but for rounding.
const VANISHING: f64 = 1e-11;

/// The ligament of a symmetric crack is held weakly within so many elements of its front.
const LIGAMENT_REACH: f64 = 3.0;

/// A region that reaches less than this share of an element into the material is a surface.
const BARE_SURFACE: f64 = 0.01;

/// A patch lies in a crack's plane if their normals have at least this cosine: within 2.6°.
const IN_PLANE: f64 = 0.999;

/// A point that tells a formula which side of a jump a node is on: the node itself if it is in the piece and not on a
/// crack, or else the nearest point just inside the piece.
pub fn inside_of(space: &Space, piece: PieceId, node: usize) -> Point {
    let body = &space.body;
    let mesh_node = space.phantoms.mesh_node(node);
    let x = body.mesh.point(mesh_node);
    let is_on_crack = space.phantoms.is_split(mesh_node) || body.is_on_lip(mesh_node);
    if body.fill(piece.cell) == Fill::Whole && !is_on_crack {
        return x;
    }
    let cell_map = body.cell_map(piece.cell);
    let simplices = body.simplices(piece);
    let mut points = Vec::new();
    for simplex in simplices.iter() {
        points.extend(
            simplex
                .nodes()
                .map(|at| (simplex, cell_map.position(simplex, &at))),
        );
    }
    match points
        .into_iter()
        .min_by(|(_, a), (_, b)| (a - x).norm().total_cmp(&(b - x).norm()))
    {
        Some((simplex, at)) if at != x || is_on_crack => {
            at.lerp(&cell_map.position(simplex, &simplex.inner()), NUDGE)
        }
        _ => x,
    }
}

/// The nodes of a piece, by their place in it, whose functions act where some simplices meet a condition.
fn acting(
    body: &Body,
    piece: PieceId,
    simplices: &[Simplex],
    test: impl Fn(&Point) -> bool,
) -> Vec<usize> {
    let cell_map = body.cell_map(piece.cell);
    let element = &cell_map.element;
    let mut acts = vec![false; element.kind.node_count()];
    for simplex in simplices {
        let inner = cell_map.position(simplex, &simplex.inner());
        for at in simplex.nodes().chain([simplex.centroid()]) {
            let point = cell_map.point(simplex, &at);
            if !test(&point.x) {
                continue;
            }
            // A point on a crack is tested from the piece's own side too.
            if simplex.is_on_crack(&at)
                && !test(&point.x.lerp(&inner, NUDGE))
                && !element.points().contains(&point.x)
            {
                continue;
            }
            for (acts, value) in acts.iter_mut().zip(element.kind.shapes(&point.xi).values) {
                *acts |= value.abs() > VANISHING;
            }
        }
    }
    (0..acts.len()).filter(|&local| acts[local]).collect()
}

/// A node that a support holds, with a piece that uses it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct HeldNode {
    pub node: usize,
    pub piece: PieceId,
}

fn held_nodes(space: &Space, piece: PieceId, locals: Vec<usize>) -> Vec<HeldNode> {
    let nodes = space.nodes_of(piece);
    locals
        .into_iter()
        .map(|local| HeldNode {
            node: nodes[local],
            piece,
        })
        .collect()
}

/// What meets a condition in one cut cell.
#[derive(Default)]
struct SurfaceInCell {
    /// Patches of cut surfaces, and their area times the cell's size.
    patches: Vec<PiecePatch>,
    layer_volume: f64,
    volume: f64,
}

impl SurfaceInCell {
    fn new(body: &Body, region: &Region, cell: usize) -> Self {
        let mut found = Self::default();
        let cell_map = body.cell_map(cell);
        for simplex in body
            .cut_pieces(cell)
            .iter()
            .flat_map(|piece| &piece.simplices)
        {
            let center = cell_map.center(simplex);
            if passes(region, &center.x) {
                found.volume += center.weight.abs();
            }
        }
        for patch in body.cut_patches(cell, |patch| patch.boundary.is_some()) {
            let center = cell_map.center(&patch.patch.simplex);
            if passes(region, &center.x) && !patch.is_lip() && !fills_face(body, &patch) {
                found.layer_volume += center.weight * cell_map.element.size();
                found.patches.push(patch);
            }
        }
        found
    }
}

/// What one support takes hold of.
#[derive(Default)]
pub struct DirichletRegion {
    /// In rising order.
    pub nodes: Vec<HeldNode>,
    /// The patches that are held weakly.
    pub surface: Vec<PiecePatch>,
    /// Of all the surface that it selected, however that is held.
    pub area: Moments,
}

impl DirichletRegion {
    pub fn new(space: &Space, spec: &Spec, region: &Region, key: &str) -> Result<Self> {
        let body = &space.body;
        if let Some(at) = region.at {
            return Ok(Self {
                nodes: nearest_node(space, spec, &at, key)?.into_iter().collect(),
                ..Self::default()
            });
        }
        let selection = Selection::new(body, spec, region, key)?;

        // The nodes of the named cells, and the named nodes.
        let pieces = selection
            .volume(body)
            .into_par_iter()
            .flat_map_iter(|cell| body.pieces(cell));
        let mut nodes: Vec<HeldNode> = pieces
            .flat_map_iter(|piece| in_piece(space, region, piece, |_| true))
            .collect();
        for &mesh_node in selection
            .nodes
            .iter()
            .chain(selection.edges.iter().flatten())
        {
            for piece in body.pieces_around(mesh_node) {
                nodes.extend(at_named_node(space, region, piece, mesh_node, &selection));
            }
        }

        // Surfaces: by their nodes where those can hold them.
        let is_weak = |patch: &PiecePatch| !fills_face(body, patch);
        let (surface, strong): (Vec<_>, Vec<_>) =
            selection.patches.iter().cloned().partition(is_weak);
        nodes.par_extend(
            strong
                .par_iter()
                .flat_map_iter(|patch| on_patch(space, region, patch)),
        );
        nodes.par_sort_unstable();
        nodes.dedup_by_key(|held| held.node);

        let area = Moments::of_patches(body, region, &selection.surface(body));
        let mut held = Self {
            nodes,
            surface,
            area,
        };
        if region.is_narrowed() && !spec.cracks.is_empty() {
            held.free_grazed_lips(space, region);
        }
        if selection.everything && region.is_narrowed() {
            held.take_bare_surface(space, region);
        }
        if !spec.analysis.is_explicit() && region.is_narrowed() {
            held.add_ligaments(space, spec, region);
        }
        Ok(held)
    }

    /// A condition such as x < 1e-9 may meet the material only at a cut surface. That surface is then held, in place of
    /// the nodes beyond it. So is any cut surface that lies `inside` a shape.
    fn take_bare_surface(&mut self, space: &Space, region: &Region) {
        let body = &space.body;
        let find = |&cell: &usize| SurfaceInCell::new(body, region, cell);
        let found: Vec<SurfaceInCell> = body.cut.band.par_iter().map(find).collect();
        let layer: f64 = found.iter().map(|cell| cell.layer_volume).sum();
        let volume: f64 = found.iter().map(|cell| cell.volume).sum();
        if volume < BARE_SURFACE * layer || region.inside.is_some() {
            self.nodes
                .retain(|held| body.is_material(&space.position(held.node)));
            self.surface
                .extend(found.into_iter().flat_map(|cell| cell.patches));
        }
    }

    /// A condition such as y <= 0 takes in one side of a crack, and only grazes the other. Where the nodes of both lips meet
    /// it, those of the grazed side stay free.
    fn free_grazed_lips(&mut self, space: &Space, region: &Region) {
        let mut at_places: BTreeMap<[u64; 3], Vec<usize>> = BTreeMap::new();
        for &HeldNode { node, .. } in &self.nodes {
            let mesh_node = space.phantoms.mesh_node(node);
            if space.phantoms.is_split(mesh_node) || space.body.is_on_lip(mesh_node) {
                at_places
                    .entry(space.position(node).map(|x| (x + 0.0).to_bits()).into())
                    .or_default()
                    .push(node);
            }
        }
        let mut grazed = FxHashSet::default();
        for nodes in at_places.into_values().filter(|nodes| nodes.len() > 1) {
            let (firm, others): (Vec<usize>, Vec<usize>) = nodes
                .into_iter()
                .partition(|&node| is_firmly_held(space, region, node));
            if !firm.is_empty() {
                grazed.extend(others);
            }
        }
        self.nodes.retain(|held| !grazed.contains(&held.node));
    }

    fn holds(&self, node: usize) -> bool {
        self.nodes
            .binary_search_by_key(&node, |held| held.node)
            .is_ok()
    }

    /// An unmeshed crack in a plane of symmetry ends inside an element, so its ligament there is held weakly.
    fn add_ligaments(&mut self, space: &Space, spec: &Spec, region: &Region) {
        let body = &space.body;
        let is_symmetric = |front: &&Front| {
            spec.cracks[front.crack].symmetric && body.cracks[front.crack].is_some()
        };
        let mut freed = Vec::new();
        for front in space.fronts.iter().filter(is_symmetric) {
            let cells = front.cells_within(&body.mesh, LIGAMENT_REACH * front.size);
            for patch in cells
                .into_iter()
                .flat_map(|cell| body.boundary_patches_in(cell))
            {
                if self.is_on_ligament(space, region, front, &patch) {
                    freed.extend(self.mid_sides_to_free(space, patch.piece));
                    self.surface.push(patch);
                }
            }
        }
        self.nodes.retain(|held| !freed.contains(&held.node));
    }

    fn is_on_ligament(
        &self,
        space: &Space,
        region: &Region,
        front: &Front,
        PiecePatch { piece, patch }: &PiecePatch,
    ) -> bool {
        let center = space.body.cell_map(piece.cell).center(&patch.simplex);
        let in_plane = center.normal.dot(&front.foot(&center.x).tip.normal).abs() > IN_PLANE;
        patch.boundary.is_none()
            && in_plane
            && passes(region, &center.x)
            && space.nodes_of(*piece).iter().any(|&node| self.holds(node))
    }

    /// Beside an enriched corner that is free, a mid-side node's unknown is not its displacement.
    fn mid_sides_to_free(&self, space: &Space, piece: PieceId) -> Vec<usize> {
        let kind = space.body.mesh.kind(piece.cell);
        let nodes = space.nodes_of(piece);
        let is_free =
            |&end: &usize| !self.holds(nodes[end]) && !space.branches.of(nodes[end]).is_empty();
        let sides = kind.edges().iter().zip(&nodes[kind.corner_count()..]);
        sides
            .filter(|(ends, _)| ends.iter().any(is_free))
            .map(|(_, &node)| node)
            .collect()
    }
}

/// Whether a condition holds on some of a node's own material or boundary beside it, and not on a crack alone. A node that
/// lies outside its own material is held for that material's sake.
fn is_firmly_held(space: &Space, region: &Region, node: usize) -> bool {
    let body = &space.body;
    let x = space.position(node);
    let mut touches = false;
    for (piece, _) in space.pieces_at(node) {
        let cell_map = body.cell_map(piece.cell);
        let boundary = body.boundary_patches_in(piece.cell);
        let patches = boundary
            .iter()
            .filter(|patch| patch.piece == piece && !patch.is_lip());
        for simplex in body
            .simplices(piece)
            .iter()
            .chain(patches.map(|patch| &patch.patch.simplex))
        {
            if simplex
                .corner_weights()
                .any(|corner| (cell_map.position(simplex, &corner) - x).amax() <= body.cut.snap)
            {
                touches = true;
                if passes(region, &x.lerp(&cell_map.center(simplex).x, BESIDE_NODE)) {
                    return true;
                }
            }
        }
    }
    !touches
}

/// The nearest node of the piece at a point, or of one within an element of it.
fn nearest_node(space: &Space, spec: &Spec, at: &Point, key: &str) -> Result<Option<HeldNode>> {
    let piece = match space.body.site(spec, at, None, key) {
        Ok(site) => site.piece,
        Err(error) => space.body.site_within(at, 1.0).ok_or(error)?.piece,
    };
    let distance = |node: &usize| (space.position(*node) - at).norm();
    let nearest = space
        .nodes_of(piece)
        .into_iter()
        .min_by(|a, b| distance(a).total_cmp(&distance(b)));
    Ok(nearest.map(|node| HeldNode { node, piece }))
}

/// Those `wanted` nodes of a piece that meet the condition, and act on material that meets it.
fn in_piece(
    space: &Space,
    region: &Region,
    piece: PieceId,
    wanted: impl Fn(usize) -> bool,
) -> Vec<HeldNode> {
    let body = &space.body;
    let element = body.mesh.element(piece.cell);
    let mut locals: Vec<usize> = (0..element.kind.node_count())
        .filter(|&local| wanted(local) && passes(region, &element.points()[local]))
        .collect();
    if !locals.is_empty() && region.is_narrowed() && body.fill(piece.cell) == Fill::Cut {
        let acting = acting(body, piece, &body.simplices(piece), |x| passes(region, x));
        locals.retain(|local| acting.contains(local));
    }
    held_nodes(space, piece, locals)
}

/// A named node is held in the pieces that reach it, or that reach a part of the cell whose nodes are all named.
fn at_named_node(
    space: &Space,
    region: &Region,
    piece: PieceId,
    mesh_node: usize,
    selection: &Selection,
) -> Vec<HeldNode> {
    let body = &space.body;
    let mesh_nodes = body.mesh.nodes(piece.cell);
    if body.fill(piece.cell) != Fill::Cut {
        return in_piece(space, region, piece, |local| mesh_nodes[local] == mesh_node);
    }
    let cell_map = body.cell_map(piece.cell);
    let is_named = |node: &usize| {
        selection.nodes.binary_search(node).is_ok()
            || selection.edges.iter().any(|edge| edge.contains(node))
    };
    let is_among_named = |x: &Point| {
        let Some(xi) = cell_map.invert(x) else {
            return false;
        };
        let values = cell_map.element.kind.linear().shapes(&xi).values;
        mesh_nodes
            .iter()
            .zip(values)
            .all(|(node, value)| value.abs() < VANISHING || is_named(node))
    };
    let acting = acting(body, piece, &body.simplices(piece), is_among_named);
    in_piece(space, region, piece, |local| {
        mesh_nodes[local] == mesh_node && acting.contains(&local)
    })
}

/// The nodes whose functions act on as much of a patch as meets the condition.
pub fn on_patch(
    space: &Space,
    region: &Region,
    PiecePatch { piece, patch }: &PiecePatch,
) -> Vec<HeldNode> {
    let body = &space.body;
    let element = body.mesh.element(piece.cell);
    let mut locals = match patch.face {
        Some(face) if !region.is_narrowed() || body.fill(piece.cell) == Fill::Whole => {
            element.kind.faces()[face].to_vec()
        }
        _ => acting(body, *piece, std::slice::from_ref(&patch.simplex), |x| {
            passes(region, x)
        }),
    };
    if patch.face.is_some() {
        locals.retain(|&local| passes(region, &element.points()[local]));
    }
    held_nodes(space, *piece, locals)
}

/// Whether a patch lies on a face that its piece does not go on through, so that the face's nodes can hold it.
fn fills_face(body: &Body, PiecePatch { piece, patch }: &PiecePatch) -> bool {
    if patch.face.is_none() {
        return false;
    }
    let all = body
        .cut_piece(*piece)
        .into_iter()
        .flat_map(|piece| &piece.patches);
    let mut on_face = all.filter(|other| other.face == patch.face);
    patch.boundary.is_none() || on_face.all(|other| other.boundary.is_some())
}
