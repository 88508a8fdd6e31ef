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

/// A factor of space alone, and one of time alone.
type Term = [Tree; 2];

pub fn separate(tree: &Tree) -> Option<Vec<Term>> {
    let terms = match &*tree.node {
        _ if !tree.uses_time => vec![[tree.clone(), Tree::constant(1.0)]],
        _ if !tree.uses_space => vec![[Tree::constant(1.0), tree.clone()]],
        Node::Unary(Unary::Neg, a) => negated(separate(a)?),
        Node::Unary(Unary::Square, a) => separate(a).map(|a| products(&a, Binary::Mul, &a))?,
        Node::Binary(Binary::Add, a, b) => [separate(a)?, separate(b)?].concat(),
        Node::Binary(Binary::Sub, a, b) => [separate(a)?, negated(separate(b)?)].concat(),
        Node::Binary(Binary::Mul, a, b) => products(&separate(a)?, Binary::Mul, &separate(b)?),
        Node::Binary(Binary::Div, a, b) => products(
            &separate(a)?,
            Binary::Div,
            &separate(b).filter(|b| b.len() == 1)?,
        ),
        Node::If(c, a, b) if !(c.uses_space && c.uses_time) => {
            let mut then = separate(a)?;
            let mut otherwise = separate(b)?;
            let factor = usize::from(c.uses_time);
            for term in then.iter_mut() {
                term[factor] = c.clone().choose(term[factor].clone(), Tree::constant(0.0));
            }
            for term in &mut otherwise {
                term[factor] = c.clone().choose(Tree::constant(0.0), term[factor].clone());
            }
            [then, otherwise].concat()
        }
        _ => return None,
    };
    (terms.len() <= MAX_TERMS).then_some(terms)
}

fn negated(terms: Vec<Term>) -> Vec<Term> {
    terms
        .into_iter()
        .map(|[space, time]| [space.unary(Unary::Neg), time])
        .collect()
}

fn products(left: &[Term], op: Binary, right: &[Term]) -> Vec<Term> {
    let product =
        |a: &Term, b: &Term| [0, 1].map(|factor| a[factor].clone().binary(op, b[factor].clone()));
    left.iter()
        .flat_map(|a| right.iter().map(move |b| product(a, b)))
        .collect()
}
