//! The pieces of one cell: its connected parts of material, each with its simplices and its boundary.

use super::simplex::Simplex;
use super::tetrahedron::Tetrahedron;
use crate::Point;
use crate::material::ModelKind;

/// The least share of a piece's gross volume that is left when its folded simplices have cancelled, unless it is a
/// sliver thinner than its own bulges.
const LEAST_NET_VOLUME: f64 = 0.9;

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

/// A simplex of the interface between two pieces of a cell that are of different phases, and are bonded.
#[derive(Clone, Debug)]
pub struct Bond {
    /// As the piece that holds the bond sees it. It is on no face and no boundary.
    pub patch: Patch,
    /// The other piece, which comes later in the cell, and a point of its material.
    pub other: usize,
    pub other_inner: Point,
}

#[derive(Clone, Debug, Default)]
pub struct Piece {
    pub simplices: Vec<Simplex>,
    pub patches: Vec<Patch>,
    pub bonds: Vec<Bond>,
    /// A bit for each face of the cell through which its material goes on.
    pub open_faces: u8,
    /// The material of the last inclusion that it lies in.
    pub phase: Option<u16>,
    /// Thickness, area or the full turn included.
    pub volume: f64,
    /// ε, the piece's share of the cell's volume.
    pub fraction: f64,
}

impl Piece {
    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        let all = self
            .simplices
            .iter()
            .chain(self.patches.iter().map(|patch| &patch.simplex))
            .chain(self.bonds.iter().map(|bond| &bond.patch.simplex));
        let bulges: usize = all
            .filter_map(|simplex| simplex.bulges.as_deref())
            .map(size_of_val)
            .sum();
        bulges
            + self.simplices.capacity() * size_of::<Simplex>()
            + self.patches.capacity() * size_of::<Patch>()
            + self.bonds.capacity() * size_of::<Bond>()
    }

    /// Finds the volume, and says whether the piece is sound. A curved facet may fold a thin simplex over; its negative
    /// weights then cancel what its neighbours overlap. If that is much of a piece, the piece is a sliver that needs
    /// straight facets.
    pub(super) fn measure(&mut self, model: ModelKind) -> bool {
        let mut net = 0.0;
        let mut gross = 0.0;
        for simplex in &self.simplices {
            if model == ModelKind::Solid && simplex.is_curved() {
                let volumes = Tetrahedron::new(simplex).volumes();
                net += volumes.sum();
                gross += volumes.abs().sum();
                continue;
            }
            for (x, weight) in simplex.moment_rule(model.dim()) {
                let volume = weight * model.section(&x);
                net += volume;
                gross += volume.abs();
            }
        }
        self.volume = net;
        net >= LEAST_NET_VOLUME * gross || !self.simplices.iter().any(Simplex::is_curved)
    }

    pub(super) fn straighten(&mut self, model: ModelKind) {
        let bonds = self.bonds.iter_mut().map(|bond| &mut bond.patch);
        let facets = self
            .patches
            .iter_mut()
            .chain(bonds)
            .map(|patch| &mut patch.simplex);
        for simplex in self.simplices.iter_mut().chain(facets) {
            simplex.bulges = None;
        }
        self.measure(model);
    }

    pub(super) fn add_patch(&mut self, patch: Patch) {
        if let (Some(face), None) = (patch.face, patch.boundary) {
            self.open_faces |= 1 << face;
        }
        self.patches.push(patch);
    }

    /// Whether a boundary or a front touches it.
    pub(super) fn is_touched(&self) -> bool {
        let mut patches = self.patches.iter();
        patches.any(|patch| patch.boundary.is_some() || patch.simplex.touches_front())
    }
}
