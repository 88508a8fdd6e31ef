//! The rigid bodies of a run: which points are near them, each step's impulses, and their energy.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::impulses::{self, Constraint, SupportSweep};
use super::motion::{Interval, NodeMotion};
use super::rigid::{Blow, Rigid, RigidState};
use super::surface::{SurfacePoint, Weight, surface_points};
use crate::geometry::Bounds;
use crate::model::Model;
use crate::scenario::Spec;
use crate::util::text::{point, short};
use crate::{Error, Point, Result};

/// The steps between two searches of the whole surface, and between two of the points that such a search found.
const WIDE_SEARCH: usize = 64;
const CLOSE_SEARCH: usize = 8;

/// A search allows for twice the greatest speed that it sees, and for this share of a cell in each step: a fiftieth of
/// the speed of sound, which no elastic motion of a metal reaches.
const UNSEEN_TRAVEL: f64 = 0.02;

/// An overlap at the start of up to this share of a cell is that of two faceted surfaces, and counts as touching.
const FACETED_OVERLAP: f64 = 0.05;

/// The share of a point's penetration that one step takes back. All of it at once would throw the point out.
const RECOVERY: f64 = 0.2;

/// A penetration of this share of a cell is worth a warning.
const DEEP: f64 = 0.2;

/// Fewer points than this are not worth a thread of their own.
const LEAST_SHARE: usize = 256;

/// A point of the surface, and a rigid body.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
struct Pair {
    point: usize,
    body: usize,
}

/// What does not change in a run.
pub struct Contact {
    bodies: Vec<Rigid>,
    points: Vec<SurfacePoint>,
    node_count: usize,
    /// The slight overlaps at the start.
    overlaps: FxHashMap<Pair, f64>,
    dim: usize,
}

/// What the rigid bodies add to the energies.
#[derive(Clone, Copy, Default)]
pub struct ContactEnergy {
    /// Of the free bodies.
    pub kinetic: f64,
    /// Of the driven bodies, and of gravity on the free ones.
    pub work: f64,
    /// To friction, and where the surface is stopped.
    pub lost: f64,
}

/// A pair that may touch before the next search.
struct ClosePair {
    pair: Pair,
    /// The force on the part in the last step.
    force: Point,
    /// The place of each of the point's nodes in [`ContactState::nodes`].
    places: Vec<usize>,
    /// Those of its constraint.
    terms: Vec<(usize, f64)>,
}

pub struct ContactState<'a> {
    contact: &'a Contact,
    bodies: Vec<RigidState>,
    /// Both in rising order.
    near: Vec<Pair>,
    close: Vec<ClosePair>,
    /// The nodes of the close pairs.
    pub nodes: Vec<usize>,
    /// Up to half a step before the current one.
    totals: ContactEnergy,
    /// At the step that was resolved last.
    pub energy: ContactEnergy,
    pub blows: Vec<Blow>,
    displacements: Vec<Point>,
}

/// The nodes of some pairs.
struct NodeSet {
    nodes: Vec<usize>,
    /// For each node of the model that is among them, its place. The system gives no memory to the rest.
    places: Vec<u32>,
}

impl NodeSet {
    fn place(&self, weight: &Weight) -> usize {
        self.places[weight.node] as usize
    }
}

/// The displacement and the velocity of some nodes.
pub type Fetch<'a> = &'a dyn Fn(&[usize]) -> Vec<[Point; 2]>;

impl Contact {
    /// `initial` is the displacement of a node at the start.
    pub fn new(
        spec: &Spec,
        model: &Model,
        initial: &(dyn Fn(usize) -> Point + Sync),
    ) -> Result<Self> {
        let bodies = spec
            .rigid_bodies
            .iter()
            .map(|given| Rigid::new(given, spec, model));
        let mut contact = Self {
            bodies: bodies.collect(),
            points: if spec.rigid_bodies.is_empty() {
                Vec::new()
            } else {
                surface_points(&model.space)
            },
            node_count: model.space.node_count(),
            overlaps: FxHashMap::default(),
            dim: spec.model.dim(),
        };
        let gap_of = |pair: Pair| {
            let point = &contact.points[pair.point];
            let places = point.deformed(point.weights.iter().map(|weight| initial(weight.node)));
            (pair, contact.gap(pair, places, &Point::zeros()).0)
        };
        let gaps = contact.all_pairs().into_par_iter().map(gap_of);
        let mut overlaps: Vec<(Pair, f64)> =
            gaps.filter(|&(_, gap)| gap < 0.0 || gap.is_nan()).collect();
        overlaps.sort_by(|a, b| a.1.total_cmp(&b.1));
        for &(pair, gap) in &overlaps {
            contact.check_overlap(pair, gap)?;
        }
        for body in 0..contact.bodies.len() {
            contact.check_burial(body, model)?;
        }
        contact.overlaps = overlaps.into_iter().collect();
        Ok(contact)
    }

    fn check_overlap(&self, pair: Pair, gap: f64) -> Result<()> {
        let at = &self.points[pair.point];
        let key = format!("rigid_bodies.{}.shape", pair.body);
        let place = point(&at.x, self.dim);
        if gap.is_nan() {
            return Err(Error::at(
                key,
                format!("the shape's formula has no value at {place}"),
            ));
        }
        if -gap <= FACETED_OVERLAP * at.size {
            return Ok(());
        }
        let cause = format!(
            "the rigid body `{}` starts inside the part, by {} at {place}",
            self.bodies[pair.body].given.name,
            short(-gap)
        );
        Err(Error::at(key, cause)
            .help("move it clear; the normal of a half space points out of the rigid body"))
    }

    /// A body that holds no point of the surface lies wholly outside the material or wholly inside it.
    fn check_burial(&self, index: usize, model: &Model) -> Result<()> {
        let body = &self.bodies[index];
        let part = Bounds::of(self.points.iter().map(|point| point.x));
        let (x, depth) = body.deepest_point(&part, self.dim);
        if depth > FACETED_OVERLAP * self.size_near(index) && model.body().is_material(&x) {
            let cause = format!(
                "the rigid body `{}` starts inside the part, which has material at {}",
                body.given.name,
                point(&x, self.dim)
            );
            return Err(Error::at(format!("rigid_bodies.{index}.shape"), cause)
                .help("move it clear, or give the part a void around it"));
        }
        Ok(())
    }

    fn all_pairs(&self) -> Vec<Pair> {
        let of_point = |point| (0..self.bodies.len()).map(move |body| Pair { point, body });
        (0..self.points.len()).flat_map(of_point).collect()
    }

    /// The gap between a point and its body, which has moved by `shift`, and the body's normal.
    fn gap(&self, pair: Pair, [x, lookout]: [Point; 2], shift: &Point) -> (f64, Point) {
        let (distance, normal) = self.bodies[pair.body].distance(&(lookout - shift));
        let overlap = self.overlaps.get(&pair).copied().unwrap_or(0.0);
        (distance + normal.dot(&(x - lookout)) - overlap, normal)
    }

    fn nodes_of(&self, pairs: impl Iterator<Item = Pair>) -> NodeSet {
        let mut set = NodeSet {
            nodes: Vec::new(),
            places: vec![0; self.node_count],
        };
        for weight in pairs.flat_map(|pair| &self.points[pair.point].weights) {
            if set.nodes.get(set.place(weight)) != Some(&weight.node) {
                set.places[weight.node] = set.nodes.len() as u32;
                set.nodes.push(weight.node);
            }
        }
        set
    }

    /// The size of the cells of the surface that is nearest a body at the start.
    fn size_near(&self, body: usize) -> f64 {
        let distances = self
            .points
            .iter()
            .map(|point| (self.bodies[body].distance(&point.x).0, point.size));
        distances
            .min_by(|a, b| a.0.total_cmp(&b.0))
            .map_or(0.0, |(_, size)| size)
    }

    /// Names the bodies that could pass between the points of the surface.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, Rigid { given, .. }) in self.bodies.iter().enumerate() {
            let bounds = given.shape.bounds();
            let width = 2.0 * bounds.half().rows(0, self.dim).max();
            let size = self.size_near(index);
            if self.dim > 1 && width < 2.0 * size {
                warnings.push(format!(
                    "the rigid body `{}` is less than two cells ({} each) wide, and may pass between the points of the \
                     surface: refine the mesh",
                    given.name,
                    short(size)
                ));
            }
        }
        warnings
    }

    pub fn start(&self) -> ContactState<'_> {
        ContactState {
            contact: self,
            bodies: self.bodies.iter().map(RigidState::at_start).collect(),
            near: Vec::new(),
            close: Vec::new(),
            nodes: Vec::new(),
            totals: ContactEnergy::default(),
            energy: ContactEnergy::default(),
            blows: Vec::new(),
            displacements: Vec::new(),
        }
    }
}

impl ContactState<'_> {
    /// The steps from this one to the next search.
    pub fn steps_to_search(step: usize) -> usize {
        CLOSE_SEARCH - step % CLOSE_SEARCH
    }

    /// Call it before each step. Now and then it finds anew which pairs are close.
    pub fn search(&mut self, step: usize, time_step: f64, fetch: Fetch) {
        if self.bodies.is_empty() || !step.is_multiple_of(CLOSE_SEARCH) {
            return;
        }
        if step.is_multiple_of(WIDE_SEARCH) {
            self.near = self.within_reach(&self.contact.all_pairs(), WIDE_SEARCH, time_step, fetch);
        }
        let last_force =
            |pair: &Pair| match self.close.binary_search_by_key(pair, |close| close.pair) {
                Ok(index) => self.close[index].force,
                Err(_) => Point::zeros(),
            };
        let close = self.within_reach(&self.near, CLOSE_SEARCH, time_step, fetch);
        if close.iter().eq(self.close.iter().map(|close| &close.pair)) {
            return;
        }
        self.set_close(close.iter().map(|pair| (*pair, last_force(pair))).collect());
    }

    fn set_close(&mut self, forces: Vec<(Pair, Point)>) {
        let set = self.contact.nodes_of(forces.iter().map(|&(pair, _)| pair));
        let close_pair = |(pair, force): (Pair, Point)| {
            let weights = self.contact.points[pair.point].weights.iter();
            let acting = weights.clone().filter(|weight| weight.at_point != 0.0);
            let terms = acting.map(|weight| (set.place(weight), weight.at_point));
            ClosePair {
                pair,
                force,
                places: weights.map(|weight| set.place(weight)).collect(),
                terms: terms.chain([(set.nodes.len() + pair.body, -1.0)]).collect(),
            }
        };
        self.close = forces.into_iter().map(close_pair).collect();
        self.nodes = set.nodes;
    }

    /// Those of some pairs that could touch within so many steps.
    fn within_reach(
        &self,
        pairs: &[Pair],
        steps: usize,
        time_step: f64,
        fetch: Fetch,
    ) -> Vec<Pair> {
        let set = self.contact.nodes_of(pairs.iter().copied());
        let states = fetch(&set.nodes);
        let of_part = states
            .iter()
            .map(|[_, velocity]| velocity.norm())
            .fold(0.0, f64::max);
        let could_touch = |pair: &Pair| {
            let point = &self.contact.points[pair.point];
            let body = &self.bodies[pair.body];
            let deformed = point.deformed(
                point
                    .weights
                    .iter()
                    .map(|weight| states[set.place(weight)][0]),
            );
            let travel =
                2.0 * (of_part + body.velocity.norm()) * time_step + UNSEEN_TRAVEL * point.size;
            self.contact.gap(*pair, deformed, &body.displacement).0 < steps as f64 * travel
        };
        pairs
            .par_iter()
            .with_min_len(LEAST_SHARE)
            .copied()
            .filter(could_touch)
            .collect()
    }

    /// Takes the bodies through a step, and corrects v⁺ of [`Self::nodes`], whose motions these are.
    pub fn resolve(
        &mut self,
        interval: Interval,
        motions: &mut Vec<NodeMotion>,
        supports: Option<SupportSweep>,
    ) {
        for (body, state) in self.contact.bodies.iter().zip(&self.bodies) {
            motions.push(NodeMotion {
                displacement: state.displacement,
                before: state.velocity,
                after: state.velocity + body.fall(interval.time) * interval.span(),
                mobility: body.mobility,
            });
        }
        let gaps = self.gaps(motions);
        let (acting, mut constraints) = self.constraints(interval, &gaps, motions);
        impulses::solve(&mut constraints, motions, supports);

        // Each impulse works on v⁻ over the first half of its span, and on v⁺ over the second.
        let mut forces = vec![Point::zeros(); self.close.len()];
        let mut impulses = vec![Point::zeros(); self.bodies.len()];
        let mut behind = ContactEnergy::default();
        let mut ahead = ContactEnergy::default();
        for (index, constraint) in acting.into_iter().zip(&constraints) {
            let impulse = constraint.impulse;
            forces[index] = impulse / interval.ahead;
            impulses[self.close[index].pair.body] += impulse;
            behind.lost -= impulse.dot(&constraint.relative(motions, |motion| motion.before)) / 2.0;
            ahead.lost -= impulse.dot(&constraint.relative(motions, |motion| motion.after)) / 2.0;
        }
        for ((close, force), (gap, _)) in self.close.iter_mut().zip(forces).zip(gaps) {
            close.force = force;
            let body = &mut self.bodies[close.pair.body];
            body.penetration = body.penetration.max(-gap);
        }
        let of_bodies = motions.split_off(self.nodes.len());
        for ((body, motion), impulse) in self.contact.bodies.iter().zip(&of_bodies).zip(&impulses) {
            let outside = match body.given.mass {
                Some(mass) => body.fall(interval.time) * (mass * interval.span()),
                None => *impulse,
            };
            behind.work += outside.dot(&motion.before) / 2.0;
            ahead.work += outside.dot(&motion.after) / 2.0;
        }
        self.energy = self.totals;
        if !interval.is_first() {
            self.energy.work += behind.work;
            self.energy.lost += behind.lost;
        }
        self.totals.work += behind.work + ahead.work;
        self.totals.lost += behind.lost + ahead.lost;
        self.move_bodies(interval, &of_bodies, &impulses);
    }

    /// The gap and the normal of each close pair.
    fn gaps(&self, motions: &[NodeMotion]) -> Vec<(f64, Point)> {
        let gap = |ClosePair { pair, places, .. }: &ClosePair| {
            let displacements = places.iter().map(|&place| motions[place].displacement);
            let deformed = self.contact.points[pair.point].deformed(displacements);
            self.contact
                .gap(*pair, deformed, &self.bodies[pair.body].displacement)
        };
        self.close
            .par_iter()
            .with_min_len(LEAST_SHARE)
            .map(gap)
            .collect()
    }

    /// The constraints that may act in this step, with their places among the close pairs.
    fn constraints(
        &self,
        interval: Interval,
        gaps: &[(f64, Point)],
        motions: &[NodeMotion],
    ) -> (Vec<usize>, Vec<Constraint<'_>>) {
        let constraint = |index: usize| {
            let close = &self.close[index];
            let (gap, normal) = gaps[index];
            let body = &self.contact.bodies[close.pair.body];
            let closing = if gap < 0.0 { RECOVERY * gap } else { gap };
            Constraint {
                terms: &close.terms,
                normal,
                is_free: body.is_free_along(&normal),
                least_speed: -closing / interval.ahead,
                friction: body.given.friction,
                impulse: close.force * interval.ahead,
            }
        };

        // An impulse elsewhere changes a point's speed by no more than about what it stops there.
        let excess = |one: Constraint| {
            one.least_speed
                - one
                    .relative(motions, |motion| motion.after)
                    .dot(&one.normal)
        };
        let excesses: Vec<f64> = (0..gaps.len()).map(constraint).map(excess).collect();
        let greatest = excesses.iter().copied().fold(0.0, f64::max);
        let acting = (0..gaps.len()).filter(|&index| excesses[index] > -2.0 * greatest);
        acting.map(|index| (index, constraint(index))).unzip()
    }

    fn move_bodies(&mut self, interval: Interval, motions: &[NodeMotion], impulses: &[Point]) {
        self.blows.clear();
        self.displacements.clear();
        for (index, state) in self.bodies.iter_mut().enumerate() {
            let NodeMotion { before, after, .. } = motions[index];
            let velocity = interval.central(&before, &after);
            let impulse = state.impulse + impulses[index] * interval.share();
            let mass = self.contact.bodies[index].given.mass.unwrap_or(0.0);
            self.energy.kinetic += mass * velocity.norm_squared() / 2.0;
            state.add_impulse(&impulses[index], interval);
            self.blows.push(state.blow(impulse, velocity));
            self.displacements.push(state.displacement);
            state.velocity = after;
            state.displacement += after * interval.ahead;
        }
    }

    /// Each body's displacement, velocity and force, at the step that was resolved last.
    pub fn sample(&mut self) -> Vec<f64> {
        let mut columns = Vec::new();
        for (index, state) in self.bodies.iter_mut().enumerate() {
            for vector in [
                self.displacements[index],
                self.blows[index].velocity,
                state.take_force(),
            ] {
                columns.extend(&vector.as_slice()[..self.contact.dim]);
            }
        }
        columns
    }

    /// Each point that was pushed in the last step, before the deformation.
    pub fn touched(&self) -> impl Iterator<Item = &Point> {
        let pushed = self
            .close
            .iter()
            .filter(|close| close.force != Point::zeros());
        pushed.map(|close| &self.contact.points[close.pair.point].x)
    }

    /// Takes the last step's contact forces on held unknowns from the reactions of their supports.
    pub fn correct_reactions(&self, model: &Model, reactions: &mut [Point]) {
        let dim = self.contact.dim;
        for ClosePair { pair, force, .. } in &self.close {
            for weight in &self.contact.points[pair.point].weights {
                for axis in 0..dim {
                    let held = model.supports.find(dim * weight.node + axis);
                    if let Some(support) = held.and_then(|held| held.support) {
                        reactions[support][axis] -= weight.at_point * force[axis];
                    }
                }
            }
        }
    }

    /// Names the bodies that never touched, and those that went in deep.
    pub fn warnings(&self) -> Vec<String> {
        let mut warnings = Vec::new();
        for (index, blow) in self.blows.iter().enumerate() {
            let name = &self.contact.bodies[index].given.name;
            if blow.penetration > DEEP * self.contact.size_near(index) {
                warnings.push(format!(
                    "the part went {} into the rigid body `{name}`: check that no support or other body forces it in",
                    short(blow.penetration)
                ));
            } else if blow.peak_force == 0.0 {
                warnings.push(format!("the rigid body `{name}` never touched the part"));
            }
        }
        warnings
    }

    /// The totals, the bodies, the number of near pairs, those pairs, and the close pairs with their forces.
    pub fn to_numbers(&self) -> Vec<f64> {
        let of_pair = |pair: &Pair| [pair.point as f64, pair.body as f64];
        let mut numbers = vec![self.totals.work, self.totals.lost];
        numbers.extend(self.bodies.iter().flat_map(|body| body.to_numbers()));
        numbers.push(self.near.len() as f64);
        numbers.extend(self.near.iter().flat_map(of_pair));
        for close in &self.close {
            numbers.extend(of_pair(&close.pair));
            numbers.extend(&close.force);
        }
        numbers
    }

    /// `None` if the numbers do not fit the model.
    pub fn restore(&mut self, mut numbers: &[f64]) -> Option<()> {
        let contact = self.contact;
        let pair = |point: f64, body: f64| {
            let pair = Pair {
                point: point as usize,
                body: body as usize,
            };
            (pair.point < contact.points.len() && pair.body < contact.bodies.len()).then_some(pair)
        };
        self.totals.work = *numbers.split_off_first()?;
        self.totals.lost = *numbers.split_off_first()?;
        let bodies = numbers.split_off(..RigidState::COUNT * self.bodies.len())?;
        self.bodies = bodies
            .as_chunks()
            .0
            .iter()
            .map(RigidState::from_numbers)
            .collect();
        let count = *numbers.split_off_first()? as usize;
        let near = numbers
            .split_off(..count.checked_mul(2)?)?
            .as_chunks()
            .0
            .iter();
        self.near = near
            .map(|&[point, body]| pair(point, body))
            .collect::<Option<_>>()?;
        let close = numbers.as_chunks().0.iter();
        let close =
            close.map(|&[point, body, x, y, z]| Some((pair(point, body)?, Point::new(x, y, z))));
        self.set_close(close.collect::<Option<_>>()?);
        Some(())
    }
}
