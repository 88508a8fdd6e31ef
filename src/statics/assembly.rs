//! The stiffness and the consistent mass of a model.

use nalgebra::DMatrix;
use rustc_hash::FxHashMap;

use super::algebra::matrix::{Cliques, Contribution, Matrix};
use super::interface::Interface;
use super::nitsche::WeakSupport;
use super::slivers;
use crate::cut::Fill;
use crate::material::ModelKind;
use crate::model::{PieceId, Space};

/// The pieces, in the order of the first cliques.
struct Pieces<'a> {
    space: &'a Space,
    all: Vec<PieceId>,
    /// A piece of each shape.
    examples: FxHashMap<u32, PieceId>,
}

/// A number for each kind of whole cell of a grid that has its plain nodes. Such cells have equal matrices.
fn shape(space: &Space, piece: PieceId, functions: &[usize]) -> Option<u32> {
    let body = &space.body;
    let cells_per_box = body.mesh.grid()?.pattern().len();
    let is_plain = body.kind != ModelKind::Axisymmetric
        && body.fill(piece.cell) == Fill::Whole
        && functions
            .iter()
            .all(|&function| function < body.mesh.node_count());
    is_plain
        .then(|| (cells_per_box * body.material_index(piece) + piece.cell % cells_per_box) as u32)
}

fn functions(space: &Space, piece: PieceId) -> Vec<usize> {
    if space.branches.count == 0 {
        space.nodes_of(piece).to_vec()
    } else {
        space.view(piece).functions
    }
}

impl<'a> Pieces<'a> {
    fn new(space: &'a Space, cliques: &mut Cliques) -> Self {
        let all: Vec<PieceId> = space.body.all_pieces().collect();
        let mut examples = FxHashMap::default();
        for &piece in &all {
            let functions = functions(space, piece);
            let shape = shape(space, piece, &functions);
            cliques.push(&functions, shape);
            if let Some(shape) = shape {
                examples.entry(shape).or_insert(piece);
            }
        }
        Self {
            space,
            all,
            examples,
        }
    }

    /// Adds each piece's matrix, which is formed once for each shape.
    fn add_to(
        self,
        matrix: &mut Matrix,
        cliques: &Cliques,
        form: impl Fn(PieceId) -> DMatrix<f64> + Sync,
    ) {
        let examples = self.examples.iter();
        let shared: FxHashMap<u32, DMatrix<f64>> = examples
            .map(|(&shape, &piece)| (shape, form(piece)))
            .collect();
        let numbered = self.all.into_iter().enumerate();
        let needed = numbered.filter(|&(clique, _)| matrix.needs(cliques.members(clique)));
        let needed: Vec<PieceId> = needed.map(|(_, piece)| piece).collect();
        matrix.assemble(&needed, |&piece| {
            let functions = functions(self.space, piece);
            let matrix = match shape(self.space, piece, &functions) {
                Some(shape) => shared[&shape].clone(),
                None => form(piece),
            };
            Contribution { functions, matrix }
        });
    }
}

/// K, with the ties of slivers and Nitsche's terms on interfaces and supports.
pub fn stiffness_matrix(space: &Space, weak: &[WeakSupport]) -> Matrix {
    let mut cliques = Cliques::default();
    let pieces = Pieces::new(space, &mut cliques);
    let ties = slivers::ties(space);
    for tie in &ties {
        cliques.push(&tie.functions, None);
    }
    for support in weak {
        cliques.push(&support.functions, None);
    }

    let interfaces = space.body.interfaces();
    for pair in &interfaces {
        cliques.push(&pair.map(|piece| functions(space, piece)).concat(), None);
    }

    let mut matrix = Matrix::new(space.body.dim(), space.function_count(), &cliques);
    pieces.add_to(&mut matrix, &cliques, |piece| space.view(piece).stiffness());
    matrix.assemble(&ties, |tie| tie.stiffness(space.body.dim()));
    matrix.assemble(&interfaces, |&pair| Interface::new(space, pair).stiffness());
    matrix.assemble(weak, WeakSupport::stiffness);
    matrix
}

/// ∫ ρ N Nᵀ, which is the same along each axis.
pub fn mass_matrix(space: &Space) -> Matrix {
    let mut cliques = Cliques::default();
    let pieces = Pieces::new(space, &mut cliques);
    let mut matrix = Matrix::new(1, space.function_count(), &cliques);
    pieces.add_to(&mut matrix, &cliques, |piece| space.view(piece).mass());
    matrix
}
