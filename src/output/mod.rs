//! The results of a run. `record` keeps its samples, and `writer` hands them, as they come, to the data `files`, and
//! at the end to the `plot`s and the `report`.

mod fields;
mod files;
mod plot;
mod preview;
mod record;
pub mod report;
mod view;
mod writer;

pub use files::csv;
pub use files::folder::{Folder, SUMMARY, write_error};
pub use files::refinement::Refined;
pub use files::summary::{Seconds, Status, Summary};
pub use files::tables::{ENERGY, HISTORY};
pub use plot::chart::{Chart, Series, Style};
pub use preview::preview;
pub use record::Record;
pub use report::{REPORT, cell_text};
pub use writer::{Start, Writer};
