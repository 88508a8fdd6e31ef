//! Salome's MED 2.3 to 4.x, which is HDF5. Each node and cell has one family, and a family has any number of groups.

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::types::FixedAscii;
use hdf5::{Dataset, File, Group, H5Type};

use super::draft::{Draft, missing_node, unsupported};
use crate::element::ElementKind::{self, *};
use crate::util::text;
use crate::{Error, Point, Result};

const TYPES: [&str; 11] = [
    "SE2", "SE3", "TR3", "TR6", "QU4", "QU8", "QU9", "TE4", "T10", "HE8", "H20",
];
const NAME_LENGTH: usize = 80;

/// The names of each family's groups.
type Families = BTreeMap<i64, Vec<String>>;

/// Solid cells are the mirror images of cutwave's.
fn node_order(kind: ElementKind) -> &'static [usize] {
    match kind {
        Tet4 => &[0, 2, 1, 3],
        Tet10 => &[0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
        Hex8 => &[0, 3, 2, 1, 4, 7, 6, 5],
        Hex20 => &[
            0, 3, 2, 1, 4, 7, 6, 5, 11, 10, 9, 8, 15, 14, 13, 12, 16, 19, 18, 17,
        ],
        _ => &[],
    }
}

fn corrupt(cause: impl std::fmt::Display) -> Error {
    Error::input(format!("the MED file is truncated or corrupt: {cause}")).help("export it again")
}

fn group(parent: &Group, name: &str) -> Result<Group> {
    parent
        .group(name)
        .map_err(|_| corrupt(format!("cannot open {name} in {}", parent.name())))
}

/// The subgroups of an entry that may be absent.
fn subgroups(parent: &Group, name: &str) -> Result<Vec<(String, Group)>> {
    if parent.link_exists(name) {
        children(&group(parent, name)?)
    } else {
        Ok(Vec::new())
    }
}

fn children(parent: &Group) -> Result<Vec<(String, Group)>> {
    let names = parent.member_names().map_err(corrupt)?;
    names
        .into_iter()
        .map(|name| group(parent, &name).map(|child| (name, child)))
        .collect()
}

/// Text, which one version stores as rows of bytes, another as bytes, and another as strings of one letter.
fn characters(data: &Dataset) -> hdf5::Result<Vec<u8>> {
    let signed = data
        .read_raw::<[i8; NAME_LENGTH]>()
        .map(Vec::into_flattened)
        .or_else(|_| data.read_raw());
    signed
        .map(|bytes| bytes.into_iter().map(i8::cast_unsigned).collect())
        .or_else(|_| {
            Ok(data
                .read_raw::<FixedAscii<1>>()?
                .iter()
                .map(|letter| *letter.as_bytes().first().unwrap_or(&0))
                .collect())
        })
}

struct Reader {
    file_bytes: u64,
    families: Families,
    draft: Draft,
}

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Draft> {
    let file = File::open(path).map_err(corrupt)?;
    let meshes = subgroups(&file, "ENS_MAA")?;
    let (name, mesh) = meshes
        .first()
        .ok_or_else(|| Error::input("this HDF5 file holds no MED mesh"))?;
    if meshes.len() > 1 {
        warnings.push(format!(
            "{} holds {} meshes; `{name}` is the one used",
            path.display(),
            meshes.len()
        ));
    }
    let mut reader = Reader {
        file_bytes: file.size(),
        families: Families::new(),
        draft: Draft::default(),
    };
    // Version 2 has no time steps, and keeps the families inside the mesh.
    let (step, families) = if mesh.link_exists("NOE") {
        (mesh.clone(), mesh.group("FAS"))
    } else {
        let step = children(mesh)?
            .into_iter()
            .next()
            .ok_or_else(|| corrupt("the mesh has no nodes"))?;
        (step.1, file.group(&format!("FAS/{name}")))
    };
    families
        .iter()
        .try_for_each(|families| reader.families(families))?;
    reader.nodes(&group(&step, "NOE")?)?;
    subgroups(&step, "MAI")?
        .iter()
        .try_for_each(|(name, cells)| reader.cells(name, cells))?;
    Ok(reader.draft)
}

impl Reader {
    /// A dataset, unless it claims more values than the file can hold, even compressed.
    fn dataset(&self, parent: &Group, name: &str) -> Result<Dataset> {
        let data = parent
            .dataset(name)
            .map_err(|_| corrupt(format!("cannot open {name} in {}", parent.name())))?;
        let count: f64 = data.shape().iter().map(|&length| length as f64).product();
        if count > 4.0 * self.file_bytes as f64 {
            return Err(corrupt(format!(
                "{} claims {count} values in a file of {} bytes",
                data.name(),
                self.file_bytes
            )));
        }
        Ok(data)
    }

    fn values<T: H5Type>(&self, parent: &Group, name: &str) -> Result<Vec<T>> {
        self.dataset(parent, name)?.read_raw().map_err(corrupt)
    }

    /// One value for each of `count` items, if the entry exists.
    fn column(&self, parent: &Group, name: &str, count: usize) -> Result<Vec<i64>> {
        let values = if parent.link_exists(name) {
            self.values(parent, name)?
        } else {
            Vec::new()
        };
        if !values.is_empty() && values.len() != count {
            return Err(corrupt(format!(
                "{}/{name} has {} values for {count} items",
                parent.name(),
                values.len()
            )));
        }
        Ok(values)
    }

    fn families(&mut self, families: &Group) -> Result<()> {
        for (_, family) in subgroups(families, "ELEME")?
            .into_iter()
            .chain(subgroups(families, "NOEUD")?)
        {
            if !family.link_exists("GRO") {
                continue;
            }
            let number: i64 = family
                .attr("NUM")
                .and_then(|number| number.read_scalar())
                .map_err(corrupt)?;
            let data = self.dataset(&family, "GRO/NOM")?;
            let bytes = characters(&data).map_err(corrupt)?;
            let name = |row: &[u8]| {
                text::decode(row.split(|&c| c == 0).next().unwrap_or(row))
                    .trim()
                    .to_string()
            };
            self.families
                .entry(number)
                .or_default()
                .extend(bytes.chunks(NAME_LENGTH).map(name));
        }
        Ok(())
    }

    /// Puts a node or a cell in the groups of its family.
    fn enrol(&mut self, family: Option<&i64>, is_node: bool, index: usize) {
        for name in family
            .and_then(|family| self.families.get(family))
            .into_iter()
            .flatten()
        {
            let set = self.draft.set(name);
            if is_node {
                set.nodes.push(index)
            } else {
                set.cells.push(index)
            }
        }
    }

    /// `COO` holds all x, then all y, then all z.
    fn nodes(&mut self, nodes: &Group) -> Result<()> {
        let coordinates: Vec<f64> = self.values(nodes, "COO")?;
        let count = self
            .dataset(nodes, "COO")?
            .attr("NBR")
            .and_then(|count| count.read_scalar::<u64>());
        let count = count.map_err(corrupt)? as usize;
        if !(1..=3).any(|dim| count.checked_mul(dim) == Some(coordinates.len())) {
            return Err(corrupt(format!(
                "{count} nodes have {} coordinates",
                coordinates.len()
            )));
        }
        let families = self.column(nodes, "FAM", count)?;
        for node in 0..count {
            let at = Point::from_fn(|axis, _| {
                coordinates.get(axis * count + node).copied().unwrap_or(0.0)
            });
            if !at.sum().is_finite() {
                return Err(corrupt(format!(
                    "node {} has a coordinate that is not finite",
                    node + 1
                )));
            }
            self.draft.raw.points.push(at);
            self.enrol(families.get(node), true, node);
        }
        Ok(())
    }

    /// `NOD` holds every cell's first node, then every second node, and so on, counting from 1.
    fn cells(&mut self, name: &str, cells: &Group) -> Result<()> {
        let kind = TYPES
            .iter()
            .position(|&known| known == name)
            .map(|index| ElementKind::ALL[index]);
        if kind.is_none() && name != "PO1" {
            return Err(unsupported(format!("type {name}, in {}", cells.name())));
        }
        let connectivity = self.values::<i64>(cells, "NOD")?;
        let width = kind.map_or(1, ElementKind::node_count);
        let count = connectivity.len() / width;
        if count * width != connectivity.len() {
            return Err(corrupt(format!(
                "{} nodes do not make whole {name} cells",
                connectivity.len()
            )));
        }
        let families = self.column(cells, "FAM", count)?;
        let labels = self.column(cells, "NUM", count)?;
        for cell in 0..count {
            let label = labels.get(cell).map_or(cell as i64 + 1, |&n| n);
            let known = 1..=self.draft.raw.points.len() as i64;
            let index = |&node: &i64| {
                if known.contains(&node) {
                    Ok(node as usize - 1)
                } else {
                    Err(missing_node(label, node))
                }
            };
            let nodes: Vec<usize> = connectivity[cell..]
                .iter()
                .step_by(count)
                .map(index)
                .collect::<Result<_>>()?;
            let index = kind.map_or(nodes[0], |kind| {
                self.draft.push_cell(kind, label, &nodes, node_order(kind))
            });
            self.enrol(families.get(cell), kind.is_none(), index);
        }
        Ok(())
    }
}
