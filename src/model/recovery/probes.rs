//! The columns of the history.

use crate::model::domain::locate::MaterialPoint;

use super::sampling::{Field, Recovery};
use crate::material::{ModelKind, von_mises};
use crate::model::space::functions::Space;
use crate::scenario::{Probe, Spec};
use crate::util::text;
use crate::{Error, Point, Result};

const DISPLACEMENT: [&str; 3] = ["ux", "uy", "uz"];
const VELOCITY: [&str; 3] = ["vx", "vy", "vz"];
const STRESS: [&str; 7] = ["sxx", "syy", "szz", "sxy", "syz", "sxz", "von_mises"];

/// A probe within these shares of an element is on a lip, but for rounding; and at the front, where the lips meet.
const ON_LIP: f64 = 1e-9;
const AT_FRONT: f64 = 1e-2;

#[derive(Clone, Copy)]
enum Quantity {
    Displacement(usize),
    Velocity(usize),
    Stress(usize),
    PlasticStrain,
}

pub struct Probes {
    pub sites: Vec<MaterialPoint>,
    recovery: Recovery,
    columns: Vec<(usize, Quantity)>,
}

fn quantities(probe: &Probe, model: ModelKind) -> impl Iterator<Item = Quantity> {
    let stresses: &[usize] = match model.dim() {
        1 => &[0, 6],
        2 => &[0, 1, 2, 3, 6],
        _ => &[0, 1, 2, 3, 4, 5, 6],
    };
    let displacement = (0..model.dim())
        .filter(|_| probe.displacement)
        .map(Quantity::Displacement);
    let velocity = (0..model.dim())
        .filter(|_| probe.velocity)
        .map(Quantity::Velocity);
    let stress = stresses
        .iter()
        .copied()
        .filter(|_| probe.stress)
        .map(Quantity::Stress);
    let plastic = probe.plastic_strain.then_some(Quantity::PlasticStrain);
    displacement.chain(velocity).chain(stress).chain(plastic)
}

/// A probe on a crack must say which lip it follows, unless it is at the front, where they meet.
fn site(space: &Space, spec: &Spec, probe: &Probe, key: &str) -> Result<MaterialPoint> {
    let on_lip = |plus| space.body.lip_site(&probe.at, None, plus, ON_LIP).is_some();
    let at_front = || {
        space
            .fronts
            .iter()
            .any(|front| front.distance(&probe.at) < AT_FRONT * front.size)
    };
    if probe.side.is_none()
        && !spec.cracks.is_empty()
        && on_lip(true)
        && on_lip(false)
        && !at_front()
    {
        let cause = format!(
            "the point {} is on a crack, whose lips move apart",
            text::point(&probe.at, space.body.dim())
        );
        return Err(Error::at(format!("{key}.at"), cause).help("add \"side\": \"+\" or \"-\""));
    }
    space.body.site(spec, &probe.at, probe.side, key)
}

impl Probes {
    pub fn new(space: &Space, spec: &Spec) -> Result<Self> {
        let mut sites = Vec::new();
        let mut columns = Vec::new();
        for (index, probe) in spec.probes.iter().enumerate() {
            sites.push(site(space, spec, probe, &format!("probes.{index}"))?);
            columns.extend(quantities(probe, spec.model).map(|quantity| (index, quantity)));
        }
        Ok(Self {
            recovery: Recovery::new(space, &sites),
            sites,
            columns,
        })
    }

    /// The functions that the columns are made of, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let has_stress = self
            .columns
            .iter()
            .any(|(_, quantity)| matches!(quantity, Quantity::Stress(_)));
        let of_stress = self.recovery.stress_functions().filter(move |_| has_stress);
        self.recovery.value_functions().chain(of_stress)
    }

    /// Each column's probe and quantity.
    pub fn names(&self, spec: &Spec) -> Vec<(String, &'static str)> {
        let name = |quantity| match quantity {
            Quantity::Displacement(axis) => DISPLACEMENT[axis],
            Quantity::Velocity(axis) => VELOCITY[axis],
            Quantity::Stress(index) => STRESS[index],
            Quantity::PlasticStrain => "plastic_strain",
        };
        self.columns
            .iter()
            .map(|&(probe, quantity)| (spec.probes[probe].name.clone(), name(quantity)))
            .collect()
    }

    /// The displacement at each probe.
    pub fn displacements(&self, displacement: Field) -> Vec<Point> {
        (0..self.recovery.count())
            .map(|probe| self.recovery.value(probe, displacement))
            .collect()
    }

    /// The columns of an elastic body.
    pub fn read(&self, space: &Space, time: f64, displacement: Field, velocity: Field) -> Vec<f64> {
        let stresses =
            std::cell::LazyCell::new(|| self.recovery.stresses(space, time, displacement));
        self.read_with(displacement, velocity, |probe| stresses[probe], |_| 0.0)
    }

    /// The columns, from the stress and the plastic strain at each probe.
    pub fn read_with(
        &self,
        displacement: Field,
        velocity: Field,
        stress: impl Fn(usize) -> [f64; 6],
        plastic_strain: impl Fn(usize) -> f64,
    ) -> Vec<f64> {
        let read = |&(probe, quantity): &(usize, Quantity)| match quantity {
            Quantity::Displacement(axis) => self.recovery.value(probe, displacement)[axis],
            Quantity::Velocity(axis) => self.recovery.value(probe, velocity)[axis],
            Quantity::Stress(index) => {
                let stress = stress(probe);
                stress
                    .get(index)
                    .copied()
                    .unwrap_or_else(|| von_mises(&stress))
            }
            Quantity::PlasticStrain => plastic_strain(probe),
        };
        self.columns.iter().map(read).collect()
    }
}
