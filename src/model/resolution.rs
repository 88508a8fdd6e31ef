//! Warnings about geometry that the mesh misses or is too coarse for.

use super::body::Body;
use crate::cut::Skin;
use crate::scenario::{MeshSource, Spec};
use crate::text::short;

/// What the cut found of one skin.
#[derive(Clone, Copy, Default)]
struct Seen {
    /// The size of the largest element that it crosses.
    size: Option<f64>,
    /// Whether any node of those elements lies beyond it.
    removes_node: bool,
}

pub(super) fn warnings(body: &Body, spec: &Spec) -> Vec<String> {
    let (mut voids, mut outer, mut cracks) =
        (vec![Seen::default(); spec.voids.len()], Seen::default(), vec![false; spec.cracks.len()]);
    for &cell in &body.cut.band {
        let element = body.mesh.element(cell);
        let size = element.size();
        for &skin in body.cut.skins(cell) {
            match skin {
                Skin::Lip(crack, _) => cracks[crack] = true,
                Skin::Outer => outer.size = Some(outer.size.map_or(size, |other| other.max(size))),
                Skin::Void(void) => {
                    let seen = &mut voids[void];
                    seen.size = Some(seen.size.map_or(size, |other| other.max(size)));
                    seen.removes_node =
                        seen.removes_node || element.points().iter().any(|x| spec.voids[void].shape.value(x) <= 0.0);
                }
            }
        }
    }
    let mut warnings = Vec::new();
    let small = |what: String, size: f64| {
        format!(
            "{what} has a feature smaller than an element ({}), too small to resolve: its volume counts, but the stress around it needs a finer mesh",
            short(size)
        )
    };
    for (void, seen) in
        spec.voids.iter().zip(voids).filter(|_| !matches!(spec.mesh.source, MeshSource::Conforming { .. }))
    {
        match seen.size {
            None => warnings.push(format!(
                "the void `{}` has no surface in the material: it lies outside, or is too small to find",
                void.name
            )),
            Some(size) if !seen.removes_node || void.shape.thickness() < 0.999 * size => {
                warnings.push(small(format!("the void `{}`", void.name), size))
            }
            Some(_) => {}
        }
    }
    warnings.extend(
        outer
            .size
            .filter(|size| spec.body.as_ref().is_some_and(|body| body.thickness() < 0.999 * size))
            .map(|size| small("the body".into(), size)),
    );
    let missed = spec.cracks.iter().enumerate().filter(|&(crack, _)| body.cracks[crack].is_some() && !cracks[crack]);
    warnings.extend(missed.map(|(_, crack)| format!("the crack `{}` misses the body, and has no effect", crack.name)));
    warnings
}
