//! One layer of nodes with all that acts on it, and its time step.

use std::collections::BTreeMap;

use rayon::prelude::*;

use super::assembly::Assembly;
use super::driven::{Dashpot, Driven, DrivenNode, EnergySums, Forcing, Input, read};
use super::edges::Edges;
use super::elements::Elements;
use super::kernel::{Arrays, InternalForce, Step};
use super::layout::Layout;
use super::rows::Rows;
use super::stencil::Runs;
use super::stitch::{End, Gap};
use crate::Point;
use crate::model::{Model, Stitch};

#[derive(Default)]
pub struct Layer {
    runs: Runs,
    rows: Rows,
    pub edges: Edges,
    gaps: Vec<Gap>,
    pub driven: Driven,
    /// The nodes that are recorded at sampled steps: each one's place in a record, and its slot in the layer.
    pub taps: Vec<(usize, usize)>,
    /// What the steps of the current sweep have left: a tally for each, and u⁻, u, u⁺ at the taps for sampled ones.
    pub tallies: Vec<EnergySums>,
    pub records: Vec<[Point; 3]>,
    /// The reaction at each driven node in the last step.
    pub reactions: Vec<Point>,
}

/// What acts on a node, and the axes along which it is held.
type Drive = (Vec<Input>, [bool; 3]);

/// The gaps of a layer's stitches. One on an absorbing face is left open.
fn gaps(
    model: &Model,
    assembly: &Assembly,
    layout: &Layout,
    layer: usize,
    drives: &BTreeMap<usize, Drive>,
) -> Vec<Gap> {
    let end = |copy: usize| {
        let (_, slot) = layout
            .find(copy)
            .filter(|(own, _)| *own == layer && !model.dashpots.matrices.contains_key(&copy))?;
        let (mass, stiffness) = assembly.diagonal(copy);
        let (inputs, held) = drives.get(&copy).cloned().unwrap_or_default();
        let loads = inputs.into_iter().filter(|input| !input.imposed).collect();
        Some((
            End {
                slot: slot - layout.starts[layer],
                mass,
                stiffness,
                loads,
            },
            held,
        ))
    };
    let gap = |stitch: &Stitch| {
        let (first, held) = end(stitch.copies[0])?;
        let (second, also_held) = end(stitch.copies[1])?;
        Some(Gap::new(
            [first, second],
            stitch.release,
            [0, 1, 2].map(|axis| held[axis] || also_held[axis]),
        ))
    };
    model.stitches.iter().filter_map(gap).collect()
}

/// The layers of a layout. `taps` are the copies to record; `scale` is Δt² / (1 + β).
pub fn layers(
    model: &Model,
    elements: &Elements,
    layout: &Layout,
    time_step: f64,
    scale: f64,
    taps: &[usize],
) -> Vec<Layer> {
    let assembly = Assembly::new(elements, layout, scale);
    let dim = layout.dim;
    let mut inputs: Vec<BTreeMap<usize, Drive>> = vec![BTreeMap::new(); layout.layers()];
    let mut add = |unknown: usize, imposed: bool, terms: &[(usize, f64)]| {
        if let Some((layer, _)) = layout.find(unknown / dim) {
            let (inputs, held) = inputs[layer].entry(unknown / dim).or_default();
            inputs.extend(terms.iter().map(|&(channel, weight)| Input {
                axis: (unknown % dim) as u8,
                imposed,
                channel: channel as u32,
                weight,
            }));
            held[unknown % dim] |= imposed;
        }
    };
    for term in model.loads.terms.iter() {
        add(term.unknown, false, &[(term.channel, term.weight)]);
    }
    for held in model.supports.held.iter() {
        add(held.unknown, true, &held.value);
    }
    for copy in model.dashpots.matrices.keys() {
        add(dim * copy, false, &[]);
    }

    let build = |(index, inputs): (usize, BTreeMap<usize, Drive>)| {
        let edges = assembly.edges(index);
        // The outermost ghosts are only read.
        if (index == 0 && layout.open[0]) || (index + 1 == layout.layers() && layout.open[1]) {
            return Layer {
                edges,
                ..Layer::default()
            };
        }
        let (runs, rows) = assembly.layer(index);
        let mut driven = Driven::default();
        let gaps = gaps(model, &assembly, layout, index, &inputs);
        for (copy, (inputs, held)) in inputs {
            let mass: f64 = model
                .body()
                .pieces_at(copy)
                .map(|(piece, local)| elements.masses(piece)[local])
                .sum();
            let dashpot = model.dashpots.matrices.get(&copy).map(|damping| {
                Dashpot::new(*damping, held, scale / (2.0 * time_step * mass)).into()
            });
            let slot = layout
                .find(copy)
                .map_or(0, |(_, slot)| slot - layout.starts[index]) as u32;
            driven.nodes.push(DrivenNode {
                copy,
                slot,
                inputs: inputs.len() as u32,
                held,
                mass,
                compliance: scale / mass,
                dashpot,
            });
            driven.inputs.extend(inputs);
        }
        Layer {
            runs,
            rows,
            edges,
            gaps,
            reactions: vec![Point::zeros(); driven.nodes.len()],
            driven,
            ..Layer::default()
        }
    };
    let mut layers: Vec<Layer> = inputs.into_par_iter().enumerate().map(build).collect();
    for (place, &copy) in taps.iter().enumerate() {
        if let Some((layer, slot)) = layout
            .find(copy)
            .filter(|(layer, _)| layout.owned.contains(layer))
        {
            layers[layer]
                .taps
                .push((place, slot - layout.starts[layer]));
        }
    }
    layers
}

impl Layer {
    /// A rough count of the cycles that a step takes.
    pub fn cost(&self, dim: usize) -> f64 {
        let per_node = if dim == 3 { 12 } else { 3 };
        let runs: usize = self
            .runs
            .runs
            .iter()
            .map(|run| (run.length + 8) * per_node)
            .sum();
        (50 + runs
            + (dim + 1) * (self.rows.columns.len() + 2 * self.edges.count())
            + 30 * self.driven.nodes.len()) as f64
    }

    /// The bytes of the matrix that a step reads.
    pub fn bytes(&self) -> usize {
        self.rows.bytes() + self.edges.bytes()
    }

    /// One step.
    pub fn advance<const D: usize>(
        &mut self,
        step: Step,
        forcing: Forcing,
        sampled: bool,
        mut arrays: Arrays,
    ) {
        let own = &arrays.now[step.own..];
        let stride = step.stride;
        let recorded = self.records.len();
        for (saved, node) in self.reactions.iter_mut().zip(&self.driven.nodes) {
            *saved = read::<D>(arrays.next, node.slot as usize, stride);
        }
        for gap in self.gaps.iter_mut() {
            gap.save::<D>(step, arrays.next);
        }
        if sampled {
            let record = |slot| {
                [
                    read::<D>(arrays.next, slot, stride),
                    read::<D>(own, slot, stride),
                    Point::zeros(),
                ]
            };
            self.records
                .extend(self.taps.iter().map(|&(_, slot)| record(slot)));
        }
        let runs = self.runs.advance::<D>(step, arrays.reborrow());
        let rows = self.rows.advance::<D>(step, arrays.reborrow());
        let edges = self.edges.advance::<D>(step, arrays.reborrow());
        let motion = runs[0] + rows[0] + edges[0];
        let strain = runs[1] + rows[1] + edges[1];
        let mut tally = EnergySums {
            motion,
            strain,
            ..EnergySums::default()
        };
        let next = arrays.next;
        self.driven
            .correct::<D>(forcing, stride, own, next, &mut self.reactions, &mut tally);
        for gap in self.gaps.iter() {
            gap.correct::<D>(step, forcing, own, next, &mut tally);
        }
        self.tallies.push(tally);
        for (record, &(_, slot)) in self.records[recorded..].iter_mut().zip(&self.taps) {
            record[2] = read::<D>(next, slot, stride);
        }
    }
}
