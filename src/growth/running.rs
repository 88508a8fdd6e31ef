//! The tips of an explicit run with growth: the cuts that they run along, and the rings that they have room for.
//!
//! A crack is cut ahead of its tip, as a standing one is, and the tip runs along that cut. Whenever less than the lead
//! is left, the cut goes on by an element in the direction that the tip then asks for.

use serde::{Deserialize, Serialize};

use super::packing::{pack, point, unpack};
use super::path::{Path, Ray, sense};
use super::row::GrowthRow;
use super::tip::{FASTEST, Motion, Reading, Tip, law, waves_at};
use crate::fracture::FractureRow;
use crate::geometry::{Bounds, CrackShape};
use crate::model::{Body, LEAD, Recut, Space};
use crate::scenario::{GrowthLaw, Spec};
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The least outer radius of a ring that clears the stitches, in elements.
const LEAST_RING: f64 = 2.5;

/// The share of the distance to another end of a crack that a ring may take.
const ROOM_USED: f64 = 0.85;

/// The first cut from a tip, in elements: half of one more than it needs, so that it can start without another.
const FIRST_CUT: f64 = LEAD + 0.5;

/// A further cut at one end of a crack.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Slit {
    tip: usize,
    /// The arc length that it starts from, if that is not the end of the last: a tip that starts may turn at once.
    from: Option<f64>,
    #[serde(with = "point")]
    to: Point,
}

/// Every tip of the model, those that stand too.
#[derive(Clone)]
pub struct Tips {
    /// The cracks that have tips, as far as they are cut.
    paths: Vec<Option<Path>>,
    tips: Vec<Tip>,
}

/// Refuses an imposed speed that is not one at any of some times.
pub fn check_speeds(
    spec: &Spec,
    space: &Space,
    times: impl Iterator<Item = f64> + Clone,
) -> Result<()> {
    for front in &space.fronts {
        let waves = waves_at(&space.body, &front.tips[0].at);
        let (Some(GrowthLaw::Speed(formula)), Some(waves)) = (law(spec, front.crack), waves) else {
            continue;
        };
        let fastest = FASTEST * waves.rayleigh;
        let mut speeds = times.clone().map(|t| (t, formula.eval(&Point::zeros(), t)));
        if let Some((time, speed)) = speeds.find(|(_, speed)| !(0.0..=fastest).contains(speed)) {
            let cause = format!(
                "is {} at t = {}, but must be from 0 to {}, just under the speed of Rayleigh's waves",
                short(speed),
                short(time),
                short(fastest)
            );
            let key = format!("cracks.{}.growth.speed", front.crack);
            return Err(Error::at(key, cause));
        }
    }
    Ok(())
}

/// Where a tip's cut goes next from the end of a path. The tip learns if that is its last.
fn cut_on(
    tip: &mut Tip,
    spec: &Spec,
    body: &Body,
    path: &Path,
    cracks: &[Option<CrackShape>],
) -> Point {
    let cut = sense(tip.end) * (path.end_arc(tip.end) - tip.origin);
    let elements = if cut > 0.0 { 1.0 } else { FIRST_CUT };
    let ray = Ray {
        crack: tip.crack,
        from: path.end(tip.end),
        direction: tip.heading(spec, path),
        length: elements * tip.motion.pitch,
        size: tip.motion.size,
    };
    let exit = ray.exit(body, cracks);
    tip.motion.is_starting = false;
    tip.motion.exit = exit.map(|exit| cut + (exit - ray.from).norm());
    exit.unwrap_or(ray.at(ray.length))
}

impl Tips {
    /// The tips of a space whose cracks are not yet cut past them.
    pub fn new(spec: &Spec, space: &Space) -> Self {
        let mut paths = vec![None; spec.cracks.len()];
        let mut tips = Vec::new();
        for front in &space.fronts {
            let Some(path) = space.body.cracks[front.crack].as_ref().and_then(Path::new) else {
                continue;
            };
            tips.push(Tip::new(spec, &space.body, front, &path));
            paths[front.crack] = Some(path);
        }
        Self { paths, tips }
    }

    pub fn count(&self) -> usize {
        self.tips.len()
    }

    fn path(&self, tip: &Tip) -> &Path {
        let path = self.paths[tip.crack].as_ref();
        path.expect("a crack with a tip has a path")
    }

    fn position(&self, tip: &Tip) -> Point {
        self.path(tip).at(tip.arc())
    }

    pub fn save(&self) -> Vec<f64> {
        let motions = self.tips.iter().map(|tip| tip.motion.clone());
        pack(&motions.collect::<Vec<_>>())
    }

    /// `None` if the numbers are not those of [`Self::save`].
    pub fn restore(&mut self, words: &[f64]) -> Option<()> {
        let motions: Vec<Motion> = unpack(words)?;
        let fits = motions.len() == self.tips.len();
        for (tip, motion) in self.tips.iter_mut().zip(motions) {
            tip.motion = motion;
        }
        fits.then_some(())
    }

    /// The cut that a tip needs before its next step, if it does.
    pub fn slit(&mut self, spec: &Spec, body: &Body, index: usize) -> Option<Slit> {
        let tip = &self.tips[index];
        let motion = &tip.motion;
        let path = self.path(tip);
        if motion.is_starting {
            // It gives up its straight lead.
            let mut path = path.clone();
            path.shorten(tip.end, tip.origin);
            let mut cracks = body.cracks.clone();
            cracks[tip.crack] = Some(path.shape());
            let from = Some(tip.origin);
            let to = cut_on(&mut self.tips[index], spec, body, &path, &cracks);
            return Some(Slit {
                tip: index,
                from,
                to,
            });
        }
        let lead = sense(tip.end) * (path.end_arc(tip.end) - tip.arc());
        let is_short = lead < LEAD * motion.pitch;
        if motion.exit.is_some() || !is_short {
            return None;
        }
        let path = self.paths[tip.crack].as_ref()?;
        let to = cut_on(&mut self.tips[index], spec, body, path, &body.cracks);
        Some(Slit {
            tip: index,
            from: None,
            to,
        })
    }

    /// Makes a cut in the path and in the space.
    pub fn cut(&mut self, space: &mut Space, slit: &Slit) -> Result<Recut> {
        let Tip { crack, end, .. } = self.tips[slit.tip];
        let path = self.paths[crack].as_mut();
        let path = path.expect("a crack with a tip has a path");
        let former_end = path.end(end);
        if let Some(arc) = slit.from {
            path.shorten(end, arc);
        }
        let change = Bounds::of([former_end, path.end(end), slit.to]);
        path.extend(end, slit.to);
        space.recut(crack, path.shape(), &change)
    }

    /// The least and the greatest arc length of some points of a crack, if that has a tip.
    pub(super) fn span(&self, crack: usize, points: &[Point]) -> Option<[f64; 2]> {
        let path = self.paths[crack].as_ref()?;
        let arcs = points.iter().map(|x| path.arc_of(x));
        let widen = |[least, most]: [f64; 2], arc: f64| [least.min(arc), most.max(arc)];
        Some(arcs.fold([f64::INFINITY, f64::NEG_INFINITY], widen))
    }

    /// How many elements a span of a crack reaches ahead of its tips; none if they have passed it all.
    pub(super) fn reach_ahead(&self, crack: usize, span: [f64; 2]) -> Option<f64> {
        let tips = self.tips.iter();
        let own = tips.filter(|tip| tip.crack == crack && !tip.has_ended());
        let ahead = |tip: &Tip| sense(tip.end) * (span[tip.end] - tip.arc()) / tip.motion.pitch;
        own.map(ahead).reduce(f64::max).filter(|&ahead| ahead > 0.0)
    }

    /// A tip's ring. It keeps clear of the other tips, and of its own crack's other end, where the lips stop.
    fn ring(&self, tip: &Tip) -> [f64; 2] {
        let at = self.position(tip);
        let is_other = |other: &&Tip| !std::ptr::eq(*other, tip) && !other.has_ended();
        let others = self.tips.iter().filter(is_other);
        let others = others.map(|other| self.position(other));
        let ends = others.chain([self.path(tip).end(1 - tip.end)]);
        let room = ends.map(|x| (x - at).norm()).fold(f64::INFINITY, f64::min);
        let outer = (ROOM_USED * room).max(LEAST_RING * tip.motion.size);
        let scale = (outer / tip.ring[1]).min(1.0);
        tip.ring.map(|radius| radius * scale)
    }

    /// The cells of each tip's ring; none for one that has ended.
    pub fn ring_cells(&self, body: &Body) -> Vec<Vec<usize>> {
        let cells = |tip: &Tip| {
            let at = self.position(tip);
            let reach = self.ring(tip)[1].powi(2);
            if tip.has_ended() {
                return Vec::new();
            }
            body.mesh
                .cells_where(|bounds| bounds.distance_squared(&at) < reach)
        };
        self.tips.iter().map(cells).collect()
    }

    /// Finds K at a tip, and from that its speed for the step that follows.
    pub fn measure(&mut self, index: usize, reading: &Reading) {
        let ring = self.ring(&self.tips[index]);
        let tip = &mut self.tips[index];
        if let Some(path) = &self.paths[tip.crack] {
            tip.measure(path, ring, reading);
        }
    }

    /// Moves each tip on through the step that begins at a time.
    pub fn advance(&mut self, spec: &Spec, time: f64, time_step: f64) {
        for tip in &mut self.tips {
            tip.advance(spec, time, time_step);
        }
    }

    pub fn fracture_rows(&self, body: &Body) -> Vec<FractureRow> {
        let row = |tip: &Tip| {
            let Motion { k, speed, .. } = tip.motion;
            let at = self.position(tip);
            let rates = waves_at(body, &at).map(|waves| waves.field(speed).release_rates);
            let g = rates.map_or(0.0, |rates| rates[0] * k[0] * k[0] + rates[1] * k[1] * k[1]);
            let [inner, outer] = self.ring(tip);
            FractureRow {
                inner,
                outer,
                g,
                g_irwin: g,
                k: [k[0], k[1], 0.0],
                ..FractureRow::of_tip(tip.crack, tip.front, at)
            }
        };
        self.tips.iter().map(row).collect()
    }

    pub fn rows(&self, spec: &Spec, step: usize, time: f64) -> Vec<GrowthRow> {
        let grows = |tip: &&Tip| law(spec, tip.crack).is_some();
        let row = |tip: &Tip| GrowthRow {
            step,
            time,
            crack: tip.crack,
            front: tip.front,
            at: self.position(tip),
            extension: tip.motion.extension,
            k: [tip.motion.k[0], tip.motion.k[1], 0.0],
            speed: tip.motion.speed,
            started: tip.motion.started,
            ..GrowthRow::default()
        };
        self.tips.iter().filter(grows).map(row).collect()
    }

    pub fn warnings(&self, spec: &Spec) -> Vec<String> {
        let tips = self.tips.iter();
        let warning = |tip: &Tip| {
            format!(
                "the ring around a tip of the crack `{}` has reached another material, where its K does not hold",
                spec.cracks[tip.crack].name
            )
        };
        tips.filter(|tip| tip.motion.has_met_other_material)
            .map(warning)
            .collect()
    }
}
