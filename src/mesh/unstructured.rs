//! A mesh that stores its nodes and cells.

use std::collections::BTreeMap;

use crate::Point;
use crate::element::{Element, ElementKind};

/// A face of a cell, as an index into [`ElementKind::faces`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Facet {
    pub cell: usize,
    pub face: usize,
}

/// What a name stands for. Each list is sorted and has no repeats.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Group {
    pub cells: Vec<usize>,
    /// A face between two cells is listed once.
    pub facets: Vec<Facet>,
    /// The edges of a 3D mesh: both ends, then the mid-side node if there is one.
    pub edges: Vec<Vec<usize>>,
    /// Nodes named as such; those of the cells, facets and edges are not repeated here.
    pub nodes: Vec<usize>,
}

/// Cells of one dimension and one order, each with a positive Jacobian. Every node belongs to a cell.
#[derive(Clone, Debug, Default)]
pub struct Unstructured {
    pub points: Vec<Point>,
    pub groups: BTreeMap<String, Group>,
    kinds: Vec<ElementKind>,
    starts: Vec<usize>,
    connectivity: Vec<u32>,
}

impl Unstructured {
    pub fn push_cell(&mut self, kind: ElementKind, nodes: impl IntoIterator<Item = usize>) {
        self.kinds.push(kind);
        self.starts.push(self.connectivity.len());
        self.connectivity
            .extend(nodes.into_iter().map(|node| node as u32));
    }

    pub fn dim(&self) -> usize {
        self.kinds.first().map_or(0, |kind| kind.dim())
    }

    pub fn cell_count(&self) -> usize {
        self.kinds.len()
    }

    pub fn kind(&self, cell: usize) -> ElementKind {
        self.kinds[cell]
    }

    pub fn nodes(&self, cell: usize) -> &[u32] {
        &self.connectivity[self.starts[cell]..][..self.kinds[cell].node_count()]
    }

    pub fn element(&self, cell: usize) -> Element {
        let nodes = self.nodes(cell);
        Element::new(self.kinds[cell], |i| self.points[nodes[i] as usize])
    }

    /// Drops the nodes that belong to no cell, from the groups too. The others keep their order.
    pub(super) fn drop_unused_nodes(&mut self) {
        let mut numbers = vec![None; self.points.len()];
        let used = self.mark_cells(0..self.cell_count());
        for (node, at) in std::mem::take(&mut self.points).into_iter().enumerate() {
            if used[node] {
                numbers[node] = Some(self.points.len());
                self.points.push(at);
            }
        }
        for node in &mut self.connectivity {
            *node = numbers[*node as usize].unwrap_or_default() as u32;
        }
        let renumbered = |nodes: &[usize]| nodes.iter().filter_map(|&node| numbers[node]).collect();
        for group in self.groups.values_mut() {
            group.nodes = renumbered(&group.nodes);
            for edge in &mut group.edges {
                *edge = renumbered(edge);
            }
        }
    }
}
