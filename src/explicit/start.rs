//! The state at t = 0.

use rustc_hash::FxHashMap;

use super::central_difference::Clock;
use super::system::System;
use crate::formula::Formula;
use crate::model::{MaterialPoint, Model, NUDGE, Space, extended, inside_of, level};
use crate::{Point, Result};

/// An initial displacement or velocity.
pub struct InitialField<'a> {
    space: &'a Space,
    /// Empty for zero.
    formulas: &'a [Formula],
    /// What the nodes beside the supports on cut surfaces get as well.
    corrections: FxHashMap<usize, Point>,
}

impl<'a> InitialField<'a> {
    pub fn new(space: &'a Space, formulas: &'a [Formula]) -> Self {
        Self {
            space,
            formulas,
            corrections: FxHashMap::default(),
        }
    }

    /// The displacement and the velocity of a scenario, where its supports on cut surfaces have the last word.
    ///
    /// If they start elsewhere than the material, their nodes are moved with them, so that the penalty holds no energy.
    /// If they start at another speed, so does the support mass.
    pub fn supported(
        model: &'a Model,
        system: &System,
        clock: Clock,
        formulas: [&'a [Formula]; 2],
    ) -> Result<[Self; 2]> {
        let space = &model.space;
        let dim = space.body.dim();
        let [mut displacement, mut velocity] = formulas.map(|formulas| Self::new(space, formulas));
        let now = model.channels.at(0.0)?;
        let next = model.channels.at(clock.time(1))?;
        for (number, unknown) in &system.supports.unknowns {
            let Some(anchor) = &unknown.anchor else {
                continue;
            };
            let node = number / dim;
            let axis = number % dim;
            let imposed = level(&anchor.value, &now);
            let speed = (level(&anchor.value, &next) - imposed) / clock.time_step();
            let share = unknown.support_mass / (unknown.support_mass + system.mass(space, node));
            displacement.correct(
                node,
                axis,
                imposed - displacement.on_surface(&anchor.site, axis),
            );
            velocity.correct(
                node,
                axis,
                share * (speed - velocity.on_surface(&anchor.site, axis)),
            );
        }
        Ok([displacement, velocity])
    }

    fn on_surface(&self, site: &MaterialPoint, axis: usize) -> f64 {
        let inside = site.x.lerp(&site.inner, NUDGE);
        self.formulas
            .get(axis)
            .map_or(0.0, |formula| extended(formula, &site.x, &inside, 0.0))
    }

    fn correct(&mut self, node: usize, axis: usize, change: f64) {
        if change != 0.0 {
            self.corrections.entry(node).or_default()[axis] = change;
        }
    }

    pub fn is_zero(&self) -> bool {
        self.formulas.is_empty() && self.corrections.is_empty()
    }

    pub fn at(&self, node: usize) -> Point {
        let mut value = self.corrections.get(&node).copied().unwrap_or_default();
        if !self.formulas.is_empty()
            && let Some((piece, _)) = self.space.pieces_at(node).next()
        {
            let inside = inside_of(self.space, piece, node);
            for (axis, formula) in self.formulas.iter().enumerate() {
                value[axis] += extended(formula, &self.space.position(node), &inside, 0.0);
            }
        }
        value
    }
}
