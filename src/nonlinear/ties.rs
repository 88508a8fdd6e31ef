//! Supports on cut surfaces.
//!
//! A cell has one stress, so a piece is tied by the mean displacement of its surface alone. Holding every point would
//! lock plastic flow. Each tie is a stiff spring that acts on the displacement at the end of the step, which is stable
//! for any stiffness.

use std::collections::BTreeMap;

use crate::Point;
use crate::contact::{Interval, NodeMotion};
use crate::model::{DirichletPoint, Model, Signal, level};

/// A spring's stiffness over that of a layer of cells. The surface gives as a twentieth of a cell would.
const STIFFNESS: f64 = 20.0;

/// The sweeps end when none changes a velocity by this share of what the springs change it by in all.
const SETTLED: f64 = 1e-6;
const MOST_SWEEPS: usize = 100;

/// One component of one support, on one piece.
struct Tie {
    support: usize,
    axis: usize,
    /// Places among the nodes, with the means of their functions.
    terms: Vec<(usize, f64)>,
    value: Signal,
    stiffness: f64,
}

#[derive(Default)]
pub struct Ties {
    ties: Vec<Tie>,
    /// In rising order.
    pub nodes: Vec<usize>,
    /// That of each tie on the body, in the last step.
    pub forces: Vec<f64>,
}

/// The ties in one step.
pub struct TiedStep<'a> {
    ties: &'a [Tie],
    forces: &'a mut [f64],
    interval: Interval,
    /// g − u of each tie, and what a unit force adds to its displacement in this step.
    gaps: Vec<f64>,
    compliances: Vec<f64>,
    pub nodes: &'a [usize],
    pub motions: Vec<NodeMotion>,
}

impl Tie {
    fn new(model: &Model, points: &[&DirichletPoint], nodes: &[usize]) -> Option<Self> {
        let body = model.body();
        let DirichletPoint {
            site,
            support,
            axis,
            ..
        } = *points[0];
        let area: f64 = points.iter().map(|point| point.weight).sum();
        let places = model
            .space
            .nodes_of(site.piece)
            .into_iter()
            .map(|node| nodes.partition_point(|&other| other < node));
        let mut terms: Vec<(usize, f64)> = places.map(|place| (place, 0.0)).collect();
        let mut value: BTreeMap<usize, f64> = BTreeMap::new();
        let element = body.mesh.element(site.piece.cell);
        for point in points {
            let share = point.weight / area;
            for (term, function) in terms
                .iter_mut()
                .zip(element.kind.shapes(&point.site.xi).values)
            {
                term.1 += share * function;
            }
            for &(channel, weight) in &point.value {
                *value.entry(channel).or_default() += share * weight;
            }
        }
        let layer = body.material(site.piece).elasticity().wave_modulus() * area / element.size();
        (area > 0.0).then(|| Self {
            support,
            axis,
            terms,
            value: value.into_iter().collect(),
            stiffness: STIFFNESS * layer,
        })
    }

    fn mean(&self, motions: &[NodeMotion], vector: fn(&NodeMotion) -> &Point) -> f64 {
        let terms = self.terms.iter();
        terms
            .map(|&(place, weight)| weight * vector(&motions[place])[self.axis])
            .sum()
    }

    fn mobility(&self, motions: &[NodeMotion]) -> f64 {
        let terms = self.terms.iter();
        terms
            .map(|&(place, weight)| weight * weight * motions[place].mobility[self.axis])
            .sum()
    }

    fn push(&self, motions: &mut [NodeMotion], impulse: f64) {
        for &(place, weight) in &self.terms {
            let motion = &mut motions[place];
            motion.after[self.axis] += motion.mobility[self.axis] * weight * impulse;
        }
    }
}

impl Ties {
    pub fn new(model: &Model) -> Self {
        let mut groups: BTreeMap<_, Vec<&DirichletPoint>> = BTreeMap::new();
        for point in &model.supports.surface_points {
            groups
                .entry((point.site.piece, point.support, point.axis))
                .or_default()
                .push(point);
        }
        let mut nodes: Vec<usize> = groups
            .keys()
            .flat_map(|&(piece, ..)| model.space.nodes_of(piece))
            .collect();
        nodes.sort_unstable();
        nodes.dedup();
        let ties: Vec<Tie> = groups
            .values()
            .filter_map(|points| Tie::new(model, points, &nodes))
            .collect();
        Self {
            forces: vec![0.0; ties.len()],
            ties,
            nodes,
        }
    }

    /// Corrects v⁺ of [`Self::nodes`], whose motions these are, by Gauss–Seidel sweeps. `next` are the channels at the
    /// end of the step.
    pub fn resolve(
        &mut self,
        interval: Interval,
        next: &[f64],
        motions: Vec<NodeMotion>,
    ) -> TiedStep<'_> {
        let gap =
            |tie: &Tie| level(&tie.value, next) - tie.mean(&motions, |motion| &motion.displacement);
        let compliance = |tie: &Tie| tie.mobility(&motions) * interval.span() * interval.ahead;
        let mut step = TiedStep {
            interval,
            gaps: self.ties.iter().map(gap).collect(),
            compliances: self.ties.iter().map(compliance).collect(),
            ties: &self.ties,
            forces: &mut self.forces,
            nodes: &self.nodes,
            motions,
        };
        step.settle();
        step
    }

    pub fn add_reactions(&self, reactions: &mut [Point]) {
        for (tie, force) in self.ties.iter().zip(&self.forces) {
            reactions[tie.support][tie.axis] += force;
        }
    }
}

impl TiedStep<'_> {
    /// Starts from the forces of the last step.
    fn settle(&mut self) {
        for (tie, force) in self.ties.iter().zip(self.forces.iter()) {
            tie.push(&mut self.motions, force * self.interval.span());
        }
        for _ in 0..MOST_SWEEPS {
            let change = self.sweep();
            let effects = self.forces.iter().zip(&self.compliances);
            let effect = effects
                .map(|(force, compliance)| (force * compliance).abs())
                .fold(0.0, f64::max);
            if change <= SETTLED * effect {
                return;
            }
        }
    }

    /// F = k (g − u − Δt v⁺), where v⁺ depends on F. Gives the greatest change of a displacement.
    fn sweep(&mut self) -> f64 {
        let mut greatest_change = 0.0_f64;
        for (index, (tie, force)) in self.ties.iter().zip(self.forces.iter_mut()).enumerate() {
            let velocity = tie.mean(&self.motions, |motion| &motion.after);
            let stretch = self.gaps[index] - self.interval.ahead * velocity;
            let compliance = self.compliances[index];
            let change = (stretch - *force / tie.stiffness) / (compliance + tie.stiffness.recip());
            tie.push(&mut self.motions, change * self.interval.span());
            *force += change;
            greatest_change = greatest_change.max((change * compliance).abs());
        }
        greatest_change
    }

    /// Each node that is both tied and among some others, by its places in the two lists.
    pub fn shared_with(&self, others: &[usize]) -> Vec<(usize, usize)> {
        let places =
            |(other, node): (usize, &usize)| Some((self.nodes.binary_search(node).ok()?, other));
        others.iter().enumerate().filter_map(places).collect()
    }

    /// Answers what contact has done to the shared nodes. Gives the greatest change of a velocity.
    pub fn sweep_with(&mut self, shared: &[(usize, usize)], others: &mut [NodeMotion]) -> f64 {
        for &(own, other) in shared {
            self.motions[own].after = others[other].after;
        }
        let change = self.sweep();
        for &(own, other) in shared {
            others[other].after = self.motions[own].after;
        }
        change / self.interval.ahead
    }

    /// The ties' work over the two halves of the span.
    pub fn work(&self) -> [f64; 2] {
        let work = |velocity: fn(&NodeMotion) -> &Point| {
            let pairs = self.ties.iter().zip(self.forces.iter());
            let powers = pairs.map(|(tie, force)| force * tie.mean(&self.motions, velocity));
            powers.sum::<f64>() * self.interval.span() / 2.0
        };
        [work(|motion| &motion.before), work(|motion| &motion.after)]
    }
}
