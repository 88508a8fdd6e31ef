"""The geometry of the rows on parts: the bracket turned in space, a foam, and a rod."""

import json
from pathlib import Path
from typing import Any

import numpy as np
from harness import ROOT, WORK, Changes
from numpy.typing import NDArray
from scipy.ndimage import gaussian_filter
from scipy.spatial.transform import Rotation

BRACKET = ROOT / "scenarios" / "bracket.json"
# No face of the turned bracket is near to a plane of the grid.
TURN = Rotation.from_rotvec([0.4, 0.5, 0.3])

SOLID_SHARE = 0.3
# The width of the filter that turns noise into struts, in voxels.
STRUT = 2.0

ROD_RADIUS = 4.0
# The least gap between the rod and its box, in cells.
ROD_MARGIN = 0.37


def turned(vector: Any) -> list[float]:
    return [float(x) for x in TURN.apply(vector)]


def turned_shape(shape: Changes, shift: Any = 0.0) -> Changes:
    """One of the bracket's shapes, shifted and then turned."""
    ((kind, keys),) = shape.items()
    if kind == "cylinder":
        return {kind: keys | {end: turned(np.add(keys[end], shift)) for end in ("from", "to")}}
    if kind == "box":
        sides = [(keys[end], sign * axis) for end, sign in (("min", -1), ("max", 1)) for axis in np.eye(3)]
        planes = [{"point": turned(np.add(point, shift)), "normal": turned(normal)} for point, normal in sides]
        return {"intersection": [{"half_space": plane} for plane in planes]}
    if kind == "array":
        shifts = (np.multiply(index, keys["step"]) + shift for index in np.ndindex(*keys["count"]))
        return {"union": [turned_shape(keys["shape"], copy) for copy in shifts]}
    return {kind: [turned_shape(part, shift) for part in keys]}


def turned_bracket() -> Changes:
    """The changes that lay the bracket obliquely across its grid."""
    given = json.loads(BRACKET.read_text())
    grid = given["mesh"]["grid"]
    corners = TURN.apply([np.where(is_far, grid["max"], grid["min"]) for is_far in np.ndindex(2, 2, 2)])
    return {
        "mesh.grid.min": corners.min(axis=0).tolist(),
        "mesh.grid.max": corners.max(axis=0).tolist(),
        "body": turned_shape(given["body"]),
        "voids": [void | {"shape": turned_shape(void["shape"])} for void in given["voids"]],
        "loads.0.traction": turned(given["loads"][0]["traction"]),
        "probes.0.at": turned(given["probes"][0]["at"]),
    }


def stl_bracket(path: Path) -> Changes:
    """The changes that take the bracket from an STL file, whose holes have no names."""
    return {
        "body": {"stl": {"path": str(path)}},
        "voids": [],
        "supports.0.on": "outer",
        "supports.0.where": "(x - 0.038)^2 + (abs(y - 0.015) - 0.007)^2 < 0.00301^2",
        "loads.0.on": "outer",
        "loads.0.where": "(y - 0.015)^2 + (z - 0.029)^2 < 0.00501^2",
    }


def foam_scenario(voxels: int) -> str:
    """Filtered noise with all its specks, clamped below and pressed by 1% from above."""
    noise = gaussian_filter(np.random.default_rng(1).standard_normal((voxels,) * 3), STRUT, mode="wrap")
    path = WORK / f"foam_{voxels}.json"
    np.save(path.with_suffix(".npy"), (noise > np.quantile(noise, 1 - SOLID_SHARE)).astype(np.uint8))
    scenario = {
        "model": {"kind": "solid"},
        "mesh": {"grid": {"min": [0] * 3, "max": [voxels] * 3, "size": 1, "element": "hex8"}},
        "materials": [{"young": 1, "poisson": 0.3}],
        "body": {"voxels": {"path": path.with_suffix(".npy").name, "spacing": [1] * 3}},
        "supports": [{"on": "z_min", "ux": 0, "uy": 0, "uz": 0}, {"name": "top", "on": "z_max", "uz": -0.01 * voxels}],
        "analysis": {"static": {}},
    }
    path.write_text(json.dumps(scenario))
    return str(path)


def rod_scenario(name: str, direction: NDArray[np.float64], length: float) -> str:
    """A rod among unit cells, in a box that just holds it. One end is held and the other pressed."""
    axis = direction / np.linalg.norm(direction)
    start = ROD_RADIUS * np.sqrt(1 - axis**2) + ROD_MARGIN
    end = start + length * axis
    along = " + ".join(f"{share} * {coordinate}" for share, coordinate in zip(axis, "xyz", strict=True))
    scenario = {
        "model": {"kind": "solid"},
        "mesh": {"grid": {"min": [0] * 3, "max": np.ceil(end + start).tolist(), "size": 1, "element": "hex8"}},
        "materials": [{"young": 1, "poisson": 0.3, "density": 1}],
        "body": {"cylinder": {"from": start.tolist(), "to": end.tolist(), "radius": ROD_RADIUS}},
        "supports": [{"on": "outer", "where": f"{along} < {start @ axis + 0.01}", "ux": 0, "uy": 0, "uz": 0}],
        "loads": [{"on": "outer", "where": f"{along} > {end @ axis - 0.01}", "pressure": 1e-3}],
        "analysis": {"explicit": {"end_time": 2 * length}},
        "probes": [{"name": "tip", "at": (end - axis).tolist()}],
    }
    path = WORK / f"{name}.json"
    path.write_text(json.dumps(scenario))
    return str(path)
