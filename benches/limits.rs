//! The limits of one core, as JSON: multiply-adds in the widest vectors, and reading an array far larger than the cache.

use std::hint::black_box;
use std::time::Instant;

use pulp::{Arch, Simd, WithSimd};

/// Enough independent sums to hide the latency of an instruction.
const CHAINS: usize = 12;
const ROUNDS: usize = 50_000_000;
const BYTES: usize = 1 << 29;

struct MultiplyAdds;

impl WithSimd for MultiplyAdds {
    /// The operations done.
    type Output = usize;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> usize {
        let mut sums = black_box([simd.splat_f64s(1.0); CHAINS]);
        let factor = simd.splat_f64s(black_box(0.5));
        for _ in 0..ROUNDS {
            for sum in &mut sums {
                *sum = simd.mul_add_e_f64s(*sum, factor, factor);
            }
        }
        black_box(sums);
        2 * S::F64_LANES * CHAINS * ROUNDS
    }
}

/// The median over five tries of the work done in a second.
fn rate(work: impl Fn() -> usize) -> f64 {
    let mut rates = [(); 5].map(|()| {
        let start = Instant::now();
        work() as f64 / start.elapsed().as_secs_f64()
    });
    rates.sort_by(f64::total_cmp);
    rates[2]
}

fn main() -> std::io::Result<()> {
    let mut pages = memmap2::MmapMut::map_anon(BYTES)?;
    #[cfg(target_os = "linux")]
    pages.advise(memmap2::Advice::HugePage).ok();
    pages.fill(1);
    let words: &[u64] = pulp::bytemuck::cast_slice(&pages);
    let read = || {
        black_box(black_box(words).iter().fold(0, |all, word| all ^ word));
        BYTES
    };
    let flops = rate(|| Arch::new().dispatch(MultiplyAdds));
    println!(
        "{}",
        serde_json::json!({ "flops": flops, "bytes_per_s": rate(read) })
    );
    Ok(())
}
