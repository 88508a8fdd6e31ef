//! A shape as it looks from inside one small box: a few smooth surfaces, joined by booleans.

use super::shape::{copies, sides};
use super::surface::{Form, Surface, left_of, segment_distance};
use super::{Bounds, Shape};
use crate::Point;

/// More facets than this in one box are cut as one curved surface, which rounds their edges.
const MOST_PLANES: usize = 6;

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
        let local = bounds.shifted(&-shift);
        let inside = |shape, surfaces: &mut Vec<_>| Self::of(shape, shift, bounds, surfaces);
        match shape {
            Shape::Intersection(shapes) => Self::all(shapes, surfaces, inside),
            Shape::Union(shapes) => Self::all(shapes, surfaces, |shape, list| {
                inside(shape, list).complement()
            })
            .complement(),
            Shape::Difference(shapes) => {
                Self::all(shapes.iter().enumerate(), surfaces, |(i, shape), list| {
                    if i == 0 {
                        inside(shape, list)
                    } else {
                        inside(shape, list).complement()
                    }
                })
            }
            Shape::Array { shape, step, count } => {
                let outside = |copy, list: &mut Vec<_>| {
                    Self::of(shape, shift + copy, bounds, list).complement()
                };
                Self::all(copies(shape, *step, *count, &local), surfaces, outside).complement()
            }
            Shape::Polygon { points } => {
                let near = sides(points).filter(|(a, b)| {
                    segment_distance(a, b, &local.center()) <= local.half().norm()
                });
                let planes =
                    near.filter_map(|(a, b)| Some((*a, left_of(&(b - a).try_normalize(0.0)?))));
                Self::faceted(shape, shift, bounds, planes, 0.0, surfaces)
            }
            Shape::Stl(polyhedron) => {
                let surface = Surface {
                    form: Form::Stl(polyhedron),
                    origin: shift,
                };
                let near = local.grown(polyhedron.precision());
                if let Some(inside) = surface.holds(&near.shifted(&shift)) {
                    Self::constant(inside)
                } else if let Some(planes) = polyhedron.planes_in(&near.min, &near.max, MOST_PLANES)
                {
                    Self::faceted(
                        shape,
                        shift,
                        bounds,
                        planes,
                        polyhedron.precision(),
                        surfaces,
                    )
                } else {
                    Self::inside(surface, surfaces)
                }
            }
            _ => Self::all(shape.surfaces(), surfaces, |mut surface, list| {
                surface.origin += shift;
                surface
                    .holds(bounds)
                    .map_or_else(|| Self::inside(surface, list), Self::constant)
            }),
        }
    }

    fn inside(surface: Surface<'a>, surfaces: &mut Vec<Surface<'a>>) -> Self {
        surfaces.push(surface);
        Self::Inside(surfaces.len() - 1)
    }

    fn faceted(
        shape: &'a Shape,
        shift: Point,
        bounds: &Bounds,
        planes: impl IntoIterator<Item = (Point, Point)>,
        slack: f64,
        surfaces: &mut Vec<Surface<'a>>,
    ) -> Self {
        let before = surfaces.len();
        let plane = |(point, normal)| Surface {
            form: Form::Plane { normal, slack },
            origin: shift + point as Point,
        };
        surfaces.extend(planes.into_iter().map(plane));
        if surfaces.len() > before {
            Self::Faceted(shape, shift)
        } else {
            Self::constant(shape.value(&(bounds.center() - shift)) < 0.0)
        }
    }

    /// Whether a part of the box is in the solid, from the surfaces that it is `inside` among the `known` ones
    /// and from one of its points; `None` if that is not enough to tell.
    pub fn contains(&self, inside: Mask, known: Mask, point: Option<&Point>) -> Option<bool> {
        match self {
            Self::Everything => Some(true),
            Self::Nothing => Some(false),
            Self::Inside(index) => (known >> index & 1 == 1).then_some(inside >> index & 1 == 1),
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
