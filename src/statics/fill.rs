//! The size of the Cholesky factor, foreseen without assembling anything: nested dissection by straight cuts.
//!
//! A separator of s nodes, in a part that b nodes of earlier separators bound, fills s (s + 1) / 2 + s b blocks,
//! with ((s + b)³ − b³) / 6 products of blocks.

use crate::Point;
use crate::cut::Fill;
use crate::model::Body;

/// The size of a factor. Each block is for a pair of nodes.
#[derive(Clone, Copy, Default)]
pub struct Factor {
    pub blocks: f64,
    pub products: f64,
}

struct Dissection<'a> {
    body: &'a Body,
    factor: Factor,
    is_separator: Vec<bool>,
    /// The last visit to each node.
    visits: Vec<u32>,
    visit: u32,
}

/// Sorts cells along their longest extent, and gives the place nearest the middle at which a plane parts them.
fn halve(cells: &mut [(Point, usize)]) -> usize {
    let first = cells[0].0;
    let (low, high) = cells.iter().fold((first, first), |(low, high), (x, _)| {
        (low.inf(x), high.sup(x))
    });
    let axis = (high - low).imax();
    cells.sort_unstable_by(|(a, _), (b, _)| a[axis].total_cmp(&b[axis]));
    let middle = cells.len() / 2;
    match cells.partition_point(|(x, _)| x[axis] < cells[middle].0[axis]) {
        0 => middle,
        place => place,
    }
}

impl Dissection<'_> {
    /// The nodes of some cells, each once.
    fn nodes(&mut self, cells: &[(Point, usize)]) -> Vec<usize> {
        self.visit += 1;
        let all = cells
            .iter()
            .flat_map(|&(_, cell)| self.body.mesh.nodes(cell));
        all.filter(|&node| std::mem::replace(&mut self.visits[node], self.visit) != self.visit)
            .collect()
    }

    fn eliminate(&mut self, nodes: usize, bounding: usize) {
        let [s, b] = [nodes as f64, bounding as f64];
        self.factor.blocks += s * ((s + 1.0) / 2.0 + b);
        self.factor.products += ((s + b).powi(3) - b.powi(3)) / 6.0;
    }

    fn dissect(&mut self, cells: &mut [(Point, usize)]) {
        let nodes = self.nodes(cells);
        let bounding = nodes
            .iter()
            .filter(|&&node| self.is_separator[node])
            .count();

        if cells.len() <= 1 || bounding == nodes.len() {
            return self.eliminate(nodes.len() - bounding, bounding);
        }

        let middle = halve(cells);
        let (left, right) = cells.split_at_mut(middle);
        let mut separator = self.nodes(left);
        self.nodes(right);
        separator.retain(|&node| self.visits[node] == self.visit && !self.is_separator[node]);
        for &node in &separator {
            self.is_separator[node] = true;
        }
        self.eliminate(separator.len(), bounding);
        self.dissect(left);
        self.dissect(right);
    }
}

pub fn foresee_factor(body: &Body) -> Factor {
    let mesh = &body.mesh;
    let filled = (0..mesh.cell_count()).filter(|&cell| body.fill(cell) != Fill::Void);
    // The least corner of a cell's box is the same for all the simplices of a grid's box, so no cut parts those.
    let corner = |cell: usize| {
        mesh.nodes(cell)
            .into_iter()
            .map(|node| mesh.point(node))
            .reduce(|a, b| a.inf(&b))
    };
    let mut cells: Vec<(Point, usize)> = filled
        .filter_map(|cell| Some((corner(cell)?, cell)))
        .collect();
    let mut dissection = Dissection {
        body,
        factor: Factor::default(),
        is_separator: vec![false; mesh.node_count()],
        visits: vec![0; mesh.node_count()],
        visit: 0,
    };
    dissection.dissect(&mut cells);
    dissection.factor
}
