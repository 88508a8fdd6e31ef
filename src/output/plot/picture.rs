//! Fields in colour: the frames of the report's slider, and the picture of the most stressed one.

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::canvas::{self, Drawn, label};
use super::mode_shapes::Gallery;
use super::raster::Raster;
use super::scene::Scene;
use super::section::Section;
use super::ticks::Axis;
use crate::analysis::{FieldMesh, Frame};
use crate::util::text::short;
use crate::{Point, Result};

pub const PICTURE: &str = "field.png";
/// Only a run with plasticity has the last.
pub const QUANTITIES: [&str; 3] = [
    "von Mises stress",
    "displacement magnitude",
    "plastic strain",
];
pub const AXES: [&str; 3] = ["x", "y", "z"];
/// A colour scale whose lightness rises steadily.
pub const SCALE: [[u8; 3]; 6] = [
    [52, 24, 96],
    [56, 82, 146],
    [38, 132, 146],
    [46, 176, 122],
    [146, 212, 66],
    [252, 232, 44],
];

const LEVELS: u8 = 48;
const MAX_STILLS: usize = 40;
/// The largest displacement as drawn, over the size of the body.
const EXAGGERATION: f64 = 0.04;

/// The margin that shows the rigid bodies, over the size of the part, and their colour.
const MARGIN: f64 = 0.12;
const RIGID: RGBColor = RGBColor(190, 194, 200);

pub struct Still {
    pub time: f64,
    /// One for each of [`QUANTITIES`].
    pub images: Vec<Vec<f32>>,
}

/// The frame with the most stress in it, since the last may well catch the body at rest; but the last, once it has yielded.
#[derive(Default)]
pub struct Highlight {
    pub time: f64,
    /// The sum over its pixels of the von Mises stress, squared.
    strength: f64,
    /// Which of [`QUANTITIES`] it shows.
    quantity: usize,
    /// At the section's vertices: that quantity, and the displacement across and up.
    values: Vec<f64>,
    across: Vec<f64>,
    up: Vec<f64>,
}

/// The frames of a run, thinned to a few dozen.
pub struct Film {
    pub section: Section,
    pub raster: Raster,
    pub stills: Vec<Still>,
    pub highlight: Highlight,
    /// If the frames are modes.
    pub gallery: Option<Gallery>,
    /// Whether the highlight is the last frame, whatever its stress: it shows how far cracks have grown.
    pub shows_last: bool,
    seen: usize,
    stride: usize,
}

impl Film {
    pub fn new(mesh: &FieldMesh, load: &Point, shows_modes: bool) -> Self {
        let section = Section::new(mesh, load);
        let raster = Raster::new(&section, &section.positions, [560, 380]);
        Self {
            section,
            raster,
            stills: Vec::new(),
            highlight: Highlight::default(),
            gallery: shows_modes.then(|| Gallery::new(mesh, shade)),
            shows_last: false,
            seen: 0,
            stride: 1,
        }
    }

    pub fn push(&mut self, frame: &Frame) {
        if let Some(mesh) = &frame.mesh {
            self.section = self.section.through(mesh);
            self.raster = self.raster.over(&self.section);
        }
        if let Some(gallery) = &mut self.gallery {
            gallery.push(frame);
        }
        // The last still is always the latest frame, and gives way to the next unless it falls on the stride.
        if self.seen > 0 && !(self.seen - 1).is_multiple_of(self.stride) {
            self.stills.pop();
        }
        if self.stills.len() > MAX_STILLS {
            self.stills = self.stills.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
        let [across, up] = self
            .section
            .axes
            .map(|axis| self.section.values(|point| frame.displacement[point][axis]));
        let stress = self.section.values(|point| frame.von_mises[point]);
        let length = self
            .section
            .values(|point| Point::from(frame.displacement[point]).norm());
        let plastic = frame.plastic_strain.as_ref();
        let plastic = plastic.map(|strain| self.section.values(|point| strain[point]));
        let fields = [&stress, &length].into_iter().chain(&plastic);
        let images: Vec<_> = fields.map(|values| self.raster.image(values)).collect();
        let strength = images[0]
            .iter()
            .filter(|v| v.is_finite())
            .map(|&v| f64::from(v).powi(2))
            .sum();
        let yielded = plastic.filter(|strains| strains.iter().any(|&strain| strain > 0.0));
        if yielded.is_some() || self.shows_last || strength >= self.highlight.strength {
            self.highlight = Highlight {
                time: frame.time,
                strength,
                quantity: if yielded.is_some() {
                    QUANTITIES.len() - 1
                } else {
                    0
                },
                values: yielded.unwrap_or(stress),
                across,
                up,
            };
        }
        self.stills.push(Still {
            time: frame.time,
            images,
        });
        self.seen += 1;
    }

    /// Where the slice lies, to follow a caption.
    pub fn place(&self) -> String {
        self.section.slice.map_or(String::new(), |(axis, level)| {
            format!(", slice at {} = {}", AXES[axis], short(level))
        })
    }

    /// An image as a PNG, on the colour scale from 0 to `top`.
    pub fn png(&self, image: &[f32], top: f64) -> Result<Vec<u8>> {
        let palette: Vec<u8> = (0..=LEVELS).flat_map(color).collect();
        let levels: Vec<u8> = image.iter().map(|&value| level(value, top)).collect();
        canvas::png(
            (self.raster.size[0] as u32, self.raster.size[1] as u32),
            &levels,
            Some(&palette),
        )
    }

    /// The highlight, on the deformed shape so that cracks show.
    pub fn picture(&self, scene: &Scene) -> Result<Vec<u8>> {
        let Highlight {
            values, across, up, ..
        } = &self.highlight;

        let largest = across
            .iter()
            .chain(up)
            .fold(0.0, |most: f64, u| most.max(u.abs()));
        let size = self.raster.pixel * self.raster.size[0].max(self.raster.size[1]) as f64;
        let factor = if scene.is_to_scale {
            1.0
        } else {
            magnification(largest, size)
        };
        let moved = self.section.positions.iter().zip(across.iter().zip(up));
        let mut positions: Vec<_> = moved
            .map(|([x, y], (u, v))| [x + factor * u, y + factor * v])
            .collect();
        if scene.has_bodies() {
            positions.extend(widened(&positions, MARGIN * size));
        }
        let raster = Raster::new(&self.section, &positions, [680, 560]);
        let is_rigid = |pixel: usize| scene.is_rigid(&self.section.point(raster.center(pixel)));

        let time = short(self.highlight.time);
        let peak = values.iter().copied().fold(0.0, f64::max);
        let title = format!(
            "{} at t = {time}{}; displacement × {}",
            QUANTITIES[self.highlight.quantity],
            self.place(),
            short(factor)
        );
        draw(
            &raster,
            &raster.image(values),
            &is_rigid,
            peak,
            &title,
            self.section.axes.map(|axis| AXES[axis]),
        )
    }
}

/// A factor of one digit that makes the largest displacement of a body of this size plain to see.
pub fn magnification(largest: f64, size: f64) -> f64 {
    let factor = format!("{:.0e}", EXAGGERATION * size / largest)
        .parse()
        .unwrap_or(1.0);
    if f64::is_normal(factor) && factor < f64::from(f32::MAX) {
        factor
    } else {
        1.0
    }
}

/// Two corners of a box that holds some positions with a margin.
fn widened(positions: &[[f64; 2]], margin: f64) -> [[f64; 2]; 2] {
    let along = |axis: usize| positions.iter().map(move |position| position[axis]);
    [
        [0, 1].map(|axis| along(axis).fold(f64::INFINITY, f64::min) - margin),
        [0, 1].map(|axis| along(axis).fold(f64::NEG_INFINITY, f64::max) + margin),
    ]
}

/// The top of the colour scale. It leaves out the highest 0.2% of the pixels, lest a singularity darken all the rest.
pub fn top_of_scale<'a>(images: impl Iterator<Item = &'a [f32]>) -> f64 {
    let mut values: Vec<f32> = images
        .flat_map(|image| image.iter().step_by(7))
        .copied()
        .filter(|v| v.is_finite())
        .collect();
    let rank = values.len() * 998 / 1000;
    let top = if values.is_empty() {
        0.0
    } else {
        *values.select_nth_unstable_by(rank, f32::total_cmp).1
    };
    if top > 0.0 { top.into() } else { 1.0 }
}

/// From 1 to [`LEVELS`], or 0 where there is no material.
fn level(value: f32, top: f64) -> u8 {
    if value.is_nan() {
        0
    } else {
        1 + ((value * (f32::from(LEVELS) / top as f32)) as u8).min(LEVELS - 1)
    }
}

fn color(level: u8) -> [u8; 3] {
    let Some(level) = level.checked_sub(1) else {
        return [255; 3];
    };
    let place = (f64::from(level) + 0.5) / f64::from(LEVELS) * (SCALE.len() - 1) as f64;
    let low = SCALE[place as usize];
    let high = SCALE[place as usize + 1];
    [0, 1, 2].map(|k| {
        (f64::from(low[k]) + place.fract() * (f64::from(high[k]) - f64::from(low[k]))) as u8
    })
}

/// The colour of a share of the scale.
pub fn shade(share: f64) -> [u8; 3] {
    color(level(share as f32, 1.0))
}

/// The scale from 0 to `top`. Its colours stop short of the `peak`, so that is written under them.
pub struct ColorBar {
    pub left: i32,
    pub height: i32,
    pub top: f64,
    pub peak: f64,
}

impl ColorBar {
    pub fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let Self {
            left,
            height,
            top,
            peak,
        } = *self;
        for row in 0..height {
            let [red, green, blue] = shade(f64::from(height - row) / f64::from(height));
            let corners = [(left, 50 + row), (left + 20, 51 + row)];
            area.draw(&Rectangle::new(
                corners,
                RGBColor(red, green, blue).filled(),
            ))?;
        }
        for (value, text) in Axis::linear(0.0, top).ticks(7) {
            let y = 50 + height - (value / top * f64::from(height)) as i32;
            label(area, &text, (left + 26, y), 14, HPos::Left)?;
        }
        label(
            area,
            &format!("peak {}", rounded(peak)),
            (left, 86 + height),
            14,
            HPos::Left,
        )
    }
}

/// A value to three digits.
fn rounded(value: f64) -> String {
    short(format!("{value:.2e}").parse().unwrap_or(value))
}

fn draw(
    raster: &Raster,
    image: &[f32],
    is_rigid: &dyn Fn(usize) -> bool,
    peak: f64,
    title: &str,
    names: [&str; 2],
) -> Result<Vec<u8>> {
    let [width, height] = raster.size.map(|length| length as i32);
    let top = top_of_scale([image].into_iter());
    let axes = [0, 1].map(|k| {
        Axis::linear(
            raster.origin[k],
            raster.origin[k] + raster.pixel * raster.size[k] as f64,
        )
    });
    let frame = canvas::Frame {
        corners: [(89, 49), (90 + width, 50 + height)],
        axes,
    };
    let bar = height.max(240);
    let palette: Vec<_> = (0..=LEVELS)
        .map(color)
        .map(|[red, green, blue]| RGBColor(red, green, blue))
        .collect();
    canvas::bitmap(((width + 230).max(720) as u32, bar as u32 + 110), |area| {
        for (index, &value) in (0..).zip(image) {
            let shade = if value.is_nan() && is_rigid(index as usize) {
                RIGID
            } else {
                palette[usize::from(level(value, top))]
            };
            area.draw_pixel((90 + index % width, 50 + index / width), &shade)?;
        }

        ColorBar {
            left: width + 116,
            height: bar,
            top,
            peak,
        }
        .draw(area)?;
        frame.draw(area, title, names, false)
    })
}
