//! Modes and their response, the iterative solver, specks, heat and bonded inclusions.

mod heat;
mod images;
mod inclusions;
mod iterative;
mod modes;
mod response;
mod specks;
