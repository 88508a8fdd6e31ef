//! Explicit dynamics and fracture for structures with holes, voids and cracks that nobody has to mesh.
//!
//! Load or write a [`Scenario`], change it, [`run()`] it, and read its [`Results`]. Here a step load strikes a steel
//! bar, whose free end then swings to twice its static displacement F·L/(E·S):
//!
//! ```
//! let mut scenario = cutwave::Scenario::from_json(
//!     r#"{
//!       "parameters": { "F": 1 },
//!       "model": { "kind": "bar", "area": 1e-4 },
//!       "mesh": { "grid": { "min": [0], "max": [1], "cells": [400], "element": "bar2" } },
//!       "materials": [{ "young": 200e9, "density": 7800 }],
//!       "supports": [{ "on": "x_min", "ux": 0 }],
//!       "loads": [{ "on": "x_max", "force": ["F"] }],
//!       "analysis": { "explicit": { "end_time": 6e-4 } },
//!       "probes": [{ "name": "tip", "at": [1] }]
//!     }"#,
//! )?;
//! scenario.set("F", 1000)?;
//! let results = cutwave::run(&scenario, &cutwave::Options::new())?;
//!
//! let peak = results.history("tip.ux").unwrap().into_iter().fold(0.0, f64::max);
//! assert!((peak / (2.0 * 1000.0 / (200e9 * 1e-4)) - 1.0).abs() < 0.01);
//! # Ok::<(), cutwave::Error>(())
//! ```
//!
//! Nothing is printed, and no file is written unless [`Options::out`] names a folder.

mod accuracy;
mod analysis;
#[doc(hidden)]
pub mod cli;
mod contact;
mod cut;
mod element;
mod explicit;
mod formula;
mod fracture;
#[cfg(any(fuzzing, test))]
mod fuzz;
mod geometry;
mod growth;
mod material;
mod mesh;
mod modal;
mod model;
mod nonlinear;
mod output;
mod parallel;
mod run;
mod scenario;
mod statics;
mod study;
mod util;

pub use run::{Options, Results, check, run};
pub use scenario::Scenario;
pub use util::error::{Error, Result};

/// A position or a vector. Models of fewer than three dimensions leave the last components zero.
pub(crate) type Point = nalgebra::Vector3<f64>;
