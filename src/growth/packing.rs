//! A state of any shape as one array of numbers, for a checkpoint.

use serde::Serialize;
use serde::de::DeserializeOwned;

pub fn pack(state: &impl Serialize) -> Vec<f64> {
    let bytes = postcard::to_allocvec(state).expect("a state has lists of known length");
    let word = |bytes: &[u8]| {
        let mut word = [0; 4];
        word[..bytes.len()].copy_from_slice(bytes);
        f64::from(u32::from_le_bytes(word))
    };
    bytes.chunks(4).map(word).collect()
}

/// `None` if the numbers are not such a state.
pub fn unpack<T: DeserializeOwned>(words: &[f64]) -> Option<T> {
    let bytes = words.iter().flat_map(|&word| (word as u32).to_le_bytes());
    postcard::from_bytes(&bytes.collect::<Vec<u8>>()).ok()
}

/// For `#[serde(with)]`.
pub mod point {
    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use crate::Point;

    pub fn serialize<S: Serializer>(point: &Point, serializer: S) -> Result<S::Ok, S::Error> {
        <[f64; 3]>::from(*point).serialize(serializer)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Point, D::Error> {
        <[f64; 3]>::deserialize(deserializer).map(Point::from)
    }
}
