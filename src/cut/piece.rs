//! The pieces of one cell: its connected parts of material, each with its simplices and its boundary.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cell_map::CellMap;
use super::simplex::{Simplex, edges};
use super::split::{Edge, Splitter, Subcell, edge};
use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{Mask, Solid, Surface};
use crate::material::ModelKind;
use crate::util::disjoint_sets::DisjointSets;

/// A surface that ends the material.
#[derive(
    Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
pub enum Boundary {
    Outer,
    Void(usize),
    /// A crack, and whether the material is on its `+` side.
    Lip(usize, bool),
}

/// A simplex of a piece's boundary. It lies on a face of the cell, on a boundary, or on both.
#[derive(Clone, Debug)]
pub struct Patch {
    pub simplex: Simplex,
    pub face: Option<usize>,
    pub boundary: Option<Boundary>,
    /// A point of the material beside it, which tells its side of every crack.
    pub inner: Point,
}

#[derive(Clone, Debug, Default)]
pub struct Piece {
    pub simplices: Vec<Simplex>,
    pub patches: Vec<Patch>,
    /// Thickness, area or the full turn included.
    pub volume: f64,
    /// ε, the piece's share of the cell's volume.
    pub fraction: f64,
}

/// A sheet of a crack, with its surfaces as bits.
pub struct CrackSheet {
    pub crack: usize,
    pub surface: Mask,
    pub plus_inside: bool,
    pub edges: Mask,
    pub fronts: Mask,
}

/// The geometry within one cell.
#[derive(Default)]
pub struct Scene<'a> {
    pub surfaces: Vec<Surface<'a>>,
    /// What the body and each void leave as material.
    pub solids: Vec<(Boundary, Solid<'a>)>,
    pub crack_sheets: Vec<CrackSheet>,
}

type Corners = SmallVec<[u32; 4]>;

impl Scene<'_> {
    /// The first of the body and the voids that is known to leave no material.
    fn remover(&self, inside: Mask, known: Mask, point: Option<&Point>) -> Option<Boundary> {
        self.solids
            .iter()
            .find(|(_, solid)| solid.contains(inside, known, point) == Some(false))
            .map(|solid| solid.0)
    }

    /// The pieces of a cell; `None` if the geometry leaves it whole. The error is a point where a level set is NaN.
    pub fn pieces(
        &self,
        cell_map: &CellMap,
        nodes: &[usize],
        model: ModelKind,
        snap: f64,
    ) -> Result<Option<Vec<Piece>>, Point> {
        let mut splitter = Splitter::new(cell_map, nodes, &self.surfaces, snap);
        let (planes, curved): (Vec<_>, Vec<_>) =
            (0..self.surfaces.len()).partition(|&i| self.surfaces[i].is_plane());
        for &index in curved.iter() {
            splitter.refine(&self.surfaces[index]);
        }
        // Planes go first: their edges are straight, so later surfaces meet them exactly.
        let mut known = 0;
        let mut removed = Vec::new();
        for index in planes.into_iter().chain(curved) {
            splitter.cut(index)?;
            known |= 1 << index;
            removed.extend(splitter.subcells.extract_if(.., |subcell| {
                self.remover(subcell.inside, known, None).is_some()
            }));
        }
        let is_void = |subcell: &mut Subcell| {
            self.remover(
                subcell.inside,
                known,
                Some(&splitter.center(splitter.corners(subcell))),
            )
            .is_some()
        };
        let mut subcells = splitter.subcells.clone();
        removed.extend(subcells.extract_if(.., is_void));
        splitter.subcells = subcells;

        let mut pieces = Assembler {
            scene: self,
            splitter: &splitter,
            bulges: FxHashMap::default(),
        }
        .pieces();
        let untouched = |piece: &Piece| {
            piece
                .patches
                .iter()
                .all(|patch| patch.boundary.is_none() && !patch.simplex.touches_front())
        };
        if removed.is_empty() && pieces.len() == 1 && untouched(&pieces[0]) {
            return Ok(None);
        }
        for piece in pieces.iter_mut() {
            piece.weigh(model);
        }
        pieces.retain(|piece| piece.volume > 0.0);
        let whole = super::whole_volume(cell_map, model);
        let scale = if removed.is_empty() && pieces.len() == 1 {
            pieces[0].volume
        } else {
            whole
        };
        for piece in pieces.iter_mut() {
            piece.fraction = piece.volume / scale;
        }
        Ok(Some(pieces))
    }
}

impl Piece {
    /// Finds the volume. A curved facet may fold a thin simplex over; its negative weights then cancel what its
    /// neighbours overlap. If that is much of a piece, the piece is a sliver and gets straight facets.
    fn weigh(&mut self, model: ModelKind) {
        let masses = self
            .simplices
            .iter()
            .flat_map(|simplex| simplex.masses(model.dim()))
            .map(|(x, w)| w * model.section(&x));
        let (net, gross) = masses.fold((0.0, 0.0), |(net, gross), mass| {
            (net + mass, gross + mass.abs())
        });
        self.volume = net;
        if net < 0.9 * gross
            && self
                .simplices
                .iter()
                .any(|simplex| simplex.bulges.is_some())
        {
            let facets = self.patches.iter_mut().map(|patch| &mut patch.simplex);
            for simplex in self.simplices.iter_mut().chain(facets) {
                simplex.bulges = None;
            }
            self.weigh(model);
        }
    }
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
        let faces = ElementKind::simplex(self.splitter.dim()).faces();
        let corners = |subcell: usize, face: usize| {
            faces[face]
                .iter()
                .map(|&i| subcells[subcell].corners[i])
                .collect::<Corners>()
        };
        let key = |subcell: usize, face: usize| {
            let mut key = [u32::MAX; 3];
            key[..faces[face].len()].copy_from_slice(&corners(subcell, face));
            key.sort_unstable();
            (key, subcell, face)
        };
        let mut sides: Vec<_> = (0..subcells.len())
            .flat_map(|subcell| (0..faces.len()).map(move |face| (subcell, face)))
            .map(|(s, f)| key(s, f))
            .collect();
        sides.sort_unstable();
        let mut parts = DisjointSets::new(subcells.len());
        let mut patches = Vec::new();
        for group in sides.chunk_by(|a, b| a.0 == b.0) {
            match group {
                [(_, a, face), (_, b, _)]
                    if self.lip(&subcells[*a], &corners(*a, *face)).is_none() =>
                {
                    parts.join(*a, *b)
                }
                _ => patches.extend(group.iter().map(|&(_, subcell, face)| {
                    (
                        subcell,
                        self.patch(&subcells[subcell], &corners(subcell, face), face),
                    )
                })),
            }
        }
        let (count, labels) = parts.labels();
        let mut pieces = vec![Piece::default(); count];
        for (subcell, label) in subcells.iter().zip(&labels) {
            pieces[*label]
                .simplices
                .push(self.simplex(self.splitter.corners(subcell)));
        }
        for (subcell, patch) in patches {
            pieces[labels[subcell]].patches.push(patch);
        }
        pieces
    }

    fn common(&self, corners: &[u32]) -> (Mask, u8) {
        let vertices = corners.iter().map(|&corner| self.splitter.vertex(corner));
        vertices.fold((Mask::MAX, u8::MAX), |(on, faces), vertex| {
            (on & vertex.on, faces & vertex.faces)
        })
    }

    fn lip(&self, subcell: &Subcell, corners: &[u32]) -> Option<Boundary> {
        let on = self.common(corners).0;
        let crack_sheet = self.scene.crack_sheets.iter().find(|crack_sheet| {
            on & crack_sheet.surface != 0 && subcell.inside & crack_sheet.edges == crack_sheet.edges
        })?;
        Some(Boundary::Lip(
            crack_sheet.crack,
            (subcell.inside & crack_sheet.surface != 0) == crack_sheet.plus_inside,
        ))
    }

    fn patch(&mut self, subcell: &Subcell, corners: &[u32], side: usize) -> Patch {
        let (on, faces) = self.common(corners);
        let splitter = self.splitter;
        let simplex = Simplex {
            backwards: splitter.dim() == 1 && side == 0,
            ..self.simplex(corners)
        };
        let beyond = || {
            let slack = self
                .scene
                .surfaces
                .iter()
                .map(Surface::slack)
                .fold(splitter.snap, f64::max);
            let center = splitter.cell_map.center(&simplex);
            self.scene.remover(
                subcell.inside ^ on,
                Mask::MAX,
                Some(&(center.x + center.normal * (8.0 * slack))),
            )
        };
        let boundary = (on != 0)
            .then(|| beyond().or_else(|| self.lip(subcell, corners)))
            .flatten();
        let face = (faces != 0).then(|| faces.trailing_zeros() as usize);
        let boundary = boundary.or(self
            .scene
            .solids
            .first()
            .filter(|_| face.is_none())
            .map(|solid| solid.0));
        let solid = self.simplex(splitter.corners(subcell));
        Patch {
            simplex,
            face,
            boundary,
            inner: splitter.cell_map.position(&solid, &solid.inner()),
        }
    }

    fn on_front(&self, corner: u32) -> bool {
        let on = self.splitter.vertex(corner).on;
        self.scene
            .crack_sheets
            .iter()
            .any(|crack_sheet| on & crack_sheet.surface != 0 && on & crack_sheet.fronts != 0)
    }

    fn simplex(&mut self, corners: &[u32]) -> Simplex {
        let mut simplex = Simplex {
            count: corners.len() as u8,
            ..Simplex::default()
        };
        for (i, &corner) in corners.iter().enumerate() {
            simplex.points[i] = self.splitter.vertex(corner).x;
            simplex.on_front |= u8::from(self.on_front(corner)) << i;
            simplex.on_surface |= u8::from(
                self.scene
                    .crack_sheets
                    .iter()
                    .any(|crack_sheet| self.splitter.vertex(corner).on & crack_sheet.surface != 0),
            ) << i;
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
        Some(*self.bulges.entry((a, b)).or_insert_with(|| {
            let middle = splitter.along((a, b), 0.5);
            let middle = if middle.on == 0 {
                middle
            } else {
                splitter.settle(middle, 0.6 * (to.x - from.x).norm())
            };
            middle.x - (from.x + to.x) / 2.0
        }))
    }
}
