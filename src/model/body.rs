//! The material of a model: the pieces of the mesh, what they are made of, and their boundaries.

use std::borrow::Cow;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::copies::Copies;
use super::{cracks, materials};
use crate::cut::{
    Boundary, CellMap, Cut, Fill, Geometry, Patch, Piece, QuadraturePoint, Simplex, cell_simplices,
    face_simplices, whole_volume,
};
use crate::geometry::{CrackShape, Shape};
use crate::material::{Elasticity, ModelKind};
use crate::mesh::{Facet, Nodes, Topology};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Lumping, MeshSource, Spec};
use crate::{Error, Point, Result};

/// A piece of a cell. A whole cell is its own only piece.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct PieceId {
    pub cell: usize,
    pub index: usize,
}

/// A simplex of the boundary of a piece.
#[derive(Clone, Debug)]
pub struct PiecePatch {
    pub piece: PieceId,
    pub patch: Patch,
}

#[derive(Clone, Copy, Debug)]
pub struct Material {
    pub elasticity: Elasticity,
    pub density: Option<f64>,
}

pub struct Body {
    pub kind: ModelKind,
    pub mesh: Topology,
    pub cut: Cut,
    pub materials: Vec<Material>,
    /// Each cell's material; empty if there is only one.
    pub(super) material_of: Vec<u16>,
    pub copies: Copies,
    /// The shape of each crack that the mesh does not follow.
    pub cracks: Vec<Option<CrackShape>>,
    /// The lips and the front nodes of the cracks that it does follow.
    pub(super) lips: FxHashMap<Facet, Boundary>,
    pub(super) front_nodes: FxHashSet<usize>,
    /// The body and the voids that cut the mesh.
    outline: Option<Shape>,
    voids: Vec<Shape>,
    /// The measure of every cell of a grid.
    grid_measure: Option<f64>,
}

impl Body {
    pub fn new(spec: &Spec, mesh: Topology, ranks: Ranks) -> Result<Self> {
        let follows = matches!(spec.mesh.source, MeshSource::Conforming { .. });
        let mut body = Self {
            kind: spec.model,
            cut: Cut::none(&mesh, spec.model),
            materials: Vec::new(),
            material_of: Vec::new(),
            copies: Copies::default(),
            cracks: Vec::new(),
            lips: FxHashMap::default(),
            front_nodes: FxHashSet::default(),
            outline: spec.body.clone().filter(|_| !follows),
            voids: spec
                .voids
                .iter()
                .filter(|_| !follows)
                .map(|void| void.shape.clone())
                .collect(),
            grid_measure: mesh.grid().map(|grid| grid.element(0).measure()),
            mesh,
        };
        cracks::place(&mut body, spec)?;
        body.cut
            .apply(&body.mesh, body.geometry(&body.cracks), ranks)?;
        if body.cut.fills.iter().all(|&fill| fill == Fill::Void) {
            let key = if spec.body.is_some() { "body" } else { "voids" };
            return Err(Error::at(
                key,
                "no material is left: no part of the mesh is inside the body and outside the voids",
            )
            .help("check the positions and the units of the shapes and the mesh"));
        }
        (body.materials, body.material_of) = materials::assign(&body, spec)?;
        body.copies = Copies::new(&body, ranks);
        Ok(body)
    }

    fn geometry(&self, cracks: &[Option<CrackShape>]) -> Geometry {
        Geometry::new(self.outline.as_ref(), &self.voids, cracks)
    }

    /// Cuts the mesh again by longer cracks, whose fronts stay where they were. Gives the copies that it had.
    pub(super) fn lengthen_cracks(
        &mut self,
        longer: &[Option<CrackShape>],
        ranks: Ranks,
    ) -> Result<Copies> {
        let mut geometry = self.geometry(longer);
        geometry.fronts = self.cracks.clone();
        self.cut.apply(&self.mesh, geometry, ranks)?;
        let copies = Copies::new(self, ranks);
        Ok(std::mem::replace(&mut self.copies, copies))
    }

    pub fn dim(&self) -> usize {
        self.kind.dim()
    }

    pub fn fill(&self, cell: usize) -> Fill {
        self.cut.fills[cell]
    }

    pub fn pieces(&self, cell: usize) -> impl Iterator<Item = PieceId> + Clone + use<> {
        let count = if self.fill(cell) == Fill::Whole {
            1
        } else {
            self.cut.fractions(cell).len()
        };
        (0..count).map(move |index| PieceId { cell, index })
    }

    /// The geometry of the pieces of a cut cell; none for a whole or a void one.
    pub fn cut_pieces(&self, cell: usize) -> &[Piece] {
        self.cut.pieces(&self.mesh, cell)
    }

    pub fn cut_piece(&self, piece: PieceId) -> Option<&Piece> {
        self.cut_pieces(piece.cell).get(piece.index)
    }

    /// The cut cells that have a boundary of some kind.
    pub fn cells_with(&self, test: impl Fn(Boundary) -> bool) -> impl Iterator<Item = usize> {
        self.cut.band.iter().copied().filter(move |&cell| {
            self.cut
                .boundaries(cell)
                .iter()
                .any(|&boundary| test(boundary))
        })
    }

    pub fn all_pieces(&self) -> impl Iterator<Item = PieceId> + Clone {
        (0..self.mesh.cell_count()).flat_map(|cell| self.pieces(cell))
    }

    pub fn cell_map(&self, cell: usize) -> CellMap {
        CellMap::new(self.mesh.element(cell))
    }

    pub fn material_index(&self, cell: usize) -> usize {
        self.material_of
            .get(cell)
            .map_or(0, |&material| material as usize)
    }

    pub fn material(&self, cell: usize) -> &Material {
        &self.materials[self.material_index(cell)]
    }

    /// The density of a cell. The scenario has one wherever it is needed.
    pub fn density(&self, cell: usize) -> f64 {
        self.material(cell).density.unwrap_or(0.0)
    }

    /// ε.
    pub fn fraction(&self, piece: PieceId) -> f64 {
        self.cut
            .fractions(piece.cell)
            .get(piece.index)
            .copied()
            .unwrap_or(1.0)
    }

    pub fn cell_volume(&self, cell: usize) -> f64 {
        match self.grid_measure {
            Some(measure) if self.kind != ModelKind::Axisymmetric => {
                measure * self.kind.section(&Point::zeros())
            }
            _ => whole_volume(&self.cell_map(cell), self.kind),
        }
    }

    pub fn volume(&self, piece: PieceId) -> f64 {
        self.fraction(piece) * self.cell_volume(piece.cell)
    }

    /// Whether a node belongs to any piece.
    pub fn carries(&self, node: usize) -> bool {
        let filled = |cell: &usize| self.fill(*cell) != Fill::Void;
        self.mesh
            .grid()
            .and_then(|grid| grid.cell_from(node))
            .is_some_and(|cell| filled(&cell))
            || self.mesh.cells_around(node).iter().any(filled)
    }

    /// The copy that a piece uses of each of its cell's nodes.
    pub fn nodes_of(&self, piece: PieceId) -> Nodes {
        self.copies
            .of(piece)
            .cloned()
            .unwrap_or_else(|| self.mesh.nodes(piece.cell))
    }

    /// The mass of each node of a piece. Equal shares, m = ρ ε V / n, are proportional to ε like the stiffness, so ε
    /// cancels from the time step. Row sums are ∫ ρ N over the piece.
    pub fn masses(&self, piece: PieceId, lumping: Lumping) -> SmallVec<[f64; 8]> {
        match (lumping == Lumping::RowSum)
            .then(|| self.cut_piece(piece))
            .flatten()
        {
            Some(cut) => {
                let cell_map = self.cell_map(piece.cell);
                let mut rule = Vec::new();
                for simplex in cut.simplices.iter() {
                    cell_map.rule(simplex, 3, &mut rule);
                }
                self.row_sums(piece.cell, &rule)
            }
            _ => self
                .cell_masses(piece.cell, lumping)
                .iter()
                .map(|mass| mass * self.fraction(piece))
                .collect(),
        }
    }

    /// The same for a cell with nothing cut.
    pub fn cell_masses(&self, cell: usize, lumping: Lumping) -> SmallVec<[f64; 8]> {
        let count = self.mesh.kind(cell).node_count();
        let mut rule = Vec::new();
        if lumping == Lumping::Equal {
            return smallvec![self.density(cell) * self.cell_volume(cell) / count as f64; count];
        }
        self.cell_map(cell).cell_rule(2, &mut rule);
        self.row_sums(cell, &rule)
    }

    fn row_sums(&self, cell: usize, rule: &[QuadraturePoint]) -> SmallVec<[f64; 8]> {
        let kind = self.mesh.kind(cell);
        let density = self.density(cell);
        let share = |point: &QuadraturePoint, node: usize| {
            point.weight * self.kind.section(&point.x) * kind.shapes(&point.xi).values[node]
        };
        // A curved facet may reach past the cell, where N is negative.
        (0..kind.node_count())
            .map(|node| {
                density
                    * rule
                        .iter()
                        .map(|point| share(point, node))
                        .sum::<f64>()
                        .abs()
            })
            .collect()
    }

    /// The pieces that use a copy of a node, each with the node's place in it.
    pub fn pieces_at(&self, copy: usize) -> impl Iterator<Item = (PieceId, usize)> {
        let pieces = self
            .mesh
            .cells_around(self.copies.node(copy))
            .into_iter()
            .flat_map(|cell| self.pieces(cell));
        pieces.filter_map(move |piece| {
            Some((
                piece,
                self.nodes_of(piece)
                    .iter()
                    .position(|&other| other == copy)?,
            ))
        })
    }

    /// The copies that share a piece with a copy, itself included, in rising order.
    pub fn neighbours(&self, copy: usize) -> Vec<u32> {
        let mut others: Vec<u32> = self
            .pieces_at(copy)
            .flat_map(|(piece, _)| self.nodes_of(piece))
            .map(|other| other as u32)
            .collect();
        others.sort_unstable();
        others.dedup();
        others
    }

    /// The simplices that fill a piece.
    pub fn simplices(&self, piece: PieceId) -> Cow<'_, [Simplex]> {
        if let Some(piece) = self.cut_piece(piece) {
            return piece.simplices.as_slice().into();
        }
        let kind = self.mesh.kind(piece.cell);
        let nodes = self.mesh.nodes(piece.cell);
        let simplex = |corners: &Vec<usize>| {
            Simplex::between(kind, corners, |node| {
                self.front_nodes.contains(&nodes[node])
            })
        };
        cell_simplices(kind, &nodes).iter().map(simplex).collect()
    }

    /// The borders of a cut cell that pass a test.
    pub fn cut_patches(&self, cell: usize, test: impl Fn(&Patch) -> bool) -> Vec<PiecePatch> {
        let patches = self
            .pieces(cell)
            .zip(self.cut_pieces(cell))
            .flat_map(|(id, piece)| piece.patches.iter().map(move |p| (id, p)));
        patches
            .filter(|(_, patch)| test(patch))
            .map(|(piece, patch)| PiecePatch {
                piece,
                patch: patch.clone(),
            })
            .collect()
    }

    /// The material on a face of a cell.
    pub fn facet_patches(&self, facet: Facet) -> Vec<PiecePatch> {
        let Facet { cell, face } = facet;
        let boundary = self.lips.get(&facet).copied();
        if self.fill(cell) != Fill::Whole {
            let mut borders = self.cut_patches(cell, |patch| patch.face == Some(face));
            for border in borders.iter_mut() {
                border.patch.boundary = border.patch.boundary.or(boundary);
            }
            return borders;
        }
        let kind = self.mesh.kind(cell);
        let nodes = self.mesh.nodes(cell);
        let inner = self.mesh.element(cell).center();
        let border = |corners: &Vec<usize>| {
            let simplex = Simplex::between(kind, corners, |node| {
                self.front_nodes.contains(&nodes[node])
            });
            PiecePatch {
                piece: PieceId { cell, index: 0 },
                patch: Patch {
                    simplex,
                    face: Some(face),
                    boundary,
                    inner,
                },
            }
        };
        face_simplices(kind, face, &nodes)
            .iter()
            .map(border)
            .collect()
    }

    /// Whether a node is on a lip of a meshed crack.
    pub fn is_on_lip(&self, node: usize) -> bool {
        let has_node = |facet: Facet| {
            self.lips.contains_key(&facet) && self.mesh.facet_nodes(facet).contains(&node)
        };
        !self.lips.is_empty()
            && self
                .mesh
                .cells_around(node)
                .into_iter()
                .any(|cell| self.mesh.facets(cell).any(has_node))
    }

    /// The lips of cracks in a cell.
    pub fn lips_in(&self, cell: usize) -> Vec<PiecePatch> {
        let mut lips = self.cut_patches(cell, |patch| {
            matches!(patch.boundary, Some(Boundary::Lip(..)))
        });
        lips.extend(
            self.mesh
                .facets(cell)
                .filter(|facet| self.lips.contains_key(facet))
                .flat_map(|facet| self.facet_patches(facet)),
        );
        lips
    }

    /// Where the material ends in a cell: on the mesh's boundary, the body's surface, voids and cracks.
    pub fn boundary_patches_in(&self, cell: usize) -> Vec<PiecePatch> {
        let open: Vec<Facet> = self
            .mesh
            .facets(cell)
            .filter(|&facet| self.mesh.across(facet).is_none())
            .collect();
        let is_open = |face| open.iter().any(|facet| Some(facet.face) == face);
        let mut borders = self.cut_patches(cell, |patch| {
            patch.boundary.is_some() && !is_open(patch.face)
        });
        borders.extend(open.iter().flat_map(|&facet| self.facet_patches(facet)));
        borders
    }

    /// The whole boundary of the material, but for the lips of cracks.
    pub fn boundary_patches(&self) -> Vec<PiecePatch> {
        let on_rim = |cell: usize| {
            self.mesh.grid().is_none_or(|grid| {
                (0..self.dim())
                    .any(|axis| [0, grid.cells[axis] - 1].contains(&grid.cell_index(cell).0[axis]))
            })
        };
        let cells = (0..self.mesh.cell_count())
            .into_par_iter()
            .filter(|&cell| self.fill(cell) == Fill::Cut || on_rim(cell));
        cells
            .flat_map_iter(|cell| self.boundary_patches_in(cell))
            .filter(|border| !matches!(border.patch.boundary, Some(Boundary::Lip(..))))
            .collect()
    }

    /// The cells that hold a point, on their boundary too.
    pub fn cells_at(&self, x: &Point) -> Vec<usize> {
        let mut cells = self
            .mesh
            .cells_where(|bounds| bounds.distance(x) <= 4.0 * self.cut.snap);
        cells.retain(|&cell| {
            self.cell_map(cell)
                .invert(x)
                .is_some_and(|xi| self.mesh.kind(cell).outside(&xi) <= 1e-8)
        });
        cells
    }

    /// The void that a point lies in, or the body that it lies outside, by more than `margin`.
    pub fn remover(&self, x: &Point, margin: f64) -> Option<Boundary> {
        let beyond = |shape: &Shape, sign: f64| {
            sign * shape.value(x) > 0.0 && sign * shape.distance(x).0 > margin
        };
        let void = self
            .voids
            .iter()
            .position(|void| beyond(void, -1.0))
            .map(Boundary::Void);
        self.outline
            .as_ref()
            .filter(|outline| beyond(outline, 1.0))
            .map(|_| Boundary::Outer)
            .or(void)
    }

    /// Whether the true geometry has material at a point, or on its boundary.
    pub fn is_material(&self, x: &Point) -> bool {
        self.remover(x, 4.0 * self.cut.snap).is_none() && !self.cells_at(x).is_empty()
    }

    /// Whether a point is on the `+` side of an unmeshed crack.
    pub fn is_plus(&self, crack: usize, x: &Point) -> bool {
        self.cracks[crack]
            .as_ref()
            .is_some_and(|shape| shape.levels(x).0 > 0.0)
    }
}
