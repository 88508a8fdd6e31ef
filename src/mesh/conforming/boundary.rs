//! Nodes along the outline, spaced by the size asked for, by curvature and by the width of ligaments.

use spade::handles::FixedVertexHandle;
use spade::{ConstrainedDelaunayTriangulation, Point2, Triangulation};

use super::curve::Curve;
use super::domain::{Domain, check_node_count, too_close};
use super::outline::{Outline, Role, Stretch};
use crate::geometry::segment_distance;

use crate::{Error, Point, Result};

/// The angle through which one edge may turn: a circle has at least twelve.
const TURN: f64 = std::f64::consts::TAU / 12.0;
/// An edge is halved if it is this many times longer than its neighbour, or twice as long as a ligament is wide.
const CONTRAST: f64 = 2.5;
/// Ligaments narrower than this fraction of the size get thin triangles rather than more of them.
const NARROWEST: f64 = 1.0 / 32.0;

/// An edge across a gap counts as longer by this share of the gap, since the sizes can grow over it.
const GROWTH_ACROSS_GAP: f64 = 0.125;
/// The density of nodes is integrated in steps of this share of an edge.
const INTEGRATION_STEP: f64 = 0.125;
/// Crowded edges are halved at most this often, to a millionth of their length.
const MOST_HALVINGS: usize = 20;
/// The boundary goes straight on from a lip if it turns by less than this, in radians.
const STRAIGHT_ON: f64 = 0.01;

pub type Cdt = ConstrainedDelaunayTriangulation<Point2<f64>>;

#[derive(Clone, Copy)]
pub struct Segment<'a> {
    pub ends: [usize; 2],
    pub stretch: &'a Stretch,
    span: [f64; 2],
}

impl Segment<'_> {
    pub fn other_end(&self, node: usize) -> usize {
        if self.ends[0] == node {
            self.ends[1]
        } else {
            self.ends[0]
        }
    }

    fn middle_parameter(&self) -> f64 {
        (self.span[0] + self.span[1]) / 2.0
    }

    fn is_lip_of(&self, crack: usize) -> bool {
        self.stretch
            .owners
            .iter()
            .any(|owner| owner.role == Role::Crack(crack))
    }

    /// Whether the two segments' stretches have a corner in common.
    fn adjoins(&self, other: &Self) -> bool {
        other
            .stretch
            .ends
            .iter()
            .any(|end| self.stretch.ends.contains(end))
    }
}

/// A crack's tip, with the vector back along its lip.
pub struct Tip {
    pub node: usize,
    pub back: Point,
}

/// How many edges a curve should have up to a parameter.
#[derive(Clone, Copy)]
struct EdgeCount {
    edges: f64,
    parameter: f64,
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

/// Integrates the density of edges, which the size and the curvature set, along a span of a curve.
fn edge_counts(curve: &Curve, [mut t, end]: [f64; 2], domain: &Domain) -> Vec<EdgeCount> {
    let mut edges = 0.0;
    let mut table = vec![EdgeCount {
        edges,
        parameter: t,
    }];
    while t < end {
        let chord = t.floor() + 0.5;
        let velocity = curve.velocity(chord);
        let size = domain.size_at(&curve.at(t));
        let before = curve.velocity(chord - 1.0);
        let after = curve.velocity(chord + 1.0);
        let turn = before.angle(&after) / 2.0;
        let density = (velocity.norm() / size).max(turn / TURN);
        let chord_end = (t.floor() + 1.0).min(end);
        let next = (t + INTEGRATION_STEP / density)
            .max(t.next_up())
            .min(chord_end);
        edges += (next - t) * density;
        t = next;
        table.push(EdgeCount {
            edges,
            parameter: t,
        });
    }
    table
}

/// The parameter at which the count reaches `edges`, by linear interpolation.
fn parameter_at(table: &[EdgeCount], edges: f64) -> f64 {
    let next = table.partition_point(|row| row.edges < edges);
    let next = next.max(1).min(table.len() - 1);
    let from = table[next.saturating_sub(1)];
    let to = table[next];
    if to.edges <= from.edges {
        return from.parameter;
    }
    from.parameter
        + (to.parameter - from.parameter) * (edges - from.edges) / (to.edges - from.edges)
}

/// The parameters of evenly weighted nodes along a stretch, ends included.
fn spacing(curve: &Curve, stretch: &Stretch, domain: &Domain) -> Result<Vec<f64>> {
    let table = edge_counts(curve, stretch.span, domain);
    let edges = table[table.len() - 1].edges;
    // A loop needs three edges to enclose anything, and a crack a node between its ends to open.
    let is_crack = stretch
        .owners
        .iter()
        .any(|owner| matches!(owner.role, Role::Crack(_)));
    let least = if stretch.ends[0] == stretch.ends[1] {
        3
    } else if is_crack || (edges > 1.0 && !curve.is_straight()) {
        2
    } else {
        1
    };
    let count = (edges.round() as usize).max(least);
    check_node_count(count as f64)?;
    let parameter = |node: usize| parameter_at(&table, edges * node as f64 / count as f64);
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
            let mut from = first;
            for next in 1..stops.len() {
                let is_last = next + 1 == stops.len();
                let to = if is_last {
                    last
                } else {
                    boundary.add_node(curve.at(stops[next]))
                };
                boundary.segments.push(Segment {
                    ends: [from, to],
                    stretch,
                    span: [stops[next - 1], stops[next]],
                });
                from = to;
            }
        }
        for _ in 0..MOST_HALVINGS {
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

    pub fn mean_length_at(&self, node: usize) -> f64 {
        let total: f64 = self
            .segments_at(node)
            .map(|segment| self.length(segment))
            .sum();
        total / self.at_node[node].len() as f64
    }

    pub fn curve_of(&self, segment: &Segment) -> &'a Curve {
        &self.outline.curves[segment.stretch.curve]
    }

    /// The vector from a node along one of its segments.
    pub fn away(&self, node: usize, segment: &Segment) -> Point {
        self.points[segment.other_end(node)] - self.points[node]
    }

    /// The constrained Delaunay triangulation of the boundary's nodes and any after them, less segments that cross.
    pub fn triangulate(&self, points: &[Point]) -> Result<Cdt> {
        let edges = self.segments.iter().map(|segment| segment.ends).collect();
        let cdt = Cdt::try_bulk_load_cdt(points.iter().map(planar).collect(), edges, |_| {});
        let cdt = cdt.map_err(|cause| {
            Error::input(format!("the outline cannot be triangulated: {cause}"))
        })?;
        // The triangulation merges nodes that coincide, which renumbers the rest.
        for (node, at) in points.iter().enumerate() {
            let kept = cdt.get_vertex(vertex(node));
            if kept.is_none_or(|kept| kept.position() != planar(at)) {
                return Err(too_close(at));
            }
        }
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
        let length = self.length(segment);
        let mut neighbours = segment.ends.iter().flat_map(|&node| self.segments_at(node));
        if neighbours.any(|other| CONTRAST * self.length(other) < length) {
            return true;
        }
        let middle = self.curve_of(segment).at(segment.middle_parameter());
        if length < NARROWEST * domain.size_at(&middle) {
            return false;
        }

        // A segment that crosses another is missing from the triangulation.
        let [from, to] = segment.ends.map(vertex);
        let Some(edge) = cdt.get_edge_from_neighbors(from, to) else {
            return true;
        };

        // Otherwise the apex of the triangle on each side shows what lies across from it.
        for (side, is_material) in [edge, edge.rev()].into_iter().zip(segment.stretch.material) {
            if let Some(apex) = side.opposite_vertex()
                && self.is_too_near(apex.index(), segment, &middle, is_material)
            {
                return true;
            }
        }
        false
    }

    /// Whether a node across from a segment calls for a shorter one. `middle` is the segment's middle on its curve.
    fn is_too_near(
        &self,
        node: usize,
        segment: &Segment,
        middle: &Point,
        is_material: bool,
    ) -> bool {
        let [a, b] = segment.ends.map(|end| self.points[end]);
        let gap = segment_distance(&a, &b, &self.points[node]);
        let bulge = segment_distance(&a, &b, middle);
        if gap < 2.0 * bulge {
            return true;
        }
        if !is_material {
            return false;
        }
        // No size mends the wedge between two stretches that meet.
        let length = self.length(segment);
        let is_ligament = !self.segments_at(node).all(|other| segment.adjoins(other));
        let is_much_shorter =
            |other: &Segment| CONTRAST * (self.length(other) + gap * GROWTH_ACROSS_GAP) < length;
        (is_ligament && gap < length / 2.0) || self.segments_at(node).any(is_much_shorter)
    }

    /// A crack's ends in the material or, for a crack on a plane of symmetry, those where the boundary goes straight on.
    pub fn tips(&self, crack: usize) -> Vec<Tip> {
        let mut tips = Vec::new();
        for node in 0..self.points.len() {
            let (lips, others): (Vec<&Segment>, Vec<&Segment>) = self
                .segments_at(node)
                .partition(|segment| segment.is_lip_of(crack));
            let [lip] = lips[..] else { continue };
            let back = self.away(node, lip);
            let is_tip = match others[..] {
                [] => true,
                [other] => {
                    other.stretch.material != [true; 2]
                        && self.away(node, other).angle(&-back) < STRAIGHT_ON
                }
                _ => false,
            };
            if is_tip {
                tips.push(Tip { node, back });
            }
        }
        tips
    }
}
