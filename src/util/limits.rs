//! What the machine can hold. A model that is too large is refused before anything is allocated for it.

use std::fs::read_to_string;
use std::path::Path;
use std::sync::OnceLock;

use crate::util::text::short;
use crate::{Error, Result};

/// The limit where the system does not tell its own.
const ASSUMED_MEMORY: f64 = 1e12;

/// The first number after a label in one of the kernel's files.
fn reading(path: impl AsRef<Path>, label: &str) -> Option<f64> {
    let content = read_to_string(path).ok()?;
    let (_, rest) = content.split_once(label)?;
    rest.split_whitespace().next()?.parse().ok()
}

/// The bytes that this process may use: the least of the machine's memory, its job's or container's and its own limit.
pub fn memory() -> f64 {
    static BYTES: OnceLock<f64> = OnceLock::new();
    *BYTES.get_or_init(read_memory_limit)
}

fn read_memory_limit() -> f64 {
    let memberships = read_to_string("/proc/self/cgroup").unwrap_or_default();
    let limits = [
        reading("/proc/meminfo", "MemTotal:").map(|kilobytes| 1024.0 * kilobytes),
        cgroup_limit(Path::new("/sys/fs/cgroup"), &memberships),
        reading("/proc/self/limits", "Max address space"),
    ];
    let least = limits.into_iter().flatten().reduce(f64::min);
    least.unwrap_or(ASSUMED_MEMORY)
}

/// The least limit of the process's control groups and of all above them: a scheduler sets it on a job, and runs the
/// process in a group below that. `memberships` has lines of `id:controllers:path`.
fn cgroup_limit(root: &Path, memberships: &str) -> Option<f64> {
    let mut limits = Vec::new();
    // In a container the paths may be the host's, and the root is the container's own group.
    for line in memberships.lines().chain(["0::/", "0:memory:/"]) {
        let fields: Vec<&str> = line.splitn(3, ':').collect();
        let [_, controllers, group] = fields[..] else {
            continue;
        };
        let is_version_2 = controllers.is_empty();
        if !is_version_2 && !controllers.split(',').any(|name| name == "memory") {
            continue;
        }
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let file = if is_version_2 {
                root.join(group).join("memory.max")
            } else {
                root.join("memory")
                    .join(group)
                    .join("memory.limit_in_bytes")
            };
            limits.extend(reading(file, ""));
        }
    }
    limits.into_iter().reduce(f64::min)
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_least_limit_of_the_enclosing_control_groups_holds() {
        let root = tempfile::tempdir().unwrap();
        let files = [
            ("slurm/memory.max", "9000\n"),
            ("slurm/job/memory.max", "4000\n"),
            ("slurm/job/step/memory.max", "max\n"),
            ("slurm/other/memory.max", "10\n"),
            ("memory/job/memory.limit_in_bytes", "3000\n"),
        ];
        for (name, content) in files {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, content).unwrap();
        }
        let limit = |memberships| cgroup_limit(root.path(), memberships);
        assert_eq!(limit("0::/slurm/job/step\n"), Some(4000.0));
        assert_eq!(
            limit("3:cpu:/slurm/other\n2:blkio,memory:/job/task\n"),
            Some(3000.0)
        );
        assert_eq!(limit("0::/\n"), None);
    }
}
