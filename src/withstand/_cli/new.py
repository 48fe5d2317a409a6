"""Write a file to edit: a commented starter study, an example, a paper's study, or a part."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from .._checks import choice
from .._errors import InputError
from .._files.files import check_output, write_text
from .._published.papers import paper_names, study_text
from .output import as_json, tell
from .quoting import command_line

# Each with the command that takes it.
_EXAMPLES = {"progressive": "run", "margin": "assess"}


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("file", metavar="FILE", nargs="?", help="default: standard output")
    source = parser.add_mutually_exclusive_group()
    source.add_argument("--paper", metavar="STUDY", help="a study that `withstand reproduce` lists")
    source.add_argument(
        "--example", choices=_EXAMPLES, help="a whole study, or for margin a part file"
    )


def execute(options: Namespace) -> str:
    name = options.example or "starter"
    if options.paper is not None:
        name = choice("study", options.paper, paper_names())
    text = study_text(name)
    if options.file is not None:
        if options.file in paper_names():
            raise InputError(
                f"to start from that paper, write: withstand new FILE --paper {options.file}"
            )
        if check_output(options.file).is_file():
            raise InputError(f"{options.file} exists already; name a new file")
        write_text(options.file, text)
        command = command_line(["withstand", _EXAMPLES.get(name, "run"), options.file])
        tell(f"wrote {options.file}; edit it, then: {command}")
        if name == "starter" and (stem := Path(options.file).stem) in _EXAMPLES:
            tell(f"note: that is the starter study; for the example, add --example {stem}")
    if options.format == "json":
        return as_json({"study": name, "file": options.file, "text": text})
    return text if options.file is None else ""
