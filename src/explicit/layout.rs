//! Where each copy of a node lives in the state arrays.
//!
//! Nodes are sorted into layers that touch only the layers next to them: the lines or planes of a grid, or the levels
//! of a breadth-first search. A rank holds its own layers, and ghosts of as many others as it takes steps at a time.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::levels::Levels;
use crate::Result;
use crate::cut::Fill;
use crate::element::ElementKind;
use crate::material::ModelKind;
use crate::mesh::Grid;
use crate::model::{Body, Model};
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;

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

pub enum Numbering {
    Lattice(Lattice),
    /// The copies in their order, each copy's place in it, and each copy's rank.
    Listed {
        copies: Vec<u32>,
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
    body.mesh
        .grid()
        .filter(|_| body.dim() > 1 && body.kind != ModelKind::Axisymmetric)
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

impl Layout {
    /// `depth` is the most steps between two exchanges of ghosts.
    pub fn new(model: &Model, ranks: Ranks, depth: usize) -> Result<Self> {
        match lattice_of(model.body()) {
            Some(grid) => Ok(Self::lattice(model.body(), grid, ranks, depth)),
            None => Self::listed(model, ranks, depth),
        }
    }

    fn lattice(body: &Body, grid: &Grid, ranks: Ranks, depth: usize) -> Self {
        let dim = body.dim();
        let lattice = grid.lattice();
        let width = lattice[0];
        let lines = if dim == 3 { lattice[1] } else { 1 };
        let layers = lattice[dim - 1];
        let material =
            |fills: &[Fill]| 1.0 + fills.iter().filter(|&&fill| fill != Fill::Void).count() as f64;
        let boxes: Vec<f64> = body
            .cut
            .fills
            .par_chunks(grid.cell_count() / (layers - 1))
            .map(material)
            .collect();
        let weights: Vec<f64> = (0..layers)
            .map(|layer| boxes[layer.max(1) - 1] + boxes[layer.min(layers - 2)])
            .collect();
        let shares = balanced(&weights, ranks.count);
        let from = shares[ranks.own];
        let to = shares[ranks.own + 1];
        let local = if from < to {
            from.saturating_sub(depth)..(to + depth).min(layers)
        } else {
            from..to
        };

        let copies = body
            .copies
            .phantoms
            .iter()
            .enumerate()
            .map(|(i, node)| (node / (width * lines), grid.node_count() + i));
        let phantoms = Lists::grouped(layers, copies);
        let places = |layer: usize| {
            phantoms[layer]
                .iter()
                .enumerate()
                .map(move |(place, &copy)| (copy, (layer, place)))
        };
        let phantom_places = (0..layers).flat_map(places).collect();
        // An odd number of cache lines keeps the lines of a stencil out of each other's cache sets.
        let stride = (width.div_ceil(LANES) | 1) * LANES;
        let mut starts = vec![0];
        for layer in local.clone() {
            starts.push(
                starts[starts.len() - 1]
                    + (lines + phantoms[layer].len().div_ceil(width)) * dim * stride
                    + 2 * LANES,
            );
        }
        let open = [
            local.start > 0 && from < to,
            local.end < layers && from < to,
        ];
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
            owned: from - local.start..to - local.start,
            open,
            scatters: false,
            numbering: Numbering::Lattice(lattice),
        }
    }

    fn listed(model: &Model, ranks: Ranks, depth: usize) -> Result<Self> {
        let body = model.body();
        let Levels {
            layers,
            ghosts,
            owners,
        } = Levels::new(model, ranks, depth)?;
        let mut places = vec![ABSENT; owners.len()];
        for (place, &copy) in layers.items().iter().enumerate() {
            places[copy as usize] = place as u32;
        }
        let starts = layers
            .starts()
            .iter()
            .map(|start| start * body.dim().next_power_of_two())
            .collect();
        let numbering = Numbering::Listed {
            copies: layers.items().to_vec(),
            places,
            owners,
        };
        Ok(Self {
            dim: body.dim(),
            stride: 1,
            margin: 0,
            starts,
            owned: ghosts..layers.count(),
            open: [ghosts > 0, false],
            scatters: body.dim() > 1 && body.kind != ModelKind::Axisymmetric,
            numbering,
        })
    }

    /// The slots of a listed node: a whole vector.
    pub fn pitch(&self) -> usize {
        self.dim.next_power_of_two()
    }

    pub fn copies(&self, layer: usize) -> Vec<usize> {
        let mut copies = Vec::new();
        self.for_each(layer, |copy, _| copies.push(copy));
        copies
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

    /// A copy's layer and the slot of its first component, if this rank holds it.
    pub fn find(&self, copy: usize) -> Option<(usize, usize)> {
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                let (layer, place) = lattice.place(copy);
                let layer = layer
                    .checked_sub(lattice.first)
                    .filter(|&layer| layer < self.layers())?;
                Some((
                    layer,
                    self.lattice_slot(layer, place / lattice.width, place % lattice.width),
                ))
            }
            Numbering::Listed { places, .. } => {
                let slot =
                    Some(places[copy]).filter(|&place| place != ABSENT)? as usize * self.pitch();
                Some((
                    self.starts.partition_point(|&start| start <= slot) - 1,
                    slot,
                ))
            }
        }
    }

    pub fn owner(&self, copy: usize) -> usize {
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                lattice
                    .shares
                    .partition_point(|&first| first <= lattice.place(copy).0)
                    - 1
            }
            Numbering::Listed { owners, .. } => owners[copy],
        }
    }

    /// Visits the copies of a layer, with their slots. A lattice has slots for nodes without material too.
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
                for (i, &copy) in phantoms {
                    visit(copy, self.lattice_slot(layer, lines + i / width, i % width));
                }
            }
            Numbering::Listed { copies, .. } => {
                for slot in (self.starts[layer]..self.starts[layer + 1]).step_by(self.pitch()) {
                    visit(copies[slot / self.pitch()] as usize, slot);
                }
            }
        }
    }
}

impl Lattice {
    /// A copy's layer in the whole grid, and its place in that layer.
    fn place(&self, copy: usize) -> (usize, usize) {
        let size = self.width * self.lines;
        if copy < self.grid.node_count() {
            (copy / size, copy % size)
        } else {
            (
                self.phantom_places[&copy].0,
                size + self.phantom_places[&copy].1,
            )
        }
    }

    pub fn phantoms(&self, layer: usize) -> &[usize] {
        &self.phantoms[self.first + layer]
    }
}
