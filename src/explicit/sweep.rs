//! Several steps in one pass over memory, on several threads.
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

use super::driven::Forcing;
use super::kernel::{Arrays, Step};
use super::layer::Layer;
use super::layout::Layout;

/// The steps of one sweep.
pub struct Sweep<'a> {
    pub arch: Arch,
    pub layout: &'a Layout,
    pub time_step: f64,
    /// β = α Δt / 2.
    pub damping: f64,
    /// Whether each step is sampled, and the channels at each step and after the last.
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

/// The slabs between seams, and the wedges at the seams. Slabs must be 2·steps + 2 layers wide; with no seams, one
/// wedge takes all.
pub fn trapezoids(layout: &Layout, seams: &[usize]) -> [Vec<Trapezoid>; 2] {
    let [below, above] = layout.open.map(isize::from);
    let whole = Trapezoid {
        first: below..layout.layers() as isize - above,
        slopes: [below, -above],
    };
    let slabs = seams.windows(2).map(|ends| Trapezoid {
        first: ends[0] as isize + 1..ends[1] as isize - 1,
        slopes: [1, -1],
    });
    let wedge = |(index, &seam): (usize, &usize)| {
        let (start, down) = if index == 0 {
            (whole.first.start, below)
        } else {
            (seam as isize - 1, -1)
        };
        let (end, up) = if index + 1 == seams.len() {
            (whole.first.end, -above)
        } else {
            (seam as isize + 1, 1)
        };
        Trapezoid {
            first: start..end,
            slopes: [down, up],
        }
    };
    [
        slabs.collect(),
        if seams.is_empty() {
            vec![whole.clone()]
        } else {
            seams.iter().enumerate().map(wedge).collect()
        },
    ]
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
            time_step,
            damping,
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
            inertia: (1.0 - damping) / (1.0 + damping),
        };
        // The layer before has left its forces here, unless it is outside the trapezoid.
        if layout.scatters && layer as isize == self.shape.at(step).start {
            forces[start..end].fill(0.0);
            if layer > 0 {
                self.layers[layer - 1 - self.first].edges.push_ahead::<D>(
                    place,
                    &now[from..end],
                    &mut forces[from..end],
                );
            }
        }
        let scale = time_step * time_step / (1.0 + damping);
        let forcing = Forcing {
            time_step,
            scale,
            now: &channels[step],
            next: &channels[step + 1],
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
