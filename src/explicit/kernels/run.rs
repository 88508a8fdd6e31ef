//! A stencil, and a run of nodes that share it.

use pulp::Simd;

use super::common::{load, prefetch};

/// Which entries of a stencil are zero or repeated.
pub mod pattern {
    /// All may differ, as on a face of the grid.
    pub const DENSE: u8 = 0;
    /// Opposite neighbours share a block, and only those along the simplices' edges have one.
    pub const SIMPLEX: u8 = 1;
    /// Even or odd along each axis: axes i and j couple only if the neighbour is off along both.
    pub const CUBE: u8 = 2;
}

/// The blocks of a node's neighbours, x fastest. A grid of two dimensions has its layers along y.
pub struct Stencil {
    pub pattern: u8,
    pub blocks: [[[f64; 3]; 3]; 27],
    pub mass: f64,
}

/// Neighbouring nodes of one line that have the same stencil.
pub struct Run {
    pub stencil: usize,
    /// The slot in the window of the run's first node, and of the nodes beside it in the other lines.
    pub lines: [u32; 9],
    pub length: usize,
    /// In bricks, the stencils of the node before it and of the node after, if the material ends at those.
    pub ends: [Option<usize>; 2],
}

impl Run {
    /// The first `count` lines, each from the node before the run. With equal lengths, one bounds check serves all.
    #[inline(always)]
    pub fn lines_in<'a>(&self, now: &'a [f64], count: usize, length: usize) -> [&'a [f64]; 9] {
        let mut lines = [now; 9];
        for (line, &start) in lines.iter_mut().zip(&self.lines).take(count) {
            *line = &now[start as usize - 1..][..length];
        }
        lines
    }
}

/// The neighbours of the nodes of one vector.
pub struct Around<'a> {
    pub lines: [&'a [f64]; 9],
    pub stride: usize,
    pub at: usize,
}

impl Around<'_> {
    /// The lines of a plane are too short for the processor to see what comes next.
    #[inline(always)]
    pub fn prefetch_next_line(&self, next: &[f64]) {
        for axis in (0..3).filter(|_| self.at.is_multiple_of(8)) {
            for line in [self.lines[2], self.lines[5], self.lines[8], next] {
                prefetch(line, (3 + axis) * self.stride + self.at + 1);
            }
        }
    }

    #[inline(always)]
    pub fn read<S: Simd>(&self, neighbour: usize, axis: usize) -> S::f64s {
        load::<S>(
            &self.lines[neighbour / 3][axis * self.stride + self.at..][..S::F64_LANES + 2],
            neighbour % 3,
        )
    }
}
