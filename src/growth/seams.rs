//! The stitches of the cracks in a run with growth. Each holds two nodes together until a tip has passed them.

use std::collections::BTreeMap;

use super::running::Tips;
use crate::cut::Boundary;
use crate::model::{LEAD, Space, Stitch, weight_of_passed};

/// Two nodes that a crack has split.
struct Seam {
    crack: usize,
    nodes: [usize; 2],
    /// The least and the greatest arc length of the lips in their cells.
    span: [f64; 2],
}

/// By the node of the mesh.
#[derive(Default)]
pub struct Seams(BTreeMap<usize, Vec<Seam>>);

impl Seams {
    pub fn new(space: &Space, tips: &Tips) -> Self {
        let is_lip = |boundary| matches!(boundary, Boundary::Lip(..));
        let cells: Vec<usize> = space.body.cells_with(is_lip).collect();
        let nodes = cells.iter().flat_map(|&cell| space.body.mesh.nodes(cell));
        let mut seams = Self::default();
        seams.update(space, tips, &nodes.collect::<Vec<_>>(), &cells);
        seams
    }

    /// Finds anew those at some nodes of the mesh, from cells that hold all the lips around them.
    pub fn update(&mut self, space: &Space, tips: &Tips, mesh_nodes: &[usize], cells: &[usize]) {
        let mut found: BTreeMap<usize, Vec<Seam>> = BTreeMap::new();
        for point in cells.iter().flat_map(|&cell| space.lip_points(cell)) {
            let Some(span) = tips.span(point.crack, &point.corners) else {
                continue;
            };
            for mesh_node in space.body.mesh.nodes(point.pieces[0].cell) {
                let Some(nodes) = space.twins(&point, mesh_node) else {
                    continue;
                };
                let seams = found.entry(mesh_node).or_default();
                let is_same = |seam: &&mut Seam| (seam.crack, seam.nodes) == (point.crack, nodes);
                match seams.iter_mut().find(is_same) {
                    Some(seam) => {
                        seam.span = [seam.span[0].min(span[0]), seam.span[1].max(span[1])]
                    }
                    None => seams.push(Seam {
                        crack: point.crack,
                        nodes,
                        span,
                    }),
                }
            }
        }
        for node in mesh_nodes {
            self.0.remove(node);
        }
        for &node in mesh_nodes {
            self.0
                .extend(found.remove(&node).map(|seams| (node, seams)));
        }
    }

    /// The stitches for the tips as they are now. Seams that lie behind them are forgotten.
    pub fn stitches(&mut self, tips: &Tips) -> Vec<Stitch> {
        let mut stitches = Vec::new();
        self.0.retain(|_, seams| {
            seams.retain(|seam| {
                let Some(ahead) = tips.reach_ahead(seam.crack, seam.span) else {
                    return false;
                };
                let passed = (LEAD - ahead).max(0.0);
                stitches.extend((passed < 1.0).then(|| Stitch {
                    nodes: seam.nodes,
                    split_weight: weight_of_passed(passed),
                }));
                true
            });
            !seams.is_empty()
        });
        stitches
    }
}
