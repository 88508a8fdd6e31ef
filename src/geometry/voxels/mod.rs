//! Voxel images, as a level set that is trilinear between the voxels' centres.

mod image;
#[cfg(test)]
mod tests;

use std::path::Path;

use smallvec::SmallVec;

use self::image::{Image, indices};
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Point, Result};

const EMPTY: [f32; 2] = [f32::INFINITY, f32::NEG_INFINITY];

#[derive(Debug)]
pub struct Voxels {
    image: Image<f32>,
    /// The least and greatest values in blocks of 2, 4, 8 … voxels along each axis.
    pyramid: Vec<Image<[f32; 2]>>,
    origin: Point,
    spacing: Point,
    threshold: f64,
    /// The length for each unit of value, so that a jump across one voxel gives about a distance.
    slope: f64,
}

fn hull([a, b]: [f32; 2], [c, d]: [f32; 2]) -> [f32; 2] {
    [a.min(c), b.max(d)]
}

fn halved(counts: [usize; 3], range: impl Fn([usize; 3]) -> [f32; 2]) -> Image<[f32; 2]> {
    Image::from_fn(counts.map(|count| count.div_ceil(2)), |block| {
        let to = std::array::from_fn(|axis| counts[axis].min(2 * block[axis] + 2));
        indices(block.map(|index| 2 * index), to)
            .map(&range)
            .fold(EMPTY, hull)
    })
}

impl Voxels {
    pub fn read(
        path: &Path,
        origin: Point,
        spacing: Point,
        threshold: Option<f64>,
    ) -> Result<Self> {
        let file = path.display().to_string();
        check_memory(
            2.0 * path.metadata().map_or(0.0, |data| data.len() as f64),
            &format!("reading {file}"),
        )?;
        let image = image::decode(&text::read_bytes(path)?);
        image
            .and_then(|image| Self::new(image, origin, spacing, threshold))
            .map_err(|error| error.located(file))
    }

    fn new(
        image: Image<f32>,
        origin: Point,
        spacing: Point,
        threshold: Option<f64>,
    ) -> Result<Self> {
        if let Some([x, y, z]) =
            indices([0; 3], image.counts).find(|&index| !image.get(index).is_finite())
        {
            return Err(Error::input(format!(
                "the voxel [{z}][{y}][{x}] is not a finite number"
            )));
        }
        let mut pyramid = vec![halved(image.counts, |index| [image.get(index); 2])];
        while let Some(top) = pyramid.last().filter(|top| top.values.len() > 1) {
            pyramid.push(halved(top.counts, |index| top.get(index)));
        }
        let [low, high] = pyramid[pyramid.len() - 1].values[0].map(f64::from);
        // Any threshold between two values picks the same voxels, but only the middle puts the surface between them.
        let two_valued = image
            .values
            .iter()
            .all(|&value| [low, high].contains(&value.into()));
        let threshold = threshold
            .filter(|given| !(two_valued && (low..high).contains(given)))
            .unwrap_or((low + high) / 2.0);
        if threshold >= high {
            let [low, high, threshold] = [low, high, threshold].map(text::short);
            return Err(Error::input(format!(
                "no voxel is above the threshold {threshold}: the values are {low} to {high}"
            )));
        }
        let slope = spacing.x.min(spacing.y) / (high - low.min(threshold));
        Ok(Self {
            image,
            pyramid,
            origin,
            spacing,
            threshold,
            slope,
        })
    }

    /// A position in units of voxels from the first centre, kept within the centres.
    fn place(&self, at: &Point) -> [f64; 3] {
        let along = |axis: usize| (at[axis] - self.origin[axis]) / self.spacing[axis] - 0.5;
        std::array::from_fn(|axis| {
            along(axis)
                .max(0.0)
                .min((self.image.counts[axis] - 1) as f64)
        })
    }

    fn level(&self, value: f64) -> f64 {
        self.slope * (self.threshold - value)
    }

    fn interpolate(&self, place: [f64; 3]) -> f64 {
        let blend = |axis: usize, value: &dyn Fn(usize) -> f64| {
            let index = place[axis] as usize;
            let fraction = place[axis].fract();
            let first = value(index);
            if fraction > 0.0 {
                first + (value(index + 1) - first) * fraction
            } else {
                first
            }
        };
        self.level(blend(2, &|k| {
            blend(1, &|j| blend(0, &|i| self.image.get([i, j, k]).into()))
        }))
    }

    /// The level set: negative above the threshold. Past the outermost voxel centres it keeps its edge values.
    pub fn value(&self, at: &Point) -> f64 {
        self.interpolate(self.place(at))
    }

    /// Bounds on the level set over a box.
    pub fn range(&self, min: &Point, max: &Point) -> (f64, f64) {
        let from = self.place(min);
        let to = self.place(max);
        let first = from.map(|x| x as usize);
        let last = to.map(|x| x.ceil() as usize);
        let span = (0..3)
            .map(|axis| last[axis].saturating_sub(first[axis]))
            .max()
            .unwrap_or(0);
        if span <= 2 {
            // A trilinear function has its extremes at corners: those of the box, cut along the voxel centres.
            let stops: [SmallVec<[f64; 3]>; 3] = std::array::from_fn(|axis| {
                (first[axis]..=last[axis])
                    .map(|index| (index as f64).max(from[axis]).min(to[axis]))
                    .collect()
            });
            let corners = indices([0; 3], stops.each_ref().map(SmallVec::len));
            let values = corners.map(|index| {
                self.interpolate(std::array::from_fn(|axis| stops[axis][index[axis]]))
            });
            return values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| {
                (low.min(value), high.max(value))
            });
        }
        let shift = (span.ilog2() as usize - 1).clamp(1, self.pyramid.len());
        let blocks = indices(
            first.map(|index| index >> shift),
            last.map(|index| (index >> shift) + 1),
        );
        let [low, high] = blocks
            .map(|block| self.pyramid[shift - 1].get(block))
            .fold(EMPTY, hull);
        (self.level(high.into()), self.level(low.into()))
    }

    /// The box that the image fills.
    pub fn bounds(&self) -> (Point, Point) {
        (
            self.origin,
            self.origin
                + self
                    .spacing
                    .component_mul(&Point::from(self.image.counts.map(|count| count as f64))),
        )
    }

    pub fn spacing(&self) -> Point {
        self.spacing
    }
}
