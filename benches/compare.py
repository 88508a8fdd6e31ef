"""Measure cutwave beside its peers on the holed plate and cube, and print each figure with its target.

Rates are millions of node-steps per second, on one thread unless a row says otherwise.
"""

import argparse
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from harness import ROOT, WORK, Changes, Cutwave, Run, conforming_mesh, limits, peer

SIDE, RADIUS = 0.05, 0.01
SCENARIOS = {2: "holed_plate", 3: "cube_sphere"}
GRID_CELLS = {2: 756, 3: 60}  # along a side: 500,000 and 220,000 nodes carry material
MESH_SIZES = {2: 7.2e-5, 3: 7.9e-4}  # a million triangles or tetrahedra
NODE_STEPS = {"cutwave": 2e9, "devito": 1e9, "csr": 1e8, "akantu": 1e7}  # a few seconds each
REPEATS = 5
# For each node and step: the operations in a kernel's inner loop, and the bytes that it would move without tiles.
KERNELS = {"tri3": (46, 48), "quad4": (48, 48), "hex8": (144, 72), "triangles": (62, 188), "tetrahedra": (207, 548)}
REFERENCE = ROOT / "scenarios" / "reference" / "plate_d20.csv"

# A peer on a mesh takes long to set up, so one run serves every row.
peer_once = cache(peer)


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    least: float | None = None
    most: float | None = None
    detail: str = ""

    def row(self) -> str:
        target, met = "", ""
        if self.least is not None:
            target, met = f"at least {self.least:g}", "yes" if self.value >= self.least else "NO"
        if self.most is not None:
            target, met = f"at most {self.most:g}", "yes" if self.value <= self.most else "NO"
        return f"| {self.name} | {self.value:.3g} | {target} | {met} | {self.detail} |"


def speedup(name: str, run: Run, other: Run, least: float) -> Figure:
    return Figure(name, run.rate / other.rate, least, detail=f"rates {run.rate / 1e6:.3g} and {other.rate / 1e6:.3g}")


def alternated(name: str, run: Callable[[], Run], other: Callable[[], Run], least: float) -> Figure:
    """The median of several pairs of runs, since the speed of a shared machine drifts."""
    return sorted((speedup(name, run(), other(), least) for _ in range(REPEATS)), key=lambda f: f.value)[REPEATS // 2]


def shares(kernel: str, run: Run) -> Iterator[Figure]:
    machine, (flops, traffic) = limits(), KERNELS[kernel]
    for what, work, limit, unit in (
        ("arithmetic", flops, machine["flops"], "Gflop/s"),
        ("memory", traffic, machine["bytes_per_s"], "GB/s"),
    ):
        detail = f"{run.rate * work / 1e9:.3g} of {limit / 1e9:.3g} {unit}"
        yield Figure(f"{kernel}, share of the {what} limit", run.rate * work / limit, detail=detail)


def write_sphere(path: Path, rings: int) -> int:
    """Write the cube's void as a binary STL, and return the number of its triangles."""
    polar, azimuth = np.meshgrid(np.linspace(0, np.pi, rings + 1), np.linspace(0, 2 * np.pi, 2 * rings + 1))
    unit = np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)
    x = SIDE / 2 + RADIUS * unit
    a, b, c, d = x[:-1, :-1], x[:-1, 1:], x[1:, 1:], x[1:, :-1]
    halves = [np.stack([a, b, c], axis=2)[:, :-1], np.stack([a, c, d], axis=2)[:, 1:]]
    corners = np.concatenate(halves).reshape(-1, 3, 3)
    records = np.zeros(len(corners), dtype=[("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("spare", "<u2")])
    records["corners"] = corners
    path.write_bytes(bytes(80) + len(records).to_bytes(4, "little") + records.tobytes())
    return len(records)


@dataclass(frozen=True)
class Bench:
    cutwave: Cutwave
    scale: float

    def grid(self, element: str, cells: float) -> Changes:
        return {"mesh.grid.element": element, "h": SIDE / max(4, round(cells * self.scale))}

    def mesh(self, dim: int, size: float) -> Path:
        return conforming_mesh(dim, min(size / self.scale, RADIUS))

    def timed(
        self, dim: int, changes: Changes, threads: int = 1, ranks: int = 1, share: float = 1, folder: str = "run"
    ) -> Run:
        short = self.cutwave.shortened(SCENARIOS[dim], changes, share * NODE_STEPS["cutwave"] * self.scale**dim)
        return self.cutwave.run(SCENARIOS[dim], short, threads, ranks, folder)

    def typical(self, dim: int, changes: Changes) -> Run:
        """The median of several runs, which together last about as long as a slow peer's."""
        runs = (self.timed(dim, changes, share=0.5 / (dim - 1)) for _ in range(REPEATS))
        return sorted(runs, key=lambda run: run.rate)[REPEATS // 2]

    def rival(self, name: str, dim: int) -> Run:
        options = ("--dim", dim, "--steps", round(NODE_STEPS[name] / GRID_CELLS[dim] ** dim / (dim - 1) ** 2))
        if name == "devito":
            return peer("run_devito", *options, "--h", SIDE / GRID_CELLS[dim] / self.scale)
        return peer_once(f"run_{name}", *options, "--mesh", self.mesh(dim, MESH_SIZES[dim]))

    def against(self, label: str, dim: int, run: Run, **targets: float) -> Iterator[Figure]:
        for name, least in targets.items():
            yield speedup(f"{label}, over {name}", run, self.rival(name, dim), least)

    def on_grid(self, dim: int, element: str, devito: float, **targets: float) -> Iterator[Figure]:
        label, changes = f"{SCENARIOS[dim]}, {element} grid", self.grid(element, GRID_CELLS[dim])
        run = self.typical(dim, changes)
        yield from shares(element, run)
        yield from self.against(label, dim, run, **targets)
        ours = partial(self.timed, dim, changes, share=0.5 / (dim - 1) ** 2)
        yield alternated(f"{label}, over devito", ours, partial(self.rival, "devito", dim), devito)

    def plate(self) -> Iterator[Figure]:
        for element in ("tri3", "quad4"):
            yield from self.on_grid(2, element, devito=0.75, akantu=100, csr=5)

    def cube(self) -> Iterator[Figure]:
        return self.on_grid(3, "hex8", devito=0.3, akantu=100, csr=3)

    def on_mesh(self, dim: int, size: float) -> Changes:
        return {"mesh": {"file": {"path": str(self.mesh(dim, size))}}, "voids": []}

    def meshes(self) -> Iterator[Figure]:
        for dim, cells in ((2, "triangles"), (3, "tetrahedra")):
            run = self.timed(dim, self.on_mesh(dim, MESH_SIZES[dim]), share=1 / dim**2)
            yield from shares(cells, run)
            yield from self.against(f"the peers' {cells}", dim, run, csr=2, akantu=20)

    def accuracy(self) -> Iterator[Figure]:
        """Whole processes, each on the coarsest mesh that gives a 1% error."""
        times, reference = np.loadtxt(REFERENCE, delimiter=",", skiprows=1).T

        def error(history: Path) -> float:
            time, ux = np.loadtxt(history, delimiter=",", skiprows=1, usecols=(0, 1)).T
            return float(np.linalg.norm(np.interp(times, time, ux) - reference) / np.linalg.norm(reference))

        for cells in range(60, 200, 10):
            ours = self.cutwave.run(SCENARIOS[2], {"mesh.grid.element": "quad4", "h": SIDE / cells})
            if (our_error := error(WORK / "run" / "history.csv")) <= 0.01:
                break
        options = ("--mesh", self.mesh(2, 4e-4), "--end-time", times[-1], "--history", WORK / "akantu.csv")
        theirs = peer("run_akantu", "--dim", 2, *options)
        detail = (
            f"{ours.seconds:.3g} s for {our_error:.2%} with {cells} quad4 a side, "
            f"and {theirs.seconds:.3g} s for {error(WORK / 'akantu.csv'):.2%}"
        )
        yield Figure("time to a 1% error, akantu's over cutwave's", theirs.seconds / ours.seconds, 300, detail=detail)

    def doubled(self, name: str, **workers: int) -> Iterator[Figure]:
        for dim, element in ((2, "quad4"), (3, "hex8")):
            one = partial(self.timed, dim, self.grid(element, GRID_CELLS[dim]), share=0.5 / (dim - 1) ** 2)
            yield alternated(f"two {name} over one, {element}", partial(one, **workers), one, 1.7)

    def cores(self) -> Iterator[Figure]:
        """The most that two equal shares can gain on this machine: twice the slower of two separate runs at once."""
        for dim, element in ((2, "quad4"), (3, "hex8")):
            one = partial(self.timed, dim, self.grid(element, GRID_CELLS[dim]), share=0.5 / (dim - 1) ** 2)
            gains = []
            with ThreadPoolExecutor(2) as pool:
                for _ in range(REPEATS):
                    runs = [pool.submit(one, folder=folder) for folder in ("run", "beside")]
                    gains.append(2 * min(run.result().rate for run in runs) / one().rate)
            yield Figure(f"the machine's limit for two over one, {element}", statistics.median(gains))

    def threads(self) -> Iterator[Figure]:
        return self.doubled("threads", threads=2)

    def ranks(self) -> Iterator[Figure]:
        return self.doubled("ranks", ranks=2)

    def halo(self) -> Iterator[Figure]:
        """Two thin slabs on two ranks against one on one rank. What they take longer is the cost of their seam."""
        for element, across, layers in (("quad4", [4000], 40), ("hex8", [200, 200], 12)):

            def seconds(ranks: int, element: str = element, across: list[int] = across, layers: int = layers) -> float:
                cells = [*across, ranks * layers - 1]
                grid = {"min": [0] * len(cells), "max": [1e-4 * n for n in cells], "cells": cells, "element": element}
                changes = {"mesh.grid": grid, "voids": [], "probes": []}
                report = self.timed(len(cells), changes, ranks=ranks, share=0.2 * ranks / len(across) ** 2).report
                return float(report["seconds"]["solve"] / report["steps"])

            cost = statistics.median(layers * (seconds(2) / seconds(1) - 1) for _ in range(REPEATS))
            yield Figure(f"cost of a seam, in layers of {element}", cost, detail=f"{layers} layers of {across} cells")

    def memory(self) -> Iterator[Figure]:
        cube = self.grid("hex8", 200) | {"analysis.explicit.end_time": 1e-7}
        alone, *others = (self.cutwave.run(SCENARIOS[3], cube, ranks=ranks) for ranks in (1, 2, 4))
        for ranks, run in zip((2, 4), others, strict=True):
            detail = f"{run.peak_bytes / 1e6:.0f} and {alone.peak_bytes / 1e6:.0f} MB"
            yield Figure(
                f"peak memory of a rank of {ranks}, over one", run.peak_bytes / alone.peak_bytes, detail=detail
            )

    def large(self) -> Iterator[Figure]:
        for dim, element in ((2, "quad4"), (3, "hex8")):
            sides = (GRID_CELLS[dim] * 10 ** (1 / dim), GRID_CELLS[dim])
            large, usual = (partial(self.timed, dim, self.grid(element, n), share=0.5 / (dim - 1)) for n in sides)
            yield alternated(f"ten times the {element} nodes, over the usual", large, usual, 0.7)

    def holes(self) -> Iterator[Figure]:
        """The same area of void, in 400 holes."""
        plate, pitch = self.grid("quad4", GRID_CELLS[2]), SIDE / 20
        hole = {"circle": {"center": [pitch / 2] * 2, "radius": RADIUS / 20}}
        many = plate | {"voids.0.shape": {"array": {"shape": hole, "step": [pitch] * 2, "count": [20, 20]}}}
        perforated, usual = (partial(self.timed, 2, changes, share=0.25) for changes in (many, plate))
        yield alternated("400 holes, over one", perforated, usual, 0.333)

    def huge(self) -> Iterator[Figure]:
        """A few steps, with checkpoints."""
        brief = {"analysis.explicit": {"end_time": 2e-7, "checkpoint_seconds": 2}}
        run = self.cutwave.run(SCENARIOS[3], self.grid("hex8", 314) | brief)
        nodes = run.report["mesh"]["nodes"]
        yield Figure("huge cube, peak bytes a node", run.peak_bytes / nodes, most=100, detail=f"{nodes:,} nodes")
        yield Figure("huge cube, seconds of set-up", run.report["seconds"]["setup"], most=15)

    def stl(self) -> Iterator[Figure]:
        triangles = write_sphere(WORK / "sphere.stl", max(8, round(160 * self.scale)))
        changes = self.grid("hex8", 100) | {"voids.0.shape": {"stl": {"path": str(WORK / "sphere.stl")}}}
        run = self.cutwave.check(SCENARIOS[3], changes)
        detail = f"{triangles:,} triangles, {run.report['mesh']['elements']:,} cells, all threads"
        yield Figure("seconds to read an STL and cut a grid", run.seconds, most=10, detail=detail)

    def steps(self) -> Iterator[Figure]:
        """The cube's critical step at a nominal size of 2 mm."""
        conforming = self.cutwave.check(SCENARIOS[3], self.on_mesh(3, 2e-3)).report["time_step"]["critical"]
        for element in ("hex8", "tet4"):
            step = self.cutwave.check(SCENARIOS[3], self.grid(element, 25)).report["time_step"]["critical"]
            detail = f"{step:.3g} s and {conforming:.3g} s"
            yield Figure(f"step of a {element} grid, over conforming tetrahedra", step / conforming, detail=detail)

    def static(self) -> Iterator[Figure]:
        run = self.cutwave.run(SCENARIOS[3], self.grid("hex8", 40) | {"analysis": {"static": {}}}, threads=2)
        detail = f"{3 * run.report['mesh']['nodes']:,} unknowns, two threads"
        yield Figure("static cube, seconds", run.seconds, most=60, detail=detail)
        yield Figure("static cube, peak GB", run.peak_bytes / 1e9, most=4)

    def crack(self) -> Iterator[Figure]:
        """Set-up and stepping of a million nodes, with K at every sample."""
        plate: Changes = self.grid("quad4", 1000) | {"voids": []}
        crack = {"name": "crack", "shape": {"segment": {"from": [0.0251, 0.0191], "to": [0.0263, 0.0313]}}}
        runs = (self.timed(2, changes, share=2) for changes in (plate | {"cracks": [crack]}, plate))
        cracked, whole = (run.seconds for run in runs)
        yield Figure("time with a crack, over without", cracked / whole, most=1.5, detail=f"{whole:.3g} s without")

    def taylor(self) -> Iterator[Figure]:
        """Plasticity and large strain, on one mesh of a quarter of Taylor's bar. Rates are of element-steps."""

        def own(cells: int, end_time: float) -> Run:
            mesh = WORK / "taylor.inp"
            peer("run_taylor", "--cells", max(1, round(cells * self.scale)), "--mesh", mesh)
            rollers = [{"on": f"{axis}_min", f"u{axis}": 0} for axis in "xyz"]
            changes: Changes = {"body": None, "rigid_bodies": [], "mesh": {"file": {"path": str(mesh)}}}
            changes |= {"supports": rollers, "analysis.explicit.end_time": end_time, "output.plots": False}
            return self.cutwave.run("taylor_bar_cut", changes)

        summary = own(6, 2e-5).report
        rate = summary["mesh"]["elements"] * summary["steps"] / summary["seconds"]["solve"]
        for name, least in (("calculix", 30), ("akantu", None)):
            run = peer("run_taylor", "--cells", max(1, round(6 * self.scale)), "--peer", name)
            other = run.report["element_steps_per_s"]
            yield Figure(
                f"Taylor's bar, over {name}",
                rate / other,
                least,
                detail=f"rates {rate / 1e6:.3g} and {other / 1e6:.3g}",
            )

        brief: Changes = {"h": 8e-5 / self.scale, "analysis.explicit.end_time": 1e-7, "output.plots": False}
        square: Changes = {"body": None, "dx": 0, "dy": 0, "dz": 0}
        run = self.cutwave.run("taylor_bar_cut", brief | square)
        elements = run.report["mesh"]["elements"]
        yield Figure("plastic hex8, peak bytes an element", run.peak_bytes / elements, most=400, detail=f"{elements:,}")


ROWS: dict[str, Callable[[Bench], Iterator[Figure]]] = {
    row.__name__: row
    for row in (
        *(Bench.plate, Bench.cube, Bench.meshes, Bench.accuracy, Bench.cores, Bench.threads, Bench.ranks, Bench.large),
        *(Bench.halo, Bench.memory, Bench.holes, Bench.huge, Bench.stl, Bench.steps, Bench.static, Bench.crack),
        Bench.taylor,
    )
}


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    cli.add_argument("--cutwave", type=Path, required=True, help="the binary, built with MPI")
    cli.add_argument("--scale", type=float, default=1, help="a factor on the cells along a side, for a quick trial")
    args = cli.parse_args()
    if unknown := set(args.rows) - set(ROWS):
        cli.error(f"unknown rows: {', '.join(sorted(unknown))}")
    WORK.mkdir(parents=True, exist_ok=True)
    bench = Bench(Cutwave(args.cutwave), args.scale)
    print("| measure | value | target | met | from |\n| --- | --- | --- | --- | --- |")
    for name in args.rows or ROWS:
        for figure in ROWS[name](bench):
            print(figure.row(), flush=True)


if __name__ == "__main__":
    main()
