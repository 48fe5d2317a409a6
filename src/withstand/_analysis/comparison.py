"""The result of `compare`."""

import copy
import json
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

from .._data.sample import Sample
from .._families.base import Distribution
from .._files.files import PathLike, saved_text
from .._report.comparison_plot import Rivals, plot_comparison
from .._report.comparison_table import comparison_table, flat_rows
from .._report.table import Table
from .._report.table_result import TableResult
from .empirical import data_of
from .goodness import is_testable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Entry(NamedTuple):
    """One family on one sample. `step` is that of the gauge, if its test allowed for one."""

    row: dict[str, Any]
    distribution: Distribution | None = None
    step: float | None = None


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(TableResult):
    """What `compare` returns: for each sample, its families from the least AIC to the greatest.

    Notes and reasons are numbered under a table, or in LaTeX in comments above it.

    Attributes
    ----------
    seed : int
        The seed of the resamples.
    """

    seed: int
    _samples: dict[str, Sample]
    _entries: tuple[Entry, ...]

    def to_dicts(self) -> list[dict[str, Any]]:
        """A dict for each sample and family. A figure that does not exist is None.

        Returns
        -------
        list of dict
            `sample` and `family` are names. `parameters` and `standard_errors` are dicts by
            parameter. `loglik`, `aic` and `bic` are as in a `Fit`. `ks` and `ad` are the
            Kolmogorov-Smirnov and Anderson-Darling statistics, with the p-values `ks_p` and `ad_p`.
            `note` has the fit's remark, and the share of resamples with no fit if that is over 5%.
            `reason` says why a family could not be fitted.
        """
        return [copy.deepcopy(each.row) for each in self._entries]

    def to_json(self, path: PathLike | None = None) -> str:
        """The seed and the rows as JSON text, which is also written to `path` if given."""
        return saved_text(path, json.dumps(self._content(), indent=2, allow_nan=False) + "\n")

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the densities, the CDFs and a P-P plot, for each of up to 12 samples.

        Parameters
        ----------
        path : str or path, optional
            A file to save it in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        samples = []
        for name, sample in self._samples.items():
            entries = self._of(name)
            fitted = [(e.row["family"], e.distribution) for e in entries if e.distribution]
            samples.append(Rivals(name, data_of(sample, entries[0].distribution), fitted))
        return plot_comparison(samples, path)

    def _of(self, name: str) -> list[Entry]:
        return [each for each in self._entries if each.row["sample"] == name]

    def _content(self) -> dict[str, Any]:
        return {"seed": self.seed, "notes": self._notes(), "rows": self.to_dicts()}

    def _flat_rows(self) -> list[dict[str, Any]]:
        return flat_rows(self.to_dicts())

    def _tables(self) -> list[Table]:
        return [comparison_table(self.to_dicts(), self._notes())]

    def _notes(self) -> list[str]:
        notes = [f"P-values are by resampling, and allow for the fitting. Seed {self.seed}."]
        for name, sample in self._samples.items():
            called = name if len(self._samples) > 1 else "the sample"
            if step := next(filter(None, (each.step for each in self._of(name))), None):
                notes.append(f"Those of {called} allow for rounding to a gauge step of {step:.6g}.")
            if not is_testable(sample):
                notes.append(
                    f"There is no test of {called}: that needs three failures, and no left "
                    "censoring, overlapping intervals, truncation, batches, records, ranked sets "
                    "or summary."
                )
        return notes
