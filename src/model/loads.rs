//! Loads as nodal forces in time, and as densities for the fracture integrals.

use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};

use super::body::{Body, PieceId, PiecePatch};
use super::regions::{Selection, nothing, passes};
use super::signal::{Channels, Source};
use super::space::{Basis, Space};
use crate::cut::{Boundary, QuadraturePoint};
use crate::formula::Formula;
use crate::scenario::{Analysis, Load, LoadKind, Region, Spec};
use crate::{Error, Point, Result};

/// The force on an unknown is the sum of its terms' weights times their channels.
#[derive(Clone, Copy, Debug)]
pub struct Term {
    pub unknown: usize,
    pub channel: usize,
    pub weight: f64,
}

/// Where a load acts.
enum Extent {
    Surface(FxHashSet<PiecePatchKey>),
    /// Cells in rising order.
    Volume(Vec<usize>),
    Points(Vec<Point>),
}

pub(super) type PiecePatchKey = (PieceId, Option<usize>, Option<Boundary>);

/// Whether a point of a border takes part.
type SurfaceTest<'a> = &'a (dyn Fn(&PiecePatch, &Point) -> bool + Sync);

pub(super) fn key_of(border: &PiecePatch) -> PiecePatchKey {
    (border.piece, border.patch.face, border.patch.boundary)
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
}

#[derive(Default)]
pub struct Loads {
    /// In the order of the unknowns.
    pub terms: Vec<Term>,
    pub applied: Vec<Applied>,
}

/// A point at which a load acts, with the weight that each function takes.
pub(super) struct LoadPoint {
    pub x: Point,
    pub normal: Point,
    pub measure: f64,
    pub shares: SmallVec<[(usize, f64); 8]>,
    pub cell: usize,
}

impl LoadPoint {
    fn new(point: &QuadraturePoint, cell: usize, functions: &[usize], values: &[f64]) -> Self {
        let shares = functions
            .iter()
            .zip(values)
            .filter(|share| *share.1 != 0.0)
            .map(|(&function, value)| (function, value * point.weight));
        Self {
            x: point.x,
            normal: point.normal,
            measure: point.weight,
            shares: shares.collect(),
            cell,
        }
    }

    fn at_node(body: &Body, copy: usize, cell: usize, measure: f64) -> Self {
        Self {
            x: body.mesh.point(body.copies.node(copy)),
            normal: Point::zeros(),
            measure,
            shares: smallvec![(copy, measure)],
            cell,
        }
    }
}

/// Hands the lumps of some items to `take`, in order. They are found in parallel, a batch at a time.
fn in_batches<T: Sync>(
    items: &[T],
    find: impl Fn(&T, &mut Vec<LoadPoint>) + Sync,
    take: &mut dyn FnMut(LoadPoint) -> Result<()>,
) -> Result<()> {
    let lumps = |item: &T| {
        let mut lumps = Vec::new();
        find(item, &mut lumps);
        lumps
    };
    items.chunks(2048).try_for_each(|batch| {
        batch
            .par_iter()
            .map(lumps)
            .collect::<Vec<_>>()
            .into_iter()
            .flatten()
            .try_for_each(&mut *take)
    })
}

/// The lumps on as much of some borders as passes a test. With `uniform`, what acts does not vary in space.
pub(super) fn surface_lumps(
    space: &Space,
    borders: &[PiecePatch],
    test: Option<SurfaceTest>,
    uniform: bool,
    take: &mut dyn FnMut(LoadPoint) -> Result<()>,
) -> Result<()> {
    let find = |border: &PiecePatch, lumps: &mut Vec<LoadPoint>| {
        let view = space.view(border.piece);
        let add = |point: &QuadraturePoint, basis: &Basis| {
            lumps.push(LoadPoint::new(
                point,
                border.piece.cell,
                &view.functions,
                &basis.values,
            ));
        };
        match test {
            Some(test) => view.integrate_where(&border.patch, &|x| test(border, x), add),
            None if uniform => view.integrate_uniform(&border.patch, add),
            None => view.integrate_patch(&border.patch, None, add),
        }
    };
    in_batches(borders, find, take)
}

/// In an explicit run a body force acts on the lumped mass, so that a free body falls without straining.
fn volume_lumps(
    space: &Space,
    spec: &Spec,
    region: &Region,
    cells: &[usize],
    take: &mut dyn FnMut(LoadPoint) -> Result<()>,
) -> Result<()> {
    let body = &space.body;
    let find = |&cell: &usize, lumps: &mut Vec<LoadPoint>| {
        for view in body.pieces(cell).map(|piece| space.view(piece)) {
            let Analysis::Explicit(explicit) = &spec.analysis else {
                view.integrate_load(|point, basis| {
                    lumps.extend(
                        passes(region, &point.x)
                            .then(|| LoadPoint::new(point, cell, &view.functions, &basis.values)),
                    )
                });
                continue;
            };
            let mut inside = 1.0;
            let mut all = 1.0;
            if region.condition.is_some() {
                inside = 0.0;
                all = 0.0;
                view.integrate_load(|point, _| {
                    (inside, all) = (
                        inside + point.weight * f64::from(passes(region, &point.x)),
                        all + point.weight,
                    )
                });
            }
            let masses = view
                .functions
                .iter()
                .zip(body.masses(view.piece, explicit.lumping))
                .filter(|_| inside > 0.0);
            lumps.extend(masses.map(|(&copy, mass)| {
                LoadPoint::at_node(body, copy, cell, mass / body.density(cell) * inside / all)
            }));
        }
    };
    in_batches(cells, find, take)
}

/// Shares along edges by length (½ ½, or ⅙ ⅙ ⅔), or else equally among nodes.
fn node_lumps(body: &Body, region: &Region, selection: &Selection) -> Vec<LoadPoint> {
    let along = |edge: &Vec<usize>| {
        let length = (body.mesh.point(edge[1]) - body.mesh.point(edge[0])).norm();
        let shares: &[f64] = if edge.len() == 2 {
            &[0.5, 0.5]
        } else {
            &[1.0 / 6.0, 1.0 / 6.0, 2.0 / 3.0]
        };
        edge.iter()
            .zip(shares)
            .map(|(&node, share)| (node, share * length))
            .collect::<Vec<_>>()
    };
    let shares: Vec<(usize, f64)> = match selection {
        Selection {
            everything: true, ..
        } => (0..body.mesh.node_count())
            .map(|node| (node, 1.0))
            .collect(),
        Selection { edges, nodes, .. } if edges.is_empty() => {
            nodes.iter().map(|&node| (node, 1.0)).collect()
        }
        Selection { edges, .. } => edges.iter().flat_map(along).collect(),
    };
    let lump = |(node, share): (usize, f64)| {
        let x = Some(body.mesh.point(node)).filter(|x| passes(region, x) && body.carries(node))?;
        let piece = body.site_within(&x, 1e-6)?.piece;
        let copy = body
            .nodes_of(piece)
            .into_iter()
            .find(|&copy| body.copies.node(copy) == node)
            .unwrap_or(node);
        Some(LoadPoint::at_node(body, copy, piece.cell, share))
    };
    shares.into_iter().filter_map(lump).collect()
}

/// Spreads a load over the first kind of place that its region has: a point, a surface, a volume, or nodes.
fn spread(
    space: &Space,
    spec: &Spec,
    load: &Load,
    key: &str,
    take: &mut dyn FnMut(LoadPoint) -> Result<()>,
) -> Result<Extent> {
    let body = &space.body;
    let region = &load.region;
    let is_force = matches!(load.kind, LoadKind::Force(_));
    if let Some(at) = region.at {
        if !is_force {
            return Err(
                Error::at(format!("{key}.at"), "only a force acts at a point")
                    .help("use `on` or `where`"),
            );
        }
        let site = body.site(spec, &at, None, key)?;
        let view = space.view(site.piece);
        let point = QuadraturePoint {
            x: at,
            xi: site.xi,
            weight: 1.0,
            normal: Point::zeros(),
        };
        take(LoadPoint::new(
            &point,
            site.piece.cell,
            &view.functions,
            &view.basis(&site.xi, &site.inner).values,
        ))?;
        return Ok(Extent::Points(vec![at]));
    }
    let selection = Selection::new(body, spec, region, key)?;
    let found = std::cell::Cell::new(false);
    let mut take = |lump: LoadPoint| {
        found.set(found.get() || lump.measure > 0.0);
        take(lump)
    };
    let by_condition = region.on.is_empty() && region.condition.is_some();
    let on_surface = match load.kind {
        LoadKind::Force(_) => by_condition || !selection.borders.is_empty(),
        LoadKind::Gravity(_) => false,
        _ => true,
    };
    if on_surface {
        let borders = selection.surface(body);
        let uniform = !load.kind.formulas().iter().any(Formula::uses_space);
        let test = |_: &PiecePatch, x: &Point| passes(region, x);
        surface_lumps(
            space,
            &borders,
            region.condition.is_some().then_some(&test),
            uniform,
            &mut take,
        )?;
        if found.get() || !is_force {
            return if found.get() {
                Ok(Extent::Surface(borders.iter().map(key_of).collect()))
            } else {
                Err(nothing(region, key, "surface"))
            };
        }
    }
    let cells = selection.volume(body);
    volume_lumps(space, spec, region, &cells, &mut take)?;
    if found.get() {
        return Ok(Extent::Volume(cells));
    }
    let lumps = if is_force {
        node_lumps(body, region, &selection)
    } else {
        Vec::new()
    };
    let points = lumps.iter().map(|lump| lump.x).collect();
    lumps.into_iter().try_for_each(&mut take)?;
    if found.get() {
        Ok(Extent::Points(points))
    } else {
        Err(nothing(
            region,
            key,
            if is_force { "place" } else { "element" },
        ))
    }
}

impl Loads {
    pub(super) fn new(space: &Space, spec: &Spec, channels: &mut Channels) -> Result<Self> {
        let mut loads = Self::default();
        for (index, load) in spec.loads.iter().enumerate() {
            loads.add(space, spec, load, &format!("loads.{index}"), channels)?;
        }
        loads
            .terms
            .par_sort_by_key(|term| (term.unknown, term.channel));
        Ok(loads)
    }

    fn add(
        &mut self,
        space: &Space,
        spec: &Spec,
        load: &Load,
        key: &str,
        channels: &mut Channels,
    ) -> Result<()> {
        let name = load.kind.key();
        let formulas = load.kind.formulas();
        let sources: Vec<_> = formulas
            .iter()
            .map(|formula| channels.source(format!("{key}.{name}"), formula, Some(&load.amplitude)))
            .collect();
        let dim = space.body.dim();
        let mut weights = FxHashMap::<_, f64>::default();
        let mut measure = 0.0;
        let mut places = Sparse::default();
        let extent = spread(space, spec, load, key, &mut |lump| {
            measure += lump.measure;
            places.offer((lump.x, lump.normal));
            for (axis, source) in sources.iter().enumerate() {
                let direction = direction(
                    &load.kind,
                    axis,
                    &lump.normal,
                    space.body.density(lump.cell),
                );
                for (channel, weight) in channels.signal(source, &lump.x, &lump.x, dim)? {
                    for (axis, along) in
                        direction.iter().enumerate().filter(|along| *along.1 != 0.0)
                    {
                        for (function, share) in lump.shares.iter() {
                            *weights.entry((dim * function + axis, channel)).or_default() +=
                                share * weight * along;
                        }
                    }
                }
            }
            Ok(())
        })?;
        let scale = if name == "force" {
            measure.recip()
        } else {
            1.0
        };
        self.terms.extend(
            weights
                .into_iter()
                .map(|((unknown, channel), weight)| Term {
                    unknown,
                    channel,
                    weight: weight * scale,
                }),
        );
        self.applied.push(Applied {
            sources,
            kind: load.kind.clone(),
            region: load.region.clone(),
            extent,
            scale,
            places: places.items,
        });
        Ok(())
    }

    /// The loads that act on a border.
    pub fn on_patch(&self, border: &PiecePatch) -> Vec<usize> {
        (0..self.applied.len())
            .filter(
                |&load| matches!(&self.applied[load].extent, Extent::Surface(keys) if keys.contains(&key_of(border))),
            )
            .collect()
    }

    /// The loads that act within a cell.
    pub fn in_cell(&self, cell: usize) -> Vec<usize> {
        (0..self.applied.len()).filter(|&load| matches!(&self.applied[load].extent, Extent::Volume(cells) if cells.binary_search(&cell).is_ok())).collect()
    }

    /// The points at which concentrated forces act.
    pub fn points(&self) -> impl Iterator<Item = &Point> {
        self.applied.iter().flat_map(|load| {
            if let Extent::Points(points) = &load.extent {
                &points[..]
            } else {
                &[]
            }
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
        let arrow = |(x, normal): &(Point, Point)| {
            let forces = (0..=200)
                .map(|i| self.intensity(x, normal, 1.0, end_time * (i as f64 / 200.0).powi(2)));
            (
                *x,
                forces
                    .max_by(|a, b| a.norm().total_cmp(&b.norm()))
                    .and_then(|force| force.try_normalize(0.0))
                    .unwrap_or_default(),
            )
        };
        self.places.iter().map(arrow).collect()
    }

    /// The force per unit area or volume at a point.
    pub fn intensity(&self, x: &Point, normal: &Point, density: f64, time: f64) -> Point {
        let parts = self.sources.iter().enumerate().map(|(axis, source)| {
            direction(&self.kind, axis, normal, density) * source.value(x, time)
        });
        if passes(&self.region, x) {
            parts.sum::<Point>() * self.scale
        } else {
            Point::zeros()
        }
    }
}

/// A few dozen items, evenly spread among all that are offered.
#[derive(Default)]
pub(super) struct Sparse {
    pub items: Vec<(Point, Point)>,
    offered: usize,
    halvings: u32,
}

impl Sparse {
    pub fn offer(&mut self, item: (Point, Point)) {
        if self.offered.trailing_zeros() >= self.halvings {
            self.items.push(item);
        }
        self.offered += 1;
        if self.items.len() == 48 {
            self.items = self.items.iter().step_by(2).copied().collect();
            self.halvings += 1;
        }
    }
}
