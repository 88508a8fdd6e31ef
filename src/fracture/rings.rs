//! The rings around a front that the domain integrals run over.

use super::clearance::Clearance;
use crate::model::{Front, Model};
use crate::scenario::{Analysis, Spec};
use crate::util::text::{point, short};
use crate::{Error, Result};

/// The default rings, in elements. They are wider in dynamics, where nothing carries the singular field.
const STATIC_RINGS: [Ring; 2] = [Ring::new(2.0, 5.0), Ring::new(3.0, 7.0)];
const DYNAMIC_RINGS: [Ring; 2] = [Ring::new(3.0, 7.0), Ring::new(4.0, 9.0)];

/// Obstacles are sought this much further than the widest ring, to cover [`ROOM_USED`].
const SEARCH_MARGIN: f64 = 1.2;

/// The share of the room that a default ring may take, since θ reaches a little past the outer radius.
const ROOM_USED: f64 = 0.85;

/// The least share of its size that a default ring keeps, so that its radii stay apart where there is no room.
const LEAST_SCALE: f64 = 1e-3;

/// The share by which a ring may exceed the room, so that one that just touches an obstacle is not refused.
const FIT_TOLERANCE: f64 = 1e-6;

/// A factor that makes a number's short form round down.
const ROUND_DOWN: f64 = 0.9999;

/// A range of distances from a front.
#[derive(Clone, Copy)]
pub struct Ring {
    pub inner: f64,
    pub outer: f64,
}

impl Ring {
    pub const fn new(inner: f64, outer: f64) -> Self {
        Self { inner, outer }
    }

    fn scaled(self, factor: f64) -> Self {
        Self::new(self.inner * factor, self.outer * factor)
    }

    fn shrunk_to(self, room: f64) -> Self {
        self.scaled((ROOM_USED * room / self.outer).clamp(LEAST_SCALE, 1.0))
    }
}

/// The greatest outer radius.
pub fn widest(rings: &[Ring]) -> f64 {
    rings.iter().map(|ring| ring.outer).fold(0.0, f64::max)
}

/// The user's rings, which must fit, or the default ones, shrunk to fit; and the room that there is.
pub fn choose(model: &Model, spec: &Spec, front: &Front) -> Result<(Vec<Ring>, Clearance)> {
    let crack = &spec.cracks[front.crack];
    let given = if crack.rings.is_empty() {
        &spec.fracture.rings
    } else {
        &crack.rings
    };
    let given: Vec<Ring> = given
        .iter()
        .map(|&[inner, outer]| Ring::new(inner, outer))
        .collect();
    let in_elements = if matches!(spec.analysis, Analysis::Explicit(_)) {
        DYNAMIC_RINGS
    } else {
        STATIC_RINGS
    };
    let defaults = in_elements.map(|ring| ring.scaled(front.size));
    let reach = widest(&given).max(widest(&defaults));
    let room = Clearance::new(model, spec, front, SEARCH_MARGIN * reach);

    if given.is_empty() {
        let shrunk = defaults.map(|ring| ring.shrunk_to(room.distance));
        return Ok((shrunk.into(), room));
    }
    let limit = room.distance * (1.0 + FIT_TOLERANCE);
    let Some(index) = given.iter().position(|ring| ring.outer > limit) else {
        return Ok((given, room));
    };

    // Refuse the ring, and name a radius that still fits after it is rounded for the message.
    let owner = if crack.rings.is_empty() {
        "fracture".into()
    } else {
        format!("cracks.{}", front.crack)
    };
    let at = point(&front.tips[0].at, model.body().dim());
    let outer = short(given[index].outer);
    let cause = format!(
        "the ring of outer radius {outer} around the front of `{}` at {at} reaches {}",
        crack.name, room.obstacle
    );
    let mut largest = short(room.distance);
    if !largest.parse().is_ok_and(|shown: f64| shown <= limit) {
        largest = short(ROUND_DOWN * room.distance);
    }
    let help = format!("the largest outer radius that fits is {largest}; or leave the rings out");
    Err(Error::at(format!("{owner}.rings.{index}"), cause).help(help))
}
