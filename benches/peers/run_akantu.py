"""Akantu's lumped-mass explicit solver, at 0.8 times its own stable time step."""

import ctypes
import time
from pathlib import Path
from tempfile import NamedTemporaryFile

import akantu as aka
import common
import numpy as np

MATERIAL = f"""material elastic [
  name = steel
  rho = {common.DENSITY}
  E = {common.YOUNG}
  nu = {common.POISSON}
  %s
]
"""


def keep_freed_memory() -> None:
    """Stop glibc from unmapping the temporaries that Akantu allocates at every step."""
    libc, m_trim_threshold, m_mmap_max = ctypes.CDLL("libc.so.6"), -1, -4
    libc.mallopt(m_trim_threshold, -1)
    libc.mallopt(m_mmap_max, 0)


def steel_model(mesh: aka.Mesh, dim: int, held: str, loaded: str, traction: common.Floats) -> aka.SolidMechanicsModel:
    with NamedTemporaryFile("w", suffix=".dat") as material:
        Path(material.name).write_text(MATERIAL % ("Plane_Stress = true" if dim == 2 else ""))
        aka.parseInput(material.name)
    model = aka.SolidMechanicsModel(mesh)
    model.initFull(_analysis_method=aka._explicit_lumped_mass)
    for axis in (aka._x, aka._y, aka._z)[:dim]:
        model.applyBC(aka.FixedValue(0.0, axis), held)
    model.applyBC(aka.FromTraction(traction), loaded)
    # Akantu starts from zero acceleration, which would delay the step load by half a step.
    model.assembleMassLumped()
    model.getAcceleration()[:] = model.getExternalForce() / model.getMass()
    return model


def main() -> None:
    args = common.parser(__doc__).parse_args()
    keep_freed_memory()
    with common.mesh_file(args) as path:
        mesh = aka.Mesh(args.dim)
        mesh.read(str(path))

    start = time.process_time()
    model = steel_model(mesh, args.dim, "clamp", "load", -common.PRESSURE * np.eye(args.dim)[0])
    dt = args.dt or common.SAFETY * model.getStableTimeStep()
    model.setTimeStep(dt)
    probe = common.probe_node(mesh.getNodes())
    displacement = model.getDisplacement()
    ux = np.empty(common.step_count(args, dt))

    ready = time.process_time()
    for step in range(len(ux)):
        model.solveStep()
        ux[step] = displacement[probe, 0]
    done = time.process_time()

    common.report(
        "akantu",
        args,
        elements=mesh.getNbElement(spatial_dimension=args.dim),
        nodes=mesh.getNbNodes(),
        dt=dt,
        steps=len(ux),
        setup_s=ready - start,
        stepping_s=done - ready,
        ux=ux,
    )


if __name__ == "__main__":
    main()
