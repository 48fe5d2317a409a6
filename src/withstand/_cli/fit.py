"""Fit one sample: its parameters, and its allowables or upper limits."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import click
import numpy as np

from .._analysis.allowables import Limits
from .._analysis.estimate import estimate
from .._analysis.fit import fit
from .._analysis.pictures import plotted_alone
from .._cautions import Caution
from .._checks import between
from .._data.sample import Sample
from .._errors import InputError
from .._files.documents import json_number
from .._files.files import write_text
from .._intervals.base import read_level
from .._readers.building import Modes
from .._readers.hints import Hints, Note
from .._readers.reading import read_one
from .._report.fit_text import BASES, fit_text, limit_name
from .._report.plotted import Plotted
from .arguments import PLOT, REPORT, check_outputs
from .flags import Options, choice_flag, flag
from .model import model_flags, read_model
from .output import as_json, warnings_as_messages
from .reading import READING, check_no_file, origin_of, reading_list
from .review import LABELS, UNIT, check_review, labels_of, page_warnings, reviewed, with_warnings
from .samples import in_series, read_summary


class _Fitted(NamedTuple):
    """`figures` are plain data. Each of the `limits` goes from a proportion to its value."""

    figures: dict[str, Any]
    limits: dict[str, Callable[[float], Limits]]
    plotted: Callable[[], list[Plotted]]


PARAMETERS = [
    click.Argument(["files"], nargs=-1, metavar="[FILE]"),
    flag("--sample", metavar="NAME", help="a header or a group's label, if the file has several"),
    flag("--summary", metavar="n=N,mean=M,sd=S", help="a normal sample, in place of a file"),
    *model_flags(
        "a name, auto, several to choose among (weibull,gamma), or nonparametric (default: "
        "weibull, or for --side upper the customary ones of loads)",
        "a known shape",
    ),
    choice_flag("--side", ("lower", "upper"), default="lower", help="upper is for loads"),
    flag("--proportion", type=float, help="that a limit is for (default: both 0.99 and 0.9)"),
    flag("--level", type=float, default=0.95, help="the limits' confidence level (default 0.95)"),
    *READING,
    PLOT,
    REPORT,
    *LABELS,
    UNIT,
]


def execute(options: Options) -> str:
    check_outputs(options)
    check_review(options)
    shares, warnings = _proportions(options), list[Caution]()
    is_normal = options.summary is not None and options.side == "lower"
    model = read_model(options, "normal" if is_normal else None)
    if options.summary is None:
        if len(options.files) != 1:
            raise InputError("give one FILE, or --summary (see: withstand fit --help)")
        name, sample, notes = read_one(options.files[0], options.sample, Hints.of(vars(options)))
    else:
        check_no_file(options)
        name, sample, notes = "summary", read_summary("summary", options.summary), []
    labels = labels_of(options, notes)
    if isinstance(sample, dict):
        fitted = _by_mode(name, sample, model, options, warnings)
    else:
        fitted = _alone(name, sample, model, options, warnings)
    result = fitted.figures | {"side": options.side, "level": options.level, "proportions": shares}
    for kind, find in fitted.limits.items():
        whose = "handbook's " if kind == "handbook" else ""
        found = {
            key: _attempt(whose + limit_name(result, key), partial(find, p), warnings)
            for key, p in shares.items()
        }
        result[kind] = {key: each and json_number(each.value) for key, each in found.items()}
        if any(each and each.by_family for each in found.values()):
            result["allowables_by_family"] = {k: own.by_family for k, own in found.items() if own}
    result |= reviewed(options, warnings)
    if options.plot is not None or options.report is not None:
        shown = result | labels | page_warnings(options, result, notes)
        _show(options, shown, fitted.plotted(), notes)
    if options.format == "json":
        output = as_json(result | {"reading": reading_list(notes)})
    else:
        output = fit_text(result)
    return with_warnings(options, output, warnings, notes)


def _show(
    options: Options, result: dict[str, Any], populations: list[Plotted], notes: list[Note]
) -> None:
    from .._report.fit_page import fit_page, plot_limits

    with warnings_as_messages():
        if options.plot is not None:
            plot_limits(result, populations, options.plot)
        if options.report is not None:
            origin = origin_of(options, notes, options.typed)
            write_text(options.report, fit_page(result, populations, origin))


def _proportions(options: Options) -> dict[str, float]:
    """A and B are the names of lower limits at 95% confidence, and of nothing else."""
    is_usual = (options.side, read_level(options.level)) == ("lower", 0.95)
    if options.proportion is None:
        return {basis if is_usual else repr(share): share for basis, share in BASES.items()}
    return {repr(options.proportion): between("proportion", options.proportion, 1e-12, 1 - 1e-12)}


def _attempt(what: str, find: Callable[[], Any], warnings: list[Caution]) -> Any:
    try:
        return find()
    except InputError as error:
        warnings.append(Caution("no-figure", f"No {what}: {error}."))
        return None


def _alone(
    name: str, sample: Sample, model: dict[str, Any], options: Options, warnings: list[Caution]
) -> _Fitted:
    model["shape"] = None if model["shape"] == "separate" else model["shape"]
    fitted = replace(fit(sample, **model), name=name)._for(options.side)
    warnings += fitted.warnings
    if has_a_model := fitted.family != "nonparametric":
        (fitted,) = fitted._checks.fits
    intervals = _attempt("intervals", lambda: fitted.intervals, warnings) or {}
    figures = fitted.to_dict() | {
        "standard_errors": fitted.standard_errors,
        "intervals": {key: [*map(json_number, ends)] for key, ends in intervals.items()},
    }
    limits: dict[str, Callable[[float], Limits]] = {
        "allowables": partial(fitted._limits, level=options.level, side=options.side)
    }
    # The least of n values is a limit once all n would seldom fall within the proportion.
    is_too_few = max(_proportions(options).values()) ** len(sample) > 1 - options.level
    is_quoted = sample.batches is not None or (is_too_few and not has_a_model)
    what = "figure of the handbook"
    if (
        is_quoted
        and options.side == "lower"
        and (flow := _attempt(what, lambda: fitted._flow, warnings))
    ):
        limits["handbook"] = lambda share: Limits(fitted._by_handbook(share, options.level), {})
        figures["handbook_method"] = flow.method
        warnings += flow.cautions
    return _Fitted(figures, limits, lambda: [plotted_alone(name, fitted.sample, fitted._source)])


def _by_mode(
    name: str, modes: Modes, model: dict[str, Any], options: Options, warnings: list[Caution]
) -> _Fitted:
    """The part's allowable is the load at which the bound for the series is the proportion."""
    if options.side == "upper":
        raise InputError("--mode gives only lower limits; to pool the modes, give --censored")
    if model["family"] == "nonparametric":
        raise InputError("--mode needs a family, as each mode's values are censored by the others")
    load = float(np.median(np.abs(next(iter(modes.values())).values)))
    model["family"] = model["family"] or "weibull"
    if isinstance(model["family"], list):
        model["family"] = {"strength": model["family"]}
    result = estimate(**in_series(modes), **model, stress=load, level=options.level, seed=1)
    result = result._named([*modes])
    warnings += result.warnings
    signed = result._by_ml() if result.credible else result
    fits = result.to_dict()["fits"].get("strength", [])
    return _Fitted(
        {"name": name, "modes": fits if isinstance(fits, list) else [fits]},
        {"allowables": lambda share: Limits(load * signed.load_factor(share), {})},
        lambda: [each for each in result._plotted() if each.data],
    )
