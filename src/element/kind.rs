//! The element kinds and their numbering, which is VTK's: corners, then one node for each edge, then the centre.
//! Before its centre, `hex27` has those of the faces ξ = 0, ξ = 1, η = 0, η = 1, ζ = 0 and ζ = 1.
//!
//! ```text
//!                 2          3--6--2          3                7------6
//!  0--2--1        | \        |     |         /|\              /|     /|
//!                 5   4      7  8  5        / | \            4------5 |
//!                 |     \    |     |       0--|--2           | 3----|-2
//!                 0--3---1   0--4--1        \ | /            |/     |/
//!                                             1              0------1
//! ```
//!
//! ```text
//!     5                4
//!    /|\               |\`.
//!   3---4              | \  `.
//!   | 2 |              | 3-\--2
//!   |/ \|              |/   \/
//!   0---1              0-----1
//! ```
//!
//! Reference cells are the unit simplex, the unit cube [0, 1]ᵈ, the wedge on the unit triangle with 0 ≤ ζ ≤ 1, and the
//! pyramid on the unit square with its apex at (0, 0, 1). Faces are in the order of Abaqus's S1, S2 …

use std::sync::LazyLock;

use crate::Point;

/// The most nodes that an element has.
pub const MAX_NODES: usize = 27;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub enum ElementKind {
    Bar2,
    Bar3,
    Tri3,
    Tri6,
    Quad4,
    Quad8,
    Quad9,
    Tet4,
    Tet10,
    Hex8,
    Hex20,
    Hex27,
    Wedge6,
    Wedge15,
    Pyramid5,
    Pyramid13,
}

use ElementKind::*;

const CUBE: [[f64; 3]; 8] = [
    [0., 0., 0.],
    [1., 0., 0.],
    [1., 1., 0.],
    [0., 1., 0.],
    [0., 0., 1.],
    [1., 0., 1.],
    [1., 1., 1.],
    [0., 1., 1.],
];

/// The plain facts of one kind.
struct Facts {
    name: &'static str,
    dim: usize,
    nodes: usize,
    vtk_type: u8,
    linear: ElementKind,
    quadratic: ElementKind,
}

/// In the order of [`ElementKind`].
#[rustfmt::skip]
const FACTS: [Facts; ElementKind::ALL.len()] = [
    Facts { name: "bar2", dim: 1, nodes: 2, vtk_type: 3, linear: Bar2, quadratic: Bar3 },
    Facts { name: "bar3", dim: 1, nodes: 3, vtk_type: 21, linear: Bar2, quadratic: Bar3 },
    Facts { name: "tri3", dim: 2, nodes: 3, vtk_type: 5, linear: Tri3, quadratic: Tri6 },
    Facts { name: "tri6", dim: 2, nodes: 6, vtk_type: 22, linear: Tri3, quadratic: Tri6 },
    Facts { name: "quad4", dim: 2, nodes: 4, vtk_type: 9, linear: Quad4, quadratic: Quad8 },
    Facts { name: "quad8", dim: 2, nodes: 8, vtk_type: 23, linear: Quad4, quadratic: Quad8 },
    Facts { name: "quad9", dim: 2, nodes: 9, vtk_type: 28, linear: Quad4, quadratic: Quad9 },
    Facts { name: "tet4", dim: 3, nodes: 4, vtk_type: 10, linear: Tet4, quadratic: Tet10 },
    Facts { name: "tet10", dim: 3, nodes: 10, vtk_type: 24, linear: Tet4, quadratic: Tet10 },
    Facts { name: "hex8", dim: 3, nodes: 8, vtk_type: 12, linear: Hex8, quadratic: Hex20 },
    Facts { name: "hex20", dim: 3, nodes: 20, vtk_type: 25, linear: Hex8, quadratic: Hex20 },
    Facts { name: "hex27", dim: 3, nodes: 27, vtk_type: 29, linear: Hex8, quadratic: Hex27 },
    Facts { name: "wedge6", dim: 3, nodes: 6, vtk_type: 13, linear: Wedge6, quadratic: Wedge15 },
    Facts { name: "wedge15", dim: 3, nodes: 15, vtk_type: 26, linear: Wedge6, quadratic: Wedge15 },
    Facts { name: "pyramid5", dim: 3, nodes: 5, vtk_type: 14, linear: Pyramid5, quadratic: Pyramid13 },
    Facts { name: "pyramid13", dim: 3, nodes: 13, vtk_type: 27, linear: Pyramid5, quadratic: Pyramid13 },
];

impl ElementKind {
    pub const ALL: [Self; 16] = [
        Bar2, Bar3, Tri3, Tri6, Quad4, Quad8, Quad9, Tet4, Tet10, Hex8, Hex20, Hex27, Wedge6,
        Wedge15, Pyramid5, Pyramid13,
    ];

    fn facts(self) -> &'static Facts {
        &FACTS[self as usize]
    }

    pub fn name(self) -> &'static str {
        self.facts().name
    }

    pub fn dim(self) -> usize {
        self.facts().dim
    }

    pub fn node_count(self) -> usize {
        self.facts().nodes
    }

    pub fn vtk_type(self) -> u8 {
        self.facts().vtk_type
    }

    /// The same cell without its mid-side nodes.
    pub fn linear(self) -> Self {
        self.facts().linear
    }

    /// The same cell with mid-side nodes.
    pub fn quadratic(self) -> Self {
        self.facts().quadratic
    }

    /// The linear simplex of a dimension.
    pub fn simplex(dim: usize) -> Self {
        [Bar2, Tri3, Tet4][dim - 1]
    }

    pub fn order(self) -> usize {
        if self == self.linear() { 1 } else { 2 }
    }

    pub fn corner_count(self) -> usize {
        self.linear().node_count()
    }

    pub fn is_simplex(self) -> bool {
        self.corner_count() == self.dim() + 1
    }

    pub fn is_wedge(self) -> bool {
        self.linear() == Wedge6
    }

    pub fn is_pyramid(self) -> bool {
        self.linear() == Pyramid5
    }

    /// How many reference cells fill the unit cube.
    pub fn cells_per_cube(self) -> usize {
        match self.linear() {
            Tri3 | Wedge6 => 2,
            Pyramid5 => 3,
            Tet4 => 6,
            _ => 1,
        }
    }

    /// Whether the shape functions are products of one Lagrange polynomial for each axis.
    pub fn is_tensor_product(self) -> bool {
        matches!(self, Bar2 | Bar3 | Quad4 | Quad9 | Hex8 | Hex27)
    }

    /// The corners of each edge. The mid-side node of edge `e` is `corner_count() + e`.
    #[rustfmt::skip]
    pub const fn edges(self) -> &'static [[usize; 2]] {
        match self {
            Bar2 | Bar3 => &[[0, 1]],
            Tri3 | Tri6 => &[[0, 1], [1, 2], [2, 0]],
            Quad4 | Quad8 | Quad9 => &[[0, 1], [1, 2], [2, 3], [3, 0]],
            Tet4 | Tet10 => &[[0, 1], [1, 2], [2, 0], [0, 3], [1, 3], [2, 3]],
            Hex8 | Hex20 | Hex27 => &[[0, 1], [1, 2], [2, 3], [3, 0], [4, 5], [5, 6], [6, 7], [7, 4], [0, 4], [1, 5], [2, 6], [3, 7]],
            Wedge6 | Wedge15 => &[[0, 1], [1, 2], [2, 0], [3, 4], [4, 5], [5, 3], [0, 3], [1, 4], [2, 5]],
            Pyramid5 | Pyramid13 => &[[0, 1], [1, 2], [2, 3], [3, 0], [0, 4], [1, 4], [2, 4], [3, 4]],
        }
    }

    /// The nodes of each face (an edge in 2D, an end in 1D): corners, anticlockwise from outside, then mid-sides,
    /// then any centre.
    #[rustfmt::skip]
    pub fn faces(self) -> &'static [&'static [usize]] {
        match self {
            Bar2 | Bar3 => &[&[0], &[1]],
            Tri3 => &[&[0, 1], &[1, 2], &[2, 0]],
            Tri6 => &[&[0, 1, 3], &[1, 2, 4], &[2, 0, 5]],
            Quad4 => &[&[0, 1], &[1, 2], &[2, 3], &[3, 0]],
            Quad8 | Quad9 => &[&[0, 1, 4], &[1, 2, 5], &[2, 3, 6], &[3, 0, 7]],
            Tet4 => &[&[0, 2, 1], &[0, 1, 3], &[1, 2, 3], &[2, 0, 3]],
            Tet10 => &[&[0, 2, 1, 6, 5, 4], &[0, 1, 3, 4, 8, 7], &[1, 2, 3, 5, 9, 8], &[2, 0, 3, 6, 7, 9]],
            Hex8 => &[&[0, 3, 2, 1], &[4, 5, 6, 7], &[0, 1, 5, 4], &[1, 2, 6, 5], &[2, 3, 7, 6], &[3, 0, 4, 7]],
            Hex20 => &[
                &[0, 3, 2, 1, 11, 10, 9, 8], &[4, 5, 6, 7, 12, 13, 14, 15], &[0, 1, 5, 4, 8, 17, 12, 16],
                &[1, 2, 6, 5, 9, 18, 13, 17], &[2, 3, 7, 6, 10, 19, 14, 18], &[3, 0, 4, 7, 11, 16, 15, 19],
            ],
            Hex27 => &[
                &[0, 3, 2, 1, 11, 10, 9, 8, 24], &[4, 5, 6, 7, 12, 13, 14, 15, 25], &[0, 1, 5, 4, 8, 17, 12, 16, 22],
                &[1, 2, 6, 5, 9, 18, 13, 17, 21], &[2, 3, 7, 6, 10, 19, 14, 18, 23], &[3, 0, 4, 7, 11, 16, 15, 19, 20],
            ],
            Wedge6 => &[&[0, 2, 1], &[3, 4, 5], &[0, 1, 4, 3], &[1, 2, 5, 4], &[2, 0, 3, 5]],
            Wedge15 => &[
                &[0, 2, 1, 8, 7, 6], &[3, 4, 5, 9, 10, 11],
                &[0, 1, 4, 3, 6, 13, 9, 12], &[1, 2, 5, 4, 7, 14, 10, 13], &[2, 0, 3, 5, 8, 12, 11, 14],
            ],
            Pyramid5 => &[&[0, 3, 2, 1], &[0, 1, 4], &[1, 2, 4], &[2, 3, 4], &[3, 0, 4]],
            Pyramid13 => &[
                &[0, 3, 2, 1, 8, 7, 6, 5],
                &[0, 1, 4, 5, 10, 9], &[1, 2, 4, 6, 11, 10], &[2, 3, 4, 7, 12, 11], &[3, 0, 4, 8, 9, 12],
            ],
        }
    }

    /// The reference coordinates ξ of a node.
    #[inline]
    pub fn node(self, node: usize) -> Point {
        self.nodes()[node]
    }

    /// Those of all its nodes.
    #[inline]
    pub fn nodes(self) -> &'static [Point] {
        static NODES: LazyLock<[Vec<Point>; ElementKind::ALL.len()]> = LazyLock::new(|| {
            ElementKind::ALL.map(|kind| {
                (0..kind.node_count())
                    .map(|node| kind.place(node))
                    .collect()
            })
        });
        &NODES[self as usize]
    }

    fn place(self, node: usize) -> Point {
        let Some(edge) = node.checked_sub(self.corner_count()) else {
            let corner = if self.is_simplex() {
                [0, 1, 3, 4][node]
            } else if self.is_wedge() {
                [0, 1, 3, 4, 5, 7][node]
            } else {
                node
            };
            return CUBE[corner].into();
        };
        if let Some(&[a, b]) = self.edges().get(edge) {
            return (self.place(a) + self.place(b)) / 2.0;
        }
        let mut xi = self.center();
        let face = edge - self.edges().len();
        if self == Hex27 && face < 6 {
            xi[face / 2] = (face % 2) as f64;
        }
        xi
    }

    /// The reference coordinates of the centroid.
    pub fn center(self) -> Point {
        if self.is_wedge() {
            return Point::new(1.0 / 3.0, 1.0 / 3.0, 0.5);
        }
        if self.is_pyramid() {
            return Point::new(0.375, 0.375, 0.25);
        }
        let value = if self.is_simplex() {
            1.0 / (self.dim() + 1) as f64
        } else {
            0.5
        };
        Point::from_fn(|axis, _| if axis < self.dim() { value } else { 0.0 })
    }

    /// How far ξ lies outside the reference cell; negative inside.
    pub fn outside(self, xi: &Point) -> f64 {
        let xi = &xi.as_slice()[..self.dim()];
        let far = if self.is_simplex() {
            xi.iter().sum()
        } else if self.is_wedge() {
            (xi[0] + xi[1]).max(xi[2])
        } else if self.is_pyramid() {
            xi[0].max(xi[1]) + xi[2]
        } else {
            xi.iter().copied().fold(f64::MIN, f64::max)
        };
        xi.iter().fold(far - 1.0, |most, x| most.max(-x))
    }
}
