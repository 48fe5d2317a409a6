"""Fit one sample: its parameters, and its A- and B-basis allowables."""

from argparse import ArgumentParser, Namespace
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from .._errors import AccuracyError, InputError
from .._estimation.diagnostics import Diagnostics
from .._estimation.fit import fit
from .._files.documents import json_number
from .._report.figures import check_picture
from .._report.fit_text import BASES, fit_text
from .arguments import check_distinct
from .model import add_model, read_model
from .output import as_json, tell, warnings_as_messages
from .reading import add_reading, read_one_sample, reading_list, reading_text, tell_notes


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("files", nargs=1, metavar="FILE", help="a text file or a workbook")
    parser.add_argument(
        "--sample", metavar="NAME", help="a header or a group's label, if the file has several"
    )
    add_model(
        parser,
        "a name (default weibull), auto, or several to choose among: weibull,gamma",
        "a known shape",
    )
    add_reading(parser)
    parser.add_argument("--plot", metavar="FILE", help="draw a picture: .png, .pdf or .svg")


def execute(options: Namespace) -> str:
    for file in (*options.files, options.families):
        check_distinct(file, options.plot)
    if options.plot is not None:
        check_picture(options.plot)
    model = read_model(options)
    model["shape"] = None if model["shape"] == "separate" else model["shape"]
    name, sample, notes = read_one_sample(options)
    untested = replace(fit(sample, **model), name=name)
    checks = Diagnostics(untested._analysis()[0], (untested,))
    (fitted,), warnings = checks.fits, checks.warnings()

    def attempt(what: str, find: Callable[[], Any]) -> Any:
        try:
            return find()
        except (InputError, AccuracyError) as error:
            warnings.append(f"No {what}: {error}.")
            return None

    intervals = attempt("intervals", lambda: fitted.intervals) or {}
    result = fitted.to_dict() | {
        "standard_errors": fitted.standard_errors,
        "intervals": {name: [*map(json_number, ends)] for name, ends in intervals.items()},
        "allowables": {
            basis: json_number(attempt(f"{basis}-basis", partial(fitted.allowable, share)))
            for basis, share in BASES.items()
        },
    }
    tell_notes(notes)
    for warning in warnings:
        tell(f"warning: {warning}")
    if options.plot is not None:
        with warnings_as_messages():
            fitted.plot(options.plot)
    if options.format == "json":
        return as_json(result | {"warnings": warnings, "reading": reading_list(notes)})
    return fit_text(result) + reading_text(notes)
