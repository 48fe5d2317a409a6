"""The verb `read_sample`, and reading several samples under the same options."""

from collections.abc import Mapping, Sequence
from typing import Any

from .._calling import explains_misuse
from .._checks import show
from .._data.sample import Sample
from .._errors import InputError
from .._files.files import PathLike
from .._options import option
from .building import Modes, build_sample, settled
from .doubts import attach_reading
from .hints import Hints, Note, SampleLocation, as_word
from .only_sample import only_sample
from .samples import read_samples


@explains_misuse
def read_sample(
    path: PathLike,
    sample: str | None = None,
    *,
    where: Mapping[str, Any] | str | Sequence[str] | None = None,
    censored: str | None = None,
    failed: str | None = None,
    count: str | None = None,
    low: str | None = None,
    high: str | None = None,
    batch: str | None = None,
    mode: str | None = None,
    trials: bool = False,
    truncated_below: str | float | None = None,
    resolution: float | None = None,
    removals: str | None = None,
    records: str | None = None,
    ranks: str | None = None,
    set_size: int | None = None,
    ignore: str | Sequence[str] | None = None,
    skip_rows: str | int | Sequence[int] | None = None,
    keep_rows: str | int | Sequence[int] | None = None,
    hidden: str | None = None,
    sheet: str | None = None,
    group: str | None = None,
    value: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Any:
    """Read one sample from a text file or a workbook, with the checks that the commands make.

    What the reader doubts travels with the sample. It shows in the `warnings` of `fit` and
    `estimate`, and names the keyword that answers it.

    Parameters
    ----------
    path : str or path-like
        A CSV, TSV or lined-up text file, or an xlsx, xls or ods workbook.
    sample : str, optional
        A column's header or a group's label. It may be left out if the file has one sample.
    where : dict, optional
        Use only the rows that have this value, or one of a list of values, in each column.
    censored, failed : str, optional
        A column in which 1 marks a survivor, or a failure.
    count : str, optional
        A column that says how many units share each row's value.
    low, high : str, optional
        The columns between which each value lies.
    batch : str, optional
        The column of each value's batch, lot or heat.
    mode : str, optional
        The column that says how each unit failed.
    trials : bool, default False
        Whether each value is a level at which a unit passed or failed.
    truncated_below : str or float, optional
        A column or a number. Weaker units could not enter the sample.
    resolution : float, optional
        The step to which the values are rounded.
    removals : str, optional
        A column that says how many survivors were withdrawn at each value.
    records : {"upper", "lower"}, optional
        The values are records, in the order of the rows.
    ranks : str, optional
        The column of each value's rank, from 1, in its own set.
    set_size : int, optional
        The number of units in each ranked set.
    ignore : str or list of str, optional
        Columns that have no bearing on the values.
    skip_rows, keep_rows : str, int or list of int, optional
        Rows to skip, or to keep however odd they look, as in "3,14-17". The file's first is 1.
    hidden : {"use", "skip"}, optional
        What to do with a workbook's hidden, filtered or collapsed rows.
    sheet, group, value : str, optional
        The sheet, the column of group labels and the column of values, where several would fit.
    decimal : {"point", "comma"}, optional
        The decimal mark, where the numbers do not show it.
    encoding : str, optional
        That of a text file in neither UTF-8, UTF-16 nor cp1252.

    Returns
    -------
    Sample or dict of Sample
        Its `reading` says what was taken from the file, and what was passed over. With `mode`
        there is a sample for each failure mode, which the other modes censor.

    Raises
    ------
    InputError
        If something that could change the answer is unclear. The message names the place, the
        cause and the keyword that settles it.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import withstand as ws
    >>> rows = ["alloy,strength,status", "A,512,1", "A,498,1", "A,530,0", "A,476,1", "B,410,1"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "hooks.csv")
    ...     _ = path.write_text("\\n".join(rows))
    ...     ws.read_sample(path, "strength", failed="status", where={"alloy": "A"})
    Sample(4 values, 1 censored)
    """
    options = {key: each for key, each in locals().items() if key not in ("path", "sample")}
    name = None if sample is None else as_word("sample", sample)
    return read_one(path, name, Hints.of(options))[1]


def read_one(
    path: PathLike, name: str | None, hints: Hints
) -> tuple[str, Sample | Modes, list[Note]]:
    """With the sample's name, which may be left out if the file has no other."""
    if name is not None:
        source, said = SampleLocation(path, name, "sample"), []
    else:
        source = only_sample(path, hints)
        said = [Note(f"The sample is {show(source.name)}, the only one found.", "taken")]
    (sample,), notes = read_together([source], hints)
    return source.name, sample, said + notes


def read_together(
    sources: Sequence[SampleLocation], hints: Hints
) -> tuple[list[Sample | Modes], list[Note]]:
    """A sample for each source, and the notes. The samples themselves carry the doubts."""
    if hints.set_size and not hints.ranks:
        raise InputError(f"{option('set_size')} goes with {option('ranks')}")
    measured, notes = read_samples(sources, hints)
    measured = [settled(own, hints.trials) for own in measured]
    if hints.trials and all(own.failures is None for own in measured):
        raise InputError(
            f"{option('trials', True)} needs each row's outcome. Name its flags with "
            f"{option('failed')} or {option('censored')}, or how many were tested and failed with "
            f"{option('count')} and {option('failed')}. Values with < and >, and low and high "
            f"ends, need no {option('trials', True)}"
        )
    samples = []
    for own, source in zip(measured, sources, strict=True):
        sample, more = build_sample(own, source, sources, hints)
        samples.append(sample)
        notes += more
    for sample, own, source in zip(samples, measured, sources, strict=True):
        attach_reading(sample, source, own, notes, len(sources) > 1)
    return samples, [note for note in notes if note.kind != "doubt"]
