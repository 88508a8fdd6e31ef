//! One view of any mesh: its cells, their neighbours, and a tree of blocks to search them by position.

use std::collections::BTreeMap;
use std::ops::Range;

use rayon::prelude::*;
use smallvec::SmallVec;

use super::grid::Nodes;
use super::{Facet, Grid, Group, Mesh, Unstructured};
use crate::Point;
use crate::element::{Element, ElementKind};
use crate::geometry::Bounds;
use crate::util::lists::Lists;

/// The most cells in a block of a stored mesh that is not split further.
const LEAF: usize = 8;

pub struct Topology {
    mesh: Mesh,
    /// The cells of each node. This and the rest are empty for a grid.
    around: Lists<u32>,
    /// The cells in the order of the tree.
    order: Vec<u32>,
    /// The bounds of each block. The root is 1, and the halves of block i are 2i and 2i + 1.
    tree: Vec<Bounds>,
}

/// Cells that lie together: a range of boxes of a grid, or along the first axis a range of the tree's order.
#[derive(Clone, Copy, Debug)]
pub struct Block {
    from: [usize; 3],
    to: [usize; 3],
    index: usize,
}

struct Located {
    center: Point,
    cell: u32,
}

/// Orders cells so that each half lies together, by splitting at the median of the longest axis.
fn sort_by_position(cells: &mut [Located]) {
    if cells.len() > LEAF {
        let axis = Bounds::of(cells.iter().map(|cell| cell.center))
            .half()
            .imax();
        cells.select_nth_unstable_by(cells.len() / 2, |a, b| {
            a.center[axis].total_cmp(&b.center[axis])
        });
        let (first, second) = cells.split_at_mut(cells.len() / 2);
        rayon::join(|| sort_by_position(first), || sort_by_position(second));
    }
}

fn fill_tree(mesh: &Unstructured, cells: &[u32], index: usize, tree: &mut [Bounds]) -> Bounds {
    let (first, second) = cells.split_at(cells.len() / 2);
    tree[index] = if cells.len() > LEAF {
        let first = fill_tree(mesh, first, 2 * index, tree);
        let second = fill_tree(mesh, second, 2 * index + 1, tree);
        first.union(&second)
    } else {
        let boxes = cells
            .iter()
            .map(|&cell| mesh.element(cell as usize).bounds());
        boxes.fold(Bounds::EMPTY, |all, one| all.union(&one.into()))
    };
    tree[index]
}

impl Topology {
    pub fn new(mesh: Mesh) -> Self {
        let Mesh::Unstructured(stored) = &mesh else {
            return Self {
                mesh,
                around: Lists::default(),
                order: Vec::new(),
                tree: Vec::new(),
            };
        };
        let count = stored.cell_count();
        let pairs = (0..count).flat_map(|cell| {
            stored
                .nodes(cell)
                .iter()
                .map(move |&node| (node as usize, cell as u32))
        });
        let around = Lists::grouped(stored.points.len(), pairs);
        let mut cells: Vec<_> = (0..count)
            .into_par_iter()
            .map(|cell| Located {
                center: stored.element(cell).center(),
                cell: cell as u32,
            })
            .collect();
        sort_by_position(&mut cells);
        let order: Vec<u32> = cells.into_iter().map(|located| located.cell).collect();
        let mut tree = vec![Bounds::EMPTY; 2 * count.div_ceil(LEAF).next_power_of_two()];
        fill_tree(stored, &order, 1, &mut tree);
        Self {
            mesh,
            around,
            order,
            tree,
        }
    }

    #[inline]
    pub fn grid(&self) -> Option<&Grid> {
        match &self.mesh {
            Mesh::Grid(grid) => Some(grid),
            Mesh::Unstructured(_) => None,
        }
    }

    pub fn groups(&self) -> &BTreeMap<String, Group> {
        static NONE: BTreeMap<String, Group> = BTreeMap::new();
        match &self.mesh {
            Mesh::Grid(_) => &NONE,
            Mesh::Unstructured(mesh) => &mesh.groups,
        }
    }

    pub fn node_count(&self) -> usize {
        match &self.mesh {
            Mesh::Grid(grid) => grid.node_count(),
            Mesh::Unstructured(mesh) => mesh.points.len(),
        }
    }

    pub fn cell_count(&self) -> usize {
        self.grid().map_or(self.order.len(), Grid::cell_count)
    }

    #[inline]
    pub fn kind(&self, cell: usize) -> ElementKind {
        match &self.mesh {
            Mesh::Grid(grid) => grid.kind,
            Mesh::Unstructured(mesh) => mesh.kind(cell),
        }
    }

    #[inline]
    pub fn nodes(&self, cell: usize) -> Nodes {
        match &self.mesh {
            Mesh::Grid(grid) => grid.nodes(cell),
            Mesh::Unstructured(mesh) => {
                mesh.nodes(cell).iter().map(|&node| node as usize).collect()
            }
        }
    }

    pub fn point(&self, node: usize) -> Point {
        match &self.mesh {
            Mesh::Grid(grid) => grid.position(grid.node_index(node)),
            Mesh::Unstructured(mesh) => mesh.points[node],
        }
    }

    #[inline]
    pub fn element(&self, cell: usize) -> Element {
        match &self.mesh {
            Mesh::Grid(grid) => grid.element(cell),
            Mesh::Unstructured(mesh) => mesh.element(cell),
        }
    }

    /// The cells that have a node, in rising order.
    #[inline]
    pub fn cells_around(&self, node: usize) -> SmallVec<[usize; 32]> {
        match &self.mesh {
            Mesh::Grid(grid) => grid.cells_around(node),
            Mesh::Unstructured(_) => self.around[node]
                .iter()
                .map(|&cell| cell as usize)
                .collect(),
        }
    }

    pub fn facet_nodes(&self, facet: Facet) -> Nodes {
        let nodes = self.nodes(facet.cell);
        self.kind(facet.cell).faces()[facet.face]
            .iter()
            .map(|&local| nodes[local])
            .collect()
    }

    /// The same face as the cell on its other side has it; `None` on the boundary.
    pub fn across(&self, facet: Facet) -> Option<Facet> {
        match self.grid() {
            Some(grid) if grid.kind.linear() == ElementKind::Hex8 => grid.across_hexahedron(facet),
            _ => self.across_by_nodes(facet),
        }
    }

    fn across_by_nodes(&self, facet: Facet) -> Option<Facet> {
        let shared = self.facet_nodes(facet);
        let first = self.cells_around(shared[0]);
        let last = self.cells_around(shared[shared.len() - 1]);
        for cell in first {
            if cell == facet.cell || !last.contains(&cell) {
                continue;
            }
            let nodes = self.nodes(cell);
            for (face, locals) in self.kind(cell).faces().iter().enumerate() {
                if locals.len() == shared.len()
                    && locals.iter().all(|&i| shared.contains(&nodes[i]))
                {
                    return Some(Facet { cell, face });
                }
            }
        }
        None
    }

    pub fn facets(&self, cell: usize) -> impl Iterator<Item = Facet> + use<> {
        (0..self.kind(cell).faces().len()).map(move |face| Facet { cell, face })
    }

    /// The facets on the boundary whose nodes are all in a sorted list, in rising order.
    pub fn boundary_facets_among(&self, nodes: &[usize]) -> Vec<Facet> {
        let mut cells: Vec<usize> = nodes
            .iter()
            .flat_map(|&node| self.cells_around(node))
            .collect();
        cells.sort_unstable();
        cells.dedup();
        let is_listed = |node: &usize| nodes.binary_search(node).is_ok();
        let facets = cells.into_iter().flat_map(|cell| self.facets(cell));
        facets
            .filter(|&facet| {
                self.facet_nodes(facet).iter().all(is_listed) && self.across(facet).is_none()
            })
            .collect()
    }

    /// Whether a group's cells only lie behind its faces, edges or nodes, as in a face that Abaqus/CAE writes. Then
    /// they are for materials and gravity alone. A group that lists all the nodes of its cells is a volume.
    pub fn cells_lie_behind(&self, group: &Group) -> bool {
        if !group.facets.is_empty() || !group.edges.is_empty() {
            return true;
        }
        let mut cell_nodes = group.cells.iter().flat_map(|&cell| self.nodes(cell));
        !group.nodes.is_empty() && cell_nodes.any(|node| group.nodes.binary_search(&node).is_err())
    }

    /// The least box that holds the nodes.
    pub fn bounds(&self) -> Bounds {
        match &self.mesh {
            Mesh::Grid(_) => self.block_bounds(&self.root()),
            Mesh::Unstructured(mesh) => Bounds::of(mesh.points.iter().copied()),
        }
    }

    /// The block of all cells.
    pub fn root(&self) -> Block {
        Block {
            from: [0; 3],
            to: self
                .grid()
                .map_or([self.order.len(), 1, 1], |grid| grid.cells),
            index: 1,
        }
    }

    pub fn block_bounds(&self, block: &Block) -> Bounds {
        let Some(grid) = self.grid() else {
            return self.tree[block.index];
        };
        let corner = |index: [usize; 3]| grid.position(index.map(|i| i * grid.kind.order()));
        Bounds {
            min: corner(block.from),
            max: corner(block.to),
        }
    }

    /// The two halves of a block; `None` for the smallest.
    pub fn halves(&self, block: &Block) -> Option<[Block; 2]> {
        let length = |axis: usize| block.to[axis] - block.from[axis];
        let axis = (0..3).max_by_key(|&axis| length(axis))?;
        let smallest = if self.grid().is_some() { 1 } else { LEAF };
        if length(axis) <= smallest {
            return None;
        }
        let mut halves = [0, 1].map(|half| Block {
            index: 2 * block.index + half,
            ..*block
        });
        halves[0].to[axis] = block.from[axis] + length(axis) / 2;
        halves[1].from[axis] = halves[0].to[axis];
        Some(halves)
    }

    /// Visits the cells of a block as ranges: the lines of a grid, or single cells.
    pub fn for_each_range(
        &self,
        Block { from, to, .. }: &Block,
        mut visit: impl FnMut(Range<usize>),
    ) {
        let Some(grid) = self.grid() else {
            for &cell in &self.order[from[0]..to[0]] {
                visit(cell as usize..cell as usize + 1);
            }
            return;
        };
        for k in from[2]..to[2] {
            for j in from[1]..to[1] {
                visit(grid.cell_at([from[0], j, k])..grid.cell_at([to[0], j, k]));
            }
        }
    }

    pub fn for_each_cell(&self, block: &Block, mut visit: impl FnMut(usize)) {
        self.for_each_range(block, |cells| cells.for_each(&mut visit));
    }

    /// The cells whose bounds pass a test, in rising order. A box must pass if any box inside it does.
    pub fn cells_where(&self, test: impl Fn(&Bounds) -> bool) -> Vec<usize> {
        let mut blocks = vec![self.root()];
        let mut cells = Vec::new();
        while let Some(block) = blocks.pop() {
            if !test(&self.block_bounds(&block)) {
                continue;
            }
            if let Some(halves) = self.halves(&block) {
                blocks.extend(halves);
                continue;
            }
            self.for_each_cell(&block, |cell| {
                if self.grid().is_some() || test(&self.element(cell).bounds().into()) {
                    cells.push(cell);
                }
            });
        }
        cells.sort_unstable();
        cells
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_grid_finds_the_faces_and_the_cells_that_its_nodes_give() {
        for kind in [ElementKind::Hex8, ElementKind::Hex20, ElementKind::Hex27] {
            let mesh = Topology::new(Mesh::Grid(Grid {
                kind,
                min: Point::zeros(),
                max: Point::repeat(1.0),
                cells: [2, 3, 4],
            }));
            let cells = || 0..mesh.cell_count();
            for facet in cells().flat_map(|cell| mesh.facets(cell)) {
                assert_eq!(mesh.across(facet), mesh.across_by_nodes(facet));
            }
            for node in 0..mesh.node_count() {
                let around = cells().filter(|&cell| mesh.nodes(cell).contains(&node));
                assert!(around.eq(mesh.cells_around(node)));
            }
        }
    }
}
