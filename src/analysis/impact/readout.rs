//! Probes, frames and the peak plastic strain of a nonlinear run. Every rank takes part; the first has the results.

use rustc_hash::FxHashMap;

use super::checks::beyond_table;
use crate::analysis::field::{Detail, field_mesh};
use crate::analysis::records::{Frame, Observer, Yielding};
use crate::contact::Interval;
use crate::material::von_mises;
use crate::model::Model;
use crate::nonlinear::{CellState, Cells, Sampling, Stepper};
use crate::scenario::Spec;
use crate::{Point, Result};

/// A piece with less than this share of the fullest one's ε is a sliver, and sets no peak.
const SLIVER: f64 = 0.25;

/// The cells whose states are gathered at a time, so that the search for the peak needs little memory.
const BATCH: usize = 1 << 12;

fn stress_of(&[xx, yy, zz, xy, yz, xz, _]: &CellState) -> [f64; 6] {
    [xx, yy, zz, xy, yz, xz]
}

/// A quadratic cell's functions may be negative, which this cannot be.
fn plastic_strain_of(&[.., strain]: &CellState) -> f64 {
    strain.max(0.0)
}

pub struct ProbeReader {
    sampling: Sampling,
    /// Those that the probes need, in rising order.
    cells: Vec<usize>,
    nodes: Vec<usize>,
    places: FxHashMap<usize, usize>,
}

impl ProbeReader {
    pub fn new(model: &Model, cells: &Cells) -> Self {
        let sites = &model.probes.sites;
        let sampling = Sampling::new(&model.space, cells, sites);
        let nodes: Vec<usize> = sites
            .iter()
            .flat_map(|site| model.space.nodes_of(site.piece))
            .collect();
        Self {
            cells: sampling.cells(),
            sampling,
            places: nodes.iter().copied().zip(0..).collect(),
            nodes,
        }
    }

    pub fn read(&self, model: &Model, stepper: &Stepper, interval: Interval) -> Vec<f64> {
        let kinematics = stepper.kinematics(self.nodes.iter().copied(), interval);
        let of_cells = stepper.cells.states(self.cells.iter().copied());
        let states = self
            .sampling
            .states(|cell| of_cells[self.cells.partition_point(|&other| other < cell)]);
        model.probes.read_with(
            &|node| kinematics[self.places[&node]][0],
            &|node| kinematics[self.places[&node]][1],
            |probe| stress_of(&states[probe]),
            |probe| plastic_strain_of(&states[probe]),
        )
    }
}

pub struct FieldReader {
    /// At the points of the field mesh; none on any rank but the first.
    sampling: Sampling,
    pub points: Vec<Point>,
}

impl FieldReader {
    /// The observer gets the mesh, if there are to be frames.
    pub fn new(
        spec: &Spec,
        model: &Model,
        cells: &Cells,
        observer: &mut dyn Observer,
    ) -> Result<Self> {
        let mut sites = Vec::new();
        if observer.ranks().is_first() && (spec.output.frames > 0 || spec.output.peak_stress) {
            let mesh;
            (mesh, sites) = field_mesh(&model.space, Detail::Compact);
            if spec.output.frames > 0 {
                observer.field_mesh(mesh)?;
            }
        }
        Ok(Self {
            sampling: Sampling::new(&model.space, cells, &sites),
            points: sites.iter().map(|site| site.x).collect(),
        })
    }

    fn states(&self, cells: &Cells) -> Vec<CellState> {
        let of_cells = cells.states(0..cells.count());
        self.sampling.states(|cell| of_cells[cell])
    }

    pub fn von_mises(&self, cells: &Cells) -> Vec<f64> {
        self.states(cells)
            .iter()
            .map(|state| von_mises(&stress_of(state)))
            .collect()
    }

    pub fn frame(
        &self,
        spec: &Spec,
        model: &Model,
        stepper: &Stepper,
        interval: Interval,
    ) -> Frame {
        let kinematics = stepper.kinematics(0..model.space.node_count(), interval);
        let states = self.states(&stepper.cells);
        let stress: Vec<[f64; 6]> = states.iter().map(stress_of).collect();
        Frame {
            time: interval.time,
            displacement: self.sampling.vectors(|node| kinematics[node][0]),
            velocity: self.sampling.vectors(|node| kinematics[node][1]),
            von_mises: stress.iter().map(von_mises).collect(),
            stress,
            plastic_strain: spec
                .is_plastic()
                .then(|| states.iter().map(plastic_strain_of).collect()),
            ..Frame::default()
        }
    }
}

/// The greatest plastic strain of any piece that is no sliver. `work` is the plastic work.
pub fn yielding(
    spec: &Spec,
    model: &Model,
    cells: &Cells,
    work: f64,
    warnings: &mut Vec<String>,
) -> Yielding {
    let body = model.body();
    let fullest = body
        .all_pieces()
        .map(|piece| body.fraction(piece))
        .fold(0.0, f64::max);
    let mut of_materials = vec![0.0_f64; spec.materials.len()];
    let mut peak = (f64::NEG_INFINITY, cells.piece(0));
    for first in (0..cells.count()).step_by(BATCH) {
        let batch = first..cells.count().min(first + BATCH);
        for (cell, state) in batch.clone().zip(cells.states(batch)) {
            let piece = cells.piece(cell);
            let strain = plastic_strain_of(&state);
            if body.fraction(piece) >= SLIVER * fullest {
                let of_material = &mut of_materials[body.material_index(piece)];
                *of_material = of_material.max(strain);
                if strain > peak.0 {
                    peak = (strain, piece);
                }
            }
        }
    }
    let strains = of_materials.into_iter().enumerate();
    warnings.extend(strains.filter_map(|(material, strain)| beyond_table(spec, material, strain)));

    let (peak_strain, piece) = peak;
    let mut moment = Point::zeros();
    let mut volume = 0.0;
    model.space.view(piece).integrate_load(|point, _| {
        moment += point.x * point.weight;
        volume += point.weight;
    });
    Yielding {
        peak_strain,
        at: moment / volume,
        work,
    }
}
