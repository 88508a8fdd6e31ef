//! The thread that writes frames, and draws them for the report, while the stepping goes on.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::picture::Film;
use super::vtkhdf::FieldFile;
use super::write_error;
use crate::analysis::{FieldMesh, Frame};
use crate::{Error, Point, Result};

/// What the thread needs beside the mesh.
pub struct Plan {
    pub path: PathBuf,
    /// The file of a run that is being resumed.
    pub earlier: Option<FieldFile>,
    pub peak_stress: bool,
    /// The loads' direction, if pictures are wanted.
    pub pictures: Option<Point>,
}

pub struct FieldThread {
    /// It has no buffer, so at most one frame waits in memory, and `None` passes once all before it are written.
    sender: SyncSender<Option<Frame>>,
    thread: Option<JoinHandle<Result<Option<Film>>>>,
}

impl FieldThread {
    pub fn spawn(plan: Plan, mesh: FieldMesh) -> Result<Self> {
        let (sender, receiver) = sync_channel(0);
        let path = plan.path.clone();
        let work = move || work(plan, mesh, &receiver).map_err(|error| write_error(&path, error));
        let thread = std::thread::Builder::new()
            .name("frames".into())
            .spawn(work);
        Ok(Self {
            sender,
            thread: Some(
                thread.map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?,
            ),
        })
    }

    /// Hands over a frame, or with `None` waits for the earlier ones to be in the file.
    pub fn send(&mut self, frame: Option<Frame>) -> Result<()> {
        self.sender
            .send(frame)
            .or_else(|_| join(self.thread.take()).map(drop))
    }

    pub fn finish(self) -> Result<Option<Film>> {
        drop(self.sender);
        join(self.thread)
    }
}

fn join(thread: Option<JoinHandle<Result<Option<Film>>>>) -> Result<Option<Film>> {
    thread
        .and_then(|thread| thread.join().ok())
        .ok_or_else(|| Error::failed("the field file could not be written"))?
}

fn work(
    plan: Plan,
    mesh: FieldMesh,
    frames: &Receiver<Option<Frame>>,
) -> hdf5::Result<Option<Film>> {
    let mut file = plan.earlier.map_or_else(
        || FieldFile::create(&plan.path, &mesh, plan.peak_stress),
        Ok,
    )?;
    let mut film = plan.pictures.map(|load| Film::new(&mesh, &load));
    drop(mesh);
    if let Some(film) = &mut film {
        (0..file.frames).try_for_each(|index| file.read(index).map(|frame| film.push(&frame)))?;
    }
    for frame in frames.iter().flatten() {
        file.push(&frame)?;
        for film in film.iter_mut() {
            film.push(&frame);
        }
    }
    file.close().map(|()| film)
}
