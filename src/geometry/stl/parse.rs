//! The triangles of a text or binary STL file. Its normals are ignored, since many are wrong.

use crate::util::text;
use crate::{Error, Point, Result};

const HEADER: usize = 84;
const RECORD: usize = 50;
/// The relative rounding of coordinates: two units in the last place of an `f32`, or the six or seven digits of text.
const BINARY_PRECISION: f64 = 2.0 * f32::EPSILON as f64;
const TEXT_PRECISION: f64 = 1e-6;

/// Three corners for each triangle, and their relative precision.
pub fn corners(bytes: &[u8], file: &str) -> Result<(Vec<Point>, f64)> {
    // A binary header may start with "solid" too, so the length and the words that follow decide.
    let count = bytes
        .get(HEADER - 4..HEADER)
        .map(|count| text::unsigned(count, false) as usize);
    let head = text::decode(&bytes[..bytes.len().min(1024)]).to_lowercase();
    let is_text =
        head.trim_start().starts_with("solid") && head.contains("facet") && !head.contains('\0');
    match count {
        Some(count) if !is_text => Ok((binary(&bytes[HEADER..], count)?, BINARY_PRECISION)),
        _ => Ok((words(&text::decode(bytes), file)?, TEXT_PRECISION)),
    }
}

fn binary(records: &[u8], count: usize) -> Result<Vec<Point>> {
    let held = records.len() / RECORD;
    if count != held {
        return Err(Error::input(format!(
            "the header counts {count} triangles, but the file holds {held}"
        ))
        .help("it is truncated, or not an STL file"));
    }
    let mut corners = Vec::with_capacity(3 * count);
    for (index, record) in records.chunks_exact(RECORD).enumerate() {
        // The normal comes first, and two spare bytes last.
        let (floats, _) = record[12..].as_chunks();
        let values: Vec<f64> = floats
            .iter()
            .map(|&bits| f32::from_le_bytes(bits).into())
            .collect();
        if !values.iter().all(|value| value.is_finite()) {
            return Err(Error::input(format!(
                "triangle {} has a coordinate that is not finite",
                index + 1
            )));
        }
        corners.extend(values.chunks(3).map(Point::from_column_slice));
    }
    Ok(corners)
}

fn words(content: &str, file: &str) -> Result<Vec<Point>> {
    let mut corners = Vec::new();
    let mut pending = Vec::new();
    for (number, line) in (1..).zip(content.lines()) {
        let refuse = |message: String| Error::input(message).located(format!("{file}:{number}"));
        let mut words = line.split_whitespace();
        while let Some(word) = words.next() {
            match word.to_ascii_lowercase().as_str() {
                "solid" | "endsolid" => break,
                "vertex" => {
                    let values: Vec<f64> = words.by_ref().take(3).map_while(text::number).collect();
                    if values.len() < 3 {
                        return Err(refuse(format!(
                            "a vertex needs three numbers, not `{:.80}`",
                            line.trim()
                        )));
                    }
                    pending.push(Point::from_vec(values));
                }
                "endloop" if pending.len() == 3 => corners.append(&mut pending),
                "endloop" => {
                    return Err(refuse(format!(
                        "a facet has {} vertices, not three",
                        pending.len()
                    )));
                }
                _ => {}
            }
        }
    }
    if pending.is_empty() {
        return Ok(corners);
    }
    Err(Error::input("the file ends in the middle of a facet")
        .located(format!("{file}:{}", content.lines().count())))
}
