//! Several steps in one pass over memory, on several threads: time skewing in trapezoids (Frigo and Strumpen, 2005).
//!
//! A wavefront takes layer l through step s right after it has taken layer l + 1 through step s − 1, so the layers in
//! flight stay in the cache. Each thread sweeps a slab that narrows by a layer with every step and so needs nothing
//! from its neighbours; the wedges left at the seams follow. Every node gets the same arithmetic however this is cut.
//!
//! ```text
//! step 2    wedge /  \      wedge      /  \ wedge
//! step 1        /      \             /      \
//! step 0      /   slab   \         /   slab   \      → layers
//! ```

use std::ops::Range;

use pulp::Arch;
use rayon::prelude::*;

use super::layer::Layer;
use crate::explicit::central_difference::CentralDifference;
use crate::explicit::constraints::driven::Forcing;
use crate::explicit::kernels::common::{Arrays, Step};
use crate::explicit::storage::layout::Layout;

/// The steps of one sweep.
pub struct Sweep<'a> {
    pub arch: Arch,
    pub layout: &'a Layout,
    pub scheme: CentralDifference,
    /// Whether each step is sampled, and the channels from before the first step to after the last.
    pub sampled: &'a [bool],
    pub channels: &'a [Vec<f64>],
}

/// The layers that a task advances: a range at the first step, whose ends move by so much with each step.
#[derive(Clone)]
pub struct Trapezoid {
    first: Range<isize>,
    slopes: [isize; 2],
}

impl Trapezoid {
    fn at(&self, step: usize) -> Range<isize> {
        self.first.start + self.slopes[0] * step as isize
            ..self.first.end + self.slopes[1] * step as isize
    }

    /// The layers that it advances or reads.
    fn reach(&self, steps: usize, layers: usize) -> Range<usize> {
        let last = self.at(steps - 1);
        (self.first.start.min(last.start) - 1).max(0) as usize
            ..((self.first.end.max(last.end) + 1) as usize).min(layers)
    }
}

/// The tasks of a sweep. The slabs go first, and need no ghosts.
pub struct Trapezoids {
    pub slabs: Vec<Trapezoid>,
    pub wedges: Vec<Trapezoid>,
}

impl Trapezoids {
    /// The slabs between seams, and the wedges at the seams. Slabs must be 2·steps + 2 layers wide; with no seams, one
    /// wedge takes all.
    pub fn new(layout: &Layout, seams: &[usize]) -> Self {
        let [below, above] = layout.open.map(isize::from);
        let whole = Trapezoid {
            first: below..layout.layers() as isize - above,
            slopes: [below, -above],
        };
        if seams.is_empty() {
            return Self {
                slabs: Vec::new(),
                wedges: vec![whole],
            };
        }
        let slab = |ends: &[usize]| Trapezoid {
            first: ends[0] as isize + 1..ends[1] as isize - 1,
            slopes: [1, -1],
        };
        let wedge = |&seam: &usize| Trapezoid {
            first: seam as isize - 1..seam as isize + 1,
            slopes: [-1, 1],
        };
        let mut wedges: Vec<Trapezoid> = seams.iter().map(wedge).collect();

        // The outer wedges reach the ends, ghosts included.
        wedges[0].first.start = whole.first.start;
        wedges[0].slopes[0] = whole.slopes[0];
        let last = &mut wedges[seams.len() - 1];
        last.first.end = whole.first.end;
        last.slopes[1] = whole.slopes[1];
        Self {
            slabs: seams.windows(2).map(slab).collect(),
            wedges,
        }
    }
}

/// A trapezoid with the part of the state that it touches.
struct Task<'a> {
    sweep: &'a Sweep<'a>,
    shape: &'a Trapezoid,
    /// The first layer of `layers` and of the arrays.
    first: usize,
    layers: &'a mut [Layer],
    arrays: [&'a mut [f64]; 3],
}

impl Sweep<'_> {
    /// Runs trapezoids that lie apart, in rising order. The arrays hold u, u⁻, and the forces if the layout scatters.
    pub fn run(
        &self,
        shapes: &[Trapezoid],
        mut layers: &mut [Layer],
        mut arrays: [&mut [f64]; 3],
        parallel: bool,
    ) {
        let starts = &self.layout.starts;
        let mut done = 0;
        let mut tasks = Vec::new();
        for shape in shapes {
            let reach = shape.reach(self.sampled.len(), self.layout.layers());
            let gap = starts[reach.start] - starts[done];
            let slots = starts[reach.end] - starts[done];
            let own = layers
                .split_off_mut(..reach.end - done)
                .expect("trapezoids lie apart");
            let arrays = arrays.each_mut().map(|array| {
                array
                    .split_off_mut(..slots)
                    .map_or(&mut [][..], |own| &mut own[gap..])
            });
            tasks.push(Task {
                sweep: self,
                shape,
                first: reach.start,
                layers: &mut own[reach.start - done..],
                arrays,
            });
            done = reach.end;
        }
        let run = [
            Task::wavefront::<1>,
            Task::wavefront::<2>,
            Task::wavefront::<3>,
        ][self.layout.dim - 1];
        if parallel {
            tasks.into_par_iter().with_max_len(1).for_each(run)
        } else {
            tasks.into_iter().for_each(run)
        }
    }
}

impl Task<'_> {
    fn wavefront<const D: usize>(mut self) {
        let steps = self.sweep.sampled.len();
        for front in self.first..self.first + self.layers.len() + steps {
            for step in 0..steps {
                if self
                    .shape
                    .at(step)
                    .contains(&(front as isize - step as isize))
                {
                    self.advance::<D>(front - step, step);
                }
            }
        }
    }

    #[inline(always)]
    fn advance<const D: usize>(&mut self, layer: usize, step: usize) {
        let Sweep {
            arch,
            layout,
            scheme,
            sampled,
            channels,
        } = *self.sweep;
        let origin = layout.starts[self.first];
        let [even, odd, forces] = &mut self.arrays;
        let (now, next) = if step.is_multiple_of(2) {
            (&**even, &mut **odd)
        } else {
            (&**odd, &mut **even)
        };
        let window = layout.window(layer);
        let [from, start, end, to] = [
            window.start,
            layout.starts[layer],
            layout.starts[layer + 1],
            window.end,
        ];
        let [from, start, end, to] = [from - origin, start - origin, end - origin, to - origin];
        let place = Step {
            arch,
            own: start - from,
            stride: layout.stride,
            inertia: scheme.inertia(),
        };
        // The layer before has left its forces here, unless it is outside the trapezoid.
        if layout.scatters && layer as isize == self.shape.at(step).start {
            forces[start..end].fill(0.0);
            if layer > 0 {
                self.layers[layer - 1 - self.first]
                    .operator
                    .push_ahead::<D>(place, &now[from..end], &mut forces[from..end]);
            }
        }
        let forcing = Forcing {
            time_step: scheme.time_step,
            scale: scheme.scale(),
            inertia: place.inertia,
            before: &channels[step],
            now: &channels[step + 1],
            next: &channels[step + 2],
        };
        let forces = forces.get_mut(start..to).unwrap_or_default();
        let arrays = Arrays {
            now: &now[from..to],
            next: &mut next[start..end],
            forces,
        };
        self.layers[layer - self.first].advance::<D>(place, forcing, sampled[step], arrays);
    }
}
