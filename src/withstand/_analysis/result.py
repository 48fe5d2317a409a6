"""The result of `estimate`."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from .._cautions import Caution, as_figures
from .._checks import between
from .._estimators.optimised import ML
from .._families.copulas import Copula
from .._files.documents import json_number
from .._intervals.rules import AUTO
from .._margins.assessment import beta_of
from .._report.estimate_text import estimate_text
from .._report.plotted import Origin, Plotted, Statements
from .._systems.layout import Layout
from .analysis import Analysis
from .answer import Answer
from .diagnostics import Diagnostics
from .fit import Fit
from .goodness import Test
from .load_factor import failure_bound, load_factor
from .pictures import plotted
from .statements import python_origin, system_statements

_FIGURES = (
    *("reliability", "failure_probability", "interval", "lower_bound"),
    *("failure_interval", "failure_upper_bound", "level", "interval_method", "credible"),
    "seed",
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate(Answer):
    """What `estimate` returns: the reliability, its bounds, and what they rest on.

    Printing it shows everything, and so does a notebook.

    Attributes
    ----------
    reliability, failure_probability : float
        The estimates.
    interval : tuple of float
        The two-sided interval for the reliability, at `level`.
    lower_bound : float
        The one-sided bound at `level`, which is the figure to sign.
    failure_interval : tuple of float
        The interval for the failure probability, which keeps its digits when R is near one.
    failure_upper_bound : float
        The one-sided bound on the failure probability, likewise.
    level : float
        The confidence.
    interval_method : str
        How the bounds were found.
    credible : bool
        Whether they are a posterior's, and so promise no coverage.
    seed : int
        The seed of the resamples.

    Examples
    --------
    >>> import withstand as ws
    >>> result = ws.estimate(strength=[512, 498, 530, 476, 505], stress=400, family="normal")
    >>> round(result.failure_upper_bound, 4), result.interval_method
    (0.0169, 'exact (noncentral t)')
    """

    reliability: float
    failure_probability: float
    interval: tuple[float, float]
    lower_bound: float
    failure_interval: tuple[float, float]
    failure_upper_bound: float
    level: float
    interval_method: str
    credible: bool
    seed: int
    _layout: Layout
    # For each population that was given, its number in the layout. Repeats of a test share one.
    _numbers: tuple[int, ...]
    _diagnostics: Diagnostics

    @property
    def fits(self) -> dict[str, Any]:
        """By role: a Fit, or a tuple of them if the role has one sample for each component."""
        by_role: dict[str, list[Fit]] = {}
        fits = dict(zip(self._sampled, self._diagnostics.fits, strict=False))
        for number in filter(fits.__contains__, self._numbers):
            by_role.setdefault(self._layout.roles[number], []).append(fits[number])
        return {role: tuple(fits) if len(fits) > 1 else fits[0] for role, fits in by_role.items()}

    @property
    def beta(self) -> float:
        """The reliability index: the normal score of the reliability."""
        return beta_of(self.reliability, self.failure_probability)

    @property
    def beta_lower_bound(self) -> float:
        """The normal score of `lower_bound`."""
        return beta_of(self.lower_bound, self.failure_upper_bound)

    @property
    def dependence(self) -> Copula | None:
        """The copula of paired samples, with its theta."""
        return self._layout.dependence

    @property
    def common_shape_test(self) -> Test | None:
        """The test that all samples have one shape, if they have one family and unknown shapes."""
        return self._diagnostics.common_shape_test

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """Reasons, in plain words, to trust the figures less. Each is a `Caution`."""
        return self._diagnostics.warnings

    def load_factor(self, target: float) -> float:
        """The greatest factor on the stress that keeps `lower_bound` at a target or more.

        Parameters
        ----------
        target : float
            The reliability that must be shown.

        Returns
        -------
        float
        """
        return load_factor(self._analysis, between("target", target, 1e-6, 1 - 1e-15))

    def to_dict(self) -> dict[str, Any]:
        """A dict of plain data for JSON, with the attributes' names as keys."""
        test = self.common_shape_test
        fits = {
            role: [each.to_dict() for each in fit] if isinstance(fit, tuple) else fit.to_dict()
            for role, fit in self.fits.items()
        }
        names, analysis = self._layout.names, self._analysis
        populations = zip(names, analysis.model.populations, analysis.samples, strict=True)
        return {name: getattr(self, name) for name in _FIGURES} | {
            "beta": json_number(self.beta),
            "beta_lower_bound": json_number(self.beta_lower_bound),
            "fits": fits,
            "known": {name: repr(p.member) for name, p, sample in populations if sample is None},
            "common_shape_test": test and test._to_dict(),
            "dependence": self.dependence and asdict(self.dependence),
            **as_figures(self.warnings),
        }

    @property
    def _analysis(self) -> Analysis:
        return self._diagnostics.analysis

    @property
    def _sampled(self) -> list[int]:
        return [number for number, sample in enumerate(self._analysis.samples) if sample]

    def _by_ml(self) -> "Estimate":
        """With the default confidence bound in place of a credible one."""
        analysis = self._analysis.asking(method=ML, interval=AUTO)
        most = float(np.nan_to_num(failure_bound(analysis).values[0], nan=1))
        diagnostics = Diagnostics(analysis, ())
        return replace(
            self, lower_bound=1 - most, failure_upper_bound=most, _diagnostics=diagnostics
        )

    def _named(self, names: Sequence[str]) -> "Estimate":
        """With the names that the samples have in a file, after those of their roles."""
        full, given = list(self._layout.names), [n for n in self._numbers if n in self._sampled]
        for number in self._sampled:
            name = names[given.index(number)]
            if full[number] != name.lower():
                full[number] += f" ({name})"
        fits = zip(self._diagnostics.fits, self._sampled, strict=False)
        renamed = tuple(replace(fit, name=full[number]) for fit, number in fits)
        layout = replace(self._layout, names=tuple(full))
        diagnostics = replace(self._diagnostics, untested=renamed)
        return replace(self, _layout=layout, _diagnostics=diagnostics)

    def _plotted(self) -> list[Plotted]:
        return plotted(self._layout.names, self._layout.roles, self._analysis)

    def _statements(self, populations: list[Plotted]) -> Statements:
        return system_statements(self._layout, populations, self._analysis)

    def _origin(self) -> Origin:
        return python_origin(self._layout.names, self._analysis.samples, self.seed)

    def __repr__(self) -> str:
        text = estimate_text(self.to_dict())
        return "\n".join([text.rstrip("\n"), *(f"Warning: {each}" for each in self.warnings)])
