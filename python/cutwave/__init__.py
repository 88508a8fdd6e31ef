"""Explicit dynamics and fracture for structures with holes, voids and cracks that nobody has to mesh.

>>> results = run(example("holed_plate"), set={"h": 0.001})
>>> displacements = results.history["tip.ux"]
"""

from ._api import check, example, examples, open, run
from ._errors import InputError, ModelWarning, RunError
from ._results import Frame, Results

__all__ = ["Frame", "InputError", "ModelWarning", "Results", "RunError", "check", "example", "examples", "open", "run"]
