//! The law of Paris and Erdogan (1963): da/dN = C ΔKᵐ, with ΔK = (1 − R) K.

use crate::scenario::Paris;

/// ΔK of a cycle whose peak has this K.
pub fn range(law: &Paris, peak: f64) -> f64 {
    (1.0 - law.ratio) * peak
}

/// da/dN, whatever the threshold.
pub fn rate(law: &Paris, peak: f64) -> f64 {
    law.c * range(law, peak).powf(law.m)
}

/// The cycles in which a front advances by a length, while its rate goes from one value to another.
///
/// K² is taken as linear in the length. That is exact where K goes as √a, and of second order otherwise.
pub fn cycles(law: &Paris, length: f64, [first, last]: [f64; 2]) -> f64 {
    // The mean of eᶻˢ over s from 0 to 1.
    let mean = |z: f64| if z == 0.0 { 1.0 } else { z.exp_m1() / z };
    let rise = (last / first).ln() * 2.0 / law.m;
    length / first * mean((1.0 - law.m / 2.0) * rise) / mean(rise)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::util::testing::seeded;

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn one_step_is_exact_where_k_goes_as_the_root_of_the_length(m in 2.1..6.0, end in 1.0..9.0_f64) {
            let law = Paris { c: 1e-3, m, ratio: 0.5, threshold: 0.0, toughness: None };
            let rates = [1.0, end].map(|length| rate(&law, 2.0 * length.sqrt()));
            let exact = (1.0 - end.powf(1.0 - m / 2.0)) / (law.c * (m / 2.0 - 1.0));
            prop_assert!((cycles(&law, end - 1.0, rates) / exact - 1.0).abs() < 1e-9);
        }
    }
}
