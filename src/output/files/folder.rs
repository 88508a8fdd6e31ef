//! The results folder: one run at a time, earlier results kept until new ones are whole, foreign files left alone.
//!
//! A manifest lists the files that cutwave wrote, and only those are ever replaced or removed. A run writes straight
//! into a folder that has no results. Otherwise it writes into `unfinished/`, and moves its files up when it is done.

use std::collections::BTreeSet;
use std::fs::{self, File, TryLockError};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::{Error, Result};

pub const SUMMARY: &str = "summary.json";
pub const CHECKPOINT: &str = "checkpoint.bin";
pub const REFINEMENT: &str = "refinement.json";
const MANIFEST: &str = "cutwave-files.json";
const LOCK: &str = ".cutwave.lock";
const TEMPORARY: &str = ".cutwave.tmp";
const UNFINISHED: &str = "unfinished";

#[derive(Default, Serialize, Deserialize)]
struct Manifest {
    version: u32,
    /// Of the model that the files belong to.
    fingerprint: String,
    done: bool,
    files: BTreeSet<String>,
}

/// A directory and the files in it that are cutwave's.
struct Owned {
    path: PathBuf,
    manifest: Manifest,
}

fn exists(path: &Path) -> bool {
    path.symlink_metadata().is_ok()
}

fn remove(path: &Path) -> io::Result<()> {
    match fs::remove_file(path) {
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(()),
        result => result,
    }
}

/// A failure to write a file.
pub fn write_error(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::failed(format!("cannot write {}: {cause}", path.display()))
        .help("check that the disk has room and that the folder is writable")
}

fn refuse(path: &Path, reason: impl std::fmt::Display) -> Error {
    Error::input(reason.to_string())
        .located(path.display().to_string())
        .help("choose another folder with --out")
}

impl Manifest {
    /// An empty one if there is no file. Its names must be plain ones, which cannot lead out of the folder.
    fn read(file: &Path) -> Result<Self> {
        if !exists(file) {
            return Ok(Self::default());
        }
        let is_plain = |name: &String| Path::new(name).file_name() == Some(name.as_ref());
        match serde_json::from_slice::<Self>(&crate::util::text::read_bytes(file)?) {
            Ok(manifest) if manifest.version == 1 && manifest.files.iter().all(is_plain) => {
                Ok(manifest)
            }
            _ => Err(refuse(
                file,
                "this list of results is damaged, or from a later release",
            )),
        }
    }
}

/// How much a directory holds of the run that is to be resumed.
#[derive(PartialEq, PartialOrd)]
enum Progress {
    Nothing,
    Begun,
    Checkpoint,
}

impl Owned {
    /// Refuses a directory in which someone else's file has one of the names that the run may need.
    fn read(path: PathBuf, names: &[String]) -> Result<Self> {
        let manifest = Manifest::read(&path.join(MANIFEST))?;
        for name in &manifest.files {
            let file = path.join(name);
            if !names.contains(name) && exists(&file) {
                let reason =
                    "this folder holds the results of another command, which would be lost";
                return Err(refuse(&file, reason));
            }
        }
        for name in names {
            let file = path.join(name);
            if !manifest.files.contains(name) && exists(&file) {
                let reason = "cutwave did not write this file, and will not replace it";
                return Err(refuse(&file, reason));
            }
        }
        Ok(Self { path, manifest })
    }

    fn progress(&self, fingerprint: Option<&str>) -> Progress {
        if self.is_empty() || fingerprint != Some(&self.manifest.fingerprint) {
            Progress::Nothing
        } else if exists(&self.path.join(CHECKPOINT)) {
            Progress::Checkpoint
        } else {
            Progress::Begun
        }
    }

    fn is_empty(&self) -> bool {
        !self
            .manifest
            .files
            .iter()
            .any(|name| exists(&self.path.join(name)))
    }

    /// Writes a file whole or not at all.
    fn replace(&self, name: &str, content: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
        let path = self.path.join(name);
        let temporary = self.path.join(TEMPORARY);
        let file = remove(&temporary).and_then(|()| File::create_new(&temporary));
        file.and_then(|mut file| content(&mut file))
            .and_then(|()| fs::rename(&temporary, &path))
            .map_err(|error| {
                remove(&temporary).ok();
                write_error(&path, error)
            })
    }

    fn save(&self) -> Result<()> {
        self.replace(MANIFEST, |file| {
            file.write_all(&serde_json::to_vec_pretty(&self.manifest)?)
        })
    }

    fn discard(&mut self, unwanted: impl Fn(&str) -> bool) -> Result<()> {
        for name in self.manifest.files.extract_if(.., |name| unwanted(name)) {
            let path = self.path.join(name);
            remove(&path).map_err(|error| write_error(&path, error))?;
        }
        Ok(())
    }
}

/// A locked results folder.
pub struct Folder {
    work: Owned,
    /// The folder itself, while the work is in `unfinished/`.
    earlier: Option<Owned>,
    _lock: File,
}

impl Folder {
    /// Locks a folder for a new run, which may write files of these names.
    pub fn create(path: &Path, names: &[String]) -> Result<Self> {
        let mut folder = Self::open(path, names, None)?;
        folder.restart("")?;
        Ok(folder)
    }

    /// Whether a folder has a run of the model with this fingerprint, finished or not.
    pub fn has_run(path: &Path, fingerprint: &str) -> bool {
        [path.into(), path.join(UNFINISHED)]
            .iter()
            .any(|folder: &PathBuf| {
                Manifest::read(&folder.join(MANIFEST))
                    .is_ok_and(|manifest| manifest.fingerprint == fingerprint)
            })
    }

    /// Locks a folder and changes nothing in it. With a fingerprint, it looks for the run of that model.
    pub fn open(path: &Path, names: &[String], resume: Option<&str>) -> Result<Self> {
        // Files are listed before they are made, so this look is sound even without the lock, which is itself a file.
        if !exists(&path.join(LOCK)) {
            Owned::read(path.into(), names)?;
        }
        let _lock = lock(path)?;
        let top = Owned::read(path.into(), names)?;
        let staged = Owned::read(path.join(UNFINISHED), names)?;

        let at_top = top.progress(resume);
        let at_staged = staged.progress(resume);
        let is_found = at_top != Progress::Nothing || at_staged != Progress::Nothing;
        let has_results = !top.is_empty() || !staged.is_empty();
        if resume.is_some() && has_results && !is_found {
            let error = refuse(
                path,
                "cannot resume: the model has changed since this folder's run began",
            );
            return Err(
                error.help("use that run's scenario.json, or leave out --resume to start again")
            );
        }

        // Work where the run has got furthest; a new run, where it disturbs no results.
        if at_top > at_staged || (top.is_empty() && at_staged == Progress::Nothing) {
            Ok(Self {
                work: top,
                earlier: None,
                _lock,
            })
        } else {
            Ok(Self {
                work: staged,
                earlier: Some(top),
                _lock,
            })
        }
    }

    /// Whether the work is a finished run with all its files.
    pub fn is_done(&self) -> bool {
        self.work.manifest.done
            && !self.work.is_empty()
            && self.work.manifest.files.iter().all(|name| self.has(name))
    }

    /// Clears the work, to begin it from nothing.
    pub fn restart(&mut self, fingerprint: &str) -> Result<()> {
        fs::create_dir_all(&self.work.path).map_err(|error| write_error(&self.work.path, error))?;
        self.work.discard(|_| true)?;
        self.work.manifest = Manifest {
            version: 1,
            fingerprint: fingerprint.into(),
            ..Manifest::default()
        };
        self.work.save()
    }

    /// Where the files are being written.
    pub fn path(&self) -> &Path {
        &self.work.path
    }

    pub fn has(&self, name: &str) -> bool {
        exists(&self.work.path.join(name))
    }

    /// Lists a file as cutwave's, and gives its path.
    pub fn claim(&mut self, name: &str) -> Result<PathBuf> {
        if self.work.manifest.files.insert(name.into()) {
            self.work.save()?;
        }
        Ok(self.work.path.join(name))
    }

    pub fn write_with(
        &mut self,
        name: &str,
        content: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<()> {
        self.claim(name)?;
        self.work.replace(name, content)
    }

    pub fn write(&mut self, name: &str, bytes: impl AsRef<[u8]>) -> Result<()> {
        self.write_with(name, |file| file.write_all(bytes.as_ref()))
    }

    pub fn write_json(&mut self, name: &str, value: &serde_json::Value) -> Result<()> {
        self.write(name, format!("{value:#}\n"))
    }

    pub fn remove(&mut self, name: &str) -> Result<()> {
        self.work.discard(|file| file == name)
    }

    /// Marks the work as done, and puts it in place of the earlier results.
    pub fn commit(mut self) -> Result<()> {
        self.remove(CHECKPOINT)?;
        let Some(mut top) = self.earlier else {
            self.work.manifest.done = true;
            return self.work.save();
        };
        let files = &self.work.manifest.files;
        top.discard(|name| name == SUMMARY || !files.contains(name))?;
        top.manifest = Manifest {
            files: files.clone(),
            ..self.work.manifest
        };
        top.save()?;
        // The summary goes last, so that whoever finds it finds the rest.
        for name in files
            .iter()
            .filter(|name| *name != SUMMARY)
            .chain(files.get(SUMMARY))
        {
            fs::rename(self.work.path.join(name), top.path.join(name))
                .map_err(|error| write_error(&top.path, error))?;
        }
        top.manifest.done = true;
        top.save()?;
        // This fails, as it should, if the user has put anything there.
        remove(&self.work.path.join(MANIFEST))
            .and_then(|()| fs::remove_dir(&self.work.path))
            .ok();
        Ok(())
    }
}

/// A file of the latest run in a folder, finished or not, and then that of the one before it.
pub fn versions(path: &Path, name: &str) -> [PathBuf; 2] {
    [path.join(UNFINISHED).join(name), path.join(name)]
}

/// The system releases this lock when the process ends, however it ends.
fn lock(path: &Path) -> Result<File> {
    let file = fs::create_dir_all(path).and_then(|()| {
        File::options()
            .append(true)
            .create(true)
            .open(path.join(LOCK))
    });
    let file = file.map_err(|error| refuse(path, format!("cannot write results here: {error}")))?;
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(refuse(
            path,
            "another run is using this folder, and holds its lock",
        )),
        // Some network file systems have no locks.
        Ok(()) | Err(TryLockError::Error(_)) => Ok(file),
    }
}
