"""The commands' flags, as click's options."""

from types import SimpleNamespace
from typing import Any

import click

from .._checks import only_value

# The values of a command's flags and arguments, and in `typed` its words.
Options = SimpleNamespace


def flag(*names: str, repeats: bool = False, default: Any = None, **settings: Any) -> click.Option:
    """One that `repeats` gives a list. Any other refuses a second value, where click's would let
    the last win without a word."""

    def read(context: click.Context, _: click.Parameter, values: tuple[Any, ...]) -> Any:
        # After a flag whose value was left out, click would swallow the next flag.
        flags = {"--", *(name for each in context.command.params for name in each.opts)}
        for word in map(str, values):
            if word.startswith("--") and word.partition("=")[0] in flags:
                raise click.BadParameter(f"it needs a value before {word}")
        if repeats:
            return list(values)
        return only_value(names[0], values) if values else default

    return click.Option(names, multiple=True, callback=read, **settings)


def choice_flag(name: str, choices: Any, **settings: Any) -> click.Option:
    return flag(name, type=click.Choice(list(choices)), **settings)
