//! Where each node lives in the state arrays.
//!
//! Nodes are sorted into layers that touch only the layers next to them: the lines or planes of a grid, or the levels
//! of a breadth-first search. A rank holds its own layers, and ghosts of as many others as it takes steps at a time.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::levels::Levels;
use crate::element::ElementKind;
use crate::material::ModelKind;
use crate::mesh::Grid;
use crate::model::{Body, Space};
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;
use crate::{Point, Result};

/// The widest vector, in numbers. A line's first vector is aligned to it.
pub const LANES: usize = 8;

const ABSENT: u32 = u32::MAX;

pub struct Layout {
    pub dim: usize,
    /// The distance between the components of a node.
    pub stride: usize,
    /// The slots before a lattice layer's first node. A line's first vector starts at its first node in a `hex8` grid,
    /// and at its second in the others.
    margin: usize,
    /// The first slot of each layer, and the end of the last.
    pub starts: Vec<usize>,
    pub owned: Range<usize>,
    /// Whether the model goes on before the first layer, and after the last.
    pub open: [bool; 2],
    /// Whether the kernel is that of edges, which adds forces to the next layer.
    pub scatters: bool,
    pub numbering: Numbering,
}

/// Where a rank holds a node.
#[derive(Clone, Copy)]
pub struct Place {
    pub layer: usize,
    /// That of its first component.
    pub slot: usize,
}

pub enum Numbering {
    Lattice(Lattice),
    /// The nodes in their order, each node's place in it, and each node's rank.
    Listed {
        nodes: Vec<u32>,
        places: Vec<u32>,
        owners: Vec<usize>,
    },
}

/// Each line along x holds all its x components, then y, then z. A layer's phantom nodes fill further lines.
pub struct Lattice {
    pub grid: Grid,
    /// Nodes in a line, and lines in a layer.
    pub width: usize,
    pub lines: usize,
    /// The grid's number of this rank's first layer, and of each rank's first own layer.
    pub first: usize,
    shares: Vec<usize>,
    phantoms: Lists<usize>,
    phantom_places: FxHashMap<usize, (usize, usize)>,
}

/// The grid, if the stencil kernels suit it.
pub fn lattice_of(body: &Body) -> Option<&Grid> {
    body.mesh.grid().filter(|grid| {
        grid.kind.order() == 1 && body.dim() > 1 && body.kind != ModelKind::Axisymmetric
    })
}

/// Cuts a row of weights into parts of nearly equal sum.
pub fn balanced(weights: &[f64], parts: usize) -> Vec<usize> {
    let mut sums = vec![0.0];
    for weight in weights.iter() {
        sums.push(sums[sums.len() - 1] + weight);
    }
    let cut = |part: usize| {
        sums.windows(2)
            .take_while(|pair| {
                pair[0] + pair[1] < 2.0 * sums[weights.len()] * part as f64 / parts as f64
            })
            .count()
    };
    (0..parts).map(cut).chain([weights.len()]).collect()
}

/// The work of each layer of a lattice: the cells with material on both its sides.
fn layer_weights(body: &Body, layers: usize) -> Vec<f64> {
    let size = body.mesh.cell_count() / (layers - 1);
    let filled = |slice: usize| {
        body.cut
            .fills
            .filled_count(slice * size..(slice + 1) * size)
    };
    let slices: Vec<f64> = (0..layers - 1)
        .map(|slice| 1.0 + filled(slice) as f64)
        .collect();
    (0..layers)
        .map(|layer| slices[layer.saturating_sub(1)] + slices[layer.min(layers - 2)])
        .collect()
}

impl Layout {
    /// `depth` is the most steps between two exchanges of ghosts.
    pub fn new(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        match lattice_of(&space.body) {
            Some(grid) => Ok(Self::lattice(space, grid, ranks, depth)),
            None => Self::listed(space, ranks, depth),
        }
    }

    fn lattice(space: &Space, grid: &Grid, ranks: Ranks, depth: usize) -> Self {
        let dim = space.body.dim();
        let points = grid.lattice();
        let width = points[0];
        let lines = if dim == 3 { points[1] } else { 1 };
        let layers = points[dim - 1];

        // Share the layers out, and add this rank's ghosts.
        let shares = balanced(&layer_weights(&space.body, layers), ranks.count);
        let own = shares[ranks.own]..shares[ranks.own + 1];
        let depth = if own.is_empty() { 0 } else { depth };
        let local = own.start.saturating_sub(depth)..(own.end + depth).min(layers);

        // Each phantom node goes into the layer of its real node.
        let layer_of = |mesh_node: &usize| mesh_node / (width * lines);
        let phantom_layers = space.phantoms.mesh_nodes.iter().map(layer_of);
        let phantoms = Lists::grouped(layers, phantom_layers.zip(grid.node_count()..));
        let mut phantom_places = FxHashMap::default();
        for layer in 0..layers {
            for (place, &node) in phantoms[layer].iter().enumerate() {
                phantom_places.insert(node, (layer, width * lines + place));
            }
        }

        // An odd number of cache lines keeps the lines of a stencil out of each other's cache sets.
        let stride = (width.div_ceil(LANES) | 1) * LANES;
        let mut starts = vec![0];
        for layer in local.clone() {
            let all_lines = lines + phantoms[layer].len().div_ceil(width);
            starts.push(starts[starts.len() - 1] + all_lines * dim * stride + 2 * LANES);
        }
        let lattice = Lattice {
            grid: grid.clone(),
            width,
            lines,
            first: local.start,
            shares,
            phantoms,
            phantom_places,
        };
        Self {
            dim,
            stride,
            margin: LANES - usize::from(grid.kind != ElementKind::Hex8),
            starts,
            owned: own.start - local.start..own.end - local.start,
            open: [local.start > 0, local.end < layers].map(|is_open| is_open && !own.is_empty()),
            scatters: false,
            numbering: Numbering::Lattice(lattice),
        }
    }

    fn listed(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        let dim = space.body.dim();
        let Levels {
            layers,
            ghosts,
            owners,
        } = Levels::new(space, ranks, depth)?;
        let nodes = layers.items().to_vec();
        let mut places = vec![ABSENT; owners.len()];
        for (place, &node) in nodes.iter().enumerate() {
            places[node as usize] = place as u32;
        }
        Ok(Self {
            dim,
            stride: 1,
            margin: 0,
            starts: layers
                .starts()
                .iter()
                .map(|start| start * dim.next_power_of_two())
                .collect(),
            owned: ghosts..layers.count(),
            open: [ghosts > 0, false],
            scatters: dim > 1 && space.body.kind != ModelKind::Axisymmetric,
            numbering: Numbering::Listed {
                nodes,
                places,
                owners,
            },
        })
    }

    /// Whether a layer is one of the outermost ghosts, which are never advanced.
    pub fn is_only_read(&self, layer: usize) -> bool {
        let [below, above] = self.open;
        (layer == 0 && below) || (layer + 1 == self.layers() && above)
    }

    /// A node's components in an array, from the slot of the first.
    pub fn vector(&self, values: &[f64], slot: usize) -> Point {
        Point::from_fn(|axis, _| {
            if axis < self.dim {
                values[slot + axis * self.stride]
            } else {
                0.0
            }
        })
    }

    /// The slots of a listed node: a whole vector.
    pub fn pitch(&self) -> usize {
        self.dim.next_power_of_two()
    }

    pub fn nodes(&self, layer: usize) -> Vec<usize> {
        let mut nodes = Vec::new();
        self.for_each(layer, |node, _| nodes.push(node));
        nodes
    }

    pub fn layers(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn len(&self) -> usize {
        self.starts[self.layers()]
    }

    /// The slots of a layer and of those next to it.
    pub fn window(&self, layer: usize) -> Range<usize> {
        self.starts[layer.saturating_sub(1)]..self.starts[(layer + 2).min(self.layers())]
    }

    /// The slot of a lattice's node, by its layer here, its line and its place in the line.
    pub fn lattice_slot(&self, layer: usize, line: usize, i: usize) -> usize {
        self.starts[layer] + self.margin + line * self.dim * self.stride + i
    }

    /// Where a node is, if this rank holds it.
    pub fn find(&self, node: usize) -> Option<Place> {
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                let (layer, place) = lattice.place(node);
                let layer = layer
                    .checked_sub(lattice.first)
                    .filter(|&layer| layer < self.layers())?;
                let slot = self.lattice_slot(layer, place / lattice.width, place % lattice.width);
                Some(Place { layer, slot })
            }
            Numbering::Listed { places, .. } if places[node] == ABSENT => None,
            Numbering::Listed { places, .. } => {
                let slot = places[node] as usize * self.pitch();
                let layer = self.starts.partition_point(|&start| start <= slot) - 1;
                Some(Place { layer, slot })
            }
        }
    }

    /// The same, unless it is a ghost.
    pub fn find_own(&self, node: usize) -> Option<Place> {
        self.find(node)
            .filter(|place| self.owned.contains(&place.layer))
    }

    pub fn owner(&self, node: usize) -> usize {
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                lattice
                    .shares
                    .partition_point(|&first| first <= lattice.place(node).0)
                    - 1
            }
            Numbering::Listed { owners, .. } => owners[node],
        }
    }

    /// Visits the nodes of a layer, with their slots. A lattice has slots for nodes without material too.
    pub fn for_each(&self, layer: usize, mut visit: impl FnMut(usize, usize)) {
        match &self.numbering {
            Numbering::Lattice(
                lattice @ Lattice {
                    width,
                    lines,
                    first,
                    ..
                },
            ) => {
                for line in 0..*lines {
                    let node = ((first + layer) * lines + line) * width;
                    let slot = self.lattice_slot(layer, line, 0);
                    for i in 0..*width {
                        visit(node + i, slot + i);
                    }
                }
                let phantoms = lattice.phantoms(layer).iter().enumerate();
                for (i, &node) in phantoms {
                    visit(node, self.lattice_slot(layer, lines + i / width, i % width));
                }
            }
            Numbering::Listed { nodes, .. } => {
                for slot in (self.starts[layer]..self.starts[layer + 1]).step_by(self.pitch()) {
                    visit(nodes[slot / self.pitch()] as usize, slot);
                }
            }
        }
    }
}

impl Lattice {
    /// A node's layer in the whole grid, and its place in that layer.
    fn place(&self, node: usize) -> (usize, usize) {
        let size = self.width * self.lines;
        if node < self.grid.node_count() {
            (node / size, node % size)
        } else {
            self.phantom_places[&node]
        }
    }

    pub fn phantoms(&self, layer: usize) -> &[usize] {
        &self.phantoms[self.first + layer]
    }
}
