"""Write a conforming T3 or Tet4 mesh of the holed plate or cube, with a node at the probe.

The mesh is renumbered for locality: Gmsh's own numbering slows the peers on large meshes.
"""

import argparse
import json
from pathlib import Path

import gmsh
import meshio
import numpy as np
from common import PROBE, RADIUS, SIDE, SIMPLEX, Ints, Mesh, reorder

MM = 1e3  # Model in millimetres, clear of the CAD kernel's absolute tolerance; save in metres.


def generate(dim: int, h: float) -> Mesh:
    occ = gmsh.model.occ
    side, radius, mid = SIDE * MM, RADIUS * MM, SIDE * MM / 2
    if dim == 2:
        block, void = (
            occ.addRectangle(0, 0, 0, side, side),
            occ.addDisk(mid, mid, 0, radius, radius),
        )
    else:
        block, void = occ.addBox(0, 0, 0, side, side, side), occ.addSphere(mid, mid, mid, radius)
    body, _ = occ.cut([(dim, block)], [(dim, void)])
    probe = occ.addPoint(PROBE[0] * MM, PROBE[1] * MM, PROBE[2] * MM if dim == 3 else 0)
    occ.fragment(body, [(0, probe)])
    occ.synchronize()
    gmsh.option.setNumber("Mesh.MeshSizeMin", h * MM)
    gmsh.option.setNumber("Mesh.MeshSizeMax", h * MM)
    gmsh.model.mesh.generate(dim)
    tags, coordinates, _ = gmsh.model.mesh.getNodes()
    points = coordinates.reshape(-1, 3)[np.argsort(tags)] / MM

    def cells(d: int) -> Ints:
        return np.asarray(gmsh.model.mesh.getElements(d)[2][0] - 1, np.int32).reshape(-1, d + 1)

    facets = cells(dim - 1)
    clamp, load = (facets[np.isclose(points[facets, 0], x).all(axis=1)] for x in (0, SIDE))
    return Mesh(points, cells(dim), clamp, load)


def write(mesh: Mesh, dim: int, path: Path) -> None:
    groups = [
        ("clamp", dim - 1, mesh.clamp),
        ("load", dim - 1, mesh.load),
        ("body", dim, mesh.body),
    ]
    tags = [np.full(len(cells), tag) for tag, (_, _, cells) in enumerate(groups, 1)]
    meshio.Mesh(
        mesh.points,
        [(SIMPLEX[d], cells) for _, d, cells in groups],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: np.array([tag, d]) for tag, (name, d, _) in enumerate(groups, 1)},
    ).write(path, file_format="gmsh22", binary=False)


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--dim", type=int, choices=(2, 3), required=True)
    cli.add_argument("--h", type=float, required=True, help="element size in metres")
    cli.add_argument("--mesh", type=Path, required=True, help="output file, MSH 2.2 text")
    args = cli.parse_args()

    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    mesh = reorder(generate(args.dim, args.h))
    gmsh.finalize()
    write(mesh, args.dim, args.mesh)
    elements, nodes = len(mesh.body), len(mesh.points)
    print(json.dumps({"peer": "gmsh", "dim": args.dim, "elements": elements, "nodes": nodes}))


if __name__ == "__main__":
    main()
