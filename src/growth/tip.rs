//! One tip of an explicit run with growth: its K, and from that its speed and its direction.

use serde::{Deserialize, Serialize};

use super::hoop_stress::Drive;
use super::packing::point;
use super::path::{Path, sense};
use crate::Point;
use crate::fracture::{Motions, MovingDomain, MovingTip, Waves};
use crate::model::{Body, Front, LEAD, Model, PieceId, grid_pitch};
use crate::scenario::{GrowthLaw, Spec};

/// The default ring, in elements, as for a tip at rest.
const RING: [f64; 2] = [3.0, 7.0];

/// e₁ is along the chord of so many elements behind the tip. The ring cannot tell a shorter kink.
const CHORD: f64 = 2.0;

/// A tip follows the mean of its drive over the time in which a shear wave crosses so many elements. K cannot answer
/// a change of speed before the waves have reached the ring, and a tip that did not wait for that would hunt.
const MEMORY: f64 = 3.0;

/// The greatest speed, over Rayleigh's, at which K is still found: the auxiliary fields are singular there.
pub const FASTEST: f64 = 0.95;

/// The cosine of the greatest turn of a cut: a little over the right angle that a notch may ask for.
const SHARPEST_TURN: f64 = -0.01;

/// What changes of a tip.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Motion {
    pub extension: f64,
    pub speed: f64,
    pub started: Option<f64>,
    /// The extension at which it ends, once its cut has met something.
    pub exit: Option<f64>,
    /// The lead that it had at rest is yet to be turned.
    pub is_starting: bool,
    pub k: [f64; 2],
    /// The means of the K that it would have at rest, and of that K times the direction of the greatest hoop stress.
    pub drive: f64,
    #[serde(with = "point")]
    pub heading: Point,
    /// The size of the element at it, and the length of that along e₁.
    pub size: f64,
    pub pitch: f64,
    pub has_met_other_material: bool,
}

#[derive(Clone)]
pub struct Tip {
    pub crack: usize,
    pub front: usize,
    pub end: usize,
    /// Its arc length at the start.
    pub origin: f64,
    /// The ring that the scenario gives, or the default one.
    pub ring: [f64; 2],
    pub motion: Motion,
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

pub fn law(spec: &Spec, crack: usize) -> Option<&GrowthLaw> {
    spec.cracks[crack].growth.as_ref().map(|growth| &growth.law)
}

/// `None` outside the mesh.
pub fn waves_at(body: &Body, x: &Point) -> Option<Waves> {
    let piece = PieceId::whole(*body.cells_at(x).first()?);
    let elasticity = body.material(piece).elasticity();
    Some(Waves::new(&elasticity, body.density(piece)))
}

impl Tip {
    pub fn new(spec: &Spec, body: &Body, front: &Front, path: &Path) -> Self {
        let end = path.end_of(front);
        let own_rings = spec.cracks[front.crack].rings.iter();
        let given = own_rings.chain(&spec.fracture.rings).next();
        let pitch = front.longest_pitch(&body.mesh);
        let default = RING.map(|radius| radius * front.size.max(pitch));
        Self {
            crack: front.crack,
            front: front.index,
            end,
            origin: path.end_arc(end),
            ring: given.copied().unwrap_or(default),
            motion: Motion {
                size: front.size,
                pitch,
                ..Motion::default()
            },
        }
    }

    pub fn arc(&self) -> f64 {
        self.origin + sense(self.end) * self.motion.extension
    }

    pub fn has_ended(&self) -> bool {
        let Motion {
            extension, exit, ..
        } = self.motion;
        exit.is_some_and(|exit| extension >= exit)
    }

    fn may_turn(&self, spec: &Spec) -> bool {
        let growth = spec.cracks[self.crack].growth.as_ref();
        self.motion.started.is_some() && growth.is_some_and(|growth| !growth.straight)
    }

    /// e₁.
    fn ahead(&self, path: &Path) -> Point {
        let behind = self.arc() - sense(self.end) * CHORD * self.motion.size;
        (path.at(self.arc()) - path.at(behind)).normalize()
    }

    /// The direction in which its cut is to go on from the end of a path.
    pub fn heading(&self, spec: &Spec, path: &Path) -> Point {
        let onward = path.last_segment(self.end).normalize();
        let wanted = self.motion.heading.try_normalize(0.0);
        let wanted =
            wanted.filter(|wanted| self.may_turn(spec) && wanted.dot(&onward) > SHARPEST_TURN);
        path.heading(self.end, &wanted.unwrap_or(onward))
    }

    /// Finds K on a ring, and from that the speed for the step that follows.
    pub fn measure(&mut self, path: &Path, ring: [f64; 2], reading: &Reading) {
        let body = reading.model.body();
        let at = path.at(self.arc());
        let Some(waves) = waves_at(body, &at).filter(|_| !self.has_ended()) else {
            return self.end_here();
        };
        let ahead = self.ahead(path);
        let behind = self.arc() - sense(self.end) * 2.0 * ring[1];
        let sides = path.sides(self.end, [behind, self.arc()], ahead);
        let moving = MovingTip {
            crack: self.crack,
            at,
            ahead,
            speed: self.motion.speed,
            waves,
            size: self.motion.size,
            ring,
            is_left: &|x| sides.is_left(x),
        };
        if reading.is_strained {
            self.follow_drive(&moving, reading);
        }

        let motion = &mut self.motion;
        motion.size = body.size_at(&at).unwrap_or(motion.size);
        motion.pitch = body
            .mesh
            .grid()
            .map_or(motion.size, |grid| grid_pitch(grid, &ahead));
        motion.has_met_other_material |= reading.domain.is_mixed(reading.cells);
        let midstep = reading.motions.time + reading.time_step / 2.0;
        let law = law(reading.spec, self.crack);
        self.motion.speed = self.speed(law, &waves, midstep.min(reading.end_time));
    }

    fn end_here(&mut self) {
        let motion = &mut self.motion;
        motion.extension = motion.exit.unwrap_or(motion.extension);
        motion.k = [0.0; 2];
        motion.speed = 0.0;
    }

    /// Takes K, and moves the means of the drive towards what that gives.
    fn follow_drive(&mut self, moving: &MovingTip, reading: &Reading) {
        let Reading {
            model,
            domain,
            cells,
            motions,
            ..
        } = *reading;
        let [k1, k2] = domain.intensities(model, cells, moving, motions);
        let motion = &mut self.motion;
        let drive = if reading.spec.cracks[self.crack].contact {
            motion.k = [k1.max(0.0), k2];
            Drive::at_crack(k1, k2)
        } else {
            motion.k = [k1, k2];
            Drive::at_notch(k1, k2)
        };
        let at_rest = drive.intensity / moving.waves.k(moving.speed);
        let heading = drive.direction(&moving.ahead) * at_rest;
        let memory = MEMORY * moving.size / moving.waves.shear;
        let weight = -(-reading.time_step / memory).exp_m1();
        motion.drive += (at_rest - motion.drive) * weight;
        motion.heading += (heading - motion.heading) * weight;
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

    /// Moves on through the step that begins at a time.
    pub fn advance(&mut self, spec: &Spec, time: f64, time_step: f64) {
        if self.motion.speed == 0.0 {
            return;
        }
        if self.motion.started.is_none() {
            self.motion.started = Some(time);
            self.motion.is_starting = self.may_turn(spec);
        }
        let motion = &mut self.motion;
        let extension = motion.extension + motion.speed * time_step;
        // The last stitch lets go before the tip has reached the end of its cut.
        let is_through = |exit: &f64| exit - extension <= (LEAD - 1.0) * motion.pitch;
        motion.extension = motion.exit.filter(is_through).unwrap_or(extension);
    }
}
