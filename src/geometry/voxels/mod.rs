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
const WINDOW: usize = EXACT_SPAN + 1;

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

#[inline(always)]
fn lerp(first: f64, second: f64, share: f64) -> f64 {
    first + (second - first) * share
}

/// The voxels along one axis that a small box spans.
struct Window {
    offsets: [usize; WINDOW],
    /// The box's ends and the centre between them: each a voxel of the window, and the share of the way to the next.
    stops: [(usize, f64); WINDOW],
}

impl Window {
    /// The values at the stops, from those of the voxels.
    #[inline(always)]
    fn blend(&self, values: [f64; WINDOW]) -> [f64; WINDOW] {
        let at = |stop: usize| {
            let (index, share) = self.stops[stop];
            lerp(values[index], values[(index + 1).min(EXACT_SPAN)], share)
        };
        [at(0), at(1), at(2)]
    }
}

/// The values of the eight voxels round a place, with x running fastest.
struct Corners([f64; 8]);

impl Corners {
    #[inline(always)]
    fn blend(&self, x: f64, y: f64, z: f64) -> f64 {
        let [a, b, c, d, e, f, g, h] = self.0;
        let near = lerp(lerp(a, b, x), lerp(c, d, x), y);
        let far = lerp(lerp(e, f, x), lerp(g, h, x), y);
        lerp(near, far, z)
    }

    /// The Bernstein coefficients of the cubic along the line between two places.
    #[inline(always)]
    fn along(&self, [x, y, z]: [f64; 3], [u, v, w]: [f64; 3]) -> [f64; 4] {
        [
            self.blend(x, y, z),
            (self.blend(u, y, z) + self.blend(x, v, z) + self.blend(x, y, w)) / 3.0,
            (self.blend(x, v, w) + self.blend(u, y, w) + self.blend(u, v, z)) / 3.0,
            self.blend(u, v, w),
        ]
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
        self.bounded(axis, self.unbounded_place(axis, x))
    }

    #[inline(always)]
    fn bounded(&self, axis: usize, place: f64) -> f64 {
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
    fn stride(&self, axis: usize) -> usize {
        let [width, height, _] = self.image.counts;
        [1, width, width * height][axis]
    }

    #[inline(always)]
    fn stop(&self, axis: usize, place: f64) -> Stop {
        let stride = self.stride(axis);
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
        self.level(
            self.corners(x, y, z)
                .blend(x.fraction, y.fraction, z.fraction),
        )
    }

    #[inline(always)]
    fn corners(&self, x: &Stop, y: &Stop, z: &Stop) -> Corners {
        let values = &self.image.values[..];
        let pair = |row: usize| {
            [
                f64::from(values[row + x.before]),
                f64::from(values[row + x.after]),
            ]
        };
        let [a, b] = pair(y.before + z.before);
        let [c, d] = pair(y.after + z.before);
        let [e, f] = pair(y.before + z.after);
        let [g, h] = pair(y.after + z.after);
        Corners([a, b, c, d, e, f, g, h])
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
        let stop = |axis: usize| self.stop_at(axis, at[axis] - shift[axis]);
        let here = [stop(0), stop(1), stop(2)];
        let [x, y, z] = &here;
        let corners = self.corners(x, y, z);
        let value = self.level(corners.blend(x.fraction, y.fraction, z.fraction));
        let ahead = at.add_scalar(step) - shift;
        let behind = at.add_scalar(-step) - shift;
        let rises = Point::new(
            self.beside::<0>(here, &corners, ahead.x) - self.beside::<0>(here, &corners, behind.x),
            self.beside::<1>(here, &corners, ahead.y) - self.beside::<1>(here, &corners, behind.y),
            self.beside::<2>(here, &corners, ahead.z) - self.beside::<2>(here, &corners, behind.z),
        );
        (value, rises / (2.0 * step))
    }

    /// The level set where one coordinate of a place is changed, which mostly leaves it among the same corners.
    #[inline(always)]
    fn beside<const AXIS: usize>(
        &self,
        mut stops: [Stop; 3],
        corners: &Corners,
        coordinate: f64,
    ) -> f64 {
        let old = std::mem::replace(&mut stops[AXIS], self.stop_at(AXIS, coordinate));
        let [x, y, z] = &stops;
        if (old.before, old.after) == (stops[AXIS].before, stops[AXIS].after) {
            self.level(corners.blend(x.fraction, y.fraction, z.fraction))
        } else {
            self.interpolate(x, y, z)
        }
    }

    /// A bound on how fast the level set changes along a line, for each length of `chord`.
    pub fn greatest_change(&self, chord: &Point) -> f64 {
        self.greatest_jump * chord.abs().component_div(&self.spacing).sum()
    }

    /// Whether the level set is known to keep a sign, or to be zero, all the way between two points. Between two planes of
    /// voxel centres it is a cubic along the line, which lies within the range of its Bernstein coefficients.
    pub fn keeps_sign(&self, from: &Point, to: &Point, sign: f64) -> bool {
        let place = |x: &Point| Point::from_fn(|axis, _| self.unbounded_place(axis, x[axis]));
        let (from, to) = (place(from), place(to));
        let Some(joints) = joints(&from, &to) else {
            return false;
        };
        let least = -ZERO_LEVEL * self.greatest_jump;
        let at = |t: f64| from + (to - from) * t;
        joints.windows(2).all(|span| {
            let coefficients = self.cubic(&at(span[0]), &at(span[1]));
            coefficients
                .iter()
                .all(|&value| sign * self.level(value) >= least)
        })
    }

    /// The image's Bernstein coefficients between two places that no plane of voxel centres parts.
    #[inline(always)]
    fn cubic(&self, from: &Point, to: &Point) -> [f64; 4] {
        let mut stops = [Stop::default(); 3];
        let mut starts = [0.0; 3];
        let mut ends = [0.0; 3];
        for axis in 0..3 {
            let start = self.bounded(axis, from[axis]);
            let half = (self.bounded(axis, to[axis]) - start) / 2.0;
            stops[axis] = self.stop(axis, start + half);
            starts[axis] = stops[axis].fraction - half;
            ends[axis] = stops[axis].fraction + half;
        }
        let [x, y, z] = &stops;
        self.corners(x, y, z).along(starts, ends)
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
        let [x, y, z] = [0, 1, 2].map(|axis| self.window(axis, from[axis], to[axis]));
        let values = &self.image.values[..];
        let mut planes = [[[0.0; WINDOW]; WINDOW]; WINDOW];
        for (plane, layer) in planes.iter_mut().zip(z.offsets) {
            let mut rows = [[0.0; WINDOW]; WINDOW];
            for (row, line) in rows.iter_mut().zip(y.offsets) {
                let value = |i: usize| f64::from(values[layer + line + x.offsets[i]]);
                *row = x.blend([value(0), value(1), value(2)]);
            }
            for (i, column) in plane.iter_mut().enumerate() {
                *column = y.blend([rows[0][i], rows[1][i], rows[2][i]]);
            }
        }
        let mut low = f64::INFINITY;
        let mut high = f64::NEG_INFINITY;
        let [near, middle, far] = planes.each_ref().map(|plane| plane.as_flattened());
        for ((&near, &middle), &far) in near.iter().zip(middle).zip(far) {
            for value in z.blend([near, middle, far]) {
                low = if value < low { value } else { low };
                high = if value > high { value } else { high };
            }
        }
        (self.level(high), self.level(low))
    }

    #[inline(always)]
    fn window(&self, axis: usize, from: f64, to: f64) -> Window {
        let first = from as usize;
        let last = self.image.counts[axis] - 1;
        let offset = |index: usize| (first + index).min(last) * self.stride(axis);
        let stop = |place: f64| {
            let index = place as usize;
            (index.saturating_sub(first), place - index as f64)
        };
        Window {
            offsets: [offset(0), offset(1), offset(2)],
            stops: [stop(from), stop((first as f64 + 1.0).min(to)), stop(to)],
        }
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

/// 0, the shares of the way between two places at which it crosses planes of voxel centres, and 1.
fn joints(from: &Point, to: &Point) -> Option<SmallVec<[f64; MOST_CROSSINGS + 2]>> {
    let mut joints: SmallVec<[f64; MOST_CROSSINGS + 2]> = smallvec![0.0, 1.0];
    for (&start, &end) in from.iter().zip(to) {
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

/// That of a number that is not negative.
#[inline]
fn ceiling(x: f64) -> usize {
    let floor = x as i64;
    floor as usize + usize::from(x > floor as f64)
}
