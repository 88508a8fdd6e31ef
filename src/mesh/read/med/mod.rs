//! Salome's MED 2.3 to 4.x, which is HDF5: meshes of any cells, and structured grids.
//!
//! Each node and cell has one family, and a family has any number of groups.

mod frame;
mod storage;

use std::collections::BTreeMap;
use std::path::Path;

use hdf5::Group;

use self::frame::Frame;
use self::storage::{Storage, attribute, children, corrupt, group, subgroups, text_attribute};
use super::draft::{BYTES_PER_ITEM, Draft, Written, missing_node, unsupported};
use crate::element::ElementKind::{self, *};
use crate::mesh::Grid;
use crate::util::hdf5_file;
use crate::util::limits::check_memory;
use crate::{Error, Point, Result};

/// The type of the cells that are single nodes.
const POINT: &str = "PO1";
/// The value of `TYP` for a structured grid, and that of `GTY` for one that lists every node.
const STRUCTURED: i64 = 1;
const CURVILINEAR: i64 = 2;

fn cell_type(name: &str) -> Option<Written> {
    let kind = match name {
        "SE2" => Bar2,
        "SE3" => Bar3,
        "TR3" => Tri3,
        "TR6" => Tri6,
        "QU4" => Quad4,
        "QU8" => Quad8,
        "QU9" => Quad9,
        "TE4" => Tet4,
        "T10" => Tet10,
        "HE8" => Hex8,
        "H20" => Hex20,
        "H27" => Hex27,
        "PE6" => Wedge6,
        "P15" => Wedge15,
        "PY5" => Pyramid5,
        "P13" => Pyramid13,
        "P18" => return Some(Written::with_centers(Wedge15, 3)),
        "TR7" => return Some(Written::with_centers(Tri6, 1)),
        _ => return None,
    };
    Some(kind.into())
}

/// Solid cells are the mirror images of cutwave's.
#[rustfmt::skip]
fn node_order(kind: ElementKind) -> &'static [usize] {
    match kind {
        Tet4 => &[0, 2, 1, 3],
        Tet10 => &[0, 2, 1, 3, 6, 5, 4, 7, 9, 8],
        Hex8 => &[0, 3, 2, 1, 4, 7, 6, 5],
        Hex20 | Hex27 => &[
            0, 3, 2, 1, 4, 7, 6, 5, 11, 10, 9, 8, 15, 14, 13, 12, 16, 19, 18, 17, 21, 23, 24, 22, 20, 25, 26,
        ],
        Wedge6 | Wedge15 => &[0, 2, 1, 3, 5, 4, 8, 7, 6, 11, 10, 9, 12, 14, 13],
        Pyramid5 | Pyramid13 => &[0, 3, 2, 1, 4, 8, 7, 6, 5, 9, 12, 11, 10],
        _ => &[],
    }
}

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Draft> {
    let file = hdf5_file::open(path).map_err(corrupt)?;
    let meshes = subgroups(&file, "ENS_MAA")?;
    let Some((name, mesh)) = meshes.first() else {
        return Err(Error::input("this HDF5 file holds no MED mesh"));
    };
    if meshes.len() > 1 {
        warnings.push(format!(
            "{} holds {} meshes; `{name}` is the one used",
            path.display(),
            meshes.len()
        ));
    }

    // Version 2 has no time steps, and keeps the families inside the mesh.
    let is_version_2 = mesh.link_exists("NOE");
    let families = if is_version_2 {
        mesh.group("FAS")
    } else {
        file.group(&format!("FAS/{name}"))
    };
    let step = if is_version_2 {
        mesh.clone()
    } else {
        first_step(mesh)?
    };
    let mut reader = Reader {
        storage: Storage {
            file_bytes: file.size(),
        },
        families: BTreeMap::new(),
        draft: Draft::default(),
    };
    if let Ok(families) = families {
        reader.families(&families)?;
    }

    let nodes = group(&step, "NOE")?;
    if attribute(mesh, "TYP") == Some(STRUCTURED) {
        let counts = reader.grid_nodes(mesh, &nodes)?;
        reader.grid_cells(&counts, &step, warnings)?;
    } else {
        reader.listed_nodes(&nodes)?;
        for (name, cells) in subgroups(&step, "MAI")? {
            reader.cells(&name, &cells)?;
        }
    }
    reader.finish_nodes(mesh, &nodes)?;
    Ok(reader.draft)
}

fn first_step(mesh: &Group) -> Result<Group> {
    match children(mesh)?.into_iter().next() {
        Some((_, step)) => Ok(step),
        None => Err(corrupt("the mesh has no nodes")),
    }
}

struct Reader {
    storage: Storage,
    /// The names of each family's groups.
    families: BTreeMap<i64, Vec<String>>,
    draft: Draft,
}

impl Reader {
    fn families(&mut self, families: &Group) -> Result<()> {
        for of in ["ELEME", "NOEUD"] {
            for (name, family) in subgroups(families, of)? {
                if !family.link_exists("GRO") {
                    continue;
                }
                let Some(number) = attribute(&family, "NUM") else {
                    return Err(corrupt(format!("the family {name} has no number")));
                };
                let groups = self.storage.names(&family, "GRO/NOM")?;
                self.families.entry(number).or_default().extend(groups);
            }
        }
        Ok(())
    }

    fn enrol_node(&mut self, family: i64, node: usize) {
        for name in self.families.get(&family).into_iter().flatten() {
            self.draft.set(name).nodes.push(node);
        }
    }

    fn enrol_cell(&mut self, family: i64, cell: usize) {
        for name in self.families.get(&family).into_iter().flatten() {
            self.draft.set(name).cells.push(cell);
        }
    }

    /// `COO` holds all x, then all y, then all z.
    fn listed_nodes(&mut self, nodes: &Group) -> Result<()> {
        let coordinates: Vec<f64> = self.storage.values(nodes, "COO")?;
        let data = self.storage.dataset(nodes, "COO")?;
        let count = attribute(&data, "NBR").unwrap_or(0) as usize;
        if !(1..=3).any(|dim| count.checked_mul(dim) == Some(coordinates.len())) {
            return Err(corrupt(format!(
                "{count} nodes have {} coordinates",
                coordinates.len()
            )));
        }
        for node in 0..count {
            let coordinate =
                |axis: usize| coordinates.get(axis * count + node).copied().unwrap_or(0.0);
            self.draft
                .raw
                .points
                .push(Point::from_fn(|axis, _| coordinate(axis)));
        }
        Ok(())
    }

    /// Checks the nodes, makes them Cartesian, and puts them in their groups.
    fn finish_nodes(&mut self, mesh: &Group, nodes: &Group) -> Result<()> {
        let points = &mut self.draft.raw.points;
        if let Some(node) = points.iter().position(|at| !at.sum().is_finite()) {
            return Err(corrupt(format!(
                "node {} has a coordinate that is not finite",
                node + 1
            )));
        }
        // Version 2 describes the axes on the coordinates, and later ones on the mesh.
        let coordinates = nodes
            .dataset("COO")
            .ok()
            .filter(|data| attribute(data, "REP").is_some());
        let described: &hdf5::Location = match &coordinates {
            Some(data) => data,
            None => mesh,
        };
        let frame = Frame::of(attribute(described, "REP").unwrap_or(0))?;
        frame.to_cartesian(points, &text_attribute(described, "UNI"))?;
        let families = self.storage.column(nodes, "FAM", points.len())?;
        for (node, family) in families.into_iter().enumerate() {
            self.enrol_node(family, node);
        }
        Ok(())
    }

    /// `NOD` holds every cell's first node, then every second node, and so on, counting from 1.
    fn cells(&mut self, name: &str, cells: &Group) -> Result<()> {
        let written = cell_type(name);
        if written.is_none() && name != POINT {
            return Err(unsupported(format!("type {name}, in {}", cells.name())));
        }
        let connectivity = self.storage.values::<i64>(cells, "NOD")?;
        let width = written.map_or(1, |written| written.node_count);
        let count = connectivity.len() / width;
        if count * width != connectivity.len() {
            return Err(corrupt(format!(
                "{} nodes do not make whole {name} cells",
                connectivity.len()
            )));
        }
        let families = self.storage.column(cells, "FAM", count)?;
        let labels = self.storage.column(cells, "NUM", count)?;
        let known = 1..=self.draft.raw.points.len() as i64;
        for cell in 0..count {
            let label = labels.get(cell).copied().unwrap_or(cell as i64 + 1);
            let family = families.get(cell).copied().unwrap_or(0);
            let mut nodes = Vec::with_capacity(width);
            for &node in connectivity[cell..].iter().step_by(count) {
                if !known.contains(&node) {
                    return Err(missing_node(label, node));
                }
                nodes.push(node as usize - 1);
            }
            match written {
                Some(Written { kind, .. }) => {
                    let index = self.draft.push_cell(kind, label, &nodes, node_order(kind));
                    self.enrol_cell(family, index);
                }
                None => self.enrol_node(family, nodes[0]),
            }
        }
        Ok(())
    }

    /// Reads the nodes of a structured grid, x fastest, and gives their number along each of its axes.
    ///
    /// `IN1`, `IN2` and `IN3` hold the coordinates along the axes or, if the grid is curvilinear, just those numbers.
    fn grid_nodes(&mut self, mesh: &Group, nodes: &Group) -> Result<Vec<usize>> {
        let mut axes: Vec<Vec<f64>> = Vec::new();
        for name in ["IN1", "IN2", "IN3"] {
            if nodes.link_exists(name) {
                axes.push(self.storage.values(nodes, name)?);
            }
        }
        let is_curvilinear = attribute(mesh, "GTY") == Some(CURVILINEAR);
        let count_along = |axis: &Vec<f64>| {
            if is_curvilinear {
                axis.first().map_or(0, |&count| count as usize)
            } else {
                axis.len()
            }
        };
        let counts: Vec<usize> = axes.iter().map(count_along).collect();
        if counts.is_empty() || counts.iter().any(|&count| count < 2) {
            return Err(Error::input(
                "the structured grid needs two nodes or more along each axis",
            )
            .help("export it as an unstructured mesh"));
        }
        let total: f64 = counts.iter().map(|&count| count as f64).product();
        check_memory(BYTES_PER_ITEM * total, "the structured grid")?;
        if is_curvilinear {
            self.listed_nodes(nodes)?;
            if self.draft.raw.points.len() as f64 != total {
                return Err(corrupt("the grid's nodes do not fit its structure"));
            }
            return Ok(counts);
        }
        for node in 0..total as usize {
            let mut at = Point::zeros();
            let mut rest = node;
            for (axis, coordinates) in axes.iter().enumerate() {
                at[axis] = coordinates[rest % coordinates.len()];
                rest /= coordinates.len();
            }
            self.draft.raw.points.push(at);
        }
        Ok(counts)
    }

    /// The cells between the nodes of a structured grid, which are numbered as those of a [`Grid`] are.
    fn grid_cells(
        &mut self,
        node_counts: &[usize],
        step: &Group,
        warnings: &mut Vec<String>,
    ) -> Result<()> {
        let kind = [Bar2, Quad4, Hex8][node_counts.len() - 1];
        let cells = [0, 1, 2].map(|axis| node_counts.get(axis).map_or(1, |count| count - 1));
        let grid = Grid {
            kind,
            min: Point::zeros(),
            max: Point::zeros(),
            cells,
        };
        for cell in 0..grid.cell_count() {
            self.draft
                .push_cell(kind, cell as i64 + 1, &grid.nodes(cell), &[]);
        }
        for (name, listed) in subgroups(step, "MAI")? {
            if cell_type(&name).is_some_and(|written| written.kind == kind) {
                let families = self.storage.column(&listed, "FAM", grid.cell_count())?;
                for (cell, family) in families.into_iter().enumerate() {
                    self.enrol_cell(family, cell);
                }
            } else if listed.link_exists("FAM") {
                warnings.push(format!("the groups of {name} faces or edges of the structured grid are left out: use groups of nodes"));
            }
        }
        Ok(())
    }
}
