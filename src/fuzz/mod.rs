//! A fuzz target for each reader that is written here. `scripts/fuzz` builds them for libFuzzer, and runs one.
//!
//! Whatever the bytes, a reader must succeed or refuse them as bad input.

use std::path::{Path, PathBuf};

use crate::formula::Formula;
use crate::geometry::{Inside, Polyhedron, Scan, Voxels};
use crate::scenario::{Column, Scenario, Table, load_series};
use crate::{Point, Result, mesh};

/// Reads a file.
type Target = fn(&Path) -> Result<()>;

/// The target of a name, and the name that its file gets.
fn target(name: &str) -> (Target, &'static str) {
    match name {
        "formula" => (formula, "formula.txt"),
        "scenario" => (scenario, "scenario.json"),
        "gmsh" => (mesh, "mesh.msh"),
        "abaqus" => (mesh, "mesh.inp"),
        "med" => (mesh, "mesh.med"),
        "stl" => (stl, "part.stl"),
        "table" => (table, "load.csv"),
        "image" => (image, "scan.tif"),
        _ => panic!("there is no fuzz target {name}"),
    }
}

fn formula(path: &Path) -> Result<()> {
    let bytes = crate::util::text::read_bytes(path)?;
    let formula = Formula::parse(&String::from_utf8_lossy(&bytes), &mut |_| {
        Ok(Formula::constant(2.0))
    })?;
    let at = Point::new(0.3, -0.7, 2.0);
    formula.eval(&at, 1.0);
    formula.eval_branch(&at, &-at, 1.0);
    formula.range(&at, &at.add_scalar(1.0));
    formula.affine();
    formula.separate();
    Ok(())
}

fn scenario(path: &Path) -> Result<()> {
    Scenario::load(path)?.checked()?.fingerprint("").map(drop)
}

fn mesh(path: &Path) -> Result<()> {
    mesh::read(path, true, &mut Vec::new())?.with_order(2);
    mesh::read(path, false, &mut Vec::new()).map(drop)
}

fn stl(path: &Path) -> Result<()> {
    let solid = Polyhedron::read(path, 1.0, &mut Vec::new())?;
    let (distance, _) = solid.distance(&Point::repeat(0.5));
    assert!(!distance.is_nan());
    Ok(())
}

fn table(path: &Path) -> Result<()> {
    let name = Column::Name("f".into());
    let number = Column::Number(2);
    let results = [
        load_series(path, None, Some(&name)),
        load_series(path, Some(&number), None),
        load_series(path, None, None),
    ];
    for result in results {
        check(result.map(|rows| assert!(!rows.is_empty())));
    }
    Table::read(path).map(drop)
}

fn image(path: &Path) -> Result<()> {
    for channel in [None, Some(1)] {
        let scan = Scan {
            origin: Point::zeros(),
            spacing: Point::repeat(1.0),
            inside: Inside::Above(None),
            channel,
            is_solid: true,
        };
        let voxels = Voxels::read(path, &scan, &mut Vec::new());
        check(voxels.map(|voxels| assert!(!voxels.value(&Point::repeat(2.0)).is_nan())));
    }
    Ok(())
}

fn check(result: Result<()>) {
    if let Err(error) = result {
        assert_eq!(error.exit_status(), 2, "{error}");
    }
}

fn run(name: &str, folder: PathBuf, bytes: &[u8]) {
    let (read, file) = target(name);
    let path = folder.join(file);
    // A new file is much quicker than an overwritten one, which some file systems flush.
    std::fs::remove_file(&path).ok();
    std::fs::write(&path, bytes).expect("the folder is writable");
    check(read(&path));
}

/// libFuzzer's entry. `CUTWAVE_FUZZ` names the target, and its file is written to the current folder.
///
/// # Safety
///
/// `data` points to `size` bytes.
#[cfg(fuzzing)]
#[unsafe(export_name = "LLVMFuzzerTestOneInput")]
unsafe extern "C" fn test_one_input(data: *const u8, size: usize) -> i32 {
    let name = std::env::var("CUTWAVE_FUZZ").expect("CUTWAVE_FUZZ names a target");
    // SAFETY: as the caller promises.
    let bytes = unsafe { std::slice::from_raw_parts(data, size) };
    run(&name, PathBuf::new(), bytes);
    0
}

/// `tests/data/fuzz/TARGET` holds seeds, and the inputs that once broke a reader.
#[test]
fn the_kept_inputs_are_read_or_refused() {
    use crate::util::testing::data_files;
    let scratch = tempfile::tempdir().unwrap();
    for folder in data_files("fuzz") {
        let name = folder.file_name().unwrap().to_str().unwrap();
        for input in data_files(&format!("fuzz/{name}")) {
            run(name, scratch.path().into(), &std::fs::read(input).unwrap());
        }
    }
}
