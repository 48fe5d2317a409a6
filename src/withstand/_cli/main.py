"""The `withstand` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._checks import only_value
from .._errors import InputError
from .._version import VERSION
from . import assess, compare, estimate, fit, info, new, reliability, reproduce, run, sample_size
from .output import tell

_COMMANDS = (reproduce, run, new, estimate, assess, fit, compare, sample_size, reliability, info)


class _StoreOnce(argparse.Action):
    """argparse's own action lets the last of a repeated flag win, without a word."""

    def __call__(
        self,
        parser: argparse.ArgumentParser,
        namespace: argparse.Namespace,
        values: Any,
        option_string: str | None = None,
    ) -> None:
        given = vars(namespace).setdefault("_given", {}).setdefault(self.dest, [])
        given.append(values)
        setattr(namespace, self.dest, only_value(option_string or self.dest, given))


class _Parser(argparse.ArgumentParser):
    def __init__(self, **settings: Any) -> None:
        # Abbreviations would become part of the interface, and block new flags.
        super().__init__(allow_abbrev=False, **settings)
        self.register("action", None, _StoreOnce)

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see: {self.prog} --help)")


def main(arguments: Sequence[str] | None = None) -> int:
    parser = _Parser(prog="withstand", description="Stress-strength reliability.")
    parser.add_argument("--version", action="version", version=f"withstand {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in _COMMANDS:
        name = module.__name__.rpartition(".")[2].replace("_", "-")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__)
        module.add_arguments(command)
        command.add_argument(
            "--format",
            choices=getattr(module, "FORMATS", ("text", "json")),
            default="text",
            help="form of the output",
        )
        command.set_defaults(execute=module.execute)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = parser.parse_args(arguments)
        options.typed = list(sys.argv[1:] if arguments is None else arguments)
        sys.stdout.write(options.execute(options))
        sys.stdout.flush()
    except InputError as error:
        tell(f"error: {error}")
        return 2
    except KeyboardInterrupt:
        tell("interrupted")
        return 130
    except BrokenPipeError:
        # The reader has left, as `head` does. Python would complain when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (MemoryError, OSError) as error:
        tell(f"error: {error or 'out of memory'}")
        return 1
    return 0
