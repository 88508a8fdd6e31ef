//! What the names in `on` stand for.

use std::ops::Range;

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::body::{Body, PiecePatch};
use super::faces::faces_at;
use crate::cut::{Boundary, Fill, Patch};
use crate::formula::Formula;
use crate::geometry::Bounds;
use crate::mesh::{Facet, Group};
use crate::scenario::{Region, Spec};
use crate::util::subset::push_joined;
use crate::util::text;
use crate::{Error, Point, Result};

const BOX_FACES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

/// A node of a stored mesh within this share of the mesh's half-width lies on a face of its box. Files hold seven digits.
const ON_BOX_FACE: f64 = 2e-7;

/// A patch within this share of a cell of a STEP file's surface is on it. The cut follows a curve more closely than that.
const ON_CAD_FACE: f64 = 0.25;

/// The parts of a body that a region names, before its condition is applied.
#[derive(Default)]
pub struct Selection {
    /// The region is `all`, or names nothing.
    pub everything: bool,
    pub cells: Vec<usize>,
    pub patches: Vec<PiecePatch>,
    pub edges: Vec<Vec<usize>>,
    pub nodes: Vec<usize>,
    /// Those of `nodes` whose group has no faces or edges of its own, and which stand for the faces that they cover.
    bare_nodes: Vec<usize>,
    /// Cells that share their name with the faces or nodes in front of them.
    cells_behind: Vec<usize>,
}

enum Meaning<'a> {
    Group(&'a Group),
    Void(usize),
    Crack(usize),
    BoxFace(usize),
    /// Its number, its area and its centroid.
    CadFace(usize, f64, Point),
    Outer,
    All,
}

/// Every name with its meaning; the user's names come first, and so win.
fn names<'a>(body: &'a Body, spec: &'a Spec) -> Vec<(String, Meaning<'a>)> {
    let groups = body
        .mesh
        .groups()
        .iter()
        .map(|(name, group)| (name.as_str(), Meaning::Group(group)));
    let voids = spec
        .voids
        .iter()
        .enumerate()
        .map(|(i, void)| (void.name.as_str(), Meaning::Void(i)));
    let cracks = spec
        .cracks
        .iter()
        .enumerate()
        .map(|(i, crack)| (crack.name.as_str(), Meaning::Crack(i)));
    let faces = BOX_FACES
        .into_iter()
        .take(2 * body.dim())
        .enumerate()
        .map(|(i, name)| (name, Meaning::BoxFace(i)));
    let mut seen = FxHashSet::default();
    let all = groups
        .chain(voids)
        .chain(cracks)
        .chain(faces)
        .chain([("outer", Meaning::Outer), ("all", Meaning::All)]);
    let measures = (1..).zip(spec.cad_faces().flat_map(|faces| &faces.measures));
    let cad_faces = measures
        .filter(|(_, (area, _))| *area > 0.0)
        .map(|(face, &(area, center))| {
            (format!("face_{face}"), Meaning::CadFace(face, area, center))
        });
    all.map(|(name, meaning)| (name.to_owned(), meaning))
        .chain(cad_faces)
        .filter(|(name, _)| !name.is_empty() && seen.insert(name.clone()))
        .collect()
}

impl Meaning<'_> {
    /// A few words on what it holds.
    fn words(&self) -> String {
        match self {
            Self::Group(group) => format!("mesh group: {}", contents(group)),
            Self::Void(_) => "surface of a void".into(),
            Self::Crack(_) => "lips of a crack".into(),
            Self::BoxFace(_) => "face of the mesh's box".into(),
            Self::CadFace(_, area, center) => format!(
                "CAD face of area {} about {}",
                text::short(*area),
                text::point(center, 3)
            ),
            Self::Outer => "outer surface".into(),
            Self::All => "all the material".into(),
        }
    }
}

fn contents(group: &Group) -> String {
    let mut parts = Vec::new();
    for (count, what) in [
        (group.cells.len(), "elements"),
        (group.facets.len(), "faces"),
        (group.edges.len(), "edges"),
        (group.nodes.len(), "nodes"),
    ] {
        if count > 0 {
            parts.push(format!("{count} {what}"));
        }
    }
    if parts.is_empty() {
        "empty".into()
    } else {
        parts.join(", ")
    }
}

/// Each name that `on` accepts, with a few words on what it holds.
pub fn describe(body: &Body, spec: &Spec) -> Vec<(String, String)> {
    names(body, spec)
        .into_iter()
        .map(|(name, meaning)| (name, meaning.words()))
        .collect()
}

fn meanings<'a>(
    body: &'a Body,
    spec: &'a Spec,
    region: &Region,
    key: &str,
) -> Result<Vec<Meaning<'a>>> {
    let find = |name: &String| {
        let mut known = names(body, spec);
        let Some(index) = known.iter().position(|(other, _)| other == name) else {
            let known: Vec<_> = known.iter().map(|(name, _)| name.as_str()).collect();
            return Err(
                Error::at(format!("{key}.on"), format!("unknown region `{name}`"))
                    .help(format!("the known regions are {}", known.join(", "))),
            );
        };
        Ok(known.swap_remove(index).1)
    };
    if region.on.is_empty() {
        Ok(vec![Meaning::All])
    } else {
        region.on.iter().map(find).collect()
    }
}

/// Whether a point meets a region's `where` and `inside`.
pub fn passes(region: &Region, x: &Point) -> bool {
    let meets = |condition: &Formula| condition.eval(x, 0.0).abs() > 0.0;
    region.condition.as_ref().is_none_or(meets)
        && region.inside.as_ref().is_none_or(|shape| shape.encloses(x))
}

/// False if a region's condition surely fails on all cut surfaces in a cell.
fn may_pass_in(body: &Body, region: &Region, cell: usize) -> bool {
    let Some(condition) = &region.condition else {
        return true;
    };
    let cell_map = body.cell_map(cell);
    let patches = body
        .cut_pieces(cell)
        .iter()
        .flat_map(|piece| &piece.patches);
    let boxes = patches
        .filter(|patch| patch.boundary.is_some())
        .map(|patch| cell_map.bounds(&patch.simplex));
    let Bounds { min, max } = boxes
        .fold(Bounds::EMPTY, |all, one| all.union(&one))
        .grown(body.cut.snap);
    condition.range(&min, &max) != (0.0, 0.0)
}

/// The error for a region that holds no `what`.
pub fn nothing(region: &Region, key: &str, what: &str) -> Error {
    let names = if region.on.is_empty() {
        String::new()
    } else {
        format!(" `{}`", region.on.join("`, `"))
    };
    let (part, help) = match region.condition {
        Some(_) => (
            "where",
            "check the condition and its units; compare with a margin, as in x < 1e-9, not with ==",
        ),
        None if region.inside.is_some() => {
            ("inside", "check the position and the units of the shape")
        }
        None => (
            "on",
            "`cutwave check` lists the regions; the surface of a cut body is `outer`",
        ),
    };
    Error::at(
        format!("{key}.{part}"),
        format!("the region{names} selects nothing: it holds no {what} with material"),
    )
    .help(help)
}

/// The cells that a region names, void ones too, as rising ranges.
pub fn cells(body: &Body, spec: &Spec, region: &Region, key: &str) -> Result<Vec<Range<usize>>> {
    let mut cells = Vec::new();
    for (index, meaning) in meanings(body, spec, region, key)?.into_iter().enumerate() {
        match meaning {
            Meaning::All => cells.push(0..body.mesh.cell_count()),
            Meaning::Group(group) if !group.cells.is_empty() => {
                cells.extend(group.cells.iter().map(|&cell| cell..cell + 1))
            }
            _ => {
                return Err(Error::at(
                    format!("{key}.on"),
                    format!("`{}` is not a group of elements", region.on[index]),
                ));
            }
        }
    }
    cells.sort_unstable_by_key(|range| range.start);
    Ok(cells.into_iter().fold(Vec::new(), push_joined))
}

/// The facets with material on one face of the box that holds the mesh.
fn box_facets(body: &Body, face: usize) -> Vec<Facet> {
    let mesh = &body.mesh;
    let bounds = body.mesh.bounds();
    let axis = face / 2;
    let level = [bounds.min, bounds.max][face % 2][axis];
    let margin = body.cut.snap.max(if mesh.grid().is_some() {
        0.0
    } else {
        ON_BOX_FACE * bounds.half()[axis]
    });
    let cells = mesh
        .cells_where(|near| near.min[axis] <= level + margin && near.max[axis] >= level - margin);
    let on_face = |&facet: &Facet| {
        mesh.facet_nodes(facet)
            .iter()
            .all(|&node| (mesh.point(node)[axis] - level).abs() <= margin)
    };
    cells
        .into_par_iter()
        .filter(|&cell| body.fill(cell) != Fill::Void)
        .flat_map_iter(|cell| mesh.facets(cell).filter(on_face))
        .collect()
}

/// Whether the region `outer`, or that of a void or a crack, holds a boundary.
fn holds(meaning: &Meaning, boundary: Boundary) -> bool {
    match (meaning, boundary) {
        (Meaning::Void(a), Boundary::Void(b)) | (Meaning::Crack(a), Boundary::Lip(b, _)) => *a == b,
        (meaning, boundary) => matches!((meaning, boundary), (Meaning::Outer, Boundary::Outer)),
    }
}

/// The facets of the mesh's own boundary, but for those that a conforming mesh has around its voids.
fn outer_facets(body: &Body, spec: &Spec) -> Vec<Facet> {
    let groups = spec
        .voids
        .iter()
        .filter_map(|void| body.mesh.groups().get(&void.name));
    let holes: FxHashSet<&Facet> = groups.flat_map(|group| &group.facets).collect();
    let mut facets = Vec::new();
    for PiecePatch { piece, patch } in body.boundary_patches() {
        if let Some(face) = patch.face
            && patch.boundary.is_none()
        {
            facets.push(Facet {
                cell: piece.cell,
                face,
            });
        }
    }
    facets.retain(|facet| !holes.contains(facet));
    facets
}

/// A group's facets, each from a side that has material.
fn group_facets<'a>(body: &'a Body, group: &'a Group) -> impl Iterator<Item = Facet> {
    group
        .facets
        .iter()
        .filter_map(|&facet| match body.fill(facet.cell) {
            Fill::Void => body.mesh.across(facet),
            _ => Some(facet),
        })
}

impl Selection {
    pub fn new(body: &Body, spec: &Spec, region: &Region, key: &str) -> Result<Self> {
        if !region.face_at.is_empty() {
            return Ok(Self {
                patches: faces_at(body, spec, &region.face_at, key)?,
                ..Self::default()
            });
        }
        let meanings = meanings(body, spec, region, key)?;
        let mut selection = Self::default();

        // First, what the mesh itself holds.
        let mut facets = Vec::new();
        for meaning in &meanings {
            match meaning {
                Meaning::All => selection.everything = true,
                Meaning::BoxFace(face) => facets.extend(box_facets(body, *face)),
                Meaning::Outer if spec.body.is_none() => facets.extend(outer_facets(body, spec)),
                Meaning::Group(group) => {
                    let filled = group
                        .cells
                        .iter()
                        .filter(|&&cell| body.fill(cell) != Fill::Void);
                    facets.extend(group_facets(body, group));
                    if body.mesh.cells_lie_behind(group) {
                        selection.cells_behind.extend(filled);
                    } else {
                        selection.cells.extend(filled);
                    }
                    if group.facets.is_empty() && group.edges.is_empty() {
                        selection.bare_nodes.extend(&group.nodes);
                    }
                    selection.edges.extend(group.edges.iter().cloned());
                    selection.nodes.extend(&group.nodes);
                }
                _ => {
                    let lips = body.lips.iter().filter(|(_, lip)| holds(meaning, **lip));
                    facets.extend(lips.map(|(facet, _)| *facet));
                }
            }
        }
        sort(&mut facets);
        sort(&mut selection.cells);
        sort(&mut selection.edges);
        sort(&mut selection.nodes);
        sort(&mut selection.bare_nodes);
        selection.patches = facets
            .par_iter()
            .flat_map_iter(|&facet| body.facet_patches(facet))
            .collect();

        // Then the cut surfaces, but for their patches on those facets.
        let is_named = |boundary| meanings.iter().any(|meaning| holds(meaning, boundary));
        for cell in body
            .cells_with(is_named)
            .filter(|&cell| may_pass_in(body, region, cell))
        {
            let is_listed = |face| facets.binary_search(&Facet { cell, face }).is_ok();
            let is_new = |patch: &Patch| {
                patch.boundary.is_some_and(is_named) && !patch.face.is_some_and(is_listed)
            };
            selection.patches.extend(body.cut_patches(cell, is_new));
        }
        selection.add_cad_faces(body, spec, &meanings);
        Ok(selection)
    }

    /// Takes in the patches whose centres lie on the CAD faces among some meanings.
    fn add_cad_faces(&mut self, body: &Body, spec: &Spec, meanings: &[Meaning]) {
        let number = |meaning: &Meaning| match meaning {
            Meaning::CadFace(face, ..) => Some(*face),
            _ => None,
        };
        let faces: Vec<usize> = meanings.iter().filter_map(number).collect();
        if faces.is_empty() {
            return;
        }
        let key = |found: &PiecePatch| (found.piece, found.patch.simplex.fingerprint());
        let named: FxHashSet<_> = self.patches.iter().map(key).collect();
        let is_wanted = |found: &PiecePatch| {
            let cell_map = body.cell_map(found.piece.cell);
            let center = cell_map.center(&found.patch.simplex);
            let face = spec.cad_face_at(
                &center.x,
                &center.normal,
                ON_CAD_FACE * cell_map.element.size(),
            );
            face.is_some_and(|face| faces.contains(&face)) && !named.contains(&key(found))
        };
        self.patches
            .par_extend(body.boundary_patches().into_par_iter().filter(is_wanted));
    }

    /// Takes in the cells that lie behind the region's faces and nodes: for what acts on mass, they are meant.
    pub fn add_cells_behind(&mut self) {
        self.cells.append(&mut self.cells_behind);
        sort(&mut self.cells);
    }

    /// Whether the region has sets of nodes that are just the nodes of some faces, and not those of a volume.
    pub fn nodes_cover_faces(&self, body: &Body) -> bool {
        let nodes = &self.bare_nodes;
        if nodes.is_empty() || nodes.len() == body.mesh.node_count() || !self.cells.is_empty() {
            return false;
        }
        let facets = body.mesh.boundary_facets_among(nodes).into_iter();
        let mut covered: Vec<usize> = facets
            .flat_map(|facet| body.mesh.facet_nodes(facet))
            .collect();
        sort(&mut covered);
        covered.len() == nodes.len()
    }

    /// The cells of the region that have material.
    pub fn volume(&self, body: &Body) -> Vec<usize> {
        if self.everything {
            body.cut.fills.filled().collect()
        } else {
            self.cells.clone()
        }
    }

    /// The surface that a load acts on: the one named, or else the boundary that lies within the cells or the nodes.
    pub fn surface(&self, body: &Body) -> Vec<PiecePatch> {
        let mut patches = self.patches.clone();
        if !self.everything && self.cells.is_empty() && self.bare_nodes.is_empty() {
            return patches;
        }
        let place = |found: &PiecePatch| (found.piece, found.patch.face, found.patch.boundary);
        let named: FxHashSet<_> = patches.iter().map(place).collect();
        let mut within = body.boundary_patches();
        within.retain(|patch| self.covers(body, patch) && !named.contains(&place(patch)));
        patches.append(&mut within);
        patches
    }

    /// Whether a patch lies in the region's cells, or on a face whose nodes it has.
    fn covers(&self, body: &Body, PiecePatch { piece, patch }: &PiecePatch) -> bool {
        if self.everything || self.cells.binary_search(&piece.cell).is_ok() {
            return true;
        }
        let Some(face) = patch.face else { return false };
        let nodes = body.mesh.facet_nodes(Facet {
            cell: piece.cell,
            face,
        });
        nodes
            .iter()
            .all(|node| self.bare_nodes.binary_search(node).is_ok())
    }
}

fn sort<T: Ord>(items: &mut Vec<T>) {
    items.sort_unstable();
    items.dedup();
}
