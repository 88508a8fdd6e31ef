//! The stencil in the interior of a `hex8` grid.
//!
//! It is even or odd along each axis. So the nine nodes across a line, a *section*, give the same sums and differences to
//! the node before them, to their middle one, and to the one after. One pass for each component finds what every section
//! of a run gives, and a last pass adds those up and takes the step. Each pass is short enough to stay in the registers.

// The indices are those of the tensors in the formulas.
#![allow(clippy::needless_range_loop)]

use std::cell::RefCell;
use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::common::{Arrays, Call, InternalForce, Step, Sums, load, store, update};
use super::run::{Run, Stencil};
use crate::explicit::central_difference::next_displacement;
use crate::explicit::storage::aligned::LANES;

/// The most nodes of a run.
pub const LONGEST_RUN: usize = 248;

/// Rough cycles of a node, and the nodes that the start of a run costs.
const NODE_CYCLES: usize = 19;
const RUN_START_NODES: usize = 6;

/// A number for each section of a run, from the one before it; with a vector to spare at each end.
type Row = [f64; LONGEST_RUN + 3 * LANES];

/// For each component of the force: what a section gives its own node, and the even and the odd part of what it gives the
/// node before.
#[repr(align(64))]
struct Sections {
    own: [Row; 3],
    even: [Row; 3],
    odd: [Row; 3],
}

thread_local! {
    static SECTIONS: RefCell<Sections> = const {
        let rows = [[0.0; LONGEST_RUN + 3 * LANES]; 3];
        RefCell::new(Sections { own: rows, even: rows, odd: rows })
    };
}

#[derive(Default)]
pub struct Bricks {
    /// Those of each material and of its ends, with their neighbours and components in the order of `axes`.
    pub stencils: Vec<Stencil>,
    pub runs: Vec<Run>,
    pub axes: [usize; 3],
}

impl Bricks {
    pub fn cycles(&self) -> usize {
        let nodes = self.runs.iter().map(|run| run.length + RUN_START_NODES);
        NODE_CYCLES * nodes.sum::<usize>()
    }
}

impl InternalForce for Bricks {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if self.runs.is_empty() {
            return Sums::default();
        }
        let call = Call {
            kernel: self,
            step,
            arrays,
        };
        SECTIONS.with_borrow_mut(|sections| step.arch.dispatch(Pass(call, sections)))
    }
}

/// The entries of a stencil that one component of u meets.
#[derive(Clone, Copy)]
struct Weights<S: Simd> {
    /// To the same component, of the own node and the one before: by the middle, the sums along y and z, and the corners.
    same: [[S::f64s; 4]; 2],
    /// Between y and z, of those two nodes.
    across: [S::f64s; 2],
    /// Between x and y, and x and z: by the difference along that axis, and by that of the corners.
    along: [[S::f64s; 2]; 2],
}

impl<S: Simd> Weights<S> {
    #[inline(always)]
    fn new(simd: S, stencil: &Stencil, j: usize) -> Self {
        let zero = simd.splat_f64s(0.0);
        let mut weights = Self {
            same: [[zero; 4]; 2],
            across: [zero; 2],
            along: [[zero; 2]; 2],
        };
        for x in 0..2 {
            for (n, neighbour) in [13, 16, 22, 25].into_iter().enumerate() {
                weights.same[x][n] = simd.splat_f64s(stencil.blocks[neighbour + x][j][j]);
            }
            weights.across[x] = simd.splat_f64s(stencil.blocks[25 + x][(3 - j) % 3][j]);
        }
        for (n, neighbour) in [17, 23].into_iter().enumerate() {
            let i = if j == 0 { n + 1 } else { 0 };
            weights.along[n][0] = simd.splat_f64s(stencil.blocks[neighbour][i][j]);
            weights.along[n][1] = simd.splat_f64s(stencil.blocks[26][i][j]);
        }
        weights
    }

    /// Adds what component `J` gives to the sections. The pass of z goes on from that of y.
    #[inline(always)]
    fn add_sections<const J: usize>(&self, simd: S, lines: [&[f64]; 9], sections: &mut Sections) {
        let Sections { own, even, odd } = sections;
        let length = lines[0].len().min(LONGEST_RUN + LANES);
        for at in (0..length / S::F64_LANES).map(|vector| vector * S::F64_LANES) {
            let mut u = [self.across[0]; 9];
            for line in 0..9 {
                u[line] = load::<S>(lines[line], at);
            }
            let place = LANES + at;
            let rising = simd.add_f64s(u[8], u[0]);
            let falling = simd.add_f64s(u[6], u[2]);
            let sums = [
                u[4],
                simd.add_f64s(u[5], u[3]),
                simd.add_f64s(u[7], u[1]),
                simd.add_f64s(rising, falling),
            ];
            let twist = simd.sub_f64s(rising, falling);
            for (x, rows) in [(0, &mut *own), (1, &mut *even)] {
                let mut sum = match J {
                    2 => simd.mul_add_e_f64s(self.same[x][0], sums[0], load::<S>(&rows[2], place)),
                    _ => simd.mul_f64s(self.same[x][0], sums[0]),
                };
                for n in 1..4 {
                    sum = simd.mul_add_e_f64s(self.same[x][n], sums[n], sum);
                }
                store::<S>(&mut rows[J], place, sum);
                if J == 1 {
                    store::<S>(&mut rows[2], place, simd.mul_f64s(self.across[x], twist));
                } else if J == 2 {
                    let sum =
                        simd.mul_add_e_f64s(self.across[x], twist, load::<S>(&rows[1], place));
                    store::<S>(&mut rows[1], place, sum);
                }
            }

            let up = simd.sub_f64s(u[8], u[0]);
            let across = simd.sub_f64s(u[6], u[2]);
            let differences = [
                [simd.sub_f64s(u[5], u[3]), simd.sub_f64s(up, across)],
                [simd.sub_f64s(u[7], u[1]), simd.add_f64s(up, across)],
            ];
            for n in 0..2 {
                if J == 0 || J == n + 1 {
                    let row = &mut odd[if J == 0 { n + 1 } else { 0 }];
                    let [weights, differences] = [self.along[n], differences[n]];
                    let first = match J {
                        2 => simd.mul_add_e_f64s(weights[0], differences[0], load::<S>(row, place)),
                        _ => simd.mul_f64s(weights[0], differences[0]),
                    };
                    store::<S>(
                        row,
                        place,
                        simd.mul_add_e_f64s(weights[1], differences[1], first),
                    );
                }
            }
        }
    }
}

/// The step of one component of a run.
struct Update<'a> {
    /// The own, even and odd rows, from the section before the first node.
    rows: [&'a [f64]; 3],
    now: &'a [f64],
    next: &'a mut [f64],
}

impl<'a> Update<'a> {
    /// Advances these lanes of some vectors. Chunks leave no bounds to check in the loop.
    #[inline(always)]
    fn vectors<S: Simd>(
        &mut self,
        simd: S,
        step: Step,
        vectors: Range<usize>,
        lanes: Range<usize>,
        sums: &mut [S::f64s; 2],
    ) {
        let width = S::F64_LANES;
        let start = vectors.start * width;
        let length = vectors.len() * width;
        let [own, even, odd] = self.rows;
        let from =
            |values: &'a [f64], shift: usize| values[start + shift..][..length].chunks_exact(width);
        let evens = from(even, 0).zip(from(even, 2));
        let odds = from(odd, 0).zip(from(odd, 2));
        let states = from(self.now, 0).zip(self.next[start..][..length].chunks_exact_mut(width));
        for (((own, even), odd), (u, next)) in from(own, 1).zip(evens).zip(odds).zip(states) {
            let beside = simd.add_f64s(load::<S>(even.1, 0), load::<S>(even.0, 0));
            let slope = simd.sub_f64s(load::<S>(odd.1, 0), load::<S>(odd.0, 0));
            let force = simd.add_f64s(simd.add_f64s(beside, load::<S>(own, 0)), slope);
            update(
                simd,
                step,
                load::<S>(u, 0),
                force,
                next,
                lanes.clone(),
                sums,
            );
        }
    }

    /// Advances some of the nodes. Only the first vector and the last can be partly outside those.
    #[inline(always)]
    fn run<S: Simd>(mut self, simd: S, step: Step, nodes: Range<usize>, sums: &mut [S::f64s; 2]) {
        let width = S::F64_LANES;
        let first = nodes.start.div_ceil(width);
        let whole = (nodes.end / width).max(first);
        if first > 0 {
            self.vectors(simd, step, 0..1, nodes.clone(), sums);
        }
        self.vectors(simd, step, first..whole, 0..width, sums);
        if whole * width < nodes.end {
            self.vectors(
                simd,
                step,
                whole..whole + 1,
                0..nodes.end - whole * width,
                sums,
            );
        }
    }
}

/// A node at which the material of a line ends. It has half of the cells of an inner node, and half of its mass.
struct End<'a> {
    stencil: &'a Stencil,
    /// Its place in the lines of the run, and that of the node beside it.
    own: usize,
    inner: usize,
}

impl End<'_> {
    /// What couples x with y and z in its own section. In an inner node, the cells on the two sides cancel that.
    #[inline(always)]
    fn couplings(&self, run: &Run, now: &[f64], offsets: [usize; 3]) -> [f64; 3] {
        let blocks = &self.stencil.blocks;
        let mut forces = [0.0; 3];
        for j in 0..3 {
            let now = &now[offsets[j] + self.own..];
            let u = |line: usize| now[run.lines[line] as usize - 1];
            let up = u(8) - u(0);
            let across = u(6) - u(2);
            if j != 2 {
                let i = 1 - j;
                forces[i] += blocks[16][i][j] * (u(5) - u(3)) + blocks[25][i][j] * (up - across);
            }
            if j != 1 {
                let i = 2 - j;
                forces[i] += blocks[22][i][j] * (u(7) - u(1)) + blocks[25][i][j] * (up + across);
            }
        }
        forces
    }

    #[inline(always)]
    fn advance(
        &self,
        step: Step,
        run: &Run,
        sections: &Sections,
        offsets: [usize; 3],
        (now, next): (&[f64], &mut [f64]),
    ) -> Sums {
        let couplings = self.couplings(run, now, offsets);
        let side = self.inner as f64 - self.own as f64;
        let mut sums = Sums::default();
        for i in 0..3 {
            let of_inner =
                sections.even[i][LANES + self.inner] + side * sections.odd[i][LANES + self.inner];
            let force = 2.0 * of_inner + sections.own[i][LANES + self.own] + couplings[i];
            let slot = run.lines[4] as usize - 1 + self.own + offsets[i];
            let before = next[slot - step.own];
            let after = next_displacement(step.inertia, now[slot], before, force);
            next[slot - step.own] = after;
            sums.motion += self.stencil.mass * (after - before).powi(2);
            sums.strain += self.stencil.mass * now[slot] * force;
        }
        sums
    }
}

struct Pass<'a>(Call<'a, Bricks, 3>, &'a mut Sections);

impl WithSimd for Pass<'_> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let Self(
            Call {
                kernel,
                step,
                arrays,
            },
            sections,
        ) = self;
        let Arrays { now, next, .. } = arrays;
        let offsets = kernel.axes.map(|axis| axis * step.stride);
        let mut totals = Sums::default();
        for runs in kernel.runs.chunk_by(|a, b| a.stencil == b.stencil) {
            let stencil = &kernel.stencils[runs[0].stencil];
            let weights = [
                Weights::new(simd, stencil, 0),
                Weights::new(simd, stencil, 1),
                Weights::new(simd, stencil, 2),
            ];
            let mut sums = [simd.splat_f64s(0.0); 2];
            for run in runs {
                let length = (run.length + 2).next_multiple_of(S::F64_LANES);
                weights[0].add_sections::<0>(
                    simd,
                    run.lines_in(&now[offsets[0]..], 9, length),
                    sections,
                );
                weights[1].add_sections::<1>(
                    simd,
                    run.lines_in(&now[offsets[1]..], 9, length),
                    sections,
                );
                weights[2].add_sections::<2>(
                    simd,
                    run.lines_in(&now[offsets[2]..], 9, length),
                    sections,
                );

                // The vectors start at the node before the run, if that aligns them.
                let slot = run.lines[4] as usize;
                let skipped = usize::from(slot % S::F64_LANES == 1);
                let length = (skipped + run.length).next_multiple_of(S::F64_LANES);
                let rows = LANES - skipped..LANES - skipped + length + 2;
                for (i, offset) in offsets.into_iter().enumerate() {
                    let first = slot - skipped + offset;
                    let update = Update {
                        rows: [
                            &sections.own[i][rows.clone()],
                            &sections.even[i][rows.clone()],
                            &sections.odd[i][rows.clone()],
                        ],
                        now: &now[first..][..length],
                        next: &mut next[first - step.own..][..length],
                    };
                    // A constant lets each loop be compiled without the test.
                    let nodes = skipped..skipped + run.length;
                    if step.needs_sums {
                        update.run(simd, step.with_sums(true), nodes, &mut sums);
                    } else {
                        update.run(simd, step.with_sums(false), nodes, &mut sums);
                    }
                }
                for side in 0..2 {
                    if let Some(stencil) = run.ends[side] {
                        let [own, inner] = [[0, 1], [run.length + 1, run.length]][side];
                        let end = End {
                            stencil: &kernel.stencils[stencil],
                            own,
                            inner,
                        };
                        totals = totals + end.advance(step, run, sections, offsets, (now, next));
                    }
                }
            }
            totals.motion += stencil.mass * simd.reduce_sum_f64s(sums[0]);
            totals.strain += stencil.mass * simd.reduce_sum_f64s(sums[1]);
        }
        totals
    }
}
