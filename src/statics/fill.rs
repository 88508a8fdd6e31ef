//! The size of the Cholesky factor, foreseen without assembling anything: nested dissection by straight cuts.
//!
//! A separator of s nodes, in a part that b nodes of earlier separators bound, fills s (s + 1) / 2 + s b blocks.

use crate::Point;
use crate::cut::Fill;
use crate::model::Body;

struct Dissection<'a> {
    body: &'a Body,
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

    fn blocks(&mut self, cells: &mut [(Point, usize)]) -> f64 {
        let nodes = self.nodes(cells);
        let bounding = nodes
            .iter()
            .filter(|&&node| self.is_separator[node])
            .count();
        let fill = |size: usize| size as f64 * ((size + 1) as f64 / 2.0 + bounding as f64);
        if cells.len() <= 1 || bounding == nodes.len() {
            return fill(nodes.len() - bounding);
        }

        let middle = halve(cells);
        let (left, right) = cells.split_at_mut(middle);
        let mut separator = self.nodes(left);
        self.nodes(right);
        separator.retain(|&node| self.visits[node] == self.visit && !self.is_separator[node]);
        for &node in &separator {
            self.is_separator[node] = true;
        }
        fill(separator.len()) + self.blocks(left) + self.blocks(right)
    }
}

/// About how many blocks the factor has, each for a pair of nodes.
pub fn factor_blocks(body: &Body) -> f64 {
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
        is_separator: vec![false; mesh.node_count()],
        visits: vec![0; mesh.node_count()],
        visit: 0,
    };
    dissection.blocks(&mut cells)
}
