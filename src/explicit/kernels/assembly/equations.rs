//! The rows of K of single nodes, and the kernels that store them as they are: rows and edges.

use nalgebra::Matrix3;

use crate::explicit::cut_element::ScaledMatrix;
use crate::explicit::kernels::edges::{Edges, Fan};
use crate::explicit::kernels::nodes::Nodes;
use crate::explicit::kernels::operator::Operator;
use crate::explicit::kernels::rows::{Row, Rows, SPARE};
use crate::explicit::storage::layout::Layout;
use crate::explicit::system::System;
use crate::model::{PieceId, Space};

/// The mass of a node, and its row of K.
#[derive(Clone, Default)]
pub struct Equation {
    pub mass: f64,
    pub(super) blocks: Vec<(usize, Matrix3<f64>)>,
}

impl Equation {
    pub fn block(&self, node: usize) -> Matrix3<f64> {
        let own = self.blocks.iter().filter(|(other, _)| *other == node);
        own.map(|(_, block)| block).sum()
    }

    /// Adds the row of a piece's matrix that belongs to one of its nodes.
    fn add(
        &mut self,
        ScaledMatrix { factor, matrix }: &ScaledMatrix,
        nodes: &[usize],
        local: usize,
    ) {
        let dim = matrix.nrows() / nodes.len();
        for (column, &other) in nodes.iter().enumerate() {
            let entry = |i: usize, j: usize| {
                if i.max(j) < dim {
                    factor * matrix[(dim * local + i, dim * column + j)]
                } else {
                    0.0
                }
            };
            let block = Matrix3::from_fn(entry);
            match self.blocks.iter_mut().find(|(node, _)| *node == other) {
                Some((_, sum)) => *sum += block,
                None => self.blocks.push((other, block)),
            }
        }
    }
}

/// A piece that adds to an equation, with the node's place in the piece.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Contribution {
    piece: PieceId,
    local: usize,
    equation: usize,
}

#[derive(Clone, Copy)]
pub struct Equations<'a> {
    pub space: &'a Space,
    pub system: &'a System,
    pub layout: &'a Layout,
    /// s, the factor of M⁻¹K.
    pub scale: f64,
}

impl Equations<'_> {
    pub fn of(&self, node: usize) -> Equation {
        self.equations(&[node]).swap_remove(0)
    }

    /// The equations of some nodes. Each piece's matrix is formed once for all of them.
    fn equations(&self, nodes: &[usize]) -> Vec<Equation> {
        let mut contributions = Vec::new();
        for (equation, &node) in nodes.iter().enumerate() {
            contributions.extend(
                self.space
                    .pieces_at(node)
                    .map(|(piece, local)| Contribution {
                        piece,
                        local,
                        equation,
                    }),
            );
        }
        contributions.sort_unstable();

        let mut equations = vec![Equation::default(); nodes.len()];
        for group in contributions.chunk_by(|a, b| a.piece == b.piece) {
            let piece = group[0].piece;
            let stiffness = self.system.stiffness(self.space, piece);
            let masses = self.system.elements.masses(self.space, piece);
            let others = self.space.nodes_of(piece);
            for &Contribution {
                local, equation, ..
            } in group
            {
                equations[equation].mass += masses[local];
                equations[equation].add(&stiffness, &others, local);
            }
        }
        equations
    }

    /// The slot of a node within the window of a layer that holds it or is next to it.
    fn column(&self, layer: usize, node: usize) -> u32 {
        let place = self
            .layout
            .find(node)
            .expect("the neighbours of a layer lie in its window");
        (place.slot - self.layout.window(layer).start) as u32
    }

    /// Rows for groups of nodes. Those of a group share the blocks of the first, with the same neighbours shifted.
    pub(super) fn rows(&self, layer: usize, groups: &[Vec<usize>]) -> Rows {
        let dim = self.layout.dim;
        let own = (self.layout.starts[layer] - self.layout.window(layer).start) as u32;
        let firsts: Vec<usize> = groups.iter().map(|nodes| nodes[0]).collect();
        let mut rows = Rows::default();
        for (nodes, Equation { mass, blocks }) in groups.iter().zip(self.equations(&firsts)) {
            if mass <= 0.0 {
                continue;
            }
            for &node in nodes {
                let mass = if node == nodes[0] {
                    mass
                } else {
                    self.system.mass(self.space, node)
                };
                let slot = self.column(layer, node) - own;
                rows.rows.push(Row {
                    slot,
                    length: blocks.len() as u32,
                    blocks: rows.blocks.len(),
                    mass,
                    compliance: self.scale / mass,
                });
                rows.columns.extend(
                    blocks
                        .iter()
                        .map(|(other, _)| self.column(layer, other + node - nodes[0])),
                );
            }
            for (_, block) in blocks {
                let entries = (0..dim * dim).map(|n| block[(n % dim, n / dim)]);
                rows.blocks.extend(entries);
            }
        }
        rows.blocks.extend([0.0; SPARE]);
        rows.blocks.shrink_to_fit();
        rows.columns.shrink_to_fit();
        rows
    }

    /// A listed node's number, counted from a layer's first; `None` if it comes before, or is not on this rank.
    fn number_from(&self, layer: usize, node: usize) -> Option<u32> {
        let slot = self
            .layout
            .find(node)?
            .slot
            .checked_sub(self.layout.starts[layer])?;
        Some((slot / self.layout.pitch()) as u32)
    }

    /// The edges from each node of a layer to later ones, and those nodes.
    pub(super) fn edges(&self, layer: usize) -> Operator {
        let nodes = self.layout.nodes(layer);
        let equations = self.equations(&nodes);
        let mut fans = Vec::new();
        for (number, (&node, equation)) in (0..).zip(nodes.iter().zip(&equations)) {
            let mut edges = Vec::new();
            for &(other, block) in &equation.blocks {
                if let Some(other) = self.number_from(layer, other)
                    && other > number
                {
                    edges.push((other, block));
                }
            }
            let is_held = self
                .system
                .supports
                .unknowns
                .contains_key(&(self.layout.dim * node));
            let ground = is_held.then(|| equation.blocks.iter().map(|(_, block)| block).sum());
            fans.push(Fan {
                node: number,
                ground,
                edges,
                stiffness: equation.block(node).amax(),
            });
        }
        let masses = equations.iter().map(|equation| equation.mass);
        Operator {
            edges: Edges::new(fans, self.layout.dim),
            nodes: Nodes::new(masses, self.scale),
            ..Operator::default()
        }
    }
}
