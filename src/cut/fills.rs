//! Whether each cell is whole, cut or void, in a size that follows the surface of the material.

use std::ops::Range;

use rayon::prelude::*;

use crate::mesh::{Block, Topology};
use crate::util::runs::Runs;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    Whole,
    Void,
    Cut,
}

pub type Fills = Runs<Fill>;

impl Fills {
    /// All is void but for some whole blocks, and some single cells outside those.
    pub(super) fn new(
        mesh: &Topology,
        whole: &[Block],
        cells: impl Iterator<Item = (usize, Fill)>,
    ) -> Self {
        let mut filled: Vec<_> = cells.map(|(cell, fill)| (cell..cell + 1, fill)).collect();
        for block in whole {
            mesh.for_each_range(block, |cells| filled.push((cells, Fill::Whole)));
        }
        filled.par_sort_unstable_by_key(|(cells, _)| cells.start);
        Self::uniform(mesh.cell_count(), Fill::Void).overlaid(filled)
    }

    /// The runs of whole cells and those of cut ones in a range.
    pub fn filled_runs(&self, cells: Range<usize>) -> impl Iterator<Item = Range<usize>> + Clone {
        self.runs(cells)
            .filter_map(|(run, fill)| (fill != Fill::Void).then_some(run))
    }

    /// The cells with material, in rising order.
    pub fn filled(&self) -> impl Iterator<Item = usize> + Clone {
        self.filled_runs(0..self.len()).flatten()
    }

    /// The same, for all the threads.
    pub fn par_filled(&self) -> impl ParallelIterator<Item = usize> {
        let runs: Vec<_> = self.filled_runs(0..self.len()).collect();
        runs.into_par_iter().flatten()
    }

    /// The number of cells with material in a range.
    pub fn filled_count(&self, cells: Range<usize>) -> usize {
        self.count(cells, |fill| fill != Fill::Void)
    }
}
