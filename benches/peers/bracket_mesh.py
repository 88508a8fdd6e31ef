"""The bracket of scenarios/bracket.json in Gmsh: as quadratic tetrahedra, or from the command line as an STL file."""

import argparse
import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import gmsh
import numpy as np

MM = 1e3  # Model in millimetres, clear of the CAD kernel's absolute tolerance; save in metres.
PROBE = (2, 15, 38)
# Boxes that hold the surfaces of the holes.
SURFACES = {"bolts": (34, 4, -1, 42, 26, 5), "pin": (-1, 9, 23, 5, 21, 35)}
STL_SIDES = 64


class Options(NamedTuple):
    size_mm: float
    sides: int  # Elements round a circle; 0 leaves that to the size.
    spreads: bool  # Whether the small elements at curves spread into the faces.
    netgen: bool  # Whether Netgen improves the tetrahedra.

    @property
    def name(self) -> str:
        return "_".join(f"{value:g}" for value in self)


class Probe(NamedTuple):
    nodes: list[int]
    weights: list[float]


@contextmanager
def bracket() -> Iterator[None]:
    gmsh.initialize(readConfigFiles=False)
    gmsh.option.setNumber("General.Terminal", 0)
    gmsh.option.setNumber("Mesh.ScalingFactor", 1 / MM)
    occ = gmsh.model.occ
    # The profile is extruded whole, so that no face is split and no needless edge binds the mesh.
    corners = [(0, 0), (50, 0), (50, 4), (8, 4), (4, 8), (4, 40), (0, 40)]
    points = [occ.addPoint(x, 0, z) for x, z in corners]
    center = occ.addPoint(8, 0, 8)
    curves = [
        occ.addCircleArc(start, center, end) if corner == (8, 4) else occ.addLine(start, end)
        for corner, start, end in zip(corners, points, points[1:] + points[:1], strict=True)
    ]
    occ.remove([(0, center)])
    solid = occ.extrude([(2, occ.addPlaneSurface([occ.addCurveLoop(curves)]))], 0, 30, 0)[1]
    holes = [occ.addCylinder(-10, 15, 29, 20, 0, 0, 5), *(occ.addCylinder(38, y, -10, 0, 0, 20, 3) for y in (8, 22))]
    occ.cut([solid], [(3, hole) for hole in holes])
    occ.synchronize()
    try:
        yield
    finally:
        gmsh.finalize()


def find_probe() -> Probe:
    """The nodes of the element that holds the probe, with their functions there."""
    mesh = gmsh.model.mesh
    (kind,), (tags,), (nodes,) = mesh.getElements(3)
    local = np.array([mesh.getLocalCoordinatesInElement(tag, *PROBE) for tag in tags])
    depth = np.minimum(local.min(axis=1), 1 - local.sum(axis=1))
    for element in np.argsort(-depth):
        # The inversion may fail in a curved element that is far away.
        if np.allclose(mesh.getJacobian(tags[element], local[element])[2], PROBE):
            break
    weights = mesh.getBasisFunctions(kind, local[element], "Lagrange")[1]
    return Probe((nodes.reshape(len(tags), -1)[element] - 1).tolist(), weights.tolist())


def write_mesh(options: Options, path: Path) -> Probe | None:
    """Write curved tetrahedra with the groups `body`, `bolts` and `pin`, and return the probe's weights.

    Nothing is written if curving has turned an element inside out.
    """
    with bracket():
        model = gmsh.model
        model.addPhysicalGroup(3, [tag for _, tag in model.getEntities(3)], name="body")
        for name, box in SURFACES.items():
            model.addPhysicalGroup(2, [tag for _, tag in model.getEntitiesInBoundingBox(*box, 2)], name=name)
        model.mesh.setSize(model.getEntities(0), options.size_mm)
        settings = {
            "MeshSizeMax": options.size_mm,
            "MeshSizeFromCurvature": options.sides,
            "MinimumCirclePoints": 4,
            "MeshSizeExtendFromBoundary": options.spreads,
            "OptimizeNetgen": options.netgen,
            "ElementOrder": 2,
            "MshFileVersion": 2.2,
        }
        for name, value in settings.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        model.mesh.generate(3)
        if model.mesh.getElementQualities(model.mesh.getElements(3)[1][0], "minSJ").min() <= 0:
            return None
        model.mesh.renumberNodes()
        gmsh.write(str(path))
        return find_probe()


def write_stl(path: Path) -> int:
    """Write the surface with few triangles on its flat faces, as a CAD program does, and return their number."""
    with bracket():
        gmsh.option.setNumber("Mesh.MeshSizeFromCurvature", STL_SIDES)
        gmsh.option.setNumber("Mesh.MeshSizeExtendFromBoundary", 0)
        gmsh.option.setNumber("Mesh.Binary", 1)
        gmsh.model.mesh.generate(2)
        gmsh.write(str(path))
        return len(gmsh.model.mesh.getElements(2)[1][0])


def main() -> None:
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--stl", type=Path, required=True)
    print(json.dumps({"triangles": write_stl(cli.parse_args().stl)}))


if __name__ == "__main__":
    main()
