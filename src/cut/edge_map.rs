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
    greater_end: u32,
    next: u32,
    value: T,
}

/// A linked list for each vertex, of the edges whose lesser end it is. They are so short that this beats hashing.
pub struct EdgeMap<T> {
    firsts: Vec<u32>,
    entries: Vec<Entry<T>>,
}

impl<T: Copy> EdgeMap<T> {
    pub fn new(vertices: usize) -> Self {
        Self {
            firsts: vec![NONE; vertices],
            entries: Vec::with_capacity(2 * vertices),
        }
    }

    #[inline]
    pub fn get(&self, (lesser, greater): Edge) -> Option<T> {
        if greater as usize >= self.firsts.len() {
            return None;
        }
        let mut place = self.firsts[lesser as usize];
        while let Some(entry) = self.entries.get(place as usize) {
            if entry.greater_end == greater {
                return Some(entry.value);
            }
            place = entry.next;
        }
        None
    }

    #[inline]
    pub fn insert(&mut self, (lesser, greater): Edge, value: T) {
        let place = self.entries.len() as u32;
        self.entries.push(Entry {
            greater_end: greater,
            next: std::mem::replace(&mut self.firsts[lesser as usize], place),
            value,
        });
    }
}
