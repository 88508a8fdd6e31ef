//! The directories of a TIFF or BigTIFF file (TIFF 6.0, section 2): a list of tags for each page.

use std::collections::{BTreeMap, BTreeSet};

use crate::Result;
use crate::geometry::voxels::image::corrupt;
use crate::util::text;

#[derive(Clone, Copy, Debug)]
pub enum Tag {
    NewSubfileType = 254,
    SubfileType = 255,
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    PhotometricInterpretation = 262,
    FillOrder = 266,
    ImageDescription = 270,
    StripOffsets = 273,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    PlanarConfiguration = 284,
    Predictor = 317,
    TileWidth = 322,
    TileLength = 323,
    TileOffsets = 324,
    TileByteCounts = 325,
    ExtraSamples = 338,
    SampleFormat = 339,
    JpegTables = 347,
    ImageDepth = 32997,
    TileDepth = 32998,
    /// MetaMorph's STK: an entry for each plane.
    MetaMorphPlanes = 33629,
}

/// A tag's values, as they are stored.
struct Field<'a> {
    bytes: &'a [u8],
    value_size: usize,
}

pub struct Directory<'a> {
    pub file: &'a [u8],
    pub is_big_endian: bool,
    fields: BTreeMap<u16, Field<'a>>,
}

/// Part of a file, by numbers that may be nonsense.
pub fn part(file: &[u8], start: u64, length: u64) -> Result<&[u8]> {
    let rest = file.get(start as usize..).unwrap_or_default();
    rest.get(..length as usize)
        .ok_or_else(|| corrupt(format!("it ends before the {length} bytes at {start}")))
}

/// The bytes of one value of a field type.
fn value_size(field_type: u64) -> usize {
    match field_type {
        3 | 8 => 2,
        4 | 9 | 11 | 13 => 4,
        5 | 10 | 12 | 16..=18 => 8,
        _ => 1,
    }
}

pub fn directories(file: &[u8]) -> Result<Vec<Directory<'_>>> {
    let is_big_endian = file.starts_with(b"MM");
    let unsigned = |bytes: &[u8]| text::unsigned(bytes, is_big_endian);
    let read = |start: u64, length: u64| part(file, start, length).map(unsigned);
    // The sizes of an offset, and of a directory's count of entries.
    let (offset_size, count_size) = match read(2, 2)? {
        42 => (4, 2),
        43 => (8, 8),
        _ => return Err(corrupt("it has no TIFF header")),
    };
    let entry_size = 4 + 2 * offset_size;

    let mut directories = Vec::new();
    let mut seen = BTreeSet::new();
    let mut bytes_left = file.len() as u64;
    let mut start = read(offset_size, offset_size)?;
    while start != 0 {
        let length = read(start, count_size)?.saturating_mul(entry_size);
        let entries = part(file, start + count_size, length)?;
        if !seen.insert(start) || length > bytes_left {
            return Err(corrupt("its pages overlap, or form a loop"));
        }
        bytes_left -= length;
        let mut fields = BTreeMap::new();
        for entry in entries.chunks(entry_size as usize) {
            let value_size = value_size(unsigned(&entry[2..4]));
            let (count, value) = entry[4..].split_at(offset_size as usize);
            let size = unsigned(count).saturating_mul(value_size as u64);
            // Values that fit are stored in place of their offset. Vendors' own tags are often broken, and unused here.
            let bytes = if size <= offset_size {
                Ok(&value[..size as usize])
            } else {
                part(file, unsigned(value), size)
            };
            fields.insert(
                unsigned(&entry[..2]) as u16,
                Field {
                    bytes: bytes.unwrap_or_default(),
                    value_size,
                },
            );
        }
        directories.push(Directory {
            file,
            is_big_endian,
            fields,
        });
        start = read(start + count_size + length, offset_size)?;
    }
    Ok(directories)
}

impl<'a> Directory<'a> {
    pub fn has(&self, tag: Tag) -> bool {
        self.fields.contains_key(&(tag as u16))
    }

    pub fn bytes(&self, tag: Tag) -> &'a [u8] {
        self.fields
            .get(&(tag as u16))
            .map_or(&[], |field| field.bytes)
    }

    pub fn numbers(&self, tag: Tag) -> impl ExactSizeIterator<Item = u64> {
        let size = self
            .fields
            .get(&(tag as u16))
            .map_or(1, |field| field.value_size);
        self.bytes(tag)
            .chunks(size)
            .map(|value| text::unsigned(value, self.is_big_endian))
    }

    /// A tag's first value.
    pub fn number_or(&self, tag: Tag, default: usize) -> usize {
        self.numbers(tag)
            .next()
            .map_or(default, |value| value as usize)
    }

    /// A count of pixels or samples, which is positive and fits 32 bits.
    pub fn count_or(&self, tag: Tag, default: usize) -> Result<usize> {
        let count = self.number_or(tag, default);
        if count == 0 || count > u32::MAX as usize {
            return Err(corrupt(format!("its {tag:?} is {count}")));
        }
        Ok(count)
    }
}
