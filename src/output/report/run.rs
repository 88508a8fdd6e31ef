//! The report of one run: its figures, the model, and its fields.

use rayon::prelude::*;
use serde_json::{Value, json};

use super::drawing::{drawing, legend};
use super::headline::headline;
use super::page::{Table, cell_text, data_url, render, script_json};
use super::pictures::Pictures;
use super::wording::{self, Line};
use crate::Result;

use crate::output::plot::picture::{Film, QUANTITIES, SCALE, top_of_scale};
use crate::output::view::{Setting, view_data};
use crate::util::text::short;

/// The keys of the summary that head the report, after those of the mesh.
const FIGURES: [&str; 10] = [
    "fatigue",
    "picked",
    "volume",
    "mass",
    "time_step",
    "steps",
    "solver",
    "energy_error",
    "peak_stress",
    "plastic",
];

/// What the report shows.
pub struct Contents<'a> {
    pub setting: &'a Setting<'a>,
    pub warnings: &'a [String],
    pub pictures: Option<&'a Pictures<'a>>,
    /// The PNG of the cracks' growth.
    pub paths: Option<&'a [u8]>,
    pub charts: &'a [Value],
}

impl Contents<'_> {
    pub fn html(&self) -> Result<String> {
        let Setting {
            spec,
            record,
            summary,
            marks,
            ..
        } = *self.setting;
        let figures =
            members(&summary["mesh"]).chain(FIGURES.map(|key| (key.into(), &summary[key])));
        let figures = figures.map(|(key, value)| (key.replace('_', " "), value));
        let fronts = summary["fronts"].as_array().map_or(&[][..], Vec::as_slice);
        let mut values = json!({
            "title": spec.title,
            "headline": lines(headline(summary, record, spec.analysis.clock_name())),
            "warnings": self.warnings,
            "figures": facts(figures),
            "accuracy": lines(wording::errors(summary)),
            "selections": lines(wording::selections(summary)),
            "legend": legend(marks),
            "drawing": null,
            "field": null,
            "view": null,
            "slice": null,
            "modes": Table::new(&wording::modes(summary)),
            "mode_shapes": null,
            "paths": self.paths.map(data_url),
            "charts": self.charts,
            "probes": facts(members(&summary["probes"])),
            "reactions": facts(members(&summary["reactions"])),
            "rigid_bodies": facts(members(&summary["rigid_bodies"])),
            "fronts": Table::new(fronts),
        });
        if let Some(pictures) = self.pictures {
            self.add_pictures(pictures, &mut values)?;
        }
        render("run.html", &values)
    }

    fn add_pictures(&self, pictures: &Pictures, values: &mut Value) -> Result<()> {
        let film = &pictures.footage.film;
        let picture = (!pictures.main.is_empty()).then(|| data_url(&pictures.main));
        if self.setting.spec.model.dim() < 3 {
            values["drawing"] = drawing(film, self.setting)?;
        }
        if let Some(reel) = &pictures.footage.reel {
            values["view"] = json!({ "data": script_json(&view_data(reel, self.setting)), "picture": picture, "scale": SCALE });
        }
        if film.gallery.is_some() {
            values["mode_shapes"] = picture.into();
        } else if pictures.footage.reel.is_none() && !film.stills.is_empty() {
            values["field"] = field(film, &pictures.main)?;
        }
        values["slice"] = pictures.slice.as_deref().map(data_url).into();
        Ok(())
    }
}

fn members(object: &Value) -> impl Iterator<Item = (String, &Value)> {
    let members = object.as_object().into_iter().flatten();
    members.map(|(name, value)| (name.clone(), value))
}

/// Names and values; those that are `null` are left out.
fn facts<'a>(all: impl Iterator<Item = (String, &'a Value)>) -> Vec<Value> {
    all.filter(|(_, value)| !value.is_null())
        .map(|(name, value)| json!({ "name": name, "value": cell_text(value) }))
        .collect()
}

fn lines(all: Vec<Line>) -> Vec<Value> {
    let fact = |[name, value]: Line| json!({ "name": name, "value": value });
    all.into_iter().map(fact).collect()
}

/// The slider, which starts at the highlight, and the picture of that.
fn field(film: &Film, picture: &[u8]) -> Result<Value> {
    let times: Vec<String> = film.stills.iter().map(|still| short(still.time)).collect();
    let mut quantities = Vec::new();
    let names = &QUANTITIES[..film.stills[0].images.len()];
    for quantity in 0..names.len() {
        quantities.push(frames(film, quantity)?);
    }
    let last = times.len() - 1;
    let highlight = film
        .stills
        .partition_point(|still| still.time < film.highlight.time);
    Ok(json!({
        "film": json!({ "times": times, "quantities": quantities }).to_string(),
        "quantities": names,
        "scale": SCALE,
        "last": last,
        "shown": highlight.min(last),
        "width": film.raster.size[0],
        "place": film.place(),
        "picture": data_url(picture),
    }))
}

/// The images of one quantity, all on one colour scale.
fn frames(film: &Film, quantity: usize) -> Result<Value> {
    let images: Vec<&[f32]> = film
        .stills
        .iter()
        .map(|still| &still.images[quantity][..])
        .collect();
    let top = top_of_scale(images.iter().copied());
    let url = |image| Ok(data_url(&film.png(image, top)?));
    let urls: Vec<String> = images.into_par_iter().map(url).collect::<Result<_>>()?;
    Ok(json!({ "top": short(top), "images": urls }))
}
