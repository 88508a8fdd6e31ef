//! A shape as it looks from inside one small box: a few smooth surfaces, joined by booleans.

use super::shape::{copies, sides};
use super::surface::{Form, Surface};
use super::vectors::{left_of, segment_distance};
use super::{Bounds, Polyhedron, Shape};
use crate::Point;

/// More facets than this in one box are cut as one curved surface, which rounds their edges.
const MOST_PLANES: usize = 6;
/// So are more than this if their normals are all within this angle of one, in radians: they stand for a smooth surface,
/// and planes so nearly parallel would split a cell into hundreds of slivers.
const MOST_SMOOTH_PLANES: usize = 3;
const SMOOTH_ANGLE: f64 = 0.2;

/// A set of surfaces, one bit for each.
pub type Mask = u128;

#[derive(Debug)]
pub enum Solid<'a> {
    Everything,
    Nothing,
    /// The inside of the surface with this index.
    Inside(usize),
    /// A shifted shape whose surface lies on planes of the list: any point tells the side of its part of the box.
    Faceted(&'a Shape, Point),
    Not(Box<Self>),
    All(Vec<Self>),
}

impl<'a> Solid<'a> {
    fn constant(inside: bool) -> Self {
        if inside {
            Self::Everything
        } else {
            Self::Nothing
        }
    }

    pub fn complement(self) -> Self {
        match self {
            Self::Everything => Self::Nothing,
            Self::Nothing => Self::Everything,
            Self::Not(solid) => *solid,
            solid => Self::Not(Box::new(solid)),
        }
    }

    /// The intersection of the solids that `make` gives. If that is nothing, their surfaces leave the list.
    pub fn all<T>(
        items: impl IntoIterator<Item = T>,
        surfaces: &mut Vec<Surface<'a>>,
        mut make: impl FnMut(T, &mut Vec<Surface<'a>>) -> Self,
    ) -> Self {
        let before = surfaces.len();
        let mut parts = Vec::new();
        for item in items {
            match make(item, surfaces) {
                Self::Everything => {}
                Self::Nothing => {
                    surfaces.truncate(before);
                    return Self::Nothing;
                }
                part => parts.push(part),
            }
        }
        if parts.len() > 1 {
            Self::All(parts)
        } else {
            parts.pop().unwrap_or(Self::Everything)
        }
    }

    /// A shifted shape within a box. The surfaces that matter there join the list.
    pub fn of(
        shape: &'a Shape,
        shift: Point,
        bounds: &Bounds,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Self {
        let inside = |shape, surfaces: &mut Vec<_>| Self::of(shape, shift, bounds, surfaces);
        let outside = |shape, surfaces: &mut Vec<_>| inside(shape, surfaces).complement();
        let local = bounds.shifted(&-shift);
        // A union is the complement of what lies outside all its parts.
        match shape {
            Shape::Intersection(shapes) => Self::all(shapes, surfaces, inside),
            Shape::Union(shapes) => Self::all(shapes, surfaces, outside).complement(),
            Shape::Difference(shapes) => Self::all(
                shapes.iter().enumerate(),
                surfaces,
                |(index, shape), list| {
                    if index == 0 {
                        inside(shape, list)
                    } else {
                        outside(shape, list)
                    }
                },
            ),
            Shape::Array { shape, step, count } => {
                let near = copies(shape, *step, *count, &local);
                let outside_copy = |copy, list: &mut Vec<_>| {
                    Self::of(shape, shift + copy, bounds, list).complement()
                };
                Self::all(near, surfaces, outside_copy).complement()
            }
            Shape::Polygon { points } => {
                Self::faceted(shape, shift, bounds, sides_near(points, &local), surfaces)
            }
            Shape::Stl(polyhedron) => {
                Self::triangulated(shape, polyhedron, shift, bounds, surfaces)
            }
            // Most boxes of a search are clear of a block's or an image's faces, which then need not be listed.
            &Shape::Box { min, max } if (Bounds { min, max }).surrounds(&local) => Self::Everything,
            Shape::Voxels(voxels) if Bounds::from(voxels.bounds()).surrounds(&local) => {
                let surface = Surface {
                    form: Form::Voxels(voxels),
                    origin: shift,
                };
                Self::within(surface, bounds, surfaces)
            }
            _ => Self::all(shape.surfaces(), surfaces, |mut surface, list| {
                surface.origin += shift;
                Self::within(surface, bounds, list)
            }),
        }
    }

    /// The inside of one surface, within a box.
    #[inline]
    fn within(surface: Surface<'a>, bounds: &Bounds, surfaces: &mut Vec<Surface<'a>>) -> Self {
        match surface.holds(bounds) {
            Some(is_inside) => Self::constant(is_inside),
            None => Self::inside(surface, surfaces),
        }
    }

    /// An STL shape: the planes of its facets where the box meets few, or else its signed distance.
    fn triangulated(
        shape: &'a Shape,
        polyhedron: &'a Polyhedron,
        shift: Point,
        bounds: &Bounds,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Self {
        let surface = Surface {
            form: Form::Stl(polyhedron),
            origin: shift,
        };
        let slack = polyhedron.precision();
        let near = bounds.shifted(&-shift).grown(slack);
        if let Some(is_inside) = surface.holds(&near.shifted(&shift)) {
            return Self::constant(is_inside);
        }
        let planes = polyhedron.planes_in(&near, MOST_PLANES);
        let Some(planes) = planes.filter(|planes| !are_smooth(planes)) else {
            return Self::inside(surface, surfaces);
        };
        let plane = |(origin, normal)| Surface {
            form: Form::Plane { normal, slack },
            origin,
        };
        Self::faceted(
            shape,
            shift,
            bounds,
            planes.into_iter().map(plane),
            surfaces,
        )
    }

    fn inside(surface: Surface<'a>, surfaces: &mut Vec<Surface<'a>>) -> Self {
        surfaces.push(surface);
        Self::Inside(surfaces.len() - 1)
    }

    /// A shape whose surface lies, within the box, on these planes before the shift.
    fn faceted(
        shape: &'a Shape,
        shift: Point,
        bounds: &Bounds,
        planes: impl IntoIterator<Item = Surface<'a>>,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Self {
        let before = surfaces.len();
        for mut plane in planes {
            plane.origin += shift;
            surfaces.push(plane);
        }
        if surfaces.len() > before {
            Self::Faceted(shape, shift)
        } else {
            Self::constant(shape.value(&(bounds.center() - shift)) < 0.0)
        }
    }

    /// Whether [`Self::contains`] may need a point even if all surfaces are known.
    pub fn needs_points(&self) -> bool {
        match self {
            Self::Everything | Self::Nothing | Self::Inside(_) => false,
            Self::Faceted(..) => true,
            Self::Not(solid) => solid.needs_points(),
            Self::All(parts) => parts.iter().any(Self::needs_points),
        }
    }

    /// Whether a part of the box is in the solid, from the surfaces that it is `inside` among the `known` ones
    /// and from one of its points; `None` if that is not enough to tell.
    pub fn contains(&self, inside: Mask, known: Mask, point: Option<&Point>) -> Option<bool> {
        match self {
            Self::Everything => Some(true),
            Self::Nothing => Some(false),
            Self::Inside(index) => {
                let bit: Mask = 1 << index;
                (known & bit != 0).then_some(inside & bit != 0)
            }
            Self::Faceted(shape, shift) => point.map(|x| shape.value(&(x - shift)) < 0.0),
            Self::Not(solid) => solid.contains(inside, known, point).map(|within| !within),
            Self::All(parts) => {
                let mut all = Some(true);
                for part in parts {
                    match part.contains(inside, known, point) {
                        Some(false) => return Some(false),
                        within => all = all.and(within),
                    }
                }
                all
            }
        }
    }
}

/// The lines of a polygon's sides that may meet a box.
fn sides_near<'a>(points: &[Point], bounds: &Bounds) -> Vec<Surface<'a>> {
    let mut lines = Vec::new();
    for (from, to) in sides(points) {
        if segment_distance(from, to, &bounds.center()) <= bounds.half().norm()
            && let Some(along) = (to - from).try_normalize(0.0)
        {
            lines.push(Surface::plane(*from, left_of(&along)));
        }
    }
    lines
}

/// Whether some planes, each a point and a normal, are the facets of a smooth surface.
fn are_smooth(planes: &[(Point, Point)]) -> bool {
    let normals = || planes.iter().map(|(_, normal)| normal);
    let is_central = |middle: &Point| normals().all(|normal| normal.angle(middle) < SMOOTH_ANGLE);
    planes.len() > MOST_SMOOTH_PLANES && normals().any(is_central)
}
