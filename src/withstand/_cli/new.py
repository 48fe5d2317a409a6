"""Write a file to edit: a commented starter study, an example, a paper's study, or a part.

With no FILE, it goes to standard output.
"""

import shlex

import click

from .._checks import choice
from .._errors import InputError
from .._files.files import check_output, write_text
from .._published.papers import paper_names, study_text
from .flags import Options, choice_flag, flag
from .output import as_json, tell

# Each with the command that takes it.
_EXAMPLES = {"progressive": "run", "margin": "assess"}

PARAMETERS = [
    click.Argument(["file"], required=False),
    flag("--paper", metavar="STUDY", help="a study that `withstand reproduce` lists"),
    choice_flag("--example", _EXAMPLES, help="a whole study, or for margin a part file"),
]


def execute(options: Options) -> str:
    if options.paper is not None and options.example is not None:
        raise InputError("give either --paper or --example, not both")
    name = options.example or "starter"
    if options.paper is not None:
        name = choice("study", options.paper, paper_names())
    text = study_text(name)
    if options.file is not None:
        if check_output(options.file).is_file():
            raise InputError(f"{options.file} exists already; name a new file")
        write_text(options.file, text)
        command = shlex.join(["withstand", _EXAMPLES.get(name, "run"), options.file])
        tell(f"wrote {options.file}; edit it, then: {command}")
    if options.format == "json":
        return as_json({"study": name, "file": options.file, "text": text})
    return text if options.file is None else ""
