//! What a stepper tells of one step.

use crate::Point;

/// The steps on either side of one time.
#[derive(Clone, Copy)]
pub struct Interval {
    pub time: f64,
    /// Δt⁻, which is zero at the start, and Δt⁺.
    pub behind: f64,
    pub ahead: f64,
}

impl Interval {
    /// The time between the velocities v⁻ and v⁺, over which a force gives its impulse.
    pub fn span(self) -> f64 {
        self.behind.midpoint(self.ahead)
    }

    /// The share of that span that lies before the time itself.
    pub fn share(self) -> f64 {
        self.behind / (self.behind + self.ahead)
    }

    /// The velocity at the time itself.
    pub fn central(self, before: &Point, after: &Point) -> Point {
        before + (after - before) * self.share()
    }

    pub fn is_first(self) -> bool {
        self.behind == 0.0
    }
}

#[derive(Clone, Copy, Default)]
pub struct NodeMotion {
    pub displacement: Point,
    /// v⁻ and v⁺.
    pub before: Point,
    pub after: Point,
    /// What a unit impulse adds to v⁺ along each axis; zero along a held one.
    pub mobility: Point,
}
