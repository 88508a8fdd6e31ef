"""The holed plate on Gmsh's own mesh of the plain square, with the hole cut in, matches the reference.

Usage: check_gmsh_plate.py CUTWAVE
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

import gmsh
import numpy as np

ROOT = Path(__file__).resolve().parent.parent


def mesh_square(path: Path, size: float) -> None:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.model.occ.addRectangle(0, 0, 0, 0.05, 0.05)
    gmsh.model.occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", size)
    gmsh.option.setNumber("Mesh.MeshSizeMax", size)
    gmsh.model.mesh.generate(2)
    gmsh.write(str(path))
    gmsh.finalize()


def summary(*arguments: str) -> Any:
    command = [sys.argv[1], *arguments, "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def check(folder: Path) -> None:
    mesh_square(folder / "square.msh", 0.00025)
    mesh = "mesh=" + json.dumps({"file": {"path": str(folder / "square.msh")}})
    plain = summary("check", "holed_plate", "--set", mesh, "--set", "voids=[]")
    holed = summary("run", "holed_plate", "--set", mesh, "--set", "output.frames=0", "--out", str(folder / "out"))
    assert holed["mesh"]["cut_elements"] > 0
    assert holed["time_step"]["critical"] >= plain["time_step"]["critical"] * (1 - 1e-12)

    times, reference = np.loadtxt(ROOT / "scenarios/reference/plate_d20.csv", delimiter=",", skiprows=1).T
    time, ux = np.loadtxt(folder / "out/history.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    error = np.linalg.norm(np.interp(times, time, ux) - reference) / np.linalg.norm(reference)
    assert error < 0.015, error
    print(f"the hole cut into Gmsh's mesh is within {error:.2%} of the reference, at the plain mesh's step")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        check(Path(temporary))
