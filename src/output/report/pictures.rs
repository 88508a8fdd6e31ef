//! Which pictures a run gets.

use crate::analysis::{Mark, MarkKind, Mode};
use crate::output::fields::Footage;
use crate::output::plot::scene::Scene;
use crate::output::view::{Setting, shaded_picture};
use crate::scenario::Spec;
use crate::{Point, Result};

/// A solid has the viewer, and so has a plane part whose deformation is to be seen at its true size. Any other plane
/// part is shown by images, which keep every detail of a fine mesh.
pub fn has_view(spec: &Spec) -> bool {
    let moves_far = spec.is_nonlinear() || !spec.rigid_bodies.is_empty();
    spec.model.dim() == 3 || spec.model.dim() == 2 && moves_far
}

/// How much of the loads acts along each axis. A slice is taken along them.
pub fn load_direction(marks: &[Mark]) -> Point {
    let loads = marks.iter().filter(|mark| mark.kind == MarkKind::Load);
    loads
        .flat_map(|mark| &mark.places)
        .map(|(_, direction)| direction.abs())
        .sum()
}

pub struct Pictures<'a> {
    pub footage: &'a Footage,
    /// The PNG of the modes, or of the most telling frame; empty for a plane part that is not solved.
    pub main: Vec<u8>,
    /// That of a slice through a solid, which shows what its surface hides.
    pub slice: Option<Vec<u8>>,
}

impl<'a> Pictures<'a> {
    pub fn new(footage: &'a Footage, setting: &Setting, modes: &[Mode]) -> Result<Self> {
        let Footage { film, reel } = footage;
        if let Some(gallery) = &film.gallery {
            return Ok(Self {
                footage,
                main: gallery.picture(modes)?,
                slice: None,
            });
        }
        let scene = Scene::new(setting.spec, setting.record, film.highlight.time);
        let flat = (!film.stills.is_empty())
            .then(|| film.picture(&scene))
            .transpose()?;
        Ok(match reel {
            Some(reel) if setting.spec.model.dim() == 3 => Self {
                footage,
                main: shaded_picture(reel, setting)?,
                slice: flat,
            },
            _ => Self {
                footage,
                main: flat.unwrap_or_default(),
                slice: None,
            },
        })
    }
}
