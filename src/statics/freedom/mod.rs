//! What the supports leave free: rigid motions, hinges, and the loose specks of a scan.

pub mod hinges;
pub mod motions;
pub mod parts;
pub mod rigid;
pub mod specks;
