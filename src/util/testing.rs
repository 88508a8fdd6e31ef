//! What the unit tests share: seeded properties, test data and damaged files.

use std::path::{Path, PathBuf};

use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

/// A quick property test that draws the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

/// The files of a folder in `tests/data`, in order.
pub fn data_files(folder: &str) -> Vec<PathBuf> {
    let mut files: Vec<_> = data(folder)
        .read_dir()
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    files.sort();
    files
}

pub fn data(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR"))
        .join("tests/data")
        .join(name)
}

/// Calls `read` on a temporary file.
pub fn with_file<T>(name: &str, content: impl AsRef<[u8]>, read: impl FnOnce(&Path) -> T) -> T {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join(name), content).unwrap();
    read(&folder.path().join(name))
}

/// Edits that truncate a file, change or remove its bytes, or put in awkward numbers.
#[derive(Clone, Debug)]
pub struct Damage(Vec<(Index, u8, u8)>);

pub fn damage() -> impl Strategy<Value = Damage> {
    prop::collection::vec((any::<Index>(), 0..8_u8, any::<u8>()), 1..4).prop_map(Damage)
}

impl Damage {
    pub fn apply(&self, mut bytes: Vec<u8>) -> Vec<u8> {
        let words = ["-1", "0", "99999999999", "1e300", "nan", "\n", ",", "*"];
        for &(at, edit, byte) in &self.0 {
            let at = at.index(bytes.len());
            match edit {
                0 => bytes.truncate(at + 1),
                1 if at > 0 => drop(bytes.remove(at)),
                2 => drop(bytes.splice(at..=at, words[usize::from(byte) % words.len()].bytes())),
                3 | 4 => bytes[at] = b'0' + byte % 10,
                _ => bytes[at] = byte,
            }
        }
        bytes
    }
}

/// The rows of `SOURCES.tsv` in the folder of real files that `CUTWAVE_MESHES` names, each with its file.
pub fn real_files() -> Vec<(PathBuf, Vec<String>)> {
    let folder =
        PathBuf::from(std::env::var_os("CUTWAVE_MESHES").expect("CUTWAVE_MESHES is not set"));
    let table = std::fs::read_to_string(folder.join("SOURCES.tsv")).unwrap();
    let rows = table.lines().filter(|line| !line.starts_with('#')).skip(1);
    rows.map(|line| line.split('\t').map(String::from).collect())
        .map(|row: Vec<_>| (folder.join(&row[0]), row))
        .collect()
}
