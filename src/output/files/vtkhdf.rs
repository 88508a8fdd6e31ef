//! VTKHDF 2.0: an unstructured grid that is stored once, and fields that grow by a frame at a time.

use std::io::{self, Write};
use std::path::{Path, PathBuf};

use hdf5::plist::dataset_create::FillTime;
use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, H5Type, Result};
use ndarray::ArrayView2;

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
/// The arrays of `Steps` that have the same value at every step, since the mesh does not change.
const CONSTANT_STEPS: [(&str, i64); 6] = [
    ("NumberOfParts", 1),
    ("PartOffsets", 0),
    ("PointOffsets", 0),
    ("CellOffsets", 0),
    ("ConnectivityIdOffsets", 0),
    ("CellDataOffsets/volume_fraction", 0),
];
/// The rows in a chunk of an array that has one for each frame, and the most in one of a field.
const STEP_CHUNK_ROWS: usize = 256;
const MAX_CHUNK_ROWS: usize = 1 << 20;
/// Room for what HDF5 writes beside the data.
const METADATA_BYTES: usize = 1 << 17;

pub struct FieldFile {
    file: File,
    path: PathBuf,
    points: usize,
    pub frames: usize,
}

fn fixed<T: H5Type>(group: &Group, name: &str, values: &[T]) -> Result<()> {
    group
        .new_dataset_builder()
        .with_data(values)
        .create(name)
        .map(drop)
}

fn growing<T: H5Type>(group: &Group, name: &str, columns: usize, chunk: usize) -> Result<()> {
    let builder = group.new_dataset::<T>().fill_time(FillTime::Never);
    let builder = if columns == 1 {
        builder.chunk(chunk).shape(0..)
    } else {
        builder.chunk((chunk, columns)).shape((0.., columns))
    };
    builder.create(name).map(drop)
}

/// Writes rows from `first` on, and ends the dataset after them.
fn put<T: H5Type>(dataset: &Dataset, first: usize, values: &[T]) -> Result<()> {
    let columns = dataset.shape().get(1).copied().unwrap_or(1);
    let end = first + values.len() / columns;
    if columns == 1 {
        dataset.resize(end)?;
        return dataset.write_slice(values, first..end);
    }
    dataset.resize((end, columns))?;
    dataset.write_slice(
        ArrayView2::from_shape((end - first, columns), values)?,
        (first..end, ..),
    )
}

impl FieldFile {
    /// `scalars` names the arrays beside those that every file has.
    pub fn create(path: &Path, mesh: &FieldMesh, scalars: &[&str]) -> Result<Self> {
        let this = Self {
            file: hdf5_file::create(path)?,
            path: path.into(),
            points: mesh.points.len(),
            frames: 0,
        };
        // Three coordinates for a point; a type, an offset and ε for a cell.
        this.reserve(24 * mesh.points.len() + 17 * mesh.kinds.len() + 8 * mesh.connectivity.len())?;

        let root = this.file.create_group("VTKHDF")?;
        root.new_attr_builder()
            .with_data(&[2_i64, 0])
            .create("Version")?;
        let kind =
            FixedAscii::<16>::from_ascii("UnstructuredGrid").map_err(|error| error.to_string())?;
        root.new_attr::<FixedAscii<16>>()
            .create("Type")?
            .write_scalar(&kind)?;
        write_mesh(&root, mesh)?;

        // The arrays that grow with each frame.
        let steps = root.create_group("Steps")?;
        steps.new_attr::<i64>().create("NSteps")?.write_scalar(&0)?;
        growing::<f64>(&steps, "Values", 1, STEP_CHUNK_ROWS)?;
        for (name, _) in CONSTANT_STEPS {
            growing::<i64>(&steps, name, 1, STEP_CHUNK_ROWS)?;
        }
        for (name, columns) in POINT_DATA
            .into_iter()
            .chain(scalars.iter().map(|&name| (name, 1)))
        {
            growing::<f64>(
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
        let points = file.dataset("VTKHDF/Points")?.size() / 3;
        let this = Self {
            file,
            path: path.into(),
            points,
            frames,
        };
        if let Some(last) = frames.checked_sub(1) {
            this.read(last)?;
        }
        Ok(this)
    }

    fn chunk_rows(&self) -> usize {
        self.points.clamp(1, MAX_CHUNK_ROWS)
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
        let first = self.frames * self.points;
        let steps = self.file.group("VTKHDF/Steps")?;
        let all_columns: usize = fields.iter().map(|((_, columns), _)| columns).sum();
        let rows = self.points.next_multiple_of(self.chunk_rows());
        self.reserve(size_of::<f64>() * all_columns * rows)?;

        // The data. A field that the frame lacks, such as a static one's velocity, is zero.
        for ((name, columns), values) in fields {
            let dataset = self.point_data(name)?;
            if values.is_empty() {
                put(&dataset, first, &vec![0.0; self.points * columns])?;
            } else {
                put(&dataset, first, values)?;
            }
            let offsets = steps.dataset(&format!("PointDataOffsets/{name}"))?;
            put(&offsets, self.frames, &[first as i64])?;
        }
        for (name, value) in CONSTANT_STEPS {
            put(&steps.dataset(name)?, self.frames, &[value])?;
        }
        self.file.flush()?;

        // The time, and the count.
        put(&steps.dataset("Values")?, self.frames, &[frame.time])?;
        self.frames += 1;
        steps.attr("NSteps")?.write_scalar(&(self.frames as i64))?;
        self.file.flush()
    }

    fn point_data(&self, name: &str) -> Result<Dataset> {
        self.file.dataset(&format!("VTKHDF/PointData/{name}"))
    }

    /// The time, the displacement, the von Mises stress and any plastic strain of a frame.
    pub fn read(&self, index: usize) -> Result<Frame> {
        let rows = index * self.points..(index + 1) * self.points;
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

    /// Closes the file, and gives back the space that it did not need.
    pub fn close(self) -> Result<()> {
        let size = self.file.size();
        self.file.close()?;
        let file = std::fs::File::options().write(true).open(&self.path);
        file.and_then(|file| file.set_len(size))
            .map_err(|error| error.to_string().into())
    }
}

fn write_mesh(root: &Group, mesh: &FieldMesh) -> Result<()> {
    fixed(root, "NumberOfPoints", &[mesh.points.len() as i64])?;
    fixed(root, "NumberOfCells", &[mesh.kinds.len() as i64])?;
    fixed(
        root,
        "NumberOfConnectivityIds",
        &[mesh.connectivity.len() as i64],
    )?;
    root.new_dataset_builder()
        .with_data(ndarray::aview2(&mesh.points))
        .create("Points")?;
    let types: Vec<_> = mesh.kinds.iter().map(|kind| kind.vtk_type()).collect();
    fixed(root, "Types", &types)?;
    let connectivity: Vec<_> = mesh.connectivity.iter().copied().map(i64::from).collect();
    fixed(root, "Connectivity", &connectivity)?;
    let mut offsets = vec![0];
    for kind in &mesh.kinds {
        offsets.push(offsets[offsets.len() - 1] + kind.node_count() as i64);
    }
    fixed(root, "Offsets", &offsets)?;
    fixed(root, "CellData/volume_fraction", &mesh.volume_fraction)
}
