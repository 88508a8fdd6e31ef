"""Devito's second-order stencil for the elastic wave equation on a regular grid with no hole.

This bounds the cost of a node update; it is not the holed problem. The face x = SIDE carries
the pressure with no sliding, and the other faces are held by the zero halo. "elements" counts
grid cells.
"""

import math
import os
import time

import common
import devito as dv
import numpy as np


def equations(u: list[dv.TimeFunction], h: float, dt: float) -> list[dv.Eq]:
    grid = u[0].grid
    lam, mu = common.lame(grid.dim)
    axes, t, last = grid.dimensions, grid.stepping_dim, grid.shape[0] - 1

    def at(i: int, *moves: tuple[int, int]) -> dv.Function:
        index = list(axes)
        for axis, offset in moves:
            index[axis] += offset
        return u[i][(t, *index)]

    ghost, mirror = (t, last + 1, *axes[1:]), (t, last - 1, *axes[1:])
    result = [dv.Eq(u[0][ghost], u[0][mirror] - 2 * h * common.PRESSURE / (lam + 2 * mu))]
    result += [dv.Eq(v[ghost], -v[mirror]) for v in u[1:]]
    gain = dt**2 / (common.DENSITY * h**2)
    for i, v in enumerate(u):
        others = [j for j in range(grid.dim) if j != i]
        along = at(i, (i, 1)) + at(i, (i, -1))
        across = sum(at(i, (j, s)) for j in others for s in (1, -1))
        mixed = sum(r * s * at(j, (i, r), (j, s)) for j in others for r in (1, -1) for s in (1, -1))
        centre = 2 - 2 * gain * (lam + (grid.dim + 1) * mu)
        update = centre * at(i) - v.backward + gain * (lam + 2 * mu) * along
        result.append(dv.Eq(v.forward, update + gain * mu * across + gain * (lam + mu) / 4 * mixed))
    return result


def main() -> None:
    cli = common.parser(__doc__, meshed=False)
    cli.add_argument("--threads", type=int, default=1, help="above 1, times are wall-clock")
    args = cli.parse_args()
    os.environ["OMP_NUM_THREADS"] = str(args.threads)
    dv.configuration["language"] = "openmp" if args.threads > 1 else "C"
    dv.configuration["compiler"] = "gcc"  # Devito passes -O3 -march=native -ffast-math.
    dv.configuration["log-level"] = "WARNING"
    clock = time.process_time if args.threads == 1 else time.perf_counter

    start = time.perf_counter()  # Wall-clock, to count the C compiler.
    cells = 2 * max(1, round(common.SIDE / args.h / 2))
    h = common.SIDE / cells
    lam, mu = common.lame(args.dim)
    dt = args.dt or common.SAFETY * h * math.sqrt(common.DENSITY / (lam + (args.dim + 1) * mu))
    steps = common.step_count(args, dt)
    grid = dv.Grid((cells + 1,) * args.dim, extent=(common.SIDE,) * args.dim, dtype=np.float64)
    u = [
        dv.TimeFunction(name=f"u{axis}", grid=grid, time_order=2, space_order=2, save=dv.Buffer(2))
        for axis in grid.dimensions
    ]
    node = (cells, *[cells // 2] * (args.dim - 1))
    probe = dv.Function(name="probe", dimensions=(grid.time_dim,), shape=(steps,), dtype=np.float64)
    # Record before the update: placed after it, Devito moves the probe to a time loop of its own.
    operator = dv.Operator([dv.Eq(probe, u[0][(grid.stepping_dim, *node)]), *equations(u, h, dt)])
    arguments = operator.arguments(time_m=0, time_M=steps - 1)
    kernel, values = operator.cfunction, [arguments[p.name] for p in operator.parameters]
    setup_s = time.perf_counter() - start

    ready = clock()
    kernel(*values)  # Operator.apply would add its argument processing to the stepping time.
    stepping_s = clock() - ready

    common.report(
        "devito",
        args,
        elements=cells**args.dim,
        nodes=(cells + 1) ** args.dim,
        dt=dt,
        steps=steps,
        setup_s=setup_s,
        stepping_s=stepping_s,
        ux=np.append(probe.data[1:], u[0].data[(steps % 2, *node)]),
    )


if __name__ == "__main__":
    main()
