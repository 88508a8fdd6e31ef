//! A flat view of the material, as triangles and then as pixels: the body in 2D, a strip in 1D, a slice in 3D.

use crate::Point;
use crate::analysis::FieldMesh;
use crate::element::ElementKind::{self, *};

#[derive(Default)]
pub struct Section {
    /// The axes that run across and up.
    pub axes: [usize; 2],
    /// In 3D, the axis normal to the slice and the coordinate along it.
    pub slice: Option<(usize, f64)>,
    pub positions: Vec<[f64; 2]>,
    /// Each vertex lies between two points of the mesh, at this share of the way.
    vertices: Vec<(u32, u32, f64)>,
    triangles: Vec<[usize; 3]>,
}

/// The linear simplices that make up a cell.
#[rustfmt::skip]
fn simplices(kind: ElementKind) -> &'static [&'static [usize]] {
    match kind {
        Bar2 => &[&[0, 1]],
        Bar3 => &[&[0, 2], &[2, 1]],
        Tri3 => &[&[0, 1, 2]],
        Tri6 => &[&[0, 3, 5], &[3, 1, 4], &[5, 4, 2], &[3, 4, 5]],
        Quad4 => &[&[0, 1, 2], &[0, 2, 3]],
        Quad8 | Quad9 => &[&[0, 4, 7], &[1, 5, 4], &[2, 6, 5], &[3, 7, 6], &[4, 5, 6], &[4, 6, 7]],
        Tet4 => &[&[0, 1, 2, 3]],
        Tet10 => &[
            &[0, 4, 6, 7], &[1, 5, 4, 8], &[2, 6, 5, 9], &[3, 7, 8, 9],
            &[6, 8, 4, 5], &[6, 8, 5, 9], &[6, 8, 9, 7], &[6, 8, 7, 4],
        ],
        Hex8 | Hex20 => &[&[0, 1, 2, 6], &[0, 2, 3, 6], &[0, 3, 7, 6], &[0, 7, 4, 6], &[0, 4, 5, 6], &[0, 5, 1, 6]],
    }
}

/// The median, along an axis, of the centres of the cut cells; of all the cells if none is cut.
fn middle_level(mesh: &FieldMesh, axis: usize) -> f64 {
    let any_cut = mesh.volume_fraction.iter().any(|&fraction| fraction < 1.0);
    let mut rest = &mesh.connectivity[..];
    let centers = mesh
        .kinds
        .iter()
        .zip(&mesh.volume_fraction)
        .filter_map(|(kind, &fraction)| {
            let cell = rest.split_off(..kind.node_count())?;
            let center = || {
                cell.iter()
                    .map(|&point| mesh.points[point as usize][axis])
                    .sum::<f64>()
                    / cell.len() as f64
            };
            (fraction < 1.0 || !any_cut).then(center)
        });
    let mut levels: Vec<f64> = centers.collect();
    let middle = levels.len() / 2;
    *levels.select_nth_unstable_by(middle, f64::total_cmp).1
}

impl Section {
    /// In 3D, slices along `load` through the voids and cracks.
    pub fn new(mesh: &FieldMesh, load: &Point) -> Self {
        let points = || mesh.points.iter().map(|&point| Point::from(point));
        let far = Point::repeat(f64::INFINITY);
        let (min, max) = points().fold((far, -far), |(min, max), point| {
            (min.inf(&point), max.sup(&point))
        });
        let dim = mesh.kinds.first().map_or(2, |kind| kind.dim());
        let extent = max - min;
        if dim < 3 {
            return Self::of(mesh, 2, 0.0, extent.x / 24.0);
        }
        let cost = |axis: usize| {
            extent[axis]
                * (1.0 + 1e-3 * (2 - axis) as f64 + load[axis].abs() / load.amax().max(1e-300))
        };
        let normal = (0..3)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(2);
        Self::of(mesh, normal, middle_level(mesh, normal), 0.0)
    }

    fn of(mesh: &FieldMesh, normal: usize, level: f64, half_width: f64) -> Self {
        let mut section = Self {
            axes: [[1, 2], [0, 2], [0, 1]][normal],
            ..Self::default()
        };
        let height = |point: u32| mesh.points[point as usize][normal] - level;
        let mut rest = &mesh.connectivity[..];
        match mesh.kinds.first().map(|kind| kind.dim()) {
            Some(2) => (0..mesh.points.len() as u32)
                .for_each(|point| section.vertex(mesh, (point, point, 0.0), 0.0)),
            Some(3) => section.slice = Some((normal, level)),
            _ => {}
        }
        for kind in &mesh.kinds {
            let cell = rest.split_off(..kind.node_count()).unwrap_or_default();
            if kind.dim() == 3
                && cell
                    .iter()
                    .all(|&point| (height(point) > 0.0) == (height(cell[0]) > 0.0))
            {
                continue;
            }
            for simplex in simplices(*kind) {
                match **simplex {
                    [a, b] => {
                        let corners = [(a, -1.0), (a, 1.0), (b, -1.0), (b, 1.0)];
                        section.strip(
                            mesh,
                            corners.map(|(i, side)| ((cell[i], cell[i], 0.0), side * half_width)),
                        );
                    }
                    [a, b, c] => section.triangles.push([a, b, c].map(|i| cell[i] as usize)),
                    _ => {
                        let (above, below): (Vec<u32>, Vec<u32>) = simplex
                            .iter()
                            .map(|&i| cell[i])
                            .partition(|&p| height(p) > 0.0);
                        let edges = above
                            .iter()
                            .flat_map(|&a| below.iter().map(move |&b| (a, b)));
                        section.strip(
                            mesh,
                            edges.map(|(a, b)| ((a, b, height(a) / (height(a) - height(b))), 0.0)),
                        );
                    }
                }
            }
        }
        section
    }

    fn vertex(&mut self, mesh: &FieldMesh, (a, b, share): (u32, u32, f64), lift: f64) {
        let point =
            Point::from(mesh.points[a as usize]).lerp(&mesh.points[b as usize].into(), share);
        self.positions
            .push([point[self.axes[0]], point[self.axes[1]] + lift]);
        self.vertices.push((a, b, share));
    }

    /// Adds vertices, each of which makes a triangle with the two before it.
    fn strip(
        &mut self,
        mesh: &FieldMesh,
        vertices: impl IntoIterator<Item = ((u32, u32, f64), f64)>,
    ) {
        let first = self.vertices.len();
        for (vertex, lift) in vertices {
            self.vertex(mesh, vertex, lift);
        }
        self.triangles
            .extend((first + 2..self.vertices.len()).map(|last| [last - 2, last - 1, last]));
    }

    /// The point in space of a position in the section.
    pub fn point(&self, [across, up]: [f64; 2]) -> Point {
        let off = self
            .slice
            .map_or(Point::zeros(), |(axis, level)| Point::ith(axis, level));
        off + Point::ith(self.axes[0], across) + Point::ith(self.axes[1], up)
    }

    /// A field at the vertices, from its values at the mesh's points.
    pub fn values(&self, field: impl Fn(usize) -> f64) -> Vec<f64> {
        let between = |a: f64, b: u32, share: f64| {
            if share == 0.0 {
                a
            } else {
                a + share * (field(b as usize) - a)
            }
        };
        self.vertices
            .iter()
            .map(|&(a, b, share)| between(field(a as usize), b, share))
            .collect()
    }
}

/// Square pixels, row by row from the top, each tied to the triangle under its centre.
pub struct Raster {
    pub size: [usize; 2],
    /// The position of the lower left corner.
    pub origin: [f64; 2],
    pub pixel: f64,
    taps: Vec<Option<([u32; 3], [f32; 3])>>,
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
            .fold(1e-300, f64::max);
        let size =
            [0, 1].map(|k| (((far[k] - origin[k]) / pixel).round() as usize).clamp(1, most[k]));
        let mut raster = Self {
            size,
            origin,
            pixel,
            taps: vec![None; size[0] * size[1]],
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
        let span = |k: usize| {
            (a[k].min(b[k]).min(c[k]) + 0.49) as usize
                ..((a[k].max(b[k]).max(c[k]) + 0.51) as usize).min(self.size[k])
        };
        let columns = span(0);
        let scale = 1.0 / area(a, b, c);
        for row in span(1) {
            for column in columns.clone() {
                let p = [column as f64 + 0.5, row as f64 + 0.5];
                let weights =
                    [area(p, b, c), area(a, p, c), area(a, b, p)].map(|part| (part * scale) as f32);
                if weights
                    .iter()
                    .all(|weight| (-1e-5..=1.0001).contains(weight))
                {
                    self.taps[row * self.size[0] + column] = Some((vertices, weights));
                }
            }
        }
    }

    /// A field at each pixel, from its values at the vertices; NaN where there is no material.
    pub fn image(&self, values: &[f64]) -> Vec<f32> {
        let at = |(vertices, weights): &([u32; 3], [f32; 3])| {
            (0..3)
                .map(|i| values[vertices[i] as usize] as f32 * weights[i])
                .sum()
        };
        self.taps
            .iter()
            .map(|tap| tap.as_ref().map_or(f32::NAN, at))
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slice_passes_through_what_is_cut() {
        let cube = |z: f64| (0..8).map(move |node| (Hex8.node(node) + Point::z() * z).into());
        let points = [0.0, 1.0, 2.0].into_iter().flat_map(cube).collect();
        let kinds = vec![Hex8; 3];
        let connectivity = (0..24).collect();
        let mut mesh = FieldMesh {
            points,
            kinds,
            connectivity,
            volume_fraction: vec![1.0; 3],
        };
        assert_eq!(middle_level(&mesh, 2), 1.5);
        mesh.volume_fraction[0] = 0.5;
        assert_eq!(middle_level(&mesh, 2), 0.5);
    }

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
            let share = if kind.is_simplex() && kind.dim() > 1 {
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
