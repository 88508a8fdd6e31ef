"""The static solvers against each other, against their size, on a foam, and against PyAMG. It prints Markdown tables.

    python benches/solvers.py target/release/cutwave [ROW]...

It needs NumPy, SciPy and PyAMG. All runs take one thread, and the times are of the CPU, for the whole process.
"""

import argparse
import resource
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from harness import WORK, Changes, Cutwave, peer
from shapes import foam_scenario

SIDE = 0.05


@dataclass(frozen=True)
class Solved:
    summary: Any
    seconds: float
    peak_bytes: float

    @property
    def unknowns(self) -> int:
        return int(self.summary["mesh"]["unknowns"])

    @property
    def iterations(self) -> int:
        return int(self.summary["solver"]["iterations"])

    @property
    def tip(self) -> float:
        return float(self.summary["probes"]["tip"]["ux"])


def children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def solve(cutwave: Cutwave, scenario: str, solver: str, changes: Changes) -> Solved:
    before = children_seconds()
    run = cutwave.run(scenario, changes | {"analysis.static.solver": solver, "output.plots": False}, folder="solvers")
    return Solved(run.report, children_seconds() - before, run.peak_bytes)


def table(*rows: list[object]) -> None:
    header, *others = rows
    rule: list[object] = ["---"] * len(header)
    for row in [header, rule, *others]:
        print("|", " | ".join(str(cell) for cell in row), "|")
    print(flush=True)


def choice(cutwave: Cutwave) -> None:
    """Both solvers on several kinds of model, and the one that `auto` takes."""
    cases: list[tuple[str, str, Changes]] = [
        ("cube, `hex8`", "cube_sphere", {"h": SIDE / 20}),
        ("cube, `hex8`", "cube_sphere", {"h": SIDE / 40}),
        ("cube, `hex27`", "cube_sphere", {"h": SIDE / 14, "mesh.grid.element": "hex27"}),
        ("cube, `tet4`", "cube_sphere", {"h": SIDE / 28, "mesh.grid.element": "tet4"}),
        ("bracket, `hex27`", "bracket", {"h": 0.002}),
        ("bracket, `hex8`", "bracket", {"h": 0.0007, "mesh.grid.element": "hex8"}),
        ("foam of 40³", foam_scenario(40), {}),
        ("penny crack, `tet4`", "penny_crack", {}),
        ("plate, `quad4`", "holed_plate", {"h": SIDE / 600, "mesh.grid.element": "quad4"}),
        ("plate, `quad9`", "holed_plate", {"h": SIDE / 200, "mesh.grid.element": "quad9"}),
    ]
    rows: list[list[object]] = [["model", "unknowns", "direct, s", "iterative, s", "iterations", "`auto` takes"]]
    for name, scenario, changes in cases:
        direct, iterative, auto = (solve(cutwave, scenario, by, changes) for by in ("direct", "iterative", "auto"))
        times = [f"{direct.seconds:.1f}", f"{iterative.seconds:.1f}"]
        rows.append([name, f"{direct.unknowns:,}", *times, iterative.iterations, auto.summary["solver"]["kind"]])
    table(*rows)


def cube(cutwave: Cutwave) -> None:
    """The holed cube of 200,000 unknowns by both solvers."""
    direct, iterative = (solve(cutwave, "cube_sphere", by, {"h": SIDE / 40}) for by in ("direct", "iterative"))
    table(
        ["direct, s", "iterative, s", "ratio", "difference at the probe"],
        [
            f"{direct.seconds:.1f}",
            f"{iterative.seconds:.1f}",
            f"{direct.seconds / iterative.seconds:.1f}",
            f"{abs(iterative.tip / direct.tip - 1):.0e}",
        ],
    )


def growth(cutwave: Cutwave) -> None:
    """The holed cube from 100,000 to 3 million unknowns."""
    rows: list[list[object]] = [["unknowns", "iterations", "seconds", "bytes for each unknown"]]
    for cells in (32, 50, 70, 100):
        run = solve(cutwave, "cube_sphere", "iterative", {"h": SIDE / cells})
        rows.append([f"{run.unknowns:,}", run.iterations, f"{run.seconds:.1f}", round(run.peak_bytes / run.unknowns)])
    table(*rows)


def foam(cutwave: Cutwave) -> None:
    """The stiffness of foams, with one `hex8` to a voxel."""
    rows: list[list[object]] = [["voxels", "unknowns", "iterations", "seconds", "GB", "modulus over the solid's"]]
    for voxels in (64, 128):
        run = solve(cutwave, foam_scenario(voxels), "auto", {})
        modulus = -run.summary["reactions"]["top"][2] / (0.01 * voxels**2)
        costs = [f"{run.seconds:.0f}", f"{run.peak_bytes / 1e9:.1f}"]
        rows.append([f"{voxels}³", f"{run.unknowns:,}", run.iterations, *costs, f"{modulus:.4f}"])
    table(*rows)


def pyamg(cutwave: Cutwave) -> None:
    """The cube with no hole. cutwave's time is of its whole run, and PyAMG's of its levels and iterations alone."""
    own = solve(cutwave, "cube_sphere", "iterative", {"h": SIDE / 40, "voids": None})
    theirs = peer("run_pyamg", "--cells", 40).report
    table(
        ["cutwave, s", "its iterations", "PyAMG, s", "its iterations", "ratio", "difference at the probe"],
        [
            f"{own.seconds:.1f}",
            own.iterations,
            f"{theirs['cpu_seconds']:.1f}",
            theirs["iterations"],
            f"{theirs['cpu_seconds'] / own.seconds:.1f}",
            f"{abs(own.tip / theirs['tip'] - 1):.0e}",
        ],
    )


ROWS: dict[str, Callable[[Cutwave], None]] = {row.__name__: row for row in (cube, growth, pyamg, choice, foam)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cutwave", type=Path)
    parser.add_argument("rows", nargs="*", metavar="ROW", help=f"any of {', '.join(ROWS)}; by default all")
    arguments = parser.parse_args()
    if unknown := set(arguments.rows) - set(ROWS):
        parser.error(f"there is no row {unknown.pop()}")
    WORK.mkdir(parents=True, exist_ok=True)
    for name in arguments.rows or ROWS:
        print(f"{ROWS[name].__doc__}\n")
        ROWS[name](Cutwave(arguments.cutwave.resolve()))


if __name__ == "__main__":
    main()
