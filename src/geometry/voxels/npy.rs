//! NumPy's `.npy` files.

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

use super::image::{Image, Request, check_voxel_count, corrupt, signed};
use crate::util::text;
use crate::{Error, Result};

const LONGEST_HEADER: usize = 1024;
/// The magic string, the version and the header's length.
const PREAMBLE: usize = 10;
/// A plain array's header has a dictionary and a tuple.
const MOST_BRACKETS: usize = 4;

/// An IEEE half-precision number: a sign, five bits of exponent and ten of fraction.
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

/// The header's parser takes exponential time on nested brackets, which a plain array never has.
fn check_header(bytes: &[u8]) -> Result<()> {
    let length = match bytes.get(6..) {
        Some(&[1, _, a, b, ..] | &[_, _, a, b, 0, 0, ..]) => u16::from_le_bytes([a, b]).into(),
        _ => LONGEST_HEADER + 1,
    };
    let header = bytes.iter().take(PREAMBLE + length);
    let brackets = header.filter(|byte| b"([{".contains(byte)).count();
    if length > LONGEST_HEADER || brackets > MOST_BRACKETS {
        return Err(corrupt("its header is not that of a plain array"));
    }
    Ok(())
}

/// An array `[y][x]`, `[z][y][x]` or, if a channel is asked for, `[z][y][x][channel]`.
pub fn decode(mut bytes: &[u8], request: Request) -> Result<Image<f32>> {
    check_header(bytes)?;
    let header = NpyHeader::from_reader(&mut bytes).map_err(corrupt)?;
    let not_a_number = || {
        Error::input(format!(
            "the type {} is not a plain number",
            header.dtype().descr()
        ))
    };
    let DType::Plain(dtype) = header.dtype() else {
        return Err(not_a_number());
    };
    let width = dtype.size_field() as usize;
    let convert: fn(u64, usize) -> f32 = match (dtype.type_char(), width) {
        (TypeChar::Bool | TypeChar::Uint, 1..=8) => |bits, _| bits as f32,
        (TypeChar::Int, 1..=8) => |bits, width| signed(bits, 8 * width) as f32,
        (TypeChar::Float, 2) => |bits, _| half(bits),
        (TypeChar::Float, 4) => |bits, _| f32::from_bits(bits as u32),
        (TypeChar::Float, 8) => |bits, _| f64::from_bits(bits) as f32,
        _ => return Err(not_a_number()),
    };
    let shape = match *header.shape() {
        [y, x] => [1, y, x, 1],
        [z, y, x] => [z, y, x, 1],
        [z, y, x, channels] if request.channel.is_some() => [z, y, x, channels],
        _ => {
            let error = Error::input(format!(
                "the array has {} axes, not 2 or 3",
                header.shape().len()
            ));
            return Err(
                error.help("if a fourth and last axis holds channels, choose one with `channel`")
            );
        }
    };
    let count: f64 = shape.iter().map(|&length| length as f64).product();
    if count == 0.0 || count * width as f64 > bytes.len() as f64 {
        return Err(corrupt(format!(
            "its header counts {count} voxels, and it holds {}",
            bytes.len() / width
        )));
    }
    check_voxel_count(count)?;

    let [nz, ny, nx, channels] = shape.map(|length| length as usize);
    let channel = request.channel_of(channels)?;
    let is_fortran = header.order() == Order::Fortran;
    let is_big_endian = dtype.endianness() == Endianness::Big;
    Ok(Image::from_fn([nx, ny, nz], |[i, j, k]| {
        let index = if is_fortran {
            k + nz * (j + ny * (i + nx * channel))
        } else {
            channel + channels * (i + nx * (j + ny * k))
        };
        let item = &bytes[index * width..][..width];
        convert(text::unsigned(item, is_big_endian), width)
    }))
}
