//! The smooth level sets that shapes and cracks are made of. Corners arise only where two of them meet.

use nalgebra::Matrix3;

use super::planar_front::PlanarFront;
use super::{Bounds, Polyhedron, Voxels};
use crate::Point;
use crate::formula::Formula;

/// The step of a central difference, as a share of the length over which a surface is smooth. Near ∛ε, it balances
/// truncation against rounding.
const DIFFERENCE_STEP: f64 = 1e-5;
/// The least step as a share of the coordinates: some thousands of their last bit.
pub const LEAST_RELATIVE_STEP: f64 = 1e-12;

#[derive(Clone, Copy, Debug)]
pub struct Surface<'a> {
    pub form: Form<'a>,
    /// The form is evaluated at x − origin.
    pub origin: Point,
}

#[derive(Clone, Copy, Debug)]
pub enum Form<'a> {
    /// `slack` is how far the plane's own data may be off by rounding.
    Plane {
        normal: Point,
        slack: f64,
    },
    /// |A x| = 1, where each row of A is an axis over its radius: a sphere, an ellipsoid or a tube.
    Quadric {
        axes: Matrix3<f64>,
        least_radius: f64,
    },
    Torus {
        axis: Point,
        major: f64,
        minor: f64,
    },
    /// The tube through the front of a flat crack.
    Front(&'a PlanarFront),
    Formula(&'a Formula),
    Stl(&'a Polyhedron),
    Voxels(&'a Voxels),
}

/// The value and, by central differences, the gradient of a function.
pub fn differentiate(value: impl Fn(&Point) -> f64, x: &Point, step: f64) -> (f64, Point) {
    let slope = |axis: usize| {
        let offset = Point::ith(axis, step);
        let slope = (value(&(x + offset)) - value(&(x - offset))) / (2.0 * step);
        if slope.is_finite() { slope } else { 0.0 }
    };
    (value(x), Point::new(slope(0), slope(1), slope(2)))
}

/// The signed distance to first order, φ/|∇φ|, and the unit normal. Where φ is flat the surface is far away.
#[inline]
pub fn first_order((value, gradient): (f64, Point)) -> (f64, Point) {
    match gradient.norm() {
        0.0 if value == 0.0 => (0.0, gradient),
        0.0 => (value * f64::INFINITY, gradient),
        slope => (value / slope, gradient / slope),
    }
}

impl<'a> Surface<'a> {
    pub fn plane(origin: Point, normal: Point) -> Self {
        Self {
            form: Form::Plane { normal, slack: 0.0 },
            origin,
        }
    }

    /// An ellipsoid from its unit axes and radii. An infinite radius makes a tube.
    pub fn quadric(origin: Point, axes: [Point; 3], radii: Point) -> Self {
        let axes = Matrix3::from_rows(&[0, 1, 2].map(|i| (axes[i] / radii[i]).transpose()));
        Self {
            form: Form::Quadric {
                axes,
                least_radius: radii.min(),
            },
            origin,
        }
    }

    pub fn ball(center: Point, radius: f64) -> Self {
        Self::quadric(
            center,
            [Point::x(), Point::y(), Point::z()],
            Point::repeat(radius),
        )
    }

    /// A formula's zero; a plane if the formula is affine.
    pub fn formula(formula: &'a Formula) -> Self {
        if let Some((gradient, value)) = formula.affine()
            && gradient.norm() > 0.0
        {
            let nearest_to_origin = gradient * (-value / gradient.norm_squared());
            return Self::plane(nearest_to_origin, gradient.normalize());
        }
        Self {
            form: Form::Formula(formula),
            origin: Point::zeros(),
        }
    }

    #[inline]
    pub fn is_plane(&self) -> bool {
        matches!(self.form, Form::Plane { .. })
    }

    /// Whether the value changes no faster than the position, so that it bounds the distance from below.
    pub fn is_metric(&self) -> bool {
        !matches!(self.form, Form::Formula(_) | Form::Voxels(_))
    }

    /// Whether the value is just that of [`Self::distance`].
    pub fn is_distance(&self) -> bool {
        matches!(self.form, Form::Plane { .. } | Form::Stl(_))
    }

    /// Whether the value is known to keep a sign, or to be zero, all the way between two points.
    pub fn keeps_sign(&self, [from, to]: [&Point; 2], sign: f64) -> bool {
        match self.form {
            Form::Voxels(voxels) => {
                voxels.keeps_sign(&(from - self.origin), &(to - self.origin), sign)
            }
            _ => false,
        }
    }

    /// A bound on how fast the value changes along a line, for each length of `chord`.
    pub fn greatest_change(&self, chord: &Point) -> f64 {
        match self.form {
            Form::Formula(_) => f64::INFINITY,
            Form::Voxels(voxels) => voxels.greatest_change(chord),
            _ => chord.norm(),
        }
    }

    #[inline]
    pub fn value(&self, x: &Point) -> f64 {
        let x = x - self.origin;
        match self.form {
            Form::Plane { normal, .. } => normal.dot(&x),
            Form::Quadric { axes, least_radius } => ((axes * x).norm() - 1.0) * least_radius,
            Form::Torus { axis, major, minor } => {
                let from_axis = x.cross(&axis).norm();
                let height = x.dot(&axis);
                (from_axis - major).hypot(height) - minor
            }
            Form::Front(front) => front.level(&x).0,
            Form::Formula(formula) => formula.eval(&x, 0.0),
            Form::Stl(polyhedron) => polyhedron.distance(&x).0,
            Form::Voxels(voxels) => voxels.value(&x),
        }
    }

    /// The signed distance to first order and the unit normal. `size` is a length over which the surface is smooth.
    pub fn distance(&self, x: &Point, size: f64) -> (f64, Point) {
        let step = || DIFFERENCE_STEP * size + LEAST_RELATIVE_STEP * x.amax();
        match self.form {
            Form::Plane { normal, .. } => (self.value(x), normal),
            Form::Quadric { axes, .. } => {
                let scaled = axes * (x - self.origin);
                let gradient = axes.tr_mul(&scaled.try_normalize(0.0).unwrap_or_default());
                first_order((scaled.norm() - 1.0, gradient))
            }
            Form::Front(front) => first_order(front.level(&(x - self.origin))),
            Form::Stl(polyhedron) => polyhedron.distance(&(x - self.origin)),
            Form::Voxels(voxels) => first_order(voxels.differentiate(x, &self.origin, step())),
            _ => first_order(differentiate(|x| self.value(x), x, step())),
        }
    }

    /// Bounds on the value over a box.
    pub fn range(&self, bounds: &Bounds) -> (f64, f64) {
        let local = bounds.shifted(&-self.origin);
        let half = bounds.half();
        let around_center = |spread: f64| {
            let value = self.value(&bounds.center());
            (value - spread, value + spread)
        };
        match self.form {
            Form::Plane { normal, .. } => around_center(normal.abs().dot(&half)),
            Form::Quadric { axes, least_radius } => {
                let center = (axes * local.center()).abs();
                let spread = axes.abs() * half;
                let nearest = (center - spread).sup(&Point::zeros());
                let farthest = center + spread;
                let level = |scaled: Point| (scaled.norm() - 1.0) * least_radius;
                (level(nearest), level(farthest))
            }
            Form::Torus { .. } | Form::Front(_) | Form::Stl(_) => around_center(half.norm()),
            Form::Formula(formula) => formula.range(&local.min, &local.max),
            Form::Voxels(voxels) => voxels.range(&local.min, &local.max),
        }
    }

    /// Whether a box is wholly inside or wholly outside; `None` if the surface may touch it.
    pub fn holds(&self, bounds: &Bounds) -> Option<bool> {
        let (least, most) = self.range(bounds);
        if most < 0.0 {
            Some(true)
        } else if least > 0.0 {
            Some(false)
        } else {
            None
        }
    }

    /// The least radius of an analytic surface.
    pub fn radius(&self) -> Option<f64> {
        match self.form {
            Form::Quadric { least_radius, .. } => Some(least_radius),
            Form::Torus { minor, .. } => Some(minor),
            Form::Front(front) => Some(front.least_radius()),
            _ => None,
        }
    }

    /// The greatest radius of an ellipsoid; infinite for other surfaces.
    pub fn extent(&self) -> f64 {
        let Form::Quadric { axes, .. } = self.form else {
            return f64::INFINITY;
        };
        axes.row_iter()
            .map(|row| row.norm().recip())
            .filter(|radius| radius.is_finite())
            .fold(0.0, f64::max)
    }

    /// The distance below which the surface's own data are rounding.
    pub fn slack(&self) -> f64 {
        match self.form {
            Form::Plane { slack, .. } => slack,
            Form::Stl(polyhedron) => polyhedron.precision(),
            _ => 0.0,
        }
    }
}
