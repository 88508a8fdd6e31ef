//! What the kernels share: the product k u, with k = s K / m, and a weighted sum, in one pass over a layer.
//!
//! A kernel overwrites w with u + b (u − w) − k u. With w = u⁻ that is the central difference; with b = 0 and s = 1
//! it is the operator alone. The same pass sums the energies.

use std::ops::Range;

use pulp::{Arch, Simd, bytemuck};

#[derive(Clone, Copy, Default)]
pub struct Sums {
    /// Σ m |u⁺ − u⁻|².
    pub motion: f64,
    /// Σ m u · k u.
    pub strain: f64,
}

impl std::ops::Add for Sums {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            motion: self.motion + other.motion,
            strain: self.strain + other.strain,
        }
    }
}

/// A way to find the internal forces of some nodes of a layer, and to advance them.
pub trait InternalForce {
    fn advance<const D: usize>(&self, step: Step, arrays: Arrays) -> Sums;
}

/// The parts of the state that a layer's step touches.
pub struct Arrays<'a> {
    /// u on the layer and its two neighbours. The layer starts at [`Step::own`].
    pub now: &'a [f64],
    /// u⁻ on the layer, which becomes u⁺.
    pub next: &'a mut [f64],
    /// On the layer and the next, the sums of a kernel that scatters its forces; else empty.
    pub forces: &'a mut [f64],
}

impl Arrays<'_> {
    pub fn reborrow(&mut self) -> Arrays<'_> {
        Arrays {
            now: self.now,
            next: self.next,
            forces: self.forces,
        }
    }
}

#[derive(Clone, Copy)]
pub struct Step {
    pub arch: Arch,
    /// The slot of [`Arrays::now`] at which the layer starts.
    pub own: usize,
    /// The distance between the components of a node.
    pub stride: usize,
    /// b.
    pub inertia: f64,
    /// If not, a kernel may leave its [`Sums`] out.
    pub needs_sums: bool,
}

impl Step {
    #[inline(always)]
    pub fn with_sums(self, needs_sums: bool) -> Self {
        Self { needs_sums, ..self }
    }
}

/// A call of a kernel, which is compiled once for each instruction set.
pub struct Call<'a, Kernel, const D: usize> {
    pub kernel: &'a Kernel,
    pub step: Step,
    pub arrays: Arrays<'a>,
}

/// The instruction set for work on single nodes, which fill at most four lanes.
pub fn narrow(arch: Arch) -> Arch {
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(wide) => Arch::V3(*wide),
        arch => arch,
    }
}

#[inline(always)]
pub fn load<S: Simd>(values: &[f64], at: usize) -> S::f64s {
    bytemuck::pod_read_unaligned(bytemuck::cast_slice(&values[at..at + S::F64_LANES]))
}

#[inline(always)]
pub fn store<S: Simd>(values: &mut [f64], at: usize, vector: S::f64s) {
    values[at..at + S::F64_LANES].copy_from_slice(bytemuck::cast_slice(&[vector]));
}

/// Whether each lane is before the one given.
#[inline(always)]
fn lanes_before<S: Simd>(simd: S, lane: usize) -> S::m64s {
    simd.less_than_f64s(
        load::<S>(&[0., 1., 2., 3., 4., 5., 6., 7.], 0),
        simd.splat_f64s(lane as f64),
    )
}

/// The central difference of one component, in some lanes of the vector that `next` starts with. `sums` gather
/// |u⁺ − u⁻|² and u · k u in each lane.
#[inline(always)]
pub fn update<S: Simd>(
    simd: S,
    step: Step,
    u: S::f64s,
    mut force: S::f64s,
    next: &mut [f64],
    lanes: Range<usize>,
    sums: &mut [S::f64s; 2],
) {
    let before = load::<S>(next, 0);
    let inertia = simd.splat_f64s(step.inertia);
    let mut after = simd.add_f64s(
        u,
        simd.mul_add_e_f64s(inertia, simd.sub_f64s(u, before), simd.neg_f64s(force)),
    );
    if lanes.start > 0 || lanes.end < S::F64_LANES {
        let within = simd.xor_m64s(
            lanes_before(simd, lanes.start),
            lanes_before(simd, lanes.end),
        );
        after = simd.select_f64s(within, after, before);
        force = simd.select_f64s(within, force, simd.splat_f64s(0.0));
    }
    store::<S>(next, 0, after);
    if !step.needs_sums {
        return;
    }
    let change = simd.sub_f64s(after, before);
    *sums = [
        simd.mul_add_e_f64s(change, change, sums[0]),
        simd.mul_add_e_f64s(u, force, sums[1]),
    ];
}

/// Asks for an item's cache line ahead of its use. It need not lie within the slice.
#[inline(always)]
pub fn prefetch<T>(_values: &[T], _at: usize) {
    #[cfg(target_arch = "x86_64")]
    if let Some(sse) = pulp::core_arch::x86::Sse::try_new() {
        sse._mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            _values.as_ptr().wrapping_add(_at).cast(),
        );
    }
}
