"""Measures what the lead and the give of each `Fit` in src/model/space/stitches.rs are fitted to.

A strip with an edge crack is pulled and damped to rest in an explicit run, with the tip at eight places across one
cell. Each strain energy is turned into the length of the crack that has it in statics, on a quadratic grid with
branch functions. The table gives that length less the true one, in cells. Its mean is what to take off the lead; the give
is right when it does not vary across the cell.

    python scripts/measure_crack_lead.py CUTWAVE
"""

import csv
import json
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

CELL = 1 / 40
FIRST_TIP = 12 * CELL
PLACES = 8
CELLS = [
    ("quad4", "proportional"),
    ("tri3", "proportional"),
    ("quad4", "enhanced"),
    ("quad9", "exact"),
    ("quad8", "exact"),
    ("tri6", "exact"),
]


def strain_energy(cutwave: str, length: float, element: str, size: float, analysis: dict[str, Any]) -> float:
    scenario = {
        "model": {"kind": "plane_strain"},
        "mesh": {"grid": {"min": [0, -1], "max": [1, 1], "size": size, "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "cracks": [{"name": "edge", "shape": {"polyline": {"points": [[0, 0.4 * CELL], [length, 0.4 * CELL]]}}}],
        "supports": [{"on": "y_min", "ux": 0, "uy": 0}],
        "loads": [{"on": "y_max", "traction": [0, 1]}],
        "analysis": analysis,
        "accuracy": {"estimate": False},
        "output": {"frames": 0, "plots": False, "samples": 2},
    }
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "strip.json").write_text(json.dumps(scenario))
        subprocess.run(
            [cutwave, "run", folder / "strip.json", "--out", folder / "out"], check=True, capture_output=True
        )
        with (folder / "out" / "energy.csv").open() as file:
            return float(list(csv.DictReader(file))[-1]["strain"])


def main(cutwave: str) -> None:
    lengths = [FIRST_TIP + CELL * (place + 0.5) / PLACES for place in range(PLACES)]
    static = [strain_energy(cutwave, length, "quad8", CELL, {"static": {}}) for length in lengths]
    energy_per_cell = (static[-1] - static[0]) / (lengths[-1] - lengths[0]) * CELL
    for element, stiffness in CELLS:
        explicit = {"explicit": {"end_time": 200, "damping": 0.4, "stiffness": stiffness}}
        dynamic = [strain_energy(cutwave, length, element, CELL, explicit) for length in lengths]
        errors = [(found - exact) / energy_per_cell for found, exact in zip(dynamic, static, strict=True)]
        print(element, stiffness, *(f"{error:+.2f}" for error in errors), f"mean {statistics.mean(errors):+.2f}")


if __name__ == "__main__":
    main(sys.argv[1])
