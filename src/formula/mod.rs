//! Formulas of x, y, z and t.

mod interval;
mod node;
mod parse;
mod structure;
#[cfg(test)]
mod tests;

use interval::Interval;
use node::{Binary, Node, Tree};
pub use parse::{is_name, is_reserved};

use crate::{Point, Result};

/// A parsed formula whose parameters are already replaced by their values.
#[derive(Clone, Debug)]
pub struct Formula(Tree);

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(Tree::constant(value))
    }

    /// Parses a formula. `parameter` gives the value of any name but x, y, z, t and pi, or refuses it.
    pub fn parse(text: &str, parameter: &mut dyn FnMut(&str) -> Result<Self>) -> Result<Self> {
        let mut subtree = |name: &str| parameter(name).map(|formula| formula.0);
        parse::parse(text, &mut subtree).map(Self)
    }

    /// The formula less a constant.
    pub fn minus(&self, value: f64) -> Self {
        Self(self.0.clone().binary(Binary::Sub, Tree::constant(value)))
    }

    pub fn eval(&self, at: &Point, time: f64) -> f64 {
        self.0.eval(&[at.x, at.y, at.z, time])
    }

    /// The value at `at` of the smooth branch that holds at `inside`.
    pub fn eval_branch(&self, at: &Point, inside: &Point, time: f64) -> f64 {
        let at = [at.x, at.y, at.z, time];
        let inside = [inside.x, inside.y, inside.z, time];
        self.0.eval_branch(&at, &inside).at
    }

    /// Bounds on the value over a box, at t = 0.
    pub fn range(&self, min: &Point, max: &Point) -> (f64, f64) {
        let [x, y, z] = [0, 1, 2].map(|axis| Interval::new(min[axis], max[axis]));
        let range = interval::range(&self.0, &[x, y, z, Interval::point(0.0)]);
        (range.low, range.high)
    }

    /// Bounds on the value at a point, over a span of time.
    pub fn range_in_time(&self, at: &Point, [from, to]: [f64; 2]) -> (f64, f64) {
        let [x, y, z] = [at.x, at.y, at.z].map(Interval::point);
        let range = interval::range(&self.0, &[x, y, z, Interval::new(from, to)]);
        (range.low, range.high)
    }

    /// The gradient and the value at the origin, if the formula is affine in x, y and z.
    pub fn affine(&self) -> Option<(Point, f64)> {
        structure::affine(&self.0).map(|a| (a.xyz(), a.w))
    }

    /// The formula as a short sum Σ fᵢ(x, y, z) gᵢ(t), if its sums, products and quotients allow it.
    pub fn separate(&self) -> Option<Vec<(Formula, Formula)>> {
        let terms = structure::separate(&self.0)?.into_iter();
        Some(
            terms
                .map(|term| (Self(term.space), Self(term.time)))
                .collect(),
        )
    }

    /// The value, if it depends on nothing.
    pub fn value(&self) -> Option<f64> {
        if let Node::Constant(value) = *self.0.node {
            Some(value)
        } else {
            None
        }
    }

    pub fn uses_space(&self) -> bool {
        self.0.uses_space
    }

    pub fn uses_time(&self) -> bool {
        self.0.uses_time
    }
}
