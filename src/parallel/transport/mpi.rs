//! The transport between ranks, by MPI.

use mpi::collective::SystemOperation;
use mpi::environment::Universe;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives, Destination, Root, Source};

use crate::{Error, Result};

/// MPI ends when this is dropped.
pub struct Session(Universe);

impl Session {
    pub fn start() -> Result<Self> {
        match mpi::initialize_with_threading(mpi::Threading::Serialized) {
            Some((universe, _)) => Ok(Self(universe)),
            None => Err(Error::failed(
                "MPI has been started already in this process",
            )),
        }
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
    let own = values.to_vec();
    SimpleCommunicator::world().all_reduce_into(&own[..], values, SystemOperation::sum());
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
    if length > 0 {
        world.process_at_rank(0).broadcast_into(&mut bytes[..]);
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
            receives.push(
                world
                    .process_at_rank(from as i32)
                    .immediate_receive_into(scope, bytes),
            );
        }
        let mut sends = Vec::new();
        for (to, bytes) in sent {
            sends.push(
                world
                    .process_at_rank(to as i32)
                    .immediate_send(scope, bytes),
            );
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
