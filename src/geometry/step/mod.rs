//! STEP files, which the `gmsh` program turns into triangles with OpenCASCADE.

mod gmsh;
mod unit;

use std::path::Path;

use super::cad_faces::CadFaces;
use super::stl::{Polyhedron, name_of_format};
use crate::util::text;
use crate::{Error, Result};

/// The relative rounding of the triangles' corners. A CAD kernel's own tolerance is about this.
const PRECISION: f64 = 1e-7;

/// Lengths are in the file's own unit, times `scale`.
pub fn read_step(path: &Path, scale: f64, warnings: &mut Vec<String>) -> Result<Polyhedron> {
    let file = path.display().to_string();
    let mut repairs = Vec::new();
    let polyhedron =
        tessellated(path, scale, &mut repairs).map_err(|error| error.located(&file))?;
    warnings.extend(repairs.iter().map(|repair| format!("{file}: {repair}")));
    Ok(polyhedron)
}

fn tessellated(path: &Path, scale: f64, warnings: &mut Vec<String>) -> Result<Polyhedron> {
    let bytes = text::read_bytes(path)?;
    let content = text::decode(&bytes);
    if !content.trim_start().starts_with("ISO-10303-21") {
        let cause = match name_of_format(&bytes) {
            Some(format) => format!("this is {}, and not a STEP file", format.name),
            None => "this is not a STEP file: it does not start with ISO-10303-21".into(),
        };
        return Err(Error::input(cause)
            .help("export the part as STEP; or, for an STL file, use the shape `stl`"));
    }
    if !content.contains("END-ISO-10303-21") {
        return Err(Error::input(
            "the file is cut short: it lacks END-ISO-10303-21",
        ));
    }
    let millimetres = unit::millimetres_in_unit(&content, warnings);
    let mut triangles = gmsh::tessellate(&bytes)?;
    for corner in triangles
        .iter_mut()
        .flat_map(|triangle| &mut triangle.corners)
    {
        *corner *= scale / millimetres;
    }
    let corners: Vec<_> = triangles
        .iter()
        .flat_map(|triangle| triangle.corners)
        .collect();

    // Gmsh orients each face by its own parameters, so turning triangles is no news.
    let mut repairs = Vec::new();
    let mut polyhedron = Polyhedron::new(&corners, PRECISION, &mut repairs)?;
    warnings.extend(
        repairs
            .into_iter()
            .filter(|repair| !repair.starts_with("turned")),
    );
    polyhedron.cad_faces = Some(CadFaces::new(triangles));
    Ok(polyhedron)
}
