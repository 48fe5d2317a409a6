"""Run the five papers' studies, and set their printed figures beside ours.

Name studies to see their tables, or none for a summary of all.
"""

from dataclasses import replace

import click

from .._checks import choice
from .._published.comparison import compare
from .._published.papers import load_paper, paper_names
from .._report.reproduction import reproduction_text
from .._studies.verbs import run
from .arguments import engine_flags, overrides
from .flags import Options
from .output import as_json

PARAMETERS = [click.Argument(["studies"], nargs=-1), *engine_flags()]


def execute(options: Options) -> str:
    names = [choice("study", name, paper_names()) for name in options.studies] or paper_names()
    comparisons = []
    for paper in map(load_paper, dict.fromkeys(names)):
        study = replace(paper.study, **overrides(options))
        result = run(study, threads=options.threads, backend=options.backend, progress=True)
        comparisons.append(compare(paper, result))
    if options.format == "json":
        return as_json({"studies": comparisons})
    return reproduction_text(comparisons, with_tables=bool(options.studies))
