//! Which cells of a lattice have the same stiffness, so that the nodes between them can share theirs.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::cut::Fill;
use crate::element::ElementKind;
use crate::explicit::storage::choice::is_lone;
use crate::explicit::storage::lattice::Lattice;
use crate::explicit::system::System;
use crate::model::{PieceId, Space};

/// Matrices that differ by less than this share are the same but for the rounding of the cells' positions.
const SAME_MATRIX: f64 = 1e-12;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// No material, or no cell.
    Void,
    /// A whole cell of a material.
    Whole(u16),
    /// A cut cell that is like this one of [`Likeness::models`].
    Alike(u32),
    /// One that is like no other.
    Single,
    /// One with a phantom node, or with several pieces.
    Split,
}

impl Class {
    /// Whether the class tells the cell's stiffness.
    pub fn is_shared(self) -> bool {
        !matches!(self, Self::Single | Self::Split)
    }
}

pub struct Likeness<'a> {
    space: &'a Space,
    /// The cells that use a phantom node.
    renumbered: FxHashSet<usize>,
    classes: FxHashMap<usize, u32>,
    /// A cell of each class of cut cells.
    pub models: Vec<usize>,
}

/// Two sums of a matrix's entries with weights that follow no pattern, and its size. Equal sums mean equal matrices.
struct Signature {
    sums: [f64; 2],
    norm: f64,
    cell: usize,
}

impl Signature {
    fn new(space: &Space, system: &System, weights: &[[f64; 2]], cell: usize) -> Self {
        let stiffness = system.stiffness(space, PieceId::whole(cell));
        let sum = |which: usize| {
            let terms = stiffness.matrix.iter().zip(weights);
            stiffness.factor
                * terms
                    .map(|(entry, weights)| entry * weights[which])
                    .sum::<f64>()
        };
        Self {
            sums: [sum(0), sum(1)],
            norm: stiffness.factor * stiffness.matrix.norm(),
            cell,
        }
    }

    fn is_near(&self, other: &Self, which: usize) -> bool {
        (self.sums[which] - other.sums[which]).abs() <= SAME_MATRIX * self.norm
    }
}

impl<'a> Likeness<'a> {
    pub fn new(space: &'a Space, system: &System, lattice: &Lattice) -> Self {
        let mut likeness = Self {
            space,
            renumbered: space.phantoms.renumbered_cells().collect(),
            classes: FxHashMap::default(),
            models: Vec::new(),
        };
        if lattice.grid.kind == ElementKind::Hex8 {
            likeness.group(likeness.signatures(system, lattice));
        }
        likeness
    }

    /// Those of this rank's cut cells that may be alike, by their first sums.
    fn signatures(&self, system: &System, lattice: &Lattice) -> Vec<Signature> {
        let (body, grid) = (&self.space.body, &lattice.grid);
        let entries = (3 * grid.kind.node_count()).pow(2);
        let weight = |entry: usize| ((entry * entry) as f64).sin_cos().into();
        let weights: Vec<[f64; 2]> = (0..entries).map(weight).collect();
        let may_be_alike = |&&cell: &&usize| {
            lattice.held().contains(grid.cell_index(cell).0)
                && self.class(cell) == Class::Single
                && !is_lone(body, grid, cell)
        };
        let cells = body.cut.band.par_iter().filter(may_be_alike);
        let mut signatures: Vec<Signature> = cells
            .map(|&cell| Signature::new(self.space, system, &weights, cell))
            .collect();
        signatures.sort_by(|a, b| a.sums[0].total_cmp(&b.sums[0]));
        signatures
    }

    fn group(&mut self, signatures: Vec<Signature>) {
        for near in signatures.chunk_by(|a, b| a.is_near(b, 0)) {
            let mut firsts: Vec<&Signature> = Vec::new();
            for signature in near {
                let is_same =
                    |first: &&Signature| (0..2).all(|which| signature.is_near(first, which));
                let class = firsts.iter().position(is_same).unwrap_or_else(|| {
                    firsts.push(signature);
                    firsts.len() - 1
                });
                self.classes
                    .insert(signature.cell, (self.models.len() + class) as u32);
            }
            self.models.extend(firsts.iter().map(|first| first.cell));
        }
    }

    pub fn class(&self, cell: usize) -> Class {
        let body = &self.space.body;
        match body.fill(cell) {
            Fill::Void => Class::Void,
            _ if !self.renumbered.is_empty() && self.renumbered.contains(&cell) => Class::Split,
            Fill::Whole => Class::Whole(body.material_index(PieceId::whole(cell)) as u16),
            Fill::Cut if body.cut.fractions(cell).len() > 1 => Class::Split,
            Fill::Cut => self
                .classes
                .get(&cell)
                .map_or(Class::Single, |&class| Class::Alike(class)),
        }
    }
}
