//! Result files: CSV, VTKHDF, checkpoints, plots and the report.

mod chart;
mod checkpoint;
pub mod csv;
mod fields;
mod folder;
mod picture;
mod plots;
mod record;
mod report;
mod run_report;
mod section;
mod summary;
mod ticks;
mod vtkhdf;
mod writer;

pub use chart::{Chart, Series};
pub use folder::{Folder, SUMMARY};
pub use record::{ENERGY, Front, HISTORY, Record};
pub use report::{REPORT, Report, cell_text};
pub use summary::{Status, Summary};
pub use writer::{Start, Writer};

use crate::Error;

/// A failure to write a file.
pub fn write_error(path: &std::path::Path, cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot write {}: {cause}", path.display()))
        .help("check that the disk has room and that the folder is writable")
}
