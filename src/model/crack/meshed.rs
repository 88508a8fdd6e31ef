//! The fronts of a crack that the mesh follows, from its front nodes and its lips.

use rustc_hash::FxHashMap;

use super::front::Front;
use crate::cut::Boundary;
use crate::geometry::Tip;
use crate::model::domain::body::{Body, PiecePatch};
use crate::util::text;
use crate::{Error, Point, Result};

/// A lip that turns by more than this angle at a node has a kink there, not a curve.
const KINK: f64 = 0.15;

/// `nodes` are those of the front, in rising order.
pub fn meshed_fronts(body: &Body, crack: usize, nodes: &[usize]) -> Result<Vec<Front>> {
    if body.dim() == 3 {
        return chains(body, nodes)
            .iter()
            .map(|chain| front_along(body, crack, chain))
            .collect();
    }
    let mut fronts = Vec::new();
    for &node in nodes {
        let tip = tip_at(body, crack, node, Point::z())?;
        fronts.push(Front::new(crack, vec![tip], false, size_around(body, node)));
    }
    Ok(fronts)
}

/// The mean size of the elements that have a node.
fn size_around(body: &Body, node: usize) -> f64 {
    let cells = body.mesh.cells_around(node);
    let sizes = cells.iter().map(|&cell| body.mesh.element(cell).size());
    sizes.sum::<f64>() / cells.len() as f64
}

fn front_along(body: &Body, crack: usize, chain: &[usize]) -> Result<Front> {
    let last = chain.len() - 1;
    let closed = chain[0] == chain[last];
    let mut tips = Vec::new();
    for (i, &node) in chain.iter().enumerate() {
        let before = if closed {
            (i + last - 1) % last
        } else {
            i.saturating_sub(1)
        };
        let after = if closed {
            i % last + 1
        } else {
            (i + 1).min(last)
        };
        let chord = body.mesh.point(chain[after]) - body.mesh.point(chain[before]);
        tips.push(tip_at(
            body,
            crack,
            node,
            chord.try_normalize(0.0).unwrap_or(Point::z()),
        )?);
    }
    if tips[0].along().dot(&(tips[1].at - tips[0].at)) < 0.0 {
        tips.reverse();
    }
    let sizes = chain.iter().map(|&node| size_around(body, node));
    Ok(Front::new(
        crack,
        tips,
        closed,
        sizes.sum::<f64>() / chain.len() as f64,
    ))
}

/// The frame at a node of the front, which runs `along` there.
fn tip_at(body: &Body, crack: usize, node: usize, along: Point) -> Result<Tip> {
    let at = body.mesh.point(node);
    let no_lip = || {
        Error::input(format!(
            "the front's node at {} is on no lip",
            text::point(&at, body.dim())
        ))
    };

    // The lips at the node tell the `+` side, and which way is ahead.
    let mut normal = Point::zeros();
    let mut away = Point::zeros();
    for PiecePatch { piece, patch } in body
        .lip_facets_at(node)
        .flat_map(|facet| body.facet_patches(facet))
    {
        if let Some(Boundary::Lip(owner, plus)) = patch.boundary
            && owner == crack
        {
            let center = body.cell_map(piece.cell).center(&patch.simplex);
            normal += if plus { -center.normal } else { center.normal };
            away += at - center.x;
        }
    }

    let ahead: Point = if body.dim() == 2 {
        let lips = [true, false].map(|plus| Boundary::Lip(crack, plus));
        lips.into_iter()
            .filter_map(|lip| arrival(body, lip, node))
            .sum()
    } else {
        normal.cross(&along)
    };
    let ahead = ahead.try_normalize(0.0).ok_or_else(no_lip)?;
    let ahead = ahead * ahead.dot(&away).signum();
    let across = along.cross(&ahead).try_normalize(0.0).ok_or_else(no_lip)?;
    Ok(Tip {
        at,
        ahead,
        normal: across * across.dot(&normal).signum(),
    })
}

/// The corner of a 2D lip that follows `node`, away from `behind`.
fn next_on_lip(body: &Body, lip: Boundary, node: usize, behind: Option<usize>) -> Option<usize> {
    for facet in body
        .lip_facets_at(node)
        .filter(|facet| body.lips[facet] == lip)
    {
        let ends = body.mesh.facet_nodes(facet);
        if ends[..2].contains(&node) && behind.is_none_or(|behind| !ends.contains(&behind)) {
            return Some(if ends[0] == node { ends[1] } else { ends[0] });
        }
    }
    None
}

/// The direction in which a 2D lip arrives at its tip: that of the circle through its last three nodes.
fn arrival(body: &Body, lip: Boundary, node: usize) -> Option<Point> {
    let from = |other: usize| body.mesh.point(node) - body.mesh.point(other);
    let second = next_on_lip(body, lip, node, None)?;
    let near = from(second);
    let tangent = match next_on_lip(body, lip, second, Some(node)).map(from) {
        // Inversion about the tip turns the circle into a line along its tangent.
        Some(far) if (far - near).angle(&near) < KINK => {
            near / near.norm_squared() - far / far.norm_squared()
        }
        _ => near,
    };
    tangent.try_normalize(0.0)
}

/// An edge of the mesh between two nodes of a front.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Link {
    ends: [usize; 2],
    middle: Option<usize>,
}

fn links(body: &Body, nodes: &[usize]) -> Vec<Link> {
    let mut middles = FxHashMap::default();
    for cell in nodes.iter().flat_map(|&node| body.mesh.cells_around(node)) {
        let kind = body.mesh.kind(cell);
        let cell_nodes = body.mesh.nodes(cell);
        for (edge, ends) in kind.edges().iter().enumerate() {
            let mut ends = ends.map(|end| cell_nodes[end]);
            ends.sort_unstable();
            if ends.iter().all(|end| nodes.binary_search(end).is_ok()) {
                middles.insert(ends, cell_nodes.get(kind.corner_count() + edge).copied());
            }
        }
    }
    let mut links: Vec<Link> = middles
        .into_iter()
        .map(|(ends, middle)| Link { ends, middle })
        .collect();
    links.sort_unstable();
    links
}

/// Orders nodes along the mesh's edges between them. A closed chain repeats its first node.
fn chains(body: &Body, nodes: &[usize]) -> Vec<Vec<usize>> {
    let mut links = links(body, nodes);
    let mut chains = Vec::new();
    while let Some(first) = links.first() {
        let is_end =
            |node: &usize| links.iter().filter(|link| link.ends.contains(node)).count() == 1;
        let end = links.iter().flat_map(|link| link.ends).find(is_end);
        let mut last = end.unwrap_or(first.ends[0]);
        let mut chain = vec![last];
        while let Some(next) = links.iter().position(|link| link.ends.contains(&last)) {
            let Link {
                ends: [a, b],
                middle,
            } = links.remove(next);
            last = if a == last { b } else { a };
            chain.extend(middle);
            chain.push(last);
        }
        chains.push(chain);
    }
    chains
}
