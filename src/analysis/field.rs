//! The mesh that shows the material's true shape, and the fields on it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::records::{Facts, FieldMesh, Frame};
use crate::Point;
use crate::cut::Fill;
use crate::element::ElementKind;
use crate::material::von_mises;
use crate::model::{MaterialPoint, PieceId, Recovery, Space};

/// What makes two points of cells one point of the mesh.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Node {
        node: usize,
        material: usize,
    },
    /// A position in a piece, in snapping distances, with a bit for the side of each crack.
    Within {
        piece: PieceId,
        position: [i64; 3],
        sides: u64,
    },
}

/// The points of the mesh, and the recovery of fields there.
pub struct Fields {
    recovery: Recovery,
    pub points: Vec<Point>,
}

#[derive(Default)]
struct Builder {
    mesh: FieldMesh,
    sites: Vec<MaterialPoint>,
    numbers: FxHashMap<Identity, u32>,
}

impl Builder {
    fn add_point(&mut self, identity: Identity, site: MaterialPoint) {
        let number = *self.numbers.entry(identity).or_insert_with(|| {
            self.sites.push(site);
            self.mesh.points.push(site.x.into());
            self.sites.len() as u32 - 1
        });
        self.mesh.connectivity.push(number);
    }

    fn add_cell(&mut self, space: &Space, cell: usize) {
        let body = &space.body;
        for piece in body
            .pieces(cell)
            .filter(|piece| !body.dropped.contains(piece))
        {
            match body.fill(cell) {
                Fill::Whole => self.add_whole(space, piece),
                _ => self.add_cut(space, piece),
            }
        }
    }

    fn add_whole(&mut self, space: &Space, piece: PieceId) {
        let element = space.body.mesh.element(piece.cell);
        let material = space.body.material_index(piece);
        for (local, node) in space.nodes_of(piece).into_iter().enumerate() {
            let site = MaterialPoint {
                piece,
                x: element.points()[local],
                xi: element.kind.node(local),
                inner: element.center(),
            };
            self.add_point(Identity::Node { node, material }, site);
        }
        self.mesh.kinds.push(element.kind);
        self.mesh.volume_fraction.push(1.0);
    }

    /// A cut piece is shown by its simplices.
    fn add_cut(&mut self, space: &Space, piece: PieceId) {
        let body = &space.body;
        let cell_map = body.cell_map(piece.cell);
        let mesh_points = cell_map.element.points();
        let nodes = space.nodes_of(piece);
        let material = body.material_index(piece);
        let linear = ElementKind::simplex(body.dim());
        let kind = if cell_map.element.kind.order() == 2 {
            linear.quadratic()
        } else {
            linear
        };
        for simplex in body.simplices(piece).iter() {
            let inner = cell_map.position(simplex, &simplex.inner());
            let sides = crack_sides(space, &inner);
            for at in simplex.nodes().take(kind.node_count()) {
                let point = cell_map.point(simplex, &at);
                let is_on_crack = simplex.is_on_crack(&at);
                let identity = match mesh_points
                    .iter()
                    .position(|x| (x - point.x).amax() <= body.cut.snap)
                {
                    Some(local) if !is_on_crack => Identity::Node {
                        node: nodes[local],
                        material,
                    },
                    _ => Identity::Within {
                        piece,
                        position: snapped(&(point.x - mesh_points[0]), body.cut.snap),
                        sides: if is_on_crack { sides } else { 0 },
                    },
                };
                self.add_point(
                    identity,
                    MaterialPoint {
                        piece,
                        x: point.x,
                        xi: point.xi,
                        inner,
                    },
                );
            }
            self.mesh.kinds.push(kind);
            self.mesh.volume_fraction.push(body.fraction(piece));
        }
    }
}

/// About how large the mesh of the fields is.
#[derive(Clone, Copy)]
pub struct FieldSize {
    pub points: f64,
    pub cells: f64,
    pub connectivity: f64,
}

impl FieldSize {
    /// From a sample of the cut cells.
    pub fn estimate(space: &Space, facts: &Facts, sample: &[usize]) -> Self {
        let body = &space.body;
        let mut builder = Builder::default();
        for piece in sample.iter().flat_map(|&cell| body.pieces(cell)) {
            builder.add_cut(space, piece);
        }
        let within = builder
            .numbers
            .keys()
            .filter(|identity| matches!(identity, Identity::Within { .. }));
        let band = body.cut.band.len();
        let scale = band as f64 / sample.len().max(1) as f64;
        let whole = facts.elements.saturating_sub(band) as f64;
        Self {
            points: facts.nodes as f64 + scale * within.count() as f64,
            cells: whole + scale * builder.mesh.kinds.len() as f64,
            connectivity: whole * body.mesh.kind(0).node_count() as f64
                + scale * builder.mesh.connectivity.len() as f64,
        }
    }
}

/// An offset in whole snapping distances.
fn snapped(offset: &Point, snap: f64) -> [i64; 3] {
    offset.map(|x| (x / snap).round() as i64).into()
}

/// A bit for the side of each crack that a point is on.
fn crack_sides(space: &Space, x: &Point) -> u64 {
    let sides = (0..space.body.cracks.len()).map(|crack| space.body.is_plus(crack, x));
    sides.fold(0, |bits, plus| bits.rotate_left(1) ^ u64::from(plus))
}

/// The mesh, and where each of its points lies in the material.
pub fn field_mesh(space: &Space) -> (FieldMesh, Vec<MaterialPoint>) {
    let mut builder = Builder::default();
    for cell in 0..space.body.mesh.cell_count() {
        builder.add_cell(space, cell);
    }
    (builder.mesh, builder.sites)
}

/// Where the cells and the points of a mesh come from.
pub struct Origins {
    /// The model's cell that each lies in.
    pub cells: Vec<usize>,
    points: FxHashMap<Identity, u32>,
}

impl Origins {
    /// The points that another mesh has too, by their numbers here and there.
    pub fn shared_with(&self, other: &Self) -> impl Iterator<Item = (u32, u32)> {
        let own = self.points.iter();
        own.filter_map(|(identity, &number)| Some((number, *other.points.get(identity)?)))
    }
}

impl Fields {
    pub fn new(space: &Space) -> (Self, FieldMesh) {
        let (mesh, sites) = field_mesh(space);
        (Self::at(space, &sites), mesh)
    }

    /// The same in some cells alone.
    pub fn of_cells(
        space: &Space,
        cells: impl Iterator<Item = usize>,
    ) -> (Self, FieldMesh, Origins) {
        let mut builder = Builder::default();
        let mut owners = Vec::new();
        for cell in cells {
            builder.add_cell(space, cell);
            owners.resize(builder.mesh.kinds.len(), cell);
        }
        let origins = Origins {
            cells: owners,
            points: builder.numbers,
        };
        (Self::at(space, &builder.sites), builder.mesh, origins)
    }

    fn at(space: &Space, sites: &[MaterialPoint]) -> Self {
        Self {
            recovery: Recovery::new(space, sites),
            points: sites.iter().map(|site| site.x).collect(),
        }
    }

    pub fn von_mises(&self, space: &Space, time: f64, displacement: &[Point]) -> Vec<f64> {
        self.recovery
            .stresses(space, time, |function| displacement[function])
            .iter()
            .map(von_mises)
            .collect()
    }

    /// An empty `velocity` stands for rest.
    pub fn frame(
        &self,
        space: &Space,
        time: f64,
        displacement: &[Point],
        velocity: &[Point],
    ) -> Frame {
        let values = |field: &[Point]| {
            let value = |site| {
                self.recovery
                    .value(site, |function| {
                        field.get(function).copied().unwrap_or_default()
                    })
                    .into()
            };
            (0..self.recovery.count())
                .into_par_iter()
                .with_min_len(4096)
                .map(value)
                .collect()
        };
        let stress = self
            .recovery
            .stresses(space, time, |function| displacement[function]);
        let von_mises = stress.iter().map(von_mises).collect();
        Frame {
            time,
            displacement: values(displacement),
            velocity: values(velocity),
            stress,
            von_mises,
            ..Frame::default()
        }
    }
}
