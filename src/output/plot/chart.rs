//! Line charts, as PNG and as SVG.

use plotters::coord::Shift;
use plotters::element::DashedPathElement;
use plotters::prelude::*;
use plotters::style::text_anchor::HPos;
use rayon::prelude::*;
use serde_json::{Value, json};

use super::canvas::{Drawn, Frame, Pixel, bitmap, clip, drawing_error, label};
use super::ticks::Axis;
use crate::Result;
use crate::output::files::folder::Folder;

const SIZE: (u32, u32) = (900, 520);
/// The most series in the legend, and the most characters in a label of it.
const LEGEND_ROWS: usize = 20;
const LABEL_LENGTH: usize = 34;
/// A series of at most this many points has a mark at each.
const MARKED_POINTS: usize = 50;
/// A longer series keeps only the extremes of this many stretches.
const STRETCHES: usize = 1500;
/// The most points and series of a chart in a report, and the most bytes of the SVG that stands in until its script runs.
const PAGE_POINTS: usize = 10_000;
const PAGE_SERIES: usize = 200;
const PAGE_SVG: usize = 50_000;
/// Colours that stay apart for colour-blind readers.
const COLORS: [u32; 8] = [
    0x0072b2, 0xd55e00, 0x009e73, 0xcc79a7, 0xe69f00, 0x56b4e9, 0x333333, 0x8c6d31,
];

/// Series of one colour are told apart by their dashes and marks.
#[derive(Clone, Copy)]
pub struct Style {
    /// An index into the colours, which repeat.
    pub color: usize,
    /// Odd ones are dashed, and three kinds of mark take turns.
    pub pattern: usize,
}

#[derive(Clone, Default)]
pub struct Series {
    pub label: String,
    pub points: Vec<[f64; 2]>,
    /// By default each series has the next colour.
    pub style: Option<Style>,
}

impl Series {
    pub fn new(label: impl Into<String>, points: impl IntoIterator<Item = [f64; 2]>) -> Self {
        Self {
            label: label.into(),
            points: points.into_iter().collect(),
            style: None,
        }
    }

    fn style_at(&self, index: usize) -> Style {
        self.style.unwrap_or(Style {
            color: index,
            pattern: index / COLORS.len(),
        })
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

    /// Saves the charts that have something to show, and gives what a report takes of each.
    pub fn save_all(charts: &[Self], folder: &mut Folder) -> Result<Vec<Value>> {
        let charts = charts.par_iter().filter(|chart| !chart.series.is_empty());
        let drawn: Vec<_> = charts
            .map(|chart| Ok((chart, chart.png()?, chart.svg()?)))
            .collect::<Result<_>>()?;
        let mut shown = Vec::new();
        for (chart, png, svg) in drawn {
            folder.write(&format!("{}.png", chart.name), png)?;
            folder.write(&format!("{}.svg", chart.name), &svg)?;
            shown.push(json!({ "data": chart.data().to_string(), "svg": if svg.len() <= PAGE_SVG { &svg } else { "" } }));
        }
        Ok(shown)
    }

    /// What the report's script draws it from. The numbers are text, with seven digits.
    fn data(&self) -> Value {
        let shown = &self.series[..self.series.len().min(PAGE_SERIES)];
        let series = shown.iter().enumerate().map(|(index, series)| {
            let style = series.style_at(index);
            let points = thin(self.line(series), PAGE_POINTS / 2 / shown.len());
            let numbers: Vec<String> = points
                .as_flattened()
                .iter()
                .map(|number| format!("{number:.6e}"))
                .collect();
            json!({
                "label": clip(&series.label, LABEL_LENGTH),
                "color": format!("#{:06x}", COLORS[style.color % COLORS.len()]),
                "dashed": style.pattern % 2 == 1,
                "marked": points.len() <= MARKED_POINTS,
                "points": numbers.join(" "),
            })
        });
        json!({ "title": self.title, "labels": self.labels, "log": self.log, "series": series.collect::<Vec<_>>() })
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

    /// The points of a series that the axes can show, thinned.
    fn line(&self, series: &Series) -> Vec<[f64; 2]> {
        let fits = |value: f64, log: bool| value.is_finite() && (value > 0.0 || !log);
        let mut points = series.points.clone();
        points.retain(|&[x, y]| fits(x, self.log[0]) && fits(y, self.log[1]));
        thin(points, STRETCHES)
    }

    /// Axes that hold these lines, with room for their marks and, on the right, for the legend.
    fn frame(&self, lines: &[Vec<[f64; 2]>]) -> Frame {
        let has_marks = lines.iter().any(|line| line.len() <= MARKED_POINTS);
        let margins = [if has_marks { 0.04 } else { 0.0 }, 0.05];
        let axes = [0, 1].map(|k| {
            let values = lines.iter().flatten().map(|point| point[k]);
            Axis::around(values, self.log[k], margins[k])
        });
        let lengths = self
            .series
            .iter()
            .map(|series| series.label.chars().count());
        let longest = lengths.max().unwrap_or(0).min(LABEL_LENGTH) as i32;
        let right = SIZE.0 as i32 - 66 - 7 * longest;
        let bottom = SIZE.1 as i32 - 56;
        Frame {
            corners: [(100, 44), (right, bottom)],
            axes,
        }
    }

    fn draw<B: DrawingBackend>(&self, area: &DrawingArea<B, Shift>) -> Drawn<B> {
        let lines: Vec<_> = self.series.iter().map(|series| self.line(series)).collect();
        let frame = self.frame(&lines);
        frame.draw(area, &self.title, [&self.labels[0], &self.labels[1]], true)?;
        for (index, (series, line)) in self.series.iter().zip(&lines).enumerate() {
            // The line.
            let style = series.style_at(index);
            let has_marks = line.len() <= MARKED_POINTS;
            let mut pixels: Vec<_> = line.iter().map(|&point| frame.pixel(point)).collect();
            pixels.dedup();
            draw_line(area, &pixels, style)?;
            if has_marks {
                draw_marks(area, &pixels, style)?;
            }

            // Its row of the legend.
            let [_, (right, _)] = frame.corners;
            let x = right + 12;
            let y = 54 + 20 * index as i32;
            if index < LEGEND_ROWS {
                draw_line(area, &[(x, y), (x + 28, y)], style)?;
                if has_marks {
                    draw_marks(area, &[(x + 14, y)], style)?;
                }
                let text = clip(&series.label, LABEL_LENGTH);
                label(area, &text, (x + 34, y), 14, HPos::Left)?;
            } else if index == LEGEND_ROWS {
                let text = format!("and {} more", lines.len() - index);
                label(area, &text, (x, y), 14, HPos::Left)?;
            }
        }
        Ok(())
    }
}

/// Keeps the lowest and the highest point of each stretch of a long series, in their order.
fn thin(points: Vec<[f64; 2]>, stretches: usize) -> Vec<[f64; 2]> {
    if points.len() <= 2 * stretches {
        return points;
    }
    let mut kept = Vec::new();
    for stretch in points.chunks(points.len().div_ceil(stretches)) {
        let by_height = |&a: &usize, &b: &usize| stretch[a][1].total_cmp(&stretch[b][1]);
        let low = (0..stretch.len()).min_by(by_height).unwrap_or(0);
        let high = (0..stretch.len()).max_by(by_height).unwrap_or(0);
        kept.extend([stretch[low.min(high)], stretch[low.max(high)]]);
    }
    kept
}

impl Style {
    fn rgb(self) -> RGBColor {
        let [_, red, green, blue] = COLORS[self.color % COLORS.len()].to_be_bytes();
        RGBColor(red, green, blue)
    }
}

fn draw_line<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    line: &[Pixel],
    style: Style,
) -> Drawn<B> {
    if style.pattern.is_multiple_of(2) {
        area.draw(&PathElement::new(line, style.rgb()))
    } else {
        area.draw(&DashedPathElement::new(line.to_vec(), 6, 4, style.rgb()))
    }
}

fn draw_marks<B: DrawingBackend>(
    area: &DrawingArea<B, Shift>,
    marks: &[Pixel],
    style: Style,
) -> Drawn<B> {
    let color = style.rgb();
    for &(x, y) in marks {
        match style.pattern % 3 {
            0 => area.draw(&Circle::new((x, y), 3, color.filled()))?,
            1 => area.draw(&Rectangle::new([(x - 3, y - 3), (x + 3, y + 3)], color))?,
            _ => area.draw(&Cross::new((x, y), 3, color))?,
        }
    }
    Ok(())
}
