from ._api import check, example, examples, open, run
from ._errors import InputError, ModelWarning, RunError
from ._results import Frame, Results

__all__ = ["Frame", "InputError", "ModelWarning", "Results", "RunError", "check", "example", "examples", "open", "run"]
