//! The shapes of cracks and interfaces.

use crate::Point;
use crate::formula::Formula;

#[derive(Clone, Debug)]
pub enum CrackShape {
    /// A segment or a polyline in 2D; `+` is to the left.
    Polyline { points: Vec<Point> },
    /// Anticlockwise from the angle `start` through `sweep`, in (0, 2π); `+` is towards the centre.
    Arc { center: Point, radius: f64, start: f64, sweep: f64 },
    /// A flat ellipse or disc in 3D. `normal` and `major_axis` are orthogonal unit vectors.
    Ellipse { center: Point, normal: Point, major_axis: Point, radii: [f64; 2] },
    /// Where `normal` = 0 and `tangent` < 0; without `tangent`, an interface.
    LevelSets { normal: Formula, tangent: Option<Formula> },
}
