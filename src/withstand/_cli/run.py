"""Run the study in a TOML file."""

import os
from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from .._checks import choice, import_extra
from .._errors import InputError
from .._files.files import check_output, named_descriptor, write_text
from .._published.papers import paper_names
from .._report.figures import check_picture
from .._report.study_plots import check_panels
from .._studies.description import read_study
from .._studies.measures import INTERVAL_MEASURES, MEASURES
from .._studies.planning import plan_study
from .._studies.replications import check_estimate_count
from .._studies.result import LAYOUTS, SimulationResult
from .._studies.study import Study
from .._studies.verbs import run
from .arguments import add_engine, check_distinct, overrides
from .output import tell, warnings_as_messages

_FORMAT_OF = {".txt": "text", ".json": "json", ".csv": "csv", ".md": "markdown", ".tex": "latex"}
FORMATS = tuple(_FORMAT_OF.values())


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("study", metavar="STUDY.toml")
    add_engine(parser)
    add = parser.add_argument
    add(
        "--output",
        "-o",
        action="append",
        default=[],
        metavar="FILE",
        help=f"also save as {', '.join(_FORMAT_OF)}; may be repeated",
    )
    add(
        "--measures",
        action="append",
        default=[],
        help="those in tables, such as bias,rmse,efficiency",
    )
    add(
        "--layout",
        choices=LAYOUTS,
        default="long",
        help="paper: sizes or designs down the side, and estimators or intervals across the top",
    )
    add("--parameters", action="store_true", help="add the parameters' own measures to tables")
    add("--estimates", metavar="FILE", help="save every replication's estimate as CSV")
    add("--plot", metavar="FILE", help="draw a measure: .png, .pdf or .svg")
    add("--plot-measure", default="mse", metavar="MEASURE", help="default: mse")
    add("--plot-against", default="size", metavar="KEY", help="size (default) or a key of the grid")
    add("--checkpoint", metavar="FILE", help="save progress here, and resume from it")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster")


def execute(options: Namespace) -> str:
    if options.study in paper_names() and not Path(options.study).exists():
        raise InputError(f"that is a paper's study; type: withstand reproduce {options.study}")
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


def _check_outputs(options: Namespace, study: Study, measures: list[str]) -> dict[str, str]:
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


def _render(result: SimulationResult, form: str, measures: list[str], options: Namespace) -> str:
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
