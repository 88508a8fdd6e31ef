"""Rows on parts, where many cells are cut and much of the box is void."""

import statistics
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from bench import GRID_CELLS, Bench, history_error
from figures import REPEATS, Figure, Rounds, median
from harness import WORK, Changes, Cutwave, Run, first_release, peer
from shapes import BRACKET, foam_scenario, rod_scenario, stl_bracket, turned_bracket

TOLERANCE = 0.05
HEX27: Changes = {"mesh.grid.element": "hex27"}
ENHANCED: Changes = {"mesh.grid.element": "hex8", "analysis.explicit.stiffness": "enhanced"}
# The grids that may reach the tolerance soonest, with their sizes in mm from coarse to fine.
GRIDS = {
    "hex27": (HEX27, (8, 7, 6.5, 6, 5.5, 5, 4.5, 4)),
    "enhanced hex8": (ENHANCED, (3.5, 3.25, 3, 2.75, 2.5, 2.25, 2, 1.5)),
}
PEER_STEPS = 1000
BRACKET_SIZE = 0.001
FOAM_VOXELS = 100
ROD_LENGTH = 500


def time_to_tolerance(bench: Bench, grid: str) -> Figure | None:
    """The seconds of the whole process, on the coarsest grid of a kind that is good enough."""
    changes, sizes = GRIDS[grid]
    for size in sizes:
        run = partial(bench.cutwave.run, "bracket", changes | {"h": size / 1000})
        first = run()
        if (error := history_error(WORK / "run" / "history.csv", "bracket.csv")) <= TOLERANCE:
            seconds = statistics.median([first.seconds, run().seconds, run().seconds])
            return Figure(f"bracket to 5%, seconds with {grid}", seconds, detail=f"{error:.1%} at {size} mm")
    return None


def bracket_meshes() -> Path:
    """The list of the peers' meshes that are good enough, kept between runs."""
    path = WORK / "bracket" / "meshes.json"
    if not path.exists():
        path.parent.mkdir(exist_ok=True)
        peer("bracket_search", "--error", TOLERANCE, "--list", path)
    return path


def answer(bench: Bench) -> Iterator[Figure]:
    """The time to a 5% error on the bracket. The peers' times leave out the meshing."""
    ours = [figure for grid in GRIDS if (figure := time_to_tolerance(bench, grid))]
    yield from ours
    options = ("--list", bracket_meshes(), "--steps", steps := max(50, round(PEER_STEPS * bench.scale)))
    reports = {name: peer("run_bracket", "--peer", name, *options).report for name in ("akantu", "calculix")}
    for name, report in reports.items():
        detail = (
            f"extrapolated from {steps} steps; {report['error']:.1%} by the modes of {report['elements']} tet10, "
            f"at {report['dt'] / report['critical_step']:.2f} of their critical step"
        )
        yield Figure(f"bracket to 5%, seconds of {name}", report["whole_s"], detail=detail)
    soonest = min(figure.value for figure in ours)
    whole, tuned = (min(report[key] for report in reports.values()) for key in ("whole_s", "tuned_s"))
    yield Figure("bracket to 5%, the faster peer's time over cutwave's", whole / soonest, 100)
    yield Figure("the same, were the peer given its true critical step", tuned / soonest, detail=f"{tuned:.3g} s")


def enhanced_bracket(bench: Bench, changes: Changes | None = None) -> Callable[..., Run]:
    return bench.start_of("bracket", ENHANCED | {"h": BRACKET_SIZE / bench.scale} | (changes or {}), share=0.03)


def bracket(bench: Bench) -> Iterator[Figure]:
    """Each hex27 grid has the nodes' spacing of its hex8 grid."""
    rounds = Rounds(
        turned=enhanced_bracket(bench, turned_bracket()),
        devito=partial(bench.rival, "devito", 3),
        hex8=enhanced_bracket(bench),
        hex27=bench.start_of("bracket", HEX27 | {"h": 2 * BRACKET_SIZE / bench.scale}, share=0.015),
    )
    yield rounds.ratio("bracket, enhanced hex8, over devito's cube", "hex8", "devito", 0.3)
    yield rounds.ratio("the same, turned on its grid", "turned", "devito")
    yield rounds.ratio("bracket, cost of hex27 over enhanced hex8", "hex8", "hex27", most=3)
    quadratic = bench.block(3, bench.grid("hex27", GRID_CELLS[3] / 2), share=0.03)
    rounds = Rounds(hex8=bench.usual(3, "hex8"), hex27=quadratic)
    yield rounds.ratio("cube, cost of hex27 over hex8", "hex8", "hex27", most=3)


def setup(bench: Bench) -> Iterator[Figure]:
    """Whole processes that take a single step and draw nothing."""
    released = Cutwave(bench.released or first_release(), has_estimate=False)
    stl = WORK / "bracket.stl"
    triangles = peer("bracket_mesh", "--stl", stl).report["triangles"]
    grid: Changes = {"mesh.grid.element": "hex8", "h": BRACKET_SIZE / bench.scale}
    voxels = round(FOAM_VOXELS * bench.scale)
    dynamic: Changes = {"analysis": {"explicit": {}}, "materials.0.density": 1, "supports.1.uz": 0}
    cases = {
        "the bracket with exact stiffness": (str(BRACKET), grid | {"analysis.explicit.stiffness": "exact"}),
        f"its STL of {triangles:,} triangles": (str(BRACKET), grid | stl_bracket(stl)),
        f"a foam of {voxels}³ voxels": (foam_scenario(voxels), dynamic),
    }
    for name, (scenario, changes) in cases.items():
        one_step = changes | {"analysis.explicit.end_time": 1e-9, "output.plots": False}
        before, now = (binary.run(scenario, one_step).seconds for binary in (released, bench.cutwave))
        detail = f"{before:.3g} s and {now:.3g} s"
        yield Figure(f"set-up of {name}, the first release's over this one's", before / now, 5, detail=detail)


def rod(bench: Bench) -> Iterator[Figure]:
    """A thin rod along the diagonal of its box, over the same rod along x. Memory and set-up are with all outputs."""
    directions = {"rod_diagonal": np.ones(3), "rod_axial": np.eye(3)[0]}
    rods = [rod_scenario(name, direction, ROD_LENGTH * bench.scale) for name, direction in directions.items()]

    def over(name: str, runs: list[Run], amount: Callable[[Run], float], most: float | None = None) -> Figure:
        diagonal, axial = (amount(run) / run.report["mesh"]["nodes"] for run in runs)
        detail = f"{diagonal:.3g} and {axial:.3g}"
        return Figure(f"diagonal rod over axial, {name} a node", diagonal / axial, most=most, detail=detail)

    whole = [bench.cutwave.run(scenario, {}, is_plain=False) for scenario in rods]
    yield over("peak bytes", whole, lambda run: run.peak_bytes, 1.5)
    yield over("seconds of set-up", whole, lambda run: run.report["seconds"]["setup"])
    pairs = ([bench.cutwave.run(scenario, {"output.plots": False}) for scenario in rods] for _ in range(REPEATS))
    yield median(over("seconds a step", runs, step_seconds, 1.5) for runs in pairs)


def step_seconds(run: Run) -> float:
    return float(run.report["seconds"]["solve"] / run.report["steps"])
