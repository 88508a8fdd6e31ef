//! Disjoint sets (union–find).

pub struct DisjointSets {
    /// Each item's parent, which is no greater than it. A root is its own.
    parents: Vec<u32>,
}

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self {
            parents: (0..count as u32).collect(),
        }
    }

    /// The least member of an item's set. The path to it is halved on the way.
    pub fn root(&mut self, mut item: usize) -> usize {
        while self.parents[item] as usize != item {
            self.parents[item] = self.parents[self.parents[item] as usize];
            item = self.parents[item] as usize;
        }
        item
    }

    pub fn join(&mut self, a: usize, b: usize) {
        let a = self.root(a);
        let b = self.root(b);
        self.parents[a.max(b)] = a.min(b) as u32;
    }

    /// The number of sets, and each item's set, numbered by their least members.
    pub fn labels(mut self) -> (usize, Vec<usize>) {
        let mut count = 0;
        let mut labels = Vec::with_capacity(self.parents.len());
        for item in 0..self.parents.len() {
            let root = self.root(item);
            if root == item {
                labels.push(count);
                count += 1;
            } else {
                labels.push(labels[root]);
            }
        }
        (count, labels)
    }
}
