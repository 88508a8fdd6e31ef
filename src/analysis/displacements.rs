//! The displacements of a stepper at the nodes that carry material: for frames, and to and from a checkpoint.

use super::state::{NamedArrays, State};
use crate::explicit::{Age, Stepper};
use crate::model::Space;
use crate::parallel::ranks::Ranks;
use crate::util::subset::Subset;
use crate::{Point, Result};

/// The nodes that are read at a time, so that a rank needs little memory for them.
const BATCH: usize = 1 << 18;

/// The names of the stepper's arrays in a checkpoint.
const ARRAYS: [(&str, Age); 2] = [
    ("displacement", Age::Current),
    ("previous_displacement", Age::Previous),
];

/// The name of an array with the start and the end of each range of nodes that those hold. Without it they hold all.
const STORED_NODES: &str = "stored_nodes";

pub struct Displacements {
    pub nodes: Subset,
    dim: usize,
}

impl Displacements {
    pub fn new(space: &Space) -> Self {
        Self {
            nodes: space.carriers(),
            dim: space.body.dim(),
        }
    }

    /// The displacement of each of the nodes, on the first rank only. All ranks must call it.
    pub fn gather(&self, stepper: &Stepper, age: Age) -> Vec<Point> {
        let mut field = Vec::new();
        for nodes in self.nodes.batches(BATCH) {
            let batch = stepper.gather(age, &nodes);
            if !batch.is_empty() {
                field.reserve_exact(self.nodes.count() - field.len());
            }
            field.extend(batch);
        }
        field
    }

    fn range_ends(&self) -> Vec<f64> {
        let ends = self.nodes.ranges().flat_map(|run| [run.start, run.end]);
        ends.map(|node| node as f64).collect()
    }

    /// The void is left out where it is most of the mesh.
    pub fn save<'a>(&'a self, stepper: &'a Stepper, arrays: &mut NamedArrays<'a>) {
        if 2 * self.nodes.count() < self.nodes.bound() {
            self.save_carriers(stepper, arrays);
        } else {
            self.save_all(stepper, arrays);
        }
    }

    fn save_all<'a>(&self, stepper: &'a Stepper, arrays: &mut NamedArrays<'a>) {
        let count = self.nodes.bound();
        for (name, age) in ARRAYS {
            let batch = move |first: usize| stepper.unknowns(age, first..count.min(first + BATCH));
            arrays.add_batches(name, self.dim * count, (0..count).step_by(BATCH).map(batch));
        }
    }

    fn save_carriers<'a>(&'a self, stepper: &'a Stepper, arrays: &mut NamedArrays<'a>) {
        for (name, age) in ARRAYS {
            let unknowns = move |nodes: Vec<usize>| {
                let values = stepper.gather(age, &nodes);
                let components = values.iter().flat_map(|u| &u.as_slice()[..self.dim]);
                components.copied().collect()
            };
            let length = self.dim * self.nodes.count();
            arrays.add_batches(name, length, self.nodes.batches(BATCH).map(unknowns));
        }
        arrays.add(STORED_NODES, self.range_ends());
    }

    /// Only the first rank has the state.
    pub fn restore(&self, stepper: &mut Stepper, state: &mut State, ranks: Ranks) -> Result<()> {
        let stored = state.take(STORED_NODES);
        let holds_all = stored.is_empty();
        let count = if holds_all {
            self.nodes.bound()
        } else {
            self.nodes.count()
        };
        let arrays = ARRAYS.map(|(name, age)| (age, state.take(name)));
        let fits = (holds_all || stored == self.range_ends())
            && arrays.iter().all(|(_, own)| own.len() == self.dim * count);
        if !ranks.broadcast(fits) {
            return Err(State::misfit());
        }
        for (age, values) in arrays {
            let mut done = 0;
            for nodes in self.nodes.batches(BATCH) {
                let place =
                    |(number, &node): (usize, &usize)| if holds_all { node } else { number };
                let places = (done..).zip(&nodes).map(place).filter(|_| ranks.is_first());
                let unknowns = places.flat_map(|place| &values[self.dim * place..][..self.dim]);
                stepper.restore(age, &nodes, unknowns.copied().collect());
                done += nodes.len();
            }
        }
        Ok(())
    }
}
