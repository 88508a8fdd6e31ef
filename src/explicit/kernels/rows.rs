//! The kernel for nodes with rows of their own: those near a cut in a grid, and all those of a bar or a body of
//! revolution.

use pulp::{Simd, WithSimd, bytemuck};

use super::common::{Arrays, Call, InternalForce, Step, Sums, load, narrow, prefetch};
use crate::explicit::central_difference::next_displacement;

/// A block's column is read as a whole vector, so the last one needs this many numbers after it.
pub const SPARE: usize = 3;

/// How many numbers ahead the blocks are fetched.
const AHEAD: usize = 256;

/// Rough cycles of a row; each entry of its blocks takes one more.
const ROW_CYCLES: usize = 15;

/// Rows of a block-sparse matrix. Nodes that are alike share their blocks.
#[derive(Default)]
pub struct Rows {
    pub rows: Vec<Row>,
    /// The neighbours of each row in turn, as slots of the window.
    pub columns: Vec<u32>,
    /// D × D blocks, by columns, and [`SPARE`] numbers.
    pub blocks: Vec<f64>,
}

pub struct Row {
    pub slot: u32,
    pub length: u32,
    pub blocks: usize,
    pub mass: f64,
    /// s / m.
    pub compliance: f64,
}

impl Rows {
    pub fn cycles(&self, dim: usize) -> usize {
        ROW_CYCLES * self.rows.len() + (dim * dim).max(2) * self.columns.len()
    }

    /// The bytes that a step reads.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.blocks[..]) + size_of_val(&self.columns[..]) + size_of_val(&self.rows[..])
    }
}

impl InternalForce for Rows {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if self.rows.is_empty() {
            Sums::default()
        } else {
            narrow(step.arch).dispatch(Call::<_, D> {
                kernel: self,
                step,
                arrays,
            })
        }
    }
}

impl<const D: usize> WithSimd for Call<'_, Rows, D> {
    type Output = Sums;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> Sums {
        let Self {
            kernel,
            step,
            arrays: Arrays { now, next, .. },
        } = self;
        if step.stride == 1 {
            advance_rows::<S, D>(simd, kernel, Step { stride: 1, ..step }, now, next)
        } else {
            advance_rows::<S, D>(simd, kernel, step, now, next)
        }
    }
}

/// Σ k u of one row.
#[inline(always)]
fn row_force<S: Simd, const D: usize>(
    simd: S,
    blocks: &[f64],
    columns: &[u32],
    stride: usize,
    now: &[f64],
) -> [f64; D] {
    let vectors = D.div_ceil(S::F64_LANES);
    let mut parts = [[simd.splat_f64s(0.0); D]; D];
    let blocks = &blocks[..columns.len() * D * D + SPARE];
    let starts = now
        .len()
        .checked_sub((D - 1) * stride)
        .expect("a window holds a node");
    for (n, &column) in columns.iter().enumerate() {
        let block = &blocks[n * D * D..][..D * D + SPARE];
        prefetch(block, AHEAD);
        for (j, part) in parts.iter_mut().enumerate() {
            let u = simd.splat_f64s(now[j * stride..][..starts][column as usize]);
            for (vector, part) in part[..vectors].iter_mut().enumerate() {
                *part =
                    simd.mul_add_e_f64s(load::<S>(block, j * D + vector * S::F64_LANES), u, *part);
            }
        }
    }
    let mut sum = parts[0];
    for part in &parts[1..] {
        for vector in 0..vectors {
            sum[vector] = simd.add_f64s(sum[vector], part[vector]);
        }
    }
    std::array::from_fn(|i| bytemuck::cast_slice::<_, f64>(&sum)[i])
}

/// The same in two dimensions with four lanes, which hold a whole block.
#[inline(always)]
fn plane_row_force<S: Simd>(
    simd: S,
    blocks: &[f64],
    columns: &[u32],
    stride: usize,
    now: &[f64],
) -> [f64; 2] {
    let mut sum = simd.splat_f64s(0.0);
    let along_y = &now[stride..];
    let along_x = &now[..along_y.len()];
    prefetch(blocks, AHEAD);
    prefetch(blocks, AHEAD + 16);
    for (block, &column) in blocks[..4 * columns.len()].chunks_exact(4).zip(columns) {
        let x = along_x[column as usize];
        let y = along_y[column as usize];
        sum = simd.mul_add_e_f64s(load::<S>(block, 0), load::<S>(&[x, x, y, y], 0), sum);
    }
    let lanes: &[f64] = bytemuck::cast_slice(std::slice::from_ref(&sum));
    [lanes[0] + lanes[2], lanes[1] + lanes[3]]
}

#[inline(always)]
fn advance_rows<S: Simd, const D: usize>(
    simd: S,
    rows: &Rows,
    step: Step,
    now: &[f64],
    next: &mut [f64],
) -> Sums {
    let mut motion = [0.0; D];
    let mut strain = [0.0; D];
    let mut columns = &rows.columns[..];
    for row in &rows.rows {
        let (neighbours, rest) = columns.split_at(row.length as usize);
        columns = rest;
        let blocks = &rows.blocks[row.blocks..];
        let forces: [f64; D] = if D == 2 && S::F64_LANES == 4 {
            let forces = plane_row_force(simd, blocks, neighbours, step.stride, now);
            std::array::from_fn(|i| forces[i])
        } else {
            row_force(simd, blocks, neighbours, step.stride, now)
        };
        let slot = row.slot as usize;
        let span = (D - 1) * step.stride + 1;
        let own = &now[step.own + slot..][..span];
        let next = &mut next[slot..][..span];
        for (i, force) in forces.into_iter().enumerate() {
            let force = force * row.compliance;
            let u = own[i * step.stride];
            let before = next[i * step.stride];
            let after = next_displacement(step.inertia, u, before, force);
            next[i * step.stride] = after;
            motion[i] += row.mass * (after - before).powi(2);
            strain[i] += row.mass * u * force;
        }
    }
    Sums {
        motion: motion.iter().sum(),
        strain: strain.iter().sum(),
    }
}
