"""Central differences as one RCM-ordered CSR product per step, at 0.8 times the critical step."""

import math
import time

import common
import numpy as np
from common import Floats, Mesh
from scipy import sparse
from scipy.sparse.linalg import eigsh


def assemble(mesh: Mesh) -> tuple[sparse.csr_array, Floats]:
    """Return the stiffness and the lumped mass, the components of a node being adjacent."""
    nodes, dim = mesh.points.shape
    lam, mu = common.lame(dim)
    edges = mesh.points[mesh.body[:, 1:]] - mesh.points[mesh.body[:, :1]]
    volume = np.abs(np.linalg.det(edges)) / math.factorial(dim)
    grad = np.linalg.inv(edges)
    grad = np.concatenate([-grad.sum(axis=2, keepdims=True), grad], axis=2)  # element, axis, node
    pairs = common.node_pairs(mesh.body)

    def integral(i: int, j: int) -> sparse.csr_array:
        values = (volume[:, None] * grad[:, i])[:, :, None] * grad[:, j, None, :]
        return sparse.csr_array((values.ravel(), pairs))

    g = [[integral(i, j) for j in range(dim)] for i in range(dim)]
    blocks = [[lam * g[i][j] + mu * g[j][i] for j in range(dim)] for i in range(dim)]
    laplacian = sum(g[i][i] for i in range(dim))
    for i in range(dim):
        blocks[i][i] += mu * laplacian
    by_node = np.arange(dim * nodes).reshape(dim, nodes).T.ravel()
    stiffness = sparse.block_array(blocks, format="csr")[by_node][:, by_node]
    mass = common.DENSITY / (dim + 1) * np.bincount(mesh.body.ravel(), volume.repeat(dim + 1))
    return stiffness, mass.repeat(dim)


def critical_step(stiffness: sparse.csr_array, inverse_mass: Floats) -> float:
    scale = sparse.diags_array(np.sqrt(inverse_mass))
    guess = np.random.default_rng(0).standard_normal(len(inverse_mass))
    (omega2,) = eigsh(scale @ stiffness @ scale, 1, v0=guess, tol=1e-3, return_eigenvectors=False)
    return 2 / math.sqrt(omega2)


def main() -> None:
    args = common.parser(__doc__).parse_args()
    mesh, dim = common.read_mesh(args), args.dim

    start = time.process_time()
    mesh = common.reorder(mesh)
    stiffness, mass = assemble(mesh)
    inverse_mass = 1 / mass
    inverse_mass.reshape(-1, dim)[mesh.clamp] = 0
    dt = args.dt or common.SAFETY * critical_step(stiffness, inverse_mass)
    # u_next = (2 I - dt^2 K / m) u - u_previous + dt^2 f / m
    gain = dt**2 * inverse_mass
    advance = (2 * sparse.eye_array(len(mass)) - sparse.diags_array(gain) @ stiffness).tocsr()
    advance.sort_indices()
    loaded = np.unique(mesh.load).astype(np.intp) * dim
    push = gain[loaded] * common.nodal_load(mesh)[loaded // dim]
    u, previous = np.zeros(len(mass)), np.zeros(len(mass))
    previous[loaded] = push / 2  # Second-order start from rest.
    probe = common.probe_node(mesh.points) * dim
    ux = np.empty(common.step_count(args, dt))

    ready = time.process_time()
    for step in range(len(ux)):
        following = advance @ u
        following -= previous
        following[loaded] += push
        previous, u = u, following
        ux[step] = u[probe]
    done = time.process_time()

    common.report(
        "csr",
        args,
        elements=len(mesh.body),
        nodes=len(mesh.points),
        dt=dt,
        steps=len(ux),
        setup_s=ready - start,
        stepping_s=done - ready,
        ux=ux,
    )


if __name__ == "__main__":
    main()
