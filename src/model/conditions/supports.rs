//! Supports: Dirichlet conditions on unknowns, and at the quadrature points of cut surfaces.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::agreement::{COMPONENTS, Comparison, Imposed};
use super::dirichlet::{self, DirichletRegion, HeldNode, NUDGE, inside_of};
use super::footprint::{Footprint, Moments};
use super::ligament::{HalfStitch, half_stitches};
use super::markers::Markers;
use super::signal::{Channels, Signal};
use crate::cut::{Boundary, QuadraturePoint};
use crate::element::ElementKind;
use crate::material::ModelKind;
use crate::model::domain::body::PiecePatch;
use crate::model::domain::locate::MaterialPoint;
use crate::model::domain::regions::{nothing, passes};
use crate::model::space::functions::Space;
use crate::scenario::{Analysis, Region, Spec, Support};

use crate::{Point, Result};

/// A node within this share of an element of a crack's plane is in it.
const IN_CRACK_PLANE: f64 = 1e-6;

/// An unknown with an imposed value. The axis of an axisymmetric model belongs to no support.
#[derive(Clone, Debug)]
pub struct DirichletUnknown {
    pub unknown: usize,
    pub support: Option<usize>,
    pub value: Signal,
}

impl DirichletUnknown {
    fn fixed(unknown: usize) -> Self {
        Self {
            unknown,
            support: None,
            value: Signal::new(),
        }
    }
}

/// A quadrature point of a cut surface at which one component is imposed.
#[derive(Clone, Debug)]
pub struct DirichletPoint {
    pub site: MaterialPoint,
    pub boundary: Option<Boundary>,
    pub normal: Point,
    pub weight: f64,
    pub axis: usize,
    pub support: usize,
    pub value: Signal,
    /// That component of the traction of the thermal stress alone, −β T n.
    pub thermal_traction: Signal,
}

impl DirichletPoint {
    /// What tells it from the other points of its piece.
    fn place(&self) -> [u64; 7] {
        let mut bits = [self.axis as u64; 7];
        for axis in 0..3 {
            bits[axis] = self.site.x[axis].to_bits();
            bits[3 + axis] = self.normal[axis].to_bits();
        }
        bits
    }
}

#[derive(Default)]
pub struct Supports {
    /// In the order of the unknowns.
    pub held: Vec<DirichletUnknown>,
    /// In the order of the pieces.
    pub surface_points: Vec<DirichletPoint>,
    /// The nodes at the fronts of symmetric cracks, in explicit runs.
    pub half_stitches: Vec<HalfStitch>,
    /// Some points of each support, with 1 for each component that it holds.
    pub places: Vec<Vec<(Point, Point)>>,
    pub footprints: Vec<Footprint>,
    /// The nodes of the supports that hold single points.
    pub points: Vec<Point>,
}

/// The quadrature points of some patches that meet a region's condition.
fn surface_rule<'a>(
    space: &Space,
    spec: &Spec,
    region: &Region,
    patches: &'a [PiecePatch],
) -> Vec<(&'a PiecePatch, QuadraturePoint)> {
    let is_explicit = matches!(spec.analysis, Analysis::Explicit(_));
    let mut points = Vec::new();
    let mut rule = Vec::new();
    for of_piece in patches.chunk_by(|a, b| a.piece == b.piece) {
        let view = space.view(of_piece[0].piece);
        let is_dear = view.cell_map.element.kind == ElementKind::Hex27 && !view.is_enriched();
        for found in of_piece {
            if is_dear || is_explicit {
                view.brief_rule(&found.patch, &mut rule);
            } else {
                view.integrate_patch(&found.patch, None, |point, _| rule.push(*point));
            }
            let within = rule.drain(..).filter(|point| passes(region, &point.x));
            points.extend(within.map(|point| (found, point)));
        }
    }
    points
}

/// That of a support's surface, or of its nodes if it has none.
fn footprint(space: &Space, area: &Moments, nodes: &[HeldNode]) -> Footprint {
    if area.measure > 0.0 {
        return area.of_surface();
    }
    let mut moments = Moments::default();
    for held in nodes {
        moments.add(&space.position(held.node), 1.0);
    }
    moments.of_points()
}

impl Supports {
    pub fn new(space: &Space, spec: &Spec, channels: &mut Channels) -> Result<Self> {
        let mut supports = Self::default();
        for index in 0..spec.supports.len() {
            supports.add(space, spec, index, channels)?;
        }
        if space.body.kind == ModelKind::Axisymmetric {
            supports.hold_axis(space);
        }
        let at_nodes = supports.held.iter().map(|held| &held.value);
        let at_points = supports.surface_points.iter().map(|point| &point.value);
        let mut comparison = Comparison::new(spec, channels, at_nodes.chain(at_points))?;
        supports.merge_unknowns(space, &mut comparison)?;
        supports.merge_points(&mut comparison)?;
        supports.hold_branches(space, spec);
        if matches!(spec.analysis, Analysis::Explicit(_)) {
            supports.stitch_ligaments(space, spec);
        }
        Ok(supports)
    }

    fn add(
        &mut self,
        space: &Space,
        spec: &Spec,
        support: usize,
        channels: &mut Channels,
    ) -> Result<()> {
        let Support {
            region,
            displacement,
            ..
        } = &spec.supports[support];
        let dim = space.body.dim();
        let key = format!("supports.{support}");

        // Find the places.
        let DirichletRegion {
            nodes,
            surface,
            area,
        } = DirichletRegion::new(space, spec, region, &key)?;
        let insides: Vec<Point> = nodes
            .par_iter()
            .map(|held| inside_of(space, held.piece, held.node))
            .collect();
        let points = surface_rule(space, spec, region, &surface);
        if nodes.is_empty() && points.is_empty() {
            return Err(nothing(region, &key, "node"));
        }

        // Evaluate each imposed component there.
        self.surface_points
            .reserve(points.len() * displacement.iter().flatten().count());
        for (axis, formula) in displacement.iter().enumerate() {
            let Some(formula) = formula else { continue };
            let source = channels.source(format!("{key}.{}", COMPONENTS[axis]), formula, None);
            for (&HeldNode { node, .. }, inside) in nodes.iter().zip(&insides) {
                let value = channels.signal(&source, &space.position(node), inside, dim)?;
                self.held.push(DirichletUnknown {
                    unknown: dim * node + axis,
                    support: Some(support),
                    value,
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
                let value = channels.signal(&source, &x, &x.lerp(&patch.inner, NUDGE), dim)?;
                let site = MaterialPoint {
                    piece: *piece,
                    x,
                    xi,
                    inner: patch.inner,
                };
                self.surface_points.push(DirichletPoint {
                    site,
                    boundary: patch.boundary,
                    normal,
                    weight,
                    axis,
                    support,
                    value,
                    thermal_traction: Signal::new(),
                });
            }
        }

        let components = Point::from_fn(|axis, _| f64::from(displacement[axis].is_some()));
        let mut markers = Markers::default();
        for x in insides
            .into_iter()
            .chain(points.iter().map(|(_, point)| point.x))
        {
            markers.offer(x, components);
        }
        self.places.push(markers.places());
        self.footprints.push(footprint(space, &area, &nodes));
        if let [only] = nodes[..] {
            self.points.push(space.position(only.node));
        }
        Ok(())
    }

    /// Material on the axis of an axisymmetric model cannot leave it.
    fn hold_axis(&mut self, space: &Space) {
        let body = &space.body;
        let is_on_axis = |&node: &usize| body.mesh.point(node).x <= body.cut.snap;
        let cells = body
            .mesh
            .cells_where(|bounds| bounds.min.x <= body.cut.snap);
        for facet in cells.into_iter().flat_map(|cell| body.mesh.facets(cell)) {
            if !body.mesh.facet_nodes(facet).iter().all(is_on_axis) {
                continue;
            }
            for patch in body.facet_patches(facet) {
                for held in dirichlet::on_patch(space, &Region::default(), &patch) {
                    self.held.push(DirichletUnknown::fixed(2 * held.node));
                }
            }
        }
    }

    /// Keeps the first of the supports that share an unknown, and refuses those that disagree there.
    fn merge_unknowns(&mut self, space: &Space, comparison: &mut Comparison) -> Result<()> {
        let dim = space.body.dim();
        self.held.sort_by_key(|held| held.unknown);
        for pair in self.held.windows(2) {
            let unknown = pair[0].unknown;
            if unknown == pair[1].unknown {
                let rivals = [&pair[0], &pair[1]].map(|held| Imposed {
                    support: held.support,
                    value: &held.value,
                });
                comparison.check(rivals, unknown % dim, &space.position(unknown / dim))?;
            }
        }
        self.held.dedup_by_key(|held| held.unknown);
        Ok(())
    }

    /// The same for the points of cut surfaces.
    fn merge_points(&mut self, comparison: &mut Comparison) -> Result<()> {
        let points = &mut self.surface_points;
        points.sort_by_cached_key(|point| point.site.piece);
        let mut first_at = FxHashMap::default();
        let mut is_first = Vec::with_capacity(points.len());
        for of_piece in points.chunk_by(|a, b| a.site.piece == b.site.piece) {
            first_at.clear();
            for point in of_piece {
                let first = *first_at.entry(point.place()).or_insert(point);
                is_first.push(std::ptr::eq(first, point));
                if !std::ptr::eq(first, point) {
                    let rivals = [first, point].map(|point| Imposed {
                        support: Some(point.support),
                        value: &point.value,
                    });
                    comparison.check(rivals, point.axis, &point.site.x)?;
                }
            }
        }
        let mut is_first = is_first.into_iter();
        points.retain(|_| is_first.next() == Some(true));
        Ok(())
    }

    /// Branch functions would move a held face between its nodes. On a symmetric crack's ligament only √r cos θ/2 would.
    fn hold_branches(&mut self, space: &Space, spec: &Spec) {
        let dim = space.body.dim();
        let mut more = Vec::new();
        for held in &self.held {
            let node = held.unknown / dim;
            let axis = held.unknown % dim;
            for branch in space.branches.of(node) {
                let front = &space.fronts[branch.front];
                let at = space
                    .branches
                    .coordinates(branch.front, space.phantoms.mesh_node(node));
                let is_normal = front.tips[0].normal[axis].abs() > 0.5;
                let is_on_ligament = spec.cracks[front.crack].symmetric
                    && at.y.abs() < IN_CRACK_PLANE * front.size
                    && is_normal;
                let functions = if is_on_ligament {
                    branch.first + 1..branch.first + 2
                } else {
                    branch.functions()
                };
                more.extend(
                    functions.map(|function| DirichletUnknown::fixed(dim * function + axis)),
                );
            }
        }
        self.held.extend(more);
        self.held.sort_by_key(|held| held.unknown);
    }

    fn stitch_ligaments(&mut self, space: &Space, spec: &Spec) {
        let fixed_by = |unknown| {
            self.find(unknown)
                .filter(|held| held.value.is_empty())?
                .support
        };
        self.half_stitches = half_stitches(space, spec, fixed_by);
        let dim = space.body.dim();
        let stitched: FxHashSet<usize> = self
            .half_stitches
            .iter()
            .map(|stitch| dim * stitch.node + stitch.axis)
            .collect();
        self.held.retain(|held| !stitched.contains(&held.unknown));
    }

    pub fn find(&self, unknown: usize) -> Option<&DirichletUnknown> {
        let index = self
            .held
            .binary_search_by_key(&unknown, |held| held.unknown)
            .ok()?;
        Some(&self.held[index])
    }
}
