//! From the geometry within a cell to its pieces: split it, drop the subcells in voids, and join the others.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cell_map::{CellMap, whole_volume};
use super::piece::{Bond, Boundary, Patch, Piece};
use super::refine::refine;
use super::scene::Scene;
use super::simplex::{Simplex, edges};
use super::split::{Edge, Splitter, Subcell, edge};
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
    let removed = carve(scene, &mut splitter)?;
    let assembler = Assembler {
        scene,
        splitter: &splitter,
        bulges: FxHashMap::default(),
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

/// Splits a cell along every surface, and removes the subcells that hold no material. Gives their number.
fn carve(scene: &Scene, splitter: &mut Splitter) -> Result<usize, Point> {
    let (planes, curved): (Vec<_>, Vec<_>) =
        (0..scene.surfaces.len()).partition(|&i| scene.surfaces[i].is_plane());
    for &index in &curved {
        refine(splitter, &scene.surfaces[index]);
    }

    // Planes go first: their edges are straight, so later surfaces meet them exactly.
    let mut known = 0;
    let mut removed = 0;
    for index in planes.into_iter().chain(curved) {
        splitter.cut(index)?;
        known |= 1 << index;
        let is_void = |subcell: &mut Subcell| scene.remover(subcell.inside, known, None).is_some();
        removed += splitter.subcells.extract_if(.., is_void).count();
    }

    // Where the sides of the surfaces do not decide, a point of the subcell does.
    for subcell in std::mem::take(&mut splitter.subcells) {
        let center = splitter.center(splitter.corners(&subcell));
        match scene.remover(subcell.inside, known, Some(&center)) {
            Some(_) => removed += 1,
            None => splitter.subcells.push(subcell),
        }
    }
    Ok(removed)
}

/// A facet of a subcell. Sorting brings the two that share their vertices together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Facet {
    sorted_vertices: [u32; 3],
    subcell: usize,
    face: usize,
}

/// Joins subcells into pieces.
struct Assembler<'a> {
    scene: &'a Scene<'a>,
    splitter: &'a Splitter<'a>,
    bulges: FxHashMap<Edge, Point>,
}

impl Assembler<'_> {
    fn pieces(mut self) -> Vec<Piece> {
        let subcells = &self.splitter.subcells;

        let phases: Vec<Option<u16>> = subcells.iter().map(|subcell| self.phase(subcell)).collect();

        // A shared facet joins two subcells, or bonds them if their phases differ, unless it is on a crack. Every other
        // facet is a patch.
        let mut bonded = Vec::new();
        let mut connected = DisjointSets::new(subcells.len());
        let mut exposed = Vec::new();
        let facets = self.sorted_facets();
        for group in facets.chunk_by(|a, b| a.sorted_vertices == b.sorted_vertices) {
            match group {
                [a, _] if self.is_on_crack(a) => exposed.extend(group),
                [a, b] if phases[a.subcell] == phases[b.subcell] => {
                    connected.join(a.subcell, b.subcell)
                }
                [a, b] => bonded.push([a, b]),
                _ => exposed.extend(group),
            }
        }

        let (count, labels) = connected.labels();
        let mut pieces = vec![Piece::default(); count];
        for ((subcell, &label), phase) in subcells.iter().zip(&labels).zip(phases) {
            pieces[label].phase = phase;
            let simplex = self.solid(subcell);
            pieces[label].simplices.push(simplex);
        }
        for facet in exposed {
            let patch = self.patch(facet);
            pieces[labels[facet.subcell]].patches.push(patch);
        }
        for mut sides in bonded {
            sides.sort_by_key(|facet| labels[facet.subcell]);
            let bond = self.bond(sides, labels[sides[1].subcell]);
            pieces[labels[sides[0].subcell]].bonds.push(bond);
        }
        pieces
    }

    fn phase(&self, subcell: &Subcell) -> Option<u16> {
        if self.scene.inclusions.is_empty() {
            return None;
        }
        let center = self.splitter.center(self.splitter.corners(subcell));
        self.scene.phase(subcell.inside, &center)
    }

    fn bond(&mut self, [own, theirs]: [&Facet; 2], other: usize) -> Bond {
        let patch = Patch {
            simplex: self.facet_simplex(own),
            face: None,
            boundary: None,
            inner: self.inner(own),
        };
        Bond {
            patch,
            other,
            other_inner: self.inner(theirs),
        }
    }

    fn facet_simplex(&mut self, facet: &Facet) -> Simplex {
        let mut simplex = self.simplex(&self.face_corners(facet.subcell, facet.face));
        simplex.backwards = self.splitter.dim() == 1 && facet.face == 0;
        simplex
    }

    /// A point of the subcell that a facet belongs to.
    fn inner(&mut self, facet: &Facet) -> Point {
        let splitter = self.splitter;
        let solid = self.solid(&splitter.subcells[facet.subcell]);
        splitter.cell_map.position(&solid, &solid.inner())
    }

    fn faces(&self) -> &'static [&'static [usize]] {
        ElementKind::simplex(self.splitter.dim()).faces()
    }

    fn face_corners(&self, subcell: usize, face: usize) -> SmallVec<[u32; 4]> {
        let corners = self.splitter.subcells[subcell].corners;
        self.faces()[face].iter().map(|&i| corners[i]).collect()
    }

    fn sorted_facets(&self) -> Vec<Facet> {
        let mut facets = Vec::new();
        for subcell in 0..self.splitter.subcells.len() {
            for face in 0..self.faces().len() {
                let corners = self.face_corners(subcell, face);
                let mut sorted_vertices = [u32::MAX; 3];
                sorted_vertices[..corners.len()].copy_from_slice(&corners);
                sorted_vertices.sort_unstable();
                facets.push(Facet {
                    sorted_vertices,
                    subcell,
                    face,
                });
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

    fn is_on_crack(&self, facet: &Facet) -> bool {
        let on = self.common_surfaces(&self.face_corners(facet.subcell, facet.face));
        let inside = self.splitter.subcells[facet.subcell].inside;
        self.scene.lip(on, inside).is_some()
    }

    fn patch(&mut self, facet: &Facet) -> Patch {
        let splitter = self.splitter;
        let subcell = &splitter.subcells[facet.subcell];
        let corners = self.face_corners(facet.subcell, facet.face);
        let simplex = self.facet_simplex(facet);

        let face = self.common_face(&corners);
        let mut boundary = self.boundary(&simplex, self.common_surfaces(&corners), subcell.inside);
        if boundary.is_none() && face.is_none() {
            // Inside the cell, only the body or a void can have left a facet exposed.
            boundary = self.scene.solids.first().map(|(boundary, _)| *boundary);
        }

        Patch {
            simplex,
            face,
            boundary,
            inner: self.inner(facet),
        }
    }

    /// What ends the material at a facet: whatever removes its other side, or else a crack.
    fn boundary(&self, facet: &Simplex, on: Mask, inside: Mask) -> Option<Boundary> {
        if on == 0 {
            return None;
        }
        let slacks = self.scene.surfaces.iter().map(Surface::slack);
        let doubt = slacks.fold(self.splitter.snap, f64::max);
        let center = self.splitter.cell_map.center(facet);
        let beyond = center.x + center.normal * (BEYOND * doubt);
        let remover = self.scene.remover(inside ^ on, Mask::MAX, Some(&beyond));
        remover.or_else(|| self.scene.lip(on, inside))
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
        for (i, &[a, b]) in edges(corners.len()).iter().enumerate() {
            if let Some(bulge) = self.bulge(edge(corners[a], corners[b])) {
                simplex.bulges.get_or_insert_default()[i] = bulge;
            }
        }
        simplex
    }

    /// How far the middle of an edge lies from its chord, following the cell's map and the edge's surfaces.
    fn bulge(&mut self, (a, b): Edge) -> Option<Point> {
        let splitter = self.splitter;
        let from = splitter.vertex(a);
        let to = splitter.vertex(b);
        if splitter.cell_map.is_affine() && from.on & to.on & splitter.curved == 0 {
            return None;
        }
        if let Some(&bulge) = self.bulges.get(&(a, b)) {
            return Some(bulge);
        }
        let mut middle = splitter.along((a, b), 0.5);
        if middle.on != 0 {
            middle = splitter.project(middle, GREATEST_SAG * (to.x - from.x).norm());
        }
        let bulge = middle.x - (from.x + to.x) / 2.0;
        self.bulges.insert((a, b), bulge);
        Some(bulge)
    }
}
