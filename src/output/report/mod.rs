//! `report.html`: one page that needs no other file and no network.
//!
//! All its HTML is in `templates/`, which escape every value unless it is marked `safe`. The code here only gathers
//! what they show.

mod drawing;
mod headline;
mod page;
mod pictures;
mod run;
pub mod wording;

pub use page::{REPORT, Table, cell_text, render};
pub use pictures::{Pictures, has_view, load_direction};
pub use run::Contents;
