//! Joins what the pieces show into one mesh.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::shown::{Corner, Detail, Identity, Shown, show};
use crate::analysis::records::{FieldMesh, SkinTriangle};
use crate::model::{MaterialPoint, Space};

/// The cells that are worked on in parallel at a time, which bounds the memory.
const BATCH: usize = 1024;

#[derive(Default)]
pub struct Builder {
    pub mesh: FieldMesh,
    /// Where each point lies in the material.
    pub sites: Vec<MaterialPoint>,
    pub numbers: FxHashMap<Identity, u32>,
}

fn show_cell(space: &Space, detail: Detail, cell: usize) -> impl Iterator<Item = Shown> {
    let pieces = space.body.pieces(cell);
    let kept = pieces.filter(|piece| !space.body.dropped.contains(piece));
    kept.map(move |piece| show(space, detail, piece))
}

impl Builder {
    pub fn of_cells(space: &Space, detail: Detail, mut cells: impl Iterator<Item = usize>) -> Self {
        let mut builder = Self::default();
        loop {
            let batch: Vec<usize> = cells.by_ref().take(BATCH).collect();
            if batch.is_empty() {
                return builder;
            }
            let of_cell = |cell| show_cell(space, detail, cell);
            for shown in batch
                .into_par_iter()
                .flat_map_iter(of_cell)
                .collect::<Vec<_>>()
            {
                builder.add(shown);
            }
        }
    }

    pub fn add_cell(&mut self, space: &Space, detail: Detail, cell: usize) {
        for shown in show_cell(space, detail, cell) {
            self.add(shown);
        }
    }

    fn number(&mut self, Corner { identity, site }: Corner) -> u32 {
        *self.numbers.entry(identity).or_insert_with(|| {
            self.sites.push(site);
            self.mesh.points.push(site.x.into());
            self.sites.len() as u32 - 1
        })
    }

    fn add(&mut self, shown: Shown) {
        for corner in shown.corners {
            let number = self.number(corner);
            self.mesh.connectivity.push(number);
        }
        for _ in 0..shown.cell_count {
            self.mesh.kinds.push(shown.kind);
            self.mesh.volume_fraction.push(shown.fraction);
        }
        for (corners, boundary) in shown.skin {
            let points = corners.map(|corner| self.number(corner));
            self.mesh.skin.push(SkinTriangle { points, boundary });
        }
    }
}
