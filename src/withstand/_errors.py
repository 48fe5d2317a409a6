"""The exceptions that the library raises."""


class InputError(ValueError):
    """An argument, file or sample that cannot be used. The message names the cause."""


class AccuracyError(InputError):
    """The input is valid, but the answer cannot be computed to the promised accuracy."""
