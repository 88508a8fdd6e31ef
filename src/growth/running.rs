//! The tips of an explicit run with growth: when each starts, how fast it runs and which way, and where it ends.
//!
//! A crack is cut ahead of its tip, as a standing one is, and the tip runs along that cut. Whenever less than the lead
//! is left, the cut goes on by an element in the direction that the tip then asks for.

use serde::{Deserialize, Serialize};

use super::hoop_stress::Drive;
use super::packing::{pack, point, unpack};
use super::path::{Path, Ray, sense};
use super::row::GrowthRow;
use crate::fracture::{FractureRow, Motions, MovingDomain, MovingTip, Waves};
use crate::geometry::Bounds;
use crate::model::{Body, LEAD, Model, PieceId, Recut, Space, grid_pitch};
use crate::scenario::{GrowthLaw, Spec};
use crate::util::text::short;
use crate::{Error, Point, Result};

/// The default ring, in elements, as for a tip at rest; and the least outer radius that clears the stitches.
const RING: [f64; 2] = [3.0, 7.0];
const LEAST_RING: f64 = 2.5;

/// The share of the distance to another end of a crack that a ring may take.
const ROOM_USED: f64 = 0.85;

/// e₁ is along the chord of so many elements behind the tip. The ring cannot tell a shorter kink.
const CHORD: f64 = 2.0;

/// A tip follows the mean of its drive over the time in which a shear wave crosses so many elements. K cannot answer
/// a change of speed before the waves have reached the ring, and a tip that did not wait for that would hunt.
const MEMORY: f64 = 3.0;

/// The greatest speed, over Rayleigh's, at which K is still found: the auxiliary fields are singular there.
const FASTEST: f64 = 0.95;

/// A further cut at one end of a crack.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct Slit {
    tip: usize,
    /// The arc length that it starts from, if that is not the end of the last: a tip that starts may turn at once.
    from: Option<f64>,
    #[serde(with = "point")]
    to: Point,
}

/// What changes of a tip.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Motion {
    extension: f64,
    speed: f64,
    started: Option<f64>,
    /// The extension at which it ends, once its cut has met something.
    exit: Option<f64>,
    /// The lead that it had at rest is yet to be turned.
    is_starting: bool,
    k: [f64; 2],
    /// The means of the K that it would have at rest, and of that K times the direction of the greatest hoop stress.
    drive: f64,
    #[serde(with = "point")]
    heading: Point,
    /// The size of the element at it, and the length of that along e₁.
    size: f64,
    pitch: f64,
    has_met_other_material: bool,
}

#[derive(Clone)]
struct Tip {
    crack: usize,
    front: usize,
    end: usize,
    /// Its arc length at the start.
    origin: f64,
    /// The ring that the scenario gives, or the default one.
    ring: [f64; 2],
    motion: Motion,
}

/// Every tip of the model, those that stand too.
#[derive(Clone)]
pub struct Tips {
    /// The cracks that have tips, as far as they are cut.
    paths: Vec<Option<Path>>,
    tips: Vec<Tip>,
}

fn law(spec: &Spec, crack: usize) -> Option<&GrowthLaw> {
    spec.cracks[crack].growth.as_ref().map(|growth| &growth.law)
}

fn waves_at(body: &Body, x: &Point) -> Option<Waves> {
    let piece = PieceId::whole(*body.cells_at(x).first()?);
    let elasticity = body.material(piece).elasticity();
    Some(Waves::new(&elasticity, body.density(piece)))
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

impl Tip {
    fn arc(&self) -> f64 {
        self.origin + sense(self.end) * self.motion.extension
    }

    fn has_ended(&self) -> bool {
        let Motion {
            extension, exit, ..
        } = self.motion;
        exit.is_some_and(|exit| extension >= exit)
    }

    /// e₁.
    fn ahead(&self, path: &Path) -> Point {
        let behind = self.arc() - sense(self.end) * CHORD * self.motion.size;
        (path.at(self.arc()) - path.at(behind)).normalize()
    }

    /// Freund's equation of motion: G(v) = (1 − v/c_R) G(0) is the toughness's own G, so v = c_R (1 − K_Ic²/K₀²).
    fn speed(&self, law: Option<&GrowthLaw>, waves: &Waves, time: f64) -> f64 {
        let speed = match law {
            Some(GrowthLaw::Speed(formula)) => formula.eval(&Point::zeros(), time),
            Some(GrowthLaw::Toughness(toughness)) if self.motion.drive > *toughness => {
                waves.rayleigh * (1.0 - (toughness / self.motion.drive).powi(2))
            }
            _ => 0.0,
        };
        speed.min(FASTEST * waves.rayleigh)
    }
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
            let end = path.end_of(front);
            let own_rings = spec.cracks[front.crack].rings.iter();
            let given = own_rings.chain(&spec.fracture.rings).next();
            let size = front.size.max(front.longest_pitch(&space.body.mesh));
            tips.push(Tip {
                crack: front.crack,
                front: front.index,
                end,
                origin: path.end_arc(end),
                ring: given.copied().unwrap_or(RING.map(|radius| radius * size)),
                motion: Motion {
                    size: front.size,
                    pitch: front.longest_pitch(&space.body.mesh),
                    ..Motion::default()
                },
            });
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
        let mut path = self.path(tip);
        let pitch = motion.pitch;
        let lead = (path.end_arc(tip.end) - tip.arc()).abs();
        if !motion.is_starting && (motion.exit.is_some() || lead >= LEAD * pitch) {
            return None;
        }

        // A tip that starts gives up its straight lead.
        let shortened;
        let mut cracks = std::borrow::Cow::Borrowed(&body.cracks[..]);
        if motion.is_starting {
            let mut short = path.clone();
            short.shorten(tip.end, tip.origin);
            cracks.to_mut()[tip.crack] = Some(short.shape());
            shortened = short;
            path = &shortened;
        }
        let growth = spec.cracks[tip.crack].growth.as_ref();
        let turns = motion.started.is_some() && growth.is_some_and(|growth| !growth.straight);
        let onward = path.last_segment(tip.end);
        let can_turn = turns && motion.heading.dot(&onward) > 0.0;
        let cut = sense(tip.end) * (path.end_arc(tip.end) - tip.origin);
        let ray = Ray {
            crack: tip.crack,
            from: path.end(tip.end),
            direction: path.heading(tip.end, if can_turn { &motion.heading } else { &onward }),
            length: if cut > 0.0 {
                pitch
            } else {
                (LEAD + 0.5) * pitch
            },
            size: tip.motion.size,
        };
        let exit = ray.exit(body, &cracks);
        let slit = Slit {
            tip: index,
            from: motion.is_starting.then_some(tip.origin),
            to: exit.unwrap_or(ray.at(ray.length)),
        };
        let motion = &mut self.tips[index].motion;
        motion.is_starting = false;
        motion.exit = exit.map(|exit| cut + (exit - ray.from).norm());
        Some(slit)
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
        let Reading { spec, model, .. } = *reading;
        let body = model.body();
        let tip = &self.tips[index];
        let path = self.path(tip);
        let at = self.position(tip);
        let waves = waves_at(body, &at).filter(|_| !tip.has_ended());
        let Some(waves) = waves else {
            let motion = &mut self.tips[index].motion;
            motion.extension = motion.exit.unwrap_or(motion.extension);
            motion.k = [0.0; 2];
            motion.speed = 0.0;
            return;
        };

        let ring = self.ring(tip);
        let ahead = tip.ahead(path);
        let behind = tip.arc() - sense(tip.end) * 2.0 * ring[1];
        let sides = path.sides(tip.end, [behind, tip.arc()], ahead);
        let moving = MovingTip {
            crack: tip.crack,
            at,
            ahead,
            speed: tip.motion.speed,
            waves,
            size: tip.motion.size,
            ring,
            is_left: &|x| sides.is_left(x),
        };
        let domain = reading.domain;
        let [k1, k2] = match reading.is_strained {
            true => domain.intensities(model, reading.cells, &moving, reading.motions),
            false => [0.0; 2],
        };
        let has_contact = spec.cracks[tip.crack].contact;
        let drive = if has_contact {
            Drive::at_crack(k1, k2)
        } else {
            Drive::at_notch(k1, k2)
        };
        let at_rest = drive.intensity / waves.k(moving.speed);
        let heading = drive.direction(&moving.ahead) * at_rest;
        let weight = -(-reading.time_step * waves.shear / (MEMORY * moving.size)).exp_m1();
        let size = body.size_at(&at).unwrap_or(moving.size);
        let pitch = body
            .mesh
            .grid()
            .map_or(size, |grid| grid_pitch(grid, &moving.ahead));

        let tip = &mut self.tips[index];
        tip.motion.size = size;
        tip.motion.pitch = pitch;
        tip.motion.k = [if has_contact { k1.max(0.0) } else { k1 }, k2];
        tip.motion.drive += weight * (at_rest - tip.motion.drive);
        tip.motion.heading += (heading - tip.motion.heading) * weight;
        tip.motion.has_met_other_material |= domain.is_mixed(reading.cells);
        let midstep = reading.motions.time + reading.time_step / 2.0;
        tip.motion.speed = tip.speed(law(spec, tip.crack), &waves, midstep.min(reading.end_time));
    }

    /// Moves each tip on through the step that begins at a time.
    pub fn advance(&mut self, spec: &Spec, time: f64, time_step: f64) {
        for Tip { crack, motion, .. } in &mut self.tips {
            if motion.speed > 0.0 && motion.started.is_none() {
                let growth = spec.cracks[*crack].growth.as_ref();
                motion.started = Some(time);
                motion.is_starting = growth.is_some_and(|growth| !growth.straight);
            }
            let extension = motion.extension + motion.speed * time_step;
            // The last stitch lets go before the tip has reached the end of its cut.
            let is_through =
                |exit: &f64| motion.speed > 0.0 && exit - extension <= (LEAD - 1.0) * motion.pitch;
            motion.extension = motion.exit.filter(is_through).unwrap_or(extension);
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

/// What a step has left around a tip.
#[derive(Clone, Copy)]
pub struct Reading<'a> {
    pub spec: &'a Spec,
    pub model: &'a Model,
    pub domain: &'a MovingDomain,
    pub cells: &'a [usize],
    pub motions: Motions<'a>,
    /// Not so at the start, unless the scenario gives a displacement.
    pub is_strained: bool,
    pub time_step: f64,
    pub end_time: f64,
}
