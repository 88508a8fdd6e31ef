//! Arguments, progress and exit status: the only code that prints.

mod args;
mod console;
mod describe;
mod signals;
mod sweeps;
mod tools;

use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser};

use crate::parallel::ranks::{Launch, Ranks, local_ranks};
use crate::run::Job;
use crate::scenario::schema;
use crate::study::Plan;
use crate::util::error::INTERRUPTED;
use crate::{Error, Options, Result, Scenario};
use args::{Cli, Command};
use console::Console;
use signals::Signals;

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let signals = Signals::install();
    let launch = Launch::join();
    let ranks = launch.as_ref().map_or(Ranks::ALONE, |launch| launch.ranks);
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            if ranks.is_first() {
                error.print().ok();
            }
            return (error.exit_code() as u8).into();
        }
    };
    let console = Console {
        quiet: cli.quiet,
        json: cli.json,
        mute: !ranks.is_first(),
    };
    let outcome = match &launch {
        Ok(_) => ranks.agree(dispatch(cli, &console, ranks, signals)),
        Err(error) => Err(error.clone()),
    };
    let Err(error) = outcome else {
        return ExitCode::SUCCESS;
    };
    let kind = if error.exit_status() == INTERRUPTED {
        "interrupted"
    } else {
        "error"
    };
    console.alert(kind, &error.to_string());
    error.exit_status().into()
}

/// By default the ranks of a machine share its cores out.
fn start_threads(given: Option<usize>) -> Result<()> {
    let threads = match given {
        Some(threads) => threads,
        None if local_ranks() > 1 => {
            let cores = std::thread::available_parallelism().map_or(1, usize::from);
            (cores / local_ranks()).max(1)
        }
        // Zero leaves the choice to rayon.
        None => 0,
    };
    // The main thread is one of the pool, so that parallel work starts without a hand-over.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread();
    pool.build_global()
        .map_err(|error| Error::failed(format!("cannot start the threads: {error}")))
}

fn dispatch(cli: Cli, console: &Console, ranks: Ranks, signals: Result<Signals>) -> Result<()> {
    let started = start_threads(cli.threads.map(usize::from));
    let signals = ranks.agree(started.and(signals))?;
    match cli.command {
        Command::Run {
            scenario,
            out,
            changes,
            resume,
        } => {
            let loaded = load(&scenario).and_then(|scenario| changes.apply(scenario));
            let scenario = ranks.agree(loaded)?;
            let out = folder(out, scenario.name());
            let mut options = Options::new().out(out).resume(resume);
            options.ranks = ranks;
            run(console, &signals, &scenario, options)
        }
        _ if !ranks.is_first() => Ok(()),
        Command::Check {
            scenario,
            out,
            changes,
        } => {
            let job = Job::new(&changes.apply(load(&scenario)?)?, true, Ranks::ALONE)?;
            if let Some(out) = &out {
                job.preview(out)?;
                console.note(&format!(
                    "The model is drawn in {}",
                    out.join("report.html").display()
                ));
            }
            let results = job.checked();
            for warning in results.warnings() {
                console.alert("warning", warning);
            }
            console.answer(results.summary(), &describe::model(results.summary(), true))
        }
        Command::Study { study, out } => {
            let plan = Plan::load(&study)?;
            sweeps::study(console, &plan, &folder(out, plan.name()))
        }
        Command::Validate { cases, out } => {
            sweeps::validate(console, &cases, &folder(out, "validation"))
        }
        Command::Plot {
            folders,
            out,
            columns,
        } => tools::plot(console, &folders, &out, &columns),
        Command::Init {
            example: Some(name),
        } => tools::init(console, &name),
        Command::Init { example: None } => tools::list(console),
        Command::Schema => console.print(&format!("{:#}", schema::scenario())),
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "cutwave", &mut script);
            console.print(&String::from_utf8_lossy(&script))
        }
    }
}

/// A file, a built-in scenario, or with `-` the standard input, whose paths are relative to the current folder.
fn load(path: &Path) -> Result<Scenario> {
    if path != "-" {
        return Scenario::load(path);
    }
    let text = std::io::read_to_string(std::io::stdin());
    Scenario::from_json(
        &text.map_err(|error| Error::input(format!("cannot read the standard input: {error}")))?,
    )
}

/// The folder that was given, or one under `outputs/`. A file such as `...json` cannot lead out of that.
fn folder(given: Option<PathBuf>, name: &str) -> PathBuf {
    let is_all_dots = name.trim_matches('.').is_empty();
    let name = if is_all_dots { "unnamed" } else { name };
    given.unwrap_or_else(|| Path::new("outputs").join(name))
}

fn run(
    console: &Console,
    signals: &Signals,
    scenario: &Scenario,
    mut options: Options,
) -> Result<()> {
    // Build the model, and say what is known of it.
    let mut job = options
        .ranks
        .agree(Job::new(scenario, true, options.ranks))?;
    let before = job.checked();
    console.note(&describe::model(before.summary(), false));
    // The warnings of a mesh that may be refined wait for the last one.
    let known = if job.may_refine() {
        Vec::new()
    } else {
        before.warnings()
    };
    for warning in &known {
        console.alert("warning", warning);
    }
    let notes = *console;
    options.on_refinement = Some(Arc::new(move |error, summary| {
        notes.note(&describe::refinement(error, summary));
    }));

    // Solve. An explicit run stops at a signal only once it has saved a checkpoint.
    let options = if job.problem.facts().time_step.is_some() {
        options.stop_on(signals.defer())
    } else {
        options
    };
    let solved = console.with_bar(|progress| job.run(&options.on_progress(progress)))?;

    // Say what is new.
    let results = &solved.results;
    let summary = solved.results.summary();
    for warning in results
        .warnings()
        .iter()
        .filter(|warning| !known.contains(warning))
    {
        console.alert("warning", warning);
    }
    console.summary(summary)?;
    let folder = results.folder().unwrap_or(Path::new("")).display();
    match solved.error {
        None => console.note(&format!(
            "{}Results are in {folder}; open report.html",
            describe::results(summary)
        )),
        Some(error) if error.exit_status() == INTERRUPTED => {
            return Err(error.help(format!(
                "the results so far are in {folder}; add --resume to the same command to go on"
            )));
        }
        Some(error) => {
            console.note(&format!("The results so far are in {folder}"));
            return Err(error);
        }
    }
    Ok(())
}
