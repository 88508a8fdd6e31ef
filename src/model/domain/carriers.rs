//! The nodes that carry material, found from the runs of filled cells and never from all of a grid's box.

use std::ops::Range;

use rayon::prelude::*;

use super::body::Body;
use crate::mesh::Grid;
use crate::util::subset::{push_joined, ranges_where};

impl Body {
    /// The nodes of the mesh that belong to any piece, as rising ranges.
    pub fn carriers(&self) -> Vec<Range<usize>> {
        let carries = |node| self.carries(node);
        let Some(grid) = self.mesh.grid() else {
            let all = 0..self.mesh.node_count();
            return ranges_where(&[all], carries);
        };
        let planes = (0..grid.lattice()[2]).into_par_iter();
        let of_boxes: Vec<_> = planes
            .flat_map_iter(|plane| self.points_of_filled_boxes(grid, plane))
            .collect();
        let points_of_box = (grid.kind.order() + 1).pow(self.dim() as u32);
        if grid.kind.node_count() == points_of_box {
            of_boxes
        } else {
            ranges_where(&of_boxes, carries)
        }
    }

    /// The points in one plane of the lattice that lie on a box with material.
    fn points_of_filled_boxes(&self, grid: &Grid, plane: usize) -> Vec<Range<usize>> {
        let order = grid.kind.order();
        let first_slice = plane.saturating_sub(1) / order;
        let end_slice = (plane / order + 1).min(grid.cells[2]);
        let cells = grid.cell_at([0, 0, first_slice])..grid.cell_at([0, 0, end_slice]);
        let lines = (order + 1).min(grid.lattice()[1]);
        let mut points = Vec::new();
        for run in self.cut.fills.filled_runs(cells) {
            for (boxes, row) in rows_of_boxes(grid, run) {
                let point = |i, line| grid.node_at([order * i, order * row + line, plane]);
                let on_line = |line| point(boxes.start, line)..point(boxes.end, line) + 1;
                points.extend((0..lines).map(on_line));
            }
        }
        points.sort_unstable_by_key(|range| range.start);
        points.into_iter().fold(Vec::new(), push_joined)
    }
}

/// The boxes that a run of cells touches, row by row: their places along x, and that along y.
fn rows_of_boxes(grid: &Grid, cells: Range<usize>) -> impl Iterator<Item = (Range<usize>, usize)> {
    let [width, rows, _] = grid.cells;
    let start = cells.start / grid.pattern().len();
    let end = cells.end.div_ceil(grid.pattern().len());
    (start / width..end.div_ceil(width)).map(move |row| {
        let first = row * width;
        let boxes = start.saturating_sub(first)..width.min(end - first);
        (boxes, row % rows)
    })
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use crate::Scenario;
    use crate::element::ElementKind;
    use crate::mesh::Topology;
    use crate::model::{build_body, build_mesh};
    use crate::parallel::ranks::Ranks;

    #[test]
    fn the_carriers_are_the_nodes_of_the_filled_cells() {
        for kind in ElementKind::ALL.into_iter().filter(|kind| kind.dim() > 1) {
            let dim = kind.dim();
            let (model, ball) = [("plane_strain", "circle"), ("solid", "sphere")][dim - 2];
            let scenario = json!({
                "model": { "kind": model },
                "mesh": { "grid": {
                    "min": &[0, 0, 0][..dim], "max": &[5, 4, 3][..dim], "size": 1, "element": kind.name()
                } },
                "materials": [{ "young": 1, "poisson": 0.3, "density": 1 }],
                "voids": [{ "shape": { ball: { "center": &[2.9, 0.6, 2.7][..dim], "radius": 2.3 } } }],
                "analysis": { "explicit": { "end_time": 1 } }
            });
            let scenario = Scenario::from_json(&scenario.to_string()).unwrap();
            let spec = scenario.checked().unwrap().spec;
            let mesh = Topology::new(build_mesh(&spec, &mut Vec::new()).unwrap());
            let body = build_body(&spec, mesh, Ranks::ALONE).unwrap();

            let filled = body.cut.fills.filled();
            let mut expected: Vec<_> = filled.flat_map(|cell| body.mesh.nodes(cell)).collect();
            expected.sort_unstable();
            expected.dedup();
            assert!(expected.len() < body.mesh.node_count(), "{kind:?}");
            assert!(
                body.carriers().into_iter().flatten().eq(expected),
                "{kind:?}"
            );
        }
    }
}
