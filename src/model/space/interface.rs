//! The quadrature of the interface between two bonded pieces.

use super::functions::Space;
use super::piece::Basis;
use crate::Point;
use crate::cut::QuadraturePoint;
use crate::model::domain::body::PieceId;
use crate::model::domain::locate::MaterialPoint;

pub struct InterfacePoint {
    /// In the first piece and in the second.
    pub sites: [MaterialPoint; 2],
    /// Out of the first.
    pub normal: Point,
    pub weight: f64,
}

impl Space {
    pub fn interface_points(&self, [first, second]: [PieceId; 2]) -> Vec<InterfacePoint> {
        let view = self.view(first);
        let bonds = self
            .body
            .cut_piece(first)
            .into_iter()
            .flat_map(|piece| &piece.bonds);
        let mut points = Vec::new();
        for bond in bonds.filter(|bond| bond.other == second.index) {
            let add = |&QuadraturePoint {
                           x,
                           xi,
                           weight,
                           normal,
                       }: &QuadraturePoint,
                       _: &Basis| {
                let sides = [(first, bond.patch.inner), (second, bond.other_inner)];
                let sites = sides.map(|(piece, inner)| MaterialPoint {
                    piece,
                    x,
                    xi,
                    inner,
                });
                points.push(InterfacePoint {
                    sites,
                    normal,
                    weight,
                });
            };
            if view.is_enriched() {
                view.integrate_patch(&bond.patch, None, add);
            } else {
                view.integrate_patch_briefly(&bond.patch, add);
            }
        }
        points
    }
}
