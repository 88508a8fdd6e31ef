//! A crack that has grown cuts a few cells again. Only their nodes are numbered anew, and each inherits from the
//! nodes that held its material before.

use std::collections::BTreeMap;

use super::branches::Branches;
use super::functions::Space;
use super::phantom::PhantomNodes;
use crate::cut::{Fill, Simplex};
use crate::geometry::{Bounds, CrackShape};
use crate::mesh::Nodes;
use crate::model::crack::tracing;
use crate::model::domain::body::{Body, PieceId};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Spec, Stiffness};
use crate::{Point, Result};

/// Cells within so many of the cut's snapping distances of a change are cut again. The cut moves points by two.
const TOUCHING: f64 = 4.0;

/// Nodes, each with a weight. The weights sum to 1.
pub type Blend = Vec<(usize, f64)>;

/// The real and the phantom nodes at one node of the mesh.
pub struct Family {
    /// Those before and after the cut, each with its share of the mass.
    pub before: Blend,
    pub after: Blend,
    /// For each of `after`, the nodes that its material belonged to.
    pub parents: Vec<Blend>,
}

/// What a cut has changed.
pub struct Recut {
    /// The cells that have new pieces or new nodes, in rising order.
    pub cells: Vec<usize>,
    /// The nodes that these used before or use now, in rising order.
    pub nodes: Vec<usize>,
    /// The nodes of the mesh whose pieces have changed, and the family at each.
    pub mesh_nodes: Vec<usize>,
    pub families: Vec<Family>,
}

/// A piece as it was.
struct Former {
    nodes: Nodes,
    mass: f64,
    simplices: Vec<Simplex>,
}

fn sorted(items: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut items: Vec<usize> = items.collect();
    items.sort_unstable();
    items.dedup();
    items
}

fn blend(masses: BTreeMap<usize, f64>) -> Blend {
    let total: f64 = masses.values().sum();
    let share = |(node, mass)| (node, mass / total);
    masses.into_iter().map(share).collect()
}

impl Space {
    /// The unknowns of an explicit run whose cracks end at their fronts, to be cut further as they grow.
    pub fn unstitched(spec: &Spec, body: Body) -> Result<Self> {
        Ok(Self {
            phantoms: PhantomNodes::new(&body, Ranks::ALONE),
            fronts: tracing::fronts(&body, spec)?,
            branches: Branches::default(),
            stitches: Vec::new(),
            stiffness: Stiffness::Proportional,
            body,
        })
    }

    /// Gives a crack a new shape, which differs from the last only within a box.
    pub fn recut(&mut self, crack: usize, shape: CrackShape, change: &Bounds) -> Result<Recut> {
        let body = &self.body;
        let change = change.grown(TOUCHING * body.cut.snap);
        let mut cut = body.mesh.cells_where(|bounds| bounds.meets(&change));
        cut.retain(|&cell| body.fill(cell) != Fill::Void);
        let mesh_nodes = sorted(cut.iter().flat_map(|&cell| body.mesh.nodes(cell)));
        let around = mesh_nodes.iter().map(|&node| body.mesh.cells_around(node));
        let cells = sorted(around.flatten());
        let former: BTreeMap<usize, Vec<Former>> = cells
            .iter()
            .map(|&cell| (cell, self.former(cell, cut.contains(&cell))))
            .collect();

        let body = &mut self.body;
        body.cut.recut(&body.mesh, crack, &shape, &cut)?;
        body.cracks[crack] = Some(shape);
        for &cell in &cut {
            self.phantoms.forget(cell, former[&cell].len());
        }
        self.phantoms.renumber(&self.body, &mesh_nodes, &cells);

        let pieces = cells.iter().flat_map(|&cell| self.body.pieces(cell));
        let now = pieces.flat_map(|piece| self.nodes_of(piece));
        let before = former.values().flatten();
        let before = before.flat_map(|piece| piece.nodes.iter().copied());
        let family = |&mesh_node: &usize| self.family(mesh_node, &former);
        Ok(Recut {
            nodes: sorted(now.chain(before)),
            families: mesh_nodes.iter().map(family).collect(),
            mesh_nodes,
            cells,
        })
    }

    /// A piece's mass for each of its nodes.
    fn mass_per_node(&self, piece: PieceId) -> f64 {
        let count = self.body.mesh.kind(piece.cell).node_count();
        self.body.density(piece) * self.body.volume(piece) / count as f64
    }

    /// The pieces of a cell. They keep their simplices only if they will have to be told apart by them.
    fn former(&self, cell: usize, will_be_cut: bool) -> Vec<Former> {
        let keeps_simplices = will_be_cut && self.body.pieces(cell).count() > 1;
        let former = |piece| Former {
            nodes: self.nodes_of(piece),
            mass: self.mass_per_node(piece),
            simplices: if keeps_simplices {
                self.body.simplices(piece).into_owned()
            } else {
                Vec::new()
            },
        };
        self.body.pieces(cell).map(former).collect()
    }

    /// The former pieces of its cell that a piece overlaps, each with its share of the piece.
    fn overlaps(&self, piece: PieceId, former: &[Former]) -> Blend {
        if former[0].simplices.is_empty() {
            return vec![(piece.index.min(former.len() - 1), 1.0)];
        }
        let cell_map = self.body.cell_map(piece.cell);
        let distance = |index: usize, x: &Point| {
            let to = |simplex| (cell_map.nearest(simplex, x).x - x).norm();
            let simplices = former[index].simplices.iter();
            simplices.map(to).fold(f64::INFINITY, f64::min)
        };
        let mut areas = BTreeMap::new();
        for simplex in self.body.simplices(piece).iter() {
            let center = cell_map.center(simplex);
            let distances = (0..former.len()).map(|index| (index, distance(index, &center.x)));
            if let Some((nearest, _)) = distances.min_by(|a, b| a.1.total_cmp(&b.1)) {
                *areas.entry(nearest).or_default() += center.weight.abs().max(f64::MIN_POSITIVE);
            }
        }
        blend(areas)
    }

    fn family(&self, mesh_node: usize, former: &BTreeMap<usize, Vec<Former>>) -> Family {
        let mut before = BTreeMap::new();
        let mut after = BTreeMap::new();
        let mut parents: BTreeMap<usize, BTreeMap<usize, f64>> = BTreeMap::new();
        for cell in self.body.mesh.cells_around(mesh_node) {
            let corners = self.body.mesh.nodes(cell);
            let Some(local) = corners.iter().position(|&other| other == mesh_node) else {
                continue;
            };
            let former = &former[&cell];
            for piece in former {
                *before.entry(piece.nodes[local]).or_default() += piece.mass;
            }
            for piece in self.body.pieces(cell) {
                let node = self.nodes_of(piece)[local];
                let mass = self.mass_per_node(piece);
                *after.entry(node).or_default() += mass;
                let parents = parents.entry(node).or_default();
                for (index, share) in self.overlaps(piece, former) {
                    *parents.entry(former[index].nodes[local]).or_default() += share * mass;
                }
            }
        }
        Family {
            before: blend(before),
            after: blend(after),
            parents: parents.into_values().map(blend).collect(),
        }
    }
}

impl Family {
    /// The values of the nodes after the cut. Their mean by mass stays as it was, and with it the momentum.
    pub fn inherit(&self, value: impl Fn(usize) -> Point) -> Vec<(usize, Point)> {
        let mean = |blend: &Blend| -> Point {
            let terms = blend.iter().map(|&(node, share)| value(node) * share);
            terms.sum()
        };
        let inherited: Vec<Point> = self.parents.iter().map(mean).collect();
        let heirs = || self.after.iter().zip(&inherited);
        let new_mean: Point = heirs().map(|((_, share), value)| value * *share).sum();
        let shift = mean(&self.before) - new_mean;
        heirs()
            .map(|(&(node, _), value)| (node, value + shift))
            .collect()
    }
}
