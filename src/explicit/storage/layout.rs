//! Where each node lives in the state arrays.
//!
//! Nodes are sorted into layers that touch only the layers next to them: the lines or planes of a lattice, or the levels
//! of a list. A rank holds its own nodes, and ghosts as many cells deep as it takes steps at a time.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::choice::lattice_of;
use super::lattice::{Lattice, Side};
use super::levels::Levels;
use crate::material::ModelKind;
use crate::model::{PieceId, Space};
use crate::parallel::ranks::Ranks;
use crate::util::lists::Lists;
use crate::{Point, Result};

pub struct Layout {
    pub dim: usize,
    /// The distance between the components of a node.
    pub stride: usize,
    /// The first slot of each layer, and the end of the last.
    pub starts: Vec<usize>,
    pub owned: Range<usize>,
    /// Whether the model goes on before the first layer, and after the last.
    pub open: [bool; 2],
    /// Whether the kernels are those of edges and of cells, which add forces to the next layer.
    pub scatters: bool,
    pub numbering: Numbering,
}

/// Where a rank holds a node.
#[derive(Clone, Copy)]
pub struct Place {
    pub layer: usize,
    /// That of its first component.
    pub slot: usize,
    pub side: Side,
}

pub enum Numbering {
    Lattice(Box<Lattice>),
    Listed(List),
}

pub struct List {
    /// The nodes in their order, and each node's place in it.
    nodes: Vec<u32>,
    places: FxHashMap<u32, u32>,
    /// The rank of each ghost. They come first.
    owners: Vec<usize>,
    /// The pieces of each layer, until the operators are built.
    pub pieces: Lists<PieceId>,
}

impl List {
    pub fn place(&self, node: usize) -> Option<usize> {
        self.places.get(&(node as u32)).map(|&place| place as usize)
    }
}

impl Layout {
    /// `depth` is the most steps between two exchanges of ghosts.
    pub fn new(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        match lattice_of(space) {
            Some(grid) => Ok(Self::lattice(Lattice::new(space, grid, ranks, depth))),
            None => Self::listed(space, ranks, depth),
        }
    }

    pub fn lattice(lattice: Lattice) -> Self {
        let mut starts = vec![0];
        for layer in 0..lattice.layers() {
            starts.push(starts[layer] + lattice.size(layer));
        }
        Self {
            dim: lattice.grid.kind.dim(),
            stride: lattice.stride,
            starts,
            owned: lattice.owned_layers(),
            open: lattice.open_ends(),
            scatters: false,
            numbering: Numbering::Lattice(Box::new(lattice)),
        }
    }

    pub fn listed(space: &Space, ranks: Ranks, depth: usize) -> Result<Self> {
        let dim = space.body.dim();
        let Levels {
            layers,
            ghosts,
            owners,
            pieces,
        } = Levels::new(space, ranks, depth)?;
        let nodes = layers.items().to_vec();
        let starts = layers.starts().iter();
        Ok(Self {
            dim,
            stride: 1,
            starts: starts
                .map(|start| start * dim.next_power_of_two())
                .collect(),
            owned: ghosts..layers.count(),
            open: [ghosts > 0, false],
            scatters: dim > 1 && space.body.kind != ModelKind::Axisymmetric,
            numbering: Numbering::Listed(List {
                places: nodes.iter().copied().zip(0..).collect(),
                nodes,
                owners,
                pieces,
            }),
        })
    }

    /// Lets go of what only the building of the operators needs.
    pub fn shrink(&mut self) {
        if let Numbering::Listed(list) = &mut self.numbering {
            list.pieces = Lists::default();
        }
    }

    /// Whether a layer is one of the outermost ghosts, which are never advanced.
    pub fn is_only_read(&self, layer: usize) -> bool {
        let [below, above] = self.open;
        (layer == 0 && below) || (layer + 1 == self.layers() && above)
    }

    /// Whether its own layers hold ghosts too.
    pub fn has_ghosts_beside(&self) -> bool {
        matches!(&self.numbering, Numbering::Lattice(lattice) if lattice.has_ghosts_beside())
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

    /// Where a node is, if this rank holds it.
    pub fn find(&self, node: usize) -> Option<Place> {
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                let (layer, slot, side) = lattice.find(node)?;
                let slot = self.starts[layer] + slot;
                Some(Place { layer, slot, side })
            }
            Numbering::Listed(list) => {
                let slot = list.place(node)? * self.pitch();
                Some(Place {
                    layer: self.starts.partition_point(|&start| start <= slot) - 1,
                    slot,
                    side: Side::Within,
                })
            }
        }
    }

    /// The same, unless it is a ghost.
    pub fn find_own(&self, node: usize) -> Option<Place> {
        self.find(node)
            .filter(|place| self.owned.contains(&place.layer) && place.side == Side::Within)
    }

    /// The ghosts, each with its rank.
    pub fn ghosts(&self, space: &Space) -> Vec<(usize, usize)> {
        let lattice = match &self.numbering {
            Numbering::Lattice(lattice) => lattice,
            Numbering::Listed(list) => {
                let nodes = list.nodes.iter().map(|&node| node as usize);
                return nodes.zip(list.owners.iter().copied()).collect();
            }
        };
        let mut ghosts = Vec::new();
        let has_ghosts = |layer: &usize| !self.owned.contains(layer) || lattice.has_ghosts_beside();
        for layer in (0..self.layers()).filter(has_ghosts) {
            self.for_each(layer, |node, _| {
                let mesh_node = space.phantoms.mesh_node(node);
                let index = lattice.grid.node_index(mesh_node);
                if !lattice.blocks.own.contains(index) && space.body.carries(mesh_node) {
                    ghosts.push((node, lattice.blocks.owner(index)));
                }
            });
        }
        ghosts
    }

    /// Changes every node of an array, by its number and its value.
    pub fn update(&self, mut rest: &mut [f64], change: impl Fn(usize, Point) -> Point + Sync) {
        let layers: Vec<_> = self
            .starts
            .windows(2)
            .filter_map(|ends| rest.split_off_mut(..ends[1] - ends[0]))
            .collect();
        layers
            .into_par_iter()
            .enumerate()
            .for_each(|(layer, values)| {
                self.for_each(layer, |node, slot| {
                    let local = slot - self.starts[layer];
                    let value = change(node, self.vector(values, local));
                    for axis in 0..self.dim {
                        values[local + axis * self.stride] = value[axis];
                    }
                });
            });
    }

    /// Visits the nodes of a layer, with their slots. A lattice has slots for some nodes without material too.
    pub fn for_each(&self, layer: usize, mut visit: impl FnMut(usize, usize)) {
        let start = self.starts[layer];
        match &self.numbering {
            Numbering::Lattice(lattice) => {
                lattice.for_each(layer, |node, slot| visit(node, start + slot))
            }
            Numbering::Listed(list) => {
                for slot in (start..self.starts[layer + 1]).step_by(self.pitch()) {
                    visit(list.nodes[slot / self.pitch()] as usize, slot);
                }
            }
        }
    }
}
