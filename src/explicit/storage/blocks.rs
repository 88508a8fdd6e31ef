//! Blocks of a grid: the bounds of its material, and each rank's share of that.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::cut::Fill;
use crate::mesh::Grid;
use crate::model::Body;
use crate::parallel::ranks::Ranks;

/// The corners of cells from `min` up to `end`. The other nodes of a quadratic cell go with its least corner.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Block {
    pub min: [usize; 3],
    pub end: [usize; 3],
}

/// Cells of one fill that follow each other along x.
pub struct Stretch {
    pub cells: Range<usize>,
    pub fill: Fill,
    /// The boxes that they lie in.
    pub boxes: Block,
}

impl Block {
    pub fn of_grid(grid: &Grid) -> Self {
        Self {
            min: [0; 3],
            end: grid.cells,
        }
        .corners(grid)
    }

    pub fn range(&self, axis: usize) -> Range<usize> {
        self.min[axis]..self.end[axis]
    }

    pub fn is_empty(&self) -> bool {
        (0..3).any(|axis| self.range(axis).is_empty())
    }

    pub fn contains(&self, corner: [usize; 3]) -> bool {
        (0..3).all(|axis| self.range(axis).contains(&corner[axis]))
    }

    /// All the corners of the boxes whose least corners it holds.
    pub fn corners(mut self, grid: &Grid) -> Self {
        for end in &mut self.end[..grid.kind.dim()] {
            *end += 1;
        }
        self
    }

    /// With so many more corners before it, and after it, along each axis.
    pub fn grown(self, before: usize, after: usize) -> Self {
        if self.is_empty() {
            return self;
        }
        Self {
            min: self.min.map(|min| min.saturating_sub(before)),
            end: self.end.map(|end| end + after),
        }
    }

    pub fn within(self, other: &Self) -> Self {
        let min = [0, 1, 2].map(|axis| self.min[axis].max(other.min[axis]));
        let end = [0, 1, 2].map(|axis| self.end[axis].min(other.end[axis]).max(min[axis]));
        Self { min, end }
    }

    /// The least block that holds both.
    pub fn joined(self, other: &Self) -> Self {
        if self.is_empty() {
            return *other;
        }
        Self {
            min: [0, 1, 2].map(|axis| self.min[axis].min(other.min[axis])),
            end: [0, 1, 2].map(|axis| self.end[axis].max(other.end[axis])),
        }
    }

    /// Visits the cells with material whose least corners it holds, in rising order. Void costs no time.
    pub fn for_each_stretch(&self, body: &Body, grid: &Grid, mut visit: impl FnMut(Stretch)) {
        let boxes = self.within(&Self {
            min: [0; 3],
            end: grid.cells,
        });
        if boxes.is_empty() {
            return;
        }
        let parts = grid.pattern().len();
        let line = parts * grid.cells[0];
        for k in boxes.range(2) {
            let plane = grid.cell_at([0, boxes.min[1], k])..grid.cell_at([0, boxes.end[1], k]);
            for (run, fill) in body.cut.fills.runs(plane) {
                if fill == Fill::Void {
                    continue;
                }
                for number in run.start / line..run.end.div_ceil(line) {
                    let first = number * line;
                    let start = run.start.max(first + parts * boxes.min[0]);
                    let end = run.end.min(first + parts * boxes.end[0]);
                    let j = number % grid.cells[1];
                    if start < end {
                        visit(Stretch {
                            cells: start..end,
                            fill,
                            boxes: Self {
                                min: [(start - first) / parts, j, k],
                                end: [(end - first).div_ceil(parts), j + 1, k + 1],
                            },
                        });
                    }
                }
            }
        }
    }

    /// The least block that holds all the nodes with material.
    pub fn of_material(body: &Body, grid: &Grid) -> Self {
        let mut boxes = Self::default();
        Self::of_grid(grid)
            .for_each_stretch(body, grid, |stretch| boxes = boxes.joined(&stretch.boxes));
        boxes.corners(grid)
    }
}

/// How a grid is shared among ranks.
pub struct Sharing<'a> {
    /// The time that a cut cell takes, over that of a whole one.
    pub work: &'a dyn Fn(usize) -> f64,
    /// The side of a block counts so much along each axis, when the longest is sought.
    pub preferences: [f64; 3],
}

/// A rank's block, and those of the ranks that have its ghosts.
pub struct Blocks {
    pub material: Block,
    pub own: Block,
    others: Vec<(usize, Block)>,
}

impl Blocks {
    /// Recursive bisection (Berger and Bokhari, 1987): the longest side is cut so that the work on each side is in
    /// proportion to its ranks. Ghosts lie up to `depth` cells from a block.
    pub fn new(body: &Body, grid: &Grid, sharing: &Sharing, ranks: Ranks, depth: usize) -> Self {
        let material = Block::of_material(body, grid);
        let mut own = material;
        let mut group = 0..ranks.count;
        while group.len() > 1 {
            let middle = group.start + group.len() / 2;
            let share = (middle - group.start) as f64 / group.len() as f64;
            let (axis, seam) = sharing.seam(body, grid, &own, share);
            if ranks.own < middle {
                own.end[axis] = seam;
                group.end = middle;
            } else {
                own.min[axis] = seam;
                group.start = middle;
            }
        }
        let near = own.grown(depth + 1, depth + 1);
        let all = ranks.concatenate(vec![own]).into_iter().enumerate();
        let others = all.filter(|(_, block)| !block.within(&near).is_empty());
        Self {
            material,
            own,
            others: others.collect(),
        }
    }

    /// The rank of a corner in or near this rank's block.
    pub fn owner(&self, corner: [usize; 3]) -> usize {
        let found = self.others.iter().find(|(_, block)| block.contains(corner));
        found.expect("the blocks fill the bounds of the material").0
    }
}

impl Sharing<'_> {
    /// Along each axis, the work in each slice of a block.
    fn slices(&self, body: &Body, grid: &Grid, block: &Block) -> [Vec<f64>; 3] {
        let parts = grid.pattern().len() as f64;
        let mut slices = [0, 1, 2].map(|axis| vec![0.0; block.range(axis).len()]);
        // Along x, whole cells are counted where they begin and end, and summed at last.
        let mut changes = vec![0.0; block.range(0).len() + 1];
        block.for_each_stretch(body, grid, |Stretch { cells, fill, boxes }| {
            let [i, j, k] = [0, 1, 2].map(|axis| boxes.min[axis] - block.min[axis]);
            let mut total = parts * boxes.range(0).len() as f64;
            changes[i] += parts;
            changes[i + boxes.range(0).len()] -= parts;
            let cut = if fill == Fill::Cut { cells } else { 0..0 };
            for cell in cut {
                let more = (self.work)(cell) - 1.0;
                slices[0][grid.cell_index(cell).0[0] - block.min[0]] += more;
                total += more;
            }
            slices[1][j] += total;
            slices[2][k] += total;
        });
        let mut count = 0.0;
        for (slice, change) in slices[0].iter_mut().zip(changes) {
            count += change;
            *slice += count;
        }
        slices
    }

    /// The axis across which to cut a block, and the first corner after the given share of its work.
    fn seam(&self, body: &Body, grid: &Grid, block: &Block, share: f64) -> (usize, usize) {
        let slices = self.slices(body, grid, block);
        let length = |axis: usize| {
            let filled = slices[axis].iter().filter(|&&work| work > 0.0);
            self.preferences[axis] * filled.count() as f64
        };
        let axis = (0..grid.kind.dim())
            .max_by(|&a, &b| length(a).total_cmp(&length(b)))
            .unwrap_or(0);
        (axis, block.min[axis] + first_after(&slices[axis], share))
    }
}

/// The number of weights whose sum is nearest to a share of all.
pub fn first_after(weights: &[f64], share: f64) -> usize {
    let mut left = share * weights.iter().sum::<f64>();
    let fits = |weight: &&f64| {
        left -= **weight;
        left + **weight / 2.0 > 0.0
    };
    weights.iter().take_while(fits).count()
}
