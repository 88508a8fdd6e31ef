//! What has been read of a deck: its nodes and elements, and the numbers and names that each instance has for them.

use std::collections::BTreeMap;

use super::deck::unquote;
use crate::mesh::read::draft::{Draft, NamedFace, Numbering};
use crate::{Error, Result};

/// Sets of nodes, sets of elements and surfaces are named apart.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Namespace {
    Nodes,
    Elements,
    Surfaces,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Member {
    /// An index into the draft's points.
    Node(usize),
    /// An index into [`Model::elements`].
    Element(usize),
    Face(NamedFace),
}

pub enum DeckElement {
    /// A cell of the draft.
    Cell(usize),
    /// One that is no cell, with its nodes.
    LeftOut(Vec<usize>),
}

/// All that has one name.
pub struct NamedSet {
    /// As it was first written.
    pub name: String,
    pub members: BTreeMap<Namespace, Vec<Member>>,
}

/// The numbers and names of one instance, or of the assembly.
#[derive(Default)]
pub struct Scope {
    pub name: String,
    pub nodes: Numbering,
    pub elements: Numbering,
    /// By their names in lower case.
    pub sets: BTreeMap<String, NamedSet>,
}

impl Scope {
    /// The node or element that has a number.
    pub fn numbered(&self, namespace: Namespace, word: &str) -> Option<Member> {
        let label = word.parse().ok()?;
        match namespace {
            Namespace::Nodes => self.nodes.get(label).map(Member::Node),
            Namespace::Elements => self.elements.get(label).map(Member::Element),
            Namespace::Surfaces => None,
        }
    }

    /// The members that a number or the name of a finished set stands for.
    pub fn find(&self, namespace: Namespace, word: &str) -> Option<Vec<Member>> {
        if let Some(member) = self.numbered(namespace, word) {
            return Some(vec![member]);
        }
        let set = self.sets.get(&word.to_lowercase())?;
        set.members.get(&namespace).cloned()
    }
}

#[derive(Default)]
pub struct Model {
    pub draft: Draft,
    pub elements: Vec<DeckElement>,
    /// The dimension of the body's cells.
    pub dim: usize,
    /// By their names in lower case.
    pub instances: BTreeMap<String, Scope>,
}

impl Model {
    pub fn instance(&self, name: &str) -> Option<&Scope> {
        self.instances.get(&name.to_lowercase())
    }

    /// The members that `instance.number` or `instance.set` stands for.
    pub fn find_qualified(&self, namespace: Namespace, word: &str) -> Option<Vec<Member>> {
        let (instance, word) = word.split_once('.')?;
        self.instance(unquote(instance))?
            .find(namespace, unquote(word))
    }

    pub fn nodes_of(&self, element: usize) -> Vec<usize> {
        match &self.elements[element] {
            DeckElement::Cell(cell) => {
                let nodes = self.draft.raw.nodes(*cell);
                nodes.iter().map(|&node| node as usize).collect()
            }
            DeckElement::LeftOut(nodes) => nodes.clone(),
        }
    }

    /// The cell that an element is, if it is part of the body.
    pub fn body_cell(&self, element: usize) -> Option<usize> {
        match self.elements[element] {
            DeckElement::Cell(cell) if self.draft.raw.kind(cell).dim() == self.dim => Some(cell),
            _ => None,
        }
    }
}

pub fn label(word: &str) -> Result<i64> {
    word.parse()
        .map_err(|_| Error::input(format!("expected a whole number, found `{word}`")))
}
