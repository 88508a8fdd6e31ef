//! The report of one run: its figures, a drawing of the model, and a slider over the field.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::picture::{AXES, Film, QUANTITIES, SCALE, top_of_scale};
use super::report::{Report, data_url, escape};
use super::{Front, chart};
use crate::analysis::{Mark, MarkKind};
use crate::geometry::CrackShape;
use crate::scenario::{CrackSource, Spec};
use crate::util::text::short;
use crate::{Point, Result};

/// The pixels around the body in the drawing of the model.
const MARGIN: usize = 60;
const GLYPH_SPACING: f64 = 16.0;

/// What the report shows.
pub struct Contents<'a> {
    pub spec: &'a Spec,
    pub summary: &'a Value,
    pub warnings: &'a [String],
    pub marks: &'a [Mark],
    pub fronts: &'a [Front<'a>],
    /// The film, and the PNG of its highlight.
    pub film: Option<(&'a Film, &'a [u8])>,
    pub charts: &'a [String],
}

impl Contents<'_> {
    pub fn html(&self) -> Result<String> {
        let mut report = Report::new(&self.spec.title);
        let summary = self.summary;
        let members = |key: &str| {
            summary[key]
                .as_object()
                .into_iter()
                .flatten()
                .map(|(name, value)| (name.as_str(), value))
        };
        let figures = [
            "volume",
            "mass",
            "time_step",
            "steps",
            "energy_error",
            "peak_stress",
        ];
        let figures = members("mesh").chain(figures.map(|key| (key, &summary[key])));
        let figures: Vec<_> = figures
            .map(|(key, value)| (key.replace('_', " "), value))
            .collect();
        report.warnings(self.warnings);
        report.facts(
            "Summary",
            figures.iter().map(|(name, value)| (name.as_str(), *value)),
        );
        report.section("Model", &self.model()?);
        if let Some((film, picture)) = self.film {
            report.section("Field", &slider(film)?);
            report.section(
                "Deformed shape",
                &format!(
                    "<img alt=\"The most stressed frame\" src=\"{}\">",
                    data_url(picture)
                ),
            );
        }
        report.charts(self.charts);
        report.facts("Probes at the end", members("probes"));
        report.facts("Reactions", members("reactions"));
        report.table(
            "G and K at the end",
            summary["fronts"].as_array().map_or(&[], Vec::as_slice),
        );
        Ok(report.html())
    }

    fn cracks(&self) -> impl Iterator<Item = &CrackShape> {
        self.spec
            .cracks
            .iter()
            .filter_map(|crack| match &crack.source {
                CrackSource::Xfem(shape) | CrackSource::Meshed(shape) => Some(shape),
                CrackSource::Groups { .. } => None,
            })
    }

    /// A PNG of the material in grey, and in colour the pixels beside which a crack's level set changes sign.
    fn body(&self, film: &Film) -> Result<Vec<u8>> {
        let Film {
            raster, section, ..
        } = film;
        let [width, height] = film.raster.size;
        let mut pixels: Vec<u8> = raster
            .image(&section.values(|_| 0.0))
            .iter()
            .map(|v| u8::from(!v.is_nan()))
            .collect();
        let at = |index: usize| section.point(raster.center(index));
        for shape in self
            .cracks()
            .filter(|shape| !matches!(shape, CrackShape::Polyline { .. }))
        {
            let levels: Vec<_> = (0..pixels.len())
                .into_par_iter()
                .map(|index| shape.levels(&at(index)))
                .collect();
            for (index, &(normal, tangent)) in levels.iter().enumerate() {
                let beside = [
                    Some(index + 1).filter(|next| next % width > 0),
                    Some(index + width),
                ];
                let jumps = beside
                    .iter()
                    .flatten()
                    .filter_map(|&i| levels.get(i))
                    .any(|l| (l.0 > 0.0) != (normal > 0.0));
                pixels[index] *= 1 + u8::from(jumps && tangent < 0.0 && pixels[index] == 1);
            }
        }
        chart::png(
            (width as u32, height as u32),
            &pixels,
            Some(&[255, 255, 255, 205, 211, 218, 176, 21, 124]),
        )
    }

    fn model(&self) -> Result<String> {
        let key = self.marks.iter().map(|mark| {
            let (class, glyph) =
                [("support", "△"), ("load", "→"), ("absorbing", "□")][mark.kind as usize];
            format!(
                "<span class=\"{class}\">{glyph} {class}: {}</span><br>",
                escape(&mark.label)
            )
        });
        let key: String = key.collect();
        let Some((film, _)) = self.film else {
            return Ok(key);
        };
        let [width, height] = film.raster.size;
        let [across, up] = film.section.axes;
        let place = |at: &Point| film.raster.place([at[across], at[up]]);
        let body = data_url(&self.body(film)?);
        let image = format!("<image width=\"{width}\" height=\"{height}\" href=\"{body}\"/>");
        let mut svg =
            format!("{image}<mask id=\"material\" maskUnits=\"userSpaceOnUse\">{image}</mask>");
        for shape in self.cracks() {
            if let CrackShape::Polyline { points } = shape {
                let corners: Vec<_> = points
                    .iter()
                    .map(place)
                    .map(|[x, y]| format!("{x:.1} {y:.1}"))
                    .collect();
                svg += &format!(
                    "<path class=\"crack\" mask=\"url(#material)\" d=\"M{}\"/>",
                    corners.join("L")
                );
            }
        }
        for mark in self.marks {
            let places = spaced(
                mark.places
                    .iter()
                    .map(|(at, vector)| (place(at), [vector[across], -vector[up]])),
            );
            svg.extend(
                places
                    .into_iter()
                    .map(|(at, vector)| glyph(mark.kind, at, vector)),
            );
        }
        for [x, y] in self.fronts.iter().map(|front| place(&front.rows[0].at)) {
            svg += &format!("<path class=\"crack\" d=\"M{x:.1} {y:.1}m-3-3l6 6m0-6l-6 6\"/>");
        }
        for probe in &self.spec.probes {
            let [x, y] = place(&probe.at);
            let name = escape(&probe.name);
            let text = format!(
                "<text x=\"{:.1}\" y=\"{:.1}\">{name}</text>",
                x + 6.0,
                y - 6.0
            );
            svg += &format!(
                "<g class=\"probe\"><circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"4\"/>{text}</g>"
            );
        }
        let width = width + 2 * MARGIN;
        let height = height + 2 * MARGIN;
        let tips = if self.fronts.is_empty() {
            ""
        } else {
            "<span class=\"crack\">× crack front</span><br>"
        };
        Ok(format!(
            "<figure><svg class=\"model\" width=\"{width}\" height=\"{height}\" viewBox=\"-{MARGIN} -{MARGIN} {width} {height}\">\
             {svg}</svg><figcaption>{key}{tips}{} across, {} up{}</figcaption></figure>",
            AXES[across],
            AXES[up],
            film.place()
        ))
    }
}

/// Leaves out each place whose glyph would crowd an earlier one.
fn spaced<T>(places: impl Iterator<Item = ([f64; 2], T)>) -> Vec<([f64; 2], T)> {
    let mut kept: Vec<([f64; 2], T)> = Vec::new();
    for ([x, y], item) in places {
        if kept
            .iter()
            .all(|([u, v], _)| (x - u).hypot(y - v) >= GLYPH_SPACING)
        {
            kept.push(([x, y], item));
        }
    }
    kept
}

/// A triangle for each held component, an arrow for a load, or a square.
fn glyph(kind: MarkKind, [x, y]: [f64; 2], [u, v]: [f64; 2]) -> String {
    let (class, path, angle) = match kind {
        MarkKind::Support if u == 0.0 && v == 0.0 => ("support", "M-2 0h4M0-2v4".into(), 0.0),
        MarkKind::Support => {
            let triangles = [(u, "M0 0l-9-4v8z"), (v, "M0 0l-4 9h8z")];
            (
                "support",
                triangles
                    .iter()
                    .filter(|(held, _)| *held != 0.0)
                    .map(|(_, path)| *path)
                    .collect(),
                0.0,
            )
        }
        MarkKind::Load if u == 0.0 && v == 0.0 => ("load", "M-2-2l4 4m0-4l-4 4".into(), 0.0),
        MarkKind::Load => (
            "load",
            "M0 0h22m-6-3l6 3l-6 3".into(),
            v.atan2(u).to_degrees(),
        ),
        MarkKind::Absorbing => ("absorbing", String::from("M-3-3h6v6h-6z"), 0.0),
    };
    format!(
        "<path class=\"{class}\" transform=\"translate({x:.1} {y:.1}) rotate({angle:.0})\" d=\"{path}\"/>"
    )
}

fn slider(film: &Film) -> Result<String> {
    let quantity = |index: usize| {
        let top = top_of_scale(film.stills.iter().map(|still| &still.images[index][..]));
        let images = film.stills.par_iter().map(|still| {
            film.png(&still.images[index], top)
                .map(|png| data_url(&png))
        });
        Ok(json!({ "top": short(top), "images": images.collect::<Result<Vec<_>>>()? }))
    };
    let times: Vec<String> = film.stills.iter().map(|still| short(still.time)).collect();
    let data = json!({ "times": times, "quantities": (0..QUANTITIES.len()).map(quantity).collect::<Result<Vec<_>>>()? });
    let options = QUANTITIES
        .map(|name| format!("<option>{name}</option>"))
        .concat();
    let scale = SCALE
        .map(|[red, green, blue]| format!("rgb({red},{green},{blue})"))
        .join(",");
    let last = times.len() - 1;
    let place = film.place();
    let script = include_str!("report.js");
    let first = film
        .stills
        .partition_point(|still| still.time < film.highlight.time)
        .min(last);
    let hidden = if last == 0 { " hidden" } else { "" };
    let width = film.raster.size[0];
    Ok(format!(
        "<div class=\"controls\"><select id=\"quantity\" aria-label=\"quantity\">{options}</select>\
         <input id=\"slider\" aria-label=\"time\" type=\"range\" min=\"0\" max=\"{last}\" value=\"{first}\"{hidden}>\
         <output id=\"time\"></output></div>\n<figure style=\"width: max({width}px, 12em)\"><img id=\"field\" alt=\"The field\">\
         <div class=\"scale\" style=\"background: linear-gradient(to right,{scale})\"></div>\
         <div class=\"ends\"><span>0</span><span id=\"top\"></span></div>\
         <figcaption>Undeformed{place}</figcaption></figure>\n\
         <script id=\"film\" type=\"application/json\">{data}</script>\n<script>\n{script}</script>"
    ))
}
