//! What the names in `on` stand for.

use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::body::{Body, PiecePatch};
use crate::cut::{Boundary, Fill};
use crate::mesh::{Facet, Group};
use crate::scenario::{Region, Spec};
use crate::{Error, Point, Result};

const BOX_FACES: [&str; 6] = ["x_min", "x_max", "y_min", "y_max", "z_min", "z_max"];

/// The parts of a body that a region names, before its condition is applied.
#[derive(Default)]
pub struct Selection {
    /// The region is `all`, or names nothing.
    pub everything: bool,
    pub cells: Vec<usize>,
    pub borders: Vec<PiecePatch>,
    pub edges: Vec<Vec<usize>>,
    pub nodes: Vec<usize>,
}

enum Meaning<'a> {
    Group(&'a Group),
    Void(usize),
    Crack(usize),
    BoxFace(usize),
    Outer,
    All,
}

/// Every name with its meaning; the user's names come first, and so win.
fn names<'a>(body: &'a Body, spec: &'a Spec) -> Vec<(&'a str, Meaning<'a>)> {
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
    all.filter(|(name, _)| !name.is_empty() && seen.insert(*name))
        .collect()
}

/// Each name that `on` accepts, with a few words on what it holds.
pub fn describe(body: &Body, spec: &Spec) -> Vec<(String, String)> {
    let words = |meaning| match meaning {
        Meaning::Group(group) => {
            let counts = [
                (group.cells.len(), "elements"),
                (group.facets.len(), "faces"),
                (group.edges.len(), "edges"),
                (group.nodes.len(), "nodes"),
            ];
            let parts: Vec<_> = counts
                .iter()
                .filter(|count| count.0 > 0)
                .map(|(count, what)| format!("{count} {what}"))
                .collect();
            format!(
                "mesh group: {}",
                if parts.is_empty() {
                    "empty".into()
                } else {
                    parts.join(", ")
                }
            )
        }
        Meaning::Void(_) => "surface of a void".into(),
        Meaning::Crack(_) => "lips of a crack".into(),
        Meaning::BoxFace(_) => "face of the mesh's box".into(),
        Meaning::Outer => "outer surface".into(),
        Meaning::All => "all the material".into(),
    };
    names(body, spec)
        .into_iter()
        .map(|(name, meaning)| (name.to_owned(), words(meaning)))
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
            let known: Vec<_> = known.iter().map(|(name, _)| *name).collect();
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

/// Whether a point meets a region's condition.
pub fn passes(region: &Region, x: &Point) -> bool {
    region
        .condition
        .as_ref()
        .is_none_or(|condition| condition.eval(x, 0.0).abs() > 0.0)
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

/// The cells that a region names, void ones too.
pub fn cells(body: &Body, spec: &Spec, region: &Region, key: &str) -> Result<Vec<usize>> {
    let mut cells = Vec::new();
    for (index, meaning) in meanings(body, spec, region, key)?.into_iter().enumerate() {
        match meaning {
            Meaning::All => cells.extend(0..body.mesh.cell_count()),
            Meaning::Group(group) if !group.cells.is_empty() => cells.extend(&group.cells),
            _ => {
                return Err(Error::at(
                    format!("{key}.on"),
                    format!("`{}` is not a group of elements", region.on[index]),
                ));
            }
        }
    }
    cells.sort_unstable();
    cells.dedup();
    Ok(cells)
}

/// The facets on one face of the box that holds the mesh.
fn box_facets(body: &Body, face: usize) -> Vec<Facet> {
    let mesh = &body.mesh;
    let bounds = body.mesh.bounds();
    let axis = face / 2;
    let level = [bounds.min, bounds.max][face % 2][axis];
    let margin = body.cut.snap.max(if mesh.grid().is_some() {
        0.0
    } else {
        2e-7 * bounds.half()[axis]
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

impl Selection {
    pub fn new(body: &Body, spec: &Spec, region: &Region, key: &str) -> Result<Self> {
        let meanings = meanings(body, spec, region, key)?;
        let mut selection = Self::default();
        let mut facets = Vec::new();
        for meaning in &meanings {
            match meaning {
                Meaning::All => selection.everything = true,
                Meaning::BoxFace(face) => facets.extend(box_facets(body, *face)),
                Meaning::Outer if spec.body.is_none() => {
                    let bare = body
                        .boundary_patches()
                        .into_iter()
                        .filter(|border| border.patch.boundary.is_none());
                    let holes: FxHashSet<_> = spec
                        .voids
                        .iter()
                        .filter_map(|void| body.mesh.groups().get(&void.name))
                        .flat_map(|g| &g.facets)
                        .collect();
                    facets.extend(
                        bare.filter_map(|b| {
                            Some(Facet {
                                cell: b.piece.cell,
                                face: b.patch.face?,
                            })
                        })
                        .filter(|facet| !holes.contains(facet)),
                    );
                }
                Meaning::Group(group) => {
                    let filled = |facet: &Facet| body.fill(facet.cell) != Fill::Void;
                    facets.extend(group.facets.iter().filter_map(|&facet| {
                        Some(facet)
                            .filter(filled)
                            .or_else(|| body.mesh.across(facet))
                    }));
                    selection.cells.extend(
                        group
                            .cells
                            .iter()
                            .filter(|&&cell| body.fill(cell) != Fill::Void),
                    );
                    selection.edges.extend(group.edges.iter().cloned());
                    selection.nodes.extend(&group.nodes);
                }
                _ => facets.extend(
                    body.lips
                        .iter()
                        .filter(|(_, boundary)| holds(meaning, **boundary))
                        .map(|(facet, _)| *facet),
                ),
            }
        }
        sort(&mut facets);
        sort(&mut selection.cells);
        sort(&mut selection.edges);
        sort(&mut selection.nodes);
        selection.borders = facets
            .par_iter()
            .flat_map_iter(|&facet| body.facet_patches(facet))
            .collect();
        if meanings.iter().any(|meaning| {
            matches!(
                meaning,
                Meaning::Outer | Meaning::Void(_) | Meaning::Crack(_)
            )
        }) {
            let named = |boundary| meanings.iter().any(|meaning| holds(meaning, boundary));
            for cell in body.cells_with(named) {
                let listed = |face| facets.binary_search(&Facet { cell, face }).is_ok();
                selection.borders.extend(body.cut_patches(cell, |patch| {
                    patch.boundary.is_some_and(named) && !patch.face.is_some_and(listed)
                }));
            }
        }
        Ok(selection)
    }

    /// The cells of the region that have material.
    pub fn volume(&self, body: &Body) -> Vec<usize> {
        if self.everything {
            (0..body.mesh.cell_count())
                .filter(|&cell| body.fill(cell) != Fill::Void)
                .collect()
        } else {
            self.cells.clone()
        }
    }

    /// The surface that a load acts on: the one named, or else the boundary that lies within the cells or the nodes.
    pub fn surface(&self, body: &Body) -> Vec<PiecePatch> {
        if !self.everything
            && (!self.borders.is_empty() || (self.cells.is_empty() && self.nodes.is_empty()))
        {
            return self.borders.clone();
        }
        let within = |border: &PiecePatch| {
            let cell = border.piece.cell;
            let listed = |node: &usize| self.nodes.binary_search(node).is_ok();
            let face = border.patch.face.is_some_and(|face| {
                body.mesh
                    .facet_nodes(Facet { cell, face })
                    .iter()
                    .all(listed)
            });
            self.everything || face || self.cells.binary_search(&cell).is_ok()
        };
        let lips = self
            .borders
            .iter()
            .filter(|border| matches!(border.patch.boundary, Some(Boundary::Lip(..))));
        body.boundary_patches()
            .into_iter()
            .filter(within)
            .chain(lips.cloned())
            .collect()
    }
}

fn sort<T: Ord>(items: &mut Vec<T>) {
    items.sort_unstable();
    items.dedup();
}
