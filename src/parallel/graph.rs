//! Graph ordering and partitioning, by METIS. Its C interface is the reason for `unsafe` here.

use std::ptr::null_mut;
use std::sync::Mutex;

use metis_sys::{METIS_NodeND, METIS_PartGraphKway, idx_t};

use crate::util::lists::Lists;
use crate::{Error, Result};

/// METIS keeps its random numbers in one global state, so calls take turns to stay repeatable.
static TURN: Mutex<()> = Mutex::new(());

/// A symmetric graph in METIS's form, with no edge from a vertex to itself.
struct Graph {
    vertices: idx_t,
    starts: Vec<idx_t>,
    neighbours: Vec<idx_t>,
}

impl Graph {
    fn new(lists: &Lists<u32>) -> Result<Self> {
        if lists.items().len().max(lists.count()) > idx_t::MAX as usize {
            return Err(Error::input(format!(
                "the mesh has more than the limit of {} pairs of neighbouring nodes",
                idx_t::MAX
            )));
        }
        assert!(
            lists
                .items()
                .iter()
                .all(|&other| (other as usize) < lists.count())
        );
        let others = |vertex: usize| {
            lists[vertex]
                .iter()
                .filter(move |&&other| other as usize != vertex)
                .map(|&other| other as idx_t)
        };
        let others: Lists<idx_t> = (0..lists.count()).map(others).collect();
        let starts = others
            .starts()
            .iter()
            .map(|&start| start as idx_t)
            .collect();
        Ok(Self {
            vertices: lists.count() as idx_t,
            starts,
            neighbours: others.items().to_vec(),
        })
    }
}

fn checked(status: i32, result: Vec<idx_t>) -> Result<Vec<usize>> {
    if status == metis_sys::rstatus_et_METIS_OK {
        Ok(result.into_iter().map(|i| i as usize).collect())
    } else {
        Err(Error::failed(format!("METIS failed with status {status}")))
    }
}

/// The vertices in an order of nested dissection, which keeps a Cholesky factor sparse.
pub fn nested_dissection(neighbours: &Lists<u32>) -> Result<Vec<usize>> {
    let mut graph = Graph::new(neighbours)?;
    let _turn = TURN.lock();
    if graph.neighbours.is_empty() {
        return Ok((0..neighbours.count()).collect());
    }
    let mut order = vec![0; neighbours.count()];
    let mut places = vec![0; neighbours.count()];
    let starts = graph.starts.as_mut_ptr();
    let others = graph.neighbours.as_mut_ptr();
    // SAFETY: `Graph::new` checked the indices, both outputs have an entry for each vertex, and null asks for defaults.
    let status = unsafe {
        METIS_NodeND(
            &mut graph.vertices,
            starts,
            others,
            null_mut(),
            null_mut(),
            order.as_mut_ptr(),
            places.as_mut_ptr(),
        )
    };
    checked(status, order)
}

/// The part of each vertex, among parts of equal size that share few edges.
pub fn partition(neighbours: &Lists<u32>, parts: usize) -> Result<Vec<usize>> {
    let mut graph = Graph::new(neighbours)?;
    let _turn = TURN.lock();
    if parts == 1 || neighbours.count() < 16 * parts {
        return Ok(vec![0; neighbours.count()]);
    }
    let mut weights: Vec<idx_t> = (0..neighbours.count())
        .map(|vertex| idx_t::from(!neighbours[vertex].is_empty()))
        .collect();
    let mut labels = vec![0; neighbours.count()];
    let mut constraints = 1;
    let mut parts = parts as idx_t;
    let mut edges_cut = 0;
    let starts = graph.starts.as_mut_ptr();
    let others = graph.neighbours.as_mut_ptr();
    // SAFETY: as above; the weights and the labels have an entry for each vertex.
    let status = unsafe {
        METIS_PartGraphKway(
            &mut graph.vertices,
            &mut constraints,
            starts,
            others,
            weights.as_mut_ptr(),
            null_mut(),
            null_mut(),
            &mut parts,
            null_mut(),
            null_mut(),
            null_mut(),
            &mut edges_cut,
            labels.as_mut_ptr(),
        )
    };
    checked(status, labels)
}
