"""A results folder as NumPy arrays."""

import csv
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Table = dict[str, NDArray[Any]]

TEXT_COLUMNS = ("crack", "method")
WHOLE_COLUMNS = ("step", "front", "point", "mode")
FIELDS = "results.vtkhdf"


@dataclass(frozen=True)
class Frame:
    """The fields at one time, or of one mode, on the part's true shape."""

    time: float
    points: NDArray[np.float64]
    """Before the deformation, with three coordinates each."""
    cells: list[NDArray[np.int64]]
    """The points of each cell, in VTK's order."""
    cell_types: NDArray[np.uint8]
    """VTK's number for the kind of each cell."""
    data: Table
    """The fields at the points: `displacement`, `velocity`, `stress`, `von_mises` and any others."""
    cell_data: Table

    def __repr__(self) -> str:
        return f"<Frame at {self.time:g}: {len(self.points)} points, {len(self.cells)} cells, {', '.join(self.data)}>"


def original(text: str) -> str:
    """A name without the apostrophe that kept a spreadsheet from running it."""
    return text[1:] if text.startswith("'") and text[1:].lstrip().startswith(("=", "+", "-", "@")) else text


def read_table(path: Path) -> Table:
    if not path.exists():
        return {}
    with path.open(newline="", encoding="utf-8") as file:
        header, *rows = csv.reader(file)
    # A run that was killed may have left half a row.
    rows = [row for row in rows if len(row) == len(header) and row[-1]]
    table: Table = {}
    for index, name in enumerate(map(original, header)):
        if name in TEXT_COLUMNS:
            table[name] = np.array([original(row[index]) for row in rows], dtype=str)
        else:
            values = np.array([float(row[index] or "nan") for row in rows])
            table[name] = values.astype(int) if name in WHOLE_COLUMNS else values
    return table


class Results:
    """What a run gave. Each table is a dict of columns, which is empty if the run has no such file."""

    def __init__(self, summary: dict[str, Any], folder: Path | None) -> None:
        self.summary = summary
        self.folder = folder
        self.history = self._table("history")
        self.energy = self._table("energy")
        self.fracture = self._table("fracture")
        self.growth = self._table("growth")
        self.modes = self._table("modes")

    def _table(self, name: str) -> Table:
        return read_table(self.folder / f"{name}.csv") if self.folder else {}

    def __getitem__(self, key: str) -> Any:
        """A key of the summary."""
        return self.summary[key]

    def __repr__(self) -> str:
        return f"<Results of {self.summary['title']!r}: {self.summary['status']}, {len(self.warnings)} warnings>"

    @property
    def warnings(self) -> list[str]:
        return list(self.summary.get("warnings", []))

    @property
    def frame_times(self) -> NDArray[np.float64]:
        if not (self.folder and (self.folder / FIELDS).exists()):
            return np.empty(0)
        with h5py.File(self.folder / FIELDS, locking=False) as file:
            steps = file["VTKHDF/Steps"]
            return np.asarray(steps["Values"][: steps.attrs["NSteps"]])

    def frame(self, index: int) -> Frame:
        """One frame of the field file; -1 is the last."""
        times = self.frame_times
        if self.folder is None or not -len(times) <= index < len(times):
            raise IndexError(f"there is no frame {index}: the run has {len(times)}; see `output.frames`")
        index %= len(times)
        with h5py.File(self.folder / FIELDS, locking=False) as file:
            root = file["VTKHDF"]
            part = int(root["Steps/PartOffsets"][index])

            def rows(name: str, offsets: str, count: str, shift: int = 0, more: int = 0) -> Any:
                first = int(root[f"Steps/{offsets}"][index]) + shift
                return root[name][first : first + int(root[f"NumberOf{count}"][part]) + more]

            # Each earlier mesh has one offset more than it has cells.
            ends = rows("Offsets", "CellOffsets", "Cells", shift=part, more=1)
            connectivity = rows("Connectivity", "ConnectivityIdOffsets", "ConnectivityIds")
            return Frame(
                time=float(times[index]),
                points=rows("Points", "PointOffsets", "Points"),
                cells=np.split(connectivity, ends[1:-1]),
                cell_types=rows("Types", "CellOffsets", "Cells"),
                data={
                    name: rows(f"PointData/{name}", f"PointDataOffsets/{name}", "Points") for name in root["PointData"]
                },
                cell_data={name: rows(f"CellData/{name}", "CellOffsets", "Cells") for name in root["CellData"]},
            )
