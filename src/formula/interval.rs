//! Interval arithmetic: bounds on a formula over a box.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::node::{Binary, EQUAL, Node, Tree, Unary};

type Interval = (f64, f64);

const ANY: Interval = (f64::NEG_INFINITY, f64::INFINITY);

pub fn range(tree: &Tree, variables: &[Interval; 4]) -> Interval {
    let (low, high) = match &*tree.node {
        Node::Constant(value) => (*value, *value),
        Node::Variable(index) => variables[*index],
        Node::Unary(op, a) => unary(*op, range(a, variables)),
        Node::Binary(op, a, b) => binary(*op, range(a, variables), range(b, variables)),
        Node::If(c, a, b) => match range(c, variables) {
            (0.0, 0.0) => range(b, variables),
            c if !holds_zero(c) => range(a, variables),
            _ => {
                let a = range(a, variables);
                let b = range(b, variables);
                (a.0.min(b.0), a.1.max(b.1))
            }
        },
    };
    if low <= high { (low, high) } else { ANY }
}

fn holds_zero(a: Interval) -> bool {
    a.0 <= 0.0 && a.1 >= 0.0
}

fn hull(values: &[f64]) -> Interval {
    let span = values
        .iter()
        .fold((ANY.1, ANY.0), |(low, high), &v| (low.min(v), high.max(v)));
    if values.iter().any(|v| v.is_nan()) {
        ANY
    } else {
        span
    }
}

fn magnitude(a: Interval) -> Interval {
    (a.0.max(-a.1).max(0.0), a.1.max(-a.0))
}

/// Whether the interval holds `phase` plus some multiple of `period`.
fn passes(a: Interval, phase: f64, period: f64) -> bool {
    ((a.0 - phase) / period).ceil() <= (a.1 - phase) / period
}

fn unary(op: Unary, a: Interval) -> Interval {
    let monotone = |(low, high): Interval| hull(&[op.apply(low), op.apply(high)]);
    let wave = |crest: f64| {
        let (low, high) = monotone(a);
        (
            if passes(a, crest + PI, TAU) {
                -1.0
            } else {
                low
            },
            if passes(a, crest, TAU) { 1.0 } else { high },
        )
    };
    match op {
        Unary::Square | Unary::Abs | Unary::Cosh => monotone(magnitude(a)),
        Unary::Sqrt | Unary::Ln => monotone((a.0.max(0.0), a.1)),
        Unary::Asin | Unary::Acos => monotone((a.0.max(-1.0), a.1.min(1.0))),
        Unary::Sin => wave(FRAC_PI_2),
        Unary::Cos => wave(0.0),
        Unary::Tan if passes(a, FRAC_PI_2, PI) => ANY,
        _ => monotone(a),
    }
}

fn binary(op: Binary, a: Interval, b: Interval) -> Interval {
    let corners = |a: Interval| {
        hull(&[(a.0, b.0), (a.0, b.1), (a.1, b.0), (a.1, b.1)].map(|(a, b)| op.apply(a, b)))
    };
    match op {
        Binary::Add => (a.0 + b.0, a.1 + b.1),
        Binary::Sub => (a.0 - b.1, a.1 - b.0),
        Binary::Div if holds_zero(b) => ANY,
        Binary::Pow if b.0 == b.1 && b.0 % 2.0 == 0.0 => corners(magnitude(a)),
        Binary::Pow if b.0 == b.1 && b.0.fract() != 0.0 => corners((a.0.max(0.0), a.1)),
        Binary::Pow if a.0 <= 0.0 && (b.0 != b.1 || (b.0 < 0.0 && a.1 >= 0.0)) => ANY,
        Binary::Atan2 if holds_zero(a) && b.0 <= 0.0 => (-PI, PI),
        Binary::Equal => {
            let slack = EQUAL * magnitude(a).1;
            (0.0, f64::from(a.0 - slack <= b.1 && b.0 <= a.1 + slack))
        }
        _ => corners(a),
    }
}
