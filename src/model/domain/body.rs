//! The material of a model: the pieces of the mesh, what they are made of, and their boundaries.

use std::borrow::Cow;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

use super::temperature::Temperature;
use crate::cut::{
    Boundary, CellMap, Cut, Fill, Geometry, Patch, Piece, Simplex, cell_simplices, face_simplices,
    whole_volume,
};
use crate::geometry::{CrackShape, Shape};
use crate::material::{Material, ModelKind};
use crate::mesh::{Facet, Mesh, Topology, Unstructured};
use crate::parallel::ranks::Ranks;
use crate::scenario::{MeshSource, Spec};
use crate::util::runs::Runs;
use crate::{Point, Result};

/// A point within so many of the cut's snapping distances of a surface is on it. The cut itself moves points by two.
const ON_SURFACE: f64 = 4.0;

/// A point this far outside a reference cell is on its boundary: a hundred times the cut's snapping distance.
const ON_CELL: f64 = 1e-8;

/// A piece of a cell. A whole cell is its own only piece.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize,
)]
pub struct PieceId {
    pub cell: usize,
    pub index: usize,
}

impl PieceId {
    pub fn whole(cell: usize) -> Self {
        Self { cell, index: 0 }
    }
}

/// A patch of a piece's boundary, with that piece.
#[derive(Clone, Debug)]
pub struct PiecePatch {
    pub piece: PieceId,
    pub patch: Patch,
}

impl PiecePatch {
    pub fn is_lip(&self) -> bool {
        matches!(self.patch.boundary, Some(Boundary::Lip(..)))
    }
}

pub struct Body {
    pub kind: ModelKind,
    pub mesh: Topology,
    pub cut: Cut,
    pub materials: Vec<Material>,
    /// The material of each cell, where no inclusion cuts it; empty if there is only one material.
    pub(super) material_of: Runs<u16>,
    /// The shape of each crack that the mesh does not follow.
    pub cracks: Vec<Option<CrackShape>>,
    /// Their ends that are no tips, by crack and end.
    pub(in crate::model) dead_ends: FxHashSet<(usize, usize)>,
    /// The lips and the front nodes of the cracks that the mesh does follow.
    pub(in crate::model) lips: FxHashMap<Facet, Boundary>,
    pub(in crate::model) front_nodes: FxHashSet<usize>,
    /// The pieces of the loose specks that the analysis leaves out.
    pub dropped: FxHashSet<PieceId>,
    /// The body and the voids that cut the mesh.
    outline: Option<Shape>,
    voids: Vec<Shape>,
    /// The bonded inclusions, each with its material, in rising order of those.
    pub(super) inclusions: Vec<(u16, Shape)>,
    /// Whether it is for an explicit run, in which bonded pieces share their nodes.
    pub(in crate::model) is_explicit: bool,
    pub temperature: Option<Temperature>,
    /// The measure of every cell of a grid.
    grid_measure: Option<f64>,
}

fn inclusions(spec: &Spec) -> Vec<(u16, Shape)> {
    let materials = spec.materials.iter().zip(0..u16::MAX);
    materials
        .filter_map(|(material, index)| Some((index, material.shape.clone()?)))
        .collect()
}

impl Body {
    /// A mesh with the shapes that will cut it. It has no pieces yet.
    pub(in crate::model) fn uncut(spec: &Spec, mesh: Topology) -> Self {
        let shapes_cut = !matches!(spec.mesh.source, MeshSource::Conforming { .. });
        let voids = spec.voids.iter().filter(|_| shapes_cut);
        Self {
            kind: spec.model,
            cut: Cut::none(&mesh, spec.model),
            materials: Vec::new(),
            material_of: Runs::default(),
            cracks: Vec::new(),
            dead_ends: FxHashSet::default(),
            lips: FxHashMap::default(),
            front_nodes: FxHashSet::default(),
            dropped: FxHashSet::default(),
            outline: spec.body.clone().filter(|_| shapes_cut),
            voids: voids.map(|void| void.shape.clone()).collect(),
            inclusions: inclusions(spec),
            is_explicit: spec.analysis.is_explicit(),
            temperature: Temperature::new(spec),
            grid_measure: mesh.grid().map(|grid| grid.element(0).measure()),
            mesh,
        }
    }

    /// Cuts the mesh by the body, the voids and the cracks.
    pub(in crate::model) fn cut_mesh(&mut self, ranks: Ranks) -> Result<()> {
        let geometry = Geometry::new(self.outline.as_ref(), &self.voids, &self.cracks)
            .with_inclusions(&self.inclusions);
        self.cut.apply(&self.mesh, geometry, ranks)
    }

    /// Cuts the mesh again by longer cracks, whose fronts stay where they were.
    pub(in crate::model) fn cut_past_fronts(
        &mut self,
        longer: &[Option<CrackShape>],
        ranks: Ranks,
    ) -> Result<()> {
        let mut geometry = Geometry::new(self.outline.as_ref(), &self.voids, longer)
            .with_inclusions(&self.inclusions);
        geometry.fronts = self.cracks.clone();
        self.cut.apply(&self.mesh, geometry, ranks)
    }

    /// Frees a stored mesh and its cut, which leaves a body of no cells. A grid stays, since it stores nothing.
    pub fn release_stored_mesh(&mut self) {
        if self.mesh.grid().is_none() {
            self.mesh = Topology::new(Mesh::Unstructured(Unstructured::default()));
            self.cut = Cut::none(&self.mesh, self.kind);
            self.material_of = Runs::default();
        }
    }

    pub fn dim(&self) -> usize {
        self.kind.dim()
    }

    /// Whether an image gives its shape.
    pub fn is_scanned(&self) -> bool {
        self.outline
            .iter()
            .chain(&self.voids)
            .any(Shape::has_voxels)
    }

    pub fn fill(&self, cell: usize) -> Fill {
        self.cut.fills[cell]
    }

    pub fn pieces(&self, cell: usize) -> impl Iterator<Item = PieceId> + Clone + use<> {
        let count = match self.fill(cell) {
            Fill::Whole => 1,
            _ => self.cut.fractions(cell).len(),
        };
        (0..count).map(move |index| PieceId { cell, index })
    }

    pub fn all_pieces(&self) -> impl Iterator<Item = PieceId> + Clone {
        self.cut.fills.filled().flat_map(|cell| self.pieces(cell))
    }

    /// The pieces of the cut cells, in rising order.
    pub fn band_pieces(&self) -> impl Iterator<Item = PieceId> + Clone {
        self.cut.band.iter().flat_map(|&cell| self.pieces(cell))
    }

    /// The pieces of the cells that have a node of the mesh, in rising order.
    pub fn pieces_around(&self, mesh_node: usize) -> impl Iterator<Item = PieceId> {
        self.mesh
            .cells_around(mesh_node)
            .into_iter()
            .flat_map(|cell| self.pieces(cell))
    }

    /// The geometry of the pieces of a cut cell; none for a whole or a void one.
    pub fn cut_pieces(&self, cell: usize) -> &[Piece] {
        self.cut.pieces(&self.mesh, cell)
    }

    pub fn cut_piece(&self, piece: PieceId) -> Option<&Piece> {
        self.cut_pieces(piece.cell).get(piece.index)
    }

    /// The cut cells that a boundary of some kind passes through.
    pub fn cells_with(&self, test: impl Fn(Boundary) -> bool) -> impl Iterator<Item = usize> {
        let band = self.cut.band.iter().copied();
        band.filter(move |&cell| self.cut.boundaries(cell).iter().copied().any(&test))
    }

    pub fn cell_map(&self, cell: usize) -> CellMap {
        CellMap::new(self.mesh.element(cell))
    }

    /// The place of a piece's material in [`Self::materials`].
    pub fn material_index(&self, piece: PieceId) -> usize {
        if self.material_of.len() == 0 {
            return 0;
        }
        let of_cell = self.material_of[piece.cell];
        if self.inclusions.is_empty() {
            return of_cell.into();
        }
        // A later material replaces an earlier one.
        let phase = self.cut.phase(piece.cell, piece.index);
        phase.map_or(of_cell, |phase| phase.max(of_cell)).into()
    }

    /// The cut cells, and the first `count` of each run of other cells that are of one material; in rising order.
    pub fn first_cells_of_materials(&self, count: usize) -> Vec<usize> {
        let mut cells = Vec::new();
        for (alike, _) in self.material_of.runs(0..self.mesh.cell_count()) {
            for (run, fill) in self.cut.fills.runs(alike) {
                cells.extend(run.take(if fill == Fill::Cut { usize::MAX } else { count }));
            }
        }
        cells
    }

    pub fn material(&self, piece: PieceId) -> &Material {
        &self.materials[self.material_index(piece)]
    }

    /// ρ. The scenario has one wherever it is needed.
    pub fn density(&self, piece: PieceId) -> f64 {
        self.material(piece).density.unwrap_or(0.0)
    }

    /// ε, a piece's share of its cell's volume.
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

    /// Whether a node of the mesh belongs to any piece.
    pub fn carries(&self, mesh_node: usize) -> bool {
        let is_filled = |cell: usize| self.fill(cell) != Fill::Void;
        // On a grid, one cell that is quick to find mostly settles it.
        let first = self.mesh.grid().and_then(|grid| grid.cell_from(mesh_node));
        first.is_some_and(is_filled) || self.mesh.cells_around(mesh_node).into_iter().any(is_filled)
    }

    /// The simplices that fill a piece.
    pub fn simplices(&self, piece: PieceId) -> Cow<'_, [Simplex]> {
        if let Some(piece) = self.cut_piece(piece) {
            return piece.simplices.as_slice().into();
        }
        let nodes = self.mesh.nodes(piece.cell);
        let corners = cell_simplices(self.mesh.kind(piece.cell), &nodes);
        corners
            .iter()
            .map(|corners| self.simplex_between(piece.cell, &nodes, corners))
            .collect()
    }

    fn simplex_between(&self, cell: usize, nodes: &[usize], corners: &[usize]) -> Simplex {
        let is_on_front = |local: usize| self.front_nodes.contains(&nodes[local]);
        Simplex::between(self.mesh.kind(cell), corners, is_on_front)
    }

    /// The patches of a cut cell that pass a test.
    pub fn cut_patches(&self, cell: usize, test: impl Fn(&Patch) -> bool) -> Vec<PiecePatch> {
        let mut found = Vec::new();
        for (piece, geometry) in self.pieces(cell).zip(self.cut_pieces(cell)) {
            let patches = geometry.patches.iter().filter(|patch| test(patch)).cloned();
            found.extend(patches.map(|patch| PiecePatch { piece, patch }));
        }
        found
    }

    /// The material on a face of a cell.
    pub fn facet_patches(&self, facet: Facet) -> Vec<PiecePatch> {
        let Facet { cell, face } = facet;
        let lip = self.lips.get(&facet).copied();
        if self.fill(cell) != Fill::Whole {
            let mut found = self.cut_patches(cell, |patch| patch.face == Some(face));
            for PiecePatch { patch, .. } in &mut found {
                patch.boundary = patch.boundary.or(lip);
            }
            return found;
        }
        let nodes = self.mesh.nodes(cell);
        let inner = self.mesh.element(cell).center();
        let mut found = Vec::new();
        for corners in face_simplices(self.mesh.kind(cell), face, &nodes) {
            let simplex = self.simplex_between(cell, &nodes, &corners);
            let patch = Patch {
                simplex,
                face: Some(face),
                boundary: lip,
                inner,
            };
            found.push(PiecePatch {
                piece: PieceId::whole(cell),
                patch,
            });
        }
        found
    }

    /// The facets of the lips of meshed cracks that have a node of the mesh.
    pub fn lip_facets_at(&self, mesh_node: usize) -> impl Iterator<Item = Facet> {
        let cells = self.mesh.cells_around(mesh_node).into_iter();
        let facets = cells.flat_map(|cell| self.mesh.facets(cell));
        facets.filter(move |&facet| {
            self.lips.contains_key(&facet) && self.mesh.facet_nodes(facet).contains(&mesh_node)
        })
    }

    /// Whether a node of the mesh is on a lip of a meshed crack.
    pub fn is_on_lip(&self, mesh_node: usize) -> bool {
        !self.lips.is_empty() && self.lip_facets_at(mesh_node).next().is_some()
    }

    /// The lips of cracks in a cell.
    pub fn lips_in(&self, cell: usize) -> Vec<PiecePatch> {
        let mut lips = self.cut_patches(cell, |patch| {
            matches!(patch.boundary, Some(Boundary::Lip(..)))
        });
        for facet in self.mesh.facets(cell) {
            if self.lips.contains_key(&facet) {
                lips.extend(self.facet_patches(facet));
            }
        }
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
        let mut found = self.cut_patches(cell, |patch| {
            patch.boundary.is_some() && !is_open(patch.face)
        });
        found.extend(open.iter().flat_map(|&facet| self.facet_patches(facet)));
        found
    }

    /// The whole boundary of the material, but for the lips of cracks.
    pub fn boundary_patches(&self) -> Vec<PiecePatch> {
        self.cut
            .fills
            .par_filled()
            .filter(|&cell| self.may_have_boundary(cell))
            .flat_map_iter(|cell| self.boundary_patches_in(cell))
            .filter(|patch| !patch.is_lip())
            .collect()
    }

    /// False for the uncut cells inside a grid.
    pub fn may_have_boundary(&self, cell: usize) -> bool {
        let Some(grid) = self.mesh.grid() else {
            return true;
        };
        let (index, _) = grid.cell_index(cell);
        let is_on_rim = |axis: usize| index[axis] == 0 || index[axis] + 1 == grid.cells[axis];
        self.fill(cell) == Fill::Cut || (0..self.dim()).any(is_on_rim)
    }

    /// The cells that hold a point, on their boundary too.
    pub fn cells_at(&self, x: &Point) -> Vec<usize> {
        let mut cells = self
            .mesh
            .cells_where(|bounds| bounds.distance(x) <= ON_SURFACE * self.cut.snap);
        cells.retain(|&cell| {
            let xi = self.cell_map(cell).invert(x);
            xi.is_some_and(|xi| self.mesh.kind(cell).outside(&xi) <= ON_CELL)
        });
        cells
    }

    /// The size of the largest element at a point; `None` outside the mesh.
    pub fn size_at(&self, x: &Point) -> Option<f64> {
        let sizes = self
            .cells_at(x)
            .into_iter()
            .map(|cell| self.mesh.element(cell).size());
        sizes.reduce(f64::max)
    }

    /// The void that a point lies in, or the body that it lies outside, by more than `margin`.
    pub fn remover(&self, x: &Point, margin: f64) -> Option<Boundary> {
        let is_outside = |shape: &Shape| shape.value(x) > 0.0 && shape.distance(x).0 > margin;
        let is_inside = |shape: &Shape| shape.value(x) < 0.0 && shape.distance(x).0 < -margin;
        if self.outline.as_ref().is_some_and(is_outside) {
            return Some(Boundary::Outer);
        }
        self.voids.iter().position(is_inside).map(Boundary::Void)
    }

    /// Whether the true geometry has material at a point, or on its boundary.
    pub fn is_material(&self, x: &Point) -> bool {
        self.remover(x, ON_SURFACE * self.cut.snap).is_none() && !self.cells_at(x).is_empty()
    }

    /// Whether a point is on the `+` side of an unmeshed crack.
    pub fn is_plus(&self, crack: usize, x: &Point) -> bool {
        self.cracks[crack]
            .as_ref()
            .is_some_and(|shape| shape.levels(x).0 > 0.0)
    }
}
