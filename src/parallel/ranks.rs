//! The processes that share a run. Without the `mpi` feature, or outside `mpirun`, there is one.
//!
//! Every rank must make the same calls in the same order, and one thread at a time.

use std::ops::Range;

use crate::{Error, Result};

/// The ranks that share a solve.
#[derive(Clone, Copy, Debug)]
pub struct Ranks {
    pub own: usize,
    pub count: usize,
}

/// Values for or from another rank.
pub type Parcel = (usize, Vec<f64>);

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

    /// Replaces each value by its sum over the ranks.
    pub fn sum(self, values: &mut [f64]) {
        if self.count > 1 && !values.is_empty() {
            backend::sum(values);
        }
    }

    /// The part of the ranks that are on this machine.
    pub fn local_share(self) -> f64 {
        (local_ranks() as f64 / self.count as f64).min(1.0)
    }

    /// This rank's part of so many items.
    pub fn share_of(self, items: usize) -> Range<usize> {
        items * self.own / self.count..items * (self.own + 1) / self.count
    }

    /// The values of every rank in turn, on all.
    pub fn concatenate(self, own: Vec<f64>) -> Vec<f64> {
        if self.count == 1 {
            return own;
        }
        let mut lengths = vec![0.0; self.count];
        lengths[self.own] = own.len() as f64;
        self.sum(&mut lengths);
        let total = |lengths: &[f64]| lengths.iter().sum::<f64>() as usize;
        let mut all = vec![0.0; total(&lengths)];
        all[total(&lengths[..self.own])..][..own.len()].copy_from_slice(&own);
        self.sum(&mut all);
        all
    }

    /// The first rank's value, on all.
    pub fn share(self, value: f64) -> f64 {
        let mut values = [if self.is_first() { value } else { 0.0 }];
        self.sum(&mut values);
        values[0]
    }

    /// The first rank's flag, on all.
    pub fn broadcast_flag(self, flag: bool) -> bool {
        self.share(flag.into()) > 0.0
    }

    /// An error on any rank becomes one on all. The first rank gets its words, and so prints it once.
    pub fn agree<T>(self, result: Result<T>) -> Result<T> {
        let mut failures = [f64::from(result.is_err())];
        self.sum(&mut failures);
        if failures[0] == 0.0 || self.count == 1 {
            return result;
        }
        let encode = |error: &Error| {
            (
                0,
                [error.exit_status()]
                    .into_iter()
                    .chain(error.to_string().bytes())
                    .map(f64::from)
                    .collect(),
            )
        };
        let decode = |(rank, values): &Parcel| {
            let bytes: Vec<u8> = values.iter().map(|&value| value as u8).collect();
            Error::new(bytes[0], String::from_utf8_lossy(&bytes[1..]).into())
                .during(format!("on rank {rank}"))
        };
        let own = result.err();
        let others = self.deliver(&Vec::from_iter(
            own.as_ref().filter(|_| !self.is_first()).map(encode),
        ));
        let error = own.or(others.first().map(decode));
        let status = self.share(error.as_ref().map_or(0, Error::exit_status).into()) as u8;
        Err(error
            .filter(|_| self.is_first())
            .unwrap_or_else(|| Error::new(status, String::new())))
    }

    /// Sends parcels and fills others, whose lengths are known, while `work` runs.
    pub fn exchange(self, sent: &[Parcel], received: &mut [Parcel], work: impl FnOnce()) {
        if self.count > 1 {
            backend::exchange(sent, received, work)
        } else {
            work()
        }
    }

    /// Sends parcels, and gives those that others sent here.
    pub fn deliver(self, sent: &[Parcel]) -> Vec<Parcel> {
        let mut lengths = vec![0.0; self.count * self.count];
        for (to, values) in sent.iter() {
            lengths[to * self.count + self.own] = values.len() as f64 + 1.0;
        }
        self.sum(&mut lengths);
        let senders = lengths[self.own * self.count..][..self.count]
            .iter()
            .enumerate()
            .filter(|sender| *sender.1 > 0.0);
        let mut received: Vec<Parcel> = senders
            .map(|(from, length)| (from, vec![0.0; *length as usize - 1]))
            .collect();
        self.exchange(sent, &mut received, || {});
        received
    }
}

pub use backend::Launch;

#[cfg(feature = "mpi")]
mod backend {
    use mpi::collective::SystemOperation;
    use mpi::environment::Universe;
    use mpi::topology::SimpleCommunicator;
    use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Source};

    use super::{Parcel, Ranks};

    /// This process's place among those that `mpirun` started. MPI ends when it is dropped.
    pub struct Launch {
        pub ranks: Ranks,
        universe: Option<Universe>,
    }

    impl Launch {
        pub fn join() -> crate::Result<Self> {
            let universe = super::launched()
                .and_then(|_| mpi::initialize_with_threading(mpi::Threading::Serialized))
                .map(|started| started.0);
            let place = |universe: &Universe| Ranks {
                own: universe.world().rank() as usize,
                count: universe.world().size() as usize,
            };
            Ok(Self {
                ranks: universe.as_ref().map_or(Ranks::ALONE, place),
                universe,
            })
        }
    }

    impl Drop for Launch {
        /// After a panic the others would wait for this rank for ever.
        fn drop(&mut self) {
            if let Some(universe) = self.universe.as_ref().filter(|_| std::thread::panicking()) {
                universe.world().abort(1);
            }
        }
    }

    pub fn sum(values: &mut [f64]) {
        SimpleCommunicator::world().all_reduce_into(
            &values.to_vec()[..],
            values,
            SystemOperation::sum(),
        );
    }

    pub fn exchange(sent: &[Parcel], received: &mut [Parcel], work: impl FnOnce()) {
        let world = SimpleCommunicator::world();
        mpi::request::scope(|scope| {
            let process = |rank: usize| world.process_at_rank(rank as i32);
            let receives: Vec<_> = received
                .iter_mut()
                .map(|(from, values)| process(*from).immediate_receive_into(scope, &mut values[..]))
                .collect();
            let sends: Vec<_> = sent
                .iter()
                .map(|(to, values)| process(*to).immediate_send(scope, &values[..]))
                .collect();
            work();
            for request in receives {
                request.wait_without_status();
            }
            for request in sends {
                request.wait_without_status();
            }
        });
    }
}

#[cfg(not(feature = "mpi"))]
mod backend {
    use super::{Parcel, Ranks};
    use crate::{Error, Result};

    /// This process's place: without MPI it is alone.
    pub struct Launch {
        pub ranks: Ranks,
    }

    impl Launch {
        pub fn join() -> Result<Self> {
            match super::launched() {
                Some(_) => Err(Error::input(
                    "this cutwave was built without MPI, so each rank would repeat the whole run",
                )
                .help("build it with `--features mpi`")),
                None => Ok(Self {
                    ranks: Ranks::ALONE,
                }),
            }
        }
    }

    pub fn sum(_values: &mut [f64]) {}

    pub fn exchange(_sent: &[Parcel], _received: &mut [Parcel], work: impl FnOnce()) {
        work();
    }
}

/// The number of ranks, if a launcher started several.
fn launched() -> Option<usize> {
    ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE"]
        .into_iter()
        .find_map(count_in)
}

/// The number of ranks on this machine.
pub fn local_ranks() -> usize {
    ["OMPI_COMM_WORLD_LOCAL_SIZE", "MPI_LOCALNRANKS"]
        .into_iter()
        .find_map(count_in)
        .unwrap_or(1)
}

fn count_in(variable: &str) -> Option<usize> {
    std::env::var(variable)
        .ok()?
        .parse()
        .ok()
        .filter(|&count| count > 1)
}
