//! Specks: loose islands of material that nothing strains, as a scan has by the hundred.

use super::parts::{Labels, Part, parts};
use crate::model::{Body, Model, PieceId, Space};
use crate::scenario::Spec;

use crate::util::text::{self, percent, short};
use crate::{Error, Result};

/// A loose part smaller than this share of an element is rounding in the geometry. It is dropped even if it is loaded.
const ROUNDING: f64 = 1e-9;

/// An island is a speck if it has less than these shares of the largest part's volume: in a scan, and among shapes,
/// where a loose part is more likely a mistake.
const OF_SCAN: f64 = 0.5;
const OF_SHAPES: f64 = 1e-3;

/// Tells the specks among the parts that are free to move.
pub struct Specks<'a> {
    body: &'a Body,
    largest_volume: f64,
}

impl<'a> Specks<'a> {
    pub fn among(body: &'a Body, parts: &[Part]) -> Self {
        let largest_volume = parts.iter().map(|part| part.volume).fold(0.0, f64::max);
        Self {
            body,
            largest_volume,
        }
    }

    pub fn include(&self, part: &Part) -> bool {
        let share = if self.body.is_scanned() {
            OF_SCAN
        } else {
            OF_SHAPES
        };
        let is_small = part.volume < share * self.largest_volume;
        is_small && (!(part.is_loaded || part.is_strained) || is_rounding(self.body, &part.pieces))
    }
}

fn is_rounding(body: &Body, pieces: &[PieceId]) -> bool {
    pieces
        .iter()
        .map(|&piece| body.fraction(piece))
        .sum::<f64>()
        < ROUNDING
}

/// "3 loose specks, of volume 2 (0.1% of the material),"; none if there is only rounding.
fn describe(space: &Space, pieces: &[PieceId]) -> Option<String> {
    let body = &space.body;
    if is_rounding(body, pieces) {
        return None;
    }
    let labels = Labels::new(space);
    let mut roots: Vec<_> = pieces
        .iter()
        .map(|&piece| labels.of(space.nodes_of(piece)[0]))
        .collect();
    roots.sort_unstable();
    roots.dedup();
    let volume: f64 = pieces.iter().map(|&piece| body.volume(piece)).sum();
    let total: f64 = body.all_pieces().map(|piece| body.volume(piece)).sum();
    let noun = if roots.len() == 1 { "speck" } else { "specks" };
    Some(format!(
        "{} loose {noun} of volume {} ({} of the material)",
        roots.len(),
        short(volume),
        percent(volume / total)
    ))
}

/// Leaves specks out of a model's results, and gives the warning that says so. It refuses a probe in one.
pub fn drop_specks(model: &mut Model, spec: &Spec, specks: &[PieceId]) -> Result<Option<String>> {
    let body = &mut model.space.body;
    body.dropped = specks.iter().copied().collect();
    let lost = model
        .probes
        .sites
        .iter()
        .position(|site| body.dropped.contains(&site.piece));
    if let Some(index) = lost {
        let at = text::point(&spec.probes[index].at, body.dim());
        let cause = format!("the point {at} is in a loose speck, which is dropped");
        return Err(
            Error::at(format!("probes.{index}.at"), cause).help("move it onto the main part")
        );
    }
    if let Some(heat) = &mut model.heat {
        heat.forget(&model.space, specks, &mut model.channels)?;
    }
    let specks = describe(&model.space, specks);
    Ok(specks.map(|specks| format!("dropped {specks}, which nothing holds in place or loads")))
}

/// Says that a scan has specks, in an explicit run, which keeps them.
pub fn loose_warning(model: &Model) -> Option<String> {
    if !model.body().is_scanned() {
        return None;
    }
    let parts = parts(model);
    let specks = Specks::among(model.body(), &parts);
    let loose = parts
        .iter()
        .filter(|part| part.holds.is_empty() && specks.include(part));
    let pieces: Vec<PieceId> = loose.flat_map(|part| &part.pieces).copied().collect();
    let specks = describe(&model.space, &pieces)?;
    Some(format!(
        "the scan has {specks}, which nothing holds or loads; they count in the mass, and carry no force"
    ))
}
