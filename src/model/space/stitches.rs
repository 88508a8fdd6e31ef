//! Crack fronts inside an element, for explicit runs.
//!
//! Phantom nodes alone end a crack at the edge of an element, so its length would be off by up to half of one. The
//! crack is therefore cut somewhat too far, and each node that this splits is *stitched*: its stiffness is a blend of
//! that of the split node, with a weight r, and that of the whole node. Both keep the uncut time step, and so does any
//! blend.

use super::phantom::PhantomNodes;
use crate::Result;
use crate::cut::Boundary;
use crate::geometry::{CrackShape, Tip};
use crate::model::crack::front::Front;
use crate::model::crack::placement::crosses_another;
use crate::model::domain::body::{Body, PiecePatch};
use crate::parallel::ranks::Ranks;
use crate::scenario::Stiffness;

/// How far past its fronts a crack is cut, in elements: one, and 0.4 more since linear elements at a tip are stiff.
///
/// This and [`GIVE`] are fitted to the compliance that statics gives for an edge crack, as its tip moves across one
/// cell: this one to the mean error in the crack's effective length, and the other to its variation.
/// `scripts/measure_crack_lead.py` measures both. The mean is −0.08 of a cell for `quad4` and −0.02 for `tri3`, and the
/// variation ±0.04.
pub const LEAD: f64 = 1.4;

/// γ, the share of a split node's stiffness that the body around it takes back. The compliance that a weight r adds
/// is proportional to r / (1 − γ r).
const GIVE: f64 = 0.4;

/// The lead and γ of a kind of cell.
#[derive(Clone, Copy)]
pub struct Fit {
    lead: f64,
    give: f64,
}

impl Fit {
    const LINEAR: Self = Self {
        lead: LEAD,
        give: GIVE,
    };

    /// These cells are softer at a tip, and so need less lead; and a quadratic one lets go of several nodes at once. They
    /// are fitted in the same way.
    const ENHANCED: Self = Self {
        lead: 1.18,
        give: 0.73,
    };
    const QUADRATIC: Self = Self {
        lead: 1.08,
        give: 0.83,
    };

    pub fn of(body: &Body, stiffness: Stiffness) -> Self {
        match (body.mesh.kind(0).order(), stiffness) {
            (1, Stiffness::Enhanced) => Self::ENHANCED,
            (1, _) => Self::LINEAR,
            _ => Self::QUADRATIC,
        }
    }

    /// The r with which a node's compliance grows in proportion to the share of an element that a front has passed.
    fn weight(self, passed: f64) -> f64 {
        passed / (1.0 - self.give + self.give * passed)
    }
}

/// The steps in which a lead looks for room.
const LEAD_STEPS: usize = 28;

/// The least weight, which keeps the gap's mass μ/r² finite.
const TIGHTEST: f64 = 0.01;

/// A real node and its phantom node, where the crack has not wholly passed.
#[derive(Clone, Copy, Debug)]
pub struct Stitch {
    pub nodes: [usize; 2],
    /// r: from 0 for a whole node to 1 for a split one.
    pub split_weight: f64,
}

/// How far past a front the crack is cut. It stops short of the boundary, of other cracks and of their leads.
fn lead(fit: Fit, body: &Body, fronts: &[Front], front: &Front, tip: &Tip) -> f64 {
    let step = fit.lead * front.longest_pitch(&body.mesh) / LEAD_STEPS as f64;
    for steps in 1..=LEAD_STEPS + 1 {
        let distance = steps as f64 * step;
        let x = tip.at + tip.ahead * distance;
        let is_nearer =
            |other: &Front| !std::ptr::eq(other, front) && other.distance(&x) < distance;
        if !body.is_material(&x)
            || crosses_another(&body.cracks, front.crack, [tip.at, x])
            || fronts.iter().any(is_nearer)
        {
            return steps.saturating_sub(2) as f64 * step;
        }
    }
    LEAD_STEPS as f64 * step
}

/// The unmeshed cracks with their leads.
fn with_leads(fit: Fit, body: &Body, fronts: &[Front]) -> Vec<Option<CrackShape>> {
    let mut shapes = body.cracks.clone();
    for (crack, shape) in shapes.iter_mut().enumerate() {
        let Some(shape) = shape else { continue };
        let mut leads = Vec::new();
        for front in fronts.iter().filter(|front| front.crack == crack) {
            let middle = front.at(front.length() / 2.0);
            leads.push((middle, lead(fit, body, fronts, front, &middle)));
        }
        // The fronts of a shape without ends all move together.
        leads.sort_by(|(_, a), (_, b)| a.total_cmp(b));
        leads.truncate(if shape.ends().is_some() { 2 } else { 1 });
        for (tip, lead) in leads {
            shape.advance(&tip, lead);
        }
    }
    shapes
}

/// r rises from 0 to 1 while a front moves through the last element's length of the cells around a node.
pub fn split_weight(fit: Fit, body: &Body, fronts: &[Front], mesh_node: usize) -> f64 {
    let at = body.mesh.point(mesh_node);
    let cells = body.mesh.cells_around(mesh_node);
    let mut passed = 1.0_f64;
    for PiecePatch { piece, patch } in cells.into_iter().flat_map(|cell| body.lips_in(cell)) {
        let Some(Boundary::Lip(crack, _)) = patch.boundary else {
            continue;
        };
        let own = fronts.iter().filter(|front| front.crack == crack);
        let Some(front) = own.min_by(|a, b| a.distance(&at).total_cmp(&b.distance(&at))) else {
            continue;
        };
        let cell_map = body.cell_map(piece.cell);
        for corner in patch.simplex.corner_weights() {
            let x = cell_map.position(&patch.simplex, &corner);
            let tip = front.foot(&x).tip;
            let ahead = (x - tip.at).dot(&tip.ahead) / front.pitch(&body.mesh, &tip);
            passed = passed.min(fit.lead - ahead);
        }
    }
    fit.weight(passed.max(0.0)).max(TIGHTEST)
}

/// r in plain linear cells, once a front has passed a share of an element.
pub fn weight_of_passed(passed: f64) -> f64 {
    Fit::LINEAR.weight(passed)
}

/// Cuts the cracks past their fronts, numbers the phantom nodes anew, and stitches those that this adds.
pub fn stitch(
    body: &mut Body,
    phantoms: &mut PhantomNodes,
    fronts: &[Front],
    stiffness: Stiffness,
    ranks: Ranks,
) -> Result<Vec<Stitch>> {
    if fronts
        .iter()
        .all(|front| body.cracks[front.crack].is_none())
    {
        return Ok(Vec::new());
    }
    let fit = Fit::of(body, stiffness);
    body.cut_past_fronts(&with_leads(fit, body, fronts), ranks)?;
    let before = std::mem::replace(phantoms, PhantomNodes::new(body, ranks));

    let mut stitches = Vec::new();
    let mut phantom = body.mesh.node_count();
    for group in phantoms.mesh_nodes.chunk_by(|a, b| a == b) {
        if let [mesh_node] = *group
            && !before.is_split(mesh_node)
        {
            let split_weight = split_weight(fit, body, fronts, mesh_node);
            stitches.push(Stitch {
                nodes: [mesh_node, phantom],
                split_weight,
            });
        }
        phantom += group.len();
    }
    stitches.retain(|stitch| stitch.split_weight < 1.0);
    Ok(stitches)
}
