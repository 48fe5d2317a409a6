"""Run the five papers' studies, and set their printed figures beside ours."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace

from .._checks import choice
from .._published.comparison import compare
from .._published.papers import load_paper, paper_names
from .._report.reproduction import reproduction_text
from .._studies.verbs import run
from .arguments import add_engine, overrides
from .output import as_json


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "studies",
        metavar="STUDY",
        nargs="*",
        help="show this study's tables; default: a summary of all",
    )
    add_engine(parser)


def execute(options: Namespace) -> str:
    names = [choice("study", name, paper_names()) for name in options.studies] or paper_names()
    comparisons = []
    for paper in map(load_paper, dict.fromkeys(names)):
        study = replace(paper.study, **overrides(options))
        result = run(study, threads=options.threads, backend=options.backend, progress=True)
        comparisons.append(compare(paper, result))
    if options.format == "json":
        return as_json({"studies": comparisons})
    return reproduction_text(comparisons, with_tables=bool(options.studies))
