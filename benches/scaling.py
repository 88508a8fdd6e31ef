"""Rows on threads and ranks."""

import os
import statistics
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

import numpy as np
from bench import SCENARIOS, Bench
from figures import Figure, Rounds
from harness import WORK, Changes, Run
from parts import enhanced_bracket

# Two workers may meet this share of two separate runs, in place of their own target.
SHARE_OF_SEPARATE = 0.85
# The nodes along each side of a rank's block: where a seam is measured, and in the estimate for a cube.
# The first is longest along x, so that its lines stay along x; the second is about what bisection gives 1,000 ranks.
MEASURED_BLOCK, ESTIMATED_BLOCK = (120, 40, 40), (312, 80, 78)
MOST_RANKS = 8


def slower_of_two(run: Callable[..., Run]) -> Run:
    """Two separate runs at once. The slower sets the pace that two equal shares of one run could keep."""
    with ThreadPoolExecutor(2) as pool:
        both = pool.map(lambda folder: run(folder=folder), ("run", "beside"))
        return min(both, key=lambda one: one.rate)


def crowded(run: Callable[..., Run]) -> Run:
    """Two threads, while other processes keep all the cores but one busy."""
    others = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range((os.cpu_count() or 2) - 1)]
    try:
        return run(threads=2)
    finally:
        for other in others:
            other.kill()
            other.wait()


def doubled(label: str, run: Callable[..., Run], least_of_threads: float) -> Iterator[Figure]:
    rounds = Rounds(
        threads=partial(run, threads=2),
        one=run,
        separate=partial(slower_of_two, run),
        ranks=partial(run, ranks=2),
        crowded=partial(crowded, run),
    )
    limit = rounds.ratio(f"{label}, two separate runs over one", "separate", "one")
    yield replace(limit, value=2 * limit.value)
    for workers, least in (("threads", least_of_threads), ("ranks", 1.6)):
        yield rounds.ratio(f"{label}, two {workers} over one", workers, "one", least)
        share = rounds.ratio(
            f"{label}, or two {workers} as a share of two separate runs", workers, "separate", SHARE_OF_SEPARATE
        )
        yield replace(share, value=share.value / 2)
    yield rounds.ratio(f"{label}, two threads with one free core, over one", "crowded", "one")


def cores(bench: Bench) -> Iterator[Figure]:
    yield from doubled("bracket", enhanced_bracket(bench), 1.6)
    yield from doubled("cube", bench.usual(3, "hex8"), 1.7)


def plate_cores(bench: Bench) -> Iterator[Figure]:
    return doubled("plate", bench.usual(2, "quad4"), 1.7)


def free_block(bench: Bench, nodes: list[int]) -> Callable[..., Run]:
    """No face is held or loaded, so that all the seams are alike."""
    cells = [count - 1 for count in nodes]
    grid = {"min": [0] * 3, "max": [1e-4 * count for count in cells], "cells": cells, "element": "hex8"}
    changes: Changes = {"mesh.grid": grid, "initial.velocity": ["x", "y", "z"], "output.plots": False}
    changes |= {key: [] for key in ("voids", "probes", "supports", "loads")}
    return bench.block(3, changes, share=0.05)


@contextmanager
def one_core() -> Iterator[None]:
    """Child processes take turns on one core, and a rank that waits gives it up."""
    allowed = os.sched_getaffinity(0)
    settings = {"OMPI_MCA_mpi_yield_when_idle": "1", "OMPI_MCA_hwloc_base_binding_policy": "none"}
    os.sched_setaffinity(0, {max(allowed)})
    os.environ.update(settings)
    try:
        yield
    finally:
        os.sched_setaffinity(0, allowed)
        for name in settings:
            del os.environ[name]


def seams(bench: Bench) -> Iterator[Figure]:
    """Two blocks on two ranks, against one block alone. On one core they differ by the work of their seam, with no
    waiting for a slower core, which would not shrink with the size of a block."""
    sides = [max(8, round(side * bench.scale)) for side in MEASURED_BLOCK]
    joined = {
        axis: partial(
            free_block(bench, [side * (1 + (other == axis)) for other, side in zip("xyz", sides, strict=True)]), ranks=2
        )
        for axis in "xyz"
    }
    with one_core():
        rounds = Rounds(alone=free_block(bench, sides), **joined).rounds
    efficiency = 1.0
    for axis, side, estimated in zip("xyz", sides, ESTIMATED_BLOCK, strict=True):
        measured = [side * (runs["alone"].rate / runs[axis].rate - 1) for runs in rounds]
        cost = statistics.median(measured)
        efficiency *= estimated / (estimated + 2 * max(cost, 0))
        detail = f"{min(measured):.2g} to {max(measured):.2g}; blocks of {sides} nodes"
        yield Figure(f"cost of a seam across {axis}, in layers of hex8", cost, detail=detail)
    detail = (
        f"not measured: the product of n / (n + 2c) over the axes, with n = {ESTIMATED_BLOCK}; no network or waiting"
    )
    yield Figure("estimate of the efficiency of a 1,250³ cube on 1,000 ranks", efficiency, 0.7, detail=detail)


def histories(bench: Bench) -> Iterator[Figure]:
    """The first steps of the bracket, on each number of ranks."""
    brief: Changes = {"mesh.grid.element": "hex8", "h": 0.002, "analysis.explicit.end_time": 3e-5}

    def history(ranks: int) -> np.ndarray[tuple[int, int], np.dtype[np.float64]]:
        bench.cutwave.run("bracket", brief | {"output.plots": False}, ranks=ranks)
        return np.loadtxt(WORK / "run" / "history.csv", delimiter=",", skiprows=1)[:, 1:]

    alone = history(1)
    gap = max(np.abs(history(ranks) - alone).max() for ranks in range(2, MOST_RANKS + 1))
    name = f"history on 2 to {MOST_RANKS} ranks, greatest relative difference from one"
    yield Figure(name, gap / np.abs(alone).max(), most=1e-12)


def memory(bench: Bench) -> Iterator[Figure]:
    cube = bench.grid("hex8", 200) | {"analysis.explicit.end_time": 1e-7}
    alone, *others = (bench.cutwave.run(SCENARIOS[3], cube, ranks=ranks) for ranks in (1, 2, 4))
    for ranks, run in zip((2, 4), others, strict=True):
        detail = f"{run.peak_bytes / 1e6:.0f} and {alone.peak_bytes / 1e6:.0f} MB"
        yield Figure(f"peak memory of a rank of {ranks}, over one", run.peak_bytes / alone.peak_bytes, detail=detail)
