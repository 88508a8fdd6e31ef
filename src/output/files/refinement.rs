//! `refinement.json`: how far a run was refined. That depends on the clock, so a resumed run reads it back.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::folder::{Folder, REFINEMENT, versions};
use crate::Result;
use crate::util::text::read_bytes;

#[derive(Serialize, Deserialize)]
pub struct Refined {
    version: u32,
    /// The fingerprint of the scenario alone.
    scenario: String,
    /// The element size over that of the first run, as the bits of the number, which read back exactly.
    scale_bits: u64,
}

impl Refined {
    pub fn new(scenario: String, scale: f64) -> Self {
        Self {
            version: 1,
            scenario,
            scale_bits: scale.to_bits(),
        }
    }

    pub fn write(&self, folder: &mut Folder) -> Result<()> {
        folder.write_json(REFINEMENT, &serde_json::json!(self))
    }

    /// The scale of the latest run of a scenario in a folder, if it has one.
    pub fn scale_in(path: &Path, scenario: &str) -> Option<f64> {
        let read = |file: &Path| serde_json::from_slice::<Self>(&read_bytes(file).ok()?).ok();
        let files = versions(path, REFINEMENT);
        let mut found = files.iter().filter_map(|file| read(file));
        let own = found.find(|one| one.version == 1 && one.scenario == scenario)?;
        Some(f64::from_bits(own.scale_bits)).filter(|&scale| scale > 0.0 && scale <= 1.0)
    }
}
