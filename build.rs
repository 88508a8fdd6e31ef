//! Embeds every file under `scenarios/`, so that adding a built-in scenario, study or case takes no code.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn collect(folder: &Path, prefix: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let name = format!("{prefix}{}", entry.file_name().to_string_lossy());
        let path = entry.path();
        if path.is_dir() {
            collect(&path, &format!("{name}/"), entries)?;
        } else if name.ends_with(".json") || name.ends_with(".csv") {
            entries.push(format!(
                "({name:?}, include_str!(concat!(env!(\"CARGO_MANIFEST_DIR\"), {:?})))",
                format!("/scenarios/{name}")
            ));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=scenarios");
    let mut entries = Vec::new();
    collect(Path::new("scenarios"), "", &mut entries)?;
    entries.sort();
    let out = PathBuf::from(env::var_os("OUT_DIR").ok_or(io::ErrorKind::NotFound)?);
    fs::write(
        out.join("built_in.rs"),
        format!("&[{}]", entries.join(",\n")),
    )
}
