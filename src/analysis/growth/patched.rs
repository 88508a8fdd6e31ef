//! The fields of a run whose cracks grow. The points of the first model serve wherever no crack has come near, so a
//! frame costs little more than one of a standing crack.

use rustc_hash::FxHashSet;

use crate::Point;
use crate::analysis::field::{Fields, Origins};
use crate::analysis::records::{FieldMesh, Frame};
use crate::model::Space;

/// The rings of cells around a changed one whose stress may be recovered from it.
const REACH: usize = 3;

/// The fields of some cells.
struct Part {
    fields: Fields,
    mesh: FieldMesh,
    origins: Origins,
}

impl Part {
    fn new(space: &Space, cells: impl Iterator<Item = usize>) -> Self {
        let (fields, mesh, origins) = Fields::of_cells(space, cells);
        Self {
            fields,
            mesh,
            origins,
        }
    }

    /// Adds the cells that are `wanted` to a mesh. `number` gives each of their points its number there.
    fn copy_cells(
        &self,
        into: &mut FieldMesh,
        wanted: impl Fn(usize) -> bool,
        mut number: impl FnMut(u32) -> u32,
    ) {
        let mut rest = &self.mesh.connectivity[..];
        for (index, &kind) in self.mesh.kinds.iter().enumerate() {
            let points = rest.split_off(..kind.node_count()).unwrap_or_default();
            if wanted(self.origins.cells[index]) {
                into.kinds.push(kind);
                into.volume_fraction.push(self.mesh.volume_fraction[index]);
                let numbers = points.iter().map(|&point| number(point));
                into.connectivity.extend(numbers);
            }
        }
    }
}

/// The points of a part that a mesh uses, in the mesh's order.
struct Used {
    points: Vec<u32>,
    /// By the part's own number.
    numbers: Vec<Option<u32>>,
    /// The number of the first in the mesh.
    first: usize,
}

impl Used {
    fn new(part: &Part, first: usize) -> Self {
        Self {
            points: Vec::new(),
            numbers: vec![None; part.mesh.points.len()],
            first,
        }
    }

    fn number(&mut self, point: u32) -> u32 {
        *self.numbers[point as usize].get_or_insert_with(|| {
            self.points.push(point);
            (self.first + self.points.len() - 1) as u32
        })
    }
}

/// The part around the cuts, and the points that the mesh takes from the first part and from this.
struct Patch {
    part: Part,
    points: [Vec<u32>; 2],
}

impl Patch {
    fn joined<T: Copy>(&self, values: [&[T]; 2]) -> Vec<T> {
        let mut all = Vec::with_capacity(self.points[0].len() + self.points[1].len());
        for (points, values) in self.points.iter().zip(values) {
            all.extend(points.iter().map(|&point| values[point as usize]));
        }
        all
    }
}

pub struct PatchedFields {
    first: Part,
    changed: FxHashSet<usize>,
    /// `None` while nothing has changed, and again after each change.
    patch: Option<Patch>,
}

impl PatchedFields {
    pub fn new(space: &Space) -> Self {
        Self {
            first: Part::new(space, 0..space.body.mesh.cell_count()),
            changed: FxHashSet::default(),
            patch: None,
        }
    }

    pub fn first_mesh(&self) -> FieldMesh {
        self.first.mesh.clone()
    }

    /// Notes cells that have new pieces or new nodes.
    pub fn change(&mut self, cells: &[usize]) {
        self.changed.extend(cells);
        self.patch = None;
    }

    /// A frame, which brings its mesh if a cell has changed since the last.
    pub fn frame(&mut self, space: &Space, time: f64, fields: [&[Point]; 2]) -> Frame {
        let is_stale = self.patch.is_none() && !self.changed.is_empty();
        let mesh = is_stale.then(|| self.mend(space));
        let frame_of = |part: &Part| part.fields.frame(space, time, fields[0], fields[1]);
        let first = frame_of(&self.first);
        let Some(patch) = &self.patch else {
            return first;
        };
        let second = frame_of(&patch.part);
        Frame {
            time,
            displacement: patch.joined([&first.displacement, &second.displacement]),
            velocity: patch.joined([&first.velocity, &second.velocity]),
            stress: patch.joined([&first.stress, &second.stress]),
            von_mises: patch.joined([&first.von_mises, &second.von_mises]),
            mesh,
            ..Frame::default()
        }
    }

    /// Whether each cell is within reach of a change.
    fn stale_cells(&self, space: &Space) -> Vec<bool> {
        let mesh = &space.body.mesh;
        let mut is_stale = vec![false; mesh.cell_count()];
        let mut ring: Vec<usize> = self.changed.iter().copied().collect();
        for _ in 0..=REACH {
            ring.retain(|&cell| !std::mem::replace(&mut is_stale[cell], true));
            let nodes = ring.iter().flat_map(|&cell| mesh.nodes(cell));
            ring = nodes.flat_map(|node| mesh.cells_around(node)).collect();
        }
        is_stale
    }

    /// Makes the patch, and gives the mesh. Where the two parts meet they share the points of the first.
    fn mend(&mut self, space: &Space) -> FieldMesh {
        let is_stale = self.stale_cells(space);
        let part = Part::new(space, (0..is_stale.len()).filter(|&cell| is_stale[cell]));
        let mut mesh = FieldMesh::default();
        let mut kept = Used::new(&self.first, 0);
        let is_kept = |cell: usize| !is_stale[cell];
        self.first
            .copy_cells(&mut mesh, is_kept, |point| kept.number(point));

        let mut added = Used::new(&part, kept.points.len());
        for (own, first) in part.origins.shared_with(&self.first.origins) {
            added.numbers[own as usize] = kept.numbers[first as usize];
        }
        part.copy_cells(&mut mesh, |_| true, |point| added.number(point));
        let patch = Patch {
            part,
            points: [kept.points, added.points],
        };
        mesh.points = patch.joined([&self.first.mesh.points, &patch.part.mesh.points]);
        self.patch = Some(patch);
        mesh
    }
}
