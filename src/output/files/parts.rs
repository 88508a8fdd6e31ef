//! The meshes of a field file. It has one *part*, or more where cracks grow, and each frame names the one that it is on.

use hdf5::plist::dataset_create::FillTime;
use hdf5::{Dataset, Group, H5Type, Result};
use ndarray::ArrayView2;

use crate::analysis::FieldMesh;
use crate::element::ElementKind;

/// The rows in a chunk of an array that has one for each frame, and the most in one of a field.
pub const STEP_CHUNK_ROWS: usize = 256;
pub const MAX_CHUNK_ROWS: usize = 1 << 20;

const COUNTS: [&str; 3] = ["NumberOfPoints", "NumberOfCells", "NumberOfConnectivityIds"];
const FRACTIONS: &str = "CellData/volume_fraction";

/// Where a mesh lies in the arrays of the file.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Part {
    index: usize,
    /// Of its points, its cells and its connectivity.
    starts: [usize; 3],
    counts: [usize; 3],
}

/// An array that is shorter than this is not worth compressing.
const LEAST_COMPRESSED: usize = 2 * STEP_CHUNK_ROWS;

/// The quickest level of deflate. The higher ones gain a few per cent on the bytes of floats.
const DEFLATE: u8 = 1;

/// Each column has its own chunks, since one component is more like its neighbours than like the next, or is all zero.
pub fn growing<T: H5Type>(group: &Group, name: &str, columns: usize, chunk: usize) -> Result<()> {
    let mut builder = group.new_dataset::<T>().fill_time(FillTime::Never);
    if chunk >= LEAST_COMPRESSED {
        builder = builder.shuffle().deflate(DEFLATE);
    }
    let builder = if columns == 1 {
        builder.chunk(chunk).shape(0..)
    } else {
        builder.chunk((chunk, 1)).shape((0.., columns))
    };
    builder.create(name).map(drop)
}

/// Writes rows from `first` on, and ends the dataset after them.
pub fn put<T: H5Type>(dataset: &Dataset, first: usize, values: &[T]) -> Result<()> {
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

/// One whole number of an array.
pub fn entry(root: &Group, name: &str, index: usize) -> Result<usize> {
    let values: Vec<i64> = root.dataset(name)?.read_raw()?;
    let value = values.get(index).ok_or("frames are missing")?;
    usize::try_from(*value).map_err(|_| "an offset is negative".into())
}

/// Writes rows of an array from `first` on. The first part makes the array; it `grows` if other parts may follow.
fn write<T: H5Type>(
    root: &Group,
    name: &str,
    [first, columns]: [usize; 2],
    values: &[T],
    grows: bool,
) -> Result<()> {
    let rows = values.len() / columns;
    if !grows && rows < LEAST_COMPRESSED {
        let builder = root.new_dataset::<T>();
        let builder = match columns {
            1 => builder.shape(rows),
            _ => builder.shape((rows, columns)),
        };
        return builder.create(name)?.write_raw(values);
    }
    if first == 0 {
        let chunk = rows.clamp(STEP_CHUNK_ROWS, MAX_CHUNK_ROWS);
        growing::<T>(root, name, columns, chunk)?;
    }
    put(&root.dataset(name)?, first, values)
}

impl Part {
    pub fn first(mesh: &FieldMesh) -> Self {
        Self {
            counts: [mesh.points.len(), mesh.kinds.len(), mesh.connectivity.len()],
            ..Self::default()
        }
    }

    pub fn next(&self, mesh: &FieldMesh) -> Self {
        Self {
            index: self.index + 1,
            starts: [0, 1, 2].map(|array| self.starts[array] + self.counts[array]),
            ..Self::first(mesh)
        }
    }

    pub fn of_frame(root: &Group, frame: usize) -> Result<Self> {
        let mut part = Self {
            index: entry(root, "Steps/PartOffsets", frame)?,
            ..Self::default()
        };
        let offsets = ["PointOffsets", "CellOffsets", "ConnectivityIdOffsets"];
        for array in 0..3 {
            part.starts[array] = entry(root, &format!("Steps/{}", offsets[array]), frame)?;
            part.counts[array] = entry(root, COUNTS[array], part.index)?;
        }
        Ok(part)
    }

    pub fn points(&self) -> usize {
        self.counts[0]
    }

    /// Three coordinates for a point; a type, an offset and ε for a cell.
    pub fn bytes(&self) -> usize {
        let [points, cells, connectivity] = self.counts;
        24 * points + 17 * cells + 8 * connectivity
    }

    /// The entry of a frame on it, in each array of `Steps` that tells of the mesh.
    pub fn step_entries(&self) -> [(&'static str, usize); 6] {
        let [points, cells, connectivity] = self.starts;
        [
            ("NumberOfParts", 1),
            ("PartOffsets", self.index),
            ("PointOffsets", points),
            ("CellOffsets", cells),
            ("ConnectivityIdOffsets", connectivity),
            ("CellDataOffsets/volume_fraction", cells),
        ]
    }

    pub fn write(&self, root: &Group, mesh: &FieldMesh, grows: bool) -> Result<()> {
        let [point, cell, id] = self.starts;
        for (name, count) in COUNTS.into_iter().zip(self.counts) {
            write(root, name, [self.index, 1], &[count as i64], grows)?;
        }
        write(
            root,
            "Points",
            [point, 3],
            mesh.points.as_flattened(),
            grows,
        )?;
        let types: Vec<_> = mesh.kinds.iter().map(|kind| kind.vtk_type()).collect();
        write(root, "Types", [cell, 1], &types, grows)?;
        let connectivity: Vec<_> = mesh.connectivity.iter().copied().map(i64::from).collect();
        write(root, "Connectivity", [id, 1], &connectivity, grows)?;
        let mut offsets = vec![0];
        for kind in &mesh.kinds {
            offsets.push(offsets[offsets.len() - 1] + kind.node_count() as i64);
        }
        write(root, "Offsets", [cell + self.index, 1], &offsets, grows)?;
        write(root, FRACTIONS, [cell, 1], &mesh.volume_fraction, grows)
    }

    pub fn read(&self, root: &Group) -> Result<FieldMesh> {
        let [points, cells, ids] =
            [0, 1, 2].map(|array| self.starts[array]..self.starts[array] + self.counts[array]);
        let points = root.dataset("Points")?.read_slice_2d((points, ..))?;
        let types = root
            .dataset("Types")?
            .read_slice_1d::<u8, _>(cells.clone())?;
        let kind = |&code: &u8| {
            ElementKind::ALL
                .into_iter()
                .find(|kind| kind.vtk_type() == code)
        };
        let kinds: Option<_> = types.iter().map(kind).collect();
        Ok(FieldMesh {
            points: points
                .rows()
                .into_iter()
                .map(|x| [x[0], x[1], x[2]])
                .collect(),
            kinds: kinds.ok_or("a cell is of an unknown kind")?,
            connectivity: root.dataset("Connectivity")?.read_slice_1d(ids)?.to_vec(),
            volume_fraction: root.dataset(FRACTIONS)?.read_slice_1d(cells)?.to_vec(),
            skin: Vec::new(),
        })
    }
}
