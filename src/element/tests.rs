use nalgebra::{DVector, Matrix3};
use proptest::prelude::*;

use super::*;
use crate::Point;
use crate::material::{Elasticity, ModelKind};

/// A point of the reference cell from one of the unit cube.
fn inside(kind: ElementKind, unit: [f64; 3]) -> Point {
    let xi = Point::from_fn(|axis, _| if axis < kind.dim() { unit[axis] } else { 0.0 });
    if kind.is_simplex() {
        xi / xi.sum().max(1.0)
    } else if kind.is_wedge() {
        (xi.xy() / xi.xy().sum().max(1.0)).push(xi.z)
    } else if kind.is_pyramid() {
        // Finite differences cannot follow the gradient close to the apex.
        let zeta = 0.8 * xi.z;
        (xi.xy() * (1.0 - zeta)).push(zeta)
    } else {
        xi
    }
}

/// The reference cell with each node moved a little.
fn distorted(kind: ElementKind, seed: f64) -> Element {
    let shift = |node: usize, axis: usize| 0.04 * (seed + (7 * node + 3 * axis) as f64).sin();
    Element::new(kind, |node| {
        kind.node(node)
            + Point::from_fn(|axis, _| {
                if axis < kind.dim() {
                    1.0 + shift(node, axis)
                } else {
                    0.0
                }
            })
    })
}

fn model(kind: ElementKind) -> ModelKind {
    [
        ModelKind::Bar { area: 1.0 },
        ModelKind::PlaneStrain { thickness: 1.0 },
        ModelKind::Solid,
    ][kind.dim() - 1]
}

proptest! {
    #![proptest_config(crate::util::testing::seeded(16))]

    #[test]
    fn shape_functions_sum_to_one_and_have_their_gradients(unit in prop::array::uniform3(0.0..=1.0)) {
        for kind in ElementKind::ALL {
            let xi = inside(kind, unit);
            let shapes = kind.shapes(&xi);
            prop_assert!((shapes.values.iter().sum::<f64>() - 1.0).abs() < 1e-14, "{kind:?}");
            for (node, axis) in (0..kind.node_count()).flat_map(|node| (0..kind.dim()).map(move |axis| (node, axis))) {
                let value = |step: f64| kind.shapes(&(xi + Point::ith(axis, step))).values[node];
                let slope = (value(1e-5) - value(-1e-5)) / 2e-5;
                prop_assert!((slope - shapes.gradients[node][axis]).abs() < 1e-8, "{kind:?}, node {node}");
            }
        }
    }

    #[test]
    fn the_map_of_a_distorted_cell_is_inverted(unit in prop::array::uniform3(0.0..=1.0), seed in 0.0..9.0) {
        for kind in ElementKind::ALL {
            let (element, xi) = (distorted(kind, seed), inside(kind, unit));
            prop_assert!((element.invert(&element.map(&xi), kind.center()).unwrap() - xi).amax() < 1e-11, "{kind:?}");
        }
    }

    #[test]
    fn only_rigid_motions_are_free_of_energy(seed in 0.0..9.0, poisson in -0.5..0.49) {
        for kind in ElementKind::ALL {
            let stiffness = distorted(kind, seed).stiffness(model(kind), &Elasticity::new(model(kind), 1.0, poisson));
            let eigenvalues = stiffness.symmetric_eigenvalues();
            prop_assert!(eigenvalues.min() > -1e-12);
            prop_assert_eq!(eigenvalues.iter().filter(|value| **value < 1e-10).count(), [1, 3, 6][kind.dim() - 1]);
        }
    }
}

#[test]
fn each_function_is_one_at_its_own_node_only() {
    for kind in ElementKind::ALL {
        for node in 0..kind.node_count() {
            let values = kind.shapes(&kind.node(node)).values;
            assert!(
                (0..kind.node_count()).all(|other| values[other] == f64::from(other == node)),
                "{kind:?}"
            );
        }
    }
}

#[test]
fn rules_are_exact_to_their_degree() {
    let factorial = |n: i32| (1..=n).map(f64::from).product::<f64>();
    for (dim, points) in (1..=3).flat_map(|dim| (1..=6).map(move |points| (dim, points))) {
        let degree = 2 * points as i32 - 1;
        let last = dim - 1;
        let sum = |simplex| {
            gauss(dim, simplex, points)
                .iter()
                .map(|(xi, w)| w * xi[last].powi(degree))
                .sum::<f64>()
        };
        assert!((sum(false) - 1.0 / f64::from(degree + 1)).abs() < 1e-14);
        assert!((sum(true) - factorial(degree) / factorial(degree + dim as i32)).abs() < 1e-14);
    }
}

/// u = ε x has the energy ½ (λ (tr ε)² + 2 μ ε : ε) in each unit of volume.
#[test]
fn a_uniform_strain_has_its_energy() {
    let plane = Matrix3::new(1.0, 0.5, 0.0, 0.5, -2.0, 0.0, 0.0, 0.0, 0.0);
    let cases = [
        (ModelKind::PlaneStrain { thickness: 2.0 }, plane, 2.0),
        (ModelKind::Solid, plane + Matrix3::from_element(0.3), 1.0),
        (
            ModelKind::Axisymmetric,
            Matrix3::from_diagonal(&Point::new(1.0, -3.0, 1.0)),
            f64::NAN,
        ),
    ];
    for (model, strain, section) in cases {
        for kind in ElementKind::ALL
            .into_iter()
            .filter(|kind| kind.dim() == model.dim())
        {
            let element = Element::new(kind, |node| kind.node(node) + Point::x());
            let section = if section.is_nan() {
                std::f64::consts::TAU * element.center().x
            } else {
                section
            };
            let nodal = element
                .points()
                .iter()
                .flat_map(|x| (strain * x).as_slice()[..model.dim()].to_vec());
            let u = DVector::from_vec(nodal.collect());
            // With E = 2.5 and ν = ¼, λ = μ = 1.
            let twice = u.dot(&(element.stiffness(model, &Elasticity::new(model, 2.5, 0.25)) * &u));
            let exact =
                (strain.trace().powi(2) + 2.0 * strain.dot(&strain)) * element.measure() * section;
            assert!((twice / exact - 1.0).abs() < 1e-13, "{model:?}, {kind:?}");
        }
    }
}

#[test]
fn quadratic_kinds_hold_every_quadratic_field() {
    let field = |x: &Point| (1.0 + x.dot(&Point::new(2.0, -3.0, 5.0))).powi(2) + x.x * x.y;
    for kind in ElementKind::ALL
        .into_iter()
        .filter(|kind| kind.order() == 2)
    {
        let xi = inside(kind, [0.3, 0.45, 0.2]);
        let values = kind.shapes(&xi).values;
        let sum: f64 = (0..kind.node_count())
            .map(|node| values[node] * field(&kind.node(node)))
            .sum();
        assert!((sum - field(&xi)).abs() < 2e-14, "{kind:?}");
    }
}

#[test]
fn each_reference_cell_has_its_measure_centroid_and_outward_faces() {
    for kind in ElementKind::ALL {
        let rule = kind.rule(2);
        let measure: f64 = rule.iter().map(|(_, weight)| weight).sum();
        let moment: Point = rule.iter().map(|(xi, weight)| xi * *weight).sum();
        assert!(
            (measure * kind.cells_per_cube() as f64 - 1.0).abs() < 4e-15,
            "{kind:?}"
        );
        assert!(
            (moment / measure - kind.center()).amax() < 1e-15,
            "{kind:?}"
        );
        for face in kind.faces().iter().filter(|_| kind.dim() == 3) {
            let [a, b, c] = [0, 1, 2].map(|i| kind.node(face[i]));
            let normal = (b - a).cross(&(c - a));
            assert!(normal.dot(&(a - kind.center())) > 0.0, "{kind:?}");
            let on_plane =
                (0..kind.node_count()).filter(|&node| normal.dot(&(kind.node(node) - a)) == 0.0);
            assert!(
                on_plane.clone().count() == face.len()
                    && on_plane.clone().all(|node| face.contains(&node)),
                "{kind:?}"
            );
        }
    }
}

#[test]
fn the_values_alone_are_those_of_the_shapes() {
    let mut values = Vec::new();
    for kind in ElementKind::ALL {
        let xi = inside(kind, [0.2, 0.3, 0.4]);
        kind.fill_values(&xi, &mut values);
        assert_eq!(values, kind.shapes(&xi).values[..kind.node_count()]);
    }
}
