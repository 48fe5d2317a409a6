"""The exceptions and warnings that the library raises."""


class InputError(ValueError):
    """An argument, file or sample that cannot be used. The message names the cause.

    It is a `ValueError`.

    Examples
    --------
    >>> import withstand as ws
    >>> try:
    ...     ws.Normal(mu=500, sigma=-20)
    ... except ws.InputError as error:
    ...     print("sigma" in str(error))
    True
    """


class AccuracyError(InputError):
    """The input is valid, but the answer cannot be computed to the promised accuracy.

    It is an `InputError`.

    Examples
    --------
    >>> import withstand as ws
    >>> unloaded = ws.Margin("S**2 + 1", inputs={"S": ws.Normal(mu=300, sigma=30)})
    >>> try:
    ...     ws.failure_probability(margin=unloaded)  # the search finds no failure
    ... except ws.AccuracyError:
    ...     print("refused")
    refused
    """


class CheckWarning(UserWarning):
    """A check stands against a figure, which should not be signed until that is answered.

    It is a `UserWarning`.

    Examples
    --------
    >>> import withstand as ws
    >>> import warnings
    >>> with warnings.catch_warnings(record=True, action="always") as caught:
    ...     result = ws.estimate(strength=[512, 498, 530, 476, 505], stress=400, interval="wald")
    >>> [each.message.code for each in caught]
    ['unsafe-interval']
    """

    @property
    def code(self) -> str:
        """Which check it is, such as "family-rejected"."""
        return str(self.args[0].code)
