"""The exceptions and warnings that the library raises."""


class InputError(ValueError):
    """An argument, file or sample that cannot be used. The message names the cause."""


class AccuracyError(InputError):
    """The input is valid, but the answer cannot be computed to the promised accuracy."""


class CheckWarning(UserWarning):
    """A check stands against a figure, which should not be signed until that is answered."""

    @property
    def code(self) -> str:
        return str(self.args[0].code)
