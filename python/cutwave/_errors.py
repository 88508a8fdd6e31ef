"""What cutwave raises and warns of. Each carries the command's own message."""


class InputError(ValueError):
    """The scenario or one of its files is refused. No result was touched."""


class RunError(RuntimeError):
    """A run began and failed. Its folder, if it was given one, holds the results so far."""


class ModelWarning(UserWarning):
    """Something to know before trusting the results."""
