//! Arguments, progress and exit status: the only code that prints.

mod args;
mod console;
mod describe;
mod signals;
mod sweeps;
mod tools;

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::{CommandFactory, Parser};

use crate::parallel::ranks::{Launch, Ranks, local_ranks};
use crate::run::Job;
use crate::scenario::schema;
use crate::study::Plan;
use crate::{Error, Options, Result, Scenario};
use args::{Cli, Command};
use console::Console;
use signals::Signals;

/// Runs the command that the process's arguments give.
pub fn main() -> ExitCode {
    let launch = Launch::join();
    let ranks = launch.as_ref().map_or(Ranks::ALONE, |launch| launch.ranks);
    let cli = match Cli::try_parse() {
        Ok(cli) => cli,
        Err(error) => {
            ranks.is_first().then(|| error.print());
            return (error.exit_code() as u8).into();
        }
    };
    let console = Console {
        quiet: cli.quiet,
        json: cli.json,
        mute: !ranks.is_first(),
    };
    match launch
        .as_ref()
        .map_err(Error::clone)
        .and_then(|_| ranks.agree(dispatch(cli, &console, ranks)))
    {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            console.alert(
                if error.exit_status() == 130 {
                    "interrupted"
                } else {
                    "error"
                },
                &error.to_string(),
            );
            error.exit_status().into()
        }
    }
}

/// By default the ranks of a machine share its cores out.
fn start_threads(given: Option<usize>) -> Result<()> {
    let share = || {
        std::thread::available_parallelism().map_or(1, |cores| (cores.get() / local_ranks()).max(1))
    };
    let threads = given.unwrap_or_else(|| if local_ranks() > 1 { share() } else { 0 });
    // The main thread is one of the pool, so that parallel work starts without a hand-over.
    let pool = rayon::ThreadPoolBuilder::new()
        .num_threads(threads)
        .use_current_thread();
    pool.build_global()
        .map_err(|error| Error::failed(format!("cannot start the threads: {error}")))
}

fn dispatch(cli: Cli, console: &Console, ranks: Ranks) -> Result<()> {
    let signals = ranks
        .agree(start_threads(cli.threads.map(usize::from)).and_then(|()| Signals::install()))?;
    match cli.command {
        Command::Run {
            scenario,
            out,
            changes,
            resume,
        } => {
            let scenario = ranks
                .agree(Scenario::load(scenario).and_then(|scenario| changes.apply(scenario)))?;
            let options = Options {
                ranks,
                ..Options::new()
            }
            .out(folder(out, scenario.name()))
            .resume(resume);
            run(console, &signals, &scenario, options)
        }
        _ if !ranks.is_first() => Ok(()),
        Command::Check { scenario, changes } => {
            let results = crate::check(&changes.apply(Scenario::load(scenario)?)?)?;
            for warning in results.warnings().iter() {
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

/// The folder that was given, or one under `outputs/`. A file such as `...json` cannot lead out of that.
fn folder(given: Option<PathBuf>, name: &str) -> PathBuf {
    given.unwrap_or_else(|| {
        Path::new("outputs").join(if name.trim_matches('.').is_empty() {
            "unnamed"
        } else {
            name
        })
    })
}

fn run(console: &Console, signals: &Signals, scenario: &Scenario, options: Options) -> Result<()> {
    let job = options
        .ranks
        .agree(Job::new(scenario, true, options.ranks))?;
    let before = job.checked();
    console.note(&describe::model(before.summary(), false));
    for warning in before.warnings().iter() {
        console.alert("warning", warning);
    }
    let options = if job.problem.facts().time_step.is_some() {
        options.stop_on(signals.defer())
    } else {
        options
    };
    let solved = console.with_bar(|progress| job.run(&options.on_progress(progress)));
    let solved = solved?;
    let known = before.warnings();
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
        Some(error) if error.exit_status() == 130 => {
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
