//! Disjoint sets (union–find).

pub struct DisjointSets(Vec<u32>);

impl DisjointSets {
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
        let a = self.root(a);
        let b = self.root(b);
        self.0[a.max(b)] = a.min(b) as u32;
    }

    /// The number of sets, and each item's set, numbered by their least members.
    pub fn labels(mut self) -> (usize, Vec<usize>) {
        let mut count = 0;
        let mut labels = Vec::with_capacity(self.0.len());
        for item in 0..self.0.len() {
            let root = self.root(item);
            labels.push(if root == item { count } else { labels[root] });
            count += usize::from(root == item);
        }
        (count, labels)
    }
}
