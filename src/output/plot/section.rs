//! A flat view of the material, as triangles: the body in 2D, a strip in 1D, a slice in 3D.

use super::simplices::simplices;
use crate::Point;
use crate::analysis::FieldMesh;

/// Half the width of the strip that shows a bar, as a share of its length: one over this.
const BAR_SLENDERNESS: f64 = 24.0;

/// What makes z, and then y, the normal of the slice where the axes are otherwise alike.
const TIE_BREAK: f64 = 1e-3;

/// A point between two points of the mesh, at a share of the way.
#[derive(Clone, Copy)]
struct Vertex {
    from: u32,
    to: u32,
    share: f64,
}

impl Vertex {
    fn at(point: u32) -> Self {
        Self {
            from: point,
            to: point,
            share: 0.0,
        }
    }
}

#[derive(Default)]
pub struct Section {
    /// The axes that run across and up.
    pub axes: [usize; 2],
    /// In 3D, the axis normal to the slice and the coordinate along it.
    pub slice: Option<(usize, f64)>,
    pub positions: Vec<[f64; 2]>,
    vertices: Vec<Vertex>,
    pub triangles: Vec<[usize; 3]>,
}

/// The median, along an axis, of the centres of the cut cells; of all the cells if none is cut.
fn middle_level(mesh: &FieldMesh, axis: usize) -> f64 {
    let any_cut = mesh.volume_fraction.iter().any(|&fraction| fraction < 1.0);
    let mut rest = &mesh.connectivity[..];
    let mut levels = Vec::new();
    for (kind, &fraction) in mesh.kinds.iter().zip(&mesh.volume_fraction) {
        let cell = rest.split_off(..kind.node_count()).unwrap_or_default();
        if fraction < 1.0 || !any_cut {
            let coordinates = cell.iter().map(|&point| mesh.points[point as usize][axis]);
            levels.push(coordinates.sum::<f64>() / cell.len() as f64);
        }
    }
    let middle = levels.len() / 2;
    *levels.select_nth_unstable_by(middle, f64::total_cmp).1
}

impl Section {
    /// In 3D, slices along `load` through the voids and cracks.
    pub fn new(mesh: &FieldMesh, load: &Point) -> Self {
        let mut min = Point::repeat(f64::INFINITY);
        let mut max = -min;
        for &point in &mesh.points {
            min = min.inf(&point.into());
            max = max.sup(&point.into());
        }
        let dim = mesh.kinds.first().map_or(2, |kind| kind.dim());
        let extent = max - min;
        if dim < 3 {
            return Self::of(mesh, 2, 0.0, extent.x / BAR_SLENDERNESS);
        }

        // The normal is an axis along which the body is short and the load is small.
        let cost = |axis: usize| {
            let loaded = load[axis].abs() / load.amax().max(f64::MIN_POSITIVE);
            extent[axis] * (1.0 + TIE_BREAK * (2 - axis) as f64 + loaded)
        };
        let normal = (0..3)
            .min_by(|&a, &b| cost(a).total_cmp(&cost(b)))
            .unwrap_or(2);
        Self::of(mesh, normal, middle_level(mesh, normal), 0.0)
    }

    /// The same view of another mesh, in 2D or 3D.
    pub fn through(&self, mesh: &FieldMesh) -> Self {
        let (normal, level) = self.slice.unwrap_or((2, 0.0));
        Self::of(mesh, normal, level, 0.0)
    }

    fn of(mesh: &FieldMesh, normal: usize, level: f64, half_width: f64) -> Self {
        let mut section = Self {
            axes: [[1, 2], [0, 2], [0, 1]][normal],
            ..Self::default()
        };
        let height = |point: u32| mesh.points[point as usize][normal] - level;
        let mut rest = &mesh.connectivity[..];
        match mesh.kinds.first().map(|kind| kind.dim()) {
            Some(2) => {
                for point in 0..mesh.points.len() as u32 {
                    section.vertex(mesh, Vertex::at(point), 0.0);
                }
            }
            Some(3) => section.slice = Some((normal, level)),
            _ => {}
        }
        for kind in &mesh.kinds {
            let cell = rest.split_off(..kind.node_count()).unwrap_or_default();
            let is_above = |point: &u32| height(*point) > 0.0;
            if kind.dim() == 3
                && cell
                    .iter()
                    .all(|point| is_above(point) == is_above(&cell[0]))
            {
                continue;
            }
            for simplex in simplices(*kind) {
                match **simplex {
                    [a, b] => {
                        let corners = [(a, -1.0), (a, 1.0), (b, -1.0), (b, 1.0)];
                        let vertices =
                            corners.map(|(i, side)| (Vertex::at(cell[i]), side * half_width));
                        section.strip(mesh, vertices);
                    }
                    [a, b, c] => section.triangles.push([a, b, c].map(|i| cell[i] as usize)),
                    _ => {
                        // The slice crosses each edge of a tetrahedron that runs from above it to below.
                        let corners = simplex.iter().map(|&i| cell[i]);
                        let (above, below): (Vec<u32>, Vec<u32>) = corners.partition(is_above);
                        let mut crossings = Vec::new();
                        for &from in &above {
                            for &to in &below {
                                let share = height(from) / (height(from) - height(to));
                                crossings.push((Vertex { from, to, share }, 0.0));
                            }
                        }
                        section.strip(mesh, crossings);
                    }
                }
            }
        }
        section
    }

    /// Adds a vertex, drawn higher by `lift`.
    fn vertex(&mut self, mesh: &FieldMesh, vertex: Vertex, lift: f64) {
        let from = Point::from(mesh.points[vertex.from as usize]);
        let point = from.lerp(&mesh.points[vertex.to as usize].into(), vertex.share);
        self.positions
            .push([point[self.axes[0]], point[self.axes[1]] + lift]);
        self.vertices.push(vertex);
    }

    /// Adds vertices, each of which makes a triangle with the two before it.
    fn strip(&mut self, mesh: &FieldMesh, vertices: impl IntoIterator<Item = (Vertex, f64)>) {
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
        let value = |&Vertex { from, to, share }: &Vertex| {
            let start = field(from as usize);
            if share == 0.0 {
                start
            } else {
                start + share * (field(to as usize) - start)
            }
        };
        self.vertices.iter().map(value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::ElementKind::Hex8;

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
            skin: Vec::new(),
        };
        assert_eq!(middle_level(&mesh, 2), 1.5);
        mesh.volume_fraction[0] = 0.5;
        assert_eq!(middle_level(&mesh, 2), 0.5);
    }
}
