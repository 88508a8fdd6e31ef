"""A quarter of Taylor's copper bar in hexahedra, with its foot on rollers: its mesh, and CalculiX or Akantu on it."""

import argparse
import json
import re
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
from common import Floats, Ints
from run_calculix import execute

RADIUS, LENGTH, SPEED = 0.0032, 0.0324, 227.0
YOUNG, POISSON, DENSITY, YIELD, HARDENING = 117e9, 0.35, 8930.0, 400e6, 100e6


def quarter_disc(cells: int) -> tuple[Floats, Ints]:
    """A square at the centre and two blocks around it, each with so many cells along a side."""
    u, v = (axis[..., None] for axis in np.meshgrid(*[np.linspace(0, 1, cells + 1)] * 2, indexing="ij"))
    core = np.concatenate([u, v], axis=-1) * (0.5 - 0.08 * u * v)
    rim = np.concatenate([np.cos(v * np.pi / 4), np.sin(v * np.pi / 4)], axis=-1)
    beside = (1 - u) * core[-1] + u * rim
    blocks = np.stack([core, beside, beside.transpose(1, 0, 2)[..., ::-1]])
    points, numbers = np.unique(blocks.reshape(-1, 2).round(12), axis=0, return_inverse=True)
    n = numbers.reshape(blocks.shape[:3])
    quads = np.stack([n[:, :-1, :-1], n[:, 1:, :-1], n[:, 1:, 1:], n[:, :-1, 1:]], axis=-1)
    return RADIUS * points, quads.reshape(-1, 4).astype(np.int32)


def bar(cells: int) -> tuple[Floats, Ints]:
    disc, quads = quarter_disc(cells)
    layers = round(2 * cells * LENGTH / RADIUS)
    heights = np.linspace(0, LENGTH, layers + 1)
    points = np.column_stack([np.tile(disc, (layers + 1, 1)), heights.repeat(len(disc))])
    first = np.hstack([quads, quads + len(disc)])
    return points, np.concatenate([first + layer * len(disc) for layer in range(layers)])


def mesh_cards(points: Floats, cells: Ints) -> list[str]:
    return [
        "*NODE,NSET=NODES",
        *(f"{n},{x:.12e},{y:.12e},{z:.12e}" for n, (x, y, z) in enumerate(points, 1)),
        "*ELEMENT,TYPE=C3D8R,ELSET=BAR",
        *(",".join(map(str, [e, *nodes])) for e, nodes in enumerate(cells + 1, 1)),
    ]


def calculix(points: Floats, cells: Ints, steps: int) -> float:
    """The seconds of so many steps, by differencing two runs."""
    lines = [
        *mesh_cards(points, cells),
        "*NSET,NSET=PROBE\n1\n*BOUNDARY",
        *(f"{n + 1},{axis + 1},{axis + 1}" for n, axis in np.argwhere(points == 0)),
        f"*MATERIAL,NAME=COPPER\n*ELASTIC\n{YOUNG},{POISSON}\n*DENSITY\n{DENSITY}",
        f"*PLASTIC\n{YIELD},0\n{YIELD + 10 * HARDENING},10\n*SOLID SECTION,ELSET=BAR,MATERIAL=COPPER",
        "*INITIAL CONDITIONS,TYPE=VELOCITY",
        *(f"{n + 1},3,{-SPEED}" for n in np.flatnonzero(points[:, 2] > 0)),
        "*STEP,NLGEOM,INC={limit}\n*DYNAMIC,EXPLICIT\n8e-5,8e-5\n*NODE PRINT,NSET=PROBE\nU\n*END STEP\n",
    ]
    few = 2
    seconds = []
    for limit in (few, few + steps):
        usage, printed = execute("\n".join(lines).format(limit=limit))
        if len(re.findall("displacements", printed)) != limit:
            sys.exit("ccx stopped before the end of the run")
        seconds.append(usage.ru_utime + usage.ru_stime)
    return seconds[1] - seconds[0]


def akantu(points: Floats, cells: Ints, steps: int) -> float:
    """The same for its hexahedra, which have eight points."""
    import akantu as aka
    from run_akantu import keep_freed_memory

    keep_freed_memory()
    mesh = aka.Mesh(3)
    with TemporaryDirectory() as folder:
        tags = {name: [np.ones(len(cells), dtype=int)] for name in ("gmsh:physical", "gmsh:geometrical")}
        meshio.Mesh(points, [("hexahedron", cells)], cell_data=tags).write(f"{folder}/bar.msh", "gmsh22", binary=False)
        mesh.read(f"{folder}/bar.msh")
        constants = {"rho": DENSITY, "E": YOUNG, "nu": POISSON, "sigma_y": YIELD, "h": HARDENING}
        rows = "".join(f"{name} = {value}\n" for name, value in constants.items())
        law = f"material plastic_linear_isotropic_hardening [\nname = copper\nfinite_deformation = true\n{rows}]\n"
        Path(folder, "copper.dat").write_text(law)
        aka.parseInput(f"{folder}/copper.dat")
    model = aka.SolidMechanicsModel(mesh)
    model.initFull(_analysis_method=aka._explicit_lumped_mass)
    model.getBlockedDOFs()[:] = mesh.getNodes() == 0
    model.getVelocity()[:, 2] = np.where(mesh.getNodes()[:, 2] > 0, -SPEED, 0)
    model.setTimeStep(0.3 * model.getStableTimeStep())
    start = time.process_time()
    for _ in range(steps):
        model.solveStep()
    if not np.isfinite(model.getDisplacement()).all():
        sys.exit("akantu: the run is unstable")
    return time.process_time() - start


def main() -> None:
    peers = {"calculix": calculix, "akantu": akantu}
    cli = argparse.ArgumentParser(description=__doc__)
    cli.add_argument("--cells", type=int, required=True, help="along half of the radius")
    task = cli.add_mutually_exclusive_group(required=True)
    task.add_argument("--mesh", type=Path, help="write the mesh to this Abaqus file")
    task.add_argument("--peer", choices=peers)
    cli.add_argument("--steps", type=int, default=100)
    args = cli.parse_args()
    points, cells = bar(args.cells)
    report = {"elements": float(len(cells))}
    if args.mesh:
        args.mesh.write_text("\n".join(mesh_cards(points, cells)) + "\n")
    else:
        report["element_steps_per_s"] = len(cells) * args.steps / peers[args.peer](points, cells, args.steps)
    print(json.dumps(report))


if __name__ == "__main__":
    main()
