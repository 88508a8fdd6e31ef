//! A block of values, and what the readers of images share.

use crate::util::limits::check_memory;
use crate::{Error, Result};

/// A value, its share of the file and its share of the pyramid.
const BYTES_PER_VOXEL: f64 = 10.0;

/// Which part of a file is wanted.
#[derive(Clone, Copy)]
pub struct Request {
    pub channel: Option<usize>,
    /// Whether the file is to give a volume, and not one slice.
    pub is_volume: bool,
}

impl Request {
    /// The channel to read, of `count`. The user must choose among several.
    pub fn channel_of(&self, count: usize) -> Result<usize> {
        let help = format!("choose one with `channel`, from 0 to {}", count - 1);
        match self.channel {
            Some(channel) if channel < count => Ok(channel),
            Some(channel) => Err(Error::input(format!(
                "there is no channel {channel}: the image has {count}"
            ))
            .help(help)),
            None if count == 1 => Ok(0),
            None => Err(Error::input(format!("the image has {count} channels")).help(help)),
        }
    }
}

/// Values with x running fastest, then y, then z.
#[derive(Debug)]
pub struct Image<T> {
    pub counts: [usize; 3],
    pub values: Vec<T>,
}

impl<T: Copy> Image<T> {
    pub fn from_fn(counts: [usize; 3], value: impl Fn([usize; 3]) -> T) -> Self {
        Self {
            counts,
            values: indices([0; 3], counts).map(value).collect(),
        }
    }

    #[inline]
    pub fn get(&self, [i, j, k]: [usize; 3]) -> T {
        self.values[i + self.counts[0] * (j + self.counts[1] * k)]
    }
}

/// The indices from `from` up to but without `to`, with x running fastest.
pub fn indices(from: [usize; 3], to: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (from[2]..to[2]).flat_map(move |k| {
        (from[1]..to[1]).flat_map(move |j| (from[0]..to[0]).map(move |i| [i, j, k]))
    })
}

pub fn check_voxel_count(count: f64) -> Result<()> {
    check_memory(BYTES_PER_VOXEL * count, "the image")
}

pub fn corrupt(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the image cannot be read: {cause}"))
        .help("it may be truncated or corrupt")
}

/// The value of the lowest `width` bits, in two's complement.
pub fn signed(bits: u64, width: usize) -> i64 {
    let unused = 64 - width;
    (bits << unused) as i64 >> unused
}

/// The one channel of pixels that have several samples. Colours that are all equal are a grey image.
pub fn pick_channel(
    colours: usize,
    samples: usize,
    request: Request,
    mut read: impl FnMut(usize) -> Result<Vec<f32>>,
) -> Result<Vec<f32>> {
    if request.channel.is_some() {
        return read(request.channel_of(samples)?);
    }
    let first = read(0)?;
    for other in 1..colours {
        if read(other)? != first {
            request.channel_of(colours)?;
        }
    }
    Ok(first)
}
