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

pub struct Ties {
    ties: Vec<Tie>,
    /// In rising order.
    pub nodes: Vec<usize>,
    /// That of each tie on the body, in the last step.
    pub forces: Vec<f64>,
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

    /// Corrects v⁺ of [`Self::nodes`] by Gauss–Seidel sweeps. `next` are the channels at the end of the step. Gives the
    /// ties' work over the two halves of the span.
    pub fn resolve(
        &mut self,
        interval: Interval,
        next: &[f64],
        motions: &mut [NodeMotion],
    ) -> [f64; 2] {
        let span = interval.span();
        let mut gaps = Vec::new();
        let mut mobilities = Vec::new();
        for (tie, force) in self.ties.iter().zip(&self.forces) {
            gaps.push(level(&tie.value, next) - tie.mean(motions, |motion| &motion.displacement));
            let terms = tie.terms.iter();
            mobilities.push(
                terms
                    .map(|&(place, weight)| weight * weight * motions[place].mobility[tie.axis])
                    .sum::<f64>(),
            );
            tie.push(motions, force * span);
        }

        // F = k (g − u − Δt v⁺), where v⁺ depends on F.
        for _ in 0..MOST_SWEEPS {
            let mut greatest_change = 0.0_f64;
            let mut greatest_effect = 0.0_f64;
            for (index, (tie, force)) in self.ties.iter().zip(&mut self.forces).enumerate() {
                let stretch =
                    gaps[index] - interval.ahead * tie.mean(motions, |motion| &motion.after);
                let compliance = mobilities[index] * span * interval.ahead;
                let change =
                    (stretch - *force / tie.stiffness) / (compliance + tie.stiffness.recip());
                tie.push(motions, change * span);
                *force += change;
                greatest_change = greatest_change.max((change * compliance).abs());
                greatest_effect = greatest_effect.max((*force * compliance).abs());
            }
            if greatest_change <= SETTLED * greatest_effect {
                break;
            }
        }

        let work = |velocity: fn(&NodeMotion) -> &Point| {
            let powers = self
                .ties
                .iter()
                .zip(&self.forces)
                .map(|(tie, force)| force * tie.mean(motions, velocity));
            powers.sum::<f64>() * span / 2.0
        };
        [work(|motion| &motion.before), work(|motion| &motion.after)]
    }

    pub fn add_reactions(&self, reactions: &mut [Point]) {
        for (tie, force) in self.ties.iter().zip(&self.forces) {
            reactions[tie.support][tie.axis] += force;
        }
    }
}
