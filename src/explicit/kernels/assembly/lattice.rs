//! The operator of a lattice's layer: runs of one stencil, strips, and rows for the rest.

use std::sync::{Arc, Mutex};

use nalgebra::Matrix3;
use rustc_hash::FxHashMap;

use super::equations::{Equation, Equations};
use super::likeness::{Class, Likeness};
use super::sorting::{Ring, Sorter, Stretch, Strip, is_interior};
use crate::element::ElementKind;
use crate::explicit::cut_element::ScaledMatrix;
use crate::explicit::kernels::bricks::Bricks;
use crate::explicit::kernels::four::{BATCH, Stored};
use crate::explicit::kernels::operator::Operator;
use crate::explicit::kernels::run::{Run, Stencil, pattern};
use crate::explicit::kernels::stencil::Runs;
use crate::explicit::kernels::strips::{LineStencil, StripRun, StripStencil, Strips};
use crate::explicit::storage::lattice::{Lattice, Side};
use crate::model::PieceId;

/// The matrices of the cells that a layer has met.
type Matrices<'a> = FxHashMap<usize, ScaledMatrix<'a>>;

pub struct LatticeAssembly<'a> {
    equations: Equations<'a>,
    lattice: &'a Lattice,
    likeness: Likeness<'a>,
    /// The stencils of strips that are shared. Each follows from its classes alone, whichever thread forms it.
    shared: Mutex<FxHashMap<[Ring; BATCH + 1], Arc<StripStencil>>>,
}

impl<'a> LatticeAssembly<'a> {
    pub fn new(equations: Equations<'a>, lattice: &'a Lattice) -> Self {
        Self {
            equations,
            lattice,
            likeness: Likeness::new(equations.space, equations.system, lattice),
            shared: Mutex::default(),
        }
    }

    fn sorter(&self) -> Sorter<'_> {
        Sorter {
            lattice: self.lattice,
            likeness: &self.likeness,
        }
    }

    pub fn operator(&self, layer: usize, side: Side) -> Operator {
        let sorted = self.sorter().layer(layer, side);
        let mut operator = Operator {
            rows: self.equations.rows(layer, &sorted.groups),
            strips: self.strips(&sorted.strips),
            ..Operator::default()
        };
        let Runs { stencils, mut runs } = self.runs(&sorted.stretches);
        if self.lattice.grid.kind == ElementKind::Hex8 {
            runs.sort_by_key(|run| run.stencil);
            let axes = self.lattice.axes;
            operator.bricks = Bricks {
                stencils,
                runs,
                axes,
            };
        } else {
            operator.runs = Runs { stencils, runs };
        }
        operator
    }

    fn node(&self, place: [usize; 3]) -> usize {
        self.lattice.grid.node_at(self.lattice.index(place))
    }

    /// The slot, in the window of a layer, of a place in one of the nine lines around another.
    fn slot_around(&self, [i, line, layer]: [usize; 3], which: usize) -> u32 {
        let layout = self.equations.layout;
        let other = [i, line + which % 3 - 1, layer + which / 3 - 1];
        let slot = layout.starts[other[2]] + self.lattice.slot(other);
        (slot - layout.window(layer).start) as u32
    }

    fn runs(&self, stretches: &[Stretch]) -> Runs {
        let mut all = Runs::default();
        let mut numbers = FxHashMap::default();
        for stretch in stretches {
            let mut number = |end: Option<usize>| {
                *numbers.entry((stretch.ring, end)).or_insert_with(|| {
                    let place = end.map_or(stretch.start, |side| stretch.beside(side));
                    all.stencils
                        .push(self.stencil(place, is_interior(&stretch.ring) && end.is_none()));
                    all.stencils.len() - 1
                })
            };
            all.runs.push(Run {
                stencil: number(None),
                ends: [0, 1].map(|side| stretch.ends[side].then(|| number(Some(side)))),
                lines: self.lines(stretch),
                length: stretch.length,
            });
        }
        all
    }

    /// The slots of the first node's neighbours in the lines around it: three in a plane, and nine in a solid. A line with
    /// no material beside the stretch has no stiffness, so the node's own stands in for it.
    fn lines(&self, Stretch { start, ring, .. }: &Stretch) -> [u32; 9] {
        let is_plane = self.lattice.grid.kind.dim() == 2;
        std::array::from_fn(|line| {
            let which = if is_plane { 1 + 3 * (line % 3) } else { line };
            let touches = |part: usize| {
                (part % 2..=part % 2 + 1).contains(&(which % 3))
                    && (part / 2..=part / 2 + 1).contains(&(which / 3))
            };
            let has_material = (0..4).any(|part| touches(part) && ring[part] != Class::Void);
            self.slot_around(*start, if has_material { which } else { 4 })
        })
    }

    /// Its neighbours and its components are in the order of the lattice's axes, which only bricks change.
    fn stencil(&self, place: [usize; 3], is_interior: bool) -> Stencil {
        let grid = &self.lattice.grid;
        let dim = grid.kind.dim();
        let axes = if dim == 3 {
            self.lattice.axes
        } else {
            [0, 1, 2]
        };
        let own = self.lattice.index(place);
        let Equation { mass, blocks } = self.equations.of(grid.node_at(own));
        let pattern = match (is_interior, grid.kind.is_simplex()) {
            (false, _) => pattern::DENSE,
            (true, true) => pattern::SIMPLEX,
            (true, false) => pattern::CUBE,
        };
        let mut stencil = Stencil {
            pattern,
            blocks: [[[0.0; 3]; 3]; 27],
            mass,
        };
        for (other, block) in blocks {
            let index = grid.node_index(other);
            let offsets = (0..dim)
                .map(|turned| (index[axes[turned]] + 1 - own[axes[turned]]) * [1, 3, 9][turned]);
            let transposed = Matrix3::from_fn(|j, i| block[(axes[i], axes[j])]);
            stencil.blocks[offsets.sum::<usize>()] =
                (transposed * (self.equations.scale / mass)).into();
        }
        stencil
    }

    fn strips(&self, strips: &[Strip]) -> Strips {
        let mut all = Strips {
            axes: self.lattice.axes,
            ..Strips::default()
        };
        let mut matrices = Matrices::default();
        let is_shared = |strip: &Strip| {
            strip
                .rings
                .as_flattened()
                .iter()
                .all(|class| class.is_shared())
        };
        let goes_on = |a: &Strip, b: &Strip| {
            let [i, line, layer] = a.start;
            b.start == [i + BATCH, line, layer] && a.rings == b.rings && is_shared(a)
        };
        // Runs with one stencil go in turn, while that is in the first cache.
        let mut firsts = FxHashMap::default();
        let mut runs: Vec<(usize, &[Strip])> = strips.chunk_by(goes_on).enumerate().collect();
        for (turn, run) in runs.iter_mut().filter(|(_, run)| is_shared(&run[0])) {
            *turn = *firsts.entry(run[0].rings).or_insert(*turn);
        }
        runs.sort_by_key(|(turn, _)| *turn);
        for (_, run) in runs {
            let stencil = if is_shared(&run[0]) {
                self.shared_stencil(&run[0], &mut matrices)
            } else {
                self.strip_stencil(&run[0], &mut matrices)
            };
            let mut lines = [0; 9];
            for (slot, &which) in lines.iter_mut().zip(&stencil.present) {
                *slot = self.slot_around(run[0].start, which) - 1;
            }
            all.runs.push(StripRun {
                stencil,
                slot: self.slot_around(run[0].start, 4),
                lines,
                count: run.len(),
            });
            all.inertias
                .extend(run.iter().map(|strip| self.inertias(strip)));
        }
        all
    }

    /// m and s / m in each lane; zero where there is no material.
    fn inertias(
        &self,
        Strip {
            start: [i, line, layer],
            rings,
        }: &Strip,
    ) -> [Stored; 2] {
        let Equations {
            space,
            system,
            scale,
            ..
        } = self.equations;
        let mut inertias = [Stored::default(); 2];
        for (lane, around) in rings.windows(2).enumerate() {
            if around
                .as_flattened()
                .iter()
                .any(|&class| class != Class::Void)
            {
                let mass = system.mass(space, self.node([i + lane, *line, *layer]));
                inertias[0].0[lane] = mass;
                inertias[1].0[lane] = if mass > 0.0 { scale / mass } else { 0.0 };
            }
        }
        inertias
    }

    fn shared_stencil(&self, strip: &Strip, matrices: &mut Matrices<'a>) -> Arc<StripStencil> {
        let shared = || {
            self.shared
                .lock()
                .expect("no thread panics with the stencils")
        };
        if let Some(stencil) = shared().get(&strip.rings) {
            return stencil.clone();
        }
        let stencil = self.strip_stencil(strip, matrices);
        shared().entry(strip.rings).or_insert(stencil).clone()
    }

    /// Sums the matrices of the twenty cells around a strip.
    fn strip_stencil(&self, strip: &Strip, matrices: &mut Matrices<'a>) -> Arc<StripStencil> {
        let Equations { space, system, .. } = self.equations;
        let [i, line, layer] = strip.start;
        let mut lines = [LineStencil::default(); 9];
        for (place, ring) in strip.rings.iter().enumerate() {
            for (which, class) in ring.iter().enumerate() {
                let cell = match class {
                    Class::Void => None,
                    Class::Alike(class) => Some(self.likeness.models[*class as usize]),
                    _ => self.sorter().box_before([i + place, line, layer], which),
                };
                let Some(cell) = cell else { continue };
                let stiffness = matrices
                    .entry(cell)
                    .or_insert_with(|| system.stiffness(space, PieceId::whole(cell)));
                self.add_cell(stiffness, [place, which % 2, which / 2], &mut lines);
            }
        }
        Arc::new(StripStencil::new(&lines))
    }

    /// Adds the rows of a cell's nodes that are in a strip. `corner` is the cell's least, counted from the node that is
    /// one before the strip's first along each axis.
    fn add_cell(
        &self,
        ScaledMatrix { factor, matrix }: &ScaledMatrix,
        corner: [usize; 3],
        lines: &mut [LineStencil; 9],
    ) {
        let axes = self.lattice.axes;
        let offsets = self.lattice.grid.pattern()[0].iter();
        let places = offsets
            .map(|offset| [0, 1, 2].map(|turned| corner[turned] + offset[axes[turned]]))
            .enumerate();
        for (row, [place, line, layer]) in places.clone() {
            if line != 1 || layer != 1 || !(1..=BATCH).contains(&place) {
                continue;
            }
            for (column, [other, line, layer]) in places.clone() {
                let block = &mut lines[line + 3 * layer][other + 1 - place];
                for (j, i) in (0..9).map(|n| (n / 3, n % 3)) {
                    block[j][i].0[place - 1] +=
                        factor * matrix[(3 * row + axes[i], 3 * column + axes[j])];
                }
            }
        }
    }
}
