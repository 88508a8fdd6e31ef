"""PyAMG's smoothed aggregation, given the rigid modes, on the matrix of cutwave's clamped cube of `hex8`.

Only the levels and the iterations are timed. The matrix is assembled here, and the tip's displacement shows that it is the same.
"""

import argparse
import itertools
import json
import time
from typing import Any

import numpy as np
import pyamg
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]

SIDE = 0.05
YOUNG = 210e9
POISSON = 0.3
PRESSURE = 1e5
TOLERANCE = 1e-8
CORNERS = np.array(list(itertools.product((0, 1), repeat=3)))


def cell_stiffness(size: float) -> Array:
    """K of a cube, by Gauss's rule with two points along each axis."""
    mu = YOUNG / (2 * (1 + POISSON))
    lame = 2 * mu * POISSON / (1 - 2 * POISSON)
    moments = np.zeros((8, 3, 8, 3))
    for point in 0.5 + (CORNERS - 0.5) / np.sqrt(3):
        values = np.where(CORNERS, point, 1 - point)
        gradients = (2 * CORNERS - 1) * values.prod(axis=1, keepdims=True) / values / size
        moments += np.einsum("ai,bj->aibj", gradients, gradients) * size**3 / 8
    traces = np.einsum("akbk,ij->aibj", moments, np.eye(3))
    stiffness: Array = lame * moments + mu * moments.transpose(0, 3, 2, 1) + mu * traces
    return stiffness.reshape(24, 24)


def system(cells: int) -> tuple[Any, Array, Array]:
    """The matrix, the forces and the positions of the nodes that are not on the clamped face."""
    size = SIDE / cells
    numbers = np.arange((cells + 1) ** 3, dtype=np.int32).reshape((cells + 1,) * 3)
    nodes = np.stack([numbers[i : i + cells, j : j + cells, k : k + cells].ravel() for i, j, k in CORNERS], axis=1)
    unknowns = (3 * nodes[:, :, None] + np.arange(3, dtype=np.int32)).reshape(-1, 24)
    places = (np.repeat(unknowns, 24, axis=1).ravel(), np.tile(unknowns, 24).ravel())
    matrix = sparse.coo_matrix((np.tile(cell_stiffness(size).ravel(), cells**3), places)).tocsr()

    widths = np.full(cells + 1, size)
    widths[[0, -1]] /= 2
    forces = np.zeros((*numbers.shape, 3))
    forces[-1, :, :, 0] = -PRESSURE * np.outer(widths, widths)
    positions: Array = size * np.indices(numbers.shape, dtype=np.float64).reshape(3, -1).T

    held = (cells + 1) ** 2
    return matrix[3 * held :, 3 * held :].tobsr(blocksize=(3, 3)), forces.ravel()[3 * held :], positions[held:]


def rigid_modes(positions: Array) -> Array:
    slides = [np.tile(axis, len(positions)) for axis in np.eye(3)]
    turns = [np.cross(axis, positions / SIDE).ravel() for axis in np.eye(3)]
    return np.stack(slides + turns, axis=1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cells", type=int, default=40, help="along each side; an even number")
    cells = parser.parse_args().cells
    matrix, forces, positions = system(cells)
    modes = rigid_modes(positions)

    start = time.process_time()
    levels = pyamg.smoothed_aggregation_solver(matrix, B=modes)
    residuals: list[float] = []
    solution = levels.solve(forces, tol=TOLERANCE, accel="cg", maxiter=500, residuals=residuals)
    seconds = time.process_time() - start

    tip = np.linalg.norm(positions - [SIDE, SIDE / 2, SIDE / 2], axis=1).argmin()
    print(json.dumps({"cpu_seconds": seconds, "iterations": len(residuals) - 1, "tip": solution[3 * tip]}))


if __name__ == "__main__":
    main()
