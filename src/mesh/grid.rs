//! A regular grid, which stores neither coordinates nor connectivity.
//!
//! Nodes are the points of a lattice, x fastest, with half the spacing if the cells are quadratic; serendipity cells
//! leave some of them unused. The cells of one box are numbered together.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::{Facet, Unstructured};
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

#[inline]
fn unravel(index: usize, [nx, ny, _]: [usize; 3]) -> [usize; 3] {
    [index % nx, index / nx % ny, index / nx / ny]
}

#[inline]
fn ravel([i, j, k]: [usize; 3], [nx, ny, _]: [usize; 3]) -> usize {
    i + nx * (j + ny * k)
}

impl Grid {
    /// For each cell of a box, the lattice offsets of its nodes.
    #[inline]
    pub fn pattern(&self) -> &'static [Offsets] {
        static PATTERNS: OnceLock<[Vec<Offsets>; ElementKind::ALL.len()]> = OnceLock::new();
        &PATTERNS.get_or_init(|| ElementKind::ALL.map(box_cells))[self.kind as usize]
    }

    /// Lattice points along each axis.
    #[inline]
    pub fn lattice(&self) -> [usize; 3] {
        let mut points = [1; 3];
        for (points, cells) in points.iter_mut().zip(&self.cells[..self.kind.dim()]) {
            *points = self.kind.order() * cells + 1;
        }
        points
    }

    pub fn node_count(&self) -> usize {
        self.lattice().iter().product()
    }

    pub fn cell_count(&self) -> usize {
        self.cells.iter().product::<usize>() * self.pattern().len()
    }

    #[inline]
    pub fn node_index(&self, node: usize) -> [usize; 3] {
        unravel(node, self.lattice())
    }

    pub fn node_at(&self, index: [usize; 3]) -> usize {
        ravel(index, self.lattice())
    }

    /// The box that a cell lies in, and the cell's place in [`Self::pattern`].
    #[inline]
    pub fn cell_index(&self, cell: usize) -> ([usize; 3], usize) {
        let parts = self.pattern().len();
        (unravel(cell / parts, self.cells), cell % parts)
    }

    /// The first cell of a box.
    #[inline]
    pub fn cell_at(&self, index: [usize; 3]) -> usize {
        ravel(index, self.cells) * self.pattern().len()
    }

    /// Where a plane of the lattice lies; exact at both ends.
    #[inline]
    fn coordinate(&self, axis: usize, index: usize) -> f64 {
        let last = self.kind.order() * self.cells[axis];
        if index == last {
            return self.max[axis];
        }
        self.min[axis] + (self.max[axis] - self.min[axis]) * index as f64 / last as f64
    }

    /// The position of a lattice point.
    pub fn position(&self, index: [usize; 3]) -> Point {
        let mut at = Point::zeros();
        for axis in 0..self.kind.dim() {
            at[axis] = self.coordinate(axis, index[axis]);
        }
        at
    }

    #[inline]
    pub fn nodes(&self, cell: usize) -> Nodes {
        let (index, part) = self.cell_index(cell);
        let lattice = self.lattice();
        let first = self.kind.order() * ravel(index, lattice);
        let mut nodes = [0; MAX_NODES];
        for (node, &offset) in nodes.iter_mut().zip(&self.pattern()[part]) {
            *node = first + ravel(offset, lattice);
        }
        Nodes::from_buf_and_len(nodes, self.kind.node_count())
    }

    pub fn element(&self, cell: usize) -> Element {
        let (index, part) = self.cell_index(cell);
        let order = self.kind.order();
        let mut planes = [[0.0; 3]; 3];
        for (axis, planes) in planes[..self.kind.dim()].iter_mut().enumerate() {
            for (offset, plane) in planes[..order + 1].iter_mut().enumerate() {
                *plane = self.coordinate(axis, order * index[axis] + offset);
            }
        }
        let offsets = &self.pattern()[part];
        Element::new(self.kind, |node| {
            let [i, j, k] = offsets[node];
            Point::new(planes[0][i], planes[1][j], planes[2][k])
        })
    }

    /// In a grid of hexahedra, the same face as the cell on its other side has it; `None` on the boundary.
    pub fn across_hexahedron(&self, Facet { cell, face }: Facet) -> Option<Facet> {
        /// For each face: its axis, the step along that, and the face opposite.
        const FACES: [(usize, isize, usize); 6] = [
            (2, -1, 1),
            (2, 1, 0),
            (1, -1, 4),
            (0, 1, 5),
            (1, 1, 2),
            (0, -1, 3),
        ];
        let (axis, step, opposite) = FACES[face];
        let mut index = unravel(cell, self.cells);
        index[axis] = index[axis].checked_add_signed(step)?;
        (index[axis] < self.cells[axis]).then(|| Facet {
            cell: ravel(index, self.cells),
            face: opposite,
        })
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
        let [along_x, along_y, along_z] = [boxes(0), boxes(1), boxes(2)];
        let fills_box = self.kind.is_tensor_product();
        for k in along_z {
            for j in along_y.clone() {
                for i in along_x.clone() {
                    if fills_box {
                        cells.push(ravel([i, j, k], self.cells));
                        continue;
                    }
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
