//! A mesh as a file gives it, which every reader fills.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use crate::element::ElementKind;
use crate::mesh::Unstructured;
use crate::{Error, Result};

/// Reading takes about this many times a file's size.
pub const BYTES_PER_BYTE: f64 = 6.0;

/// The memory of a node or a cell, from here to the finished mesh.
pub const BYTES_PER_ITEM: f64 = 400.0;

/// A type of cell in a file: a kind, whose nodes may be followed by others at the centres of faces. Those are dropped.
#[derive(Clone, Copy)]
pub struct Written {
    pub kind: ElementKind,
    pub node_count: usize,
}

impl Written {
    pub fn with_centers(kind: ElementKind, centers: usize) -> Self {
        Self {
            kind,
            node_count: kind.node_count() + centers,
        }
    }
}

impl From<ElementKind> for Written {
    fn from(kind: ElementKind) -> Self {
        Self::with_centers(kind, 0)
    }
}

/// A face of a cell of highest dimension, numbered on the cell as the file gives it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct NamedFace {
    pub cell: usize,
    pub face: usize,
    /// Whether it counts only if no other cell has it.
    pub only_if_free: bool,
}

/// The members of a name, as indices into the draft.
#[derive(Clone, Default)]
pub struct Set {
    pub cells: Vec<usize>,
    pub nodes: Vec<usize>,
    pub faces: Vec<NamedFace>,
}

impl Set {
    pub fn merge(&mut self, other: &Self) {
        self.cells.extend(&other.cells);
        self.nodes.extend(&other.nodes);
        self.faces.extend(&other.faces);
    }
}

/// Cells of any dimension, order and orientation, in cutwave's numbering; they may repeat.
#[derive(Default)]
pub struct Draft {
    pub raw: Unstructured,
    /// The file's number for each cell.
    pub labels: Vec<i64>,
    pub sets: BTreeMap<String, Set>,
}

/// Where each number of a file went in the draft.
#[derive(Clone, Default)]
pub struct Numbering(FxHashMap<i64, usize>);

impl Numbering {
    pub fn define(&mut self, what: &str, label: i64, index: usize) -> Result<()> {
        match self.0.insert(label, index) {
            Some(_) => Err(Error::input(format!("{what} {label} is defined twice"))),
            None => Ok(()),
        }
    }

    pub fn get(&self, label: i64) -> Option<usize> {
        self.0.get(&label).copied()
    }

    /// The numbers that exist from `first` to `last`, at a cost bounded by both the range and the numbering.
    pub fn range(&self, first: i64, last: i64, step: i64) -> Vec<usize> {
        if (last - first) / step < self.0.len() as i64 {
            return (first..=last)
                .step_by(step as usize)
                .filter_map(|label| self.get(label))
                .collect();
        }
        let within = self
            .0
            .iter()
            .filter(|&(label, _)| (first..=last).contains(label) && (label - first) % step == 0);
        within.map(|(_, &index)| index).collect()
    }

    pub fn node_of(&self, cell: i64, label: i64) -> Result<usize> {
        self.get(label).ok_or_else(|| missing_node(cell, label))
    }
}

pub fn missing_node(cell: i64, node: i64) -> Error {
    Error::input(format!("cell {cell} uses node {node}, which is missing"))
}

pub fn unsupported(element: impl std::fmt::Display) -> Error {
    let help = "cutwave reads lines, triangles, quadrilaterals, tetrahedra, pyramids, wedges and hexahedra of order 1 or 2";
    Error::input(format!("unsupported element {element}")).help(help)
}

impl Draft {
    /// Adds a cell and returns its index. `order` lists where the file has each of cutwave's nodes, if they differ.
    pub fn push_cell(
        &mut self,
        kind: ElementKind,
        label: i64,
        nodes: &[usize],
        order: &[usize],
    ) -> usize {
        let place = |i: usize| order.get(i).copied().unwrap_or(i);
        self.raw
            .push_cell(kind, (0..kind.node_count()).map(|i| nodes[place(i)]));
        self.labels.push(label);
        self.labels.len() - 1
    }

    pub fn set(&mut self, name: &str) -> &mut Set {
        self.sets.entry(name.into()).or_default()
    }
}
