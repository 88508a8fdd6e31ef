//! A number for each of several cells, with the arithmetic of one. Every instruction set fuses the same
//! operations, and so gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// Repeats a block for each item, written out. An array that only constants index can then stay in the registers.
macro_rules! unrolled {
    (for $pattern:pat in [$($item:expr),+] $body:block) => {
        $({
            let $pattern = $item;
            $body
        })+
    };
}
pub(super) use unrolled;

/// It is aligned, so that no copy on the stack straddles two lines of the cache.
#[derive(Clone, Copy)]
#[cfg_attr(target_arch = "x86_64", repr(align(32)))]
pub struct Lanes<S: Simd> {
    simd: S,
    values: S::f64s,
}

impl<S: Simd> Lanes<S> {
    pub const COUNT: usize = size_of::<S::f64s>() / size_of::<f64>();

    #[inline(always)]
    pub fn zero(simd: S) -> Self {
        Self {
            simd,
            values: simd.splat_f64s(0.0),
        }
    }

    #[inline(always)]
    fn with(self, values: S::f64s) -> Self {
        Self { values, ..self }
    }

    /// A constant, in lanes like these.
    #[inline(always)]
    pub fn splat(self, value: f64) -> Self {
        self.with(self.simd.splat_f64s(value))
    }

    #[inline(always)]
    pub fn lanes(&self) -> &[f64] {
        cast_slice(std::slice::from_ref(&self.values))
    }

    #[inline(always)]
    pub fn lanes_mut(&mut self) -> &mut [f64] {
        cast_slice_mut(std::slice::from_mut(&mut self.values))
    }

    /// self + a b.
    #[inline(always)]
    pub fn plus_product(self, a: Self, b: Self) -> Self {
        self.with(self.simd.mul_add_f64s(a.values, b.values, self.values))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        self.with(self.simd.sqrt_f64s(self.values))
    }

    #[inline(always)]
    pub fn recip(self) -> Self {
        self.splat(1.0) / self
    }

    /// `yes` where it is above zero; `no` elsewhere, and where it is not a number.
    #[inline(always)]
    pub fn if_positive(self, yes: Self, no: Self) -> Self {
        let mask = self
            .simd
            .greater_than_f64s(self.values, self.splat(0.0).values);
        self.with(self.simd.select_f64s(mask, yes.values, no.values))
    }

    #[inline(always)]
    pub fn positive_part(self) -> Self {
        self.if_positive(self, self.splat(0.0))
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        (self - other).if_positive(other, self)
    }

    #[inline(always)]
    pub fn sum(self) -> f64 {
        self.simd.reduce_sum_f64s(self.values)
    }
}

macro_rules! operator {
    ($name:ident, $method:ident, $instruction:ident) => {
        impl<S: Simd> $name for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.with(self.simd.$instruction(self.values, other.values))
            }
        }

        impl<S: Simd> $name<f64> for Lanes<S> {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self.$method(self.splat(other))
            }
        }
    };
}

operator!(Add, add, add_f64s);
operator!(Sub, sub, sub_f64s);
operator!(Mul, mul, mul_f64s);
operator!(Div, div, div_f64s);

impl<S: Simd> AddAssign for Lanes<S> {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl<S: Simd> Neg for Lanes<S> {
    type Output = Self;

    #[inline(always)]
    fn neg(self) -> Self {
        self.with(self.simd.neg_f64s(self.values))
    }
}
