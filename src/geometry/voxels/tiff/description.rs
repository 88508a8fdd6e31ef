//! What ImageJ, tifffile and OME-TIFF write in the first page's description: how the pages are ordered, and what
//! their values mean.

use serde_json::Value;

use crate::{Error, Result};

/// An axis along which pages follow each other.
#[derive(Clone, Copy)]
pub struct Axis {
    /// `C` for channels, `T` for time, `Z` for depth, or any other letter.
    pub letter: char,
    pub length: usize,
}

#[derive(Default)]
pub struct Description {
    /// The slowest first.
    pub axes: Vec<Axis>,
    /// Whether the axes may count pages of other files, or of other images in this one.
    pub is_loose: bool,
    /// Whether a page's samples are slices: tifffile saves a stack of three or four as one colour image.
    pub samples_are_slices: bool,
    /// ImageJ's calibration: the coefficients of a polynomial in the stored value, from the constant up.
    pub calibration: Vec<f64>,
}

/// `page` is the width, height and depth of the first page, and `samples` the number in each of its pixels.
pub fn parse(text: &str, page: [usize; 3], samples: usize) -> Result<Description> {
    if text.starts_with("ImageJ=") || text.starts_with("SCIFIO=") {
        return image_j(text);
    }
    if let Some((_, pixels)) = text.split_once("<Pixels ").or(text.split_once(":Pixels ")) {
        return Ok(ome(pixels, samples));
    }
    let json = serde_json::from_str(text).unwrap_or(Value::Null);
    Ok(tifffile(&json, page, samples).unwrap_or_default())
}

fn image_j(text: &str) -> Result<Description> {
    let value = |key: &str| {
        text.lines()
            .find_map(|line| line.trim().strip_prefix(key)?.strip_prefix('='))
    };
    let count = |key| value(key).and_then(|count| count.parse::<usize>().ok());
    let axis = |letter, key| Axis {
        letter,
        length: count(key).unwrap_or(1),
    };
    let mut axes = vec![
        axis('T', "frames"),
        axis('Z', "slices"),
        axis('C', "channels"),
    ];
    // A plain stack may count nothing but its images.
    if axes.iter().all(|axis| axis.length == 1) {
        axes = vec![axis('Z', "images")];
    }

    // ImageJ's curves 0 to 3 are the polynomials of degree 1 to 4.
    let mut calibration = Vec::new();
    if let Some(curve) = count("cf") {
        let coefficient = |index| value(&format!("c{index}")).and_then(crate::util::text::number);
        calibration = (0..5).map_while(coefficient).collect();
        if curve > 3 || calibration.len() != curve + 2 {
            let error = Error::input(format!(
                "ImageJ's calibration curve {curve} is not supported"
            ));
            return Err(
                error.help("convert the stack to 32-bit in ImageJ, which applies the calibration")
            );
        }
    }
    Ok(Description {
        axes,
        calibration,
        ..Description::default()
    })
}

/// The attributes of the element `Pixels`.
fn ome(pixels: &str, samples: usize) -> Description {
    let attribute = |name: &str| {
        let (_, rest) = pixels.split_once(&format!("{name}="))?;
        rest.split(['"', '\'']).nth(1)
    };
    let mut axes = Vec::new();
    let order = attribute("DimensionOrder").unwrap_or("XYCZT");
    for letter in order.chars().rev().filter(|letter| "CZT".contains(*letter)) {
        let size = attribute(&format!("Size{letter}")).and_then(|size| size.parse::<usize>().ok());
        let per_page = if letter == 'C' { samples } else { 1 };
        axes.push(Axis {
            letter,
            length: size.unwrap_or(1).div_ceil(per_page),
        });
    }
    Description {
        axes,
        is_loose: true,
        ..Description::default()
    }
}

/// `{"shape": […], "axes": "…"}`, whose last axes are those of one page.
fn tifffile(json: &Value, page: [usize; 3], samples: usize) -> Option<Description> {
    let mut letters = json["axes"].as_str().unwrap_or_default().chars();
    let mut axes = Vec::new();
    for length in json["shape"].as_array()? {
        let letter = letters.next().unwrap_or('Q').to_ascii_uppercase();
        axes.push(Axis {
            letter,
            length: length.as_u64()? as usize,
        });
    }
    axes.retain(|axis| axis.length != 1);
    let samples_are_slices = samples > 1
        && axes.len() == 3
        && axes[0].length == samples
        && matches!(axes[0].letter, 'Q' | 'Z');
    let page_values = page.iter().product::<usize>() * samples;
    let mut values = 1_usize;
    while values < page_values {
        values = values.checked_mul(axes.pop()?.length)?;
    }
    (values == page_values).then_some(Description {
        axes,
        samples_are_slices,
        ..Description::default()
    })
}
