//! The part in three dimensions: what the report's viewer is given, and the shaded picture.

mod data;
mod obstacles;
mod reel;
mod shaded;
mod surface;

pub use data::{Setting, view_data};
pub use reel::Reel;
pub use shaded::shaded_picture;
