//! The mesh that shows the material's true shape, and the fields on it.

mod builder;
mod hull;
mod shown;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use self::builder::Builder;
pub use self::shown::Detail;
use self::shown::Identity;
use super::records::{Facts, FieldMesh, Frame};
use crate::Point;
use crate::material::von_mises;
use crate::model::{MaterialPoint, Recovery, Space};
use crate::util::subset::Subset;

/// A reference coordinate this near to 0 or 1 is on a face of its cell.
const ON_FACE: f64 = 1e-6;

/// The points of the mesh, and the recovery of fields there.
pub struct Fields {
    recovery: Recovery,
    pub points: Vec<Point>,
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
        let band = body.cut.band.len() as f64;
        let scale = band / sample.len().max(1) as f64;
        let whole = (facts.elements as f64 - band).max(0.0);
        let kind = body.mesh.kind(0);

        // A cut cell brings about half of its own nodes outside the material, which are not shown.
        let hidden =
            band / kind.cells_per_cube() as f64 * kind.order().pow(body.dim() as u32) as f64 / 2.0;
        let mut size = Self {
            points: (facts.nodes as f64 - hidden).max(0.0),
            cells: whole,
            connectivity: whole * kind.node_count() as f64,
        };
        for &cell in sample {
            let builder = Builder::of_cells(space, Detail::Compact, [cell].into_iter());
            for (identity, &point) in &builder.numbers {
                // A point on a face of a box is one of two cells, and one on an edge of four.
                let xi = builder.sites[point as usize].xi;
                let faces = xi.iter().filter(|xi| xi.min(1.0 - **xi) < ON_FACE).count();
                size.points += match identity {
                    Identity::Node { .. } => 0.0,
                    Identity::Within { .. } => scale,
                    Identity::Beside { .. } => scale / f64::from(1 << faces),
                };
            }
            size.cells += scale * builder.mesh.kinds.len() as f64;
            size.connectivity += scale * builder.mesh.connectivity.len() as f64;
        }
        size
    }
}

/// The mesh, and where each of its points lies in the material.
pub fn field_mesh(space: &Space, detail: Detail) -> (FieldMesh, Vec<MaterialPoint>) {
    let builder = Builder::of_cells(space, detail, space.body.cut.fills.filled());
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
    pub fn new(space: &Space, detail: Detail) -> (Self, FieldMesh) {
        let (mesh, sites) = field_mesh(space, detail);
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
            builder.add_cell(space, Detail::Compact, cell);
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

    /// Has it read fields that hold only some nodes, among which are all that carry material.
    pub fn restricted_to(mut self, nodes: &Subset) -> Self {
        let place = |node| nodes.place(node).expect("the node carries material");
        self.recovery.renumber(place);
        self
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
