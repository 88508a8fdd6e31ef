//! The checkpoint file: all that a run needs to go on, bit for bit.
//!
//! ```text
//! one line of JSON: format, version, fingerprint, step, frames, and the name and length of each array
//! the arrays, as little-endian f64: the samples so far, then the solver's own
//! a checksum of all the above, as a little-endian u64
//! ```

use std::fs::File;
use std::io::{self, BufRead, BufReader, BufWriter, Read, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::analysis::{Energies, FractureRow, Method, Sample, Snapshot, State};
use crate::output::record::Record;
use crate::{Error, Point, Result};

const FORMAT: &str = "cutwave checkpoint";
const VERSION: u32 = 1;
const MAX_HEADER: u64 = 1 << 20;
/// The numbers in a row of G and K.
const ROW: usize = 15;

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u32,
    fingerprint: String,
    step: usize,
    frames: usize,
    arrays: Vec<(String, u64)>,
}

pub struct Checkpoint {
    pub state: State,
    pub samples: Vec<Sample>,
    /// The frames that the field file held.
    pub frames: usize,
}

fn mix(checksum: u64, word: u64) -> u64 {
    (checksum.rotate_left(29) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15)
}

fn start_checksum(header: &[u8]) -> u64 {
    header
        .iter()
        .fold(1, |checksum, &byte| mix(checksum, byte.into()))
}

pub fn write(
    file: &mut File,
    fingerprint: &str,
    snapshot: Snapshot,
    record: &Record,
    frames: usize,
) -> io::Result<()> {
    let samples: Vec<f64> = record.samples.iter().flat_map(flatten).collect();
    let lengths = [("samples", samples.len())]
        .into_iter()
        .chain(snapshot.lengths);
    let header = Header {
        format: FORMAT.into(),
        version: VERSION,
        fingerprint: fingerprint.into(),
        step: snapshot.step,
        frames,
        arrays: lengths
            .map(|(name, length)| (name.into(), length as u64))
            .collect(),
    };
    let line = serde_json::to_string(&header)? + "\n";
    let mut writer = BufWriter::with_capacity(1 << 20, file);
    let mut checksum = start_checksum(line.as_bytes());
    writer.write_all(line.as_bytes())?;
    for value in samples.into_iter().chain(snapshot.values.flatten()) {
        checksum = mix(checksum, value.to_bits());
        writer.write_all(&value.to_le_bytes())?;
    }
    writer.write_all(&checksum.to_le_bytes())?;
    writer.into_inner()?.sync_all()
}

pub fn read(path: &Path, fingerprint: &str, record: &Record) -> Result<Checkpoint> {
    parse(path, fingerprint, record).map_err(|error| {
        let error = Error::input(format!("cannot resume from this checkpoint: {error}"));
        error
            .located(path.display().to_string())
            .help("leave out --resume to start again")
    })
}

fn parse(path: &Path, fingerprint: &str, record: &Record) -> io::Result<Checkpoint> {
    let damaged = || io::Error::other("it is damaged or cut short");
    let size = path.metadata()?.len();
    let mut line = Vec::new();
    let mut reader = BufReader::with_capacity(1 << 20, File::open(path)?);
    reader
        .by_ref()
        .take(MAX_HEADER)
        .read_until(b'\n', &mut line)?;
    let header: serde_json::Value = serde_json::from_slice(&line).map_err(|_| damaged())?;
    if header["format"] != FORMAT || header["version"] != VERSION {
        return Err(io::Error::other(format!(
            "its version is {}, and this release reads {VERSION}",
            header["version"]
        )));
    }
    let header: Header = serde_json::from_value(header).map_err(|_| damaged())?;
    if header.fingerprint != fingerprint {
        return Err(io::Error::other(
            "the model has changed since it was written",
        ));
    }
    let words = header
        .arrays
        .iter()
        .fold(1_u64, |sum, (_, length)| sum.saturating_add(*length));
    if header.arrays.is_empty() || words.saturating_mul(8).saturating_add(line.len() as u64) != size
    {
        return Err(damaged());
    }
    let mut word = || {
        let mut bytes = [0; 8];
        reader
            .read_exact(&mut bytes)
            .map(|()| u64::from_le_bytes(bytes))
    };
    let mut arrays = Vec::new();
    let mut checksum = start_checksum(&line);
    for (name, length) in header.arrays {
        let values: Vec<f64> = (0..length)
            .map(|_| word().map(f64::from_bits))
            .collect::<io::Result<_>>()?;
        checksum = values
            .iter()
            .fold(checksum, |checksum, value| mix(checksum, value.to_bits()));
        arrays.push((name, values));
    }
    let intact = word()? == checksum;
    let samples = unflatten(&arrays.remove(0).1, record)
        .filter(|_| intact)
        .ok_or_else(damaged)?;
    Ok(Checkpoint {
        state: State {
            step: header.step,
            arrays,
        },
        samples,
        frames: header.frames,
    })
}

/// Time, the number of fracture rows, the energies with the losses, the history, and those rows.
fn flatten(sample: &Sample) -> Vec<f64> {
    let mut values = [
        &[sample.time, sample.fracture.len() as f64][..],
        &sample.energies(),
        &sample.history,
    ]
    .concat();
    for row in &sample.fracture {
        values.extend(
            [
                row.crack,
                row.front,
                row.point,
                usize::from(row.method == Method::Opening),
            ]
            .map(|n| n as f64),
        );
        values.extend(
            [row.s, row.inner, row.outer, row.g, row.g_irwin]
                .iter()
                .chain(&row.k)
                .chain(&row.at),
        );
    }
    values
}

fn unflatten(mut values: &[f64], record: &Record) -> Option<Vec<Sample>> {
    let row = |&[
        crack,
        front,
        point,
        opening,
        s,
        inner,
        outer,
        g,
        g_irwin,
        k1,
        k2,
        k3,
        x,
        y,
        z,
    ]: &[f64; ROW]| {
        let [crack, front, point] = [crack, front, point].map(|n| n as usize);
        let method = if opening == 0.0 {
            Method::Theta
        } else {
            Method::Opening
        };
        let at = Point::new(x, y, z);
        let k = [k1, k2, k3];
        record.cracks.get(crack).map(|_| FractureRow {
            crack,
            front,
            point,
            s,
            at,
            method,
            inner,
            outer,
            g,
            g_irwin,
            k,
        })
    };
    let mut samples = Vec::new();
    while let Some((&[time, rows], rest)) = values.split_first_chunk() {
        let (&energy, mut rest) = rest.split_first_chunk()?;
        let losses = rest.split_off(..record.losses.len())?.to_vec();
        let history = rest.split_off(..record.columns.len())?.to_vec();
        let rows = rest
            .split_off(..(rows as usize).checked_mul(ROW)?)?
            .as_chunks()
            .0;
        samples.push(Sample {
            time,
            history,
            energy: Energies::from_columns(energy),
            losses,
            fracture: rows.iter().map(row).collect::<Option<_>>()?,
        });
        values = rest;
    }
    Some(samples)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_bit_survives_and_every_damaged_byte_is_noticed() {
        let at = Point::new(9.0, 10.0, 11.0);
        let k = [6.0, 7.0, 8.0];
        let method = Method::Opening;
        let row = FractureRow {
            crack: 0,
            front: 1,
            point: 2,
            s: 3.0,
            at,
            method,
            inner: 4.0,
            outer: 5.0,
            g: 0.1,
            g_irwin: 0.2,
            k,
        };
        let sample = Sample {
            time: 0.5,
            history: vec![-0.0],
            energy: Energies::from_columns([1.0, 2.0, 3.0, 4.0]),
            losses: vec![0.25],
            fracture: vec![row],
        };
        let record = Record {
            columns: vec!["a".into()],
            losses: vec!["contact"],
            cracks: vec!["c".into()],
            samples: vec![sample; 2],
            growth: Vec::new(),
        };
        let state = State {
            step: 7,
            arrays: vec![("u".into(), vec![1e-320, 1.0 / 3.0])],
        };
        let mut file = tempfile::NamedTempFile::new().unwrap();
        let values = &mut state.arrays[0].1.iter().map(|&value| vec![value]);
        write(
            file.as_file_mut(),
            "model",
            Snapshot {
                step: 7,
                lengths: vec![("u", 2)],
                values,
            },
            &record,
            3,
        )
        .unwrap();
        let back = read(file.path(), "model", &record).unwrap();
        assert_eq!(
            format!("{:?}", (back.state, back.samples, back.frames)),
            format!("{:?}", (&state, &record.samples, 3))
        );
        assert!(read(file.path(), "another", &record).is_err());
        let bytes = std::fs::read(file.path()).unwrap();
        for index in 0..bytes.len() {
            let mut flipped = bytes.clone();
            flipped[index] ^= 1;
            for damaged in [&flipped, &bytes[..index]] {
                std::fs::write(file.path(), damaged).unwrap();
                assert!(read(file.path(), "model", &record).is_err(), "byte {index}");
            }
        }
    }
}
