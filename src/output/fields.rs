//! The thread that writes frames, and draws them for the report, while the stepping goes on.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::files::folder::write_error;
use super::files::vtkhdf::FieldFile;
use super::plot::picture::Film;
use super::view::Reel;
use crate::analysis::{FieldMesh, Frame};
use crate::{Error, Point, Result};

/// What the thread needs beside the mesh.
pub struct Plan {
    pub path: PathBuf,
    /// The file of a run that is being resumed.
    pub earlier: Option<FieldFile>,
    /// The arrays beside those that every file has.
    pub scalars: Vec<&'static str>,
    /// The loads' direction, if pictures are wanted.
    pub pictures: Option<Point>,
    /// Whether the frames are modes.
    pub shows_modes: bool,
    /// Whether frames may bring meshes of their own.
    pub grows: bool,
    /// Whether the report has the viewer.
    pub has_view: bool,
}

/// The frames as the pictures and the viewer need them.
pub struct Footage {
    pub film: Film,
    pub reel: Option<Reel>,
}

impl Footage {
    pub fn new(mesh: &FieldMesh, load: &Point, shows_modes: bool, has_view: bool) -> Self {
        Self {
            film: Film::new(mesh, load, shows_modes),
            reel: has_view.then(|| Reel::new(mesh, shows_modes)),
        }
    }

    fn push(&mut self, frame: &Frame) {
        self.film.push(frame);
        if let Some(reel) = &mut self.reel {
            reel.push(frame);
        }
    }
}

pub struct FieldThread {
    /// It has no buffer, so at most one frame waits in memory, and `None` passes once all before it are written.
    sender: SyncSender<Option<Frame>>,
    thread: Option<JoinHandle<Result<Option<Footage>>>>,
}

impl FieldThread {
    pub fn spawn(plan: Plan, mesh: FieldMesh) -> Result<Self> {
        let (sender, receiver) = sync_channel(0);
        let path = plan.path.clone();
        let work = move || work(plan, mesh, &receiver).map_err(|error| write_error(&path, error));
        let thread = std::thread::Builder::new()
            .name("frames".into())
            .spawn(work)
            .map_err(|error| Error::failed(format!("cannot start a thread: {error}")))?;
        Ok(Self {
            sender,
            thread: Some(thread),
        })
    }

    pub fn push(&mut self, frame: Frame) -> Result<()> {
        self.send(Some(frame))
    }

    /// Waits for the frames so far to be in the file.
    pub fn wait(&mut self) -> Result<()> {
        self.send(None)
    }

    fn send(&mut self, message: Option<Frame>) -> Result<()> {
        if self.sender.send(message).is_err() {
            // The thread has ended, and its result says why.
            join(self.thread.take())?;
        }
        Ok(())
    }

    pub fn finish(self) -> Result<Option<Footage>> {
        drop(self.sender);
        join(self.thread)
    }
}

fn join(thread: Option<JoinHandle<Result<Option<Footage>>>>) -> Result<Option<Footage>> {
    thread
        .and_then(|thread| thread.join().ok())
        .ok_or_else(|| Error::failed("the field file could not be written"))?
}

fn work(
    plan: Plan,
    mesh: FieldMesh,
    frames: &Receiver<Option<Frame>>,
) -> hdf5::Result<Option<Footage>> {
    let mut file = match plan.earlier {
        Some(file) => file,
        None => FieldFile::create(&plan.path, &mesh, &plan.scalars, plan.grows)?,
    };
    let mut footage = plan
        .pictures
        .map(|load| Footage::new(&mesh, &load, plan.shows_modes, plan.has_view));
    drop(mesh);
    if let Some(footage) = &mut footage {
        footage.film.shows_last = plan.grows;
        for index in 0..file.frames {
            let mut frame = file.read(index)?;
            if plan.grows {
                frame.mesh = file.new_mesh(index)?;
            }
            footage.push(&frame);
        }
    }
    for frame in frames.iter().flatten() {
        file.push(&frame)?;
        if let Some(footage) = &mut footage {
            footage.push(&frame);
        }
    }
    file.close()?;
    Ok(footage)
}
