//! The kernels against the element library's matrices, and every instruction set against the scalar one.

use nalgebra::{DMatrix, DVector, Matrix3};
use proptest::prelude::*;
use pulp::Arch;

use super::{Block, Motion, Substance};
use crate::Point;
use crate::element::{Element, ElementKind, highest_frequency};
use crate::material::{Elasticity, Hardening, ModelKind};
use crate::util::testing::seeded;

fn kinds_and_models() -> impl Strategy<Value = (ElementKind, ModelKind)> {
    let planes = [
        ModelKind::PlaneStress { thickness: 0.7 },
        ModelKind::PlaneStrain { thickness: 0.7 },
        ModelKind::Axisymmetric,
    ];
    let mut all = Vec::new();
    for kind in ElementKind::ALL {
        match kind.dim() {
            1 => all.push((kind, ModelKind::Bar { area: 0.7 })),
            2 => all.extend(planes.map(|model| (kind, model))),
            _ => all.push((kind, ModelKind::Solid)),
        }
    }
    prop::sample::select(all)
}

fn noise() -> impl Strategy<Value = Vec<f64>> {
    prop::collection::vec(-1.0..1.0, 81)
}

fn vectors(kind: ElementKind, noise: &[f64], size: f64) -> Vec<Point> {
    let vector = |node: usize| {
        Point::from_fn(|axis, _| {
            if axis < kind.dim() {
                size * noise[3 * node + axis]
            } else {
                0.0
            }
        })
    };
    (0..kind.node_count()).map(vector).collect()
}

/// One distorted cell, off the axis.
struct Sample {
    element: Element,
    substance: Substance,
}

impl Sample {
    fn new(kind: ElementKind, model: ModelKind, poisson: f64, noise: &[f64]) -> Self {
        let shifts = vectors(kind, noise, if kind.order() == 1 { 0.15 } else { 0.02 });
        Self {
            element: Element::new(kind, |node| {
                kind.node(node) + Point::x() * 0.3 + shifts[node]
            }),
            substance: Substance {
                model,
                elasticity: Elasticity::new(model, 1.0, poisson),
                young: 1.0,
                poisson,
                density: 1.0,
                hardening: None,
            },
        }
    }

    /// Eleven copies of the cell, so that some lanes are empty. Their ε add up to 1.
    fn block(&self) -> Block {
        let nodes: Vec<u32> = (0..self.element.kind.node_count() as u32).collect();
        Block::new(
            self.element.kind,
            &self.substance,
            &nodes.repeat(11),
            &[1.0 / 11.0; 11],
            self.element.points(),
        )
    }

    fn forces(&self, arch: Arch, displacements: &[Point], is_large: bool) -> Vec<Point> {
        let mut forces = displacements.to_vec();
        self.block().advance(
            arch,
            Motion::from_rest(self.element.points(), displacements, is_large),
            &mut forces,
        );
        forces
    }

    fn flat(&self, vectors: &[Point]) -> DVector<f64> {
        let dim = self.element.kind.dim();
        DVector::from_fn(dim * vectors.len(), |unknown, _| {
            vectors[unknown / dim][unknown % dim]
        })
    }

    /// What the kernel does in small strain.
    fn matrix(&self) -> DMatrix<f64> {
        let kind = self.element.kind;
        let column = |unknown: usize| {
            let mut unit = vec![Point::zeros(); kind.node_count()];
            unit[unknown / kind.dim()][unknown % kind.dim()] = 1.0;
            self.flat(&self.forces(Arch::new(), &unit, false))
        };
        DMatrix::from_columns(
            &(0..kind.dim() * kind.node_count())
                .map(column)
                .collect::<Vec<_>>(),
        )
    }
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn a_uniform_strain_gives_the_forces_of_the_stiffness_matrix((kind, model) in kinds_and_models(), shape in noise(), field in noise()) {
        // The points of a simplex are exact only if it is straight and its section is constant.
        prop_assume!(!kind.is_simplex() || kind.order() == 1 && model != ModelKind::Axisymmetric);
        let sample = Sample::new(kind, model, 0.3, &shape);
        let mut gradient = Matrix3::from_fn(|i, j| if i.max(j) < kind.dim() { field[3 * i + j] } else { 0.0 });
        if model == ModelKind::Axisymmetric {
            gradient.m12 = 0.0;
        }
        let displacements: Vec<Point> = sample.element.points().iter().map(|x| gradient * x).collect();
        let exact = sample.element.stiffness(model, &sample.substance.elasticity) * sample.flat(&displacements);
        let found = sample.flat(&sample.forces(Arch::new(), &displacements, false));
        prop_assert!((found - &exact).norm() < 1e-12 * exact.norm());
    }

    #[test]
    fn the_step_is_stable_and_not_wasteful((kind, model) in kinds_and_models(), poisson in -0.3..0.499, shape in noise()) {
        let sample = Sample::new(kind, model, poisson, &shape);
        let masses = |element: &Element| {
            let mut masses = element.scaled_diagonal_masses(model, 1.0);
            let mean = masses.iter().sum::<f64>() / masses.len() as f64;
            if kind.order() == 1 {
                masses.fill(mean);
            }
            masses
        };
        let mut at_rest = vec![Point::zeros(); kind.node_count()];
        let none = at_rest.clone();
        let motion = Motion::from_rest(sample.element.points(), &none, false);
        let mut block = sample.block();
        block.calibrate(motion, masses);
        let step = block.advance(Arch::new(), motion, &mut at_rest).critical[0];
        let matrix = sample.matrix();
        prop_assert!((&matrix - matrix.transpose()).norm() < 1e-12 * matrix.norm());
        let share = step * highest_frequency(0.0, &matrix, &masses(&sample.element)).sqrt() / 2.0;
        prop_assert!((0.7..1.01).contains(&share), "{share}");
    }

    #[test]
    fn a_yielding_cell_is_in_balance_and_the_same_on_every_instruction_set(
        (kind, model) in kinds_and_models(),
        shape in noise(),
        field in noise(),
        is_table in any::<bool>(),
    ) {
        let mut sample = Sample::new(kind, model, 0.3, &shape);
        sample.substance.hardening = Some(if is_table {
            Hardening::Table(vec![[0.0, 1e-3], [0.01, 2e-3]])
        } else {
            Hardening::Linear { initial: 1e-3, modulus: 0.1 }
        });
        let displacements = vectors(kind, &field, 0.02);
        let forces = sample.forces(Arch::Scalar, &displacements, true);
        prop_assert_eq!(&sample.forces(Arch::new(), &displacements, true), &forces);
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = pulp::x86::V3::try_new() {
            prop_assert_eq!(&sample.forces(Arch::V3(avx2), &displacements, true), &forces);
        }

        let scale = sample.flat(&forces).norm();
        let total: Point = forces.iter().sum();
        if model == ModelKind::Axisymmetric {
            prop_assert!(total.y.abs() < 1e-12 * scale);
        } else {
            let positions = sample.element.points().iter().zip(&displacements).map(|(x, u)| x + u);
            let moment: Point = positions.zip(&forces).map(|(x, force)| x.cross(force)).sum();
            prop_assert!(total.norm() + moment.norm() < 1e-12 * scale);
        }
    }
}
