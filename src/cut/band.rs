//! A whole mesh, cut. Only the band of cut cells has data of its own.
//!
//! Ranks share the cutting out, and tell each other only ε and the boundaries of each cell. That is all that the stepping
//! needs. A rank that wants the simplices of another's cell, for a load or a probe, cuts it again.

use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::cutter::{Cutter, Geometry, Near, snap};
use super::piece::{Boundary, Piece};
use crate::Result;
use crate::material::ModelKind;
use crate::mesh::Topology;
use crate::parallel::ranks::Ranks;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    Whole,
    Void,
    Cut,
}

/// What every rank knows of a cell that is not whole. A void one has no fractions.
struct Digest {
    fractions: SmallVec<[f64; 2]>,
    boundaries: SmallVec<[Boundary; 2]>,
}

struct CutCell {
    digest: Digest,
    near: Near,
    pieces: OnceLock<Vec<Piece>>,
}

pub struct Cut {
    pub fills: Vec<Fill>,
    /// The cut cells in rising order.
    pub band: Vec<usize>,
    cells: FxHashMap<usize, CutCell>,
    geometry: Geometry,
    model: ModelKind,
    /// The distance within which a point is on a surface.
    pub snap: f64,
}

impl Digest {
    /// The counts of fractions and of boundaries, the fractions, and each boundary as a kind and an index.
    fn encode(pieces: &[Piece], message: &mut Vec<f64>) {
        let mut boundaries: Vec<Boundary> = pieces
            .iter()
            .flat_map(|piece| &piece.patches)
            .filter_map(|p| p.boundary)
            .collect();
        boundaries.sort_unstable();
        boundaries.dedup();
        message.extend([pieces.len() as f64, boundaries.len() as f64]);
        message.extend(pieces.iter().map(|piece| piece.fraction));
        message.extend(boundaries.into_iter().flat_map(|boundary| match boundary {
            Boundary::Outer => [0.0, 0.0],
            Boundary::Void(void) => [1.0, void as f64],
            Boundary::Lip(crack, plus) => [2.0 + f64::from(plus), crack as f64],
        }));
    }

    fn decode(message: &mut &[f64]) -> Option<Self> {
        let counts = message.split_off(..2)?;
        let fractions = message.split_off(..counts[0] as usize)?.into();
        let boundary = |code: &[f64]| match code[0] as u8 {
            0 => Boundary::Outer,
            1 => Boundary::Void(code[1] as usize),
            kind => Boundary::Lip(code[1] as usize, kind == 3),
        };
        Some(Self {
            fractions,
            boundaries: message
                .split_off(..2 * counts[1] as usize)?
                .chunks(2)
                .map(boundary)
                .collect(),
        })
    }
}

impl Cut {
    /// A mesh that nothing has cut yet.
    pub fn none(mesh: &Topology, model: ModelKind) -> Self {
        let (cells, geometry) = Default::default();
        Self {
            fills: Vec::new(),
            band: Vec::new(),
            cells,
            geometry,
            model,
            snap: snap(mesh),
        }
    }

    /// Cuts the mesh anew.
    pub fn apply(&mut self, mesh: &Topology, geometry: Geometry, ranks: Ranks) -> Result<()> {
        self.geometry = geometry;
        self.cells = FxHashMap::default();
        let cutter = self.cutter(mesh);
        let mut found = cutter.survey();
        found.unsure.par_sort_unstable_by_key(|(cell, _)| *cell);
        let own = ranks.share_of(found.unsure.len());
        let cut: Vec<_> = found.unsure[own.clone()]
            .par_iter()
            .map(|(cell, near)| cutter.cut(*cell, near))
            .collect();
        let mut cut = ranks.agree(cut.into_iter().collect::<Result<Vec<_>>>())?;
        let mut message = Vec::new();
        for (index, pieces) in own
            .clone()
            .zip(&cut)
            .filter_map(|(index, cut)| Some((index, cut.as_ref()?)))
        {
            message.push(index as f64);
            Digest::encode(pieces, &mut message);
        }

        self.fills = vec![Fill::Whole; mesh.cell_count()];
        for block in found.void.iter() {
            mesh.for_each_cell(block, |cell| self.fills[cell] = Fill::Void);
        }
        let mut message = &ranks.concatenate(message)[..];
        while let Some((&index, digest)) =
            message.split_off_first().zip(Digest::decode(&mut message))
        {
            let (cell, near) = std::mem::take(&mut found.unsure[index as usize]);
            self.fills[cell] = if digest.fractions.is_empty() {
                Fill::Void
            } else {
                Fill::Cut
            };
            if self.fills[cell] == Fill::Cut {
                let kept = (index as usize)
                    .checked_sub(own.start)
                    .and_then(|index| cut.get_mut(index)?.take());
                let pieces = kept.map_or_else(OnceLock::new, OnceLock::from);
                self.cells.insert(
                    cell,
                    CutCell {
                        digest,
                        near,
                        pieces,
                    },
                );
            }
        }
        self.band = self.cells.keys().copied().collect();
        self.band.sort_unstable();
        Ok(())
    }

    fn cutter<'a>(&'a self, mesh: &'a Topology) -> Cutter<'a> {
        Cutter {
            mesh,
            geometry: &self.geometry,
            model: self.model,
            snap: self.snap,
        }
    }

    fn cell(&self, cell: usize) -> Option<&CutCell> {
        (self.fills[cell] == Fill::Cut).then(|| &self.cells[&cell])
    }

    /// ε of each piece of a cut cell; none for a whole or a void one.
    pub fn fractions(&self, cell: usize) -> &[f64] {
        self.cell(cell).map_or(&[], |cell| &cell.digest.fractions)
    }

    /// The boundaries that bound a cut cell's pieces.
    pub fn boundaries(&self, cell: usize) -> &[Boundary] {
        self.cell(cell).map_or(&[], |cell| &cell.digest.boundaries)
    }

    /// The pieces of a cut cell; none for a whole or a void one.
    pub fn pieces(&self, mesh: &Topology, cell: usize) -> &[Piece] {
        let Some(CutCell { near, pieces, .. }) = self.cell(cell) else {
            return &[];
        };
        pieces.get_or_init(|| {
            self.cutter(mesh)
                .cut(cell, near)
                .ok()
                .flatten()
                .expect("another rank has cut it")
        })
    }
}
