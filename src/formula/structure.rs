//! The special forms that let a formula be evaluated once: affine in space, or separable in space and time.

use nalgebra::Vector4;

use super::node::{Binary, Node, Tree, Unary};

const MAX_TERMS: usize = 16;

/// The coefficients of x, y, z and 1.
pub fn affine(tree: &Tree) -> Option<Vector4<f64>> {
    match &*tree.node {
        Node::Constant(value) => Some(Vector4::w() * *value),
        Node::Variable(index @ 0..3) => Some(Vector4::ith(*index, 1.0)),
        Node::Unary(Unary::Neg, a) => Some(-affine(a)?),
        Node::Binary(op, a, b) => match (op, affine(a)?, affine(b)?) {
            (Binary::Add, u, v) => Some(u + v),
            (Binary::Sub, u, v) => Some(u - v),
            (Binary::Mul, u, v) if !a.uses_space => Some(v * u.w),
            (Binary::Mul, u, v) if !b.uses_space => Some(u * v.w),
            (Binary::Div, u, v) if !b.uses_space => Some(u / v.w),
            _ => None,
        },
        _ => None,
    }
}

/// A factor of space alone times one of time alone.
#[derive(Clone)]
pub struct Term {
    pub space: Tree,
    pub time: Tree,
}

/// A tree as a sum of at most [`MAX_TERMS`] terms.
pub fn separate(tree: &Tree) -> Option<Vec<Term>> {
    let one = Tree::constant(1.0);
    let terms = match &*tree.node {
        _ if !tree.uses_time => vec![Term {
            space: tree.clone(),
            time: one,
        }],
        _ if !tree.uses_space => vec![Term {
            space: one,
            time: tree.clone(),
        }],
        Node::Unary(Unary::Neg, a) => negated(separate(a)?),
        Node::Unary(Unary::Square, a) => {
            let terms = separate(a)?;
            products(&terms, Binary::Mul, &terms)
        }
        Node::Binary(Binary::Add, a, b) => [separate(a)?, separate(b)?].concat(),
        Node::Binary(Binary::Sub, a, b) => [separate(a)?, negated(separate(b)?)].concat(),
        Node::Binary(Binary::Mul, a, b) => products(&separate(a)?, Binary::Mul, &separate(b)?),
        Node::Binary(Binary::Div, a, b) => {
            let divisor = separate(b)?;
            if divisor.len() != 1 {
                return None;
            }
            products(&separate(a)?, Binary::Div, &divisor)
        }
        Node::If(c, a, b) if !(c.uses_space && c.uses_time) => [
            switched(separate(a)?, c, true),
            switched(separate(b)?, c, false),
        ]
        .concat(),
        _ => return None,
    };
    (terms.len() <= MAX_TERMS).then_some(terms)
}

fn negated(mut terms: Vec<Term>) -> Vec<Term> {
    for term in &mut terms {
        term.space = term.space.clone().unary(Unary::Neg);
    }
    terms
}

/// Terms that are zero unless a condition, of space alone or of time alone, has the value `when`.
fn switched(mut terms: Vec<Term>, condition: &Tree, when: bool) -> Vec<Term> {
    for term in &mut terms {
        let factor = if condition.uses_time {
            &mut term.time
        } else {
            &mut term.space
        };
        let zero = Tree::constant(0.0);
        *factor = if when {
            condition.clone().choose(factor.clone(), zero)
        } else {
            condition.clone().choose(zero, factor.clone())
        };
    }
    terms
}

/// Each term on the left times, or over, each on the right.
fn products(left: &[Term], op: Binary, right: &[Term]) -> Vec<Term> {
    let mut terms = Vec::new();
    for a in left {
        for b in right {
            terms.push(Term {
                space: a.space.clone().binary(op, b.space.clone()),
                time: a.time.clone().binary(op, b.time.clone()),
            });
        }
    }
    terms
}
