"""A STEP file is a shape: its unit, its faces and its frequencies are right, and other files are named.

Usage: check_step.py CUTWAVE
"""

import json
import math
import os
import re
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gmsh

# NGSolve's, on curved conforming elements of order 4.
FREQUENCIES = [925.3, 1663.2, 2712.8, 5928, 8961, 10379]
VOLUME = 30 * (50 * 4 + 36 * 4 + 16 * (1 - math.pi / 4)) - 4 * math.pi * (25 + 2 * 9)
BOLT_AREA = 2 * math.pi * 3 * 4


def write_bracket(path: Path, turn: float = 0) -> None:
    """The bracket of the built-in scenario, in millimetres."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    occ = gmsh.model.occ
    fillet, _ = occ.cut([(3, occ.addBox(0, 0, 0, 8, 30, 8))], [(3, occ.addCylinder(8, -10, 8, 0, 50, 0, 4))])
    angle, _ = occ.fuse([(3, occ.addBox(0, 0, 0, 50, 30, 4))], [*fillet, (3, occ.addBox(0, 0, 0, 4, 30, 40))])
    holes = [occ.addCylinder(-10, 15, 29, 20, 0, 0, 5), *(occ.addCylinder(38, y, -10, 0, 0, 20, 3) for y in (8, 22))]
    part, _ = occ.cut(angle, [(3, hole) for hole in holes])
    occ.rotate(part, 0, 0, 0, 1, 2, 3, turn)
    occ.synchronize()
    gmsh.write(str(path))
    gmsh.finalize()


def scenario(path: Path, scale: float = 1e-3) -> dict[str, Any]:
    return {
        "model": {"kind": "solid"},
        "body": {"step": {"path": str(path), "scale": scale}},
        "materials": [{"young": 210e9, "poisson": 0.3, "density": 7800}],
        "analysis": {"modal": {"count": 6}},
        "output": {"frames": 0},
    }


def call(binary: str, command: str, case: Any, *options: str, **variables: str) -> "subprocess.CompletedProcess[str]":
    arguments = [binary, command, "-", "--json", "--quiet", *options]
    environment = os.environ | variables
    return subprocess.run(
        arguments, check=False, input=json.dumps(case), capture_output=True, text=True, env=environment
    )


def summary(binary: str, command: str, case: Any, *options: str) -> Any:
    done = call(binary, command, case, *options)
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def bolt_holes(regions: dict[str, str], scale: float) -> list[str]:
    areas = {name: re.search(r"area (\S+)", words) for name, words in regions.items()}
    holes = [name for name, area in areas.items() if area and abs(float(area[1]) / scale**2 / BOLT_AREA - 1) < 1e-3]
    assert len(holes) == 2, regions
    return holes


def check_faces(binary: str, path: Path, scale: float, length: float) -> list[str]:
    """`length` is what a millimetre of the design comes to."""
    case = scenario(path, scale) | {"mesh": {"grid": {"size": 2.5 * length, "element": "hex8"}}}
    found = summary(binary, "check", case)
    assert abs(found["volume"] / length**3 / VOLUME - 1) < 2e-3, found["volume"]
    holes = bolt_holes(found["regions"], length)
    held = summary(binary, "check", case | {"supports": [{"on": holes, "ux": 0}]})["supports"][0]
    assert abs(held["area"] / length**2 / (2 * BOLT_AREA) - 1) < 0.02, held
    return holes


def check_refusals(binary: str, path: Path) -> None:
    def refuses(case: Any, words: str, **variables: str) -> None:
        done = call(binary, "check", case, **variables)
        assert done.returncode == 2 and words in done.stderr, done.stderr

    refuses(scenario(path), "export the part as STL", CUTWAVE_GMSH=str(path.parent / "missing"))
    refuses(scenario(path) | {"body": {"stl": {"path": str(path)}}}, "this is a STEP file")
    other = path.with_name("other.stl")
    other.write_text("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
    refuses(scenario(path) | {"body": {"stl": {"path": str(other)}}}, "Wavefront OBJ")
    refuses(scenario(other), "not a STEP file")
    other.write_text(path.read_text()[:5000])
    refuses(scenario(other), "cut short")


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        path, turned, in_metres = (Path(temporary) / name for name in ("a bracket.step", "turned.step", "metres.step"))
        write_bracket(path)
        write_bracket(turned, 0.6)
        in_metres.write_text(turned.read_text().replace(".MILLI.,.METRE.", "$,.METRE."))
        check_faces(binary, turned, 1, 1)
        check_faces(binary, in_metres, 1e-3, 1e-3)
        holes = check_faces(binary, path, 1e-3, 1e-3)
        check_refusals(binary, path)

        case = scenario(path) | {"supports": [{"on": holes, "ux": 0, "uy": 0, "uz": 0}]}
        modes = summary(binary, "run", case, f"--out={temporary}/out")["modes"]
        errors = [mode["frequency"] / exact - 1 for mode, exact in zip(modes, FREQUENCIES, strict=True)]
        assert max(map(abs, errors)) < 0.01, errors
    print(f"STEP files work; the bracket's frequencies are within {max(map(abs, errors)):.2%}")


if __name__ == "__main__":
    main(sys.argv[1])
