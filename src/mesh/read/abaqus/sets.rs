//! `*NSET`, `*ELSET` and `*SURFACE`, which may name each other in any order.
//!
//! A name stands for what the cards above have put in its set, as in Abaqus. If none has, it stands for what the
//! cards below will.

use std::collections::BTreeMap;

use super::deck::{Card, abbreviates};
use super::model::{Member, Model, NamedSet, Namespace, Scope, label};
use crate::mesh::read::draft::NamedFace;
use crate::util::limits::check_memory;
use crate::{Error, Result};

/// The longest chain of sets in which each names a later one. It bounds the stack.
const MOST_DEPTH: usize = 100;
/// A member is held by its card, by its set and by the draft.
const BYTES_PER_MEMBER: f64 = 100.0;

enum Progress {
    Waiting,
    Reading,
    Done(Vec<Member>),
}

/// A card that puts members in a set.
pub struct Definition<'a> {
    card: &'a Card,
    namespace: Namespace,
    name: &'a str,
    progress: Progress,
}

impl<'a> Definition<'a> {
    /// That of a `*NSET`, `*ELSET` or `*SURFACE` card.
    pub fn of(card: &'a Card) -> Result<Option<Self>> {
        let (namespace, parameter) = match card.keyword.as_str() {
            "nset" => (Namespace::Nodes, "nset"),
            "elset" => (Namespace::Elements, "elset"),
            "surface" => (Namespace::Surfaces, "name"),
            _ => return Ok(None),
        };
        let name = card.require(parameter)?;
        Ok(Some(Self {
            card,
            namespace,
            name,
            progress: Progress::Waiting,
        }))
    }

    /// That of a `*NODE` or `*ELEMENT` card, which may name a set for all that it defines.
    pub fn listed(
        card: &'a Card,
        namespace: Namespace,
        members: impl Iterator<Item = Member>,
    ) -> Option<Self> {
        let name = card.get(if namespace == Namespace::Nodes {
            "nset"
        } else {
            "elset"
        })?;
        Some(Self {
            card,
            namespace,
            name,
            progress: Progress::Done(members.collect()),
        })
    }
}

/// The sets of a scope, from their definitions in the order of the deck.
pub fn read(
    definitions: Vec<Definition>,
    model: &Model,
    scope: &Scope,
    warnings: &mut Vec<String>,
) -> Result<BTreeMap<String, NamedSet>> {
    let mut by_name = BTreeMap::<_, Vec<usize>>::new();
    for (index, definition) in definitions.iter().enumerate() {
        let name = definition.name.to_lowercase();
        by_name
            .entry((definition.namespace, name))
            .or_default()
            .push(index);
    }
    let mut reader = SetReader {
        model,
        scope,
        definitions,
        by_name,
        depth: 0,
        member_count: 0,
        warnings,
    };
    for index in 0..reader.definitions.len() {
        reader.complete(index)?;
    }

    let mut sets = BTreeMap::new();
    for definition in reader.definitions {
        let new_set = || NamedSet {
            name: definition.name.into(),
            members: BTreeMap::new(),
        };
        let set = sets
            .entry(definition.name.to_lowercase())
            .or_insert_with(new_set);
        if let Progress::Done(members) = definition.progress {
            set.members
                .entry(definition.namespace)
                .or_default()
                .extend(members);
        }
    }
    for members in sets.values_mut().flat_map(|set| set.members.values_mut()) {
        sort_distinct(members);
    }
    Ok(sets)
}

fn sort_distinct(members: &mut Vec<Member>) {
    members.sort_unstable();
    members.dedup();
}

struct SetReader<'a> {
    model: &'a Model,
    scope: &'a Scope,
    definitions: Vec<Definition<'a>>,
    /// The definitions of each name, in order.
    by_name: BTreeMap<(Namespace, String), Vec<usize>>,
    depth: usize,
    member_count: usize,
    warnings: &'a mut Vec<String>,
}

impl<'a> SetReader<'a> {
    /// Reads a definition, unless it has been read.
    fn complete(&mut self, index: usize) -> Result<()> {
        let Definition {
            card,
            namespace,
            name,
            ..
        } = self.definitions[index];
        match self.definitions[index].progress {
            Progress::Done(_) => return Ok(()),
            Progress::Reading => {
                return Err(card.error(format!("the set `{name}` is made of itself")));
            }
            Progress::Waiting => {}
        }
        if self.depth >= MOST_DEPTH {
            return Err(card.error(format!(
                "sets are nested deeper than the limit of {MOST_DEPTH}"
            )));
        }
        self.definitions[index].progress = Progress::Reading;
        self.depth += 1;
        let members = if namespace == Namespace::Surfaces {
            self.surface(index)
        } else {
            self.set(index)
        };
        let mut members = members.map_err(|error| error.located(card.line.place()))?;
        self.depth -= 1;
        sort_distinct(&mut members);
        self.definitions[index].progress = Progress::Done(members);
        Ok(())
    }

    /// Counts members as they are gathered, since a few lines can name a large set many times.
    fn count(&mut self, members: &[Member]) -> Result<()> {
        self.member_count += members.len();
        check_memory(
            BYTES_PER_MEMBER * self.member_count as f64,
            "reading the sets",
        )
    }

    /// The instance whose numbers and names a card uses, if it names one.
    fn instance_of(&self, card: &Card) -> Result<Option<&'a Scope>> {
        // `IN` alone would be `INTERNAL` too, which has no value.
        let Some(name) = card.get("instance").filter(|name| !name.is_empty()) else {
            return Ok(None);
        };
        match self.model.instance(name) {
            Some(instance) => Ok(Some(instance)),
            None => Err(Error::input(format!("there is no instance `{name}`"))),
        }
    }

    /// The members that a number or a name stands for in the definition `index`.
    fn find(&mut self, index: usize, namespace: Namespace, word: &str) -> Result<Vec<Member>> {
        let mut found = match self.instance_of(self.definitions[index].card)? {
            Some(instance) => instance.find(namespace, word),
            None => self.find_in_scope(index, namespace, word)?,
        };
        if found.is_none() {
            found = self.model.find_qualified(namespace, word);
        }
        let Some(members) = found else {
            let what = match namespace {
                Namespace::Nodes => "node or set",
                Namespace::Elements => "cell or set",
                Namespace::Surfaces => "surface",
            };
            return Err(Error::input(format!("{what} `{word}` is missing")));
        };
        self.count(&members)?;
        Ok(members)
    }

    fn find_in_scope(
        &mut self,
        index: usize,
        namespace: Namespace,
        word: &str,
    ) -> Result<Option<Vec<Member>>> {
        if let Some(member) = self.scope.numbered(namespace, word) {
            return Ok(Some(vec![member]));
        }
        let Some(all) = self.by_name.get(&(namespace, word.to_lowercase())) else {
            return Ok(None);
        };
        // A set that names itself adds nothing.
        if all.len() > 1 && all.binary_search(&index).is_ok() {
            return Ok(Some(Vec::new()));
        }
        let above = all.partition_point(|&other| other < index);
        let meant = if above > 0 {
            all[..above].to_vec()
        } else {
            all.clone()
        };
        let mut members = Vec::new();
        for other in meant {
            self.complete(other)?;
            if let Progress::Done(more) = &self.definitions[other].progress {
                members.extend(more);
            }
        }
        Ok(Some(members))
    }

    fn set(&mut self, index: usize) -> Result<Vec<Member>> {
        let Definition {
            card, namespace, ..
        } = self.definitions[index];
        let mut members = Vec::new();
        if namespace == Namespace::Nodes
            && let Some(name) = card.get("elset")
        {
            for element in elements(self.find(index, Namespace::Elements, name)?) {
                members.extend(self.model.nodes_of(element).into_iter().map(Member::Node));
            }
        }
        let scope = self.instance_of(card)?.unwrap_or(self.scope);
        let is_generated = card.has("generate");
        card.each_line(|fields| {
            if is_generated {
                let range = generate(scope, namespace, fields)?;
                members.extend(&range);
                return self.count(&range);
            }
            for word in fields.iter().filter(|word| !word.is_empty()) {
                members.extend(self.find(index, namespace, word)?);
            }
            Ok(())
        })?;
        Ok(members)
    }

    fn surface(&mut self, index: usize) -> Result<Vec<Member>> {
        let Definition { card, name, .. } = self.definitions[index];
        if let Some(operation) = card.get("combine") {
            return self.combined_surface(index, operation);
        }
        let of = card.get("type").unwrap_or("element");
        let is_of_nodes = abbreviates(of, "node");
        if card.has("crop") || !(is_of_nodes || abbreviates(of, "element")) {
            self.warnings.push(format!("{}: the surface `{name}` is left out: only those that list nodes or faces, and their combinations, are read", card.line.place()));
            return Ok(Vec::new());
        }
        let mut members = Vec::new();
        card.each_line(|fields| {
            if is_of_nodes {
                members.extend(self.find(index, Namespace::Nodes, fields[0])?);
                return Ok(());
            }
            // A line that names no elements names them all.
            let found = if fields[0].is_empty() {
                (0..self.model.elements.len()).collect()
            } else {
                elements(self.find(index, Namespace::Elements, fields[0])?)
            };
            for element in found {
                add_faces(self.model, element, fields.get(1).copied(), &mut members)?;
            }
            Ok(())
        })?;
        Ok(members)
    }

    fn combined_surface(&mut self, index: usize, operation: &str) -> Result<Vec<Member>> {
        let card = self.definitions[index].card;
        let mut parts = Vec::new();
        card.each_line(|fields| {
            for word in fields.iter().filter(|word| !word.is_empty()) {
                parts.push(self.find(index, Namespace::Surfaces, word)?);
            }
            Ok(())
        })?;
        if abbreviates(operation, "union") {
            return Ok(parts.concat());
        }
        let keeps_shared = abbreviates(operation, "intersection");
        let is_known = keeps_shared || abbreviates(operation, "difference");
        let (true, [first, second]) = (is_known, &parts[..]) else {
            return Err(Error::input(
                "`combine` takes a union of surfaces, or an intersection or a difference of two",
            ));
        };
        let second: BTreeMap<Member, Member> = second
            .iter()
            .map(|&member| (unconditional(member), member))
            .collect();
        let mut members = Vec::new();
        for &member in first {
            match second.get(&unconditional(member)) {
                // The greater of the two is the one that must be free, if either must.
                Some(&twin) if keeps_shared => members.push(member.max(twin)),
                None if !keeps_shared => members.push(member),
                _ => {}
            }
        }
        Ok(members)
    }
}

/// A face, whether it is free or not.
fn unconditional(member: Member) -> Member {
    match member {
        Member::Face(face) => Member::Face(NamedFace {
            only_if_free: false,
            ..face
        }),
        other => other,
    }
}

fn elements(members: Vec<Member>) -> Vec<usize> {
    let mut elements = Vec::new();
    for member in members {
        if let Member::Element(element) = member {
            elements.push(element);
        }
    }
    elements
}

/// Abaqus numbers the faces S1, S2 … as cutwave does. Without a number, a surface has the cell's free faces.
fn add_faces(
    model: &Model,
    element: usize,
    face: Option<&str>,
    members: &mut Vec<Member>,
) -> Result<()> {
    let word = face.unwrap_or_default().to_uppercase();
    let is_whole = matches!(word.as_str(), "" | "SPOS" | "SNEG");
    let Some(cell) = model.body_cell(element) else {
        // A side of a shell or a membrane is the element itself, and its rim is no surface of the body.
        if !word.starts_with('E') {
            members.push(Member::Element(element));
        }
        return Ok(());
    };
    let kind = model.draft.raw.kind(cell);
    let faces = 0..kind.faces().len();
    let named = |face, only_if_free| {
        Member::Face(NamedFace {
            cell,
            face,
            only_if_free,
        })
    };
    if is_whole {
        members.extend(faces.map(|face| named(face, true)));
        return Ok(());
    }
    let number = word
        .strip_prefix(['S', 'E'])
        .and_then(|number| number.parse::<usize>().ok());
    match number.and_then(|number| number.checked_sub(1)) {
        Some(face) if faces.contains(&face) => members.push(named(face, false)),
        _ => {
            return Err(Error::input(format!(
                "a {} has no face {word}",
                kind.name()
            )));
        }
    }
    Ok(())
}

/// The members among `first, last, step`. A range may pass over gaps in the numbering.
fn generate(scope: &Scope, namespace: Namespace, fields: &[&str]) -> Result<Vec<Member>> {
    let mut values: Vec<i64> = fields
        .iter()
        .map(|field| label(field))
        .collect::<Result<_>>()?;
    if values.len() == 2 {
        values.push(1);
    }
    let &[first, last, step] = &values[..] else {
        return Err(bad_range());
    };
    if first < 0 || last < first || step <= 0 {
        return Err(bad_range());
    }
    Ok(if namespace == Namespace::Nodes {
        let nodes = scope.nodes.range(first, last, step);
        nodes.into_iter().map(Member::Node).collect()
    } else {
        let elements = scope.elements.range(first, last, step);
        elements.into_iter().map(Member::Element).collect()
    })
}

fn bad_range() -> Error {
    Error::input("`generate` needs a first number, a last one that is no less, and a positive step")
}
