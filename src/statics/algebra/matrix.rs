//! A symmetric matrix in block-sparse rows. Rows that are alike, as those inside a grid are, share their values.

use nalgebra::DMatrix;
use pulp::Arch;
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::util::lists::Lists;

/// The items whose matrices are formed at a time, which bounds the memory.
const BATCH: usize = 512;

/// The rows that one task multiplies.
const ROWS_PER_TASK: usize = 1024;

/// A dense matrix on the unknowns of some functions.
#[derive(Clone)]
pub struct Contribution {
    pub functions: Vec<usize>,
    pub matrix: DMatrix<f64>,
}

/// A square block, by columns.
pub type Block<const N: usize> = [[f64; N]; N];

/// Sets of functions that are all coupled to each other.
#[derive(Default)]
pub struct Cliques {
    members: Lists<u32>,
    /// Cliques of one shape have the same matrix, and their functions lie alike on a lattice.
    shapes: Vec<Option<u32>>,
}

pub struct Matrix {
    /// The unknowns of each function.
    pub dim: usize,
    /// The functions that each function is coupled to, in rising order; none if it has no material.
    pub neighbours: Lists<u32>,
    /// The place of each row's first block.
    firsts: Vec<usize>,
    /// Whether each row borrows the values of an earlier one.
    borrows: Vec<bool>,
    /// A block for each neighbour, and one number more, so that a column of three can be read as four.
    values: Vec<f64>,
}

impl Cliques {
    pub fn push(&mut self, functions: &[usize], shape: Option<u32>) {
        self.members
            .push(functions.iter().map(|&function| function as u32));
        self.shapes.push(shape);
    }

    pub fn members(&self, clique: usize) -> &[u32] {
        &self.members[clique]
    }

    /// The cliques that each function belongs to.
    fn of_functions(&self, functions: usize) -> Lists<u32> {
        let pairs = (0..self.shapes.len()).flat_map(|clique| {
            self.members[clique]
                .iter()
                .map(move |&function| (function as usize, clique as u32))
        });
        Lists::grouped(functions, pairs)
    }

    /// The members of some cliques, in rising order.
    fn union(&self, cliques: &[u32]) -> Vec<u32> {
        let members = cliques
            .iter()
            .flat_map(|&clique| &self.members[clique as usize]);
        let mut all: Vec<u32> = members.copied().collect();
        all.sort_unstable();
        all.dedup();
        all.shrink_to_fit();
        all
    }

    /// The shape of each of a function's cliques, and its place in it. They decide its row, if all have a shape.
    fn signature(&self, function: usize, cliques: &[u32]) -> Option<SmallVec<[(u32, u8); 8]>> {
        let entry = |&clique: &u32| {
            let shape = self.shapes[clique as usize]?;
            let place = self.members[clique as usize]
                .iter()
                .position(|&other| other as usize == function)?;
            Some((shape, place as u8))
        };
        cliques.iter().map(entry).collect()
    }
}

impl Matrix {
    /// A zero matrix with room for each clique.
    pub fn new(dim: usize, functions: usize, cliques: &Cliques) -> Self {
        let cliques_of = cliques.of_functions(functions);
        let rows: Vec<Vec<u32>> = (0..functions)
            .into_par_iter()
            .map(|function| cliques.union(&cliques_of[function]))
            .collect();
        let neighbours: Lists<u32> = rows.into_iter().collect();

        let mut shared = FxHashMap::default();
        let mut firsts = Vec::with_capacity(functions);
        let mut borrows = Vec::with_capacity(functions);
        let mut blocks = 0;
        for function in 0..functions {
            let earlier =
                cliques
                    .signature(function, &cliques_of[function])
                    .and_then(|signature| {
                        let owner = *shared.entry(signature).or_insert(function);
                        firsts.get(owner).copied()
                    });
            borrows.push(earlier.is_some());
            firsts.push(earlier.unwrap_or(blocks));
            if earlier.is_none() {
                blocks += neighbours[function].len();
            }
        }
        Self {
            dim,
            neighbours,
            firsts,
            borrows,
            values: vec![0.0; dim * dim * blocks + 1],
        }
    }

    /// From the blocks of each row in turn.
    pub fn from_rows(dim: usize, neighbours: Lists<u32>, mut values: Vec<f64>) -> Self {
        values.push(0.0);
        values.shrink_to_fit();
        Self {
            dim,
            firsts: neighbours.starts()[..neighbours.count()].to_vec(),
            borrows: vec![false; neighbours.count()],
            neighbours,
            values,
        }
    }

    pub fn functions(&self) -> usize {
        self.neighbours.count()
    }

    pub fn unknowns(&self) -> usize {
        self.dim * self.functions()
    }

    /// The numbers that a product with it reads.
    pub fn entries(&self) -> usize {
        self.dim * self.dim * self.neighbours.items().len()
    }

    /// Whether a contribution on these functions would change any values.
    pub fn needs(&self, functions: &[u32]) -> bool {
        functions
            .iter()
            .any(|&function| !self.borrows[function as usize])
    }

    /// Adds a matrix for each item. They are formed in parallel and added in order, so the sum is repeatable.
    pub fn assemble<T: Sync>(&mut self, items: &[T], form: impl Fn(&T) -> Contribution + Sync) {
        let mut formed = Vec::new();
        // One batch is added while the next is formed, so an empty one comes last.
        for batch in items.chunks(BATCH).chain([&[][..]]) {
            let form_next = || batch.par_iter().map(&form).collect();
            let add_last = || {
                formed
                    .iter()
                    .for_each(|contribution| self.add(contribution))
            };
            (formed, _) = rayon::join(form_next, add_last);
        }
    }

    fn add(&mut self, Contribution { functions, matrix }: &Contribution) {
        let dim = self.dim;
        for (a, &row) in functions.iter().enumerate() {
            if self.borrows[row] {
                continue;
            }
            for (b, &column) in functions.iter().enumerate() {
                let place =
                    self.neighbours[row].partition_point(|&other| (other as usize) < column);
                let block = &mut self.values[dim * dim * (self.firsts[row] + place)..][..dim * dim];
                for (j, values) in block.chunks_mut(dim).enumerate() {
                    for (i, value) in values.iter_mut().enumerate() {
                        *value += matrix[(dim * b + j, dim * a + i)];
                    }
                }
            }
        }
    }

    /// The entries of an unknown's row, in rising order of their columns.
    pub fn row(&self, unknown: usize) -> impl Iterator<Item = (usize, f64)> {
        let dim = self.dim;
        let function = unknown / dim;
        let i = unknown % dim;
        let blocks = self.values[dim * dim * self.firsts[function]..].chunks(dim * dim);
        self.neighbours[function]
            .iter()
            .zip(blocks)
            .flat_map(move |(&other, block)| {
                (0..dim).map(move |j| (dim * other as usize + j, block[dim * j + i]))
            })
    }

    /// An unknown's entry on the diagonal.
    pub fn diagonal(&self, unknown: usize) -> f64 {
        let dim = self.dim;
        let function = unknown / dim;
        let place = self.neighbours[function].binary_search(&(function as u32));
        place.map_or(0.0, |place| {
            self.values[dim * dim * (self.firsts[function] + place) + (dim + 1) * (unknown % dim)]
        })
    }

    /// A function's neighbours with their blocks. `N` is [`Self::dim`].
    #[inline(always)]
    pub fn blocks<const N: usize>(
        &self,
        function: usize,
    ) -> impl Iterator<Item = (usize, &Block<N>)> {
        let (columns, _) = self.values[N * N * self.firsts[function]..].as_chunks::<N>();
        let (blocks, _) = columns.as_chunks::<N>();
        self.neighbours[function]
            .iter()
            .map(|&other| other as usize)
            .zip(blocks)
    }

    pub fn times(&self, u: &[f64]) -> Vec<f64> {
        let mut product = vec![0.0; u.len()];
        self.add_product(&mut product, 1.0, u);
        product
    }

    /// y ← y + β A u.
    pub fn add_product(&self, y: &mut [f64], beta: f64, u: &[f64]) {
        match self.dim {
            1 => add_rows(
                y,
                beta,
                u,
                #[inline(always)]
                |row, u| self.row_times::<1>(row, u),
            ),
            2 => add_rows(
                y,
                beta,
                u,
                #[inline(always)]
                |row, u| self.row_times::<2>(row, u),
            ),
            3 => add_rows(
                y,
                beta,
                u,
                #[inline(always)]
                |row, u| self.row_of_three_times(row, u),
            ),
            6 => add_rows(
                y,
                beta,
                u,
                #[inline(always)]
                |row, u| self.row_times::<6>(row, u),
            ),
            _ => unreachable!("a function has the unknowns of a point or of a rigid body"),
        }
    }

    /// The product of a matrix with one unknown to a function, such as the mass, and each component of a field.
    pub fn times_each_axis(&self, u: &[f64]) -> Vec<f64> {
        let mut y = vec![0.0; u.len()];
        match u.len() / self.functions() {
            1 => self.add_product(&mut y, 1.0, u),
            2 => add_rows(&mut y, 1.0, u, |row, u| self.scalar_row_times::<2>(row, u)),
            _ => add_rows(&mut y, 1.0, u, |row, u| self.scalar_row_times::<3>(row, u)),
        }
        y
    }

    #[inline(always)]
    fn row_times<const N: usize>(&self, row: usize, u: &[[f64; N]]) -> [f64; N] {
        let mut sum = [0.0; N];
        for (other, block) in self.blocks::<N>(row) {
            let mut product = [0.0; N];
            for (column, u) in block.iter().zip(&u[other]) {
                for i in 0..N {
                    product[i] += column[i] * u;
                }
            }
            for i in 0..N {
                sum[i] += product[i];
            }
        }
        sum
    }

    /// Each column is read with the number after it, which fills a vector register. The fourth sum is thrown away.
    #[inline(always)]
    fn row_of_three_times(&self, row: usize, u: &[[f64; 3]]) -> [f64; 3] {
        let mut values = &self.values[9 * self.firsts[row]..];
        let mut sums = [[0.0; 4]; 3];
        for &other in &self.neighbours[row] {
            let Some(block) = values.first_chunk::<10>() else {
                break;
            };
            let u = &u[other as usize];
            for j in 0..3 {
                for i in 0..4 {
                    sums[j][i] += block[3 * j + i] * u[j];
                }
            }
            values = &values[9..];
        }
        // Hiding the sums keeps the compiler from seeing that the fourth is idle, and from splitting the vectors.
        let sums = std::hint::black_box(sums);
        std::array::from_fn(|i| sums[0][i] + sums[1][i] + sums[2][i])
    }

    #[inline(always)]
    fn scalar_row_times<const N: usize>(&self, row: usize, u: &[[f64; N]]) -> [f64; N] {
        let mut sum = [0.0; N];
        for (other, [[entry]]) in self.blocks::<1>(row) {
            for (sum, u) in sum.iter_mut().zip(&u[other]) {
                *sum += entry * u;
            }
        }
        sum
    }
}

/// Adds β times each row's product to y, with the widest vectors that the machine has.
fn add_rows<const N: usize>(
    y: &mut [f64],
    beta: f64,
    u: &[f64],
    product: impl Fn(usize, &[[f64; N]]) -> [f64; N] + Sync,
) {
    let arch = Arch::new();
    let (u, _) = u.as_chunks::<N>();
    let (y, _) = y.as_chunks_mut::<N>();
    y.par_chunks_mut(ROWS_PER_TASK)
        .enumerate()
        .for_each(|(task, y)| {
            arch.dispatch(
                #[inline(always)]
                || {
                    for (row, y) in (task * ROWS_PER_TASK..).zip(y) {
                        for (y, sum) in y.iter_mut().zip(product(row, u)) {
                            *y += beta * sum;
                        }
                    }
                },
            );
        });
}
