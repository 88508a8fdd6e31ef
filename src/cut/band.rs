//! A whole mesh, cut. Only the band of cut cells has data of its own.
//!
//! Ranks share the cutting out, and tell each other only ε and the boundaries of each cell. That is all that the stepping
//! needs. A rank that wants the simplices of another's cell, for a load or a probe, cuts it again.

use std::collections::BTreeMap;
use std::sync::OnceLock;

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::cutter::{Cutter, Geometry, Near, snap};
use super::fills::{Fill, Fills};
use super::piece::{Boundary, Piece};
use crate::Result;
use crate::geometry::CrackShape;
use crate::material::ModelKind;
use crate::mesh::Topology;
use crate::parallel::ranks::Ranks;

/// What every rank knows of a cell that is not whole. A void one has no fractions.
#[derive(Serialize, Deserialize)]
struct Summary {
    /// The cell's place among those that the survey left unsure.
    index: usize,
    fractions: Vec<f64>,
    boundaries: Vec<Boundary>,
    /// Of each piece; empty if none is in an inclusion.
    phases: Vec<Option<u16>>,
}

impl Summary {
    fn new(index: usize, pieces: &[Piece]) -> Self {
        let patches = pieces.iter().flat_map(|piece| &piece.patches);
        let mut boundaries = Vec::new();
        for boundary in patches.filter_map(|patch| patch.boundary) {
            if let Err(place) = boundaries.binary_search(&boundary) {
                boundaries.reserve_exact(1);
                boundaries.insert(place, boundary);
            }
        }
        let fractions = pieces.iter().map(|piece| piece.fraction).collect();
        let has_phase = pieces.iter().any(|piece| piece.phase.is_some());
        let phases = pieces
            .iter()
            .filter(|_| has_phase)
            .map(|piece| piece.phase)
            .collect();
        Self {
            index,
            fractions,
            boundaries,
            phases,
        }
    }
}

struct CutCell {
    summary: Summary,
    near: Near,
    pieces: OnceLock<Vec<Piece>>,
}

pub struct Cut {
    pub fills: Fills,
    /// The cut cells in rising order.
    pub band: Vec<usize>,
    cells: FxHashMap<usize, CutCell>,
    geometry: Geometry,
    model: ModelKind,
    /// Those that shared the cutting.
    ranks: Ranks,
    /// The distance within which a point is on a surface.
    pub snap: f64,
}

impl Cut {
    /// A mesh that nothing has cut yet.
    pub fn none(mesh: &Topology, model: ModelKind) -> Self {
        Self {
            fills: Fills::default(),
            band: Vec::new(),
            cells: FxHashMap::default(),
            geometry: Geometry::default(),
            model,
            ranks: Ranks::ALONE,
            snap: snap(mesh),
        }
    }

    /// Cuts the mesh anew.
    pub fn apply(&mut self, mesh: &Topology, geometry: Geometry, ranks: Ranks) -> Result<()> {
        self.geometry = geometry;
        self.ranks = ranks;
        self.cells = FxHashMap::default();

        // Find the cells that may be cut, and cut this rank's share of them.
        let cutter = self.cutter(mesh);
        let mut found = cutter.survey();
        found.unsure.par_sort_unstable_by_key(|(cell, _)| *cell);
        let own = ranks.share_of(found.unsure.len());
        let cut_one = |index: usize| {
            let (cell, near) = &found.unsure[index];
            let pieces = cutter.cut(*cell, near)?;
            let summary = pieces.as_ref().map(|pieces| Summary::new(index, pieces));
            Ok((pieces, summary))
        };
        let results: Vec<Result<_>> = own.clone().into_par_iter().map(cut_one).collect();
        let (mut cut, summaries): (Vec<_>, Vec<_>) = ranks.agree(results.into_iter().collect())?;
        let summaries: Vec<Summary> = summaries.into_iter().flatten().collect();
        let has_pieces = |summary: &&Summary| !summary.fractions.is_empty();
        self.cells
            .reserve(summaries.iter().filter(has_pieces).count());

        // Record what all the ranks found, and keep the pieces that were cut here.
        let mut fills = vec![Fill::Whole; found.unsure.len()];
        for summary in ranks.concatenate(summaries) {
            let (cell, near) = &mut found.unsure[summary.index];
            if summary.fractions.is_empty() {
                fills[summary.index] = Fill::Void;
                continue;
            }
            let pieces = if own.contains(&summary.index) {
                cut[summary.index - own.start].take()
            } else {
                None
            };
            let pieces = pieces.map_or_else(OnceLock::new, OnceLock::from);
            fills[summary.index] = Fill::Cut;
            self.cells.insert(
                *cell,
                CutCell {
                    summary,
                    near: std::mem::take(near),
                    pieces,
                },
            );
        }
        let unsure = found.unsure.iter().map(|(cell, _)| *cell);
        self.fills = Fills::new(mesh, &found.whole, unsure.zip(fills));
        self.band = self.cells.keys().copied().collect();
        self.band.sort_unstable();
        Ok(())
    }

    /// Gives a crack another shape, and cuts again the cells with material in which that differs. One rank does it all.
    pub fn recut(
        &mut self,
        mesh: &Topology,
        crack: usize,
        shape: &CrackShape,
        cells: &[usize],
    ) -> Result<()> {
        self.geometry.reshape(crack, shape);
        let mut changed = BTreeMap::new();
        for &cell in cells {
            let near = self.cells.remove(&cell).map_or(Near::new(), |cut| cut.near);
            let pieces = self.cutter(mesh).cut(cell, &near)?;
            self.band.retain(|&other| other != cell);
            let fill = match pieces {
                None => Fill::Whole,
                Some(pieces) if pieces.is_empty() => Fill::Void,
                Some(pieces) => {
                    let summary = Summary::new(0, &pieces);
                    self.cells.insert(
                        cell,
                        CutCell {
                            summary,
                            near,
                            pieces: pieces.into(),
                        },
                    );
                    self.band
                        .insert(self.band.partition_point(|&other| other < cell), cell);
                    Fill::Cut
                }
            };
            changed.insert(cell, fill);
        }
        let changes = changed
            .into_iter()
            .map(|(cell, fill)| (cell..cell + 1, fill));
        self.fills = self.fills.overlaid(changes);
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
        self.cells.get(&cell)
    }

    /// ε of each piece of a cut cell; none for a whole or a void one.
    pub fn fractions(&self, cell: usize) -> &[f64] {
        self.cell(cell).map_or(&[], |cell| &cell.summary.fractions)
    }

    /// The material of the inclusion that a piece of a cut cell lies in.
    pub fn phase(&self, cell: usize, piece: usize) -> Option<u16> {
        *self.cell(cell)?.summary.phases.get(piece)?
    }

    /// The boundaries that bound a cut cell's pieces.
    pub fn boundaries(&self, cell: usize) -> &[Boundary] {
        self.cell(cell).map_or(&[], |cell| &cell.summary.boundaries)
    }

    /// The first cut cell in whose pieces something is found. All ranks must call it: each looks only at its own.
    pub fn find_first<T: Serialize + DeserializeOwned + Send>(
        &self,
        find: impl Fn(usize) -> Option<T> + Sync,
    ) -> Option<(usize, T)> {
        let own = self
            .band
            .par_iter()
            .filter(|cell| self.cells[cell].pieces.get().is_some());
        let found = own.find_map_first(|&cell| Some((cell, find(cell)?)));
        let of_all = self.ranks.concatenate(Vec::from_iter(found));
        of_all.into_iter().min_by_key(|(cell, _)| *cell)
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
