//! Builds a layer's kernels: runs of one stencil where the grid is regular, and rows of their own elsewhere.

use nalgebra::Matrix3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::edges::{Edges, Fan};
use super::elements::Elements;
use super::layout::{Lattice, Layout, Numbering};
use super::rows::{Row, Rows, SPARE};
use super::run::{Run, Stencil, pattern};
use super::stencil::Runs;
use crate::cut::Fill;
use crate::model::{Body, PieceId};

/// The mass of a copy of a node, and its row of K.
#[derive(Clone, Default)]
struct Equation {
    mass: f64,
    blocks: Vec<(usize, Matrix3<f64>)>,
}

impl Equation {
    fn block(&self, copy: usize) -> Matrix3<f64> {
        self.blocks
            .iter()
            .filter(|(other, _)| *other == copy)
            .map(|(_, block)| block)
            .sum()
    }
}

/// What a box of the grid, or all the boxes around a node, are filled with.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Filling {
    Void,
    Mixed,
    Material(u16),
}

pub struct Assembly<'a> {
    elements: &'a Elements<'a>,
    layout: &'a Layout,
    /// Δt² / (1 + β).
    scale: f64,
    /// The whole cells that use a phantom node.
    renumbered: FxHashSet<usize>,
}

fn merge(a: Filling, b: Filling) -> Filling {
    if a == b { a } else { Filling::Mixed }
}

impl<'a> Assembly<'a> {
    pub fn new(elements: &'a Elements<'a>, layout: &'a Layout, scale: f64) -> Self {
        let body = &elements.space.body;
        Self {
            elements,
            layout,
            scale,
            renumbered: body
                .copies
                .renumbered_cells()
                .filter(|&cell| body.fill(cell) == Fill::Whole)
                .collect(),
        }
    }

    fn body(&self) -> &Body {
        &self.elements.space.body
    }

    /// The equations of some copies. Each piece's matrix is formed once for all of them.
    fn equations(&self, copies: &[usize]) -> Vec<Equation> {
        let body = self.body();
        let dim = self.layout.dim;
        let users = copies.iter().enumerate().flat_map(|(index, &copy)| {
            body.pieces_at(copy)
                .map(move |(piece, local)| (piece, local, index))
        });
        let (mut users, mut equations): (Vec<(PieceId, usize, usize)>, _) =
            (users.collect(), vec![Equation::default(); copies.len()]);
        users.sort_unstable();
        for group in users.chunk_by(|a, b| a.0 == b.0) {
            let piece = group[0].0;
            let (factor, matrix) = self.elements.stiffness(piece);
            let masses = self.elements.masses(piece);
            let others = body.nodes_of(piece);
            for &(_, local, index) in group {
                let equation = &mut equations[index];
                equation.mass += masses[local];
                for (column, &other) in others.iter().enumerate() {
                    let block = Matrix3::from_fn(|i, j| {
                        if i.max(j) < dim {
                            factor * matrix[(dim * local + i, dim * column + j)]
                        } else {
                            0.0
                        }
                    });
                    match equation.blocks.iter_mut().find(|entry| entry.0 == other) {
                        Some(entry) => entry.1 += block,
                        None => equation.blocks.push((other, block)),
                    }
                }
            }
        }
        equations
    }

    /// The slot of a copy within the window of a layer that holds it or is next to it.
    fn column(&self, layer: usize, copy: usize) -> u32 {
        let (_, slot) = self
            .layout
            .find(copy)
            .expect("the neighbours of a layer lie in its window");
        (slot - self.layout.window(layer).start) as u32
    }

    /// Rows for groups of copies. Those of a group share the blocks of the first, with the same neighbours shifted.
    fn rows(&self, layer: usize, alike: &[&[usize]]) -> Rows {
        let dim = self.layout.dim;
        let mut rows = Rows::default();
        let equations = self.equations(&alike.iter().map(|copies| copies[0]).collect::<Vec<_>>());
        let own = (self.layout.starts[layer] - self.layout.window(layer).start) as u32;
        for (copies, Equation { mass, blocks }) in alike
            .iter()
            .zip(equations)
            .filter(|(_, row)| row.mass > 0.0)
        {
            for &copy in *copies {
                let slot = self.column(layer, copy) - own;
                rows.rows.push(Row {
                    slot,
                    length: blocks.len() as u32,
                    blocks: rows.blocks.len(),
                    mass,
                });
                rows.columns.extend(
                    blocks
                        .iter()
                        .map(|(other, _)| self.column(layer, other + copy - copies[0])),
                );
            }
            let entries = |(_, block): (usize, Matrix3<f64>)| {
                (0..dim * dim).map(move |n| block[(n % dim, n / dim)])
            };
            rows.blocks.extend(
                blocks
                    .into_iter()
                    .flat_map(entries)
                    .map(|entry| entry * (self.scale / mass)),
            );
        }
        rows.blocks.extend([0.0; SPARE]);
        rows.blocks.shrink_to_fit();
        rows.columns.shrink_to_fit();
        rows
    }

    /// The runs and the rows of a layer.
    pub fn layer(&self, layer: usize) -> (Runs, Rows) {
        let (runs, single, ends) = match &self.layout.numbering {
            Numbering::Lattice(lattice) => self.lattice_layer(lattice, layer),
            Numbering::Listed { .. } if self.layout.scatters => return Default::default(),
            Numbering::Listed { .. } => (Runs::default(), self.layout.copies(layer), Vec::new()),
        };
        (
            runs,
            self.rows(
                layer,
                &single
                    .chunks(1)
                    .chain(ends.iter().map(Vec::as_slice))
                    .collect::<Vec<_>>(),
            ),
        )
    }

    /// The edges from each node of a layer to later ones, if the layout scatters.
    pub fn edges(&self, layer: usize) -> Edges {
        let layout = self.layout;
        let copies = if layout.scatters {
            layout.copies(layer)
        } else {
            Vec::new()
        };
        let place = |copy: usize| {
            Some(layout.find(copy)?.1.checked_sub(layout.starts[layer])? / layout.pitch())
        };
        let equations = self.equations(&copies);
        let fan = |(node, (&copy, equation)): (usize, (&usize, &Equation))| {
            let later = |&(other, block): &(usize, _)| {
                Some((place(other).filter(|&other| other > node)? as u32, block))
            };
            let edges = equation.blocks.iter().filter_map(later).collect();
            Fan {
                node: node as u32,
                edges,
                stiffness: equation.block(copy).amax(),
            }
        };
        let masses: Vec<f64> = equations.iter().map(|equation| equation.mass).collect();
        Edges::new(
            copies.iter().zip(&equations).enumerate().map(fan).collect(),
            &masses,
            layout.dim,
            self.scale,
        )
    }

    /// The mass of a copy, and its own block of K.
    pub fn diagonal(&self, copy: usize) -> (f64, Matrix3<f64>) {
        let equation = self.equations(&[copy]).swap_remove(0);
        (equation.mass, equation.block(copy))
    }

    fn filling(&self, cell: usize) -> Filling {
        match self.body().fill(cell) {
            Fill::Void => Filling::Void,
            Fill::Whole if self.renumbered.is_empty() || !self.renumbered.contains(&cell) => {
                Filling::Material(self.body().material_index(cell) as u16)
            }
            _ => Filling::Mixed,
        }
    }

    /// What surrounds each node of the line through a lattice point.
    fn surroundings(
        &self,
        Lattice { grid, width, .. }: &Lattice,
        [_, j, k]: [usize; 3],
    ) -> Vec<Filling> {
        let parts = grid.pattern().len();
        let mut boxes = vec![None; width - 1];
        let beside =
            |index: usize, axis: usize| index.saturating_sub(1)..(index + 1).min(grid.cells[axis]);
        for first in beside(k, 2).flat_map(|k| beside(j, 1).map(move |j| grid.cell_at([0, j, k]))) {
            for (i, all) in boxes.iter_mut().enumerate() {
                *all = (0..parts)
                    .map(|part| self.filling(first + i * parts + part))
                    .chain(*all)
                    .reduce(merge);
            }
        }
        (0..*width)
            .map(|i| {
                boxes[beside(i, 0)]
                    .iter()
                    .flatten()
                    .copied()
                    .reduce(merge)
                    .unwrap_or(Filling::Void)
            })
            .collect()
    }

    /// A layer's runs, its irregular copies, and the regular ends of its lines in groups that are alike.
    fn lattice_layer(
        &self,
        lattice: &Lattice,
        layer: usize,
    ) -> (Runs, Vec<usize>, Vec<Vec<usize>>) {
        let Lattice {
            grid,
            width,
            lines,
            first,
            ..
        } = lattice;
        let mut runs = Runs::default();
        let mut single = Vec::new();
        let mut ends = FxHashMap::<_, Vec<usize>>::default();
        let mut stencils = FxHashMap::default();
        for line in 0..*lines {
            let start = ((first + layer) * lines + line) * width;
            let index = grid.node_index(start);
            let mut i = 0;
            let faces = [1, 2].map(|axis| {
                (axis < self.layout.dim)
                    .then(|| {
                        [0, grid.cells[axis]]
                            .iter()
                            .position(|&end| end == index[axis])
                    })
                    .flatten()
            });
            let fillings = self.surroundings(lattice, index);
            for group in [&fillings[..1]]
                .into_iter()
                .chain(fillings[1..width - 1].chunk_by(|a, b| a == b))
                .chain([&fillings[width - 1..]])
            {
                match group[0] {
                    Filling::Void => {}
                    Filling::Mixed => single.extend(start + i..start + i + group.len()),
                    material if i == 0 || i + 1 == *width => ends
                        .entry((i, material, faces))
                        .or_default()
                        .push(start + i),
                    material => {
                        let stencil = *stencils.entry((material, faces)).or_insert_with(|| {
                            runs.stencils.push(self.stencil(
                                lattice,
                                start + i,
                                faces == [None; 2],
                            ));
                            runs.stencils.len() - 1
                        });
                        runs.runs.push(Run {
                            stencil,
                            lines: self.lines(lattice, layer, start + i),
                            length: group.len(),
                        });
                    }
                }
                i += group.len();
            }
        }
        single.extend(lattice.phantoms(layer));
        let mut ends: Vec<Vec<usize>> = ends.into_values().collect();
        ends.sort_unstable();
        (runs, single, ends)
    }

    /// The slots of a node's neighbours in the lines around it. A line past the grid's face has no stiffness, so the
    /// node's own stands in for it.
    fn lines(&self, Lattice { grid, .. }: &Lattice, layer: usize, node: usize) -> [u32; 9] {
        let index = grid.node_index(node);
        let lattice = grid.lattice();
        let moved =
            |axis: usize, by: usize| (index[axis] + by).saturating_sub(1).min(lattice[axis] - 1);
        std::array::from_fn(|line| {
            self.column(
                layer,
                grid.node_at([index[0], moved(1, line % 3), moved(2, line / 3)]),
            )
        })
    }

    fn stencil(&self, Lattice { grid, .. }: &Lattice, node: usize, interior: bool) -> Stencil {
        let Equation { mass, blocks } = self.equations(&[node]).swap_remove(0);
        let own = grid.node_index(node);
        let pattern = if !interior {
            pattern::DENSE
        } else if grid.kind.is_simplex() {
            pattern::SIMPLEX
        } else {
            pattern::CUBE
        };
        let mut stencil = Stencil {
            pattern,
            blocks: [[[0.0; 3]; 3]; 27],
            mass,
        };
        for (other, block) in blocks {
            let neighbour: usize = (0..self.layout.dim)
                .map(|axis| (grid.node_index(other)[axis] + 1 - own[axis]) * [1, 3, 9][axis])
                .sum();
            stencil.blocks[neighbour] = (block.transpose() * (self.scale / mass)).into();
        }
        stencil
    }
}
