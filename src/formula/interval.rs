//! Interval arithmetic (Moore): bounds on a formula over a box.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::node::{Binary, EQUAL_WITHIN, Node, Tree, Unary};

#[derive(Clone, Copy, PartialEq)]
pub struct Interval {
    pub low: f64,
    pub high: f64,
}

impl Interval {
    const ANY: Self = Self::new(f64::NEG_INFINITY, f64::INFINITY);

    pub const fn new(low: f64, high: f64) -> Self {
        Self { low, high }
    }

    pub fn point(value: f64) -> Self {
        Self::new(value, value)
    }

    /// The least interval that holds some values. An undefined one may stand for anything.
    fn hull(values: &[f64]) -> Self {
        let mut hull = Self::new(f64::INFINITY, f64::NEG_INFINITY);
        for &value in values {
            if value.is_nan() {
                return Self::ANY;
            }
            hull = hull.union(Self::point(value));
        }
        hull
    }

    fn union(self, other: Self) -> Self {
        Self::new(self.low.min(other.low), self.high.max(other.high))
    }

    /// The part within a function's domain.
    fn within(self, low: f64, high: f64) -> Self {
        Self::new(self.low.max(low), self.high.min(high))
    }

    fn non_negative(self) -> Self {
        self.within(0.0, f64::INFINITY)
    }

    fn abs(self) -> Self {
        Self::new(self.low.max(-self.high).max(0.0), self.high.max(-self.low))
    }

    fn is_point(self) -> bool {
        self.low == self.high
    }

    fn holds_zero(self) -> bool {
        self.low <= 0.0 && self.high >= 0.0
    }

    /// Whether it holds `phase` plus some multiple of `period`.
    fn holds_phase(self, phase: f64, period: f64) -> bool {
        ((self.low - phase) / period).ceil() <= (self.high - phase) / period
    }
}

/// Bounds on a tree's value, given those on x, y, z and t.
pub fn range(tree: &Tree, variables: &[Interval; 4]) -> Interval {
    let bounds = match &*tree.node {
        Node::Constant(value) => Interval::point(*value),
        Node::Variable(index) => variables[*index],
        Node::Unary(op, a) => unary(*op, range(a, variables)),
        Node::Binary(op, a, b) => binary(*op, range(a, variables), range(b, variables)),
        Node::If(condition, then, otherwise) => {
            let condition = range(condition, variables);
            if condition == Interval::point(0.0) {
                range(otherwise, variables)
            } else if condition.holds_zero() {
                range(then, variables).union(range(otherwise, variables))
            } else {
                range(then, variables)
            }
        }
    };
    if bounds.low <= bounds.high {
        bounds
    } else {
        Interval::ANY
    }
}

fn unary(op: Unary, a: Interval) -> Interval {
    match op {
        Unary::Square | Unary::Abs | Unary::Cosh => at_ends(op, a.abs()),
        Unary::Sqrt | Unary::Ln => at_ends(op, a.non_negative()),
        Unary::Asin | Unary::Acos => at_ends(op, a.within(-1.0, 1.0)),
        Unary::Sin => sinusoid(op, a, FRAC_PI_2),
        Unary::Cos => sinusoid(op, a, 0.0),
        Unary::Tan if a.holds_phase(FRAC_PI_2, PI) => Interval::ANY,
        _ => at_ends(op, a),
    }
}

/// The range of a function that is monotone on an interval.
fn at_ends(op: Unary, a: Interval) -> Interval {
    Interval::hull(&[op.apply(a.low), op.apply(a.high)])
}

/// The range of the sine or the cosine, which is 1 at `crest`.
fn sinusoid(op: Unary, a: Interval, crest: f64) -> Interval {
    let mut range = at_ends(op, a);
    if a.holds_phase(crest + PI, TAU) {
        range.low = -1.0;
    }
    if a.holds_phase(crest, TAU) {
        range.high = 1.0;
    }
    range
}

fn binary(op: Binary, a: Interval, b: Interval) -> Interval {
    match op {
        Binary::Add => Interval::new(a.low + b.low, a.high + b.high),
        Binary::Sub => Interval::new(a.low - b.high, a.high - b.low),
        Binary::Div if b.holds_zero() => Interval::ANY,
        Binary::Pow => power(a, b),
        Binary::Atan2 if a.holds_zero() && b.low <= 0.0 => Interval::new(-PI, PI),
        Binary::Equal => {
            let margin = EQUAL_WITHIN * a.abs().high;
            let overlap = a.low - margin <= b.high && b.low <= a.high + margin;
            Interval::new(0.0, f64::from(overlap))
        }
        _ => at_corners(op, a, b),
    }
}

/// The range of a function that is monotone in each argument.
fn at_corners(op: Binary, a: Interval, b: Interval) -> Interval {
    Interval::hull(&[
        op.apply(a.low, b.low),
        op.apply(a.low, b.high),
        op.apply(a.high, b.low),
        op.apply(a.high, b.high),
    ])
}

fn power(base: Interval, exponent: Interval) -> Interval {
    let is_even = exponent.is_point() && exponent.low % 2.0 == 0.0;
    let is_fractional = exponent.is_point() && exponent.low.fract() != 0.0;
    let has_pole = exponent.low < 0.0 && base.holds_zero();
    if is_even {
        at_corners(Binary::Pow, base.abs(), exponent)
    } else if is_fractional {
        at_corners(Binary::Pow, base.non_negative(), exponent)
    } else if has_pole || (base.low <= 0.0 && !exponent.is_point()) {
        Interval::ANY
    } else {
        at_corners(Binary::Pow, base, exponent)
    }
}
