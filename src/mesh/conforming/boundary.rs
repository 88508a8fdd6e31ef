//! Nodes along the outline, spaced by the size asked for, by curvature and by the width of ligaments.

use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::curve::Curve;
use super::outline::{Outline, Role, Stretch};
use super::{BYTES_PER_NODE, Domain, too_close};
use crate::geometry::segment_distance;
use crate::util::limits::check_memory;
use crate::{Error, Point, Result};

/// The angle through which one edge may turn: a circle has at least twelve.
const TURN: f64 = std::f64::consts::TAU / 12.0;
/// An edge is halved if it is this many times longer than its neighbour, or twice as long as a ligament is wide.
const CONTRAST: f64 = 2.5;
/// Ligaments narrower than this fraction of the size get thin triangles rather than more of them.
const NARROWEST: f64 = 1.0 / 32.0;

pub type Cdt = ConstrainedDelaunayTriangulation<Point2<f64>>;

#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub ends: [usize; 2],
    pub stretch: &'a Stretch,
    span: [f64; 2],
}

pub struct Boundary<'a> {
    pub outline: &'a Outline,
    pub points: Vec<Point>,
    pub segments: Vec<Segment<'a>>,
    /// The segments at each node.
    pub at_node: Vec<Vec<usize>>,
}

pub fn planar(at: &Point) -> Point2<f64> {
    spade::mitigate_underflow(Point2::new(at.x, at.y))
}

pub fn spatial(at: Point2<f64>) -> Point {
    Point::new(at.x, at.y, 0.0)
}

pub fn vertex(node: usize) -> FixedVertexHandle {
    FixedVertexHandle::from_index(node)
}

/// The parameters of evenly weighted nodes along a stretch, ends included.
fn spacing(curve: &Curve, stretch: &Stretch, domain: &Domain) -> Result<Vec<f64>> {
    let [mut t, end] = stretch.span;
    let mut edges = 0.0;
    let mut table = vec![(edges, t)];
    while t < end {
        let chord = t.floor() + 0.5;
        let velocity = curve.velocity(chord);
        let size = domain.size_at(&curve.at(t));
        let turn = curve
            .velocity(chord - 1.0)
            .angle(&curve.velocity(chord + 1.0))
            / 2.0;
        let density = (velocity.norm() / size).max(turn / TURN);
        let next = (t + 0.125 / density)
            .max(t.next_up())
            .min(t.floor() + 1.0)
            .min(end);
        edges += (next - t) * density;
        t = next;
        table.push((edges, t));
    }
    let is_crack = stretch
        .roles
        .iter()
        .any(|role| matches!(role.0, Role::Crack(_)));
    let least = if stretch.ends[0] == stretch.ends[1] {
        3
    } else {
        1 + usize::from(is_crack || edges > 1.0 && !curve.is_straight())
    };
    let count = (edges.round() as usize).max(least);
    check_memory(BYTES_PER_NODE * count as f64, "the conforming mesh")?;
    let parameter = |node: usize| {
        let wanted = edges * node as f64 / count as f64;
        let after = table
            .partition_point(|row| row.0 < wanted)
            .max(1)
            .min(table.len() - 1);
        let (e0, t0) = table[after.saturating_sub(1)];
        let (e1, t1) = table[after];
        if e1 > e0 {
            t0 + (t1 - t0) * (wanted - e0) / (e1 - e0)
        } else {
            t0
        }
    };
    Ok((0..=count).map(parameter).collect())
}

impl<'a> Boundary<'a> {
    pub fn new(outline: &'a Outline, domain: &Domain) -> Result<Self> {
        let mut boundary = Self {
            outline,
            points: Vec::new(),
            segments: Vec::new(),
            at_node: Vec::new(),
        };
        let mut corner_nodes = vec![None; outline.corners.len()];
        for stretch in &outline.stretches {
            let curve = &outline.curves[stretch.curve];
            let [first, last] = stretch.ends.map(|end| {
                *corner_nodes[end].get_or_insert_with(|| boundary.add_node(outline.corners[end]))
            });
            let stops = spacing(curve, stretch, domain)?;
            let inner = stops[1..stops.len() - 1]
                .iter()
                .map(|&t| boundary.add_node(curve.at(t)));
            let nodes: Vec<usize> = [first].into_iter().chain(inner).chain([last]).collect();
            let pairs = nodes.windows(2).zip(stops.windows(2));
            boundary.segments.extend(pairs.map(|(n, t)| Segment {
                ends: [n[0], n[1]],
                stretch,
                span: [t[0], t[1]],
            }));
        }
        for _ in 0..20 {
            if !boundary.halve_crowded(domain)? {
                break;
            }
        }
        boundary.link();
        Ok(boundary)
    }

    fn add_node(&mut self, at: Point) -> usize {
        self.points.push(at);
        self.points.len() - 1
    }

    fn link(&mut self) {
        self.at_node = vec![Vec::new(); self.points.len()];
        for (index, segment) in self.segments.iter().enumerate() {
            for &node in segment.ends.iter() {
                self.at_node[node].push(index);
            }
        }
    }

    pub fn segments_at(&self, node: usize) -> impl Iterator<Item = &Segment<'a>> {
        self.at_node[node]
            .iter()
            .map(|&index| &self.segments[index])
    }

    pub fn length(&self, segment: &Segment) -> f64 {
        (self.points[segment.ends[1]] - self.points[segment.ends[0]]).norm()
    }

    /// The vector from a node along one of its segments.
    pub fn away(&self, node: usize, segment: &Segment) -> Point {
        self.points[segment.ends[0] + segment.ends[1] - node] - self.points[node]
    }

    /// The constrained Delaunay triangulation of the boundary's nodes and any after them, less segments that cross.
    pub fn triangulate(&self, points: &[Point]) -> Result<Cdt> {
        let edges = self.segments.iter().map(|segment| segment.ends).collect();
        let cdt = Cdt::try_bulk_load_cdt(points.iter().map(planar).collect(), edges, |_| {});
        let cdt = cdt.map_err(|cause| {
            Error::input(format!("the outline cannot be triangulated: {cause}"))
        })?;
        let moved = |&node: &usize| {
            cdt.get_vertex(vertex(node))
                .is_none_or(|at| at.position() != planar(&points[node]))
        };
        (0..points.len())
            .find(moved)
            .map_or(Ok(()), |node| Err(too_close(&points[node])))?;
        Ok(cdt)
    }

    /// Halves the segments that are too long for their surroundings, and says whether there were any.
    fn halve_crowded(&mut self, domain: &Domain) -> Result<bool> {
        self.link();
        let cdt = self.triangulate(&self.points)?;
        let crowded: Vec<usize> = (0..self.segments.len())
            .filter(|&i| self.is_crowded(&self.segments[i], &cdt, domain))
            .collect();
        for &index in &crowded {
            let Segment {
                ends: [a, b],
                stretch,
                span: [from, to],
            } = self.segments[index];
            let t = (from + to) / 2.0;
            let middle = self.add_node(self.outline.curves[stretch.curve].at(t));
            self.segments[index] = Segment {
                ends: [a, middle],
                stretch,
                span: [from, t],
            };
            self.segments.push(Segment {
                ends: [middle, b],
                stretch,
                span: [t, to],
            });
        }
        Ok(!crowded.is_empty())
    }

    fn is_crowded(&self, segment: &Segment, cdt: &Cdt, domain: &Domain) -> bool {
        let [a, b] = segment.ends.map(|node| self.points[node]);
        let length = self.length(segment);
        if segment
            .ends
            .iter()
            .flat_map(|&node| self.segments_at(node))
            .any(|other| CONTRAST * self.length(other) < length)
        {
            return true;
        }
        let middle = self.outline.curves[segment.stretch.curve]
            .at((segment.span[0] + segment.span[1]) / 2.0);
        if length < NARROWEST * domain.size_at(&middle) {
            return false;
        }
        let Some(edge) =
            cdt.get_edge_from_neighbors(vertex(segment.ends[0]), vertex(segment.ends[1]))
        else {
            return true;
        };
        let bulge = segment_distance(&a, &b, &middle);
        [edge, edge.rev()]
            .into_iter()
            .zip(segment.stretch.material)
            .any(|(side, material)| {
                let Some(apex) = side.opposite_vertex().map(|apex| apex.index()) else {
                    return false;
                };
                // No size mends the wedge between two stretches that meet.
                let meets = |other: &Segment| {
                    other
                        .stretch
                        .ends
                        .iter()
                        .any(|end| segment.stretch.ends.contains(end))
                };
                let ligament = if material && !self.segments_at(apex).all(meets) {
                    length / 2.0
                } else {
                    0.0
                };
                let gap = segment_distance(&a, &b, &self.points[apex]);
                let dwarfs = |other: &Segment| CONTRAST * (self.length(other) + gap / 8.0) < length;
                gap < ligament.max(2.0 * bulge) || (material && self.segments_at(apex).any(dwarfs))
            })
    }

    /// A crack's tips, each with the vector back along its lip: its ends in the material or, for a crack
    /// on a plane of symmetry, those where the boundary goes straight on.
    pub fn tips(&self, crack: usize) -> Vec<(usize, Point)> {
        let tip = |node: usize| {
            let is_lip = |segment: &&Segment| {
                segment
                    .stretch
                    .roles
                    .iter()
                    .any(|role| role.0 == Role::Crack(crack))
            };
            let (lips, others): (Vec<&Segment>, Vec<&Segment>) =
                self.segments_at(node).partition(is_lip);
            let back = self.away(node, lips.first().filter(|_| lips.len() == 1)?);
            let straight_on = |other: &Segment| {
                other.stretch.material != [true; 2] && self.away(node, other).angle(&-back) < 0.01
            };
            (others.len() < 2 && others.into_iter().all(straight_on)).then_some((node, back))
        };
        (0..self.points.len()).filter_map(tip).collect()
    }
}
