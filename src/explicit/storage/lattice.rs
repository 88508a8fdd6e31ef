//! The slots of a grid that the stencils step.
//!
//! Each layer holds a rectangle of lines, which moves from layer to layer with the material. A line holds all its x
//! components, then y, then z. A layer's phantom nodes fill further lines. Places on a lattice are *turned*: they count
//! along the line, then the lines, then the layers.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::aligned::LANES;
use super::blocks::{Block, Blocks};
use super::choice::{lattice_axes, lattice_blocks};
use crate::element::ElementKind;
use crate::mesh::Grid;
use crate::model::Space;
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;

/// The lines of all layers start a multiple of so many nodes apart, so that their vectors are alike.
const ORIGIN_STEP: usize = 4;

/// Where a node of a layer lies, as seen along the axis of the layers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    /// In line with the rank's block.
    Within,
    /// A ghost beside it, which is advanced.
    Beside,
    /// One of the outermost, which is only read.
    Rim,
}

pub struct Lattice {
    pub grid: Grid,
    /// The axis of the grid for each of a turned place.
    pub axes: [usize; 3],
    pub blocks: Blocks,
    /// The block with its ghosts, and with those that are advanced.
    held: Block,
    advanced: Block,
    /// Nodes in a line, and lines in a layer.
    width: usize,
    lines: usize,
    /// The distance between the components of a node.
    pub stride: usize,
    /// The slots before a layer's first node. A line's first vector starts at its first node in a `hex8` grid, and at its
    /// second in the others.
    margin: usize,
    /// The turned place of each layer's first node.
    origins: Vec<[usize; 2]>,
    phantoms: Lists<usize>,
    /// The node of the mesh of each, and its number in its layer.
    phantom_places: FxHashMap<usize, (usize, usize)>,
}

/// The least block around the material in each layer of `held`.
fn material_by_layer(space: &Space, grid: &Grid, held: &Block, axis: usize) -> Vec<Block> {
    let mut found = vec![Block::default(); held.range(axis).len()];
    held.grown(1, 0)
        .for_each_stretch(&space.body, grid, |stretch| {
            let corners = stretch.boxes.corners(grid).within(held);
            for layer in corners.range(axis).filter(|_| !corners.is_empty()) {
                let bounds = &mut found[layer - held.min[axis]];
                *bounds = bounds.joined(&corners);
            }
        });
    found
}

impl Lattice {
    /// `depth` is the most steps between two exchanges of ghosts.
    pub fn new(space: &Space, grid: &Grid, ranks: Ranks, depth: usize) -> Self {
        let axes = lattice_axes(&space.body, grid);
        let blocks = lattice_blocks(&space.body, grid, axes, ranks, depth);
        let around = |depth: usize| blocks.own.grown(depth, depth).within(&blocks.material);
        let held = Some(around(depth))
            .filter(|held| !held.is_empty())
            .unwrap_or_default();

        let [along, across, between] = axes;
        let mut width = 1;
        let mut lines = 1;
        let mut origins = Vec::new();
        for bounds in material_by_layer(space, grid, &held, between) {
            let past = bounds.min[along].saturating_sub(held.min[along]);
            let origin = held.min[along] + past - past % ORIGIN_STEP;
            origins.push([origin, bounds.min[across].max(held.min[across])]);
            width = width.max(bounds.end[along].saturating_sub(origin));
            lines = lines.max(bounds.range(across).len());
        }

        let mut lattice = Self {
            grid: grid.clone(),
            axes,
            held,
            advanced: around(depth - 1),
            blocks,
            width,
            lines,
            // An odd number of cache lines keeps the lines of a stencil out of each other's cache sets.
            stride: (width.div_ceil(LANES) | 1) * LANES,
            margin: LANES - usize::from(grid.kind != ElementKind::Hex8),
            origins,
            phantoms: Lists::default(),
            phantom_places: FxHashMap::default(),
        };
        lattice.place_phantoms(&space.phantoms.mesh_nodes);
        lattice
    }

    /// Each phantom node goes into the layer of its real node.
    fn place_phantoms(&mut self, mesh_nodes: &[usize]) {
        let first = self.grid.node_count();
        let layer_of = |(&mesh_node, node): (&usize, usize)| {
            let index = self.grid.node_index(mesh_node);
            self.held
                .contains(index)
                .then(|| (self.layer_of(index), node))
        };
        let layers = mesh_nodes.iter().zip(first..).filter_map(layer_of);
        self.phantoms = Lists::grouped(self.layers(), layers);
        for layer in 0..self.layers() {
            for (number, &node) in self.phantoms[layer].iter().enumerate() {
                self.phantom_places
                    .insert(node, (mesh_nodes[node - first], number));
            }
        }
    }

    pub fn layers(&self) -> usize {
        self.origins.len()
    }

    pub fn held(&self) -> Block {
        self.held
    }

    fn layer_of(&self, index: [usize; 3]) -> usize {
        index[self.axes[2]] - self.held.min[self.axes[2]]
    }

    pub fn owned_layers(&self) -> Range<usize> {
        let own = self.blocks.own.range(self.axes[2]);
        if self.held.is_empty() {
            return 0..0;
        }
        let first = self.held.min[self.axes[2]];
        own.start - first..own.end - first
    }

    /// Whether the first layer, and the last, are only read.
    pub fn open_ends(&self) -> [bool; 2] {
        let [held, advanced] = [self.held, self.advanced].map(|block| block.range(self.axes[2]));
        [held.start < advanced.start, held.end > advanced.end]
            .map(|is_open| is_open && !held.is_empty())
    }

    pub fn has_ghosts_beside(&self) -> bool {
        let differs = |&axis: &usize| self.held.range(axis) != self.blocks.own.range(axis);
        !self.held.is_empty() && self.axes[..2].iter().any(differs)
    }

    /// The slots of a layer.
    pub fn size(&self, layer: usize) -> usize {
        let lines = self.lines + self.phantoms[layer].len().div_ceil(self.width);
        lines * self.grid.kind.dim() * self.stride + 2 * LANES
    }

    /// The grid's index of a turned place, whose layer is counted from this rank's first.
    pub fn index(&self, [i, line, layer]: [usize; 3]) -> [usize; 3] {
        let mut index = [0; 3];
        index[self.axes[0]] = i;
        index[self.axes[1]] = line;
        index[self.axes[2]] = layer.wrapping_add(self.held.min[self.axes[2]]);
        index
    }

    /// Where a layer's lines start.
    pub fn origin(&self, layer: usize) -> usize {
        self.origins[layer][0]
    }

    /// The slot of a turned place within its layer. It may lie up to a vector before the start of its line.
    pub fn slot(&self, [i, line, layer]: [usize; 3]) -> usize {
        let [first, first_line] = self.origins[layer];
        self.slot_in(line - first_line, i) - first
    }

    fn slot_in(&self, line: usize, i: usize) -> usize {
        self.margin + line * self.grid.kind.dim() * self.stride + i
    }

    /// The places along a line, and the lines, that a layer has within a block.
    fn rectangle(&self, layer: usize, block: &Block) -> [Range<usize>; 2] {
        [0, 1].map(|turned| {
            let first = self.origins[layer][turned];
            let range = block.range(self.axes[turned]);
            first.max(range.start)..(first + [self.width, self.lines][turned]).min(range.end)
        })
    }

    pub fn side(&self, index: [usize; 3]) -> Side {
        let is_in = |block: &Block| {
            self.axes[..2]
                .iter()
                .all(|&axis| block.range(axis).contains(&index[axis]))
        };
        if is_in(&self.blocks.own) {
            Side::Within
        } else if is_in(&self.advanced) {
            Side::Beside
        } else {
            Side::Rim
        }
    }

    /// The parts of a layer's lines that are advanced and on one side, each with its line.
    pub fn segments(&self, layer: usize, side: Side) -> Vec<(usize, Range<usize>)> {
        let [places, lines] = self.rectangle(layer, &self.advanced);
        let [own_places, own_lines] = [0, 1].map(|turned| self.blocks.own.range(self.axes[turned]));
        let [from, to] =
            [own_places.start, own_places.end].map(|i| i.min(places.end).max(places.start));
        let mut segments = Vec::new();
        for line in lines {
            match (own_lines.contains(&line), side) {
                (true, Side::Within) => segments.push((line, from..to)),
                (true, _) => segments.extend([(line, places.start..from), (line, to..places.end)]),
                (false, Side::Within) => {}
                (false, _) => segments.push((line, places.clone())),
            }
        }
        segments.retain(|(_, places)| !places.is_empty());
        segments
    }

    /// The grid's index of a node that is real, or that this rank holds.
    pub fn index_of(&self, node: usize) -> Option<[usize; 3]> {
        if node < self.grid.node_count() {
            return Some(self.grid.node_index(node));
        }
        Some(self.grid.node_index(self.phantom_places.get(&node)?.0))
    }

    /// A node's layer, its slot in that, and its side, if this rank holds it.
    pub fn find(&self, node: usize) -> Option<(usize, usize, Side)> {
        let index = self
            .index_of(node)
            .filter(|&index| self.held.contains(index))?;
        let layer = self.layer_of(index);
        let slot = if node < self.grid.node_count() {
            let i = index[self.axes[0]].wrapping_sub(self.origins[layer][0]);
            let line = index[self.axes[1]].wrapping_sub(self.origins[layer][1]);
            (i < self.width && line < self.lines).then(|| self.slot_in(line, i))?
        } else {
            self.phantom_slot(self.phantom_places[&node].1)
        };
        Some((layer, slot, self.side(index)))
    }

    fn phantom_slot(&self, number: usize) -> usize {
        self.slot_in(self.lines + number / self.width, number % self.width)
    }

    pub fn phantoms(&self, layer: usize, side: Side) -> impl Iterator<Item = usize> {
        let is_on_side =
            move |&node: &usize| self.index_of(node).map(|index| self.side(index)) == Some(side);
        self.phantoms[layer].iter().copied().filter(is_on_side)
    }

    /// Visits the nodes of a layer, with their slots in it. Some have no material.
    pub fn for_each(&self, layer: usize, mut visit: impl FnMut(usize, usize)) {
        let [places, lines] = self.rectangle(layer, &self.held);
        let mut unit = [0; 3];
        unit[self.axes[0]] = 1;
        let pitch = self.grid.node_at(unit);
        for line in lines {
            let start = [places.start, line, layer];
            let node = self.grid.node_at(self.index(start));
            let slot = self.slot(start);
            for i in 0..places.len() {
                visit(node + i * pitch, slot + i);
            }
        }
        for (number, &node) in self.phantoms[layer].iter().enumerate() {
            visit(node, self.phantom_slot(number));
        }
    }
}
