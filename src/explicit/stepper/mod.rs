//! Takes a model through time: the sweeps, and what each step leaves.

mod nodes;
mod reactions;
mod start;

use std::time::Instant;

use pulp::Arch;

use crate::explicit::central_difference::{CentralDifference, Clock, Kinematics, Track};
use crate::explicit::energy::{Energies, EnergySums, EnergyTotals};
use crate::explicit::storage::aligned::Aligned;
use crate::explicit::storage::halo::Halo;
use crate::explicit::storage::layout::Layout;
use crate::explicit::system::System;
use crate::explicit::tiling::layer::{Layer, layers};
use crate::explicit::tiling::pace::Pace;
use crate::explicit::tiling::plan::{Plan, Tasks, max_steps_per_sweep};
use crate::explicit::tiling::sweep::Sweep;
use crate::model::{Channels, Model, Supports};
use crate::parallel::ranks::Ranks;
use crate::{Point, Result};

/// The numbers in a [`Track`].
const TRACK: usize = 9;

/// One of the two displacements that the state holds.
#[derive(Clone, Copy)]
pub enum Age {
    Current,
    Previous,
}

/// What a step leaves.
pub struct Reading {
    pub step: usize,
    /// The kinetic and the strain energy are right only if the step is sampled, or the last of its sweep.
    pub energy: Energies,
    /// If the step is sampled, the motion of each recorded node.
    pub recorded: Vec<Kinematics>,
}

/// An initial value at each node.
pub type NodalField<'a> = &'a (dyn Fn(usize) -> Point + Sync);

pub struct Stepper<'a> {
    channels: &'a Channels,
    supports: &'a Supports,
    node_count: usize,
    system: &'a System,
    clock: Clock,
    scheme: CentralDifference,
    ranks: Ranks,
    pub(in crate::explicit) arch: Arch,
    layout: Layout,
    layers: Vec<Layer>,
    halo: Halo,
    recorded_count: usize,
    /// The most steps that [`Self::advance`] takes at once.
    pub depth: usize,
    tasks: Tasks,
    pace: Pace,
    /// The displacements, by [`Age`].
    arrays: [Aligned; 2],
    forces: Aligned,
    pub step: usize,
    pub totals: EnergyTotals,
}

impl<'a> Stepper<'a> {
    /// A body at rest, with the damping α. `recorded` are the nodes to record at sampled steps.
    pub fn new(
        model: &'a Model,
        system: &'a System,
        damping: f64,
        clock: Clock,
        ranks: Ranks,
        recorded: &[usize],
    ) -> Result<Self> {
        let conditions = (&model.channels, &model.supports);
        Self::with_conditions(conditions, model, system, damping, clock, ranks, recorded)
    }

    /// One on a single rank that borrows no more of its model than `conditions`, so that the space can be cut while it steps.
    pub fn alone(
        conditions: (&'a Channels, &'a Supports),
        model: &Model,
        system: &'a System,
        damping: f64,
        clock: Clock,
    ) -> Result<Self> {
        Self::with_conditions(conditions, model, system, damping, clock, Ranks::ALONE, &[])
    }

    /// The same on any ranks, so that they can let go of the mesh.
    pub fn with_conditions(
        conditions: (&'a Channels, &'a Supports),
        model: &Model,
        system: &'a System,
        damping: f64,
        clock: Clock,
        ranks: Ranks,
        recorded: &[usize],
    ) -> Result<Self> {
        let deepest = max_steps_per_sweep(&model.space, ranks);
        let layout = ranks.agree(Layout::new(&model.space, ranks, deepest))?;
        Ok(Self::on_layout(
            conditions,
            model,
            system,
            damping,
            clock,
            (layout, ranks),
            recorded,
        ))
    }

    pub(in crate::explicit) fn on_layout(
        (channels, supports): (&'a Channels, &'a Supports),
        model: &Model,
        system: &'a System,
        damping: f64,
        clock: Clock,
        (mut layout, ranks): (Layout, Ranks),
        recorded: &[usize],
    ) -> Self {
        let scheme = CentralDifference::new(clock.time_step(), damping);
        let deepest = max_steps_per_sweep(&model.space, ranks);
        let layers = layers(model, system, &layout, scheme, recorded);
        layout.shrink();
        let plan = Plan::new(&layout, &layers, deepest);
        let depths = ranks.concatenate(vec![plan.depth]);
        Self {
            channels,
            supports,
            node_count: model.space.node_count(),
            system,
            clock,
            scheme,
            ranks,
            arch: Arch::new(),
            halo: Halo::new(&model.space, &layout, ranks),
            recorded_count: recorded.len(),
            depth: depths.into_iter().fold(plan.depth, usize::min),
            tasks: plan.tasks,
            pace: Pace::default(),
            arrays: [0, 1].map(|_| Aligned::zeros(layout.len())),
            forces: Aligned::zeros(if layout.scatters { layout.len() } else { 0 }),
            step: 0,
            totals: EnergyTotals::default(),
            layout,
            layers,
        }
    }

    /// The channels at a step. The one after the last only finds the final velocity; formulas need not hold past the
    /// end, so they are extrapolated by a parabola.
    fn channels_at(&self, step: usize) -> Result<Vec<f64>> {
        let at = |step: usize| self.channels.at(self.clock.time(step));
        let last = self.clock.steps;
        if step <= last {
            return at(step);
        }
        let mut values = at(last)?;
        let before = at(last.saturating_sub(1))?;
        let earlier = at(last.saturating_sub(2))?;
        for (i, value) in values.iter_mut().enumerate() {
            *value = 3.0 * (*value - before[i]) + earlier[i];
        }
        Ok(values)
    }

    /// The channels at the step before the current one. At the start they are extrapolated by a line.
    fn channels_before(&self) -> Result<Vec<f64>> {
        if self.step > 0 {
            return self.channels_at(self.step - 1);
        }
        let next = self.channels_at(1)?;
        Ok(self
            .channels_at(0)?
            .iter()
            .zip(next)
            .map(|(now, next)| 2.0 * now - next)
            .collect())
    }

    /// Gives the channels from the step before the first to the one after the last.
    fn sweep(&mut self, sampled: &[bool]) -> Result<Vec<Vec<f64>>> {
        // Only moving supports on cut surfaces look back.
        let before = if self.system.supports.may_move() {
            self.channels_before()?
        } else {
            Vec::new()
        };
        let mut channels = vec![before];
        for step in self.step..=self.step + sampled.len() {
            channels.push(self.channels_at(step)?);
        }
        for layer in &mut self.layers {
            layer.sums.clear();
            layer.tracks.clear();
        }
        let began = Instant::now();
        self.run_tasks(sampled, &channels);
        self.pace.record(sampled.len(), began.elapsed());
        Ok(channels)
    }

    fn run_tasks(&mut self, sampled: &[bool], channels: &[Vec<f64>]) {
        let is_shared = self.pace.is_shared();
        let sweep = Sweep {
            arch: self.arch,
            layout: &self.layout,
            scheme: self.scheme,
            sampled,
            channels,
        };
        let trapezoids = match &self.tasks {
            Tasks::Trapezoids(trapezoids) => trapezoids,
            Tasks::InStep(seams) => {
                self.halo.exchange(&mut self.arrays, |_| {});
                let arrays = self.arrays.each_mut().map(Aligned::values_mut);
                return sweep.run_in_step(seams, &mut self.layers, arrays, is_shared);
            }
        };
        let parallel = is_shared && trapezoids.slabs.len() > 1;
        let mut run = |trapezoids, [now, before]: &mut [Aligned; 2]| {
            let arrays = [now, before, &mut self.forces].map(Aligned::values_mut);
            sweep.run(trapezoids, &mut self.layers, arrays, parallel);
        };
        if self.layout.has_ghosts_beside() {
            self.halo.exchange(&mut self.arrays, |_| {});
            run(&trapezoids.slabs, &mut self.arrays);
        } else {
            self.halo
                .exchange(&mut self.arrays, |arrays| run(&trapezoids.slabs, arrays));
        }
        run(&trapezoids.wedges, &mut self.arrays);
    }

    /// Takes a step for each entry of `sampled`, at most [`Self::depth`].
    pub fn advance(&mut self, sampled: &[bool]) -> Result<Vec<Reading>> {
        let channels = self.sweep(sampled)?;
        self.arrays.rotate_left(sampled.len() % 2);

        // One sum over the ranks serves both the energies and the tracks.
        let mut numbers = self.energy_sums(sampled.len());
        numbers.extend(self.tracks(sampled.iter().filter(|&&is_sampled| is_sampled).count()));
        self.ranks.sum(&mut numbers);
        let (sums, tracks) = numbers.split_at(EnergySums::COUNT * sampled.len());

        let mut tracks = tracks.chunks(TRACK).map(|numbers| {
            let [before, now, after] =
                [0, 3, 6].map(|at| Point::from_row_slice(&numbers[at..at + 3]));
            self.scheme.kinematics(Track { before, now, after })
        });
        let mut readings = Vec::new();
        for ((&sums, &is_sampled), channels) in sums
            .as_chunks()
            .0
            .iter()
            .zip(sampled)
            .zip(channels.windows(3))
        {
            let sums = self.with_imposed_energy(EnergySums::from_array(sums), channels);
            let energy = self.totals.account(self.scheme, self.step, sums);
            let count = if is_sampled { self.recorded_count } else { 0 };
            readings.push(Reading {
                step: self.step,
                energy,
                recorded: tracks.by_ref().take(count).collect(),
            });
            self.step += 1;
        }
        Ok(readings)
    }

    /// Adds what moving supports on cut surfaces decide alone, from the channels at three steps in turn.
    fn with_imposed_energy(&self, mut sums: EnergySums, channels: &[Vec<f64>]) -> EnergySums {
        let supports = &self.system.supports;
        if supports.may_move() {
            let imposed = [0, 1, 2].map(|step| supports.imposed_energy(&channels[step]));
            sums.add_imposed_energy(self.scheme, imposed);
        }
        sums
    }

    /// Takes one step on a single rank, which may be corrected before [`Self::end_step`]. Gives its sums, and the
    /// channels at its time.
    pub(in crate::explicit) fn begin_step(&mut self) -> Result<(EnergySums, Vec<f64>)> {
        let mut channels = self.sweep(&[false])?;
        self.arrays.rotate_left(1);
        let numbers = self.energy_sums(1);
        let sums = EnergySums::from_array(std::array::from_fn(|index| numbers[index]));
        Ok((
            self.with_imposed_energy(sums, &channels),
            channels.swap_remove(1),
        ))
    }

    pub(in crate::explicit) fn end_step(&mut self, sums: EnergySums) -> Energies {
        self.step += 1;
        self.totals.account(self.scheme, self.step - 1, sums)
    }

    pub(in crate::explicit) fn scheme(&self) -> CentralDifference {
        self.scheme
    }

    /// Leaves the two nodes of each stitch free. Those on a plane of symmetry stay.
    pub(in crate::explicit) fn drop_stitches(&mut self) {
        for layer in &mut self.layers {
            layer.gaps.retain(|gap| gap.reaction.is_some());
        }
    }

    fn own_layers(&self) -> &[Layer] {
        &self.layers[self.layout.owned.clone()]
    }

    /// This rank's sums for each step of the last sweep.
    fn energy_sums(&self, steps: usize) -> Vec<f64> {
        let mut totals = vec![0.0; EnergySums::COUNT * steps];
        for layer in self.own_layers() {
            for (totals, sums) in totals.chunks_mut(EnergySums::COUNT).zip(&layer.sums) {
                for (total, part) in totals.iter_mut().zip(sums.to_array()) {
                    *total += part;
                }
            }
        }
        totals
    }

    /// The track of each recorded node at each sampled step of the last sweep; zero for other ranks' nodes.
    fn tracks(&self, samples: usize) -> Vec<f64> {
        let mut numbers = vec![0.0; TRACK * self.recorded_count * samples];
        for layer in self
            .own_layers()
            .iter()
            .filter(|layer| !layer.recorded.is_empty())
        {
            for (sample, tracks) in layer.tracks.chunks(layer.recorded.len()).enumerate() {
                for (track, node) in tracks.iter().zip(&layer.recorded) {
                    let place = sample * self.recorded_count + node.index;
                    let points: [[f64; 3]; 3] =
                        [track.before, track.now, track.after].map(Into::into);
                    numbers[TRACK * place..][..TRACK].copy_from_slice(points.as_flattened());
                }
            }
        }
        numbers
    }
}
