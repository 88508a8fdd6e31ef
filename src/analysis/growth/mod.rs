//! The analyses whose cracks change: `fatigue`; and explicit runs whose lips touch or whose tips are `running`, which
//! `stepping` takes through time.

mod backdrop;
pub mod fatigue;
mod patched;
pub mod running;
pub mod stepping;
