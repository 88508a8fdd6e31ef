//! Finds the fronts of the cracks within the material.

use super::front::Front;
use super::meshed::meshed_fronts;
use super::placement::{CrackGroups, is_live};
use crate::cut::{Boundary, Patch};
use crate::geometry::{CrackShape, Tip};
use crate::model::domain::body::{Body, PiecePatch};
use crate::scenario::Spec;
use crate::{Point, Result};

/// The most steps along one front.
const MOST_STEPS: usize = 1_000_000;

/// Steps along a front, in elements: the longest; the shortest, which finds its end; and one that may take any turn,
/// so that the march gets round a corner.
const LONGEST_STEP: f64 = 0.5;
const SHORTEST_STEP: f64 = 1e-7;
const CORNER_STEP: f64 = 0.02;

/// A step that succeeds grows by this factor.
const GROWTH: f64 = 1.5;

/// The cosine of the greatest turn in one step, 3.6°, at which a chord is within 0.02% of its arc.
const LEAST_ALIGNMENT: f64 = 0.998;

/// A step that gains less than this share of its length has been pushed back by the end of the front.
const LEAST_GAIN: f64 = 1e-3;

/// A front closes when its start is within so many steps ahead, so that the last step is not a tiny one.
const CLOSING_STEPS: f64 = 1.3;

/// Tips within this share of an element are one.
const SAME_TIP: f64 = 1e-6;

/// A front shorter than this share of an element only grazes the material.
const SHORTEST_FRONT: f64 = 1e-2;

pub fn fronts(body: &Body, spec: &Spec) -> Result<Vec<Front>> {
    let mut all = Vec::new();
    for (crack, entry) in spec.cracks.iter().enumerate() {
        let fronts = match &body.cracks[crack] {
            Some(shape) => Tracer { body, crack, shape }.fronts(),
            None => {
                let nodes = CrackGroups::new(body, entry, crack)?.front_nodes();
                meshed_fronts(body, crack, &nodes)
                    .map_err(|error| error.under(format!("cracks.{crack}.groups.front")))?
            }
        };
        for (index, mut front) in fronts.into_iter().enumerate() {
            front.index = index;
            all.push(front);
        }
    }
    Ok(all)
}

/// A tip, with the size of the element there.
#[derive(Clone, Copy)]
struct Station {
    tip: Tip,
    size: f64,
}

/// The stations from a start in one direction.
struct March {
    stations: Vec<Station>,
    closed: bool,
}

struct Tracer<'a> {
    body: &'a Body,
    crack: usize,
    shape: &'a CrackShape,
}

impl Tracer<'_> {
    /// The tip within `size` of a point, if it lies in the material.
    fn station(&self, x: &Point, size: f64) -> Option<Station> {
        let tip = self
            .shape
            .tip_near(x, size)
            .filter(|tip| (tip.at - x).norm() <= size)?;
        let size = self.body.size_at(&tip.at)?;
        self.body
            .is_material(&tip.at)
            .then_some(Station { tip, size })
    }

    /// Points near the front: the ends of the shape, or where the cut found it.
    fn seeds(&self) -> Vec<Point> {
        if let Some(ends) = self.shape.ends() {
            let live = (0..2).filter(|&end| !self.body.dead_ends.contains(&(self.crack, end)));
            return live.map(|end| ends[end].at).collect();
        }
        let mut seeds = Vec::new();
        if let CrackShape::Ellipse {
            center,
            major_axis,
            radii,
            ..
        } = self.shape
        {
            seeds.push(center + major_axis * radii[0]);
        }
        if let CrackShape::Planar(front) = self.shape {
            seeds.push(front.point(0.0).0);
        }
        let is_lip = |boundary| matches!(boundary, Boundary::Lip(crack, _) if crack == self.crack);
        let is_at_front =
            |patch: &Patch| patch.simplex.touches_front() && patch.boundary.is_some_and(is_lip);
        for cell in self.body.cells_with(is_lip) {
            let cell_map = self.body.cell_map(cell);
            for PiecePatch { patch, .. } in self.body.cut_patches(cell, is_at_front) {
                let corners = patch.simplex.front_corners();
                seeds.extend(corners.map(|corner| cell_map.position(&patch.simplex, &corner)));
            }
        }
        seeds
    }

    fn fronts(&self) -> Vec<Front> {
        let mut fronts = Vec::new();
        for seed in self.seeds() {
            fronts.extend(self.front_through(&seed, &fronts));
        }
        fronts
    }

    /// The front near a seed, unless it is among those known.
    fn front_through(&self, seed: &Point, known: &[Front]) -> Option<Front> {
        let is_solid = self.body.dim() == 3;
        let apart = if is_solid { LONGEST_STEP } else { SAME_TIP };
        let is_new = |x: &Point| {
            known
                .iter()
                .all(|front| front.distance(x) > apart * front.size)
        };
        if !is_new(seed) {
            return None;
        }
        let start = self.station(seed, self.body.size_at(seed)?)?;
        if !is_new(&start.tip.at)
            || !is_live(
                self.body,
                &self.body.cracks,
                self.crack,
                &start.tip,
                start.size,
            )
        {
            return None;
        }
        if !is_solid {
            return Some(Front::new(self.crack, vec![start.tip], false, start.size));
        }
        let front = self.trace(start);
        (front.length() > SHORTEST_FRONT * start.size).then_some(front)
    }

    fn trace(&self, start: Station) -> Front {
        let forward = self.march(start, 1.0);
        let mut stations = Vec::new();
        if !forward.closed {
            let backward = self.march(start, -1.0);
            stations.extend(backward.stations[1..].iter().rev());
        }
        stations.extend(forward.stations);
        let size = stations.iter().map(|station| station.size).sum::<f64>() / stations.len() as f64;
        let mut tips: Vec<Tip> = stations.iter().map(|station| station.tip).collect();
        tips.dedup_by(|a, b| (a.at - b.at).norm() < SAME_TIP * size);
        Front::new(self.crack, tips, forward.closed, size)
    }

    /// Steps along the front until it closes or leaves the material. A step halves where the front turns or ends.
    fn march(&self, start: Station, direction: f64) -> March {
        let mut stations = vec![start];
        let mut share = LONGEST_STEP;
        while share > SHORTEST_STEP && stations.len() < MOST_STEPS {
            let Station { tip: last, size } = stations[stations.len() - 1];
            let step = last.along() * (direction * share * size);
            let to_start = start.tip.at - last.at;
            if stations.len() > 3
                && to_start.norm() <= CLOSING_STEPS * step.norm()
                && to_start.dot(&step) > 0.0
            {
                stations.push(Station { size, ..start });
                return March {
                    stations,
                    closed: true,
                };
            }
            let gains = |next: &Station| (next.tip.at - last.at).norm() > LEAST_GAIN * step.norm();
            let is_smooth = |next: &Station| {
                share < CORNER_STEP || next.tip.along().dot(&last.along()) > LEAST_ALIGNMENT
            };
            match self.station(&(last.at + step), size) {
                Some(next) if gains(&next) && is_smooth(&next) => {
                    stations.push(next);
                    share = (GROWTH * share).min(LONGEST_STEP);
                }
                _ => share /= 2.0,
            }
        }
        March {
            stations,
            closed: false,
        }
    }
}
