//! Values on some of the edges between a cell's vertices.

/// Two vertices, the lesser first.
pub type Edge = (u32, u32);

#[inline]
pub fn edge(a: u32, b: u32) -> Edge {
    (a.min(b), a.max(b))
}

/// The end of a list, and the place of no entry.
const NONE: u32 = u32::MAX;

struct Entry<T> {
    lesser_end: u32,
    next: u32,
    value: T,
}

/// The edges whose greater end is one vertex.
#[derive(Clone, Copy)]
struct List {
    first: u32,
    /// The [`bit`] of each lesser end, which rules most other edges out at once.
    ends: u32,
}

#[inline]
fn bit(vertex: u32) -> u32 {
    1 << (vertex % u32::BITS)
}

/// A linked list for each vertex. They are so short that this beats hashing.
pub struct EdgeMap<T> {
    lists: Vec<List>,
    entries: Vec<Entry<T>>,
}

impl<T: Copy> EdgeMap<T> {
    pub fn new(vertices: usize) -> Self {
        Self {
            lists: vec![
                List {
                    first: NONE,
                    ends: 0
                };
                vertices
            ],
            entries: Vec::with_capacity(vertices),
        }
    }

    /// False only if it lacks the edge. This takes no branch.
    #[inline]
    pub fn may_have(&self, (lesser, greater): Edge) -> bool {
        self.lists[greater as usize].ends & bit(lesser) != 0
    }

    #[inline]
    pub fn get(&self, (lesser, greater): Edge) -> Option<T> {
        let mut place = self.lists[greater as usize].first;
        while let Some(entry) = self.entries.get(place as usize) {
            if entry.lesser_end == lesser {
                return Some(entry.value);
            }
            place = entry.next;
        }
        None
    }

    #[inline]
    pub fn insert(&mut self, (lesser, greater): Edge, value: T) {
        let place = self.entries.len() as u32;
        let list = &mut self.lists[greater as usize];
        list.ends |= bit(lesser);
        self.entries.push(Entry {
            lesser_end: lesser,
            next: std::mem::replace(&mut list.first, place),
            value,
        });
    }
}
