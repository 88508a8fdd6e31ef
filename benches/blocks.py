"""Rows on the holed plate and cube, and on Taylor's bar."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from bench import GRID_CELLS, MESH_SIZES, RADIUS, SCENARIOS, SIDE, Bench, history_error
from figures import REPEATS, Figure, alternated, speedup
from harness import WORK, Changes, Run, limits, peer

# For each node and step: the operations in a kernel's inner loop, and the bytes that it would move without tiles.
KERNELS = {"tri3": (46, 48), "quad4": (48, 48), "hex8": (144, 72), "triangles": (62, 188), "tetrahedra": (207, 548)}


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


def typical(bench: Bench, dim: int, changes: Changes) -> Run:
    """The median of several runs, which together last about as long as a slow peer's."""
    timed = bench.block(dim, changes, share=0.5 / (dim - 1))
    runs = (timed() for _ in range(REPEATS))
    return sorted(runs, key=lambda run: run.rate)[REPEATS // 2]


def against(bench: Bench, label: str, dim: int, run: Run, **targets: float) -> Iterator[Figure]:
    for name, least in targets.items():
        yield speedup(f"{label}, over {name}", run, bench.rival(name, dim), least)


def on_grid(bench: Bench, dim: int, element: str, devito: float, **targets: float) -> Iterator[Figure]:
    label, changes = f"{SCENARIOS[dim]}, {element} grid", bench.grid(element, GRID_CELLS[dim])
    run = typical(bench, dim, changes)
    yield from shares(element, run)
    yield from against(bench, label, dim, run, **targets)
    ours = bench.usual(dim, element)
    yield alternated(f"{label}, over devito", ours, partial(bench.rival, "devito", dim), devito)


def plate(bench: Bench) -> Iterator[Figure]:
    for element in ("tri3", "quad4"):
        yield from on_grid(bench, 2, element, devito=0.9, akantu=100, csr=5)


def cube(bench: Bench) -> Iterator[Figure]:
    return on_grid(bench, 3, "hex8", devito=0.6, akantu=120, csr=3)


def meshes(bench: Bench) -> Iterator[Figure]:
    for dim, cells in ((2, "triangles"), (3, "tetrahedra")):
        run = bench.block(dim, bench.on_mesh(dim, MESH_SIZES[dim]), share=1 / dim**2)()
        yield from shares(cells, run)
        yield from against(bench, f"the peers' {cells}", dim, run, csr=2, akantu=20)


def accuracy(bench: Bench) -> Iterator[Figure]:
    """Whole processes, each on the coarsest mesh that gives a 1% error."""
    error = partial(history_error, reference="plate_d20.csv")
    for cells in range(60, 200, 10):
        ours = bench.cutwave.run(SCENARIOS[2], {"mesh.grid.element": "quad4", "h": SIDE / cells})
        if (our_error := error(WORK / "run" / "history.csv")) <= 0.01:
            break
    end_time = ours.report["steps"] * ours.report["time_step"]["used"]
    options = ("--mesh", bench.mesh(2, 4e-4), "--end-time", end_time, "--history", WORK / "akantu.csv")
    theirs = peer("run_akantu", "--dim", 2, *options)
    detail = (
        f"{ours.seconds:.3g} s for {our_error:.2%} with {cells} quad4 a side, "
        f"and {theirs.seconds:.3g} s for {error(WORK / 'akantu.csv'):.2%}"
    )
    yield Figure("time to a 1% error, akantu's over cutwave's", theirs.seconds / ours.seconds, 300, detail=detail)


def large(bench: Bench) -> Iterator[Figure]:
    for dim, element in ((2, "quad4"), (3, "hex8")):
        sides = (GRID_CELLS[dim] * 10 ** (1 / dim), GRID_CELLS[dim])
        large, usual = (bench.block(dim, bench.grid(element, n), share=0.5 / (dim - 1)) for n in sides)
        yield alternated(f"ten times the {element} nodes, over the usual", large, usual, 0.7)


def holes(bench: Bench) -> Iterator[Figure]:
    """The same area of void, in 400 holes."""
    plate, pitch = bench.grid("quad4", GRID_CELLS[2]), SIDE / 20
    hole = {"circle": {"center": [pitch / 2] * 2, "radius": RADIUS / 20}}
    many = plate | {"voids.0.shape": {"array": {"shape": hole, "step": [pitch] * 2, "count": [20, 20]}}}
    perforated, usual = (bench.block(2, changes, share=0.25) for changes in (many, plate))
    yield alternated("400 holes, over one", perforated, usual, 0.333)


def huge(bench: Bench) -> Iterator[Figure]:
    """A few steps, with checkpoints."""
    brief = {"analysis.explicit": {"end_time": 2e-7, "checkpoint_seconds": 2}}
    run = bench.cutwave.run(SCENARIOS[3], bench.grid("hex8", 314) | brief)
    nodes = run.report["mesh"]["nodes"]
    yield Figure("huge cube, peak bytes a node", run.peak_bytes / nodes, most=100, detail=f"{nodes:,} nodes")
    yield Figure("huge cube, seconds of set-up", run.report["seconds"]["setup"], most=15)


def stl(bench: Bench) -> Iterator[Figure]:
    triangles = write_sphere(WORK / "sphere.stl", max(8, round(160 * bench.scale)))
    changes = bench.grid("hex8", 100) | {"voids.0.shape": {"stl": {"path": str(WORK / "sphere.stl")}}}
    run = bench.cutwave.check(SCENARIOS[3], changes)
    detail = f"{triangles:,} triangles, {run.report['mesh']['elements']:,} cells, all threads"
    yield Figure("seconds to read an STL and cut a grid", run.seconds, most=10, detail=detail)


def steps(bench: Bench) -> Iterator[Figure]:
    """The cube's critical step at a nominal size of 2 mm."""
    conforming = bench.cutwave.check(SCENARIOS[3], bench.on_mesh(3, 2e-3)).report["time_step"]["critical"]
    for element in ("hex8", "tet4"):
        step = bench.cutwave.check(SCENARIOS[3], bench.grid(element, 25)).report["time_step"]["critical"]
        detail = f"{step:.3g} s and {conforming:.3g} s"
        yield Figure(f"step of a {element} grid, over conforming tetrahedra", step / conforming, detail=detail)


def static(bench: Bench) -> Iterator[Figure]:
    run = bench.cutwave.run(SCENARIOS[3], bench.grid("hex8", 40) | {"analysis": {"static": {}}}, threads=2)
    detail = f"{3 * run.report['mesh']['nodes']:,} unknowns, two threads"
    yield Figure("static cube, seconds", run.seconds, most=60, detail=detail)
    yield Figure("static cube, peak GB", run.peak_bytes / 1e9, most=4)


def crack(bench: Bench) -> Iterator[Figure]:
    """Set-up and stepping of a million nodes, with K at every sample."""
    plate: Changes = bench.grid("quad4", 1000) | {"voids": []}
    crack = {"name": "crack", "shape": {"segment": {"from": [0.0251, 0.0191], "to": [0.0263, 0.0313]}}}
    runs = (bench.block(2, changes, share=2)() for changes in (plate | {"cracks": [crack]}, plate))
    cracked, whole = (run.seconds for run in runs)
    yield Figure("time with a crack, over without", cracked / whole, most=1.5, detail=f"{whole:.3g} s without")


def taylor(bench: Bench) -> Iterator[Figure]:
    """Plasticity and large strain, on one mesh of a quarter of Taylor's bar. Rates are of element-steps."""

    def own(cells: int, end_time: float) -> Run:
        mesh = WORK / "taylor.inp"
        peer("run_taylor", "--cells", max(1, round(cells * bench.scale)), "--mesh", mesh)
        rollers = [{"on": f"{axis}_min", f"u{axis}": 0} for axis in "xyz"]
        changes: Changes = {"body": None, "rigid_bodies": [], "mesh": {"file": {"path": str(mesh)}}}
        changes |= {"supports": rollers, "analysis.explicit.end_time": end_time, "output.plots": False}
        return bench.cutwave.run("taylor_bar_cut", changes)

    summary = own(6, 2e-5).report
    rate = summary["mesh"]["elements"] * summary["steps"] / summary["seconds"]["solve"]
    for name, least in (("calculix", 30), ("akantu", None)):
        run = peer("run_taylor", "--cells", max(1, round(6 * bench.scale)), "--peer", name)
        other = run.report["element_steps_per_s"]
        yield Figure(
            f"Taylor's bar, over {name}",
            rate / other,
            least,
            detail=f"rates {rate / 1e6:.3g} and {other / 1e6:.3g}",
        )

    brief: Changes = {"h": 8e-5 / bench.scale, "analysis.explicit.end_time": 1e-7, "output.plots": False}
    square: Changes = {"body": None, "dx": 0, "dy": 0, "dz": 0}
    run = bench.cutwave.run("taylor_bar_cut", brief | square)
    elements = run.report["mesh"]["elements"]
    yield Figure("plastic hex8, peak bytes an element", run.peak_bytes / elements, most=400, detail=f"{elements:,}")
