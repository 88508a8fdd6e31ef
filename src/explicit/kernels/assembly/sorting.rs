//! Sorts the nodes of a lattice's layer by the kernel that suits them.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use super::likeness::{Class, Likeness};
use crate::element::ElementKind;
use crate::explicit::kernels::bricks::LONGEST_RUN;
use crate::explicit::kernels::four::BATCH;
use crate::explicit::storage::lattice::{Lattice, Side};

/// A strip takes four nodes if so many of them are irregular: where it shares its stencil, and where it does not.
const FOR_SHARED_STRIP: usize = 2;
const FOR_SINGLE_STRIP: usize = 3;

/// The classes of the four boxes round a line at one place: those of the lesser layer first, the lesser line first.
pub type Ring = [Class; 4];

/// Those of the boxes before a node, and after it.
type Surroundings = [Ring; 2];

const EMPTY: Ring = [Class::Void; 4];

/// Neighbouring nodes of a line that have one stencil.
pub struct Stretch {
    /// The turned place of the first.
    pub start: [usize; 3],
    pub length: usize,
    pub ring: Ring,
    /// Whether it takes the node before it, and the one after, as the ends of its material.
    pub ends: [bool; 2],
}

impl Stretch {
    /// The place of the node before it (0), or of the one after (1).
    pub fn beside(&self, side: usize) -> [usize; 3] {
        let [i, line, layer] = self.start;
        [[i - 1, i + self.length][side], line, layer]
    }
}

pub struct Strip {
    pub start: [usize; 3],
    pub rings: [Ring; BATCH + 1],
}

#[derive(Default)]
pub struct Sorted {
    pub stretches: Vec<Stretch>,
    pub strips: Vec<Strip>,
    /// The other nodes, in groups that are alike.
    pub groups: Vec<Vec<usize>>,
    group_of: FxHashMap<Surroundings, usize>,
    /// The nodes with whole bricks on one side and nothing on the other, until a stretch takes them.
    ends: BTreeMap<[usize; 3], Surroundings>,
}

pub fn is_interior(ring: &Ring) -> bool {
    matches!(ring[0], Class::Whole(_)) && *ring == [ring[0]; 4]
}

pub struct Sorter<'a> {
    pub lattice: &'a Lattice,
    pub likeness: &'a Likeness<'a>,
}

impl Sorter<'_> {
    pub fn layer(&self, layer: usize, side: Side) -> Sorted {
        let mut sorted = Sorted::default();
        for (line, places) in self.lattice.segments(layer, side) {
            self.segment([line, layer], places, &mut sorted);
        }
        self.attach_ends(&mut sorted);
        let phantoms = self.lattice.phantoms(layer, side);
        sorted.groups.extend(phantoms.map(|node| vec![node]));
        sorted
    }

    fn is_of_bricks(&self) -> bool {
        self.lattice.grid.kind == ElementKind::Hex8
    }

    /// The first cell of one of the four boxes before a node, if the grid has that box.
    pub fn box_before(&self, [i, line, layer]: [usize; 3], which: usize) -> Option<usize> {
        let grid = &self.lattice.grid;
        // In a plane, the one box across the lines stands for both.
        let line = if grid.kind.dim() == 2 {
            0
        } else {
            (line + which % 2).wrapping_sub(1)
        };
        let index =
            self.lattice
                .index([i.wrapping_sub(1), line, (layer + which / 2).wrapping_sub(1)]);
        (0..3)
            .all(|axis| index[axis] < grid.cells[axis])
            .then(|| grid.cell_at(index))
    }

    fn ring_before(&self, place: [usize; 3]) -> Ring {
        let parts = self.lattice.grid.pattern().len();
        let of_box = |first: usize| {
            let class = self.likeness.class(first);
            let is_uniform =
                (first + 1..first + parts).all(|cell| self.likeness.class(cell) == class);
            if is_uniform { class } else { Class::Single }
        };
        [0, 1, 2, 3].map(|which| self.box_before(place, which).map_or(Class::Void, of_box))
    }

    /// Whether a node can be part of a stretch. On the faces of bricks, strips are faster.
    fn is_regular(&self, [before, after]: &Surroundings) -> bool {
        let is_face = || before.iter().all(|class| class.is_shared()) && *before != EMPTY;
        before == after && (is_interior(before) || (!self.is_of_bricks() && is_face()))
    }

    /// Whether four nodes go as a strip. Those that are not `wanted` must have no material.
    fn suits_strip(&self, rings: &[Ring], wanted: impl Fn(usize) -> bool) -> bool {
        let mut irregular = 0;
        for (lane, around) in rings.array_windows().enumerate() {
            if *around != [EMPTY; 2] && !wanted(lane) {
                return false;
            }
            irregular += usize::from(*around != [EMPTY; 2] && !self.is_regular(around));
        }
        let classes = rings.as_flattened();
        let is_shared = classes.iter().all(|class| class.is_shared());
        let least = if is_shared {
            FOR_SHARED_STRIP
        } else {
            FOR_SINGLE_STRIP
        };
        irregular >= least && !classes.contains(&Class::Split)
    }

    fn segment(&self, [line, layer]: [usize; 2], places: Range<usize>, sorted: &mut Sorted) {
        let first = places.start - (places.start - self.lattice.origin(layer)) % BATCH;
        let end = first + (places.end - first).next_multiple_of(BATCH);
        let rings: Vec<Ring> = (first..=end)
            .map(|i| self.ring_before([i, line, layer]))
            .collect();
        for (start, rings) in (first..end).zip(rings.array_windows()).step_by(BATCH) {
            let wanted = |lane: usize| places.contains(&(start + lane));
            let rings: &[Ring; BATCH + 1] = rings;
            if self.is_of_bricks() && self.suits_strip(rings, wanted) {
                sorted.strips.push(Strip {
                    start: [start, line, layer],
                    rings: *rings,
                });
                continue;
            }
            for (lane, around) in rings.array_windows().enumerate() {
                if wanted(lane) && *around != [EMPTY; 2] {
                    self.node([start + lane, line, layer], around, sorted);
                }
            }
        }
    }

    /// Adds a node to a stretch, to the ends, or to a group of rows.
    fn node(&self, place: [usize; 3], around: &Surroundings, sorted: &mut Sorted) {
        if self.is_regular(around) {
            let goes_on = |last: &&mut Stretch| {
                let [i, line, layer] = last.start;
                [i + last.length, line, layer] == place
                    && (last.length < LONGEST_RUN || !self.is_of_bricks())
            };
            match sorted.stretches.last_mut().filter(goes_on) {
                Some(last) => last.length += 1,
                None => sorted.stretches.push(Stretch {
                    start: place,
                    length: 1,
                    ring: around[0],
                    ends: [false; 2],
                }),
            }
        } else if self.is_of_bricks() && around.contains(&EMPTY) && around.iter().any(is_interior) {
            sorted.ends.insert(place, *around);
        } else {
            self.add_row(place, around, sorted);
        }
    }

    /// Gives each stretch the ends beside it. The others get rows.
    fn attach_ends(&self, sorted: &mut Sorted) {
        for stretch in &mut sorted.stretches {
            stretch.ends = [0, 1].map(|side| sorted.ends.remove(&stretch.beside(side)).is_some());
        }
        for (place, around) in std::mem::take(&mut sorted.ends) {
            self.add_row(place, &around, sorted);
        }
    }

    fn add_row(&self, place: [usize; 3], around: &Surroundings, sorted: &mut Sorted) {
        let mut group = sorted.groups.len();
        if around.as_flattened().iter().all(|class| class.is_shared()) {
            group = *sorted.group_of.entry(*around).or_insert(group);
        }
        if group == sorted.groups.len() {
            sorted.groups.push(Vec::new());
        }
        sorted.groups[group].push(self.lattice.grid.node_at(self.lattice.index(place)));
    }
}
