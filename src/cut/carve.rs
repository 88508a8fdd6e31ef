//! Splits a cell along every surface, and removes the subcells that hold no material.

use smallvec::SmallVec;

use super::piece::Boundary;
use super::refine::refine;
use super::scene::Scene;
use super::split::{Splitter, Subcell};
use crate::Point;
use crate::geometry::Mask;

#[derive(Default)]
pub struct Carved {
    /// How many subcells held no material.
    pub removed: usize,
    /// The regions that a point showed to be void, each as the surfaces that it is inside.
    void_regions: Vec<(Mask, Boundary)>,
}

/// The error is a point where a level set is NaN.
pub fn carve(scene: &Scene, splitter: &mut Splitter) -> Result<Carved, Point> {
    let all = 0..scene.surfaces.len();
    let planes = all
        .clone()
        .filter(|&index| scene.surfaces[index].is_plane());
    let curved = all.filter(|&index| !scene.surfaces[index].is_plane());
    for index in curved.clone() {
        refine(splitter, &scene.surfaces[index]);
    }

    // Planes go first: their edges are straight, so later surfaces meet them exactly.
    let mut carved = Carved::default();
    let mut known = 0;
    for index in planes.chain(curved) {
        splitter.cut(index)?;
        known |= 1 << index;
        carved.removed += remove(splitter, |inside| {
            scene.remover(inside, known, None).is_some()
        });
    }

    // Where the sides of the surfaces do not decide, a point does. The centre of a region's largest subcell is the surest.
    if scene.needs_points() {
        for (_, subcell) in largest_of_regions(splitter) {
            let center = splitter.center(splitter.corners(&subcell));
            if let Some(remover) = scene.remover(subcell.inside, known, Some(&center)) {
                carved.void_regions.push((subcell.inside, remover));
            }
        }
        carved.removed += remove(splitter, |inside| carved.remover_of(inside).is_some());
    }
    Ok(carved)
}

impl Carved {
    /// What removes the region inside just these surfaces, if a point showed that.
    pub fn remover_of(&self, inside: Mask) -> Option<Boundary> {
        let found = self
            .void_regions
            .iter()
            .find(|(region, _)| *region == inside);
        found.map(|(_, remover)| *remover)
    }
}

/// Removes the subcells of the void regions, and gives their number.
fn remove(splitter: &mut Splitter, is_void: impl Fn(Mask) -> bool) -> usize {
    let before = splitter.subcells.len();
    splitter.subcells.retain(|subcell| !is_void(subcell.inside));
    before - splitter.subcells.len()
}

/// Of each set of subcells that are inside the same surfaces, the largest with its bulk.
fn largest_of_regions(splitter: &Splitter) -> SmallVec<[(f64, Subcell); 8]> {
    let mut regions = SmallVec::<[(f64, Subcell); 8]>::new();
    for &subcell in &splitter.subcells {
        let bulk = splitter.bulk(&subcell);
        match regions
            .iter_mut()
            .find(|(_, other)| other.inside == subcell.inside)
        {
            Some(largest) if bulk > largest.0 => *largest = (bulk, subcell),
            Some(_) => {}
            None => regions.push((bulk, subcell)),
        }
    }
    regions
}
