//! Reads a study: its runs, their references, and what to measure.

use std::path::Path;

use serde_json::{Map, Value, json};

use crate::output::cell_text;
use crate::scenario::schema::{document, list, map, number, object, text};
use crate::scenario::{Document, Entry, Reader, Shelf, choices};
use crate::{Error, Result, Scenario};

const MAX_RUNS: usize = 10_000;
/// The value of `error.of` that asks for the whole field.
pub const WHOLE_FIELD: &str = "displacement";

#[derive(Clone)]
pub struct Run {
    pub variant: String,
    /// The varied keys, with their values in this run.
    pub parameters: Map<String, Value>,
    pub scenario: Scenario,
    /// The value of [`Plan::against`].
    pub abscissa: f64,
    /// An index into [`Plan::references`].
    pub reference: Option<usize>,
}

impl Run {
    pub fn label(&self) -> String {
        let parameters = cell_text(&self.parameters.clone().into());
        let label = format!("{}, {parameters}", self.variant);
        label.trim_end_matches(", ").into()
    }
}

#[derive(Default)]
pub struct Measure {
    /// A history column, or [`WHOLE_FIELD`].
    pub of: String,
    /// The reference, if it is a file.
    pub table: Option<Vec<[f64; 2]>>,
    /// How many of the smallest values of `against` a slope is fitted to.
    pub fit: usize,
}

pub struct Plan {
    pub document: Document,
    pub title: String,
    pub runs: Vec<Run>,
    pub references: Vec<Run>,
    /// The varied key that errors and figures are plotted against.
    pub against: Option<String>,
    pub error: Option<Measure>,
    /// A dotted path into each run's summary.
    pub figure: Option<String>,
}

/// KEY: VALUE pairs, as for `--set`.
pub fn changes() -> Value {
    map(json!({}))
}

fn schema() -> Value {
    let reference = object([
        ("variant", text(), ""),
        ("set", changes(), ""),
        ("file", text(), ""),
    ]);
    let error = [
        ("of!", text(), ""),
        ("against", text(), ""),
        ("reference!", reference, ""),
        ("fit", number(), ""),
    ];
    document([
        ("scenario!", text(), ""),
        ("set", changes(), ""),
        ("vary", map(list(json!({}))), ""),
        ("variants", map(changes()), ""),
        ("error", object(error), ""),
        (
            "plot",
            object([("of!", text(), ""), ("against", text(), "")]),
            "",
        ),
    ])
}

/// The scenario that a study or a case names, with the document's own `set` applied.
pub fn base_scenario(root: &Entry, name: &str) -> Result<Scenario> {
    let document = root.reader.document;
    let path = document.resolve("scenario", name);
    let built_in = Document::built_in(name, Shelf::Scenarios)
        .filter(|_| document.is_built_in() || !path.is_file());
    let loaded = built_in.unwrap_or_else(|| {
        Document::load(&path, Shelf::Scenarios).map_err(|error| {
            if path.exists() {
                error
            } else {
                error.under("scenario")
            }
        })
    });
    apply(Scenario::new(loaded?)?, &root.get("set"))
}

pub fn apply(mut scenario: Scenario, changes: &Entry) -> Result<Scenario> {
    for (key, entry) in changes.members()? {
        change(&mut scenario, key, &entry)?;
    }
    Ok(scenario)
}

fn change(scenario: &mut Scenario, key: &str, entry: &Entry) -> Result<()> {
    scenario
        .set_value(key, entry.value.clone())
        .map_err(|error| entry.error(error.to_string()))
}

/// Every combination of the varied values; the last key changes fastest.
fn combinations<'r, 'a>(
    vary: &Entry<'r, 'a>,
    variants: usize,
) -> Result<Vec<Vec<(&'a str, Entry<'r, 'a>)>>> {
    let mut all = vec![Vec::new()];
    for (key, entry) in vary.members()? {
        let values = entry.one_or_more(|value| Ok(value.clone()))?;
        let few = all.len() * values.len() * variants <= MAX_RUNS;
        vary.require(
            few,
            format!("the study has more than the limit of {MAX_RUNS} runs"),
        )?;
        let mut longer = Vec::new();
        for head in &all {
            for value in &values {
                longer.push([&head[..], &[(key, value.clone())]].concat());
            }
        }
        all = longer;
    }
    Ok(all)
}

fn against(root: &Entry) -> Result<Option<String>> {
    let varied: Vec<&str> = root
        .get("vary")
        .members()?
        .iter()
        .map(|(key, _)| *key)
        .collect();
    let entry = root.get("error").get("against");
    let other = root.get("plot").get("against");
    other.require(
        !entry.exists() || !other.exists() || entry.value == other.value,
        "must be that of error.against",
    )?;
    let entry = if entry.exists() { entry } else { other };
    match entry.optional(Entry::text)? {
        Some(key) if !varied.contains(&key) => Err(entry
            .error(format!("{key:?} is not varied"))
            .help(choices(key, &varied))),
        key => Ok(key.map(String::from)),
    }
}

fn measure(entry: &Entry) -> Result<Measure> {
    let of = entry.get("of").text()?;
    let reference = entry.get("reference");
    let table = reference.get("file").optional(|file| {
        file.require(
            of != WHOLE_FIELD,
            "a file holds a history; the whole field needs a reference run",
        )?;
        for key in ["variant", "set"] {
            reference
                .get(key)
                .forbid("a reference is a file or a run")?;
        }
        file.reader
            .document
            .table(&file.key, file.text()?)?
            .series(Some(of))
            .map_err(|error| error.under(&file.key))
    })?;
    reference.require(
        !reference.members()?.is_empty(),
        "give a file, or a variant and what to set in it",
    )?;
    Ok(Measure {
        of: of.into(),
        table,
        fit: entry
            .get("fit")
            .or(MAX_RUNS, |fit| fit.count(2, MAX_RUNS))?,
    })
}

impl Plan {
    /// Reads a study file, or else takes the built-in study of that name.
    pub fn load(path: &Path) -> Result<Self> {
        let mut document = Document::load(path, Shelf::Studies)?;
        document.conform(&schema())?;
        Reader::new(&document)
            .and_then(|reader| Self::read(&reader.root()))
            .map_err(|error| document.locate(error))
    }

    fn read(root: &Entry) -> Result<Self> {
        let document = root.reader.document;
        let base = base_scenario(root, root.get("scenario").text()?)?;
        let mut plan = Self {
            document: document.clone(),
            title: root.get("title").or(&*document.name, Entry::text)?.into(),
            runs: Vec::new(),
            references: Vec::new(),
            against: against(root)?,
            error: root.get("error").optional(measure)?,
            figure: root.get("plot").optional(|plot| plot.get("of").name())?,
        };

        // The variants, and the one that all references take, if the study names one.
        let mut variants: Vec<&str> = root
            .get("variants")
            .members()?
            .iter()
            .map(|(name, _)| *name)
            .collect();
        if variants.is_empty() {
            variants.push("default");
        }
        let reference = root.get("error").get("reference");
        let fixed = reference.get("variant").optional(Entry::text)?;
        if let Some(name) = fixed.filter(|name| !variants.contains(name)) {
            return Err(reference
                .get("variant")
                .error(format!("{name:?} is no variant"))
                .help(choices(name, &variants)));
        }

        // A run for each variant and combination. Its reference is the same but for what `error.reference` sets.
        let combinations = combinations(&root.get("vary"), variants.len())?;
        let needs_reference_runs = plan.error.is_some() && plan.reference_table().is_none();
        for variant in variants {
            for values in &combinations {
                let mut run = plan.run(&base, root, variant, values)?;
                if needs_reference_runs {
                    let values = [&values[..], &reference.get("set").members()?].concat();
                    let wanted = plan.run(&base, root, fixed.unwrap_or(variant), &values)?;
                    run.reference = Some(plan.add_reference(wanted));
                }
                plan.runs.push(run);
            }
        }
        Ok(plan)
    }

    /// Gives its index. Runs that want the same reference share it.
    fn add_reference(&mut self, wanted: Run) -> usize {
        let is_same =
            |other: &Run| other.variant == wanted.variant && other.parameters == wanted.parameters;
        if let Some(index) = self.references.iter().position(is_same) {
            return index;
        }
        self.references.push(wanted);
        self.references.len() - 1
    }

    /// The reference, if it is a file.
    pub fn reference_table(&self) -> Option<&[[f64; 2]]> {
        self.error.as_ref()?.table.as_deref()
    }

    fn run(
        &self,
        base: &Scenario,
        root: &Entry,
        variant: &str,
        values: &[(&str, Entry)],
    ) -> Result<Run> {
        let scenario = apply(base.clone(), &root.get("variants").get(variant))?;
        let mut run = Run {
            variant: variant.into(),
            parameters: Map::new(),
            scenario,
            abscissa: 0.0,
            reference: None,
        };
        for (key, entry) in values {
            change(&mut run.scenario, key, entry)?;
            run.parameters.insert(key.to_string(), entry.value.clone());
            if self.against.as_deref() == Some(key) {
                run.abscissa = entry.number()?;
            }
        }
        Ok(run)
    }

    pub fn name(&self) -> &str {
        &self.document.name
    }

    /// An error under one of the study's own keys.
    pub fn error_at(&self, key: &str, error: Error) -> Error {
        self.document.locate(error.under(key))
    }
}
