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
const SLACK: f64 = 1.05;
const BYTES_PER_CELL: f64 = 300.0;

type Edge = [u32; 2];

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
    /// The middle of each edge that was split, and the mid-side nodes of its halves if the cells have any.
    splits: FxHashMap<Edge, (u32, [Option<u32>; 2])>,
}

/// Bisects cells until each has the size that the zones ask for. Groups follow their cells, faces and edges.
pub fn refine(mesh: Unstructured, zones: &[Zone]) -> Result<Unstructured> {
    if let Some(kind) = (0..mesh.cell_count())
        .map(|cell| mesh.kind(cell))
        .find(|kind| !kind.is_simplex())
    {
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

/// Whether a cell is too large, and roughly the least number of cells that it will become.
fn demand(element: &Element, zones: &[Zone]) -> (bool, f64) {
    let size = element.size();
    let center = element.center();
    let reach = element
        .points()
        .iter()
        .map(|x| (x - center).norm())
        .fold(0.0, f64::max);
    zones.iter().fold((false, 1.0), |(large, count), zone| {
        let distance = (zone.distance)(&center);
        let filled = (size / zone.size_at(distance + reach)).powi(element.kind.dim() as i32);
        let crossed = if distance < reach / 2.0 {
            (size / zone.size).powi(zone.feature_dim as i32)
        } else {
            0.0
        };
        let target = zone.size_at(if distance < reach { 0.0 } else { distance });
        (
            large || size > SLACK * target,
            filled.max(crossed).max(count),
        )
    })
}

fn ordered([a, b]: Edge) -> Edge {
    [a.min(b), a.max(b)]
}

impl Bisector {
    fn new(mesh: &Unstructured) -> Self {
        let kind = mesh.kind(0);
        let mut around = vec![SmallVec::new(); mesh.points.len()];
        let cell = |cell: usize| {
            let mut nodes = [0; 10];
            nodes[..kind.node_count()].copy_from_slice(mesh.nodes(cell));
            for &node in nodes[..kind.corner_count()].iter() {
                around[node as usize].push(cell as u32);
            }
            Cell {
                nodes,
                origin: cell as u32,
                faces: u8::MAX,
                settled: false,
            }
        };
        let cells = (0..mesh.cell_count()).map(cell).collect();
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
                (false, 1.0)
            } else {
                demand(&self.element(cell), zones)
            }
        };
        let demands: Vec<_> = self.cells.par_iter().map(ask).collect();
        check_memory(
            BYTES_PER_CELL * demands.iter().map(|demand| demand.1).sum::<f64>(),
            "the refined mesh",
        )?;
        for cell in self.cells.iter_mut() {
            cell.settled = true;
        }
        let large = self
            .cells
            .iter()
            .zip(&demands)
            .filter(|(_, demand)| demand.0);
        let edges: Vec<Edge> = large.map(|(cell, _)| self.longest_edge(cell)).collect();
        for &edge in edges.iter() {
            self.bisect(edge);
        }
        Ok(!edges.is_empty())
    }

    /// Lengths are rounded so that node numbers, not noise, break ties. The order is total, so `bisect` ends.
    fn longest_edge(&self, cell: &Cell) -> Edge {
        let length = |[a, b]: Edge| {
            (self.points[a as usize] - self.points[b as usize])
                .norm_squared()
                .to_bits()
        };
        let edges = self
            .kind
            .edges()
            .iter()
            .map(|ends| ordered(ends.map(|i| cell.nodes[i])));
        edges
            .max_by_key(|&edge| ((length(edge) + (1 << 23)) >> 24, std::cmp::Reverse(edge)))
            .unwrap_or_default()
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
            match cells
                .iter()
                .map(|&cell| self.longest_edge(&self.cells[cell as usize]))
                .find(|&other| other != edge)
            {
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
        let middle = match kind
            .edges()
            .iter()
            .position(|ends| ordered(ends.map(|i| first.nodes[i])) == edge)
        {
            Some(index) if kind.order() == 2 => first.nodes[corners + index],
            _ => {
                self.add_node((self.points[edge[0] as usize] + self.points[edge[1] as usize]) / 2.0)
            }
        };
        let mut spokes = Vec::new();
        for &index in cells {
            let parent = self.cells[index as usize];
            let [a, b] = edge.map(|end| {
                parent
                    .nodes
                    .iter()
                    .position(|&node| node == end)
                    .unwrap_or(0)
            });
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
        self.splits
            .insert(edge, (middle, edge.map(|end| spoke(&spokes, end))));
    }

    /// Mid-side nodes from the middle of an edge to each corner. The parent's map places them, so curves are kept.
    fn add_spokes(&mut self, parent: &Cell, [a, b]: [usize; 2], spokes: &mut Vec<[u32; 2]>) {
        let kind = self.kind;
        let element = self.element(parent);
        for corner in 0..kind.corner_count() {
            if spoke(spokes, parent.nodes[corner]).is_none() {
                let xi = (kind.node(a) + kind.node(b)) / 4.0 + kind.node(corner) / 2.0;
                spokes.push([parent.nodes[corner], self.add_node(element.map(&xi))]);
            }
        }
    }

    fn child(
        &self,
        parent: &Cell,
        [kept, moved]: [usize; 2],
        middle: u32,
        spokes: &[[u32; 2]],
    ) -> Cell {
        let mut child = Cell {
            settled: false,
            ..*parent
        };
        child.nodes[moved] = middle;
        for (index, &[a, b]) in self
            .kind
            .edges()
            .iter()
            .enumerate()
            .filter(|(_, ends)| ends.contains(&moved))
        {
            if let Some(node) = spoke(spokes, parent.nodes[a + b - moved]) {
                child.nodes[self.kind.corner_count() + index] = node;
            }
        }
        let inner = self
            .kind
            .faces()
            .iter()
            .position(|face| !face.contains(&kept))
            .unwrap_or(0);
        child.faces &= !(1 << inner);
        child
    }

    /// Appends the parts that an edge of a group has become.
    fn edge_parts(&self, edge: Vec<usize>, parts: &mut Vec<Vec<usize>>) {
        let ends = ordered([edge[0] as u32, edge[1] as u32]);
        let Some(&(middle, halves)) = self.splits.get(&ends) else {
            return parts.push(edge);
        };
        for (end, half) in ends.into_iter().zip(halves) {
            self.edge_parts(
                [end, middle]
                    .into_iter()
                    .chain(half)
                    .map(|node| node as usize)
                    .collect(),
                parts,
            );
        }
    }

    fn finish(self, coarse: &Unstructured) -> Unstructured {
        let mut mesh = Unstructured::default();
        let mut children = vec![Vec::new(); coarse.cell_count()];
        for (index, cell) in self.cells.iter().enumerate() {
            mesh.push_cell(
                self.kind,
                cell.nodes[..self.kind.node_count()]
                    .iter()
                    .map(|&node| node as usize),
            );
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
fn spoke(spokes: &[[u32; 2]], corner: u32) -> Option<u32> {
    spokes
        .iter()
        .find(|spoke| spoke[0] == corner)
        .map(|spoke| spoke[1])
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
                prop_assert!((measure(&mesh) - 1.0).abs() < 1e-11 && (area(&mesh, "left") - 1.0).abs() < 1e-11);
                prop_assert!((surface(&mesh) - 2.0 * kind.dim() as f64).abs() < 1e-11, "{kind:?} has hanging nodes");
                for element in (0..mesh.cell_count()).map(|cell| mesh.element(cell)) {
                    let near = (element.center() - at).norm() < 0.125;
                    prop_assert!(element.size() > 0.0624 && (element.size() < 0.0626 || !near) && element.is_affine());
                }
                let half: f64 = mesh.groups["half"].cells.iter().map(|&cell| mesh.element(cell).measure()).sum();
                prop_assert!((half - 0.5).abs() < 1e-11);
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
