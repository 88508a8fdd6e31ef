//! Abaqus and CalculiX decks: nodes, elements, sets and surfaces, flat or in parts and instances.
//!
//! A set of a part keeps its name and covers all the part's instances. If there are several instances,
//! `instance.set` names the set in one of them. Materials, steps and loads are not read.

use std::collections::BTreeMap;
use std::path::Path;

use nalgebra::{Rotation3, Unit};

use super::deck::{self, Card};
use super::draft::{Draft, NamedFace, Numbering, Set, unsupported};
use crate::element::ElementKind::{self, *};
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Point, Result};

/// Keywords that make or move nodes and cells, without which the mesh would be wrong.
const REFUSED: [&str; 8] = [
    "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "import",
];
/// Keywords that join bodies, which stay apart here.
const JOINTS: [&str; 7] = [
    "tie",
    "equation",
    "mpc",
    "coupling",
    "rigidbody",
    "contact",
    "contactpair",
];

#[derive(Clone, Copy, PartialEq)]
enum Member {
    Node,
    Cell,
}

/// The numbers and names of one instance, or of the assembly. Sets are known by their names in lower case.
#[derive(Default)]
struct Scope {
    name: String,
    nodes: Numbering,
    cells: Numbering,
    sets: BTreeMap<String, (String, Set)>,
}

impl Scope {
    fn set(&mut self, name: &str) -> &mut Set {
        &mut self
            .sets
            .entry(name.to_lowercase())
            .or_insert_with(|| (name.into(), Set::default()))
            .1
    }

    fn add(
        &mut self,
        member: Member,
        name: Option<&str>,
        indices: impl IntoIterator<Item = usize>,
    ) {
        if let Some(set) = name.map(|name| self.set(name)) {
            let list = if member == Member::Node {
                &mut set.nodes
            } else {
                &mut set.cells
            };
            list.extend(indices);
            list.sort();
            list.dedup();
        }
    }

    fn numbering(&self, member: Member) -> &Numbering {
        if member == Member::Node {
            &self.nodes
        } else {
            &self.cells
        }
    }

    /// The members that a number or the name of a set stands for.
    fn find(&self, member: Member, word: &str) -> Option<Vec<usize>> {
        if let Some(index) = word
            .parse()
            .ok()
            .and_then(|label| self.numbering(member).get(label))
        {
            return Some(vec![index]);
        }
        let (_, set) = self.sets.get(&word.to_lowercase())?;
        Some(if member == Member::Node {
            set.nodes.clone()
        } else {
            set.cells.clone()
        })
    }
}

#[derive(Default)]
struct Reader {
    draft: Draft,
    instances: Vec<Scope>,
}

/// The kind of a type name. Letters after the number of nodes choose a formulation, not a shape.
fn kind(name: &str) -> Option<ElementKind> {
    let name = name.to_uppercase();
    let shape = name.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let nodes = |families: &[&str]| {
        families
            .iter()
            .find_map(|family| shape.strip_prefix(family)?.parse::<usize>().ok())
    };
    let families: [&[&str]; 3] = [
        &["T2D", "T3D"],
        &["CPS", "CPE", "CAX", "M3D", "DC2D", "DCAX"],
        &["C3D", "DC3D"],
    ];
    ElementKind::ALL
        .into_iter()
        .find(|kind| nodes(families[kind.dim() - 1]) == Some(kind.node_count()))
}

fn label(word: &str) -> Result<i64> {
    word.parse()
        .map_err(|_| Error::input(format!("expected a whole number, found `{word}`")))
}

/// Numbers, of which an empty one is zero.
fn reals(words: &[&str]) -> Result<Vec<f64>> {
    let real = |word: &&str| {
        if word.is_empty() {
            Some(0.0)
        } else {
            text::number(word)
        }
    };
    words
        .iter()
        .map(|word| {
            real(word).ok_or_else(|| Error::input(format!("expected a number, found `{word}`")))
        })
        .collect()
}

fn point(values: &[f64]) -> Point {
    Point::from_fn(|axis, _| values.get(axis).copied().unwrap_or(0.0))
}

/// The cards up to the one that closes a block.
fn block<'a>(cards: &mut impl Iterator<Item = &'a Card>, opening: &Card) -> Result<Vec<&'a Card>> {
    let end = format!("end{}", opening.keyword);
    let mut inside = Vec::new();
    for card in cards {
        if card.keyword == end {
            return Ok(inside);
        }
        inside.push(card);
    }
    Err(
        Error::input(format!("this *{} is never closed", opening.keyword))
            .help("the file may be truncated"),
    )
}

pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Draft> {
    let deck = deck::read(path)?;
    if let Some(card) = deck
        .iter()
        .find(|card| JOINTS.contains(&card.keyword.as_str()))
    {
        warnings.push(format!(
            "{}: *{} is ignored; only shared nodes join cells",
            card.line.place(),
            card.keyword
        ));
    }
    let mut reader = Reader::default();
    let mut assembly = Scope::default();
    let mut parts = BTreeMap::new();
    let mut cards = deck.iter();
    while let Some(card) = cards.next() {
        let mut read = || match card.keyword.as_str() {
            "part" => {
                parts.insert(
                    card.require("name")?.to_lowercase(),
                    block(&mut cards, card)?,
                );
                Ok(())
            }
            "instance" => reader.instance(card, &parts, &block(&mut cards, card)?),
            _ => reader.card(card, &mut assembly),
        };
        read().map_err(|error| error.located(card.line.place()))?;
    }
    if reader.draft.labels.is_empty() && !parts.is_empty() {
        return Err(
            Error::input("the deck has parts, but no instance with cells")
                .help("the file may be truncated"),
        );
    }
    Ok(reader.finish(assembly))
}

impl Reader {
    fn card(&mut self, card: &Card, scope: &mut Scope) -> Result<()> {
        let read = match card.keyword.as_str() {
            "node" => self.nodes(card, scope),
            "element" => self.elements(card, scope),
            "nset" => self.set(card, Member::Node, scope),
            "elset" => self.set(card, Member::Cell, scope),
            "surface" => self.surface(card, scope),
            "system" if card.data.is_empty() => Ok(()),
            keyword if REFUSED.contains(&keyword) => {
                Err(Error::input(format!("*{keyword} is not supported"))
                    .help("export a deck that lists every node and element, in global coordinates"))
            }
            _ => Ok(()),
        };
        read.map_err(|error| error.located(card.line.place()))
    }

    /// Reads a part's cards again for each of its instances, then translates and rotates the nodes, in that order.
    fn instance(
        &mut self,
        card: &Card,
        parts: &BTreeMap<String, Vec<&Card>>,
        own: &[&Card],
    ) -> Result<()> {
        let name = card.require("part")?;
        let part = parts
            .get(&name.to_lowercase())
            .ok_or_else(|| Error::input(format!("there is no part `{name}`")))?;
        let mut scope = Scope {
            name: card.require("name")?.into(),
            ..Scope::default()
        };
        let first = self.draft.raw.points.len();
        part.iter()
            .chain(own)
            .try_for_each(|card| self.card(card, &mut scope))?;
        check_memory(
            400.0 * (self.draft.labels.len() + self.draft.raw.points.len()) as f64,
            "the instances",
        )?;
        self.instances.push(scope);
        let points = &mut self.draft.raw.points[first..];
        card.each_line(|fields| {
            let values = reals(fields)?;
            if values.len() <= 3 {
                for x in points.iter_mut() {
                    *x += point(&values);
                }
                return Ok(());
            }
            let axis = (values.len() == 7)
                .then(|| Unit::try_new(point(&values[3..]) - point(&values), 0.0))
                .flatten();
            let axis = axis
                .ok_or_else(|| Error::input("a rotation needs two distinct points and an angle"))?;
            let origin = point(&values);
            let rotation = Rotation3::from_axis_angle(&axis, values[6].to_radians());
            for x in points.iter_mut() {
                *x = origin + rotation * (*x - origin);
            }
            Ok(())
        })
    }

    fn nodes(&mut self, card: &Card, scope: &mut Scope) -> Result<()> {
        if card
            .get("system")
            .is_some_and(|system| !system.eq_ignore_ascii_case("r"))
        {
            return Err(Error::input("only Cartesian coordinates are supported"));
        }
        let first = self.draft.raw.points.len();
        card.each_line(|fields| {
            scope
                .nodes
                .define("node", label(fields[0])?, self.draft.raw.points.len())?;
            self.draft.raw.points.push(point(&reals(&fields[1..])?));
            Ok(())
        })?;
        scope.add(
            Member::Node,
            card.get("nset"),
            first..self.draft.raw.points.len(),
        );
        Ok(())
    }

    /// An element's nodes may go on over several lines. A quadratic line has its mid-side node in the middle.
    fn elements(&mut self, card: &Card, scope: &mut Scope) -> Result<()> {
        let name = card.require("type")?;
        let kind = kind(name).ok_or_else(|| unsupported(format!("type {name}")))?;
        let first = self.draft.labels.len();
        let mut record = Vec::new();
        let miscount = |record: &[i64]| {
            Error::input(format!(
                "cell {} has {} nodes, but {name} needs {}",
                record[0],
                record.len() - 1,
                kind.node_count()
            ))
        };
        card.each_line(|fields| {
            fields
                .iter()
                .try_for_each(|field| label(field).map(|label| record.push(label)))?;
            if record.len() > kind.node_count() + 1 {
                return Err(miscount(&record));
            }
            if record.len() > kind.node_count() {
                let nodes = record[1..]
                    .iter()
                    .map(|&node| scope.nodes.node_of(record[0], node));
                let order: &[usize] = if kind == Bar3 { &[0, 2, 1] } else { &[] };
                let cell = self.draft.push_cell(
                    kind,
                    record[0],
                    &nodes.collect::<Result<Vec<_>>>()?,
                    order,
                );
                scope.cells.define("cell", record[0], cell)?;
                record.clear();
            }
            Ok(())
        })?;
        scope.add(
            Member::Cell,
            card.get("elset"),
            first..self.draft.labels.len(),
        );
        card.data
            .last()
            .filter(|_| !record.is_empty())
            .map_or(Ok(()), |line| Err(miscount(&record).located(line.place())))
    }

    fn instance_named(&self, name: &str) -> Option<&Scope> {
        self.instances
            .iter()
            .find(|scope| scope.name.to_lowercase() == name.to_lowercase())
    }

    /// The members that a number or a set's name stands for, with or without `instance.` before it.
    fn find(&self, scope: &Scope, member: Member, word: &str) -> Result<Vec<usize>> {
        let in_instance = || {
            word.split_once('.').and_then(|(name, word)| {
                self.instance_named(unquoted(name))?
                    .find(member, unquoted(word))
            })
        };
        let what = if member == Member::Node {
            "node"
        } else {
            "cell"
        };
        scope
            .find(member, word)
            .or_else(in_instance)
            .ok_or_else(|| Error::input(format!("{what} or set `{word}` is missing")))
    }

    fn set(&mut self, card: &Card, member: Member, scope: &mut Scope) -> Result<()> {
        let source = match card.get("instance") {
            Some(name) => self
                .instance_named(name)
                .ok_or_else(|| Error::input(format!("there is no instance `{name}`")))?,
            None => scope,
        };
        let mut found = Vec::new();
        if let Some(cells) = card.get("elset").filter(|_| member == Member::Node) {
            let nodes = self
                .find(source, Member::Cell, cells)?
                .into_iter()
                .flat_map(|cell| self.draft.raw.nodes(cell));
            found.extend(nodes.map(|&node| node as usize));
        }
        card.each_line(|fields| {
            if card.get("generate").is_some() {
                return generate(source.numbering(member), fields)
                    .map(|members| found.extend(members));
            }
            let mut words = fields.iter().filter(|word| !word.is_empty());
            words.try_for_each(|word| {
                self.find(source, member, word)
                    .map(|members| found.extend(members))
            })
        })?;
        scope.add(member, Some(card.require(&card.keyword)?), found);
        Ok(())
    }

    /// Abaqus numbers the faces S1, S2 … as cutwave does. Without a number, a surface has the cells' free faces.
    fn surface(&mut self, card: &Card, scope: &mut Scope) -> Result<()> {
        let name = card.require("name")?;
        let of = card.get("type").unwrap_or("element").to_lowercase();
        card.each_line(|fields| {
            if of == "node" {
                let nodes = self.find(scope, Member::Node, fields[0])?;
                scope.set(name).nodes.extend(nodes);
            } else if of == "element" && card.get("combine").is_none() {
                for cell in self.find(scope, Member::Cell, fields[0])? {
                    let face = fields
                        .get(1)
                        .map(|word| face(self.draft.raw.kind(cell), word))
                        .transpose()?;
                    scope.set(name).faces.push(NamedFace {
                        cell,
                        face: face.flatten(),
                    });
                }
            }
            Ok(())
        })
    }

    /// The assembly's names win over those of the parts.
    fn finish(mut self, assembly: Scope) -> Draft {
        let several = self.instances.len() > 1;
        for scope in &self.instances {
            for (key, (name, set)) in &scope.sets {
                let plain = (!assembly.sets.contains_key(key)).then(|| name.clone());
                let qualified =
                    (several || plain.is_none()).then(|| format!("{}.{name}", scope.name));
                for name in plain.into_iter().chain(qualified) {
                    self.draft.set(&name).merge(set);
                }
            }
        }
        for (name, set) in assembly.sets.values() {
            self.draft.set(name).merge(set);
        }
        self.draft
    }
}

fn unquoted(word: &str) -> &str {
    word.trim_matches('"')
}

/// The index of a face, or `None` for a side of a membrane, which is the cell itself.
fn face(kind: ElementKind, word: &str) -> Result<Option<usize>> {
    let word = word.to_uppercase();
    let number = word
        .strip_prefix('S')
        .and_then(|number| number.parse::<usize>().ok());
    match number.filter(|number| (1..=kind.faces().len()).contains(number)) {
        None if !matches!(word.as_str(), "SPOS" | "SNEG") => Err(Error::input(format!(
            "a {} has no face {word}",
            kind.name()
        ))),
        number => Ok(number.map(|number| number - 1)),
    }
}

/// The members among `first, last, step`. A range may pass over gaps in the numbering.
fn generate(numbering: &Numbering, fields: &[&str]) -> Result<Vec<usize>> {
    let values: Vec<i64> = fields
        .iter()
        .map(|field| label(field))
        .collect::<Result<_>>()?;
    match (&values[..], values.get(2).copied().unwrap_or(1)) {
        (&[first, last] | &[first, last, _], step) if 0 <= first && first <= last && step > 0 => {
            Ok(numbering.range(first, last, step))
        }
        _ => Err(Error::input(
            "`generate` needs a first number, a last one that is no less, and a positive step",
        )),
    }
}
