//! From a closed surface to shells that face outwards.
//!
//! Triangles that are alone on their edges form *patches*, which get one winding each. Where solids touch, more than
//! two triangles meet at an edge: they are sorted round it, and each two that enclose a wedge of material are joined.

use std::f64::consts::TAU;

use rustc_hash::FxHashMap;

use super::triangle::{
    Edge, Edges, HalfEdge, Triangle, apex, area_vector, describe, edges, sides, turned, undirected,
};
use super::weld::Welded;
use crate::util::disjoint_sets::DisjointSets;
use crate::{Error, Point, Result};

/// A triangle lower than this share of the file's precision has no normal.
const LEAST_HEIGHT: f64 = 0.1;
/// Two triangles at an edge lie on each other if their angle is below this, in radians, or within their rounding.
const LEAST_ANGLE: f64 = 1e-4;

/// A closed, connected surface that faces outwards.
pub struct Shell {
    pub triangles: Vec<Triangle>,
    /// How many of them the file had the other way round.
    pub turned: usize,
}

impl Shell {
    /// Whether the file has it as a cavity's wall would be.
    pub fn faced_inwards(&self) -> bool {
        2 * self.turned > self.triangles.len()
    }
}

pub fn shells(surface: &mut Welded, precision: f64) -> Result<Vec<Shell>> {
    // Without their common walls, two solids are one. But if only some triangles of a wall are common, what is left
    // of it folds back on itself, and the solids are better kept whole.
    let without_walls = Splitter::new(surface, precision).split();
    let has_fold = |shell: &Shell| folds_flat(&surface.points, &shell.triangles, precision);
    if surface.walls.is_empty()
        || without_walls
            .as_ref()
            .is_ok_and(|shells| !shells.iter().any(has_fold))
    {
        return without_walls;
    }
    surface.restore_walls();
    Splitter::new(surface, precision).split().or(without_walls)
}

/// The direction in which a triangle leaves an edge.
struct Fin {
    half_edge: HalfEdge,
    /// Round the rising edge, by the right hand.
    angle: f64,
    /// How far rounding may have turned it.
    uncertainty: f64,
}

/// The triangles at an edge, with their angles from the first.
fn fins(
    points: &[Point],
    triangles: &[Triangle],
    edge: Edge,
    uses: &[HalfEdge],
    precision: f64,
) -> Vec<Fin> {
    let along = (points[edge[1]] - points[edge[0]]).normalize();
    let across = |half_edge: &HalfEdge| {
        let to_apex = points[apex(triangles[half_edge.triangle], edge)] - points[edge[0]];
        to_apex - along * along.dot(&to_apex)
    };
    let first = across(&uses[0]);
    let mut fins = Vec::new();
    for &half_edge in uses {
        let own = across(&half_edge);
        let angle = along.dot(&first.cross(&own)).atan2(first.dot(&own));
        let uncertainty = LEAST_ANGLE.max(precision / own.norm());
        fins.push(Fin {
            half_edge,
            angle,
            uncertainty,
        });
    }
    fins
}

impl Fin {
    fn lies_on(&self, other: &Self) -> bool {
        let turn = (self.angle - other.angle).rem_euclid(TAU);
        turn.min(TAU - turn) <= self.uncertainty + other.uncertainty
    }
}

/// Whether two neighbours in a shell lie on each other.
fn folds_flat(points: &[Point], triangles: &[Triangle], precision: f64) -> bool {
    edges(triangles).iter().any(|(&edge, uses)| {
        let fins = fins(points, triangles, edge, uses, precision);
        fins[1..].iter().any(|fin| fin.lies_on(&fins[0]))
    })
}

struct Splitter<'a> {
    points: &'a [Point],
    /// Wound alike within each patch.
    triangles: Vec<Triangle>,
    /// Whether each differs from the file's.
    is_turned: Vec<bool>,
    patch_of: Vec<usize>,
    patch_count: usize,
    precision: f64,
}

impl<'a> Splitter<'a> {
    fn new(surface: &'a Welded, precision: f64) -> Self {
        let count = surface.triangles.len();
        let mut splitter = Self {
            points: &surface.points,
            triangles: surface.triangles.clone(),
            is_turned: vec![false; count],
            patch_of: vec![usize::MAX; count],
            patch_count: 0,
            precision,
        };
        let edges = edges(&surface.triangles);
        for seed in 0..count {
            if splitter.patch_of[seed] == usize::MAX {
                splitter.grow_patch(seed, &edges);
            }
        }
        splitter
    }

    /// Spreads one winding across the edges of exactly two triangles, and keeps the one that most of them had.
    fn grow_patch(&mut self, seed: usize, edges: &Edges) {
        let mut members = Vec::new();
        let mut stack = vec![(seed, false)];
        while let Some((index, is_turned)) = stack.pop() {
            if self.patch_of[index] != usize::MAX {
                continue;
            }
            self.patch_of[index] = self.patch_count;
            self.is_turned[index] = is_turned;
            members.push(index);
            for side in sides(self.triangles[index]) {
                if let [a, b] = edges[&undirected(side)][..] {
                    let neighbour = if a.triangle == index {
                        b.triangle
                    } else {
                        a.triangle
                    };
                    let disagree = a.is_rising == b.is_rising;
                    stack.push((neighbour, is_turned != disagree));
                }
            }
        }
        let most_are_turned = 2 * members
            .iter()
            .filter(|&&index| self.is_turned[index])
            .count()
            > members.len();
        for index in members {
            self.is_turned[index] ^= most_are_turned;
            if self.is_turned[index] {
                self.triangles[index] = turned(self.triangles[index]);
            }
        }
        self.patch_count += 1;
    }

    fn split(self) -> Result<Vec<Shell>> {
        let mut joined = DisjointSets::new(self.patch_count);
        let mut edges: Vec<_> = edges(&self.triangles).into_iter().collect();
        edges.retain(|(_, uses)| {
            uses.len() > 2 || uses[0].is_rising == uses[uses.len() - 1].is_rising
        });
        edges.sort_unstable_by_key(|(edge, _)| *edge);
        for (edge, uses) in edges {
            let Some(pairs) = self.pair_up(edge, &uses) else {
                let message = format!(
                    "the surface has no clear inside at {}",
                    describe(self.points, edge)
                );
                return Err(Error::input(message)
                    .help("unite the solids that touch there, and export them again"));
            };
            for [a, b] in pairs {
                joined.join(self.patch_of[a], self.patch_of[b]);
            }
        }
        let (count, shell_of) = joined.labels();
        let mut members = vec![Vec::new(); count];
        for (index, &patch) in self.patch_of.iter().enumerate() {
            members[shell_of[patch]].push(index);
        }
        Ok(members
            .iter()
            .filter_map(|members| self.shell(members))
            .collect())
    }

    /// The triangles at an edge, in pairs that belong to one solid each.
    fn pair_up(&self, edge: Edge, uses: &[HalfEdge]) -> Option<Vec<[usize; 2]>> {
        // A patch that comes to the edge once each way is closed there, whatever else passes through.
        let patch = |half_edge: &HalfEdge| self.patch_of[half_edge.triangle];
        let mut by_patch = uses.to_vec();
        by_patch.sort_unstable_by_key(patch);
        let mut open = Vec::new();
        for own in by_patch.chunk_by(|a, b| patch(a) == patch(b)) {
            if !matches!(own, [a, b] if a.is_rising != b.is_rising) {
                open.extend(own);
            }
        }
        if open.is_empty() {
            return Some(Vec::new());
        }

        // Sort the rest round the edge, starting after a gap, and gather those that lie on each other.
        let mut fins = fins(self.points, &self.triangles, edge, &open, self.precision);
        fins.sort_by(|a, b| a.angle.total_cmp(&b.angle));
        let count = fins.len();
        let after_gap = (0..count).find(|&i| !fins[i].lies_on(&fins[(i + count - 1) % count]));
        fins.rotate_left(after_gap.unwrap_or(0));

        // Material lies before a rising half-edge and after a falling one; in a file that is inside out, the reverse.
        for opens_if_rising in [false, true] {
            let opens = |fin: &Fin| fin.half_edge.is_rising == opens_if_rising;
            let mut order: Vec<&Fin> = Vec::new();
            for stacked in fins.chunk_by(Fin::lies_on) {
                // At a wall, one solid ends and then the next begins.
                order.extend(stacked.iter().filter(|fin| !opens(fin)));
                order.extend(stacked.iter().filter(|fin| opens(fin)));
            }
            if !opens(order[0]) {
                order.rotate_left(1);
            }
            let (pairs, odd_one) = order.as_chunks();
            if odd_one.is_empty()
                && pairs
                    .iter()
                    .all(|[first, second]| opens(first) && !opens(second))
            {
                return Some(
                    pairs
                        .iter()
                        .map(|pair| pair.map(|fin| fin.half_edge.triangle))
                        .collect(),
                );
            }
        }
        None
    }

    /// The shell of some triangles; none if it is too flat to enclose anything, as the two sides of a wall are.
    fn shell(&self, members: &[usize]) -> Option<Shell> {
        let mut triangles: Vec<Triangle> =
            members.iter().map(|&index| self.triangles[index]).collect();
        let origin = self.points[triangles[0][0]];
        let mut volume = 0.0;
        let mut area = 0.0;
        for triangle in &triangles {
            let corners = triangle.map(|vertex| self.points[vertex] - origin);
            volume += corners[0].dot(&area_vector(corners)) / 6.0;
            area += area_vector(corners).norm() / 2.0;
        }
        if volume.abs() <= LEAST_HEIGHT * self.precision * area {
            return None;
        }
        let is_inside_out = volume < 0.0;
        if is_inside_out {
            for triangle in &mut triangles {
                *triangle = turned(*triangle);
            }
        }
        remove_needles(self.points, &mut triangles, self.precision);
        let turned = members
            .iter()
            .filter(|&&index| self.is_turned[index] != is_inside_out)
            .count();
        Some(Shell { triangles, turned })
    }
}

/// A triangle without height has no normal. Flipping its long edge splits its neighbour and leaves the same surface.
fn remove_needles(points: &[Point], triangles: &mut [Triangle], precision: f64) {
    let mut owners = FxHashMap::<Edge, usize>::default();
    for (index, &triangle) in triangles.iter().enumerate() {
        owners.extend(sides(triangle).map(|side| (side, index)));
    }
    let length = |[a, b]: Edge| (points[b] - points[a]).norm();
    for index in 0..triangles.len() {
        let longest = sides(triangles[index])
            .into_iter()
            .max_by(|&p, &q| length(p).total_cmp(&length(q)));
        let Some([a, b]) = longest else { continue };
        let height =
            area_vector(triangles[index].map(|vertex| points[vertex])).norm() / length([a, b]);
        if height >= LEAST_HEIGHT * precision {
            continue;
        }
        let Some(&other) = owners.get(&[b, a]) else {
            continue;
        };
        if !sides(triangles[other]).contains(&[b, a]) {
            continue;
        }
        let middle = apex(triangles[index], [a, b]);
        let far = apex(triangles[other], [a, b]);
        if far == middle {
            continue;
        }
        triangles[index] = [a, far, middle];
        triangles[other] = [far, b, middle];
        for changed in [index, other] {
            owners.extend(sides(triangles[changed]).map(|side| (side, changed)));
        }
    }
}
