//! Four numbers that go through the arithmetic together: one of each of four cells or nodes, or the x, y, z and 0 of one.

use std::ops::{Add, Mul, Sub};

use pulp::Arch;

use super::common::narrow;

/// The cells or nodes of a batch.
pub const BATCH: usize = 4;

/// Four numbers in memory, within one cache line.
#[derive(Clone, Copy, Default)]
#[repr(align(32))]
pub struct Stored(pub [f64; BATCH]);

pub trait Four: Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> {
    /// Others of this kind. That one exists proves that the processor has the instructions.
    fn with(self, values: [f64; BATCH]) -> Self;

    fn values(self) -> [f64; BATCH];

    /// self × factor + term.
    fn mul_add(self, factor: Self, term: Self) -> Self;

    /// Turns a vector in each of four into a component in each, and back.
    fn transpose(rows: [Self; BATCH]) -> [Self; BATCH];

    /// Exchanges two of the first three lanes: those that are not `KEPT`.
    fn exchange<const KEPT: usize>(self) -> Self;

    /// One number in all lanes.
    #[inline(always)]
    fn splat(self, value: f64) -> Self {
        self.with([value; BATCH])
    }

    #[inline(always)]
    fn load(self, stored: &Stored) -> Self {
        self.with(stored.0)
    }
}

/// A plain array, which the compiler turns into the vectors that every processor of its family has: NEON or SSE2.
#[derive(Clone, Copy)]
struct Plain([f64; BATCH]);

macro_rules! plain_operator {
    ($name:ident, $method:ident) => {
        impl $name for Plain {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..BATCH {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    };
}

plain_operator!(Add, add);
plain_operator!(Sub, sub);
plain_operator!(Mul, mul);

impl Four for Plain {
    #[inline(always)]
    fn with(self, values: [f64; BATCH]) -> Self {
        Self(values)
    }

    #[inline(always)]
    fn values(self) -> [f64; BATCH] {
        self.0
    }

    #[inline(always)]
    fn mul_add(mut self, factor: Self, term: Self) -> Self {
        // Elsewhere the fused form may be a call into the library.
        if !cfg!(target_arch = "aarch64") {
            return self * factor + term;
        }
        for lane in 0..BATCH {
            self.0[lane] = self.0[lane].mul_add(factor.0[lane], term.0[lane]);
        }
        self
    }

    #[inline(always)]
    fn transpose(rows: [Self; BATCH]) -> [Self; BATCH] {
        let mut columns = rows;
        for (i, row) in rows.iter().enumerate() {
            for (column, value) in columns.iter_mut().zip(row.0) {
                column.0[i] = value;
            }
        }
        columns
    }

    #[inline(always)]
    fn exchange<const KEPT: usize>(self) -> Self {
        let [x, y, z, spare] = self.0;
        Self([[x, z, y, spare], [z, y, x, spare], [y, x, z, spare]][KEPT])
    }
}

/// Work that is compiled for each kind of [`Four`].
pub trait WithFour {
    type Output;

    /// It must be inlined always, to be compiled for the instruction set of its caller.
    fn with_four<V: Four>(self, zero: V) -> Self::Output;
}

#[inline(always)]
pub fn dispatch<Work: WithFour>(arch: Arch, work: Work) -> Work::Output {
    match narrow(arch) {
        #[cfg(target_arch = "x86_64")]
        Arch::V3(proof) => proof.vectorize(avx::Call(proof, work)),
        _ => work.with_four(Plain([0.0; BATCH])),
    }
}

#[cfg(target_arch = "x86_64")]
mod avx {
    use std::arch::x86_64::__m256d;
    use std::ops::{Add, Mul, Sub};

    use pulp::bytemuck::cast;
    use pulp::x86::V3;

    use super::{BATCH, Four, WithFour};

    #[derive(Clone, Copy)]
    struct Avx(V3, __m256d);

    pub struct Call<Work>(pub V3, pub Work);

    impl<Work: WithFour> pulp::NullaryFnOnce for Call<Work> {
        type Output = Work::Output;

        #[inline(always)]
        fn call(self) -> Work::Output {
            self.1.with_four(Avx(self.0, cast([0.0; BATCH])))
        }
    }

    macro_rules! operator {
        ($name:ident, $method:ident, $instruction:ident) => {
            impl $name for Avx {
                type Output = Self;

                #[inline(always)]
                fn $method(self, other: Self) -> Self {
                    Self(self.0, self.0.avx.$instruction(self.1, other.1))
                }
            }
        };
    }

    operator!(Add, add, _mm256_add_pd);
    operator!(Sub, sub, _mm256_sub_pd);
    operator!(Mul, mul, _mm256_mul_pd);

    /// Selects the lower halves of two vectors, or the upper.
    const LOWER: i32 = 0x20;
    const UPPER: i32 = 0x31;

    impl Four for Avx {
        #[inline(always)]
        fn with(self, values: [f64; BATCH]) -> Self {
            Self(self.0, cast(values))
        }

        #[inline(always)]
        fn values(self) -> [f64; BATCH] {
            cast(self.1)
        }

        #[inline(always)]
        fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(self.0, self.0.fma._mm256_fmadd_pd(self.1, factor.1, term.1))
        }

        #[inline(always)]
        fn transpose([a, b, c, d]: [Self; BATCH]) -> [Self; BATCH] {
            let avx = a.0.avx;
            let even_ab = avx._mm256_unpacklo_pd(a.1, b.1);
            let odd_ab = avx._mm256_unpackhi_pd(a.1, b.1);
            let even_cd = avx._mm256_unpacklo_pd(c.1, d.1);
            let odd_cd = avx._mm256_unpackhi_pd(c.1, d.1);
            [
                Self(a.0, avx._mm256_permute2f128_pd::<LOWER>(even_ab, even_cd)),
                Self(a.0, avx._mm256_permute2f128_pd::<LOWER>(odd_ab, odd_cd)),
                Self(a.0, avx._mm256_permute2f128_pd::<UPPER>(even_ab, even_cd)),
                Self(a.0, avx._mm256_permute2f128_pd::<UPPER>(odd_ab, odd_cd)),
            ]
        }

        #[inline(always)]
        fn exchange<const KEPT: usize>(self) -> Self {
            let avx2 = self.0.avx2;
            let exchanged = match KEPT {
                0 => avx2._mm256_permute4x64_pd::<0b11_01_10_00>(self.1),
                1 => avx2._mm256_permute4x64_pd::<0b11_00_01_10>(self.1),
                _ => avx2._mm256_permute4x64_pd::<0b11_10_00_01>(self.1),
            };
            Self(self.0, exchanged)
        }
    }
}
