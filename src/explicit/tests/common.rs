//! A model with its elements, and its matrices assembled in full.

use nalgebra::{DMatrix, DVector};
use serde_json::Value;

use crate::Scenario;
use crate::explicit::{CutElements, System};
use crate::mesh::Topology;
use crate::model::{Model, PieceId, build_body, build_mesh, build_space};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Explicit};

pub struct Built {
    pub model: Model,
    pub system: System,
    pub options: Explicit,
    /// Each piece's unknowns and stiffness.
    matrices: Vec<(Vec<usize>, DMatrix<f64>)>,
}

impl Built {
    pub fn new(scenario: &Value) -> Self {
        let spec = Scenario::from_json(&scenario.to_string())
            .unwrap()
            .checked()
            .unwrap()
            .spec;
        let Analysis::Explicit(options) = spec.analysis.clone() else {
            panic!("the scenario is not explicit")
        };
        let mesh = Topology::new(build_mesh(&spec, &mut Vec::new()).unwrap());
        let body = build_body(&spec, mesh, Ranks::ALONE).unwrap();
        let space = build_space(&spec, body, Ranks::ALONE).unwrap();
        let elements = CutElements::new(&space, options.lumping).unwrap();
        let model = Model::new(
            &spec,
            space,
            Some(&|space, piece| elements.masses(space, piece)),
        )
        .unwrap();
        let mut built = Self {
            system: System::new(&model, elements),
            model,
            options,
            matrices: Vec::new(),
        };
        let pieces = built.model.body().all_pieces();
        built.matrices = pieces
            .map(|piece| (built.unknowns_of(piece), built.stiffness_of(piece)))
            .collect();
        built
    }

    pub fn dim(&self) -> usize {
        self.model.body().dim()
    }

    pub fn unknown_count(&self) -> usize {
        self.dim() * self.model.space.node_count()
    }

    pub fn unknowns_of(&self, piece: PieceId) -> Vec<usize> {
        let nodes = self.model.space.nodes_of(piece);
        nodes
            .iter()
            .flat_map(|node| self.dim() * node..self.dim() * (node + 1))
            .collect()
    }

    pub fn stiffness_of(&self, piece: PieceId) -> DMatrix<f64> {
        let scaled = self.system.stiffness(&self.model.space, piece);
        &*scaled.matrix * scaled.factor
    }

    /// The mass of each unknown.
    pub fn masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.unknown_count()];
        for piece in self.model.body().all_pieces() {
            let own = self.system.elements.masses(&self.model.space, piece);
            for (local, unknown) in self.unknowns_of(piece).into_iter().enumerate() {
                masses[unknown] += own[local / self.dim()];
            }
        }
        masses
    }

    /// The support mass of each unknown.
    pub fn support_masses(&self) -> Vec<f64> {
        let mut masses = vec![0.0; self.unknown_count()];
        for (&number, unknown) in &self.system.supports.unknowns {
            masses[number] = unknown.support_mass;
        }
        masses
    }

    /// Both together.
    pub fn inertias(&self) -> Vec<f64> {
        self.masses()
            .iter()
            .zip(self.support_masses())
            .map(|(own, added)| own + added)
            .collect()
    }

    /// K u, summed piece by piece.
    pub fn internal_forces(&self, u: &[f64]) -> Vec<f64> {
        let mut forces = vec![0.0; u.len()];
        for (unknowns, matrix) in &self.matrices {
            let own = DVector::from_iterator(unknowns.len(), unknowns.iter().map(|&i| u[i]));
            for (&unknown, force) in unknowns.iter().zip(&(matrix * own)) {
                forces[unknown] += force;
            }
        }
        forces
    }

    pub fn stiffness(&self) -> DMatrix<f64> {
        let mut matrix = DMatrix::zeros(self.unknown_count(), self.unknown_count());
        for (unknowns, own) in &self.matrices {
            for (a, &row) in unknowns.iter().enumerate() {
                for (b, &column) in unknowns.iter().enumerate() {
                    matrix[(row, column)] += own[(a, b)];
                }
            }
        }
        matrix
    }

    /// The unknowns that have mass and are not held.
    pub fn free_unknowns(&self) -> Vec<usize> {
        let masses = self.masses();
        (0..masses.len())
            .filter(|&i| masses[i] > 0.0 && self.model.supports.find(i).is_none())
            .collect()
    }

    /// M^−½ K M^−½ on the free unknowns, whose eigenvalues are the model's ω².
    pub fn dynamic_matrix(&self) -> DMatrix<f64> {
        let free = self.free_unknowns();
        let masses = self.inertias();
        let stiffness = self.stiffness();
        DMatrix::from_fn(free.len(), free.len(), |a, b| {
            stiffness[(free[a], free[b])] / masses[free[a]].sqrt() / masses[free[b]].sqrt()
        })
    }
}
