//! Runs Gmsh on a STEP file, and reads its triangles.

use std::collections::HashMap;
use std::io::ErrorKind;
use std::path::Path;
use std::process::{Command, Output, Stdio};

use crate::geometry::cad_faces::CadTriangle;
use crate::{Error, Point, Result};

/// The variable that names the program, if it is not `gmsh` on the path.
const PROGRAM_VARIABLE: &str = "CUTWAVE_GMSH";

/// A circle gets 96 sides. Its facets then lie within 0.06% of the radius, and lose 0.07% of its area. Flat faces stay
/// coarse. One thread gives the same triangles every time, which a resumed run and the ranks rely on.
const SCRIPT: &str = "SetFactory(\"OpenCASCADE\");
General.NumThreads = 1;
Merge \"part.step\";
Mesh.MeshSizeFromCurvature = 96;
Mesh.MeshSizeExtendFromBoundary = 0;
Mesh.MeshSizeFromPoints = 0;
Mesh.Algorithm = 6;
Mesh.ElementOrder = 1;
Mesh.RecombineAll = 0;
Mesh.Binary = 0;
Physical Surface(1) = Unique(Abs(Boundary { Volume{:}; }));
";

/// Gmsh's number for a triangle.
const TRIANGLE: usize = 2;

/// The triangles of the faces of the solids, in millimetres.
pub fn tessellate(step: &[u8]) -> Result<Vec<CadTriangle>> {
    let cannot_write =
        |error| Error::failed(format!("cannot write a temporary file for Gmsh: {error}"));
    let folder = tempfile::tempdir().map_err(cannot_write)?;
    std::fs::write(folder.path().join("part.step"), step).map_err(cannot_write)?;
    std::fs::write(folder.path().join("part.geo"), SCRIPT).map_err(cannot_write)?;
    let output = run(folder.path())?;

    let printed = [output.stderr, output.stdout]
        .map(|bytes| String::from_utf8_lossy(&bytes).into_owned())
        .join("\n");
    let complaint = printed
        .lines()
        .find_map(|line| Some(line.split_once("Error")?.1.trim_start_matches([' ', ':'])));
    if complaint.is_some() || !output.status.success() {
        let cause = format!(
            "Gmsh could not tessellate it: {}",
            complaint.unwrap_or(&output.status.to_string())
        );
        return Err(
            Error::input(cause).help("repair the part in your CAD program, or export it as STL")
        );
    }
    let mesh = std::fs::read_to_string(folder.path().join("part.msh")).unwrap_or_default();
    match triangles(&mesh) {
        Some(found) if !found.is_empty() => Ok(found),
        _ => Err(Error::input("the file holds no solid")
            .help("export the part as a solid, and not as surfaces or a wire frame")),
    }
}

fn run(folder: &Path) -> Result<Output> {
    let program = std::env::var_os(PROGRAM_VARIABLE).unwrap_or("gmsh".into());
    let mut command = Command::new(&program);
    command.args([
        "part.geo", "-2", "-v", "2", "-format", "msh2", "-o", "part.msh",
    ]);
    command.current_dir(folder).stdin(Stdio::null());
    // A Gmsh that is built with MPI must not take itself for one of this run's ranks.
    for (name, _) in std::env::vars_os() {
        if ["OMPI_", "PMI"]
            .iter()
            .any(|prefix| name.to_string_lossy().starts_with(prefix))
        {
            command.env_remove(name);
        }
    }
    command.output().map_err(|error| {
        let reason = match error.kind() {
            ErrorKind::NotFound => "it is not installed".into(),
            _ => format!("it does not start: {error}"),
        };
        let cause = format!("a STEP file needs the program {}, and {reason}", program.display());
        Error::input(cause).help(format!(
            "install it with `apt install gmsh`, `brew install gmsh` or `pip install gmsh`, or name it in \
             {PROGRAM_VARIABLE}; or export the part as STL, and use the shape `stl`"
        ))
    })
}

/// The rows of a section of a file of version 2, after the count.
fn rows<'a>(mesh: &'a str, section: &str) -> impl Iterator<Item = &'a str> {
    let lines = mesh
        .lines()
        .skip_while(move |line| line.trim() != section)
        .skip(2);
    lines.take_while(|line| !line.starts_with('$'))
}

fn triangles(mesh: &str) -> Option<Vec<CadTriangle>> {
    let mut nodes = HashMap::new();
    for row in rows(mesh, "$Nodes") {
        let values: Vec<f64> = row
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect::<Option<_>>()?;
        nodes.insert(
            *values.first()? as usize,
            Point::from_row_slice(values.get(1..4)?),
        );
    }
    let mut triangles = Vec::new();
    for row in rows(mesh, "$Elements") {
        let values: Vec<usize> = row
            .split_whitespace()
            .map(|word| word.parse().ok())
            .collect::<Option<_>>()?;
        if let [_, TRIANGLE, _, _, face, .., a, b, c] = values[..] {
            let corners = [*nodes.get(&a)?, *nodes.get(&b)?, *nodes.get(&c)?];
            triangles.push(CadTriangle { corners, face });
        }
    }
    Some(triangles)
}
