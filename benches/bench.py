"""What all the rows share: the binaries, the holed plate and cube at their usual sizes, and the peers on those."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path

import numpy as np
from harness import ROOT, Changes, Cutwave, Run, conforming_mesh, peer

SIDE, RADIUS = 0.05, 0.01
SCENARIOS = {2: "holed_plate", 3: "cube_sphere"}
GRID_CELLS = {2: 756, 3: 60}  # along a side: 500,000 and 220,000 nodes carry material
MESH_SIZES = {2: 7.2e-5, 3: 7.9e-4}  # a million triangles or tetrahedra
NODE_STEPS = {"cutwave": 2e9, "devito": 1e9, "csr": 1e8, "akantu": 1e7}  # a few seconds each

# A peer on a mesh takes long to set up, so one run serves every row.
peer_once = cache(peer)


def history_error(history: Path, reference: str) -> float:
    """The relative L2 error of a history's first column, against a file in scenarios/reference."""
    times, exact = np.loadtxt(ROOT / "scenarios" / "reference" / reference, delimiter=",", skiprows=1).T
    time, ux = np.loadtxt(history, delimiter=",", skiprows=1, usecols=(0, 1)).T
    return float(np.linalg.norm(np.interp(times, time, ux) - exact) / np.linalg.norm(exact))


@dataclass(frozen=True)
class Bench:
    cutwave: Cutwave
    # The first release; None to build it.
    released: Path | None
    scale: float

    def grid(self, element: str, cells: float) -> Changes:
        return {"mesh.grid.element": element, "h": SIDE / max(4, round(cells * self.scale))}

    def mesh(self, dim: int, size: float) -> Path:
        return conforming_mesh(dim, min(size / self.scale, RADIUS))

    def on_mesh(self, dim: int, size: float) -> Changes:
        return {"mesh": {"file": {"path": str(self.mesh(dim, size))}}, "voids": []}

    def start_of(self, scenario: str, changes: Changes, share: float, dim: int = 3) -> Callable[..., Run]:
        """Runs the start of a scenario, for a share of the usual node-steps. It takes the options of `Cutwave.run`."""
        short = self.cutwave.shortened(scenario, changes, share * NODE_STEPS["cutwave"] * self.scale**dim)
        return partial(self.cutwave.run, scenario, short)

    def block(self, dim: int, changes: Changes, share: float) -> Callable[..., Run]:
        """The same for the plate or the cube."""
        return self.start_of(SCENARIOS[dim], changes, share, dim)

    def usual(self, dim: int, element: str) -> Callable[..., Run]:
        """A few seconds on the usual grid."""
        return self.block(dim, self.grid(element, GRID_CELLS[dim]), 0.5 / (dim - 1) ** 2)

    def rival(self, name: str, dim: int) -> Run:
        options = ("--dim", dim, "--steps", round(NODE_STEPS[name] / GRID_CELLS[dim] ** dim / (dim - 1) ** 2))
        if name == "devito":
            return peer("run_devito", *options, "--h", SIDE / GRID_CELLS[dim] / self.scale)
        return peer_once(f"run_{name}", *options, "--mesh", self.mesh(dim, MESH_SIZES[dim]))
