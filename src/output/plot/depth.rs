//! Triangles in space, drawn with a depth for each pixel.

use nalgebra::Matrix3;

use crate::Point;
use crate::geometry::Bounds;

/// Where a solid is seen from, with z up. No face of a box is seen edge on.
const EYE: [f64; 3] = [0.62, -0.65, 0.44];

/// Where the light comes from, as across, up and towards the eye; and the brightness of a face that it only grazes.
const LIGHT: [f64; 3] = [0.12, 0.5, 0.86];
const AMBIENT: f64 = 0.5;

/// The barycentric weight of a pixel on an edge, but for rounding.
const ON_EDGE: f64 = -1e-9;

/// From space to across, up and towards the eye.
pub fn oblique_view() -> Matrix3<f64> {
    let eye = Point::from(EYE).normalize();
    let across = Point::z().cross(&eye).normalize();
    Matrix3::from_columns(&[across, eye.cross(&across), eye]).transpose()
}

/// A colour on either side of a triangle, whose corners are as the eye sees them.
pub fn lit(color: [u8; 3], [a, b, c]: &[Point; 3]) -> [u8; 3] {
    let normal = (b - a)
        .cross(&(c - a))
        .try_normalize(0.0)
        .unwrap_or_default();
    let light =
        AMBIENT + (1.0 - AMBIENT) * (normal.z.signum() * normal.dot(&Point::from(LIGHT))).max(0.0);
    color.map(|part| (light * f64::from(part)) as u8)
}

/// The colour and the depth of each pixel, row by row from the top.
#[derive(Clone)]
pub struct DepthImage {
    size: [usize; 2],
    pub colors: Vec<[u8; 3]>,
    pub depths: Vec<f64>,
}

impl DepthImage {
    pub fn new(size: [usize; 2]) -> Self {
        Self {
            size,
            colors: vec![[255; 3]; size[0] * size[1]],
            depths: vec![f64::NEG_INFINITY; size[0] * size[1]],
        }
    }

    /// From what the eye sees to pixels, such that a box fills a share of the image.
    pub fn fitting(&self, seen: &Bounds, share: f64) -> impl Fn(Point) -> Point + use<> {
        let half = Point::new(self.size[0] as f64, self.size[1] as f64, 0.0) / 2.0;
        let scale = share * (half.x / seen.half().x).min(half.y / seen.half().y);
        let center = seen.center();
        move |x| half + (x - center).component_mul(&Point::new(scale, -scale, scale))
    }

    /// Corners are in pixels, with their depth. `color` takes a pixel's barycentric weights.
    pub fn fill(&mut self, [a, b, c]: [Point; 3], color: impl Fn(Point) -> [u8; 3]) {
        let area = |p: Point, q: Point, r: Point| (q - p).xy().perp(&(r - p).xy());
        let whole = area(a, b, c);
        let Bounds { min, max } = Bounds::of([a, b, c]);
        for row in min.y.ceil() as usize..self.size[1].min((max.y + 1.0) as usize) {
            for column in min.x.ceil() as usize..self.size[0].min((max.x + 1.0) as usize) {
                let p = Point::new(column as f64, row as f64, 0.0);
                let weights = Point::new(area(p, b, c), area(a, p, c), area(a, b, p)) / whole;
                let depth = weights.dot(&Point::new(a.z, b.z, c.z));
                let pixel = row * self.size[0] + column;
                if weights.iter().all(|&weight| weight >= ON_EDGE) && depth > self.depths[pixel] {
                    self.depths[pixel] = depth;
                    self.colors[pixel] = color(weights);
                }
            }
        }
    }
}
