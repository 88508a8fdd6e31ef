//! The stencil in the interior of a `quad4` or `tri3` grid. Its nine or seven distinct numbers stay in registers.

use pulp::Simd;

use super::common::{Step, load, update};
use super::run::{Run, Stencil};

/// Among the nine of a stencil: the node itself, one along x, one along y, and a corner.
const DISTINCT_NEIGHBOURS: [usize; 4] = [4, 3, 1, 0];

struct Weights<S: Simd> {
    /// For each component: those of the node itself, and of its neighbours along x, along y and at the corners.
    own: [[S::f64s; 4]; 2],
    /// That of the other component's mixed difference.
    mixed: S::f64s,
}

/// The three lines around a run from the node before it, and the run's u⁻, for each component.
struct Lines<'a> {
    now: [[&'a [f64]; 3]; 2],
    next: [&'a mut [f64]; 2],
}

impl<S: Simd> Weights<S> {
    /// One component's u, its part of its own Σ k u, and its mixed difference. A triangle has only the rising diagonal,
    /// which couples only x with y.
    #[inline(always)]
    fn parts<const TRIANGLES: bool>(
        &self,
        simd: S,
        axis: usize,
        lines: [&[f64]; 3],
        at: usize,
    ) -> [S::f64s; 3] {
        let near = |line: usize, x: usize| load::<S>(&lines[line][at..][..S::F64_LANES + 2], x);
        let u = near(1, 1);
        let [center, x, y, corner] = self.own[axis];
        let sum_x = simd.add_f64s(near(1, 0), near(1, 2));
        let sum_y = simd.add_f64s(near(0, 1), near(2, 1));
        let rising = simd.add_f64s(near(0, 0), near(2, 2));
        let own = simd.mul_add_e_f64s(
            y,
            sum_y,
            simd.mul_add_e_f64s(x, sum_x, simd.mul_f64s(center, u)),
        );
        if TRIANGLES {
            let kept = simd.mul_add_e_f64s(simd.splat_f64s(2.0), u, rising);
            return [u, own, simd.sub_f64s(kept, simd.add_f64s(sum_x, sum_y))];
        }
        let falling = simd.add_f64s(near(0, 2), near(2, 0));
        [
            u,
            simd.mul_add_e_f64s(corner, simd.add_f64s(rising, falling), own),
            simd.sub_f64s(rising, falling),
        ]
    }

    /// Advances so many whole vectors.
    #[inline(always)]
    fn advance_vectors<const TRIANGLES: bool>(
        &self,
        simd: S,
        step: Step,
        lines: &mut Lines,
        count: usize,
        sums: &mut [S::f64s; 2],
    ) {
        for vector in 0..count {
            self.advance::<TRIANGLES>(
                simd,
                step,
                lines,
                [vector * S::F64_LANES, S::F64_LANES],
                sums,
            );
        }
    }

    /// Advances the first `lanes` nodes of the vector at `at`.
    #[inline(always)]
    fn advance<const TRIANGLES: bool>(
        &self,
        simd: S,
        step: Step,
        lines: &mut Lines,
        [at, lanes]: [usize; 2],
        sums: &mut [S::f64s; 2],
    ) {
        let [ux, own_x, mixed_x] = self.parts::<TRIANGLES>(simd, 0, lines.now[0], at);
        let [uy, own_y, mixed_y] = self.parts::<TRIANGLES>(simd, 1, lines.now[1], at);
        let forces = [
            simd.mul_add_e_f64s(self.mixed, mixed_y, own_x),
            simd.mul_add_e_f64s(self.mixed, mixed_x, own_y),
        ];
        update(
            simd,
            step,
            ux,
            forces[0],
            &mut lines.next[0][at..],
            0..lanes,
            sums,
        );
        update(
            simd,
            step,
            uy,
            forces[1],
            &mut lines.next[1][at..],
            0..lanes,
            sums,
        );
    }
}

#[inline(always)]
pub fn advance_plane<S: Simd, const TRIANGLES: bool>(
    simd: S,
    step: Step,
    stencil: &Stencil,
    run: &Run,
    now: &[f64],
    next: &mut [f64],
) -> [S::f64s; 2] {
    let mut weights = Weights::<S> {
        own: [[simd.splat_f64s(0.0); 4]; 2],
        mixed: simd.splat_f64s(stencil.blocks[0][0][1]),
    };
    for axis in 0..2 {
        for (weight, neighbour) in weights.own[axis].iter_mut().zip(DISTINCT_NEIGHBOURS) {
            *weight = simd.splat_f64s(stencil.blocks[neighbour][axis][axis]);
        }
    }
    let whole = run.length / S::F64_LANES;
    let span = run.length.next_multiple_of(S::F64_LANES);
    let line = |axis: usize, line: usize| {
        &now[run.lines[line] as usize - 1 + axis * step.stride..][..span + 2]
    };
    let (x, y) = next[run.lines[1] as usize - step.own..].split_at_mut(step.stride);
    let mut lines = Lines {
        now: [
            [line(0, 0), line(0, 1), line(0, 2)],
            [line(1, 0), line(1, 1), line(1, 2)],
        ],
        next: [&mut x[..span], &mut y[..span]],
    };
    let mut sums = [simd.splat_f64s(0.0); 2];
    // A constant lets each loop be compiled without the test.
    if step.needs_sums {
        weights.advance_vectors::<TRIANGLES>(
            simd,
            step.with_sums(true),
            &mut lines,
            whole,
            &mut sums,
        );
    } else {
        weights.advance_vectors::<TRIANGLES>(
            simd,
            step.with_sums(false),
            &mut lines,
            whole,
            &mut sums,
        );
    }
    if span > run.length {
        let at = whole * S::F64_LANES;
        weights.advance::<TRIANGLES>(simd, step, &mut lines, [at, run.length - at], &mut sums);
    }
    sums
}
