//! Writes the files of one run as its results come.

use std::fs::{File, TryLockError};
use std::io::ErrorKind;
use std::path::Path;
use std::time::{Duration, Instant};

use serde_json::Value;

use super::fields::{FieldThread, Plan};
use super::files::checkpoint;
use super::files::folder::{CHECKPOINT, Folder, REFINEMENT, SUMMARY};
use super::files::growth::GROWTH;
use super::files::modes::{self, MODES};
use super::files::refinement::Refined;
use super::files::tables::{ENERGY, FRACTURE, HISTORY, Tables};
use super::files::vtkhdf::{FIELDS, FieldFile, PEAK_VON_MISES, PLASTIC_STRAIN};
use super::plot::chart::Chart;
use super::plot::growth::{self, PATHS};
use super::plot::picture::PICTURE;
use super::plot::run_charts;

use super::record::Record;
use super::report::{Contents, Pictures, REPORT, has_view, load_direction};
use super::view::Setting;
use crate::analysis::{FieldMesh, Frame, GrowthRow, Mark, Outcome, Sample, Snapshot, State};
use crate::scenario::{Checked, Spec};
use crate::{Error, Result};

const SCENARIO: &str = "scenario.json";
/// Every file that a run may write, but for its charts. A file of the user's with one of these names is never replaced.
const FILES: [&str; 13] = [
    SUMMARY, SCENARIO, HISTORY, ENERGY, FRACTURE, FIELDS, CHECKPOINT, PICTURE, REPORT, REFINEMENT,
    MODES, GROWTH, PATHS,
];
/// How long a row may wait in memory.
const FLUSH_INTERVAL: Duration = Duration::from_millis(100);

/// What a folder holds for a run that is about to begin.
pub enum Start {
    Fresh,
    Resumed(State),
    /// The run was to be resumed, but must begin again for this reason.
    Restarted(&'static str),
    /// The run was to be resumed, but is already done.
    Done,
}

pub struct Writer<'a> {
    spec: &'a Spec,
    marks: Vec<Mark>,
    folder: Folder,
    fingerprint: String,
    /// `None` if the run was already done.
    tables: Option<Tables>,
    flushed: Instant,
    earlier_fields: Option<FieldFile>,
    fields: Option<FieldThread>,
    frames: usize,
}

/// Refuses a field file that may be sound, but cannot be written just now: to begin again would lose the checkpoint.
fn check_available(path: &Path) -> Result<()> {
    let cause = match File::options().append(true).open(path) {
        Err(error) if error.kind() != ErrorKind::NotFound => error.to_string(),
        Ok(file) if matches!(file.try_lock(), Err(TryLockError::WouldBlock)) => {
            "another program has locked it".into()
        }
        _ => return Ok(()),
    };
    let error = Error::input(format!(
        "cannot resume, since this file cannot be written: {cause}"
    ));
    Err(error
        .located(path.display().to_string())
        .help("the checkpoint is kept: see to that, and try again"))
}

impl<'a> Writer<'a> {
    /// Locks the folder. A resumed run gets its samples back in `record`.
    pub fn open(
        path: &Path,
        checked: &'a Checked,
        marks: Vec<Mark>,
        fingerprint: String,
        resume: bool,
        record: &mut Record,
    ) -> Result<(Self, Start)> {
        let mut names = FILES.map(String::from).to_vec();
        names.extend(Chart::files(&run_charts::NAMES));
        names.extend(Chart::files(&growth::NAMES));

        let scenario = checked.portable()?;
        let folder = Folder::open(path, &names, resume.then_some(&fingerprint))?;
        let mut writer = Self {
            spec: &checked.spec,
            marks,
            folder,
            fingerprint,
            tables: None,
            flushed: Instant::now(),
            earlier_fields: None,
            fields: None,
            frames: 0,
        };
        let start = if resume {
            writer.resume(record)?
        } else {
            Start::Fresh
        };
        match start {
            Start::Done => return Ok((writer, start)),
            Start::Resumed(_) => writer.folder.remove(SUMMARY)?,
            Start::Fresh | Start::Restarted(_) => writer.folder.restart(&writer.fingerprint)?,
        }
        writer.folder.write_json(SCENARIO, &scenario)?;
        writer.tables = Some(Tables::create(&mut writer.folder, record)?);
        Ok((writer, start))
    }

    fn resume(&mut self, record: &mut Record) -> Result<Start> {
        if self.folder.is_done() {
            return Ok(Start::Done);
        }
        if !self.folder.has(CHECKPOINT) {
            return Ok(Start::Restarted("the folder has no checkpoint"));
        }
        let saved = checkpoint::read(
            &self.folder.path().join(CHECKPOINT),
            &self.fingerprint,
            record,
        )?;
        if saved.frames > 0 {
            let path = self.folder.path().join(FIELDS);
            let Ok(file) = FieldFile::reopen(&path, saved.frames) else {
                check_available(&path)?;
                return Ok(Start::Restarted("the field file was missing or damaged"));
            };
            self.earlier_fields = Some(file);
        }
        record.samples = saved.samples;
        self.frames = saved.frames;
        Ok(Start::Resumed(saved.state))
    }

    /// Where the files are being written.
    pub fn path(&self) -> &Path {
        self.folder.path()
    }

    /// Notes how far the run is refined.
    pub fn refined(&mut self, refined: &Refined) -> Result<()> {
        refined.write(&mut self.folder)
    }

    pub fn field_mesh(&mut self, mesh: FieldMesh) -> Result<()> {
        let path = self.folder.claim(FIELDS)?;
        let earlier = self.earlier_fields.take();
        let output = &self.spec.output;
        let mut scalars = Vec::new();
        scalars.extend(output.peak_stress.then_some(PEAK_VON_MISES));
        scalars.extend(self.spec.is_plastic().then_some(PLASTIC_STRAIN));
        let plan = Plan {
            path,
            earlier,
            scalars,
            pictures: output.plots.then(|| load_direction(&self.marks)),
            has_view: has_view(self.spec),
            shows_modes: self.spec.analysis.is_modes_alone(),
            grows: self.spec.has_growth(),
        };
        self.fields = Some(FieldThread::spawn(plan, mesh)?);
        Ok(())
    }

    pub fn frame(&mut self, frame: Frame) -> Result<()> {
        self.frames += 1;
        self.flush()?;
        if let Some(fields) = &mut self.fields {
            fields.push(frame)?;
        }
        Ok(())
    }

    pub fn sample(&mut self, record: &Record, sample: &Sample) -> Result<()> {
        if let Some(tables) = &mut self.tables {
            tables.push(&mut self.folder, record, sample)?;
        }
        if record.samples.is_empty() || self.flushed.elapsed() >= FLUSH_INTERVAL {
            self.flush()
        } else {
            Ok(())
        }
    }

    /// The rows wait for the sample that follows them.
    pub fn growth(&mut self, record: &Record, rows: &[GrowthRow]) -> Result<()> {
        match &mut self.tables {
            Some(tables) => tables.push_growth(&mut self.folder, record, rows),
            None => Ok(()),
        }
    }

    fn flush(&mut self) -> Result<()> {
        self.flushed = Instant::now();
        if let Some(tables) = &mut self.tables {
            tables.flush()?;
        }
        Ok(())
    }

    pub fn checkpoint(&mut self, snapshot: Snapshot, record: &Record) -> Result<()> {
        self.flush()?;
        if let Some(fields) = &mut self.fields {
            fields.wait()?;
        }
        self.folder.write_with(CHECKPOINT, |file| {
            checkpoint::write(file, &self.fingerprint, snapshot, record, self.frames)
        })
    }

    /// Closes the files of a run that has reached its end, and adds the plots and the report.
    pub fn present(
        &mut self,
        record: &Record,
        outcome: &Outcome,
        summary: &Value,
        warnings: &[String],
    ) -> Result<()> {
        self.flush()?;
        let modes = &outcome.modes;
        if !modes.is_empty() {
            self.folder
                .write(MODES, modes::table(modes, self.spec.model.dim()))?;
        }
        let charts = if self.spec.output.plots {
            [
                growth::charts(record, self.spec),
                run_charts::charts(record, self.spec),
            ]
            .concat()
        } else {
            Vec::new()
        };
        let charts = Chart::save_all(&charts, &mut self.folder)?;

        let mut footage = None;
        if let Some(fields) = self.fields.take() {
            footage = fields
                .finish()?
                .filter(|footage| !footage.film.stills.is_empty());
        }
        let points = &record.fronts();
        let fronts = points.chunk_by(|a, b| {
            (a.rows[0].crack, a.rows[0].front) == (b.rows[0].crack, b.rows[0].front)
        });
        let setting = Setting {
            spec: self.spec,
            record,
            summary,
            marks: &self.marks,
            fronts: fronts
                .map(|front| front.iter().map(|point| point.rows[0].at).collect())
                .collect(),
        };
        let pictures = footage
            .as_ref()
            .map(|footage| Pictures::new(footage, &setting, modes))
            .transpose()?;
        if let Some(pictures) = &pictures {
            self.folder.write(PICTURE, &pictures.main)?;
        }

        let mut paths = None;
        if let Some(backdrop) = &outcome.backdrop {
            let png = growth::picture(record, self.spec, backdrop)?;
            self.folder.write(PATHS, &png)?;
            paths = Some(png);
        }

        let contents = Contents {
            setting: &setting,
            warnings,
            pictures: pictures.as_ref(),
            paths: paths.as_deref(),
            charts: &charts,
        };
        self.folder.write(REPORT, contents.html()?)
    }

    pub fn commit(mut self, summary: &Value) -> Result<()> {
        self.folder.write_json(SUMMARY, summary)?;
        self.folder.commit()
    }

    /// Removes the files of a run that a finer one replaces.
    pub fn discard(mut self) -> Result<()> {
        self.tables = None;
        if let Some(fields) = self.fields.take() {
            fields.finish()?;
        }
        self.folder.restart(&self.fingerprint)
    }

    /// Saves what it can of a run that ended early. The error that ended it matters more than any here.
    pub fn abandon(mut self, summary: &Value) {
        self.flush().ok();
        if let Some(fields) = self.fields.take() {
            fields.finish().ok();
        }
        self.folder.write_json(SUMMARY, summary).ok();
    }
}
