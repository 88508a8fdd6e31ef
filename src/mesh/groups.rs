//! Faces, boundaries and the nodes of groups.

use smallvec::SmallVec;

use super::{Facet, Group, Unstructured};
use crate::element::ElementKind;
use crate::geometry::Bounds;

/// Corner nodes in ascending order, which identify a cell, a face or an edge however it is turned.
pub type Key = SmallVec<[u32; 4]>;

pub fn key(corners: impl IntoIterator<Item = u32>) -> Key {
    let mut key: Key = corners.into_iter().collect();
    key.sort_unstable();
    key.dedup();
    key
}

/// The nodes of a cell's edge: both ends, then the mid-side node if there is one.
pub fn edge_nodes(kind: ElementKind, nodes: &[u32], edge: usize) -> Vec<usize> {
    let middle = (kind.order() == 2).then_some(kind.corner_count() + edge);
    kind.edges()[edge]
        .into_iter()
        .chain(middle)
        .map(|i| nodes[i] as usize)
        .collect()
}

/// One cell's side of a face. The two sides of an inner face have the same key.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Side {
    pub key: Key,
    pub facet: Facet,
}

/// Sorted sides, one face at a time.
pub(super) fn by_face(sides: &[Side]) -> impl Iterator<Item = &[Side]> {
    sides.chunk_by(|a, b| a.key == b.key)
}

fn sorted<T: Ord>(list: &mut Vec<T>) {
    list.sort_unstable();
    list.dedup();
}

impl Group {
    /// Sorts each list and drops its repeats.
    pub fn tidy(&mut self) {
        for edge in self.edges.iter_mut() {
            edge[..2].sort_unstable();
        }
        sorted(&mut self.cells);
        sorted(&mut self.facets);
        sorted(&mut self.edges);
        sorted(&mut self.nodes);
    }
}

impl Unstructured {
    /// The order that all the cells share.
    pub fn order(&self) -> usize {
        self.kind(0).order()
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.points.iter().copied())
    }

    pub fn facets(&self, cell: usize) -> impl Iterator<Item = Facet> + use<> {
        (0..self.kind(cell).faces().len()).map(move |face| Facet { cell, face })
    }

    pub fn facet_nodes(&self, Facet { cell, face }: Facet) -> impl Iterator<Item = usize> {
        let nodes = self.nodes(cell);
        self.kind(cell).faces()[face]
            .iter()
            .map(|&i| nodes[i] as usize)
    }

    pub(super) fn facet_key(&self, Facet { cell, face }: Facet) -> Key {
        let corners = self.kind(cell).linear().faces()[face];
        key(corners.iter().map(|&i| self.nodes(cell)[i]))
    }

    /// The facets whose nodes are all marked, ordered so that the two sides of one face are adjacent.
    pub(super) fn facets_among(&self, marked: &[bool]) -> Vec<Side> {
        let mut sides = Vec::new();
        for facet in (0..self.cell_count()).flat_map(|cell| self.facets(cell)) {
            if self.facet_nodes(facet).all(|node| marked[node]) {
                let key = self.facet_key(facet);
                sides.push(Side { key, facet });
            }
        }
        sides.sort_unstable();
        sides
    }

    /// The faces of one cell only, among those whose nodes are all marked.
    pub(super) fn free_facets_among(&self, marked: &[bool]) -> Vec<Facet> {
        let sides = self.facets_among(marked);
        let free = by_face(&sides).filter(|face| face.len() == 1);
        free.map(|face| face[0].facet).collect()
    }

    /// The edges whose nodes are all marked, once for each cell.
    pub(super) fn edges_among(&self, marked: &[bool]) -> Vec<Vec<usize>> {
        let mut edges = Vec::new();
        for cell in 0..self.cell_count() {
            let kind = self.kind(cell);
            let nodes = self.nodes(cell);
            for (edge, ends) in kind.edges().iter().enumerate() {
                if ends.iter().all(|&i| marked[nodes[i] as usize]) {
                    edges.push(edge_nodes(kind, nodes, edge));
                }
            }
        }
        edges.retain(|edge| edge.iter().all(|&node| marked[node]));
        edges
    }

    pub(super) fn mark(&self, nodes: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let mut marked = vec![false; self.points.len()];
        for node in nodes {
            marked[node] = true;
        }
        marked
    }

    /// Marks every node of some cells.
    pub(super) fn mark_cells(&self, cells: impl IntoIterator<Item = usize>) -> Vec<bool> {
        let nodes = cells.into_iter().flat_map(|cell| self.nodes(cell));
        self.mark(nodes.map(|&node| node as usize))
    }

    /// Every node of a group's cells, facets, edges and nodes, in order.
    pub fn group_nodes(&self, group: &Group) -> Vec<usize> {
        let mut nodes = group.nodes.clone();
        for &cell in &group.cells {
            nodes.extend(self.nodes(cell).iter().map(|&node| node as usize));
        }
        for &facet in &group.facets {
            nodes.extend(self.facet_nodes(facet));
        }
        nodes.extend(group.edges.iter().flatten());
        sorted(&mut nodes);
        nodes
    }

    /// The cells, faces or edges that a set of nodes stands for.
    ///
    /// A set that lies on the boundary spans only the boundary, and not the cell that fills a corner of it.
    pub fn spanned(&self, nodes: &[usize]) -> Group {
        let marked = self.mark(nodes.iter().copied());
        let mut group = Group {
            facets: self.free_facets_among(&marked),
            ..Group::default()
        };
        if nodes.len() == self.points.len() || self.group_nodes(&group).len() < nodes.len() {
            let whole = |&cell: &usize| self.nodes(cell).iter().all(|&node| marked[node as usize]);
            group.cells = (0..self.cell_count()).filter(whole).collect();
            let sides = self.facets_among(&marked);
            group.facets = by_face(&sides).map(|face| face[0].facet).collect();
        }
        if self.dim() == 3 && self.group_nodes(&group).len() < nodes.len() {
            group.edges = self.edges_among(&marked);
        }
        group.tidy();
        group
    }

    /// Applies a change that adds nodes, and gives each set of nodes the new ones on what it spanned.
    pub(super) fn extending_node_sets<E>(
        mut self,
        change: impl FnOnce(Self) -> Result<Self, E>,
    ) -> Result<Self, E> {
        // What each set spans goes through the change as a group of its own, under a name that no file can have.
        let spare = |name: &str| format!("\0{name}");
        let mut names: Vec<String> = self.groups.keys().cloned().collect();
        names.retain(|name| self.groups[name].nodes.len() > 1);
        for name in &names {
            let span = self.spanned(&self.groups[name].nodes);
            self.groups.insert(spare(name), span);
        }
        let mut mesh = change(self)?;
        for name in names {
            let span = mesh.groups.remove(&spare(&name)).unwrap_or_default();
            let nodes = mesh.group_nodes(&span);
            let group = mesh.groups.entry(name).or_default();
            group.nodes.extend(nodes);
            group.tidy();
        }
        Ok(mesh)
    }
}
