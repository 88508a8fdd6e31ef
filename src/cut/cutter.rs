//! Finds the cells that the geometry may cut, and cuts one. Blocks far from every surface are settled at once.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::assembly;
use super::cell_map::CellMap;
use super::piece::{Boundary, Piece};
use super::scene::{CrackSheet, Scene};
use crate::geometry::{Bounds, CrackShape, Mask, Shape, Solid, Surface};
use crate::material::ModelKind;
use crate::mesh::{Block, Topology};
use crate::util::text;
use crate::{Error, Point, Result};

/// A surface within this share of the smallest element's size of a node passes through it.
const SNAP: f64 = 1e-10;

/// The least such distance, over the largest coordinate: what rounding leaves of a level set far from the origin.
const SNAP_ROUNDING: f64 = 16.0 * f64::EPSILON;

/// What a shape is to the material.
#[derive(Clone, Copy)]
enum Role {
    Ends(Boundary),
    /// Its inside is of this material.
    Inclusion(u16),
}

/// What cuts a mesh.
#[derive(Default)]
pub struct Geometry {
    /// The body, the voids and the inclusions, with unions opened up so that each member is culled by itself.
    shapes: Vec<(Role, Shape)>,
    cracks: Vec<(usize, CrackShape)>,
    /// By crack: the shape whose fronts count, where the one that cuts reaches past them.
    pub fronts: Vec<Option<CrackShape>>,
}

/// Some of a geometry's shapes, by their indices.
pub type Near = SmallVec<[usize; 2]>;

/// What the search of a block finds.
#[derive(Default)]
pub struct Found {
    pub whole: Vec<Block>,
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

fn key(role: Role) -> String {
    match role {
        Role::Ends(Boundary::Outer) => "body".into(),
        Role::Ends(Boundary::Void(void)) => format!("voids.{void}.shape"),
        Role::Ends(Boundary::Lip(crack, _)) => format!("cracks.{crack}.shape"),
        Role::Inclusion(material) => format!("materials.{material}.shape"),
    }
}

impl Geometry {
    pub fn new(body: Option<&Shape>, voids: &[Shape], cracks: &[Option<CrackShape>]) -> Self {
        let mut geometry = Self::default();
        if let Some(body) = body {
            geometry
                .shapes
                .push((Role::Ends(Boundary::Outer), body.clone()));
        }
        for (index, void) in voids.iter().enumerate() {
            for member in members(void) {
                geometry
                    .shapes
                    .push((Role::Ends(Boundary::Void(index)), member.clone()));
            }
        }
        for (index, crack) in cracks.iter().enumerate() {
            if let Some(shape) = crack {
                geometry.cracks.push((index, shape.clone()));
            }
        }
        geometry
    }

    /// Gives a crack another shape, which has its own fronts.
    pub fn reshape(&mut self, crack: usize, shape: &CrackShape) {
        self.fronts.clear();
        for (_, own) in self.cracks.iter_mut().filter(|(index, _)| *index == crack) {
            own.clone_from(shape);
        }
    }

    /// Adds bonded inclusions, each with its material, in rising order of those.
    pub fn with_inclusions(mut self, inclusions: &[(u16, Shape)]) -> Self {
        for (material, shape) in inclusions {
            let parts = members(shape).into_iter();
            self.shapes
                .extend(parts.map(|part| (Role::Inclusion(*material), part.clone())));
        }
        self
    }

    /// The first shape or crack whose level set is not a number at a point.
    fn undefined_at(&self, at: &Point) -> Option<Role> {
        for (role, shape) in &self.shapes {
            if shape.is_undefined(at) {
                return Some(*role);
            }
        }
        for (index, crack) in &self.cracks {
            let (normal, tangent) = crack.levels(at);
            if normal.is_nan() || tangent.is_nan() {
                return Some(Role::Ends(Boundary::Lip(*index, true)));
            }
        }
        None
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
    let largest_coordinate = bounds.min.amax().max(bounds.max.amax());
    (SNAP * least).max(SNAP_ROUNDING * largest_coordinate)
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

    /// What one shape leaves as material within a box, or fills with its own. Its surfaces there are added to `surfaces`.
    fn material(
        &self,
        index: usize,
        bounds: &Bounds,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Solid<'a> {
        let (role, ref shape) = self.geometry.shapes[index];
        let solid = Solid::of(shape, Point::zeros(), bounds, surfaces);
        match role {
            Role::Ends(Boundary::Void(_)) => solid.complement(),
            _ => solid,
        }
    }

    /// The blocks of the mesh that are whole, and the cells that may be cut.
    pub fn survey(&self) -> Found {
        let all: Vec<usize> = (0..self.geometry.shapes.len()).collect();
        self.search(&self.mesh.root(), &all)
    }

    fn search(&self, block: &Block, shapes: &[usize]) -> Found {
        let bounds = self.widened(self.mesh.block_bounds(block));
        let mut near = Near::new();
        let mut found = Found::default();
        let mut is_crossed = false;
        for &index in shapes {
            let solid = self.material(index, &bounds, &mut Vec::new());
            match (self.geometry.shapes[index].0, solid) {
                (Role::Ends(_), Solid::Everything) | (Role::Inclusion(_), Solid::Nothing) => {}
                (Role::Ends(_), Solid::Nothing) => return found,
                // It cuts nothing here, but gives its phase to the pieces that others cut.
                (Role::Inclusion(_), Solid::Everything) => near.push(index),
                _ => {
                    near.push(index);
                    is_crossed = true;
                }
            }
        }
        let mut cracks = self.geometry.cracks.iter();
        if !is_crossed && cracks.all(|(_, crack)| crack.sheets(&bounds).is_empty()) {
            found.whole.push(*block);
            return found;
        }

        if let Some([first, second]) = self.mesh.halves(block) {
            let other;
            (found, other) = rayon::join(
                || self.search(&first, &near),
                || self.search(&second, &near),
            );
            found.whole.extend(other.whole);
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
            let solid = self.material(index, &bounds, &mut scene.surfaces);
            match (self.geometry.shapes[index].0, solid) {
                (Role::Ends(_), Solid::Everything) | (Role::Inclusion(_), Solid::Nothing) => {}
                (Role::Ends(_), Solid::Nothing) => return Ok(Some(Vec::new())),
                (Role::Ends(boundary), solid) => scene.solids.push((boundary, solid)),
                (Role::Inclusion(material), solid) => scene.inclusions.push((material, solid)),
            }
        }
        for (crack, shape) in &self.geometry.cracks {
            self.add_crack(*crack, shape, &bounds, &mut scene);
        }
        let count = scene.surfaces.len();
        if count == 0 {
            return Ok(None);
        }
        if count > Mask::BITS as usize {
            return Err(self.crowded(count, &cell_map.element.center()));
        }
        let nodes = self.mesh.nodes(cell);
        assembly::pieces(&scene, &cell_map, &nodes, self.model, self.snap)
            .map_err(|at| self.not_a_number(&at))
    }

    /// Adds the sheets of a crack that reach into a box.
    fn add_crack(
        &self,
        crack: usize,
        shape: &'a CrackShape,
        bounds: &Bounds,
        scene: &mut Scene<'a>,
    ) {
        let shorter = self.geometry.fronts.get(crack).and_then(Option::as_ref);
        for sheet in shape.sheets(bounds) {
            let surface = scene.add_surface(sheet.surface);
            let mut edges = 0;
            let mut fronts = 0;
            for (edge, is_front) in sheet.edges {
                let bit = scene.add_surface(edge);
                edges |= bit;
                if is_front && shorter.is_none() {
                    fronts |= bit;
                }
            }
            // Where the shape that cuts reaches past the fronts, they are surfaces of their own.
            if let Some(shorter) = shorter {
                for (edge, is_front) in shorter
                    .sheets(bounds)
                    .into_iter()
                    .flat_map(|sheet| sheet.edges)
                {
                    if is_front {
                        fronts |= scene.add_surface(edge);
                    }
                }
            }
            scene.crack_sheets.push(CrackSheet {
                crack,
                surface,
                plus_inside: sheet.plus < 0.0,
                edges,
                fronts,
            });
        }
    }

    fn crowded(&self, count: usize, at: &Point) -> Error {
        let at = text::point(at, self.model.dim());
        let limit = Mask::BITS;
        let cause =
            format!("{count} surfaces cross the element at {at}, above the limit of {limit}");
        Error::at("mesh", cause).help("use smaller elements")
    }

    fn not_a_number(&self, at: &Point) -> Error {
        let culprit = self.geometry.undefined_at(at).map_or("voids".into(), key);
        let at = text::point(at, self.model.dim());
        Error::at(
            culprit,
            format!("the level set is not a number (NaN) at {at}"),
        )
    }
}
