"""The `withstand` command."""

import io
import os
import re
import sys
from argparse import Namespace, RawDescriptionHelpFormatter
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import NoReturn

from .._checks import own_warnings, show
from .._errors import CheckWarning, InputError
from .._files.files import named_descriptor
from .._loading import load
from .._options import named_as_flags
from .._report.progress import show_progress
from .._spelling import nearest
from .._version import VERSION
from .commands import COMMANDS, TO_START, example_of
from .output import tell
from .parser import Parser, see_help
from .review import low_share_doubts
from .wrong_file import wrong_file

# The other outputs take their format from their ending, and so refuse a wrong one themselves.
_OUTPUTS = {"report": ("HTML", (".html", ".htm")), "estimates": ("CSV", (".csv",))}
# A command that is given such a file may read or write the terminal as it goes.
_TERMINAL = re.compile(r"(^|=)/dev/(std|tty|pts/|fd/[012]\b)")


def main(arguments: Sequence[str] | None = None) -> int:
    typed = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        if not typed or typed[0] not in COMMANDS:
            _without_a_command(typed)
        sys.stdout.write(_output_of(typed[0], typed[1:]))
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
        tell(f"error: {str(error) or 'out of memory'}")
        return 1
    return 0


def _without_a_command(typed: list[str]) -> NoReturn:
    """Show the help or the version, or else refuse."""
    width = max(map(len, COMMANDS))
    listed = "".join(f"  {name:{width}}  {each.summary}\n" for name, each in COMMANDS.items())
    parser = Parser(
        prog="withstand",
        usage="withstand [-h] [--version] COMMAND ...",
        description=f"Stress-strength reliability.\n\ncommands:\n{listed}",
        epilog="For a command's own flags: withstand COMMAND --help",
        formatter_class=RawDescriptionHelpFormatter,
    )
    parser.add_argument("--version", action="version", version=f"withstand {VERSION}")
    parser.parse_known_args(typed[:1])
    choices = f"Choose from: {', '.join(COMMANDS)}{see_help('withstand')}"
    if not typed:
        raise InputError(f"a command is needed. {choices}")
    if later := next(filter(COMMANDS.get, typed), None):
        raise InputError(f"the command comes first, as in: withstand {later} --help")
    meant = nearest(typed[0], [*COMMANDS, "--help", "--version"])
    hint = f" Did you mean: withstand {meant}?" if meant else ""
    problem = f"unknown command {show(typed[0])}.{hint} {choices}"
    raise InputError(wrong_file(None, typed[:1]) or problem)


def _output_of(name: str, words: list[str]) -> str:
    parser, options = parser_of(name), Namespace()
    try:
        options = parser.read(words)
        options.typed = [name, *words]
        _check_endings(options)
        progress = nullcontext() if any(map(_TERMINAL.search, words)) else show_progress(name)
        # Each command prints its result's warnings itself.
        flags = {key: "--" + key.replace("_", "-") for key in vars(options)}
        flags["dependence"] = "--paired"
        with progress, named_as_flags(flags), own_warnings(category=CheckWarning):
            output: str = options.execute(options)
    except InputError as error:
        message = parser.unknown_flag(words) or str(error)
        raise InputError(wrong_file(name, words) or _with_example(message, name, words)) from None
    for caution in low_share_doubts(options):
        tell(f"warning: {caution}")
    return output


def parser_of(name: str) -> Parser:
    module = load(f"_cli.{name.replace('-', '_')}")
    parser = Parser(
        prog=f"withstand {name}",
        description=module.__doc__,
        epilog=f"For example: {example_of(name)}",
    )
    module.add_arguments(parser)
    formats = getattr(module, "FORMATS", ("text", "json"))
    parser.add_argument("--format", choices=formats, default="text", help="form of the output")
    parser.set_defaults(execute=module.execute)
    return parser


def _with_example(message: str, name: str, words: list[str]) -> str:
    """Whoever is sent to the help is first shown the plainest use."""
    pointer, example = see_help(f"withstand {name}"), f". For example: {example_of(name)}"
    if not words and (start := TO_START.get(COMMANDS[name].reads or "")):
        example += f". To start a file: {start}"
    return message.replace(pointer, example + pointer)


def _check_endings(options: Namespace) -> None:
    """A file with another ending is more likely data, and must not be overwritten."""
    for flag, (kind, endings) in _OUTPUTS.items():
        if not (name := vars(options).get(flag)):
            continue
        path = Path(name)
        is_taken = named_descriptor(path) is None and path.is_file() and path.stat().st_size
        if path.suffix.lower() not in endings and (path.suffix or is_taken):
            raise InputError(
                f"--{flag} writes {kind}, so it will not write or overwrite {name}; name it "
                f"{path.with_suffix(endings[0])}"
            )
