//! `*NODE` and `*ELEMENT`.

use std::cmp::Ordering;

use super::deck::{Card, abbreviates};
use super::keywords::{ElementType, node_order};
use super::model::{DeckElement, Member, Model, Namespace, Scope, label};
use crate::element::ElementKind;
use crate::mesh::read::draft::{missing_node, unsupported};
use crate::util::text;
use crate::{Error, Point, Result};

/// Programs break an element's line after this many entries at the earliest.
const LEAST_ENTRIES_BEFORE_A_BREAK: usize = 8;

/// Numbers, of which an empty one is zero.
pub fn reals(words: &[&str]) -> Result<Vec<f64>> {
    let mut values = Vec::with_capacity(words.len());
    for word in words {
        match text::number(word) {
            Some(value) => values.push(value),
            None if word.is_empty() => values.push(0.0),
            None => return Err(Error::input(format!("expected a number, found `{word}`"))),
        }
    }
    Ok(values)
}

/// The first three values; those that are left out are zero.
pub fn point(values: &[f64]) -> Point {
    Point::from_fn(|axis, _| values.get(axis).copied().unwrap_or(0.0))
}

pub fn read_nodes(card: &Card, model: &mut Model, scope: &mut Scope) -> Result<()> {
    let system = card.get("system").unwrap_or("r");
    let is_cylindrical = abbreviates(system, "cylindrical");
    if !is_cylindrical && !abbreviates(system, "rectangular") {
        let error = card.error(format!("the coordinate system `{system}` is not supported"));
        return Err(error.help("export the nodes in Cartesian or cylindrical coordinates"));
    }
    let points = &mut model.draft.raw.points;
    card.each_line(|fields| {
        scope
            .nodes
            .define("node", label(fields[0])?, points.len())?;
        let mut at = point(&reals(&fields[1..])?);
        if is_cylindrical {
            let (sin, cos) = at.y.to_radians().sin_cos();
            at = Point::new(at.x * cos, at.x * sin, at.z);
        }
        points.push(at);
        Ok(())
    })
}

pub fn read_elements(card: &Card, model: &mut Model, scope: &mut Scope) -> Result<()> {
    let name = card.require("type")?;
    match ElementType::of(name) {
        ElementType::Continuum(kind) => read_cells(card, kind, model, scope),
        // A beam's line may end with a node that gives its orientation, so it is not read by counting.
        ElementType::Structural(kind) if kind.dim() < model.dim => {
            read_loosely(card, Some(kind), model, scope)
        }
        ElementType::Unsupported => {
            Err(unsupported(format!("type {name}")).located(card.line.place()))
        }
        _ => read_loosely(card, None, model, scope),
    }
}

/// A node by its number, which in the assembly may come after the name of an instance.
fn find_node(word: &str, model: &Model, scope: &Scope) -> Option<usize> {
    let own = scope.numbered(Namespace::Nodes, word);
    match own.or_else(|| model.find_qualified(Namespace::Nodes, word)?.pop()) {
        Some(Member::Node(node)) => Some(node),
        _ => None,
    }
}

/// An element's number and the nodes that have been read of it.
struct Record {
    label: i64,
    nodes: Vec<usize>,
}

/// Elements whose nodes are counted, over as many lines as they take.
fn read_cells(card: &Card, kind: ElementKind, model: &mut Model, scope: &mut Scope) -> Result<()> {
    let name = card.require("type")?;
    let miscount = |record: &Record| {
        let found = record.nodes.len();
        Error::input(format!(
            "cell {} has {found} nodes, but {name} needs {}",
            record.label,
            kind.node_count()
        ))
    };
    let mut unfinished = None;
    card.each_line(|mut fields| {
        let mut record = match unfinished.take() {
            Some(record) => record,
            None => {
                let label = label(fields[0])?;
                fields = &fields[1..];
                Record {
                    label,
                    nodes: Vec::new(),
                }
            }
        };
        for word in fields {
            match find_node(word, model, scope) {
                Some(node) => record.nodes.push(node),
                None => return Err(missing_node(record.label, label(word)?)),
            }
        }
        match record.nodes.len().cmp(&kind.node_count()) {
            Ordering::Less => unfinished = Some(record),
            Ordering::Equal => add_element(record, Some(kind), model, scope)?,
            Ordering::Greater => return Err(miscount(&record)),
        }
        Ok(())
    })?;
    match (unfinished, card.data.last()) {
        (Some(record), Some(line)) => Err(miscount(&record).located(line.place())),
        _ => Ok(()),
    }
}

/// Elements that are no part of the body. Sets may still name them, and their nodes.
fn read_loosely(
    card: &Card,
    kind: Option<ElementKind>,
    model: &mut Model,
    scope: &mut Scope,
) -> Result<()> {
    let mut lines = card.data.iter();
    while let Some(mut line) = lines.next() {
        let place = line.place();
        let mut fields = line.fields();
        let is_complete =
            |fields: &[&str]| kind.is_some_and(|kind| fields.len() > kind.node_count());
        while line.text.ends_with(',')
            && line.fields().len() >= LEAST_ENTRIES_BEFORE_A_BREAK
            && !is_complete(&fields)
            && let Some(next) = lines.next()
        {
            line = next;
            fields.extend(line.fields());
        }
        let label = label(fields[0]).map_err(|error| error.located(&place))?;
        let nodes: Vec<usize> = fields[1..]
            .iter()
            .filter_map(|word| find_node(word, model, scope))
            .collect();
        let kind = kind.filter(|kind| nodes.len() >= kind.node_count());
        add_element(Record { label, nodes }, kind, model, scope)
            .map_err(|error| error.located(place))?;
    }
    Ok(())
}

/// Adds an element, as a cell if it has a kind.
fn add_element(
    Record { label, nodes }: Record,
    kind: Option<ElementKind>,
    model: &mut Model,
    scope: &mut Scope,
) -> Result<()> {
    scope.elements.define("cell", label, model.elements.len())?;
    let element = match kind {
        Some(kind) => {
            DeckElement::Cell(model.draft.push_cell(kind, label, &nodes, node_order(kind)))
        }
        None => DeckElement::LeftOut(nodes),
    };
    model.elements.push(element);
    Ok(())
}
