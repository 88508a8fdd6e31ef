"""The installed Python package gives the command's results, and the examples of its manual run.

Usage, with the Python of a fresh environment, in an empty folder: installed_package.py CUTWAVE MANUAL
"""

import gc
import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
import warnings
from pathlib import Path

import cutwave
import numpy as np


def check_against_the_command(binary: str) -> None:
    changes = {"h": 0.001, "D": np.float64(0.025)}
    arguments = ["run", "holed_plate_crack", "--json", "--quiet", "--out=command", "--set=h=0.001", "--set=D=0.025"]
    printed = json.loads(subprocess.run([binary, *arguments], check=True, stdout=subprocess.PIPE).stdout)
    theirs = cutwave.open("command")
    ours = cutwave.run(cutwave.example("holed_plate_crack"), set=changes, threads=1, progress=True)
    assert ours.summary["fronts"] == printed["fronts"] and ours.summary["probes"] == printed["probes"]
    for name in ("history", "energy", "fracture"):
        own, other = getattr(ours, name), getattr(theirs, name)
        assert len(own) > 2 and all(np.array_equal(own[column], other[column]) for column in other), name
    frame = ours.frame(-1)
    assert np.array_equal(frame.data["stress"], theirs.frame(-1).data["stress"])
    assert frame.data["displacement"].shape == frame.points.shape and len(frame.cells) == len(frame.cell_types)
    assert frame.time == ours.history["time"][-1] and max(cell.max() for cell in frame.cells) == len(frame.points) - 1

    folder = ours.folder
    del ours
    gc.collect()
    assert folder and not folder.exists()


def check_errors(binary: str) -> None:
    arguments = [binary, "check", "bar", "--set=materials.0.young=-1"]
    said = subprocess.run(arguments, check=False, capture_output=True, text=True).stderr
    try:
        cutwave.check("bar", set={"materials.0.young": -1})
    except cutwave.InputError as error:
        assert said == f"error: {error}\n"
    else:
        raise AssertionError("a negative modulus was taken")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        cutwave.run("holed_plate", set={"h": 0.005})
    assert any(one.category is cutwave.ModelWarning and "too coarse" in str(one.message) for one in caught)


def check_arrays() -> None:
    """Half of a block of voxels is material, and a table of one factor is that factor."""
    case = cutwave.example("cube_sphere")
    case.update(voids=[], probes=[], loads=[])
    case["body"] = {"voxels": {"data": np.indices((4, 4, 4))[2] < 2, "origin": [0, 0, 0], "spacing": [0.0125] * 3}}
    assert abs(cutwave.check(case, set={"h": 0.005}).summary["volume"] / 0.05**3 - 0.5) < 1e-6
    plain = cutwave.run("bar").history["tip.ux"]
    doubled = cutwave.run("bar", set={"loads.0.amplitude": np.array([[0, 2], [1, 2]])}).history["tip.ux"]
    assert np.array_equal(doubled, 2 * plain)


def check_interruption() -> None:
    """Another thread runs while the solver does, and sends the Ctrl-C."""

    def interrupt() -> None:
        while not Path("long/history.csv").exists():
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Thread(target=interrupt, daemon=True).start()
    try:
        cutwave.run("holed_plate", set={"h": 0.001, "analysis.explicit.end_time": 10}, out="long")
    except KeyboardInterrupt:
        assert cutwave.open("long").summary["status"] == "interrupted" and Path("long/checkpoint.bin").exists()
    else:
        raise AssertionError("the run went on")


def main(binary: str, manual: str) -> None:
    warnings.simplefilter("ignore", cutwave.ModelWarning)
    check_against_the_command(binary)
    check_errors(binary)
    check_arrays()
    check_interruption()
    blocks = re.findall(r"```python\n(.*?)```", Path(manual).read_text(), re.DOTALL)
    assert blocks
    subprocess.run([sys.executable, "-c", "".join(blocks)], check=True)
    print("the Python package works")


if __name__ == "__main__":
    main(*sys.argv[1:])
