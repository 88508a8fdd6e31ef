//! The front of a flat crack of any smooth shape that can be seen whole from its centre.
//!
//! In polar coordinates of the plane the front is r = ρ(φ), and 1/ρ² is a Fourier series. An ellipse has the harmonics
//! 0 and 2 alone, so it is held exactly.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Vector2};

use crate::Point;

/// The highest harmonic. It follows the curve that an ellipse of 1 to 5 grows into.
const HARMONICS: usize = 24;

/// The angles at which a front is looked at: ten to the shortest wave.
const ANGLES: usize = 256;

/// The halvings of the gap between two of them that find a nearest point to rounding.
const HALVINGS: usize = 24;

/// The greatest slope at those angles is raised by this factor, to hold between them too.
const SLOPE_MARGIN: f64 = 1.05;

#[derive(Clone, Debug)]
pub struct PlanarFront {
    pub center: Point,
    /// The directions of φ = 0 and φ = π/2.
    axes: [Point; 2],
    /// The coefficients of 1, cos φ, sin φ, cos 2φ, …
    pub series: Vec<f64>,
    /// A bound on the gradient of r/ρ.
    slope: f64,
}

/// The angles at which a front is looked at.
pub fn angles() -> impl Iterator<Item = f64> {
    (0..ANGLES).map(|index| TAU * index as f64 / ANGLES as f64)
}

fn heading(angle: f64) -> Vector2<f64> {
    Vector2::new(angle.cos(), angle.sin())
}

/// cos kφ and sin kφ for k = 1, 2, …, from those of φ.
fn harmonics(first: Vector2<f64>) -> impl Iterator<Item = Vector2<f64>> {
    let turn = move |last: &Vector2<f64>| {
        Some(Vector2::new(
            last.x * first.x - last.y * first.y,
            last.x * first.y + last.y * first.x,
        ))
    };
    std::iter::successors(Some(first), turn)
}

impl PlanarFront {
    pub fn ellipse(center: Point, axes: [Point; 2], radii: [f64; 2]) -> Self {
        let [major, minor] = radii.map(|radius| radius.powi(-2));
        let series = vec![major.midpoint(minor), 0.0, 0.0, (major - minor) / 2.0, 0.0];
        let circle = Self {
            center,
            axes,
            series: Vec::new(),
            slope: 0.0,
        };
        circle.with_series(series)
    }

    /// Another front in the same plane, about the same centre.
    pub fn with_series(&self, series: Vec<f64>) -> Self {
        let mut front = Self { series, ..*self };
        let slope = |angle| {
            let [f, derivative] = front.inverse_square(heading(angle));
            (f + derivative * derivative / (4.0 * f)).sqrt()
        };
        front.slope = SLOPE_MARGIN * angles().map(slope).fold(0.0, f64::max);
        front
    }

    /// 1/ρ² in a direction, and its derivative by φ.
    fn inverse_square(&self, heading: Vector2<f64>) -> [f64; 2] {
        let mut value = self.series[0];
        let mut derivative = 0.0;
        let (pairs, _) = self.series[1..].as_chunks();
        for (index, (&[a, b], wave)) in pairs.iter().zip(harmonics(heading)).enumerate() {
            value += a * wave.x + b * wave.y;
            derivative += (index + 1) as f64 * (b * wave.x - a * wave.y);
        }
        [value, derivative]
    }

    pub fn normal(&self) -> Point {
        self.axes[0].cross(&self.axes[1])
    }

    fn in_plane(&self, offset: &Point) -> Vector2<f64> {
        Vector2::new(offset.dot(&self.axes[0]), offset.dot(&self.axes[1]))
    }

    fn in_space(&self, vector: Vector2<f64>) -> Point {
        self.axes[0] * vector.x + self.axes[1] * vector.y
    }

    /// φ of a point, from 0 to 2π.
    pub fn angle_of(&self, x: &Point) -> f64 {
        let local = self.in_plane(&(x - self.center));
        local.y.atan2(local.x).rem_euclid(TAU)
    }

    /// A length that no radius is under.
    pub fn least_radius(&self) -> f64 {
        self.slope.recip()
    }

    /// The level set r/ρ − 1 at an offset from the centre, with its gradient. Both are scaled so that the level changes
    /// no faster than the position.
    pub fn level(&self, offset: &Point) -> (f64, Point) {
        let local = self.in_plane(offset);
        let radial = local.try_normalize(0.0).unwrap_or(Vector2::x());
        let hoop = Vector2::new(-radial.y, radial.x);
        let [f, derivative] = self.inverse_square(radial);
        let root = f.sqrt();
        let gradient = radial * root + hoop * (derivative / (2.0 * root));
        (
            (local.norm() * root - 1.0) / self.slope,
            self.in_space(gradient) / self.slope,
        )
    }

    /// The point of the front at an angle, and the direction ahead of it.
    pub fn point(&self, angle: f64) -> (Point, Point) {
        let [f, _] = self.inverse_square(heading(angle));
        let offset = self.in_space(heading(angle)) / f.sqrt();
        (self.center + offset, self.level(&offset).1.normalize())
    }

    /// The point of the front nearest to a point of its plane.
    pub fn nearest(&self, x: &Point) -> Point {
        let distance = |angle: f64| (self.point(angle).0 - x).norm();
        let nearer = |a: &f64, b: &f64| distance(*a).total_cmp(&distance(*b));
        let mut best = angles().min_by(nearer).unwrap_or(0.0);
        let mut step = TAU / ANGLES as f64;
        for _ in 0..HALVINGS {
            step /= 2.0;
            best = [best, best - step, best + step]
                .into_iter()
                .min_by(nearer)
                .unwrap_or(best);
        }
        self.point(best).0
    }

    /// The front nearest to some points that go all round the centre, by least squares; `None` if that misses one of
    /// them by more than `tolerance`.
    pub fn through(&self, points: &[Point], tolerance: f64) -> Option<Self> {
        // δρ = −ρ³ δ(1/ρ²) / 2, so a row weighted by ρ³ measures a distance.
        let mut matrix = DMatrix::zeros(points.len(), 2 * HARMONICS + 1);
        let mut radii = DVector::zeros(points.len());
        for (row, x) in points.iter().enumerate() {
            let local = self.in_plane(&(x - self.center));
            let weight = local.norm().powi(3);
            radii[row] = local.norm();
            matrix[(row, 0)] = weight;
            for (index, wave) in harmonics(local.normalize()).take(HARMONICS).enumerate() {
                matrix[(row, 2 * index + 1)] = weight * wave.x;
                matrix[(row, 2 * index + 2)] = weight * wave.y;
            }
        }
        let normal_matrix = matrix.tr_mul(&matrix).cholesky()?;
        let series = normal_matrix.solve(&matrix.tr_mul(&radii));
        let front = self.with_series(series.as_slice().into());

        let is_near = |x: &Point| {
            let (level, gradient) = front.level(&(x - front.center));
            level.abs() <= tolerance * gradient.norm()
        };
        let is_closed = angles().all(|angle| front.inverse_square(heading(angle))[0] > 0.0);
        (is_closed && points.iter().all(is_near)).then_some(front)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::util::testing::seeded;

    proptest! {
        #![proptest_config(seeded(20))]

        #[test]
        fn an_ellipse_is_exact_and_its_offset_is_followed(minor in 0.25..1.0_f64, advance in 0.0..0.1_f64) {
            let center = Point::new(1.0, 2.0, 3.0);
            let ellipse = PlanarFront::ellipse(center, [Point::z(), Point::x()], [1.0, minor]);
            let mut moved = Vec::new();
            for angle in angles() {
                let (at, ahead) = ellipse.point(angle);
                let offset = at - center;
                prop_assert!((offset.z.hypot(offset.x / minor) - 1.0).abs() < 1e-12);
                prop_assert!(ellipse.level(&offset).1.norm() <= 1.0);
                moved.push(at + ahead * advance);
            }
            let grown = ellipse.through(&moved, 1e-3).unwrap();
            prop_assert!((grown.point(0.0).0.z - 4.0 - advance).abs() < 1e-3);
            prop_assert!((grown.point(TAU / 4.0).0.x - 1.0 - minor - advance).abs() < 1e-3);
        }
    }
}
