//! Roots and minima of a function on [0, 1].

/// A root is found once the value has fallen by this factor, or the step below this length: both are rounding.
const ROOT_VALUE: f64 = 1e-15;
const ROOT_STEP: f64 = 1e-14;

/// Enough steps to reach rounding even by bisection, as at a jump.
const ROOT_STEPS: usize = 80;

/// The most steps towards a minimum, which narrow it to 1e-10; and the fewest, after which a negative value is well
/// clear of the roots on either side.
const MOST_DIP_STEPS: usize = 48;
const FEWEST_DIP_STEPS: usize = 8;

/// The root of a function whose values at the ends differ in sign, by the Illinois method (Dowell and Jarratt, 1971).
pub fn root(f: impl Fn(f64) -> f64, mut at_low: f64, mut at_high: f64) -> f64 {
    let mut low = 0.0;
    let mut high = 1.0;
    let mut t = 0.5;
    let mut kept_high = None;
    let small = ROOT_VALUE * at_low.abs().min(at_high.abs());
    for _ in 0..ROOT_STEPS {
        let secant = (low * at_high - high * at_low) / (at_high - at_low);
        let next = if (low..=high).contains(&secant) {
            secant
        } else {
            (low + high) / 2.0
        };
        let value = f(next);
        let step = (next - t).abs();
        t = next;
        if value.abs() <= small || (kept_high.is_some() && step < ROOT_STEP) {
            break;
        }

        // An end that is kept twice running has its value halved.
        let keep_high = (value < 0.0) == (at_low < 0.0);
        let stale = if kept_high == Some(keep_high) {
            0.5
        } else {
            1.0
        };
        kept_high = Some(keep_high);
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

/// A point near the minimum where a function is negative, by golden section (Kiefer, 1953).
/// |f′| is at most `slope`.
pub fn dip(f: impl Fn(f64) -> f64, slope: f64) -> Option<f64> {
    const GOLDEN: f64 = 0.381_966_011_250_105;
    let mut near = 0.0_f64;
    let mut far = 1.0_f64;
    let mut best = GOLDEN;
    let mut least = f(best);
    for iteration in 0..MOST_DIP_STEPS {
        let stays_positive = least > slope * (far - near).abs();
        if stays_positive || (least < 0.0 && iteration >= FEWEST_DIP_STEPS) {
            break;
        }
        let t = best + GOLDEN * (far - best);
        let value = f(t);
        if value < least {
            near = best;
            best = t;
            least = value;
        } else {
            far = near;
            near = t;
        }
    }
    (least < 0.0).then_some(best)
}
