"""The `withstand` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._checks import only_value
from .._errors import InputError
from .._loading import load
from .._version import VERSION
from .flag_words import in_flags
from .output import tell

# Each is a module of this package, and only the one that is chosen is loaded.
_COMMANDS = {
    "reproduce": "rerun the five papers' studies",
    "run": "run the study in a TOML file",
    "new": "write a study or a part file to edit",
    "estimate": "estimate reliability from measured values",
    "assess": "assess a part whose margin is a formula",
    "fit": "fit one sample, and find its allowables",
    "compare": "compare families on measured samples",
    "sample-size": "find how many specimens a test needs",
    "reliability": "compute the reliability of known distributions",
    "info": "show the version, the kernel and the threads",
}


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


def _parser_for(chosen: str | None) -> _Parser:
    parser = _Parser(prog="withstand", description="Stress-strength reliability.")
    parser.add_argument("--version", action="version", version=f"withstand {VERSION}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary)
        if name == chosen:
            module = load(f"_cli.{name.replace('-', '_')}")
            command.description = module.__doc__
            module.add_arguments(command)
            command.add_argument(
                "--format",
                choices=getattr(module, "FORMATS", ("text", "json")),
                default="text",
                help="form of the output",
            )
            command.set_defaults(execute=module.execute)
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    typed = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        options = _parser_for(next(filter(_COMMANDS.get, typed), None)).parse_args(typed)
        options.typed = typed
        try:
            sys.stdout.write(options.execute(options))
        except InputError as error:
            raise InputError(in_flags(str(error), options)) from None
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
    except (ImportError, MemoryError, OSError) as error:
        tell(f"error: {error or 'out of memory'}")
        return 1
    return 0
