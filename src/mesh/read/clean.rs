//! The clean-up that makes a [`Draft`] an [`Unstructured`]: it keeps the distinct cells of highest dimension, turns
//! them the right way, checks them, and makes each set a group of cells, facets, edges and nodes.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::collapsed::uncollapsed;
use super::draft::{Draft, NamedFace, Set};
use crate::element::{Element, ElementKind};
use crate::geometry::Bounds;
use crate::mesh::groups::{Key, by_face, key};
use crate::mesh::order::is_tangled;
use crate::mesh::{Facet, Group, Unstructured};
use crate::util::text;
use crate::{Error, Point, Result};

/// A mesh is flat along an axis if it spans less than this share of its diagonal: files keep six digits or more.
const FLATNESS: f64 = 1e-6;

/// `linear` drops mid-side nodes before the cells are checked.
pub fn clean(mut draft: Draft, linear: bool, warnings: &mut Vec<String>) -> Result<Unstructured> {
    let dims = (0..draft.raw.cell_count()).map(|cell| draft.raw.kind(cell).dim());
    let Some(dim) = dims.max() else {
        return Err(Error::input("the file has no cells"));
    };
    flatten(&mut draft.raw, dim)?;
    let cleaner = Cleaner::new(&draft, dim, linear);
    cleaner.check_orders()?;
    cleaner.check_cells()?;
    cleaner.check_folds()?;

    let mut groups = BTreeMap::new();
    for (name, set) in &draft.sets {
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
    let mut mesh = cleaner.mesh;
    mesh.groups = groups;
    mesh.drop_unused_nodes();
    Ok(mesh.with_matching_faces(warnings))
}

/// Zeroes the coordinates that the cells of this dimension do not span.
fn flatten(raw: &mut Unstructured, dim: usize) -> Result<()> {
    let cells = (0..raw.cell_count()).filter(|&cell| raw.kind(cell).dim() == dim);
    let nodes = cells.flat_map(|cell| raw.nodes(cell));
    let bounds = Bounds::of(nodes.map(|&node| raw.points[node as usize]));
    let span = bounds.max - bounds.min;
    if !span.norm().is_finite() {
        return Err(Error::input(
            "the coordinates are too large to compute with",
        ));
    }
    if (dim..3).any(|axis| span[axis] > FLATNESS * span.norm()) {
        let fault = if dim == 1 {
            "lines that do not lie along x"
        } else {
            "surfaces that do not lie in a plane of constant z"
        };
        let help = "there are no beams or shells: mesh the interior, and in Gmsh put it in a physical group";
        let message = format!("the cells of highest dimension are {fault}");
        return Err(Error::input(message).help(help));
    }
    for x in &mut raw.points {
        x.as_mut_slice()[dim..].fill(0.0);
    }
    Ok(())
}

/// For each node, the one that takes its place in the mirror image of a cell.
fn mirror(kind: ElementKind) -> Vec<usize> {
    let mut images = Vec::new();
    for node in 0..kind.node_count() {
        let xi = kind.node(node);
        let image = if kind.dim() == 1 {
            Point::x() - xi
        } else {
            xi.yxz()
        };
        images.extend((0..kind.node_count()).find(|&other| kind.node(other) == image));
    }
    images
}

fn corner_key(mesh: &Unstructured, cell: usize) -> Key {
    let corners = &mesh.nodes(cell)[..mesh.kind(cell).corner_count()];
    key(corners.iter().copied())
}

/// Where a cell of the mesh came from.
struct Source {
    /// Its index in the draft.
    cell: usize,
    is_mirrored: bool,
}

/// A face of the mesh, by one of its sides.
struct Face {
    facet: Facet,
    is_free: bool,
}

/// The distinct cells of highest dimension, turned the right way, with their ties to the draft.
struct Cleaner<'a> {
    draft: &'a Draft,
    mesh: Unstructured,
    /// The mesh's cell for each of the draft's, if it has one.
    cell_of: Vec<Option<usize>>,
    sources: Vec<Source>,
    /// The faces and edges that members of sets may be.
    faces: FxHashMap<Key, Face>,
    edges: FxHashMap<Key, Vec<usize>>,
    /// Whether each node belongs to a cell of the mesh.
    used: Vec<bool>,
}

impl<'a> Cleaner<'a> {
    fn new(draft: &'a Draft, dim: usize, linear: bool) -> Self {
        let raw = &draft.raw;
        let mut cleaner = Self {
            draft,
            mesh: Unstructured::default(),
            cell_of: vec![None; raw.cell_count()],
            sources: Vec::new(),
            faces: FxHashMap::default(),
            edges: FxHashMap::default(),
            used: Vec::new(),
        };
        cleaner.mesh.points = raw.points.clone();
        let mirrors = ElementKind::ALL.map(mirror);
        let mut seen = FxHashMap::default();
        for cell in (0..raw.cell_count()).filter(|&cell| raw.kind(cell).dim() == dim) {
            let add = || cleaner.add_cell(cell, linear, &mirrors);
            let index = *seen.entry(corner_key(raw, cell)).or_insert_with(add);
            cleaner.cell_of[cell] = Some(index);
        }
        cleaner.used = cleaner.mesh.mark_cells(0..cleaner.mesh.cell_count());
        cleaner.index_members();
        cleaner
    }

    /// Adds a cell of the draft to the mesh: as the simpler kind that it is if it repeats nodes, and mirrored if it is
    /// inside out. `mirrors` has [`mirror`] of each kind.
    fn add_cell(&mut self, cell: usize, linear: bool, mirrors: &[Vec<usize>]) -> usize {
        let raw = &self.draft.raw;
        let written = if linear {
            raw.kind(cell).linear()
        } else {
            raw.kind(cell)
        };
        let simpler = uncollapsed(written, raw.nodes(cell));
        let (kind, nodes) = match &simpler {
            Some(simpler) => (simpler.kind, &simpler.nodes[..]),
            None => (written, raw.nodes(cell)),
        };
        let mirror = &mirrors[kind as usize];
        let element = Element::new(kind, |i| self.mesh.points[nodes[i] as usize]);
        let is_mirrored = element.measure() < 0.0;
        let places = (0..kind.node_count()).map(|i| if is_mirrored { mirror[i] } else { i });
        self.mesh.push_cell(kind, places.map(|i| nodes[i] as usize));
        self.sources.push(Source { cell, is_mirrored });
        self.sources.len() - 1
    }

    /// Indexes the faces and edges near the sets' members only, since most faces of a mesh are in no set.
    fn index_members(&mut self) {
        let mesh = &self.mesh;
        let raw = &self.draft.raw;
        let lower = (0..raw.cell_count()).filter(|&cell| self.cell_of[cell].is_none());
        let named_faces = self.draft.sets.values().flat_map(|set| &set.faces);
        let mut marked = raw.mark_cells(lower.chain(named_faces.map(|face| face.cell)));
        // A linear member may name a quadratic face, so the corners alone decide.
        for cell in 0..mesh.cell_count() {
            for &node in &mesh.nodes(cell)[mesh.kind(cell).corner_count()..] {
                marked[node as usize] = true;
            }
        }
        for sides in by_face(&mesh.facets_among(&marked)) {
            let face = Face {
                facet: sides[0].facet,
                is_free: sides.len() == 1,
            };
            self.faces.insert(sides[0].key.clone(), face);
        }
        if mesh.dim() == 3 {
            for edge in mesh.edges_among(&marked) {
                self.edges
                    .insert(key([edge[0] as u32, edge[1] as u32]), edge);
            }
        }
    }

    fn describe(&self, cell: usize) -> String {
        let label = self.draft.labels[self.sources[cell].cell];
        let kind = self.mesh.kind(cell).name();
        let at = text::point(&self.mesh.element(cell).center(), self.mesh.dim());
        format!("cell {label} ({kind} at {at})")
    }

    fn check_orders(&self) -> Result<()> {
        let differs = |&cell: &usize| self.mesh.kind(cell).order() != self.mesh.order();
        let Some(cell) = (0..self.mesh.cell_count()).find(differs) else {
            return Ok(());
        };
        let message = format!(
            "{} and {} differ in order",
            self.describe(0),
            self.describe(cell)
        );
        Err(Error::input(message).help("`\"order\": 1` in `mesh` drops the mid-side nodes"))
    }

    fn check_cells(&self) -> Result<()> {
        let cells = (0..self.mesh.cell_count()).into_par_iter();
        let Some(cell) = cells.find_first(|&cell| is_tangled(&self.mesh.element(cell))) else {
            return Ok(());
        };
        let help = if self.mesh.order() == 1 {
            "mesh it again"
        } else {
            "mesh it again, or straighten the edges with `\"order\": 1`"
        };
        let cell = self.describe(cell);
        let message = format!("{cell} is tangled: its Jacobian vanishes or changes sign");
        Err(Error::input(message).help(help))
    }

    /// A cell that is inside out among its neighbours overlaps them, and mirroring it would hide that.
    fn check_folds(&self) -> Result<()> {
        let mesh = &self.mesh;
        // The suspects are the cells of whichever orientation the file has fewer of.
        let mirrored = self.sources.iter().filter(|source| source.is_mirrored);
        let few_are_mirrored = 2 * mirrored.count() <= self.sources.len();
        let is_suspect = |cell: usize| self.sources[cell].is_mirrored == few_are_mirrored;
        let marked = mesh.mark_cells((0..mesh.cell_count()).filter(|&cell| is_suspect(cell)));

        // The two sides of a sound face have opposite normals.
        for pair in mesh.facets_among(&marked).windows(2) {
            let [a, b] = [pair[0].facet, pair[1].facet];
            let share_a_face = pair[0].key == pair[1].key && pair[0].key.len() >= mesh.dim();
            if share_a_face && self.normal(a).dot(&self.normal(b)) > 0.0 {
                let suspect_first = if is_suspect(a.cell) { [a, b] } else { [b, a] };
                let [folded, other] = suspect_first.map(|facet| self.describe(facet.cell));
                let message = format!("{folded} is tangled: it folds over {other}");
                return Err(Error::input(message).help("mesh it again"));
            }
        }
        Ok(())
    }

    /// A vector along a facet's outward normal.
    fn normal(&self, facet: Facet) -> Point {
        let corners = self.mesh.kind(facet.cell).linear().faces()[facet.face].len();
        let nodes = self.mesh.facet_nodes(facet).take(corners);
        let x: Vec<Point> = nodes.map(|node| self.mesh.points[node]).collect();
        match corners {
            1 => Point::x() * (facet.face as f64 - 0.5),
            2 => (x[1] - x[0]).cross(&Point::z()),
            _ => (x[2] - x[0]).cross(&(x[corners - 1] - x[1])),
        }
    }

    /// The group that a set stands for, and the number of its members that are on no cell.
    fn group(&self, set: &Set) -> (Group, usize) {
        let mut group = Group::default();
        let mut strays = 0;
        // A set of all nodes often holds unused ones, so they count only if nothing is left.
        group
            .nodes
            .extend(set.nodes.iter().filter(|&&node| self.used[node]));
        if group.nodes.is_empty() {
            strays += set.nodes.len();
        }
        for &member in &set.cells {
            if !self.add_member(member, &mut group) {
                strays += 1;
            }
        }
        for &face in &set.faces {
            group.facets.extend(self.named_facet(face));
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

    /// Adds the cell, facet or edge that a cell of the draft is, and says whether it is any.
    fn add_member(&self, member: usize, group: &mut Group) -> bool {
        if let Some(cell) = self.cell_of[member] {
            group.cells.push(cell);
            return true;
        }
        let corners = corner_key(&self.draft.raw, member);
        if let Some(face) = self.faces.get(&corners) {
            group.facets.push(face.facet);
        } else if let Some(edge) = self.edges.get(&corners) {
            group.edges.push(edge.clone());
        } else {
            return false;
        }
        true
    }

    /// The facet of the mesh that the file names. A face that is collapsed to an edge or a point is none.
    fn named_facet(
        &self,
        NamedFace {
            cell,
            face,
            only_if_free,
        }: NamedFace,
    ) -> Option<Facet> {
        let corners = self.draft.raw.facet_key(Facet { cell, face });
        if only_if_free && !self.faces.get(&corners)?.is_free {
            return None;
        }
        let mut facets = self.mesh.facets(self.cell_of[cell]?);
        facets.find(|&facet| self.mesh.facet_key(facet) == corners)
    }
}
