//! What charts and pictures share: axes in a box, text, and PNG.

use std::sync::Once;

use plotters::coord::Shift;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::ticks::Axis;
use crate::{Error, Result};

pub type Drawn<B> = std::result::Result<(), DrawingAreaErrorKind<<B as DrawingBackend>::ErrorType>>;

/// Across and down from the upper left corner.
pub type Pixel = (i32, i32);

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
pub fn clip(text: &str, length: usize) -> String {
    let is_forbidden = |c: char| c.is_control() || matches!(c, '\u{fffe}' | '\u{ffff}');
    let mut line: String = text.chars().take(length).collect();
    if line.len() < text.len() {
        line.push('…');
    }
    line.replace(is_forbidden, " ")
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
    encoder.set_color(png::ColorType::Rgb);
    if let Some(palette) = palette {
        encoder.set_color(png::ColorType::Indexed);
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
