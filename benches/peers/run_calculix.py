"""CalculiX *DYNAMIC, EXPLICIT with C3D4 at its own time step, timed by differencing two runs."""

import os
import re
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import common
import numpy as np
from common import Floats, Mesh

# One thread; and glibc must not unmap the temporaries that ccx allocates at every step.
SETTINGS = {"OMP_NUM_THREADS": "1", "MALLOC_MMAP_MAX_": "0", "MALLOC_TRIM_THRESHOLD_": str(2**40)}


class Run(NamedTuple):
    cpu_s: float
    rss_mb: float
    times: Floats
    ux: Floats


def deck(mesh: Mesh) -> str:
    """Return the input file, with {limit}, {period} and {every} left to fill in."""
    force = common.nodal_load(mesh)
    lines = [
        "*NODE",
        *(f"{n},{x:.12e},{y:.12e},{z:.12e}" for n, (x, y, z) in enumerate(mesh.points, 1)),
        "*ELEMENT,TYPE=C3D4,ELSET=BODY",
        *(f"{e},{a},{b},{c},{d}" for e, (a, b, c, d) in enumerate(mesh.body + 1, 1)),
        f"*NSET,NSET=PROBE\n{common.probe_node(mesh.points) + 1}",
        "*BOUNDARY",
        *(f"{n + 1},1,3" for n in np.unique(mesh.clamp)),
        f"*MATERIAL,NAME=STEEL\n*ELASTIC\n{common.YOUNG},{common.POISSON}",
        f"*DENSITY\n{common.DENSITY}\n*SOLID SECTION,ELSET=BODY,MATERIAL=STEEL",
        "*STEP,INC={limit}\n*DYNAMIC,EXPLICIT,ALPHA=0\n{period:.12e},{period:.12e}\n*CLOAD",
        *(f"{n + 1},1,{force[n]:.12e}" for n in np.unique(mesh.load)),
        "*NODE PRINT,NSET=PROBE,FREQUENCY={every}\nU\n*END STEP\n",
    ]
    return "\n".join(lines)


def execute(text: str) -> tuple[resource.struct_rusage, str]:
    """Run a deck, and return what that used and what it printed."""
    with TemporaryDirectory() as folder:
        job = Path(folder, "job")
        job.with_suffix(".inp").write_text(text)
        with job.with_suffix(".log").open("w") as log:
            env = os.environ | SETTINGS
            child = subprocess.Popen(["ccx", job.name], cwd=folder, env=env, stdout=log)
            _, child.returncode, usage = os.wait4(child.pid, 0)
        printed = job.with_suffix(".dat").read_text()
        if not printed.strip():
            sys.exit(job.with_suffix(".log").read_text())
    return usage, printed


def run(text: str) -> Run:
    usage, printed = execute(text)
    rows = re.findall(r"time +(\S+)\s+\d+ +(\S+)", printed)
    times, ux = np.array(rows, dtype=float).T
    return Run(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * 1024 / 1e6, times, ux)


def main() -> None:
    cli = common.parser(__doc__)
    args = cli.parse_args()
    if args.dim != 3 or args.dt:
        cli.error("this peer is 3D only and chooses its own time step")
    mesh = common.read_mesh(args)
    template = deck(mesh)

    # A pilot, which stops at its increment limit, reveals the time step.
    dt = float(run(template.format(limit=1, period=1e-6, every=1)).times[0])
    steps = common.step_count(args, dt)
    if steps < 10:
        cli.error("differencing needs at least 10 steps")
    few, every = 2, 1 if args.history else steps
    short, full = (run(template.format(limit=n, period=(n - 1e-6 * n) * dt, every=every)) for n in (few, steps))
    if not np.isclose(full.times[-1] / dt, steps, rtol=1e-5):
        sys.exit("ccx stopped before the end of the run")
    stepping_s = (full.cpu_s - short.cpu_s) * steps / (steps - few)

    common.report(
        "calculix",
        args,
        elements=len(mesh.body),
        nodes=len(mesh.points),
        dt=dt,
        steps=steps,
        setup_s=full.cpu_s - stepping_s,
        stepping_s=stepping_s,
        ux=full.ux,
        rss_mb=full.rss_mb,
    )


if __name__ == "__main__":
    main()
