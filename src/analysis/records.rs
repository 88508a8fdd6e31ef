//! What an analysis tells its observer. Nothing here knows a file.

use nalgebra::Vector2;
use serde::{Deserialize, Serialize};

use super::state::Snapshot;
use crate::contact::Blow;
pub use crate::cut::Boundary;
use crate::element::ElementKind;
pub use crate::explicit::Energies;
use crate::fracture::FractureRow;
use crate::growth::{GrowthRow, StoppedBy};
pub use crate::model::Footprint;
use crate::parallel::ranks::Ranks;
pub use crate::statics::{SolverKind, SolverReport};
use crate::util::text::short;
use crate::{Error, Point, Result};

/// What is known of a model before it is solved.
#[derive(Clone, Debug, Default)]
pub struct Facts {
    pub dim: usize,
    /// Nodes and elements that carry material.
    pub nodes: usize,
    pub elements: usize,
    pub cut_elements: usize,
    pub min_volume_fraction: f64,
    pub unknowns: usize,
    pub volume: f64,
    /// `None` if a material has no density.
    pub mass: Option<f64>,
    /// The greatest strain energy that the temperature would give if the body could not move.
    pub held_heat: f64,
    /// Only an explicit run has one.
    pub time_step: Option<TimeStep>,
    /// Whether it is a modal analysis with a response.
    pub is_superposed: bool,
    /// Time steps; the number of `times` in statics; 1 in a modal analysis.
    pub steps: usize,
    /// An estimate of the bytes that a run needs at its peak.
    pub memory: u64,
    /// An estimate of the bytes of its files.
    pub disk: u64,
    /// Each name that `on` accepts, with a few words on what it holds.
    pub regions: Vec<(String, String)>,
    /// What each support and each load selected, with its name or its key.
    pub supports: Vec<(String, Footprint)>,
    pub loads: Vec<(String, Footprint)>,
    /// Each bonded inclusion's place among the materials, and its volume.
    pub inclusions: Vec<(usize, f64)>,
    /// The history's columns after `time`, as probe and quantity: `("tip", "ux")`.
    pub columns: Vec<(String, &'static str)>,
    /// The columns of the energies after `dissipated`, which are shares of it.
    pub losses: Vec<&'static str>,
    /// The names in `columns` that are no probes.
    pub rigid_bodies: Vec<RigidFacts>,
    pub warnings: Vec<String>,
}

impl Facts {
    /// Whether the samples are those of a motion.
    pub fn is_dynamic(&self) -> bool {
        self.time_step.is_some() || self.is_superposed
    }
}

#[derive(Clone, Debug)]
pub struct RigidFacts {
    pub name: String,
    /// Whether its motion is a result.
    pub is_free: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct TimeStep {
    pub used: f64,
    pub critical: f64,
    pub critical_uncut: f64,
}

/// The material's true shape: whole cells as they are, and cut ones as a few simplices. Cracks have two lips.
#[derive(Clone, Debug, Default)]
pub struct FieldMesh {
    pub points: Vec<[f64; 3]>,
    pub kinds: Vec<ElementKind>,
    /// The points of each cell in turn.
    pub connectivity: Vec<u32>,
    /// ε of the piece that each cell belongs to.
    pub volume_fraction: Vec<f64>,
    /// The surface of a solid, the lips of its cracks included. A field file does not store it.
    pub skin: Vec<SkinTriangle>,
}

#[derive(Clone, Copy, Debug)]
pub struct SkinTriangle {
    /// Anticlockwise from outside.
    pub points: [u32; 3],
    /// `None` on the boundary of the model's own mesh.
    pub boundary: Option<Boundary>,
}

/// The fields at one time, on the points of the [`FieldMesh`].
#[derive(Clone, Debug, Default)]
pub struct Frame {
    pub time: f64,
    pub displacement: Vec<[f64; 3]>,
    pub velocity: Vec<[f64; 3]>,
    pub stress: Vec<[f64; 6]>,
    pub von_mises: Vec<f64>,
    /// Each point's peak von Mises stress so far, if asked for.
    pub peak_von_mises: Option<Vec<f64>>,
    /// The equivalent plastic strain, if a material is plastic.
    pub plastic_strain: Option<Vec<f64>>,
    /// The mesh from this frame on, if a crack has grown since the last.
    pub mesh: Option<FieldMesh>,
}

/// Where a support, a load or an absorbing boundary acts, for a drawing of the model.
#[derive(Clone, Debug)]
pub struct Mark {
    pub kind: MarkKind,
    pub label: String,
    /// A few dozen places, each with a vector: the load's direction, or 1 for each component that is held.
    pub places: Vec<(Point, Point)>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MarkKind {
    Support,
    Load,
    Absorbing,
}

/// One row of the history and of the energies.
#[derive(Clone, Debug, Default)]
pub struct Sample {
    pub time: f64,
    /// One value for each of [`Facts::columns`].
    pub history: Vec<f64>,
    pub energy: Energies,
    /// One value for each of [`Facts::losses`].
    pub losses: Vec<f64>,
    /// For each point of each front, its rings and then its distances. Empty if K is not sampled at this time.
    pub fracture: Vec<FractureRow>,
}

impl Sample {
    /// The energies, and then the losses.
    pub fn energies(&self) -> Vec<f64> {
        [&self.energy.columns()[..], &self.losses].concat()
    }

    pub fn check_finite(&self) -> Result<()> {
        let energies = self.energy.columns();
        if self
            .history
            .iter()
            .chain(&energies)
            .all(|value| value.is_finite())
        {
            return Ok(());
        }
        let cause = format!(
            "the solution diverged: it is not finite at t = {}",
            short(self.time)
        );
        Err(Error::failed(cause).help("check the formulas and the units of the loads and supports"))
    }
}

/// What is known at the end, beside the samples.
#[derive(Clone, Debug, Default)]
pub struct Outcome {
    /// The force that each named support exerts on the body.
    pub reactions: Vec<(String, Point)>,
    pub peak_stress: Option<PeakStress>,
    /// The final displacement, if [`super::Problem::keep_solution`] asked for it.
    pub solution: Vec<Point>,
    pub impact: ImpactOutcome,
    /// What solving the equations took, in statics and for modes.
    pub solver: Option<SolverReport>,
    pub modes: Vec<Mode>,
    pub life: Option<Life>,
    /// If cracks have grown, and pictures are wanted.
    pub backdrop: Option<Backdrop>,
    pub warnings: Vec<String>,
}

/// How a fatigue run has ended.
#[derive(Clone, Copy, Debug)]
pub struct Life {
    pub cycles: f64,
    pub stopped_by: StoppedBy,
    pub steps: usize,
    pub increment: f64,
}

/// The material in a rectangle of a plane, as square pixels, row by row from the top.
#[derive(Clone, Debug, Default)]
pub struct Backdrop {
    /// The plane's own coordinates are along `axes` from `origin`.
    pub origin: Point,
    pub axes: [Point; 2],
    /// The lower left one.
    pub corner: Vector2<f64>,
    pub pixel: f64,
    pub size: [usize; 2],
    pub is_material: Vec<bool>,
}

impl Backdrop {
    /// A point's coordinates in the plane.
    pub fn place(&self, x: &Point) -> Vector2<f64> {
        self.axes.map(|axis| axis.dot(x)).into()
    }

    pub fn center(&self, pixel: usize) -> Point {
        let [width, height] = self.size;
        let across = self.corner.x + ((pixel % width) as f64 + 0.5) * self.pixel;
        let up = self.corner.y + ((height - pixel / width) as f64 - 0.5) * self.pixel;
        self.origin + self.axes[0] * across + self.axes[1] * up
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// In cycles per unit of time.
    pub frequency: f64,
    /// Along each axis.
    pub effective_mass: Point,
}

/// What plasticity, large strain and rigid bodies add to the outcome.
#[derive(Clone, Debug, Default)]
pub struct ImpactOutcome {
    /// The number of steps and the least of them, if the step adapts.
    pub steps: Option<(usize, f64)>,
    pub plastic: Option<Yielding>,
    /// One for each of [`Facts::rigid_bodies`].
    pub blows: Vec<Blow>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Yielding {
    pub peak_strain: f64,
    /// Before the deformation.
    pub at: Point,
    pub work: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct PeakStress {
    pub von_mises: f64,
    pub at: Point,
    pub time: f64,
}

/// What the observer wants next.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Request {
    Continue,
    Checkpoint,
    /// A checkpoint, and then an end to the run with [`crate::Error::interrupted`].
    Stop,
}

impl Request {
    /// Saves a checkpoint if one is due. A stop then gives the error that ends the run, with its `place`.
    pub fn heed(
        self,
        save: impl FnOnce() -> Result<()>,
        place: impl FnOnce() -> String,
    ) -> Result<()> {
        if self != Self::Continue {
            save()?;
        }
        if self == Self::Stop {
            let error = Error::interrupted(format!("interrupted {}", place()));
            return Err(error.help("add --resume to go on from there"));
        }
        Ok(())
    }
}

/// Takes the results as they come. An error from any method ends the run.
pub trait Observer {
    /// Called once, first, if the scenario asks for frames.
    fn field_mesh(&mut self, mesh: FieldMesh) -> Result<()>;
    fn sample(&mut self, sample: Sample) -> Result<()>;
    fn frame(&mut self, frame: Frame) -> Result<()>;
    /// The fronts that grow, at one step or more. A resumed run first hands over all that it had.
    fn growth(&mut self, _rows: &[GrowthRow]) -> Result<()> {
        Ok(())
    }
    /// Called when an explicit run has assembled its kernels, and is about to take its first step.
    fn ready(&mut self);
    /// Called often, with the steps done so far.
    fn progress(&mut self, step: usize) -> Request;
    /// Called in its place by work that has no steps, with the share that is done.
    fn share_done(&mut self, _share: f64) -> Request {
        Request::Continue
    }
    /// Says how much is done, and gives an error if the run is to stop.
    fn heed(&mut self, share: f64) -> Result<()> {
        match self.share_done(share) {
            Request::Stop => Err(Error::interrupted("the run was interrupted")),
            _ => Ok(()),
        }
    }
    fn checkpoint(&mut self, snapshot: Snapshot) -> Result<()>;
    /// The ranks that share an explicit run. Only the first is given frames and checkpoints, and only it is obeyed.
    fn ranks(&self) -> Ranks;
}
