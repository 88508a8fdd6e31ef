"""Try Gmsh's quadratic tetrahedra on the bracket, and list those meshes that reach an error.

No mesh is stepped: its history is a sum over the modes of Akantu's own stiffness, lumped mass and load.
"""

import argparse
import itertools
import json
from pathlib import Path
from typing import Any, NamedTuple

import akantu as aka
import numpy as np
from bracket_mesh import Options, Probe, write_mesh
from common import Floats
from run_akantu import steel_model
from scipy import sparse
from scipy.sparse.linalg import eigsh

REFERENCE = Path(__file__).resolve().parents[2] / "scenarios" / "reference" / "bracket.csv"
TRACTION = np.array([1e6, 0, 0])
MODES = 12
SIZES_MM = (10, 8, 7.5, 7, 6.5, 6, 5.5, 5)
SIDES = (0, 6, 8, 10)


class Modes(NamedTuple):
    frequencies: Floats
    # What each adds to the probe's u_x in statics.
    shares: Floats
    critical_step: float

    def history(self, times: Floats) -> Floats:
        ux: Floats = (1 - np.cos(np.outer(times, self.frequencies))) @ self.shares
        return ux


def bracket_model(path: Path) -> tuple[aka.Mesh, aka.SolidMechanicsModel]:
    mesh = aka.Mesh(3)
    mesh.read(str(path))
    return mesh, steel_model(mesh, 3, held="bolts", loaded="pin", traction=TRACTION)


def find_modes(model: aka.SolidMechanicsModel, probe: Probe) -> Modes:
    model.assembleStiffnessMatrix()
    stiffness = sparse.csr_array(aka.AkantuSparseMatrix(model.getDOFManager().getMatrix("K")))
    free = ~model.getBlockedDOFs().ravel()
    scale = sparse.diags_array(model.getMass().ravel()[free] ** -0.5)
    matrix = (scale @ stiffness[free][:, free] @ scale).tocsc()
    squares, vectors = eigsh(matrix, MODES, sigma=0)
    highest = eigsh(matrix, 1, which="LA", tol=1e-4, return_eigenvectors=False)[0]

    shapes = scale @ vectors
    reading = np.zeros_like(model.getExternalForce())
    reading[probe.nodes, 0] = probe.weights
    shares = (reading.ravel()[free] @ shapes) * (model.getExternalForce().ravel()[free] @ shapes) / squares
    return Modes(np.sqrt(squares), shares, 2 / np.sqrt(highest))


def trial(options: Options, folder: Path, tolerance: float) -> dict[str, Any] | None:
    """What a mesh gives. One that misses the tolerance is deleted."""
    path = folder / f"{options.name}.msh"
    probe = write_mesh(options, path)
    if probe is None:
        return None
    mesh, model = bracket_model(path)
    modes = find_modes(model, probe)
    times, reference = np.loadtxt(REFERENCE, delimiter=",", skiprows=1).T
    error = np.linalg.norm(modes.history(times) - reference) / np.linalg.norm(reference)
    if error > tolerance:
        path.unlink()
        return None
    return {
        "mesh": path.name,
        "elements": mesh.getNbElement(spatial_dimension=3),
        "error": error,
        "critical_step": modes.critical_step,
        "probe": probe,
        "modes": [modes.frequencies.tolist(), modes.shares.tolist()],
    }


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--error", type=float, required=True, help="the greatest relative L2 error")
    cli.add_argument("--list", type=Path, required=True, help="a JSON file to write, with the meshes beside it")
    args = cli.parse_args()
    choices = list(itertools.product(SIZES_MM, SIDES, (False, True), (False, True)))
    trials = [trial(Options(*choice), args.list.parent, args.error) for choice in choices]
    passed = [found for found in trials if found]
    args.list.write_text(json.dumps(passed))
    print(json.dumps({"tried": len(choices), "passed": len(passed)}))


if __name__ == "__main__":
    main()
