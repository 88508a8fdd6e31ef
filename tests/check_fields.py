"""VTK's own reader and h5py open results.vtkhdf, and agree with history.csv and summary.json.

Usage: check_fields.py CUTWAVE
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOHDF import vtkHDFReader

FIELDS = {"displacement": 3, "velocity": 3, "stress": 6, "von_mises": 1}


def command(binary: str, folder: Path, scenario: str, *changes: str) -> list[str]:
    return [binary, "run", scenario, "--quiet", "--out", str(folder), *(f"--set={change}" for change in changes)]


def grids(folder: Path) -> list[Any]:
    """Every frame as VTK reads it, with the sizes of its cells."""
    reader = vtkHDFReader()
    reader.SetFileName(str(folder / "results.vtkhdf"))
    reader.UpdateInformation()
    frames = []
    for step in range(reader.GetNumberOfSteps()):
        reader.SetStep(step)
        sizes = vtkCellSizeFilter()
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        frame = sizes.GetOutput().NewInstance()
        frame.DeepCopy(sizes.GetOutput())
        frames.append(frame)
    return frames


def compare(folder: Path, probe: list[float], measure: str, section: float) -> None:
    """The probe must lie on a node, and the history must have a row at every frame."""
    history = np.genfromtxt(folder / "history.csv", delimiter=",", names=True, deletechars="", ndmin=1)
    frames = grids(folder)
    with h5py.File(folder / "results.vtkhdf") as file:
        root = file["VTKHDF"]
        times, points = root["Steps/Values"][:], root["Points"][:]
        stored = root["PointData/displacement"][:].reshape(len(times), -1, 3)
    assert len(frames) == len(times) and times[-1] == history["time"][-1]
    node = np.linalg.norm(points - probe, axis=1).argmin()
    expected = np.interp(times, history["time"], history["tip.ux"])
    assert np.abs(stored[:, node, 0] - expected).max() < np.finfo(np.float32).eps * np.abs(expected).max()
    for frame, displacement in zip(frames, stored, strict=True):
        data = frame.GetPointData()
        assert {name: data.GetArray(name).GetNumberOfComponents() for name in FIELDS} == FIELDS
        assert np.array_equal(np.asarray(data.GetArray("displacement")), displacement)
    cells = frames[-1].GetCellData()
    fractions = np.asarray(cells.GetArray("volume_fraction"))
    assert 0 < fractions.min() < 1 and fractions.max() <= 1 + 1e-12
    # The cells show the true cut shape, so they add up to the material's volume.
    volume = json.loads((folder / "summary.json").read_text())["volume"]
    assert abs(np.asarray(cells.GetArray(measure)).sum() * section / volume - 1) < 2e-3


def check_killed(binary: str, folder: Path) -> None:
    long_run = command(binary, folder, "holed_plate", "h=0.001", "analysis.explicit.end_time=20", "output.frames=20000")
    with subprocess.Popen(long_run) as process:
        file = folder / "results.vtkhdf"
        while process.poll() is None and not (file.exists() and file.stat().st_size > 2_000_000):
            time.sleep(0.01)
        process.kill()
    frames = grids(folder)
    assert len(frames) > 1 and frames[-1].GetPointData().GetArray("von_mises").GetRange()[1] > 0


def main(binary: str) -> None:
    every_step = "output.samples=1000000"
    runs = [
        ("holed_plate", ["h=0.001", every_step], [0.05, 0.025, 0], "Area", 0.002),
        ("holed_plate", ["h=0.0025", "mesh.grid.element=quad8", "analysis.static={}"], [0.05, 0.025, 0], "Area", 0.002),
        ("cube_sphere", ["h=0.0025", every_step], [0.05, 0.025, 0.025], "Volume", 1.0),
        *(
            ("cube_sphere", ["h=0.005", f"mesh.grid.element={kind}", every_step], [0.05, 0.025, 0.025], "Volume", 1.0)
            for kind in ("wedge6", "wedge15", "pyramid5", "pyramid13")
        ),
    ]
    with tempfile.TemporaryDirectory() as temporary:
        for index, (scenario, changes, probe, measure, section) in enumerate(runs):
            folder = Path(temporary) / str(index)
            subprocess.run(command(binary, folder, scenario, *changes), check=True)
            compare(folder, probe, measure, section)
        check_killed(binary, Path(temporary) / "killed")
        subprocess.run(command(binary, Path(temporary) / "default", "holed_plate"), check=True)
        assert (Path(temporary) / "default" / "results.vtkhdf").stat().st_size < 25e6
    print("the field files agree with the histories")


if __name__ == "__main__":
    main(sys.argv[1])
