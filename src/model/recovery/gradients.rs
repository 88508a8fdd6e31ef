//! Stresses at fixed places, each from a displacement gradient that is a fixed sum over the unknowns.

use std::sync::Arc;

use nalgebra::{DMatrix, Matrix3, SVector};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::Point;
use crate::cut::Fill;
use crate::element::{EnhancedElement, ModeShapes, Modes, PerMode, displacement_gradient};
use crate::material::{ModelKind, voigt};
use crate::model::conditions::signal::extended;
use crate::model::domain::body::PieceId;
use crate::model::space::functions::Space;
use crate::model::space::heating::HeatedPoint;
use crate::model::space::piece::PieceSpace;
use crate::util::lists::Lists;

/// Fewer places than this are not worth a thread of their own.
pub const LEAST_SHARE: usize = 4096;

/// Within this share of an element of a crack's front the gradient is singular. It is then taken at a point this share
/// of the way to the cell's centre.
const AT_FRONT: f64 = 1e-3;
const OFF_FRONT: f64 = 0.05;

/// A gradient below this share of the largest vanishes but for rounding.
const VANISHING: f64 = 1e-13;

/// A symmetric tensor in Voigt's order.
pub type Stress = SVector<f64, 6>;

/// The enhanced modes of pieces. The whole cells of a grid share theirs.
pub struct ModeSource<'a> {
    space: &'a Space,
    /// By material.
    shared: Vec<std::sync::OnceLock<Option<Arc<EnhancedElement>>>>,
}

impl<'a> ModeSource<'a> {
    pub fn new(space: &'a Space) -> Self {
        let is_regular =
            space.body.mesh.grid().is_some() && space.body.kind != ModelKind::Axisymmetric;
        let materials = space.body.materials.iter().filter(|_| is_regular);
        Self {
            space,
            shared: materials.map(|_| Default::default()).collect(),
        }
    }

    pub fn of(&self, view: &PieceSpace) -> Option<Arc<EnhancedElement>> {
        let body = &self.space.body;
        if !view.is_enhanced() {
            return None;
        }
        match self.shared.get(body.material_index(view.piece)) {
            Some(shared) if body.fill(view.piece.cell) == Fill::Whole => {
                shared.get_or_init(|| view.enhanced().map(Arc::new)).clone()
            }
            _ => view.enhanced().map(Arc::new),
        }
    }
}

/// The displacement gradient at one place.
pub struct Gradient {
    material: usize,
    functions: SmallVec<[(u32, Point); 8]>,
    modes: Vec<(PieceId, Arc<EnhancedElement>, ModeShapes)>,
}

/// ξ, or a point close by if the gradient is singular there.
fn off_front(view: &PieceSpace, xi: &Point) -> Point {
    let element = &view.cell_map.element;
    let is_corner = |corner| (element.kind.node(corner) - xi).amax() < AT_FRONT;
    let at_unmeshed_front =
        view.is_enriched() && view.radius(&element.map(xi)) < AT_FRONT * element.size();
    let at_meshed_front = (0..element.kind.corner_count()).any(is_corner)
        && element.kind.order() == 2
        && element.is_quarter_point();
    if at_unmeshed_front || at_meshed_front {
        xi.lerp(&element.kind.center(), OFF_FRONT)
    } else {
        *xi
    }
}

impl Gradient {
    pub fn zero(material: usize) -> Self {
        Self {
            material,
            functions: SmallVec::new(),
            modes: Vec::new(),
        }
    }

    /// Adds a multiple of a piece's gradient at ξ. `inner` is a point on the same side of every crack.
    pub fn add(
        &mut self,
        view: &PieceSpace,
        modes: Option<&Arc<EnhancedElement>>,
        xi: &Point,
        inner: &Point,
        weight: f64,
    ) {
        let gradients = view.basis(&off_front(view, xi), inner).gradients;
        let small = VANISHING * gradients.iter().map(Point::amax).fold(0.0, f64::max);
        for (&function, gradient) in view.functions.iter().zip(gradients) {
            if gradient.amax() > small {
                match self
                    .functions
                    .iter_mut()
                    .find(|(other, _)| *other as usize == function)
                {
                    Some((_, sum)) => *sum += gradient * weight,
                    None => self.functions.push((function as u32, gradient * weight)),
                }
            }
        }
        if let Some(modes) = modes {
            let mut shapes = ModeShapes::default();
            shapes.add_scaled(&modes.shapes(xi), weight);
            self.modes.push((view.piece, modes.clone(), shapes));
        }
    }
}

/// Many gradients, packed.
#[derive(Default)]
pub struct Gradients {
    materials: Vec<u16>,
    functions: Lists<(u32, Point)>,
    /// For each gradient, some enhanced pieces by their numbers. It is empty while there are none.
    modes: Lists<(u32, ModeShapes)>,
    /// The enhanced pieces: their numbers, their nodes, and how their modes follow those.
    numbers: FxHashMap<PieceId, u32>,
    nodes: Lists<u32>,
    elements: Vec<Arc<EnhancedElement>>,
    /// If there is a temperature, how their modes follow that too.
    heated: Lists<HeatedModes>,
}

/// The amplitudes that a unit of temperature at one point gives to a piece's modes.
struct HeatedModes {
    x: Point,
    inside: Point,
    amplitudes: PerMode,
}

fn heated_modes(space: &Space, piece: PieceId, element: &EnhancedElement) -> Vec<HeatedModes> {
    let Some(temperature) = &space.body.temperature else {
        return Vec::new();
    };
    let pressure = temperature
        .expansion(space.body.material_index(piece))
        .pressure();
    let of_point = |point: HeatedPoint| HeatedModes {
        x: point.x,
        inside: point.inside,
        amplitudes: *element.flexibility * point.on_modes * pressure,
    };
    space
        .view(piece)
        .heated_points(Some(element))
        .into_iter()
        .map(of_point)
        .collect()
}

impl Gradients {
    pub fn count(&self) -> usize {
        self.materials.len()
    }

    pub fn push(&mut self, space: &Space, gradient: Gradient) {
        if !gradient.modes.is_empty() {
            while self.modes.count() < self.count() {
                self.modes.push([]);
            }
            let terms: Vec<_> = gradient
                .modes
                .into_iter()
                .map(|(piece, element, shapes)| (self.number(space, piece, element), shapes))
                .collect();
            self.modes.push(terms);
        }
        self.materials.push(gradient.material as u16);
        self.functions.push(gradient.functions);
    }

    fn number(&mut self, space: &Space, piece: PieceId, element: Arc<EnhancedElement>) -> u32 {
        *self.numbers.entry(piece).or_insert_with(|| {
            self.heated.push(heated_modes(space, piece, &element));
            self.elements.push(element);
            self.nodes
                .push(space.nodes_of(piece).into_iter().map(|node| node as u32)) as u32
        })
    }

    /// The functions that are read, with repeats.
    pub fn functions(&self) -> impl Iterator<Item = usize> {
        let direct = self.functions.items().iter().map(|(function, _)| function);
        direct
            .chain(self.nodes.items())
            .map(|&function| function as usize)
    }

    pub fn functions_mut(&mut self) -> impl Iterator<Item = &mut u32> {
        let direct = self.functions.items_mut().iter_mut();
        direct
            .map(|(function, _)| function)
            .chain(self.nodes.items_mut())
    }

    /// C : ∇u, which a thermal strain has yet to be taken from.
    pub fn stresses(
        &self,
        space: &Space,
        time: f64,
        displacement: &(impl Fn(usize) -> Point + Sync),
    ) -> Vec<Stress> {
        let pieces = (0..self.elements.len())
            .into_par_iter()
            .with_min_len(LEAST_SHARE);
        let amplitudes: Vec<Modes> = pieces
            .map(|piece| {
                modes(
                    &self.elements[piece].response,
                    &self.nodes[piece],
                    displacement,
                    self.thermal_amplitudes(space, piece, time),
                )
            })
            .collect();
        let places = (0..self.count()).into_par_iter().with_min_len(LEAST_SHARE);
        places
            .map(|place| self.stress(space, place, displacement, &amplitudes))
            .collect()
    }

    fn thermal_amplitudes(&self, space: &Space, piece: usize, time: f64) -> PerMode {
        let Some(temperature) = &space.body.temperature else {
            return PerMode::zeros();
        };
        let of_point = |point: &HeatedModes| {
            point.amplitudes * extended(&temperature.formula, &point.x, &point.inside, time)
        };
        self.heated[piece].iter().map(of_point).sum()
    }

    fn stress(
        &self,
        space: &Space,
        place: usize,
        displacement: impl Fn(usize) -> Point,
        amplitudes: &[Modes],
    ) -> Stress {
        let body = &space.body;
        let terms = self.functions[place].iter();
        let sum: Matrix3<f64> = terms
            .map(|(function, g)| displacement(*function as usize) * g.transpose())
            .sum();
        let mut gradient = displacement_gradient(body.kind, sum);
        if place < self.modes.count() {
            for (piece, shapes) in &self.modes[place] {
                gradient += amplitudes[*piece as usize].gradient(body.kind, shapes);
            }
        }
        voigt(&body.materials[usize::from(self.materials[place])].stress(&gradient)).into()
    }
}

/// The amplitudes of a piece's modes: those that it has with its nodes held, and what the nodes add.
fn modes(
    response: &DMatrix<f64>,
    nodes: &[u32],
    displacement: impl Fn(usize) -> Point,
    held: PerMode,
) -> Modes {
    let dim = response.ncols() / nodes.len();
    let (columns, _) = response.as_slice().as_chunks::<{ Modes::COUNT }>();
    let mut amplitudes: [f64; Modes::COUNT] = held.into();
    for (&node, columns) in nodes.iter().zip(columns.chunks(dim)) {
        for (u, column) in displacement(node as usize).iter().zip(columns) {
            for (amplitude, entry) in amplitudes.iter_mut().zip(column) {
                *amplitude += entry * u;
            }
        }
    }
    Modes::new(&amplitudes)
}
