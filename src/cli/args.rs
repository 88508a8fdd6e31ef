//! The command line.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};

use crate::{Result, Scenario};

const EXAMPLES: &str = "\
Examples:
  cutwave run                                  run the built-in holed plate
  cutwave init cube_sphere                     copy out a scenario to edit
  cutwave check part.json                      find mistakes; list regions, memory and steps
  cutwave run part.json --set h=0.001          change a parameter for one run
  cutwave study holed_plate_convergence        measure the error against the element size
  cutwave validate                             compare with the published cases

Exit status: 0 done, 1 the run or a validation failed, 2 bad input, 130 interrupted.";

const RUN_EXAMPLES: &str = "\
Examples:
  cutwave run holed_plate --set D=0.025 --set mesh.grid.element=quad4
  cutwave run part.json --set analysis.static={} --out outputs/part_static
  cutwave run part.json --resume               go on after Ctrl-C or a crash";

/// Explicit dynamics and fracture for structures with holes, voids and cracks that nobody has to mesh.
#[derive(Parser)]
#[command(name = "cutwave", version, after_help = EXAMPLES, arg_required_else_help = true)]
pub struct Cli {
    #[command(subcommand)]
    pub command: Command,
    /// The number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// Print only warnings and errors on stderr
    #[arg(long, short, global = true)]
    pub quiet: bool,
    /// Print the summary as JSON, and nothing else, on stdout
    #[arg(long, global = true)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Command {
    /// Solve a scenario and write its results
    #[command(after_help = RUN_EXAMPLES)]
    Run {
        /// A file, the name of a built-in scenario, or - for standard input
        #[arg(default_value = "holed_plate")]
        scenario: PathBuf,
        /// The results folder [default: outputs/<scenario name>]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        changes: Changes,
        /// Go on from the folder's checkpoint
        #[arg(long)]
        resume: bool,
    },
    /// Build the model and print its summary; solve nothing
    #[command(after_help = "Example:\n  cutwave check part.json --set h=0.0005")]
    Check {
        /// A file, the name of a built-in scenario, or - for standard input
        scenario: PathBuf,
        /// Write report.html there, with the part and what holds and loads it
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
        #[command(flatten)]
        changes: Changes,
    },
    /// Run a sweep, with errors, slopes and plots
    #[command(after_help = "Example:\n  cutwave study time_step")]
    Study {
        /// A file, or the name of a built-in study
        study: PathBuf,
        /// The results folder [default: outputs/<study name>]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Run the published cases against their references
    #[command(after_help = "Example:\n  cutwave validate kirsch split_column")]
    Validate {
        /// A built-in case, a family of them such as lens, or a file [default: every built-in case]
        #[arg(value_name = "CASE")]
        cases: Vec<PathBuf>,
        /// The results folder [default: outputs/validation]
        #[arg(long, value_name = "DIR")]
        out: Option<PathBuf>,
    },
    /// Overlay the histories of several runs
    #[command(
        after_help = "Example:\n  cutwave plot outputs/coarse outputs/fine --column tip.ux --out both.svg"
    )]
    Plot {
        /// Results folders
        #[arg(required = true, value_name = "DIR")]
        folders: Vec<PathBuf>,
        /// A .png or .svg file
        #[arg(long, value_name = "FILE", default_value = "outputs/histories.png")]
        out: PathBuf,
        /// A column of history.csv to draw; may be repeated [default: every displacement]
        #[arg(long = "column", value_name = "NAME")]
        columns: Vec<String>,
    },
    /// Copy out a built-in scenario or study; with no name, list them
    #[command(after_help = "Example:\n  cutwave init holed_plate && cutwave run holed_plate.json")]
    Init {
        /// It is written to EXAMPLE.json in the current folder
        example: Option<String>,
    },
    /// Print the JSON Schema of scenarios, for editors
    #[command(
        after_help = "Example:\n  cutwave schema > schema.json    then add \"$schema\": \"schema.json\" to a scenario"
    )]
    Schema,
    /// Print a completion script for a shell
    #[command(after_help = "Example:\n  source <(cutwave completions bash)")]
    Completions { shell: clap_complete::Shell },
}

#[derive(Args)]
pub struct Changes {
    /// Set a parameter (D=0.025) or a dotted key (loads.0.pressure=2e5); VALUE is JSON, else a string
    #[arg(long, value_name = "KEY=VALUE", value_parser = assignment)]
    set: Vec<(String, String)>,
}

impl Changes {
    pub fn apply(&self, mut scenario: Scenario) -> Result<Scenario> {
        self.set
            .iter()
            .try_for_each(|(key, value)| scenario.set(key, value).map(drop))?;
        Ok(scenario)
    }
}

fn assignment(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (key, value) = text
        .split_once('=')
        .ok_or("expected KEY=VALUE, such as D=0.025")?;
    Ok((key.trim().into(), value.into()))
}
