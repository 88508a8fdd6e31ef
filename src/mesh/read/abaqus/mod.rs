//! Abaqus and CalculiX decks: nodes, elements, sets and surfaces, flat or in parts and instances, in any order.
//!
//! A set of a part keeps its name and covers all the part's instances. If there are several instances,
//! `instance.set` names the set in one of them. Materials, steps and loads are not read. Whatever else would change
//! the body, and is not read, gives a warning.

mod cells;
mod deck;
mod keywords;
mod model;
mod sets;

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

use nalgebra::{Rotation3, Unit};

use self::cells::{point, reals};
use self::deck::Card;
use self::keywords::{ADDITIONS, ElementType, JOINTS, REFUSED};
use self::model::{DeckElement, Member, Model, NamedSet, Namespace, Scope};
use self::sets::Definition;
use super::draft::{BYTES_PER_ITEM, Draft, unsupported};
use crate::util::limits::check_memory;
use crate::{Error, Point, Result};

/// The cards of one instance, its part's first, or those outside all parts.
struct Block<'a> {
    instance: Option<&'a Card>,
    cards: Vec<&'a Card>,
}

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Draft> {
    let deck = deck::read(path, warnings)?;
    let blocks = blocks(&deck)?;
    let used_cards = || blocks.iter().flat_map(|block| block.cards.iter().copied());
    let data_lines: usize = used_cards().map(|card| card.data.len()).sum();
    check_memory(BYTES_PER_ITEM * data_lines as f64, "the instances")?;
    check_keywords(used_cards(), warnings)?;
    let mut model = Model {
        dim: body_dimension(used_cards())?,
        ..Model::default()
    };
    if model.dim == 0 && deck.iter().any(|card| card.keyword == "part") {
        return Err(
            Error::input("the deck has parts, but no instance with cells")
                .help("the file may be truncated"),
        );
    }

    // The assembly comes last, since it names what is in the instances.
    let mut reader = Reader {
        left_out: BTreeMap::new(),
        warnings,
    };
    let mut assembly = Scope::default();
    for block in &blocks {
        let first_node = model.draft.raw.points.len();
        let mut scope = reader.scope(&block.cards, &mut model)?;
        let Some(card) = block.instance else {
            assembly = scope;
            continue;
        };
        position(card, &mut model.draft.raw.points[first_node..])?;
        scope.name = card.require("name")?.into();
        if let Some(twin) = model.instances.insert(scope.name.to_lowercase(), scope) {
            return Err(card.error(format!("two instances are named `{}`", twin.name)));
        }
    }
    reader.warn_of_left_out_elements();
    Ok(name_sets(model, &assembly))
}

/// A block for each instance, and then the assembly's.
fn blocks(deck: &[Card]) -> Result<Vec<Block<'_>>> {
    let mut parts = BTreeMap::new();
    let mut instances = Vec::new();
    let mut outside = Vec::new();
    let mut cards = deck.iter();
    while let Some(card) = cards.next() {
        match card.keyword.as_str() {
            "part" => {
                let name = card.require("name")?;
                if parts
                    .insert(name.to_lowercase(), enclosed(card, &mut cards)?)
                    .is_some()
                {
                    return Err(card.error(format!("two parts are named `{name}`")));
                }
            }
            "instance" => instances.push((card, enclosed(card, &mut cards)?)),
            _ => outside.push(card),
        }
    }
    let mut blocks = Vec::new();
    for (card, own) in instances {
        let name = card.require("part")?;
        let Some(part) = parts.get(&name.to_lowercase()) else {
            return Err(card.error(format!("there is no part `{name}`")));
        };
        blocks.push(Block {
            instance: Some(card),
            cards: [&part[..], &own].concat(),
        });
    }
    blocks.push(Block {
        instance: None,
        cards: outside,
    });
    Ok(blocks)
}

/// The cards up to the one that closes a part or an instance.
fn enclosed<'a>(
    opening: &Card,
    cards: &mut impl Iterator<Item = &'a Card>,
) -> Result<Vec<&'a Card>> {
    let end = format!("end{}", opening.keyword);
    let mut inside = Vec::new();
    for card in cards {
        if card.keyword == end {
            return Ok(inside);
        }
        inside.push(card);
    }
    let error = opening.error(format!("this *{} is never closed", opening.keyword));
    Err(error.help("the file may be truncated"))
}

/// Refuses the keywords without which the mesh would be wrong, and warns once of each that is ignored.
fn check_keywords<'a>(
    cards: impl Iterator<Item = &'a Card>,
    warnings: &mut Vec<String>,
) -> Result<()> {
    let mut seen = BTreeSet::new();
    for card in cards {
        let keyword = card.keyword.as_str();
        let returns_to_global = keyword == "system" && card.data.is_empty();
        if REFUSED.contains(&keyword) && !returns_to_global {
            let error = card.error(format!("*{keyword} is not supported"));
            return Err(error
                .help("export a deck that lists every node and element, in global coordinates"));
        }
        let consequence = if JOINTS.contains(&keyword) {
            "only shared nodes join cells"
        } else if ADDITIONS.contains(&keyword) {
            "the body is its cells, as they are listed"
        } else {
            continue;
        };
        if seen.insert(keyword) {
            warnings.push(format!(
                "{}: {} is ignored; {consequence}",
                card.line.place(),
                card.written_keyword()
            ));
        }
    }
    Ok(())
}

/// The highest dimension of the continuum elements; 0 if the deck has no elements at all.
fn body_dimension<'a>(cards: impl Iterator<Item = &'a Card>) -> Result<usize> {
    let mut dim = 0;
    let mut other_dim = 0;
    let mut refusal = None;
    for card in cards.filter(|card| card.keyword == "element" && !card.data.is_empty()) {
        let name = card.require("type")?;
        let own_dim = match ElementType::of(name) {
            ElementType::Continuum(kind) => {
                dim = dim.max(kind.dim());
                continue;
            }
            ElementType::Structural(kind) => kind.dim(),
            _ => 1,
        };
        if own_dim > other_dim {
            other_dim = own_dim;
            refusal = Some(unsupported(format!("type {name}")).located(card.line.place()));
        }
    }
    // A deck of shells is no deck of bars, though it may have some.
    match refusal {
        Some(error) if other_dim > dim => Err(error),
        _ => Ok(dim),
    }
}

/// Translates an instance's nodes and then rotates them, as its data lines say.
fn position(card: &Card, points: &mut [Point]) -> Result<()> {
    card.each_line(|fields| {
        let values = reals(fields)?;
        let origin = point(&values);
        if values.len() <= 3 {
            for x in points.iter_mut() {
                *x += origin;
            }
            return Ok(());
        }
        let axis = Unit::try_new(point(&values[3..]) - origin, 0.0);
        let (Some(axis), &[_, _, _, _, _, _, degrees]) = (axis, &values[..]) else {
            return Err(Error::input(
                "a rotation needs two distinct points and an angle",
            ));
        };
        let rotation = Rotation3::from_axis_angle(&axis, degrees.to_radians());
        for x in points.iter_mut() {
            *x = origin + rotation * (*x - origin);
        }
        Ok(())
    })
}

/// The elements of one type that are no part of the body.
struct LeftOut {
    first_place: String,
    count: usize,
}

struct Reader<'a> {
    left_out: BTreeMap<String, LeftOut>,
    warnings: &'a mut Vec<String>,
}

impl Reader<'_> {
    /// Reads the nodes of a block, then its elements, then its sets, whatever their order in the deck.
    fn scope(&mut self, cards: &[&Card], model: &mut Model) -> Result<Scope> {
        let mut scope = Scope::default();
        let mut definitions: Vec<_> = cards
            .iter()
            .map(|card| Definition::of(card))
            .collect::<Result<_>>()?;
        for (card, definition) in cards.iter().zip(&mut definitions) {
            if card.keyword == "node" {
                let first = model.draft.raw.points.len();
                cells::read_nodes(card, model, &mut scope)?;
                let members = (first..model.draft.raw.points.len()).map(Member::Node);
                *definition = Definition::listed(card, Namespace::Nodes, members);
            }
        }
        for (card, definition) in cards.iter().zip(&mut definitions) {
            if card.keyword == "element" {
                let first = model.elements.len();
                cells::read_elements(card, model, &mut scope)?;
                let elements = first..model.elements.len();
                self.note_left_out(card, elements.len(), model.dim)?;
                *definition =
                    Definition::listed(card, Namespace::Elements, elements.map(Member::Element));
            }
        }
        let definitions = definitions.into_iter().flatten().collect();
        scope.sets = sets::read(definitions, model, &scope, self.warnings)?;
        Ok(scope)
    }

    fn note_left_out(&mut self, card: &Card, count: usize, dim: usize) -> Result<()> {
        let name = card.require("type")?.to_uppercase();
        if let ElementType::Continuum(kind) = ElementType::of(&name)
            && (kind.dim() == dim || only_names_a_boundary(card, &name))
        {
            return Ok(());
        }
        if count > 0 {
            let first = LeftOut {
                first_place: card.line.place(),
                count: 0,
            };
            self.left_out.entry(name).or_insert(first).count += count;
        }
        Ok(())
    }

    fn warn_of_left_out_elements(self) {
        for (name, LeftOut { first_place, count }) in self.left_out {
            self.warnings.push(format!("{first_place}: {count} element(s) of type {name} are left out, with their stiffness and mass: only the solid cells of highest dimension are the body"));
        }
    }
}

/// Whether a mesher wrote elements of lower dimension just to mark faces and edges. Plane elements cannot be meant
/// as a part of a solid, and Gmsh puts its own in sets such as `Line3` and `Surface7`.
fn only_names_a_boundary(card: &Card, type_name: &str) -> bool {
    let set = card.get("elset").unwrap_or_default();
    let entity = set.strip_prefix("Line").or(set.strip_prefix("Surface"));
    type_name.starts_with('C') || entity.is_some_and(|tag| tag.parse::<u64>().is_ok())
}

/// Hands the sets to the draft. The assembly's names win over those of the parts.
fn name_sets(mut model: Model, assembly: &Scope) -> Draft {
    let instances = std::mem::take(&mut model.instances);
    for instance in instances.values() {
        for (key, set) in &instance.sets {
            let is_hidden = assembly.sets.contains_key(key);
            if !is_hidden {
                add_set(&mut model, &set.name, set);
            }
            if is_hidden || instances.len() > 1 {
                add_set(&mut model, &format!("{}.{}", instance.name, set.name), set);
            }
        }
    }
    for set in assembly.sets.values() {
        add_set(&mut model, &set.name, set);
    }
    model.draft
}

fn add_set(model: &mut Model, name: &str, from: &NamedSet) {
    let set = model.draft.set(name);
    for &member in from.members.values().flatten() {
        match member {
            Member::Node(node) => set.nodes.push(node),
            Member::Face(face) => set.faces.push(face),
            Member::Element(element) => {
                if let DeckElement::Cell(cell) = model.elements[element] {
                    set.cells.push(cell);
                }
            }
        }
    }
}
