//! The observer of a run: it records, passes results on to the files, and says when to save or to stop.

use std::sync::atomic::Ordering;
use std::time::Instant;

use super::Options;
use crate::analysis::{FieldMesh, Frame, GrowthRow, Observer, Request, Sample, Snapshot};
use crate::output::{Record, Writer};
use crate::parallel::ranks::Ranks;

use crate::Result;

/// The steps that work with none of its own is counted in.
const SHARES: usize = 1000;

pub struct Monitor<'a> {
    pub record: Record,
    /// `None` keeps the results in memory only.
    pub writer: Option<Writer<'a>>,
    pub options: &'a Options,
    pub steps: usize,
    pub checkpoint_seconds: f64,
    pub saved: Instant,
    /// When the set-up ended.
    pub ready: Instant,
}

impl Observer for Monitor<'_> {
    fn field_mesh(&mut self, mesh: FieldMesh) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            writer.field_mesh(mesh)?;
        }
        Ok(())
    }

    fn sample(&mut self, sample: Sample) -> Result<()> {
        sample.check_finite()?;
        if let Some(writer) = &mut self.writer {
            writer.sample(&self.record, &sample)?;
        }
        self.record.samples.push(sample);
        Ok(())
    }

    fn frame(&mut self, frame: Frame) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            writer.frame(frame)?;
        }
        Ok(())
    }

    fn growth(&mut self, rows: &[GrowthRow]) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            writer.growth(&self.record, rows)?;
        }
        self.record.growth.extend_from_slice(rows);
        Ok(())
    }

    fn ready(&mut self) {
        self.ready = Instant::now();
    }

    fn progress(&mut self, step: usize) -> Request {
        if let Some(report) = &self.options.progress {
            report(step, self.steps);
        }
        if self.options.stop.load(Ordering::Relaxed) {
            Request::Stop
        } else if self.saved.elapsed().as_secs_f64() >= self.checkpoint_seconds {
            Request::Checkpoint
        } else {
            Request::Continue
        }
    }

    fn share_done(&mut self, share: f64) -> Request {
        if let Some(report) = &self.options.progress {
            report(((share * SHARES as f64) as usize).min(SHARES - 1), SHARES);
        }
        if self.options.stop.load(Ordering::Relaxed) {
            Request::Stop
        } else {
            Request::Continue
        }
    }

    fn ranks(&self) -> Ranks {
        self.options.ranks
    }

    fn checkpoint(&mut self, snapshot: Snapshot) -> Result<()> {
        if let Some(writer) = &mut self.writer {
            writer.checkpoint(snapshot, &self.record)?;
        }
        self.saved = Instant::now();
        Ok(())
    }
}
