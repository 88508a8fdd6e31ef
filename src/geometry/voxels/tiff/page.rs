//! The stored values of one page, which is cut into strips or tiles.
//!
//! The `tiff` crate refuses palettes, depth and odd numbers of bits, and inverts `WhiteIsZero`. So each strip or tile
//! is handed to it alone, as a plain grey image, and it only undoes the compression and the predictor.

use std::io::{Cursor, Read};

use ::tiff::decoder::{Decoder, DecodingResult, Limits};

use super::directory::{Directory, Tag, part};
use crate::geometry::voxels::image::{check_voxel_count, corrupt, indices, signed};
use crate::util::text;
use crate::{Error, Result};

// Values of the tag Compression.
const UNCOMPRESSED: usize = 1;
const FAX_4: usize = 4;
const ZSTD: [usize; 2] = [50000, 34926];
/// Those that the `tiff` crate undoes: Fax 4, LZW, JPEG, Deflate, PackBits and the older Deflate.
const OTHER_COMPRESSIONS: [usize; 6] = [FAX_4, 5, 7, 8, 32773, 32946];
// Values of the tag SampleFormat.
const UNSIGNED: usize = 1;
const SIGNED: usize = 2;
const FLOAT: usize = 3;
// Values of the tag PhotometricInterpretation.
const BLACK_IS_ZERO: usize = 1;
const Y_CB_CR: usize = 6;
/// No codec packs more than this many values into a byte: Zstandard comes nearest, with a bit for each.
const MOST_VALUES_PER_BYTE: f64 = 4e5;

pub struct Page<'a> {
    directory: &'a Directory<'a>,
    /// Width, height and depth.
    pub counts: [usize; 3],
    pub samples: usize,
    /// Whether each sample has strips or tiles of its own.
    pub is_planar: bool,
    /// The size of a strip or a tile.
    chunk: [usize; 3],
    offsets: Vec<u64>,
    byte_counts: Vec<u64>,
    bits: usize,
    format: usize,
    compression: usize,
}

impl<'a> Page<'a> {
    pub fn new(directory: &'a Directory) -> Result<Self> {
        let width = directory.count_or(Tag::ImageWidth, 0)?;
        let height = directory.count_or(Tag::ImageLength, 0)?;
        let is_tiled = directory.has(Tag::TileWidth);
        let chunk = if is_tiled {
            [
                directory.count_or(Tag::TileWidth, 0)?,
                directory.count_or(Tag::TileLength, 0)?,
                directory.count_or(Tag::TileDepth, 1)?,
            ]
        } else {
            [
                width,
                directory.count_or(Tag::RowsPerStrip, height)?.min(height),
                1,
            ]
        };
        let [offsets, byte_counts] = if directory.has(Tag::TileOffsets) {
            [Tag::TileOffsets, Tag::TileByteCounts]
        } else {
            [Tag::StripOffsets, Tag::StripByteCounts]
        };
        let page = Self {
            directory,
            counts: [width, height, directory.count_or(Tag::ImageDepth, 1)?],
            samples: directory.count_or(Tag::SamplesPerPixel, 1)?,
            is_planar: directory.number_or(Tag::PlanarConfiguration, 1) == 2,
            chunk,
            offsets: directory.numbers(offsets).collect(),
            byte_counts: directory.numbers(byte_counts).collect(),
            bits: directory.number_or(Tag::BitsPerSample, 1),
            format: directory.number_or(Tag::SampleFormat, UNSIGNED),
            compression: directory.number_or(Tag::Compression, UNCOMPRESSED),
        };
        page.check_encoding()?;
        page.check_size()?;
        Ok(page)
    }

    fn check_encoding(&self) -> Result<()> {
        let refuse = |what: String| {
            Err(Error::input(format!("{what} is not supported")).help("save the image as 8 or 16-bit grey, uncompressed or with Deflate, LZW or Zstandard"))
        };
        let is_number = match self.format {
            UNSIGNED | SIGNED => matches!(self.bits, 1..=16 | 32 | 64),
            FLOAT => matches!(self.bits, 16 | 32 | 64),
            _ => false,
        };
        let is_uniform = self
            .directory
            .numbers(Tag::BitsPerSample)
            .all(|bits| bits == self.bits as u64);
        if !is_number || !is_uniform {
            return refuse(format!(
                "sample format {} of {} bits",
                self.format, self.bits
            ));
        }
        if !self.is_uncompressed()
            && !ZSTD.contains(&self.compression)
            && !OTHER_COMPRESSIONS.contains(&self.compression)
        {
            return refuse(format!("TIFF compression {}", self.compression));
        }
        if self.is_packed() && self.directory.number_or(Tag::Predictor, 1) != 1 {
            return refuse(format!("a predictor on {} bits", self.bits));
        }
        if self
            .directory
            .number_or(Tag::PhotometricInterpretation, BLACK_IS_ZERO)
            == Y_CB_CR
        {
            return refuse("YCbCr colour".into());
        }
        Ok(())
    }

    /// Refuses sizes that the file or the memory cannot hold, before any is multiplied as a whole number.
    fn check_size(&self) -> Result<()> {
        let padded = |axis: usize| self.counts[axis].next_multiple_of(self.chunk[axis]) as f64;
        let values = padded(0) * padded(1) * padded(2) * self.samples as f64;
        let most_per_byte = if self.is_uncompressed() {
            8.0
        } else {
            MOST_VALUES_PER_BYTE
        };
        if values > most_per_byte * self.directory.file.len() as f64 {
            return Err(corrupt(format!(
                "a page counts {values} values, in a file of {} bytes",
                self.directory.file.len()
            )));
        }
        check_voxel_count(values)?;
        let planes = if self.is_planar { self.samples } else { 1 };
        let expected = planes * self.chunk_counts().iter().product::<usize>();
        if self.offsets.len() != expected {
            return Err(corrupt(format!(
                "a page lists {} of its {expected} strips or tiles",
                self.offsets.len()
            )));
        }
        Ok(())
    }

    pub fn is_uncompressed(&self) -> bool {
        self.compression == UNCOMPRESSED
    }

    /// Whether values share bytes.
    fn is_packed(&self) -> bool {
        !self.bits.is_multiple_of(8)
    }

    /// The samples that are colours or channels, and not opacity.
    pub fn colours(&self) -> usize {
        let alphas = self
            .directory
            .numbers(Tag::ExtraSamples)
            .filter(|meaning| matches!(meaning, 1 | 2));
        self.samples.saturating_sub(alphas.count()).max(1)
    }

    fn chunk_counts(&self) -> [usize; 3] {
        [0, 1, 2].map(|axis| self.counts[axis].div_ceil(self.chunk[axis]))
    }

    /// The samples that each pixel has within one strip or tile.
    fn interleaved(&self) -> usize {
        if self.is_planar { 1 } else { self.samples }
    }

    fn row_values(&self) -> usize {
        self.chunk[0] * self.interleaved()
    }

    fn row_bytes(&self) -> usize {
        (self.row_values() * self.bits).div_ceil(8)
    }

    /// The bytes of the whole page, if it is uncompressed and in strips.
    pub fn stored_bytes(&self) -> u64 {
        let planes = self.samples / self.interleaved();
        (self.row_bytes() * self.counts[1] * self.counts[2] * planes) as u64
    }

    /// One sample of every pixel. `shift` is added to the offsets, to read a page that follows without a directory.
    pub fn read(&self, sample: usize, shift: u64) -> Result<Vec<f32>> {
        let [width, height, _] = self.counts;
        let chunk_counts = self.chunk_counts();
        let chunks_per_plane: usize = chunk_counts.iter().product();
        let first_chunk = if self.is_planar {
            sample * chunks_per_plane
        } else {
            0
        };
        let first_value = if self.is_planar { 0 } else { sample };
        let mut values = vec![0.0; self.counts.iter().product()];
        for (index, place) in indices([0; 3], chunk_counts).enumerate() {
            // The chunks at the far edges hang over them.
            let [x, y, z] = [0, 1, 2].map(|axis| place[axis] * self.chunk[axis]);
            let [columns, rows, slices] = [0, 1, 2].map(|axis| {
                self.chunk[axis].min(self.counts[axis] - place[axis] * self.chunk[axis])
            });
            let stored_rows = (slices - 1) * self.chunk[1] + rows;
            let chunk = self.read_chunk(first_chunk + index, stored_rows, shift)?;
            for [_, j, k] in indices([0; 3], [1, rows, slices]) {
                let from = &chunk[(k * self.chunk[1] + j) * self.row_values() + first_value..];
                let to = &mut values[((z + k) * height + y + j) * width + x..][..columns];
                for (to, &from) in to.iter_mut().zip(from.iter().step_by(self.interleaved())) {
                    *to = from;
                }
            }
        }
        Ok(values)
    }

    /// The values in the first rows of a strip or a tile.
    fn read_chunk(&self, index: usize, rows: usize, shift: u64) -> Result<Vec<f32>> {
        let plain_length = (rows * self.row_bytes()) as u64;
        let length = match self.byte_counts.get(index) {
            // A sparse file leaves out the chunks that are all zero.
            Some(0) if self.offsets[index] == 0 => return Ok(vec![0.0; rows * self.row_values()]),
            _ if self.is_uncompressed() => plain_length,
            Some(&length) => length,
            None => return Err(corrupt("a page lacks the lengths of its strips")),
        };
        let mut data = part(
            self.directory.file,
            self.offsets[index].saturating_add(shift),
            length,
        )?
        .to_vec();
        if self.directory.number_or(Tag::FillOrder, 1) == 2 {
            for byte in &mut data {
                *byte = byte.reverse_bits();
            }
        }
        let mut compression = self.compression;
        if ZSTD.contains(&compression) {
            data = unzstd(&data, plain_length)?;
            compression = UNCOMPRESSED;
        }
        let file = Cursor::new(self.as_plain_file(&data, rows, compression));
        let mut decoder = Decoder::new(file)
            .map_err(corrupt)?
            .with_limits(Limits::unlimited());
        let values = match decoder.read_image().map_err(corrupt)? {
            DecodingResult::U8(bytes) if self.is_packed() => self.unpack(&bytes),
            decoded => as_floats(decoded),
        };
        if values.len() != rows * self.row_values() {
            return Err(corrupt("a strip has the wrong number of pixels"));
        }
        Ok(values)
    }

    fn unpack(&self, bytes: &[u8]) -> Vec<f32> {
        let mut values = Vec::new();
        for row in bytes.chunks_exact(self.row_bytes()) {
            for index in 0..self.row_values() {
                let bits = packed_value(row, index, self.bits);
                values.push(if self.format == SIGNED {
                    signed(bits, self.bits) as f32
                } else {
                    bits as f32
                });
            }
        }
        values
    }

    /// A TIFF file of one grey strip. Packed values are declared as bytes, except to the codec that knows bits.
    fn as_plain_file(&self, data: &[u8], rows: usize, compression: usize) -> Vec<u8> {
        const HEADER: usize = 8;
        const LONG: u16 = 4;
        const BYTE: u16 = 1;
        let as_bytes = self.is_packed() && compression != FAX_4;
        let tables = self.directory.bytes(Tag::JpegTables);
        let numbers = [
            (
                Tag::ImageWidth,
                if as_bytes {
                    self.row_bytes()
                } else {
                    self.chunk[0]
                },
            ),
            (Tag::ImageLength, rows),
            (Tag::BitsPerSample, if as_bytes { 8 } else { self.bits }),
            (Tag::Compression, compression),
            (Tag::PhotometricInterpretation, BLACK_IS_ZERO),
            (Tag::StripOffsets, HEADER),
            (
                Tag::SamplesPerPixel,
                if as_bytes { 1 } else { self.interleaved() },
            ),
            (Tag::StripByteCounts, data.len()),
            (Tag::Predictor, self.directory.number_or(Tag::Predictor, 1)),
            (
                Tag::SampleFormat,
                if self.is_packed() {
                    UNSIGNED
                } else {
                    self.format
                },
            ),
        ];
        let has_tables = tables.len() > 4;

        // The header, the data and the tables, and then the directory.
        let mut file = Writer {
            bytes: Vec::new(),
            is_big_endian: self.directory.is_big_endian,
        };
        file.bytes.extend(&self.directory.file[..2]);
        file.short(42);
        file.long(HEADER + data.len() + tables.len());
        file.bytes.extend(data);
        file.bytes.extend(tables);
        file.short(numbers.len() as u16 + u16::from(has_tables));
        for (tag, value) in numbers {
            file.entry(tag, LONG, 1, value);
        }
        if has_tables {
            file.entry(Tag::JpegTables, BYTE, tables.len(), HEADER + data.len());
        }
        file.long(0);
        file.bytes
    }
}

struct Writer {
    bytes: Vec<u8>,
    is_big_endian: bool,
}

impl Writer {
    fn short(&mut self, value: u16) {
        self.bytes.extend(if self.is_big_endian {
            value.to_be_bytes()
        } else {
            value.to_le_bytes()
        });
    }

    fn long(&mut self, value: usize) {
        let value = u32::try_from(value).unwrap_or(u32::MAX);
        self.bytes.extend(if self.is_big_endian {
            value.to_be_bytes()
        } else {
            value.to_le_bytes()
        });
    }

    fn entry(&mut self, tag: Tag, field_type: u16, count: usize, value: usize) {
        self.short(tag as u16);
        self.short(field_type);
        self.long(count);
        self.long(value);
    }
}

fn unzstd(data: &[u8], length: u64) -> Result<Vec<u8>> {
    let decoder = ruzstd::decoding::StreamingDecoder::new(data).map_err(corrupt)?;
    let mut plain = Vec::new();
    decoder
        .take(length)
        .read_to_end(&mut plain)
        .map_err(corrupt)?;
    if (plain.len() as u64) < length {
        return Err(corrupt("a strip is too short"));
    }
    Ok(plain)
}

/// The value at an index, in a row of values of up to 16 bits that start with their highest bit.
pub fn packed_value(row: &[u8], index: usize, bits: usize) -> u64 {
    let start = index * bits;
    let end = start + bits;
    let window = text::unsigned(&row[start / 8..end.div_ceil(8)], true);
    let past_end = end.next_multiple_of(8) - end;
    (window >> past_end) & ((1 << bits) - 1)
}

fn as_floats(decoded: DecodingResult) -> Vec<f32> {
    match decoded {
        DecodingResult::U8(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::I8(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::U16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::I16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::F16(values) => values.into_iter().map(f32::from).collect(),
        DecodingResult::F32(values) => values,
        DecodingResult::U32(values) => values.into_iter().map(|x| x as f32).collect(),
        DecodingResult::I32(values) => values.into_iter().map(|x| x as f32).collect(),
        DecodingResult::U64(values) => values.into_iter().map(|x| x as f32).collect(),
        DecodingResult::I64(values) => values.into_iter().map(|x| x as f32).collect(),
        DecodingResult::F64(values) => values.into_iter().map(|x| x as f32).collect(),
    }
}
