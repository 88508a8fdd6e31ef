//! A mesh as a file gives it, and the clean-up that makes it an [`Unstructured`].

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::element::{Element, ElementKind};
use crate::geometry::Bounds;
use crate::mesh::groups::{Key, key};
use crate::mesh::order::is_tangled;
use crate::mesh::{Facet, Group, Unstructured};
use crate::util::text;
use crate::{Error, Point, Result};

/// The members of a name, as indices into the draft.
#[derive(Clone, Default)]
pub struct Set {
    pub cells: Vec<usize>,
    pub nodes: Vec<usize>,
    /// Faces of cells, numbered on the cell as the file gives it. `None` stands for all its free faces.
    pub faces: Vec<(usize, Option<usize>)>,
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
        self.0.insert(label, index).map_or(Ok(()), |_| {
            Err(Error::input(format!("{what} {label} is defined twice")))
        })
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

/// For each node, the one that takes its place in the mirror image of a cell.
fn mirror(kind: ElementKind) -> Vec<usize> {
    let image = |xi: Point| {
        if kind.dim() == 1 {
            Point::x() - xi
        } else {
            Point::new(xi.y, xi.x, xi.z)
        }
    };
    let nodes = 0..kind.node_count();
    nodes
        .clone()
        .filter_map(|i| nodes.clone().find(|&j| kind.node(j) == image(kind.node(i))))
        .collect()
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
        self.raw.push_cell(
            kind,
            (0..kind.node_count()).map(|i| nodes[*order.get(i).unwrap_or(&i)]),
        );
        self.labels.push(label);
        self.labels.len() - 1
    }

    pub fn set(&mut self, name: &str) -> &mut Set {
        self.sets.entry(name.into()).or_default()
    }

    pub fn finish(mut self, linear: bool, warnings: &mut Vec<String>) -> Result<Unstructured> {
        let dim = (0..self.labels.len())
            .map(|cell| self.raw.kind(cell).dim())
            .max();
        let dim = dim.ok_or_else(|| Error::input("the file has no cells"))?;
        self.flatten(dim)?;
        let mut cleaner = Cleaner::new(&self, dim, linear);
        cleaner.check_orders()?;
        cleaner.check_cells()?;
        cleaner.check_folds()?;
        let mut groups = BTreeMap::new();
        for (name, set) in &self.sets {
            let (group, strays) = cleaner.group(set);
            if strays > 0 {
                warnings.push(format!(
                    "the mesh group `{name}` loses {strays} of its members, which lie on no cell"
                ));
            }
            if group != Group::default() {
                groups.insert(name.clone(), group);
            }
        }
        cleaner.mesh.groups = groups;
        cleaner.mesh.drop_unused_nodes();
        Ok(cleaner.mesh)
    }

    /// Zeroes the coordinates that the cells do not span.
    fn flatten(&mut self, dim: usize) -> Result<()> {
        let cells = (0..self.labels.len()).filter(|&cell| self.raw.kind(cell).dim() == dim);
        let points = cells
            .flat_map(|cell| self.raw.nodes(cell))
            .map(|&node| self.raw.points[node as usize]);
        let Bounds { min, max } = Bounds::of(points);
        if !(max - min).norm().is_finite() {
            return Err(Error::input(
                "the coordinates are too large to compute with",
            ));
        }
        if (dim..3).any(|axis| max[axis] - min[axis] > 1e-6 * (max - min).norm()) {
            let fault = [
                "lines that do not lie along x",
                "surfaces that do not lie in a plane of constant z",
            ][dim - 1];
            let help = "there are no beams or shells: mesh the interior, and in Gmsh put it in a physical group";
            return Err(
                Error::input(format!("the cells of highest dimension are {fault}")).help(help),
            );
        }
        for x in self.raw.points.iter_mut() {
            x.as_mut_slice()[dim..].fill(0.0);
        }
        Ok(())
    }

    fn corners(&self, cell: usize) -> Key {
        key(self.raw.nodes(cell)[..self.raw.kind(cell).corner_count()]
            .iter()
            .copied())
    }
}

/// The distinct cells of highest dimension, turned the right way, with their ties to the draft.
struct Cleaner<'a> {
    draft: &'a Draft,
    mesh: Unstructured,
    /// The mesh's cell for each of the draft's, if it has one.
    cell_of: Vec<Option<usize>>,
    /// The draft's cell for each of the mesh's, and whether it was mirrored.
    sources: Vec<(usize, bool)>,
    /// The facets and edges that members of sets may be.
    facets: FxHashMap<Key, (Facet, bool)>,
    edges: FxHashMap<Key, Vec<usize>>,
    used: Vec<bool>,
}

impl<'a> Cleaner<'a> {
    fn new(draft: &'a Draft, dim: usize, linear: bool) -> Self {
        let raw = &draft.raw;
        let mirrors = ElementKind::ALL.map(mirror);
        let mut mesh = Unstructured::default();
        let mut sources = Vec::new();
        let mut seen = FxHashMap::default();
        let mut add = |cell: usize| {
            let kind = if linear {
                raw.kind(cell).linear()
            } else {
                raw.kind(cell)
            };
            let nodes = raw.nodes(cell);
            let mirrored = Element::new(kind, |i| raw.points[nodes[i] as usize]).measure() < 0.0;
            let place = |i: usize| {
                if mirrored {
                    mirrors[kind as usize][i]
                } else {
                    i
                }
            };
            mesh.push_cell(
                kind,
                (0..kind.node_count()).map(|i| nodes[place(i)] as usize),
            );
            sources.push((cell, mirrored));
            sources.len() - 1
        };
        let find = |cell| {
            (raw.kind(cell).dim() == dim)
                .then(|| *seen.entry(draft.corners(cell)).or_insert_with(|| add(cell)))
        };
        let cell_of = (0..raw.cell_count()).map(find).collect();
        mesh.points = raw.points.clone();
        let used = mesh.mark(
            (0..mesh.cell_count())
                .flat_map(|cell| mesh.nodes(cell))
                .map(|&node| node as usize),
        );
        let mut cleaner = Self {
            draft,
            mesh,
            cell_of,
            sources,
            facets: Default::default(),
            edges: Default::default(),
            used,
        };
        cleaner.index_members();
        cleaner
    }

    /// Indexes the facets and edges near the sets' members only, since most faces of a mesh are in no set.
    fn index_members(&mut self) {
        let mesh = &self.mesh;
        let raw = &self.draft.raw;
        let lower = (0..raw.cell_count()).filter(|&cell| self.cell_of[cell].is_none());
        let owners = self
            .draft
            .sets
            .values()
            .flat_map(|set| &set.faces)
            .map(|face| face.0);
        let mut marked = mesh.mark(
            lower
                .chain(owners)
                .flat_map(|cell| raw.nodes(cell))
                .map(|&node| node as usize),
        );
        for cell in 0..mesh.cell_count() {
            for &node in mesh.nodes(cell)[mesh.kind(cell).corner_count()..].iter() {
                marked[node as usize] = true;
            }
        }
        for sides in mesh.facets_among(&marked).chunk_by(|a, b| a.0 == b.0) {
            self.facets
                .insert(sides[0].0.clone(), (sides[0].1, sides.len() == 1));
        }
        if mesh.dim() == 3 {
            let edges = mesh.edges_among(&marked).into_iter();
            self.edges = edges
                .map(|edge| (key([edge[0] as u32, edge[1] as u32]), edge))
                .collect();
        }
    }

    fn describe(&self, cell: usize) -> String {
        let label = self.draft.labels[self.sources[cell].0];
        let at = self.mesh.element(cell).center();
        format!(
            "cell {label} ({} at {})",
            self.mesh.kind(cell).name(),
            text::point(&at, self.mesh.dim())
        )
    }

    fn check_orders(&self) -> Result<()> {
        match (0..self.mesh.cell_count())
            .find(|&cell| self.mesh.kind(cell).order() != self.mesh.order())
        {
            Some(cell) => Err(Error::input(format!(
                "{} and {} differ in order",
                self.describe(0),
                self.describe(cell)
            ))
            .help("`\"order\": 1` in `mesh` drops the mid-side nodes")),
            None => Ok(()),
        }
    }

    fn check_cells(&self) -> Result<()> {
        let cells = (0..self.mesh.cell_count()).into_par_iter();
        let Some(cell) = cells.find_first(|&cell| is_tangled(&self.mesh.element(cell))) else {
            return Ok(());
        };
        let help = [
            "mesh it again",
            "mesh it again, or straighten the edges with `\"order\": 1`",
        ][self.mesh.order() - 1];
        Err(Error::input(format!(
            "{} is tangled: its Jacobian vanishes or changes sign",
            self.describe(cell)
        ))
        .help(help))
    }

    /// A cell that is inside out among its neighbours overlaps them, and mirroring it would hide that.
    fn check_folds(&self) -> Result<()> {
        let mesh = &self.mesh;
        let rare = 2 * self.sources.iter().filter(|source| source.1).count() <= self.sources.len();
        let suspects = (0..mesh.cell_count()).filter(|&cell| self.sources[cell].1 == rare);
        let marked = mesh.mark(
            suspects
                .flat_map(|cell| mesh.nodes(cell))
                .map(|&node| node as usize),
        );
        for pair in mesh.facets_among(&marked).windows(2) {
            let (corners, a) = &pair[0];
            let (other, b) = &pair[1];
            if corners == other
                && corners.len() >= mesh.dim()
                && self.normal(*a).dot(&self.normal(*b)) > 0.0
            {
                let [a, b] = if self.sources[a.cell].1 == rare {
                    [a, b]
                } else {
                    [b, a]
                }
                .map(|f| self.describe(f.cell));
                return Err(Error::input(format!("{a} is tangled: it folds over {b}"))
                    .help("mesh it again"));
            }
        }
        Ok(())
    }

    /// A vector along a facet's outward normal.
    fn normal(&self, facet: Facet) -> Point {
        let corners = self.mesh.kind(facet.cell).linear().faces()[facet.face].len();
        let x: Vec<Point> = self
            .mesh
            .facet_nodes(facet)
            .take(corners)
            .map(|node| self.mesh.points[node])
            .collect();
        match corners {
            1 => Point::x() * (facet.face as f64 - 0.5),
            2 => (x[1] - x[0]).cross(&Point::z()),
            _ => (x[2] - x[0]).cross(&(x[corners - 1] - x[1])),
        }
    }

    /// The group that a set stands for, and the number of its members that are on no cell.
    fn group(&self, set: &Set) -> (Group, usize) {
        let mut group = Group::default();
        let raw = &self.draft.raw;
        group
            .nodes
            .extend(set.nodes.iter().filter(|&&node| self.used[node]));
        let mut strays = if group.nodes.is_empty() {
            set.nodes.len()
        } else {
            0
        };
        let named_faces = set
            .faces
            .iter()
            .filter(|face| self.cell_of[face.0].is_none())
            .map(|face| &face.0);
        for &member in set.cells.iter().chain(named_faces) {
            if let Some(cell) = self.cell_of[member] {
                group.cells.push(cell);
            } else if let Some(&(facet, _)) = self.facets.get(&self.draft.corners(member)) {
                group.facets.push(facet);
            } else if let Some(edge) = self.edges.get(&self.draft.corners(member)) {
                group.edges.push(edge.clone());
            } else {
                strays += 1;
            }
        }
        for &(member, face) in &set.faces {
            let is_named = |&facet: &Facet| match face {
                Some(face) => {
                    self.mesh.facet_key(facet) == raw.facet_key(Facet { cell: member, face })
                }
                None => self
                    .facets
                    .get(&self.mesh.facet_key(facet))
                    .is_some_and(|&(_, free)| free),
            };
            let facets = self.cell_of[member]
                .into_iter()
                .flat_map(|cell| self.mesh.facets(cell));
            group.facets.extend(facets.filter(is_named));
        }
        group
            .facets
            .sort_by_cached_key(|&facet| self.mesh.facet_key(facet));
        group
            .facets
            .dedup_by_key(|facet| self.mesh.facet_key(*facet));
        group.tidy();
        (group, strays)
    }
}
