"""The `withstand` command."""

import io
import os
import re
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from .._checks import own_warnings
from .._errors import CheckWarning, InputError
from .._files.files import named_descriptor
from .._loading import load
from .._options import named_as_flags
from .._report.progress import show_progress
from .._version import VERSION
from .commands import COMMANDS, example_of
from .flags import Options, choice_flag
from .output import tell
from .review import low_share_doubts

# The other outputs take their format from their ending, and so refuse a wrong one themselves.
_OUTPUTS = {"report": ("HTML", (".html", ".htm")), "estimates": ("CSV", (".csv",))}
# A command that is given such a file may read or write the terminal as it goes.
_TERMINAL = re.compile(r"(^|=)/dev/(std|tty|pts/|fd/[012]\b)")


def main(arguments: Sequence[str] | None = None) -> int:
    typed = list(sys.argv[1:] if arguments is None else arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with _withstand.make_context("withstand", typed) as context:
            sys.stdout.write(_withstand.invoke(context))
        sys.stdout.flush()
    except click.exceptions.Exit as done:
        return done.exit_code
    except click.UsageError as error:
        program = error.ctx.command_path if error.ctx else "withstand"
        tell(f"error: {error.format_message()} (see: {program} --help)")
        return 2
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


class _LazyGroup(click.Group):
    """It lists only names and summaries. The command that is chosen is then loaded."""

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        name, _, words = super().resolve_command(ctx, args)
        return name, _command(str(name), [*words]), words


@click.group(
    cls=_LazyGroup,
    commands=[click.Command(name, short_help=each.summary) for name, each in COMMANDS.items()],
    no_args_is_help=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="For a command's own flags: withstand COMMAND --help",
)
@click.version_option(VERSION, message="withstand %(version)s")
def _withstand() -> None:
    """Stress-strength reliability."""


def _command(name: str, words: list[str]) -> click.Command:
    module = load(f"_cli.{name.replace('-', '_')}")
    formats = getattr(module, "FORMATS", ("text", "json"))
    form = choice_flag("--format", formats, default="text", help="form of the output")
    parameters = [*module.PARAMETERS, form]
    flags = {str(each.name): each.opts[0] for each in parameters if isinstance(each, click.Option)}

    def output_of(**given: Any) -> str:
        options = Options(**given, typed=[name, *words])
        _check_endings(options)
        progress = nullcontext() if any(map(_TERMINAL.search, words)) else show_progress(name)
        # Each command prints its result's warnings itself.
        with progress, named_as_flags(flags), own_warnings(category=CheckWarning):
            output: str = module.execute(options)
        for caution in low_share_doubts(options):
            tell(f"warning: {caution}")
        return output

    # click does not wrap a paragraph that starts with this mark.
    epilog = f"\b\nFor example: {example_of(name)}"
    return click.Command(
        name, callback=output_of, params=parameters, help=module.__doc__, epilog=epilog
    )


def _check_endings(options: Options) -> None:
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
