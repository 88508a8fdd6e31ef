//! Phantom nodes (Hansbo and Hansbo, 2004; Song, Areias and Belytschko, 2006).
//!
//! A node of the mesh has a set of unknowns for each connected group of pieces around it. The first group uses the
//! real node, and each further one a phantom node at the same place. Phantom nodes are numbered after the real ones,
//! and a *node* is either.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};
use smallvec::{SmallVec, smallvec};

use crate::Point;
use crate::cut::{Fill, Piece};
use crate::geometry::CrackShape;
use crate::mesh::{Facet, Nodes};
use crate::model::domain::body::{Body, PieceId, PiecePatch};
use crate::parallel::ranks::Ranks;
use crate::util::disjoint_sets::DisjointSets;

/// Patches under this share of the largest on a face are not matched: the two sides of a face differ by as much
/// along a curved surface.
const MATCHED_PATCH: f64 = 0.2;

/// A patch under this share of a face carries too little force to be worth joining two phases for.
const NEGLIGIBLE_PATCH: f64 = 1e-4;

/// How far to each side of a face its phases are tested, in elements: just past the cut's snapping distance.
const ACROSS: f64 = 1e-8;

#[derive(Default)]
pub struct PhantomNodes {
    real_count: usize,
    /// The node of the mesh at which each one lies: in rising order, but for those that a growing crack adds.
    pub mesh_nodes: Vec<usize>,
    /// The nodes of the pieces that use any phantom node.
    renumbered: FxHashMap<PieceId, Nodes>,
    split: FxHashSet<usize>,
}

/// A phantom node, with the pieces that use it.
#[derive(Serialize, Deserialize)]
struct Phantom {
    mesh_node: usize,
    pieces: Vec<PieceId>,
}

/// Pairs of pieces that meet across a face.
type Links = Vec<(PieceId, PieceId)>;

impl PhantomNodes {
    pub fn new(body: &Body, ranks: Ranks) -> Self {
        let mut phantoms = Self {
            real_count: body.mesh.node_count(),
            ..Self::default()
        };
        for Phantom { mesh_node, pieces } in ranks.concatenate(own_phantoms(body, ranks)) {
            let phantom = phantoms.node_count();
            phantoms.split.insert(mesh_node);
            phantoms.mesh_nodes.push(mesh_node);
            for piece in pieces {
                let nodes = phantoms
                    .renumbered
                    .entry(piece)
                    .or_insert_with(|| body.mesh.nodes(piece.cell));
                for node in nodes.iter_mut().filter(|node| **node == mesh_node) {
                    *node = phantom;
                }
            }
        }
        phantoms
    }

    /// Forgets the nodes of a cell's pieces, which have been cut anew.
    pub(super) fn forget(&mut self, cell: usize, pieces: usize) {
        for index in 0..pieces {
            self.renumbered.remove(&PieceId { cell, index });
        }
    }

    /// Groups the pieces around some nodes of the mesh anew. `cells` are all that have those. No node loses its number:
    /// a phantom node that is no longer needed stays, with no material.
    pub(super) fn renumber(&mut self, body: &Body, mesh_nodes: &[usize], cells: &[usize]) {
        let cut = cells.iter().filter(|&&cell| body.fill(cell) == Fill::Cut);
        let links = cut.map(|&cell| (cell, links_of(body, cell))).collect();
        for &mesh_node in mesh_nodes {
            let phantoms = (self.real_count..).zip(&self.mesh_nodes);
            let own = phantoms.filter(|(_, at)| **at == mesh_node);
            let mut nodes = vec![mesh_node];
            nodes.extend(own.map(|(phantom, _)| phantom));
            let groups = groups(body, mesh_node, &links);
            while nodes.len() < groups.len() {
                nodes.push(self.node_count());
                self.mesh_nodes.push(mesh_node);
            }
            if groups.len() > 1 {
                self.split.insert(mesh_node);
            } else {
                self.split.remove(&mesh_node);
            }
            for (pieces, node) in groups.into_iter().zip(nodes) {
                for piece in pieces {
                    self.assign(body, piece, mesh_node, node);
                }
            }
        }
    }

    /// Has a piece use a node at one node of the mesh.
    fn assign(&mut self, body: &Body, piece: PieceId, mesh_node: usize, node: usize) {
        let real = body.mesh.nodes(piece.cell);
        let mut nodes = self.nodes_of(body, piece);
        for (own, _) in nodes
            .iter_mut()
            .zip(&real)
            .filter(|(_, at)| **at == mesh_node)
        {
            *own = node;
        }
        if nodes == real {
            self.renumbered.remove(&piece);
        } else {
            self.renumbered.insert(piece, nodes);
        }
    }

    /// Real and phantom nodes together, those that carry no material too.
    pub fn node_count(&self) -> usize {
        self.real_count + self.mesh_nodes.len()
    }

    /// The node of the mesh at which a node lies.
    #[inline]
    pub fn mesh_node(&self, node: usize) -> usize {
        match node.checked_sub(self.real_count) {
            Some(phantom) => self.mesh_nodes[phantom],
            None => node,
        }
    }

    /// Whether a node of the mesh has a phantom node.
    pub fn is_split(&self, mesh_node: usize) -> bool {
        self.split.contains(&mesh_node)
    }

    /// The nodes that a piece uses, in its cell's order.
    #[inline]
    pub fn nodes_of(&self, body: &Body, piece: PieceId) -> Nodes {
        match self.renumbered.get(&piece) {
            Some(nodes) => nodes.clone(),
            None => body.mesh.nodes(piece.cell),
        }
    }

    /// The cells of the pieces that use any phantom node.
    pub fn renumbered_cells(&self) -> impl Iterator<Item = usize> {
        self.renumbered.keys().map(|piece| piece.cell)
    }
}

/// The phantom nodes at this rank's share of the nodes of the cut cells.
fn own_phantoms(body: &Body, ranks: Ranks) -> Vec<Phantom> {
    let band = &body.cut.band;
    let mut mesh_nodes: Vec<usize> = band
        .iter()
        .flat_map(|&cell| body.mesh.nodes(cell))
        .collect();
    mesh_nodes.par_sort_unstable();
    mesh_nodes.dedup();
    let own = &mesh_nodes[ranks.share_of(mesh_nodes.len())];

    let (Some(&first), Some(&last)) = (own.first(), own.last()) else {
        return Vec::new();
    };
    let is_own = |cell: &&usize| {
        let nodes = body.mesh.nodes(**cell);
        nodes.iter().any(|node| (first..=last).contains(node))
    };
    let links = band
        .par_iter()
        .filter(is_own)
        .map(|&cell| (cell, links_of(body, cell)))
        .collect();
    let phantoms_at = |&mesh_node: &usize| {
        let further = groups(body, mesh_node, &links).into_iter().skip(1);
        further.map(move |pieces| Phantom { mesh_node, pieces })
    };
    own.par_iter().flat_map_iter(phantoms_at).collect()
}

/// Whether two cells have a face in common.
fn share_face(body: &Body, first: usize, second: usize) -> bool {
    let own = body.mesh.nodes(first);
    let other = body.mesh.nodes(second);
    let own = &own[..body.mesh.kind(first).corner_count()];
    let other = &other[..body.mesh.kind(second).corner_count()];
    own.iter().filter(|corner| other.contains(corner)).count() >= body.dim()
}

/// The connected groups of pieces around a node of the mesh.
fn groups(body: &Body, mesh_node: usize, links: &FxHashMap<usize, Links>) -> Vec<Vec<PieceId>> {
    let cells = body.mesh.cells_around(mesh_node);
    let mut pieces = Vec::with_capacity(2 * cells.len());
    for &cell in &cells {
        pieces.extend(body.pieces(cell));
    }
    let mut parts = DisjointSets::new(pieces.len());
    let mut count = pieces.len();

    // Cut cells know what they meet.
    let place = |piece: &PieceId| pieces.iter().position(|other| other == piece);
    for (a, b) in cells.iter().filter_map(|cell| links.get(cell)).flatten() {
        if let Some(b) = place(b)
            && let Some(a) = place(a)
            && parts.root(a) != parts.root(b)
        {
            parts.join(a, b);
            count -= 1;
        }
        if count == 1 {
            return vec![pieces];
        }
    }

    // Whole cells meet at any common face.
    let whole: SmallVec<[usize; 8]> = (0..pieces.len())
        .filter(|&i| body.fill(pieces[i].cell) == Fill::Whole)
        .collect();
    for (i, &a) in whole.iter().enumerate() {
        for &b in &whole[..i] {
            if parts.root(a) != parts.root(b) && share_face(body, pieces[a].cell, pieces[b].cell) {
                parts.join(a, b);
            }
        }
    }

    let (count, labels) = parts.labels();
    let mut groups = vec![Vec::new(); count];
    for (label, piece) in labels.into_iter().zip(pieces) {
        groups[label].push(piece);
    }
    groups
}

/// Those of a cell's pieces whose material goes on beyond a face.
fn open_among(pieces: &[Piece], Facet { cell, face }: Facet) -> SmallVec<[PieceId; 2]> {
    let open = (0..pieces.len()).filter(|&index| pieces[index].open_faces >> face & 1 == 1);
    open.map(|index| PieceId { cell, index }).collect()
}

/// Each piece of a cut cell with the pieces that it meets across the cell's faces.
fn links_of(body: &Body, cell: usize) -> Links {
    let mut links = Links::with_capacity(body.mesh.kind(cell).faces().len());
    let own = body.cut_pieces(cell);
    if !body.has_separate_phases() {
        links.extend(body.bonded_pairs(cell).into_iter().map(|[a, b]| (a, b)));
    }
    for facet in body.mesh.facets(cell) {
        let open = open_among(own, facet);
        if open.is_empty() {
            continue;
        }
        let Some(other) = body.mesh.across(facet) else {
            continue;
        };
        let beyond = match body.fill(other.cell) {
            Fill::Whole => smallvec![PieceId::whole(other.cell)],
            _ => open_among(body.cut_pieces(other.cell), other),
        };
        for piece in open {
            if body.has_separate_phases() && (body.is_mixed(cell) || body.is_mixed(other.cell)) {
                links.extend(links_by_phase(body, piece, [facet, other], &beyond));
            } else if let [only] = beyond[..] {
                links.push((piece, only));
            } else {
                links.extend(links_among(body, piece, [facet, other], &beyond));
            }
        }
    }
    links.sort_unstable();
    links.dedup();
    links
}

/// What a piece meets across a face, among some of the pieces there.
fn links_among(body: &Body, piece: PieceId, facets: [Facet; 2], beyond: &[PieceId]) -> Links {
    match beyond {
        [] => Links::new(),
        [only] => vec![(piece, *only)],
        _ => overlaps(body, piece, facets, beyond),
    }
}

/// A piece goes on into its own phase. It joins another only where their interface lies in the face, since no bond
/// inside a cell holds it there; or if the cell beyond has missed its phase, as it may a shallow cap.
fn links_by_phase(body: &Body, piece: PieceId, facets: [Facet; 2], beyond: &[PieceId]) -> Links {
    let cell_map = body.cell_map(piece.cell);
    let size = cell_map.element.size();
    let least_area = NEGLIGIBLE_PATCH * size.powi(body.dim() as i32 - 1);
    let mut phases = Vec::new();
    let mut area = 0.0;
    for open in open_patches(body, facets[0])
        .iter()
        .filter(|open| open.piece == piece)
    {
        let center = cell_map.center(&open.patch.simplex);
        let [behind, ahead] = [-ACROSS, ACROSS]
            .map(|step| body.phase_at(&(center.x + center.normal * (step * size))));
        let is_interface = behind != ahead && center.weight > least_area;
        phases.push(if is_interface {
            ahead
        } else {
            body.phase(piece)
        });
        area += center.weight;
    }
    phases.sort_unstable();
    phases.dedup();

    let mut links = Links::new();
    for phase in phases {
        let alike: Vec<PieceId> = beyond
            .iter()
            .copied()
            .filter(|&other| body.phase(other) == phase)
            .collect();
        let candidates = if alike.is_empty() && area > least_area {
            beyond
        } else {
            &alike
        };
        links.extend(links_among(body, piece, facets, candidates));
    }
    links
}

fn open_patches(body: &Body, facet: Facet) -> Vec<PiecePatch> {
    let mut patches = body.facet_patches(facet);
    patches.retain(|open| open.patch.boundary.is_none());
    patches
}

/// Matches the larger patches of a piece on a face with the nearest patch beyond it, on the same side of curved cracks.
fn overlaps(body: &Body, piece: PieceId, [facet, other]: [Facet; 2], among: &[PieceId]) -> Links {
    let cell_map = body.cell_map(facet.cell);
    let bounds = cell_map.element.bounds().into();
    let is_curved = |shape: &CrackShape| {
        shape
            .sheets(&bounds)
            .iter()
            .any(|sheet| !sheet.surface.is_plane())
    };
    let curved: Vec<usize> = (0..body.cracks.len())
        .filter(|&crack| body.cracks[crack].as_ref().is_some_and(is_curved))
        .collect();
    let on_same_side = |a: &Point, b: &Point| {
        curved
            .iter()
            .all(|&crack| body.is_plus(crack, a) == body.is_plus(crack, b))
    };

    let mut own = open_patches(body, facet);
    own.retain(|open| open.piece == piece);
    let centers: Vec<_> = own
        .iter()
        .map(|open| cell_map.center(&open.patch.simplex))
        .collect();
    let largest = centers
        .iter()
        .map(|center| center.weight)
        .fold(0.0, f64::max);
    let mut beyond = open_patches(body, other);
    beyond.retain(|open| among.contains(&open.piece));
    let mut links = Links::new();
    for (open, center) in own.iter().zip(centers) {
        if center.weight >= MATCHED_PATCH * largest {
            let candidates = beyond
                .iter()
                .filter(|other| on_same_side(&open.patch.inner, &other.patch.inner));
            let nearest = nearest_piece(body, other.cell, candidates, &center.x);
            links.extend(nearest.map(|nearest| (piece, nearest)));
        }
    }
    links
}

/// The piece of the nearest of some patches of one cell.
fn nearest_piece<'a>(
    body: &Body,
    cell: usize,
    patches: impl Iterator<Item = &'a PiecePatch>,
    x: &Point,
) -> Option<PieceId> {
    let cell_map = body.cell_map(cell);
    let mut least = f64::INFINITY;
    let mut nearest = None;
    for PiecePatch { piece, patch } in patches {
        if cell_map.bounds(&patch.simplex).distance(x) < least {
            let distance = (cell_map.nearest(&patch.simplex, x).x - x).norm();
            if distance < least {
                least = distance;
                nearest = Some(*piece);
            }
        }
    }
    nearest
}
