//! Symmetric tensors in Voigt's order.

use nalgebra::Matrix3;

/// A symmetric tensor as xx, yy, zz, xy, yz, xz.
pub fn voigt(s: &Matrix3<f64>) -> [f64; 6] {
    [s.m11, s.m22, s.m33, s.m12, s.m23, s.m13]
}

pub fn von_mises(&[xx, yy, zz, xy, yz, xz]: &[f64; 6]) -> f64 {
    (((xx - yy).powi(2) + (yy - zz).powi(2) + (zz - xx).powi(2)) / 2.0
        + 3.0 * (xy * xy + yz * yz + xz * xz))
        .sqrt()
}
