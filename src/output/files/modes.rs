//! `modes.csv`.

use super::csv;
use crate::analysis::Mode;

pub const MODES: &str = "modes.csv";

const HEADER: [&str; 5] = [
    "mode",
    "frequency",
    "effective_mass_x",
    "effective_mass_y",
    "effective_mass_z",
];

/// A row for each mode, numbered from 1, with an effective mass for each of the model's axes.
pub fn table(modes: &[Mode], dim: usize) -> String {
    let mut text = csv::line(HEADER[..2 + dim].iter().map(|name| name.to_string()));
    for (index, mode) in modes.iter().enumerate() {
        let mut cells = vec![(index + 1).to_string(), csv::number(mode.frequency)];
        cells.extend(
            mode.effective_mass
                .iter()
                .take(dim)
                .copied()
                .map(csv::number),
        );
        text += &csv::line(cells);
    }
    text
}
