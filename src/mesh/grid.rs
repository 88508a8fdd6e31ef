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

/// The nodes of one cell, as offsets on the lattice from its box's least corner.
type Offsets = Vec<[usize; 3]>;

/// Kuhn's simplex, which goes from a box's least corner to its greatest along the axes in the given order.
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

/// The corners of the cells that fill the unit box. Simplices take one cell for each order of the axes.
fn box_corners(kind: ElementKind) -> Vec<Vec<Point>> {
    let axis_orders: &[&[usize]] = match kind.dim() {
        2 if kind.is_simplex() => &[&[0, 1], &[1, 0]],
        3 if kind.is_simplex() => &[
            &[0, 1, 2],
            &[0, 2, 1],
            &[1, 0, 2],
            &[1, 2, 0],
            &[2, 0, 1],
            &[2, 1, 0],
        ],
        _ => return vec![(0..kind.corner_count()).map(|i| kind.node(i)).collect()],
    };
    axis_orders.iter().map(|axes| kuhn_simplex(axes)).collect()
}

fn box_cells(kind: ElementKind) -> Vec<Offsets> {
    let mut cells = Vec::new();
    for corners in box_corners(kind) {
        let cell = Element::new(kind.linear(), |i| corners[i] * kind.order() as f64);
        let positions = (0..kind.node_count()).map(|node| cell.map(&kind.node(node)));
        let offsets = positions.map(|at| at.map(|x| x.round() as usize).into());
        cells.push(offsets.collect());
    }
    cells
}

fn unravel(index: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [index % nx, index / nx % ny, index / nx / ny]
}

fn ravel([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> usize {
    i + nx * (j + ny * k)
}

impl Grid {
    /// For each cell of a box, the lattice offsets of its nodes.
    pub fn pattern(&self) -> &'static [Offsets] {
        static PATTERNS: OnceLock<[Vec<Offsets>; ElementKind::ALL.len()]> = OnceLock::new();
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
        let mut at = Point::zeros();
        for axis in 0..self.kind.dim() {
            let last = self.kind.order() * self.cells[axis];
            let length = self.max[axis] - self.min[axis];
            at[axis] = if index[axis] == last {
                self.max[axis]
            } else {
                self.min[axis] + length * index[axis] as f64 / last as f64
            };
        }
        at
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
        let has_box = (0..3).all(|axis| index[axis] < self.cells[axis]);
        (self.kind.order() == 1 && has_box).then(|| self.cell_at(index))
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
                    for (part, nodes) in self.pattern().iter().enumerate() {
                        if nodes.contains(&offset) {
                            cells.push(self.cell_at([i, j, k]) + part);
                        }
                    }
                }
            }
        }
        cells
    }

    /// Whether the solvers can take a grid of this kind as it is. Wedges and pyramids are always stored.
    pub fn holds(kind: ElementKind) -> bool {
        !kind.is_wedge() && !kind.is_pyramid()
    }

    /// Each box as two wedges along z, or as six pyramids round a node at its centre.
    fn divided(&self) -> Unstructured {
        let boxes = Self {
            kind: ElementKind::Hex8,
            ..*self
        }
        .to_unstructured();
        let mut mesh = Unstructured::default();
        mesh.points = boxes.points.clone();
        for cell in 0..boxes.cell_count() {
            let corner = |i: usize| boxes.nodes(cell)[i] as usize;
            if self.kind.is_wedge() {
                for wedge in [[0, 1, 2, 4, 5, 6], [0, 2, 3, 4, 6, 7]] {
                    mesh.push_cell(ElementKind::Wedge6, wedge.map(corner));
                }
                continue;
            }
            for face in ElementKind::Hex8.faces() {
                let base = face.iter().rev().map(|&i| corner(i));
                mesh.push_cell(ElementKind::Pyramid5, base.chain([mesh.points.len()]));
            }
            mesh.points.push(boxes.element(cell).center());
        }
        mesh.with_order(self.kind.order())
    }

    /// The same cells, stored. Unused lattice points are left out.
    pub fn to_unstructured(&self) -> Unstructured {
        if !Self::holds(self.kind) {
            return self.divided();
        }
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
