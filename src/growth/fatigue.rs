//! The fronts of a fatigue run, from one step to the next.
//!
//! The fastest front advances by the increment, and each other by its own rate times the same cycles. Once K is known
//! at the new places, the cycles that each advance really took are found from the rates at both its ends. Those of the
//! fastest count as the step's. What another front is then ahead or behind, it makes up in the next step. So the life
//! and all the lengths are of second order, with one solution to a step.

use serde::{Deserialize, Serialize};

use super::grower::{Grower, STALLED, Shape, Station, growers};
use super::path::{Path, Ray};
use super::row::GrowthRow;
use super::{paris, planar};
use crate::fracture::FractureRow;
use crate::geometry::{CrackShape, PlanarFront};
use crate::model::{Body, Space};
use crate::scenario::{CrackSource, Fatigue, Spec};
use crate::util::text;
use crate::{Error, Point, Result};

/// The default increment, in elements at the front: the inner radius of the first ring, which a kink then just clears.
const INCREMENT: f64 = 2.0;

/// A tip goes through a ligament that would be thinner than so many elements, since K means little there.
const LIGAMENT: f64 = 1.0;

/// A segment under this share of an element, or of the increment, is too short for its K to tell a new direction. A tip
/// waits until it can turn by so much; and it goes straight on instead of turning by less than so many radians.
const SHORTEST_SEGMENT: f64 = 0.5;
const SLIGHT_TURN: f64 = 0.1;

/// However far behind the fastest front is, a step has this share of the cycles that its advance takes.
const LEAST_SHARE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum StoppedBy {
    Extension,
    Cycles,
    Toughness,
    Threshold,
    Boundary,
}

impl StoppedBy {
    pub fn name(self) -> &'static str {
        match self {
            Self::Extension => "extension",
            Self::Cycles => "cycles",
            Self::Toughness => "toughness",
            Self::Threshold => "threshold",
            Self::Boundary => "boundary",
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Fronts {
    pub step: usize,
    pub cycles: f64,
    pub increment: f64,
    /// Of each crack that grows.
    shapes: Vec<Option<Shape>>,
    growers: Vec<Grower>,
    /// The grower that set the last step, and the cycles of its lag that it made up in that.
    leader: usize,
    made_up: f64,
}

/// A crack's first shape, if it is flat and in 3D.
fn first_front(spec: &Spec, crack: usize) -> Option<PlanarFront> {
    match &spec.cracks[crack].source {
        CrackSource::Xfem(shape) => shape.planar_front(),
        _ => None,
    }
}

impl Fronts {
    /// The fronts of the scenario's own model, before they have K.
    pub fn new(spec: &Spec, options: &Fatigue, space: &Space) -> Result<Self> {
        let mut shapes = Vec::new();
        let mut all = Vec::new();
        for (index, crack) in spec.cracks.iter().enumerate() {
            let shape = match (&crack.source, first_front(spec, index)) {
                _ if crack.growth.is_none() => None,
                (_, Some(front)) => Some(Shape::Planar(front.series)),
                (CrackSource::Xfem(shape), None) => Path::new(shape).map(Shape::Path),
                _ => None,
            };
            all.extend(shape.iter().flat_map(|s| growers(spec, space, index, s)));
            shapes.push(shape);
        }
        let least_size = all.iter().map(|grower| grower.size).reduce(f64::min);
        let Some(least_size) = least_size else {
            return Err(Error::at("cracks", "no crack that grows has a front"));
        };
        Ok(Self {
            step: 0,
            cycles: 0.0,
            increment: options.increment.unwrap_or(INCREMENT * least_size),
            shapes,
            growers: all,
            leader: 0,
            made_up: 0.0,
        })
    }

    /// The scenario with its cracks as they are now.
    pub fn grown(&self, spec: &Spec) -> Spec {
        let mut grown = spec.clone();
        for (crack, entry) in grown.cracks.iter_mut().enumerate() {
            if self.step > 0
                && let Some(shape) = self.shape(spec, crack)
            {
                entry.source = CrackSource::Xfem(shape);
            }
        }
        grown
    }

    fn shape(&self, spec: &Spec, crack: usize) -> Option<CrackShape> {
        Some(match self.shapes[crack].as_ref()? {
            Shape::Path(path) => path.shape(),
            Shape::Planar(series) => {
                CrackShape::Planar(first_front(spec, crack)?.with_series(series.clone()))
            }
        })
    }

    /// Takes K from a solution of [`Self::grown`].
    pub fn measure(&mut self, spec: &Spec, space: &Space, rows: &[FractureRow]) {
        for grower in self.growers.iter_mut().filter(|grower| !grower.has_ended) {
            match (&self.shapes[grower.crack], first_front(spec, grower.crack)) {
                (Some(Shape::Path(path)), _) => grower.measure_tip(path, space, rows),
                (_, Some(first)) => grower.measure_fronts(&first, space, rows),
                _ => {}
            }
        }
        if self.step == 0 {
            for grower in &mut self.growers {
                let law = grower.law(spec);
                let stalled = STALLED * paris::range(law, grower.peak());
                grower.threshold = law.threshold.max(stalled).max(f64::MIN_POSITIVE);
            }
        }
    }

    /// The fronts after a share of a full step. They have no K and no cycles yet. `body` is that of the present ones.
    pub fn advanced(
        &self,
        spec: &Spec,
        options: &Fatigue,
        body: &Body,
        share: f64,
    ) -> Result<Self> {
        let allowed = |grower: &Grower| {
            grower.cycles_allowed(grower.law(spec), self.increment, options.extension)
        };
        let allowed: Vec<f64> = self.growers.iter().map(allowed).collect();
        let span = |index: usize| {
            (allowed[index] - self.growers[index].lag).max(LEAST_SHARE * allowed[index])
        };
        let leader = (0..allowed.len()).min_by(|&a, &b| span(a).total_cmp(&span(b)));
        let leader = leader.unwrap_or(0);

        let mut next = self.clone();
        next.step += 1;
        next.leader = leader;
        next.made_up = share * self.growers[leader].lag;
        for (index, grower) in self.growers.iter().enumerate() {
            let cycles = share * (span(leader) + grower.lag).clamp(0.0, allowed[index]);
            next.growers[index].advance = 0.0;
            if cycles > 0.0 && allowed[index].is_finite() {
                next.advance(spec, body, index, cycles)?;
            }
        }
        Ok(next)
    }

    fn advance(&mut self, spec: &Spec, body: &Body, index: usize, cycles: f64) -> Result<()> {
        let grower = &self.growers[index];
        let law = grower.law(spec);
        let advance = |at: &Station| (at.at, grower.rate_at(law, at) * cycles);
        let advances: Vec<(Point, f64)> = grower.stations.iter().map(advance).collect();
        let Some(CrackShape::Planar(front)) = self.shape(spec, grower.crack) else {
            self.advance_tip(spec, body, index, advances[0].1);
            return Ok(());
        };
        let Some(moved) = planar::advanced(&front, &advances, law.m) else {
            let cause = format!(
                "the front of the crack `{}` has grown too uneven to be followed from its centre at {}",
                spec.cracks[grower.crack].name,
                text::point(&front.center, 3)
            );
            return Err(Error::failed(cause)
                .help("lower `analysis.fatigue.increment`, or start again from an ellipse like the last front"));
        };
        let grower = &mut self.growers[index];
        let count = grower.stations.len() as f64;
        for station in &mut grower.stations {
            let to = moved.nearest(&station.at);
            let distance = (to - station.at).norm();
            grower.advance += distance / count;
            station.extension += distance;
            station.at = to;
        }
        self.shapes[grower.crack] = Some(Shape::Planar(moved.series));
        Ok(())
    }

    fn advance_tip(&mut self, spec: &Spec, body: &Body, index: usize, length: f64) {
        let current = |crack: usize| self.shape(spec, crack).or(body.cracks[crack].clone());
        let cracks: Vec<_> = (0..spec.cracks.len()).map(current).collect();
        let grower = &mut self.growers[index];
        let Some(Shape::Path(path)) = &mut self.shapes[grower.crack] else {
            return;
        };
        let station = &mut grower.stations[0];

        // Choose the direction.
        let shortest = SHORTEST_SEGMENT * grower.size.min(self.increment);
        let last_segment = path.last_segment(grower.end);
        let mut drive = station.drive();
        let growth = spec.cracks[grower.crack].growth.as_ref();
        let is_straight = growth.is_some_and(|growth| growth.straight);
        let is_slight = length < shortest && drive.angle.abs() < SLIGHT_TURN;
        if is_straight || is_slight || last_segment.norm() < shortest {
            drive.angle = 0.0;
        } else if length < shortest && index != self.leader {
            return;
        }

        // Go that way, as far as the material lets it.
        let ray = Ray {
            crack: grower.crack,
            from: path.end(grower.end),
            direction: path.heading(grower.end, &drive.direction(&last_segment)),
            length: length + LIGAMENT * grower.size,
            size: grower.size,
        };
        let exit = ray.exit(body, &cracks);
        station.at = exit.unwrap_or(ray.at(length));
        grower.advance = (station.at - ray.from).norm();
        station.extension += grower.advance;
        path.extend(grower.end, station.at);
        if exit.is_some() {
            grower.end_here();
        }
    }

    /// Finds the cycles of the step from `before`, and how far each front is behind them.
    pub fn count_cycles(&mut self, spec: &Spec, before: &Self) {
        let taken = |(now, before): (&Grower, &Grower)| match now.advance {
            0.0 => 0.0,
            _ => now.cycles_taken(now.law(spec), before),
        };
        let taken: Vec<f64> = self
            .growers
            .iter()
            .zip(&before.growers)
            .map(taken)
            .collect();
        let cycles = (taken[self.leader] - self.made_up).max(LEAST_SHARE * taken[self.leader]);
        self.cycles = before.cycles + cycles;
        for ((grower, before), taken) in self.growers.iter_mut().zip(&before.growers).zip(taken) {
            grower.earlier_rate = before.mean_rate(before.law(spec));
            grower.lag = if grower.earlier_rate == 0.0 {
                0.0
            } else {
                before.lag + cycles - taken
            };
        }
    }

    /// The limit that the run is nearest to, and how near: 1 at the limit, and more past it.
    pub fn nearest_limit(&self, spec: &Spec, options: &Fatigue) -> (StoppedBy, f64) {
        let mut limits = Vec::new();
        let mut resting = f64::INFINITY;
        for grower in &self.growers {
            let law = grower.law(spec);
            let toughness = law.toughness.map(|limit| grower.peak() / limit);
            limits.extend(toughness.map(|share| (StoppedBy::Toughness, share)));
            if !grower.has_ended {
                let extension = options.extension.map(|limit| grower.extension() / limit);
                limits.extend(extension.map(|share| (StoppedBy::Extension, share)));
                resting = resting.min(grower.threshold / paris::range(law, grower.peak()));
            }
        }
        let cycles = options.cycles.map(|limit| self.cycles / limit);
        limits.extend(cycles.map(|share| (StoppedBy::Cycles, share)));
        if !self.have_ended() {
            limits.push((StoppedBy::Threshold, resting.min(STALLED.recip())));
        }
        let nearest = limits.into_iter().max_by(|a, b| a.1.total_cmp(&b.1));
        nearest.unwrap_or((StoppedBy::Boundary, 0.0))
    }

    /// Whether no front can go on: all the tips have ended, or any crack in 3D has.
    pub fn have_ended(&self) -> bool {
        let is_planar =
            |grower: &Grower| matches!(self.shapes[grower.crack], Some(Shape::Planar(_)));
        let mut ended = self.growers.iter().filter(|grower| grower.has_ended);
        ended.clone().count() == self.growers.len() || ended.any(is_planar)
    }

    pub fn rows(&self, spec: &Spec) -> Vec<GrowthRow> {
        let mut rows = Vec::new();
        for grower in &self.growers {
            rows.extend(grower.stations.iter().map(|station| GrowthRow {
                step: self.step,
                time: self.cycles,
                cycles: self.cycles,
                crack: grower.crack,
                front: station.front,
                point: station.point,
                at: station.at,
                extension: station.extension,
                k: station.k,
                speed: grower.rate_at(grower.law(spec), station),
                started: None,
            }));
        }
        rows
    }

    /// Gives the tips in a solution's rows the numbers that they had at the start, and adds those that have ended.
    pub fn renumber(&self, rows: &mut Vec<FractureRow>) {
        for grower in &self.growers {
            let (Some(Shape::Path(_)), [station]) =
                (&self.shapes[grower.crack], &grower.stations[..])
            else {
                continue;
            };
            let is_own = |row: &&mut FractureRow| row.crack == grower.crack && row.at == station.at;
            let mut own = rows.iter_mut().filter(is_own).peekable();
            if own.peek().is_some() {
                own.for_each(|row| row.front = station.front);
            } else if grower.has_ended {
                rows.push(FractureRow::of_tip(grower.crack, station.front, station.at));
            }
        }
        rows.sort_by_key(|row| (row.crack, row.front));
    }
}
