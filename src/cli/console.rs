//! The terminal: messages and progress on stderr, data on stdout.

use std::io::{self, ErrorKind, Write};

use std::sync::atomic::{AtomicBool, Ordering};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::Value;

use crate::output::cell_text;
use crate::{Error, Result};

/// The most characters that a column is padded to.
const MAX_COLUMN: usize = 80;

#[derive(Clone, Copy)]
pub struct Console {
    pub quiet: bool,
    pub json: bool,
    /// On every rank but the first.
    pub mute: bool,
}

/// Text from a file cannot steer the terminal.
fn printable(text: &str) -> String {
    text.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}")
}

impl Console {
    /// Prints on stdout. A reader that has gone away is no fault.
    pub fn print(&self, text: &str) -> Result<()> {
        if self.mute {
            return Ok(());
        }
        match writeln!(io::stdout(), "{}", text.trim_end()) {
            Err(error) if error.kind() != ErrorKind::BrokenPipe => {
                Err(Error::failed(format!("cannot write to stdout: {error}")))
            }
            _ => Ok(()),
        }
    }

    /// Prints a command's answer: as JSON if that was asked for, and else as text.
    pub fn answer(&self, json: &Value, text: &str) -> Result<()> {
        if self.json {
            self.print(&format!("{json:#}"))
        } else {
            self.print(&printable(text))
        }
    }

    /// Prints a run's summary, if JSON was asked for.
    pub fn summary(&self, json: &Value) -> Result<()> {
        if self.json {
            self.answer(json, "")
        } else {
            Ok(())
        }
    }

    pub fn alert(&self, kind: &str, message: &str) {
        if !self.mute {
            writeln!(io::stderr(), "{kind}: {}", printable(message)).ok();
        }
    }

    pub fn note(&self, message: &str) {
        if !self.quiet && !self.mute && !message.is_empty() {
            writeln!(io::stderr(), "{}", printable(message.trim_end())).ok();
        }
    }

    /// Does some work under a bar with the time left, which shows only on a terminal.
    pub fn with_bar<T>(
        &self,
        work: impl FnOnce(Box<dyn Fn(usize, usize) + Send + Sync>) -> T,
    ) -> T {
        let bar = if self.quiet || self.mute {
            ProgressBar::hidden()
        } else {
            ProgressBar::no_length()
        };
        let style =
            ProgressStyle::with_template("{wide_bar} {percent:>3}%  {elapsed} gone, {eta} left ");
        bar.set_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
        let moved = bar.clone();
        let is_running = AtomicBool::new(false);
        let result = work(Box::new(move |done, all| {
            // A resumed run starts part of the way along, which says nothing of its speed.
            if !is_running.swap(done < all, Ordering::Relaxed) {
                moved.reset();
                moved.set_length(all as u64);
                moved.set_position(done as u64);
                moved.reset_eta();
            }
            moved.set_position(done as u64);
            // A finer run may follow, with a message before its own bar.
            if done >= all {
                moved.finish_and_clear();
            }
        }));
        bar.finish_and_clear();
        result
    }
}

/// Rows in columns that line up.
pub fn columns(rows: &[Vec<String>]) -> String {
    let mut widths = vec![0; rows.iter().map(Vec::len).max().unwrap_or(0)];
    for row in rows {
        for (width, cell) in widths.iter_mut().zip(row) {
            *width = cell.chars().count().clamp(*width, MAX_COLUMN);
        }
    }
    let mut text = String::new();
    for row in rows {
        let mut line = String::new();
        for (cell, width) in row.iter().zip(&widths) {
            line += &format!("  {cell:width$}");
        }
        text += line.trim_end();
        text.push('\n');
    }
    text
}

/// These keys of some JSON objects, under a header.
pub fn table(keys: &[&str], rows: &[Value]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let header = keys.iter().map(|key| key.to_string()).collect();
    let mut lines = vec![header];
    for row in rows {
        lines.push(keys.iter().map(|key| cell_text(&row[key])).collect());
    }
    columns(&lines)
}
