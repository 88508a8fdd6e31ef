//! The syntax of an Abaqus or CalculiX deck: keyword lines with their data, and included files.
//!
//! Keywords and parameters ignore case and spaces, and may be cut short.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::keywords::{self, FLAGS};
use crate::mesh::read::draft::BYTES_PER_BYTE;
use crate::util::limits::check_memory;
use crate::util::text;
use crate::{Error, Result};

const MOST_DEPTH: usize = 32;
const MOST_FILES: usize = 10_000;

/// A line with its place.
pub struct Line {
    file: Rc<str>,
    number: usize,
    pub text: Box<str>,
}

impl Line {
    pub fn place(&self) -> String {
        format!("{}:{}", self.file, self.number)
    }

    /// The entries between commas, without those that are empty at the end. There is at least one.
    pub fn fields(&self) -> Vec<&str> {
        let text = self.text.trim_end_matches([',', ' ', '\t']);
        split(text).map(unquote).collect()
    }
}

/// Splits at the commas that are not in quotes.
fn split(text: &str) -> impl Iterator<Item = &str> {
    let mut quoted = false;
    text.split(move |c| {
        quoted ^= c == '"';
        c == ',' && !quoted
    })
}

pub fn unquote(field: &str) -> &str {
    field.trim().trim_matches('"')
}

fn canonical(word: &str) -> String {
    word.split_whitespace().collect::<String>().to_lowercase()
}

/// Whether a word as written stands for one that is given in full, in lower case.
pub fn abbreviates(written: &str, full: &str) -> bool {
    let written = canonical(written);
    !written.is_empty() && full.starts_with(&written)
}

struct Parameter {
    name: String,
    value: String,
}

/// A keyword line and the data lines that follow it.
pub struct Card {
    pub line: Line,
    /// In full, in lower case and without spaces.
    pub keyword: String,
    parameters: Vec<Parameter>,
    pub data: Vec<Line>,
}

impl Card {
    fn new(line: Line) -> Self {
        let mut fields = split(&line.text[1..]);
        let keyword = keywords::in_full(canonical(fields.next().unwrap_or_default()));
        let mut parameters = Vec::new();
        for field in fields.filter(|field| !field.trim().is_empty()) {
            let (name, value) = field.split_once('=').unwrap_or((field, ""));
            parameters.push(Parameter {
                name: canonical(name),
                value: unquote(value).into(),
            });
        }
        Self {
            line,
            keyword,
            parameters,
            data: Vec::new(),
        }
    }

    /// The keyword as the file has it, with its star.
    pub fn written_keyword(&self) -> &str {
        split(&self.line.text).next().unwrap_or_default().trim()
    }

    /// The value of a parameter, which is empty for a flag.
    pub fn get(&self, name: &str) -> Option<&str> {
        let is_meant = |given: &&Parameter| !given.name.is_empty() && name.starts_with(&given.name);
        let given = self.parameters.iter().rfind(is_meant)?;
        Some(&given.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.get(name).is_some()
    }

    pub fn require(&self, name: &str) -> Result<&str> {
        self.get(name)
            .ok_or_else(|| self.error(format!("*{} needs `{name}=`", self.keyword)))
    }

    pub fn error(&self, message: impl Into<String>) -> Error {
        Error::input(message).located(self.line.place())
    }

    /// Reads each data line, and names it in any error.
    pub fn each_line(&self, mut read: impl FnMut(&[&str]) -> Result<()>) -> Result<()> {
        for line in &self.data {
            read(&line.fields()).map_err(|error| error.located(line.place()))?;
        }
        Ok(())
    }
}

/// Whether a line holds parameters. Many programs end a keyword line with a comma although data follow.
fn continues_a_keyword(line: &str) -> bool {
    if line.starts_with('*') {
        return false;
    }
    let first = split(line).next().unwrap_or_default();
    let is_flag = |flag: &&str| abbreviates(first, flag);
    line.contains('=')
        || (first.trim().len() >= keywords::LEAST_LETTERS && FLAGS.iter().any(is_flag))
}

struct Deck<'a> {
    /// The folder of the top file, where Abaqus would be run.
    job_folder: PathBuf,
    cards: Vec<Card>,
    /// The files being read, outermost first.
    open: Vec<PathBuf>,
    files: usize,
    bytes: f64,
    warnings: &'a mut Vec<String>,
}

/// The cards of a deck, with its included files in place.
pub fn read(path: &Path, warnings: &mut Vec<String>) -> Result<Vec<Card>> {
    let mut deck = Deck {
        job_folder: path.with_file_name(""),
        cards: Vec::new(),
        open: Vec::new(),
        files: 0,
        bytes: 0.0,
        warnings,
    };
    deck.include(path)?;
    Ok(deck.cards)
}

fn identity(path: &Path) -> PathBuf {
    path.canonicalize().unwrap_or_else(|_| path.into())
}

impl Deck<'_> {
    fn include(&mut self, path: &Path) -> Result<()> {
        self.enter(path)?;
        let file = Rc::<str>::from(path.display().to_string());
        let bytes = text::read_bytes(path)?;
        let content = text::decode(&bytes);
        let numbered = (1..).zip(content.lines().map(text::trim));
        let is_content = |text: &str| !text.is_empty() && !text.starts_with("**");
        let mut lines = numbered.filter(|(_, text)| is_content(text)).peekable();
        while let Some((number, text)) = lines.next() {
            let mut text = text.to_string();
            while text.starts_with('*')
                && text.ends_with(',')
                && let Some((_, more)) = lines.next_if(|(_, next)| continues_a_keyword(next))
            {
                text += more;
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

    /// Notes that a file is being read, unless that passes a limit.
    fn enter(&mut self, path: &Path) -> Result<()> {
        let identity = identity(path);
        if self.open.contains(&identity) {
            return Err(Error::input(format!(
                "{} includes itself, in a loop",
                path.display()
            )));
        }
        self.files += 1;
        if self.open.len() > MOST_DEPTH || self.files > MOST_FILES {
            return Err(Error::input(format!(
                "includes pass the limit of {MOST_DEPTH} levels or {MOST_FILES} files"
            )));
        }
        self.bytes += path.metadata().map_or(0.0, |data| data.len() as f64);
        check_memory(BYTES_PER_BYTE * self.bytes, "reading the deck")?;
        self.open.push(identity);
        Ok(())
    }

    /// Adds a line of the file at `path`.
    fn push(&mut self, line: Line, path: &Path) -> Result<()> {
        if !line.text.starts_with('*') {
            // A line of nothing but commas is a blank row of a spreadsheet.
            if line.fields() != [""]
                && let Some(card) = self.cards.last_mut()
            {
                card.data.push(line);
            }
            return Ok(());
        }
        let card = Card::new(line);
        let place = card.line.place();
        let name = match card.keyword.as_str() {
            "include" => Some(card.require("input")?),
            "node" | "element" | "nset" | "elset" => card.get("input"),
            _ => None,
        };
        let input = name.map(|name| self.find_input(name, path, &place));
        if card.keyword != "include" {
            self.cards.push(card);
        }
        match input {
            Some(input) => self.include(&input).map_err(|error| error.located(place)),
            None => Ok(()),
        }
    }

    /// Abaqus looks for a file in the job's folder. One that is not there may be beside the file that names it.
    fn find_input(&mut self, name: &str, named_in: &Path, place: &str) -> PathBuf {
        let name = name.replace('\\', "/");
        let from_job = self.job_folder.join(&name);
        let beside = named_in.with_file_name("").join(&name);
        if !beside.is_file() {
            return from_job;
        }
        if !from_job.is_file() || self.open.contains(&identity(&from_job)) {
            return beside;
        }
        if identity(&from_job) != identity(&beside) {
            self.warnings.push(format!(
                "{place}: {} is included, as Abaqus would, and not {}",
                from_job.display(),
                beside.display()
            ));
        }
        from_job
    }
}
