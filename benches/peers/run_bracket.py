"""Akantu or CalculiX on the bracket: the time of a whole explicit run, extrapolated from some of its steps.

The peer takes its own step, on the mesh from bracket_search.py for which elements times steps is least. It must be
stable there, and its timed steps must follow the modes that gave the mesh its error.
"""

import argparse
import json
import math
import sys
import time
from pathlib import Path
from typing import Any, NamedTuple

import meshio
import numpy as np
import run_calculix
from bracket_mesh import Probe
from bracket_search import Modes, bracket_model
from common import DENSITY, POISSON, YOUNG, Floats
from run_akantu import keep_freed_memory

END_TIME = 2e-3
# The share of the static displacement by which the last timed step may differ from the sum of the modes.
AGREEMENT = 0.002


class Timed(NamedTuple):
    setup_s: float
    step_s: float
    ux: float


class Akantu:
    def __init__(self, path: Path, probe: Probe) -> None:
        start = time.process_time()
        self.mesh, self.model = bracket_model(path)
        self.probe = probe
        self.dt = float(self.model.getStableTimeStep())
        self.setup_s = time.process_time() - start

    def run(self, steps: int) -> Timed:
        self.model.setTimeStep(self.dt)
        start = time.process_time()
        for _ in range(steps):
            self.model.solveStep()
        step_s = (time.process_time() - start) / steps
        return Timed(self.setup_s, step_s, self.model.getDisplacement()[self.probe.nodes, 0] @ self.probe.weights)


class Calculix:
    def __init__(self, path: Path, probe: Probe) -> None:
        self.probe = probe
        self.template = deck(path, probe)
        self.pilot = run_calculix.run(self.template.format(limit=1, period=1e-5, every=1))
        self.dt = float(self.pilot.times[0])

    def run(self, steps: int) -> Timed:
        usage, printed = run_calculix.execute(self.template.format(limit=steps, period=END_TIME, every=steps))
        rows = printed.splitlines()[-len(self.probe.nodes) :]
        ux = {int(node) - 1: float(value) for node, value, *_ in map(str.split, rows)}
        step_s = (usage.ru_utime + usage.ru_stime - self.pilot.cpu_s) / (steps - 1)
        return Timed(self.pilot.cpu_s, step_s, np.dot([ux[node] for node in self.probe.nodes], self.probe.weights))


def deck(path: Path, probe: Probe) -> str:
    """The input file, with Akantu's supports and loads, and with {limit}, {period} and {every} left to fill in."""
    mesh, model = bracket_model(path)
    cells = meshio.read(path, file_format="gmsh").get_cells_type("tetra10")
    force: Floats = model.getExternalForce()[:, 0]
    lines = [
        "*NODE",
        *(f"{n},{x:.12e},{y:.12e},{z:.12e}" for n, (x, y, z) in enumerate(mesh.getNodes(), 1)),
        "*ELEMENT,TYPE=C3D10,ELSET=BODY",
        *(",".join(map(str, [e, *nodes])) for e, nodes in enumerate(cells + 1, 1)),
        "*NSET,NSET=PROBE",
        *(str(n + 1) for n in probe.nodes),
        "*BOUNDARY",
        *(f"{n + 1},1,3" for n in np.flatnonzero(model.getBlockedDOFs()[:, 0])),
        f"*MATERIAL,NAME=STEEL\n*ELASTIC\n{YOUNG},{POISSON}",
        f"*DENSITY\n{DENSITY}\n*SOLID SECTION,ELSET=BODY,MATERIAL=STEEL",
        "*STEP,INC={limit}\n*DYNAMIC,EXPLICIT,ALPHA=0\n{period:.12e},{period:.12e}\n*CLOAD",
        *(f"{n + 1},1,{force[n]:.12e}" for n in np.flatnonzero(force)),
        "*NODE PRINT,NSET=PROBE,FREQUENCY={every}\nU\n*END STEP\n",
    ]
    return "\n".join(lines)


PEERS: dict[str, type[Akantu] | type[Calculix]] = {"akantu": Akantu, "calculix": Calculix}


def cheapest(name: str, meshes: list[Any], folder: Path) -> tuple[Akantu | Calculix, Any]:
    """The meshes are tried in the order of the least cost that any stable step could give them."""
    best, least_cost = None, math.inf
    for mesh in sorted(meshes, key=lambda mesh: mesh["elements"] / mesh["critical_step"]):
        if mesh["elements"] / mesh["critical_step"] >= least_cost:
            break
        peer = PEERS[name](folder / mesh["mesh"], Probe(*mesh["probe"]))
        if peer.dt <= mesh["critical_step"] and mesh["elements"] / peer.dt < least_cost:
            best, least_cost = (peer, mesh), mesh["elements"] / peer.dt
    return best or sys.exit(f"{name} is stable on none of the meshes")


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--peer", choices=PEERS, required=True)
    cli.add_argument("--list", type=Path, required=True, help="written by bracket_search.py")
    cli.add_argument("--steps", type=int, default=1000)
    args = cli.parse_args()
    keep_freed_memory()
    meshes = json.loads(args.list.read_text())
    peer, mesh = cheapest(args.peer, meshes, args.list.parent)
    timed = peer.run(args.steps)

    frequencies, shares = np.array(mesh["modes"])
    expected = Modes(frequencies, shares, mesh["critical_step"]).history(np.array([args.steps * peer.dt]))[0]
    if not abs(timed.ux - expected) <= AGREEMENT * shares.sum():
        sys.exit(f"{args.peer}: u_x is {timed.ux:.4g} after {args.steps} steps, and the modes give {expected:.4g}")

    least_element_steps = min(other["elements"] * END_TIME / other["critical_step"] for other in meshes)
    report = {key: mesh[key] for key in ("mesh", "elements", "error", "critical_step")} | {
        "dt": peer.dt,
        "probe_ux": timed.ux,
        "modal_ux": expected,
        "whole_s": timed.setup_s + timed.step_s * END_TIME / peer.dt,
        # With the true critical step, which the peer cannot find, on the best mesh for that.
        "tuned_s": timed.setup_s + timed.step_s / mesh["elements"] * least_element_steps,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
