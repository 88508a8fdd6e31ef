//! A scenario made ready to solve: the model, its solver, and what to record.

mod records;

pub use records::*;

use crate::Result;
use crate::scenario::Spec;

pub struct Problem;

impl Problem {
    /// Builds and checks the model. All bad input is refused here, before anything is solved or written.
    pub fn build(_spec: &Spec) -> Result<Self> {
        unimplemented!()
    }

    pub fn facts(&self) -> &Facts {
        unimplemented!()
    }

    pub fn marks(&self) -> Vec<Mark> {
        unimplemented!()
    }

    pub fn solve(&self, _resume: Option<State>, _observer: &mut dyn Observer) -> Result<Outcome> {
        unimplemented!()
    }
}
