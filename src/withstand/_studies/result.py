"""The result of a study, and its forms."""

import sys
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING, Annotated, Any, TypedDict

import numpy as np
from msgspec import Meta, Struct

from .._checks import choice, listed, show
from .._errors import InputError
from .._files.documents import ROUNDED_FROM, checked, document_text, read_document, seed_record
from .._files.files import PathLike, atomic_text, saved_text
from .._report import formats
from .._report.study_paper import paper_tables
from .._report.study_plots import plot_study
from .._report.study_table import SIZE_KEYS, parameter_tables, size_keys, study_table
from .._report.table import Table
from .._report.table_result import TableResult, write_tables
from .._version import VERSION
from .description import build_study
from .measures import INTERVAL_MEASURES, MEASURES, Row
from .migration import migrated
from .parameters import parameter_rows
from .replications import estimate_columns
from .study import Study

if TYPE_CHECKING:
    from matplotlib.figure import Figure

LAYOUTS = ("long", "paper")
_KIND, _FORMAT = "result", 4
_OTHER_RELEASE = (
    "Another release of withstand computed this result, so estimates(), parameter_errors() and a "
    "new run may give other digits. The changelog says which results to compute again."
)
_UNCHECKED_SEED = (
    "This result's seed is 2^53 or more and was stored only as a number, which a JSON tool may "
    "have rounded. If one did, estimates(), parameter_errors() and a new run draw other samples."
)
_FACTS = "seed", "backend", "kernel", "version"
_OPTIONAL = "design", "interval", "at_boundary", "intervals"  # of a row's keys
_Finite = Annotated[float, Meta(ge=-sys.float_info.max, le=sys.float_info.max)]


class _ResultFile(Struct):
    seed: int
    backend: str
    kernel: str
    version: str
    notes: list[str]
    study: dict[str, Any]
    rows: Annotated[list[Row], Meta(min_length=1)]
    seed_text: str | None = None


class _ShownStudy(Struct):
    """All that tables and plots read of a stored study, which need not be one that can be built."""

    name: str = ""
    grid: dict[str, Any] = {}
    level: Annotated[float, Meta(ge=0, le=1)] = 0.95


@dataclass(frozen=True, kw_only=True, repr=False)
class SimulationResult(TableResult):
    """The measures of every method in every cell of a study.

    Each `to_...` method that gives text also writes it, atomically, if given a path. Tables show
    `measures` to the digits that their Monte Carlo errors support; CSV and JSON keep all digits.

    With layout="paper", sizes or designs run down the side, and estimators or intervals across the
    top. With `parameters`, the errors of the parameters' own estimates and intervals are shown too.
    """

    seed: int
    backend: str
    kernel: str
    version: str
    notes: tuple[str, ...]
    _description: dict[str, Any]
    _rows: tuple[Row, ...]
    _study: Study | None = field(default=None, compare=False)

    @property
    def study(self) -> Study:
        """The study, with the seed that was used."""
        if _UNCHECKED_SEED in self.notes:
            warnings.warn(_UNCHECKED_SEED, stacklevel=2)
        return self._study or build_study(self._description)

    def to_dicts(self) -> list[Row]:
        """A flat dict for each scenario, size or design, method and listed interval."""
        return [dict(row) for row in self._rows]

    def to_json(self, path: PathLike | None = None) -> str:
        """Everything, in the form that load_result reads."""
        content = {name: getattr(self, name) for name in _FACTS} | seed_record(self.seed)
        content |= {"notes": self.notes, "study": self._description, "rows": self._rows}
        return saved_text(path, document_text(_KIND, _FORMAT, content))

    def to_text(
        self,
        path: PathLike | None = None,
        *,
        measures: Sequence[str] | None = None,
        layout: str = "long",
        parameters: bool = False,
    ) -> str:
        return write_tables(path, formats.as_text, self._tables(measures, layout, parameters))

    def to_markdown(
        self,
        path: PathLike | None = None,
        *,
        measures: Sequence[str] | None = None,
        layout: str = "long",
        parameters: bool = False,
    ) -> str:
        return write_tables(path, formats.as_markdown, self._tables(measures, layout, parameters))

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        measures: Sequence[str] | None = None,
        layout: str = "long",
        parameters: bool = False,
    ) -> str:
        """One tabular or several, for the booktabs package."""
        return write_tables(path, formats.as_latex, self._tables(measures, layout, parameters))

    def estimates(self, path: PathLike | None = None) -> dict[str, np.ndarray]:
        """Every replication's estimate, as columns in long form, and as CSV if given a path.

        They are not stored, but computed again from the seed. A failed estimate is NaN, and
        `at_boundary` marks one that rests on a limit of its family.
        """
        columns = estimate_columns(self.study, self.kernel, self._rows)
        if path is not None:
            with atomic_text(path) as file:
                file.writelines(formats.csv_lines([columns]))
                file.writelines(formats.csv_lines(zip(*columns.values(), strict=True)))
        return columns

    def parameter_errors(self, *, every_interval: bool = False) -> list[Row]:
        """The bias and MSE of the parameters' own estimates: a dict for each cell, method and
        parameter. Like `estimates`, they are computed again from the seed.

        In a study with intervals, each also has the coverage and length of the method's first
        Wald, bootstrap or credible `interval`. With `every_interval` there is a dict for each.
        """
        _check_flag("every_interval", every_interval)
        groups = self._parameter_rows
        return [dict(row) for group in groups for row in (group if every_interval else group[:1])]

    def plot(
        self, measure: str = "mse", *, against: str = "size", path: PathLike | None = None
    ) -> "Figure":
        """A matplotlib Figure of a measure against the sample size or a key of the grid."""
        choice("measure", measure, self._measures())
        grid = list(self._description.get("grid", ()))
        choice("parameter to plot against", against, ["size", *grid])
        level = self._description.get("level")
        return plot_study(self._rows, measure, against, level, path)

    @cached_property
    def _parameter_rows(self) -> list[list[Row]]:
        return parameter_rows(self.study, self.kernel, self._rows)

    def _flat_rows(self) -> list[Row]:
        return self.to_dicts()

    def _measures(self) -> list[str]:
        return [name for name in (*MEASURES, *INTERVAL_MEASURES) if name in self._rows[0]]

    def _tables(
        self, measures: Iterable[str] | None = None, layout: str = "long", parameters: bool = False
    ) -> list[Table]:
        known, is_long = self._measures(), choice("layout", layout, LAYOUTS) == "long"
        _check_flag("parameters", parameters)
        if measures is None:
            measures = ["mean", "bias", "mse"] if is_long else ["bias", "mse"]
            if "length" in known:
                measures += ["coverage", "length"]
            elif is_long:
                measures += ["mape"]
        chosen = [choice("measure", name, known) for name in listed("measures", measures)]
        source = f"Seed {self.seed}, withstand {self.version}, {self.kernel} kernel."
        title, notes = self._description.get("name", ""), [source, *self.notes]
        errors = self.parameter_errors(every_interval=True) if parameters else []
        if is_long:
            table = study_table(title, self._rows, chosen, notes)
            return [table, *parameter_tables(errors, chosen)] if errors else [table]
        return paper_tables(title, self._rows, errors, chosen, notes)


def load_result(path: PathLike) -> SimulationResult:
    """Read what SimulationResult.to_json wrote."""
    stored = read_document(path, _KIND, _FORMAT, _ResultFile)
    grid = checked(stored.study, _ShownStudy, f"the study of the result {path} is damaged: ").grid
    types = _column_types(dict.fromkeys(chain(*stored.rows)), grid)
    schema = TypedDict("schema", types)  # type: ignore[misc]
    checked(stored.rows, list[schema], f"the rows of the result {path} are damaged: ")
    description = migrated(stored.study)
    # A migration may rename a key of the grid, which is also a column.
    renamed = dict(zip(grid, description.get("grid", {}), strict=True))
    rows = [{renamed.get(key, key): row[key] for key in types} for row in stored.rows]
    notes = [note for note in stored.notes if note != _OTHER_RELEASE]
    if stored.seed >= ROUNDED_FROM and stored.seed_text is None:
        notes.append(_UNCHECKED_SEED)
    if stored.version != VERSION:
        notes.append(_OTHER_RELEASE)
    return SimulationResult(
        **{name: getattr(stored, name) for name in _FACTS},
        notes=tuple(notes),
        _description=description,
        _rows=tuple(rows),
    )


def _column_types(columns: Row, grid: Iterable[str]) -> dict[str, Any]:
    """In the order of cell_rows, since a JSON tool may have sorted the keys."""
    labels = ["scenario", *grid, "design", *(size_keys(columns) or SIZE_KEYS), "method", "interval"]
    counts = ["true", "replications", "failed", "at_boundary", "intervals"]
    measures = MEASURES + (INTERVAL_MEASURES if "intervals" in columns else ())
    figures = [f"{name}{suffix}" for name in measures for suffix in ("", "_mcse")]
    types: dict[str, Any] = dict.fromkeys(labels, str | _Finite | None)
    types |= dict.fromkeys(counts, _Finite) | dict.fromkeys(figures, _Finite | None)
    types |= {"best": bool, "tie": bool}
    known = {key: each for key, each in types.items() if key in columns or key not in _OPTIONAL}
    return known | {key: str | _Finite | bool | None for key in columns if key not in known}


def _check_flag(name: str, given: object) -> None:
    if not isinstance(given, bool):
        raise InputError(f"{name} must be True or False, got {show(given)}")
