//! An image from a file of any format, or from a folder of slices.

use std::io;
use std::path::{Path, PathBuf};

use super::image::{Image, Request, check_voxel_count, corrupt, pick_channel};
use super::{npy, tiff};
use crate::util::limits::check_file_size;
use crate::util::text;
use crate::{Error, Result};

/// Reading holds the file and its decoded values.
const BYTES_PER_BYTE: f64 = 2.0;
const SLICE_EXTENSIONS: [&str; 4] = ["tif", "tiff", "png", "npy"];

pub fn read(path: &Path, request: Request, warnings: &mut Vec<String>) -> Result<Image<f32>> {
    if path.is_dir() {
        read_folder(path, request, warnings)
    } else {
        read_file(path, request, warnings)
    }
}

fn read_file(path: &Path, request: Request, warnings: &mut Vec<String>) -> Result<Image<f32>> {
    check_file_size(path, BYTES_PER_BYTE)?;
    let bytes = text::read_bytes(path)?;
    let image = match &bytes[..] {
        [0x93, b'N', b'U', b'M', b'P', b'Y', ..] => npy::decode(&bytes, request),
        [b'I', b'I', ..] | [b'M', b'M', ..] => tiff::decode(&bytes, request, warnings),
        [0x89, b'P', b'N', b'G', ..] => decode_png(&bytes, request),
        _ => Err(Error::input(
            "this is neither a TIFF, a PNG nor a NumPy `.npy` file",
        )),
    };
    image.map_err(|error| error.located(path.display().to_string()))
}

/// The stored values: those of a palette are its indices.
fn decode_png(bytes: &[u8], request: Request) -> Result<Image<f32>> {
    let mut reader = png::Decoder::new(bytes).read_info().map_err(corrupt)?;
    let (width, height) = reader.info().size();
    check_voxel_count(f64::from(width) * f64::from(height))?;
    let mut buffer = vec![0; reader.output_buffer_size()];
    let frame = reader.next_frame(&mut buffer).map_err(corrupt)?;
    let samples = frame.color_type.samples();
    let has_alpha = samples % 2 == 0;
    let colours = if has_alpha { samples - 1 } else { samples };
    let counts = [frame.width as usize, frame.height as usize, 1];
    let values = pick_channel(colours, samples, request, |sample| {
        let image = Image::from_fn(counts, |[i, j, _]| {
            let row = &buffer[j * frame.line_size..];
            tiff::packed_value(row, i * samples + sample, frame.bit_depth as usize) as f32
        });
        Ok(image.values)
    })?;
    Ok(Image { counts, values })
}

/// A file's name as text and numbers in turn, which sort as people expect: `a2` before `a10`.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum NamePart {
    Number(u128),
    Text(String),
}

fn name_parts(path: &Path) -> Vec<NamePart> {
    let stem = path.file_stem().unwrap_or_default().to_string_lossy();
    let letters: Vec<char> = stem.to_lowercase().chars().collect();
    let mut parts = Vec::new();
    for run in letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()) {
        let run = String::from_iter(run);
        parts.push(match run.parse() {
            Ok(number) => NamePart::Number(number),
            Err(_) => NamePart::Text(run),
        });
    }
    parts
}

/// The images in a folder, in natural numeric order. Hidden files, logs and the like are passed over.
pub fn slice_files(folder: &Path) -> io::Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for entry in folder.read_dir()? {
        let path = entry?.path();
        let is_hidden = path
            .file_name()
            .is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let extension = path.extension().unwrap_or_default();
        let is_image = SLICE_EXTENSIONS
            .iter()
            .any(|known| extension.eq_ignore_ascii_case(known));
        if is_image && !is_hidden && !path.is_dir() {
            files.push(path);
        }
    }
    files.sort_by_cached_key(|path| (name_parts(path), path.clone()));
    Ok(files)
}

/// How far the number in one name is past that in another, if that is all that they differ in.
fn step_between(first: &Path, second: &Path) -> Option<u128> {
    let first = name_parts(first);
    let second = name_parts(second);
    let different: Vec<_> = first.iter().zip(&second).filter(|(a, b)| a != b).collect();
    match different[..] {
        [(NamePart::Number(from), NamePart::Number(to))] if first.len() == second.len() => {
            to.checked_sub(*from)
        }
        _ => None,
    }
}

/// A slice that is missing, or a preview among the slices, would shift all that follow.
fn check_series(files: &[PathBuf], warnings: &mut Vec<String>) {
    let steps: Vec<_> = files
        .windows(2)
        .map(|pair| step_between(&pair[0], &pair[1]))
        .collect();
    let usual = steps.iter().flatten().min().copied();
    if let Some(index) = steps
        .iter()
        .position(|&step| step.is_none() || step != usual)
    {
        let [before, after] =
            [index, index + 1].map(|index| files[index].file_name().unwrap_or_default().display());
        warnings.push(format!("the slices are not evenly numbered: {after} follows {before}. A slice may be missing, or a file may be no slice"));
    }
}

fn read_folder(folder: &Path, request: Request, warnings: &mut Vec<String>) -> Result<Image<f32>> {
    let files = slice_files(folder)
        .map_err(|cause| Error::input(format!("cannot read the folder: {cause}")))?;
    let Some(first) = files.first() else {
        return Err(
            Error::input("the folder holds no slices").help("save them as TIFF, PNG or `.npy`")
        );
    };
    check_series(&files, warnings);
    let request = Request {
        is_volume: false,
        ..request
    };
    let mut stack = read_file(first, request, warnings)?;
    check_voxel_count(stack.values.len() as f64 * files.len() as f64)?;
    stack
        .values
        .reserve_exact(stack.values.len() * (files.len() - 1));
    for file in &files[1..] {
        let slice = read_file(file, request, warnings)?;
        if slice.counts[..2] != stack.counts[..2] {
            let [width, height, _] = slice.counts;
            let message = format!(
                "this slice has {width} × {height} pixels, but {} has {} × {}",
                first.display(),
                stack.counts[0],
                stack.counts[1]
            );
            return Err(Error::input(message)
                .located(file.display().to_string())
                .help("keep only the slices in the folder"));
        }
        stack.counts[2] += slice.counts[2];
        check_voxel_count(stack.values.len() as f64 + slice.values.len() as f64)?;
        stack.values.extend(slice.values);
    }
    warnings.dedup();
    Ok(stack)
}
