//! Eight numbers with the arithmetic of one, for the loops of the set-up. Every instruction set gives the same bits.

use std::ops::{Add, AddAssign, Div, Mul, Sub, SubAssign};

#[derive(Clone, Copy, Debug, Default)]
#[repr(align(64))]
pub struct Batch(pub [f64; Batch::LEN]);

/// Calls a function that has been compiled for the machine's widest vectors. Only what is inlined into it gains, so
/// the closure and all that it calls need `#[inline(always)]`.
#[inline(always)]
pub fn vectorized<T>(call: impl FnOnce() -> T) -> T {
    pulp::Arch::new().dispatch(call)
}

impl Batch {
    pub const LEN: usize = 8;
    pub const ZERO: Self = Self::splat(0.0);

    #[inline(always)]
    pub const fn splat(value: f64) -> Self {
        Self([value; Self::LEN])
    }

    #[inline(always)]
    fn combined(mut self, other: Self, operation: impl Fn(f64, f64) -> f64) -> Self {
        for lane in 0..Self::LEN {
            self.0[lane] = operation(self.0[lane], other.0[lane]);
        }
        self
    }

    #[inline(always)]
    pub fn min(self, other: Self) -> Self {
        self.combined(other, |a, b| if b < a { b } else { a })
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        self.combined(other, |a, b| if b > a { b } else { a })
    }

    #[inline(always)]
    pub fn abs(self) -> Self {
        self.combined(self, |a, _| a.abs())
    }

    #[inline(always)]
    pub fn sum(&self) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        ((a + e) + (c + g)) + ((b + f) + (d + h))
    }
}

macro_rules! arithmetic {
    ($($name:ident $method:ident $operator:tt),+) => {$(
        impl $name for Batch {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                self.combined(other, |a, b| a $operator b)
            }
        }

        impl $name<f64> for Batch {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: f64) -> Self {
                self $operator Self::splat(other)
            }
        }
    )+};
}
arithmetic!(Add add +, Sub sub -, Mul mul *, Div div /);

impl AddAssign for Batch {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl SubAssign for Batch {
    #[inline(always)]
    fn sub_assign(&mut self, other: Self) {
        *self = *self - other;
    }
}
