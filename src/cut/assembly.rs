//! From the geometry within a cell to its pieces: split it, drop the subcells in voids, and join the others.

use super::carve::{Carved, carve};
use super::cell_map::{CellMap, whole_volume};
use super::edge_map::{Edge, EdgeMap, edge};
use super::piece::{Bond, Boundary, Patch, Piece};
use super::scene::Scene;
use super::simplex::{Simplex, edges};
use super::split::{Splitter, Subcell};
use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{Mask, Surface};
use crate::material::ModelKind;
use crate::util::disjoint_sets::DisjointSets;

/// How far beyond a facet its other side is tested, in multiples of the doubt about where a surface lies.
const BEYOND: f64 = 8.0;

/// The furthest that the middle of an edge may move onto its surfaces, over its length: a little over a half circle's.
const GREATEST_SAG: f64 = 0.6;

/// The shares of the way from a sure corner to the usual inner point that are tried in turn.
const INNER_SHARES: [f32; 5] = [0.5, 0.1, 1e-3, 1e-6, 0.0];

/// The pieces of a cell; `None` if the geometry leaves it whole. The error is a point where a level set is NaN.
pub fn pieces(
    scene: &Scene,
    cell_map: &CellMap,
    nodes: &[usize],
    model: ModelKind,
    snap: f64,
) -> Result<Option<Vec<Piece>>, Point> {
    let mut splitter = Splitter::new(cell_map, nodes, &scene.surfaces, snap);
    let carved = carve(scene, &mut splitter)?;
    let removed = carved.removed;
    let assembler = Assembler {
        scene,
        splitter: &splitter,
        carved,
        faces: ElementKind::simplex(splitter.dim()).faces(),
        bulges: EdgeMap::new(splitter.vertices.len()),
    };
    let mut pieces = assembler.pieces();
    if removed == 0 && pieces.len() == 1 && !pieces[0].is_touched() {
        return Ok(None);
    }

    measure(&mut pieces, model);
    drop_empty(&mut pieces);

    // Pieces that fill their cell as one body have a total ε of 1, whatever the error of their rules.
    let is_one_body = pieces.len() == 1 || pieces.iter().any(|piece| !piece.bonds.is_empty());
    let whole = if removed == 0 && is_one_body {
        pieces.iter().map(|piece| piece.volume).sum()
    } else {
        whole_volume(cell_map, model)
    };
    for piece in &mut pieces {
        piece.fraction = piece.volume / whole;
        piece.simplices.shrink_to_fit();
        piece.patches.shrink_to_fit();
    }
    Ok(Some(pieces))
}

/// Finds the volumes. Bonded pieces are straightened all together or not at all, so that they still fit each other.
fn measure(pieces: &mut [Piece], model: ModelKind) {
    let are_sound: Vec<bool> = pieces
        .iter_mut()
        .map(|piece| piece.measure(model))
        .collect();
    let has_bonds = pieces.iter().any(|piece| !piece.bonds.is_empty());
    let must_fit = has_bonds && are_sound.contains(&false);
    for (piece, is_sound) in pieces.iter_mut().zip(are_sound) {
        if must_fit || !is_sound {
            piece.straighten(model);
        }
    }
}

/// Removes the pieces that have no volume, and their bonds.
fn drop_empty(pieces: &mut Vec<Piece>) {
    if pieces.iter().all(|piece| piece.volume > 0.0) {
        return;
    }
    let has_volume: Vec<bool> = pieces.iter().map(|piece| piece.volume > 0.0).collect();
    pieces.retain(|piece| piece.volume > 0.0);
    for piece in pieces {
        piece.bonds.retain(|bond| has_volume[bond.other]);
        for bond in &mut piece.bonds {
            bond.other = has_volume[..bond.other]
                .iter()
                .filter(|&&kept| kept)
                .count();
        }
    }
}

/// A facet of a subcell: its vertices in rising order, and then 4 × subcell + face, in 32 bits each. Sorting brings the
/// two that share their vertices together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Facet(u128);

impl Facet {
    #[inline]
    fn new([a, b, c]: [u32; 3], subcell: usize, face: usize) -> Self {
        let least = a.min(b).min(c);
        let greatest = a.max(b).max(c);
        let middle = a ^ b ^ c ^ least ^ greatest;
        let words = [least, middle, greatest, (4 * subcell + face) as u32];
        Self(
            words
                .iter()
                .fold(0, |key, &word| key << u32::BITS | u128::from(word)),
        )
    }

    fn has_vertices_of(&self, other: &Self) -> bool {
        self.0 >> u32::BITS == other.0 >> u32::BITS
    }

    fn subcell(self) -> usize {
        self.0 as u32 as usize / 4
    }

    fn face(self) -> usize {
        self.0 as usize % 4
    }
}

/// How the subcells meet.
struct Contacts {
    connected: DisjointSets,
    /// The facets between two phases, and those that no material lies against.
    bonded: Vec<[Facet; 2]>,
    exposed: Vec<Facet>,
}

/// Joins subcells into pieces.
struct Assembler<'a> {
    scene: &'a Scene<'a>,
    splitter: &'a Splitter<'a>,
    carved: Carved,
    /// Those of a subcell.
    faces: &'static [&'static [usize]],
    bulges: EdgeMap<Point>,
}

impl Assembler<'_> {
    fn pieces(mut self) -> Vec<Piece> {
        let Splitter {
            subcells, cell_map, ..
        } = self.splitter;
        let phases: Vec<Option<u16>> = subcells.iter().map(|subcell| self.phase(subcell)).collect();
        let Contacts {
            connected,
            bonded,
            exposed,
        } = self.contacts(&phases);
        let (count, labels) = connected.labels();
        let mut pieces = vec![Piece::default(); count];
        if let [only] = &mut pieces[..] {
            only.simplices.reserve_exact(subcells.len());
            only.patches.reserve_exact(exposed.len());
        }

        let mut inner_points = Vec::with_capacity(subcells.len());
        for ((subcell, &label), phase) in subcells.iter().zip(&labels).zip(phases) {
            let simplex = self.solid(subcell);
            inner_points.push(cell_map.position(&simplex, &simplex.inner()));
            pieces[label].phase = phase;
            pieces[label].simplices.push(simplex);
        }
        for facet in exposed {
            let patch = self.patch(facet, inner_points[facet.subcell()]);
            pieces[labels[facet.subcell()]].add_patch(patch);
        }
        for mut sides in bonded {
            sides.sort_by_key(|facet| labels[facet.subcell()]);
            let [own, theirs] = sides;
            let patch = Patch {
                simplex: self.facet_simplex(own),
                face: None,
                boundary: None,
                inner: inner_points[own.subcell()],
            };
            pieces[labels[own.subcell()]].bonds.push(Bond {
                patch,
                other: labels[theirs.subcell()],
                other_inner: inner_points[theirs.subcell()],
            });
        }
        pieces
    }

    /// A shared facet joins two subcells, or bonds them if their phases differ, unless it is on a crack.
    fn contacts(&self, phases: &[Option<u16>]) -> Contacts {
        let facets = self.sorted_facets();
        let mut contacts = Contacts {
            connected: DisjointSets::new(phases.len()),
            bonded: Vec::new(),
            exposed: Vec::with_capacity(facets.len()),
        };
        for group in facets.chunk_by(Facet::has_vertices_of) {
            match *group {
                [a, _] if self.is_on_crack(a) => contacts.exposed.extend(group),
                [a, b] if phases[a.subcell()] == phases[b.subcell()] => {
                    contacts.connected.join(a.subcell(), b.subcell())
                }
                [a, b] => contacts.bonded.push([a, b]),
                _ => contacts.exposed.extend(group),
            }
        }
        contacts
    }

    fn phase(&self, subcell: &Subcell) -> Option<u16> {
        if self.scene.inclusions.is_empty() {
            return None;
        }
        let center = self.splitter.center(self.splitter.corners(subcell));
        self.scene.phase(subcell.inside, &center)
    }

    fn facet_simplex(&mut self, facet: Facet) -> Simplex {
        let dim = self.splitter.dim();
        let mut simplex = self.simplex(&self.face_corners(facet.subcell(), facet.face())[..dim]);
        simplex.backwards = dim == 1 && facet.face() == 0;
        simplex
    }

    /// As many vertices as the model has dimensions, and then `u32::MAX`.
    #[inline]
    fn face_corners(&self, subcell: usize, face: usize) -> [u32; 3] {
        let all = &self.splitter.subcells[subcell].corners;
        let mut corners = [u32::MAX; 3];
        for (corner, &place) in corners.iter_mut().zip(self.faces[face]) {
            *corner = all[place];
        }
        corners
    }

    fn sorted_facets(&self) -> Vec<Facet> {
        let subcells = self.splitter.subcells.len();
        let mut facets = Vec::with_capacity(subcells * self.faces.len());
        for subcell in 0..subcells {
            for face in 0..self.faces.len() {
                facets.push(Facet::new(self.face_corners(subcell, face), subcell, face));
            }
        }
        facets.sort_unstable();
        facets
    }

    /// The surfaces that all these vertices lie on.
    fn common_surfaces(&self, corners: &[u32]) -> Mask {
        let vertices = corners.iter().map(|&corner| self.splitter.vertex(corner));
        vertices.fold(Mask::MAX, |on, vertex| on & vertex.on)
    }

    /// The face of the cell that all these vertices lie on.
    fn common_face(&self, corners: &[u32]) -> Option<usize> {
        let vertices = corners.iter().map(|&corner| self.splitter.vertex(corner));
        let faces = vertices.fold(u8::MAX, |faces, vertex| faces & vertex.faces);
        (faces != 0).then(|| faces.trailing_zeros() as usize)
    }

    fn is_on_crack(&self, facet: Facet) -> bool {
        if self.scene.crack_sheets.is_empty() {
            return false;
        }
        let corners = self.face_corners(facet.subcell(), facet.face());
        let on = self.common_surfaces(&corners[..self.splitter.dim()]);
        let inside = self.splitter.subcells[facet.subcell()].inside;
        self.scene.lip(on, inside).is_some()
    }

    #[inline]
    fn patch(&mut self, facet: Facet, inner: Point) -> Patch {
        let splitter = self.splitter;
        let inside = splitter.subcells[facet.subcell()].inside;
        let corners = &self.face_corners(facet.subcell(), facet.face())[..splitter.dim()];
        let simplex = self.facet_simplex(facet);

        let face = self.common_face(corners);
        let mut boundary = self.boundary(&simplex, self.common_surfaces(corners), inside);
        if boundary.is_none() && face.is_none() {
            // Inside the cell, only the body or a void can have left a facet exposed.
            boundary = self.scene.solids.first().map(|(boundary, _)| *boundary);
        }
        Patch {
            simplex,
            face,
            boundary,
            inner,
        }
    }

    /// What ends the material at a facet: whatever removes its other side, or else a crack.
    fn boundary(&self, facet: &Simplex, on: Mask, inside: Mask) -> Option<Boundary> {
        if on == 0 {
            return None;
        }
        let other_side = inside ^ on;
        let remover = if !self.scene.needs_points() {
            self.scene.remover(other_side, Mask::MAX, None)
        } else if on.is_power_of_two()
            && let Some(remover) = self.carved.remover_of(other_side)
        {
            Some(remover)
        } else {
            self.scene
                .remover(other_side, Mask::MAX, Some(&self.beyond(facet)))
        };
        remover.or_else(|| self.scene.lip(on, inside))
    }

    /// A point that is surely on the other side of a facet.
    fn beyond(&self, facet: &Simplex) -> Point {
        let slacks = self.scene.surfaces.iter().map(Surface::slack);
        let doubt = slacks.fold(self.splitter.snap, f64::max);
        let center = self.splitter.cell_map.center(facet);
        center.x + center.normal * (BEYOND * doubt)
    }

    /// A subcell's simplex, with an inner point that is on its side of every curved crack. Where a crack grazes a face or a
    /// node, the subcell between them is thinner than the crack's curve is from its chords.
    fn solid(&mut self, subcell: &Subcell) -> Simplex {
        let splitter = self.splitter;
        let mut simplex = self.simplex(splitter.corners(subcell));
        let cracks = self
            .scene
            .crack_sheets
            .iter()
            .fold(0, |mask, sheet| mask | sheet.surface)
            & splitter.curved;
        if cracks == 0 {
            return simplex;
        }
        let is_right = |simplex: &Simplex| {
            let inner = splitter.cell_map.position(simplex, &simplex.inner());
            self.depth(subcell, cracks, &inner) > splitter.snap / 2.0
        };
        if is_right(&simplex) {
            return simplex;
        }
        let depth_of = |&corner: &usize| self.depth(subcell, cracks, &simplex.points[corner]);
        let deepest = (0..=splitter.dim())
            .max_by(|a, b| depth_of(a).total_cmp(&depth_of(b)))
            .unwrap_or(0);
        for share in INNER_SHARES {
            simplex.inner_corner = Some((deepest as u8, share));
            if is_right(&simplex) {
                return simplex;
            }
        }
        simplex.inner_corner = None;
        simplex
    }

    /// How far a point is on a subcell's side of some surfaces, at the least.
    fn depth(&self, subcell: &Subcell, surfaces: Mask, x: &Point) -> f64 {
        let mut least = f64::INFINITY;
        for (index, surface) in self.scene.surfaces.iter().enumerate() {
            if surfaces >> index & 1 == 1 {
                let (distance, _) = surface.distance(x, self.splitter.size);
                least = least.min(if subcell.inside >> index & 1 == 1 {
                    -distance
                } else {
                    distance
                });
            }
        }
        least
    }

    fn simplex(&mut self, corners: &[u32]) -> Simplex {
        let mut simplex = Simplex {
            count: corners.len() as u8,
            ..Simplex::default()
        };
        for (i, &corner) in corners.iter().enumerate() {
            let vertex = self.splitter.vertex(corner);
            simplex.points[i] = vertex.x;
            simplex.on_front |= u8::from(self.scene.is_on_front(vertex.on)) << i;
            simplex.on_surface |= u8::from(self.scene.is_on_crack_surface(vertex.on)) << i;
        }
        if self.splitter.curved == 0 && self.splitter.cell_map.is_affine() {
            return simplex;
        }
        for (i, &[a, b]) in edges(corners.len()).iter().enumerate() {
            if let Some(bulge) = self.bulge(edge(corners[a], corners[b])) {
                simplex.bulges.get_or_insert_default()[i] = bulge;
            }
        }
        simplex
    }

    /// How far the middle of an edge lies from its chord, following the cell's map and the edge's surfaces.
    #[inline]
    fn bulge(&mut self, (a, b): Edge) -> Option<Point> {
        let splitter = self.splitter;
        let on = splitter.vertex(a).on & splitter.vertex(b).on;
        if splitter.cell_map.is_affine() && on & splitter.curved == 0 {
            return None;
        }
        Some(
            self.bulges
                .get((a, b))
                .unwrap_or_else(|| self.find_bulge((a, b))),
        )
    }

    #[inline(never)]
    fn find_bulge(&mut self, (a, b): Edge) -> Point {
        let splitter = self.splitter;
        let from = splitter.vertex(a);
        let to = splitter.vertex(b);
        let mut middle = splitter.along((a, b), 0.5);
        if middle.on != 0 {
            middle = splitter.project(middle, GREATEST_SAG * (to.x - from.x).norm());
        }
        let bulge = middle.x - (from.x + to.x) / 2.0;
        self.bulges.insert((a, b), bulge);
        bulge
    }
}
