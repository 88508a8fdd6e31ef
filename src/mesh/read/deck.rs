//! The syntax of an Abaqus or CalculiX deck: keyword lines with their data, and included files.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::draft::BYTES_PER_BYTE;
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Result};

const MOST_DEPTH: usize = 32;
const MOST_FILES: usize = 10_000;

/// A line with its place.
#[derive(Clone)]
pub struct Line {
    file: Rc<str>,
    number: usize,
    pub text: Box<str>,
}

impl Line {
    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.number)
    }

    /// The entries between commas, without those that are empty at the end.
    pub fn fields(&self) -> Vec<&str> {
        split(self.text.trim_end_matches([',', ' ', '\t']))
            .map(unquote)
            .collect()
    }
}

fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    text.split(move |c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    })
}

fn unquote(field: &str) -> &str {
    field.trim().trim_matches('"')
}

/// Keywords and the names of parameters ignore case and spaces.
fn canonical(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_lowercase()
}

/// A keyword line and the data lines that follow it.
pub struct Card {
    pub line: Line,
    pub keyword: String,
    parameters: BTreeMap<String, String>,
    pub data: Vec<Line>,
}

impl Card {
    fn new(line: Line) -> Self {
        let mut fields = split(&line.text[1..]);
        let keyword = canonical(fields.next().unwrap_or_default());
        let pairs = fields.map(|field| field.split_once('=').unwrap_or((field, "")));
        let parameters = pairs
            .map(|(name, value)| (canonical(name), unquote(value).into()))
            .collect();
        Self {
            line,
            keyword,
            parameters,
            data: Vec::new(),
        }
    }

    pub fn get(&self, parameter: &str) -> Option<&str> {
        self.parameters.get(parameter).map(String::as_str)
    }

    pub fn require(&self, parameter: &str) -> Result<&str> {
        self.get(parameter)
            .ok_or_else(|| Error::input(format!("*{} needs `{parameter}=`", self.keyword)))
    }

    /// Reads each data line, and names it in any error.
    pub fn each_line(&self, mut read: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
        self.data
            .iter()
            .try_for_each(|line| read(&line.fields()).map_err(|error| error.located(line.place())))
    }
}

#[derive(Default)]
struct Deck {
    cards: Vec<Card>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    files: usize,
    bytes: f64,
}

/// The cards of a deck, with its included files in place.
pub fn read(path: &Path) -> Result<Vec<Card>> {
    let mut deck = Deck::default();
    deck.include(path)?;
    Ok(deck.cards)
}

impl Deck {
    fn include(&mut self, path: &Path) -> Result<()> {
        let identity = path.canonicalize().unwrap_or(path.into());
        let file = Rc::<str>::from(path.display().to_string());
        self.files += 1;
        self.bytes += path.metadata().map_or(0.0, |data| data.len() as f64);
        if self.open.contains(&identity) {
            return Err(Error::input(format!("{file} includes itself, in a loop")));
        }
        if self.open.len() > MOST_DEPTH || self.files > MOST_FILES {
            return Err(Error::input(format!(
                "includes pass the limit of {MOST_DEPTH} levels or {MOST_FILES} files"
            )));
        }
        check_memory(BYTES_PER_BYTE * self.bytes, "reading the deck")?;
        self.open.push(identity);
        let bytes = text::read_bytes(path)?;
        let content = text::decode(&bytes);
        let lines = (1..).zip(content.lines().map(str::trim));
        let mut lines = lines
            .filter(|(_, text)| !text.is_empty() && !text.starts_with("**"))
            .peekable();
        while let Some((number, text)) = lines.next() {
            let mut text = text.to_string();
            // A keyword line that ends in a comma goes on, if what follows is a parameter.
            let goes_on = |next: &str| {
                !next.starts_with('*') && (next.contains('=') || canonical(next) == "generate")
            };
            while text.starts_with('*')
                && text.ends_with(',')
                && let Some(next) = lines.next_if(|next| goes_on(next.1))
            {
                text += next.1;
            }
            self.push(
                Line {
                    file: file.clone(),
                    number,
                    text: text.into(),
                },
                path,
            )?;
        }
        self.open.pop();
        Ok(())
    }

    fn push(&mut self, line: Line, path: &Path) -> Result<()> {
        if !line.text.starts_with('*') {
            if let Some(card) = self.cards.last_mut() {
                card.data.push(line);
            }
            return Ok(());
        }
        let card = Card::new(line);
        let place = card.line.place();
        let input = match card.keyword.as_str() {
            "include" => Some(
                card.require("input")
                    .map_err(|error| error.located(&place))?,
            ),
            "node" | "element" => card.get("input"),
            _ => None,
        };
        let input = input.map(|name| path.with_file_name("").join(name.replace('\\', "/")));
        if card.keyword != "include" {
            self.cards.push(card);
        }
        input.map_or(Ok(()), |input| {
            self.include(&input).map_err(|error| error.located(place))
        })
    }
}
