use proptest::prelude::*;

use super::*;
use crate::element::ElementKind::Hex8;
use crate::util::testing::{damage, real_files, seeded, with_file};

fn cube(least: f64, side: f64) -> Vec<[Point; 3]> {
    let halves = Hex8
        .faces()
        .iter()
        .flat_map(|face| [[face[0], face[1], face[2]], [face[0], face[2], face[3]]]);
    halves
        .map(|corners| corners.map(|corner| (Hex8.node(corner) * side).add_scalar(least)))
        .collect()
}

fn cube_distance(least: f64, side: f64, at: &Point) -> f64 {
    let past = at
        .add_scalar(-least - side / 2.0)
        .abs()
        .add_scalar(-side / 2.0);
    past.sup(&Point::zeros()).norm() + past.max().min(0.0)
}

fn as_text(triangles: &[[Point; 3]]) -> Vec<u8> {
    let vertex = |x: Point| format!("  VERTEX {:e} {} {}\r\n", x.x, x.y, x.z).replace('e', "D");
    let facets = triangles.iter().map(|t| {
        format!(
            "facet normal 0 0 0\r\nouter loop\r\n{}endloop\r\nendfacet\r\n",
            t.map(vertex).concat()
        )
    });
    format!(
        "\u{feff}solid pièce\r\n{}endsolid pièce\r\n",
        facets.collect::<String>()
    )
    .into()
}

fn as_binary(triangles: &[[Point; 3]]) -> Vec<u8> {
    let mut bytes = [
        format!("{:80}", "solid of facets").as_bytes(),
        &(triangles.len() as u32).to_le_bytes(),
    ]
    .concat();
    for triangle in triangles {
        bytes.extend(
            [0; 12]
                .into_iter()
                .chain(
                    triangle
                        .iter()
                        .flatten()
                        .flat_map(|&x| (x as f32).to_le_bytes()),
                )
                .chain([0; 2]),
        );
    }
    bytes
}

fn load(bytes: Vec<u8>) -> Result<(Polyhedron, String)> {
    let mut warnings = Vec::new();
    Ok((
        with_file("a.stl", bytes, |path| {
            Polyhedron::read(path, 1.0, &mut warnings)
        })?,
        warnings.concat(),
    ))
}

fn anywhere() -> impl Strategy<Value = Vec<Point>> {
    prop::collection::vec(prop::array::uniform3(-1.0..5.0).prop_map(Point::from), 200)
}

proptest! {
    #![proptest_config(seeded(10))]
    #[test]
    fn a_hollow_cube_has_its_distance_however_it_is_wound(turns in any::<[bool; 24]>(), points in anywhere()) {
        let mut triangles = [cube(0.0, 4.0), cube(1.0, 2.0)].concat();
        triangles.iter_mut().zip(turns).filter(|(_, turn)| *turn).for_each(|(triangle, _)| triangle.reverse());
        for (hollow, _) in [as_text(&triangles), as_binary(&triangles)].map(|bytes| load(bytes).unwrap()) {
            for at in &points {
                let (distance, gradient) = hollow.distance(at);
                prop_assert!((distance - cube_distance(0.0, 4.0, at).max(-cube_distance(1.0, 2.0, at))).abs() < 1e-14);
                prop_assert!(hollow.distance(&(at - gradient * distance)).0.abs() < 1e-14);
            }
        }
    }

    #[test]
    fn overlapping_solids_are_united(points in anywhere()) {
        let (both, warnings) = load([as_text(&cube(0.0, 3.0)), as_text(&cube(1.0, 3.0))].concat()).unwrap();
        prop_assert_eq!(warnings, "");
        for at in &points {
            prop_assert!((both.distance(at).0 - cube_distance(0.0, 3.0, at).min(cube_distance(1.0, 3.0, at))).abs() < 1e-14);
        }
    }

    #[test]
    fn rounding_needles_and_collapsed_triangles_are_repaired(points in anywhere()) {
        let mut triangles = cube(0.0, 4.0);
        let [a, b, c] = triangles.remove(0);
        let middle = (a + b) / 2.0;
        triangles.extend([[a, middle, c], [middle, b, c], [a, b, middle], [a, a, c]]);
        triangles[5][1].x += 3e-7;
        let (repaired, warnings) = load(as_text(&triangles)).unwrap();
        prop_assert!(warnings.contains("joined 1 ") && warnings.contains("dropped 1 "), "{warnings}");
        prop_assert!(points.iter().all(|at| (repaired.distance(at).0 - cube_distance(0.0, 4.0, at)).abs() < 1e-6));
    }
}

proptest! {
    #![proptest_config(seeded(1000))]
    #[test]
    fn damaged_files_are_read_or_refused(binary in any::<bool>(), damage in damage()) {
        match load(damage.apply(if binary { as_binary } else { as_text }(&cube(0.0, 1.0)))) {
            Ok((solid, _)) => prop_assert!(solid.distance(&Point::repeat(0.5)).0.is_finite()),
            Err(error) => prop_assert_eq!(error.exit_status(), 2),
        }
    }
}

/// A box, made with its axes in reverse order, so that its faces are not cut as those of a [`cube`] are.
fn block(min: [f64; 3], max: [f64; 3]) -> Vec<[Point; 3]> {
    let min = Point::from(min);
    let span = Point::from(max) - min;
    let unit = inside_out(cube(0.0, 1.0)).into_iter();
    unit.map(|corners| corners.map(|x| min + span.component_mul(&x.zyx())))
        .collect()
}

fn moved(triangles: Vec<[Point; 3]>, by: [f64; 3]) -> Vec<[Point; 3]> {
    triangles
        .into_iter()
        .map(|corners| corners.map(|x| x + Point::from(by)))
        .collect()
}

fn inside_out(mut triangles: Vec<[Point; 3]>) -> Vec<[Point; 3]> {
    for triangle in &mut triangles {
        triangle.reverse();
    }
    triangles
}

/// The volume inside, of a shape whose corners are whole numbers from 0 to 8, and the warnings.
fn volume(parts: &[Vec<[Point; 3]>]) -> (usize, String) {
    let (solid, warnings) = load(as_binary(&parts.concat())).unwrap();
    let centers = (0..512)
        .map(|i| Point::from([i % 8, i / 8 % 8, i / 64].map(|index| f64::from(index) + 0.5)));
    (
        centers.filter(|at| solid.distance(at).0 < 0.0).count(),
        warnings,
    )
}

#[test]
fn cavities_are_united_and_may_hold_islands() {
    let cavity = |least, side| inside_out(cube(least, side));
    let cases = [
        (
            "overlapping",
            vec![cube(0.0, 8.0), cavity(1.0, 4.0), cavity(3.0, 4.0)],
            512 - 128 + 8,
        ),
        (
            "nested",
            vec![cube(0.0, 8.0), cavity(1.0, 6.0), cavity(3.0, 2.0)],
            512 - 216,
        ),
        (
            "island",
            vec![cube(0.0, 8.0), cavity(1.0, 6.0), cube(3.0, 2.0)],
            512 - 216 + 8,
        ),
        (
            "side by side",
            vec![
                cube(0.0, 8.0),
                cavity(1.0, 2.0),
                inside_out(block([3.0, 1.0, 1.0], [5.0, 3.0, 3.0])),
            ],
            512 - 16,
        ),
        (
            "flush",
            vec![
                cube(0.0, 8.0),
                inside_out(block([0.0, 1.0, 1.0], [2.0, 3.0, 3.0])),
            ],
            512 - 8,
        ),
        (
            "in two solids",
            vec![
                block([0.0; 3], [5.0, 8.0, 8.0]),
                block([3.0, 0.0, 0.0], [8.0; 3]),
                cavity(1.0, 6.0),
            ],
            512 - 216,
        ),
    ];
    for (name, parts, expected) in cases {
        assert_eq!(volume(&parts), (expected, String::new()), "{name}");
    }
}

#[test]
fn solids_that_touch_are_one() {
    let beside = block([2.0, 0.0, 0.0], [4.0, 2.0, 2.0]);
    let mut other_diagonal = beside.clone();
    for corner in other_diagonal.iter_mut().flatten() {
        corner.y = 2.0 - corner.y;
    }
    let neighbours = [
        ("a face", beside, 16),
        ("a face, cut otherwise", inside_out(other_diagonal), 16),
        ("an equal face", moved(cube(0.0, 2.0), [2.0, 0.0, 0.0]), 16),
        ("half a face", block([2.0, 0.0, 0.0], [4.0, 2.0, 4.0]), 24),
        (
            "a part of a face",
            block([2.0, 0.0, 0.0], [3.0, 1.0, 1.0]),
            9,
        ),
    ];
    for (name, neighbour, expected) in neighbours {
        let parts = [cube(0.0, 2.0), neighbour];
        assert_eq!(volume(&parts), (expected, String::new()), "{name}");
        assert_eq!(volume(&parts.clone().map(inside_out)).0, expected, "{name}");
        let (solid, _) = load(as_binary(&parts.concat())).unwrap();
        assert!(
            solid.distance(&Point::new(2.0, 0.4, 0.7)).0 < -solid.precision(),
            "{name}"
        );
    }
    assert_eq!(
        volume(&[cube(0.0, 2.0), moved(cube(0.0, 2.0), [2.0, 2.0, 0.0])]),
        (16, String::new())
    );
}

/// A slanted prism on a regular polygon, whose sides run its whole length.
#[test]
fn a_long_thin_rod_has_the_distance_of_its_polygon() {
    let sides = 300;
    let turn = nalgebra::Rotation3::from_euler_angles(0.3, 0.5, 0.7);
    let angle = |side: f64| std::f64::consts::TAU * side / f64::from(sides);
    let at = |side: f64, radius: f64, x: f64| {
        turn * Point::new(x, radius * angle(side).cos(), radius * angle(side).sin())
    };
    let mut triangles = Vec::new();
    for side in 0..sides {
        let [from, to] = [side, (side + 1) % sides].map(f64::from);
        let [a, b, c, d] = [
            at(from, 1.0, 0.0),
            at(to, 1.0, 0.0),
            at(to, 1.0, 40.0),
            at(from, 1.0, 40.0),
        ];
        triangles.extend([
            [a, b, c],
            [a, c, d],
            [b, a, at(0.0, 0.0, 0.0)],
            [d, c, at(0.0, 0.0, 40.0)],
        ]);
    }
    let (rod, warnings) = load(as_text(&triangles)).unwrap();
    assert_eq!(warnings, "");
    for side in 0..sides {
        let radius = 0.5 + f64::from(side % 11) / 10.0;
        let (distance, _) = rod.distance(&at(
            f64::from(side) + 0.5,
            radius,
            1.0 + f64::from(side % 37),
        ));
        // A side's normal is rounded by ε × length² / area, and is used up to a length away.
        let error = distance - radius + angle(0.5).cos();
        assert!(error.abs() < 2e-11, "{error}");
    }
}

#[test]
fn planes_are_those_of_the_faces_in_the_box() {
    let (solid, _) = load(as_binary(&cube(0.0, 4.0))).unwrap();
    let count = |center: [f64; 3], most| {
        let center = Point::from(center);
        solid
            .planes_in(&Bounds::of([center]).grown(0.5), most)
            .map(|planes| planes.len())
    };
    let found = [
        count([2.0; 3], 3),
        count([2.0, 2.0, 0.0], 3),
        count([2.0, 4.0, 0.0], 3),
        count([0.0; 3], 3),
        count([0.0; 3], 2),
    ];
    assert_eq!(found, [Some(0), Some(1), Some(2), Some(3), None]);
}

#[test]
fn open_and_truncated_surfaces_are_refused() {
    let refusal = |bytes| load(bytes).unwrap_err().to_string();
    assert!(
        refusal(as_text(&cube(0.0, 4.0)[1..]))
            .contains("3 edges border gaps, such as the edge from (0, 0, 0) to (4, 4, 0)")
    );
    assert!(
        refusal(as_binary(&cube(0.0, 4.0))[..500].to_vec())
            .contains("counts 12 triangles, but the file holds 8")
    );
}

#[test]
#[ignore = "needs the folder that CUTWAVE_MESHES names"]
fn real_surfaces_enclose_their_listed_volumes() {
    for (path, row) in real_files()
        .into_iter()
        .filter(|(_, row)| row[4].starts_with("STL"))
    {
        let solid = Polyhedron::read(&path, 1.0, &mut Vec::new());
        let Ok(listed) = row[7].parse::<f64>() else {
            assert!(
                solid
                    .unwrap_err()
                    .to_string()
                    .contains("the surface is open: 64 edges")
            );
            continue;
        };
        let solid = solid.unwrap();
        let mut volume = 0.0;
        let mut count = 0;
        let all = solid.bounds.grown(1.0);
        let _ = solid.layers[0].solids.touching(
            &all,
            |Face {
                 corners: [a, b, c], ..
             }| {
                volume += a.dot(&b.cross(c)) / 6.0;
                count += 1;
                ControlFlow::Continue(())
            },
        );
        assert!(
            (volume / listed - 1.0).abs() < 1e-7 && row[6] == format!("tri3:{count}"),
            "{path:?}: {volume}"
        );
        // The sign of the distance gives the volume too, on a low-discrepancy sample of the box.
        let sample = |i| {
            Point::new(0.819_172_513, 0.671_043_607, 0.549_700_478)
                .map(|step| (step * f64::from(i)).fract())
        };
        let span = 2.0 * solid.bounds.half();
        let inside = (0..50_000).filter(|&i| {
            solid
                .distance(&(solid.bounds.min + sample(i).component_mul(&span)))
                .0
                < 0.0
        });
        assert!(
            (inside.count() as f64 / 50_000.0 * span.product() / listed - 1.0).abs() < 0.005,
            "{path:?}"
        );
    }
}
