//! Conforming local refinement of simplices, by bisection of the longest edge (Rivara).
//!
//! An edge is split only once it is the longest of every cell around it, so the mesh stays conforming and its
//! angles stay bounded. A child is its parent with one corner moved to the middle of the edge: it keeps the
//! parent's orientation and the numbers of its faces.

use rayon::prelude::*;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{Facet, Group, Unstructured, Zone};
use crate::element::{Element, ElementKind};
use crate::util::limits::check_memory;
use crate::{Error, Point, Result};

/// How far above its target a cell's size may stay.
const SIZE_MARGIN: f64 = 1.05;
const BYTES_PER_CELL: f64 = 300.0;

/// Lengths are compared without their last bits, so that node numbers, not rounding, break ties.
const IGNORED_BITS: u32 = 24;

type Edge = [u32; 2];

/// What an edge has become.
struct Split {
    middle: u32,
    /// The mid-side node of each half, if the cells are quadratic.
    half_middles: [Option<u32>; 2],
}

/// A new edge, from the middle of the edge being split to a corner, in a quadratic mesh.
struct Spoke {
    corner: u32,
    mid_side: u32,
}

/// What the zones ask of a cell.
struct Demand {
    is_too_large: bool,
    /// Roughly the least number of cells that it will become.
    cells: f64,
}

impl Demand {
    const MET: Self = Self {
        is_too_large: false,
        cells: 1.0,
    };
}

#[derive(Clone, Copy)]
struct Cell {
    nodes: [u32; 10],
    /// The cell of the first mesh that holds this one.
    origin: u32,
    /// A bit for each face that lies in the same face of the origin.
    faces: u8,
    /// Whether its size has been found small enough.
    settled: bool,
}

struct Bisector {
    kind: ElementKind,
    points: Vec<Point>,
    cells: Vec<Cell>,
    /// The cells at each corner node.
    around: Vec<SmallVec<[u32; 8]>>,
    splits: FxHashMap<Edge, Split>,
}

/// Bisects cells until each has the size that the zones ask for. Groups follow their cells, faces and edges.
pub fn refine(mesh: Unstructured, zones: &[Zone]) -> Result<Unstructured> {
    let mut kinds = (0..mesh.cell_count()).map(|cell| mesh.kind(cell));
    if let Some(kind) = kinds.find(|kind| !kind.is_simplex()) {
        let help = "use triangles or tetrahedra, or a finer mesh throughout";
        return Err(
            Error::input(format!("{} cells cannot be refined locally", kind.name())).help(help),
        );
    }
    mesh.extending_node_sets(|mesh| {
        let mut bisector = Bisector::new(&mesh);
        while bisector.sweep(zones)? {}
        Ok(bisector.finish(&mesh))
    })
}

fn demand(element: &Element, zones: &[Zone]) -> Demand {
    let size = element.size();
    let center = element.center();
    let radii = element.points().iter().map(|x| (x - center).norm());
    let reach = radii.fold(0.0, f64::max);
    let mut demand = Demand::MET;
    for zone in zones {
        let distance = (zone.distance)(&center);
        let target = zone.size_at(if distance < reach { 0.0 } else { distance });
        demand.is_too_large |= size > SIZE_MARGIN * target;

        // The cell is filled with cells no larger than at its far side, and with the finest along the feature.
        let filling = (size / zone.size_at(distance + reach)).powi(element.kind.dim() as i32);
        demand.cells = demand.cells.max(filling);
        if distance < reach / 2.0 {
            let along_feature = (size / zone.size).powi(zone.feature_dim as i32);
            demand.cells = demand.cells.max(along_feature);
        }
    }
    demand
}

fn ordered([a, b]: Edge) -> Edge {
    [a.min(b), a.max(b)]
}

impl Bisector {
    fn new(mesh: &Unstructured) -> Self {
        let kind = mesh.kind(0);
        let mut around = vec![SmallVec::new(); mesh.points.len()];
        let mut cells = Vec::with_capacity(mesh.cell_count());
        for cell in 0..mesh.cell_count() {
            let mut nodes = [0; 10];
            nodes[..kind.node_count()].copy_from_slice(mesh.nodes(cell));
            for &node in nodes[..kind.corner_count()].iter() {
                around[node as usize].push(cell as u32);
            }
            cells.push(Cell {
                nodes,
                origin: cell as u32,
                faces: u8::MAX,
                settled: false,
            });
        }
        Self {
            kind,
            points: mesh.points.clone(),
            cells,
            around,
            splits: FxHashMap::default(),
        }
    }

    fn element(&self, cell: &Cell) -> Element {
        Element::new(self.kind, |i| self.points[cell.nodes[i] as usize])
    }

    /// Bisects each cell that is too large once, and says whether there was any.
    fn sweep(&mut self, zones: &[Zone]) -> Result<bool> {
        let ask = |cell: &Cell| {
            if cell.settled {
                Demand::MET
            } else {
                demand(&self.element(cell), zones)
            }
        };
        let demands: Vec<_> = self.cells.par_iter().map(ask).collect();
        let final_cells: f64 = demands.iter().map(|demand| demand.cells).sum();
        check_memory(BYTES_PER_CELL * final_cells, "the refined mesh")?;
        let mut edges = Vec::new();
        for (index, demand) in demands.iter().enumerate() {
            self.cells[index].settled = true;
            if demand.is_too_large {
                edges.push(self.longest_edge(&self.cells[index]));
            }
        }
        for &edge in edges.iter() {
            self.bisect(edge);
        }
        Ok(!edges.is_empty())
    }

    fn edges_of(&self, cell: &Cell) -> impl Iterator<Item = Edge> {
        let edges = self.kind.edges().iter();
        edges.map(|ends| ordered(ends.map(|i| cell.nodes[i])))
    }

    /// The square of an edge's length, rounded, as bits that sort as it does.
    fn rounded_length(&self, [a, b]: Edge) -> u64 {
        let squared = (self.points[a as usize] - self.points[b as usize]).norm_squared();
        (squared.to_bits() + (1 << (IGNORED_BITS - 1))) >> IGNORED_BITS
    }

    /// The order of edges is total, so `bisect` ends.
    fn longest_edge(&self, cell: &Cell) -> Edge {
        let rank = |&edge: &Edge| (self.rounded_length(edge), std::cmp::Reverse(edge));
        self.edges_of(cell).max_by_key(rank).unwrap_or_default()
    }

    fn cells_on(&self, [a, b]: Edge) -> SmallVec<[u32; 12]> {
        let has_b =
            |cell: &u32| self.cells[*cell as usize].nodes[..self.kind.corner_count()].contains(&b);
        self.around[a as usize]
            .iter()
            .copied()
            .filter(has_b)
            .collect()
    }

    /// Splits an edge, after any longer edges of the cells around it.
    fn bisect(&mut self, edge: Edge) {
        let mut path = vec![edge];
        while let Some(&edge) = path.last() {
            let cells = self.cells_on(edge);
            let mut longest = cells
                .iter()
                .map(|&cell| self.longest_edge(&self.cells[cell as usize]));
            match longest.find(|&other| other != edge) {
                Some(longer) => path.push(longer),
                None => {
                    self.split(edge, &cells);
                    path.pop();
                }
            }
        }
    }

    fn add_node(&mut self, at: Point) -> u32 {
        self.points.push(at);
        self.around.push(SmallVec::new());
        self.points.len() as u32 - 1
    }

    fn split(&mut self, edge: Edge, cells: &[u32]) {
        let Some(first) = cells.first().map(|&cell| self.cells[cell as usize]) else {
            return;
        };
        let kind = self.kind;
        let corners = self.kind.corner_count();

        // A quadratic edge has its middle already.
        let local_edge = self.edges_of(&first).position(|other| other == edge);
        let middle = match local_edge {
            Some(index) if kind.order() == 2 => first.nodes[corners + index],
            _ => {
                self.add_node((self.points[edge[0] as usize] + self.points[edge[1] as usize]) / 2.0)
            }
        };

        // Each cell becomes the child at the edge's first end, and the other child is added.
        let mut spokes = Vec::new();
        for &index in cells {
            let parent = self.cells[index as usize];
            let local = |end| parent.nodes.iter().position(|&node| node == end);
            let [a, b] = edge.map(|end| local(end).unwrap_or(0));
            if kind.order() == 2 {
                self.add_spokes(&parent, [a, b], &mut spokes);
            }
            let kept = self.child(&parent, [a, b], middle, &spokes);
            let added = self.child(&parent, [b, a], middle, &spokes);
            self.around[edge[1] as usize].retain(|cell| *cell != index);
            self.around[middle as usize].push(index);
            for &node in added.nodes[..corners].iter() {
                self.around[node as usize].push(self.cells.len() as u32);
            }
            self.cells[index as usize] = kept;
            self.cells.push(added);
        }
        let half_middles = edge.map(|end| spoke(&spokes, end));
        self.splits.insert(
            edge,
            Split {
                middle,
                half_middles,
            },
        );
    }

    /// Mid-side nodes from the middle of an edge to each corner. The parent's map places them, so curves are kept.
    fn add_spokes(&mut self, parent: &Cell, [a, b]: [usize; 2], spokes: &mut Vec<Spoke>) {
        let kind = self.kind;
        let element = self.element(parent);
        for corner in 0..kind.corner_count() {
            if spoke(spokes, parent.nodes[corner]).is_none() {
                let xi = (kind.node(a) + kind.node(b)) / 4.0 + kind.node(corner) / 2.0;
                let mid_side = self.add_node(element.map(&xi));
                spokes.push(Spoke {
                    corner: parent.nodes[corner],
                    mid_side,
                });
            }
        }
    }

    fn child(
        &self,
        parent: &Cell,
        [kept, moved]: [usize; 2],
        middle: u32,
        spokes: &[Spoke],
    ) -> Cell {
        let mut child = Cell {
            settled: false,
            ..*parent
        };
        child.nodes[moved] = middle;
        for (index, &[a, b]) in self.kind.edges().iter().enumerate() {
            if (a == moved || b == moved)
                && let Some(node) = spoke(spokes, parent.nodes[a + b - moved])
            {
                child.nodes[self.kind.corner_count() + index] = node;
            }
        }
        // The face opposite the kept end is the new one, between the two children.
        let mut faces = self.kind.faces().iter();
        let inner = faces.position(|face| !face.contains(&kept)).unwrap_or(0);
        child.faces &= !(1 << inner);
        child
    }

    /// Appends the parts that an edge of a group has become.
    fn edge_parts(&self, edge: Vec<usize>, parts: &mut Vec<Vec<usize>>) {
        let ends = ordered([edge[0] as u32, edge[1] as u32]);
        let Some(split) = self.splits.get(&ends) else {
            return parts.push(edge);
        };
        for (end, half_middle) in ends.into_iter().zip(split.half_middles) {
            let nodes = [end, split.middle].into_iter().chain(half_middle);
            self.edge_parts(nodes.map(|node| node as usize).collect(), parts);
        }
    }

    fn finish(self, coarse: &Unstructured) -> Unstructured {
        let mut mesh = Unstructured::default();
        let mut children = vec![Vec::new(); coarse.cell_count()];
        for (index, cell) in self.cells.iter().enumerate() {
            let nodes = &cell.nodes[..self.kind.node_count()];
            mesh.push_cell(self.kind, nodes.iter().map(|&node| node as usize));
            children[cell.origin as usize].push(index);
        }
        for (name, old) in &coarse.groups {
            let mut group = Group {
                nodes: old.nodes.clone(),
                ..Group::default()
            };
            group
                .cells
                .extend(old.cells.iter().flat_map(|&cell| &children[cell]));
            for &Facet { cell, face } in &old.facets {
                let on_face = children[cell]
                    .iter()
                    .filter(|&&child| self.cells[child].faces & (1 << face) != 0);
                group
                    .facets
                    .extend(on_face.map(|&cell| Facet { cell, face }));
            }
            for edge in old.edges.iter() {
                self.edge_parts(edge.clone(), &mut group.edges);
            }
            group.tidy();
            mesh.groups.insert(name.clone(), group);
        }
        mesh.points = self.points;
        mesh
    }
}

/// The mid-side node between the middle of the edge being split and a corner.
fn spoke(spokes: &[Spoke], corner: u32) -> Option<u32> {
    let found = spokes.iter().find(|spoke| spoke.corner == corner);
    found.map(|spoke| spoke.mid_side)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::samples::{area, block, measure, surface};
    use super::*;
    use crate::util::testing::seeded;

    fn around(at: Point, size: f64, kind: ElementKind) -> [Zone<'static>; 1] {
        [Zone::new(
            Box::new(move |x| (x - at).norm()),
            0,
            size,
            Some(2.0 * size),
            kind.dim(),
            kind.order(),
        )]
    }

    proptest! {
        #![proptest_config(seeded(4))]
        #[test]
        fn refinement_conforms_reaches_its_size_and_keeps_groups(at in prop::array::uniform3(0.0..0.6)) {
            for kind in ElementKind::ALL.into_iter().filter(|kind| kind.is_simplex()) {
                let at = Point::from_fn(|axis, _| if axis < kind.dim() { at[axis] } else { 0.0 });
                let mesh = refine(block(kind, 2), &around(at, 0.0625, kind)).unwrap();
                prop_assert!((measure(&mesh) - 1.0).abs() < 2e-13 && (area(&mesh, "left") - 1.0).abs() < 2e-13);
                prop_assert!((surface(&mesh) - 2.0 * kind.dim() as f64).abs() < 2e-13, "{kind:?} has hanging nodes");
                for element in (0..mesh.cell_count()).map(|cell| mesh.element(cell)) {
                    let near = (element.center() - at).norm() < 0.125;
                    prop_assert!(element.size() > 0.0624 && (element.size() < 0.0626 || !near) && element.is_affine());
                }
                let half: f64 = mesh.groups["half"].cells.iter().map(|&cell| mesh.element(cell).measure()).sum();
                prop_assert!((half - 0.5).abs() < 2e-13);
                let on_wall = |x: &&Point| x.iter().take(kind.dim().min(2)).any(|x| x.abs() < 1e-12);
                prop_assert_eq!(mesh.groups["walls"].nodes.len(), mesh.points.iter().filter(on_wall).count());
                let on_axis = mesh.points.iter().filter(|x| kind.dim() == 3 && x.x + x.y < 1e-12).count();
                prop_assert_eq!(mesh.group_nodes(&mesh.groups["axis"]).len(), on_axis);
            }
        }
    }

    #[test]
    fn curved_cells_keep_their_shape() {
        let mut mesh = block(ElementKind::Tri6, 1);
        for x in mesh.points.iter_mut() {
            x.y += 0.3 * x.x * x.x;
        }
        let mesh = refine(mesh, &around(Point::zeros(), 0.05, ElementKind::Tri6)).unwrap();
        let below = mesh.groups["walls"]
            .nodes
            .iter()
            .map(|&node| mesh.points[node])
            .filter(|x| x.x > 1e-12);
        assert!(
            below
                .inspect(|x| assert!((x.y - 0.3 * x.x * x.x).abs() < 1e-14))
                .count()
                > 10
        );
    }

    #[test]
    fn quadrilaterals_and_absurd_sizes_are_refused() {
        let zones = around(Point::zeros(), 0.1, ElementKind::Quad4);
        assert!(
            refine(block(ElementKind::Quad4, 2), &zones)
                .unwrap_err()
                .to_string()
                .contains("quad4")
        );
        let zones = [Zone::new(
            Box::new(|x| (x.x - 0.3).abs()),
            2,
            1e-7,
            None,
            3,
            1,
        )];
        assert!(
            refine(block(ElementKind::Tet4, 2), &zones)
                .unwrap_err()
                .to_string()
                .contains("memory")
        );
    }
}
