//! Cracks that grow by fatigue or run in time, and lips that touch.

mod cases;
mod contact;
mod fatigue;
mod files;
mod fronts;
mod refusals;
mod running;
