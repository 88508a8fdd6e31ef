//! From the triangles of a section to pixels.

use std::ops::RangeInclusive;

use super::section::Section;

/// The least size of a pixel, so that a section with no extent divides by no zero.
const LEAST_PIXEL: f64 = 1e-300;

/// The barycentric weights of a pixel in a triangle. They reach past 0 and 1, lest rounding leave gaps along edges.
const INSIDE: RangeInclusive<f32> = -1e-5..=1.0001;

/// A pixel's value is a weighted sum of those at the vertices of its triangle.
#[derive(Clone, Copy)]
struct Interpolation {
    vertices: [u32; 3],
    weights: [f32; 3],
}

/// Square pixels, row by row from the top, each tied to the triangle under its centre.
pub struct Raster {
    pub size: [usize; 2],
    /// The position of the lower left corner.
    pub origin: [f64; 2],
    pub pixel: f64,
    pixels: Vec<Option<Interpolation>>,
}

impl Raster {
    /// The section with its vertices at `positions`, in at most `most` pixels across and up.
    pub fn new(section: &Section, positions: &[[f64; 2]], most: [usize; 2]) -> Self {
        let bound = |pick: fn(f64, f64) -> f64| {
            [0, 1].map(|k| positions.iter().map(|p| p[k]).reduce(pick).unwrap_or(0.0))
        };
        let origin = bound(f64::min);
        let far = bound(f64::max);
        let pixel = [0, 1]
            .map(|k| (far[k] - origin[k]) / most[k] as f64)
            .into_iter()
            .fold(LEAST_PIXEL, f64::max);
        let size =
            [0, 1].map(|k| (((far[k] - origin[k]) / pixel).round() as usize).clamp(1, most[k]));
        let blank = Self {
            size,
            origin,
            pixel,
            pixels: Vec::new(),
        };
        blank.filled(section, positions)
    }

    /// The same pixels over another section.
    pub fn over(&self, section: &Section) -> Self {
        self.filled(section, &section.positions)
    }

    fn filled(&self, section: &Section, positions: &[[f64; 2]]) -> Self {
        let mut raster = Self {
            pixels: vec![None; self.size[0] * self.size[1]],
            ..*self
        };
        for triangle in &section.triangles {
            raster.fill(
                triangle.map(|vertex| vertex as u32),
                triangle.map(|vertex| raster.place(positions[vertex])),
            );
        }
        raster
    }

    /// A position in pixels from the upper left corner.
    pub fn place(&self, [x, y]: [f64; 2]) -> [f64; 2] {
        [
            (x - self.origin[0]) / self.pixel,
            self.size[1] as f64 - (y - self.origin[1]) / self.pixel,
        ]
    }

    /// The position of a pixel's centre.
    pub fn center(&self, index: usize) -> [f64; 2] {
        let steps = [
            index % self.size[0],
            self.size[1] - 1 - index / self.size[0],
        ];
        [0, 1].map(|k| self.origin[k] + (steps[k] as f64 + 0.5) * self.pixel)
    }

    fn fill(&mut self, vertices: [u32; 3], [a, b, c]: [[f64; 2]; 3]) {
        let area = |p: [f64; 2], q: [f64; 2], r: [f64; 2]| {
            (q[0] - p[0]) * (r[1] - p[1]) - (q[1] - p[1]) * (r[0] - p[0])
        };
        // The pixels whose centres lie within the triangle's box, or a hundredth of a pixel outside it.
        let span = |k: usize| {
            let first = (a[k].min(b[k]).min(c[k]) + 0.49) as usize;
            let end = (a[k].max(b[k]).max(c[k]) + 0.51) as usize;
            first..end.min(self.size[k])
        };
        let columns = span(0);
        let scale = 1.0 / area(a, b, c);
        for row in span(1) {
            for column in columns.clone() {
                let p = [column as f64 + 0.5, row as f64 + 0.5];
                let weights =
                    [area(p, b, c), area(a, p, c), area(a, b, p)].map(|part| (part * scale) as f32);
                if weights.iter().all(|weight| INSIDE.contains(weight)) {
                    self.pixels[row * self.size[0] + column] =
                        Some(Interpolation { vertices, weights });
                }
            }
        }
    }

    /// A field at each pixel, from its values at the vertices; NaN where there is no material.
    pub fn image(&self, values: &[f64]) -> Vec<f32> {
        let at = |Interpolation { vertices, weights }: &Interpolation| {
            (0..3)
                .map(|i| values[vertices[i] as usize] as f32 * weights[i])
                .sum()
        };
        self.pixels
            .iter()
            .map(|pixel| pixel.as_ref().map_or(f32::NAN, at))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Point;
    use crate::analysis::FieldMesh;
    use crate::element::ElementKind;

    #[test]
    fn a_linear_field_is_drawn_exactly_on_every_kind_of_cell() {
        for kind in ElementKind::ALL {
            let points: Vec<[f64; 3]> = (0..kind.node_count())
                .map(|node| kind.node(node).into())
                .collect();
            let connectivity = (0..points.len() as u32).collect();
            let mesh = FieldMesh {
                points,
                kinds: vec![kind],
                connectivity,
                volume_fraction: vec![1.0],
                skin: Vec::new(),
            };
            let section = Section::new(&mesh, &Point::x());
            let raster = Raster::new(&section, &section.positions, [100, 100]);
            let image = raster.image(&section.values(|point| mesh.points[point][0]));
            let drawn = || {
                image
                    .iter()
                    .enumerate()
                    .filter(|(_, value)| !value.is_nan())
            };
            assert!(
                drawn().all(
                    |(i, &x)| (f64::from(x) - ((i % 100) as f64 + 0.5) * raster.pixel).abs() < 1e-6
                ),
                "{kind:?}"
            );
            let share = if kind.cells_per_cube() > 1 && !kind.is_pyramid() {
                0.5
            } else {
                1.0
            };
            assert!(
                (drawn().count() as f64 / image.len() as f64 - share).abs() < 0.011,
                "{kind:?}"
            );
        }
    }
}
