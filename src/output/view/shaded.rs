//! A shaded picture of a solid's true surface, as it is deformed in one frame.

use plotters::prelude::*;
use plotters::style::text_anchor::HPos;

use super::data::Setting;
use super::reel::Reel;
use crate::geometry::Bounds;
use crate::output::plot::canvas::{self, label};
use crate::output::plot::depth::{DepthImage, lit, oblique_view};
use crate::output::plot::picture::{
    AXES, ColorBar, QUANTITIES, magnification, shade, top_of_scale,
};
use crate::output::plot::scene::Scene;
use crate::util::text::short;
use crate::{Point, Result};

/// The pixels across and up that the part may take, and where they start.
const SIZE: [usize; 2] = [700, 560];
const CORNER: (i32, i32) = (20, 44);

/// Each pixel is the mean of so many along each side, which smooths the edges.
const SAMPLES: usize = 2;

/// The share of the picture that the part fills.
const FILLED: f64 = 0.9;

/// A part with no field, and a rigid body with how much it hides.
const BARE: [u8; 3] = [205, 211, 218];
const RIGID: [u8; 3] = [150, 156, 166];
const RIGID_COVER: f64 = 0.45;

/// The pixels of an axis of the triad.
const TRIAD: f64 = 34.0;

/// What the picture shows.
struct Subject<'a> {
    title: String,
    points: Vec<Point>,
    triangles: &'a [[u32; 3]],
    /// At each point, if there is a field.
    values: Option<&'a [f32]>,
    time: f64,
}

fn subject<'a>(reel: &'a Reel, setting: &Setting) -> Subject<'a> {
    let Some(take) = &reel.highlight else {
        let mesh = &reel.mesh;
        let title = "The part, as it is cut from the mesh".into();
        return Subject {
            title,
            points: mesh.points.clone(),
            triangles: &mesh.triangles,
            values: None,
            time: 0.0,
        };
    };
    let largest = take
        .displacement
        .iter()
        .map(Point::norm)
        .fold(0.0, f64::max);
    let is_to_scale = Scene::new(setting.spec, setting.record, take.time).is_to_scale;
    let factor = if is_to_scale {
        1.0
    } else {
        magnification(largest, 2.0 * take.mesh.bounds.half().max())
    };
    let (name, values) = match &take.plastic_strain {
        Some(strains) if take.has_yielded() => (QUANTITIES[2], strains),
        _ => (QUANTITIES[0], &take.von_mises),
    };
    let clock = setting.spec.analysis.clock_name();
    Subject {
        title: format!(
            "{name} at {clock} = {}; displacement × {}",
            short(take.time),
            short(factor)
        ),
        points: take
            .mesh
            .points
            .iter()
            .zip(&take.displacement)
            .map(|(x, u)| x + u * factor)
            .collect(),
        triangles: &take.mesh.triangles,
        values: Some(values),
        time: take.time,
    }
}

pub fn shaded_picture(reel: &Reel, setting: &Setting) -> Result<Vec<u8>> {
    let Subject {
        title,
        points,
        triangles,
        values,
        time,
    } = subject(reel, setting);
    let view = oblique_view();
    let seen: Vec<Point> = points.iter().map(|x| view * x).collect();
    let mut image = DepthImage::new(SIZE.map(|side| SAMPLES * side));
    let pixel = image.fitting(&Bounds::of(seen.iter().copied()), FILLED);
    let top = top_of_scale(values.into_iter());
    for triangle in triangles {
        let corners = triangle.map(|point| seen[point as usize]);
        let shares = values.map(|values| {
            Point::from(triangle.map(|point| f64::from(values[point as usize]) / top))
        });
        let color = |weights: Point| {
            lit(
                shares.map_or(BARE, |shares| shade(weights.dot(&shares))),
                &corners,
            )
        };
        image.fill(corners.map(&pixel), color);
    }

    // The rigid bodies let the part show through.
    let mut covered = image.clone();
    let scene = Scene::new(setting.spec, setting.record, time);
    for (triangles, shift) in setting.obstacles(&reel.mesh).iter().zip(scene.shifts()) {
        for triangle in triangles {
            let corners = triangle.map(|x| view * (x + shift));
            covered.fill(corners.map(&pixel), |_| lit(RIGID, &corners));
        }
    }
    let color_at = |column: usize, row: usize| {
        let mut sum = Point::zeros();
        for sample in 0..SAMPLES * SAMPLES {
            let index = (SAMPLES * row + sample / SAMPLES) * SAMPLES * SIZE[0]
                + SAMPLES * column
                + sample % SAMPLES;
            let [bare, behind] =
                [&image, &covered].map(|image| Point::from(image.colors[index].map(f64::from)));
            sum += bare.lerp(&behind, RIGID_COVER) / (SAMPLES * SAMPLES) as f64;
        }
        RGBColor(
            sum.x.round() as u8,
            sum.y.round() as u8,
            sum.z.round() as u8,
        )
    };

    let [width, height] = SIZE.map(|side| side as i32);
    canvas::bitmap((width as u32 + 160, height as u32 + 100), |area| {
        for row in 0..SIZE[1] {
            for column in 0..SIZE[0] {
                area.draw_pixel(
                    (CORNER.0 + column as i32, CORNER.1 + row as i32),
                    &color_at(column, row),
                )?;
            }
        }
        let origin = (CORNER.0 + 24, CORNER.1 + height);
        for (axis, name) in AXES.into_iter().enumerate() {
            let along = |length: f64| {
                (
                    origin.0 + (length * view[(0, axis)]) as i32,
                    origin.1 - (length * view[(1, axis)]) as i32,
                )
            };
            area.draw(&PathElement::new([origin, along(TRIAD)], BLACK))?;
            label(area, name, along(TRIAD + 10.0), 14, HPos::Center)?;
        }
        if let Some(values) = values {
            let peak = values.iter().copied().fold(0.0, f32::max).into();
            ColorBar {
                left: CORNER.0 + width + 20,
                height: height - 40,
                top,
                peak,
            }
            .draw(area)?;
        }
        label(area, &title, (16, 20), 17, HPos::Left)
    })
}
