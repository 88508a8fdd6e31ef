//! What a picture shows around the part: the rigid bodies, where they are at one time.

use crate::Point;
use crate::geometry::Shape;
use crate::output::record::Record;
use crate::scenario::Spec;

pub struct Scene<'a> {
    /// Whether the displacement must be drawn at its true size.
    pub is_to_scale: bool,
    /// Each rigid body, with its displacement.
    bodies: Vec<(&'a Shape, Point)>,
}

impl<'a> Scene<'a> {
    pub fn new(spec: &'a Spec, record: &Record, time: f64) -> Self {
        let mut bodies = Vec::new();
        for body in &spec.rigid_bodies {
            let shift = ["ux", "uy", "uz"]
                .map(|quantity| value_at(record, &format!("{}.{quantity}", body.name), time));
            bodies.push((&body.shape, shift.into()));
        }
        Self {
            is_to_scale: spec.is_nonlinear() || !bodies.is_empty(),
            bodies,
        }
    }

    /// The displacement of each rigid body.
    pub fn shifts(&self) -> impl Iterator<Item = &Point> {
        self.bodies.iter().map(|(_, shift)| shift)
    }

    pub fn has_bodies(&self) -> bool {
        !self.bodies.is_empty()
    }

    pub fn is_rigid(&self, x: &Point) -> bool {
        let mut bodies = self.bodies.iter();
        bodies.any(|(shape, shift)| shape.value(&(x - shift)) < 0.0)
    }
}

/// A column of the history, linear between its samples; zero if there is no such column.
fn value_at(record: &Record, name: &str, time: f64) -> f64 {
    let column = record.columns.iter().position(|column| column == name);
    let Some(column) = column.filter(|_| record.samples.len() > 1) else {
        return 0.0;
    };
    let next = record.samples.partition_point(|sample| sample.time < time);
    let next = next.clamp(1, record.samples.len() - 1);
    let before = &record.samples[next - 1];
    let after = &record.samples[next];
    let share = (time - before.time) / (after.time - before.time);
    before.history[column] + share * (after.history[column] - before.history[column])
}
