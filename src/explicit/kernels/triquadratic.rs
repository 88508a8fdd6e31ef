//! The kernel for a grid of `hex27`: sum factorisation (Orszag, 1980), with a cell in each lane.
//!
//! The gradient is carried to a lattice of Gauss points one axis at a time, and the stress back in the same way. A whole
//! cell takes 3³ points. A cut piece takes 5³, whose fitted weights integrate over its material exactly. So a piece costs
//! 125 numbers where its matrix has 6,561, whatever its shape.

// The indices are those of the tensors in the formulas.
#![allow(clippy::needless_range_loop)]

use pulp::{Arch, Simd, WithSimd};

use super::common::{load, narrow};
use crate::Point;
use crate::cut::Fill;
use crate::element::{ElementKind, fit_moments, gauss, hex27_offsets, quadratic_lagrange};
use crate::explicit::cut_element::CutElements;
use crate::model::{Body, PieceId, Space};

const NODES: usize = 27;

/// The cells that go through the kernel together.
const BATCH: usize = 4;

/// The points along each axis of a whole cell, and of a cut piece.
const WHOLE_POINTS: usize = 3;
const CUT_POINTS: usize = 5;

/// Rough cycles for each point of a batch.
const POINT_CYCLES: usize = 70;

/// A number for each cell of a batch.
type Lanes = [f64; BATCH];

/// The three shape functions along an axis, at each of `Q` points: their values, and their slopes along x, y or z.
struct Tables<const Q: usize> {
    values: [[f64; 3]; Q],
    slopes: [[[f64; 3]; Q]; 3],
}

impl<const Q: usize> Tables<Q> {
    fn new(size: Point) -> Self {
        let at = |point: usize| quadratic_lagrange(gauss(1, false, Q)[point].0.x);
        Self {
            values: std::array::from_fn(|point| at(point).0),
            slopes: [0, 1, 2].map(|axis| {
                std::array::from_fn(|point| at(point).1.map(|slope| slope / size[axis]))
            }),
        }
    }
}

#[derive(Default)]
struct Batch {
    /// The nodes of each cell, x fastest, by their numbers from the layer's first.
    nodes: Vec<[u32; NODES]>,
    lambda: Lanes,
    mu: Lanes,
    /// The volume of each point, x fastest.
    weights: Vec<Lanes>,
    /// −w V: the volume of one more point that has the cell's mean strain.
    mean_weight: Lanes,
}

/// The pieces of one layer that take `Q` points along each axis.
struct Family<const Q: usize> {
    tables: Tables<Q>,
    batches: Vec<Batch>,
}

struct Families {
    whole: Family<WHOLE_POINTS>,
    cut: Family<CUT_POINTS>,
    /// The mean gradient of each node's function over a cell.
    mean_gradients: [Point; NODES],
}

#[derive(Default)]
pub struct Cells(Option<Box<Families>>);

/// Something of each node, from the element's order to x fastest.
fn in_lattice_order<T: Copy>(items: &[T]) -> [T; NODES] {
    let mut ordered = [items[0]; NODES];
    for (item, [i, j, k]) in items.iter().zip(hex27_offsets()) {
        ordered[i + 3 * j + 9 * k] = *item;
    }
    ordered
}

impl<const Q: usize> Family<Q> {
    fn new(size: Point) -> Self {
        Self {
            tables: Tables::new(size),
            batches: Vec::new(),
        }
    }

    fn push(
        &mut self,
        body: &Body,
        piece: PieceId,
        nodes: &[u32],
        weights: impl Iterator<Item = f64>,
        mean_weight: f64,
    ) {
        if self
            .batches
            .last()
            .is_none_or(|batch| batch.nodes.len() == BATCH)
        {
            self.batches.push(Batch {
                weights: vec![[0.0; BATCH]; Q * Q * Q],
                ..Batch::default()
            });
        }
        let last = self.batches.len() - 1;
        let batch = &mut self.batches[last];
        let lane = batch.nodes.len();
        let elasticity = body.material(piece).elasticity();
        batch.nodes.push(in_lattice_order(nodes));
        batch.lambda[lane] = elasticity.lambda;
        batch.mu[lane] = elasticity.mu;
        batch.mean_weight[lane] = mean_weight;
        for (lanes, weight) in batch.weights.iter_mut().zip(weights) {
            lanes[lane] = weight;
        }
    }

    fn points(&self) -> usize {
        self.batches.len() * Q * Q * Q
    }
}

impl Cells {
    pub fn suit(body: &Body) -> bool {
        body.mesh
            .grid()
            .is_some_and(|grid| grid.kind == ElementKind::Hex27)
    }

    /// `pieces` come with the numbers of their nodes.
    pub fn new(
        space: &Space,
        elements: &CutElements,
        pieces: impl Iterator<Item = (PieceId, Vec<u32>)>,
    ) -> Self {
        let body = &space.body;
        let element = body.mesh.element(0);
        let size = element
            .jacobian(&element.kind.shapes(&element.kind.center()))
            .diagonal();
        let (mean_gradients, volume) = element.mean_gradients(body.kind);
        let mut whole = Family::new(size);
        let mut cut = Family::new(size);
        for (piece, nodes) in pieces {
            let Some(fitted) = elements
                .fitted
                .as_ref()
                .filter(|_| body.fill(piece.cell) == Fill::Cut)
            else {
                let weights = gauss(3, false, WHOLE_POINTS)
                    .iter()
                    .map(|(_, weight)| weight * body.volume(piece));
                whole.push(body, piece, &nodes, weights, 0.0);
                continue;
            };
            // The material's rule, moved to the cell's points; and the stabilisation.
            let fitted = fitted.piece(piece);
            let cell = [Point::zeros(), Point::repeat(1.0)];
            let material =
                fitted.with_rule(space, piece, |rule| fit_moments(rule, 3, CUT_POINTS, cell));
            let stabilised = fitted.stabilisation * volume;
            let points = material.iter().zip(gauss(3, false, CUT_POINTS));
            cut.push(
                body,
                piece,
                &nodes,
                points.map(|((_, own), (_, whole))| own + stabilised * whole),
                -stabilised,
            );
        }
        Self(Some(Box::new(Families {
            whole,
            cut,
            mean_gradients: in_lattice_order(&mean_gradients),
        })))
    }

    fn points(&self) -> usize {
        self.0
            .as_ref()
            .map_or(0, |cells| cells.whole.points() + cells.cut.points())
    }

    pub fn cycles(&self) -> usize {
        POINT_CYCLES * self.points()
    }

    /// The bytes that a step reads.
    pub fn bytes(&self) -> usize {
        size_of::<Lanes>() * self.points()
    }

    /// Adds K u to the forces. Both arrays start with this layer.
    #[inline(always)]
    pub fn add_forces(&self, arch: Arch, now: &[f64], forces: &mut [f64]) {
        if let Some(families) = &self.0 {
            narrow(arch).dispatch(Pass {
                families,
                u: now.as_chunks().0,
                forces: forces.as_chunks_mut().0,
            });
        }
    }
}

struct Pass<'a> {
    families: &'a Families,
    u: &'a [[f64; 4]],
    forces: &'a mut [[f64; 4]],
}

impl WithSimd for Pass<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let Families { whole, cut, .. } = self.families;
        for batch in &whole.batches {
            self.batch(simd, &whole.tables, batch);
        }
        for batch in &cut.batches {
            self.batch(simd, &cut.tables, batch);
        }
    }
}

/// A vector at each node of a cell, in each lane.
type Nodal<S> = [[<S as Simd>::f64s; 3]; NODES];

/// For each component of a vector, its derivatives along x, y and z; or a stress.
type Tensor<S> = [[<S as Simd>::f64s; 3]; 3];

impl Pass<'_> {
    /// Gathers, applies K, and scatters.
    #[inline(always)]
    fn batch<S: Simd, const Q: usize>(&mut self, simd: S, tables: &Tables<Q>, batch: &Batch) {
        let zero = simd.splat_f64s(0.0);
        for (group, cells) in batch.nodes.chunks(S::F64_LANES).enumerate() {
            let mut u: Nodal<S> = [[zero; 3]; NODES];
            let numbers: &mut [f64] = pulp::bytemuck::cast_slice_mut(u.as_flattened_mut());
            for (lane, nodes) in cells.iter().enumerate() {
                for (local, &node) in nodes.iter().enumerate() {
                    for axis in 0..3 {
                        numbers[(3 * local + axis) * S::F64_LANES + lane] =
                            self.u[node as usize][axis];
                    }
                }
            }

            let cell = Cell {
                simd,
                tables,
                batch,
                first_lane: group * S::F64_LANES,
            };
            let mut forces = cell.forces(&u);
            if Q == CUT_POINTS {
                cell.add_mean_strain_forces(&self.families.mean_gradients, &u, &mut forces);
            }

            let numbers: &[f64] = pulp::bytemuck::cast_slice(forces.as_flattened());
            for (lane, nodes) in cells.iter().enumerate() {
                for (local, &node) in nodes.iter().enumerate() {
                    for axis in 0..3 {
                        self.forces[node as usize][axis] +=
                            numbers[(3 * local + axis) * S::F64_LANES + lane];
                    }
                }
            }
        }
    }
}

/// As many cells of a batch as a vector holds.
struct Cell<'a, S, const Q: usize> {
    simd: S,
    tables: &'a Tables<Q>,
    batch: &'a Batch,
    first_lane: usize,
}

impl<S: Simd, const Q: usize> Cell<'_, S, Q> {
    /// Σ factor × term, over the three nodes along an axis.
    #[inline(always)]
    fn combine(&self, factors: &[f64; 3], terms: [S::f64s; 3]) -> S::f64s {
        let mut sum = self
            .simd
            .mul_f64s(self.simd.splat_f64s(factors[0]), terms[0]);
        self.add(&mut sum, factors[1], terms[1]);
        self.add(&mut sum, factors[2], terms[2]);
        sum
    }

    #[inline(always)]
    fn add(&self, sum: &mut S::f64s, factor: f64, term: S::f64s) {
        *sum = self
            .simd
            .mul_add_e_f64s(self.simd.splat_f64s(factor), term, *sum);
    }

    /// σ times a point's volume.
    #[inline(always)]
    fn weighted_stress(&self, gradient: &Tensor<S>, weight: &Lanes) -> Tensor<S> {
        let simd = self.simd;
        let weight = load::<S>(weight, self.first_lane);
        let mu = simd.mul_f64s(load::<S>(&self.batch.mu, self.first_lane), weight);
        let lambda = simd.mul_f64s(load::<S>(&self.batch.lambda, self.first_lane), weight);
        let trace = simd.add_f64s(
            simd.add_f64s(gradient[0][0], gradient[1][1]),
            gradient[2][2],
        );
        let mut stress = [[simd.mul_f64s(lambda, trace); 3]; 3];
        for i in 0..3 {
            let j = (i + 1) % 3;
            stress[i][i] = simd.mul_add_e_f64s(simd.add_f64s(mu, mu), gradient[i][i], stress[i][i]);
            stress[i][j] = simd.mul_f64s(mu, simd.add_f64s(gradient[i][j], gradient[j][i]));
            stress[j][i] = stress[i][j];
        }
        stress
    }

    /// ∫ σ ∇N, plane by plane of the points.
    #[inline(always)]
    fn forces(&self, u: &Nodal<S>) -> Nodal<S> {
        let zero = self.simd.splat_f64s(0.0);
        let mut forces = [[zero; 3]; NODES];
        for z in 0..Q {
            let factors = [&self.tables.values[z], &self.tables.slopes[2][z]];
            let mut plane = [[[zero; 3]; 9]; 2];
            for n in 0..9 {
                for c in 0..3 {
                    let along = [u[n][c], u[n + 9][c], u[n + 18][c]];
                    plane[0][n][c] = self.combine(factors[0], along);
                    plane[1][n][c] = self.combine(factors[1], along);
                }
            }
            let back = self.plane_forces(&plane, z);
            for k in 0..3 {
                for n in 0..9 {
                    for c in 0..3 {
                        self.add(&mut forces[n + 9 * k][c], factors[0][k], back[0][n][c]);
                        self.add(&mut forces[n + 9 * k][c], factors[1][k], back[1][n][c]);
                    }
                }
            }
        }
        forces
    }

    /// From u and ∂u/∂z at the nine nodes of a plane, to the forces that work on those.
    #[inline(always)]
    fn plane_forces(&self, plane: &[[[S::f64s; 3]; 9]; 2], z: usize) -> [[[S::f64s; 3]; 9]; 2] {
        let zero = self.simd.splat_f64s(0.0);
        let mut forces = [[[zero; 3]; 9]; 2];
        for y in 0..Q {
            let values = &self.tables.values[y];
            let slopes = &self.tables.slopes[1][y];
            let mut line = [[[zero; 3]; 3]; 3];
            for i in 0..3 {
                for c in 0..3 {
                    let along = [plane[0][i][c], plane[0][i + 3][c], plane[0][i + 6][c]];
                    line[i][c][0] = self.combine(values, along);
                    line[i][c][1] = self.combine(slopes, along);
                    line[i][c][2] = self.combine(
                        values,
                        [plane[1][i][c], plane[1][i + 3][c], plane[1][i + 6][c]],
                    );
                }
            }
            let back = self.line_forces(&line, &self.batch.weights[Q * (y + Q * z)..][..Q]);
            for i in 0..3 {
                for c in 0..3 {
                    for j in 0..3 {
                        self.add(&mut forces[0][i + 3 * j][c], values[j], back[i][c][0]);
                        self.add(&mut forces[0][i + 3 * j][c], slopes[j], back[i][c][1]);
                        self.add(&mut forces[1][i + 3 * j][c], values[j], back[i][c][2]);
                    }
                }
            }
        }
        forces
    }

    /// From u, ∂u/∂y and ∂u/∂z at the three nodes of a line, to the forces that work on those.
    #[inline(always)]
    fn line_forces(&self, line: &[Tensor<S>; 3], weights: &[Lanes]) -> [Tensor<S>; 3] {
        let zero = self.simd.splat_f64s(0.0);
        let mut forces = [[[zero; 3]; 3]; 3];
        for x in 0..Q {
            let factors = [
                &self.tables.slopes[0][x],
                &self.tables.values[x],
                &self.tables.values[x],
            ];
            let mut gradient = [[zero; 3]; 3];
            for c in 0..3 {
                for d in 0..3 {
                    gradient[c][d] =
                        self.combine(factors[d], [line[0][c][d], line[1][c][d], line[2][c][d]]);
                }
            }
            let stress = self.weighted_stress(&gradient, &weights[x]);
            for i in 0..3 {
                for c in 0..3 {
                    for d in 0..3 {
                        self.add(&mut forces[i][c][d], factors[d][i], stress[c][d]);
                    }
                }
            }
        }
        forces
    }

    /// The same for the one point that has the cell's mean strain.
    #[inline(always)]
    fn add_mean_strain_forces(
        &self,
        mean_gradients: &[Point; NODES],
        u: &Nodal<S>,
        forces: &mut Nodal<S>,
    ) {
        let mut gradient = [[self.simd.splat_f64s(0.0); 3]; 3];
        for (u, mean) in u.iter().zip(mean_gradients) {
            for c in 0..3 {
                for d in 0..3 {
                    self.add(&mut gradient[c][d], mean[d], u[c]);
                }
            }
        }
        let stress = self.weighted_stress(&gradient, &self.batch.mean_weight);
        for (force, mean) in forces.iter_mut().zip(mean_gradients) {
            for c in 0..3 {
                for d in 0..3 {
                    self.add(&mut force[c], mean[d], stress[c][d]);
                }
            }
        }
    }
}
