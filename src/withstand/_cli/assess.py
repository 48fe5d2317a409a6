"""Assess a part whose margin is a formula of several inputs, and solve for one of them.

To start a part file: withstand new FILE --example margin
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import click

from .._analysis.sizing import Judge, sized
from .._analysis.solve import changer
from .._cautions import Caution
from .._checks import finite
from .._errors import InputError
from .._files.files import check_output, write_text
from .._report.figures import check_picture
from .._report.margin_text import margin_text
from .._runtime.streams import read_seed
from .._runtime.threads import read_threads
from .arguments import PLOT, REPORT, THREADS, check_distinct, with_the_seed
from .flags import Options, flag
from .output import as_json, warnings_as_messages
from .part_file import Part, read_part
from .reading import origin_in, reading_list
from .review import (
    LABELS,
    check_review,
    labels_of,
    page_warnings,
    reviewed,
    tell_if_swapped,
    with_warnings,
)

PARAMETERS = [
    click.Argument(["part"], metavar="PART.toml"),
    flag("--target", type=float, help="a reliability to check the part against"),
    flag("--solve", metavar="NAME", help="find the value, as of d or d.mu, that just meets it"),
    flag(
        "--between",
        type=float,
        nargs=2,
        metavar="LOW HIGH",
        help="where to look (default: outward from the present value)",
    ),
    flag("--precision", type=float, help="without samples: the relative error (default 0.01)"),
    flag("--level", type=float, help="with samples: the confidence level (default 0.95)"),
    # A fixed default, so that the same file gives the same figures every time.
    flag("--seed", type=int, default=1, help="default 1"),
    THREADS,
    PLOT,
    REPORT,
    *LABELS,
]


def execute(options: Options) -> str:
    _check_flags(options)
    part = read_part(options.part)
    judge = _judge(options, part)
    with _on_threads(options.threads):
        result = judge(part.margin)
        more: dict[str, Any] = {"name": part.name, "units": part.units}
        cautions = list(result.warnings)
        if options.solve is not None:
            more["solution"], there = _solution(options, part, judge)
            new = [each for each in there if each not in cautions]
            cautions += [each.reworded(f"At the solved value: {each}") for each in new]
        is_reached = None if options.target is None else result._meets(options.target)
        more |= reviewed(options, cautions, is_reached)
        figures = result.to_dict() | more
        tell_if_swapped(figures)
        labels = labels_of(options)
        labels |= {key: texts | labels[key] for key, texts in part.texts.items()}
        shown = more | labels | page_warnings(options, figures, part.notes)
        with warnings_as_messages():
            if options.plot is not None:
                result._picture(shown, options.plot)
            if options.report is not None:
                origin = origin_in(part.files, part.notes, with_the_seed(options))
                write_text(options.report, result._page(origin, shown))
    if options.format == "json":
        output = as_json(figures | {"reading": reading_list(part.notes)})
    else:
        output = margin_text(figures)
    return with_warnings(options, output, cautions, part.notes, quoted=cautions)


def _check_flags(options: Options) -> None:
    if options.target is None and options.solve is not None:
        raise InputError("--solve needs --target, the reliability to meet, as in --target 0.999")
    if options.between is not None:
        if options.solve is None:
            raise InputError("--between goes with --solve; add --solve NAME, the input to vary")
        if len({finite("each end of --between", each) for each in options.between}) < 2:
            raise InputError("--between needs two different ends, as in --between 15 25")
    if options.plot is not None:
        check_picture(options.plot)
    if options.report is not None:
        check_output(options.report)
    check_review(options)


def _judge(options: Options, part: Part) -> Judge:
    for file in part.files:
        check_distinct(file, options.plot, options.report)
    if options.solve is not None:
        changer(part.margin, options.solve)
    if part.margin._samples and options.precision is not None:
        raise InputError(
            "--precision is for a part without samples; a bound sets its own, so leave it out"
        )
    if not part.margin._samples and options.level is not None:
        raise InputError(
            "--level is for a confidence bound, and no input of this part is a sample; leave it out"
        )
    level = 0.95 if options.level is None else options.level
    precision = 0.01 if options.precision is None else options.precision
    return Judge(part.model, level, precision, read_seed(options.seed))


def _solution(
    options: Options, part: Part, judge: Judge
) -> tuple[dict[str, Any], Sequence[Caution]]:
    """With the warnings of the part at that value."""
    found = sized(part.margin, options.solve, options.target, options.between, judge)
    key, _, parameter = options.solve.partition(".")
    # Another parameter may be a pure number or a logarithm, as a lognormal's mu is.
    is_normal = part.margin._law(key)._family == "normal"
    has_unit = is_normal or parameter in ("", "mean", "sd")
    figures = {
        "name": options.solve,
        "value": found.value,
        "unit": part.units.get(key) if has_unit else None,
        "safer": "higher" if found.safer > 0 else "lower",
        "between": list(found.ends),
        "result": found.result.to_dict(),
    }
    return figures, found.result.warnings


@contextmanager
def _on_threads(threads: int | None) -> Iterator[None]:
    """`estimate` and `solve` take no count of threads, and go by this variable."""
    name = "OMP_NUM_THREADS"
    before = os.environ.get(name)
    if threads is not None:
        os.environ[name] = str(read_threads(threads))
    try:
        yield
    finally:
        if before is None:
            os.environ.pop(name, None)
        else:
            os.environ[name] = before
