//! The stencil in the interior of a `hex8` grid.

use pulp::{Simd, bytemuck};

use super::common::{Step, load, update};
use super::run::{Around, Run, Stencil};

/// What the nine nodes across a line add to Σ k u of the node before them, of their middle one, and of the one after.
///
/// A brick's stencil is even or odd along each axis, so sums and differences across the line serve all three.
#[inline(always)]
fn section_forces<S: Simd>(simd: S, stencil: &Stencil, around: &Around) -> [[S::f64s; 3]; 3] {
    let zero = simd.splat_f64s(0.0);
    let mut even = [[zero; 3]; 2];
    let mut odd = [zero; 3];
    macro_rules! add {
        ($sum:expr, [$x:expr, $y:expr, $z:expr], $i:expr, $j:expr, $u:expr) => {
            $sum = simd.mul_add_e_f64s(
                simd.splat_f64s(stencil.blocks[13 + $x + 3 * $y + 9 * $z][$i][$j]),
                $u,
                $sum,
            )
        };
    }
    macro_rules! add_components {
        ($($j:literal)*) => {$(
            let mut u = [zero; 9];
            for (u, line) in u.iter_mut().zip(around.lines) {
                *u = load::<S>(line, $j * around.stride + around.at);
            }
            let sum_y = simd.add_f64s(u[5], u[3]);
            let difference_y = simd.sub_f64s(u[5], u[3]);
            let sum_z = simd.add_f64s(u[7], u[1]);
            let difference_z = simd.sub_f64s(u[7], u[1]);
            let rising = simd.add_f64s(u[8], u[0]);
            let falling = simd.add_f64s(u[6], u[2]);
            let up = simd.sub_f64s(u[8], u[0]);
            let across = simd.sub_f64s(u[6], u[2]);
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
        (forces[0][i], forces[2][i]) = (
            simd.add_f64s(even[1][i], odd[i]),
            simd.sub_f64s(even[1][i], odd[i]),
        );
    }
    forces
}

/// The vector that starts at a lane of `first` and goes on in `second`. It compiles to one or two shuffles, where
/// pulp's rotation takes nine instructions on AVX2.
#[inline(always)]
fn straddle<S: Simd>(first: S::f64s, second: S::f64s, start: usize) -> S::f64s {
    let pair = [[first], [second]];
    let mut joined = [first];
    for (lane, value) in bytemuck::cast_slice_mut::<_, f64>(&mut joined)
        .iter_mut()
        .enumerate()
    {
        *value = bytemuck::cast_slice(&pair[(start + lane) / S::F64_LANES])
            [(start + lane) % S::F64_LANES];
    }
    joined[0]
}

/// Vectors start at the node before the run, and each is read only once.
#[inline(always)]
pub fn advance_bricks<S: Simd>(
    simd: S,
    step: Step,
    stencil: &Stencil,
    run: &Run,
    now: &[f64],
    next: &mut [f64],
) -> [S::f64s; 2] {
    let zero = simd.splat_f64s(0.0);
    let vectors = (run.length + 2).div_ceil(S::F64_LANES);
    let span = 2 * step.stride + vectors * S::F64_LANES;
    let lines = run.lines_in(now, 9, span);
    let next = &mut next[run.lines[4] as usize - step.own - 1..][..span];
    // Of the vector before: its forces but for its last lane's next neighbour, and its parts for the nodes beside.
    let mut pending = [zero; 3];
    let mut backward = [zero; 3];
    let mut forward = [zero; 3];
    let mut sums = [zero; 2];
    for at in (0..vectors + 1).map(|vector| vector * S::F64_LANES) {
        let around = &Around {
            lines,
            stride: step.stride,
            at,
        };
        let mut forces = [[zero; 3]; 3];
        let mut own = [zero; 2];
        if at < vectors * S::F64_LANES {
            around.prefetch_next_line(next);
            forces = section_forces(simd, stencil, around);
        }
        if let Some(at) = at.checked_sub(S::F64_LANES) {
            for i in 0..3 {
                let force = simd.add_f64s(pending[i], straddle::<S>(backward[i], forces[0][i], 1));
                let slot = i * step.stride + at;
                let lanes = usize::from(at == 0)..run.length + 1 - at;
                update(
                    simd,
                    step,
                    load::<S>(lines[4], slot),
                    force,
                    &mut next[slot..],
                    lanes,
                    &mut own,
                );
            }
        }
        for i in 0..3 {
            pending[i] = simd.add_f64s(
                forces[1][i],
                straddle::<S>(forward[i], forces[2][i], S::F64_LANES - 1),
            );
        }
        backward = forces[0];
        forward = forces[2];
        sums = [
            simd.add_f64s(sums[0], own[0]),
            simd.add_f64s(sums[1], own[1]),
        ];
    }
    sums
}
