//! The kernel for the regular nodes of a grid: one constant stencil along runs of a line, a vector at a time.

use std::ops::Range;

use pulp::{Simd, WithSimd, bytemuck};

use super::kernel::{Arrays, Call, InternalForce, Step, Sums, load, prefetch};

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

impl Run {
    /// The first `count` lines, each from the node before the run. With equal lengths, one bounds check serves all.
    #[inline(always)]
    fn lines_in<'a>(&self, now: &'a [f64], count: usize, length: usize) -> [&'a [f64]; 9] {
        let mut lines = [now; 9];
        for (line, &start) in lines.iter_mut().zip(&self.lines).take(count) {
            *line = &now[start as usize - 1..][..length];
        }
        lines
    }
}

#[derive(Default)]
pub struct Runs {
    pub stencils: Vec<Stencil>,
    pub runs: Vec<Run>,
}

impl InternalForce for Runs {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if D == 1 || self.runs.is_empty() {
            return [0.0; 2];
        }
        step.arch.dispatch(Call::<_, D> { kernel: self, step, arrays })
    }
}

impl<const D: usize> WithSimd for Call<'_, Runs, D> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let (Self { kernel, step, arrays: Arrays { now, next, .. } }, mut sums) = (self, [simd.splat_f64s(0.0); 2]);
        for run in &kernel.runs {
            let stencil = &kernel.stencils[run.stencil];
            let own = match stencil.pattern {
                pattern::CUBE if D == 3 => advance_bricks(simd, step, stencil, run, now, next),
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

/// The neighbours of the nodes of one vector.
struct Around<'a> {
    lines: [&'a [f64]; 9],
    stride: usize,
    at: usize,
}

impl Around<'_> {
    /// The lines of a plane are too short for the processor to see what comes next.
    #[inline(always)]
    fn prefetch_next_line(&self, next: &[f64]) {
        for axis in (0..3).filter(|_| self.at.is_multiple_of(8)) {
            for line in [self.lines[2], self.lines[5], self.lines[8], next] {
                prefetch(line, (3 + axis) * self.stride + self.at + 1);
            }
        }
    }

    #[inline(always)]
    fn read<S: Simd>(&self, neighbour: usize, axis: usize) -> S::f64s {
        load::<S>(&self.lines[neighbour / 3][axis * self.stride + self.at..][..S::F64_LANES + 2], neighbour % 3)
    }
}

/// The offset, from −1 to 1, of a neighbour along an axis.
#[inline(always)]
const fn offset(neighbour: usize, axis: usize) -> isize {
    (neighbour / [1, 3, 9][axis] % 3) as isize - 1
}

/// Whether a pattern has the entry (i, j) of a neighbour's block.
#[inline(always)]
const fn has_entry(pattern: u8, dim: usize, neighbour: usize, i: usize, j: usize) -> bool {
    let [x, y, z] = [offset(neighbour, 0), offset(neighbour, 1), if dim == 3 { offset(neighbour, 2) } else { 0 }];
    match pattern {
        pattern::SIMPLEX => x <= 0 && y <= 0 && z <= 0,
        pattern::CUBE => i == j || offset(neighbour, i) * offset(neighbour, j) != 0,
        _ => true,
    }
}

/// Whether a neighbour has a block that no earlier one shares.
const fn leads(pattern: u8, dim: usize, neighbour: usize) -> bool {
    let count = 3_usize.pow(dim as u32);
    neighbour < count
        && (pattern == pattern::DENSE || neighbour <= count / 2)
        && has_entry(pattern, dim, neighbour, 0, 0)
}

/// Adds one neighbour's part of Σ k u, with that of the opposite neighbour if they share a block.
#[inline(always)]
fn add_neighbour<S: Simd, const D: usize, const PATTERN: u8, const N: usize>(
    simd: S,
    stencil: &Stencil,
    around: &Around,
    forces: &mut [[S::f64s; D]; 2],
) {
    let count = const { 3_usize.pow(D as u32) };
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
    let (center, zero) = (const { 3_usize.pow(D as u32) / 2 }, simd.splat_f64s(0.0));
    let (vectors, mut sums) = (run.length.div_ceil(S::F64_LANES), [zero; 2]);
    let span = (D - 1) * step.stride + vectors * S::F64_LANES;
    let lines = run.lines_in(now, center * 2 / 3 + 1, span + 2);
    let next = &mut next[run.lines[center / 3] as usize - step.own..][..span];
    for at in (0..vectors).map(|vector| vector * S::F64_LANES) {
        let (around, mut forces) = (&Around { lines, stride: step.stride, at }, [[zero; D]; 2]);
        if D == 3 {
            around.prefetch_next_line(next);
        }
        macro_rules! add_neighbours {
            ($($n:literal)*) => {
                $(if const { leads(PATTERN, D, $n) } {
                    add_neighbour::<S, D, PATTERN, $n>(simd, stencil, around, &mut forces);
                })*
            };
        }
        add_neighbours!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26);
        for (i, (&even, &odd)) in forces[0].iter().zip(&forces[1]).enumerate() {
            let (u, force) = (around.read::<S>(center, i), simd.add_f64s(even, odd));
            update(simd, step, u, force, &mut next[i * step.stride + at..], 0..run.length - at, &mut sums);
        }
    }
    sums
}

/// Whether each lane is before the one given.
#[inline(always)]
fn lanes_before<S: Simd>(simd: S, lane: usize) -> S::m64s {
    simd.less_than_f64s(load::<S>(&[0., 1., 2., 3., 4., 5., 6., 7.], 0), simd.splat_f64s(lane as f64))
}

/// The central difference of one component, in some lanes of the vector that `next` starts with.
#[inline(always)]
fn update<S: Simd>(
    simd: S,
    step: Step,
    u: S::f64s,
    mut force: S::f64s,
    next: &mut [f64],
    lanes: Range<usize>,
    sums: &mut [S::f64s; 2],
) {
    let (before, inertia) = (load::<S>(next, 0), simd.splat_f64s(step.inertia));
    let mut after = simd.add_f64s(u, simd.mul_add_e_f64s(inertia, simd.sub_f64s(u, before), simd.neg_f64s(force)));
    if lanes.start > 0 || lanes.end < S::F64_LANES {
        let within = simd.xor_m64s(lanes_before(simd, lanes.start), lanes_before(simd, lanes.end));
        after = simd.select_f64s(within, after, before);
        force = simd.select_f64s(within, force, simd.splat_f64s(0.0));
    }
    next[..S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[after]));
    let change = simd.sub_f64s(after, before);
    *sums = [simd.mul_add_e_f64s(change, change, sums[0]), simd.mul_add_e_f64s(u, force, sums[1])];
}

/// What the nine nodes across a line add to Σ k u of the node before them, of their middle one, and of the one after.
///
/// A brick's stencil is even or odd along each axis, so sums and differences across the line serve all three.
#[inline(always)]
fn section_forces<S: Simd>(simd: S, stencil: &Stencil, around: &Around) -> [[S::f64s; 3]; 3] {
    let zero = simd.splat_f64s(0.0);
    let (mut even, mut odd) = ([[zero; 3]; 2], [zero; 3]);
    macro_rules! add {
        ($sum:expr, [$x:expr, $y:expr, $z:expr], $i:expr, $j:expr, $u:expr) => {
            $sum = simd.mul_add_e_f64s(simd.splat_f64s(stencil.blocks[13 + $x + 3 * $y + 9 * $z][$i][$j]), $u, $sum)
        };
    }
    macro_rules! add_components {
        ($($j:literal)*) => {$(
            let mut u = [zero; 9];
            for (u, line) in u.iter_mut().zip(around.lines) {
                *u = load::<S>(line, $j * around.stride + around.at);
            }
            let (sum_y, difference_y) = (simd.add_f64s(u[5], u[3]), simd.sub_f64s(u[5], u[3]));
            let (sum_z, difference_z) = (simd.add_f64s(u[7], u[1]), simd.sub_f64s(u[7], u[1]));
            let (rising, falling) = (simd.add_f64s(u[8], u[0]), simd.add_f64s(u[6], u[2]));
            let (up, across) = (simd.sub_f64s(u[8], u[0]), simd.sub_f64s(u[6], u[2]));
            for (x, even) in even.iter_mut().enumerate() {
                add!(even[$j], [x, 0, 0], $j, $j, u[4]);
                add!(even[$j], [x, 1, 0], $j, $j, sum_y);
                add!(even[$j], [x, 0, 1], $j, $j, sum_z);
                add!(even[$j], [x, 1, 1], $j, $j, simd.add_f64s(rising, falling));
                if $j > 0 {
                    add!(even[(3 - $j) % 3], [x, 1, 1], (3 - $j) % 3, $j, simd.sub_f64s(rising, falling));
                }
            }
            if $j != 2 {
                add!(odd[1 - $j % 2], [1, 1, 0], 1 - $j % 2, $j, difference_y);
                add!(odd[1 - $j % 2], [1, 1, 1], 1 - $j % 2, $j, simd.sub_f64s(up, across));
            }
            if $j != 1 {
                add!(odd[2 - $j], [1, 0, 1], 2 - $j, $j, difference_z);
                add!(odd[2 - $j], [1, 1, 1], 2 - $j, $j, simd.add_f64s(up, across));
            }
        )*};
    }
    add_components!(0 1 2);
    let mut forces = [even[0]; 3];
    for i in 0..3 {
        (forces[0][i], forces[2][i]) = (simd.add_f64s(even[1][i], odd[i]), simd.sub_f64s(even[1][i], odd[i]));
    }
    forces
}

/// A run in the interior of a `hex8` grid. Vectors start at the node before the run, and each is read only once.
#[inline(always)]
fn advance_bricks<S: Simd>(
    simd: S,
    step: Step,
    stencil: &Stencil,
    run: &Run,
    now: &[f64],
    next: &mut [f64],
) -> [S::f64s; 2] {
    let (zero, vectors) = (simd.splat_f64s(0.0), (run.length + 2).div_ceil(S::F64_LANES));
    let span = 2 * step.stride + vectors * S::F64_LANES;
    let (lines, next) = (run.lines_in(now, 9, span), &mut next[run.lines[4] as usize - step.own - 1..][..span]);
    let (first_lane, but_last_lane) = (lanes_before(simd, 1), lanes_before(simd, S::F64_LANES - 1));
    // Of the vector before: its forces but for its last lane's next neighbour, and both its shifted parts.
    let (mut pending, mut backward, mut forward, mut sums) = ([zero; 3], [zero; 3], [zero; 3], [zero; 2]);
    for at in (0..vectors + 1).map(|vector| vector * S::F64_LANES) {
        let (around, mut forces) = (&Around { lines, stride: step.stride, at }, [[zero; 3]; 3]);
        if at < vectors * S::F64_LANES {
            around.prefetch_next_line(next);
            forces = section_forces(simd, stencil, around);
        }
        for i in 0..3 {
            let (back, on) = (simd.rotate_left_f64s(forces[0][i], 1), simd.rotate_right_f64s(forces[2][i], 1));
            if let Some(at) = at.checked_sub(S::F64_LANES) {
                let force = simd.add_f64s(pending[i], simd.select_f64s(but_last_lane, backward[i], back));
                let (slot, lanes) = (i * step.stride + at, usize::from(at == 0)..run.length + 1 - at);
                update(simd, step, load::<S>(lines[4], slot), force, &mut next[slot..], lanes, &mut sums);
            }
            pending[i] = simd.add_f64s(forces[1][i], simd.select_f64s(first_lane, forward[i], on));
            (backward[i], forward[i]) = (back, on);
        }
    }
    sums
}
