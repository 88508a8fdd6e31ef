use std::f64::consts::PI;

use proptest::prelude::*;

use super::*;
use crate::Point;
use crate::element::ElementKind;
use crate::geometry::{CrackShape, Shape};
use crate::material::ModelKind;
use crate::mesh::{Grid, Mesh, Topology};
use crate::parallel::ranks::Ranks;

fn model(kind: ElementKind) -> ModelKind {
    [
        ModelKind::Bar { area: 1.0 },
        ModelKind::PlaneStrain { thickness: 1.0 },
        ModelKind::Solid,
    ][kind.dim() - 1]
}

fn flat(kind: ElementKind, x: [f64; 3], rest: f64) -> Point {
    Point::from_fn(|axis, _| if axis < kind.dim() { x[axis] } else { rest })
}

fn cut(kind: ElementKind, cells: usize, geometry: Geometry) -> (Topology, Cut) {
    let cells = flat(kind, [cells as f64; 3], 1.0)
        .map(|n| n as usize)
        .into();
    let grid = Grid {
        kind,
        min: Point::zeros(),
        max: flat(kind, [1.0; 3], 0.0),
        cells,
    };
    let mesh = Topology::new(if Grid::holds(kind) {
        Mesh::Grid(grid)
    } else {
        Mesh::Unstructured(grid.to_unstructured())
    });
    let mut cut = Cut::none(&mesh, model(kind));
    cut.apply(&mesh, geometry, Ranks::ALONE).unwrap();
    (mesh, cut)
}

/// The volume that a void removes from the unit cube, and the area of its surface.
fn measures(kind: ElementKind, cells: usize, void: &Shape) -> (f64, f64) {
    let (mesh, cut) = cut(
        kind,
        cells,
        Geometry::new(None, std::slice::from_ref(void), &[]),
    );
    let whole = cut
        .fills
        .count(0..mesh.cell_count(), |fill| fill == Fill::Whole) as f64
        / mesh.cell_count() as f64;
    let mut volume = 1.0 - whole;
    let mut rule = Vec::new();
    for &cell in &cut.band {
        for piece in cut.pieces(&mesh, cell) {
            volume -= piece.volume;
            let boundary = piece
                .patches
                .iter()
                .filter(|patch| patch.boundary.is_some());
            for patch in boundary {
                CellMap::new(mesh.element(cell)).rule(&patch.simplex, 3, &mut rule);
            }
        }
    }
    (volume, rule.iter().map(|point| point.weight).sum())
}

/// A coordinate that is often exactly on a line of a grid of four.
fn coordinate(from: f64, to: f64) -> impl Strategy<Value = f64> {
    prop_oneof![from..to, (from..to).prop_map(|x| (4.0 * x).round() / 4.0)]
}

proptest! {
    #![proptest_config(crate::util::testing::seeded(24))]

    #[test]
    fn a_box_has_its_exact_volume_and_area(min in [coordinate(0.2, 0.37), coordinate(0.2, 0.37), coordinate(0.2, 0.37)], max in [coordinate(0.38, 0.8), coordinate(0.38, 0.8), coordinate(0.38, 0.8)]) {
        for kind in ElementKind::ALL {
            let void = Shape::Box { min: flat(kind, min, f64::NEG_INFINITY), max: flat(kind, max, f64::INFINITY) };
            let sides = flat(kind, max, 1.0) - flat(kind, min, 0.0);
            let area: f64 = (0..kind.dim()).map(|axis| 2.0 * sides.product() / sides[axis]).sum();
            let found = measures(kind, 4, &void);
            prop_assert!((found.0 - sides.product()).abs() < 1e-13 && (found.1 - area).abs() < 1e-12, "{kind:?}: {found:?}");
        }
    }

    #[test]
    fn a_ball_of_any_size_removes_its_volume(center in [coordinate(0.4, 0.6), coordinate(0.4, 0.6), coordinate(0.4, 0.6)], radius in prop_oneof![Just(0.25f64), 0.002..0.39f64]) {
        for kind in [ElementKind::Bar2, ElementKind::Tri3, ElementKind::Quad4, ElementKind::Tet4, ElementKind::Hex8] {
            let exact = [2.0, PI, 4.0 * PI / 3.0][kind.dim() - 1] * radius.powi(kind.dim() as i32);
            let (volume, area) = measures(kind, 4, &Shape::Ball { center: flat(kind, center, 0.0), radius });
            let errors = (volume / exact - 1.0, area * radius / (kind.dim() as f64 * exact) - 1.0);
            let tolerance = if radius < 0.2 { 2e-3 } else { 3e-4 };
            prop_assert!(errors.0.abs() < tolerance && errors.1.abs() < 5.0 * tolerance, "{kind:?}: {errors:?}");
        }
    }
}

#[test]
fn curved_shapes_have_their_volumes() {
    let center = Point::new(0.5, 0.48, 0.51);
    let axis = Point::new(1.0, 2.0, 2.0) / 3.0;
    let pore = Box::new(Shape::Ball {
        center: Point::repeat(0.2),
        radius: 0.1,
    });
    for (shape, exact) in [
        (
            Shape::Torus {
                center,
                axis,
                major: 0.3,
                minor: 0.1,
            },
            2.0 * PI * PI * 0.3 * 0.01,
        ),
        (
            Shape::Cylinder {
                from: center - axis * 0.3,
                to: center + axis * 0.3,
                radius: 0.2,
            },
            PI * 0.04 * 0.6,
        ),
        (
            Shape::Ellipsoid {
                center,
                radii: Point::new(0.4, 0.3, 0.1),
                angle: 0.3,
            },
            4.0 * PI / 3.0 * 0.012,
        ),
        (
            Shape::Array {
                shape: pore,
                step: Point::repeat(0.3),
                count: [3, 2, 1],
            },
            6.0 * 4.0 * PI / 3.0 * 1e-3,
        ),
    ] {
        let volume = measures(ElementKind::Hex8, 10, &shape).0;
        assert!(
            (volume / exact - 1.0).abs() < 5e-4,
            "{shape:?}: {volume} for {exact}"
        );
    }
}

#[test]
fn a_concave_polygon_has_its_exact_area() {
    let points = [[0.1, 0.1], [0.9, 0.1], [0.5, 0.33], [0.9, 0.9], [0.1, 0.9]]
        .map(|[x, y]| Point::new(x, y, 0.0))
        .into();
    assert!(
        (measures(ElementKind::Quad4, 5, &Shape::Polygon { points }).0 - (0.64 - 0.16)).abs()
            < 1e-13
    );
}

#[test]
fn a_thin_slot_leaves_two_pieces() {
    let slot = Shape::Ellipsoid {
        center: Point::new(0.5, 0.4, 0.0),
        radii: Point::new(3.0, 1e-4, f64::INFINITY),
        angle: 0.1,
    };
    let (_, cut) = cut(ElementKind::Quad4, 1, Geometry::new(None, &[slot], &[]));
    let fractions = cut.fractions(0);
    assert!(
        fractions.len() == 2 && (fractions[0] + fractions[1] - (1.0 - 2e-4)).abs() < 1e-5,
        "{fractions:?}"
    );
}

#[test]
fn the_singular_rule_integrates_one_over_r() {
    let tip = Point::new(0.3, 0.02, 0.0);
    let crack = CrackShape::Polyline {
        points: vec![Point::new(-1.0, 0.5, 0.0), tip],
    };
    let (mesh, cut) = cut(
        ElementKind::Quad4,
        1,
        Geometry::new(None, &[], &[Some(crack)]),
    );
    let cell_map = CellMap::new(mesh.element(0));
    let mut rule = Vec::new();
    for s in cut.pieces(&mesh, 0)[0].simplices.iter() {
        cell_map.singular_rule(s, 5, 8, &|x| (x - tip).norm(), &mut rule);
    }
    // Over a rectangle a × b from its corner, ∫ 1/r = a asinh(b/a) + b asinh(a/b).
    let corner = |a: f64, b: f64| a * (b / a).asinh() + b * (a / b).asinh();
    let exact = corner(0.3, 0.02) + corner(0.7, 0.02) + corner(0.3, 0.98) + corner(0.7, 0.98);
    let found: f64 = rule
        .iter()
        .map(|point| point.weight / (point.x - tip).norm())
        .sum();
    assert!((found / exact - 1.0).abs() < 1e-5, "{found} for {exact}");
}
