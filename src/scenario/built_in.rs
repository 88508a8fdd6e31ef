//! The files of `scenarios/`, embedded in the binary.

const FILES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/built_in.rs"));

/// A folder of built-in documents.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shelf {
    Scenarios,
    Studies,
    Cases,
}

impl Shelf {
    fn prefix(self) -> &'static str {
        match self {
            Self::Scenarios => "",
            Self::Studies => "studies/",
            Self::Cases => "validation/",
        }
    }

    /// What one of its documents is called.
    pub fn noun(self) -> &'static str {
        match self {
            Self::Scenarios => "scenario",
            Self::Studies => "study",
            Self::Cases => "case",
        }
    }

    pub fn names(self) -> Vec<&'static str> {
        FILES
            .iter()
            .filter_map(|(path, _)| path.strip_prefix(self.prefix())?.strip_suffix(".json"))
            .filter(|name| !name.contains('/'))
            .collect()
    }

    pub fn text(self, name: &str) -> Option<&'static str> {
        file(&format!("{}{name}.json", self.prefix()))
    }
}

/// A file by its path under `scenarios/`.
pub fn file(path: &str) -> Option<&'static str> {
    FILES
        .iter()
        .find(|(known, _)| *known == path)
        .map(|(_, text)| *text)
}
