"""Prints the tables of docs/accuracy.md: the estimated error beside the true one, and the runs that have no mesh.

    python scripts/measure_accuracy.py CUTWAVE [WORD]...

With words, only the cases whose names hold one of them are run. It fails if an estimate is under half of the true
error, if the median is over four times it, or if a run with no mesh misses its tolerance.
"""

import bisect
import csv
import json
import math
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

REFERENCES = Path(__file__).resolve().parent.parent / "scenarios" / "reference"
LEAST_RATIO = 0.5
GREATEST_MEDIAN = 4.0

Changes = dict[str, Any]
Columns = dict[str, list[float]]


@dataclass(frozen=True)
class Run:
    summary: dict[str, Any]
    history: Columns


def read_columns(path: Path) -> Columns:
    with path.open() as file:
        header, *rows = csv.reader(file)
    return {name: [float(row[index]) for row in rows] for index, name in enumerate(header)}


def solve(cutwave: str, scenario: str, changes: Changes) -> Run:
    changes = changes | {"output.frames": 0, "output.plots": False}
    settings = [word for key, value in changes.items() for word in ("--set", f"{key}={json.dumps(value)}")]
    with tempfile.TemporaryDirectory() as folder:
        command = [cutwave, "run", scenario, "--json", "--quiet", "--threads", "1", "--out", folder, *settings]
        done = subprocess.run(command, capture_output=True, text=True, check=False)
        if done.returncode:
            sys.exit(done.stderr)
        return Run(json.loads(done.stdout), read_columns(Path(folder) / "history.csv"))


def interpolate(times: Sequence[float], values: Sequence[float], time: float) -> float:
    after = min(max(bisect.bisect(times, time), 1), len(times) - 1)
    share = (time - times[after - 1]) / (times[after] - times[after - 1])
    return (1 - share) * values[after - 1] + share * values[after]


@dataclass(frozen=True)
class Truth:
    """The name of a result in `accuracy.errors`, and its true error in a run."""

    name: str
    error: Callable[[Run], float]


def history(reference: str, direction: Sequence[float]) -> Truth:
    """The displacement of the probe `tip` along a direction."""

    def error(run: Run) -> float:
        times, exact = read_columns(REFERENCES / f"{reference}.csv").values()
        rows = zip(*(run.history[f"tip.u{axis}"] for axis in "xyz"[: len(direction)]), strict=True)
        along = [sum(a * b for a, b in zip(row, direction, strict=True)) for row in rows]
        return math.dist([interpolate(run.history["time"], along, time) for time in times], exact) / math.hypot(*exact)

    return Truth("tip.displacement", error)


def intensity(crack: str, *exact: float) -> Truth:
    def error(run: Run) -> float:
        misses = [math.dist(point["k"], exact) ** 2 for point in run.summary["fronts"]]
        return math.sqrt(statistics.fmean(misses)) / math.hypot(*exact)

    return Truth(f"{crack}.k", error)


def final(probe: str, kind: str, column: str, exact: float) -> Truth:
    return Truth(f"{probe}.{kind}", lambda run: abs(run.summary["probes"][probe][column] / exact - 1))


@dataclass(frozen=True)
class Case:
    scenario: str
    label: str
    truth: Truth
    sizes: Sequence[float]
    changes: Changes = field(default_factory=dict)
    size_key: str = "h"


def grid(element: str, stiffness: str | None = None) -> Changes:
    return {"mesh.grid.element": element} | ({"analysis.explicit.stiffness": stiffness} if stiffness else {})


COS, SIN = math.cos(math.pi / 6), math.sin(math.pi / 6)
PLATE = history("plate_d20", [1, 0])
TURNED = history("plate_d20", [COS, SIN])
WALL = history("wall", [-SIN, COS])
BRACKET = history("bracket", [1, 0, 0])
SPHERE = history("cube_sphere", [1, 0, 0])
TORUS = history("cube_torus", [1, 0, 0])
EDGE = intensity("edge", 6.666e6, 0, 0)
LENS = intensity("lens", 1.1949e6, 0.3317e6, 0)
STATIC: Changes = {"analysis": {"static": {}}}
FINE = (1e-3, 5e-4, 2.5e-4)
MEDIUM = (2e-3, 1e-3, 5e-4)
COARSE = (4e-3, 2e-3, 1e-3)
CUBE = (2.5e-3, 1.6e-3, 1e-3)

CASES = [
    Case("holed_plate", "`tri3`", PLATE, FINE),
    Case("holed_plate", "`quad4`", PLATE, MEDIUM, grid("quad4")),
    Case("holed_plate", "`quad9`", PLATE, COARSE, grid("quad9")),
    *(
        Case("holed_plate", f"`quad4`, D = {d}", history(f"plate_d{d}", [1, 0]), MEDIUM, grid("quad4") | {"D": d / 1e3})
        for d in (15, 17.5, 25, 30)
    ),
    Case(
        "holed_plate", "conforming", PLATE, MEDIUM, {"mesh.conforming": {"min": [0, 0], "max": [0.05] * 2, "size": "h"}}
    ),
    Case("turned_plate", "`quad4`", TURNED, MEDIUM, grid("quad4")),
    Case("turned_plate", "`quad9`", TURNED, COARSE, grid("quad9")),
    Case("wall", "`quad4`", WALL, FINE, grid("quad4", "proportional")),
    Case("wall", "`quad4`, enhanced", WALL, FINE, grid("quad4", "enhanced")),
    Case("wall", "`quad9`", WALL, COARSE, grid("quad9", "exact")),
    Case("bracket", "`hex8`", BRACKET, (2e-3, 1.4e-3, 1e-3), grid("hex8", "proportional")),
    Case("bracket", "`hex8`, enhanced", BRACKET, (2e-3, 1.4e-3, 1e-3), grid("hex8", "enhanced")),
    Case("bracket", "`hex27`", BRACKET, (6e-3, 4e-3, 3e-3), grid("hex27", "exact")),
    Case("cube_sphere", "`hex8`", SPHERE, CUBE),
    Case("cube_torus", "`hex8`", TORUS, CUBE),
    Case("holed_plate", "static, `tri3`", final("tip", "displacement", "ux", -4.2561e-8), COARSE, STATIC),
    Case("cube_sphere", "static, `hex8`", final("tip", "displacement", "ux", -2.712e-8), (8e-3, 5e-3, 3e-3), STATIC),
    Case("kirsch", "`tri6`", final("top", "stress", "sxx", 3e6), (0.25, 0.125, 0.0625)),
    Case(
        "lame_sphere", "`quad4`", final("inner", "displacement", "ux", 0.8e6 / 210e9), (0.28, 0.14, 0.07), grid("quad4")
    ),
    Case("edge_crack", "`quad8`", EDGE, (0.04, 0.027, 0.02)),
    Case("edge_crack", "`quad4`", EDGE, (0.027, 0.02, 0.01), grid("quad4")),
    Case(
        "edge_crack_b",
        "conforming, no quarter points",
        EDGE,
        (0.02, 0.01, 0.005),
        {"cracks.0.quarter_point": False},
        "tip_size",
    ),
    Case("shear_crack", "`quad4`", intensity("edge", 34.04, 4.537, 0), (0.6, 0.3, 0.15), grid("quad4")),
    Case("lens_d", "`tri3`", LENS, (1 / 32, 1 / 64, 1 / 128), size_key="tip_size"),
    Case(
        "penny_crack",
        "`tet4`",
        intensity("penny", 2e6 / math.sqrt(math.pi), 0, 0),
        (1 / 8, 1 / 16, 1 / 32),
        size_key="tip_size",
    ),
]

NO_MESH: list[tuple[str, Truth, Changes]] = [
    ("holed_plate", PLATE, {"body": {"box": {"min": [0, 0], "max": [0.05, 0.05]}}}),
    ("turned_plate", TURNED, {}),
    ("wall", WALL, {}),
    ("bracket", BRACKET, {"accuracy.tolerance": 0.05}),
]


def print_row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def percent(share: float) -> str:
    return f"{float(f'{100 * share:.2g}'):g}"


def estimates(cutwave: str, cases: Sequence[Case]) -> bool:
    print_row("scenario", "mesh", "sizes", "true error, %", "estimate, %", "ratio")
    print_row(*["---"] * 6)
    ratios: list[float] = []
    for case in cases:
        runs = [solve(cutwave, case.scenario, case.changes | {case.size_key: size}) for size in case.sizes]
        true = [case.truth.error(run) for run in runs]
        estimated = [run.summary["accuracy"]["errors"][case.truth.name] for run in runs]
        own = [estimate / error for estimate, error in zip(estimated, true, strict=True)]
        columns = ([f"{size:.3g}" for size in case.sizes], map(percent, true), map(percent, estimated))
        print_row(f"`{case.scenario}`", case.label, *map(", ".join, columns), ", ".join(f"{r:.1f}" for r in own))
        ratios += own
    median = statistics.median(ratios)
    print(f"\nOver {len(ratios)} runs the least ratio is {min(ratios):.2f}, and the median {median:.1f}.\n")
    return min(ratios) >= LEAST_RATIO and median < GREATEST_MEDIAN


def without_mesh(cutwave: str, cases: Sequence[tuple[str, Truth, Changes]]) -> bool:
    print_row("scenario", "tolerance, %", "picked", "estimate, %", "true error, %", "seconds")
    print_row(*["---"] * 6)
    all_met = True
    for scenario, truth, changes in cases:
        run = solve(cutwave, scenario, changes | {"mesh": None})
        accuracy = run.summary["accuracy"]
        error = truth.error(run)
        picked = f"`{accuracy['element']}` at {accuracy['sizes'][-1]:.2g}"
        seconds = f"{sum(run.summary['seconds'].values()):.1f}"
        print_row(
            f"`{scenario}`", percent(accuracy["tolerance"]), picked, percent(accuracy["worst"]), percent(error), seconds
        )
        all_met &= accuracy["met"] and error <= accuracy["tolerance"]
    return all_met


def main() -> None:
    cutwave, *words = sys.argv[1:]
    cases = [case for case in CASES if not words or any(word in case.scenario for word in words)]
    open_cases = [case for case in NO_MESH if not words or any(word in case[0] for word in words)]
    verdicts = [estimates(cutwave, cases), without_mesh(cutwave, open_cases)]
    sys.exit(0 if all(verdicts) else 1)


if __name__ == "__main__":
    main()
