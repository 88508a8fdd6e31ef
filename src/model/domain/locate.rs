//! From a point to the piece that holds it.

use super::body::{Body, PieceId, PiecePatch};
use crate::cut::{Boundary, CellMap, Fill, Simplex};
use crate::scenario::Spec;
use crate::util::text;
use crate::{Error, Point, Result};

/// How far from a cut surface, in elements, a point still counts as on it: about the error of quadratic facets.
const NEAR_SURFACE: f64 = 2e-3;

/// The same beside a stored mesh, whose straight edges cut across curves.
const NEAR_MESH: f64 = 0.05;

/// How far, in elements, to look for the piece of a point that the true geometry has in the material.
const NEAR_MATERIAL: f64 = 0.5;

/// A point of a piece.
#[derive(Clone, Copy, Debug)]
pub struct MaterialPoint {
    pub piece: PieceId,
    pub x: Point,
    pub xi: Point,
    /// A point on the same side of every crack.
    pub inner: Point,
}

/// The nearest of several simplices so far, by its distance in elements.
struct Nearest<'a> {
    x: &'a Point,
    distance: f64,
    found: Option<MaterialPoint>,
    /// Whether to give the simplex's nearest point, not the point itself.
    project: bool,
}

impl Nearest<'_> {
    fn offer(
        &mut self,
        piece: PieceId,
        cell_map: &CellMap,
        simplex: &Simplex,
        inner: impl Fn() -> Point,
    ) {
        let size = cell_map.element.size();
        if cell_map.bounds(simplex).distance(self.x) >= self.distance * size {
            return;
        }
        let nearest = cell_map.nearest(simplex, self.x);
        let distance = (nearest.x - self.x).norm() / size;
        if distance < self.distance {
            let mut point = MaterialPoint {
                piece,
                x: nearest.x,
                xi: nearest.xi,
                inner: inner(),
            };
            if !self.project
                && let Some(xi) = cell_map.invert(self.x)
            {
                point.x = *self.x;
                point.xi = xi;
            }
            self.distance = distance;
            self.found = Some(point);
        }
    }
}

impl Body {
    /// The cells with material that may be within a share of their own size of a point.
    fn cells_near(&self, x: &Point, share: f64) -> impl Iterator<Item = usize> {
        let cells = self
            .mesh
            .cells_where(|bounds| bounds.distance(x) <= 2.0 * share * bounds.half().norm());
        cells
            .into_iter()
            .filter(|&cell| self.fill(cell) != Fill::Void)
    }

    /// The point in the piece that holds it, or in the nearest within `reach` elements.
    pub fn site_within(&self, x: &Point, reach: f64) -> Option<MaterialPoint> {
        for cell in self
            .cells_at(x)
            .into_iter()
            .filter(|&cell| self.fill(cell) == Fill::Whole)
        {
            let cell_map = self.cell_map(cell);
            if let Some(xi) = cell_map.invert(x) {
                return Some(MaterialPoint {
                    piece: PieceId::whole(cell),
                    x: *x,
                    xi,
                    inner: cell_map.element.center(),
                });
            }
        }
        let mut nearest = Nearest {
            x,
            distance: reach,
            found: None,
            project: false,
        };
        for cell in self.cells_near(x, reach) {
            let cell_map = self.cell_map(cell);
            for piece in self.pieces(cell) {
                for simplex in self.simplices(piece).iter() {
                    nearest.offer(piece, &cell_map, simplex, || {
                        cell_map.position(simplex, &simplex.inner())
                    });
                }
            }
        }
        nearest.found
    }

    /// The nearest point of a lip within `reach` elements: of one crack, or of any.
    pub fn lip_site(
        &self,
        x: &Point,
        crack: Option<usize>,
        plus: bool,
        reach: f64,
    ) -> Option<MaterialPoint> {
        let mut nearest = Nearest {
            x,
            distance: reach,
            found: None,
            project: true,
        };
        for cell in self.cells_near(x, reach) {
            let cell_map = self.cell_map(cell);
            for PiecePatch { piece, patch } in self.lips_in(cell) {
                if let Some(Boundary::Lip(owner, side)) = patch.boundary
                    && side == plus
                    && crack.is_none_or(|crack| crack == owner)
                {
                    nearest.offer(piece, &cell_map, &patch.simplex, || patch.inner);
                }
            }
        }
        nearest.found
    }

    /// The point of a probe or a force. On a crack, `side` chooses the lip.
    pub(in crate::model) fn site(
        &self,
        spec: &Spec,
        x: &Point,
        side: Option<f64>,
        key: &str,
    ) -> Result<MaterialPoint> {
        let reach = if self.mesh.grid().is_some() {
            NEAR_SURFACE
        } else {
            NEAR_MESH
        };
        if let Some(side) = side {
            let reach = if self.lips.is_empty() {
                NEAR_SURFACE
            } else {
                reach
            };
            if let Some(point) = self.lip_site(x, None, side > 0.0, reach) {
                return Ok(point);
            }
        }

        let remover = self.remover(x, NEAR_SURFACE * self.size_at(x).unwrap_or(0.0));
        let reach = if self.is_material(x) {
            NEAR_MATERIAL
        } else {
            reach
        };
        if remover.is_none()
            && let Some(point) = self.site_within(x, reach)
        {
            return Ok(point);
        }

        // Say where the point is instead.
        let place = match remover {
            Some(Boundary::Void(void)) => format!("in the void `{}`", spec.voids[void].name),
            Some(_) => "outside the body".into(),
            None => match spec.voids.iter().find(|void| void.shape.value(x) < 0.0) {
                Some(void) => format!("in the void `{}`", void.name),
                None => "outside the mesh".into(),
            },
        };
        let at = text::point(x, self.dim());
        Err(Error::at(
            format!("{key}.at"),
            format!("the point {at} is {place}, where there is no material"),
        ))
    }
}
