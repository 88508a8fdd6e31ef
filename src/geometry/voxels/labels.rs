//! Segmented images, whose values name phases and are not amounts.

use super::image::{Image, indices};
use crate::util::text::short;
use crate::{Error, Result};

/// An image of more values than this is taken to be grey.
const MOST_LABELS: usize = 64;
/// So is one of more than this, unless its values are consecutive whole numbers.
const MOST_SCATTERED_LABELS: usize = 8;
/// Past this, single precision does not tell whole numbers apart.
const GREATEST_LABEL: f64 = (1 << f32::MANTISSA_DIGITS) as f64;

/// The distinct values in rising order, if they are few.
fn distinct_values(image: &Image<f32>) -> Option<Vec<f32>> {
    let mut values = Vec::new();
    for run in image.values.chunk_by(|a, b| a == b) {
        if !values.contains(&run[0]) {
            values.push(run[0]);
            if values.len() > MOST_LABELS {
                return None;
            }
        }
    }
    values.sort_by(f32::total_cmp);
    Some(values)
}

fn listed(values: &[f32]) -> String {
    let values: Vec<String> = values.iter().map(|&value| short(value.into())).collect();
    values.join(", ")
}

/// Makes the image 1 where it has one of the labels, and 0 elsewhere.
pub fn select(image: &mut Image<f32>, labels: &[f64], warnings: &mut Vec<String>) -> Result<()> {
    if let Some(label) = labels.iter().find(|label| label.abs() >= GREATEST_LABEL) {
        return Err(Error::input(format!(
            "the label {label} is past the limit of {GREATEST_LABEL}"
        )));
    }
    let labels: Vec<f32> = labels.iter().map(|&label| label as f32).collect();
    let mut absent = labels.clone();
    absent.retain(|label| !image.values.contains(label));
    if !absent.is_empty() {
        let mut message = format!("no voxel has the label {}", listed(&absent));
        if let Some(values) = distinct_values(image) {
            message += &format!(": the values are {}", listed(&values));
        }
        if absent.len() == labels.len() {
            return Err(Error::input(message));
        }
        warnings.push(message);
    }
    for value in &mut image.values {
        *value = f32::from(labels.contains(value));
    }
    Ok(())
}

/// Between labels, a threshold puts the surface wherever their numbers happen to cross it, up to half a voxel from
/// the true one. Warns if an image looks segmented, and that is so somewhere.
pub fn check_threshold(image: &Image<f32>, threshold: f64, warnings: &mut Vec<String>) {
    let Some(values) = distinct_values(image) else {
        return;
    };
    let are_consecutive = values.windows(2).all(|pair| pair[1] - pair[0] == 1.0);
    let are_whole = values.iter().all(|value| value.fract() == 0.0);
    if values.len() < 3 || !are_whole || (values.len() > MOST_SCATTERED_LABELS && !are_consecutive)
    {
        return;
    }

    // Phases are patches of one value, so most neighbours are equal.
    let mut pairs = 0_usize;
    let mut equal_pairs = 0_usize;
    let mut is_off_centre = false;
    for index in indices([0; 3], image.counts) {
        for axis in (0..3).filter(|&axis| index[axis] > 0) {
            let mut before = index;
            before[axis] -= 1;
            let [a, b] = [index, before].map(|index| f64::from(image.get(index)));
            pairs += 1;
            equal_pairs += usize::from(a == b);
            is_off_centre |= (a > threshold) != (b > threshold) && a + b != 2.0 * threshold;
        }
    }
    if is_off_centre && 2 * equal_pairs > pairs {
        warnings.push(format!("the image looks segmented, with the labels {}, but is read as grey values above {}, which misplaces its surface by up to half a voxel. List the phases that are inside in `labels`", listed(&values), short(threshold)));
    }
}
