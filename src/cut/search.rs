//! Roots and minima of a function on [0, 1].

/// The root of a function whose values at the ends differ in sign, by the Illinois method.
pub fn root(f: impl Fn(f64) -> f64, mut at_low: f64, mut at_high: f64) -> f64 {
    let mut low = 0.0;
    let mut high = 1.0;
    let mut t = 0.5;
    let mut kept_high = None;
    let small = 1e-15 * at_low.abs().min(at_high.abs());
    for _ in 0..80 {
        let secant = (low * at_high - high * at_low) / (at_high - at_low);
        let next = if (low..=high).contains(&secant) {
            secant
        } else {
            (low + high) / 2.0
        };
        let value = f(next);
        let step = (next - t).abs();
        t = next;
        if value.abs() <= small || (kept_high.is_some() && step < 1e-14) {
            break;
        }
        let keep_high = (value < 0.0) == (at_low < 0.0);
        let stale = if kept_high.replace(keep_high) == Some(keep_high) {
            0.5
        } else {
            1.0
        };
        if keep_high {
            low = t;
            at_low = value;
            at_high *= stale;
        } else {
            high = t;
            at_high = value;
            at_low *= stale;
        }
    }
    t
}

/// A point near the minimum where a function is negative, by golden section. |f′| is at most `slope`.
pub fn dip(f: impl Fn(f64) -> f64, slope: f64) -> Option<f64> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let mut near = 0.0_f64;
    let mut far = 1.0_f64;
    let mut best = GOLDEN;
    let mut least = f(best);
    for iteration in 0..48 {
        if least > slope * (far - near).abs() || (least < 0.0 && iteration >= 8) {
            break;
        }
        let t = best + GOLDEN * (far - best);
        match f(t) {
            value if value < least => (near, best, least) = (best, t, value),
            _ => (far, near) = (near, t),
        }
    }
    (least < 0.0).then_some(best)
}
