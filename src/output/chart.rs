//! Line charts, as PNG and as SVG.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};
use rayon::prelude::*;

use super::Folder;
use super::ticks::Axis;
use crate::{Error, Result};

const SIZE: (u32, u32) = (900, 520);
const LEGEND_ROWS: usize = 20;
/// A longer series keeps only the extremes of this many stretches.
const STRETCHES: usize = 1500;
/// Colours that stay apart for colour-blind readers.
const COLORS: [u32; 8] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x333333, 0x8c6d31,
];

pub type Drawn<B> = std::result::Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

#[derive(Clone, Default)]
pub struct Series {
    pub label: String,
    pub points: Vec<[f64; 2]>,
    /// Series of one colour are told apart by their dashes and marks. By default each has the next colour.
    pub style: Option<(usize, usize)>,
}

impl Series {
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            style: None,
        }
    }
}

#[derive(Clone, Default)]
pub struct Chart {
    /// The name of its files, without the extension.
    pub name: &'static str,
    pub title: String,
    pub labels: [String; 2],
    pub log: [bool; 2],
    pub series: Vec<Series>,
}

impl Chart {
    pub fn new(
        name: &'static str,
        title: &str,
        labels: [&str; 2],
        series: impl IntoIterator<Item = Series>,
    ) -> Self {
        let series = series
            .into_iter()
            .filter(|series| !series.points.is_empty())
            .collect();
        Self {
            name,
            title: title.into(),
            labels: labels.map(String::from),
            log: [false; 2],
            series,
        }
    }

    /// The files that charts of these names are saved as.
    pub fn files(names: &[&str]) -> impl Iterator<Item = String> {
        names
            .iter()
            .flat_map(|name| [format!("{name}.png"), format!("{name}.svg")])
    }

    /// Saves the charts that have something to show, and gives their SVG.
    pub fn save_all(charts: &[Self], folder: &mut Folder) -> Result<Vec<String>> {
        let charts = charts.par_iter().filter(|chart| !chart.series.is_empty());
        let drawn: Vec<_> = charts
            .map(|chart| Ok((chart.name, chart.png()?, chart.svg()?)))
            .collect::<Result<_>>()?;
        let save = |(name, png, svg): (&str, Vec<u8>, String)| {
            folder.write(&format!("{name}.png"), png)?;
            folder.write(&format!("{name}.svg"), &svg).map(|()| svg)
        };
        drawn.into_iter().map(save).collect()
    }

    pub fn png(&self) -> Result<Vec<u8>> {
        bitmap(SIZE, |area| self.draw(area))
    }

    pub fn svg(&self) -> Result<String> {
        let mut svg = String::new();
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        area.fill(&WHITE)
            .and_then(|()| self.draw(&area))
            .and_then(|()| area.present())
            .map_err(drawing_error)?;
        drop(area);
        Ok(svg)
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let shown = |point: &[f64; 2]| {
            (0..2).all(|k| point[k].is_finite() && (point[k] > 0.0 || !self.log[k]))
        };
        let lines: Vec<_> = self
            .series
            .iter()
            .map(|s| thin(s.points.iter().copied().filter(shown).collect()))
            .collect();
        let sparse = lines.iter().any(|line| line.len() <= 50);
        let margins = [if sparse { 0.04 } else { 0.0 }, 0.05];
        let axes = [0, 1].map(|k| {
            Axis::around(
                lines.iter().flatten().map(|point| point[k]),
                self.log[k],
                margins[k],
            )
        });
        let longest = self
            .series
            .iter()
            .map(|series| series.label.chars().count())
            .max()
            .unwrap_or(0)
            .min(34) as i32;
        let frame = Frame {
            corners: [
                (100, 44),
                (SIZE.0 as i32 - 66 - 7 * longest, SIZE.1 as i32 - 56),
            ],
            axes,
        };
        frame.draw(area, &self.title, [&self.labels[0], &self.labels[1]], true)?;
        for (index, (series, line)) in self.series.iter().zip(&lines).enumerate() {
            let style = series.style.unwrap_or((index, index / COLORS.len()));
            let mut pixels: Vec<_> = line.iter().map(|&point| frame.pixel(point)).collect();
            pixels.dedup();
            trace(
                area,
                &pixels,
                if line.len() <= 50 { &pixels } else { &[] },
                style,
            )?;
            let x = frame.corners[1].0 + 12;
            let y = 54 + 20 * index as i32;
            if index < LEGEND_ROWS {
                trace(
                    area,
                    &[(x, y), (x + 28, y)],
                    &[(x + 14, y)][..usize::from(line.len() <= 50)],
                    style,
                )?;
                label(area, &clip(&series.label, 34), (x + 34, y), 14, HPos::Left)?;
            } else if index == LEGEND_ROWS {
                label(
                    area,
                    &format!("and {} more", lines.len() - index),
                    (x, y),
                    14,
                    HPos::Left,
                )?;
            }
        }
        Ok(())
    }
}

fn thin(points: Vec<[f64; 2]>) -> Vec<[f64; 2]> {
    if points.len() <= 2 * STRETCHES {
        return points;
    }
    let extremes = |stretch: &[[f64; 2]]| {
        let order = |&a: &usize, &b: &usize| stretch[a][1].total_cmp(&stretch[b][1]);
        let [low, high] = [
            (0..stretch.len()).min_by(order),
            (0..stretch.len()).max_by(order),
        ]
        .map(|i| i.unwrap_or(0));
        [stretch[low.min(high)], stretch[low.max(high)]]
    };
    points
        .chunks(points.len().div_ceil(STRETCHES))
        .flat_map(extremes)
        .collect()
}

type Pixel = (i32, i32);

fn trace<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    line: &[Pixel],
    marks: &[Pixel],
    style: (usize, usize),
) -> Drawn<B> {
    let [_, red, green, blue] = COLORS[style.0 % COLORS.len()].to_be_bytes();
    let color = RGBColor(red, green, blue);
    let solid = style.1.is_multiple_of(2);
    if solid {
        area.draw(&PathElement::new(line, color))?;
    } else {
        area.draw(&plotters::element::DashedPathElement::new(
            line.to_vec(),
            6,
            4,
            color,
        ))?;
    }
    marks.iter().try_for_each(|&at| match style.1 % 3 {
        0 => area.draw(&Circle::new(at, 3, color.filled())),
        1 => area.draw(&Rectangle::new(
            [(at.0 - 3, at.1 - 3), (at.0 + 3, at.1 + 3)],
            color,
        )),
        _ => area.draw(&Cross::new(at, 3, color)),
    })
}

/// A box with two axes.
pub struct Frame {
    /// Upper left and lower right.
    pub corners: [Pixel; 2],
    pub axes: [Axis; 2],
}

impl Frame {
    pub fn pixel(&self, [x, y]: [f64; 2]) -> Pixel {
        let [(left, top), (right, bottom)] = self.corners;
        let along =
            |length: i32, share: f64| (f64::from(length) * share.clamp(0.0, 1.0)).round() as i32;
        (
            left + along(right - left, self.axes[0].share(x)),
            bottom - along(bottom - top, self.axes[1].share(y)),
        )
    }

    pub fn draw<B: DrawingBackend>(
        &self,
        area: &DrawingArea<B, Shift>,
        title: &str,
        names: [&str; 2],
        grid: bool,
    ) -> Drawn<B> {
        let [(left, top), (right, bottom)] = self.corners;
        let rule = |from: Pixel, to: Pixel| {
            area.draw(&PathElement::new([from, to], RGBColor(220, 220, 220)))
        };
        for (value, text) in self.axes[0].ticks(((right - left) as usize / 80).max(2)) {
            let x = self.pixel([value, 1.0]).0;
            rule((x, if grid { top } else { bottom }), (x, bottom + 5))?;
            label(area, &text, (x, bottom + 16), 14, HPos::Center)?;
        }
        for (value, text) in self.axes[1].ticks(((bottom - top) as usize / 50).max(2)) {
            let y = self.pixel([1.0, value]).1;
            rule((left - 5, y), (if grid { right } else { left }, y))?;
            label(area, &text, (left - 8, y), 14, HPos::Right)?;
        }
        area.draw(&Rectangle::new(self.corners, RGBColor(90, 90, 90)))?;
        label(area, &clip(title, 95), (16, 20), 17, HPos::Left)?;
        label(
            area,
            &clip(names[0], 60),
            ((left + right) / 2, bottom + 40),
            16,
            HPos::Center,
        )?;
        let upright = font(16, HPos::Center).transform(FontTransform::Rotate270);
        area.draw_text(&clip(names[1], 50), &upright, (16, (top + bottom) / 2))
    }
}

fn font(size: u32, align: HPos) -> TextStyle<'static> {
    static REGISTERED: Once = Once::new();
    REGISTERED.call_once(|| {
        drop(plotters::style::register_font(
            "sans-serif",
            FontStyle::Normal,
            dejavu::sans::regular(),
        ))
    });
    TextStyle::from(("sans-serif", size)).pos(Pos::new(align, VPos::Center))
}

pub fn label<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    text: &str,
    at: Pixel,
    size: u32,
    align: HPos,
) -> Drawn<B> {
    area.draw_text(text, &font(size, align), at)
}

/// One line of at most `length` characters, with none that XML forbids.
fn clip(text: &str, length: usize) -> String {
    let line = text.chars().map(|c| {
        if c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}') {
            ' '
        } else {
            c
        }
    });
    line.take(length)
        .chain(text.chars().nth(length).map(|_| '…'))
        .collect()
}

pub fn drawing_error(cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot draw a plot: {cause}"))
}

/// Draws on white, and gives the PNG.
pub fn bitmap(
    size: (u32, u32),
    draw: impl for<'a> FnOnce(&DrawingArea<BitMapBackend<'a>, Shift>) -> Drawn<BitMapBackend<'a>>,
) -> Result<Vec<u8>> {
    let mut pixels = vec![255; 3 * (size.0 * size.1) as usize];
    draw(&BitMapBackend::with_buffer(&mut pixels, size).into_drawing_area())
        .map_err(drawing_error)?;
    png(size, &pixels, None)
}

/// A PNG of RGB pixels, or of indices into a palette whose first colour is clear.
pub fn png(size: (u32, u32), pixels: &[u8], palette: Option<&[u8]>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, size.0, size.1);
    encoder.set_color(if palette.is_some() {
        png::ColorType::Indexed
    } else {
        png::ColorType::Rgb
    });
    if let Some(palette) = palette {
        encoder.set_palette(palette);
        encoder.set_trns(&[0][..]);
    }
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::FilterType::Up);
    encoder
        .write_header()
        .and_then(|mut writer| writer.write_image_data(pixels))
        .map_err(drawing_error)?;
    Ok(bytes)
}
