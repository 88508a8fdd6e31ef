//! The stiffness, the masses and the highest frequency of cells with nothing cut.

use std::borrow::Cow;
use std::sync::OnceLock;

use nalgebra::DMatrix;
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use crate::cut::Fill;
use crate::element::{Element, EnhancedElement, Masses, highest_frequency};
use crate::material::{Elasticity, Material, ModelKind};
use crate::model::{Body, PieceId, Space};
use crate::scenario::{Lumping, Stiffness};

/// The cells that one task searches for the highest frequency.
const BATCH: usize = 4096;

pub struct WholeCells {
    is_enhanced: bool,
    lumping: Option<Lumping>,
    /// On a grid whose boxes are all alike, K for each material and each cell of a box.
    shared: Vec<Vec<DMatrix<f64>>>,
    /// Those less the stiffness of their mean strain, once a fitted piece has asked.
    shared_beyond_mean: OnceLock<Vec<Vec<DMatrix<f64>>>>,
    /// On such a grid of quadratic cells, the masses of each cell of a box, for a unit density.
    shared_masses: Vec<Masses>,
}

impl WholeCells {
    pub fn new(space: &Space, lumping: Option<Lumping>) -> Self {
        let body = &space.body;
        let is_enhanced = space.stiffness == Stiffness::Enhanced;
        let mut cells = Self {
            is_enhanced,
            lumping,
            shared: Vec::new(),
            shared_beyond_mean: OnceLock::new(),
            shared_masses: Vec::new(),
        };
        if let Some(grid) = body.mesh.grid()
            && body.kind != ModelKind::Axisymmetric
        {
            let elements: Vec<Element> = (0..grid.pattern().len())
                .map(|cell| grid.element(cell))
                .collect();
            for material in &body.materials {
                let matrices = elements
                    .iter()
                    .map(|element| cells.form(element, body.kind, &material.elasticity()));
                cells.shared.push(matrices.collect());
            }
            if grid.kind.order() == 2 {
                cells.shared_masses = elements
                    .iter()
                    .map(|element| element.scaled_diagonal_masses(body.kind, 1.0))
                    .collect();
            }
        }
        cells
    }

    fn form(&self, element: &Element, model: ModelKind, elasticity: &Elasticity) -> DMatrix<f64> {
        if self.is_enhanced && element.kind.can_be_enhanced() {
            let rule = element.volume_rule(model, element.stiffness_points(model));
            return EnhancedElement::new(element, model, elasticity, &rule).stiffness;
        }
        element.stiffness(model, elasticity)
    }

    /// K of a piece's cell, filled with the piece's material.
    pub fn stiffness(&self, body: &Body, piece: PieceId) -> Cow<'_, DMatrix<f64>> {
        if let Some(cells) = self.shared.get(body.material_index(piece)) {
            return Cow::Borrowed(&cells[piece.cell % cells.len()]);
        }
        Cow::Owned(self.form(
            &body.mesh.element(piece.cell),
            body.kind,
            &body.material(piece).elasticity(),
        ))
    }

    /// That K less the part that the cell's mean strain gives.
    pub fn stiffness_beyond_mean(&self, body: &Body, piece: PieceId) -> Cow<'_, DMatrix<f64>> {
        let of_mean = |cell: usize, material: &Material| {
            body.mesh
                .element(cell)
                .mean_strain_stiffness(body.kind, &material.elasticity())
        };
        let of_material = |(cells, material): (&Vec<DMatrix<f64>>, &Material)| {
            let numbered = cells.iter().enumerate();
            numbered
                .map(|(cell, stiffness)| stiffness - of_mean(cell, material))
                .collect()
        };
        let shared = self.shared_beyond_mean.get_or_init(|| {
            self.shared
                .iter()
                .zip(&body.materials)
                .map(of_material)
                .collect()
        });
        match shared.get(body.material_index(piece)) {
            Some(cells) => Cow::Borrowed(&cells[piece.cell % cells.len()]),
            None => Cow::Owned(
                &*self.stiffness(body, piece) - of_mean(piece.cell, body.material(piece)),
            ),
        }
    }

    /// The masses of that cell: equal shares ρ V / n if it is linear, and the scaled diagonal if it is quadratic.
    pub fn masses(&self, body: &Body, piece: PieceId) -> Masses {
        let density = body.density(piece);
        let kind = body.mesh.kind(piece.cell);
        if !self.shared_masses.is_empty() {
            let unit = &self.shared_masses[piece.cell % self.shared_masses.len()];
            return unit.iter().map(|mass| density * mass).collect();
        }
        if kind.order() == 2 {
            return body
                .mesh
                .element(piece.cell)
                .scaled_diagonal_masses(body.kind, density);
        }
        if self.lumping == Some(Lumping::RowSum) {
            let element = body.mesh.element(piece.cell);
            return element.row_sums(&element.volume_rule(body.kind, 2), density);
        }
        let nodes = kind.node_count();
        Masses::from_elem(density * body.cell_volume(piece.cell) / nodes as f64, nodes)
    }

    /// The greatest ω² of any cell.
    pub fn highest_frequency(&self, body: &Body) -> f64 {
        self.highest_of(body, &self.distinct_cells(body))
    }

    /// The same over the cells that hold material, if those are fewer and not all alike.
    pub fn highest_filled_frequency(&self, body: &Body) -> Option<f64> {
        if !self.shared.is_empty() || !body.cut.fills.contains(&Fill::Void) {
            return None;
        }
        let filled: Vec<usize> = (0..body.mesh.cell_count())
            .filter(|&cell| body.fill(cell) != Fill::Void)
            .collect();
        Some(self.highest_of(body, &filled))
    }

    fn highest_of(&self, body: &Body, cells: &[usize]) -> f64 {
        highest(cells, |so_far, cell| {
            let raise = |so_far, piece| {
                highest_frequency(
                    so_far,
                    &self.stiffness(body, piece),
                    &self.masses(body, piece),
                )
            };
            materials_in(body, cell).fold(so_far, raise)
        })
    }

    /// One cell of each shape and material.
    fn distinct_cells(&self, body: &Body) -> Vec<usize> {
        let all = 0..body.mesh.cell_count();
        let Some(shapes) = self.shared.first().map(Vec::len) else {
            return all.collect();
        };
        if body.materials.len() == 1 {
            return (0..shapes).collect();
        }
        let mut seen = FxHashSet::default();
        let is_new = |&cell: &usize| {
            let kinds =
                materials_in(body, cell).map(|piece| (cell % shapes, body.material_index(piece)));
            kinds.filter(|&kind| seen.insert(kind)).count() > 0
        };
        body.first_cells_of_materials(shapes)
            .into_iter()
            .filter(is_new)
            .collect()
    }
}

/// A piece of each of a cell's materials, even if it is void.
fn materials_in(body: &Body, cell: usize) -> impl Iterator<Item = PieceId> {
    let others = body
        .pieces(cell)
        .skip(1)
        .filter(move |_| body.is_mixed(cell));
    std::iter::once(PieceId::whole(cell)).chain(others)
}

/// The greatest ω² over some cells. `raise` gives the greater of the one so far and a cell's own.
pub fn highest(cells: &[usize], raise: impl Fn(f64, usize) -> f64 + Sync) -> f64 {
    let of_batch = |batch: &[usize]| batch.iter().copied().fold(0.0, &raise);
    cells
        .par_chunks(BATCH)
        .map(of_batch)
        .reduce(|| 0.0, f64::max)
}
