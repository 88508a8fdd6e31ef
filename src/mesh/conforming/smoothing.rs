//! Smart Laplacian smoothing: a node moves only if that improves the worst triangle at it.

use smallvec::SmallVec;

use crate::Point;
use crate::geometry::left_of;

/// The height of an equilateral triangle over its side, √3/2.
pub const HEIGHT: f64 = 0.866_025_403_784_438_6;
const PASSES: usize = 4;
/// A node whose worst triangle has this quality is left alone.
const GOOD_ENOUGH: f64 = 0.99;

pub type Triangle = [usize; 3];

/// 4√3 A / Σℓ², which is 1 for an equilateral triangle and negative for a clockwise one.
pub fn quality([a, b, c]: [Point; 3]) -> f64 {
    let twice_area = (b - a).cross(&(c - a)).z;
    let squares = (b - a).norm_squared() + (c - b).norm_squared() + (a - c).norm_squared();
    4.0 * HEIGHT * twice_area / squares
}

pub fn smooth(points: &mut [Point], triangles: &[Triangle], is_free: impl Fn(usize) -> bool) {
    // A node's link is the side opposite it in each of its triangles.
    let mut links: Vec<SmallVec<[[u32; 2]; 7]>> = vec![SmallVec::new(); points.len()];
    for &[a, b, c] in triangles {
        for [node, from, to] in [[a, b, c], [b, c, a], [c, a, b]] {
            links[node].push([from as u32, to as u32]);
        }
    }
    for _ in 0..PASSES {
        for (node, link) in links.iter().enumerate() {
            if is_free(node) {
                let sides = link.iter().map(|ends| ends.map(|end| points[end as usize]));
                let sides: SmallVec<[[Point; 2]; 8]> = sides.collect();
                points[node] = improved(points[node], &sides);
            }
        }
    }
}

/// The quality of the worst triangle between a point and some sides, and its side.
fn worst(at: Point, sides: &[[Point; 2]]) -> Option<(f64, [Point; 2])> {
    let triangles = sides.iter().map(|&[a, b]| (quality([at, a, b]), [a, b]));
    triangles.min_by(|(first, _), (second, _)| first.total_cmp(second))
}

/// Tries moves towards the mean of the neighbours, and towards the apex that makes the worst triangle equilateral.
fn improved(mut at: Point, sides: &[[Point; 2]]) -> Point {
    let Some((mut best, [a, b])) = worst(at, sides) else {
        return at;
    };
    if best >= GOOD_ENOUGH {
        return at;
    }
    let mean = sides.iter().map(|ends| ends[0]).sum::<Point>() / sides.len() as f64;
    let apex = (a + b) / 2.0 + left_of(&(b - a)) * HEIGHT;
    for (goal, fraction) in [(mean, 1.0), (mean, 0.5), (apex, 0.2), (apex, 0.05)] {
        let trial = at.lerp(&goal, fraction);
        if let Some((quality, _)) = worst(trial, sides)
            && quality > best
        {
            best = quality;
            at = trial;
        }
    }
    at
}
