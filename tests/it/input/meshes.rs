//! Users' own meshes, STL parts and voxel images, through the binary.

use std::f64::consts::PI;
use std::fs;
use std::path::Path;

use serde_json::json;

use crate::common::{Sandbox, assert_close, repository};

/// u_x at the probe of the last run.
fn history(sandbox: &Sandbox) -> [Vec<f64>; 2] {
    ["time", "tip.ux"].map(|name| sandbox.column("out/history.csv", name))
}

/// A bar, square or cube in uniform tension, with ν = 0 and held on `left`: u_x = x exactly, on any cells.
fn tension(path: &str, dim: usize) -> String {
    let model = [
        json!({"kind": "bar", "area": 1}),
        json!({"kind": "plane_stress"}),
        json!({"kind": "solid"}),
    ];
    let mut support = json!({"on": "left"});
    for component in ["ux", "uy", "uz"][..dim].iter() {
        support[component] = json!(0);
    }
    let scenario = json!({
        "model": model[dim - 1],
        "mesh": {"file": {"path": path}},
        "materials": [{"young": 5, "poisson": 0, "on": "body"}],
        "supports": [support],
        "loads": [{"on": "right", "pressure": -5}],
        "analysis": {"static": {}},
        "probes": [{"name": "inside", "at": &[0.7, 0.3, 0.6][..dim], "fields": ["displacement", "stress"]}],
        "output": {"frames": 0, "plots": false},
    });
    scenario.to_string()
}

fn dimension(file: &Path) -> usize {
    match &file.file_name().unwrap().to_str().unwrap()[..3] {
        "bar" => 1,
        "tri" | "qua" => 2,
        _ => 3,
    }
}

#[test]
fn every_kind_in_every_format_passes_the_patch_test() {
    let sandbox = Sandbox::new();
    for file in repository("tests/data/meshes")
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
    {
        let dim = dimension(&file);
        sandbox.write("patch.json", tension(file.to_str().unwrap(), dim));
        let probe = &sandbox.run("patch.json", &[])["probes"]["inside"];
        let [ux, sxx] = ["ux", "sxx"].map(|name| probe[name].as_f64().unwrap());
        assert!(
            (ux - 0.7).abs() < 1e-9 && (sxx - 5.0).abs() < 1e-8,
            "{file:?}: {probe}"
        );
    }
}

/// The body stretches at the steady rate u_x = x t. Nothing accelerates, so that holds whatever the masses.
#[test]
fn every_kind_in_every_format_passes_the_patch_test_in_an_explicit_run() {
    let sandbox = Sandbox::new();
    for entry in repository("tests/data/meshes").read_dir().unwrap() {
        let file = entry.unwrap().path();
        let dim = dimension(&file);
        sandbox.write("patch.json", tension(file.to_str().unwrap(), dim));
        let velocity = format!("initial.velocity={}", json!(&["x", "0", "0"][..dim]));
        let changes = [
            "analysis.explicit.end_time=1",
            "materials.0.density=1",
            "loads.0.amplitude=t",
            &velocity,
        ];
        let probe = &sandbox.run("patch.json", &changes)["probes"]["inside"];
        let [ux, sxx] = ["ux", "sxx"].map(|name| probe[name].as_f64().unwrap());
        assert!(
            (ux - 0.7).abs() < 1e-9 && (sxx - 5.0).abs() < 1e-8,
            "{file:?}: {probe}"
        );
    }
}

/// A slanted void and a slanted interface, both along x, leave the tension uniform.
#[test]
fn voids_and_cracks_cut_wedges_and_pyramids() {
    let sandbox = Sandbox::new();
    for kind in [
        "wedge6",
        "wedge15",
        "pyramid5",
        "pyramid13",
        "mixed_linear",
        "mixed_quadratic",
    ] {
        let file = repository(&format!("tests/data/meshes/{kind}.med"));
        sandbox.write("patch.json", tension(file.to_str().unwrap(), 3));
        let void =
            r#"voids=[{"shape": {"half_space": {"point": [0, 0.8, 0.5], "normal": [0, -5, -1]}}}]"#;
        let split =
            r#"cracks=[{"name": "split", "shape": {"level_sets": {"normal": "z - 0.3 - y/7"}}}]"#;
        let summary = sandbox.run("patch.json", &[void, split]);

        assert_close(summary["volume"].clone(), 0.8, 2e-8);
        assert_close(summary["probes"]["inside"]["ux"].clone(), 0.7, 2e-6);

        // The same at the steady rate u_x = x t.
        let moving = [
            void,
            split,
            "analysis.explicit.end_time=1",
            "analysis.explicit.stiffness=exact",
            "materials.0.density=1",
            "loads.0.amplitude=t",
            r#"initial.velocity=["x", 0, 0]"#,
        ];
        let summary = sandbox.run("patch.json", &moving);

        assert_close(summary["probes"]["inside"]["ux"].clone(), 0.7, 5e-6);
    }
}

#[test]
fn a_refined_file_of_another_order_keeps_its_regions() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "patch.json",
        tension(
            repository("tests/data/meshes/tet4.med").to_str().unwrap(),
            3,
        ),
    );
    let void = r#"voids=[{"name": "beside", "shape": {"sphere": {"center": [1.3, 0.5, 0.5], "radius": 0.25}}}]"#;
    let refine = r#"mesh.refine=[{"near": "beside", "size": 0.15, "radius": 0.1}]"#;
    let summary = sandbox.run("patch.json", &[void, refine, "mesh.order=2"]);
    assert!(summary["mesh"]["elements"].as_u64().unwrap() > 200);
    assert_close(summary["probes"]["inside"]["ux"].clone(), 0.7, 1e-9);
}

#[test]
fn faulty_files_are_refused_with_their_line_or_cell() {
    let sandbox = Sandbox::new();
    let deck = fs::read_to_string(repository("tests/data/meshes/quad4.inp")).unwrap();
    let gmsh = fs::read(repository("tests/data/meshes/quad4_v41_binary.msh")).unwrap();
    sandbox.write("patch.json", tension("faulty.mesh", 2));
    for (content, parts) in [
        (
            gmsh[..gmsh.len() - 100].to_vec(),
            ["faulty.mesh, byte", "truncated"],
        ),
        (
            deck.replace("0.59375, 0, 0", "0.59.375, 0, 0").into(),
            ["faulty.mesh:8", "`0.59.375`"],
        ),
        (
            deck.replace("\n9, 0.5625", "\n99, 0.5625").into(),
            ["faulty.mesh:", "uses node 9, which is missing"],
        ),
        (
            deck.replace("0.5625, 0.59375", "0.1, 0.1").into(),
            ["faulty.mesh: ", "(quad4 at (0.17344, 0.18125)) is tangled"],
        ),
        (
            deck.replace("CPS4", "S4R").into(),
            ["faulty.mesh:", "unsupported element type S4R"],
        ),
    ] {
        sandbox.write("faulty.mesh", content);
        sandbox.try_run("patch.json", &[]).assert_refused(&parts);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn conforming_triangles_give_the_static_displacement_of_the_holed_plate() {
    let mesh =
        r#"mesh={"conforming": {"min": [0, 0], "max": [0.05, 0.05], "size": 0.002}, "order": 2}"#;
    let summary = Sandbox::new().run(
        "holed_plate",
        &[mesh, r#"analysis={"static": {}}"#, "output.frames=0"],
    );
    assert_close(summary["probes"]["tip"]["ux"].clone(), -4.2561e-8, 1e-3);
    assert_close(
        summary["volume"].clone(),
        0.002 * (0.0025 - PI * 1e-4),
        1e-6,
    );
}

/// The cube's void as a binary STL of 4·rings·(rings − 1) triangles, and some collapsed ones at the poles.
fn sphere_stl(rings: u32) -> Vec<u8> {
    let mut bytes = [&[0; 80][..], &(4 * rings * rings).to_le_bytes()].concat();
    for (i, j) in (0..rings).flat_map(|i| (0..2 * rings).map(move |j| (i, j))) {
        for corners in [
            [(i, j), (i + 1, j), (i + 1, j + 1)],
            [(i, j), (i + 1, j + 1), (i, j + 1)],
        ] {
            let angles =
                corners.map(|(i, j)| [i, j].map(|step| PI * f64::from(step) / f64::from(rings)));
            let unit = angles
                .into_iter()
                .flat_map(|[a, b]| [a.sin() * b.cos(), a.sin() * b.sin(), a.cos()]);
            let coordinates = unit.flat_map(|x| ((0.025 + 0.01 * x) as f32).to_le_bytes());
            bytes.extend([0; 12].into_iter().chain(coordinates).chain([0; 2]));
        }
    }
    bytes
}

/// The cube's void as 100³ booleans of 0.5 mm.
fn sphere_npy() -> Vec<u8> {
    let header = format!(
        "{:117}\n",
        "{'descr': '|b1', 'fortran_order': False, 'shape': (100, 100, 100), }"
    );
    let square = |index: u32| (f64::from(index % 100) - 49.5).powi(2);
    let inside =
        (0..1_000_000).map(|n| u8::from(square(n) + square(n / 100) + square(n / 10_000) < 400.0));
    b"\x93NUMPY\x01\x00\x76\x00"
        .iter()
        .copied()
        .chain(header.bytes())
        .chain(inside)
        .collect()
}

fn l2_error([times, values]: &[Vec<f64>; 2], [reference_times, reference]: &[Vec<f64>; 2]) -> f64 {
    let at = |time: f64| {
        let next = times
            .partition_point(|&t| t < time)
            .clamp(1, times.len() - 1);
        values[next - 1]
            + (values[next] - values[next - 1]) * (time - times[next - 1])
                / (times[next] - times[next - 1])
    };
    let error: f64 = reference_times
        .iter()
        .zip(reference)
        .map(|(&time, value)| (at(time) - value).powi(2))
        .sum();
    (error / reference.iter().map(|value| value * value).sum::<f64>()).sqrt()
}

#[test]
fn a_sphere_as_stl_or_voxels_moves_the_cube_as_the_analytic_one_does() {
    let sandbox = Sandbox::new();
    let quick = ["h=0.002", "output.frames=0", "output.plots=false"];
    sandbox.write("sphere.stl", sphere_stl(80));
    sandbox.write("sphere.npy", sphere_npy());
    sandbox.run("cube_sphere", &quick);
    let analytic = history(&sandbox);
    let voxels = json!({"voxels": {"path": sandbox.path("sphere.npy"), "origin": [0, 0, 0], "spacing": [5e-4, 5e-4, 5e-4]}});
    for shape in [json!({"stl": {"path": sandbox.path("sphere.stl")}}), voxels] {
        let summary = sandbox.run(
            "cube_sphere",
            &[&quick[..], &[&format!("voids.0.shape={shape}")]].concat(),
        );
        assert_close(summary["volume"].clone(), 1.25e-4 - 4e-6 * PI / 3.0, 1e-4);
        let error = l2_error(&history(&sandbox), &analytic);
        assert!(error < 0.01, "{shape}: {error}");
    }
}
