//! Gmsh's MSH 2.2 and 4.1, text and binary. Physical groups become sets.

use std::collections::BTreeMap;

use super::draft::{Draft, Numbering, Set, Written, unsupported};
use super::scanner::Scanner;
use crate::element::ElementKind::{self, *};
use crate::util::text;
use crate::{Error, Result};

/// A geometric entity or a physical group. Tags are counted apart in each dimension.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entity {
    dim: i64,
    tag: i64,
}

impl Entity {
    /// The name of a physical group that has none.
    fn default_name(self) -> String {
        let noun = ["point", "curve", "surface", "volume"][self.dim as usize];
        format!("{noun}_{}", self.tag)
    }
}

struct Reader<'a> {
    scanner: Scanner<'a>,
    version_4: bool,
    binary: bool,
    draft: Draft,
    nodes: Numbering,
    names: BTreeMap<Entity, String>,
    /// The physical tags of each geometric entity.
    physicals: BTreeMap<Entity, Vec<i64>>,
    sets: BTreeMap<Entity, Set>,
}

/// The cells of a type number, or `None` for a point.
fn cell_type(code: i64) -> Result<Option<Written>> {
    let kind = match code {
        1 => Bar2,
        2 => Tri3,
        3 => Quad4,
        4 => Tet4,
        5 => Hex8,
        6 => Wedge6,
        7 => Pyramid5,
        8 => Bar3,
        9 => Tri6,
        10 => Quad9,
        11 => Tet10,
        12 => Hex27,
        13 => return Ok(Some(Written::with_centers(Wedge15, 3))),
        14 => return Ok(Some(Written::with_centers(Pyramid13, 1))),
        15 => return Ok(None),
        16 => Quad8,
        17 => Hex20,
        18 => Wedge15,
        19 => Pyramid13,
        _ => return Err(unsupported(format!("type {code}"))),
    };
    Ok(Some(kind.into()))
}

#[rustfmt::skip]
fn node_order(kind: ElementKind) -> &'static [usize] {
    match kind {
        Tet10 => &[0, 1, 2, 3, 4, 5, 6, 7, 9, 8],
        Hex20 | Hex27 => &[
            0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15, 22, 23, 21, 24, 20, 25, 26,
        ],
        Wedge15 => &[0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11],
        Pyramid13 => &[0, 1, 2, 3, 4, 5, 8, 10, 6, 7, 9, 11, 12],
        _ => &[],
    }
}

pub fn read(bytes: &[u8], file: &str) -> Result<Draft> {
    // A binary file starts in ASCII, and has zero bytes just after that. Text may be in any encoding.
    let is_binary = bytes.starts_with(b"$M") && bytes.iter().take(64).any(|&byte| byte == 0);
    let decoded = (!is_binary).then(|| text::decode(bytes));
    let mut reader = Reader {
        scanner: Scanner::new(decoded.as_ref().map_or(bytes, |text| text.as_bytes())),
        version_4: false,
        binary: false,
        draft: Draft::default(),
        nodes: Numbering::default(),
        names: BTreeMap::new(),
        physicals: BTreeMap::new(),
        sets: BTreeMap::new(),
    };
    reader
        .sections()
        .map_err(|error| error.located(reader.scanner.place(file)))?;
    for (group, members) in reader.sets {
        let name = reader.names.remove(&group);
        let name = name.unwrap_or_else(|| group.default_name());
        reader.draft.set(&name).merge(&members);
    }
    Ok(reader.draft)
}

impl Reader<'_> {
    fn sections(&mut self) -> Result<()> {
        let mut has_format = false;
        loop {
            let section = match self.scanner.word() {
                [] => return Ok(()),
                [b'$', name @ ..] => String::from_utf8_lossy(name).to_lowercase(),
                _ => {
                    return Err(Error::input(
                        "expected the start of a section, such as `$Nodes`",
                    ));
                }
            };
            self.scanner.line();
            self.scanner.binary = self.binary && self.version_4;
            has_format |= section == "meshformat";
            let mut skip = false;
            match (section.as_str(), self.version_4) {
                ("meshformat", _) => self.format()?,
                ("comments", _) => skip = true,
                _ if !has_format => {
                    return Err(
                        Error::input("`$MeshFormat` must come first").help("export as MSH 4.1")
                    );
                }
                ("physicalnames", _) => self.physical_names()?,
                ("entities", true) => self.entities()?,
                ("partitionedentities", _) => {
                    return Err(Error::input("the mesh is partitioned").help("export it whole"));
                }
                ("nodes", true) => self.node_blocks()?,
                ("nodes", false) => self.node_list()?,
                ("parametricnodes", false) => self.parametric_node_list()?,
                ("elements", true) => self.element_blocks()?,
                ("elements", false) => self.element_list()?,
                _ => skip = true,
            }
            self.scanner.close(&section, skip)?;
        }
    }

    fn format(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        scanner.binary = false;
        let version = scanner.real()?;
        let binary = scanner.int()? == 1;
        let size = scanner.int()?;
        let is_known = (2.0..3.0).contains(&version) || version == 4.1;
        if !is_known || (binary && size != 4 && size != 8) {
            let message = format!(
                "MSH version {} with {size}-byte numbers is not supported",
                text::short(version)
            );
            return Err(Error::input(message).help("export as MSH 4.1 or 2.2"));
        }
        self.version_4 = version > 4.0;
        self.binary = binary;
        if binary {
            scanner.line();
            scanner.binary = true;
            scanner.size_bytes = if self.version_4 { size as usize } else { 4 };
            scanner.big_endian = scanner.int()? != 1;
        }
        Ok(())
    }

    fn entity(&mut self) -> Result<Entity> {
        let dim = self.scanner.int()?;
        let tag = self.scanner.int()?;
        Ok(Entity { dim, tag })
    }

    fn physical_names(&mut self) -> Result<()> {
        self.scanner.binary = false;
        for _ in 0..self.scanner.count()? {
            let entity = self.entity()?;
            self.names
                .insert(entity, self.scanner.line().trim_matches('"').into());
        }
        Ok(())
    }

    fn entities(&mut self) -> Result<()> {
        let scanner = &mut self.scanner;
        let counts = [
            scanner.count()?,
            scanner.count()?,
            scanner.count()?,
            scanner.count()?,
        ];
        for (dim, count) in (0..).zip(counts) {
            for _ in 0..count {
                let tag = scanner.int()?;
                // The bounding box of an entity without a mesh may be infinite, so it is not parsed.
                let coordinates = if dim == 0 { 3 } else { 6 };
                for _ in 0..coordinates {
                    scanner.skip_real()?;
                }
                self.physicals.insert(Entity { dim, tag }, scanner.ints()?);
                if dim > 0 {
                    let _bounding_entities = scanner.ints()?;
                }
            }
        }
        Ok(())
    }

    /// The count of a version 2 section, which is text even in a binary file.
    fn list_length(&mut self) -> Result<usize> {
        let count = self.scanner.count()?;
        if self.binary {
            self.scanner.line();
            self.scanner.binary = true;
        }
        Ok(count)
    }

    /// The number of blocks of a version 4 section.
    fn block_count(&mut self) -> Result<usize> {
        let blocks = self.scanner.count()?;
        let _items = self.scanner.count()?;
        let _least_tag = self.scanner.size()?;
        let _greatest_tag = self.scanner.size()?;
        Ok(blocks)
    }

    fn node(&mut self, label: i64) -> Result<()> {
        self.nodes
            .define("node", label, self.draft.raw.points.len())?;
        self.draft.raw.points.push(self.scanner.point()?);
        Ok(())
    }

    /// Passes a node's place on its curve or surface, and the end of its line.
    fn skip_parameters(&mut self, count: i64) -> Result<()> {
        for _ in 0..count {
            self.scanner.skip_real()?;
        }
        self.scanner.end_of_line()
    }

    fn node_list(&mut self) -> Result<()> {
        for _ in 0..self.list_length()? {
            let label = self.scanner.int()?;
            self.node(label)?;
            self.skip_parameters(0)?;
        }
        Ok(())
    }

    /// In version 2 each node names its entity, and has parameters if that is a curve or a surface.
    fn parametric_node_list(&mut self) -> Result<()> {
        for _ in 0..self.list_length()? {
            let label = self.scanner.int()?;
            self.node(label)?;
            let Entity { dim, .. } = self.entity()?;
            self.skip_parameters(if dim < 3 { dim } else { 0 })?;
        }
        Ok(())
    }

    fn node_blocks(&mut self) -> Result<()> {
        for _ in 0..self.block_count()? {
            let entity = self.entity()?;
            let is_parametric = self.scanner.int()? == 1;
            let parameters = if is_parametric { entity.dim } else { 0 };
            let labels: Vec<i64> = (0..self.scanner.count()?)
                .map(|_| self.scanner.size())
                .collect::<Result<_>>()?;
            for label in labels {
                self.node(label)?;
                self.skip_parameters(parameters)?;
            }
        }
        Ok(())
    }

    fn element(&mut self, written: Option<Written>, label: i64, physicals: &[i64]) -> Result<()> {
        let kind = written.map(|written| written.kind);
        let mut nodes = [0; crate::element::MAX_NODES];
        for node in &mut nodes[..written.map_or(1, |written| written.node_count)] {
            *node = self.nodes.node_of(label, self.scanner.size()?)?;
        }
        let cell = kind.map(|kind| self.draft.push_cell(kind, label, &nodes, node_order(kind)));
        let dim = kind.map_or(0, |kind| kind.dim() as i64);
        for tag in physicals.iter().filter(|&&tag| tag != 0) {
            let tag = tag.saturating_abs();
            let set = self.sets.entry(Entity { dim, tag }).or_default();
            match cell {
                Some(cell) => set.cells.push(cell),
                None => set.nodes.push(nodes[0]),
            }
        }
        self.scanner.end_of_line()
    }

    /// Text gives the type and the number of tags on each line; binary gives them once for a run of elements.
    fn element_list(&mut self) -> Result<()> {
        let mut run = 0;
        let mut code = 0;
        let mut tag_count = 0;
        for _ in 0..self.list_length()? {
            while self.binary && run == 0 {
                code = self.scanner.int()?;
                run = self.scanner.count()?;
                tag_count = self.scanner.count()?;
            }
            let label = self.scanner.int()?;
            if self.binary {
                run -= 1;
            } else {
                code = self.scanner.int()?;
                tag_count = self.scanner.count()?;
            }
            let tags: Vec<i64> = (0..tag_count)
                .map(|_| self.scanner.int())
                .collect::<Result<_>>()?;
            // The first tag is the physical group.
            self.element(cell_type(code)?, label, &tags[..tag_count.min(1)])?;
        }
        Ok(())
    }

    fn element_blocks(&mut self) -> Result<()> {
        for _ in 0..self.block_count()? {
            let entity = self.entity()?;
            let written = cell_type(self.scanner.int()?)?;
            let physicals = self.physicals.get(&entity).cloned().unwrap_or_default();
            for _ in 0..self.scanner.count()? {
                let label = self.scanner.size()?;
                self.element(written, label, &physicals)?;
            }
        }
        Ok(())
    }
}
