//! The step of a list's nodes, once the kernels that scatter have summed their forces.

use super::common::{Arrays, Call, InternalForce, Step, Sums};
use super::four::{BATCH, Four, WithFour, dispatch};

/// Rough cycles of a node.
const NODE_CYCLES: usize = 7;

/// Those of one layer.
#[derive(Default)]
pub struct Nodes {
    /// m and s / m.
    inertias: Vec<[f64; 2]>,
}

impl Nodes {
    /// `scale` is s.
    pub fn new(masses: impl Iterator<Item = f64>, scale: f64) -> Self {
        let inertia = |mass: f64| [mass, if mass > 0.0 { scale / mass } else { 0.0 }];
        Self {
            inertias: masses.map(inertia).collect(),
        }
    }

    pub fn cycles(&self) -> usize {
        NODE_CYCLES * self.inertias.len()
    }

    /// The bytes that a step reads.
    pub fn bytes(&self) -> usize {
        size_of_val(&self.inertias[..])
    }

    /// Clears the forces of the next layer, which no kernel has added to yet.
    pub fn clear_ahead<const D: usize>(&self, forces: &mut [f64]) {
        if let Some(ahead) = forces.get_mut(self.inertias.len() * D.next_power_of_two()..) {
            ahead.fill(0.0);
        }
    }
}

impl InternalForce for Nodes {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums {
        if arrays.next.is_empty() || self.inertias.is_empty() {
            return Sums::default();
        }
        dispatch(
            step.arch,
            Call::<_, D> {
                kernel: self,
                step,
                arrays,
            },
        )
    }
}

/// Steps four numbers at a time, and keeps their sums.
struct Stepping<V> {
    /// b.
    inertia: V,
    motion: V,
    strain: V,
}

impl<V: Four> Stepping<V> {
    /// Gives u⁺, from u, u⁻ and K u. The inertias are those of the first two numbers, and of the last two.
    #[inline(always)]
    fn advance(
        &mut self,
        [u, before, force]: [[f64; BATCH]; 3],
        [first, last]: [[f64; 2]; 2],
    ) -> [f64; BATCH] {
        let like = self.inertia;
        let (u, before) = (like.with(u), like.with(before));
        let mass = like.with([first[0], first[0], last[0], last[0]]);
        let push = like.with(force) * like.with([first[1], first[1], last[1], last[1]]);
        let after = u + (self.inertia * (u - before) - push);
        self.motion = (mass * (after - before)).mul_add(after - before, self.motion);
        self.strain = (mass * u).mul_add(push, self.strain);
        after.values()
    }
}

impl<const D: usize> WithFour for Call<'_, Nodes, D> {
    type Output = Sums;

    #[inline(always)]
    fn with_four<V: Four>(self, zero: V) -> Sums {
        let Arrays { now, next, forces } = self.arrays;
        let now = &now[self.step.own..];
        let mut stepping = Stepping {
            inertia: zero.splat(self.step.inertia),
            motion: zero,
            strain: zero,
        };

        // Four numbers are one node of a solid, or two of a plane.
        let inertias = self
            .kernel
            .inertias
            .chunks_exact(if D == 3 { 1 } else { 2 });
        let odd = inertias.remainder().first();
        let (vectors, rest) = next.as_chunks_mut();
        let at = BATCH * vectors.len();
        let inputs = now.as_chunks().0.iter().zip(forces.as_chunks().0);
        for ((next, (u, force)), nodes) in vectors.iter_mut().zip(inputs).zip(inertias) {
            *next = stepping.advance([*u, *next, *force], [nodes[0], nodes[nodes.len() - 1]]);
        }
        if let Some(&inertia) = odd {
            let padded =
                [&now[at..], rest, &forces[at..]].map(|values| [values[0], values[1], 0.0, 0.0]);
            rest.copy_from_slice(&stepping.advance(padded, [inertia; 2])[..2]);
        }
        Sums {
            motion: stepping.motion.values().iter().sum(),
            strain: stepping.strain.values().iter().sum(),
        }
    }
}
