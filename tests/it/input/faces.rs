//! `face_at` and `inside`, against the areas and the centres of the faces that they should select.

use std::f64::consts::{PI, TAU};

use cutwave::Scenario;
use serde_json::{Value, json};

use crate::common::{Sandbox, assert_close, items, repository};
use crate::solving::{difference, held, number, solve, try_solve, unit_box, with};

/// A body on a fitted grid of linear cells.
fn part(dim: usize, size: f64, keys: Value) -> Value {
    let grid = json!({"grid": {"size": size, "element": if dim == 2 { "quad4" } else { "hex8" }}});
    let base = unit_box(
        if dim == 2 { "quad4" } else { "hex8" },
        1,
        json!({"mesh": grid}),
    );
    with(
        with(base, json!({"analysis": {"explicit": {"end_time": 1}}})),
        keys,
    )
}

/// Asserts the area of each region, as a load's and as a support's.
#[track_caller]
fn assert_areas(scenario: &Value, regions: &[(Value, f64)], tolerance: f64) {
    let each = |keys: Value| -> Vec<Value> {
        regions
            .iter()
            .map(|(region, _)| with(region.clone(), keys.clone()))
            .collect()
    };
    let keys = json!({"loads": each(json!({"pressure": 1})), "supports": each(json!({"ux": 0}))});
    let scenario = Scenario::from_json(&with(scenario.clone(), keys).to_string()).unwrap();
    let results = cutwave::check(&scenario).unwrap();
    for section in ["loads", "supports"] {
        for (found, (_, area)) in items(&results.summary()[section]).iter().zip(regions) {
            assert_close(found["area"].clone(), *area, tolerance);
        }
    }
}

fn face(at: impl serde::Serialize) -> Value {
    json!({"face_at": at})
}

#[test]
fn a_face_runs_over_tangent_joints_and_ends_at_sharp_edges() {
    let bore = json!({"circle": {"center": [3, 0], "radius": 0.5}});
    let lug = json!({
        "body": {"union": [{"box": {"min": [0, -1], "max": [3, 1]}}, {"circle": {"center": [3, 0], "radius": 1}}]},
        "voids": [{"shape": bore}],
    });
    let regions = [
        (face([5, 0]), 6.0 + PI),
        (face([[-1, 0], [3, 0]]), 2.0 + PI),
        (json!({"face_at": [5, 0], "where": "x < 2"}), 4.0),
        (json!({"inside": bore}), PI),
        (json!({"on": "x_min"}), 2.0),
        (
            json!({"on": "outer", "inside": {"box": {"min": [-1, -2], "max": [0, 2]}}}),
            2.0,
        ),
    ];
    for size in [1.0, 0.33, 0.05] {
        assert_areas(&part(2, size, lug.clone()), &regions, 1e-3);
    }
    let conforming =
        json!({"mesh": {"conforming": {"min": [-1, -2], "max": [5, 2], "size": 0.2}, "order": 2}});
    assert_areas(&with(part(2, 1.0, lug), conforming), &regions[..4], 1e-3);

    let barrel = json!({"body": {"level_set": "max(abs(x) - 2, x^2/9 + y^2 - 1)"}});
    assert_areas(
        &part(2, 0.3, barrel),
        &[(face([3, 0]), 2.0 * 5_f64.sqrt() / 3.0)],
        1e-2,
    );
}

#[test]
fn the_faces_of_a_solid_are_found_on_grid_planes_and_off_them() {
    let hole = json!({"cylinder": {"from": [0.5, 0.5, -1], "to": [0.5, 0.5, 2], "radius": 0.25}});
    let regions = [
        (face([0.7, 0.5, 0.5]), PI / 2.0),
        (face([0.1, 0.1, 1.2]), 1.0 - PI / 16.0),
        (json!({"inside": hole}), PI / 2.0),
    ];
    let block =
        json!({"body": {"box": {"min": [0, 0, 0], "max": [1, 1, 1]}}, "voids": [{"shape": hole}]});
    for (from, to) in [(0.0, 1.0), (-0.25, 1.25), (-0.13, 1.2)] {
        let grid = json!({"grid": {"min": vec![from; 3], "max": vec![to; 3], "size": 0.25, "element": "hex8"}});
        assert_areas(
            &with(part(3, 1.0, block.clone()), json!({"mesh": grid})),
            &regions,
            1e-3,
        );
    }
}

#[test]
fn a_faceted_cylinder_of_an_stl_is_one_face() {
    const SIDES: usize = 24;
    let corner = |side: usize, z: f64| {
        let (sin, cos) = (TAU * (side % SIDES) as f64 / SIDES as f64).sin_cos();
        [cos, sin, z]
    };
    let mut text = String::from("solid rod\n");
    for side in 0..SIDES {
        let [a, b, c, d] = [
            corner(side, 0.0),
            corner(side + 1, 0.0),
            corner(side + 1, 2.0),
            corner(side, 2.0),
        ];
        for triangle in [
            [a, b, c],
            [a, c, d],
            [[0.0; 3], b, a],
            [[0.0, 0.0, 2.0], d, c],
        ] {
            let vertices = triangle
                .map(|[x, y, z]| format!("vertex {x} {y} {z}\n"))
                .concat();
            text += &format!("facet normal 0 0 0\nouter loop\n{vertices}endloop\nendfacet\n");
        }
    }
    let sandbox = Sandbox::new();
    sandbox.write("rod.stl", text + "endsolid rod\n");
    let sides = SIDES as f64;
    let end = sides / 2.0 * (TAU / sides).sin();
    let regions = [
        (face([1.0, 0.0, 1.0]), 4.0 * sides * (PI / sides).sin()),
        (face([0, 0, 2]), end),
        (json!({"on": "z_min"}), end),
    ];
    assert_areas(
        &part(
            3,
            0.5,
            json!({"body": {"stl": {"path": sandbox.path("rod.stl")}}}),
        ),
        &regions,
        2e-3,
    );
}

#[test]
fn the_steps_of_an_image_are_no_edges() {
    const PIXELS: usize = 48;
    let header =
        format!("{{'descr': '|u1', 'fortran_order': False, 'shape': ({PIXELS}, {PIXELS}), }}");
    let mut file = [
        &b"\x93NUMPY\x01\x00\x76\x00"[..],
        format!("{header:117}\n").as_bytes(),
    ]
    .concat();
    for pixel in 0..PIXELS * PIXELS {
        let [x, y] = [pixel % PIXELS, pixel / PIXELS].map(|index| index as f64 - 23.5);
        file.push(u8::from(x.abs().max(y.abs()) < 20.0 && x.hypot(y) > 10.0));
    }
    let sandbox = Sandbox::new();
    sandbox.write("plate.npy", file);
    let plate = json!({"body": {"voxels": {"path": sandbox.path("plate.npy"), "spacing": 1}}});
    // The steps make the hole's outline longer than its circle.
    assert_areas(
        &part(2, 1.0, plate),
        &[(face([33, 24]), TAU * 10.0), (face([0, 24]), 40.0)],
        0.06,
    );
}

#[test]
fn a_face_of_a_mesh_file_is_the_same_as_that_of_its_box() {
    let mesh = json!({"file": {"path": repository("tests/data/meshes/quad4.med")}});
    let pulled = |support: Value| {
        let keys = json!({"mesh": mesh, "supports": [support], "loads": [{"on": "x_max", "pressure": -1}]});
        solve(&unit_box("quad4", 1, keys))
    };
    let by_name = pulled(held("x_min", &[0, 0]));
    let middle = by_name.summary()["supports"][0]["center"].clone();
    let by_point = pulled(json!({"face_at": middle, "ux": 0, "uy": 0}));
    assert_eq!(by_point.history("strain"), by_name.history("strain"));
}

#[test]
fn faces_hold_load_and_absorb_as_conditions_do() {
    let diamond = json!({"polygon": {"points": [[0, -1], [1, 0], [0, 1], [-1, 0]]}});
    let history = |[support, load, first, second]: [Value; 4]| {
        let keys = json!({
            "body": diamond,
            "supports": [with(support, json!({"ux": 0, "uy": 0}))],
            "loads": [with(load, json!({"force": [1, 0]}))],
            "absorbing": [first, second],
            "analysis": {"explicit": {"end_time": 4}},
            "probes": [{"name": "p", "at": [0.2, 0.1]}],
        });
        solve(&part(2, 0.095, keys)).history("p.ux").unwrap()
    };
    let sides = [[-1, -1], [1, 1], [1, 1], [1, -1]];
    let by_condition = history(
        sides.map(|[a, b]| json!({"on": "outer", "where": format!("{a}*x + {b}*y > 1 - 1e-9")})),
    );
    let beyond =
        |[a, b]: [i32; 2]| json!({"inside": {"half_space": {"point": [a, 0], "normal": [-a, -b]}}});
    assert!(difference(&by_condition, &history(sides.map(face))) < 1e-4);
    assert!(difference(&by_condition, &history(sides.map(beyond))) < 1e-3);
}

#[test]
fn a_material_and_gravity_fill_a_shape() {
    let right = json!({"box": {"min": [0.5, 0], "max": [1, 1]}});
    let keys = json!({
        "materials": [{"young": 1, "poisson": 0, "density": 1}, {"young": 4, "poisson": 0, "density": 3, "inside": right}],
        "supports": [{"name": "wall", "on": "x_min", "ux": 0, "uy": 0}],
        "loads": [{"gravity": [1, 0], "inside": right}],
    });
    let results = solve(&unit_box("quad4", 8, keys));
    assert_close(number(&results, "/mass"), 2.0, 1e-12);
    assert_close(number(&results, "/reactions/wall/0"), -1.5, 1e-9);
    assert_close(number(&results, "/loads/0/volume"), 0.5, 1e-12);
}

#[test]
fn check_prints_what_was_selected() {
    let printed = Sandbox::new()
        .cutwave(&["check", "holed_plate", "--set", "h=0.005"])
        .stdout;
    assert!(
        printed.contains("area = 1e-4, centre = (0, 0.025)"),
        "{printed}"
    );
    assert!(
        printed.contains("area = 1e-4, centre = (0.05, 0.025)"),
        "{printed}"
    );
}

#[test]
fn a_selection_that_makes_no_sense_is_refused() {
    let far = json!({"circle": {"center": [5, 5], "radius": 1}});
    for (load, key, words) in [
        (
            json!({"face_at": [1000, 500], "pressure": 1}),
            "loads.0.face_at",
            "far outside",
        ),
        (
            json!({"face_at": [1, 1], "pressure": 1}),
            "loads.0.face_at",
            "two faces",
        ),
        (
            json!({"face_at": [1, 0.5, 0], "pressure": 1}),
            "loads.0.face_at",
            "2 values",
        ),
        (
            json!({"face_at": [1, 0.5], "on": "x_max", "pressure": 1}),
            "loads.0.face_at",
            "exclude",
        ),
        (
            json!({"face_at": [1, 0.5], "gravity": [0, 1]}),
            "loads.0.face_at",
            "needs a volume",
        ),
        (
            json!({"inside": far, "pressure": 1}),
            "loads.0.inside",
            "selects nothing",
        ),
    ] {
        let error = try_solve(&unit_box("quad4", 4, json!({"loads": [load]}))).unwrap_err();
        assert_eq!(error.key(), Some(key), "{error}");
        assert!(error.to_string().contains(words), "{error}");
    }
    let material = json!({"materials": [{"young": 1, "poisson": 0, "face_at": [1, 0.5]}]});
    assert!(
        try_solve(&unit_box("quad4", 4, material))
            .unwrap_err()
            .to_string()
            .contains("needs a volume")
    );
}

#[test]
fn a_point_support_between_nodes_gets_a_warning() {
    for (x, is_moved) in [(0.75, false), (0.7, true)] {
        let supports = json!([{"on": "x_min", "ux": 0}, {"at": [x, 0], "uy": 0}]);
        let results = solve(&unit_box("quad4", 4, json!({"supports": supports})));
        let warnings = results.summary()["warnings"].to_string();
        assert_eq!(
            warnings.contains("supports.1 holds the node at (0.75, 0)"),
            is_moved,
            "{warnings}"
        );
    }
}
