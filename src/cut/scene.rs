//! The geometry within one cell, with a bit for each surface.

use super::piece::Boundary;
use crate::Point;
use crate::geometry::{Mask, Solid, Surface};

/// A sheet of a crack: the part of one surface that is inside all its edges.
pub struct CrackSheet {
    pub crack: usize,
    pub surface: Mask,
    /// Whether the `+` side is the inside of the surface.
    pub plus_inside: bool,
    pub edges: Mask,
    /// The surfaces that meet it in a front.
    pub fronts: Mask,
}

#[derive(Default)]
pub struct Scene<'a> {
    pub surfaces: Vec<Surface<'a>>,
    /// What the body and each void leave as material.
    pub solids: Vec<(Boundary, Solid<'a>)>,
    /// The inclusions, each with its material, in rising order of those.
    pub inclusions: Vec<(u16, Solid<'a>)>,
    pub crack_sheets: Vec<CrackSheet>,
}

impl<'a> Scene<'a> {
    /// Gives the surface's bit; none if there are too many, which the caller refuses.
    pub fn add_surface(&mut self, surface: Surface<'a>) -> Mask {
        let bit = Mask::checked_shl(1, self.surfaces.len() as u32).unwrap_or(0);
        self.surfaces.push(surface);
        bit
    }

    /// The first of the body and the voids that is known to leave no material, on these sides of the `known` surfaces.
    #[inline]
    pub fn remover(&self, inside: Mask, known: Mask, point: Option<&Point>) -> Option<Boundary> {
        for (boundary, solid) in &self.solids {
            if solid.contains(inside, known, point) == Some(false) {
                return Some(*boundary);
            }
        }
        None
    }

    /// Whether the sides of the surfaces alone may not tell where the material is.
    pub fn needs_points(&self) -> bool {
        self.solids.iter().any(|(_, solid)| solid.needs_points())
    }

    /// The material of the last inclusion that holds a subcell, from the surfaces that it is `inside` and its centre.
    pub fn phase(&self, inside: Mask, center: &Point) -> Option<u16> {
        let mut inclusions = self.inclusions.iter().rev();
        let holder = inclusions
            .find(|(_, solid)| solid.contains(inside, Mask::MAX, Some(center)) == Some(true));
        holder.map(|(material, _)| *material)
    }

    /// The lip that a facet is on, from the surfaces that it lies `on` and those that its subcell is `inside`.
    #[inline]
    pub fn lip(&self, on: Mask, inside: Mask) -> Option<Boundary> {
        for sheet in &self.crack_sheets {
            if on & sheet.surface != 0 && inside & sheet.edges == sheet.edges {
                let is_inside = inside & sheet.surface != 0;
                return Some(Boundary::Lip(sheet.crack, is_inside == sheet.plus_inside));
            }
        }
        None
    }

    /// Whether a point on these surfaces is on the surface of a crack, or on its continuation.
    #[inline]
    pub fn is_on_crack_surface(&self, on: Mask) -> bool {
        self.crack_sheets
            .iter()
            .any(|sheet| on & sheet.surface != 0)
    }

    #[inline]
    pub fn is_on_front(&self, on: Mask) -> bool {
        let mut sheets = self.crack_sheets.iter();
        sheets.any(|sheet| on & sheet.surface != 0 && on & sheet.fronts != 0)
    }
}
