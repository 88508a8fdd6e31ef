//! The pieces of a model, sorted into compact blocks and dealt to the ranks.
//!
//! The blocks depend on neither the threads nor the ranks, and a node adds up their forces in their order. So threads do
//! not change a bit of the results, and a checkpoint suits any number of ranks.

use std::ops::Range;

use pulp::Arch;
use rayon::prelude::*;

pub use super::cells::CellState;
use super::cells::{Block, Motion, Substance, Work};
use super::nodes::{Nodes, SharedNode};
use crate::Point;
use crate::element::{Element, ElementKind, Masses};
use crate::geometry::Bounds;
use crate::material::ModelKind;
use crate::model::{Body, PieceId, Space};
use crate::parallel::ranks::Ranks;
use crate::scenario::{Analysis, Lumping, Spec};

/// The cells of a block. Their nodes stay in the cache, and few of them are another block's too.
const BLOCK: usize = 512;

/// The nodes that one task takes.
pub const NODE_BATCH: usize = 4096;

/// The bits of each coordinate in a Morton code.
const MORTON_BITS: usize = 21;

/// The masses of a whole cell: equal shares if it is linear, and the scaled diagonal if it is quadratic. An axisymmetric
/// linear cell takes its row sums, with which a plane wave stays plane beside the axis.
fn cell_masses(spec: &Spec, element: &Element, density: f64) -> Masses {
    if element.kind.order() == 2 {
        return element.scaled_diagonal_masses(spec.model, density);
    }
    let rule = element.volume_rule(spec.model, 2);
    let wants_equal = matches!(&spec.analysis, Analysis::Explicit(options) if options.lumping == Some(Lumping::Equal));
    if spec.model == ModelKind::Axisymmetric && !wants_equal {
        return element.row_sums(&rule, density);
    }
    let count = element.kind.node_count();
    let volume: f64 = rule.iter().map(|(_, volume)| volume).sum();
    Masses::from_elem(density * volume / count as f64, count)
}

pub fn piece_masses(spec: &Spec, space: &Space, piece: PieceId) -> Masses {
    let body = &space.body;
    let whole = cell_masses(spec, &body.mesh.element(piece.cell), body.density(piece));
    whole
        .iter()
        .map(|mass| mass * body.fraction(piece))
        .collect()
}

/// The memory of one cell of a kind, in the material that stores the most.
pub fn cell_bytes(spec: &Spec, kind: ElementKind) -> f64 {
    let numbers =
        |given| Block::stored_numbers(kind, &Substance::new(spec.model, given), BLOCK) / BLOCK;
    let most = spec.materials.iter().map(numbers).max().unwrap_or(0);
    (most * size_of::<f64>() + kind.node_count() * size_of::<u16>() + size_of::<[u32; 2]>()) as f64
}

/// The cell with the shortest stable step.
#[derive(Clone, Copy)]
pub struct Critical {
    /// Zero if it has inverted.
    pub step: f64,
    pub cell: usize,
}

impl Critical {
    const NONE: Self = Self {
        step: f64::INFINITY,
        cell: 0,
    };

    fn least(self, other: Self) -> Self {
        if other.step < self.step { other } else { self }
    }
}

/// Here a *cell* is a piece, numbered in the order of the blocks.
pub struct Cells {
    ranks: Ranks,
    arch: Arch,
    /// The cell of the mesh and the index of each piece, of all the ranks.
    pieces: Vec<[u32; 2]>,
    /// The cells of each block of all the ranks.
    ranges: Vec<Range<usize>>,
    /// This rank's blocks, and which of all they are.
    blocks: Vec<Block>,
    own: Range<usize>,
    /// The force at each node of each block in turn.
    forces: Vec<Point>,
    /// For each local node in turn, its places in `forces`; and where each node's places start.
    places: Vec<u32>,
    starts: Vec<u32>,
}

/// The bits of three coordinates in turn, so that near points mostly get near codes.
fn morton_code(coordinates: [u64; 3]) -> u64 {
    let mut code = 0;
    for bit in 0..MORTON_BITS {
        for (axis, coordinate) in coordinates.iter().enumerate() {
            code |= ((coordinate >> bit) & 1) << (3 * bit + axis);
        }
    }
    code
}

/// What the cells of a block have in common.
fn sort_of(body: &Body, piece: PieceId) -> (u8, usize) {
    (
        body.mesh.kind(piece.cell).vtk_type(),
        body.material_index(piece),
    )
}

fn unpacked(&[cell, index]: &[u32; 2]) -> PieceId {
    PieceId {
        cell: cell as usize,
        index: index as usize,
    }
}

/// The pieces by their sort, and then along a Morton curve.
fn sorted_pieces(body: &Body) -> Vec<[u32; 2]> {
    let center = |piece: PieceId| body.mesh.element(piece.cell).center();
    let bounds = Bounds::of(body.all_pieces().map(center));
    let unit = (bounds.max - bounds.min).max() / ((1 << MORTON_BITS) - 1) as f64;
    let code = |piece: PieceId| match body.mesh.grid() {
        Some(grid) => morton_code(grid.cell_index(piece.cell).0.map(|index| index as u64)),
        None => morton_code(
            (center(piece) - bounds.min)
                .map(|x| (x / unit) as u64)
                .into(),
        ),
    };
    let mut pieces: Vec<[u32; 2]> = body
        .all_pieces()
        .map(|piece| [piece.cell as u32, piece.index as u32])
        .collect();
    pieces.par_sort_by_cached_key(|piece| (sort_of(body, unpacked(piece)), code(unpacked(piece))));
    pieces.shrink_to_fit();
    pieces
}

impl Cells {
    pub fn new(spec: &Spec, space: &Space, ranks: Ranks) -> (Self, Nodes) {
        let body = &space.body;
        let pieces = sorted_pieces(body);
        let mut ranges: Vec<Range<usize>> = Vec::new();
        for sort in pieces.chunk_by(|a, b| sort_of(body, unpacked(a)) == sort_of(body, unpacked(b)))
        {
            for block in sort.chunks(BLOCK) {
                let start = ranges.last().map_or(0, |last| last.end);
                ranges.push(start..start + block.len());
            }
        }
        let mut cells = Self {
            ranks,
            arch: Arch::new(),
            own: ranks.share_of(ranges.len()),
            pieces,
            ranges,
            blocks: Vec::new(),
            forces: Vec::new(),
            places: Vec::new(),
            starts: Vec::new(),
        };
        let mut nodes = cells.find_nodes(space);
        cells.build_blocks(spec, space, &mut nodes);
        (cells, nodes)
    }

    pub fn count(&self) -> usize {
        self.pieces.len()
    }

    pub fn piece(&self, cell: usize) -> PieceId {
        unpacked(&self.pieces[cell])
    }

    /// The cells of a rank.
    pub fn cells_of(&self, ranks: Ranks) -> impl Iterator<Item = usize> {
        self.ranges[ranks.share_of(self.ranges.len())]
            .iter()
            .cloned()
            .flatten()
    }

    /// This rank's nodes, with no masses yet.
    fn find_nodes(&self, space: &Space) -> Nodes {
        let ranks = self.ranks;
        let mut first_rank = vec![u32::MAX; space.node_count()];
        let mut is_shared = vec![false; space.node_count()];
        let mut is_here = is_shared.clone();
        for rank in 0..ranks.count {
            for cell in self.cells_of(Ranks { own: rank, ..ranks }) {
                for node in space.nodes_of(self.piece(cell)) {
                    first_rank[node] = first_rank[node].min(rank as u32);
                    is_shared[node] |= first_rank[node] != rank as u32;
                    is_here[node] |= rank == ranks.own;
                }
            }
        }
        let mut numbers: Vec<u32> = (0..is_here.len() as u32)
            .filter(|&node| is_here[node as usize])
            .collect();
        numbers.shrink_to_fit();
        let mut locals = vec![0; is_here.len()];
        for (local, &node) in numbers.iter().enumerate() {
            locals[node as usize] = local as u32;
        }
        let mut nodes = Nodes {
            ranks,
            locals,
            is_own: numbers
                .iter()
                .map(|&node| first_rank[node as usize] == ranks.own as u32)
                .collect(),
            origins: numbers
                .iter()
                .map(|&node| space.position(node as usize))
                .collect(),
            numbers,
            shared: Vec::new(),
            shared_count: 0,
            masses: Vec::new(),
        };
        for (place, node) in (0..is_shared.len())
            .filter(|&node| is_shared[node])
            .enumerate()
        {
            let found = nodes.find(node).map(|local| SharedNode { local, place });
            nodes.shared.extend(found);
            nodes.shared_count += 1;
        }
        nodes
    }

    fn build_blocks(&mut self, spec: &Spec, space: &Space, nodes: &mut Nodes) {
        let mut at_rest = vec![Point::zeros(); nodes.count()];
        let build = |range: &Range<usize>| self.block(spec, space, range.clone(), nodes, &at_rest);
        let (blocks, masses): (_, Vec<Vec<f64>>) =
            self.ranges[self.own.clone()].par_iter().map(build).unzip();
        self.blocks = blocks;
        self.index_forces(nodes.count());

        // The masses add up as the forces do.
        self.forces = Vec::with_capacity(self.places.len());
        self.forces
            .extend(masses.into_iter().flatten().map(Point::repeat));
        self.add_up_forces(1.0, &mut at_rest);
        nodes.add_up(&mut at_rest);
        nodes.masses = at_rest.iter().map(|mass| mass.x).collect();
    }

    /// A block, and what it adds to the mass of each of its nodes.
    fn block(
        &self,
        spec: &Spec,
        space: &Space,
        range: Range<usize>,
        nodes: &Nodes,
        at_rest: &[Point],
    ) -> (Block, Vec<f64>) {
        let body = &space.body;
        let pieces: Vec<PieceId> = range.map(|cell| self.piece(cell)).collect();
        let substance = Substance::new(spec.model, &spec.materials[body.material_index(pieces[0])]);
        let numbers = pieces.iter().flat_map(|&piece| space.nodes_of(piece));
        let connectivity: Vec<u32> = numbers
            .filter_map(|node| Some(nodes.find(node)? as u32))
            .collect();
        let fractions: Vec<f64> = pieces.iter().map(|&piece| body.fraction(piece)).collect();
        let kind = body.mesh.kind(pieces[0].cell);
        let mut block = Block::new(kind, &substance, &connectivity, &fractions, &nodes.origins);
        let masses_of = |element: &Element| cell_masses(spec, element, substance.density);
        block.calibrate(Motion::from_rest(&nodes.origins, at_rest, false), masses_of);

        let mut masses = vec![0.0; block.nodes.len()];
        for (cell, fraction) in fractions.iter().enumerate() {
            for (node, mass) in block
                .nodes_of(cell)
                .zip(masses_of(&block.element(cell, &nodes.origins)))
            {
                masses[block
                    .nodes
                    .partition_point(|&other| (other as usize) < node)] += fraction * mass;
            }
        }
        (block, masses)
    }

    /// Sorts the blocks' nodes by their local numbers, by counting.
    fn index_forces(&mut self, node_count: usize) {
        let all = || {
            self.blocks
                .iter()
                .flat_map(|block| &block.nodes)
                .map(|&node| node as usize)
        };
        let mut starts = vec![0_u32; node_count + 1];
        for node in all() {
            starts[node + 1] += 1;
        }
        for node in 0..node_count {
            starts[node + 1] += starts[node];
        }
        let mut ends = starts.clone();
        let mut places = vec![0; starts[node_count] as usize];
        for (place, node) in all().enumerate() {
            places[ends[node] as usize] = place as u32;
            ends[node] += 1;
        }
        self.places = places;
        self.starts = starts;
    }

    /// Sets each local node's sum over this rank's blocks, times a factor.
    pub fn add_up_forces(&self, factor: f64, sums: &mut [Point]) {
        sums.par_chunks_mut(NODE_BATCH)
            .enumerate()
            .for_each(|(batch, sums)| {
                for (sum, ends) in sums
                    .iter_mut()
                    .zip(self.starts[batch * NODE_BATCH..].windows(2))
                {
                    let places = self.places[ends[0] as usize..ends[1] as usize].iter();
                    *sum = places
                        .map(|&place| self.forces[place as usize])
                        .sum::<Point>()
                        * factor;
                }
            });
    }

    /// Takes the stresses through a step. Gives this rank's work, and the critical cell of all the ranks.
    pub fn advance(&mut self, motion: Motion) -> (Work, Critical) {
        let mut rest = &mut self.forces[..];
        let forces: Vec<&mut [Point]> = self
            .blocks
            .iter()
            .filter_map(|block| rest.split_off_mut(..block.nodes.len()))
            .collect();
        let tasks = (&mut self.blocks, forces, &self.ranges[self.own.clone()]).into_par_iter();
        let advance = |(block, forces, range): (&mut Block, &mut [Point], &Range<usize>)| {
            let done = block.advance(self.arch, motion, forces);
            let steps = range
                .clone()
                .zip(done.critical)
                .map(|(cell, step)| Critical { step, cell });
            (done.work, steps.fold(Critical::NONE, Critical::least))
        };
        let mut work = Work::default();
        let mut critical = Critical::NONE;
        for (of_block, least) in tasks.map(advance).collect::<Vec<_>>() {
            work += of_block;
            critical = critical.least(least);
        }

        // Each rank fills its own place in one sum.
        let mut of_ranks = vec![[0.0; 2]; self.ranks.count];
        of_ranks[self.ranks.own] = [critical.step, critical.cell as f64];
        self.ranks.sum(of_ranks.as_flattened_mut());
        let all = of_ranks.into_iter().map(|[step, cell]| Critical {
            step,
            cell: cell as usize,
        });
        (work, all.fold(Critical::NONE, Critical::least))
    }

    /// The state of one of this rank's cells.
    pub fn own_state(&self, cell: usize) -> Option<CellState> {
        let index = self.ranges.partition_point(|range| range.end <= cell);
        let block = self.blocks.get(index.checked_sub(self.own.start)?)?;
        Some(block.state(cell - self.ranges[index].start))
    }

    /// The states of some cells, on all ranks.
    pub fn states(&self, cells: impl Iterator<Item = usize>) -> Vec<CellState> {
        let mut states: Vec<CellState> = cells
            .map(|cell| self.own_state(cell).unwrap_or_default())
            .collect();
        self.ranks.sum(states.as_flattened_mut());
        states
    }

    /// How many numbers each block of all the ranks stores.
    fn lengths(&self) -> Vec<usize> {
        self.ranks
            .concatenate(self.blocks.iter().map(|block| block.rows.len()).collect())
    }

    /// The count of the stored numbers, and those of each block in turn, on all ranks.
    pub fn to_numbers(&self) -> (usize, impl Iterator<Item = Vec<f64>>) {
        let lengths = self.lengths();
        let of_block = |(index, length): (usize, usize)| {
            let mut numbers = vec![0.0; length];
            if self.own.contains(&index) {
                numbers.copy_from_slice(&self.blocks[index - self.own.start].rows);
            }
            self.ranks.sum(&mut numbers);
            numbers
        };
        (
            lengths.iter().sum(),
            lengths.into_iter().enumerate().map(of_block),
        )
    }

    /// `None` if the numbers do not fit the model.
    pub fn restore(&mut self, mut numbers: &[f64]) -> Option<()> {
        for (index, length) in self.lengths().into_iter().enumerate() {
            let of_block = numbers.split_off(..length)?;
            if self.own.contains(&index) {
                self.blocks[index - self.own.start]
                    .rows
                    .copy_from_slice(of_block);
            }
        }
        numbers.is_empty().then_some(())
    }
}
