"""The result of `estimate`."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from .._families.base import Distribution
from .._files.files import PathLike
from .._report.estimate_plots import PlottedSample, plot_estimate
from .._report.estimate_text import estimate_text
from .._samples.sample import Sample
from .._systems.layout import Layout
from .diagnostics import Diagnostics
from .fit import Fit
from .goodness import Test, survival_steps

_FIGURES = (
    *("reliability", "failure_probability", "interval", "lower_bound"),
    *("failure_interval", "failure_upper_bound", "level", "interval_method", "seed"),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Estimate:
    """`interval` is two-sided and `lower_bound` one-sided, each at `level`.

    `failure_interval` and `failure_upper_bound` say the same of the failure probability, and keep
    their digits when R is near one.
    """

    reliability: float
    failure_probability: float
    interval: tuple[float, float]
    lower_bound: float
    failure_interval: tuple[float, float]
    failure_upper_bound: float
    level: float
    interval_method: str
    seed: int
    _layout: Layout
    _samples: tuple[Sample, ...]
    _diagnostics: Diagnostics

    @property
    def fits(self) -> dict[str, Any]:
        """By role: a Fit, or a tuple of them if the role has one sample for each component."""
        by_role: dict[str, list[Fit]] = {}
        for role, fit in zip(self._layout.roles, self._diagnostics.fits, strict=False):
            by_role.setdefault(role, []).append(fit)
        return {role: tuple(fits) if len(fits) > 1 else fits[0] for role, fits in by_role.items()}

    @property
    def common_shape_test(self) -> Test | None:
        """The test that all samples have one shape, if they have one family and unknown shapes."""
        return self._diagnostics.common_shape_test

    @property
    def warnings(self) -> tuple[str, ...]:
        """Reasons, in plain words, to trust the figures less."""
        found = self._diagnostics.rejections()
        if self._diagnostics.groups and self._samples_are_apart():
            found.append(
                "The samples do not overlap, so the result rests on the model's tails, where there "
                "are no data to check it."
            )
        return tuple(found)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON, with the attributes' names as keys."""
        test = self.common_shape_test
        return {name: getattr(self, name) for name in _FIGURES} | {
            "fits": {
                role: [each.to_dict() for each in fits]
                if isinstance(fits, tuple)
                else fits.to_dict()
                for role, fits in self.fits.items()
            },
            "common_shape_test": test and test._to_dict(),
            "warnings": list(self.warnings),
        }

    def plot(self, path: PathLike | None = None) -> Any:
        """A matplotlib Figure: the densities with their overlap, and probability plots."""
        return plot_estimate(self._plotted(), self.to_dict(), path)

    def _samples_are_apart(self) -> bool:
        if not self._layout.is_single or self._layout.upper:
            return False
        strength, stress = (sample._sorted[0] for sample in self._samples)
        return bool(strength.min() > stress.max() or strength.max() < stress.min())

    def _named(self, names: Sequence[str]) -> "Estimate":
        """With the names that the samples have in a file, after those of their roles."""
        full = tuple(
            own if own == name.lower() else f"{own} ({name})"
            for own, name in zip(self._layout.names, names, strict=True)
        )
        fits = tuple(
            replace(fit, name=name)
            for fit, name in zip(self._diagnostics.untested, full, strict=False)
        )
        return replace(
            self,
            _layout=replace(self._layout, names=full),
            _diagnostics=replace(self._diagnostics, untested=fits),
        )

    def _plotted(self) -> list[PlottedSample]:
        fitted: list[Distribution | None] = [fit.distribution for fit in self._diagnostics.untested]
        fitted = fitted or [None] * len(self._samples)
        return [
            PlottedSample(
                name, role, *sample._sorted, survival_steps(sample._sorted[1]), distribution
            )
            for name, role, sample, distribution in zip(
                self._layout.names, self._layout.roles, self._samples, fitted, strict=True
            )
        ]

    def __repr__(self) -> str:
        text = estimate_text(self.to_dict())
        return "\n".join([text.rstrip("\n"), *(f"Warning: {each}" for each in self.warnings)])
