//! The processes that share a run. Without the `mpi` feature, or outside `mpirun`, there is one.
//!
//! Every rank must make the same calls in the same order, and one thread at a time.

use std::ops::Range;

use pulp::bytemuck::{cast_slice, cast_slice_mut};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::launcher::launched;
pub use super::launcher::local_ranks;
use super::transport;
use crate::{Error, Result};

/// The ranks that share a solve.
#[derive(Clone, Copy, Debug)]
pub struct Ranks {
    pub own: usize,
    pub count: usize,
}

/// What can travel between ranks.
pub trait Message: Serialize + DeserializeOwned {}

impl<T: Serialize + DeserializeOwned> Message for T {}

/// A message with the rank that it is for, or from.
pub struct Parcel<T> {
    pub rank: usize,
    pub content: T,
}

/// An error on its way to the first rank.
#[derive(Serialize, Deserialize)]
struct Failure {
    status: u8,
    text: String,
}

fn encode(message: &impl Message) -> Vec<u8> {
    postcard::to_allocvec(message).expect("a message is plain data")
}

fn decode<T: Message>(bytes: &[u8]) -> T {
    postcard::from_bytes(bytes).expect("all ranks run the same program")
}

impl Default for Ranks {
    fn default() -> Self {
        Self::ALONE
    }
}

impl Ranks {
    pub const ALONE: Self = Self { own: 0, count: 1 };

    /// The first rank alone writes and prints.
    pub fn is_first(self) -> bool {
        self.own == 0
    }

    /// The part of the ranks that are on this machine.
    pub fn local_share(self) -> f64 {
        (local_ranks() as f64 / self.count as f64).min(1.0)
    }

    /// This rank's part of so many items.
    pub fn share_of(self, items: usize) -> Range<usize> {
        items * self.own / self.count..items * (self.own + 1) / self.count
    }

    /// Replaces each value by its sum over the ranks.
    pub fn sum(self, values: &mut [f64]) {
        if self.count > 1 && !values.is_empty() {
            transport::sum(values);
        }
    }

    /// The first rank's value, on all.
    pub fn broadcast<T: Message>(self, value: T) -> T {
        if self.count == 1 {
            return value;
        }
        decode(&transport::broadcast(encode(&value)))
    }

    /// The items of every rank in turn, on all.
    pub fn concatenate<T: Message>(self, own: Vec<T>) -> Vec<T> {
        if self.count == 1 {
            return own;
        }
        let bytes = encode(&own);
        let sent = (0..self.count).map(|rank| (rank, &bytes[..])).collect();
        let received = self.deliver_bytes(sent);
        received
            .iter()
            .flat_map(|parcel| decode::<Vec<T>>(&parcel.content))
            .collect()
    }

    /// Sends parcels, at most one to a rank, and gives those that were sent here.
    pub fn deliver<T: Message>(self, sent: Vec<Parcel<T>>) -> Vec<Parcel<T>> {
        if self.count == 1 {
            return sent;
        }
        let encoded: Vec<_> = sent
            .into_iter()
            .map(|parcel| (parcel.rank, encode(&parcel.content)))
            .collect();
        let received = self.deliver_bytes(
            encoded
                .iter()
                .map(|(rank, bytes)| (*rank, &bytes[..]))
                .collect(),
        );
        received
            .iter()
            .map(|parcel| Parcel {
                rank: parcel.rank,
                content: decode(&parcel.content),
            })
            .collect()
    }

    /// The messages of all the other ranks, on the first.
    pub fn gather<T: Message>(self, own: Option<T>) -> Vec<Parcel<T>> {
        let own = own.filter(|_| !self.is_first());
        self.deliver(
            own.into_iter()
                .map(|content| Parcel { rank: 0, content })
                .collect(),
        )
    }

    fn deliver_bytes(self, sent: Vec<(usize, &[u8])>) -> Vec<Parcel<Vec<u8>>> {
        // Each length goes ahead with 1 added, so that 0 can mean no parcel.
        let mut lengths = vec![0; self.count];
        for (rank, bytes) in &sent {
            lengths[*rank] = bytes.len() as u64 + 1;
        }
        let mut received = Vec::new();
        for (rank, length) in transport::all_to_all(&lengths).into_iter().enumerate() {
            if length > 0 {
                received.push(Parcel {
                    rank,
                    content: vec![0; length as usize - 1],
                });
            }
        }
        let buffers = received
            .iter_mut()
            .map(|parcel| (parcel.rank, &mut parcel.content[..]));
        transport::exchange(sent, buffers.collect(), || {});
        received
    }

    /// Sends numbers and fills parcels of known lengths, with no copy, while `work` runs.
    pub fn exchange(
        self,
        sent: &[Parcel<Vec<f64>>],
        received: &mut [Parcel<Vec<f64>>],
        work: impl FnOnce(),
    ) {
        if self.count == 1 {
            return work();
        }
        let sent = sent
            .iter()
            .map(|parcel| (parcel.rank, cast_slice(&parcel.content)));
        let buffers = received
            .iter_mut()
            .map(|parcel| (parcel.rank, cast_slice_mut(&mut parcel.content)));
        transport::exchange(sent.collect(), buffers.collect(), work);
    }

    /// An error on any rank becomes one on all. The first rank gets its words, and so prints it once.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        if self.count == 1 || !transport::any(result.is_err()) {
            return result;
        }
        let own = result.err();
        let failure = own.as_ref().map(|error| Failure {
            status: error.exit_status(),
            text: error.to_string(),
        });
        let reported = self
            .gather(failure)
            .into_iter()
            .next()
            .map(|Parcel { rank, content }| {
                Error::new(content.status, content.text).during(format!("on rank {rank}"))
            });
        let error = own.or(reported);
        let status = self.broadcast(error.as_ref().map_or(0, Error::exit_status));
        match error {
            Some(error) if self.is_first() => Err(error),
            _ => Err(Error::new(status, String::new())),
        }
    }
}

/// This process's place among those that a launcher started. MPI ends when it is dropped.
pub struct Launch {
    pub ranks: Ranks,
    _session: Option<transport::Session>,
}

impl Launch {
    pub fn join() -> Result<Self> {
        let Some(expected) = launched() else {
            return Ok(Self {
                ranks: Ranks::ALONE,
                _session: None,
            });
        };
        let session = transport::Session::start()?;
        let ranks = Ranks {
            own: session.rank(),
            count: session.rank_count(),
        };
        if ranks.count != expected {
            let cause = format!(
                "the launcher started {expected} ranks, but MPI joins {} of them, so they would repeat each other's work",
                ranks.count
            );
            return Err(Error::input(cause).help("use the `mpirun` of the MPI that cutwave was built with, or the `--mpi` of `srun` that it supports"));
        }
        Ok(Self {
            ranks,
            _session: Some(session),
        })
    }
}
