//! Dotted keys, such as `probes.0.at`, and suggestions for misspelt words.

use std::fmt::Display;

/// The Jaro–Winkler similarity above which a known word is offered as the one that was meant.
const LEAST_SIMILARITY: f64 = 0.7;
/// Only this many letters of a word are compared, which bounds the cost.
const COMPARED_LETTERS: usize = 100;

pub fn join(parent: &str, child: impl Display) -> String {
    if parent.is_empty() {
        child.to_string()
    } else {
        format!("{parent}.{child}")
    }
}

/// Whether a key is `parent` or lies under it.
pub fn is_within(key: &str, parent: &str) -> bool {
    key.strip_prefix(parent)
        .is_some_and(|rest| rest.is_empty() || rest.starts_with('.'))
}

/// The remedy for an unknown word: the nearest known one, if any is near, and then all of them.
pub fn choices(word: &str, known: &[&str]) -> String {
    let letters = word.chars().take(COMPARED_LETTERS);
    let word: String = letters.flat_map(char::to_lowercase).collect();
    let similarity = |name: &str| strsim::jaro_winkler(&word, &name.to_lowercase());
    let nearest = known
        .iter()
        .max_by(|a, b| similarity(a).total_cmp(&similarity(b)));
    let Some(nearest) = nearest else {
        return "none is defined".into();
    };
    let all = format!("choose from {}", known.join(", "));
    if similarity(nearest) > LEAST_SIMILARITY {
        format!("did you mean {nearest:?}? Otherwise {all}")
    } else {
        all
    }
}
