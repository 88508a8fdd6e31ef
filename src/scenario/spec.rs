//! A checked scenario: parameters evaluated, defaults filled in, and every value in its range.
//!
//! Lists keep the order of the file, so that a later stage can name `loads.2` in an error.

use std::path::PathBuf;

use crate::Point;
use crate::element::ElementKind;
use crate::formula::Formula;
use crate::geometry::{Bounds, CadFaces, CrackShape, Shape};
use crate::material::{Hardening, ModelKind};

#[derive(Clone, Debug)]
pub struct Spec {
    pub title: String,
    pub model: ModelKind,
    pub mesh: MeshSpec,
    pub materials: Vec<Material>,
    pub body: Option<Shape>,
    pub voids: Vec<Void>,
    pub cracks: Vec<Crack>,
    pub supports: Vec<Support>,
    pub loads: Vec<Load>,
    pub absorbing: Vec<Region>,
    pub rigid_bodies: Vec<RigidBody>,
    pub initial: Initial,
    /// The rise over the stress-free state.
    pub temperature: Option<Formula>,
    pub analysis: Analysis,
    pub fracture: Fracture,
    pub probes: Vec<Probe>,
    pub output: Output,
    pub accuracy: Accuracy,
    /// What reading the scenario and its files gave cause to say.
    pub warnings: Vec<String>,
}

impl Spec {
    pub fn has_growth(&self) -> bool {
        self.cracks.iter().any(|crack| crack.growth.is_some())
    }

    /// The faces of the STEP files of the body, and then of the voids. Their numbers run on from file to file.
    pub fn cad_faces(&self) -> impl Iterator<Item = &CadFaces> {
        let voids = self.voids.iter().map(|void| &void.shape);
        self.body.iter().chain(voids).flat_map(Shape::cad_faces)
    }

    /// The number of the CAD face at a point of the surface, if one is within reach.
    pub fn cad_face_at(&self, x: &Point, normal: &Point, reach: f64) -> Option<usize> {
        let mut earlier = 0;
        for faces in self.cad_faces() {
            if let Some(face) = faces.face_at(x, normal, reach) {
                return Some(earlier + face);
            }
            earlier += faces.measures.len();
        }
        None
    }

    pub fn is_plastic(&self) -> bool {
        let mut materials = self.materials.iter();
        materials.any(|material| material.plasticity.is_some())
    }

    pub fn has_large_strain(&self) -> bool {
        match &self.analysis {
            Analysis::Explicit(explicit) => explicit.large_strain.unwrap_or(self.is_plastic()),
            _ => false,
        }
    }

    /// Whether the internal force is other than K u.
    pub fn is_nonlinear(&self) -> bool {
        self.is_plastic() || self.has_large_strain()
    }
}

#[derive(Clone, Debug)]
pub struct MeshSpec {
    pub source: MeshSource,
    pub order: Option<usize>,
    pub refine: Vec<Refine>,
}

#[derive(Clone, Debug)]
pub enum MeshSource {
    /// `cells` is 1 along the axes that the model lacks.
    Grid {
        min: Point,
        max: Point,
        cells: [usize; 3],
        element: ElementKind,
    },
    /// A grid that leaves something to cutwave. It becomes a `Grid` before any model is built.
    Open(OpenGrid),
    Conforming {
        min: Point,
        max: Point,
        size: f64,
    },
    File {
        path: PathBuf,
        scale: f64,
    },
}

/// What a scenario says of its grid, if that is not all.
#[derive(Clone, Debug)]
pub struct OpenGrid {
    pub bounds: Option<Bounds>,
    pub spacing: Option<Spacing>,
    pub element: Option<ElementKind>,
}

/// Both are 1 along the axes that the model lacks.
#[derive(Clone, Copy, Debug)]
pub enum Spacing {
    Size(Point),
    Cells([usize; 3]),
}

impl Spacing {
    /// The cells along each axis of a box.
    pub fn cells(self, bounds: &Bounds) -> [usize; 3] {
        match self {
            Self::Cells(cells) => cells,
            Self::Size(size) => {
                let counts = (bounds.max - bounds.min).component_div(&size);
                counts.map(|count| (count.round() as usize).max(1)).into()
            }
        }
    }
}

#[derive(Clone, Debug)]
pub struct Refine {
    /// The name of a crack or a void, or `outer`.
    pub near: String,
    pub size: f64,
    pub radius: Option<f64>,
    /// Multiplies the sizes that it asks for at every distance. It is 1 in a scenario.
    pub scale: f64,
}

/// Either `at`; or `on` or `face_at`, narrowed by `condition` and `inside`. With none of them it is everything.
#[derive(Clone, Debug, Default)]
pub struct Region {
    pub on: Vec<String>,
    pub face_at: Vec<Point>,
    pub condition: Option<Formula>,
    pub inside: Option<Shape>,
    pub at: Option<Point>,
}

impl Region {
    /// Whether each point must pass a test.
    pub fn is_narrowed(&self) -> bool {
        self.condition.is_some() || self.inside.is_some()
    }

    /// Whether it starts from named parts or from faces, and not from everything.
    pub fn names_parts(&self) -> bool {
        !self.on.is_empty() || !self.face_at.is_empty()
    }
}

#[derive(Clone, Debug)]
pub struct Material {
    pub young: f64,
    pub poisson: f64,
    pub plasticity: Option<Hardening>,
    /// Present if the analysis has inertia or gravity.
    pub density: Option<f64>,
    /// The thermal strain for each unit of temperature.
    pub expansion: f64,
    pub region: Region,
    /// That of a bonded inclusion, whose region is then everything.
    pub shape: Option<Shape>,
}

#[derive(Clone, Debug)]
pub struct RigidBody {
    pub name: String,
    /// Where it is at t = 0.
    pub shape: Shape,
    pub velocity: Point,
    /// `None` if it keeps its velocity.
    pub mass: Option<f64>,
    /// Coulomb's μ.
    pub friction: f64,
}

#[derive(Clone, Debug)]
pub struct Void {
    pub name: String,
    pub shape: Shape,
}

#[derive(Clone, Debug)]
pub struct Crack {
    pub name: String,
    pub source: CrackSource,
    pub quarter_point: bool,
    pub symmetric: bool,
    /// Rings of this crack alone, in place of `fracture.rings`.
    pub rings: Vec<[f64; 2]>,
    /// Only in fatigue and in explicit runs.
    pub growth: Option<Growth>,
    /// Only in explicit runs.
    pub contact: bool,
}

#[derive(Clone, Debug)]
pub struct Growth {
    pub law: GrowthLaw,
    /// Whether its tips keep their directions.
    pub straight: bool,
}

#[derive(Clone, Debug)]
pub enum GrowthLaw {
    Paris(Paris),
    /// K_Ic, for Freund's equation of motion.
    Toughness(f64),
    Speed(Formula),
}

#[derive(Clone, Debug)]
pub struct Paris {
    pub c: f64,
    pub m: f64,
    /// R, the least load of a cycle over its peak.
    pub ratio: f64,
    /// Of ΔK.
    pub threshold: f64,
    pub toughness: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Fatigue {
    pub extension: Option<f64>,
    pub increment: Option<f64>,
    pub cycles: Option<f64>,
    pub checkpoint_seconds: f64,
}

#[derive(Clone, Debug)]
pub enum CrackSource {
    Xfem(CrackShape),
    /// Followed by `mesh.conforming`.
    Meshed(CrackShape),
    /// Groups of a mesh file. A symmetric crack has one lip only.
    Groups {
        front: String,
        upper: Option<String>,
        lower: Option<String>,
    },
}

#[derive(Clone, Debug)]
pub struct Support {
    pub name: Option<String>,
    pub region: Region,
    pub displacement: [Option<Formula>; 3],
}

#[derive(Clone, Debug)]
pub struct Load {
    pub name: Option<String>,
    pub region: Region,
    pub kind: LoadKind,
    pub amplitude: Amplitude,
}

/// Vectors have one entry for each of the model's dimensions.
#[derive(Clone, Debug)]
pub enum LoadKind {
    Pressure(Formula),
    Traction(Vec<Formula>),
    Force(Vec<Formula>),
    Gravity(Vec<Formula>),
}

impl LoadKind {
    pub fn key(&self) -> &'static str {
        match self {
            Self::Pressure(_) => "pressure",
            Self::Traction(_) => "traction",
            Self::Force(_) => "force",
            Self::Gravity(_) => "gravity",
        }
    }

    pub fn formulas(&self) -> &[Formula] {
        match self {
            Self::Pressure(formula) => std::slice::from_ref(formula),
            Self::Traction(formulas) | Self::Force(formulas) | Self::Gravity(formulas) => formulas,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Amplitude {
    Formula(Formula),
    /// Rows of time and factor: at least one, in order of time.
    Table(Vec<[f64; 2]>),
}

impl Amplitude {
    /// The factor at a time. A table is linear between its rows and keeps its end values outside them.
    pub fn at(&self, time: f64) -> f64 {
        match self {
            Self::Formula(formula) => formula.eval(&Point::zeros(), time),
            Self::Table(rows) => {
                let next = rows.partition_point(|row| row[0] <= time);
                let [t0, f0] = rows[next.saturating_sub(1)];
                let [t1, f1] = rows[next.min(rows.len() - 1)];
                if t1 > t0 {
                    f0 + (f1 - f0) * (time - t0) / (t1 - t0)
                } else {
                    f0
                }
            }
        }
    }
}

/// Each vector is empty, or has one entry for each of the model's dimensions.
#[derive(Clone, Debug, Default)]
pub struct Initial {
    pub displacement: Vec<Formula>,
    pub velocity: Vec<Formula>,
}

#[derive(Clone, Debug)]
pub enum Analysis {
    Explicit(Explicit),
    Static {
        times: Vec<f64>,
        /// With this the cracks grow, and the one time is the peak of a cycle.
        fatigue: Option<Fatigue>,
        stiffness: Option<Stiffness>,
        solver: SolverChoice,
    },
    Modal(Modal),
}

impl Analysis {
    pub fn fatigue(&self) -> Option<&Fatigue> {
        match self {
            Self::Static { fatigue, .. } => fatigue.as_ref(),
            _ => None,
        }
    }

    /// What the times of its results count.
    pub fn clock_name(&self) -> &'static str {
        if self.fatigue().is_some() {
            "cycles"
        } else {
            "time"
        }
    }

    /// The stiffness that the scenario asks for, if it does.
    pub fn stiffness(&self) -> Option<Stiffness> {
        match self {
            Self::Explicit(explicit) => explicit.stiffness,
            Self::Static { stiffness, .. } => *stiffness,
            Self::Modal(modal) => modal.stiffness,
        }
    }

    /// Its key in a scenario.
    pub fn key(&self) -> &'static str {
        match self {
            Self::Explicit(_) => "analysis.explicit",
            Self::Static { fatigue: None, .. } => "analysis.static",
            Self::Static { .. } => "analysis.fatigue",
            Self::Modal(_) => "analysis.modal",
        }
    }

    /// Whether it steps through time on a lumped mass. The others solve equations, and have branch functions.
    pub fn is_explicit(&self) -> bool {
        matches!(self, Self::Explicit(_))
    }

    /// When its motion ends, if it has any.
    pub fn end_time(&self) -> Option<f64> {
        match self {
            Self::Explicit(explicit) => Some(explicit.end_time),
            Self::Static { .. } => None,
            Self::Modal(modal) => modal.end_time,
        }
    }

    /// Whether it gives natural modes and no response.
    pub fn is_modes_alone(&self) -> bool {
        matches!(self, Self::Modal(modal) if modal.end_time.is_none())
    }

    /// What is to solve its equations.
    pub fn solver(&self) -> SolverChoice {
        match self {
            Self::Explicit(_) => SolverChoice::Auto,
            Self::Static { solver, .. } => *solver,
            Self::Modal(modal) => modal.solver,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SolverChoice {
    Auto,
    Direct,
    Iterative,
}

#[derive(Clone, Debug)]
pub struct Modal {
    /// The lowest modes, the rigid ones among them.
    pub count: usize,
    /// Asks for the response too.
    pub end_time: Option<f64>,
    pub damping_ratio: f64,
    pub stiffness: Option<Stiffness>,
    pub solver: SolverChoice,
}

#[derive(Clone, Debug)]
pub struct Explicit {
    pub end_time: f64,
    pub safety: f64,
    pub time_step: Option<f64>,
    /// If left out, these depend on the elements.
    pub stiffness: Option<Stiffness>,
    pub lumping: Option<Lumping>,
    /// If left out, it depends on the materials.
    pub large_strain: Option<bool>,
    pub damping: f64,
    pub checkpoint_seconds: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stiffness {
    Proportional,
    Exact,
    Enhanced,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Lumping {
    Equal,
    RowSum,
}

/// An empty list asks for the default.
#[derive(Clone, Debug, Default)]
pub struct Fracture {
    pub rings: Vec<[f64; 2]>,
    pub extrapolation: Vec<f64>,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub at: Point,
    /// 1 for `+`, −1 for `-`.
    pub side: Option<f64>,
    pub displacement: bool,
    pub velocity: bool,
    pub stress: bool,
    pub plastic_strain: bool,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub frames: usize,
    pub samples: usize,
    pub plots: bool,
    pub peak_stress: bool,
}

#[derive(Clone, Debug)]
pub struct Accuracy {
    /// `None` leaves it to the command.
    pub estimate: Option<bool>,
    pub tolerance: Option<f64>,
    /// The names of the errors that count; empty for the default.
    pub of: Vec<String>,
    pub max_seconds: f64,
}
