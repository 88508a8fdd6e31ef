//! The triangles that show a field mesh, and tetrahedra for its sections, few enough for a web page.
//!
//! A larger mesh is thinned by merging the points in each box of a lattice (Rossignac and Borrel, 1993).

use rustc_hash::{FxHashMap, FxHashSet};

use crate::Point;
use crate::analysis::{Boundary, FieldMesh, SkinTriangle};
use crate::geometry::Bounds;
use crate::output::plot::simplices::{simplices_of, skin, sorted};

/// The most triangles of the surface, and tetrahedra within it.
const MOST_TRIANGLES: usize = 150_000;
const MOST_TETRAHEDRA: usize = 110_000;

/// Each try at thinning makes the lattice this much coarser, beyond what the last try's count calls for.
const COARSENING: f64 = 1.08;

pub struct ViewMesh {
    /// The field mesh's number of each point, and its position.
    pub sources: Vec<u32>,
    pub points: Vec<Point>,
    pub triangles: Vec<[u32; 3]>,
    pub boundaries: Vec<Option<Boundary>>,
    pub tetrahedra: Vec<[u32; 4]>,
    pub bounds: Bounds,
    pub dim: usize,
}

/// For each point, the axis and the sign of the surface's normal there. The two sides of a wall or a crack differ in it.
fn sides(points: &[Point], skin: &[SkinTriangle]) -> Vec<u8> {
    let mut normals = vec![Point::zeros(); points.len()];
    for triangle in skin {
        let [a, b, c] = triangle.points.map(|point| points[point as usize]);
        for point in triangle.points {
            normals[point as usize] += (b - a).cross(&(c - a));
        }
    }
    let side = |normal: &Point| 2 * normal.iamax() as u8 + u8::from(normal[normal.iamax()] > 0.0);
    normals.iter().map(side).collect()
}

/// At most so many simplices of a set of `dim` dimensions, each with its place in the whole set. Points merge only if
/// they have the same side.
fn thinned<const N: usize, I: Iterator<Item = [u32; N]>>(
    all: impl Fn() -> I,
    points: &[Point],
    side: impl Fn(u32) -> u8,
    most: usize,
) -> Vec<(usize, [u32; N])> {
    let count = all().count();
    if count <= most {
        return all().enumerate().collect();
    }
    let dim = (N - 1) as f64;
    let extent = |simplex: [u32; N]| {
        2.0 * Bounds::of(simplex.map(|point| points[point as usize]))
            .half()
            .max()
    };
    let mut pitch = all().map(extent).sum::<f64>() / count as f64
        * (count as f64 / most as f64).powf(dim.recip())
        / 2.0;
    loop {
        let mut firsts: FxHashMap<([i64; 3], u8), u32> = FxHashMap::default();
        let mut merged = vec![u32::MAX; points.len()];
        let mut seen = FxHashSet::default();
        let mut kept = Vec::new();
        for (index, simplex) in all().enumerate() {
            let simplex = simplex.map(|point| {
                let known = &mut merged[point as usize];
                if *known == u32::MAX {
                    let place = points[point as usize].map(|x| (x / pitch).floor() as i64);
                    *known = *firsts.entry((place.into(), side(point))).or_insert(point);
                }
                *known
            });
            if sorted(simplex).windows(2).all(|pair| pair[0] != pair[1])
                && seen.insert(sorted(simplex))
            {
                kept.push((index, simplex));
            }
        }
        if kept.len() <= most {
            return kept;
        }
        pitch *= COARSENING * (kept.len() as f64 / most as f64).powf(dim.recip());
    }
}

impl ViewMesh {
    pub fn new(mesh: &FieldMesh) -> Self {
        let points: Vec<Point> = mesh.points.iter().map(|&x| x.into()).collect();
        let skin = skin(mesh);
        let sides = sides(&points, &skin);
        let corners = || skin.iter().map(|triangle| triangle.points);
        let triangles = thinned(
            corners,
            &points,
            |point| sides[point as usize],
            MOST_TRIANGLES,
        );
        let tetrahedra = thinned(|| simplices_of::<4>(mesh), &points, |_| 0, MOST_TETRAHEDRA);

        // Keep only the points that these use.
        let mut sources = Vec::new();
        let mut numbers: FxHashMap<u32, u32> = FxHashMap::default();
        let mut number = |point: u32| {
            *numbers.entry(point).or_insert_with(|| {
                sources.push(point);
                sources.len() as u32 - 1
            })
        };
        Self {
            boundaries: triangles
                .iter()
                .map(|&(index, _)| skin[index].boundary)
                .collect(),
            triangles: triangles
                .iter()
                .map(|(_, corners)| corners.map(&mut number))
                .collect(),
            tetrahedra: tetrahedra
                .iter()
                .map(|(_, corners)| corners.map(&mut number))
                .collect(),
            points: sources
                .iter()
                .map(|&point| points[point as usize])
                .collect(),
            sources,
            bounds: Bounds::of(points.iter().copied()),
            dim: mesh.kinds.first().map_or(3, |kind| kind.dim()),
        }
    }

    /// What it takes in the page, before base64.
    pub fn bytes(&self) -> usize {
        12 * self.points.len() + 14 * self.triangles.len() + 16 * self.tetrahedra.len()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::element::ElementKind;

    /// A cube of 60³ cells has too many tetrahedra, and not too many triangles.
    #[test]
    fn a_large_mesh_is_thinned_and_keeps_its_shape() {
        const N: u32 = 60;
        let place =
            |index: u32, side: u32| [index % side, index / side % side, index / side / side];
        let mut mesh = FieldMesh {
            points: (0..(N + 1).pow(3))
                .map(|point| place(point, N + 1).map(f64::from))
                .collect(),
            kinds: vec![ElementKind::Hex8; N.pow(3) as usize],
            ..FieldMesh::default()
        };
        for [i, j, k] in (0..N.pow(3)).map(|cell| place(cell, N)) {
            for offset in (0..8).map(|node| ElementKind::Hex8.node(node).map(|xi| xi as u32)) {
                mesh.connectivity
                    .push(i + offset.x + (N + 1) * (j + offset.y + (N + 1) * (k + offset.z)));
            }
        }
        let view = ViewMesh::new(&mesh);
        let volume = |corners: &[u32; 4]| {
            let [a, b, c, d] = corners.map(|point| view.points[point as usize]);
            (b - a).dot(&(c - a).cross(&(d - a))).abs() / 6.0
        };
        assert_eq!(view.triangles.len(), 12 * 60 * 60);
        assert!((MOST_TETRAHEDRA / 3..=MOST_TETRAHEDRA).contains(&view.tetrahedra.len()));
        assert!(
            (view.tetrahedra.iter().map(volume).sum::<f64>() / 60_f64.powi(3) - 1.0).abs() < 0.15
        );
    }
}
