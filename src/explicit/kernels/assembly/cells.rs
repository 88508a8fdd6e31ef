//! The operator of a layer of listed bricks.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use nalgebra::DMatrix;

use super::equations::Equations;
use crate::cut::Fill;
use crate::explicit::kernels::cells::batches::{Batch, Form};
use crate::explicit::kernels::cells::legendre::{degree, pitch, polynomials};
use crate::explicit::kernels::cells::moments::{self, Couplings, Hooke};
use crate::explicit::kernels::cells::strains::{TRIPLES, amplitude_of};
use crate::explicit::kernels::cells::whole::{WholeCells, WholeStiffness};
use crate::explicit::kernels::cells::{Pieces, dense::triangle};
use crate::explicit::kernels::four::{BATCH, Stored};
use crate::explicit::storage::layout::List;
use crate::mesh::Grid;
use crate::model::PieceId;
use crate::scenario::Stiffness;

/// The pieces that can share a batch.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Kind {
    Strains,
    /// With the material.
    Moments(usize),
    Held,
}

/// A piece's nodes, and the numbers that its form stores.
type Lane<const N: usize> = ([u32; N], Vec<f64>);

pub struct CellAssembly<'a, const N: usize> {
    equations: Equations<'a>,
    list: &'a List,
    /// The size of a cell.
    size: [f64; 3],
    /// The place of each of the element's nodes, x fastest.
    order: Vec<usize>,
    /// The displacements of the element's nodes that a unit of each amplitude gives.
    modes: DMatrix<f64>,
    /// By material.
    whole: Vec<OnceLock<Arc<WholeStiffness<N>>>>,
}

impl<'a, const N: usize> CellAssembly<'a, N> {
    pub fn new(equations: Equations<'a>, list: &'a List, grid: &Grid) -> Self {
        let offsets = &grid.pattern()[0];
        let value = |node: usize, mode: usize| -> f64 {
            let along = |axis: usize| {
                let t = 2.0 * offsets[node][axis] as f64 / grid.kind.order() as f64 - 1.0;
                polynomials(N, t)[degree(N, mode, axis)]
            };
            (0..3).map(along).product()
        };
        let place = |offset: &[usize; 3]| (0..3).map(|axis| offset[axis] * pitch(N, axis)).sum();
        Self {
            equations,
            list,
            size: [0, 1, 2].map(|axis| (grid.max[axis] - grid.min[axis]) / grid.cells[axis] as f64),
            order: offsets.iter().map(place).collect(),
            modes: DMatrix::from_fn(N, N, value).kronecker(&DMatrix::identity(3, 3)),
            whole: vec![OnceLock::new(); equations.space.body.materials.len()],
        }
    }

    fn in_modes(&self, stiffness: &DMatrix<f64>) -> DMatrix<f64> {
        self.modes.transpose() * (stiffness * &self.modes)
    }

    /// A piece's nodes in the element's order, by their numbers from a layer's first; `None` for those before.
    fn numbers(&self, layer: usize, piece: PieceId) -> impl Iterator<Item = Option<usize>> {
        let layout = self.equations.layout;
        let first = layout.starts[layer] / layout.pitch();
        let nodes = self.equations.space.nodes_of(piece).into_iter();
        nodes.map(move |node| self.list.place(node)?.checked_sub(first))
    }

    /// The mass of each node of a layer.
    pub fn masses(&self, layer: usize) -> Vec<f64> {
        let Equations {
            space,
            system,
            layout,
            ..
        } = self.equations;
        let mut masses =
            vec![0.0; (layout.starts[layer + 1] - layout.starts[layer]) / layout.pitch()];
        for &piece in (layer.saturating_sub(1)..=layer).flat_map(|layer| &self.list.pieces[layer]) {
            for (number, mass) in self
                .numbers(layer, piece)
                .zip(system.elements.masses(space, piece))
            {
                if let Some(sum) = number.and_then(|number| masses.get_mut(number)) {
                    *sum += mass;
                }
            }
        }
        masses
    }

    pub fn pieces(&self, layer: usize) -> Pieces<N> {
        let body = &self.equations.space.body;
        let mut whole = BTreeMap::new();
        let mut cut = BTreeMap::<Kind, Vec<Lane<N>>>::new();
        for &piece in &self.list.pieces[layer] {
            let mut nodes = [0; N];
            for (number, &place) in self.numbers(layer, piece).zip(&self.order) {
                nodes[place] = number.expect("a piece begins in its layer") as u32;
            }
            match self.kind(piece) {
                Some(kind) => cut
                    .entry(kind)
                    .or_default()
                    .push((nodes, self.stored(kind, piece))),
                None => {
                    let cells = whole
                        .entry(body.material_index(piece))
                        .or_insert_with(|| self.whole_cells(piece));
                    cells.cells.push((nodes, body.fraction(piece)));
                }
            }
        }
        let mut batches = Vec::new();
        for (kind, mut lanes) in cut {
            if let Kind::Moments(_) = kind {
                lanes.sort_by_cached_key(|(_, numbers)| moments::pattern(numbers));
            }
            batches.extend(lanes.chunks(BATCH).map(|lanes| self.batch(kind, lanes)));
        }
        let mut whole: Vec<WholeCells<N>> = whole.into_values().collect();
        whole
            .iter_mut()
            .for_each(|whole| whole.cells.shrink_to_fit());
        Pieces { whole, batches }
    }

    /// `None` if its stiffness is ε times that of a whole cell.
    fn kind(&self, piece: PieceId) -> Option<Kind> {
        let Equations { space, system, .. } = self.equations;
        if system.supports.matrices.contains_key(&piece) {
            Some(Kind::Held)
        } else if space.stiffness == Stiffness::Proportional
            || space.body.fill(piece.cell) == Fill::Whole
        {
            None
        } else if N == 8 {
            Some(Kind::Strains)
        } else {
            Some(Kind::Moments(space.body.material_index(piece)))
        }
    }

    fn whole_cells(&self, piece: PieceId) -> WholeCells<N> {
        let Equations { space, system, .. } = self.equations;
        let stiffness = self.whole[space.body.material_index(piece)].get_or_init(|| {
            let matrix = self.in_modes(&system.elements.stiffness(space, piece).matrix);
            Arc::new(WholeStiffness::new(|i, j| matrix[(i, j)]))
        });
        WholeCells {
            stiffness: stiffness.clone(),
            cells: Vec::new(),
        }
    }

    fn stored(&self, kind: Kind, piece: PieceId) -> Vec<f64> {
        let Equations { space, system, .. } = self.equations;
        if let (Kind::Moments(_), Some(fitted)) = (kind, &system.elements.fitted) {
            let fitted = fitted.piece(piece);
            let stabilised = fitted.stabilisation * space.body.cell_volume(piece.cell);
            return fitted.with_rule(space, piece, |rule| moments::of_piece(rule, stabilised));
        }
        let stiffness = system.stiffness(space, piece);
        if kind == Kind::Held {
            let mut locals = [0; N];
            for (local, &place) in self.order.iter().enumerate() {
                locals[place] = local;
            }
            let unknown = |place: usize| 3 * locals[place / 3] + place % 3;
            let entry = |(i, j)| stiffness.factor * stiffness.matrix[(unknown(i), unknown(j))];
            return triangle(N).map(entry).collect();
        }
        let matrix = self.in_modes(&stiffness.matrix) * stiffness.factor;
        triangle(TRIPLES)
            .map(|(i, j)| matrix[(amplitude_of(i), amplitude_of(j))])
            .collect()
    }

    fn batch(&self, kind: Kind, lanes: &[Lane<N>]) -> Batch<N> {
        let mut nodes = lanes[0].0.map(|node| [node; BATCH]);
        let mut numbers = vec![Stored::default(); lanes[0].1.len()];
        for (lane, (own_nodes, own_numbers)) in lanes.iter().enumerate() {
            for (all, own) in nodes.iter_mut().zip(own_nodes) {
                all[lane] = *own;
            }
            for (all, own) in numbers.iter_mut().zip(own_numbers) {
                all.0[lane] = *own;
            }
        }
        let form = match kind {
            Kind::Strains => {
                Form::Strains([0, 1, 2].map(|axis| self.size[(axis + 1) % 3] / self.size[axis]))
            }
            Kind::Moments(material) => {
                let elasticity = self.equations.space.body.materials[material].elasticity();
                let material = Hooke::new(elasticity.lambda, elasticity.mu, self.size);
                Form::Moments(Box::new((material, Couplings::new(&numbers))))
            }
            Kind::Held => Form::Nodal,
        };
        Batch {
            nodes,
            form,
            numbers: numbers.into(),
        }
    }
}
