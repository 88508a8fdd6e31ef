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
        key(self.kind(cell).linear().faces()[face]
            .iter()
            .map(|&i| self.nodes(cell)[i]))
    }

    /// The facets whose nodes are all marked, ordered so that the two sides of one face are adjacent.
    pub(super) fn facets_among(&self, marked: &[bool]) -> Vec<(Key, Facet)> {
        let all = (0..self.cell_count()).flat_map(|cell| self.facets(cell));
        let among = all.filter(|&facet| self.facet_nodes(facet).all(|node| marked[node]));
        let mut facets: Vec<_> = among.map(|facet| (self.facet_key(facet), facet)).collect();
        facets.sort_unstable();
        facets
    }

    /// The faces of one cell only, among those whose nodes are all marked.
    pub(super) fn free_facets_among(&self, marked: &[bool]) -> Vec<Facet> {
        let facets = self.facets_among(marked);
        facets
            .chunk_by(|a, b| a.0 == b.0)
            .filter(|sides| sides.len() == 1)
            .map(|sides| sides[0].1)
            .collect()
    }

    /// The edges whose nodes are all marked, once for each cell.
    pub(super) fn edges_among(&self, marked: &[bool]) -> Vec<Vec<usize>> {
        let mut edges = Vec::new();
        for cell in 0..self.cell_count() {
            let kind = self.kind(cell);
            let nodes = self.nodes(cell);
            let among = kind
                .edges()
                .iter()
                .enumerate()
                .filter(|(_, ends)| ends.iter().all(|&i| marked[nodes[i] as usize]));
            edges.extend(among.map(|(edge, _)| edge_nodes(kind, nodes, edge)));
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

    /// Every node of a group's cells, facets, edges and nodes, in order.
    pub fn group_nodes(&self, group: &Group) -> Vec<usize> {
        let mut nodes = group.nodes.clone();
        nodes.extend(
            group
                .cells
                .iter()
                .flat_map(|&cell| self.nodes(cell))
                .map(|&node| node as usize),
        );
        nodes.extend(
            group
                .facets
                .iter()
                .flat_map(|&facet| self.facet_nodes(facet)),
        );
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
            let facets = self.facets_among(&marked);
            group.facets = facets
                .chunk_by(|a, b| a.0 == b.0)
                .map(|sides| sides[0].1)
                .collect();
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
        let spare = |name: &str| format!("\0{name}");
        let sets = self
            .groups
            .iter()
            .filter(|(_, group)| group.nodes.len() > 1);
        let spans: Vec<_> = sets
            .map(|(name, group)| (name.clone(), self.spanned(&group.nodes)))
            .collect();
        let names: Vec<_> = spans.iter().map(|(name, _)| name.clone()).collect();
        self.groups
            .extend(spans.into_iter().map(|(name, span)| (spare(&name), span)));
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
