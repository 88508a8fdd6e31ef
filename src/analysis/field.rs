//! The mesh that shows the material's true shape, and the fields on it.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{FieldMesh, Frame};
use crate::Point;
use crate::cut::Fill;
use crate::element::{ElementKind, von_mises};
use crate::model::{Gauges, PieceId, Site, Space};

/// What makes two points of cells one point of the mesh.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    /// A copy of a node, in one medium.
    Node(usize, usize),
    /// A position in a piece, with a bit for the side of each crack.
    Within(PieceId, [u64; 3], u64),
}

/// Gauges at the points of the mesh.
pub struct Fields {
    gauges: Gauges,
    pub points: Vec<Point>,
}

#[derive(Default)]
struct Builder {
    mesh: FieldMesh,
    sites: Vec<Site>,
    numbers: FxHashMap<Identity, u32>,
}

impl Builder {
    fn add_point(&mut self, identity: Identity, site: Site) {
        let number = *self.numbers.entry(identity).or_insert_with(|| {
            self.sites.push(site);
            self.sites.len() as u32 - 1
        });
        self.mesh.connectivity.push(number);
    }

    fn add_piece(&mut self, space: &Space, piece: PieceId) {
        let (body, element) = (&space.body, space.body.mesh.element(piece.cell));
        let (copies, medium) = (body.copies_of(piece), body.medium_index(piece.cell));
        if body.fill(piece.cell) == Fill::Whole {
            for (local, (&copy, &x)) in copies.iter().zip(element.points()).enumerate() {
                self.add_point(
                    Identity::Node(copy, medium),
                    Site { piece, x, xi: element.kind.node(local), inner: element.center() },
                );
            }
            self.mesh.kinds.push(element.kind);
            return self.mesh.volume_fraction.push(1.0);
        }
        let (sampler, linear) = (body.sampler(piece.cell), ElementKind::simplex(body.dim()));
        let kind = if element.kind.order() == 2 { linear.quadratic() } else { linear };
        for simplex in body.simplices(piece).iter() {
            let inner = sampler.position(simplex, &simplex.inner());
            let sides = (0..body.cracks.len())
                .fold(0_u64, |sides, crack| sides.rotate_left(1) ^ u64::from(body.is_plus(crack, &inner)));
            for at in simplex.nodes().take(kind.node_count()) {
                let (point, on_crack) = (sampler.point(simplex, &at), simplex.is_on_crack(&at));
                let node =
                    element.points().iter().position(|x| (x - point.x).amax() <= body.cut.snap).filter(|_| !on_crack);
                let position = (point.x - element.points()[0]).map(|x| (x / body.cut.snap).round() as i64 as u64);
                let within = Identity::Within(piece, position.into(), if on_crack { sides } else { 0 });
                self.add_point(
                    node.map_or(within, |local| Identity::Node(copies[local], medium)),
                    Site { piece, x: point.x, xi: point.xi, inner },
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
        space.body.all_pieces().for_each(|piece| builder.add_piece(space, piece));
        let Builder { mut mesh, sites, numbers } = builder;
        drop(numbers);
        mesh.points = sites.iter().map(|site| site.x.into()).collect();
        (Self { gauges: Gauges::new(space, &sites), points: sites.iter().map(|site| site.x).collect() }, mesh)
    }

    pub fn von_mises(&self, space: &Space, displacement: &[Point]) -> Vec<f64> {
        self.gauges.stresses(space, |function| displacement[function]).iter().map(von_mises).collect()
    }

    /// An empty `velocity` stands for rest.
    pub fn frame(&self, space: &Space, time: f64, displacement: &[Point], velocity: &[Point]) -> Frame {
        let values = |field: &[Point]| {
            let value =
                |site| self.gauges.value(site, |function| field.get(function).copied().unwrap_or_default()).into();
            (0..self.gauges.count()).into_par_iter().with_min_len(4096).map(value).collect()
        };
        let stress = self.gauges.stresses(space, |function| displacement[function]);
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
