//! MED's coordinate systems.

use std::f64::consts::TAU;

use super::storage::corrupt;
use crate::geometry::Bounds;
use crate::{Error, Point, Result};

/// Each axis has so many characters for its unit.
const UNIT_LENGTH: usize = 16;
/// An angle may span a full turn, and this share more by rounding.
const TURN_ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub enum Frame {
    Cartesian,
    /// Radius, angle and height.
    Cylindrical,
    /// Radius, angle from the z axis, and angle round it.
    Spherical,
}

impl Frame {
    /// By the value of the attribute `REP`.
    pub fn of(code: i64) -> Result<Self> {
        match code {
            // The last is MED's value for "undefined".
            0 | -1 | 3 => Ok(Self::Cartesian),
            1 => Ok(Self::Cylindrical),
            2 => Ok(Self::Spherical),
            _ => Err(corrupt(format!("its coordinate system is {code}"))),
        }
    }

    /// Makes points Cartesian. Angles are in radians, unless `units` says degrees.
    pub fn to_cartesian(self, points: &mut [Point], units: &str) -> Result<()> {
        let angles = match self {
            Self::Cartesian => return Ok(()),
            Self::Cylindrical => 1..2,
            Self::Spherical => 1..3,
        };
        let span = 2.0 * Bounds::of(points.iter().copied()).half();
        for axis in angles {
            let unit: String = units
                .chars()
                .skip(axis * UNIT_LENGTH)
                .take(UNIT_LENGTH)
                .collect();
            if unit.trim().to_lowercase().starts_with(['d', '°']) {
                for at in points.iter_mut() {
                    at[axis] = at[axis].to_radians();
                }
            } else if span[axis] > TAU * (1.0 + TURN_ROUNDING) {
                let error = Error::input(
                    "the coordinate system has an angle that spans more than 2π, and no unit says degrees",
                );
                return Err(error.help("export the mesh in Cartesian coordinates"));
            }
        }
        for at in points {
            let radius = at.x;
            let (sin, cos) = at.y.sin_cos();
            *at = if self == Self::Cylindrical {
                Point::new(radius * cos, radius * sin, at.z)
            } else {
                radius * Point::new(sin * at.z.cos(), sin * at.z.sin(), cos)
            };
        }
        Ok(())
    }
}
