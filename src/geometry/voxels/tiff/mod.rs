//! TIFF stacks, with the values that ImageJ and tifffile show: those stored, whatever colours they stand for.

mod description;
mod directory;
mod page;

use self::description::{Axis, Description};
use self::directory::{Directory, Tag};
use self::page::Page;
pub use self::page::packed_value;
use super::image::{Image, Request, check_voxel_count, corrupt, pick_channel};
use crate::util::text::{self, short};
use crate::{Error, Result};

/// ImageJ stores signed 16-bit values as unsigned ones, with this calibration.
const SIGNED_16_BIT: [f64; 2] = [-32768.0, 1.0];

pub fn decode(bytes: &[u8], request: Request, warnings: &mut Vec<String>) -> Result<Image<f32>> {
    let mut directories = directory::directories(bytes)?;
    directories.retain(is_full_image);
    let stack = Stack::new(&directories)?;
    let (planes, request) = stack.chosen_planes(request, warnings)?;
    let first = &stack.first;
    let [width, height, depth] = first.counts;
    check_voxel_count((width * height * depth) as f64 * planes.len() as f64)?;

    let mut values = Vec::new();
    if stack.description.samples_are_slices && first.is_planar && request.channel.is_none() {
        for sample in 0..first.samples {
            values.extend(stack.read(0, sample)?);
        }
    } else {
        for plane in planes {
            let read = |sample| stack.read(plane, sample);
            values.extend(pick_channel(first.colours(), first.samples, request, read)?);
        }
    }
    calibrate(&mut values, &stack.description.calibration, warnings);
    let counts = [width, height, values.len() / (width * height)];
    Ok(Image { counts, values })
}

/// Whether a page is neither a thumbnail nor a transparency mask.
fn is_full_image(directory: &Directory) -> bool {
    const REDUCED_OR_MASK: usize = 0b101;
    const OLD_REDUCED: usize = 2;
    directory.number_or(Tag::NewSubfileType, 0) & REDUCED_OR_MASK == 0
        && directory.number_or(Tag::SubfileType, 1) != OLD_REDUCED
}

/// The planes of a file: one for each directory, or several in a row under a single one.
struct Stack<'a> {
    directories: &'a [Directory<'a>],
    first: Page<'a>,
    description: Description,
    planes: usize,
}

impl<'a> Stack<'a> {
    fn new(directories: &'a [Directory]) -> Result<Self> {
        let Some(directory) = directories.first() else {
            return Err(corrupt("it has no page at full size"));
        };
        let first = Page::new(directory)?;
        let text = text::decode(directory.bytes(Tag::ImageDescription));
        let mut description =
            description::parse(text.trim_end_matches('\0'), first.counts, first.samples)?;
        if directory.has(Tag::MetaMorphPlanes) {
            let length = directory.numbers(Tag::MetaMorphPlanes).len();
            description.axes = vec![Axis {
                letter: 'Z',
                length,
            }];
        }
        description.axes.retain(|axis| axis.length > 1);
        let declared: f64 = description
            .axes
            .iter()
            .map(|axis| axis.length as f64)
            .product();
        let listed = directories.len();
        let is_plain_stack =
            description.axes.len() < 2 && description.axes.iter().all(|axis| axis.letter != 'C');

        let planes = if declared == listed as f64 {
            listed
        } else if is_plain_stack && (description.is_loose || declared < listed as f64) {
            // Pages were appended after the description was written, or the rest are in other files.
            description.axes = vec![Axis {
                letter: 'Z',
                length: listed,
            }];
            listed
        } else if listed == 1
            && !description.is_loose
            && first.is_uncompressed()
            && declared * first.stored_bytes() as f64 <= directory.file.len() as f64
        {
            declared as usize
        } else {
            return Err(corrupt(format!(
                "its description counts {declared} pages, and it holds {listed}"
            )));
        };
        Ok(Self {
            directories,
            first,
            description,
            planes,
        })
    }

    /// The planes of the chosen channel, and what is left of the request for the samples within them.
    fn chosen_planes(
        &self,
        request: Request,
        warnings: &mut Vec<String>,
    ) -> Result<(Vec<usize>, Request)> {
        let axes = &self.description.axes;
        let all = 0..self.planes;
        let channel_axis = axes.iter().position(|axis| axis.letter == 'C');
        if axes.len() - usize::from(channel_axis.is_some()) > 1 {
            let lengths: Vec<String> = axes.iter().map(|axis| axis.length.to_string()).collect();
            let message = format!(
                "the stack has {} pages: times, or channels that are not marked as such, besides its slices",
                lengths.join(" × ")
            );
            return Err(Error::input(message).help("save one volume, or name the axes (`ZCYX`)"));
        }
        let Some(channel_axis) = channel_axis else {
            return Ok((all.collect(), request));
        };
        let channels = axes[channel_axis].length;
        // tifffile marks the slices of an ImageJ stack as channels, unless it is told otherwise.
        if axes.len() == 1
            && self.first.counts[2] == 1
            && request.is_volume
            && request.channel.is_none()
        {
            warnings.push(format!("the image has one slice of {channels} channels, which are taken as the slices of a volume"));
            return Ok((all.collect(), request));
        }
        let channel = request.channel_of(channels)?;
        let stride: usize = axes[channel_axis + 1..]
            .iter()
            .map(|axis| axis.length)
            .product();
        let planes = all.filter(|plane| plane / stride % channels == channel);
        Ok((
            planes.collect(),
            Request {
                channel: None,
                ..request
            },
        ))
    }

    fn read(&self, plane: usize, sample: usize) -> Result<Vec<f32>> {
        if self.directories.len() == 1 {
            return self
                .first
                .read(sample, plane as u64 * self.first.stored_bytes());
        }
        let page = Page::new(&self.directories[plane])?;
        if page.counts != self.first.counts || page.samples != self.first.samples {
            return Err(Error::input(format!(
                "page {} differs in size from the first",
                plane + 1
            )));
        }
        page.read(sample, 0)
    }
}

fn calibrate(values: &mut [f32], coefficients: &[f64], warnings: &mut Vec<String>) {
    if coefficients.is_empty() {
        return;
    }
    let calibrated = |stored: f64| {
        coefficients
            .iter()
            .rev()
            .fold(0.0, |sum, coefficient| sum * stored + coefficient)
    };
    for value in values {
        *value = calibrated(f64::from(*value)) as f32;
    }
    if coefficients != SIGNED_16_BIT {
        warnings.push(format!(
            "the values are those of ImageJ's calibration, in which a stored 0 is {} and 100 is {}",
            short(calibrated(0.0)),
            short(calibrated(100.0))
        ));
    }
}
