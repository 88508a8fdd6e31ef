//! The cells that show one piece, and in a solid the triangles of its surface.
//!
//! The cut divides a piece into far more simplices than the eye needs. So a solid piece that is all but convex is shown
//! as the hull of its corners, and any other by those simplices.

use smallvec::SmallVec;

use super::hull::{self, Face};
use crate::Point;
use crate::cut::{Boundary, CellMap, Patch, Piece, Simplex, Weights};
use crate::element::ElementKind;
use crate::mesh::{Facet, Nodes};
use crate::model::{MaterialPoint, PieceId, Space};

/// A hull may differ from its piece by this share of the cell's volume. Its surface is then off by about as much of the
/// cell's size.
const HULL_ERROR: f64 = 0.03;

/// The simplices of a quadratic piece that has more than this are small enough to be linear.
const MOST_QUADRATIC: usize = 48;

/// Points within so many snapping distances are one.
const SAME_POINT: f64 = 1e3;

/// A function with a smaller value vanishes, as far as a point's identity goes.
const VANISHING: f64 = 1e-6;

/// Normals whose cosine is below this, which is that of 25°, belong to two faces.
const SAME_FACE: f64 = 0.9;

#[derive(Clone, Copy, PartialEq)]
pub enum Detail {
    Compact,
    /// Every simplex of the cut, and no point shared between pieces. A version 1 run must go on with this mesh.
    Full,
}

/// What makes two points of cells one point of the mesh. `sides` has a bit for the side of each crack.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Identity {
    Node {
        node: usize,
        material: usize,
    },
    /// An offset from the first node of a piece, in snapping distances.
    Within {
        piece: PieceId,
        offset: [i64; 3],
        sides: u64,
    },
    /// An offset from the least node that moves it, which every piece that has the point agrees on.
    Beside {
        node: usize,
        material: usize,
        offset: [i64; 3],
        sides: u64,
    },
}

#[derive(Clone, Copy)]
pub struct Corner {
    pub identity: Identity,
    pub site: MaterialPoint,
}

pub struct Shown {
    pub kind: ElementKind,
    pub cell_count: usize,
    /// Those of each cell in turn.
    pub corners: Vec<Corner>,
    pub fraction: f64,
    /// Anticlockwise from outside.
    pub skin: Vec<([Corner; 3], Option<Boundary>)>,
}

/// A point where the boundary of a piece has a corner.
struct Vertex {
    x: Point,
    xi: Point,
    /// A bit for each face of the cell that it is on, and the normals of the other faces.
    cell_faces: u8,
    normals: SmallVec<[Point; 3]>,
}

struct Viewed<'a> {
    space: &'a Space,
    piece: PieceId,
    cell_map: CellMap,
    nodes: Nodes,
    material: usize,
    is_compact_solid: bool,
}

pub fn show(space: &Space, detail: Detail, piece: PieceId) -> Shown {
    let body = &space.body;
    let viewed = Viewed {
        space,
        piece,
        cell_map: body.cell_map(piece.cell),
        nodes: space.nodes_of(piece),
        material: body.material_index(piece),
        is_compact_solid: detail == Detail::Compact && body.dim() == 3,
    };
    match body.cut_piece(piece) {
        None => viewed.as_whole(),
        Some(cut) => viewed
            .as_hull(cut)
            .unwrap_or_else(|| viewed.as_simplices(cut)),
    }
}

/// The triangles of a face, by the places of its corners, any mid-sides and any centre.
#[rustfmt::skip]
fn face_triangles(nodes: usize) -> &'static [[usize; 3]] {
    match nodes {
        3 => &[[0, 1, 2]],
        4 => &[[0, 1, 2], [0, 2, 3]],
        6 => &[[0, 3, 5], [3, 1, 4], [5, 4, 2], [3, 4, 5]],
        8 => &[[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 6], [4, 6, 7]],
        _ => &[[0, 4, 7], [1, 5, 4], [2, 6, 5], [3, 7, 6], [4, 5, 8], [5, 6, 8], [6, 7, 8], [7, 4, 8]],
    }
}

impl Shown {
    fn add_face(&mut self, corners: &[Corner], boundary: Option<Boundary>) {
        let triangles = face_triangles(corners.len()).iter();
        self.skin
            .extend(triangles.map(|triangle| (triangle.map(|place| corners[place]), boundary)));
    }
}

/// An offset in whole steps.
fn snapped(offset: &Point, step: f64) -> [i64; 3] {
    offset.map(|x| (x / step).round() as i64).into()
}

impl Viewed<'_> {
    fn empty(&self, kind: ElementKind) -> Shown {
        let fraction = self.space.body.fraction(self.piece);
        Shown {
            kind,
            cell_count: 0,
            corners: Vec::new(),
            fraction,
            skin: Vec::new(),
        }
    }

    /// Whether the mesh ends at a face of the cell.
    fn is_open(&self, face: usize) -> bool {
        let facet = Facet {
            cell: self.piece.cell,
            face,
        };
        self.space.body.mesh.across(facet).is_none()
    }

    fn is_skin(&self, patch: &Patch) -> bool {
        patch.boundary.is_some() || patch.face.is_some_and(|face| self.is_open(face))
    }

    fn as_whole(&self) -> Shown {
        let element = &self.cell_map.element;
        let mut shown = Shown {
            cell_count: 1,
            ..self.empty(element.kind)
        };
        let inner = element.center();
        for (local, &node) in self.nodes.iter().enumerate() {
            shown.corners.push(Corner {
                identity: Identity::Node {
                    node,
                    material: self.material,
                },
                site: MaterialPoint {
                    piece: self.piece,
                    x: element.points()[local],
                    xi: element.kind.node(local),
                    inner,
                },
            });
        }
        if self.is_compact_solid && self.space.body.may_have_boundary(self.piece.cell) {
            for (face, locals) in element.kind.faces().iter().enumerate() {
                if self.is_open(face) {
                    let corners: Vec<Corner> =
                        locals.iter().map(|&local| shown.corners[local]).collect();
                    shown.add_face(&corners, None);
                }
            }
        }
        shown
    }

    /// `inner` is a point on the same side of every crack.
    fn corner(&self, x: Point, xi: Point, inner: Point, is_on_crack: bool) -> Corner {
        let body = &self.space.body;
        let Self {
            piece, material, ..
        } = *self;
        let element = &self.cell_map.element;
        let sides = (0..body.cracks.len())
            .filter(|_| is_on_crack)
            .map(|crack| body.is_plus(crack, &inner));
        let sides = sides.fold(0_u64, |bits, plus| bits.rotate_left(1) ^ u64::from(plus));
        let identity = match element
            .points()
            .iter()
            .position(|node| (0..3).all(|axis| (node[axis] - x[axis]).abs() <= body.cut.snap))
        {
            Some(local) if !is_on_crack => Identity::Node {
                node: self.nodes[local],
                material,
            },
            _ if self.is_compact_solid => {
                let shapes = element.kind.shapes(&xi);
                let values = self.nodes.iter().zip(&shapes.values);
                let moving = values.filter(|(_, value)| value.abs() > VANISHING);
                let node = moving.map(|(&node, _)| node).min().unwrap_or(self.nodes[0]);
                let offset = snapped(&(x - self.space.position(node)), SAME_POINT * body.cut.snap);
                Identity::Beside {
                    node,
                    material,
                    offset,
                    sides,
                }
            }
            _ => Identity::Within {
                piece,
                offset: snapped(&(x - element.points()[0]), body.cut.snap),
                sides,
            },
        };
        Corner {
            identity,
            site: MaterialPoint {
                piece,
                x,
                xi,
                inner,
            },
        }
    }

    fn corners_of(&self, simplex: &Simplex, count: usize, inner: Point) -> Vec<Corner> {
        let corner = |at: Weights| {
            let point = self.cell_map.point(simplex, &at);
            self.corner(point.x, point.xi, inner, simplex.is_on_crack(&at))
        };
        simplex.nodes().take(count).map(corner).collect()
    }

    fn as_simplices(&self, cut: &Piece) -> Shown {
        let own = self.cell_map.element.kind;
        let is_quadratic =
            own.order() == 2 && !(self.is_compact_solid && cut.simplices.len() > MOST_QUADRATIC);
        let linear = ElementKind::simplex(own.dim());
        let mut shown = self.empty(if is_quadratic {
            linear.quadratic()
        } else {
            linear
        });
        for simplex in &cut.simplices {
            let inner = self.cell_map.position(simplex, &simplex.inner());
            shown
                .corners
                .extend(self.corners_of(simplex, shown.kind.node_count(), inner));
            shown.cell_count += 1;
        }
        for patch in cut
            .patches
            .iter()
            .filter(|patch| self.is_compact_solid && self.is_skin(patch))
        {
            let corners = self.corners_of(
                &patch.simplex,
                if is_quadratic { 6 } else { 3 },
                patch.inner,
            );
            shown.add_face(&corners, patch.boundary);
        }
        shown
    }

    /// The points at which three faces meet, in the order of z, y and x.
    fn vertices(&self, cut: &Piece) -> Vec<Vertex> {
        let step = SAME_POINT * self.space.body.cut.snap;
        let mut vertices: Vec<Vertex> = Vec::new();
        for patch in &cut.patches {
            for at in patch.simplex.corner_weights() {
                let x = self.cell_map.position(&patch.simplex, &at);
                let is_same =
                    |vertex: &Vertex| (0..3).all(|axis| (vertex.x[axis] - x[axis]).abs() <= step);
                let known = vertices.iter().position(is_same);
                if let (Some(index), Some(face)) = (known, patch.face) {
                    vertices[index].cell_faces |= 1 << face;
                    continue;
                }
                let point = self.cell_map.point(&patch.simplex, &at);
                let index = known.unwrap_or_else(|| {
                    vertices.push(Vertex {
                        x: point.x,
                        xi: point.xi,
                        cell_faces: 0,
                        normals: SmallVec::new(),
                    });
                    vertices.len() - 1
                });
                let Vertex {
                    cell_faces,
                    normals,
                    ..
                } = &mut vertices[index];
                let has_normal = point.normal.norm_squared() > SAME_FACE;
                match patch.face {
                    Some(face) => *cell_faces |= 1 << face,
                    None if has_normal
                        && normals
                            .iter()
                            .all(|normal| normal.dot(&point.normal) < SAME_FACE) =>
                    {
                        normals.push(point.normal);
                    }
                    None => {}
                }
            }
        }
        vertices
            .retain(|vertex| vertex.cell_faces.count_ones() as usize + vertex.normals.len() >= 3);
        let origin = self.cell_map.element.points()[0];
        vertices.sort_by_cached_key(|vertex| snapped(&(vertex.x - origin).zyx(), step));
        vertices
    }

    /// What a face of the hull is a surface of; `None` if the material goes on beyond it.
    fn boundary_of(
        &self,
        cut: &Piece,
        vertices: &[Vertex],
        face: &Face,
    ) -> Option<Option<Boundary>> {
        let common = face
            .points
            .iter()
            .fold(u8::MAX, |bits, &point| bits & vertices[point].cell_faces);
        let cell_face = (common != 0).then_some(common.trailing_zeros() as usize);
        let alignment = |patch: &Patch| {
            self.cell_map
                .center(&patch.simplex)
                .normal
                .dot(&face.normal)
        };
        let alike = cut
            .patches
            .iter()
            .filter(|patch| patch.face == cell_face && self.is_skin(patch));
        let (_, patch) = alike
            .map(|patch| (alignment(patch), patch))
            .max_by(|a, b| a.0.total_cmp(&b.0))?;
        Some(patch.boundary)
    }

    fn as_hull(&self, cut: &Piece) -> Option<Shown> {
        let element = &self.cell_map.element;
        let is_cracked = |patch: &Patch| {
            matches!(patch.boundary, Some(Boundary::Lip(..))) || patch.simplex.touches_front()
        };
        if !self.is_compact_solid
            || !self.cell_map.is_affine()
            || cut.patches.iter().any(is_cracked)
        {
            return None;
        }
        let vertices = self.vertices(cut);
        let points: Vec<Point> = vertices.iter().map(|vertex| vertex.x).collect();
        if points.len() > hull::MOST_POINTS {
            return None;
        }
        let faces = hull::faces(&points, element.size())?;
        let volume_of = |corners: [usize; 4]| hull::volume(corners.map(|point| points[point]));
        let volume: f64 = hull::tetrahedra(&faces).map(volume_of).sum();
        if (volume - cut.volume).abs() > HULL_ERROR * self.space.body.cell_volume(self.piece.cell) {
            return None;
        }

        // A quadratic piece also gets the middle of each edge.
        let inner = points.iter().sum::<Point>() / points.len() as f64;
        let between = |a: usize, b: usize| {
            let [a, b] = [&vertices[a], &vertices[b]];
            self.corner((a.x + b.x) / 2.0, (a.xi + b.xi) / 2.0, inner, false)
        };
        let corners_of = |ends: &[usize], edges: usize| -> Vec<Corner> {
            let edges = ElementKind::Tet4.edges()[..edges]
                .iter()
                .filter(|_| element.kind.order() == 2);
            let middles = edges.map(|&[a, b]| between(ends[a], ends[b]));
            ends.iter()
                .map(|&end| between(end, end))
                .chain(middles)
                .collect()
        };
        let mut shown =
            self.empty([ElementKind::Tet4, ElementKind::Tet10][element.kind.order() - 1]);
        for ends in hull::tetrahedra(&faces).filter(|&ends| volume_of(ends) > 0.0) {
            shown.corners.extend(corners_of(&ends, 6));
            shown.cell_count += 1;
        }
        for face in &faces {
            if let Some(boundary) = self.boundary_of(cut, &vertices, face) {
                for ends in face.triangles() {
                    shown.add_face(&corners_of(&ends, 3), boundary);
                }
            }
        }
        Some(shown)
    }
}
