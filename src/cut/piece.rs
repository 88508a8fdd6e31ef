//! The pieces of one cell: its connected parts of material, each with its simplices and its boundary.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::sampler::Sampler;
use super::simplex::{Simplex, edges};
use super::split::{Edge, Shard, Splitter, edge};
use crate::Point;
use crate::element::{ElementKind, ModelKind};
use crate::geometry::{Mask, Solid, Surface};
use crate::partition::Partition;

/// A surface that ends the material.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum Skin {
    Outer,
    Void(usize),
    /// A crack, and whether the material is on its `+` side.
    Lip(usize, bool),
}

/// A simplex of a piece's boundary. It lies on a face of the cell, on a skin, or on both.
#[derive(Clone, Debug)]
pub struct Patch {
    pub simplex: Simplex,
    pub face: Option<usize>,
    pub skin: Option<Skin>,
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
pub struct Slit {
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
    pub solids: Vec<(Skin, Solid<'a>)>,
    pub slits: Vec<Slit>,
}

type Corners = SmallVec<[u32; 4]>;

impl Scene<'_> {
    /// The first of the body and the voids that is known to leave no material.
    fn remover(&self, inside: Mask, known: Mask, point: Option<&Point>) -> Option<Skin> {
        self.solids.iter().find(|(_, solid)| solid.contains(inside, known, point) == Some(false)).map(|solid| solid.0)
    }

    /// The pieces of a cell; `None` if the geometry leaves it whole. The error is a point where a level set is NaN.
    pub fn pieces(
        &self,
        sampler: &Sampler,
        nodes: &[usize],
        model: ModelKind,
        snap: f64,
    ) -> Result<Option<Vec<Piece>>, Point> {
        let mut splitter = Splitter::new(sampler, nodes, &self.surfaces, snap);
        let (planes, curved): (Vec<_>, Vec<_>) = (0..self.surfaces.len()).partition(|&i| self.surfaces[i].is_plane());
        curved.iter().for_each(|&index| splitter.refine(&self.surfaces[index]));
        // Planes go first: their edges are straight, so later surfaces meet them exactly.
        let (mut known, mut removed) = (0, Vec::new());
        for index in planes.into_iter().chain(curved) {
            splitter.cut(index)?;
            known |= 1 << index;
            removed.extend(splitter.shards.extract_if(.., |shard| self.remover(shard.inside, known, None).is_some()));
        }
        let is_void = |shard: &mut Shard| {
            self.remover(shard.inside, known, Some(&splitter.center(splitter.corners(shard)))).is_some()
        };
        let mut shards = splitter.shards.clone();
        removed.extend(shards.extract_if(.., is_void));
        splitter.shards = shards;

        let mut pieces = Assembler { scene: self, splitter: &splitter, bulges: FxHashMap::default() }.pieces();
        let untouched =
            |piece: &Piece| piece.patches.iter().all(|patch| patch.skin.is_none() && !patch.simplex.touches_front());
        if removed.is_empty() && pieces.len() == 1 && untouched(&pieces[0]) {
            return Ok(None);
        }
        pieces.iter_mut().for_each(|piece| piece.weigh(model));
        pieces.retain(|piece| piece.volume > 0.0);
        let whole = super::whole_volume(sampler, model);
        let scale = if removed.is_empty() && pieces.len() == 1 { pieces[0].volume } else { whole };
        pieces.iter_mut().for_each(|piece| piece.fraction = piece.volume / scale);
        Ok(Some(pieces))
    }
}

impl Piece {
    /// Finds the volume. A curved facet may fold a thin simplex over; its negative weights then cancel what its
    /// neighbours overlap. If that is much of a piece, the piece is a sliver and gets straight facets.
    fn weigh(&mut self, model: ModelKind) {
        let masses =
            self.simplices.iter().flat_map(|simplex| simplex.masses(model.dim())).map(|(x, w)| w * model.section(&x));
        let (net, gross) = masses.fold((0.0, 0.0), |(net, gross), mass| (net + mass, gross + mass.abs()));
        self.volume = net;
        if net < 0.9 * gross && self.simplices.iter().any(|simplex| simplex.bulges.is_some()) {
            let facets = self.patches.iter_mut().map(|patch| &mut patch.simplex);
            self.simplices.iter_mut().chain(facets).for_each(|simplex| simplex.bulges = None);
            self.weigh(model);
        }
    }
}

/// Joins shards into pieces.
struct Assembler<'a> {
    scene: &'a Scene<'a>,
    splitter: &'a Splitter<'a>,
    bulges: FxHashMap<Edge, Point>,
}

impl Assembler<'_> {
    fn pieces(mut self) -> Vec<Piece> {
        let shards = &self.splitter.shards;
        let faces = ElementKind::simplex(self.splitter.dim()).faces();
        let corners =
            |shard: usize, face: usize| faces[face].iter().map(|&i| shards[shard].corners[i]).collect::<Corners>();
        let key = |shard: usize, face: usize| {
            let mut key = [u32::MAX; 3];
            key[..faces[face].len()].copy_from_slice(&corners(shard, face));
            key.sort_unstable();
            (key, shard, face)
        };
        let mut sides: Vec<_> = (0..shards.len())
            .flat_map(|shard| (0..faces.len()).map(move |face| (shard, face)))
            .map(|(s, f)| key(s, f))
            .collect();
        sides.sort_unstable();
        let (mut parts, mut patches) = (Partition::new(shards.len()), Vec::new());
        for group in sides.chunk_by(|a, b| a.0 == b.0) {
            match group {
                [(_, a, face), (_, b, _)] if self.lip(&shards[*a], &corners(*a, *face)).is_none() => parts.join(*a, *b),
                _ => patches.extend(
                    group
                        .iter()
                        .map(|&(_, shard, face)| (shard, self.patch(&shards[shard], &corners(shard, face), face))),
                ),
            }
        }
        let (count, labels) = parts.labels();
        let mut pieces = vec![Piece::default(); count];
        for (shard, label) in shards.iter().zip(&labels) {
            pieces[*label].simplices.push(self.simplex(self.splitter.corners(shard)));
        }
        patches.into_iter().for_each(|(shard, patch)| pieces[labels[shard]].patches.push(patch));
        pieces
    }

    fn common(&self, corners: &[u32]) -> (Mask, u8) {
        let vertices = corners.iter().map(|&corner| self.splitter.vertex(corner));
        vertices.fold((Mask::MAX, u8::MAX), |(on, faces), vertex| (on & vertex.on, faces & vertex.faces))
    }

    fn lip(&self, shard: &Shard, corners: &[u32]) -> Option<Skin> {
        let on = self.common(corners).0;
        let slit =
            self.scene.slits.iter().find(|slit| on & slit.surface != 0 && shard.inside & slit.edges == slit.edges)?;
        Some(Skin::Lip(slit.crack, (shard.inside & slit.surface != 0) == slit.plus_inside))
    }

    fn patch(&mut self, shard: &Shard, corners: &[u32], side: usize) -> Patch {
        let ((on, faces), splitter) = (self.common(corners), self.splitter);
        let simplex = Simplex { backwards: splitter.dim() == 1 && side == 0, ..self.simplex(corners) };
        let beyond = || {
            let slack = self.scene.surfaces.iter().map(Surface::slack).fold(splitter.snap, f64::max);
            let center = splitter.sampler.center(&simplex);
            self.scene.remover(shard.inside ^ on, Mask::MAX, Some(&(center.x + center.normal * (8.0 * slack))))
        };
        let skin = (on != 0).then(|| beyond().or_else(|| self.lip(shard, corners))).flatten();
        let face = (faces != 0).then(|| faces.trailing_zeros() as usize);
        let skin = skin.or(self.scene.solids.first().filter(|_| face.is_none()).map(|solid| solid.0));
        let solid = self.simplex(splitter.corners(shard));
        Patch { simplex, face, skin, inner: splitter.sampler.position(&solid, &solid.inner()) }
    }

    fn on_front(&self, corner: u32) -> bool {
        let on = self.splitter.vertex(corner).on;
        self.scene.slits.iter().any(|slit| on & slit.surface != 0 && on & slit.fronts != 0)
    }

    fn simplex(&mut self, corners: &[u32]) -> Simplex {
        let mut simplex = Simplex { count: corners.len() as u8, ..Simplex::default() };
        for (i, &corner) in corners.iter().enumerate() {
            simplex.points[i] = self.splitter.vertex(corner).x;
            simplex.on_front |= u8::from(self.on_front(corner)) << i;
            simplex.on_surface |=
                u8::from(self.scene.slits.iter().any(|slit| self.splitter.vertex(corner).on & slit.surface != 0)) << i;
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
        let (from, to) = (splitter.vertex(a), splitter.vertex(b));
        if splitter.sampler.is_affine() && from.on & to.on & splitter.curved == 0 {
            return None;
        }
        Some(*self.bulges.entry((a, b)).or_insert_with(|| {
            let middle = splitter.along((a, b), 0.5);
            let middle = if middle.on == 0 { middle } else { splitter.settle(middle, 0.6 * (to.x - from.x).norm()) };
            middle.x - (from.x + to.x) / 2.0
        }))
    }
}
