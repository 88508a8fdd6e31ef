//! The kernel for the regular nodes of a grid: one constant stencil along runs of a line, a vector at a time.

use pulp::{Simd, WithSimd};

use super::common::{Arrays, Call, InternalForce, Step, Sums, update};
use super::plane::advance_plane;
use super::run::{Around, Run, Stencil, pattern};

/// Rough cycles of a node in two and in three dimensions, and the nodes that the start of a run costs.
const NODE_CYCLES: [usize; 2] = [6, 30];
const RUN_START_NODES: usize = 8;

#[derive(Default)]
pub struct Runs {
    pub stencils: Vec<Stencil>,
    pub runs: Vec<Run>,
}

impl Runs {
    pub fn cycles(&self, dim: usize) -> usize {
        let nodes = self.runs.iter().map(|run| run.length + RUN_START_NODES);
        NODE_CYCLES[usize::from(dim == 3)] * nodes.sum::<usize>()
    }
}

impl InternalForce for Runs {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if D == 1 || self.runs.is_empty() {
            return Sums::default();
        }
        step.arch.dispatch(Call::<_, D> {
            kernel: self,
            step,
            arrays,
        })
    }
}

impl<const D: usize> WithSimd for Call<'_, Runs, D> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let Self {
            kernel,
            step,
            arrays: Arrays { now, next, .. },
        } = self;
        let mut sums = [simd.splat_f64s(0.0); 2];
        for run in &kernel.runs {
            let stencil = &kernel.stencils[run.stencil];
            let own = match stencil.pattern {
                pattern::CUBE if D == 2 => {
                    advance_plane::<S, false>(simd, step, stencil, run, now, next)
                }
                pattern::SIMPLEX if D == 2 => {
                    advance_plane::<S, true>(simd, step, stencil, run, now, next)
                }
                pattern::SIMPLEX => {
                    advance_run::<S, D, { pattern::SIMPLEX }>(simd, step, stencil, run, now, next)
                }
                _ => advance_run::<S, D, { pattern::DENSE }>(simd, step, stencil, run, now, next),
            };
            for i in 0..2 {
                sums[i] = simd.mul_add_e_f64s(simd.splat_f64s(stencil.mass), own[i], sums[i]);
            }
        }
        Sums {
            motion: simd.reduce_sum_f64s(sums[0]),
            strain: simd.reduce_sum_f64s(sums[1]),
        }
    }
}

/// Whether a neighbour has a block that no earlier one shares. A simplex's edges never rise along one axis and fall
/// along another.
const fn leads(pattern: u8, dim: usize, neighbour: usize) -> bool {
    let falls = neighbour % 3 < 2 && neighbour / 3 % 3 < 2 && neighbour / 9 < 2;
    neighbour < 3_usize.pow(dim as u32) && (pattern == pattern::DENSE || falls)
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
            *force = simd.mul_add_e_f64s(simd.splat_f64s(stencil.blocks[N][i][j]), u, *force);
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
    let center = const { 3_usize.pow(D as u32) / 2 };
    let zero = simd.splat_f64s(0.0);
    let vectors = run.length.div_ceil(S::F64_LANES);
    let mut sums = [zero; 2];
    let span = (D - 1) * step.stride + vectors * S::F64_LANES;
    let lines = run.lines_in(now, center * 2 / 3 + 1, span + 2);
    let next = &mut next[run.lines[center / 3] as usize - step.own..][..span];
    for at in (0..vectors).map(|vector| vector * S::F64_LANES) {
        let around = &Around {
            lines,
            stride: step.stride,
            at,
        };
        let mut forces = [[zero; D]; 2];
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
            let u = around.read::<S>(center, i);
            let force = simd.add_f64s(even, odd);
            update(
                simd,
                step,
                u,
                force,
                &mut next[i * step.stride + at..],
                0..run.length - at,
                &mut sums,
            );
        }
    }
    sums
}
