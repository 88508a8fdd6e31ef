//! The mesh that shows the material's true shape, and the fields on it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{FieldMesh, Frame};
use crate::Point;
use crate::cut::Fill;
use crate::element::ElementKind;
use crate::material::von_mises;
use crate::model::{MaterialPoint, PieceId, Recovery, Space};

/// What makes two points of cells one point of the mesh.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// A copy of a node, in one material.
    Node(usize, usize),
    /// A position in a piece, with a bit for the side of each crack.
    Within(PieceId, [u64; 3], u64),
}

/// Recovery at the points of the mesh.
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
            self.sites.len() as u32 - 1
        });
        self.mesh.connectivity.push(number);
    }

    fn add_piece(&mut self, space: &Space, piece: PieceId) {
        let body = &space.body;
        let element = space.body.mesh.element(piece.cell);
        let copies = body.nodes_of(piece);
        let material = body.material_index(piece.cell);
        if body.fill(piece.cell) == Fill::Whole {
            for (local, (&copy, &x)) in copies.iter().zip(element.points()).enumerate() {
                self.add_point(
                    Identity::Node(copy, material),
                    MaterialPoint {
                        piece,
                        x,
                        xi: element.kind.node(local),
                        inner: element.center(),
                    },
                );
            }
            self.mesh.kinds.push(element.kind);
            return self.mesh.volume_fraction.push(1.0);
        }
        let cell_map = body.cell_map(piece.cell);
        let linear = ElementKind::simplex(body.dim());
        let kind = if element.kind.order() == 2 {
            linear.quadratic()
        } else {
            linear
        };
        for simplex in body.simplices(piece).iter() {
            let inner = cell_map.position(simplex, &simplex.inner());
            let sides = (0..body.cracks.len()).fold(0_u64, |sides, crack| {
                sides.rotate_left(1) ^ u64::from(body.is_plus(crack, &inner))
            });
            for at in simplex.nodes().take(kind.node_count()) {
                let point = cell_map.point(simplex, &at);
                let on_crack = simplex.is_on_crack(&at);
                let node = element
                    .points()
                    .iter()
                    .position(|x| (x - point.x).amax() <= body.cut.snap)
                    .filter(|_| !on_crack);
                let position = (point.x - element.points()[0])
                    .map(|x| (x / body.cut.snap).round() as i64 as u64);
                let within =
                    Identity::Within(piece, position.into(), if on_crack { sides } else { 0 });
                self.add_point(
                    node.map_or(within, |local| Identity::Node(copies[local], material)),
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

impl Fields {
    pub fn new(space: &Space) -> (Self, FieldMesh) {
        let mut builder = Builder::default();
        for piece in space.body.all_pieces() {
            builder.add_piece(space, piece);
        }
        let Builder {
            mut mesh,
            sites,
            numbers,
        } = builder;
        drop(numbers);
        mesh.points = sites.iter().map(|site| site.x.into()).collect();
        (
            Self {
                recovery: Recovery::new(space, &sites),
                points: sites.iter().map(|site| site.x).collect(),
            },
            mesh,
        )
    }

    pub fn von_mises(&self, space: &Space, displacement: &[Point]) -> Vec<f64> {
        self.recovery
            .stresses(space, |function| displacement[function])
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
            .stresses(space, |function| displacement[function]);
        let von_mises = stress.iter().map(von_mises).collect();
        Frame {
            time,
            displacement: values(displacement),
            velocity: values(velocity),
            stress,
            von_mises,
            peak_von_mises: None,
        }
    }
}
