//! Disjoint sets (union–find).

pub struct Partition(Vec<u32>);

impl Partition {
    pub fn new(count: usize) -> Self {
        Self((0..count as u32).collect())
    }

    /// The least member of an item's set.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.0[item] as usize != item {
            self.0[item] = self.0[self.0[item] as usize];
            item = self.0[item] as usize;
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// The number of sets, and each item's set, numbered by their least members.
    pub fn labels(mut self) -> (usize, Vec<usize>) {
        let (mut count, mut labels) = (0, Vec::with_capacity(self.0.len()));
        for item in 0..self.0.len() {
            let root = self.root(item);
            labels.push(if root == item { count } else { labels[root] });
            count += usize::from(root == item);
        }
        (count, labels)
    }
}
