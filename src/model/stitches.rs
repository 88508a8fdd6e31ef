//! Crack fronts inside an element, for explicit runs.
//!
//! Copies of nodes alone end a crack at the edge of an element, so its length would be off by up to half of one. The
//! crack is therefore cut somewhat too far, and each node that this splits is stitched: its stiffness is a blend of that
//! of the split node, with a weight r, and that of the whole node. Both keep the uncut time step, and so does any blend.

use super::body::Body;
use super::cracks::crosses_another;
use super::front::Front;
use crate::Result;
use crate::cut::Boundary;
use crate::geometry::{CrackShape, Tip};
use crate::parallel::ranks::Ranks;

/// How far past its fronts a crack is cut, in elements: one, and 0.4 more since linear elements at a tip are stiff.
const LEAD: f64 = 1.4;
/// The share of a split node's stiffness that the body around it takes back. The compliance that a release r adds is
/// proportional to r / (1 − γ r). Both constants are fitted to the compliance that statics gives for an edge crack.
const GIVE: f64 = 0.4;
/// The steps in which a lead looks for room.
const LEAD_STEPS: usize = 28;
/// The least release.
const TIGHTEST: f64 = 0.01;

/// The two copies of a node that the crack has not wholly passed.
#[derive(Clone, Copy, Debug)]
pub struct Stitch {
    pub copies: [usize; 2],
    /// r: from 0 for a whole node to 1 for a split one.
    pub release: f64,
}

/// How far past a front the crack is cut. It stops short of the boundary, of other cracks and of their leads.
fn lead(body: &Body, fronts: &[Front], front: &Front, tip: &Tip) -> f64 {
    let step = LEAD * front.longest_pitch(&body.mesh) / LEAD_STEPS as f64;
    let is_clear = |steps: &usize| {
        let distance = *steps as f64 * step;
        let x = tip.at + tip.ahead * (*steps as f64 * step);
        let is_nearer = |other: &Front| {
            !std::ptr::eq(other, front) && (other.foot(&x).tip.at - x).norm() < distance
        };
        body.is_material(&x)
            && !crosses_another(&body.cracks, front.crack, [tip.at, x])
            && !fronts.iter().any(is_nearer)
    };
    (1..=LEAD_STEPS + 1)
        .take_while(is_clear)
        .count()
        .saturating_sub(1) as f64
        * step
}

/// The unmeshed cracks with their leads.
fn with_leads(body: &Body, fronts: &[Front]) -> Vec<Option<CrackShape>> {
    let mut shapes = body.cracks.clone();
    for (index, shape) in shapes
        .iter_mut()
        .enumerate()
        .filter_map(|(index, shape)| Some((index, shape.as_mut()?)))
    {
        let middles = fronts
            .iter()
            .filter(|front| front.crack == index)
            .map(|front| (front, front.at(front.length() / 2.0)));
        let mut leads: Vec<(Tip, f64)> = middles
            .map(|(front, tip)| (tip, lead(body, fronts, front, &tip)))
            .collect();
        // The fronts of a shape without ends all move together.
        leads.sort_by(|a, b| a.1.total_cmp(&b.1));
        leads.truncate(if shape.ends().is_some() { 2 } else { 1 });
        for (tip, lead) in leads.iter() {
            shape.advance(tip, *lead);
        }
    }
    shapes
}

/// A node's release rises from 0 to 1 while a front moves through the last element's length of the cells around it.
fn release(body: &Body, fronts: &[Front], node: usize) -> f64 {
    let at = body.mesh.point(node);
    let mut least = 1.0_f64;
    for lip in body
        .mesh
        .cells_around(node)
        .into_iter()
        .flat_map(|cell| body.lips_in(cell))
    {
        let Some(Boundary::Lip(crack, _)) = lip.patch.boundary else {
            continue;
        };
        let distance = |front: &&Front| (front.foot(&at).tip.at - at).norm();
        let own = fronts.iter().filter(|front| front.crack == crack);
        let Some(front) = own.min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            continue;
        };
        let cell_map = body.cell_map(lip.piece.cell);
        for x in lip
            .patch
            .simplex
            .corner_weights()
            .map(|corner| cell_map.position(&lip.patch.simplex, &corner))
        {
            let tip = front.foot(&x).tip;
            least = least.min(LEAD - (x - tip.at).dot(&tip.ahead) / front.pitch(&body.mesh, &tip));
        }
    }
    (least / (1.0 - GIVE + GIVE * least.max(0.0))).max(TIGHTEST)
}

/// Cuts the cracks past their fronts, and stitches the nodes that this splits in two.
pub(super) fn stitch(body: &mut Body, fronts: &[Front], ranks: Ranks) -> Result<Vec<Stitch>> {
    if fronts
        .iter()
        .all(|front| body.cracks[front.crack].is_none())
    {
        return Ok(Vec::new());
    }
    let before = body.lengthen_cracks(&with_leads(body, fronts), ranks)?;
    let phantoms: Vec<_> = body
        .copies
        .phantoms
        .iter()
        .copied()
        .zip(body.mesh.node_count()..)
        .collect();
    let stitch = |group: &[(usize, usize)]| match *group {
        [(node, copy)] if !before.is_split(node) => Some(Stitch {
            copies: [node, copy],
            release: release(body, fronts, node),
        }),
        _ => None,
    };
    Ok(phantoms
        .chunk_by(|a, b| a.0 == b.0)
        .filter_map(stitch)
        .filter(|stitch| stitch.release < 1.0)
        .collect())
}
