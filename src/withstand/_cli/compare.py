"""Compare families on measured samples: estimates, AIC, BIC and tests of fit.

Give one file for all samples, or one for each.
"""

import click

from .._analysis.compare import compare
from .._cautions import as_figures
from .._data.sample import Sample
from .._errors import InputError
from .._readers.building import Modes
from .._readers.doubts import doubts_about
from .._readers.hints import Hints, Note
from .._readers.reading import read_one
from .._report.comparison_plot import check_sample_count
from .._report.figures import check_picture
from .arguments import FAMILY_FILE, PLOT, check_distinct, read_families
from .flags import Options, flag
from .model import read_family
from .output import as_json, warnings_as_messages
from .reading import READING, read_files, reading_list
from .review import with_warnings

FORMATS = ("text", "json", "csv", "markdown", "latex")

PARAMETERS = [
    click.Argument(["files"], nargs=-1, required=True),
    flag(
        "--sample",
        repeats=True,
        metavar="NAME",
        help="a header or a group's label, if the file has several; may be repeated",
    ),
    flag("--family", repeats=True, help="such as weibull,gamma,lognormal (default: those of auto)"),
    FAMILY_FILE,
    flag("--seed", type=int, default=1, help="for the p-values (default 1)"),
    *READING,
    PLOT,
]


def execute(options: Options) -> str:
    names = options.sample
    if len(set(names)) < len(names):
        raise InputError("--sample gives one name twice; compare such samples one at a time")
    for file in (*options.files, options.families):
        check_distinct(file, options.plot)
    if options.plot is not None:
        check_picture(options.plot)
        check_sample_count(len(names))
    families = read_family(read_families(options), ",".join(options.family or ["auto"]))
    samples, notes = _read(options)
    by_name: dict[str, Sample] = {}
    for name, own in samples.items():
        if isinstance(own, dict):
            by_name |= {f"{name} ({mode})": each for mode, each in own.items()}
        else:
            by_name[name] = own
    result = compare(by_name, families, seed=options.seed)
    doubts = doubts_about({name: each._reading for name, each in by_name.items()}, False)
    if options.plot is not None:
        with warnings_as_messages():
            result.plot(options.plot)
    if options.format == "json":
        output = as_json(result._content() | as_figures(doubts) | {"reading": reading_list(notes)})
    else:
        output = getattr(result, f"to_{options.format}")()
    return with_warnings(options, output, doubts, notes)


def _read(options: Options) -> tuple[dict[str, Sample | Modes], list[Note]]:
    if options.sample:
        samples, notes = read_files(options, {"sample": options.sample})
        return dict(zip(options.sample, samples, strict=True)), notes
    if len(options.files) > 1:
        raise InputError("with several files, give --sample COLUMN for each")
    name, sample, notes = read_one(options.files[0], None, Hints.of(vars(options)))
    return {name: sample}, notes
