"""From a scenario in Python to the command's arguments."""

import hashlib
import json
import os
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._errors import InputError

PathLike = str | os.PathLike[str]
Case = Mapping[str, Any] | PathLike


@dataclass(frozen=True)
class Encoder:
    """Writes values as JSON. The arrays of scans go into files in `folder`."""

    folder: Path

    def text(self, value: Any, key: str = "") -> str:
        try:
            return json.dumps(
                self.plain(value, key), allow_nan=False, ensure_ascii=False, indent=1 if not key else None
            )
        except (TypeError, ValueError) as error:
            raise InputError(f"{key or 'the scenario'} cannot be written as JSON: {error}") from None

    def plain(self, value: Any, key: str) -> Any:
        name = key.rpartition(".")[2]
        if name == "amplitude" and isinstance(value, np.ndarray) and value.ndim == 2:
            value = {"table": value}
        if isinstance(value, Mapping):
            members = dict(value)
            if name == "voxels" and "data" in members:
                if "path" in members:
                    raise InputError(f"{key}: data and path exclude each other")
                members["path"] = self.save(members.pop("data"))
            return {own: self.plain(member, f"{key}.{own}".lstrip(".")) for own, member in members.items()}
        if isinstance(value, list | tuple):
            return [self.plain(item, f"{key}.{index}") for index, item in enumerate(value)]
        if isinstance(value, np.ndarray | np.generic):
            return value.tolist()
        return os.fspath(value) if isinstance(value, os.PathLike) else value

    def save(self, data: ArrayLike) -> str:
        """The file is named for its content, so a resumed run finds the same, and no other is replaced."""
        array = np.ascontiguousarray(data)
        digest = hashlib.sha256(repr((array.shape, array.dtype.str)).encode() + array.tobytes()).hexdigest()
        path = self.folder.resolve() / f"voxels_{digest[:16]}.npy"
        path.parent.mkdir(parents=True, exist_ok=True)
        np.save(path, array, allow_pickle=False)
        return str(path)


def arguments_of(case: Case, changes: Mapping[str, Any] | None, inputs: Path) -> tuple[list[str], str]:
    """The arguments that name a scenario and change it, and what the command is to read on its standard input."""
    encoder = Encoder(inputs)
    arguments = []
    for key, value in (changes or {}).items():
        if key.endswith("voxels.data"):
            key, value = key.removesuffix("data") + "path", encoder.save(value)
        arguments.append(f"--set={key}={encoder.text(value, key)}")
    if isinstance(case, Mapping):
        return [*arguments, "-"], encoder.text(case)
    return [*arguments, "--", os.fspath(case)], ""
