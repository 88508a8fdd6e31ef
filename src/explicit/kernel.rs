//! The kernels: internal force and central difference in one pass over a layer.
//!
//! u⁺ = u + b (u − u⁻) − Σ k u, where k = K Δt² / (m (1 + β)), b = (1 − β)/(1 + β) and β = α Δt / 2.
//! u⁺ overwrites u⁻. The same pass sums the energies.

use pulp::{Simd, bytemuck};

/// Σ m |u⁺ − u⁻|², and Σ m u · k u.
pub type Sums = [f64; 2];

/// A way to find the internal forces of some nodes of a layer, and to advance them.
pub trait InternalForce {
    /// `now` holds the layer and its two neighbours, and the layer starts at `own`. `next` holds the layer alone.
    fn advance<S: Simd, const D: usize>(&self, simd: S, step: Step, now: &[f64], next: &mut [f64]) -> Sums;
}

#[derive(Clone, Copy)]
pub struct Step {
    pub own: usize,
    pub stride: usize,
    /// b.
    pub inertia: f64,
}

/// Rows of a block-sparse matrix. Nodes that are alike share their blocks.
#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// The neighbours of each row in turn, as slots of the window.
    pub columns: Vec<u32>,
    /// D × D blocks, by columns, and one spare number.
    pub blocks: Vec<f64>,
}

pub struct Row {
    pub slot: u32,
    pub length: u32,
    pub blocks: usize,
    pub mass: f64,
}

impl InternalForce for Rows {
    #[inline(always)]
    fn advance<S: Simd, const D: usize>(&self, _simd: S, step: Step, now: &[f64], next: &mut [f64]) -> Sums {
        if step.stride == 1 {
            self.advance_with::<S, D>(Step { stride: 1, ..step }, now, next)
        } else {
            self.advance_with::<S, D>(step, now, next)
        }
    }
}

/// a b + c, fused only where that is an instruction.
#[inline(always)]
fn mul_add<S: Simd>(a: f64, b: f64, c: f64) -> f64 {
    if S::F64_LANES > 1 { a.mul_add(b, c) } else { a * b + c }
}

impl Rows {
    #[inline(always)]
    fn advance_with<S: Simd, const D: usize>(
        &self,
        Step { own, stride, inertia }: Step,
        now: &[f64],
        next: &mut [f64],
    ) -> Sums {
        let (mut sums, mut columns) = ([0.0; 2], &self.columns[..]);
        for row in &self.rows {
            let neighbours;
            (neighbours, columns) = columns.split_at(row.length as usize);
            // A column of three is read as four, which fills a vector; the fourth lane is never used.
            let (blocks, mut parts) = (&self.blocks[row.blocks..][..neighbours.len() * D * D + 1], [[0.0; 4]; D]);
            for (n, &column) in neighbours.iter().enumerate() {
                let (u, block) = (&now[column as usize..][..(D - 1) * stride + 1], &blocks[n * D * D..][..D * D + 1]);
                for j in 0..D {
                    for i in 0..D.next_power_of_two() {
                        parts[j][i] = mul_add::<S>(block[j * D + i], u[j * stride], parts[j][i]);
                    }
                }
            }
            let (parts, mut own_sums) = (std::hint::black_box(parts), [0.0; 2]);
            for i in 0..D {
                let (slot, force) = (row.slot as usize + i * stride, parts.iter().map(|part| part[i]).sum::<f64>());
                let (u, before) = (now[own + slot], next[slot]);
                next[slot] = u + mul_add::<S>(inertia, u - before, -force);
                own_sums = [
                    mul_add::<S>(next[slot] - before, next[slot] - before, own_sums[0]),
                    mul_add::<S>(u, force, own_sums[1]),
                ];
            }
            sums = [0, 1].map(|i| mul_add::<S>(row.mass, own_sums[i], sums[i]));
        }
        sums
    }
}

/// Which entries of a stencil are zero or repeated.
pub mod pattern {
    /// All may differ, as on a face of the grid.
    pub const DENSE: u8 = 0;
    /// Opposite neighbours share a block, and only those along the simplices' edges have one.
    pub const SIMPLEX: u8 = 1;
    /// Opposite neighbours share a block, in which axes i and j couple only if the neighbour is off along both.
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
}

#[derive(Default)]
pub struct Runs {
    pub stencils: Vec<Stencil>,
    pub runs: Vec<Run>,
}

impl InternalForce for Runs {
    #[inline(always)]
    fn advance<S: Simd, const D: usize>(&self, simd: S, step: Step, now: &[f64], next: &mut [f64]) -> Sums {
        let mut sums = [simd.splat_f64s(0.0); 2];
        for run in self.runs.iter().filter(|_| D > 1) {
            let stencil = &self.stencils[run.stencil];
            let own = match stencil.pattern {
                pattern::CUBE => advance_run::<S, D, { pattern::CUBE }>(simd, step, stencil, run, now, next),
                pattern::SIMPLEX => advance_run::<S, D, { pattern::SIMPLEX }>(simd, step, stencil, run, now, next),
                _ => advance_run::<S, D, { pattern::DENSE }>(simd, step, stencil, run, now, next),
            };
            for i in 0..2 {
                sums[i] = simd.mul_add_e_f64s(simd.splat_f64s(stencil.mass), own[i], sums[i]);
            }
        }
        [simd.reduce_sum_f64s(sums[0]), simd.reduce_sum_f64s(sums[1])]
    }
}

#[inline(always)]
fn load<S: Simd>(values: &[f64], at: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[at..at + S::F64_LANES]))
}

/// The neighbours of the nodes of one vector.
#[derive(Clone, Copy)]
struct Around<'a> {
    now: &'a [f64],
    lines: &'a [u32; 9],
    stride: usize,
    at: usize,
}

impl Around<'_> {
    #[inline(always)]
    fn read<S: Simd>(self, neighbour: usize, axis: usize) -> S::f64s {
        load::<S>(self.now, self.lines[neighbour / 3] as usize + axis * self.stride + self.at + neighbour % 3 - 1)
    }
}

/// The offset, from −1 to 1, of a neighbour along an axis.
const fn offset(neighbour: usize, axis: usize) -> isize {
    (neighbour / [1, 3, 9][axis] % 3) as isize - 1
}

/// Whether a pattern has the entry (i, j) of a neighbour's block.
const fn has_entry(pattern: u8, dim: usize, neighbour: usize, i: usize, j: usize) -> bool {
    let [x, y, z] = [offset(neighbour, 0), offset(neighbour, 1), if dim == 3 { offset(neighbour, 2) } else { 0 }];
    match pattern {
        pattern::SIMPLEX => x <= 0 && y <= 0 && z <= 0,
        pattern::CUBE => i == j || offset(neighbour, i) * offset(neighbour, j) != 0,
        _ => true,
    }
}

/// Adds one neighbour's part of Σ k u, with that of the opposite neighbour if they share a block.
#[inline(always)]
fn add_neighbour<S: Simd, const D: usize, const PATTERN: u8, const N: usize>(
    simd: S,
    stencil: &Stencil,
    around: Around,
    forces: &mut [[S::f64s; D]; 2],
) {
    let count = 3_usize.pow(D as u32);
    if N >= count || (PATTERN != pattern::DENSE && N > count / 2) || !has_entry(PATTERN, D, N, 0, 0) {
        return;
    }
    for j in 0..D {
        let u = if PATTERN == pattern::DENSE || N == count / 2 {
            around.read::<S>(N, j)
        } else {
            simd.add_f64s(around.read::<S>(N, j), around.read::<S>(count - 1 - N, j))
        };
        for (i, force) in forces[N % 2].iter_mut().enumerate() {
            if has_entry(PATTERN, D, N, i, j) {
                *force = simd.mul_add_e_f64s(simd.splat_f64s(stencil.blocks[N][i][j]), u, *force);
            }
        }
    }
}

#[inline(always)]
fn advance_run<S: Simd, const D: usize, const PATTERN: u8>(
    simd: S,
    step: Step,
    stencil: &Stencil,
    run: &Run,
    now: &[f64],
    next: &mut [f64],
) -> [S::f64s; 2] {
    /// Read from the right place, this is 1 in the lanes within a run and 0 in those past its end.
    const WITHIN: [f64; 16] = [1., 1., 1., 1., 1., 1., 1., 1., 0., 0., 0., 0., 0., 0., 0., 0.];
    let (center, zero, inertia) = (3_usize.pow(D as u32) / 2, simd.splat_f64s(0.0), simd.splat_f64s(step.inertia));
    let (first, mut sums) = (run.lines[center / 3] as usize - step.own, [zero; 2]);
    for at in (0..run.length).step_by(S::F64_LANES) {
        let around = Around { now, lines: &run.lines, stride: step.stride, at };
        let mut forces = [[zero; D]; 2];
        macro_rules! add_neighbours {
            ($($n:literal)*) => { $(add_neighbour::<S, D, PATTERN, $n>(simd, stencil, around, &mut forces);)* };
        }
        add_neighbours!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26);
        let left = run.length - at;
        for (i, (&even, &odd)) in forces[0].iter().zip(&forces[1]).enumerate() {
            let slot = first + i * step.stride + at;
            let (u, before, mut force) = (around.read::<S>(center, i), load::<S>(next, slot), simd.add_f64s(even, odd));
            let mut after =
                simd.add_f64s(u, simd.mul_add_e_f64s(inertia, simd.sub_f64s(u, before), simd.neg_f64s(force)));
            if left < S::F64_LANES {
                let within = simd.less_than_f64s(zero, load::<S>(&WITHIN, 8 - left));
                (after, force) = (simd.select_f64s(within, after, before), simd.select_f64s(within, force, zero));
            }
            next[slot..slot + S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[after]));
            let change = simd.sub_f64s(after, before);
            sums = [simd.mul_add_e_f64s(change, change, sums[0]), simd.mul_add_e_f64s(u, force, sums[1])];
        }
    }
    sums
}
