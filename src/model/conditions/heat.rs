//! A temperature as a load: the forces f = ∫ β T ∇N, and what the thermal strain adds to the energy.
//!
//! ```text
//! strain energy = ½ uᵀ K u − uᵀ f + ½ ∫ ε_T : C : ε_T
//! ```

use std::collections::BTreeMap;

use nalgebra::DVector;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::dirichlet::NUDGE;
use super::loads::{Loads, Term};
use super::signal::{Channels, Signal, Source};
use super::supports::Supports;
use crate::element::{EnhancedElement, PerMode};
use crate::model::domain::body::PieceId;
use crate::model::domain::locate::MaterialPoint;
use crate::model::domain::temperature::Expansion;
use crate::model::recovery::gradients::ModeSource;
use crate::model::space::functions::Space;
use crate::model::space::heating::HeatedPoint;
use crate::{Point, Result};

/// The scenario's key, which its channels carry.
pub const TEMPERATURE: &str = "temperature";

/// The pieces whose points are found in parallel at a time, which bounds the memory.
const BATCH: usize = 1024;

/// A force below this share of the sum of its parts is rounding. Inside a uniformly heated material all of them are.
const CANCELLED: f64 = 1e-13;

pub struct Heat {
    source: Source,
    /// f, in the order of the unknowns. The model's loads have these terms too.
    terms: Vec<Term>,
    /// The energy with every node held, as weights of products of two channels.
    held_energy: BTreeMap<(usize, usize), f64>,
    /// T at each point of each interface.
    pub on_interfaces: FxHashMap<[PieceId; 2], Vec<Signal>>,
}

/// The forces on each unknown by channel, each with the sum of the sizes of its parts.
type Forces = FxHashMap<(usize, usize), (f64, f64)>;

struct HeatedPiece<'a> {
    functions: Vec<usize>,
    expansion: &'a Expansion,
    enhanced: Option<std::sync::Arc<EnhancedElement>>,
    points: Vec<HeatedPoint>,
}

impl Heat {
    /// `None` if there is no temperature. It adds its forces to the loads, and its tractions to the supports.
    pub fn new(
        space: &Space,
        supports: &mut Supports,
        loads: &mut Loads,
        channels: &mut Channels,
    ) -> Result<Option<Self>> {
        let body = &space.body;
        let Some(temperature) = &body.temperature else {
            return Ok(None);
        };
        let mut heat = Self {
            source: channels.source(TEMPERATURE.into(), &temperature.formula, None),
            terms: Vec::new(),
            held_energy: BTreeMap::new(),
            on_interfaces: FxHashMap::default(),
        };

        let forces =
            heat.integrate(space, &body.all_pieces().collect::<Vec<_>>(), 1.0, channels)?;
        let acting = forces
            .into_iter()
            .filter(|(_, (sum, sizes))| sum.abs() > CANCELLED * sizes);
        heat.terms = acting
            .map(|((unknown, channel), (weight, _))| Term {
                unknown,
                channel,
                weight,
            })
            .collect();
        heat.terms
            .par_sort_by_key(|term| (term.unknown, term.channel));
        loads.terms.extend(&heat.terms);
        loads
            .terms
            .par_sort_by_key(|term| (term.unknown, term.channel));

        for point in &mut supports.surface_points {
            let pressure = temperature
                .expansion(body.material_index(point.site.piece))
                .pressure();
            point.thermal_traction = heat.signal(space, &point.site, channels)?;
            for (_, weight) in &mut point.thermal_traction {
                *weight *= -pressure * point.normal[point.axis];
            }
        }
        for pair in body.interfaces() {
            let points = space.interface_points(pair);
            let signals = points
                .iter()
                .map(|point| heat.signal(space, &point.sites[0], channels));
            let signals = signals.collect::<Result<_>>()?;
            heat.on_interfaces.insert(pair, signals);
        }
        Ok(Some(heat))
    }

    fn signal(
        &self,
        space: &Space,
        site: &MaterialPoint,
        channels: &mut Channels,
    ) -> Result<Signal> {
        channels.signal(
            &self.source,
            &site.x,
            &site.x.lerp(&site.inner, NUDGE),
            space.body.dim(),
        )
    }

    /// Takes the energy of some pieces out, as they are dropped.
    pub fn forget(
        &mut self,
        space: &Space,
        pieces: &[PieceId],
        channels: &mut Channels,
    ) -> Result<()> {
        self.integrate(space, pieces, -1.0, channels).map(drop)
    }

    /// Gives the forces of some pieces, and adds their energy with a sign.
    fn integrate(
        &mut self,
        space: &Space,
        pieces: &[PieceId],
        sign: f64,
        channels: &mut Channels,
    ) -> Result<Forces> {
        let modes = ModeSource::new(space);
        let heated = |&piece: &PieceId| {
            let expansion = space
                .body
                .temperature
                .as_ref()?
                .expansion(space.body.material_index(piece));
            let view = (expansion.coefficient != 0.0).then(|| space.view(piece))?;
            let enhanced = modes.of(&view);
            let points = view.heated_points(enhanced.as_deref());
            Some(HeatedPiece {
                functions: view.functions,
                expansion,
                enhanced,
                points,
            })
        };
        let mut forces = Forces::default();
        for batch in pieces.chunks(BATCH) {
            for piece in batch.par_iter().filter_map(heated).collect::<Vec<_>>() {
                self.add_piece(space.body.dim(), &piece, sign, channels, &mut forces)?;
            }
        }
        Ok(forces)
    }

    fn add_piece(
        &mut self,
        dim: usize,
        piece: &HeatedPiece,
        sign: f64,
        channels: &mut Channels,
        forces: &mut Forces,
    ) -> Result<()> {
        let pressure = piece.expansion.pressure();
        let energy_density = piece.expansion.stress.dot(&piece.expansion.strain) / 2.0;
        let mut by_channel: BTreeMap<usize, (DVector<f64>, PerMode)> = BTreeMap::new();
        for point in &piece.points {
            let signal = channels.signal(&self.source, &point.x, &point.inside, dim)?;
            for &(channel, weight) in &signal {
                let zero = || (DVector::zeros(point.forces.len()), PerMode::zeros());
                let (on_nodes, on_modes) = by_channel.entry(channel).or_insert_with(zero);
                on_nodes.axpy(pressure * weight, &point.forces, 1.0);
                on_modes.axpy(pressure * weight, &point.on_modes, 1.0);
                for &(other, other_weight) in &signal {
                    *self.held_energy.entry((channel, other)).or_default() +=
                        sign * energy_density * point.volume * weight * other_weight;
                }
            }
        }
        for (&channel, (on_nodes, on_modes)) in &by_channel {
            for (local, force) in on_nodes.iter().enumerate() {
                let unknown = dim * piece.functions[local / dim] + local % dim;
                let (sum, sizes) = forces.entry((unknown, channel)).or_default();
                *sum += force;
                *sizes += force.abs();
            }
            // The enhanced modes give way even while the nodes are held.
            let Some(enhanced) = &piece.enhanced else {
                continue;
            };
            let amplitudes = *enhanced.flexibility * on_modes;
            for (&other, (_, other_modes)) in &by_channel {
                *self.held_energy.entry((channel, other)).or_default() -=
                    sign * amplitudes.dot(other_modes) / 2.0;
            }
        }
        Ok(())
    }

    /// The functions that [`Self::energy`] reads, with repeats.
    pub fn functions(&self, dim: usize) -> impl Iterator<Item = usize> {
        self.terms.iter().map(move |term| term.unknown / dim)
    }

    /// What the strain energy has beyond ½ uᵀ K u. The heat does as much more work than its forces alone.
    pub fn energy(
        &self,
        dim: usize,
        channels: &[f64],
        displacement: impl Fn(usize) -> Point,
    ) -> f64 {
        let held = self
            .held_energy
            .iter()
            .map(|(&(a, b), weight)| weight * channels[a] * channels[b]);
        let of_function = |terms: &[Term]| -> f64 {
            let u = displacement(terms[0].unknown / dim);
            terms
                .iter()
                .map(|term| term.weight * channels[term.channel] * u[term.unknown % dim])
                .sum()
        };
        let by_function = self
            .terms
            .chunk_by(|a, b| a.unknown / dim == b.unknown / dim);
        held.sum::<f64>() - by_function.map(of_function).sum::<f64>()
    }
}
