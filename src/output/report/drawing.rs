//! What `drawing.html` shows: the body, with its cracks, supports, loads and probes.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::page::data_url;
use crate::analysis::{Mark, MarkKind};
use crate::geometry::CrackShape;
use crate::output::plot::canvas;
use crate::output::plot::picture::{AXES, Film};
use crate::output::view::Setting;
use crate::scenario::CrackSource;
use crate::{Point, Result};

/// The least distance between two glyphs of one condition, in pixels.
const GLYPH_SPACING: f64 = 16.0;

/// The colours of the body's image, and their indices.
const PALETTE: [[u8; 3]; 3] = [[255, 255, 255], [205, 211, 218], [176, 21, 124]];
const EMPTY: u8 = 0;
const MATERIAL: u8 = 1;
const CRACK: u8 = 2;

/// A kind's class in the style sheet, which is also its name, and its symbol in the legend.
fn class_and_symbol(kind: MarkKind) -> (&'static str, &'static str) {
    match kind {
        MarkKind::Support => ("support", "△"),
        MarkKind::Load => ("load", "→"),
        MarkKind::Absorbing => ("absorbing", "□"),
    }
}

pub fn legend(marks: &[Mark]) -> Vec<Value> {
    let mut items = Vec::new();
    for mark in marks {
        let (class, symbol) = class_and_symbol(mark.kind);
        items.push(json!({ "class": class, "symbol": symbol, "label": mark.label }));
    }
    items
}

pub fn drawing(film: &Film, setting: &Setting) -> Result<Value> {
    let Setting {
        spec,
        marks,
        fronts,
        ..
    } = setting;
    let place = |at: &Point| coordinates(pixel(film, at));

    // A polyline is drawn as a path, and any other crack into the image of the body.
    let mut polylines = Vec::new();
    let mut other_cracks = Vec::new();
    for crack in &spec.cracks {
        if let CrackSource::Xfem(shape) | CrackSource::Meshed(shape) = &crack.source {
            match shape {
                CrackShape::Polyline { points } => {
                    polylines.push(points.iter().map(place).collect::<Vec<_>>())
                }
                _ => other_cracks.push(shape),
            }
        }
    }

    let glyphs: Vec<Value> = marks.iter().flat_map(|mark| glyphs(film, mark)).collect();
    let tips: Vec<String> = fronts.iter().flatten().map(place).collect();
    let mut probes = Vec::new();
    for probe in &spec.probes {
        probes.push(json!({ "name": probe.name, "at": place(&probe.at) }));
    }
    let [width, height] = film.raster.size;
    let [across, up] = film.section.axes;
    Ok(json!({
        "width": width,
        "height": height,
        "body": data_url(&body(film, &other_cracks)?),
        "polylines": polylines,
        "glyphs": glyphs,
        "tips": tips,
        "probes": probes,
        "across": AXES[across],
        "up": AXES[up],
        "place": film.place(),
    }))
}

fn pixel(film: &Film, at: &Point) -> [f64; 2] {
    film.raster.place(film.section.axes.map(|axis| at[axis]))
}

fn coordinates([x, y]: [f64; 2]) -> String {
    format!("{x:.1} {y:.1}")
}

/// A PNG of the material in grey, and in colour the pixels beside which a crack's level set changes sign.
fn body(film: &Film, cracks: &[&CrackShape]) -> Result<Vec<u8>> {
    let [width, height] = film.raster.size;
    let image = film.raster.image(&film.section.values(|_| 0.0));
    let color = |value: &f32| if value.is_nan() { EMPTY } else { MATERIAL };
    let mut pixels: Vec<u8> = image.iter().map(color).collect();
    for shape in cracks {
        let levels_at = |index| shape.levels(&film.section.point(film.raster.center(index)));
        let levels: Vec<_> = (0..pixels.len()).into_par_iter().map(levels_at).collect();
        for (index, &(normal, tangent)) in levels.iter().enumerate() {
            let differs = |other: usize| {
                levels
                    .get(other)
                    .is_some_and(|(other, _)| (*other > 0.0) != (normal > 0.0))
            };
            let ends_row = (index + 1).is_multiple_of(width);
            let changes_sign = (!ends_row && differs(index + 1)) || differs(index + width);
            if changes_sign && tangent < 0.0 && pixels[index] == MATERIAL {
                pixels[index] = CRACK;
            }
        }
    }
    canvas::png(
        (width as u32, height as u32),
        &pixels,
        Some(PALETTE.as_flattened()),
    )
}

/// A glyph at each of a condition's places, but for those that would crowd an earlier one.
fn glyphs(film: &Film, mark: &Mark) -> Vec<Value> {
    let [across, up] = film.section.axes;
    let (class, _) = class_and_symbol(mark.kind);
    let mut taken: Vec<[f64; 2]> = Vec::new();
    let mut glyphs = Vec::new();
    for (at, vector) in &mark.places {
        let [x, y] = pixel(film, at);
        if taken
            .iter()
            .any(|[u, v]| (x - u).hypot(y - v) < GLYPH_SPACING)
        {
            continue;
        }
        taken.push([x, y]);
        let (path, angle) = outline(mark.kind, vector[across], -vector[up]);
        glyphs.push(json!({ "class": class, "at": coordinates([x, y]), "angle": format!("{angle:.0}"), "path": path }));
    }
    glyphs
}

/// An SVG path and its angle in degrees: a triangle for each held component, an arrow for a load, or a square. What
/// acts only out of the plane gets a cross.
fn outline(kind: MarkKind, right: f64, down: f64) -> (&'static str, f64) {
    match (kind, right != 0.0, down != 0.0) {
        (MarkKind::Support, false, false) => ("M-2 0h4M0-2v4", 0.0),
        (MarkKind::Support, true, false) => ("M0 0l-9-4v8z", 0.0),
        (MarkKind::Support, false, true) => ("M0 0l-4 9h8z", 0.0),
        (MarkKind::Support, true, true) => ("M0 0l-9-4v8zM0 0l-4 9h8z", 0.0),
        (MarkKind::Load, false, false) => ("M-2-2l4 4m0-4l-4 4", 0.0),
        (MarkKind::Load, ..) => ("M0 0h22m-6-3l6 3l-6 3", down.atan2(right).to_degrees()),
        (MarkKind::Absorbing, ..) => ("M-3-3h6v6h-6z", 0.0),
    }
}
