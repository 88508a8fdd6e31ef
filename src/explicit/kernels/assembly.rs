//! Builds a layer's operator: runs of one stencil where the grid is regular, and rows or edges elsewhere.

use std::borrow::Cow;
use std::ops::Range;

use nalgebra::Matrix3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::{Edges, Fan};
use super::operator::Operator;
use super::rows::{Row, Rows, SPARE};
use super::run::{Run, Stencil, pattern};
use super::stencil::Runs;
use super::triquadratic::Cells;
use crate::cut::Fill;
use crate::explicit::cut_element::ScaledMatrix;
use crate::explicit::storage::layout::{Lattice, Layout, Numbering};
use crate::explicit::system::System;
use crate::mesh::Grid;
use crate::model::{PieceId, Space};

/// The mass of a node, and its row of K.
#[derive(Clone, Default)]
pub struct Equation {
    pub mass: f64,
    blocks: Vec<(usize, Matrix3<f64>)>,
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

/// Which parts of K an equation is to hold.
#[derive(Clone, Copy)]
enum Terms {
    All,
    /// Only Nitsche's, since another kernel applies the rest.
    Supports,
}

/// A piece that adds to an equation, with the node's place in the piece.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Contribution {
    piece: PieceId,
    local: usize,
    equation: usize,
}

/// What a box of the grid, or all the boxes around a node, are filled with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Filling {
    Void,
    Mixed,
    Material(u16),
}

impl Filling {
    fn merge(self, other: Self) -> Self {
        if self == other { self } else { Self::Mixed }
    }
}

/// Along y and z: whether a line lies in the grid's first face (0), in its last (1), or in neither.
type Faces = [Option<usize>; 2];

/// The nodes of a lattice's layer, by the kernel that they need.
#[derive(Default)]
struct Sorted {
    runs: Runs,
    stencils: FxHashMap<(Filling, Faces), usize>,
    irregular: Vec<usize>,
    /// The regular ends of lines, in groups that are alike.
    ends: FxHashMap<(usize, Filling, Faces), Vec<usize>>,
}

pub struct Assembly<'a> {
    space: &'a Space,
    system: &'a System,
    layout: &'a Layout,
    /// s, the factor of M⁻¹K.
    scale: f64,
    /// The whole cells that use a phantom node.
    renumbered: FxHashSet<usize>,
}

impl<'a> Assembly<'a> {
    pub fn new(space: &'a Space, system: &'a System, layout: &'a Layout, scale: f64) -> Self {
        let renumbered = space
            .phantoms
            .renumbered_cells()
            .filter(|&cell| space.body.fill(cell) == Fill::Whole)
            .collect();
        Self {
            space,
            system,
            layout,
            scale,
            renumbered,
        }
    }

    pub fn operator(&self, layer: usize) -> Operator {
        let mut operator = Operator::default();
        if self.layout.scatters {
            operator.edges = self.edges(layer);
            if Cells::suit(&self.space.body) {
                operator.cells = self.cells(layer);
            }
            return operator;
        }
        if self.layout.is_only_read(layer) {
            return operator;
        }
        let sorted = match &self.layout.numbering {
            Numbering::Lattice(lattice) => self.sort_layer(lattice, layer),
            Numbering::Listed { .. } => Sorted {
                irregular: self.layout.nodes(layer),
                ..Sorted::default()
            },
        };
        let mut ends: Vec<&[usize]> = sorted.ends.values().map(Vec::as_slice).collect();
        ends.sort_unstable();
        let groups: Vec<&[usize]> = sorted.irregular.chunks(1).chain(ends).collect();
        operator.rows = self.rows(layer, &groups);
        operator.runs = sorted.runs;
        operator
    }

    pub fn equation(&self, node: usize) -> Equation {
        self.equations(&[node], Terms::All).swap_remove(0)
    }

    /// The equations of some nodes. Each piece's matrix is formed once for all of them.
    fn equations(&self, nodes: &[usize], terms: Terms) -> Vec<Equation> {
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
            let stiffness = match terms {
                Terms::All => Some(self.system.stiffness(self.space, piece)),
                Terms::Supports => {
                    self.system
                        .supports
                        .matrices
                        .get(&piece)
                        .map(|held| ScaledMatrix {
                            factor: 1.0,
                            matrix: Cow::Borrowed(held),
                        })
                }
            };
            let masses = self.system.elements.masses(self.space, piece);
            let others = self.space.nodes_of(piece);
            for &Contribution {
                local, equation, ..
            } in group
            {
                equations[equation].mass += masses[local];
                if let Some(stiffness) = &stiffness {
                    equations[equation].add(stiffness, &others, local);
                }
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
    fn rows(&self, layer: usize, groups: &[&[usize]]) -> Rows {
        let dim = self.layout.dim;
        let own = (self.layout.starts[layer] - self.layout.window(layer).start) as u32;
        let firsts: Vec<usize> = groups.iter().map(|nodes| nodes[0]).collect();
        let mut rows = Rows::default();
        for (nodes, Equation { mass, blocks }) in
            groups.iter().zip(self.equations(&firsts, Terms::All))
        {
            if mass <= 0.0 {
                continue;
            }
            for &node in *nodes {
                let slot = self.column(layer, node) - own;
                rows.rows.push(Row {
                    slot,
                    length: blocks.len() as u32,
                    blocks: rows.blocks.len(),
                    mass,
                });
                rows.columns.extend(
                    blocks
                        .iter()
                        .map(|(other, _)| self.column(layer, other + node - nodes[0])),
                );
            }
            for (_, block) in blocks {
                let entries = (0..dim * dim).map(|n| block[(n % dim, n / dim)]);
                rows.blocks
                    .extend(entries.map(|entry| entry * (self.scale / mass)));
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

    /// The edges from each node of a layer to later ones.
    fn edges(&self, layer: usize) -> Edges {
        let nodes = self.layout.nodes(layer);
        let terms = if Cells::suit(&self.space.body) {
            Terms::Supports
        } else {
            Terms::All
        };
        let equations = self.equations(&nodes, terms);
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
        let masses: Vec<f64> = equations.iter().map(|equation| equation.mass).collect();
        Edges::new(fans, &masses, self.layout.dim, self.scale)
    }

    /// The `hex27` pieces whose first nodes are in a layer.
    fn cells(&self, layer: usize) -> Cells {
        let around = self
            .layout
            .nodes(layer)
            .into_iter()
            .flat_map(|node| self.space.pieces_at(node));
        let mut pieces: Vec<PieceId> = around.map(|(piece, _)| piece).collect();
        pieces.sort_unstable();
        pieces.dedup();
        let numbered = |piece: PieceId| {
            let numbers = self
                .space
                .nodes_of(piece)
                .into_iter()
                .map(|node| self.number_from(layer, node));
            Some((piece, numbers.collect::<Option<Vec<u32>>>()?))
        };
        Cells::new(
            self.space,
            &self.system.elements,
            pieces.into_iter().filter_map(numbered),
        )
    }

    fn filling(&self, cell: usize) -> Filling {
        let body = &self.space.body;
        match body.fill(cell) {
            Fill::Void => Filling::Void,
            Fill::Whole if self.renumbered.is_empty() || !self.renumbered.contains(&cell) => {
                Filling::Material(body.material_index(PieceId::whole(cell)) as u16)
            }
            _ => Filling::Mixed,
        }
    }

    /// What surrounds each node of the line through a lattice point.
    fn surroundings(&self, grid: &Grid, [_, j, k]: [usize; 3]) -> Vec<Filling> {
        // Merge the boxes across the line, and then those on both sides of each node.
        let parts = grid.pattern().len();
        let mut across: Vec<Option<Filling>> = vec![None; grid.cells[0]];
        for k in boxes_beside(grid, k, 2) {
            for j in boxes_beside(grid, j, 1) {
                let first = grid.cell_at([0, j, k]);
                for (i, merged) in across.iter_mut().enumerate() {
                    let cells = (0..parts).map(|part| self.filling(first + i * parts + part));
                    *merged = cells.chain(*merged).reduce(Filling::merge);
                }
            }
        }
        let around = |i: usize| {
            across[boxes_beside(grid, i, 0)]
                .iter()
                .flatten()
                .copied()
                .reduce(Filling::merge)
        };
        (0..=grid.cells[0])
            .map(|i| around(i).unwrap_or(Filling::Void))
            .collect()
    }

    fn sort_layer(&self, lattice: &Lattice, layer: usize) -> Sorted {
        let mut sorted = Sorted::default();
        for line in 0..lattice.lines {
            let start = ((lattice.first + layer) * lattice.lines + line) * lattice.width;
            self.sort_line(&lattice.grid, layer, start, &mut sorted);
        }
        sorted.irregular.extend(lattice.phantoms(layer));
        sorted
    }

    /// Sorts the nodes of the line that begins with `start`.
    fn sort_line(&self, grid: &Grid, layer: usize, start: usize, sorted: &mut Sorted) {
        let index = grid.node_index(start);
        let face_along = |axis: usize| {
            [0, grid.cells[axis]]
                .iter()
                .position(|&end| end == index[axis])
        };
        let faces: Faces = [1, 2].map(|axis| face_along(axis).filter(|_| axis < self.layout.dim));

        // Each end is a group of its own, and the nodes between go in groups of one filling.
        let fillings = self.surroundings(grid, index);
        let last = fillings.len() - 1;
        let mut groups = vec![&fillings[..1]];
        groups.extend(fillings[1..last].chunk_by(|a, b| a == b));
        groups.push(&fillings[last..]);

        let mut i = 0;
        for group in groups {
            let node = start + i;
            match group[0] {
                Filling::Void => {}
                Filling::Mixed => sorted.irregular.extend(node..node + group.len()),
                material if i == 0 || i == last => sorted
                    .ends
                    .entry((i, material, faces))
                    .or_default()
                    .push(node),
                material => {
                    let Runs { stencils, runs } = &mut sorted.runs;
                    let stencil = *sorted.stencils.entry((material, faces)).or_insert_with(|| {
                        stencils.push(self.stencil(grid, node, faces == [None; 2]));
                        stencils.len() - 1
                    });
                    runs.push(Run {
                        stencil,
                        lines: self.lines(grid, layer, node),
                        length: group.len(),
                    });
                }
            }
            i += group.len();
        }
    }

    /// The slots of a node's neighbours in the lines around it. A line past the grid's face has no stiffness, so the
    /// node's own stands in for it.
    fn lines(&self, grid: &Grid, layer: usize, node: usize) -> [u32; 9] {
        let index = grid.node_index(node);
        let lattice = grid.lattice();
        let moved =
            |axis: usize, by: usize| (index[axis] + by).saturating_sub(1).min(lattice[axis] - 1);
        std::array::from_fn(|line| {
            let neighbour = grid.node_at([index[0], moved(1, line % 3), moved(2, line / 3)]);
            self.column(layer, neighbour)
        })
    }

    fn stencil(&self, grid: &Grid, node: usize, is_interior: bool) -> Stencil {
        let Equation { mass, blocks } = self.equation(node);
        let own = grid.node_index(node);
        let pattern = match (is_interior, grid.kind.is_simplex()) {
            (false, _) => pattern::DENSE,
            (true, true) => pattern::SIMPLEX,
            (true, false) => pattern::CUBE,
        };
        let mut stencil = Stencil {
            pattern,
            blocks: [[[0.0; 3]; 3]; 27],
            mass,
        };
        for (other, block) in blocks {
            let index = grid.node_index(other);
            let offsets =
                (0..self.layout.dim).map(|axis| (index[axis] + 1 - own[axis]) * [1, 3, 9][axis]);
            stencil.blocks[offsets.sum::<usize>()] =
                (block.transpose() * (self.scale / mass)).into();
        }
        stencil
    }
}

/// Along one axis, the boxes on both sides of a lattice point.
fn boxes_beside(grid: &Grid, index: usize, axis: usize) -> Range<usize> {
    index.saturating_sub(1)..(index + 1).min(grid.cells[axis])
}
