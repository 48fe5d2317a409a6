"""Run the study in a TOML file.

To start one: withstand new FILE
"""

import os
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from typing import Any

import click

from .._checks import choice, import_extra
from .._errors import InputError
from .._files.files import check_output, named_descriptor, write_text
from .._report.figures import check_picture
from .._report.study_plots import check_panels
from .._studies.description import read_study
from .._studies.measures import INTERVAL_MEASURES, MEASURES
from .._studies.planning import plan_study
from .._studies.replications import check_estimate_count
from .._studies.result import LAYOUTS, SimulationResult
from .._studies.study import Study
from .._studies.verbs import run
from .arguments import check_distinct, engine_flags, overrides
from .flags import Options, choice_flag, flag
from .output import tell, warnings_as_messages

_FORMAT_OF = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
FORMATS = tuple(_FORMAT_OF.values())

PARAMETERS = [
    click.Argument(["study"], metavar="STUDY.toml"),
    *engine_flags(),
    flag(
        "--output",
        "-o",
        repeats=True,
        metavar="FILE",
        help=f"also save as {', '.join(_FORMAT_OF)}; may be repeated",
    ),
    flag("--measures", repeats=True, help="those in tables, such as bias,rmse,efficiency"),
    choice_flag(
        "--layout",
        LAYOUTS,
        default="long",
        help="paper: sizes or designs down the side, and estimators or intervals across the top",
    ),
    click.Option(["--parameters"], is_flag=True, help="add the parameters' own measures to tables"),
    flag("--estimates", metavar="FILE", help="save every replication's estimate as CSV"),
    flag("--plot", metavar="FILE", help="draw a measure: .png, .pdf or .svg"),
    flag("--plot-measure", default="mse", metavar="MEASURE", help="default: mse"),
    flag(
        "--plot-against", default="size", metavar="KEY", help="size (default) or a key of the grid"
    ),
    flag("--checkpoint", metavar="FILE", help="save progress here, and resume from it"),
    flag("--scheduler", metavar="ADDRESS", help="run on this Dask cluster"),
]


def execute(options: Options) -> str:
    study, notes = read_study(options.study)
    study = replace(study, **overrides(options))
    named = (name.strip() for text in options.measures if text for name in text.split(","))
    measures = list(dict.fromkeys(named))
    outputs = _check_outputs(options, study, measures)
    with _executor(options.scheduler) as executor:
        if executor is not None and not executor.nthreads():
            tell("the cluster has no workers yet; waiting for one")
        try:
            result = run(
                study,
                threads=options.threads,
                backend=options.backend,
                executor=executor,
                checkpoint=options.checkpoint,
                progress=True,
            )
        except KeyboardInterrupt:
            if options.checkpoint:
                tell(f"the same command resumes from {options.checkpoint}")
            raise
    for note in [*notes, *(result.notes if options.format == "csv" else ())]:
        tell(f"note: {note}")
    for path, form in outputs.items():
        write_text(path, _render(result, form, measures, options))
    if options.estimates is not None:
        result.estimates(options.estimates)
    if options.plot is not None:
        with warnings_as_messages():
            result.plot(options.plot_measure, against=options.plot_against, path=options.plot)
    return _render(result, options.format, measures, options)


def _check_outputs(options: Options, study: Study, measures: list[str]) -> dict[str, str]:
    """Everything that could refuse the results, before they are computed."""
    outputs = {
        path: _FORMAT_OF[
            choice("output file ending", check_output(path).suffix.lower(), _FORMAT_OF)
        ]
        for path in options.output
    }
    for measure in [*measures, options.plot_measure]:
        if measure in INTERVAL_MEASURES and not study.interval:
            raise InputError(
                f'{measure} is a measure of intervals; add interval = "auto" to {options.study}, '
                "above the first [[scenario]]"
            )
        choice("measure", measure, MEASURES + (INTERVAL_MEASURES if study.interval else ()))
    choice("parameter to plot against", options.plot_against, ["size", *study.grid])
    if options.plot is not None:
        check_picture(options.plot)
        by_size = options.plot_against == "size"
        check_panels(
            len(study.scenarios) * study._grid_points
            if by_size
            else study._cells // len(study.grid[options.plot_against])
        )
    if options.estimates is not None:
        check_output(options.estimates)
        if study.target_mcse is None:
            rows = study._cells * len(study.methods)
            if isinstance(study.interval, tuple):
                rows = sum(len(cell.intervals) for cell in plan_study(replace(study, seed=0)))
            check_estimate_count(rows * (study.replications or 0))
    if options.checkpoint and named_descriptor(check_output(options.checkpoint)) is not None:
        raise InputError(f"a checkpoint must be read again, so name a file: {options.checkpoint}")
    written = [options.checkpoint, options.estimates, options.plot, *options.output]
    check_distinct(options.study, *written)
    for name in filter(None, written):
        _check_not_redirected(name)
    return outputs


def _check_not_redirected(name: str) -> None:
    """Replacing the file behind `> FILE` would lose all that is printed to it."""
    path = check_output(name)
    if named_descriptor(path) is None and path.is_file():
        for descriptor, stream in ((1, "output"), (2, "error")):
            with suppress(OSError):
                if os.path.samestat(path.stat(), os.fstat(descriptor)):
                    raise InputError(
                        f"standard {stream} goes to {name} too, and would be lost; "
                        "name another file"
                    )


def _render(result: SimulationResult, form: str, measures: list[str], options: Options) -> str:
    table = {
        "measures": measures or None,
        "layout": options.layout,
        "parameters": options.parameters,
    }
    return str(getattr(result, f"to_{form}")(**({} if form in ("csv", "json") else table)))


def _executor(address: str | None) -> AbstractContextManager[Any]:
    if address is None:
        return nullcontext()
    distributed = import_extra("distributed", "dask")
    try:
        client: AbstractContextManager[Any] = distributed.Client(
            address, timeout=10, set_as_default=False
        )
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    return client
