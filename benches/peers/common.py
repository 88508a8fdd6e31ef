"""Problem data, command line and JSON report shared by the peer scripts (SI units)."""

import argparse
import json
import math
import resource
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import meshio
import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

Floats = NDArray[np.float64]
Ints = NDArray[np.int32]

SIDE, RADIUS = 0.05, 0.01
YOUNG, POISSON, DENSITY = 210e9, 0.3, 7800.0
PRESSURE = 1e5  # The plate's 2 mm thickness scales mass, stiffness and load alike: it cancels.
PROBE = (SIDE, SIDE / 2, SIDE / 2)
SAFETY = 0.8
SIMPLEX = {1: "line", 2: "triangle", 3: "tetra"}


def lame(dim: int) -> tuple[float, float]:
    """Return (lambda, mu), with the plane-stress lambda in 2D."""
    mu = YOUNG / (2 * (1 + POISSON))
    return 2 * mu * POISSON / (1 - POISSON * (dim - 1)), mu


def parser(description: str | None, meshed: bool = True) -> argparse.ArgumentParser:
    cli = argparse.ArgumentParser(description=description)
    cli.add_argument("--dim", type=int, choices=(2, 3), required=True)
    size = cli.add_mutually_exclusive_group(required=True)
    size.add_argument("--h", type=float, help="element size in metres")
    if meshed:
        size.add_argument("--mesh", type=Path, help="mesh written by make_mesh.py")
    length = cli.add_mutually_exclusive_group(required=True)
    length.add_argument("--steps", type=int)
    length.add_argument("--end-time", type=float, help="seconds")
    cli.add_argument("--dt", type=float, help="time step in seconds, instead of the peer's own")
    cli.add_argument("--history", type=Path, help="write t,ux at the probe to this CSV file")
    return cli


def step_count(args: argparse.Namespace, dt: float) -> int:
    steps: int = math.ceil(args.end_time / dt) if args.steps is None else args.steps
    if steps < 1:
        sys.exit("the run needs at least one step")
    return steps


@contextmanager
def mesh_file(args: argparse.Namespace) -> Iterator[Path]:
    """Yield --mesh, or a mesh of size --h made in a child process so that it is not measured."""
    if args.mesh:
        yield args.mesh
        return
    with TemporaryDirectory() as folder:
        path = Path(folder, "body.msh")
        script = Path(__file__).with_name("make_mesh.py")
        options = [f"--dim={args.dim}", f"--h={args.h}", f"--mesh={path}"]
        subprocess.run([sys.executable, script, *options], check=True, stdout=subprocess.DEVNULL)
        yield path


class Mesh(NamedTuple):
    points: Floats
    body: Ints
    clamp: Ints
    load: Ints


def read_mesh(args: argparse.Namespace) -> Mesh:
    with mesh_file(args) as path:
        raw = meshio.read(path, file_format="gmsh")
    if raw.field_data["body"][1] != args.dim:
        sys.exit(f"{path} is not a {args.dim}D mesh")

    def group(name: str) -> Ints:
        tag, dim = raw.field_data[name]
        kind = SIMPLEX[dim]
        cells = raw.get_cells_type(kind)[raw.get_cell_data("gmsh:physical", kind) == tag]
        return np.asarray(cells, dtype=np.int32)

    return Mesh(raw.points[:, : args.dim], group("body"), group("clamp"), group("load"))


def node_pairs(cells: Ints) -> tuple[Ints, Ints]:
    width = cells.shape[1]
    return cells.repeat(width, axis=1).ravel(), np.tile(cells, width).ravel()


def reorder(mesh: Mesh) -> Mesh:
    """Number the nodes by reverse Cuthill-McKee, and the elements by their lowest node."""
    rows, cols = node_pairs(mesh.body)
    graph = sparse.csr_array((np.ones(len(rows), dtype=bool), (rows, cols)))
    order = reverse_cuthill_mckee(graph, symmetric_mode=True)
    rank = np.argsort(order).astype(np.int32)
    body = rank[mesh.body]
    body = body[np.argsort(body.min(axis=1), kind="stable")]
    return Mesh(mesh.points[order], body, rank[mesh.clamp], rank[mesh.load])


def nodal_load(mesh: Mesh) -> Floats:
    """Return the x force on each node from the pressure on the loaded facets."""
    dim = mesh.points.shape[1]
    corners = mesh.points[mesh.load][:, :, 1:]
    area = np.abs(np.linalg.det(corners[:, 1:] - corners[:, :1])) / math.factorial(dim - 1)
    force: Floats = -PRESSURE / dim * np.bincount(mesh.load.ravel(), area.repeat(dim), len(mesh.points))
    return force


def probe_node(points: Floats) -> int:
    return int(np.linalg.norm(points - PROBE[: points.shape[1]], axis=1).argmin())


def report(
    peer: str,
    args: argparse.Namespace,
    *,
    elements: int,
    nodes: int,
    dt: float,
    steps: int,
    setup_s: float,
    stepping_s: float,
    ux: Floats,
    rss_mb: float | None = None,
) -> None:
    """Print the JSON line; ux is the probe displacement after each step (or only the last)."""
    if not np.abs(ux).max() < SIDE:
        sys.exit(f"{peer}: the run is unstable with dt = {dt:.4g} s")
    if args.history:
        rows = np.column_stack([dt * np.arange(steps + 1), np.append(0.0, ux)])
        np.savetxt(args.history, rows, delimiter=",", header="t,ux", comments="")
    result = {
        "peer": peer,
        "dim": args.dim,
        "elements": elements,
        "nodes": nodes,
        "dt": dt,
        "steps": steps,
        "setup_s": setup_s,
        "stepping_s": stepping_s,
        "element_steps_per_s": elements * steps / stepping_s,
        "node_steps_per_s": nodes * steps / stepping_s,
        "peak_rss_mb": rss_mb or resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6,
        "probe_ux": float(ux[-1]),
    }
    print(json.dumps(result))
