//! A regular grid, which stores neither coordinates nor connectivity.
//!
//! Nodes are the points of a lattice, x fastest, with half the spacing if the cells are quadratic; serendipity cells
//! leave some of them unused. The cells of one box are numbered together.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::Unstructured;
use crate::Point;
use crate::element::{Element, ElementKind, MAX_NODES};

/// The nodes of a cell.
pub type Nodes = SmallVec<[usize; MAX_NODES]>;

#[derive(Clone, Debug)]
pub struct Grid {
    pub kind: ElementKind,
    pub min: Point,
    pub max: Point,
    /// Boxes along each axis; 1 along those that the model lacks.
    pub cells: [usize; 3],
}

/// The simplex that goes from a box's least corner to its greatest along the axes in the given order.
fn kuhn_simplex(axes: &[usize]) -> Vec<Point> {
    let mut corners = vec![Point::zeros()];
    for &axis in axes.iter() {
        corners.push(corners[corners.len() - 1] + Point::ith(axis, 1.0));
    }
    if Element::new(ElementKind::simplex(axes.len()), |i| corners[i]).measure() < 0.0 {
        corners.swap(1, 2);
    }
    corners
}

fn box_cells(kind: ElementKind) -> Vec<Vec<[usize; 3]>> {
    let corners: Vec<Vec<Point>> = match kind.dim() {
        2 if kind.is_simplex() => [[0, 1], [1, 0]].map(|axes| kuhn_simplex(&axes)).into(),
        3 if kind.is_simplex() => [
            [0, 1, 2],
            [0, 2, 1],
            [1, 0, 2],
            [1, 2, 0],
            [2, 0, 1],
            [2, 1, 0],
        ]
        .map(|axes| kuhn_simplex(&axes))
        .into(),
        _ => vec![
            (0..kind.corner_count())
                .map(|corner| kind.node(corner))
                .collect(),
        ],
    };
    let offsets = |corners: &Vec<Point>| {
        let cell = Element::new(kind.linear(), |i| corners[i] * kind.order() as f64);
        (0..kind.node_count())
            .map(|node| {
                cell.map(&kind.node(node))
                    .map(|x| x.round() as usize)
                    .into()
            })
            .collect()
    };
    corners.iter().map(offsets).collect()
}

fn unravel(index: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [index % nx, index / nx % ny, index / nx / ny]
}

fn ravel([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> usize {
    i + nx * (j + ny * k)
}

impl Grid {
    /// For each cell of a box, the lattice offsets of its nodes.
    pub fn pattern(&self) -> &'static [Vec<[usize; 3]>] {
        static PATTERNS: OnceLock<[Vec<Vec<[usize; 3]>>; ElementKind::ALL.len()]> = OnceLock::new();
        &PATTERNS.get_or_init(|| ElementKind::ALL.map(box_cells))[self.kind as usize]
    }

    /// Lattice points along each axis.
    pub fn lattice(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| {
            if axis < self.kind.dim() {
                self.kind.order() * self.cells[axis] + 1
            } else {
                1
            }
        })
    }

    pub fn node_count(&self) -> usize {
        self.lattice().iter().product()
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().product::<usize>() * self.pattern().len()
    }

    pub fn node_index(&self, node: usize) -> [usize; 3] {
        unravel(node, self.lattice())
    }

    pub fn node_at(&self, index: [usize; 3]) -> usize {
        ravel(index, self.lattice())
    }

    /// The box that a cell lies in, and the cell's place in [`Self::pattern`].
    pub fn cell_index(&self, cell: usize) -> ([usize; 3], usize) {
        let parts = self.pattern().len();
        (unravel(cell / parts, self.cells), cell % parts)
    }

    /// The first cell of a box.
    pub fn cell_at(&self, index: [usize; 3]) -> usize {
        ravel(index, self.cells) * self.pattern().len()
    }

    /// The position of a lattice point; exact at both ends.
    pub fn position(&self, index: [usize; 3]) -> Point {
        Point::from_fn(|axis, _| match self.kind.order() * self.cells[axis] {
            _ if axis >= self.kind.dim() => 0.0,
            last if index[axis] == last => self.max[axis],
            last => {
                self.min[axis]
                    + (self.max[axis] - self.min[axis]) * index[axis] as f64 / last as f64
            }
        })
    }

    fn node_indices(&self, cell: usize) -> impl Fn(usize) -> [usize; 3] {
        let (index, part) = self.cell_index(cell);
        let order = self.kind.order();
        let offsets = &self.pattern()[part];
        move |node| [0, 1, 2].map(|axis| order * index[axis] + offsets[node][axis])
    }

    pub fn nodes(&self, cell: usize) -> Nodes {
        let index = self.node_indices(cell);
        let lattice = self.lattice();
        (0..self.kind.node_count())
            .map(|node| ravel(index(node), lattice))
            .collect()
    }

    pub fn element(&self, cell: usize) -> Element {
        let index = self.node_indices(cell);
        Element::new(self.kind, |node| self.position(index(node)))
    }

    /// A linear cell whose least corner is a node, if there is one.
    pub fn cell_from(&self, node: usize) -> Option<usize> {
        let index = self.node_index(node);
        (self.kind.order() == 1 && (0..3).all(|axis| index[axis] < self.cells[axis]))
            .then(|| self.cell_at(index))
    }

    /// The cells that have a node, in rising order.
    pub fn cells_around(&self, node: usize) -> SmallVec<[usize; 32]> {
        let index = self.node_index(node);
        let order = self.kind.order();
        let mut cells = SmallVec::new();
        let boxes = |axis: usize| {
            index[axis].saturating_sub(1) / order..(index[axis] / order + 1).min(self.cells[axis])
        };
        for k in boxes(2) {
            for j in boxes(1) {
                for i in boxes(0) {
                    let offset = [
                        index[0] - order * i,
                        index[1] - order * j,
                        index[2] - order * k,
                    ];
                    let parts = self
                        .pattern()
                        .iter()
                        .enumerate()
                        .filter(|(_, nodes)| nodes.contains(&offset));
                    cells.extend(parts.map(|(part, _)| self.cell_at([i, j, k]) + part));
                }
            }
        }
        cells
    }

    /// The same cells, stored. Unused lattice points are left out.
    pub fn to_unstructured(&self) -> Unstructured {
        let mut mesh = Unstructured::default();
        let mut numbers = vec![0; self.node_count()];
        for node in (0..self.node_count()).filter(|&node| !self.cells_around(node).is_empty()) {
            numbers[node] = mesh.points.len();
            mesh.points.push(self.position(self.node_index(node)));
        }
        for cell in 0..self.cell_count() {
            mesh.push_cell(
                self.kind,
                self.nodes(cell).into_iter().map(|node| numbers[node]),
            );
        }
        mesh
    }
}
