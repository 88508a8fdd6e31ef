"""VTK's own reader opens the frames of growing cracks, each on the mesh that the part then had.

Usage: check_growth.py CUTWAVE
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from check_fields import command, grids
from vtkmodules.vtkFiltersCore import vtkConnectivityFilter


def check(binary: str, folder: Path, scenario: str, size: str, thickness: float) -> int:
    """Every frame has all the material and all its fields. Gives the large connected parts of the last."""
    subprocess.run(command(binary, folder, scenario, size, "output.frames=6", "accuracy.estimate=false"), check=True)
    area = json.loads((folder / "summary.json").read_text())["volume"] / thickness
    frames = grids(folder)
    for frame in frames:
        assert np.isclose(np.abs(np.asarray(frame.GetCellData().GetArray("Area"))).sum(), area, rtol=1e-3)
        assert frame.GetPointData().GetArray("stress").GetNumberOfTuples() == frame.GetNumberOfPoints()
    assert len(frames) == 6 and frames[-1].GetNumberOfPoints() > frames[0].GetNumberOfPoints()
    parts = vtkConnectivityFilter()
    parts.SetInputData(frames[-1])
    parts.SetExtractionModeToAllRegions()
    parts.ColorRegionsOn()
    parts.Update()
    sizes = np.bincount(np.asarray(parts.GetOutput().GetCellData().GetArray("RegionId")))
    return int((sizes > 0.1 * sizes.sum()).sum())


def main(binary: str) -> None:
    with tempfile.TemporaryDirectory() as temporary:
        assert check(binary, Path(temporary) / "running", "holed_plate_running", "h=0.0005", 0.002) == 2
        assert check(binary, Path(temporary) / "fatigue", "fatigue_edge_crack", "h=0.002", 1.0) == 1
    print("the frames of growing cracks open")


if __name__ == "__main__":
    main(sys.argv[1])
