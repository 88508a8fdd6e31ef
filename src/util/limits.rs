//! What the machine can hold. A model that is too large is refused before anything is allocated for it.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use crate::util::text::short;
use crate::{Error, Result};

/// The limit where the system does not tell its own.
const ASSUMED_MEMORY: f64 = 1e12;

/// The first number after a label in one of the kernel's files.
fn reading(path: &str, label: &str) -> Option<f64> {
    let content = read_to_string(path).ok()?;
    let (_, rest) = content.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The bytes that this process may use: the least of the machine's memory, its container's and its own limit.
pub fn memory() -> f64 {
    static BYTES: OnceLock<f64> = OnceLock::new();
    *BYTES.get_or_init(read_memory_limit)
}

fn read_memory_limit() -> f64 {
    let limits = [
        reading("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes),
        reading("/sys/fs/cgroup/memory.max", ""),
        reading("/sys/fs/cgroup/memory/memory.limit_in_bytes", ""),
        reading("/proc/self/limits", "Max address space"),
    ];
    let least = limits.into_iter().flatten().reduce(f64::min);
    least.unwrap_or(ASSUMED_MEMORY)
}

/// Refuses `what`, such as "a grid of 1e12 nodes", if it needs more memory than there is.
pub fn check_memory(bytes: f64, what: &str) -> Result<()> {
    if bytes <= memory() {
        return Ok(());
    }
    let needed = short(bytes / 1e9);
    let limit = short(memory() / 1e9);
    Err(Error::input(format!(
        "{what} needs about {needed} GB of memory, above this machine's limit of {limit} GB"
    ))
    .help("use larger elements, and check the units of the sizes"))
}

/// Refuses a file whose reader, which needs `bytes_per_byte` times its size, would not fit in memory.
pub fn check_file_size(path: &Path, bytes_per_byte: f64) -> Result<()> {
    let size = path.metadata().map_or(0, |data| data.len());
    check_memory(
        bytes_per_byte * size as f64,
        &format!("reading {}", path.display()),
    )
}
