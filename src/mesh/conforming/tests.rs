use std::f64::consts::PI;

use proptest::prelude::*;

use super::smoothing::quality;
use super::*;
use crate::Point;
use crate::geometry::{CrackShape, Shape};
use crate::mesh::Zone;
use crate::mesh::order::is_tangled;
use crate::mesh::samples::{area, measure, surface};
use crate::util::testing::seeded;

fn xy(x: f64, y: f64) -> Point {
    Point::new(x, y, 0.0)
}

fn rectangle(min: [f64; 2], max: [f64; 2]) -> Shape {
    Shape::Box {
        min: Point::new(min[0], min[1], f64::NEG_INFINITY),
        max: Point::new(max[0], max[1], f64::INFINITY),
    }
}

fn square<'a>(size: f64, void: Option<&'a Shape>) -> Domain<'a> {
    let borders = void
        .map(|shape| Border {
            name: "hole",
            shape,
            is_void: true,
        })
        .into_iter()
        .collect();
    Domain {
        min: xy(0.0, 0.0),
        max: xy(1.0, 1.0),
        size,
        borders,
        cracks: Vec::new(),
        zones: &[],
    }
}

fn cracked<'a>(mut domain: Domain<'a>, shape: &'a CrackShape, symmetric: bool) -> Domain<'a> {
    domain.cracks.push(MeshedCrack {
        name: "c",
        shape,
        symmetric,
    });
    domain
}

/// The worst and the mean.
fn qualities(mesh: &Unstructured) -> (f64, f64) {
    let all = (0..mesh.cell_count())
        .map(|cell| quality([0, 1, 2].map(|i| mesh.element(cell).points()[i])));
    (
        all.clone().fold(1.0, f64::min),
        all.sum::<f64>() / mesh.cell_count() as f64,
    )
}

fn tips(mesh: &Unstructured) -> Vec<Point> {
    mesh.groups["c.front"]
        .nodes
        .iter()
        .map(|&node| mesh.points[node])
        .collect()
}

proptest! {
    #![proptest_config(seeded(40))]
    #[test]
    fn triangles_round_a_hole_are_good(x in 0.35..0.65, y in 0.35..0.65, radius in 0.01..0.33, size in 0.02..0.2) {
        let hole = Shape::Ball { center: xy(x, y), radius };
        let mesh = square(size, Some(&hole)).mesh(2).unwrap();
        // Twelve parabolic arcs miss a circle's area by 1.6e-4 of it.
        prop_assert!(((1.0 - measure(&mesh)) / (PI * radius * radius) - 1.0).abs() < 2e-4);
        prop_assert!(mesh.group_nodes(&mesh.groups["hole"]).iter().all(|&node| hole.value(&mesh.points[node]).abs() < 5e-14));
        let (worst, mean) = qualities(&mesh);
        prop_assert!(worst > 0.5 && mean > 0.9, "{worst} {mean}");
    }

    /// Round coordinates make surfaces share edges and corners, and touch each other and the box.
    #[test]
    fn overlapping_voids_leave_the_right_area(parts in prop::collection::vec((prop::array::uniform4(0..10_u8), any::<bool>()), 1..6)) {
        let part = |&(tenths, round): &([u8; 4], bool)| {
            let [x, y, a, b] = tenths.map(|tenths| f64::from(tenths) / 10.0);
            let ball = Shape::Ball { center: xy(x, y), radius: 0.05 + a / 2.0 };
            if round { ball } else { rectangle([x, y], [x + 0.1 + a / 2.0, y + 0.1 + b / 2.0]) }
        };
        let void = Shape::Union(parts.iter().map(part).collect());
        let mesh = square(0.06, Some(&void)).mesh(2).unwrap();
        let samples = (0..160_000).map(|i| xy(f64::from(i % 400) + 0.5, f64::from(i / 400) + 0.5) / 400.0);
        let counted = samples.filter(|x| void.value(x) > 0.0).count() as f64 / 160_000.0;
        prop_assert!((measure(&mesh) - counted).abs() < 1e-3);
        prop_assert!((0..mesh.cell_count()).all(|cell| !is_tangled(&mesh.element(cell))));
    }

    #[test]
    fn a_crack_opens_along_its_whole_length(ends in prop::array::uniform4(0.1..0.9), size in 0.04..0.2) {
        let points = vec![xy(ends[0], ends[1]), xy(ends[2], ends[3])];
        let length = (points[1] - points[0]).norm();
        let shape = CrackShape::Polyline { points: points.clone() };
        let mesh = cracked(square(size, None), &shape, false).mesh(1).unwrap();
        prop_assert!((surface(&mesh) - 4.0 - 2.0 * length).abs() < 5e-14 && (measure(&mesh) - 1.0).abs() < 5e-14);
        prop_assert_eq!(tips(&mesh), points);
        prop_assert!(mesh.groups["c.upper"].facets.iter().all(|facet| shape.levels(&mesh.element(facet.cell).center()).0 > 0.0));
        prop_assert!((area(&mesh, "c.lower") - length).abs() < 5e-14 && qualities(&mesh).0 > 0.5, "{:?}", qualities(&mesh));
    }
}

#[test]
fn a_plain_box_is_nearly_equilateral_at_the_size_asked_for() {
    let mesh = square(0.02, None).mesh(1).unwrap();
    let (worst, mean) = qualities(&mesh);
    assert!(worst > 0.75 && mean > 0.99, "{worst} {mean}");
    assert!((mesh.cell_count() as f64 * 3f64.sqrt() / 4.0 * 0.02 * 0.02 - 1.0).abs() < 0.03);
}

#[test]
fn sharp_corners_and_shared_edges_are_kept() {
    let small = Box::new(rectangle([0.1, 0.1], [0.2, 0.2]));
    for (void, removed, wall) in [
        (rectangle([0.0, 0.0], [0.3, 0.4]), 0.12, 0.7),
        (
            Shape::Union(vec![
                rectangle([0.2, 0.2], [0.5, 0.4]),
                rectangle([0.4, 0.2], [0.6, 0.7]),
            ]),
            0.14,
            1.8,
        ),
        (
            Shape::Polygon {
                points: vec![xy(0.2, 0.2), xy(0.6, 0.2), xy(0.2, 0.5)],
            },
            0.06,
            1.2,
        ),
        (
            Shape::HalfSpace {
                point: xy(0.4, 0.0),
                normal: xy(0.6, 0.8),
            },
            0.06,
            0.5,
        ),
        (
            Shape::Array {
                shape: small,
                step: xy(0.3, 0.4),
                count: [3, 2, 1],
            },
            0.06,
            2.4,
        ),
    ] {
        let mesh = square(0.07, Some(&void)).mesh(1).unwrap();
        assert!(
            (measure(&mesh) + removed - 1.0).abs() < 5e-14
                && (area(&mesh, "hole") - wall).abs() < 5e-14,
            "{void:?}"
        );
        assert!(qualities(&mesh).0 > 0.5, "{void:?}");
    }
}

#[test]
fn a_tip_has_a_regular_fan_of_the_size_asked_for() {
    let shape = CrackShape::Polyline {
        points: vec![xy(-0.1, 0.5), xy(0.1, 0.5)],
    };
    let zones = [Zone::new(
        Box::new(|x| shape.front_distance(x)),
        0,
        0.005,
        None,
        2,
        2,
    )];
    for (bottom, symmetric, fan) in [(0.0, false, 8), (0.5, true, 4)] {
        let domain = Domain {
            min: xy(0.0, bottom),
            zones: &zones,
            ..square(0.1, None)
        };
        let mesh = cracked(domain, &shape, symmetric).mesh(1).unwrap();
        assert_eq!(
            (tips(&mesh), mesh.groups.contains_key("c.lower")),
            (vec![xy(0.1, 0.5)], !symmetric)
        );
        let cells = (0..mesh.cell_count())
            .map(|cell| mesh.element(cell))
            .filter(|cell| cell.points().contains(&xy(0.1, 0.5)));
        let rays: Vec<f64> = cells
            .flat_map(|cell| cell.points().to_vec())
            .map(|x| (x - xy(0.1, 0.5)).norm())
            .collect();
        assert_eq!(
            rays.iter()
                .filter(|&ray| (ray / 0.005 - 1.0).abs() < 0.05)
                .count(),
            2 * fan,
            "{rays:?}"
        );
        assert!(qualities(&mesh).0 > 0.6 && (area(&mesh, "c.upper") - 0.1).abs() < 5e-14);
    }
}

#[test]
fn a_curved_crack_opens_into_a_hole() {
    let hole = Shape::Ball {
        center: xy(0.8, 0.5),
        radius: 0.1,
    };
    let shape = CrackShape::Arc {
        center: xy(0.5, 0.5),
        radius: 0.3,
        start: 0.0,
        sweep: PI,
    };
    let mesh = cracked(square(0.05, Some(&hole)), &shape, false)
        .mesh(2)
        .unwrap();
    let [upper, lower] = ["c.upper", "c.lower"].map(|lip| mesh.group_nodes(&mesh.groups[lip]));
    assert_eq!(
        upper
            .iter()
            .copied()
            .filter(|node| lower.contains(node))
            .collect::<Vec<_>>(),
        mesh.groups["c.front"].nodes
    );
    assert!(
        upper
            .iter()
            .chain(&lower)
            .all(|&node| ((mesh.points[node] - xy(0.5, 0.5)).norm() - 0.3).abs() < 5e-14)
    );
    assert!(tips(&mesh).len() == 1 && (tips(&mesh)[0] - xy(0.2, 0.5)).norm() < 5e-14);
}

#[test]
fn a_hole_may_touch_the_box() {
    let hole = Shape::Ball {
        center: xy(0.5, 0.25),
        radius: 0.25,
    };
    assert!((measure(&square(0.05, Some(&hole)).mesh(2).unwrap()) + PI / 16.0 - 1.0).abs() < 1e-4);
}

#[test]
fn impossible_requests_are_refused() {
    let refusal = |domain: Domain| domain.mesh(1).unwrap_err().to_string();
    let line = |y| CrackShape::Polyline {
        points: vec![xy(0.0, y), xy(0.3, y)],
    };
    assert!(refusal(square(1e-7, None)).contains("memory"));
    assert!(
        refusal(square(0.1, Some(&rectangle([-1.0, -1.0], [2.0, 2.0])))).contains("no material")
    );
    assert!(refusal(cracked(square(0.1, None), &line(2.0), false)).contains("misses the body"));
    assert!(refusal(cracked(square(0.1, None), &line(0.0), false)).contains("set `symmetric`"));
    assert!(refusal(cracked(square(0.1, None), &line(0.5), true)).contains("both sides"));
}
