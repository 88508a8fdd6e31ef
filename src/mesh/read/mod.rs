//! Mesh files: one reader for each format, and one clean-up for all.

mod abaqus;
mod clean;
mod collapsed;
mod draft;
mod gmsh;
mod med;
mod scanner;
#[cfg(test)]
mod tests;

use std::path::Path;

use self::draft::BYTES_PER_BYTE;
use super::Unstructured;
use crate::util::limits::check_file_size;
use crate::util::text;
use crate::{Error, Result};

/// Reads a Gmsh, MED or Abaqus mesh, known by its content. `linear` drops mid-side nodes before cells are checked.
pub fn read(path: &Path, linear: bool, warnings: &mut Vec<String>) -> Result<Unstructured> {
    let file = path.display().to_string();
    check_file_size(path, BYTES_PER_BYTE)?;
    let bytes = text::read_bytes(path)?;
    let head = text::decode(&bytes[..bytes.len().min(4096)]).to_lowercase();
    let is_deck = path
        .extension()
        .is_some_and(|extension| extension.eq_ignore_ascii_case("inp"));
    let draft = match text::trim(&head).chars().next() {
        _ if bytes.starts_with(b"\x89HDF") => med::read(path, warnings),
        Some('$') => gmsh::read(&bytes, &file),
        Some(first) if first == '*' || is_deck => abaqus::read(path, warnings),
        Some(_) => Err(Error::input("this is not a Gmsh, MED or Abaqus mesh")
            .help("an STL file goes in `body` or `voids`")),
        None => Err(Error::input("the file is empty")),
    };
    draft
        .and_then(|draft| clean::clean(draft, linear, warnings))
        .map_err(|error| error.located(file))
}
