//! The kernel for the surface of a lattice of bricks. A *strip* is four neighbouring nodes of a line, one in each lane.
//!
//! Each lane has a stencil of its own, so a strip takes the end of a line or the rim of a hole as well as a flat face.
//! Strips whose cells are cut alike share their stencils.

// The indices are those of the tensors in the formulas.
#![allow(clippy::needless_range_loop)]

use std::sync::Arc;

use super::common::{Arrays, Call, InternalForce, Step, Sums};
use super::four::{BATCH, Four, Stored, WithFour, dispatch};

/// A part of a stencil below this share of its greatest entry is rounding.
const ROUNDING: f64 = 1e-12;

/// Rough cycles of a strip: for each of its numbers, and besides.
const NUMBER_CYCLES: f64 = 0.9;
const STRIP_CYCLES: f64 = 30.0;

/// What a line adds to the forces: by the node before, beside and after; by the component of u; by that of the force.
/// The first component is that along the line.
pub type LineStencil = [[[Stored; 3]; 3]; 3];

/// The same if it is its own mirror image along the line. The first component then meets the others only in the difference
/// of the nodes before and after; and otherwise those come as their sum.
type MirroredLine = [Stored; 14];

/// The pairs of components, of u and of the force, that are even in that mirror, and those that are odd.
const EVEN: [[usize; 2]; 5] = [[0, 0], [1, 1], [2, 2], [1, 2], [2, 1]];
const ODD: [[usize; 2]; 4] = [[0, 1], [0, 2], [1, 0], [2, 0]];

enum Lines {
    General(Vec<LineStencil>),
    Mirrored(Vec<MirroredLine>),
}

/// The rows of K of a strip.
pub struct StripStencil {
    /// Which of the nine lines around it have stiffness, in the order of `lines`.
    pub present: Vec<usize>,
    lines: Lines,
}

/// The even and the odd parts of a line, if what that leaves out is below `rounding`.
fn mirrored([before, beside, after]: &LineStencil, rounding: f64) -> Option<MirroredLine> {
    let mut parts = MirroredLine::default();
    let mut left_out: f64 = 0.0;
    for lane in 0..BATCH {
        let at = |[j, i]: [usize; 2]| [before, beside, after].map(|block| block[j][i].0[lane]);
        for (n, [before, beside, after]) in EVEN.map(at).into_iter().enumerate() {
            parts[2 * n].0[lane] = beside;
            parts[2 * n + 1].0[lane] = (after + before) / 2.0;
            left_out = left_out.max((after - before).abs());
        }
        for (n, [before, beside, after]) in ODD.map(at).into_iter().enumerate() {
            parts[2 * EVEN.len() + n].0[lane] = (after - before) / 2.0;
            left_out = left_out.max(beside.abs()).max((after + before).abs());
        }
    }
    (left_out <= rounding).then_some(parts)
}

fn greatest(line: &LineStencil) -> f64 {
    let entries = line.as_flattened().as_flattened().iter();
    entries
        .flat_map(|entry| entry.0)
        .map(f64::abs)
        .fold(0.0, f64::max)
}

impl StripStencil {
    pub fn new(lines: &[LineStencil; 9]) -> Self {
        let present: Vec<usize> = (0..9)
            .filter(|&line| greatest(&lines[line]) > 0.0)
            .collect();
        // The faintest node sets the scale, since its mass is as small.
        let own = (0..BATCH).map(|lane| lines[4][1][0][0].0[lane]);
        let faintest = own
            .filter(|&entry| entry > 0.0)
            .fold(f64::INFINITY, f64::min);
        let general = present.iter().map(|&line| lines[line]);
        let lines = match general
            .clone()
            .map(|line| mirrored(&line, ROUNDING * faintest))
            .collect()
        {
            Some(lines) => Lines::Mirrored(lines),
            None => Lines::General(general.collect()),
        };
        Self { present, lines }
    }

    fn bytes(&self) -> usize {
        match &self.lines {
            Lines::General(lines) => size_of_val(&lines[..]),
            Lines::Mirrored(lines) => size_of_val(&lines[..]),
        }
    }
}

/// Strips that follow each other along a line, and have one stencil.
pub struct StripRun {
    pub stencil: Arc<StripStencil>,
    /// The slot in the window of the first node, and of the node before it in each line that is present.
    pub slot: u32,
    pub lines: [u32; 9],
    pub count: usize,
}

#[derive(Default)]
pub struct Strips {
    pub runs: Vec<StripRun>,
    /// m and s / m, for the strips of each run in turn.
    pub inertias: Vec<[Stored; 2]>,
    /// The axis of each component of the stencils.
    pub axes: [usize; 3],
}

impl Strips {
    pub fn cycles(&self) -> usize {
        let of_run = |run: &StripRun| {
            let numbers = run.stencil.bytes() / size_of::<Stored>();
            run.count as f64 * (STRIP_CYCLES + NUMBER_CYCLES * numbers as f64)
        };
        self.runs.iter().map(of_run).sum::<f64>() as usize
    }

    /// The bytes that a step reads, with a share of each stencil.
    pub fn bytes(&self) -> usize {
        let shares = self
            .runs
            .iter()
            .map(|run| run.stencil.bytes() / Arc::strong_count(&run.stencil));
        shares.sum::<usize>() + size_of_val(&self.runs[..]) + size_of_val(&self.inertias[..])
    }
}

impl InternalForce for Strips {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if self.runs.is_empty() {
            return Sums::default();
        }
        let call = Call::<_, 3> {
            kernel: self,
            step,
            arrays,
        };
        dispatch(step.arch, call)
    }
}

#[inline(always)]
fn four<V: Four>(zero: V, values: &[f64], at: usize) -> V {
    zero.with(
        *values[at..at + BATCH]
            .first_chunk()
            .expect("a window has room for a strip"),
    )
}

/// One component of u at the nodes before those of a strip, at those, and at the nodes after.
#[inline(always)]
fn along_line<V: Four>(zero: V, u: &[f64], before: usize) -> [V; 3] {
    let reach = &u[before..before + BATCH + 2];
    [
        four(zero, reach, 0),
        four(zero, reach, 1),
        four(zero, reach, 2),
    ]
}

/// K u of the strip that lies `at` a place along a run. It is summed by the component of u, so that few sums wait.
#[inline(always)]
fn forces<V: Four>(zero: V, run: &StripRun, at: usize, u: [&[f64]; 3]) -> [V; 3] {
    let mut sums = [[zero; 3]; 3];
    match &run.stencil.lines {
        Lines::General(lines) => {
            for (line, &start) in lines.iter().zip(&run.lines) {
                for j in 0..3 {
                    let nodes = along_line(zero, u[j], start as usize + at);
                    for node in 0..3 {
                        for i in 0..3 {
                            sums[j][i] =
                                nodes[node].mul_add(zero.load(&line[node][j][i]), sums[j][i]);
                        }
                    }
                }
            }
        }
        Lines::Mirrored(lines) => {
            for (line, &start) in lines.iter().zip(&run.lines) {
                for component in 0..3 {
                    let [before, beside, after] =
                        along_line(zero, u[component], start as usize + at);
                    let sums = &mut sums[component];
                    for n in 0..EVEN.len() {
                        let [j, i] = EVEN[n];
                        if j == component {
                            sums[i] = beside.mul_add(zero.load(&line[2 * n]), sums[i]);
                            sums[i] =
                                (after + before).mul_add(zero.load(&line[2 * n + 1]), sums[i]);
                        }
                    }
                    for n in 0..ODD.len() {
                        let [j, i] = ODD[n];
                        if j == component {
                            let entry = zero.load(&line[2 * EVEN.len() + n]);
                            sums[i] = (after - before).mul_add(entry, sums[i]);
                        }
                    }
                }
            }
        }
    }
    let mut forces = sums[0];
    for i in 0..3 {
        forces[i] = forces[i] + sums[1][i] + sums[2][i];
    }
    forces
}

impl WithFour for Call<'_, Strips, 3> {
    type Output = Sums;

    #[inline(always)]
    fn with_four<V: Four>(self, zero: V) -> Sums {
        let Self {
            kernel,
            step,
            arrays: Arrays { now, next, .. },
        } = self;
        // With equal lengths, one check of a place serves all three components.
        let offsets = kernel.axes.map(|axis| axis * step.stride);
        let length = now.len() - 2 * step.stride;
        let u = [
            &now[offsets[0]..][..length],
            &now[offsets[1]..][..length],
            &now[offsets[2]..][..length],
        ];
        let inertia = zero.splat(step.inertia);
        let mut inertias = kernel.inertias.iter();
        let mut motion = zero;
        let mut strain = zero;
        for run in &kernel.runs {
            for (strip, [mass, compliance]) in (0..run.count).zip(&mut inertias) {
                let forces = forces(zero, run, BATCH * strip, u);
                let slot = run.slot as usize + BATCH * strip;
                let mut travel = zero;
                let mut work = zero;
                for i in 0..3 {
                    let place = slot - step.own + offsets[i];
                    let own = four(zero, u[i], slot);
                    let before = four(zero, next, place);
                    let push = forces[i] * zero.load(compliance);
                    let after = own + (inertia * (own - before) - push);
                    *next[place..place + BATCH]
                        .first_chunk_mut()
                        .expect("it is a strip") = after.values();
                    travel = (after - before).mul_add(after - before, travel);
                    work = own.mul_add(push, work);
                }
                motion = travel.mul_add(zero.load(mass), motion);
                strain = work.mul_add(zero.load(mass), strain);
            }
        }
        Sums {
            motion: motion.values().iter().sum(),
            strain: strain.values().iter().sum(),
        }
    }
}
