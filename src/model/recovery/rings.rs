//! The pieces of one material that a piece reaches through two cells' corners. A crack or a slot stops that, since the
//! nodes on its two sides differ.

use super::listing::{Numbered, in_batches};
use super::patch::is_at_front;
use crate::model::domain::body::PieceId;
use crate::model::space::functions::Space;
use crate::util::lists::Lists;

pub struct Rings {
    /// The given pieces, and then all others that they reach.
    pub pieces: Vec<PieceId>,
    /// For each given piece, those that it reaches by their places in `pieces`. None but itself is at a front.
    pub near: Lists<u32>,
}

/// The pieces of its own material that share a corner with one, in rising order.
fn touching(space: &Space, piece: PieceId) -> Vec<PieceId> {
    let body = &space.body;
    let corners = body.mesh.kind(piece.cell).corner_count();
    let mut pieces = Vec::with_capacity(corners * corners);
    for &corner in &space.nodes_of(piece)[..corners] {
        space.add_pieces_at(corner, &mut pieces);
    }
    pieces.sort_unstable();
    pieces.dedup();
    pieces.retain(|&other| body.material_index(other) == body.material_index(piece));
    pieces
}

impl Rings {
    /// The pieces must be distinct.
    pub fn new(space: &Space, given: &[PieceId]) -> Self {
        let mut numbered = Numbered::new();
        for &piece in given {
            numbered.number(piece);
        }
        let mut first_rings = Lists::default();
        for _ in 0..2 {
            let fresh = numbered.list[first_rings.count()..].to_vec();
            in_batches(
                &fresh,
                |_, &piece| touching(space, piece),
                |pieces| {
                    first_rings.push(pieces.into_iter().map(|piece| numbered.number(piece)));
                },
            );
        }

        // Join the rings of each ring. A piece that has been taken is marked with the number of the one that took it.
        let pieces = numbered.list;
        let is_sampled: Vec<bool> = pieces
            .iter()
            .map(|&piece| !is_at_front(space, piece))
            .collect();
        let mut takers = vec![usize::MAX; pieces.len()];
        let mut near = Lists::default();
        let mut taken = Vec::new();
        for own in 0..given.len() {
            for &beside in &first_rings[own] {
                for &other in &first_rings[beside as usize] {
                    let is_new = std::mem::replace(&mut takers[other as usize], own) != own;
                    if is_new && (is_sampled[other as usize] || other as usize == own) {
                        taken.push(other);
                    }
                }
            }
            near.push(taken.drain(..));
        }
        Self { pieces, near }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::model::space::tests::cut_block;

    #[test]
    fn the_rings_are_those_of_a_plain_search() {
        let space = cut_block("hex8");
        assert!(!space.phantoms.mesh_nodes.is_empty());
        let grown = |pieces: BTreeSet<PieceId>| -> BTreeSet<PieceId> {
            let nodes = pieces.into_iter().flat_map(|piece| space.nodes_of(piece));
            let around = nodes.flat_map(|node| space.pieces_at(node));
            around.map(|(piece, _)| piece).collect()
        };
        let given: Vec<PieceId> = space.body.band_pieces().step_by(9).collect();
        let Rings { pieces, near } = Rings::new(&space, &given);
        for (index, &piece) in given.iter().enumerate() {
            let mut found: Vec<PieceId> = near[index]
                .iter()
                .map(|&number| pieces[number as usize])
                .collect();
            found.sort_unstable();
            assert!(found.into_iter().eq(grown(grown([piece].into()))));
        }
    }
}
