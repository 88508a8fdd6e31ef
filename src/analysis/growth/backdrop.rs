//! The material in the plane that cracks have grown in, for a picture of their paths.

use rayon::prelude::*;

use crate::Point;
use crate::analysis::records::Backdrop;
use crate::geometry::{Bounds, PlanarFront};
use crate::growth::GrowthRow;
use crate::model::Body;
use crate::scenario::{CrackSource, MeshSource, Spec};

/// The pixels along the longer side.
const PIXELS: f64 = 560.0;

/// In 3D, the margin around the fronts, over their extent.
const MARGIN: f64 = 0.25;

/// Two axes of a front's plane. They are the model's own, if the plane has those.
fn axes_of(front: &PlanarFront) -> [Point; 2] {
    let normal = front.normal();
    let [across, up] = [[1, 2], [0, 2], [0, 1]][normal.iamax()].map(|axis| Point::ith(axis, 1.0));
    let across = (across - normal * normal.dot(&across)).normalize();
    let square = normal.cross(&across);
    [across, square * square.dot(&up).signum()]
}

/// The whole part in 2D. In 3D, the plane of the first crack that grows, around its fronts.
pub fn backdrop(spec: &Spec, body: &Body, rows: &[GrowthRow]) -> Option<Backdrop> {
    if !spec.output.plots || spec.output.frames == 0 {
        return None;
    }
    let crack = rows.first()?.crack;
    let CrackSource::Xfem(shape) = &spec.cracks[crack].source else {
        return None;
    };
    let mut backdrop = Backdrop {
        axes: [Point::x(), Point::y()],
        ..Backdrop::default()
    };
    let mut window = body.mesh.bounds();
    if let Some(front) = shape.planar_front() {
        backdrop.axes = axes_of(&front);
        backdrop.origin = front.normal() * front.normal().dot(&front.center);
        let own = rows.iter().filter(|row| row.crack == crack);
        let fronts = Bounds::of(own.map(|row| backdrop.place(&row.at).push(0.0)));
        window = fronts.grown(2.0 * MARGIN * fronts.half().max());
    }
    let extent = (window.max - window.min).xy();
    backdrop.corner = window.min.xy();
    backdrop.pixel = extent.max() / PIXELS;
    backdrop.size = [0, 1].map(|axis| (extent[axis] / backdrop.pixel).round().max(1.0) as usize);

    // A grid fills its box, so no cell need be sought.
    let fills_its_box = matches!(spec.mesh.source, MeshSource::Grid { .. });
    let mesh_bounds = body.mesh.bounds().grown(body.cut.snap);
    let is_material = |index: usize| {
        let x = backdrop.center(index);
        if fills_its_box {
            mesh_bounds.distance(&x) == 0.0 && body.remover(&x, body.cut.snap).is_none()
        } else {
            body.is_material(&x)
        }
    };
    let pixels = 0..backdrop.size[0] * backdrop.size[1];
    backdrop.is_material = pixels.into_par_iter().map(is_material).collect();
    Some(backdrop)
}
