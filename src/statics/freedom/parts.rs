//! The connected parts of the material, and what holds and loads each.

use super::motions::Hold;
use crate::geometry::Bounds;
use crate::model::{Body, Model, PieceId, Signal, Space, TEMPERATURE};
use crate::util::disjoint_sets::DisjointSets;
use crate::util::subset::Subset;

#[derive(Default)]
pub struct Part<'a> {
    pub pieces: Vec<PieceId>,
    pub volume: f64,
    pub holds: Vec<Hold>,
    pub is_loaded: bool,
    /// Whether its supports move unlike each other.
    pub is_strained: bool,
    /// What the first hold along each axis imposes.
    imposed: [Option<&'a Signal>; 3],
}

impl<'a> Part<'a> {
    fn hold(&mut self, hold: Hold, value: &'a Signal) {
        self.holds.push(hold);
        self.is_strained |= *self.imposed[hold.axis].get_or_insert(value) != value;
    }

    /// The box of its nodes.
    pub fn node_bounds(&self, space: &Space) -> Bounds {
        let nodes = self.pieces.iter().flat_map(|&piece| space.nodes_of(piece));
        Bounds::of(nodes.map(|node| space.position(node)))
    }

    /// The box of its material.
    pub fn bounds(&self, body: &Body) -> Bounds {
        let mut bounds = Bounds::EMPTY;
        for &piece in &self.pieces {
            let cell_map = body.cell_map(piece.cell);
            for simplex in body.simplices(piece).iter() {
                bounds = bounds.union(&cell_map.bounds(simplex));
            }
        }
        bounds
    }
}

/// The part of each node that has material.
pub struct Labels {
    count: usize,
    nodes: Subset,
    /// By the places among those nodes.
    labels: Vec<Option<u32>>,
}

impl Labels {
    pub fn new(space: &Space) -> Self {
        let nodes = space.carriers();
        let place = |node| nodes.place(node).expect("the node carries material");
        let first_of = |piece| place(space.nodes_of(piece)[0]);
        let mut sets = DisjointSets::new(nodes.count());
        for piece in space.body.all_pieces() {
            for pair in space.nodes_of(piece).windows(2) {
                sets.join(place(pair[0]), place(pair[1]));
            }
        }
        for [first, second] in space.body.interfaces() {
            sets.join(first_of(first), first_of(second));
        }
        let mut of_roots = vec![None; nodes.count()];
        let mut count = 0;
        for piece in space.body.all_pieces() {
            of_roots[sets.root(first_of(piece))].get_or_insert_with(|| {
                count += 1;
                count - 1
            });
        }
        let labels = (0..nodes.count())
            .map(|place| of_roots[sets.root(place)])
            .collect();
        Self {
            count: count as usize,
            nodes,
            labels,
        }
    }

    /// Branch functions are numbered after the nodes, and have no part of their own.
    pub fn of(&self, node: usize) -> Option<usize> {
        self.labels[self.nodes.place(node)?].map(|label| label as usize)
    }
}

pub fn parts(model: &Model) -> Vec<Part<'_>> {
    let space = &model.space;
    let dim = space.body.dim();
    let labels = Labels::new(space);
    let label = |node: usize| labels.of(node);

    let mut parts: Vec<Part> = (0..labels.count).map(|_| Part::default()).collect();
    for piece in space.body.all_pieces() {
        if let Some(label) = label(space.nodes_of(piece)[0]) {
            parts[label].pieces.push(piece);
            parts[label].volume += space.body.volume(piece);
        }
    }
    for held in &model.supports.held {
        let node = held.unknown / dim;
        if let Some(label) = label(node) {
            parts[label].hold(
                Hold {
                    node,
                    x: space.position(node),
                    axis: held.unknown % dim,
                },
                &held.value,
            );
        }
    }
    for point in &model.supports.surface_points {
        let node = space.nodes_of(point.site.piece)[0];
        if let Some(label) = label(node) {
            parts[label].hold(
                Hold {
                    node,
                    x: point.site.x,
                    axis: point.axis,
                },
                &point.value,
            );
        }
    }
    // Heat pushes nothing along.
    let channels = model.channels.all();
    let pushing = model
        .loads
        .terms
        .iter()
        .filter(|term| channels[term.channel].key() != TEMPERATURE);
    for label in pushing.filter_map(|term| label(term.unknown / dim)) {
        parts[label].is_loaded = true;
    }
    parts
}
