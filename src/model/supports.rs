//! Supports: unknowns that are held, and points of cut surfaces that statics holds weakly.

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::body::{Body, PieceId, PiecePatch};
use super::loads::Sparse;
use super::locate::MaterialPoint;
use super::regions::{Selection, nothing, passes};
use super::signal::{Channels, Signal, level};
use super::space::Space;
use crate::cut::{Boundary, Fill, QuadraturePoint, Simplex};
use crate::material::ModelKind;
use crate::scenario::{Analysis, Region, Spec};
use crate::util::text;
use crate::{Error, Point, Result};

const COMPONENTS: [&str; 3] = ["ux", "uy", "uz"];

/// An unknown with an imposed value. The axis of an axisymmetric model belongs to no support.
#[derive(Clone, Debug)]
pub struct DirichletUnknown {
    pub unknown: usize,
    pub support: Option<usize>,
    pub value: Signal,
}

/// A Gauss point of a cut surface at which one component is imposed.
#[derive(Clone, Debug)]
pub struct DirichletPoint {
    pub site: MaterialPoint,
    pub boundary: Option<Boundary>,
    pub normal: Point,
    pub weight: f64,
    pub axis: usize,
    pub support: usize,
    pub value: Signal,
}

#[derive(Default)]
pub struct Supports {
    /// In the order of the unknowns, and of the pieces.
    pub held: Vec<DirichletUnknown>,
    pub surface_points: Vec<DirichletPoint>,
    /// Some points of each support.
    pub places: Vec<Vec<(Point, Point)>>,
    /// The nodes of the supports that hold single points.
    pub points: Vec<Point>,
}

/// A point that tells a formula which side of a jump a copy of a node is on: the node itself if it is in the piece
/// and not on a crack, or else the nearest point just inside the piece.
pub fn inside_of(body: &Body, piece: PieceId, node: usize) -> Point {
    let x = body.mesh.point(node);
    if body.fill(piece.cell) == Fill::Whole && !body.copies.is_split(node) && !body.is_on_lip(node)
    {
        return x;
    }
    let cell_map = body.cell_map(piece.cell);
    let simplices = body.simplices(piece);
    let points = simplices
        .iter()
        .flat_map(|simplex| simplex.nodes().map(move |at| (simplex, at)));
    let nearest = points
        .map(|(simplex, at)| (simplex, cell_map.position(simplex, &at)))
        .min_by(|a, b| (a.1 - x).norm().total_cmp(&(b.1 - x).norm()));
    match nearest {
        Some((_, at)) if at == x && !body.copies.is_split(node) && !body.is_on_lip(node) => x,
        Some((simplex, at)) => at.lerp(&cell_map.position(simplex, &simplex.inner()), 1e-3),
        None => x,
    }
}

/// The nodes of a piece, by their place in it, whose functions act where some simplices meet a condition.
fn acting(
    body: &Body,
    piece: PieceId,
    simplices: &[Simplex],
    test: impl Fn(&Point) -> bool,
) -> Vec<usize> {
    let cell_map = body.cell_map(piece.cell);
    let mut acts = vec![false; cell_map.element.kind.node_count()];
    for simplex in simplices {
        let inner = cell_map.position(simplex, &simplex.inner());
        for at in simplex.nodes().chain([simplex.centroid()]) {
            // A point on a crack is tested from the piece's own side.
            let point = cell_map.point(simplex, &at);
            if test(&point.x)
                && (!simplex.is_on_crack(&at)
                    || test(&point.x.lerp(&inner, 1e-3))
                    || cell_map.element.points().contains(&point.x))
            {
                for (acts, value) in acts
                    .iter_mut()
                    .zip(cell_map.element.kind.shapes(&point.xi).values)
                {
                    *acts |= value.abs() > 1e-11;
                }
            }
        }
    }
    (0..acts.len()).filter(|&local| acts[local]).collect()
}

/// What one support takes hold of.
#[derive(Default)]
struct DirichletRegion {
    /// Copies of nodes, each with a piece that uses it.
    copies: Vec<(usize, PieceId)>,
    surface: Vec<PiecePatch>,
}

impl DirichletRegion {
    fn new(space: &Space, spec: &Spec, region: &Region, key: &str) -> Result<Self> {
        let body = &space.body;
        let mut grip = Self::default();
        if let Some(at) = region.at {
            let piece = body
                .site(spec, &at, None, key)
                .map(|site| site.piece)
                .or_else(|error| {
                    body.site_within(&at, 1.0)
                        .map(|site| site.piece)
                        .ok_or(error)
                })?;
            let distance = |copy: &usize| (body.mesh.point(body.copies.node(*copy)) - at).norm();
            grip.copies.extend(
                body.nodes_of(piece)
                    .into_iter()
                    .min_by(|a, b| distance(a).total_cmp(&distance(b)))
                    .map(|copy| (copy, piece)),
            );
            return Ok(grip);
        }
        let selection = Selection::new(body, spec, region, key)?;
        let in_cell = |cell: usize| {
            body.pieces(cell)
                .flat_map(|piece| Self::in_piece(body, region, piece, |_| true))
        };
        grip.copies = selection
            .volume(body)
            .into_par_iter()
            .flat_map_iter(in_cell)
            .collect();
        for &node in selection
            .nodes
            .iter()
            .chain(selection.edges.iter().flatten())
        {
            let pieces = body
                .mesh
                .cells_around(node)
                .into_iter()
                .flat_map(|cell| body.pieces(cell));
            grip.copies.extend(
                pieces.flat_map(|piece| Self::at_node(body, region, piece, node, &selection)),
            );
        }
        let weak = |border: &PiecePatch| {
            matches!(spec.analysis, Analysis::Static { .. }) && !fills_face(body, border)
        };
        let strong;
        (grip.surface, strong) = selection.borders.iter().cloned().partition(weak);
        grip.copies.par_extend(
            strong
                .par_iter()
                .flat_map_iter(|border: &PiecePatch| Self::on_patch(body, region, border)),
        );
        grip.copies.par_sort_unstable();
        grip.copies.dedup_by_key(|copy| copy.0);
        grip.add_ligaments(space, spec, region);
        Ok(grip)
    }

    fn in_piece(
        body: &Body,
        region: &Region,
        piece: PieceId,
        wanted: impl Fn(usize) -> bool,
    ) -> Vec<(usize, PieceId)> {
        let element = body.mesh.element(piece.cell);
        let copies = body.nodes_of(piece);
        let mut locals: Vec<usize> = (0..copies.len())
            .filter(|&local| wanted(local) && passes(region, &element.points()[local]))
            .collect();
        if !locals.is_empty() && region.condition.is_some() && body.fill(piece.cell) == Fill::Cut {
            let acting = acting(body, piece, &body.simplices(piece), |x| passes(region, x));
            locals.retain(|local| acting.contains(local));
        }
        locals
            .into_iter()
            .map(|local| (copies[local], piece))
            .collect()
    }

    /// A named node is held in the pieces that reach it, or that reach a part of the cell whose nodes are all named.
    fn at_node(
        body: &Body,
        region: &Region,
        piece: PieceId,
        node: usize,
        selection: &Selection,
    ) -> Vec<(usize, PieceId)> {
        let nodes = body.mesh.nodes(piece.cell);
        let cell_map = body.cell_map(piece.cell);
        let named = |other: usize| {
            other == node
                || selection.nodes.binary_search(&other).is_ok()
                || selection.edges.iter().any(|edge| edge.contains(&other))
        };
        let among_named = |x: &Point| {
            let values = cell_map
                .invert(x)
                .map(|xi| cell_map.element.kind.linear().shapes(&xi).values);
            values.is_some_and(|values| {
                nodes
                    .iter()
                    .zip(values)
                    .all(|(&other, value)| value.abs() < 1e-11 || named(other))
            })
        };
        let acting = (body.fill(piece.cell) == Fill::Cut)
            .then(|| acting(body, piece, &body.simplices(piece), among_named));
        Self::in_piece(body, region, piece, |local| {
            nodes[local] == node && acting.as_ref().is_none_or(|acting| acting.contains(&local))
        })
    }

    fn on_patch(
        body: &Body,
        region: &Region,
        PiecePatch { piece, patch }: &PiecePatch,
    ) -> Vec<(usize, PieceId)> {
        let element = body.mesh.element(piece.cell);
        let copies = body.nodes_of(*piece);
        let mut locals = match patch.face {
            Some(face) if region.condition.is_none() || body.fill(piece.cell) == Fill::Whole => {
                element.kind.faces()[face].to_vec()
            }
            _ => acting(body, *piece, std::slice::from_ref(&patch.simplex), |x| {
                passes(region, x)
            }),
        };
        locals.retain(|&local| patch.face.is_none() || passes(region, &element.points()[local]));
        locals
            .into_iter()
            .map(|local| (copies[local], *piece))
            .collect()
    }

    /// An unmeshed crack in a plane of symmetry ends inside an element, so its ligament there is held weakly.
    fn add_ligaments(&mut self, space: &Space, spec: &Spec, region: &Region) {
        let body = &space.body;
        let mut released = Vec::new();
        let fronts = space.fronts.iter().filter(|front| {
            spec.cracks[front.crack].symmetric && body.cracks[front.crack].is_some()
        });
        for front in fronts.filter(|_| {
            matches!(spec.analysis, Analysis::Static { .. }) && region.condition.is_some()
        }) {
            for cell in front.cells_within(&body.mesh, 3.0 * front.size) {
                let cell_map = body.cell_map(cell);
                let is_held = |copy: &usize| {
                    self.copies
                        .binary_search_by_key(copy, |held| held.0)
                        .is_ok()
                };
                let on_ligament = |border: &PiecePatch| {
                    let center = cell_map.center(&border.patch.simplex);
                    let in_plane =
                        center.normal.dot(&front.foot(&center.x).tip.normal).abs() > 0.999;
                    border.patch.boundary.is_none()
                        && in_plane
                        && passes(region, &center.x)
                        && body.nodes_of(border.piece).iter().any(is_held)
                };
                let ligament: Vec<PiecePatch> = body
                    .boundary_patches_in(cell)
                    .into_iter()
                    .filter(on_ligament)
                    .collect();
                for border in &ligament {
                    // Beside an enriched corner that is free, a mid-side node's unknown is not its displacement.
                    let kind = cell_map.element.kind;
                    let copies = body.nodes_of(border.piece);
                    let is_free = |&end: &usize| {
                        !is_held(&copies[end]) && !space.branches.of(copies[end]).is_empty()
                    };
                    let sides = kind.edges().iter().zip(&copies[kind.corner_count()..]);
                    released.extend(
                        sides
                            .filter(|(ends, _)| ends.iter().any(is_free))
                            .map(|(_, &copy)| copy),
                    );
                }
                self.surface.extend(ligament);
            }
        }
        self.copies.retain(|(copy, _)| !released.contains(copy));
    }
}

/// Whether a border lies on a face that its piece does not go on through, so that the face's nodes can hold it.
fn fills_face(body: &Body, PiecePatch { piece, patch }: &PiecePatch) -> bool {
    let patches = body
        .cut_piece(*piece)
        .map_or(&[][..], |piece| &piece.patches);
    patch.face.is_some()
        && (patch.boundary.is_none()
            || patches
                .iter()
                .all(|other| other.face != patch.face || other.boundary.is_some()))
}

impl Supports {
    /// `times` are those at which supports that share a place must agree.
    pub(super) fn new(
        space: &Space,
        spec: &Spec,
        times: &[f64],
        channels: &mut Channels,
    ) -> Result<Self> {
        let body = &space.body;
        let dim = space.body.dim();
        let mut supports = Self::default();
        for (index, support) in spec.supports.iter().enumerate() {
            let key = format!("supports.{index}");
            let grip = DirichletRegion::new(space, spec, &support.region, &key)?;
            let nodes: Vec<(usize, Point, Point)> = grip
                .copies
                .par_iter()
                .map(|&(copy, piece)| {
                    let node = body.copies.node(copy);
                    (copy, body.mesh.point(node), inside_of(body, piece, node))
                })
                .collect();
            let mut points: Vec<(&PiecePatch, QuadraturePoint)> = Vec::new();
            for border in &grip.surface {
                space
                    .view(border.piece)
                    .integrate_patch(&border.patch, None, |point, _| {
                        points.extend(passes(&support.region, &point.x).then_some((border, *point)))
                    });
            }
            if nodes.is_empty() && points.is_empty() {
                return Err(nothing(&support.region, &key, "node"));
            }
            for (axis, formula) in support
                .displacement
                .iter()
                .enumerate()
                .filter_map(|(axis, formula)| Some((axis, formula.as_ref()?)))
            {
                let source = channels.source(format!("{key}.{}", COMPONENTS[axis]), formula, None);
                for (copy, at, inside) in &nodes {
                    supports.held.push(DirichletUnknown {
                        unknown: dim * copy + axis,
                        support: Some(index),
                        value: channels.signal(&source, at, inside, dim)?,
                    });
                }
                for &(
                    PiecePatch { piece, patch },
                    QuadraturePoint {
                        x,
                        xi,
                        weight,
                        normal,
                    },
                ) in &points
                {
                    let value = channels.signal(&source, &x, &x.lerp(&patch.inner, 1e-3), dim)?;
                    supports.surface_points.push(DirichletPoint {
                        site: MaterialPoint {
                            piece: *piece,
                            x,
                            xi,
                            inner: patch.inner,
                        },
                        boundary: patch.boundary,
                        normal,
                        weight,
                        axis,
                        support: index,
                        value,
                    });
                }
            }
            let mut places = Sparse::default();
            let held = Point::from_fn(|axis, _| f64::from(support.displacement[axis].is_some()));
            for x in nodes
                .iter()
                .map(|node| node.2)
                .chain(points.iter().map(|point| point.1.x))
            {
                places.offer((x, held));
            }
            supports.places.push(places.items);
            supports.points.extend(
                nodes
                    .first()
                    .filter(|_| nodes.len() == 1)
                    .map(|node| node.1),
            );
        }
        supports.hold_axis(body);
        supports.merge(
            body,
            spec,
            &times
                .iter()
                .map(|&time| Ok((time, channels.at(time)?)))
                .collect::<Result<Vec<_>>>()?,
        )?;
        supports.hold_branches(space, spec);
        Ok(supports)
    }

    /// Material on the axis of an axisymmetric model cannot leave it.
    fn hold_axis(&mut self, body: &Body) {
        if body.kind == ModelKind::Axisymmetric {
            let on_axis = |cell: usize| {
                body.mesh.facets(cell).filter(|&facet| {
                    body.mesh
                        .facet_nodes(facet)
                        .iter()
                        .all(|&node| body.mesh.point(node).x <= body.cut.snap)
                })
            };
            let facets = body
                .mesh
                .cells_where(|bounds| bounds.min.x <= body.cut.snap)
                .into_iter()
                .flat_map(on_axis);
            let copies = facets
                .flat_map(|facet| body.facet_patches(facet))
                .flat_map(|border| DirichletRegion::on_patch(body, &Region::default(), &border));
            self.held.extend(copies.map(|(copy, _)| DirichletUnknown {
                unknown: 2 * copy,
                support: None,
                value: Signal::new(),
            }));
        }
    }

    /// Keeps the first of the supports that share a place, and refuses those that disagree there.
    fn merge(&mut self, body: &Body, spec: &Spec, levels: &[(f64, Vec<f64>)]) -> Result<()> {
        let signals = || {
            self.held
                .iter()
                .map(|held| &held.value)
                .chain(self.surface_points.iter().map(|pin| &pin.value))
        };
        let largest = levels
            .iter()
            .flat_map(|(_, channels)| signals().map(|signal| level(signal, channels).abs()))
            .fold(0.0, f64::max);
        let compare = |first: (Option<usize>, &Signal),
                       second: (Option<usize>, &Signal),
                       axis: usize,
                       x: &Point| {
            let name = |support: Option<usize>| match support {
                Some(index) => spec.supports[index]
                    .name
                    .as_ref()
                    .map_or(format!("supports.{index}"), |name| {
                        format!("supports.{index} (`{name}`)")
                    }),
                None => "the axis of symmetry".into(),
            };
            let mut values = levels.iter().map(|(time, channels)| {
                (time, level(first.1, channels), level(second.1, channels))
            });
            let Some((time, a, b)) = values.find(|(_, a, b)| (a - b).abs() > 1e-9 * largest) else {
                return Ok(());
            };
            let place = text::point(x, body.dim());
            let [a, b, time] = [a, b, *time].map(text::short);
            let cause = format!(
                "{} and {} contradict each other: {} at {place} is {a} and {b} at t = {time}",
                name(first.0),
                name(second.0),
                COMPONENTS[axis]
            );
            Err(Error::at(
                format!("supports.{}", second.0.or(first.0).unwrap_or(0)),
                cause,
            )
            .help("narrow one of them with `where`"))
        };
        let mut held = self.held.clone();
        held.sort_by_key(|held| held.unknown);
        for pair in held
            .windows(2)
            .filter(|pair| pair[0].unknown == pair[1].unknown)
        {
            let x = body
                .mesh
                .point(body.copies.node(pair[0].unknown / body.dim()));
            compare(
                (pair[0].support, &pair[0].value),
                (pair[1].support, &pair[1].value),
                pair[0].unknown % body.dim(),
                &x,
            )?;
        }
        held.dedup_by_key(|held| held.unknown);
        let mut firsts = FxHashMap::default();
        let mut pins = Vec::<DirichletPoint>::new();
        for pin in &self.surface_points {
            let first = *firsts
                .entry((
                    pin.site.piece,
                    pin.axis,
                    pin.site.x.map(f64::to_bits),
                    pin.normal.map(f64::to_bits),
                ))
                .or_insert(pins.len());
            match pins.get(first) {
                Some(first) => compare(
                    (Some(first.support), &first.value),
                    (Some(pin.support), &pin.value),
                    pin.axis,
                    &pin.site.x,
                )?,
                None => pins.push(pin.clone()),
            }
        }
        pins.sort_by_key(|pin| pin.site.piece);
        self.held = held;
        self.surface_points = pins;
        Ok(())
    }

    /// Branch functions would move a held face between its nodes. On a symmetric crack's ligament only √r cos θ/2 would.
    fn hold_branches(&mut self, space: &Space, spec: &Spec) {
        let dim = space.body.dim();
        let mut more = Vec::new();
        for DirichletUnknown { unknown, .. } in &self.held {
            for branch in space.branches.of(unknown / dim) {
                let front = &space.fronts[branch.front];
                let node = space.body.copies.node(unknown / dim);
                let at = space.branches.coordinates(branch.front, node);
                let on_ligament = spec.cracks[front.crack].symmetric
                    && at.y.abs() < 1e-6 * front.size
                    && front.tips[0].normal[unknown % dim].abs() > 0.5;
                let functions = if on_ligament { 1..2 } else { 0..4 };
                more.extend(functions.map(|f| DirichletUnknown {
                    unknown: dim * (branch.first + f) + unknown % dim,
                    support: None,
                    value: Signal::new(),
                }));
            }
        }
        self.held.extend(more);
        self.held.sort_by_key(|held| held.unknown);
    }

    pub fn find(&self, unknown: usize) -> Option<&DirichletUnknown> {
        self.held
            .binary_search_by_key(&unknown, |held| held.unknown)
            .ok()
            .map(|index| &self.held[index])
    }
}
