"""The functions of the package."""

import json
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ._command import call
from ._errors import InputError, ModelWarning
from ._results import Results
from ._scenario import Case, PathLike, arguments_of

# The folder, within that of the results, that keeps the arrays that `scenario.json` names.
INPUTS = "inputs"


def examples() -> dict[str, str]:
    """The name and the title of each built-in scenario."""
    return {row["name"]: row["title"] for row in call(["init"])["examples"] if row["kind"] == "scenario"}


def example(name: str) -> dict[str, Any]:
    """A built-in scenario, to be changed and run."""
    with tempfile.TemporaryDirectory() as folder:
        return dict(call(["init", "--", name], folder=Path(folder))["content"])


def run(
    case: Case,
    set: Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    threads: int | None = None,
    progress: bool = False,
    resume: bool = False,
) -> Results:
    """Solve a scenario: a dict, a file, or the name of a built-in one.

    `set` changes parameters or dotted keys, as `--set` does. `out` is the folder for the report and the other files;
    without it they are kept out of sight for as long as the results live, and no picture is drawn.
    """
    if resume and out is None:
        raise InputError("only a run with `out` can be resumed")
    folder = Path(tempfile.mkdtemp(prefix="cutwave-") if out is None else out).resolve()
    options = [f"--out={folder}", *["--resume"] * resume, *([] if threads is None else [f"--threads={threads}"])]
    try:
        changes = {**(set or {}), **({"output.plots": False} if out is None else {})}
        arguments, text = arguments_of(case, changes, folder / INPUTS)
        results = Results(call(["run", *options, *arguments], text, progress), folder)
    except BaseException:
        if out is None:
            shutil.rmtree(folder, ignore_errors=True)
        raise
    if out is None:
        weakref.finalize(results, shutil.rmtree, folder, ignore_errors=True)
    return warned(results)


def check(case: Case, set: Mapping[str, Any] | None = None, out: PathLike | None = None) -> Results:
    """Build a scenario's model and solve nothing. With `out`, draw it there as `report.html`."""
    with tempfile.TemporaryDirectory() as inputs:
        arguments, text = arguments_of(case, set, Path(inputs))
        options = [] if out is None else [f"--out={Path(out)}"]
        return warned(Results(call(["check", *options, *arguments], text), None if out is None else Path(out)))


def open(folder: PathLike) -> Results:
    """The results that a run left in a folder."""
    path = Path(folder).resolve() / "summary.json"
    try:
        summary = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read these results: {error}") from None
    if not isinstance(summary, dict) or summary.get("version") != 1:
        raise InputError(f"{path}: is damaged, or from a later release")
    return Results(summary, path.parent)


def warned(results: Results) -> Results:
    for warning in results.warnings:
        warnings.warn(warning, ModelWarning, stacklevel=3)
    return results
