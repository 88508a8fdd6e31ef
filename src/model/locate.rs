//! From a point to the piece that holds it.

use super::body::{Body, PieceId};
use crate::cut::{Boundary, CellMap, Fill, Simplex};
use crate::scenario::Spec;
use crate::util::text;
use crate::{Error, Point, Result};

/// How far from the material, in elements, a point still counts as on it: on a cut surface, and beside a stored mesh,
/// whose straight edges cut across curves.
const NEAR: f64 = 2e-3;
const NEAR_MESH: f64 = 0.05;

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
    site: Option<MaterialPoint>,
    /// Whether the site is the simplex's nearest point, not the point itself.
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
        if cell_map.bounds(simplex).distance(self.x) < self.distance * size {
            let point = cell_map.nearest(simplex, self.x);
            let distance = (point.x - self.x).norm() / size;
            if distance < self.distance {
                let own = (!self.project).then(|| cell_map.invert(self.x)).flatten();
                let (x, xi) = own.map_or((point.x, point.xi), |xi| (*self.x, xi));
                self.distance = distance;
                self.site = Some(MaterialPoint {
                    piece,
                    x,
                    xi,
                    inner: inner(),
                });
            }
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
                    piece: PieceId { cell, index: 0 },
                    x: *x,
                    xi,
                    inner: cell_map.element.center(),
                });
            }
        }
        let mut nearest = Nearest {
            x,
            distance: reach,
            site: None,
            project: false,
        };
        for cell in self.cells_near(x, reach) {
            let cell_map = self.cell_map(cell);
            for piece in self.pieces(cell) {
                for s in self.simplices(piece).iter() {
                    nearest.offer(piece, &cell_map, s, || cell_map.position(s, &s.inner()));
                }
            }
        }
        nearest.site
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
            site: None,
            project: true,
        };
        for cell in self.cells_near(x, reach) {
            let cell_map = self.cell_map(cell);
            for border in self.lips_in(cell) {
                if matches!(border.patch.boundary, Some(Boundary::Lip(own, side)) if side == plus && crack.is_none_or(|crack| crack == own))
                {
                    nearest.offer(border.piece, &cell_map, &border.patch.simplex, || {
                        border.patch.inner
                    });
                }
            }
        }
        nearest.site
    }

    /// The site of a probe or a force. On a crack, `side` chooses the lip.
    pub(super) fn site(
        &self,
        spec: &Spec,
        x: &Point,
        side: Option<f64>,
        key: &str,
    ) -> Result<MaterialPoint> {
        let key = format!("{key}.at");
        let at = text::point(x, self.dim());
        let reach = if self.mesh.grid().is_some() {
            NEAR
        } else {
            NEAR_MESH
        };
        if let Some(site) = side.and_then(|side| {
            self.lip_site(
                x,
                None,
                side > 0.0,
                if self.lips.is_empty() { NEAR } else { reach },
            )
        }) {
            return Ok(site);
        }
        let size = super::cracks::size_at(self, x).unwrap_or(0.0);
        let place = match (
            self.remover(x, NEAR * size),
            self.site_within(x, if self.is_material(x) { 0.5 } else { reach }),
        ) {
            (None, Some(site)) => return Ok(site),
            (Some(Boundary::Void(void)), _) => format!("in the void `{}`", spec.voids[void].name),
            (Some(_), _) => "outside the body".into(),
            (None, None) => match spec.voids.iter().find(|void| void.shape.value(x) < 0.0) {
                Some(void) => format!("in the void `{}`", void.name),
                None => "outside the mesh".into(),
            },
        };
        Err(Error::at(
            key,
            format!("the point {at} is {place}, where there is no material"),
        ))
    }
}
