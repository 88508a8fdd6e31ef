//! What scenarios and meshes may say, and what is refused or warned of.

mod cases;
mod faces;
mod forms;
mod manual;
mod meshes;
mod refusals;
mod sets;
mod warnings;
