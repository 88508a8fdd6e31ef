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
    /// All that can be advanced without new ghosts.
    fn whole(layout: &Layout) -> Self {
        let [below, above] = layout.open.map(isize::from);
        Self {
            first: below..layout.layers() as isize - above,
            slopes: [below, -above],
        }
    }

    /// The cost of so many steps, from the sums of the costs of the layers before each.
    pub fn cost(&self, steps: usize, sums: &[f64]) -> f64 {
        let before = |layer: isize| sums[layer.clamp(0, sums.len() as isize - 1) as usize];
        let of_step = |layers: Range<isize>| (before(layers.end) - before(layers.start)).max(0.0);
        (0..steps).map(|step| of_step(self.at(step))).sum()
    }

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

/// The tasks of a sweep. The slabs go first, and need none of the layers of ghosts.
pub struct Trapezoids {
    pub slabs: Vec<Trapezoid>,
    pub wedges: Vec<Trapezoid>,
}

impl Trapezoids {
    /// The slabs between seams, and the wedges at the seams. Slabs must be 2·steps + 2 layers wide; with no seams, one
    /// wedge takes all.
    pub fn new(layout: &Layout, seams: &[usize]) -> Self {
        let whole = Trapezoid::whole(layout);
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
    fn place(&self, layer: usize, step: usize) -> Step {
        // Damping sums the motion of every step, and the last of a sweep shows whether the run has diverged.
        let is_last = step + 1 == self.sampled.len();
        Step {
            needs_sums: self.sampled[step] || is_last || self.scheme.damping != 0.0,
            arch: self.arch,
            own: self.layout.starts[layer] - self.layout.window(layer).start,
            stride: self.layout.stride,
            inertia: self.scheme.inertia(),
        }
    }

    fn forcing(&self, step: usize) -> Forcing<'_> {
        Forcing {
            time_step: self.scheme.time_step,
            scale: self.scheme.scale(),
            inertia: self.scheme.inertia(),
            before: &self.channels[step],
            now: &self.channels[step + 1],
            next: &self.channels[step + 2],
        }
    }

    /// Takes one step after another, each with the layers between two seams as a task. It suits kernels that do not
    /// scatter, on a model that stays in the cache.
    pub fn run_in_step(
        &self,
        seams: &[usize],
        layers: &mut [Layer],
        [mut now, mut next]: [&mut [f64]; 2],
        parallel: bool,
    ) {
        let layout = self.layout;
        let advance = [
            Layer::advance::<1>,
            Layer::advance::<2>,
            Layer::advance::<3>,
        ][layout.dim - 1];
        for (step, &sampled) in self.sampled.iter().enumerate() {
            let advanced = Trapezoid::whole(layout).at(step);
            let (mut layers, mut rest) = (&mut *layers, &mut *next);
            let share = |ends: &[usize]| {
                let slots = layout.starts[ends[1]] - layout.starts[ends[0]];
                Some((
                    ends[0],
                    layers.split_off_mut(..ends[1] - ends[0])?,
                    rest.split_off_mut(..slots)?,
                ))
            };
            let tasks: Vec<_> = seams.windows(2).filter_map(share).collect();
            let run = |(first, layers, next): (usize, &mut [Layer], &mut [f64])| {
                for (index, layer) in (first..)
                    .zip(layers)
                    .filter(|(index, _)| advanced.contains(&(*index as isize)))
                {
                    let [start, end] =
                        [index, index + 1].map(|layer| layout.starts[layer] - layout.starts[first]);
                    let arrays = Arrays {
                        now: &now[layout.window(index)],
                        next: &mut next[start..end],
                        forces: &mut [],
                    };
                    advance(
                        layer,
                        self.place(index, step),
                        self.forcing(step),
                        sampled,
                        arrays,
                    );
                }
            };
            run_all(tasks, parallel, run);
            std::mem::swap(&mut now, &mut next);
        }
    }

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
        run_all(tasks, parallel, run);
    }
}

fn run_all<T: Send>(tasks: Vec<T>, parallel: bool, run: impl Fn(T) + Send + Sync) {
    if parallel {
        tasks.into_par_iter().with_max_len(1).for_each(run)
    } else {
        tasks.into_iter().for_each(run)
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
        let layout = self.sweep.layout;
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
        let place = self.sweep.place(layer, step);
        // The layer before has left its forces here, unless it is outside the trapezoid.
        if layout.scatters && layer as isize == self.shape.at(step).start {
            forces[start..end].fill(0.0);
            if layer > 0 {
                self.layers[layer - 1 - self.first].operator.scatter::<D>(
                    place.arch,
                    &now[from..end],
                    &mut forces[from..end],
                );
            }
        }
        let forces = forces.get_mut(start..to).unwrap_or_default();
        let arrays = Arrays {
            now: &now[from..to],
            next: &mut next[start..end],
            forces,
        };
        self.layers[layer - self.first].advance::<D>(
            place,
            self.sweep.forcing(step),
            self.sweep.sampled[step],
            arrays,
        );
    }
}
