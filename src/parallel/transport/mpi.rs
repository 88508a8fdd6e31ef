//! The transport between ranks, by MPI.

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::{Error, Result};

/// MPI counts the items of a message in a C `int`, so a longer one goes in parts, which arrive in order.
const MOST_ITEMS: usize = 1 << 30;

/// MPI ends when this is dropped.
pub struct Session(Universe);

impl Session {
    pub fn start() -> Result<Self> {
        // Any thread may call MPI, one at a time.
        let needed = mpi::Threading::Serialized;
        let Some((universe, provided)) = mpi::initialize_with_threading(needed) else {
            return Err(Error::failed(
                "MPI has been started already in this process",
            ));
        };
        if provided < needed {
            let cause = format!(
                "this MPI gives the thread level {provided:?}, and cutwave needs MPI_THREAD_SERIALIZED"
            );
            return Err(Error::failed(cause).help("use an MPI that was built with threads"));
        }
        Ok(Self(universe))
    }

    pub fn rank(&self) -> usize {
        self.0.world().rank() as usize
    }

    pub fn rank_count(&self) -> usize {
        self.0.world().size() as usize
    }
}

impl Drop for Session {
    /// After a panic the others would wait for this rank for ever.
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.world().abort(1);
        }
    }
}

pub fn sum(values: &mut [f64]) {
    for part in values.chunks_mut(MOST_ITEMS) {
        let own = part.to_vec();
        SimpleCommunicator::world().all_reduce_into(&own[..], part, SystemOperation::sum());
    }
}

pub fn any(flag: bool) -> bool {
    let mut highest = 0_u8;
    SimpleCommunicator::world().all_reduce_into(
        &u8::from(flag),
        &mut highest,
        SystemOperation::max(),
    );
    highest > 0
}

/// The first rank's bytes, on all.
pub fn broadcast(mut bytes: Vec<u8>) -> Vec<u8> {
    let world = SimpleCommunicator::world();
    let mut length = bytes.len() as u64;
    world.process_at_rank(0).broadcast_into(&mut length);
    bytes.resize(length as usize, 0);
    for part in bytes.chunks_mut(MOST_ITEMS) {
        world.process_at_rank(0).broadcast_into(part);
    }
    bytes
}

/// Gives each rank its entry of `counts`, and returns those that the ranks gave this one.
pub fn all_to_all(counts: &[u64]) -> Vec<u64> {
    let mut received = vec![0; counts.len()];
    SimpleCommunicator::world().all_to_all_into(counts, &mut received[..]);
    received
}

/// Sends bytes to some ranks and fills buffers from others, while `work` runs.
pub fn exchange(sent: Vec<(usize, &[u8])>, received: Vec<(usize, &mut [u8])>, work: impl FnOnce()) {
    let world = SimpleCommunicator::world();
    mpi::request::scope(|scope| {
        let mut receives = Vec::new();
        for (from, bytes) in received {
            let source = world.process_at_rank(from as i32);
            for part in bytes.chunks_mut(MOST_ITEMS) {
                receives.push(source.immediate_receive_into(scope, part));
            }
        }
        let mut sends = Vec::new();
        for (to, bytes) in sent {
            let destination = world.process_at_rank(to as i32);
            for part in bytes.chunks(MOST_ITEMS) {
                sends.push(destination.immediate_send(scope, part));
            }
        }
        work();
        for request in receives {
            request.wait_without_status();
        }
        for request in sends {
            request.wait_without_status();
        }
    });
}
