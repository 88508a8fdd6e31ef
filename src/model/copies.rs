//! Phantom nodes: a node has one copy of its unknowns for each connected group of pieces around it.
//!
//! A node's first copy has the node's own number, and further copies are numbered after all the nodes.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::body::{Body, PieceId, PiecePatch};
use crate::Point;
use crate::cut::Fill;
use crate::geometry::CrackShape;
use crate::mesh::{Facet, Nodes};
use crate::parallel::ranks::Ranks;
use crate::util::disjoint_sets::DisjointSets;

#[derive(Default)]
pub struct Copies {
    nodes: usize,
    /// The node of each further copy.
    pub phantoms: Vec<usize>,
    /// The pieces that use any further copy.
    renumbered: FxHashMap<PieceId, Nodes>,
    split: FxHashSet<usize>,
}

type Links = Vec<(PieceId, PieceId)>;

impl Copies {
    pub(super) fn new(body: &Body, ranks: Ranks) -> Self {
        let mut copies = Self {
            nodes: body.mesh.node_count(),
            ..Self::default()
        };
        let uses = ranks.concatenate(further_uses(body, ranks).into_flattened());
        for group in uses.as_chunks::<4>().0.chunk_by(|a, b| a[..2] == b[..2]) {
            let node = group[0][0] as usize;
            let copy = copies.count();
            copies.split.insert(node);
            copies.phantoms.push(node);
            for &[_, _, cell, index] in group {
                let piece = PieceId {
                    cell: cell as usize,
                    index: index as usize,
                };
                let ids = copies
                    .renumbered
                    .entry(piece)
                    .or_insert_with(|| body.mesh.nodes(piece.cell));
                for id in ids.iter_mut().filter(|id| **id == node) {
                    *id = copy;
                }
            }
        }
        copies
    }

    /// One more than the greatest number of a copy. Nodes that carry no material are counted too.
    pub fn count(&self) -> usize {
        self.nodes + self.phantoms.len()
    }

    pub fn node(&self, copy: usize) -> usize {
        copy.checked_sub(self.nodes)
            .map_or(copy, |phantom| self.phantoms[phantom])
    }

    pub fn is_split(&self, node: usize) -> bool {
        self.split.contains(&node)
    }

    pub(super) fn of(&self, piece: PieceId) -> Option<&Nodes> {
        self.renumbered.get(&piece)
    }

    /// The cells of the pieces that use any further copy.
    pub fn renumbered_cells(&self) -> impl Iterator<Item = usize> {
        self.renumbered.keys().map(|piece| piece.cell)
    }
}

/// For this rank's share of the band's nodes, each use of a further copy: the node, the copy's place, and the piece.
fn further_uses(body: &Body, ranks: Ranks) -> Vec<[f64; 4]> {
    let distinct = |mut items: Vec<usize>| {
        items.par_sort_unstable();
        items.dedup();
        items
    };
    let nodes = distinct(
        body.cut
            .band
            .iter()
            .flat_map(|&cell| body.mesh.nodes(cell))
            .collect(),
    );
    let nodes = &nodes[ranks.share_of(nodes.len())];
    let is_own = |cell: &&usize| {
        body.mesh
            .nodes(**cell)
            .iter()
            .any(|node| nodes.binary_search(node).is_ok())
    };
    let links = body
        .cut
        .band
        .par_iter()
        .filter(is_own)
        .map(|&cell| (cell, links_of(body, cell)))
        .collect();
    let uses = |&node: &usize| {
        let further = groups(body, node, &links).into_iter().enumerate().skip(1);
        further.flat_map(move |(place, group)| {
            group.into_iter().map(move |piece| {
                [node, place, piece.cell, piece.index].map(|number| number as f64)
            })
        })
    };
    nodes.par_iter().flat_map_iter(uses).collect()
}

/// The connected groups of pieces around a node.
fn groups(body: &Body, node: usize, links: &FxHashMap<usize, Links>) -> Vec<Vec<PieceId>> {
    let cells = body.mesh.cells_around(node);
    let pieces: Vec<PieceId> = cells.iter().flat_map(|&cell| body.pieces(cell)).collect();
    let mut parts = DisjointSets::new(pieces.len());
    for (a, b) in cells.iter().filter_map(|cell| links.get(cell)).flatten() {
        if let (Ok(a), Ok(b)) = (pieces.binary_search(a), pieces.binary_search(b)) {
            parts.join(a, b);
        }
    }
    let whole: Vec<usize> = (0..pieces.len())
        .filter(|&i| body.fill(pieces[i].cell) == Fill::Whole)
        .collect();
    let corners = |i: usize| {
        body.mesh
            .nodes(pieces[i].cell)
            .into_iter()
            .take(body.mesh.kind(pieces[i].cell).corner_count())
    };
    for (a, b) in whole
        .iter()
        .enumerate()
        .flat_map(|(i, &a)| whole[..i].iter().map(move |&b| (a, b)))
    {
        if parts.root(a) != parts.root(b)
            && corners(a)
                .filter(|&corner| corners(b).any(|other| other == corner))
                .count()
                >= body.dim()
        {
            parts.join(a, b);
        }
    }
    let (count, labels) = parts.labels();
    let mut groups = vec![Vec::new(); count];
    for (label, piece) in labels.into_iter().zip(pieces) {
        groups[label].push(piece);
    }
    groups
}

/// The pieces on a face whose material goes on beyond it.
fn open_pieces(body: &Body, Facet { cell, face }: Facet) -> Vec<PieceId> {
    let is_open = |id: &PieceId| {
        body.cut_piece(*id).is_none_or(|piece| {
            piece
                .patches
                .iter()
                .any(|patch| patch.face == Some(face) && patch.boundary.is_none())
        })
    };
    body.pieces(cell).filter(is_open).collect()
}

/// Each piece of a cut cell with the pieces that it meets across the cell's faces.
fn links_of(body: &Body, cell: usize) -> Links {
    let mut links = Links::new();
    for (facet, other) in body
        .mesh
        .facets(cell)
        .filter_map(|facet| Some((facet, body.mesh.across(facet)?)))
    {
        let here = open_pieces(body, facet);
        let there = open_pieces(body, other);
        match there[..] {
            [] => {}
            [only] => links.extend(here.iter().map(|&piece| (piece, only))),
            _ => links.extend(
                here.iter()
                    .flat_map(|&piece| overlaps(body, piece, facet, other)),
            ),
        }
    }
    links.sort_unstable();
    links.dedup();
    links
}

/// Matches the larger parts of a piece's trace on a face with the nearest trace on the same side of curved cracks.
fn overlaps(body: &Body, piece: PieceId, facet: Facet, other: Facet) -> Links {
    let open = |facet| {
        body.facet_patches(facet)
            .into_iter()
            .filter(|border| border.patch.boundary.is_none())
    };
    let here = body.cell_map(facet.cell);
    let there = body.cell_map(other.cell);
    let center = |border: PiecePatch| (here.center(&border.patch.simplex), border.patch.inner);
    let own: Vec<_> = open(facet)
        .filter(|border| border.piece == piece)
        .map(center)
        .collect();
    let largest = own.iter().map(|own| own.0.weight).fold(0.0, f64::max);
    let beyond = open(other).collect::<Vec<_>>();
    let bounds = here.element.bounds().into();
    let is_curved = |shape: &CrackShape| {
        shape
            .sheets(&bounds)
            .iter()
            .any(|sheet| !sheet.surface.is_plane())
    };
    let curved: Vec<usize> = (0..body.cracks.len())
        .filter(|&crack| body.cracks[crack].as_ref().is_some_and(is_curved))
        .collect();
    let nearest = |x: &Point, inner: &Point| {
        let same_side = |border: &&PiecePatch| {
            curved.iter().all(|&crack| {
                body.is_plus(crack, inner) == body.is_plus(crack, &border.patch.inner)
            })
        };
        let mut best = (f64::INFINITY, None);
        for border in beyond.iter().filter(same_side) {
            if there.bounds(&border.patch.simplex).distance(x) < best.0 {
                let distance = (there.nearest(&border.patch.simplex, x).x - x).norm();
                best = if distance < best.0 {
                    (distance, Some(border.piece))
                } else {
                    best
                };
            }
        }
        best.1
    };
    own.iter()
        .filter(|own| own.0.weight >= 0.2 * largest)
        .filter_map(|(point, inner)| Some((piece, nearest(&point.x, inner)?)))
        .collect()
}
