//! The layers of a list of nodes: the levels of a breadth-first search, which also number the nodes for locality
//! (Cuthill and McKee, 1969). A rank looks only at the pieces near its block of a grid.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::choice::listed_blocks;
use crate::Result;
use crate::model::{PieceId, Space};
use crate::parallel::graph;
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;

/// Levels are merged until they have this many nodes.
const LEAST_LAYER: usize = 256;

pub struct Levels {
    /// The nodes of each layer. The first `ghosts` layers belong to other ranks, the furthest first.
    pub layers: Lists<u32>,
    pub ghosts: usize,
    /// The rank of each node of those.
    pub owners: Vec<usize>,
    /// The pieces whose first nodes are in each layer, in the order of those.
    pub pieces: Lists<PieceId>,
}

/// Some pieces, and their nodes as vertices. The two nodes of a stitch are one, so that they share a layer and a rank.
struct Graph {
    pieces: Vec<PieceId>,
    /// The node of each vertex.
    nodes: Vec<u32>,
    vertices_of: Lists<u32>,
    pieces_of: Lists<u32>,
}

impl Graph {
    fn new(space: &Space, pieces: Vec<PieceId>) -> Self {
        let stitches = space.stitches.iter();
        let reals: FxHashMap<usize, usize> = stitches
            .map(|stitch| (stitch.nodes[1], stitch.nodes[0]))
            .collect();
        let mut vertices = FxHashMap::default();
        let mut nodes = Vec::new();
        let mut vertices_of = Lists::default();
        for &piece in &pieces {
            vertices_of.push(space.nodes_of(piece).iter().map(|node| {
                let node = *reals.get(node).unwrap_or(node) as u32;
                *vertices.entry(node).or_insert_with(|| {
                    nodes.push(node);
                    nodes.len() as u32 - 1
                })
            }));
        }
        let pairs = (0..pieces.len()).flat_map(|piece| {
            vertices_of[piece]
                .iter()
                .map(move |&vertex| (vertex as usize, piece as u32))
        });
        Self {
            pieces_of: Lists::grouped(nodes.len(), pairs),
            pieces,
            nodes,
            vertices_of,
        }
    }

    /// The vertices that share a piece with one, with repeats.
    fn around(&self, vertex: u32) -> impl Iterator<Item = u32> {
        let pieces = self.pieces_of[vertex as usize].iter();
        pieces
            .flat_map(|&piece| &self.vertices_of[piece as usize])
            .copied()
    }

    fn neighbours(&self) -> Lists<u32> {
        let distinct = |vertex: u32| {
            let mut others: Vec<u32> = self.around(vertex).collect();
            others.sort_unstable();
            others.dedup();
            others
        };
        let lists: Vec<_> = (0..self.nodes.len() as u32)
            .into_par_iter()
            .map(distinct)
            .collect();
        lists.into_iter().collect()
    }

    /// The pieces that each layer is the first to touch. Those that reach past the layers are left out.
    fn pieces_by_layer(&self, layers: &[Vec<u32>]) -> Lists<PieceId> {
        let mut is_held = vec![false; self.nodes.len()];
        for &vertex in layers.iter().flatten() {
            is_held[vertex as usize] = true;
        }
        let mut is_taken = vec![false; self.pieces.len()];
        let mut lists = Lists::default();
        for layer in layers {
            let touched = layer
                .iter()
                .flat_map(|&vertex| &self.pieces_of[vertex as usize]);
            let is_wanted = |&piece: &usize| {
                !std::mem::replace(&mut is_taken[piece], true)
                    && self.vertices_of[piece]
                        .iter()
                        .all(|&vertex| is_held[vertex as usize])
            };
            let wanted = touched.map(|&piece| piece as usize).filter(is_wanted);
            lists.push(wanted.map(|piece| self.pieces[piece]));
        }
        lists
    }
}

struct Search<'a> {
    graph: &'a Graph,
    seen: Vec<bool>,
}

impl Search<'_> {
    fn is_new(&mut self, vertex: u32) -> bool {
        !std::mem::replace(&mut self.seen[vertex as usize], true)
    }

    fn next(&mut self, level: &[u32]) -> Vec<u32> {
        let graph = self.graph;
        let others = level.iter().flat_map(|&vertex| graph.around(vertex));
        others.filter(|&other| self.is_new(other)).collect()
    }

    /// So many levels around some vertices, the furthest first.
    fn around(&mut self, own: &[u32], depth: usize) -> Vec<Vec<u32>> {
        let mut levels: Vec<Vec<u32>> = Vec::new();
        for &vertex in own.iter() {
            self.seen[vertex as usize] = true;
        }
        for _ in 0..depth {
            levels.insert(0, self.next(levels.first().map_or(own, Vec::as_slice)));
        }
        for &vertex in own.iter() {
            self.seen[vertex as usize] = false;
        }
        levels
    }

    /// The layers from a first level on. Where a search dies out, the next starts at a seed.
    fn sweep(
        &mut self,
        mut level: Vec<u32>,
        mut seeds: impl Iterator<Item = u32>,
    ) -> Vec<Vec<u32>> {
        let mut layers: Vec<Vec<u32>> = Vec::new();
        loop {
            if level.is_empty() {
                let Some(seed) = seeds.find(|&seed| self.is_new(seed)) else {
                    return layers;
                };
                level.push(seed);
            }
            match layers.last_mut().filter(|layer| layer.len() < LEAST_LAYER) {
                Some(layer) => layer.extend(&level),
                None => layers.push(level.clone()),
            }
            level = self.next(&level);
        }
    }
}

/// The pieces that a rank may need, and the rank of each of their vertices: by blocks of a grid, or else by METIS.
fn share(space: &Space, ranks: Ranks, depth: usize) -> Result<(Graph, Vec<usize>)> {
    let body = &space.body;
    let Some(grid) = body.mesh.grid().filter(|_| ranks.count > 1) else {
        let graph = Graph::new(space, body.all_pieces().collect());
        let owners = if ranks.count > 1 {
            graph::partition(&graph.neighbours(), ranks.count)?
        } else {
            vec![0; graph.nodes.len()]
        };
        return Ok((graph, owners));
    };
    let blocks = listed_blocks(space, grid, ranks, depth);
    let mut pieces = Vec::new();
    let near = blocks.own.grown(depth, depth - 1);
    near.for_each_stretch(body, grid, |stretch| {
        pieces.extend(stretch.cells.flat_map(|cell| body.pieces(cell)))
    });
    let graph = Graph::new(space, pieces);
    let owner = |&node: &u32| {
        let index = grid.node_index(space.phantoms.mesh_node(node as usize));
        blocks.owner(index.map(|place| place / grid.kind.order()))
    };
    let owners = graph.nodes.iter().map(owner).collect();
    Ok((graph, owners))
}

impl Levels {
    /// `depth` is the number of ghost layers, if there are other ranks.
    pub fn new(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        let (graph, owners) = share(space, ranks, depth)?;
        let vertices = 0..graph.nodes.len() as u32;
        let own: Vec<u32> = vertices
            .filter(|&vertex| owners[vertex as usize] == ranks.own)
            .collect();

        // The ghosts come first. The search goes on from them, or starts at a corner of the mesh.
        let mut search = Search {
            graph: &graph,
            seen: vec![false; graph.nodes.len()],
        };
        let mut layers = search.around(&own, if ranks.count > 1 { depth } else { 0 });
        let ghosts = layers.len();
        let height = |vertex: u32| space.position(graph.nodes[vertex as usize] as usize).sum();
        let heights = own.iter().map(|&vertex| (height(vertex), vertex));
        let corner = heights
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map(|(_, vertex)| vertex);
        let first = layers
            .last()
            .map(|nearest| search.next(nearest))
            .unwrap_or_default();
        layers.extend(search.sweep(first, corner.into_iter().chain(own)));

        // Put each stitched phantom node back, beside its real one.
        let stitches = space.stitches.iter();
        let twins: FxHashMap<u32, u32> = stitches
            .map(|stitch| stitch.nodes.map(|node| node as u32).into())
            .collect();
        let nodes_of = |&vertex: &u32| {
            let node = graph.nodes[vertex as usize];
            [node].into_iter().chain(twins.get(&node).copied())
        };
        let owners_of = |vertex: &u32| {
            let owner = owners[*vertex as usize];
            nodes_of(vertex).map(move |_| owner)
        };
        Ok(Self {
            owners: layers[..ghosts]
                .iter()
                .flatten()
                .flat_map(owners_of)
                .collect(),
            pieces: graph.pieces_by_layer(&layers),
            layers: layers
                .iter()
                .map(|layer| layer.iter().flat_map(nodes_of))
                .collect(),
            ghosts,
        })
    }
}
