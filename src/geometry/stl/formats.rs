//! What a file is that was given for an STL or a STEP file, and is neither.

use crate::util::text;

pub struct Format {
    pub name: &'static str,
    pub help: &'static str,
}

const EXPORT: &str = "export the part from your CAD program as STEP or STL";
const CONVERT: &str = "convert it to STL, as MeshLab, Blender or Gmsh can";
const AS_MESH: &str = "give it as `mesh.file`";
const AS_SCAN: &str = "a scan is the shape `voxels`";
const UNPACK: &str = "unpack it, or export the part as STEP or STL";

/// How each starts, in any letter case.
#[rustfmt::skip]
const STARTS: [(&[u8], &str, &str); 25] = [
    (b"ISO-10303-21", "a STEP file", "use the shape `step` in place of `stl`"),
    (b"PK\x03\x04", "a zip archive, as 3MF and FreeCAD files are", UNPACK),
    (b"\x1f\x8b", "a gzip archive", UNPACK),
    (b"\xd0\xcf\x11\xe0", "a CAD program's own file, such as SolidWorks' or Inventor's", EXPORT),
    (b"V5_CFV2", "a CATIA file", EXPORT),
    (b"**ABCDEFGHIJ", "a Parasolid file", EXPORT),
    (b"DBRep_DrawableShape", "an OpenCASCADE BREP file", EXPORT),
    (b"CASCADE Topology", "an OpenCASCADE BREP file", EXPORT),
    (b"AC10", "a DWG drawing", EXPORT),
    (b"ply", "a PLY file", CONVERT),
    (b"OFF", "an OFF file", CONVERT),
    (b"glTF", "a glTF file", CONVERT),
    (b"# vtk", "a VTK file", CONVERT),
    (b"$MeshFormat", "a Gmsh mesh", AS_MESH),
    (b"\x89HDF", "an HDF5 file, as a MED mesh is", AS_MESH),
    (b"*Heading", "an Abaqus deck", AS_MESH),
    (b"*Node", "an Abaqus deck", AS_MESH),
    (b"II*\0", "a TIFF image", AS_SCAN),
    (b"MM\0*", "a TIFF image", AS_SCAN),
    (b"\x93NUMPY", "a NumPy array", AS_SCAN),
    (b"\x89PNG", "a PNG picture", EXPORT),
    (b"%PDF", "a PDF document", EXPORT),
    (b"<?xml", "an XML file, as AMF, X3D and VTU files are", CONVERT),
    (b"<!DOCTYPE html", "a web page", "download the file itself, and not the page that shows it"),
    (b"version https://git-lfs", "a pointer of Git LFS", "fetch the file with `git lfs pull`"),
];

/// The bytes at the start that tell a text's format.
const HEAD: usize = 1 << 16;

/// The column in which each line of an IGES file names its section.
const IGES_COLUMN: usize = 72;

pub fn name_of_format(bytes: &[u8]) -> Option<Format> {
    let start = bytes
        .strip_prefix(b"\xef\xbb\xbf")
        .unwrap_or(bytes)
        .trim_ascii_start();
    let begins = |mark: &[u8]| {
        start
            .get(..mark.len())
            .is_some_and(|own| own.eq_ignore_ascii_case(mark))
    };
    if let Some(&(_, name, help)) = STARTS.iter().find(|(mark, ..)| begins(mark)) {
        return Some(Format { name, help });
    }
    let head = text::decode(&bytes[..bytes.len().min(HEAD)]);
    let is_iges = |line: &str| line.len() == 80 && line.as_bytes()[IGES_COLUMN] == b'S';
    let (name, help) = if head.lines().next().is_some_and(is_iges) {
        ("an IGES file", EXPORT)
    } else if head.lines().filter(|line| line.starts_with("v ")).count() > 2 {
        ("a Wavefront OBJ file", CONVERT)
    } else if head.split_whitespace().take(2).eq(["0", "SECTION"]) {
        ("a DXF drawing", EXPORT)
    } else {
        return None;
    };
    Some(Format { name, help })
}
