//! From loose triangles to closed shells that face outwards.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::util::text;
use crate::{Error, Point, Result};

pub type Triangle = [usize; 3];

/// The triangles along each edge, each with whether it runs from the lesser vertex to the greater.
type Edges = FxHashMap<[usize; 2], SmallVec<[(usize, bool); 2]>>;

pub fn sides([a, b, c]: Triangle) -> [[usize; 2]; 3] {
    [[a, b], [b, c], [c, a]]
}

pub fn undirected([a, b]: [usize; 2]) -> [usize; 2] {
    [a.min(b), a.max(b)]
}

fn edges(triangles: &[Triangle]) -> Edges {
    let mut edges = Edges::default();
    for (index, &triangle) in triangles.iter().enumerate() {
        for side in sides(triangle) {
            edges
                .entry(undirected(side))
                .or_default()
                .push((index, side[0] < side[1]));
        }
    }
    edges
}

/// The edges of an odd number of triangles, in order.
fn gaps(triangles: &[Triangle]) -> Vec<[usize; 2]> {
    let mut gaps: Vec<_> = edges(triangles)
        .into_iter()
        .filter(|(_, at)| at.len() % 2 == 1)
        .map(|(edge, _)| edge)
        .collect();
    gaps.sort_unstable();
    gaps
}

fn describe(points: &[Point], [a, b]: [usize; 2]) -> String {
    format!(
        "the edge from {} to {}",
        text::point(&points[a], 3),
        text::point(&points[b], 3)
    )
}

/// Drops collapsed triangles and repeats, and both sides of a wall between two solids.
fn distinct(triangles: impl Iterator<Item = Triangle>) -> Vec<Triangle> {
    let signed = |mut triangle: Triangle| {
        let rising = sides(triangle)
            .iter()
            .filter(|side| side[0] < side[1])
            .count();
        triangle.sort_unstable();
        (triangle, rising == 2)
    };
    let mut all: Vec<_> = triangles
        .map(signed)
        .filter(|([a, b, c], _)| a != b && b != c)
        .collect();
    all.sort_unstable();
    all.dedup();
    let single = all
        .chunk_by(|a, b| a.0 == b.0)
        .filter(|copies| copies.len() == 1)
        .map(|copies| copies[0]);
    single
        .map(|([a, b, c], even)| if even { [a, b, c] } else { [a, c, b] })
        .collect()
}

/// For each vertex, the first one within the tolerance; only those on gaps move.
fn merge(points: &[Point], gaps: &[[usize; 2]], tolerance: f64) -> Vec<usize> {
    let mut target = (0..points.len()).collect::<Vec<_>>();
    let mut bins = FxHashMap::<_, Vec<usize>>::default();
    for &vertex in gaps.iter().flatten() {
        let bin = points[vertex].map(|x| (x / tolerance).floor() as i64);
        let around = (0..27).filter_map(|k| {
            bins.get(&[bin.x + k % 3 - 1, bin.y + k / 3 % 3 - 1, bin.z + k / 9 - 1])
        });
        match around
            .flatten()
            .find(|&&other| (points[other] - points[vertex]).norm() <= tolerance)
        {
            Some(&other) => target[vertex] = other,
            None => bins.entry([bin.x, bin.y, bin.z]).or_default().push(vertex),
        }
    }
    target
}

/// Shares equal corners; while the surface is open, also those that differ by rounding.
pub fn weld(
    corners: &[Point],
    precision: f64,
    repairs: &mut Vec<String>,
) -> Result<(Vec<Point>, Vec<Triangle>)> {
    let mut points = Vec::new();
    let mut known = FxHashMap::default();
    let mut vertex = |x: Point| {
        *known
            .entry([x.x, x.y, x.z].map(|x| (x + 0.0).to_bits()))
            .or_insert_with(|| {
                points.push(x);
                points.len() - 1
            })
    };
    let mut triangles = distinct(
        corners
            .as_chunks()
            .0
            .iter()
            .map(|triangle| triangle.map(&mut vertex)),
    );
    let mut open = gaps(&triangles);
    let mut welded = 0;
    for tolerance in [0.1 * precision, precision, 10.0 * precision] {
        if !open.is_empty() {
            let target = merge(&points, &open, tolerance);
            welded += target
                .iter()
                .enumerate()
                .filter(|(from, to)| from != *to)
                .count();
            triangles = distinct(
                triangles
                    .iter()
                    .map(|triangle| triangle.map(|vertex| target[vertex])),
            );
            open = gaps(&triangles);
        }
    }
    if let Some(&gap) = open.first() {
        let message = format!(
            "the surface is open: {} edges border gaps, such as {}",
            open.len(),
            describe(&points, gap)
        );
        return Err(Error::input(message)
            .help("close it in a CAD or mesh-repair program: an open surface has no inside"));
    }
    let dropped = corners.len() / 3 - triangles.len();
    repairs.extend(
        (welded > 0)
            .then(|| format!("joined {welded} vertices to others that differ only by rounding")),
    );
    repairs.extend(
        (dropped > 0).then(|| format!("dropped {dropped} collapsed or repeated triangles")),
    );
    Ok((points, triangles))
}

/// A closed, connected surface that faces outwards.
pub struct Shell {
    pub triangles: Vec<Triangle>,
    /// How many of them the file had the other way round.
    pub turned: usize,
}

/// Splits a closed surface into shells, spreading one winding across the edges of exactly two triangles.
pub fn shells(points: &[Point], triangles: &[Triangle], precision: f64) -> Result<Vec<Shell>> {
    let around = edges(triangles);
    let mut turned = vec![None; triangles.len()];
    let mut shells = Vec::new();
    for seed in 0..triangles.len() {
        let mut stack = vec![(seed, false)];
        let mut members = Vec::new();
        while let Some((index, turn)) = stack.pop() {
            if turned[index].is_none() {
                turned[index] = Some(turn);
                members.push((triangles[index], turn));
                for side in sides(triangles[index]) {
                    if let [(a, rising), (b, other)] = around[&undirected(side)][..] {
                        stack.push((a + b - index, turn ^ (rising == other)));
                    }
                }
            }
        }
        if !members.is_empty() {
            shells.push(Shell::new(points, &members, precision)?);
        }
    }
    Ok(shells)
}

impl Shell {
    fn new(points: &[Point], members: &[(Triangle, bool)], precision: f64) -> Result<Self> {
        let origin = points[members[0].0[0]];
        let cone = |&(triangle, turn): &(Triangle, bool)| {
            let [a, b, c] = triangle.map(|vertex| points[vertex] - origin);
            if turn {
                a.dot(&c.cross(&b))
            } else {
                a.dot(&b.cross(&c))
            }
        };
        let inverted = members.iter().map(cone).sum::<f64>() < 0.0;
        let outward = |&([a, b, c], turn): &(Triangle, bool)| {
            if turn == inverted {
                [a, b, c]
            } else {
                [a, c, b]
            }
        };
        let mut triangles: Vec<Triangle> = members.iter().map(outward).collect();
        let unbalanced = edges(&triangles)
            .into_iter()
            .filter(|(_, at)| 2 * at.iter().filter(|side| side.1).count() != at.len());
        if let Some(edge) = unbalanced.map(|(edge, _)| edge).min() {
            let message = format!(
                "the surface has no clear inside at {}",
                describe(points, edge)
            );
            return Err(Error::input(message)
                .help("unite the solids that touch there, and export them again"));
        }
        remove_needles(points, &mut triangles, precision);
        Ok(Self {
            triangles,
            turned: members.iter().filter(|member| member.1 != inverted).count(),
        })
    }
}

/// A triangle without height has no normal. Flipping its long edge splits its neighbour and leaves the same surface.
fn remove_needles(points: &[Point], triangles: &mut [Triangle], precision: f64) {
    let owned = |(index, &triangle): (usize, &Triangle)| sides(triangle).map(|side| (side, index));
    let mut owner: FxHashMap<[usize; 2], usize> =
        triangles.iter().enumerate().flat_map(owned).collect();
    let apex = |triangle: Triangle, [a, b]: [usize; 2]| triangle.iter().sum::<usize>() - a - b;
    for index in 0..triangles.len() {
        let along = |[a, b]: [usize; 2]| points[b] - points[a];
        let longest = sides(triangles[index])
            .into_iter()
            .max_by(|&p, &q| along(p).norm().total_cmp(&along(q).norm()));
        let Some([a, b]) = longest else { continue };
        let middle = apex(triangles[index], [a, b]);
        if along([a, b]).cross(&along([a, middle])).norm() < 0.1 * precision * along([a, b]).norm()
            && let Some(&other) = owner
                .get(&[b, a])
                .filter(|&&other| sides(triangles[other]).contains(&[b, a]))
        {
            let far = apex(triangles[other], [a, b]);
            triangles[index] = [a, far, middle];
            triangles[other] = [far, b, middle];
            owner.extend(
                [index, other]
                    .into_iter()
                    .flat_map(|index| owned((index, &triangles[index]))),
            );
        }
    }
}
