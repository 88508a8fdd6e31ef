//! One layer of nodes with all that acts on it, and its time step.

use std::collections::BTreeMap;

use rayon::prelude::*;

use crate::Point;
use crate::explicit::central_difference::{CentralDifference, Track};
use crate::explicit::constraints::driven::{Dashpot, Driven, DrivenNode, Forcing, Input, read};
use crate::explicit::constraints::plain::PlainNodes;
use crate::explicit::constraints::stitch::{End, Gap};
use crate::explicit::constraints::weak::WeakNode;
use crate::explicit::energy::EnergySums;
use crate::explicit::kernels::assembly::Assembly;
use crate::explicit::kernels::common::{Arrays, InternalForce, Step, Sums};
use crate::explicit::kernels::operator::Operator;
use crate::explicit::storage::lattice::Side;
use crate::explicit::storage::layout::Layout;
use crate::explicit::system::System;
use crate::model::{Model, Stitch};

/// Rough cycles: of a layer's step with no nodes, of a driven node, and of a plain one.
const LAYER_CYCLES: usize = 50;
const DRIVEN_CYCLES: usize = 150;
const PLAIN_CYCLES: usize = 25;

/// A node whose motion is kept at sampled steps.
pub struct RecordedNode {
    /// Its place among those of all layers.
    pub index: usize,
    slot: usize,
}

#[derive(Default)]
pub struct Layer {
    pub operator: Operator,
    pub gaps: Vec<Gap>,
    pub driven: Driven,
    pub plain: PlainNodes,
    pub recorded: Vec<RecordedNode>,
    /// What the steps of the current sweep have left: sums for each, and the recorded nodes' tracks for sampled ones.
    pub sums: Vec<EnergySums>,
    pub tracks: Vec<Track>,

    /// The ghosts in the same layer, whose sums and reactions are left to their own rank.
    beside: Option<Box<Layer>>,
}

/// What acts on a node, and the axes along which it is held.
#[derive(Clone, Default)]
struct Drive {
    inputs: Vec<Input>,
    held: [bool; 3],
}

/// The drives of a layer, by node.
type Drives = BTreeMap<usize, Drive>;

/// The drives of each layer.
fn drives(model: &Model, system: &System, layout: &Layout) -> Vec<Drives> {
    let dim = layout.dim;
    let mut drives = vec![Drives::new(); layout.layers()];
    let mut add = |unknown: usize, imposed: bool, terms: &[(usize, f64)]| {
        let Some(place) = layout.find(unknown / dim) else {
            return;
        };
        let drive = drives[place.layer].entry(unknown / dim).or_default();
        let axis = unknown % dim;
        drive.held[axis] |= imposed;
        for &(channel, weight) in terms {
            drive.inputs.push(Input {
                axis: axis as u8,
                imposed,
                channel: channel as u32,
                weight,
            });
        }
    };
    for term in &model.loads.terms {
        add(term.unknown, false, &[(term.channel, term.weight)]);
    }
    for held in &model.supports.held {
        add(held.unknown, true, &held.value);
    }
    for node in model.dashpots.matrices.keys() {
        add(dim * node, false, &[]);
    }
    for &unknown in system.supports.unknowns.keys() {
        add(unknown, false, &[]);
    }
    drives
}

/// The nodes on one side of a layer.
type Part = (usize, Side);

struct Builder<'a> {
    model: &'a Model,
    system: &'a System,
    layout: &'a Layout,
    assembly: Assembly<'a>,
    scheme: CentralDifference,
}

impl Builder<'_> {
    fn layer(&self, layer: usize, drives: &Drives) -> Layer {
        let has_ghosts = self.layout.has_ghosts_beside();
        Layer {
            beside: has_ghosts.then(|| Box::new(self.side((layer, Side::Beside), drives))),
            ..self.side((layer, Side::Within), drives)
        }
    }

    fn side(&self, part: Part, drives: &Drives) -> Layer {
        let (layer, side) = part;
        let operator = self.assembly.operator(layer, side);
        if self.layout.is_only_read(layer) {
            return Layer {
                operator,
                ..Layer::default()
            };
        }
        let stitches = self.model.space.stitches.iter();
        let mut gaps: Vec<Gap> = stitches
            .filter_map(|stitch| self.gap(part, stitch, drives))
            .collect();
        for stitch in &self.model.supports.half_stitches {
            gaps.extend(
                self.end(part, stitch.node, drives)
                    .map(|end| Gap::half(end, stitch)),
            );
        }
        let mut built = Layer {
            operator,
            gaps,
            plain: PlainNodes::new(self.scheme.scale()),
            ..Layer::default()
        };
        for (&node, drive) in drives {
            if let Some(slot) = self.slot(part, node) {
                built.add(
                    self.driven_node(slot, node, drive),
                    &drive.inputs,
                    self.layout.stride,
                );
            }
        }
        built
    }

    /// A node's slot within a layer, if it is in that part.
    fn slot(&self, (layer, side): Part, node: usize) -> Option<usize> {
        let place = self
            .layout
            .find(node)
            .filter(|place| place.layer == layer && place.side == side)?;
        Some(place.slot - self.layout.starts[layer])
    }

    fn weak_node(&self, node: usize, drive: &Drive) -> Option<WeakNode> {
        WeakNode::new(&self.system.supports, node, self.layout.dim, drive.held)
    }

    /// A node's inertia along each axis.
    fn with_support_mass(&self, node: usize, mass: f64, drive: &Drive) -> Point {
        let support_mass = self.weak_node(node, drive).map(|weak| weak.support_mass);
        support_mass.unwrap_or_default().add_scalar(mass)
    }

    fn driven_node(&self, slot: usize, node: usize, drive: &Drive) -> DrivenNode {
        let mass = self.system.mass(&self.model.space, node);
        let scale = self.scheme.scale();
        let dashpot = self.model.dashpots.matrices.get(&node).map(|damping| {
            let masses = self.with_support_mass(node, mass, drive);
            Box::new(Dashpot::new(
                *damping,
                drive.held,
                masses.map(|mass| scale / (2.0 * self.scheme.time_step * mass)),
            ))
        });
        DrivenNode {
            node,
            slot: slot as u32,
            inputs: drive.inputs.len() as u32,
            held: drive.held,
            mass,
            compliance: scale / mass,
            dashpot,
            weak: self.weak_node(node, drive).map(Box::new),
            saved: Point::zeros(),
        }
    }

    /// A stitched node, if it is in the layer.
    fn end(&self, part: Part, node: usize, drives: &Drives) -> Option<End> {
        let slot = self.slot(part, node)?;
        let equation = self.assembly.equations.of(node);
        let mut drive = drives.get(&node).cloned().unwrap_or_default();
        drive.inputs.retain(|input| !input.imposed);
        let mass = self.with_support_mass(node, equation.mass, &drive);
        Some(End {
            slot,
            mass,
            stiffness: equation.block(node),
            loads: drive.inputs,
        })
    }

    /// The gap of a stitch, if it is in the layer. One on an absorbing face is left open.
    fn gap(&self, part: Part, stitch: &Stitch, drives: &Drives) -> Option<Gap> {
        if stitch
            .nodes
            .iter()
            .any(|node| self.model.dashpots.matrices.contains_key(node))
        {
            return None;
        }
        let [real, phantom] = stitch.nodes;
        let ends = [
            self.end(part, real, drives)?,
            self.end(part, phantom, drives)?,
        ];
        let is_held = |axis: usize| {
            stitch
                .nodes
                .iter()
                .filter_map(|node| drives.get(node))
                .any(|drive| drive.held[axis])
        };
        Some(Gap::new(ends, stitch.split_weight, [0, 1, 2].map(is_held)))
    }
}

/// The layers of a layout. `recorded` are the nodes to record at sampled steps.
pub fn layers(
    model: &Model,
    system: &System,
    layout: &Layout,
    scheme: CentralDifference,
    recorded: &[usize],
) -> Vec<Layer> {
    let assembly = Assembly::new(&model.space, system, layout, scheme.scale());
    let builder = Builder {
        model,
        system,
        layout,
        assembly,
        scheme,
    };
    let drives = drives(model, system, layout).into_par_iter().enumerate();
    let mut layers: Vec<Layer> = drives
        .map(|(layer, drives)| builder.layer(layer, &drives))
        .collect();
    for (index, &node) in recorded.iter().enumerate() {
        if let Some(place) = layout.find_own(node) {
            let slot = place.slot - layout.starts[place.layer];
            layers[place.layer]
                .recorded
                .push(RecordedNode { index, slot });
        }
    }
    layers
}

impl Layer {
    /// Gives a node to the fastest correction that suits it.
    fn add(&mut self, node: DrivenNode, inputs: &[Input], stride: usize) {
        let slot = node.slot as usize;
        let is_free = node.weak.is_none() && node.held == [false; 3];
        let is_at_rest =
            inputs.is_empty() && node.weak.as_ref().is_none_or(|weak| weak.is_at_rest());
        if node.dashpot.is_none() && is_free {
            self.plain.push_loaded(slot, stride, node.mass, inputs);
        } else if node.dashpot.is_none() && is_at_rest {
            let support_mass = node.weak.map_or(Point::zeros(), |weak| weak.support_mass);
            self.plain
                .push_resting(node.node, slot, node.mass, support_mass, node.held);
        } else {
            self.driven.nodes.push(node);
            self.driven.inputs.extend(inputs);
        }
    }

    /// A rough count of the cycles that a step takes.
    pub fn cost(&self, dim: usize) -> f64 {
        let corrections =
            DRIVEN_CYCLES * self.driven.nodes.len() + PLAIN_CYCLES * self.plain.count();
        let own = LAYER_CYCLES + self.operator.cycles(dim) + corrections;
        own as f64 + self.beside.as_ref().map_or(0.0, |ghosts| ghosts.cost(dim))
    }

    /// One step.
    pub fn advance<const D: usize>(
        &mut self,
        step: Step,
        forcing: Forcing,
        sampled: bool,
        mut arrays: Arrays,
    ) {
        if let Some(ghosts) = &mut self.beside {
            ghosts.advance::<D>(step, forcing, false, arrays.reborrow());
            ghosts.sums.clear();
        }
        let now = &arrays.now[step.own..];
        let stride = step.stride;

        // Keep what is needed of u⁻, which the operator overwrites.
        self.plain.save::<D>(stride, arrays.next);
        self.driven.save::<D>(stride, arrays.next);
        for gap in &mut self.gaps {
            gap.save::<D>(step, arrays.next);
        }
        let earlier_tracks = self.tracks.len();
        if sampled {
            self.tracks.extend(self.recorded.iter().map(|node| Track {
                before: read::<D>(arrays.next, node.slot, stride),
                now: read::<D>(now, node.slot, stride),
                after: Point::zeros(),
            }));
        }

        // The free step, and its corrections.
        let Sums { motion, strain } = self.operator.advance::<D>(step, arrays.reborrow());
        let mut sums = EnergySums {
            motion,
            strain,
            ..EnergySums::default()
        };
        self.plain
            .correct::<D>(forcing, stride, now, arrays.next, &mut sums);
        self.driven
            .correct::<D>(forcing, stride, now, arrays.next, &mut sums);
        for gap in &mut self.gaps {
            gap.correct::<D>(step, forcing, now, arrays.next, &mut sums);
        }

        self.sums.push(sums);
        for (track, node) in self.tracks[earlier_tracks..].iter_mut().zip(&self.recorded) {
            track.after = read::<D>(arrays.next, node.slot, stride);
        }
    }
}
