//! Formulas of x, y, z and t.

use crate::Point;

/// A parsed formula whose parameters are already replaced by their values.
#[derive(Clone, Debug)]
pub struct Formula(f64);

impl Formula {
    pub fn constant(value: f64) -> Self {
        Self(value)
    }

    pub fn eval(&self, _at: &Point, _time: f64) -> f64 {
        self.0
    }

    /// The value at `at` of the smooth branch that holds at `inside`.
    pub fn eval_branch(&self, _at: &Point, _inside: &Point, _time: f64) -> f64 {
        self.0
    }

    /// Bounds on the value over a box, at t = 0.
    pub fn range(&self, _min: &Point, _max: &Point) -> (f64, f64) {
        (self.0, self.0)
    }

    /// The gradient and the value at the origin, if the formula is affine in x, y and z.
    pub fn affine(&self) -> Option<(Point, f64)> {
        Some((Point::zeros(), self.0))
    }

    pub fn uses_space(&self) -> bool {
        false
    }

    pub fn uses_time(&self) -> bool {
        false
    }
}
