//! Voxel images, as a level set that is trilinear between the voxels' centres.

mod files;
mod image;
mod labels;
#[cfg(test)]
mod level_tests;
mod npy;
#[cfg(test)]
mod tests;
mod tiff;

use std::path::Path;

use smallvec::{SmallVec, smallvec};

pub use self::files::slice_files;
use self::image::{Image, Request, indices};

use crate::util::text;
use crate::{Error, Point, Result};

/// A box that spans at most this many voxels along each axis gets exact bounds.
const EXACT_SPAN: usize = 2;

/// A line that crosses more planes of voxel centres than this is not bounded piece by piece.
const MOST_CROSSINGS: usize = 9;

/// A level under this share of the greatest jump is zero but for rounding.
const ZERO_LEVEL: f64 = 1e-12;

/// Which voxels belong to the shape.
pub enum Inside {
    /// Those above a threshold, by default midway between the least and the greatest value.
    Above(Option<f64>),
    Labels(Vec<f64>),
}

/// How an image becomes a shape.
pub struct Scan {
    /// The least corner of the first voxel.
    pub origin: Point,
    pub spacing: Point,
    pub inside: Inside,
    pub channel: Option<usize>,
    /// Whether the model is 3D.
    pub is_solid: bool,
}

/// The least and greatest of some values.
#[derive(Clone, Copy, Debug)]
struct Extremes {
    low: f32,
    high: f32,
}

impl Extremes {
    const NONE: Self = Self {
        low: f32::INFINITY,
        high: f32::NEG_INFINITY,
    };

    fn of(value: f32) -> Self {
        Self {
            low: value,
            high: value,
        }
    }

    fn union(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
        }
    }
}

#[derive(Debug)]
pub struct Voxels {
    image: Image<f32>,
    /// The least and greatest values in blocks of 2, 4, 8 … voxels along each axis.
    pyramid: Vec<Image<Extremes>>,
    origin: Point,
    spacing: Point,
    threshold: f64,
    /// The length for each unit of value, so that a jump across one voxel gives about a distance.
    slope: f64,
    /// The most that the level set changes from one voxel to the next.
    greatest_jump: f64,
}

/// A place along one axis: between two voxels, given by their offsets in the image, and the share of the way.
#[derive(Clone, Copy, Default)]
struct Stop {
    before: usize,
    after: usize,
    fraction: f64,
}

impl Stop {
    #[inline(always)]
    fn blend(&self, first: f64, second: f64) -> f64 {
        first + (second - first) * self.fraction
    }
}

/// The next level of the pyramid: the extremes in each block of 2 × 2 × 2.
fn halved(counts: [usize; 3], extremes: impl Fn([usize; 3]) -> Extremes) -> Image<Extremes> {
    Image::from_fn(counts.map(|count| count.div_ceil(2)), |block| {
        let from = block.map(|index| 2 * index);
        let to = std::array::from_fn(|axis| counts[axis].min(from[axis] + 2));
        indices(from, to)
            .map(&extremes)
            .fold(Extremes::NONE, Extremes::union)
    })
}

impl Voxels {
    pub fn bytes(&self) -> usize {
        let levels = self
            .pyramid
            .iter()
            .map(|level| size_of_val(&level.values[..]));
        size_of_val(&self.image.values[..]) + levels.sum::<usize>()
    }

    /// Reads a file, or a folder of slices.
    pub fn read(path: &Path, scan: &Scan, warnings: &mut Vec<String>) -> Result<Self> {
        let file = path.display().to_string();
        let request = Request {
            channel: scan.channel,
            is_volume: scan.is_solid,
        };
        let mut notes = Vec::new();
        let voxels = files::read(path, request, &mut notes)
            .and_then(|image| Self::new(image, scan, &mut notes));
        warnings.extend(notes.iter().map(|note| format!("{file}: {note}")));
        voxels.map_err(|error| error.located(file))
    }

    fn new(mut image: Image<f32>, scan: &Scan, warnings: &mut Vec<String>) -> Result<Self> {
        let Scan {
            origin, spacing, ..
        } = *scan;
        if let Some([x, y, z]) =
            indices([0; 3], image.counts).find(|&index| !image.get(index).is_finite())
        {
            return Err(Error::input(format!(
                "the voxel [{z}][{y}][{x}] is not a finite number"
            )));
        }
        let threshold = match &scan.inside {
            Inside::Above(threshold) => *threshold,
            Inside::Labels(labels) => {
                labels::select(&mut image, labels, warnings)?;
                Some(0.5)
            }
        };
        if !scan.is_solid && image.counts[2] > 1 {
            warnings.push(format!(
                "the model is not 3D, so only the first of the {} slices is used",
                image.counts[2]
            ));
        }
        let mut pyramid = vec![halved(image.counts, |index| Extremes::of(image.get(index)))];
        while let Some(top) = pyramid.last().filter(|top| top.values.len() > 1) {
            pyramid.push(halved(top.counts, |index| top.get(index)));
        }
        let all = pyramid[pyramid.len() - 1].values[0];
        let low = f64::from(all.low);
        let high = f64::from(all.high);
        // Any threshold between two values picks the same voxels, but only the middle puts the surface between them.
        let two_valued = image
            .values
            .iter()
            .all(|&value| [low, high].contains(&value.into()));
        let threshold = match threshold {
            Some(given) if !two_valued || !(low..high).contains(&given) => given,
            _ => (low + high) / 2.0,
        };
        if threshold >= high {
            let [low, high, threshold] = [low, high, threshold].map(text::short);
            return Err(Error::input(format!(
                "no voxel is above the threshold {threshold}: the values are {low} to {high}"
            )));
        }
        labels::check_threshold(&image, threshold, warnings);
        let slope = spacing.x.min(spacing.y) / (high - low.min(threshold));
        Ok(Self {
            image,
            pyramid,
            origin,
            spacing,
            threshold,
            slope,
            greatest_jump: slope * (high - low),
        })
    }

    /// A coordinate in units of voxels from the first centre.
    #[inline(always)]
    fn unbounded_place(&self, axis: usize, x: f64) -> f64 {
        (x - self.origin[axis]) / self.spacing[axis] - 0.5
    }

    /// The same, kept within the centres.
    #[inline(always)]
    fn place_along(&self, axis: usize, x: f64) -> f64 {
        let place = self.unbounded_place(axis, x);
        let last = (self.image.counts[axis] as i64 - 1) as f64;
        let place = if place > 0.0 { place } else { 0.0 };
        if place < last { place } else { last }
    }

    fn place(&self, at: &Point) -> [f64; 3] {
        [
            self.place_along(0, at.x),
            self.place_along(1, at.y),
            self.place_along(2, at.z),
        ]
    }

    #[inline(always)]
    fn stop(&self, axis: usize, place: f64) -> Stop {
        let [width, height, _] = self.image.counts;
        let stride = [1, width, width * height][axis];
        let index = place as i64;
        let fraction = place - index as f64;
        let before = index as usize * stride;
        Stop {
            before,
            after: if fraction > 0.0 {
                before + stride
            } else {
                before
            },
            fraction,
        }
    }

    #[inline(always)]
    fn stop_at(&self, axis: usize, x: f64) -> Stop {
        self.stop(axis, self.place_along(axis, x))
    }

    fn level(&self, value: f64) -> f64 {
        self.slope * (self.threshold - value)
    }

    #[inline(always)]
    fn interpolate(&self, x: &Stop, y: &Stop, z: &Stop) -> f64 {
        let near = y.blend(
            self.in_row(x, y.before + z.before),
            self.in_row(x, y.after + z.before),
        );
        let far = y.blend(
            self.in_row(x, y.before + z.after),
            self.in_row(x, y.after + z.after),
        );
        self.level(z.blend(near, far))
    }

    /// The image's value at a stop of the row that starts at an offset.
    #[inline(always)]
    fn in_row(&self, x: &Stop, row: usize) -> f64 {
        let values = &self.image.values;
        x.blend(values[row + x.before].into(), values[row + x.after].into())
    }

    /// The level set: negative above the threshold. Past the outermost voxel centres it keeps its edge values.
    pub fn value(&self, at: &Point) -> f64 {
        self.interpolate(
            &self.stop_at(0, at.x),
            &self.stop_at(1, at.y),
            &self.stop_at(2, at.z),
        )
    }

    /// The value and the central differences of the image moved by `shift`. They share their places along the other axes.
    pub fn differentiate(&self, at: &Point, shift: &Point, step: f64) -> (f64, Point) {
        let stop = |axis: usize, offset: f64| self.stop_at(axis, at[axis] + offset - shift[axis]);
        let [x, y, z] = &[stop(0, 0.0), stop(1, 0.0), stop(2, 0.0)];
        let rises = Point::new(
            self.interpolate(&stop(0, step), y, z) - self.interpolate(&stop(0, -step), y, z),
            self.interpolate(x, &stop(1, step), z) - self.interpolate(x, &stop(1, -step), z),
            self.interpolate(x, y, &stop(2, step)) - self.interpolate(x, y, &stop(2, -step)),
        );
        (self.interpolate(x, y, z), rises / (2.0 * step))
    }

    /// A bound on how fast the level set changes along a line, for each length of `chord`.
    pub fn greatest_change(&self, chord: &Point) -> f64 {
        self.greatest_jump * chord.abs().component_div(&self.spacing).sum()
    }

    /// Whether the level set is known to keep a sign, or to be zero, all the way between two points. Between two planes of
    /// voxel centres it is a cubic along the line, which lies within the range of its Bernstein coefficients.
    pub fn keeps_sign(&self, from: &Point, to: &Point, sign: f64) -> bool {
        let Some(joints) = self.joints(from, to) else {
            return false;
        };
        let level = |t: f64| sign * self.value(&(from + (to - from) * t));
        let least = -ZERO_LEVEL * self.greatest_jump;
        let mut start = level(0.0);
        joints.windows(2).all(|span| {
            let step = (span[1] - span[0]) / 3.0;
            let [a, b, c, d] = [
                start,
                level(span[0] + step),
                level(span[1] - step),
                level(span[1]),
            ];
            start = d;
            let second = (-5.0 * a + 18.0 * b - 9.0 * c + 2.0 * d) / 6.0;
            let third = (2.0 * a - 9.0 * b + 18.0 * c - 5.0 * d) / 6.0;
            a >= least && second >= least && third >= least && d >= least
        })
    }

    /// 0, the shares of the way between two points at which it crosses planes of voxel centres, and 1.
    fn joints(&self, from: &Point, to: &Point) -> Option<SmallVec<[f64; MOST_CROSSINGS + 2]>> {
        let mut joints: SmallVec<[f64; MOST_CROSSINGS + 2]> = smallvec![0.0, 1.0];
        for axis in 0..3 {
            let start = self.unbounded_place(axis, from[axis]);
            let end = self.unbounded_place(axis, to[axis]);
            let mut plane = start.min(end) as usize as f64;
            while plane < start.max(end) {
                if joints.len() == MOST_CROSSINGS + 2 {
                    return None;
                }
                if plane > start.min(end) {
                    joints.push((plane - start) / (end - start));
                }
                plane += 1.0;
            }
        }
        joints.sort_unstable_by(f64::total_cmp);
        joints.dedup();
        Some(joints)
    }

    /// Bounds on the level set over a box.
    pub fn range(&self, min: &Point, max: &Point) -> (f64, f64) {
        let from = self.place(min);
        let to = self.place(max);
        let first = [from[0] as usize, from[1] as usize, from[2] as usize];
        let last = [ceiling(to[0]), ceiling(to[1]), ceiling(to[2])];
        let span = (0..3)
            .map(|axis| last[axis].saturating_sub(first[axis]))
            .max()
            .unwrap_or(0);
        if span <= EXACT_SPAN {
            return self.exact_range(from, to);
        }

        // The level of the pyramid at which the box covers a few blocks along its longest side.
        let shift = (span.ilog2() as usize - 1).clamp(1, self.pyramid.len());
        let level = &self.pyramid[shift - 1];
        let blocks = |axis: usize| first[axis] >> shift..(last[axis] >> shift) + 1;
        let mut all = Extremes::NONE;
        for k in blocks(2) {
            for j in blocks(1) {
                all = blocks(0).fold(all, |all, i| all.union(level.get([i, j, k])));
            }
        }
        let Extremes { low, high } = all;
        (self.level(high.into()), self.level(low.into()))
    }

    /// A trilinear function has its extremes at corners: those of the box, cut along the voxel centres.
    fn exact_range(&self, from: [f64; 3], to: [f64; 3]) -> (f64, f64) {
        let stops = |axis: usize| -> [Stop; EXACT_SPAN + 1] {
            let first = from[axis] as i64 as f64;
            [
                self.stop(axis, from[axis]),
                self.stop(axis, (first + 1.0).min(to[axis])),
                self.stop(axis, to[axis]),
            ]
        };
        let [along_x, along_y, along_z] = &[stops(0), stops(1), stops(2)];
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        for z in along_z {
            for y in along_y {
                for x in along_x {
                    let value = self.interpolate(x, y, z);
                    low = if value < low { value } else { low };
                    high = if value > high { value } else { high };
                }
            }
        }
        (low, high)
    }

    /// The box that the image fills.
    pub fn bounds(&self) -> (Point, Point) {
        let counts = Point::from(self.image.counts.map(|count| count as f64));
        (
            self.origin,
            self.origin + self.spacing.component_mul(&counts),
        )
    }

    pub fn spacing(&self) -> Point {
        self.spacing
    }
}

/// That of a number that is not negative.
#[inline]
fn ceiling(x: f64) -> usize {
    let floor = x as i64;
    floor as usize + usize::from(x > floor as f64)
}
