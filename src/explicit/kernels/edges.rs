//! The kernel for irregular meshes, which is bound by memory traffic and so stores each edge once.
//!
//! A translation costs no force, so (K u)ᵢ = Σⱼ Kᵢⱼ (uⱼ − uᵢ), and Kⱼᵢ = Kᵢⱼᵀ. Within one material Kᵢⱼ is symmetric
//! too, so an edge pulls its ends equally and oppositely. An edge on a boundary has a skew part as well, its twist.
//! A node that a support holds on a cut surface has the further term (Σⱼ Kᵢⱼ) uᵢ.
//! A layer holds the edges within it and those to the next layer, and adds their forces to both.

use nalgebra::Matrix3;
use pulp::{Arch, Simd, WithSimd};

use super::common::{narrow, prefetch};
use crate::Point;
use crate::explicit::storage::aligned::Aligned;

/// How many edges ahead the blocks are fetched.
const AHEAD: usize = 48;
/// So many fans at a time are sorted by their length, which lets the processor predict where each one ends.
const SORTED: usize = 128;
/// A skew part below this share of a node's own stiffness is rounding.
const ROUNDING: f64 = 1e-14;

/// A node with its edges. Nodes are numbered from the layer's first, on into the next layer.
pub struct Fan {
    pub node: u32,
    pub edges: Vec<(u32, Matrix3<f64>)>,
    /// The largest entry of the node's own block.
    pub stiffness: f64,
    /// Σⱼ Kᵢⱼ, if a support ties the node to the ground.
    pub ground: Option<Matrix3<f64>>,
}

/// The skew part of an edge's block, as the vector w of w × d.
struct Twist {
    ends: [u32; 2],
    axis: Point,
}

#[derive(Default)]
pub struct Edges {
    /// Each fan's node and the number of its edges.
    fans: Vec<[u32; 2]>,
    /// For the edges of each fan in turn: the other node, and xx, yy, xy or xx, yy, zz, xy, yz, zx.
    others: Vec<u32>,
    blocks: Aligned,
    twists: Vec<Twist>,
    grounds: Vec<(u32, Matrix3<f64>)>,
}

impl Edges {
    pub fn new(mut fans: Vec<Fan>, dim: usize) -> Self {
        let entries: &[_] = if dim == 3 {
            &[(0, 0), (1, 1), (2, 2), (0, 1), (1, 2), (2, 0)]
        } else {
            &[(0, 0), (1, 1), (0, 1)]
        };
        let mut edges = Self::default();
        let mut numbers = Vec::new();
        for some in fans.chunks_mut(SORTED) {
            some.sort_by_key(|fan| fan.edges.len());
        }
        edges.grounds = fans
            .iter()
            .filter_map(|fan| Some((fan.node, fan.ground?)))
            .collect();
        for fan in fans.iter().filter(|fan| !fan.edges.is_empty()) {
            edges.fans.push([fan.node, fan.edges.len() as u32]);
            for (other, k) in &fan.edges {
                edges.others.push(*other);
                numbers.extend(entries.iter().map(|&(i, j)| (k[(i, j)] + k[(j, i)]) / 2.0));
                let axis = Point::new(k.m32 - k.m23, k.m13 - k.m31, k.m21 - k.m12) / 2.0;
                if axis.amax() > ROUNDING * fan.stiffness {
                    edges.twists.push(Twist {
                        ends: [fan.node, *other],
                        axis,
                    });
                }
            }
        }
        // The last block is read as whole vectors.
        numbers.push(0.0);
        edges.others.shrink_to_fit();
        Self {
            blocks: Aligned::copy_of(&numbers),
            ..edges
        }
    }

    pub fn cycles(&self, dim: usize) -> usize {
        2 * (dim + 1) * self.others.len()
    }

    /// The bytes that a step reads.
    pub fn bytes(&self) -> usize {
        size_of_val(self.blocks.values()) + 4 * self.others.len() + 32 * self.twists.len()
    }

    /// Adds K u to the forces of this layer and of the next. Both arrays start with this layer.
    pub fn add_forces<const D: usize>(&self, arch: Arch, u: &[f64], forces: &mut [f64]) {
        if !self.fans.is_empty() || !self.grounds.is_empty() {
            narrow(arch).dispatch(Pass::<D> {
                edges: self,
                u,
                forces,
            });
        }
    }

    /// The same, on nodes of `L` numbers and blocks of `B`.
    #[inline(always)]
    fn pull<const L: usize, const B: usize>(&self, u: &[[f64; L]], forces: &mut [[f64; L]]) {
        let forces = &mut forces[..u.len()];
        let mut others = &self.others[..];
        let mut blocks = self.blocks.values();
        for &[node, count] in &self.fans {
            let own = u[node as usize];
            let mut sum = [0.0; L];
            let (fan, rest) = others.split_at(count as usize);
            prefetch(others, 4 * AHEAD);
            for (&other, block) in fan.iter().zip(blocks.windows(B + 1).step_by(B)) {
                prefetch(block, B * AHEAD);
                let force = product(block, each(u[other as usize], own, |a, b| a - b));
                sum = each(sum, force, |a, b| a + b);
                forces[other as usize] = each(forces[other as usize], force, |a, b| a - b);
            }
            forces[node as usize] = each(forces[node as usize], sum, |a, b| a + b);
            others = rest;
            blocks = &blocks[B * fan.len()..];
        }
        for Twist { ends, axis } in &self.twists {
            let d = each(u[ends[1] as usize], u[ends[0] as usize], |a, b| a - b);
            let force = axis.cross(&Point::new(d[0], d[1], d.get(2).copied().unwrap_or(0.0)));
            for end in ends {
                for (sum, part) in forces[*end as usize].iter_mut().zip(force.as_slice()) {
                    *sum += part;
                }
            }
        }
        for (node, block) in &self.grounds {
            let own = u[*node as usize];
            let force = block * Point::new(own[0], own[1], own.get(2).copied().unwrap_or(0.0));
            for (sum, part) in forces[*node as usize].iter_mut().zip(force.as_slice()) {
                *sum += part;
            }
        }
    }
}

/// An operation on every lane, in a form that the compiler turns into one instruction.
#[inline(always)]
fn each<const L: usize>(
    mut a: [f64; L],
    b: [f64; L],
    operation: impl Fn(f64, f64) -> f64,
) -> [f64; L] {
    for lane in 0..L {
        a[lane] = operation(a[lane], b[lane]);
    }
    a
}

/// A symmetric block times a vector. In 3D the vector's fourth lane is zero, and so is the product's.
#[inline(always)]
fn product<const L: usize>(block: &[f64], d: [f64; L]) -> [f64; L] {
    let [mut diagonal, mut beside, mut turned, mut back] = [[0.0; L]; 4];
    for lane in 0..L {
        (diagonal[lane], beside[lane]) = (block[lane], block[if L == 4 { 3 + lane } else { 2 }]);
        turned[lane] = d[if L == 4 { [1, 2, 0, 3][lane] } else { 1 - lane }];
    }
    let sum = each(
        each(diagonal, d, |a, b| a * b),
        each(beside, turned, |a, b| a * b),
        |a, b| a + b,
    );
    if L == 2 {
        return sum;
    }
    let below = each(beside, d, |a, b| a * b);
    for lane in 0..L {
        back[lane] = below[[2, 0, 1, 3][lane]];
    }
    each(sum, back, |a, b| a + b)
}

struct Pass<'a, const D: usize> {
    edges: &'a Edges,
    u: &'a [f64],
    forces: &'a mut [f64],
}

impl<const D: usize> WithSimd for Pass<'_, D> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, _: S) {
        let Self { edges, u, forces } = self;
        if D == 3 {
            edges.pull::<4, 6>(u.as_chunks().0, forces.as_chunks_mut().0)
        } else {
            edges.pull::<2, 3>(u.as_chunks().0, forces.as_chunks_mut().0)
        }
    }
}
