//! The values in a NumPy `.npy` file or a TIFF stack.

use std::io::Cursor;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};
use tiff::ColorType;
use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;

use crate::util::limits::check_memory;
use crate::{Error, Result};

/// A value, its share of the file and its share of the pyramid.
const BYTES_PER_VOXEL: f64 = 10.0;
const LONGEST_HEADER: usize = 1024;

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

pub fn decode(bytes: &[u8]) -> Result<Image<f32>> {
    match bytes {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy(bytes),
        [b'I', b'I', ..] | [b'M', b'M', ..] => tiff(bytes),
        _ => Err(Error::input(
            "this is neither a TIFF nor a NumPy `.npy` file",
        )),
    }
}

fn corrupt(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the image cannot be read: {cause}"))
        .help("it may be truncated or corrupt")
}

/// An IEEE half-precision number.
fn half(bits: u64) -> f32 {
    let sign = 1.0 - 2.0 * (bits >> 15) as f32;
    let exponent = (bits >> 10 & 31) as i32;
    let fraction = (bits & 1023) as f32 / 1024.0;
    match exponent {
        0 => sign * fraction * 2f32.powi(-14),
        31 => f32::NAN,
        _ => sign * (1.0 + fraction) * 2f32.powi(exponent - 15),
    }
}

fn npy(mut bytes: &[u8]) -> Result<Image<f32>> {
    let length = match *bytes {
        [_, _, _, _, _, _, 1, _, a, b, ..] | [_, _, _, _, _, _, _, _, a, b, 0, 0, ..] => {
            u16::from_le_bytes([a, b]).into()
        }
        _ => usize::MAX,
    };
    // The header's parser takes exponential time on nested brackets, which a plain array never has.
    if length > LONGEST_HEADER
        || bytes
            .iter()
            .take(length + 10)
            .filter(|byte| b"([{".contains(byte))
            .count()
            > 4
    {
        return Err(corrupt("its header is not that of a plain array"));
    }
    let header = NpyHeader::from_reader(&mut bytes).map_err(corrupt)?;
    let refuse = || {
        Error::input(format!(
            "the type {} is not a plain number",
            header.dtype().descr()
        ))
    };
    let DType::Plain(dtype) = header.dtype() else {
        return Err(refuse());
    };
    let width = dtype.size_field() as usize;
    let convert: fn(u64, usize) -> f32 = match (dtype.type_char(), width) {
        (TypeChar::Bool | TypeChar::Uint, 1..=8) => |bits, _| bits as f32,
        (TypeChar::Int, 1..=8) => {
            |bits, width| ((bits << (64 - 8 * width)) as i64 >> (64 - 8 * width)) as f32
        }
        (TypeChar::Float, 2) => |bits, _| half(bits),
        (TypeChar::Float, 4) => |bits, _| f32::from_bits(bits as u32),
        (TypeChar::Float, 8) => |bits, _| f64::from_bits(bits) as f32,
        _ => return Err(refuse()),
    };
    let ([nx, ny, nz], count) = match *header.shape() {
        [y, x] => ([x as usize, y as usize, 1], x as f64 * y as f64),
        [z, y, x] => (
            [x as usize, y as usize, z as usize],
            x as f64 * y as f64 * z as f64,
        ),
        _ => {
            return Err(Error::input(format!(
                "the array has {} axes, not 2 or 3",
                header.shape().len()
            )));
        }
    };
    if count == 0.0 || count * width as f64 > bytes.len() as f64 {
        return Err(corrupt(format!(
            "its header counts {count} voxels, and it holds {}",
            bytes.len() / width
        )));
    }
    check_memory(BYTES_PER_VOXEL * count, "the image")?;
    let fortran = header.order() == Order::Fortran;
    let big_endian = dtype.endianness() == Endianness::Big;
    Ok(Image::from_fn([nx, ny, nz], |[i, j, k]| {
        let index = if fortran {
            k + nz * (j + ny * i)
        } else {
            i + nx * (j + ny * k)
        };
        let item = bytes[index * width..][..width].iter();
        let push = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        convert(
            if big_endian {
                item.fold(0, push)
            } else {
                item.rev().fold(0, push)
            },
            width,
        )
    }))
}

/// The number of pages, once they are known to be grey, equal in size and not too many for the memory.
fn tiff_counts(bytes: &[u8]) -> Result<[usize; 3]> {
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(corrupt)?;
    let (width, height) = decoder.dimensions().map_err(corrupt)?;
    let mut pages = 1;
    let description = decoder
        .get_tag_ascii_string(Tag::ImageDescription)
        .unwrap_or_default();
    loop {
        if !matches!(
            decoder.colortype().map_err(corrupt)?,
            ColorType::Gray(1 | 8 | 16 | 32 | 64)
        ) {
            return Err(Error::input(format!("page {pages} is not a grey image"))
                .help("convert the stack to 8 or 16-bit grey"));
        }
        if decoder.dimensions().map_err(corrupt)? != (width, height) {
            return Err(Error::input(format!(
                "page {pages} differs in size from the first"
            )));
        }
        if !decoder.more_images() {
            break;
        }
        decoder.next_image().map_err(corrupt)?;
        pages += 1;
    }
    // ImageJ lists only the first page of a very large stack.
    if description
        .lines()
        .filter_map(|line| line.strip_prefix("images=")?.parse().ok())
        .any(|said: usize| said > pages)
    {
        return Err(
            Error::input("this ImageJ stack does not list all its pages")
                .help("save it as `.npy` or BigTIFF"),
        );
    }
    check_memory(
        BYTES_PER_VOXEL * f64::from(width) * f64::from(height) * pages as f64,
        "the image",
    )?;
    Ok([width as usize, height as usize, pages])
}

fn tiff(bytes: &[u8]) -> Result<Image<f32>> {
    let counts = tiff_counts(bytes)?;
    let mut decoder = Decoder::new(Cursor::new(bytes)).map_err(corrupt)?;
    let mut values = Vec::new();
    for page in 1..=counts[2] {
        let is_bilevel = decoder.colortype().map_err(corrupt)? == ColorType::Gray(1);
        match decoder.read_image().map_err(corrupt)? {
            DecodingResult::U8(page) if is_bilevel => {
                let rows = page.chunks_exact(counts[0].div_ceil(8));
                values.extend(rows.flat_map(|row| {
                    (0..counts[0]).map(|i| f32::from(row[i / 8] >> (7 - i % 8) & 1))
                }));
            }
            DecodingResult::U8(page) => values.extend(page.into_iter().map(f32::from)),
            DecodingResult::I8(page) => values.extend(page.into_iter().map(f32::from)),
            DecodingResult::U16(page) => values.extend(page.into_iter().map(f32::from)),
            DecodingResult::I16(page) => values.extend(page.into_iter().map(f32::from)),
            DecodingResult::F16(page) => values.extend(page.into_iter().map(f32::from)),
            DecodingResult::F32(page) => values.extend(page),
            DecodingResult::U32(page) => values.extend(page.into_iter().map(|value| value as f32)),
            DecodingResult::I32(page) => values.extend(page.into_iter().map(|value| value as f32)),
            DecodingResult::U64(page) => values.extend(page.into_iter().map(|value| value as f32)),
            DecodingResult::I64(page) => values.extend(page.into_iter().map(|value| value as f32)),
            DecodingResult::F64(page) => values.extend(page.into_iter().map(|value| value as f32)),
        }
        if values.is_empty() || values.len() != counts[0] * counts[1] * page {
            return Err(corrupt(format!(
                "page {page} has the wrong number of pixels"
            )));
        }
        if page < counts[2] {
            decoder.next_image().map_err(corrupt)?;
        }
    }
    Ok(Image { counts, values })
}
