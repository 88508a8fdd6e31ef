//! Cut pieces in batches of four, one in each lane: gather their displacements, apply their stiffness, scatter the forces.

use super::dense::product;
use super::legendre::{Field, analyse_line, side, spread_line, transform_section};
use super::moments::{Couplings, Hooke};
use super::strains::strain_forces;
use crate::explicit::kernels::four::{BATCH, Four, Stored};

/// The form in which the stiffness of four pieces is stored.
pub enum Form {
    /// `hex8` pieces, with the cell's size along the next axis over that along each.
    Strains([f64; 3]),
    /// `hex27` pieces of one material.
    Moments(Box<(Hooke, Couplings)>),
    /// Pieces that a support holds on their cut surface. In modes, its penalty would drown the far nodes of a sliver.
    Nodal,
}

pub struct Batch<const N: usize> {
    /// Each node of each piece, by its number from the layer's first. A lane to spare repeats a piece, with no stiffness.
    pub nodes: [[u32; BATCH]; N],
    pub form: Form,
    pub numbers: Box<[Stored]>,
}

impl<const N: usize> Batch<N> {
    /// About the products of its stiffness, in pairs.
    pub fn operations(&self) -> usize {
        match &self.form {
            Form::Moments(rest) => rest.1.operations(),
            _ => self.numbers.len(),
        }
    }

    #[inline(always)]
    fn is_modal(&self) -> bool {
        !matches!(self.form, Form::Nodal)
    }

    /// Reads the lines of nodes along x, and turns each into amplitudes if the form has those.
    #[inline(always)]
    fn gather<V: Four>(&self, u: &[[f64; 4]], field: &mut Field<V, N>) {
        let lines = field.as_flattened_mut().chunks_exact_mut(3 * side(N));
        for (nodes, line) in self.nodes.chunks_exact(side(N)).zip(lines) {
            for node in 0..side(N) {
                let mut vectors = [line[0]; BATCH];
                for lane in 0..BATCH {
                    vectors[lane] = line[0].with(u[nodes[node][lane] as usize]);
                }
                [line[3 * node], line[3 * node + 1], line[3 * node + 2], _] = V::transpose(vectors);
            }
            if self.is_modal() {
                for c in 0..3 {
                    analyse_line::<V, N>(line, c, 3);
                }
            }
        }
    }

    /// The transpose, which adds to the forces.
    #[inline(always)]
    fn scatter<V: Four>(&self, field: &Field<V, N>, forces: &mut [[f64; 4]]) {
        let zero = field[0][0].splat(0.0);
        let lines = field.as_flattened().chunks_exact(3 * side(N));
        for (nodes, modes) in self.nodes.chunks_exact(side(N)).zip(lines) {
            let mut line = [zero; 9];
            for (own, mode) in line.iter_mut().zip(modes) {
                *own = *mode;
            }
            if self.is_modal() {
                for c in 0..3 {
                    spread_line::<V, N>(&mut line, c, 3);
                }
            }
            for node in 0..side(N) {
                let vectors =
                    V::transpose([line[3 * node], line[3 * node + 1], line[3 * node + 2], zero]);
                for lane in 0..BATCH {
                    let sum = &mut forces[nodes[node][lane] as usize];
                    *sum = (zero.with(*sum) + vectors[lane]).values();
                }
            }
        }
    }
}

/// The transform along y and z.
#[inline(always)]
fn across<V: Four, const N: usize, const TO_MODES: bool>(field: &mut Field<V, N>) {
    for first in 0..3 * side(N) {
        transform_section::<V, N, TO_MODES>(&mut field.as_flattened_mut()[first..], 3 * side(N));
    }
}

#[inline(always)]
pub fn add_forces<V: Four, const N: usize>(
    zero: V,
    batches: &[Batch<N>],
    u: &[[f64; 4]],
    forces: &mut [[f64; 4]],
) {
    let mut field = [[zero; 3]; N];
    let mut scratch = [field; 3];
    for batch in batches {
        batch.gather(u, &mut field);
        if batch.is_modal() {
            across::<V, N, true>(&mut field);
        }
        match &batch.form {
            Form::Strains(aspects) if N == 8 => strain_forces(&batch.numbers, aspects, &mut field),
            Form::Moments(rest) if N == 27 => {
                let (material, couplings) = &**rest;
                material.forces(&batch.numbers, couplings, &mut field, &mut scratch)
            }
            Form::Nodal => {
                scratch[0] = field;
                product(&batch.numbers, &scratch[0], &mut field)
            }
            _ => unreachable!("each kind of cell has its own form of cut pieces"),
        }
        if batch.is_modal() {
            across::<V, N, false>(&mut field);
        }
        batch.scatter(&field, forces);
    }
}
