//! VTKHDF 2.0: an unstructured grid that is stored once, or again as cracks grow, and fields that grow by a frame at a time.
//! The fields are stored in single precision, and everything large is compressed. A version 1 file goes on in double.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, Result};

use super::parts::{MAX_CHUNK_ROWS, Part, STEP_CHUNK_ROWS, entry, growing, put};
use crate::analysis::{FieldMesh, Frame};
use crate::util::hdf5_file;

pub const FIELDS: &str = "results.vtkhdf";

/// The arrays that every file has, and their columns.
const POINT_DATA: [(&str, usize); 4] = [
    ("displacement", 3),
    ("velocity", 3),
    ("stress", 6),
    ("von_mises", 1),
];
/// The scalars that only some runs have.
pub const PEAK_VON_MISES: &str = "peak_von_mises";
pub const PLASTIC_STRAIN: &str = "plastic_strain";
/// Room for what HDF5 writes beside the data.
const METADATA_BYTES: usize = 1 << 17;

pub struct FieldFile {
    file: File,
    path: PathBuf,
    /// The mesh of the last frame, and the rows that the fields have so far.
    part: Part,
    rows: usize,
    pub frames: usize,
}

impl FieldFile {
    /// `scalars` names the arrays beside those that every file has. If it `grows`, frames may bring meshes.
    pub fn create(path: &Path, mesh: &FieldMesh, scalars: &[&str], grows: bool) -> Result<Self> {
        let this = Self {
            file: hdf5_file::create(path)?,
            path: path.into(),
            part: Part::first(mesh),
            rows: 0,
            frames: 0,
        };
        this.reserve(this.part.bytes())?;

        let root = this.file.create_group("VTKHDF")?;
        root.new_attr_builder()
            .with_data(&[2_i64, 0])
            .create("Version")?;
        let kind =
            FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|error| error.to_string())?;
        root.new_attr::<FixedAscii<16>>()
            .create("Type")?
            .write_scalar(&kind)?;
        this.part.write(&root, mesh, grows)?;

        // The arrays that grow with each frame.
        let steps = root.create_group("Steps")?;
        steps.new_attr::<i64>().create("NSteps")?.write_scalar(&0)?;
        growing::<f64>(&steps, "Values", 1, STEP_CHUNK_ROWS)?;
        for (name, _) in this.part.step_entries() {
            growing::<i64>(&steps, name, 1, STEP_CHUNK_ROWS)?;
        }
        for (name, columns) in POINT_DATA
            .into_iter()
            .chain(scalars.iter().map(|&name| (name, 1)))
        {
            growing::<f32>(
                &root,
                &format!("PointData/{name}"),
                columns,
                this.chunk_rows(),
            )?;
            growing::<i64>(
                &steps,
                &format!("PointDataOffsets/{name}"),
                1,
                STEP_CHUNK_ROWS,
            )?;
        }
        this.file.flush()?;
        Ok(this)
    }

    /// Opens a file to go on after its first `frames` frames.
    pub fn reopen(path: &Path, frames: usize) -> Result<Self> {
        let file = hdf5_file::open_to_update(path)?;
        let mut this = Self {
            file,
            path: path.into(),
            part: Part::default(),
            rows: 0,
            frames,
        };
        let last = frames.checked_sub(1).ok_or("there are no frames")?;
        this.read(last)?;
        this.part = Part::of_frame(&this.root()?, last)?;
        this.rows = this.first_row(last)? + this.part.points();
        Ok(this)
    }

    fn root(&self) -> Result<Group> {
        self.file.group("VTKHDF")
    }

    fn first_row(&self, frame: usize) -> Result<usize> {
        entry(&self.root()?, "Steps/PointDataOffsets/displacement", frame)
    }

    fn chunk_rows(&self) -> usize {
        self.part.points().clamp(1, MAX_CHUNK_ROWS)
    }

    /// Takes disk space ahead of HDF5, whose file would not open again after a write that failed half way.
    fn reserve(&self, bytes: usize) -> Result<()> {
        let grow = || {
            let mut file = std::fs::File::options().append(true).open(&self.path)?;
            let missing = (self.file.size() + (bytes + METADATA_BYTES) as u64)
                .saturating_sub(file.metadata()?.len());
            let zeros = vec![0; METADATA_BYTES];
            (0..missing.div_ceil(METADATA_BYTES as u64)).try_for_each(|_| file.write_all(&zeros))
        };
        grow().map_err(|error: io::Error| error.to_string().into())
    }

    /// Adds a frame. It is counted only once its data are in the file, so a killed run leaves whole frames.
    pub fn push(&mut self, frame: &Frame) -> Result<()> {
        let fields = [
            frame.displacement.as_flattened(),
            frame.velocity.as_flattened(),
            frame.stress.as_flattened(),
            &frame.von_mises,
        ];
        let mut fields: Vec<_> = POINT_DATA.into_iter().zip(fields).collect();
        for (name, values) in [
            (PEAK_VON_MISES, &frame.peak_von_mises),
            (PLASTIC_STRAIN, &frame.plastic_strain),
        ] {
            fields.extend(values.as_deref().map(|values| ((name, 1), values)));
        }
        if let Some(mesh) = &frame.mesh {
            self.part = self.part.next(mesh);
            // Each array may need a chunk more than its data.
            self.reserve(2 * self.part.bytes())?;
            self.part.write(&self.root()?, mesh, true)?;
        }
        let first = self.rows;
        let points = self.part.points();
        let steps = self.file.group("VTKHDF/Steps")?;
        let all_columns: usize = fields.iter().map(|((_, columns), _)| columns).sum();
        let spare = if frame.mesh.is_some() {
            self.chunk_rows()
        } else {
            0
        };
        let rows = points.next_multiple_of(self.chunk_rows()) + spare;
        self.reserve(size_of::<f64>() * all_columns * rows)?;

        // The data. A field that the frame lacks, such as a static one's velocity, is zero.
        for ((name, columns), values) in fields {
            let dataset = self.point_data(name)?;
            if values.is_empty() {
                put(&dataset, first, &vec![0.0; points * columns])?;
            } else {
                put(&dataset, first, values)?;
            }
            let offsets = steps.dataset(&format!("PointDataOffsets/{name}"))?;
            put(&offsets, self.frames, &[first as i64])?;
        }
        for (name, value) in self.part.step_entries() {
            put(&steps.dataset(name)?, self.frames, &[value as i64])?;
        }
        self.file.flush()?;

        // The time, and the count.
        put(&steps.dataset("Values")?, self.frames, &[frame.time])?;
        self.frames += 1;
        self.rows += points;
        steps.attr("NSteps")?.write_scalar(&(self.frames as i64))?;
        self.file.flush()
    }

    fn point_data(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(&format!("VTKHDF/PointData/{name}"))
    }

    /// The time, the displacement, the von Mises stress and any plastic strain of a frame.
    pub fn read(&self, index: usize) -> Result<Frame> {
        let first = self.first_row(index)?;
        let rows = first..first + Part::of_frame(&self.root()?, index)?.points();
        let displacement = self
            .point_data("displacement")?
            .read_slice_2d((rows.clone(), ..))?;
        let times: Vec<f64> = self.file.dataset("VTKHDF/Steps/Values")?.read_raw()?;
        let plastic_strain = match self.point_data(PLASTIC_STRAIN) {
            Ok(dataset) => Some(dataset.read_slice_1d(rows.clone())?.to_vec()),
            Err(_) => None,
        };
        Ok(Frame {
            plastic_strain,
            time: *times.get(index).ok_or("frames are missing")?,
            displacement: displacement
                .rows()
                .into_iter()
                .map(|u| [u[0], u[1], u[2]])
                .collect(),
            von_mises: self.point_data("von_mises")?.read_slice_1d(rows)?.to_vec(),
            ..Frame::default()
        })
    }

    /// The mesh of a frame, if it is the first or differs from that of the one before.
    pub fn new_mesh(&self, index: usize) -> Result<Option<FieldMesh>> {
        let root = self.root()?;
        let part = Part::of_frame(&root, index)?;
        if index > 0 && part == Part::of_frame(&root, index - 1)? {
            return Ok(None);
        }
        part.read(&root).map(Some)
    }

    /// Closes the file, and gives back the space that it did not need.
    pub fn close(self) -> Result<()> {
        let size = self.file.size();
        self.file.close()?;
        let file = std::fs::File::options().write(true).open(&self.path);
        file.and_then(|file| file.set_len(size))
            .map_err(|error| error.to_string().into())
    }
}
