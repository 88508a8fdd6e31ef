//! Cuts a whole mesh. Blocks far from every surface are settled at once, so the cost is that of the cut band.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::piece::{Piece, Scene, Skin, Slit};
use super::simplex::Sampler;
use crate::element::ModelKind;
use crate::geometry::{Bounds, CrackShape, Mask, Shape, Solid, Surface};
use crate::mesh::{Block, Topology};
use crate::{Error, Point, Result, text};

/// What cuts a mesh.
#[derive(Default)]
pub struct Geometry<'a> {
    pub body: Option<&'a Shape>,
    pub voids: Vec<(usize, &'a Shape)>,
    pub cracks: Vec<(usize, &'a CrackShape)>,
    /// By crack: the shape whose fronts count, where the one that cuts reaches past them.
    pub fronts: &'a [Option<CrackShape>],
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fill {
    Whole,
    Void,
    Cut,
}

#[derive(Default)]
pub struct Cut {
    pub fills: Vec<Fill>,
    /// The cut cells in rising order, and the pieces of each.
    pub band: Vec<usize>,
    pieces: FxHashMap<usize, Vec<Piece>>,
    /// The distance within which a point is on a surface.
    pub snap: f64,
}

/// What the search of a block finds.
#[derive(Default)]
struct Found {
    void: Vec<Block>,
    unsure: Vec<(usize, Vec<usize>)>,
}

struct Cutter<'a> {
    mesh: &'a Topology,
    /// The body and the voids, with unions opened up so that each member is culled by itself.
    shapes: Vec<(Skin, &'a Shape)>,
    cracks: &'a [(usize, &'a CrackShape)],
    fronts: &'a [Option<CrackShape>],
    model: ModelKind,
    snap: f64,
}

fn members(shape: &Shape) -> Vec<&Shape> {
    if let Shape::Union(shapes) = shape { shapes.iter().flat_map(members).collect() } else { vec![shape] }
}

fn key(skin: Skin) -> String {
    match skin {
        Skin::Outer => "body".into(),
        Skin::Void(void) => format!("voids.{void}.shape"),
        Skin::Lip(crack, _) => format!("cracks.{crack}.shape"),
    }
}

impl Cut {
    pub fn new(mesh: &Topology, geometry: &Geometry, model: ModelKind) -> Result<Self> {
        let voids = geometry
            .voids
            .iter()
            .flat_map(|&(void, shape)| members(shape).into_iter().map(move |m| (Skin::Void(void), m)));
        let shapes = geometry.body.map(|body| (Skin::Outer, body)).into_iter().chain(voids).collect();
        let cutter =
            Cutter { mesh, shapes, cracks: &geometry.cracks, fronts: geometry.fronts, model, snap: snap(mesh) };
        let found = cutter.search(&mesh.root(), &(0..cutter.shapes.len()).collect::<Vec<_>>());
        let mut fills = vec![Fill::Whole; mesh.cell_count()];
        found.void.iter().for_each(|block| mesh.for_each_cell(block, |cell| fills[cell] = Fill::Void));
        let cut: Vec<_> = found.unsure.par_iter().map(|(cell, near)| cutter.cut(*cell, near)).collect();
        let mut pieces = FxHashMap::default();
        for ((cell, _), cut) in found.unsure.iter().zip(cut) {
            match cut? {
                None => {}
                Some(none) if none.is_empty() => fills[*cell] = Fill::Void,
                Some(some) => {
                    fills[*cell] = Fill::Cut;
                    pieces.insert(*cell, some);
                }
            }
        }
        let mut band: Vec<usize> = pieces.keys().copied().collect();
        band.sort_unstable();
        Ok(Self { fills, band, pieces, snap: cutter.snap })
    }

    /// The pieces of a cut cell; none for a whole or a void one.
    pub fn pieces(&self, cell: usize) -> &[Piece] {
        if self.fills[cell] == Fill::Cut { &self.pieces[&cell] } else { &[] }
    }
}

/// One tolerance for the whole mesh, so that neighbours agree on which nodes a surface passes through.
fn snap(mesh: &Topology) -> f64 {
    let cells = if mesh.grid().is_some() { 1 } else { mesh.cell_count() };
    let size = |cell: usize| Bounds::from(mesh.element(cell).bounds()).half().norm();
    let (least, bounds) = ((0..cells).into_par_iter().map(size).reduce(|| f64::INFINITY, f64::min), mesh.bounds());
    (1e-10 * least).max(16.0 * f64::EPSILON * bounds.min.amax().max(bounds.max.amax()))
}

impl<'a> Cutter<'a> {
    /// The box of cells, grown in the model's dimensions so that it holds all that may snap to them.
    fn widened(&self, bounds: Bounds) -> Bounds {
        let margin = Point::from_fn(|axis, _| if axis < self.model.dim() { 2.0 * self.snap } else { 0.0 });
        Bounds { min: bounds.min - margin, max: bounds.max + margin }
    }

    fn material(&self, index: usize, bounds: &Bounds, surfaces: &mut Vec<Surface<'a>>) -> Solid<'a> {
        let (skin, shape) = self.shapes[index];
        let solid = Solid::of(shape, Point::zeros(), bounds, surfaces);
        if skin == Skin::Outer { solid } else { solid.complement() }
    }

    fn search(&self, block: &Block, shapes: &[usize]) -> Found {
        let (bounds, mut near, mut found) = (self.widened(self.mesh.block_bounds(block)), Vec::new(), Found::default());
        for &index in shapes {
            match self.material(index, &bounds, &mut Vec::new()) {
                Solid::Everything => {}
                Solid::Nothing => return Found { void: vec![*block], ..found },
                _ => near.push(index),
            }
        }
        if near.is_empty() && self.cracks.iter().all(|(_, crack)| crack.sheets(&bounds).is_empty()) {
            return found;
        }
        if let Some([first, second]) = self.mesh.halves(block) {
            let other;
            (found, other) = rayon::join(|| self.search(&first, &near), || self.search(&second, &near));
            found.void.extend(other.void);
            found.unsure.extend(other.unsure);
        } else {
            self.mesh.for_each_cell(block, |cell| found.unsure.push((cell, near.clone())));
        }
        found
    }

    /// The pieces of a cell; `None` if it is whole.
    fn cut(&self, cell: usize, shapes: &[usize]) -> Result<Option<Vec<Piece>>> {
        let sampler = Sampler::new(self.mesh.element(cell));
        let (bounds, mut scene) = (self.widened(sampler.element.bounds().into()), Scene::default());
        for &index in shapes {
            match self.material(index, &bounds, &mut scene.surfaces) {
                Solid::Everything => {}
                Solid::Nothing => return Ok(Some(Vec::new())),
                solid => scene.solids.push((self.shapes[index].0, solid)),
            }
        }
        for (crack, sheet) in
            self.cracks.iter().flat_map(|&(crack, shape)| shape.sheets(&bounds).into_iter().map(move |s| (crack, s)))
        {
            let mut bit = |surface| {
                scene.surfaces.push(surface);
                Mask::checked_shl(1, scene.surfaces.len() as u32 - 1).unwrap_or(0)
            };
            let mut slit =
                Slit { crack, surface: bit(sheet.surface), plus_inside: sheet.plus < 0.0, edges: 0, fronts: 0 };
            let shorter = self.fronts.get(crack).and_then(Option::as_ref);
            for (edge, front) in sheet.edges {
                let edge = bit(edge);
                slit.edges |= edge;
                slit.fronts |= if front && shorter.is_none() { edge } else { 0 };
            }
            let edges = shorter.iter().flat_map(|shape| shape.sheets(&bounds)).flat_map(|sheet| sheet.edges);
            edges.filter(|(_, front)| *front).for_each(|(edge, _)| slit.fronts |= bit(edge));
            scene.slits.push(slit);
        }
        match scene.surfaces.len() {
            0 => Ok(None),
            count if count > Mask::BITS as usize => Err(self.crowded(count, &sampler.element.center())),
            _ => scene
                .pieces(&sampler, &self.mesh.nodes(cell), self.model, self.snap)
                .map_err(|at| self.not_a_number(&at)),
        }
    }

    fn crowded(&self, count: usize, at: &Point) -> Error {
        let at = text::point(at, self.model.dim());
        Error::at("mesh", format!("{count} surfaces cross the element at {at}, above the limit of {}", Mask::BITS))
            .help("use smaller elements")
    }

    fn not_a_number(&self, at: &Point) -> Error {
        let shape = self.shapes.iter().find(|(_, shape)| shape.is_undefined(at)).map(|shape| shape.0);
        let crack =
            self.cracks.iter().find(|(_, crack)| <[f64; 2]>::from(crack.levels(at)).iter().any(|level| level.is_nan()));
        let culprit = shape.or(crack.map(|crack| Skin::Lip(crack.0, true))).map_or("voids".into(), key);
        Error::at(culprit, format!("the level set is not a number (NaN) at {}", text::point(at, self.model.dim())))
    }
}
