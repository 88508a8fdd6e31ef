//! Vectors and tensors of lanes. They use no closures, which would not be compiled for the chosen instruction set.

use std::ops::{Add, AddAssign, Mul, Sub};

use pulp::Simd;

use super::lanes::Lanes;
use crate::Point;

#[derive(Clone, Copy)]
pub struct Vector<S: Simd> {
    pub x: Lanes<S>,
    pub y: Lanes<S>,
    pub z: Lanes<S>,
}

/// By its rows.
#[derive(Clone, Copy)]
pub struct Tensor<S: Simd> {
    pub x: Vector<S>,
    pub y: Vector<S>,
    pub z: Vector<S>,
}

/// A symmetric tensor: xx, yy and zz; and yz, xz and xy, each in the place of the axis that it lacks.
#[derive(Clone, Copy)]
pub struct Symmetric<S: Simd> {
    pub normal: Vector<S>,
    pub shear: Vector<S>,
}

/// Sums, differences and multiples, field by field.
macro_rules! linear_space {
    ($name:ident, $($field:ident),+) => {
        impl<S: Simd> Add for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn add(self, other: Self) -> Self {
                Self { $($field: self.$field + other.$field),+ }
            }
        }

        impl<S: Simd> AddAssign for $name<S> {
            #[inline(always)]
            fn add_assign(&mut self, other: Self) {
                *self = *self + other;
            }
        }

        impl<S: Simd> Sub for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn sub(self, other: Self) -> Self {
                Self { $($field: self.$field - other.$field),+ }
            }
        }

        impl<S: Simd> Mul<Lanes<S>> for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn mul(self, factor: Lanes<S>) -> Self {
                Self { $($field: self.$field * factor),+ }
            }
        }

        impl<S: Simd> Mul<f64> for $name<S> {
            type Output = Self;

            #[inline(always)]
            fn mul(self, factor: f64) -> Self {
                Self { $($field: self.$field * factor),+ }
            }
        }
    };
}

linear_space!(Vector, x, y, z);
linear_space!(Tensor, x, y, z);
linear_space!(Symmetric, normal, shear);

impl<S: Simd> Vector<S> {
    #[inline(always)]
    pub fn new(x: Lanes<S>, y: Lanes<S>, z: Lanes<S>) -> Self {
        Self { x, y, z }
    }

    #[inline(always)]
    pub fn repeat(value: Lanes<S>) -> Self {
        Self::new(value, value, value)
    }

    /// A constant vector, in lanes like these.
    #[inline(always)]
    pub fn splat(like: Lanes<S>, value: &Point) -> Self {
        Self::new(
            like.splat(value.x),
            like.splat(value.y),
            like.splat(value.z),
        )
    }

    #[inline(always)]
    pub fn lane(&self, lane: usize) -> Point {
        Point::new(
            self.x.lanes()[lane],
            self.y.lanes()[lane],
            self.z.lanes()[lane],
        )
    }

    #[inline(always)]
    pub fn set_lane(&mut self, lane: usize, value: &Point) {
        self.x.lanes_mut()[lane] = value.x;
        self.y.lanes_mut()[lane] = value.y;
        self.z.lanes_mut()[lane] = value.z;
    }

    #[inline(always)]
    pub fn sum(self) -> Lanes<S> {
        self.x + self.y + self.z
    }

    #[inline(always)]
    pub fn dot(self, other: Self) -> Lanes<S> {
        (self.x * other.x)
            .plus_product(self.y, other.y)
            .plus_product(self.z, other.z)
    }

    #[inline(always)]
    pub fn cross(self, other: Self) -> Self {
        Self {
            x: (self.y * other.z).plus_product(-self.z, other.y),
            y: (self.z * other.x).plus_product(-self.x, other.z),
            z: (self.x * other.y).plus_product(-self.y, other.x),
        }
    }

    /// self + factor · other.
    #[inline(always)]
    pub fn plus(self, other: Self, factor: Lanes<S>) -> Self {
        Self {
            x: self.x.plus_product(other.x, factor),
            y: self.y.plus_product(other.y, factor),
            z: self.z.plus_product(other.z, factor),
        }
    }

    /// self ⊗ self.
    #[inline(always)]
    pub fn square(self) -> Symmetric<S> {
        let Self { x, y, z } = self;
        Symmetric {
            normal: Self::new(x * x, y * y, z * z),
            shear: Self::new(y * z, x * z, x * y),
        }
    }
}

impl<S: Simd> Tensor<S> {
    #[inline(always)]
    pub fn repeat(value: Lanes<S>) -> Self {
        let row = Vector::repeat(value);
        Self {
            x: row,
            y: row,
            z: row,
        }
    }

    #[inline(always)]
    pub fn trace(self) -> Lanes<S> {
        self.x.x + self.y.y + self.z.z
    }

    #[inline(always)]
    pub fn times(self, vector: Vector<S>) -> Vector<S> {
        Vector::new(self.x.dot(vector), self.y.dot(vector), self.z.dot(vector))
    }

    /// self + left ⊗ right.
    #[inline(always)]
    pub fn plus_outer(self, left: Vector<S>, right: Vector<S>) -> Self {
        Self {
            x: self.x.plus(right, left.x),
            y: self.y.plus(right, left.y),
            z: self.z.plus(right, left.z),
        }
    }

    /// self · other.
    #[inline(always)]
    pub fn after(self, other: Self) -> Self {
        let Self { x, y, z } = self;
        Self {
            x: (other.x * x.x).plus(other.y, x.y).plus(other.z, x.z),
            y: (other.x * y.x).plus(other.y, y.y).plus(other.z, y.z),
            z: (other.x * z.x).plus(other.y, z.y).plus(other.z, z.z),
        }
    }

    /// self · otherᵀ.
    #[inline(always)]
    pub fn times_transposed(self, other: Self) -> Self {
        Self {
            x: other.times(self.x),
            y: other.times(self.y),
            z: other.times(self.z),
        }
    }

    /// The inverse's transpose, and the determinant.
    #[inline(always)]
    pub fn inverse_transposed(self) -> (Self, Lanes<S>) {
        let cofactors = Self {
            x: self.y.cross(self.z),
            y: self.z.cross(self.x),
            z: self.x.cross(self.y),
        };
        let determinant = self.x.dot(cofactors.x);
        (cofactors * determinant.recip(), determinant)
    }

    #[inline(always)]
    pub fn symmetric_part(self) -> Symmetric<S> {
        let Self { x, y, z } = self;
        Symmetric {
            normal: Vector::new(x.x, y.y, z.z),
            shear: Vector::new(y.z + z.y, x.z + z.x, x.y + y.x) * 0.5,
        }
    }

    /// The vector ω of the skew part W, with W a = ω × a.
    #[inline(always)]
    pub fn spin(self) -> Vector<S> {
        let Self { x, y, z } = self;
        Vector::new(z.y - y.z, x.z - z.x, y.x - x.y) * 0.5
    }
}

impl<S: Simd> Symmetric<S> {
    #[inline(always)]
    pub fn repeat(value: Lanes<S>) -> Self {
        Self {
            normal: Vector::repeat(value),
            shear: Vector::repeat(value),
        }
    }

    #[inline(always)]
    pub fn trace(self) -> Lanes<S> {
        self.normal.sum()
    }

    /// self : other.
    #[inline(always)]
    pub fn contract(self, other: Self) -> Lanes<S> {
        self.normal.dot(other.normal) + self.shear.dot(other.shear) * 2.0
    }

    /// self + value · I.
    #[inline(always)]
    pub fn plus_identity(self, value: Lanes<S>) -> Self {
        Self {
            normal: self.normal + Vector::repeat(value),
            ..self
        }
    }

    #[inline(always)]
    pub fn full(self) -> Tensor<S> {
        let Self { normal, shear } = self;
        Tensor {
            x: Vector::new(normal.x, shear.z, shear.y),
            y: Vector::new(shear.z, normal.y, shear.x),
            z: Vector::new(shear.y, shear.x, normal.z),
        }
    }

    /// A · self · Aᵀ.
    #[inline(always)]
    pub fn mapped(self, by: Tensor<S>) -> Self {
        let half = by.times_transposed(self.full());
        Self {
            normal: Vector::new(half.x.dot(by.x), half.y.dot(by.y), half.z.dot(by.z)),
            shear: Vector::new(half.y.dot(by.z), half.x.dot(by.z), half.x.dot(by.y)),
        }
    }
}
