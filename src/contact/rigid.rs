//! One rigid body: its shape, its motion, and the record of what it has done to the part.

use super::motion::Interval;
use crate::Point;
use crate::geometry::{Bounds, Shape};
use crate::material::ModelKind;
use crate::model::Model;
use crate::scenario::{Load, LoadKind, RigidBody, Spec};

/// A surface that rings may leave a body for a few steps. A pause of so many steps does not end the contact.
const BRIEF_PAUSE: f64 = 8.0;

/// Places within this share of a body's size of a plane lie in it.
const IN_PLANE: f64 = 1e-4;

/// A body is free along a direction if it moves at least this share as easily along it as it does at best.
const FREE: f64 = 1e-4;

/// The places along each axis at which a body is searched for its deepest point.
const SEARCH_PLACES: usize = 9;

/// What a rigid body did to the part.
#[derive(Clone, Copy, Debug, Default)]
pub struct Blow {
    pub peak_force: f64,
    pub impulse: Point,
    pub contact_time: f64,
    /// Its own, at the end.
    pub velocity: Point,
    pub penetration: f64,
}

/// What does not change in a run.
pub struct Rigid {
    pub given: RigidBody,
    /// What a unit impulse adds to its velocity along each axis.
    pub mobility: Point,
    /// The gravities that act on everything.
    gravities: Vec<Load>,
}

#[derive(Clone, Copy, Default)]
pub struct RigidState {
    /// At the current step, and v⁻.
    pub displacement: Point,
    pub velocity: Point,
    /// Up to half a step before the current one.
    pub impulse: Point,
    /// The impulse and the time since the last sample.
    unsampled_impulse: Point,
    unsampled_time: f64,
    peak_force: f64,
    contact_time: f64,
    /// Since it last touched.
    pause: f64,
    pub penetration: f64,
}

impl Rigid {
    pub fn new(given: &RigidBody, spec: &Spec, model: &Model) -> Self {
        let is_free = |axis: usize| {
            let is_radial = axis == 0 && spec.model == ModelKind::Axisymmetric;
            axis < spec.model.dim() && !is_radial && !is_mirrored(given, axis, spec, model)
        };
        let mobility = given.mass.map_or(0.0, f64::recip);
        let acts_on_all = |load: &&Load| {
            let region = &load.region;
            let is_everything = region.on.iter().all(|name| name == "all") && !region.is_narrowed();
            matches!(load.kind, LoadKind::Gravity(_)) && is_everything
        };
        Self {
            given: given.clone(),
            mobility: Point::from_fn(|axis, _| if is_free(axis) { mobility } else { 0.0 }),
            gravities: spec.loads.iter().filter(acts_on_all).cloned().collect(),
        }
    }

    /// The signed distance of a point from the body as it lay at the start, and the normal that points out of it.
    pub fn distance(&self, x: &Point) -> (f64, Point) {
        match &self.given.shape {
            Shape::HalfSpace { point, normal } => (normal.dot(&(x - point)), *normal),
            Shape::Stl(polyhedron) => polyhedron.distance(x),
            shape => shape.distance(x),
        }
    }

    pub fn is_free_along(&self, normal: &Point) -> bool {
        self.mobility.dot(&normal.component_mul(normal)) > FREE * self.mobility.max()
    }

    /// The point of a lattice in a box that lies deepest in the body at the start, and its depth.
    pub fn deepest_point(&self, within: &Bounds, dim: usize) -> (Point, f64) {
        let Bounds { min, max } = self.given.shape.bounds().intersection(within);
        let mut deepest = (Point::zeros(), f64::NEG_INFINITY);
        for index in 0..SEARCH_PLACES.pow(dim as u32) {
            let mut x = Point::zeros();
            for axis in 0..dim {
                let place = index / SEARCH_PLACES.pow(axis as u32) % SEARCH_PLACES;
                let share = (place as f64 + 0.5) / SEARCH_PLACES as f64;
                x[axis] = min[axis] + share * (max[axis] - min[axis]);
            }
            let depth = -self.distance(&x).0;
            if depth > deepest.1 {
                deepest = (x, depth);
            }
        }
        deepest
    }

    /// The acceleration that gravity gives it: that at its centre.
    pub fn fall(&self, time: f64) -> Point {
        let mut sum = Point::zeros();
        for load in &self.gravities {
            let center = self.given.shape.bounds().center();
            let center = center.map(|x| if x.is_finite() { x } else { 0.0 });
            for (axis, formula) in load.kind.formulas().iter().enumerate() {
                if self.mobility[axis] > 0.0 {
                    sum[axis] += formula.eval(&center, time) * load.amplitude.at(time);
                }
            }
        }
        sum
    }
}

/// Whether a plane of symmetry halves the body. Its other half then takes the force across that plane.
fn is_mirrored(body: &RigidBody, axis: usize, spec: &Spec, model: &Model) -> bool {
    let bounds = body.shape.bounds();
    let half = bounds.half()[axis];
    if body.velocity[axis] != 0.0 || !half.is_finite() {
        return false;
    }
    let is_in_plane = |(x, held): &(Point, Point)| {
        *held == Point::ith(axis, 1.0) && (x[axis] - bounds.center()[axis]).abs() < IN_PLANE * half
    };
    let mut supports = model.supports.places.iter().zip(&model.supports.footprints);
    spec.model.dim() > 1
        && supports
            .any(|(places, footprint)| footprint.area > 0.0 && places.iter().all(is_in_plane))
}

impl RigidState {
    pub const COUNT: usize = 17;

    pub fn at_start(body: &Rigid) -> Self {
        Self {
            velocity: body.given.velocity,
            pause: f64::INFINITY,
            ..Self::default()
        }
    }

    /// Notes the impulse of one step on the part.
    pub fn add_impulse(&mut self, impulse: &Point, interval: Interval) {
        // The first step's impulse stops the surface over a whole step, as any other's does.
        let duration = if interval.is_first() {
            interval.ahead
        } else {
            interval.span()
        };
        self.impulse += impulse;
        self.unsampled_impulse += impulse;
        self.unsampled_time += duration;
        if *impulse == Point::zeros() {
            self.pause += duration;
            return;
        }
        self.peak_force = self.peak_force.max(impulse.norm() / duration);
        if self.pause <= BRIEF_PAUSE * duration {
            self.contact_time += self.pause;
        }
        self.contact_time += interval.span();
        self.pause = 0.0;
    }

    /// The mean force since the last call, so that sparse samples miss none of the impulse.
    pub fn take_force(&mut self) -> Point {
        std::mem::take(&mut self.unsampled_impulse) / std::mem::take(&mut self.unsampled_time)
    }

    pub fn blow(&self, impulse: Point, velocity: Point) -> Blow {
        Blow {
            peak_force: self.peak_force,
            impulse,
            contact_time: self.contact_time,
            velocity,
            penetration: self.penetration,
        }
    }

    pub fn to_numbers(self) -> impl Iterator<Item = f64> {
        let vectors = [
            self.displacement,
            self.velocity,
            self.impulse,
            self.unsampled_impulse,
        ];
        let scalars = [
            self.unsampled_time,
            self.peak_force,
            self.contact_time,
            self.pause,
            self.penetration,
        ];
        vectors
            .into_iter()
            .flat_map(<[f64; 3]>::from)
            .chain(scalars)
    }

    pub fn from_numbers(numbers: &[f64; Self::COUNT]) -> Self {
        let [displacement, velocity, impulse, unsampled_impulse] =
            [0, 3, 6, 9].map(|at| Point::from_row_slice(&numbers[at..at + 3]));
        let [
            ..,
            unsampled_time,
            peak_force,
            contact_time,
            pause,
            penetration,
        ] = *numbers;
        Self {
            displacement,
            velocity,
            impulse,
            unsampled_impulse,
            unsampled_time,
            peak_force,
            contact_time,
            pause,
            penetration,
        }
    }
}
