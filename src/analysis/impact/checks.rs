//! What an impact run records, refuses and warns of.

use crate::analysis::records::{Facts, RigidFacts};
use crate::contact::Contact;
use crate::element::ElementKind;
use crate::explicit::InitialField;
use crate::material::{Hardening, ModelKind};
use crate::model::{Model, PieceId};
use crate::nonlinear::Balance;
use crate::scenario::Spec;
use crate::util::text::{percent, short};
use crate::{Error, Result};

const RIGID_COLUMNS: [[&str; 3]; 3] = [["ux", "uy", "uz"], ["vx", "vy", "vz"], ["fx", "fy", "fz"]];
const LOSSES: [&str; 3] = ["plastic", "hourglass", "contact"];

/// The share of the internal energy that the hourglass modes may have without a warning.
const HOURGLASS_SHARE: f64 = 0.05;

/// Adds the columns of the rigid bodies, and those of the losses.
pub fn add_columns(spec: &Spec, facts: &mut Facts) {
    if spec.is_nonlinear() || !spec.rigid_bodies.is_empty() {
        facts.losses.extend(LOSSES);
    }
    for body in &spec.rigid_bodies {
        let quantities = RIGID_COLUMNS.iter().flat_map(|vector| &vector[..facts.dim]);
        facts
            .columns
            .extend(quantities.map(|&quantity| (body.name.clone(), quantity)));
        facts.rigid_bodies.push(RigidFacts {
            name: body.name.clone(),
            is_free: body.mass.is_some(),
        });
    }
}

pub fn contact_of(spec: &Spec, model: &Model, warnings: &mut Vec<String>) -> Result<Contact> {
    let initial = InitialField::new(&model.space, &spec.initial.displacement);
    let contact = Contact::new(spec, model, &|node| initial.at(node))?;
    warnings.extend(contact.warnings());
    Ok(contact)
}

/// A cut that goes right through has no front, and no K to be wrong.
pub fn check_cracks(spec: &Spec, model: &Model) -> Result<()> {
    let Some(front) = model.space.fronts.first() else {
        return Ok(());
    };
    let (cause, help) = if spec.is_plastic() {
        (
            "a material yields",
            "leave out the plasticity, or model the crack as a narrow void",
        )
    } else {
        (
            "the strain is large",
            "leave out `large_strain`, or model the crack as a narrow void",
        )
    };
    let cause = format!(
        "K and G are those of linear elasticity, and mean nothing at a front where {cause}"
    );
    Err(Error::at(format!("cracks.{}", front.crack), cause).help(help))
}

/// Names the cells that plastic flow locks.
pub fn locking(spec: &Spec, model: &Model) -> Option<String> {
    if matches!(
        spec.model,
        ModelKind::Bar { .. } | ModelKind::PlaneStress { .. }
    ) {
        return None;
    }
    let body = model.body();
    let locks = |piece: &PieceId| {
        let kind = body.mesh.kind(piece.cell);
        let material = &spec.materials[body.material_index(*piece)];
        let is_incompressible =
            material.plasticity.is_some() || material.poisson > crate::model::LOCKING_POISSON;
        kind.order() == 1
            && !matches!(kind, ElementKind::Quad4 | ElementKind::Hex8)
            && is_incompressible
    };
    let kind = body.mesh.kind(body.all_pieces().find(locks)?.cell);
    Some(format!(
        "{} cells lock in a material that keeps its volume, as plastic flow does, so the part may be far too stiff: use \
         quad4 or hex8, or set `mesh.order` to 2",
        kind.name()
    ))
}

/// The hourglass energy and the internal energy, when the latter was greatest.
#[derive(Clone, Copy, Default)]
pub struct HourglassWatch {
    pub hourglass: f64,
    pub internal: f64,
}

impl HourglassWatch {
    pub fn add(&mut self, balance: &Balance) {
        let internal = balance.energy.strain + balance.plastic + balance.hourglass;
        if internal > self.internal {
            *self = Self {
                hourglass: balance.hourglass,
                internal,
            };
        }
    }

    pub fn warning(&self) -> Option<String> {
        (self.hourglass > HOURGLASS_SHARE * self.internal).then(|| {
            format!(
                "the hourglass energy is {} of the internal energy: much of the strain varies within single cells, \
                 which yield only as a whole. Refine the mesh, to five cells or more across a wall, and spread any \
                 point load",
                percent(self.hourglass / self.internal)
            )
        })
    }
}

/// Says so if a material was strained past the end of its table.
pub fn beyond_table(spec: &Spec, material: usize, strain: f64) -> Option<String> {
    let Some(Hardening::Table(rows)) = &spec.materials[material].plasticity else {
        return None;
    };
    let [last, stress] = *rows.last()?;
    (rows.len() > 1 && strain > last).then(|| {
        format!(
            "materials.{material} reached a plastic strain of {}, beyond its table, which ends at {}: its flow stress \
             stayed at {} from there on",
            short(strain),
            short(last),
            short(stress)
        )
    })
}
