"""Compares the memory and the disk space that cutwave foresees with what its runs take.

usage: python scripts/measure_memory.py BINARY [WORD]...    (only the cases whose names have one of the words)
"""

import json
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

BODIES = {
    "ball": "0.23 - sqrt((x - 0.5)^2 + (y - 0.5)^2 + Z^2)",
    "foam": "sin(9*x)*cos(9*y) + sin(9*y)*cos(9*Z) + sin(9*Z)*cos(9*x)",
    "tube": "abs(sqrt((y - 0.5)^2 + Z^2) - 0.4) - 0.04",
}

# The analysis, the element, the cells along a side, the body and the frames.
CASES = [
    ("explicit", "quad4", 1500, "ball", 0),
    ("explicit", "quad4", 500, "ball", 4),
    ("explicit", "quad9", 200, "ball", 0),
    ("explicit", "hex8", 60, "ball", 0),
    ("explicit", "hex8", 60, "ball", 4),
    ("explicit", "hex8", 16, "foam", 0),
    ("explicit", "hex8", 16, "foam", 4),
    ("explicit", "tet4", 30, "ball", 4),
    ("explicit", "tet10", 14, "ball", 0),
    ("explicit", "hex27", 24, "ball", 0),
    ("explicit", "hex27", 14, "tube", 0),
    ("explicit", "hex27", 14, "tube", 4),
    ("static", "quad4", 250, "ball", 0),
    ("static", "quad8", 120, "ball", 1),
    ("static", "hex8", 24, "ball", 0),
    ("static", "hex8", 36, "tube", 0),
    ("static", "hex20", 12, "ball", 0),
    ("static", "hex27", 14, "tube", 1),
    ("static", "tet10", 10, "ball", 0),
]


def scenario(analysis: str, element: str, cells: int, body: str, frames: int) -> dict[str, Any]:
    dim = 2 if element.startswith("quad") else 3
    return {
        "model": {"kind": "solid" if dim == 3 else "plane_strain"},
        "mesh": {"grid": {"min": [0] * dim, "max": [1] * dim, "cells": [cells] * dim, "element": element}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "body": {"level_set": BODIES[body].replace("Z", "(z - 0.5)" if dim == 3 else "0")},
        "supports": [{"on": "x_min", **dict.fromkeys(["ux", "uy", "uz"][:dim], 0)}],
        "loads": [{"on": "x_max", "pressure": 1}],
        "analysis": {analysis: {"end_time": 3 / cells} if analysis == "explicit" else {}},
        "output": {"frames": frames, "plots": frames > 0},
    }


def measure(binary: str, model: dict[str, Any]) -> str:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "model.json").write_text(json.dumps(model))
        run = subprocess.Popen([binary, "run", "model.json", "--quiet", "--out", "out", "--threads", "1"], cwd=folder)
        peak = 1024 * os.wait4(run.pid, 0)[2].ru_maxrss
        summary = json.loads((folder / "out/summary.json").read_text())
        disk = sum(file.stat().st_size for file in (folder / "out").iterdir())
    memory, space = summary["memory_bytes"], summary["disk_bytes"]
    line = f"memory {memory / 1e6:6.0f} MB of {peak / 1e6:6.0f} ({memory / peak:.2f})"
    # Without frames the disk holds little but a checkpoint, which a finished run has removed.
    return f"{line}   disk {space / 1e6:6.1f} MB of {disk / 1e6:6.1f}" if model["output"]["frames"] else line


def main() -> None:
    binary = str(Path(sys.argv[1]).resolve())
    for case in CASES:
        name = " ".join(map(str, case))
        if not sys.argv[2:] or any(word in name for word in sys.argv[2:]):
            print(f"{name:30}", measure(binary, scenario(*case)), flush=True)


if __name__ == "__main__":
    main()
