//! What makes a front's G and K wrong or rough.

use super::boundary::{COINCIDENT, PARALLEL, held_axes, is_ligament, is_own_lip};
use super::clearance::{Clearance, OTHER_MATERIAL};
use super::rings::Ring;
use crate::cut::Boundary;
use crate::model::{Front, Model, PiecePatch};
use crate::scenario::{Analysis, Spec};
use crate::util::text::{point, short};
use crate::{Error, Result};

/// A support ends at a node, so a symmetric crack's lip may be held this far behind the front, and its ligament
/// free this far ahead, in elements.
const HELD_BEHIND: f64 = 1.0;
const FREE_AHEAD: f64 = 1.5;

/// The room, in elements, below which no ring clears the cells at the front.
const LEAST_ROOM: f64 = 2.5;

/// The same for a 3D front in dynamics, which is a staircase of cells. A penny with a radius of three cells has a K that
/// varies by a tenth along its front, and with its direction in the grid.
const LEAST_DYNAMIC_FRONT_ROOM: f64 = 4.5;

/// The outer radius, in elements, below which a ring holds little but the cells at the front.
const LEAST_RING: f64 = 1.5;

/// A front, in words.
pub fn name(model: &Model, spec: &Spec, front: &Front) -> String {
    let at = point(&front.tips[0].at, model.body().dim());
    format!(
        "the front of the crack `{}` at {at}",
        spec.cracks[front.crack].name
    )
}

/// A crack in a plane of symmetry has one lip, and any other has two.
pub fn lips(model: &Model, spec: &Spec, front: &Front) -> Result<()> {
    let body = model.body();
    let lips: Vec<_> = front
        .cells_within(&body.mesh, front.size)
        .into_iter()
        .flat_map(|cell| body.lips_in(cell))
        .collect();
    let has_lip = |plus| {
        let side = Some(Boundary::Lip(front.crack, plus));
        lips.iter().any(|lip| lip.patch.boundary == side)
    };
    let both = has_lip(true) && has_lip(false);
    let key = format!("cracks.{}", front.crack);
    match (spec.cracks[front.crack].symmetric, both) {
        (true, true) => Err(Error::at(
            key + ".symmetric",
            "the crack has material on both sides, so it is not in the model's plane of symmetry",
        )),
        (false, false) => Err(Error::at(
            key,
            "the crack lies on the boundary, and has only one lip",
        )
        .help("if that is a plane of symmetry, add \"symmetric\": true")),
        _ => Ok(()),
    }
}

/// A symmetric crack needs its plane held ahead of the front, and free behind it.
pub fn ligament(model: &Model, spec: &Spec, front: &Front) -> Option<String> {
    let body = model.body();
    let normal = front.tips[0].normal;
    if !spec.cracks[front.crack].symmetric || normal.amax() < PARALLEL {
        return None;
    }
    let near = front.cells_within(&body.mesh, 2.0 * front.size);
    let mut patches = near
        .into_iter()
        .flat_map(|cell| body.boundary_patches_in(cell));
    let fault = patches.find_map(|patch| support_fault(model, spec, front, &patch))?;
    Some(format!(
        "beside {}, {fault}, so G and K are wrong: support the plane of symmetry from the front on, and only there",
        name(model, spec, front)
    ))
}

/// What is wrong with the support of one patch beside a symmetric crack.
fn support_fault(
    model: &Model,
    spec: &Spec,
    front: &Front,
    on_piece: &PiecePatch,
) -> Option<&'static str> {
    let PiecePatch { piece, patch } = on_piece;
    let x = model.body().cell_map(piece.cell).center(&patch.simplex).x;
    let tip = front.foot(&x).tip;
    let is_held = held_axes(model, on_piece)[front.tips[0].normal.iamax()];
    let ahead = (x - tip.at).dot(&tip.ahead) / front.size;
    if is_own_lip(front, on_piece) && is_held && ahead < -HELD_BEHIND {
        Some("its lip is held")
    } else if is_ligament(model, spec, front, on_piece) && !is_held && ahead > FREE_AHEAD {
        Some("its ligament is free")
    } else {
        None
    }
}

/// Whether the front and its rings have room.
pub fn room(
    which: &str,
    spec: &Spec,
    front: &Front,
    rings: &[Ring],
    room: &Clearance,
) -> Option<String> {
    let is_dynamic_front = spec.model.dim() == 3 && matches!(spec.analysis, Analysis::Explicit(_));
    let least_room = if is_dynamic_front {
        LEAST_DYNAMIC_FRONT_ROOM
    } else {
        LEAST_ROOM
    };
    if room.obstacle == OTHER_MATERIAL && room.distance < COINCIDENT * front.size {
        Some(format!(
            "{which} lies between two materials, where K as it is found here is not defined: do not use it"
        ))
    } else if room.distance < least_room * front.size {
        let distance = short(room.distance);
        let obstacle = &room.obstacle;
        Some(format!(
            "{which} is only {distance} from {obstacle}, so its G and K are rough: refine the mesh there"
        ))
    } else {
        let size = short(front.size);
        let is_narrow = rings
            .iter()
            .any(|ring| ring.outer < LEAST_RING * front.size);
        is_narrow.then(|| {
            format!("a ring around {which} is hardly wider than an element ({size}), so its G and K are rough")
        })
    }
}
