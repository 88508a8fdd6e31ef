//! Finds the cells that the geometry may cut, and cuts one. Blocks far from every surface are settled at once.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::cell_map::CellMap;
use super::piece::{Boundary, CrackSheet, Piece, Scene};
use crate::geometry::{Bounds, CrackShape, Mask, Shape, Solid, Surface};
use crate::material::ModelKind;
use crate::mesh::{Block, Topology};
use crate::util::text;
use crate::{Error, Point, Result};

/// What cuts a mesh.
#[derive(Default)]
pub struct Geometry {
    /// The body and the voids, with unions opened up so that each member is culled by itself.
    shapes: Vec<(Boundary, Shape)>,
    cracks: Vec<(usize, CrackShape)>,
    /// By crack: the shape whose fronts count, where the one that cuts reaches past them.
    pub fronts: Vec<Option<CrackShape>>,
}

/// Some of a geometry's shapes, by their indices.
pub type Near = SmallVec<[usize; 2]>;

/// What the search of a block finds.
#[derive(Default)]
pub struct Found {
    pub void: Vec<Block>,
    pub unsure: Vec<(usize, Near)>,
}

pub struct Cutter<'a> {
    pub mesh: &'a Topology,
    pub geometry: &'a Geometry,
    pub model: ModelKind,
    pub snap: f64,
}

fn members(shape: &Shape) -> Vec<&Shape> {
    if let Shape::Union(shapes) = shape {
        shapes.iter().flat_map(members).collect()
    } else {
        vec![shape]
    }
}

fn key(boundary: Boundary) -> String {
    match boundary {
        Boundary::Outer => "body".into(),
        Boundary::Void(void) => format!("voids.{void}.shape"),
        Boundary::Lip(crack, _) => format!("cracks.{crack}.shape"),
    }
}

impl Geometry {
    pub fn new(body: Option<&Shape>, voids: &[Shape], cracks: &[Option<CrackShape>]) -> Self {
        let labelled = |(index, void)| {
            members(void)
                .into_iter()
                .map(move |member| (Boundary::Void(index), member))
        };
        let shapes = body
            .map(|body| (Boundary::Outer, body))
            .into_iter()
            .chain(voids.iter().enumerate().flat_map(labelled));
        Self {
            shapes: shapes
                .map(|(boundary, shape)| (boundary, shape.clone()))
                .collect(),
            cracks: cracks
                .iter()
                .enumerate()
                .filter_map(|(index, shape)| Some((index, shape.clone()?)))
                .collect(),
            fronts: Vec::new(),
        }
    }
}

/// One tolerance for the whole mesh, so that neighbours agree on which nodes a surface passes through.
pub fn snap(mesh: &Topology) -> f64 {
    let cells = if mesh.grid().is_some() {
        1
    } else {
        mesh.cell_count()
    };
    let size = |cell: usize| Bounds::from(mesh.element(cell).bounds()).half().norm();
    let least = (0..cells)
        .into_par_iter()
        .map(size)
        .reduce(|| f64::INFINITY, f64::min);
    let bounds = mesh.bounds();
    (1e-10 * least).max(16.0 * f64::EPSILON * bounds.min.amax().max(bounds.max.amax()))
}

impl<'a> Cutter<'a> {
    /// The box of cells, grown in the model's dimensions so that it holds all that may snap to them.
    fn widened(&self, bounds: Bounds) -> Bounds {
        let margin = Point::from_fn(|axis, _| {
            if axis < self.model.dim() {
                2.0 * self.snap
            } else {
                0.0
            }
        });
        Bounds {
            min: bounds.min - margin,
            max: bounds.max + margin,
        }
    }

    fn material(
        &self,
        index: usize,
        bounds: &Bounds,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Solid<'a> {
        let (boundary, ref shape) = self.geometry.shapes[index];
        let solid = Solid::of(shape, Point::zeros(), bounds, surfaces);
        if boundary == Boundary::Outer {
            solid
        } else {
            solid.complement()
        }
    }

    /// The blocks of the mesh that are void, and the cells that may be cut.
    pub fn survey(&self) -> Found {
        self.search(
            &self.mesh.root(),
            &(0..self.geometry.shapes.len()).collect::<Vec<_>>(),
        )
    }

    fn search(&self, block: &Block, shapes: &[usize]) -> Found {
        let bounds = self.widened(self.mesh.block_bounds(block));
        let mut near = Near::new();
        let mut found = Found::default();
        for &index in shapes {
            match self.material(index, &bounds, &mut Vec::new()) {
                Solid::Everything => {}
                Solid::Nothing => {
                    return Found {
                        void: vec![*block],
                        ..found
                    };
                }
                _ => near.push(index),
            }
        }
        if near.is_empty()
            && self
                .geometry
                .cracks
                .iter()
                .all(|(_, crack)| crack.sheets(&bounds).is_empty())
        {
            return found;
        }
        if let Some([first, second]) = self.mesh.halves(block) {
            let other;
            (found, other) = rayon::join(
                || self.search(&first, &near),
                || self.search(&second, &near),
            );
            found.void.extend(other.void);
            found.unsure.extend(other.unsure);
        } else {
            self.mesh
                .for_each_cell(block, |cell| found.unsure.push((cell, near.clone())));
        }
        found
    }

    /// The pieces of a cell; `None` if it is whole.
    pub fn cut(&self, cell: usize, shapes: &[usize]) -> Result<Option<Vec<Piece>>> {
        let cell_map = CellMap::new(self.mesh.element(cell));
        let bounds = self.widened(cell_map.element.bounds().into());
        let mut scene = Scene::default();
        for &index in shapes {
            match self.material(index, &bounds, &mut scene.surfaces) {
                Solid::Everything => {}
                Solid::Nothing => return Ok(Some(Vec::new())),
                solid => scene.solids.push((self.geometry.shapes[index].0, solid)),
            }
        }
        for (crack, sheet) in self.geometry.cracks.iter().flat_map(|&(crack, ref shape)| {
            shape.sheets(&bounds).into_iter().map(move |s| (crack, s))
        }) {
            let mut bit = |surface| {
                scene.surfaces.push(surface);
                Mask::checked_shl(1, scene.surfaces.len() as u32 - 1).unwrap_or(0)
            };
            let mut crack_sheet = CrackSheet {
                crack,
                surface: bit(sheet.surface),
                plus_inside: sheet.plus < 0.0,
                edges: 0,
                fronts: 0,
            };
            let shorter = self.geometry.fronts.get(crack).and_then(Option::as_ref);
            for (edge, front) in sheet.edges {
                let edge = bit(edge);
                crack_sheet.edges |= edge;
                crack_sheet.fronts |= if front && shorter.is_none() { edge } else { 0 };
            }
            let edges = shorter
                .iter()
                .flat_map(|shape| shape.sheets(&bounds))
                .flat_map(|sheet| sheet.edges);
            for (edge, _) in edges.filter(|(_, front)| *front) {
                crack_sheet.fronts |= bit(edge);
            }
            scene.crack_sheets.push(crack_sheet);
        }
        match scene.surfaces.len() {
            0 => Ok(None),
            count if count > Mask::BITS as usize => {
                Err(self.crowded(count, &cell_map.element.center()))
            }
            _ => scene
                .pieces(&cell_map, &self.mesh.nodes(cell), self.model, self.snap)
                .map_err(|at| self.not_a_number(&at)),
        }
    }

    fn crowded(&self, count: usize, at: &Point) -> Error {
        let at = text::point(at, self.model.dim());
        Error::at(
            "mesh",
            format!(
                "{count} surfaces cross the element at {at}, above the limit of {}",
                Mask::BITS
            ),
        )
        .help("use smaller elements")
    }

    fn not_a_number(&self, at: &Point) -> Error {
        let shape = self
            .geometry
            .shapes
            .iter()
            .find(|(_, shape)| shape.is_undefined(at))
            .map(|shape| shape.0);
        let crack = self.geometry.cracks.iter().find(|(_, crack)| {
            <[f64; 2]>::from(crack.levels(at))
                .iter()
                .any(|level| level.is_nan())
        });
        let culprit = shape
            .or(crack.map(|crack| Boundary::Lip(crack.0, true)))
            .map_or("voids".into(), key);
        Error::at(
            culprit,
            format!(
                "the level set is not a number (NaN) at {}",
                text::point(at, self.model.dim())
            ),
        )
    }
}
