//! The keywords and element types of Abaqus that bear on a mesh.

use crate::element::ElementKind;

/// An abbreviation has at least this many letters.
pub const LEAST_LETTERS: usize = 3;

#[rustfmt::skip]
const READ: [&str; 10] = [
    "node", "element", "nset", "elset", "surface", "include", "part", "endpart", "instance", "endinstance",
];

/// Keywords that make or move nodes and cells, without which the mesh would be wrong.
#[rustfmt::skip]
pub const REFUSED: [&str; 9] = [
    "ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy", "system", "import", "symmetricmodelgeneration",
];

/// Keywords that join bodies, which stay apart here.
#[rustfmt::skip]
pub const JOINTS: [&str; 15] = [
    "tie", "equation", "mpc", "coupling", "kinematiccoupling", "distributingcoupling", "shelltosolidcoupling",
    "rigidbody", "contact", "contactpair", "embeddedelement", "fastener", "cyclicsymmetrymodel",
    "pre-tensionsection", "submodel",
];

/// Keywords that add to the body, change it or take from it.
#[rustfmt::skip]
pub const ADDITIONS: [&str; 7] = [
    "rebar", "rebarlayer", "nonstructuralmass", "imperfection", "adjust", "modelchange", "nodalthickness",
];

/// The parameters without a value that the cards read here may have.
pub const FLAGS: [&str; 4] = ["generate", "unsorted", "internal", "trim"];

/// The keyword that an abbreviation stands for, if that is clear.
pub fn in_full(written: String) -> String {
    let known = READ.iter().chain(&REFUSED).chain(&JOINTS).chain(&ADDITIONS);
    let meant = known.filter(|full| full.starts_with(&written));
    // Of keywords that extend one another, such as *CONTACT and *CONTACT PAIR, the shortest is meant.
    match meant.clone().min_by_key(|full| full.len()) {
        Some(shortest)
            if written.len() >= LEAST_LETTERS
                && meant.into_iter().all(|full| full.starts_with(shortest)) =>
        {
            shortest.to_string()
        }
        _ => written,
    }
}

/// The types whose names start alike, and go on with their number of nodes.
struct Family {
    prefixes: &'static [&'static str],
    dim: usize,
    is_continuum: bool,
}

#[rustfmt::skip]
const FAMILIES: [Family; 5] = [
    Family { prefixes: &["C3D", "DC3D", "DCC3D", "SC", "CSS"], dim: 3, is_continuum: true },
    Family { prefixes: &["CPS", "CPE", "CPEG", "CAX", "CGAX", "M3D", "DC2D", "DCAX"], dim: 2, is_continuum: true },
    Family { prefixes: &["T2D", "T3D"], dim: 1, is_continuum: true },
    Family { prefixes: &["S", "STRI", "DS", "SFM3D", "R3D"], dim: 2, is_continuum: false },
    Family { prefixes: &["R2D", "RAX", "RB2D", "RB3D"], dim: 1, is_continuum: false },
];

/// What a type's name says of its elements.
#[derive(Clone, Copy)]
pub enum ElementType {
    /// The body is made of those of highest dimension.
    Continuum(ElementKind),
    /// A shell, a beam or a rigid facet: never part of the body, but it may name one of its faces or edges.
    Structural(ElementKind),
    /// A continuum with a number of nodes that cutwave lacks.
    Unsupported,
    /// A mass, a spring, a connector, or anything else.
    Other,
}

impl ElementType {
    /// Letters after the number of nodes choose a formulation, not a shape.
    pub fn of(name: &str) -> Self {
        let name = name.trim().to_uppercase();
        if let Some(kind) = beam_kind(&name) {
            return Self::Structural(kind);
        }
        for family in &FAMILIES {
            let Some(nodes) = family
                .prefixes
                .iter()
                .find_map(|prefix| number_after(&name, prefix))
            else {
                continue;
            };
            let fits = |kind: &ElementKind| kind.dim() == family.dim && kind.node_count() == nodes;
            return match ElementKind::ALL.into_iter().find(fits) {
                Some(kind) if family.is_continuum => Self::Continuum(kind),
                Some(kind) => Self::Structural(kind),
                None if family.is_continuum => Self::Unsupported,
                None => Self::Other,
            };
        }
        Self::Other
    }
}

fn number_after(name: &str, prefix: &str) -> Option<usize> {
    let rest = name.strip_prefix(prefix)?;
    rest.split(|c: char| !c.is_ascii_digit())
        .next()?
        .parse()
        .ok()
}

/// A beam's digits are its space's dimension and its order. The cubic one has two nodes.
fn beam_kind(name: &str) -> Option<ElementKind> {
    match number_after(name, "B").or_else(|| number_after(name, "PIPE"))? {
        21 | 31 | 23 | 33 => Some(ElementKind::Bar2),
        22 | 32 => Some(ElementKind::Bar3),
        _ => None,
    }
}

/// Where a deck has each of cutwave's nodes, if they differ.
#[rustfmt::skip]
pub fn node_order(kind: ElementKind) -> &'static [usize] {
    match kind {
        ElementKind::Bar3 => &[0, 2, 1],
        ElementKind::Hex27 => &[
            0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15, 16, 17, 18, 19, 26, 24, 23, 25, 21, 22, 20,
        ],
        _ => &[],
    }
}
