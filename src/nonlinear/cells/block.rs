//! Some hundred cells of one kind and one material, with their state. A block writes only forces of its own, so any
//! thread may take it.

use pulp::{Arch, Simd, WithSimd};

use super::isoparametric::{GaussPoint, Isoparametric, gauss_points};
use super::lanes::Lanes;
use super::state::{Advanced, Corner, FRACTION, MASS, OWN_ROWS, Rows, Step, WIDTH, Work};
use super::stress::{PLASTIC_STRAIN, Substance};
use super::tensor::Vector;
use super::{hexahedron, quadrilateral};
use crate::Point;
use crate::element::{Element, ElementKind, Masses, highest_frequency};
use crate::material::ModelKind;

/// The motion of the nodes over one step.
#[derive(Clone, Copy)]
pub struct Motion<'a> {
    pub origins: &'a [Point],
    /// At the end of the step.
    pub displacements: &'a [Point],
    /// Δu is `scale` times these.
    pub directions: &'a [Point],
    pub scale: f64,
    /// Infinite for a displacement that is there from the start.
    pub duration: f64,
    pub is_large: bool,
}

impl<'a> Motion<'a> {
    /// A displacement that is there from the start, as one increment.
    pub fn from_rest(origins: &'a [Point], displacements: &'a [Point], is_large: bool) -> Self {
        Self {
            origins,
            displacements,
            directions: displacements,
            scale: 1.0,
            duration: f64::INFINITY,
            is_large,
        }
    }
}

/// A cell's mean stress in Voigt's order, and then its mean plastic strain.
pub type CellState = [f64; PLASTIC_STRAIN + 1];

enum Kernel {
    Hexahedron,
    Quadrilateral,
    Isoparametric(Vec<GaussPoint>),
}

pub struct Block {
    kind: ElementKind,
    substance: Substance,
    kernel: Kernel,
    /// The nodes that its cells use.
    pub nodes: Vec<u32>,
    /// The places in `nodes` of each cell's nodes, cell after cell.
    places: Vec<u16>,
    /// For each [`WIDTH`] cells, row after row. The last cell fills them up, with ε = 0.
    pub rows: Vec<f64>,
    row_count: usize,
    point_rows: usize,
    calibration: f64,
}

/// What a step leaves of a block.
pub struct BlockStep {
    pub work: Work,
    /// The longest stable step of each cell; zero if it has inverted.
    pub critical: Vec<f64>,
}

impl Kernel {
    fn new(kind: ElementKind) -> Self {
        match kind {
            ElementKind::Hex8 => Self::Hexahedron,
            ElementKind::Quad4 => Self::Quadrilateral,
            _ => Self::Isoparametric(gauss_points(kind)),
        }
    }

    fn first_point(&self) -> usize {
        match self {
            Self::Hexahedron => hexahedron::FIRST_POINT,
            Self::Quadrilateral => quadrilateral::FIRST_POINT,
            Self::Isoparametric(points) => OWN_ROWS + points.len(),
        }
    }

    fn point_count(&self) -> usize {
        match self {
            Self::Isoparametric(points) => points.len(),
            _ => 1,
        }
    }
}

impl Block {
    /// The numbers that so many cells store.
    pub fn stored_numbers(kind: ElementKind, substance: &Substance, cells: usize) -> usize {
        let kernel = Kernel::new(kind);
        let rows = kernel.first_point() + kernel.point_count() * substance.point_at_rest().len();
        rows * cells.next_multiple_of(WIDTH)
    }

    /// Unstressed cells, from the nodes of each in turn and the ε of each.
    pub fn new(
        kind: ElementKind,
        substance: &Substance,
        connectivity: &[u32],
        fractions: &[f64],
        origins: &[Point],
    ) -> Self {
        let mut nodes = connectivity.to_vec();
        nodes.sort_unstable();
        nodes.dedup();
        nodes.shrink_to_fit();
        let place = |node: &u32| nodes.partition_point(|other| other < node) as u16;
        let kernel = Kernel::new(kind);
        let at_rest = substance.point_at_rest();
        let mut block = Self {
            kind,
            substance: substance.clone(),
            places: connectivity.iter().map(place).collect(),
            nodes,
            rows: vec![0.0; Self::stored_numbers(kind, substance, fractions.len())],
            row_count: kernel.first_point() + kernel.point_count() * at_rest.len(),
            point_rows: at_rest.len(),
            kernel,
            calibration: 1.0,
        };
        for cell in 0..fractions.len().next_multiple_of(WIDTH) {
            let element = block.element(cell.min(fractions.len() - 1), origins);
            let mut rows = block.rows_at_rest(&element);
            rows[FRACTION] = fractions.get(cell).copied().unwrap_or(0.0);
            rows.extend(at_rest.repeat(block.kernel.point_count()));
            for (row, value) in rows.into_iter().enumerate() {
                let slot = block.slot(cell, row);
                block.rows[slot] = value;
            }
        }
        block
    }

    /// The rows of a cell before those of its points.
    fn rows_at_rest(&self, element: &Element) -> Vec<f64> {
        let model = self.substance.model;
        let mut rows = vec![0.0; self.kernel.first_point()];
        let rule = element.volume_rule(model, self.kind.order() + 1);
        rows[MASS] = self.substance.density * rule.iter().map(|(_, volume)| volume).sum::<f64>();
        if let Kernel::Isoparametric(points) = &self.kernel {
            for (volume, GaussPoint { weight, shapes, .. }) in
                rows[OWN_ROWS..].iter_mut().zip(points)
            {
                *volume = weight
                    * element.jacobian(shapes).determinant()
                    * model.section(&element.position(shapes));
            }
        }
        rows
    }

    pub fn count(&self) -> usize {
        self.places.len() / self.kind.node_count()
    }

    fn slot(&self, cell: usize, row: usize) -> usize {
        (cell / WIDTH * self.row_count + row) * WIDTH + cell % WIDTH
    }

    pub fn nodes_of(&self, cell: usize) -> impl Iterator<Item = usize> {
        let count = self.kind.node_count();
        let places = self.places[cell * count..][..count].iter();
        places.map(|&place| self.nodes[usize::from(place)] as usize)
    }

    /// A cell before the deformation.
    pub fn element(&self, cell: usize, origins: &[Point]) -> Element {
        let nodes: Vec<usize> = self.nodes_of(cell).collect();
        Element::new(self.kind, |local| origins[nodes[local]])
    }

    pub fn state(&self, cell: usize) -> CellState {
        let mut state = CellState::default();
        let count = self.kernel.point_count();
        let volume = |point: usize| {
            if count == 1 {
                1.0
            } else {
                self.rows[self.slot(cell, OWN_ROWS + point)]
            }
        };
        let total: f64 = (0..count).map(volume).sum();
        for point in 0..count {
            let first = self.kernel.first_point() + point * self.point_rows;
            for (row, mean) in state.iter_mut().enumerate() {
                *mean += self.rows[self.slot(cell, first + row)] * (volume(point) / total);
            }
        }
        state
    }

    /// The bound on ω² is proven for one point and equal masses in a plane or a solid. Any other block scales it to the
    /// true ω² of its cells at rest, of which it takes the worst. `motion` must be none.
    pub fn calibrate(&mut self, motion: Motion, masses: impl Fn(&Element) -> Masses) {
        let Substance {
            model, elasticity, ..
        } = self.substance;
        let has_one_point = self.kernel.point_count() == 1;
        if has_one_point && model != ModelKind::Axisymmetric {
            return;
        }
        let mut forces = vec![Point::zeros(); self.nodes.len()];
        let bounds = self.advance(Arch::new(), motion, &mut forces).critical;
        let mut worst = f64::from(has_one_point);
        for (cell, step) in bounds.into_iter().enumerate() {
            let element = self.element(cell, motion.origins);
            let stiffness = if has_one_point {
                element.mean_strain_stiffness(model, &elasticity)
            } else {
                element.stiffness(model, &elasticity)
            };
            worst = highest_frequency(
                worst,
                &(stiffness * (step / 2.0).powi(2)),
                &masses(&element),
            );
        }
        self.calibration = worst;
    }

    /// Takes the stresses through a step, and sets the internal force at each of its nodes.
    pub fn advance(&mut self, arch: Arch, motion: Motion, forces: &mut [Point]) -> BlockStep {
        let nodal = |&node: &u32| {
            let node = node as usize;
            let shift = if motion.is_large {
                motion.displacements[node]
            } else {
                Point::zeros()
            };
            [
                motion.origins[node] + shift,
                motion.directions[node] * motion.scale,
            ]
        };
        let step = Step {
            duration: motion.duration,
            is_large: motion.is_large,
            calibration: self.calibration,
        };
        forces.fill(Point::zeros());
        arch.dispatch(Pass {
            motions: self.nodes.iter().map(nodal).collect(),
            block: self,
            step,
            forces,
        })
    }
}

/// One step of one block.
struct Pass<'a> {
    block: &'a mut Block,
    /// The position and Δu of each of its nodes.
    motions: Vec<[Point; 2]>,
    step: Step,
    forces: &'a mut [Point],
}

impl WithSimd for Pass<'_> {
    type Output = BlockStep;

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) -> BlockStep {
        let Self {
            block,
            motions,
            step,
            forces,
        } = self;
        let count = block.count();
        let node_count = block.kind.node_count();
        let substance = &block.substance;
        let zero = Lanes::zero(simd);
        let none = Vector::repeat(zero);
        let mut corners = vec![
            Corner {
                position: none,
                increment: none,
                force: none
            };
            node_count
        ];
        let mut general = Isoparametric {
            substance,
            points: &[],
            point_rows: block.point_rows,
            found: Vec::new(),
        };
        let mut work = Work {
            elastic: zero,
            plastic: zero,
            hourglass: zero,
            viscous: zero,
        };
        let mut critical = Vec::with_capacity(count + WIDTH);

        for first in (0..count).step_by(Lanes::<S>::COUNT) {
            for lane in 0..Lanes::<S>::COUNT {
                let places = &block.places[(first + lane).min(count - 1) * node_count..];
                for (corner, &place) in corners.iter_mut().zip(places) {
                    let [position, increment] = &motions[usize::from(place)];
                    corner.position.set_lane(lane, position);
                    corner.increment.set_lane(lane, increment);
                }
            }

            let slot = block.slot(first, 0);
            let rows = &mut Rows {
                zero,
                values: &mut block.rows[slot..],
            };
            let advanced: Advanced<S> = match &block.kernel {
                Kernel::Hexahedron => hexahedron::advance(substance, rows, &mut corners, step),
                Kernel::Quadrilateral => {
                    quadrilateral::advance(substance, rows, &mut corners, step)
                }
                Kernel::Isoparametric(points) => {
                    general.points = points;
                    general.advance(rows, &mut corners, step)
                }
            };
            work += advanced.work;
            critical.extend_from_slice(advanced.critical.lanes());

            for lane in 0..Lanes::<S>::COUNT.min(count - first) {
                let places = &block.places[(first + lane) * node_count..];
                for (corner, &place) in corners.iter().zip(places) {
                    forces[usize::from(place)] += corner.force.lane(lane);
                }
            }
        }
        critical.truncate(count);
        let work = Work {
            elastic: work.elastic.sum(),
            plastic: work.plastic.sum(),
            hourglass: work.hourglass.sum(),
            viscous: work.viscous.sum(),
        };
        BlockStep { work, critical }
    }
}
