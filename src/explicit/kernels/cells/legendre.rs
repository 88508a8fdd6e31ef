//! The displacement of a brick as a sum of products of Legendre polynomials, which are its *modes*.
//!
//! On −1 ≤ t ≤ 1, each polynomial is scaled so that its amplitude takes only sums of the values at the nodes:
//!
//! ```text
//! hex8     φ₀ = 1/2   a₀ = u₀ + u₁          hex27    φ₀ = 1/6            a₀ = u₀ + 4 u₁ + u₂
//!          φ₁ = t/2   a₁ = u₁ − u₀                   φ₁ = t/2            a₁ = u₂ − u₀
//!                                                    φ₂ = (t² − 1/3)/2   a₂ = u₀ − 2 u₁ + u₂
//! ```
//!
//! The modes are orthogonal, and the slope of one is a multiple of the one before. So the stiffness of a whole cell is
//! nearly diagonal in them. Nodes and modes are both numbered x fastest; `N` is their count.

use crate::explicit::kernels::four::Four;

/// A vector for each node or mode of a cell.
pub type Field<V, const N: usize> = [[V; 3]; N];

/// The nodes along an edge.
#[inline(always)]
pub const fn side(count: usize) -> usize {
    if count == 8 { 2 } else { 3 }
}

/// How far apart two modes are numbered that differ by one degree along an axis.
#[inline(always)]
pub const fn pitch(count: usize, axis: usize) -> usize {
    [1, side(count), side(count) * side(count)][axis]
}

#[inline(always)]
pub const fn degree(count: usize, mode: usize, axis: usize) -> usize {
    mode / pitch(count, axis) % side(count)
}

/// The values of the polynomials along an edge at t.
pub fn polynomials(count: usize, t: f64) -> [f64; 3] {
    let constant = if count == 8 { 0.5 } else { 1.0 / 6.0 };
    [constant, t / 2.0, (t * t - 1.0 / 3.0) / 2.0]
}

/// dφ₁/dt over φ₀, and dφ₂/dt over φ₁, in a `hex27`.
pub const QUADRATIC_SLOPES: [f64; 2] = [3.0, 2.0];

/// Repeats a statement for each mode, with its number as a constant, so that all that follows from that is known when
/// it is compiled.
macro_rules! for_each_mode {
    ($mode:ident < $count:expr, $body:block) => {
        for_each_mode!($mode, $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23 24 25 26)
    };
    ($mode:ident, $count:expr, $body:block, $($number:literal)*) => {{
        $({
            const $mode: usize = $number;
            if const { $count > $mode } $body
        })*
    }};
}

pub(super) use for_each_mode;

/// From the values along a line of nodes to the amplitudes.
#[inline(always)]
pub fn analyse_line<V: Four, const N: usize>(u: &mut [V], first: usize, pitch: usize) {
    let last = first + (side(N) - 1) * pitch;
    let sum = u[first] + u[last];
    let difference = u[last] - u[first];
    if N == 8 {
        u[first] = sum;
    } else {
        let middle = u[first + pitch];
        u[first] = middle.mul_add(sum.splat(4.0), sum);
        u[last] = middle.mul_add(sum.splat(-2.0), sum);
    }
    u[first + pitch] = difference;
}

/// The transpose: from the forces on the amplitudes to those on the nodes.
#[inline(always)]
pub fn spread_line<V: Four, const N: usize>(f: &mut [V], first: usize, pitch: usize) {
    let last = first + (side(N) - 1) * pitch;
    let odd = f[first + pitch];
    let mut even = f[first];
    if N != 8 {
        f[first + pitch] = even.mul_add(even.splat(4.0), f[last] * even.splat(-2.0));
        even = even + f[last];
    }
    f[first] = even - odd;
    f[last] = even + odd;
}

/// Does one or the other along both axes of a section through the cell, whose values lie `pitch` apart.
#[inline(always)]
pub fn transform_section<V: Four, const N: usize, const TO_MODES: bool>(
    section: &mut [V],
    pitch: usize,
) {
    let count = N / side(N);
    let section = &mut section[..pitch * (count - 1) + 1];
    let mut values = [section[0]; 9];
    for node in 0..count {
        values[node] = section[pitch * node];
    }
    for (along, between) in [(1, side(N)), (side(N), 1)] {
        for line in 0..side(N) {
            if TO_MODES {
                analyse_line::<V, N>(&mut values, line * between, along);
            } else {
                spread_line::<V, N>(&mut values, line * between, along);
            }
        }
    }
    for node in 0..count {
        section[pitch * node] = values[node];
    }
}
