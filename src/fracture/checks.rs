//! What makes a front's G and K wrong or rough.

use super::clearance::{Clearance, OTHER_MATERIAL, held_axes, is_ligament};
use crate::cut::Boundary;
use crate::model::{Front, Model, PiecePatch};
use crate::scenario::Spec;
use crate::util::text::{point, short};
use crate::{Error, Result};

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
    let both = [true, false].iter().all(|&plus| {
        lips.iter()
            .any(|lip| lip.patch.boundary == Some(Boundary::Lip(front.crack, plus)))
    });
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
    if !spec.cracks[front.crack].symmetric || normal.amax() < 0.999 {
        return None;
    }
    let fault = |border: PiecePatch| {
        let x = body
            .cell_map(border.piece.cell)
            .center(&border.patch.simplex)
            .x;
        let tip = front.foot(&x).tip;
        let is_held = held_axes(model, &border)[normal.iamax()];
        let ahead = (x - tip.at).dot(&tip.ahead) / front.size;
        match border.patch.boundary {
            Some(Boundary::Lip(crack, _)) if crack == front.crack && is_held && ahead < -1.0 => {
                Some("its lip is held")
            }
            _ if is_ligament(model, spec, front, &border) && !is_held && ahead > 1.5 => {
                Some("its ligament is free")
            }
            _ => None,
        }
    };
    let near = front.cells_within(&body.mesh, 2.0 * front.size).into_iter();
    let fault = near
        .flat_map(|cell| body.boundary_patches_in(cell))
        .find_map(fault)?;
    Some(format!(
        "beside {}, {fault}, so G and K are wrong: support the plane of symmetry from the front on, and only there",
        name(model, spec, front)
    ))
}

/// Whether the front and its rings have room.
pub fn room(which: &str, front: &Front, rings: &[[f64; 2]], room: &Clearance) -> Option<String> {
    if room.obstacle == OTHER_MATERIAL && room.distance < 1e-3 * front.size {
        Some(format!(
            "{which} lies between two materials, where K as it is found here is not defined: do not use it"
        ))
    } else if room.distance < 2.5 * front.size {
        let distance = short(room.distance);
        let obstacle = &room.obstacle;
        Some(format!(
            "{which} is only {distance} from {obstacle}, so its G and K are rough: refine the mesh there"
        ))
    } else {
        let size = short(front.size);
        let is_narrow = rings.iter().any(|ring| ring[1] < 1.5 * front.size);
        is_narrow.then(|| {
            format!("a ring around {which} is hardly wider than an element ({size}), so its G and K are rough")
        })
    }
}
