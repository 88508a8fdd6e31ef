//! The law of Paris and Erdogan (1963): da/dN = C ΔKᵐ, with ΔK = (1 − R) K.

use crate::scenario::Paris;

/// A K² that bends by more than this share in a step is no parabola, as at a kink or beside a boundary.
const MOST_CURVATURE: f64 = 0.1;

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

/// The factor on those cycles for the curvature of K², from the rate at a place so many times the length before.
pub fn curvature_factor(law: &Paris, [first, last]: [f64; 2], earlier: f64, back: f64) -> f64 {
    // Over its first value, K² is 1 + (end − 1) s + c s (s − 1) from s = 0 to 1, and the last term's mean is −c/6.
    let [end, before] = [last, earlier].map(|rate| (rate / first).powf(2.0 / law.m));
    let curvature = (before - 1.0 + (end - 1.0) * back) / (back * (back + 1.0));
    let relative = (curvature / end.midpoint(1.0)).clamp(-MOST_CURVATURE, MOST_CURVATURE);
    (1.0 - relative / 6.0).powf(-law.m / 2.0)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::util::testing::seeded;

    #[test]
    fn the_curvature_removes_most_of_the_error_of_a_step() {
        // K = a, so the cycles from 1 to 1.2 are (1 − 1.2⁻²)/2.
        let law = Paris {
            c: 1.0,
            m: 3.0,
            ratio: 0.0,
            threshold: 0.0,
            toughness: None,
        };
        let rates = [1.0, 1.2].map(|length| rate(&law, length));
        let plain = cycles(&law, 0.2, rates);
        let corrected = plain * curvature_factor(&law, rates, rate(&law, 0.8), 1.0);
        let exact = (1.0 - 1.2_f64.powi(-2)) / 2.0;
        assert!((corrected - exact).abs() < 0.05 * (plain - exact).abs());
    }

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
