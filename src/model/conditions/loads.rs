//! Loads as nodal forces in time, and as densities for the fracture integrals.

use std::collections::BTreeMap;

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::footprint::{Footprint, Moments};
use super::load_points::{self, LoadPoint, LumpedMasses, SurfaceKey, Take, Variation};
use super::markers::Markers;
use super::signal::{Channels, Source};
use crate::cut::QuadraturePoint;
use crate::formula::Formula;
use crate::model::domain::body::{PieceId, PiecePatch};
use crate::model::domain::regions::{Selection, nothing, passes};
use crate::model::space::functions::Space;
use crate::scenario::{Load, LoadKind, Region, Spec};
use crate::{Error, Point, Result};

/// The times at which a load is read to find its direction for a drawing.
const ARROW_TIMES: usize = 200;

/// The force on an unknown is the sum of its terms' weights times their channels.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub unknown: usize,
    pub channel: usize,
    pub weight: f64,
}

/// A pressure on one piece, in large strain: it turns and stretches with the surface.
pub struct Follower {
    pub piece: PieceId,
    /// The centroid of the loaded surface.
    pub center: Point,
    /// Its forces before the deformation, in the order of the unknowns.
    pub terms: Vec<Term>,
}

/// Where a load acts.
enum Extent {
    Surface(FxHashSet<SurfaceKey>),
    /// Cells in rising order.
    Volume(Vec<usize>),
    Points(Vec<Point>),
}

/// A load as it is spread.
pub struct Applied {
    /// One for a pressure, else one for each axis.
    sources: Vec<Source>,
    kind: LoadKind,
    region: Region,
    extent: Extent,
    /// For a force, 1 over the measure of its region.
    scale: f64,
    /// Some of its points, with the normal there.
    places: Vec<(Point, Point)>,
    pub footprint: Footprint,
}

#[derive(Default)]
pub struct Loads {
    /// In the order of the unknowns.
    pub terms: Vec<Term>,
    /// The pressures that are not among the terms.
    pub followers: Vec<Follower>,
    pub applied: Vec<Applied>,
}

/// One load of a scenario, on its way to its points.
struct Spreading<'a> {
    space: &'a Space,
    spec: &'a Spec,
    masses: Option<LumpedMasses<'a>>,
    load: &'a Load,
    key: String,
}

impl Spreading<'_> {
    fn is_force(&self) -> bool {
        matches!(self.load.kind, LoadKind::Force(_))
    }

    /// Spreads the load over the first kind of place that its region has: a point, a surface, a volume, or nodes.
    fn spread(&self, take: Take) -> Result<Extent> {
        let body = &self.space.body;
        let region = &self.load.region;
        if let Some(at) = region.at {
            return self.at_point(at, take);
        }
        let mut selection = Selection::new(body, self.spec, region, &self.key)?;
        if matches!(self.load.kind, LoadKind::Gravity(_)) {
            selection.add_cells_behind();
        }
        let found = std::cell::Cell::new(false);
        let mut take = |point: LoadPoint| {
            found.set(found.get() || point.measure > 0.0);
            take(point)
        };

        if self.may_act_on_surface(&selection) {
            let patches = selection.surface(body);
            let test = |_: &PiecePatch, x: &Point| passes(region, x);
            load_points::on_surface(
                self.space,
                &patches,
                region.is_narrowed().then_some(&test),
                self.variation(),
                &mut take,
            )?;
            if found.get() {
                return Ok(Extent::Surface(
                    patches.iter().map(SurfaceKey::of).collect(),
                ));
            }
            if !self.is_force() {
                return Err(nothing(region, &self.key, "surface"));
            }
        }

        let cells = selection.volume(body);
        load_points::in_volume(self.space, self.masses, region, &cells, &mut take)?;
        if found.get() {
            return Ok(Extent::Volume(cells));
        }
        if !self.is_force() {
            return Err(nothing(region, &self.key, "element"));
        }

        let points = load_points::at_nodes(self.space, region, &selection);
        let positions = points.iter().map(|point| point.x).collect();
        points.into_iter().try_for_each(&mut take)?;
        if found.get() {
            Ok(Extent::Points(positions))
        } else {
            Err(nothing(region, &self.key, "place"))
        }
    }

    fn variation(&self) -> Variation {
        match &self.load.kind {
            kind if kind.formulas().iter().any(Formula::uses_space) => Variation::InSpace,
            LoadKind::Pressure(_) => Variation::WithNormal,
            _ => Variation::None,
        }
    }

    fn may_act_on_surface(&self, selection: &Selection) -> bool {
        let region = &self.load.region;
        let by_condition = !region.names_parts() && region.is_narrowed();
        match self.load.kind {
            LoadKind::Force(_) => {
                by_condition
                    || !selection.patches.is_empty()
                    || selection.nodes_cover_faces(&self.space.body)
            }
            LoadKind::Gravity(_) => false,
            LoadKind::Pressure(_) | LoadKind::Traction(_) => true,
        }
    }

    fn at_point(&self, at: Point, take: Take) -> Result<Extent> {
        if !self.is_force() {
            return Err(
                Error::at(format!("{}.at", self.key), "only a force acts at a point")
                    .help("use `on` or `where`"),
            );
        }
        let site = self.space.body.site(self.spec, &at, None, &self.key)?;
        let view = self.space.view(site.piece);
        let point = QuadraturePoint {
            x: at,
            xi: site.xi,
            weight: 1.0,
            normal: Point::zeros(),
        };
        take(LoadPoint::new(
            &view,
            &point,
            &view.basis(&site.xi, &site.inner),
        ))?;
        Ok(Extent::Points(vec![at]))
    }
}

/// The weights of one load, by unknown and channel.
#[derive(Default)]
struct Weights(FxHashMap<(usize, usize), f64>);

impl Weights {
    fn terms(self, scale: f64) -> impl Iterator<Item = Term> {
        let term = move |((unknown, channel), weight)| Term {
            unknown,
            channel,
            weight: scale * weight,
        };
        self.0.into_iter().map(term)
    }

    /// Adds a force of `weight` times `direction` times a channel at a point.
    fn add(
        &mut self,
        point: &LoadPoint,
        dim: usize,
        direction: &Point,
        channel: usize,
        weight: f64,
    ) {
        for axis in (0..dim).filter(|&axis| direction[axis] != 0.0) {
            for (function, share) in &point.shares {
                *self.0.entry((dim * function + axis, channel)).or_default() +=
                    share * weight * direction[axis];
            }
        }
    }
}

impl Loads {
    pub fn new(
        space: &Space,
        spec: &Spec,
        masses: Option<LumpedMasses>,
        channels: &mut Channels,
    ) -> Result<Self> {
        let mut loads = Self::default();
        for (index, load) in spec.loads.iter().enumerate() {
            loads.add(
                &Spreading {
                    space,
                    spec,
                    masses,
                    load,
                    key: format!("loads.{index}"),
                },
                channels,
            )?;
        }
        loads
            .terms
            .par_sort_by_key(|term| (term.unknown, term.channel));
        Ok(loads)
    }

    fn add(&mut self, spreading: &Spreading, channels: &mut Channels) -> Result<()> {
        let load = spreading.load;
        let body = &spreading.space.body;
        let key = format!("{}.{}", spreading.key, load.kind.key());
        let sources: Vec<Source> = load
            .kind
            .formulas()
            .iter()
            .map(|formula| channels.source(key.clone(), formula, Some(&load.amplitude)))
            .collect();

        // Sum the points' forces at the unknowns.
        let mut weights = Weights::default();
        let mut moments = Moments::default();
        let mut markers = Markers::default();
        let follows =
            spreading.spec.has_large_strain() && matches!(load.kind, LoadKind::Pressure(_));
        let mut followers: BTreeMap<PieceId, (Weights, Moments)> = BTreeMap::new();
        let extent = spreading.spread(&mut |point| {
            let mut weights = &mut weights;
            if follows {
                let (own, area) = followers.entry(point.piece).or_default();
                area.add(&point.x, point.measure);
                weights = own;
            }
            moments.add(&point.x, point.measure);
            markers.offer(point.x, point.normal);
            for (axis, source) in sources.iter().enumerate() {
                let direction =
                    direction(&load.kind, axis, &point.normal, body.density(point.piece));
                for (channel, weight) in channels.signal(source, &point.x, &point.x, body.dim())? {
                    weights.add(&point, body.dim(), &direction, channel, weight);
                }
            }
            Ok(())
        })?;

        // A force is a total, and every other load a density.
        let scale = if spreading.is_force() {
            moments.measure.recip()
        } else {
            1.0
        };
        self.terms.extend(weights.terms(scale));
        for (piece, (weights, area)) in followers {
            if area.measure > 0.0 {
                let mut terms: Vec<Term> = weights.terms(scale).collect();
                terms.sort_by_key(|term| (term.unknown, term.channel));
                let center = area.of_surface().center;
                self.followers.push(Follower {
                    piece,
                    center,
                    terms,
                });
            }
        }
        let footprint = match extent {
            Extent::Surface(_) => moments.of_surface(),
            Extent::Volume(_) => moments.of_volume(),
            Extent::Points(_) => moments.of_points(),
        };
        self.applied.push(Applied {
            footprint,
            sources,
            kind: load.kind.clone(),
            region: load.region.clone(),
            extent,
            scale,
            places: markers.places(),
        });
        Ok(())
    }

    fn with_extent(&self, test: impl Fn(&Extent) -> bool) -> Vec<usize> {
        (0..self.applied.len())
            .filter(|&load| test(&self.applied[load].extent))
            .collect()
    }

    /// The loads that act on a patch.
    pub fn on_patch(&self, patch: &PiecePatch) -> Vec<usize> {
        let key = SurfaceKey::of(patch);
        self.with_extent(|extent| matches!(extent, Extent::Surface(keys) if keys.contains(&key)))
    }

    /// The loads that act within a cell.
    pub fn in_cell(&self, cell: usize) -> Vec<usize> {
        self.with_extent(|extent| match extent {
            Extent::Volume(cells) => cells.binary_search(&cell).is_ok(),
            _ => false,
        })
    }

    /// The points at which concentrated forces act.
    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.applied.iter().flat_map(|load| match &load.extent {
            Extent::Points(points) => &points[..],
            _ => &[],
        })
    }
}

/// The force per unit measure that a unit value of one of a load's formulas gives.
fn direction(kind: &LoadKind, axis: usize, normal: &Point, density: f64) -> Point {
    match kind {
        LoadKind::Pressure(_) => -normal,
        LoadKind::Gravity(_) => Point::ith(axis, density),
        _ => Point::ith(axis, 1.0),
    }
}

impl Applied {
    pub fn is_pressure(&self) -> bool {
        matches!(self.kind, LoadKind::Pressure(_))
    }

    /// Some of its points, each with the load's direction when it is strongest.
    pub fn arrows(&self, end_time: f64) -> Vec<(Point, Point)> {
        self.places
            .iter()
            .map(|(x, normal)| (*x, self.strongest_direction(x, normal, end_time)))
            .collect()
    }

    fn strongest_direction(&self, x: &Point, normal: &Point, end_time: f64) -> Point {
        // The times crowd towards the start, where pulses are.
        let times = (0..=ARROW_TIMES).map(|i| end_time * (i as f64 / ARROW_TIMES as f64).powi(2));
        let forces = times.map(|time| self.intensity(x, normal, 1.0, time));
        let strongest = forces.max_by(|a, b| a.norm().total_cmp(&b.norm()));
        strongest
            .and_then(|force| force.try_normalize(0.0))
            .unwrap_or_default()
    }

    /// The force per unit area or volume at a point.
    pub fn intensity(&self, x: &Point, normal: &Point, density: f64, time: f64) -> Point {
        let mut sum = Point::zeros();
        if !passes(&self.region, x) {
            return sum;
        }
        for (axis, source) in self.sources.iter().enumerate() {
            sum += direction(&self.kind, axis, normal, density) * source.value(x, time);
        }
        sum * self.scale
    }
}
