//! Central differences: the start, the steps, and the energy balance.

use std::ops::Range;

use pulp::Arch;
use rayon::prelude::*;

use super::aligned::Aligned;
use super::driven::EnergySums;
use super::elements::Elements;
use super::halo::Halo;
use super::layer::{Layer, layers};
use super::layout::{Layout, lattice_of};
use super::plan::{DEEPEST, plan};
use super::sweep::{Sweep, Trapezoid, trapezoids};
use crate::model::{Model, level};
use crate::parallel::ranks::Ranks;
use crate::scenario::Explicit;
use crate::{Point, Result};

/// The most steps in a sweep among ranks, whose ghosts cost more the deeper they are: on a flat grid, and otherwise.
const DEEPEST_GHOSTS: [usize; 2] = [8, 3];

/// The time step and the number of steps.
#[derive(Clone, Copy, Debug)]
pub struct Clock {
    pub end_time: f64,
    pub steps: usize,
}

impl Clock {
    pub fn time_step(self) -> f64 {
        self.end_time / self.steps as f64
    }

    pub fn time(self, step: usize) -> f64 {
        self.end_time * (step as f64 / self.steps as f64)
    }
}

/// What a step leaves.
pub struct Reading {
    pub step: usize,
    /// Kinetic, strain, external work, dissipated.
    pub energy: [f64; 4],
    /// If the step is sampled: the displacement, the velocity and the acceleration at each tap.
    pub taps: Vec<[Point; 3]>,
}

pub struct Stepper<'a> {
    model: &'a Model,
    clock: Clock,
    /// β = α Δt / 2.
    damping: f64,
    ranks: Ranks,
    pub(super) arch: Arch,
    layout: Layout,
    layers: Vec<Layer>,
    halo: Halo,
    taps: usize,
    /// The most steps that [`Self::advance`] takes at once, and the slabs and wedges that it works in.
    pub depth: usize,
    shapes: [Vec<Trapezoid>; 2],
    parallel: bool,
    /// u at `step`, and at the step before.
    arrays: [Aligned; 2],
    forces: Aligned,
    pub step: usize,
    /// The external work and the dissipation up to half a step before `step`.
    pub ledger: [f64; 2],
}

impl<'a> Stepper<'a> {
    /// A body at rest. `taps` are the copies of nodes to record at sampled steps.
    pub fn new(
        model: &'a Model,
        options: &Explicit,
        clock: Clock,
        ranks: Ranks,
        taps: &[usize],
    ) -> Result<Self> {
        let time_step = clock.time_step();
        let flat_grid = lattice_of(model.body()).is_some() && model.body().dim() == 2;
        let deepest = if ranks.count > 1 {
            DEEPEST_GHOSTS[usize::from(!flat_grid)]
        } else {
            DEEPEST
        };
        let layout = ranks.agree(Layout::new(model, ranks, deepest))?;
        let damping = options.damping * time_step / 2.0;
        let layers = layers(
            model,
            &Elements::new(&model.space, options),
            &layout,
            time_step,
            time_step * time_step / (1.0 + damping),
            taps,
        );
        let (depth, seams) = plan(&layout, &layers, deepest);
        let mut depths = vec![0.0; ranks.count];
        depths[ranks.own] = depth as f64;
        ranks.sum(&mut depths);
        Ok(Self {
            model,
            clock,
            damping,
            ranks,
            arch: Arch::new(),
            halo: Halo::new(&layout, ranks),
            taps: taps.len(),
            depth: depths.into_iter().fold(f64::INFINITY, f64::min) as usize,
            shapes: trapezoids(&layout, &seams),
            parallel: seams.len() > 2,
            arrays: [0, 1].map(|_| Aligned::zeros(layout.len())),
            forces: Aligned::zeros(if layout.scatters { layout.len() } else { 0 }),
            step: 0,
            ledger: [0.0; 2],
            layout,
            layers,
        })
    }

    /// Sets u⁰, and u⁻¹ = u⁰ − Δt v⁰ + Δt² a⁰/2. A trial step from u⁰ − Δt v⁰ gives the acceleration.
    ///
    /// The displacement and the velocity are given by copy, or are zero.
    pub fn start(
        &mut self,
        [displacement, velocity]: [Option<impl Fn(usize) -> Point + Sync>; 2],
    ) -> Result<()> {
        let dim = self.layout.dim;
        let time_step = self.clock.time_step();
        if let Some(displacement) = displacement {
            self.arrays[0].update(&self.layout, |copy, _| displacement(copy));
        }
        let first = self.model.channels.at(0.0)?;
        let second = self.model.channels.at(self.clock.time(1))?;
        let slot = |unknown: usize| {
            self.layout
                .find(unknown / dim)
                .map(|(_, slot)| slot + unknown % dim * self.layout.stride)
        };
        let held: Vec<_> = self
            .model
            .supports
            .held
            .iter()
            .filter_map(|held| {
                Some((
                    slot(held.unknown)?,
                    level(&held.value, &first),
                    level(&held.value, &second),
                ))
            })
            .collect();
        for &(slot, now, _) in held.iter() {
            self.arrays[0].values_mut()[slot] = now;
        }
        let set_before = |stepper: &mut Self, acceleration: f64| {
            let [now, before] = &mut stepper.arrays;
            let layout = &stepper.layout;
            let pairs = before
                .values_mut()
                .par_iter_mut()
                .zip(now.values())
                .with_min_len(1 << 16);
            pairs.for_each(|(after, u)| *after = u + (*after - u) * acceleration);
            if let Some(velocity) = &velocity {
                before.update(layout, |copy, value| {
                    value - velocity(copy) * (time_step * (1.0 + acceleration))
                });
            }
            for &(slot, now, next) in held.iter() {
                before.values_mut()[slot] = 2.0 * now - next;
            }
        };
        set_before(self, 0.0);
        self.sweep(&[false])?;
        set_before(self, (1.0 + self.damping) / 2.0);
        Ok(())
    }

    /// Goes on from a step. The first rank has u there and at the step before, unknown by unknown.
    pub fn restore(&mut self, step: usize, ledger: [f64; 2], fields: &[Vec<f64>; 2]) {
        self.step = step;
        self.ledger = ledger;
        for (array, field) in self.arrays.iter_mut().zip(fields) {
            array.scatter(&self.layout, self.ranks, field);
        }
    }

    /// u at the current step (0) or the one before (1), by copy; on the first rank only.
    pub fn field(&self, age: usize) -> Vec<Point> {
        self.arrays[age].gather(&self.layout, self.ranks, self.model.body().copies.count())
    }

    /// The same for some copies, unknown by unknown, on all ranks.
    pub fn unknowns(&self, age: usize, copies: Range<usize>) -> Vec<f64> {
        let layout = &self.layout;
        let values = self.arrays[age].values();
        let mut unknowns = vec![0.0; layout.dim * copies.len()];
        for (copy, node) in copies.zip(unknowns.chunks_mut(layout.dim)) {
            if let Some((_, slot)) = layout
                .find(copy)
                .filter(|(layer, _)| layout.owned.contains(layer))
            {
                for (axis, u) in node.iter_mut().enumerate() {
                    *u = values[slot + axis * layout.stride];
                }
            }
        }
        self.ranks.sum(&mut unknowns);
        unknowns
    }

    fn sweep(&mut self, sampled: &[bool]) -> Result<()> {
        let channels = (0..=sampled.len()).map(|ahead| {
            self.model
                .channels
                .at(self.clock.time((self.step + ahead).min(self.clock.steps)))
        });
        let mut channels = channels.collect::<Result<Vec<_>>>()?;
        // The last step only finds the final velocity. Formulas need not hold past the end, so they are extrapolated.
        if self.step + sampled.len() > self.clock.steps {
            let [before, earlier] = [1, 2].map(|back| {
                self.model
                    .channels
                    .at(self.clock.time(self.clock.steps.saturating_sub(back)))
            });
            let before = before?;
            let earlier = earlier?;
            for (i, last) in channels[sampled.len()].iter_mut().enumerate() {
                *last = 3.0 * (*last - before[i]) + earlier[i];
            }
        }
        for layer in &mut self.layers {
            layer.tallies.clear();
            layer.records.clear();
        }
        let sweep = Sweep {
            arch: self.arch,
            layout: &self.layout,
            time_step: self.clock.time_step(),
            damping: self.damping,
            sampled,
            channels: &channels,
        };
        let mut run = |shapes, [now, before]: &mut [Aligned; 2]| {
            sweep.run(
                shapes,
                &mut self.layers,
                [now, before, &mut self.forces].map(Aligned::values_mut),
                self.parallel,
            )
        };
        self.halo
            .exchange(&mut self.arrays, |arrays| run(&self.shapes[0], arrays));
        run(&self.shapes[1], &mut self.arrays);
        Ok(())
    }

    /// Takes a step for each entry of `sampled`, at most [`Self::depth`].
    pub fn advance(&mut self, sampled: &[bool]) -> Result<Vec<Reading>> {
        self.sweep(sampled)?;
        self.arrays.rotate_left(sampled.len() % 2);
        let mut tallies = vec![0.0; 5 * sampled.len()];
        let mut records = vec![0.0; 9 * self.taps * sampled.iter().filter(|&&is| is).count()];
        for layer in &self.layers[self.layout.owned.clone()] {
            for (
                sums,
                &EnergySums {
                    motion,
                    strain,
                    work_behind,
                    work_ahead,
                    absorbed,
                },
            ) in tallies.chunks_mut(5).zip(&layer.tallies)
            {
                for (sum, part) in
                    sums.iter_mut()
                        .zip([motion, strain, work_behind, work_ahead, absorbed])
                {
                    *sum += part;
                }
            }
            for (index, record) in layer.records.iter().enumerate() {
                let place =
                    index / layer.taps.len() * self.taps + layer.taps[index % layer.taps.len()].0;
                for (to, from) in records[9 * place..].iter_mut().zip(record.iter().flatten()) {
                    *to = *from;
                }
            }
        }
        tallies.append(&mut records);
        self.ranks.sum(&mut tallies);
        let (tallies, records) = tallies.split_at(5 * sampled.len());
        let time_step = self.clock.time_step();
        let mut taps = records.chunks(9).map(|record| {
            let [before, u, after] = [0, 3, 6].map(|at| Point::from_row_slice(&record[at..at + 3]));
            [
                u,
                (after - before) / (2.0 * time_step),
                ((after - u) - (u - before)) / (time_step * time_step),
            ]
        });
        let mut reading = |(tally, &sampled): (&[f64], &bool)| {
            let energy = self.account(tally);
            self.step += 1;
            Reading {
                step: self.step - 1,
                energy,
                taps: taps
                    .by_ref()
                    .take(if sampled { self.taps } else { 0 })
                    .collect(),
            }
        };
        Ok(tallies.chunks(5).zip(sampled).map(&mut reading).collect())
    }

    /// The energies at the current step. Work and dissipation are summed by the trapezoidal rule.
    fn account(&mut self, tally: &[f64]) -> [f64; 4] {
        let time_step = self.clock.time_step();
        let kinetic = tally[0].max(0.0) / (8.0 * time_step.powi(2));
        let strain = tally[1] * (1.0 + self.damping) / (2.0 * time_step.powi(2));
        let lost = 2.0 * self.damping * kinetic + tally[4] * time_step / 2.0;
        let [work, dissipated] = if self.step == 0 {
            [0.0; 2]
        } else {
            [self.ledger[0] + tally[2] / 2.0, self.ledger[1] + lost]
        };
        self.ledger = [work + tally[3] / 2.0, dissipated + lost];
        [
            if tally[0].is_nan() { f64::NAN } else { kinetic },
            strain,
            work,
            dissipated,
        ]
    }

    /// The force of each of `count` supports on the body, in the last step taken.
    pub fn reactions(&self, count: usize) -> Vec<Point> {
        let dim = self.layout.dim;
        let mut sums = vec![0.0; 3 * count];
        for layer in &self.layers[self.layout.owned.clone()] {
            for (node, reaction) in layer.driven.nodes.iter().zip(&layer.reactions) {
                let supports = (0..dim).filter_map(|axis| {
                    Some((
                        self.model.supports.find(dim * node.copy + axis)?.support?,
                        axis,
                    ))
                });
                for (support, axis) in supports {
                    sums[3 * support + axis] += reaction[axis];
                }
            }
        }
        self.ranks.sum(&mut sums);
        sums.chunks(3).map(Point::from_row_slice).collect()
    }
}
