//! The response by modal superposition, with the static correction of the mode-acceleration method (Williams, 1945).
//!
//! ```text
//! u = Σ φᵢ qᵢ(t) + Σ rⱼ aⱼ(t)
//! ```
//!
//! aⱼ is the amount of a pattern of load, and rⱼ is that pattern's static solution less what the modes hold of it. So the
//! modes that are left out follow the loads with no inertia. A free body's static solution is that of inertia relief.

use faer::Mat;

use super::columns::Columns;
use super::modes::{Modes, remove_parts};
use super::oscillator::{Drive, Oscillator};
use super::patterns::Patterns;
use crate::model::{Channel, Model};
use crate::statics::{Progress, Statics, dot};
use crate::util::limits::check_memory;
use crate::{Point, Result};

/// The copies of each static correction in memory, as its energies are found.
const COPIES: f64 = 3.0;

/// How much of each mode, and then of each static correction, a field has.
pub type Coordinates = Vec<f64>;

/// All that does not change in time.
pub struct Superposition<'a> {
    model: &'a Model,
    statics: &'a Statics<'a>,
    modes: &'a Modes,
    patterns: Patterns,
    /// The modes, and then the static corrections.
    basis: Columns,
    /// Twice the strain energy and twice the kinetic energy, as forms in the coordinates.
    stiffness: Mat<f64>,
    mass: Mat<f64>,
    /// For each channel, the force of a unit of it on each mode; and whether it is a support's.
    forces: Vec<Vec<f64>>,
    is_support: Vec<bool>,
}

/// The state at one step.
pub struct Response<'a> {
    of: &'a Superposition<'a>,
    time_step: f64,
    step: usize,
    oscillators: Vec<Oscillator>,
    channels: Vec<f64>,
    drives: Vec<Drive>,
}

fn static_correction(
    statics: &Statics,
    modes: &Modes,
    channels: &[f64],
    progress: Progress,
) -> Result<Vec<f64>> {
    let loads = statics.forces(channels);
    let mut balanced = loads.clone();
    remove_parts(
        &mut balanced,
        &loads,
        modes
            .shapes
            .iter()
            .zip(modes.inertias.iter())
            .take(modes.rigid_count),
    );
    let mut solution = statics.imposed(channels);
    statics.solver.solve(&balanced, &mut solution, progress)?;
    let mut correction = solution.clone();
    remove_parts(
        &mut correction,
        &solution,
        modes.inertias.iter().zip(modes.shapes.iter()),
    );
    Ok(correction)
}

/// F = φᵀ f − (K φ − ω² M φ)ᵀ g, for the forces f and the imposed displacements g of each channel.
fn modal_forces(model: &Model, statics: &Statics, modes: &Modes) -> Vec<Vec<f64>> {
    let mut forces = vec![vec![0.0; modes.squares.len()]; model.channels.count()];
    statics.force_terms(|unknown, channel, weight| {
        for (force, shape) in forces[channel].iter_mut().zip(modes.shapes.iter()) {
            *force += weight * shape[unknown];
        }
    });
    let moving: Vec<_> = model
        .supports
        .held
        .iter()
        .filter(|held| !held.value.is_empty())
        .collect();
    for mode in (modes.rigid_count..modes.squares.len()).filter(|_| !moving.is_empty()) {
        let internal = statics.solver.matrix.times(modes.shapes.column(mode));
        for held in &moving {
            let reaction = internal[held.unknown]
                - modes.squares[mode] * modes.inertias.column(mode)[held.unknown];
            for &(channel, weight) in &held.value {
                forces[channel][mode] -= weight * reaction;
            }
        }
    }
    forces
}

/// ½ cᵀ A c.
fn energy(form: &Mat<f64>, coordinates: &[f64]) -> f64 {
    let of_column = |(column, value): (usize, &f64)| {
        value * dot(&form.col_as_slice(column)[..coordinates.len()], coordinates)
    };
    coordinates.iter().enumerate().map(of_column).sum::<f64>() / 2.0
}

impl<'a> Superposition<'a> {
    /// The static correction is exact at these `times`.
    pub fn new(
        model: &'a Model,
        statics: &'a Statics<'a>,
        modes: &'a Modes,
        times: &[f64],
        progress: Progress,
    ) -> Result<Self> {
        let patterns = Patterns::new(model, times)?;
        let count = patterns.count();
        let bytes = COPIES * (size_of::<f64>() * count * modes.shapes.length) as f64;
        check_memory(
            bytes,
            &format!("the static correction for {count} patterns of load"),
        )?;
        let mut basis = modes.shapes.clone();
        for pattern in 0..count {
            let mut progress = |share: f64| progress((pattern as f64 + share) / count as f64);
            progress(0.0)?;
            basis.push(&static_correction(
                statics,
                modes,
                &patterns.channels(pattern),
                &mut progress,
            )?);
        }

        // A rigid mode strains nothing, however far it goes.
        let mut stiffness = basis.inner_products(&basis.map(|u| statics.strain_forces(u)));
        stiffness
            .as_mut()
            .subrows_mut(0, modes.rigid_count)
            .fill(0.0);
        stiffness
            .as_mut()
            .subcols_mut(0, modes.rigid_count)
            .fill(0.0);
        let channels = model.channels.all().iter();
        Ok(Self {
            model,
            statics,
            modes,
            patterns,
            stiffness,
            mass: basis.inner_products(&basis.map(|u| modes.mass.times_each_axis(u))),
            basis,
            forces: modal_forces(model, statics, modes),
            is_support: channels
                .map(|channel| channel.key().starts_with("supports"))
                .collect(),
        })
    }

    /// The modes' part of a field with a value for each unknown, and the share of its norm in M that they miss.
    pub fn project(&self, field: &[f64]) -> (Coordinates, f64) {
        let coordinates: Coordinates = self
            .modes
            .inertias
            .iter()
            .map(|inertia| dot(inertia, field))
            .collect();
        let whole = dot(field, &self.modes.mass.times_each_axis(field));
        let missed = if whole > 0.0 {
            1.0 - dot(&coordinates, &coordinates) / whole
        } else {
            0.0
        };
        (coordinates, missed.max(0.0).sqrt())
    }

    /// The coefficients of one function.
    pub fn value(&self, coordinates: &[f64], function: usize) -> Point {
        let dim = self.model.body().dim();
        let mut sum = Point::zeros();
        for (column, coordinate) in self.basis.iter().zip(coordinates) {
            for axis in 0..dim {
                sum[axis] += coordinate * column[dim * function + axis];
            }
        }
        sum
    }

    /// The value of each unknown.
    fn unknowns(&self, coordinates: &[f64]) -> Vec<f64> {
        let column = Mat::from_fn(self.basis.count(), 1, |i, _| {
            coordinates.get(i).copied().unwrap_or(0.0)
        });
        self.basis.combinations(column.as_ref()).values
    }

    /// The coefficients of every function.
    pub fn field(&self, coordinates: &[f64]) -> Vec<Point> {
        self.modes.field(&self.unknowns(coordinates))
    }

    pub fn strain_energy(&self, displacement: &[f64]) -> f64 {
        energy(&self.stiffness, displacement)
    }

    pub fn kinetic_energy(&self, velocity: &[f64]) -> f64 {
        energy(&self.mass, velocity)
    }

    fn drives(&self, channels: &[f64]) -> Vec<Drive> {
        let mut drives = vec![Drive::default(); self.modes.squares.len()];
        for ((value, forces), &is_support) in
            channels.iter().zip(&self.forces).zip(&self.is_support)
        {
            for (drive, force) in drives.iter_mut().zip(forces) {
                drive.force += value * force;
                drive.of_supports += f64::from(is_support) * value * force;
            }
        }
        drives
    }
}

impl<'a> Response<'a> {
    /// At t = 0, from the modes' coordinates of the displacement and of the velocity.
    pub fn new(
        of: &'a Superposition<'a>,
        damping_ratio: f64,
        time_step: f64,
        [displacement, velocity]: [&[f64]; 2],
    ) -> Result<Self> {
        let oscillator = |(mode, &square): (usize, &f64)| {
            let mut oscillator = Oscillator::new(square, damping_ratio, time_step);
            oscillator.position = displacement[mode];
            oscillator.velocity = velocity[mode];
            oscillator
        };
        let channels = of.model.channels.at(0.0)?;
        Ok(Self {
            of,
            time_step,
            step: 0,
            oscillators: of
                .modes
                .squares
                .iter()
                .enumerate()
                .map(oscillator)
                .collect(),
            drives: of.drives(&channels),
            channels,
        })
    }

    /// Takes so many steps, the last of which ends at `time`.
    pub fn advance(&mut self, steps: usize, time: f64) -> Result<()> {
        for left in (0..steps).rev() {
            self.channels = self
                .of
                .model
                .channels
                .at(time - left as f64 * self.time_step)?;
            let next = self.of.drives(&self.channels);
            for ((oscillator, now), next) in
                self.oscillators.iter_mut().zip(&self.drives).zip(&next)
            {
                oscillator.step(*now, *next);
            }
            self.drives = next;
            self.step += 1;
        }
        Ok(())
    }

    pub fn channels(&self) -> &[f64] {
        &self.channels
    }

    pub fn displacement(&self) -> Coordinates {
        let of_modes = self
            .oscillators
            .iter()
            .map(|oscillator| oscillator.position);
        of_modes
            .chain(self.of.patterns.amounts(&self.channels))
            .collect()
    }

    /// What the displacement would be if the modes from `kept` on were left to the static correction too.
    pub fn displacement_with(&self, kept: usize) -> Coordinates {
        let mut coordinates = self.displacement();
        let elastic = self
            .of
            .modes
            .squares
            .iter()
            .zip(&self.drives)
            .enumerate()
            .skip(kept);
        for (mode, (square, drive)) in elastic.filter(|(_, (square, _))| **square > 0.0) {
            coordinates[mode] = drive.force / square;
        }
        coordinates
    }

    /// The loads' rate is the lesser of those before and after, so that a jump gives no spike.
    pub fn velocity(&self) -> Coordinates {
        let time = self.step as f64 * self.time_step;
        let rate = |(channel, now): (&Channel, &f64)| {
            let after = (channel.at(time + self.time_step) - now) / self.time_step;
            let before = if self.step == 0 {
                0.0
            } else {
                (now - channel.at(time - self.time_step)) / self.time_step
            };
            if before * after > 0.0 {
                before.abs().min(after.abs()).copysign(before)
            } else {
                0.0
            }
        };
        let rates: Vec<f64> = self
            .of
            .model
            .channels
            .all()
            .iter()
            .zip(&self.channels)
            .map(rate)
            .collect();
        let of_modes = self
            .oscillators
            .iter()
            .map(|oscillator| oscillator.velocity);
        of_modes.chain(self.of.patterns.amounts(&rates)).collect()
    }

    /// The acceleration, with the damping forces over the mass. Only the modes have any.
    pub fn inertia(&self) -> Coordinates {
        let pairs = self.oscillators.iter().zip(&self.drives);
        pairs
            .map(|(oscillator, drive)| oscillator.inertia(*drive))
            .collect()
    }

    pub fn dissipated(&self) -> f64 {
        self.oscillators
            .iter()
            .map(|oscillator| oscillator.dissipated)
            .sum()
    }

    /// The force of each support on the body.
    pub fn reactions(&self) -> Vec<Point> {
        let Superposition { statics, modes, .. } = self.of;
        let mut forces = statics.forces(&self.channels);
        let inertia = modes
            .mass
            .times_each_axis(&self.of.unknowns(&self.inertia()));
        for (force, inertia) in forces.iter_mut().zip(inertia) {
            *force -= inertia;
        }
        statics
            .balance(
                &self.of.unknowns(&self.displacement()),
                &forces,
                &self.channels,
            )
            .reactions
    }
}
