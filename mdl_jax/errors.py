"""The two ways a run can fail. Each message is one line: the cause, then the fix."""


class InputError(ValueError):
    """The input or a setting cannot be used. The command line exits with status 2."""


class FitError(RuntimeError):
    """The input was valid, but no fit was found. The command line exits with status 1."""
