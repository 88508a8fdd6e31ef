//! One front of a fatigue run: its K, its rates, and the cycles that its advance takes.

use serde::{Deserialize, Serialize};

use super::hoop_stress::Drive;
use super::packing::point;
use super::paris;
use super::path::Path;
use super::planar::Outlets;
use crate::Point;
use crate::fracture::{FractureRow, Method};
use crate::geometry::PlanarFront;
use crate::model::{Front, Space};
use crate::scenario::{GrowthLaw, Paris, Spec};

/// With no threshold, a front whose ΔK has fallen to this share of its first value has stopped.
pub const STALLED: f64 = 1e-3;

/// The step before must be this share of the last, for the curvature of K to be more than noise.
const LEAST_BACK: f64 = 0.5;

#[derive(Clone, Serialize, Deserialize)]
pub enum Shape {
    Path(Path),
    /// The series of a [`PlanarFront`].
    Planar(Vec<f64>),
}

/// A point of a front.
#[derive(Clone, Serialize, Deserialize)]
pub struct Station {
    pub front: usize,
    pub point: usize,
    #[serde(with = "point")]
    pub at: Point,
    pub extension: f64,
    pub k: [f64; 3],
}

/// What advances as one: a tip in 2D, and all the fronts of a crack in 3D.
#[derive(Clone, Serialize, Deserialize)]
pub struct Grower {
    pub crack: usize,
    /// Of the path, in 2D.
    pub end: usize,
    pub stations: Vec<Station>,
    /// Of the elements there.
    pub size: f64,
    /// Where a 3D crack's fronts end.
    pub outlets: Outlets,
    /// The ΔK under which it rests.
    pub threshold: f64,
    /// The mean advance in the last step, and the cycles that it has yet to make up.
    pub advance: f64,
    pub lag: f64,
    /// Its mean rate before the last step.
    pub earlier_rate: f64,
    pub has_ended: bool,
}

fn law(spec: &Spec, crack: usize) -> Option<&Paris> {
    match &spec.cracks[crack].growth.as_ref()?.law {
        GrowthLaw::Paris(law) => Some(law),
        _ => None,
    }
}

/// The rows of the first ring at each point of a front.
fn rows_of<'a>(front: &Front, rows: &'a [FractureRow]) -> Vec<&'a FractureRow> {
    let is_own = |row: &&FractureRow| {
        (row.crack, row.front, row.method) == (front.crack, front.index, Method::Theta)
    };
    let mut own: Vec<&FractureRow> = rows.iter().filter(is_own).collect();
    own.dedup_by_key(|row| row.point);
    own
}

impl Station {
    pub fn drive(&self) -> Drive {
        Drive::at_crack(self.k[0], self.k[1])
    }
}

impl Grower {
    pub fn law<'a>(&self, spec: &'a Spec) -> &'a Paris {
        law(spec, self.crack).expect("only a crack with a law has growers")
    }

    pub fn peak(&self) -> f64 {
        let peaks = self.stations.iter().map(|at| at.drive().intensity);
        peaks.fold(0.0, f64::max)
    }

    pub fn extension(&self) -> f64 {
        let extensions = self.stations.iter().map(|at| at.extension);
        extensions.fold(0.0, f64::max)
    }

    pub fn rate_at(&self, law: &Paris, station: &Station) -> f64 {
        let peak = station.drive().intensity;
        if self.has_ended || paris::range(law, peak) < self.threshold {
            0.0
        } else {
            paris::rate(law, peak)
        }
    }

    pub fn mean_rate(&self, law: &Paris) -> f64 {
        let rates = self.stations.iter().map(|at| self.rate_at(law, at));
        rates.sum::<f64>() / self.stations.len() as f64
    }

    /// The cycles, at its present rates, until a point has advanced by the increment or has reached the last extension.
    pub fn cycles_allowed(&self, law: &Paris, increment: f64, last: Option<f64>) -> f64 {
        let allowed = |at: &Station| {
            let room = last.map_or(increment, |last| increment.min(last - at.extension));
            room / self.rate_at(law, at)
        };
        self.stations
            .iter()
            .map(allowed)
            .fold(f64::INFINITY, f64::min)
    }

    /// The cycles that its last advance took, from where it was before.
    pub fn cycles_taken(&self, law: &Paris, before: &Self) -> f64 {
        let first = before.mean_rate(law);
        let mut last = self.mean_rate(law);
        if self.has_ended {
            last = first;
        } else if last == 0.0 {
            last = paris::rate(law, self.peak().max(STALLED * before.peak()));
        }
        let cycles = paris::cycles(law, self.advance, [first, last]);
        let back = before.advance / self.advance;
        if self.has_ended || back < LEAST_BACK || before.earlier_rate == 0.0 {
            return cycles;
        }
        cycles * paris::curvature_factor(law, [first, last], before.earlier_rate, back)
    }

    pub fn end_here(&mut self) {
        self.has_ended = true;
        for station in &mut self.stations {
            station.k = [0.0; 3];
        }
    }

    /// Takes K at a tip. Beside another tip there is none, and the last K_I serves until the two join.
    pub fn measure_tip(&mut self, path: &Path, space: &Space, rows: &[FractureRow]) {
        let mut fronts = space.fronts.iter();
        let is_own = |front: &&Front| front.crack == self.crack && path.end_of(front) == self.end;
        let Some(front) = fronts.find(is_own) else {
            return self.end_here();
        };
        self.size = front.size;
        let station = &mut self.stations[0];
        station.k = match rows_of(front, rows)[..] {
            [row] => row.k,
            _ => [station.drive().intensity, 0.0, 0.0],
        };
    }

    /// Takes the points of a 3D crack's fronts, unless one of these has met a surface or another crack.
    pub fn measure_fronts(&mut self, first: &PlanarFront, space: &Space, rows: &[FractureRow]) {
        let is_own = |front: &&Front| front.crack == self.crack;
        let fronts: Vec<&Front> = space.fronts.iter().filter(is_own).collect();
        let outlets = Outlets::new(&space.body, &fronts);
        let lacks_k = |front: &&Front| rows_of(front, rows).is_empty();
        if !outlets.follow_from(&self.outlets) || fronts.iter().any(lacks_k) {
            return self.end_here();
        }
        let station = |row: &FractureRow| Station {
            front: row.front,
            point: row.point,
            at: row.at,
            extension: (first.nearest(&row.at) - row.at).norm(),
            k: row.k,
        };
        let own = fronts.iter().flat_map(|front| rows_of(front, rows));
        self.stations = own.map(station).collect();
        self.size = fronts[0].size;
        self.outlets = outlets;
    }
}

/// The growers of one crack, before they have K.
pub fn growers(spec: &Spec, space: &Space, crack: usize, shape: &Shape) -> Vec<Grower> {
    let is_own = |front: &&Front| front.crack == crack;
    let fronts: Vec<&Front> = space.fronts.iter().filter(is_own).collect();
    let grower = |front: &&Front| Grower {
        crack,
        end: match shape {
            Shape::Path(path) => path.end_of(front),
            Shape::Planar(_) => 0,
        },
        stations: vec![Station {
            front: front.index,
            point: 0,
            at: front.tips[0].at,
            extension: 0.0,
            k: [0.0; 3],
        }],
        size: front.size,
        outlets: Outlets::new(&space.body, &fronts),
        threshold: 0.0,
        advance: 0.0,
        lag: 0.0,
        earlier_rate: 0.0,
        has_ended: false,
    };
    let count = if spec.model.dim() == 3 { 1 } else { 2 };
    fronts.iter().take(count).map(grower).collect()
}
