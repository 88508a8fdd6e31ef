//! Finds the fronts of the cracks within the material.

use rustc_hash::FxHashMap;

use super::body::Body;
use super::cracks::{self, is_live, size_at};
use super::front::Front;
use crate::cut::{Boundary, QuadraturePoint};
use crate::geometry::{CrackShape, Tip};
use crate::mesh::Facet;
use crate::scenario::Spec;
use crate::util::text;
use crate::{Error, Point, Result};

/// The most steps along one front.
const MOST_STEPS: usize = 1_000_000;

pub(super) fn fronts(body: &Body, spec: &Spec) -> Result<Vec<Front>> {
    let mut all = Vec::new();
    for (crack, entry) in spec.cracks.iter().enumerate() {
        let fronts = match &body.cracks[crack] {
            Some(shape) => Tracer { body, crack, shape }.fronts(),
            None => {
                let nodes = cracks::groups(body, entry, crack)?[0]
                    .map(cracks::front_nodes)
                    .unwrap_or_default();
                meshed_fronts(body, crack, &nodes)
                    .map_err(|error| error.under(format!("cracks.{crack}.groups.front")))?
            }
        };
        all.extend(
            fronts
                .into_iter()
                .enumerate()
                .map(|(index, front)| Front::numbered(front, index)),
        );
    }
    Ok(all)
}

struct Tracer<'a> {
    body: &'a Body,
    crack: usize,
    shape: &'a CrackShape,
}

impl Tracer<'_> {
    /// The tip near a point and the element size there, if it lies in the material with material ahead.
    fn tip(&self, x: &Point, size: f64) -> Option<(Tip, f64)> {
        let tip = self
            .shape
            .tip_near(x, size)
            .filter(|tip| (tip.at - x).norm() <= size)?;
        Some((tip, size_at(self.body, &tip.at)?)).filter(|_| self.body.is_material(&tip.at))
    }

    /// Points near the front: the ends of the shape, or where the cut found it.
    fn seeds(&self) -> Vec<Point> {
        if let Some(ends) = self.shape.ends() {
            return ends.map(|end| end.at).into();
        }
        let mut seeds = Vec::new();
        let is_lip = |boundary| matches!(boundary, Boundary::Lip(crack, _) if crack == self.crack);
        for cell in self.body.cells_with(is_lip) {
            let cell_map = self.body.cell_map(cell);
            for border in self.body.cut_patches(cell, |patch| {
                patch.simplex.touches_front() && patch.boundary.is_some_and(is_lip)
            }) {
                seeds.extend(
                    border
                        .patch
                        .simplex
                        .front_corners()
                        .map(|corner| cell_map.position(&border.patch.simplex, &corner)),
                );
            }
        }
        if let CrackShape::Ellipse {
            center,
            major_axis,
            radii,
            ..
        } = self.shape
        {
            seeds.insert(0, center + major_axis * radii[0]);
        }
        seeds
    }

    fn fronts(&self) -> Vec<Front> {
        let mut fronts: Vec<Front> = Vec::new();
        for seed in self.seeds() {
            let apart = if self.body.dim() == 3 { 0.5 } else { 1e-6 };
            let is_new = |x: &Point| {
                fronts
                    .iter()
                    .all(|front| (front.foot(x).tip.at - x).norm() > apart * front.size)
            };
            let Some((tip, size)) = Some(seed)
                .filter(is_new)
                .and_then(|seed| self.tip(&seed, size_at(self.body, &seed)?))
            else {
                continue;
            };
            if is_new(&tip.at) && is_live(self.body, &self.body.cracks, self.crack, &tip, size) {
                let front = if self.body.dim() == 3 {
                    self.trace(tip, size)
                } else {
                    Front::new(self.crack, vec![tip], false, size)
                };
                fronts.extend(
                    Some(front).filter(|front| self.body.dim() < 3 || front.length() > 1e-2 * size),
                );
            }
        }
        fronts
    }

    fn trace(&self, start: Tip, size: f64) -> Front {
        let (forward, closed) = self.march(start, size, 1.0);
        let mut tips = if closed {
            Vec::new()
        } else {
            self.march(start, size, -1.0).0
        };
        tips.reverse();
        tips.pop();
        tips.extend(forward);
        let mean = tips.iter().map(|tip| tip.1).sum::<f64>() / tips.len() as f64;
        let mut tips: Vec<Tip> = tips.into_iter().map(|tip| tip.0).collect();
        tips.dedup_by(|a, b| (a.at - b.at).norm() < 1e-6 * mean);
        Front::new(self.crack, tips, closed, mean)
    }

    /// Steps along the front until it closes or leaves the material. A step halves where the front turns or ends.
    fn march(&self, start: Tip, size: f64, direction: f64) -> (Vec<(Tip, f64)>, bool) {
        let mut tips = vec![(start, size)];
        let mut share = 0.5;
        while share > 1e-7 && tips.len() < MOST_STEPS {
            let (last, size) = tips[tips.len() - 1];
            let step = last.along() * (direction * share * size);
            let to_start = start.at - last.at;
            if tips.len() > 3 && to_start.norm() <= 1.3 * step.norm() && to_start.dot(&step) > 0.0 {
                tips.push((start, size));
                return (tips, true);
            }
            match self.tip(&(last.at + step), size) {
                Some(next)
                    if (next.0.at - last.at).norm() > 1e-3 * step.norm()
                        && (share < 0.02 || next.0.along().dot(&last.along()) > 0.998) =>
                {
                    tips.push(next);
                    share = (1.5 * share).min(0.5);
                }
                _ => share /= 2.0,
            }
        }
        (tips, false)
    }
}

/// The lips of a meshed crack that touch a node: each one's side and its centre.
fn lips_at(body: &Body, crack: usize, node: usize) -> Vec<(bool, QuadraturePoint)> {
    let facets = body
        .mesh
        .cells_around(node)
        .into_iter()
        .flat_map(|cell| body.mesh.facets(cell));
    let borders = facets.filter(|facet| {
        body.lips.contains_key(facet) && body.mesh.facet_nodes(*facet).contains(&node)
    });
    let lips = borders
        .flat_map(|facet| body.facet_patches(facet))
        .filter_map(|border| {
            let Some(Boundary::Lip(owner, plus)) = border.patch.boundary else {
                return None;
            };
            let cell_map = body.cell_map(border.piece.cell);
            let simplex = &border.patch.simplex;
            (owner == crack).then(|| (plus, cell_map.center(simplex)))
        });
    lips.collect()
}

/// The direction in which a 2D lip arrives at its tip: that of the circle through its last three nodes.
fn arrival(body: &Body, lip: Boundary, node: usize) -> Option<Point> {
    let lip_from = |node: usize, not: usize| {
        let facets = body
            .mesh
            .cells_around(node)
            .into_iter()
            .flat_map(|cell| body.mesh.facets(cell));
        let own = facets.filter(|facet: &Facet| body.lips.get(facet) == Some(&lip));
        own.map(|facet| body.mesh.facet_nodes(facet))
            .find(|ends| ends[..2].contains(&node) && !ends.contains(&not))
            .map(|ends| ends[0] + ends[1] - node)
    };
    let second = lip_from(node, usize::MAX)?;
    let from = |other: usize| body.mesh.point(node) - body.mesh.point(other);
    // Inversion about the tip turns the circle into a line along its tangent. A kink is not a curve.
    let near = from(second);
    let far = lip_from(second, node).map(from);
    let far = far.filter(|far| (far - near).angle(&near) < 0.15);
    far.map_or(near, |far| {
        near / near.norm_squared() - far / far.norm_squared()
    })
    .try_normalize(0.0)
}

fn meshed_fronts(body: &Body, crack: usize, nodes: &[usize]) -> Result<Vec<Front>> {
    let size = |node: usize| {
        let cells = body.mesh.cells_around(node);
        cells
            .iter()
            .map(|&cell| body.mesh.element(cell).size())
            .sum::<f64>()
            / cells.len() as f64
    };
    let tip = |node: usize, along: Option<Point>| {
        let at = body.mesh.point(node);
        let lips = lips_at(body, crack, node);
        let normal: Point = lips
            .iter()
            .map(|(plus, center)| center.normal * if *plus { -1.0 } else { 1.0 })
            .sum();
        let away: Point = lips.iter().map(|(_, center)| at - center.x).sum();
        let along = along.unwrap_or(Point::z());
        let arrivals = [true, false]
            .into_iter()
            .filter_map(|plus| arrival(body, Boundary::Lip(crack, plus), node));
        let ahead = if body.dim() == 2 {
            arrivals.sum()
        } else {
            normal.cross(&along)
        }
        .try_normalize(0.0);
        let tip = ahead
            .map(|ahead| ahead * ahead.dot(&away).signum())
            .and_then(|ahead| {
                let across = along.cross(&ahead).try_normalize(0.0)?;
                Some(Tip {
                    at,
                    ahead,
                    normal: across * across.dot(&normal).signum(),
                })
            });
        tip.ok_or_else(|| {
            Error::input(format!(
                "the front's node at {} is on no lip",
                text::point(&at, body.dim())
            ))
        })
    };
    if body.dim() < 3 {
        return nodes
            .iter()
            .map(|&node| Ok(Front::new(crack, vec![tip(node, None)?], false, size(node))))
            .collect();
    }
    let front = |chain: Vec<usize>| {
        let closed = chain[0] == chain[chain.len() - 1];
        let last = chain.len() - 1;
        let along = |i: usize| {
            let (before, after) = if closed {
                (chain[(i + last - 1) % last], chain[i % last + 1])
            } else {
                (chain[i.max(1) - 1], chain[(i + 1).min(last)])
            };
            (body.mesh.point(after) - body.mesh.point(before)).try_normalize(0.0)
        };
        let mut tips = (0..=last)
            .map(|i| tip(chain[i], along(i)))
            .collect::<Result<Vec<_>>>()?;
        if tips[0].along().dot(&(tips[1].at - tips[0].at)) < 0.0 {
            tips.reverse();
        }
        Ok(Front::new(
            crack,
            tips,
            closed,
            chain.iter().map(|&node| size(node)).sum::<f64>() / chain.len() as f64,
        ))
    };
    chains(body, nodes).into_iter().map(front).collect()
}

/// Orders nodes along the mesh's edges between them. A closed chain repeats its first node.
fn chains(body: &Body, nodes: &[usize]) -> Vec<Vec<usize>> {
    let mut links: FxHashMap<[usize; 2], Option<usize>> = FxHashMap::default();
    for cell in nodes.iter().flat_map(|&node| body.mesh.cells_around(node)) {
        let kind = body.mesh.kind(cell);
        let ids = body.mesh.nodes(cell);
        for (edge, ends) in kind
            .edges()
            .iter()
            .map(|ends| ends.map(|end| ids[end]))
            .enumerate()
        {
            if ends.iter().all(|end| nodes.binary_search(end).is_ok()) {
                links.insert(
                    [ends[0].min(ends[1]), ends[0].max(ends[1])],
                    ids.get(kind.corner_count() + edge).copied(),
                );
            }
        }
    }
    let mut links: Vec<_> = links.into_iter().collect();
    links.sort_unstable();
    let mut chains = Vec::new();
    while let Some(&([first, _], _)) = links.first() {
        let is_end = |node: &usize| links.iter().filter(|link| link.0.contains(node)).count() == 1;
        let mut chain = vec![
            links
                .iter()
                .flat_map(|link| link.0)
                .find(is_end)
                .unwrap_or(first),
        ];
        while let Some(next) = links
            .iter()
            .position(|link| link.0.contains(&chain[chain.len() - 1]))
        {
            let ([a, b], middle) = links.remove(next);
            let other = a + b - chain[chain.len() - 1];
            chain.extend(middle.into_iter().chain([other]));
        }
        chains.push(chain);
    }
    chains
}
