"""The verb `fit`, and the choice of a family by AIC."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from .._checks import between
from .._errors import AccuracyError, InputError
from .._families.base import Distribution
from .._files.documents import json_number
from .._files.files import PathLike
from .._intervals.base import read_level, tail_areas
from .._intervals.names import INTERVALS
from .._intervals.quantities import Parameter, Quantile
from .._methods.base import Fitted, Method
from .._methods.fitting import Population, Setting, check_names, read_parameters
from .._methods.names import read_method
from .._methods.positions import position_offset
from .._probability.batch import Model
from .._report.estimate_plots import plot_fit
from .._report.fit_text import fit_fragment
from .._report.progress import activity
from .._samples.sample import Sample, as_sample
from .analysis import (
    Analysis,
    Option,
    Ranking,
    fit_work,
    given_work,
    log_likelihood,
    parameter_shares,
)
from .goodness import Test
from .pictures import plotted
from .planning import AUTO_FAMILIES, Wanted, is_auto, plan

# `fit` draws nothing, so its bounds take the command's seed.
_SEED = 1


@dataclass(frozen=True)
class Candidate:
    """A family that "auto" tried: its AIC, or the reason why it could not be fitted.

    Bounds hold for all that are `plausible`. In an estimate, `failure_probability` is that with
    this family in place of the best.
    """

    family: str
    aic: float | None
    reason: str | None = None
    plausible: bool = False
    failure_probability: float | None = None


@dataclass(frozen=True)
class Fit:
    """A fitted distribution. `ranking` is set by family="auto", and `goodness` by `estimate`."""

    distribution: Distribution
    family: str
    method: str
    loglik: float
    aic: float
    name: str
    sample: Sample = field(repr=False)
    ranking: tuple[Candidate, ...] = ()
    goodness: Test | None = None
    # Of the samples that were fitted with this one, and its place among them.
    _source: tuple[Analysis, int] | None = field(default=None, repr=False, compare=False)

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """A 95% confidence interval for each parameter that was estimated."""
        analysis, number = self._analysis()
        population = analysis.populations[number].also_naming(self.distribution._parameters())
        found = {}
        for name in sorted(
            population.free, key=[*self.distribution._parameters(), *population.free].index
        ):
            quantity = Parameter(population.member, number, name)
            with activity() as tick:
                ends = replace(analysis, rankings=()).bounds(
                    lambda *_, own=quantity: own,
                    INTERVALS["auto"],
                    0.95,
                    tail_areas(0.95, True)[:2],
                    tick,
                )
            found[name] = _known(ends.values[0]), _known(ends.values[1])
        return found

    def allowable(self, proportion: float = 0.9, level: float = 0.95) -> float:
        """A value that this proportion of the population exceeds, with confidence `level`.

        At 95%, a proportion of 0.90 gives the B-basis and 0.99 the A-basis.

        >>> round(fit([512, 498, 530, 476, 505, 521], "normal").allowable(0.90), 1)
        450.0
        """
        share, level = between("proportion", proportion, 1e-12, 1 - 1e-12), read_level(level)
        analysis, number = self._analysis()
        with activity() as tick:
            found = analysis.bounds(
                lambda _, members: Quantile(members[number], number, share),
                INTERVALS["auto"],
                level,
                np.array([1 - level]),
                tick,
            )
        return _known(found.values[0])

    def plot(self, path: PathLike | None = None) -> Any:
        """A matplotlib Figure: the density, and a probability plot with its confidence band."""
        analysis, number = self._analysis()
        samples = [self.sample if at == number else None for at in range(len(analysis.samples))]
        names = [self.name] * len(samples)
        return plot_fit(plotted(names, names, samples, (), analysis)[number], path)

    def _repr_html_(self) -> str:
        # Intervals can take seconds, so they show only once they have been asked for.
        return fit_fragment(self.to_dict() | {"intervals": vars(self).get("intervals")})

    def _analysis(self) -> tuple[Analysis, int]:
        if self._source is None:
            raise InputError("this Fit was not made by fit or estimate, so it has no bounds")
        return self._source

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A figure beyond the range of a double is None."""
        own = self.distribution._parameters()
        parameters = {
            key: getattr(self.distribution, key, None) for key in [*own, "shape", "scale", "rate"]
        }
        return {
            "name": self.name,
            "family": self.family,
            "method": self.method,
            "distribution": {
                "family": self.family,
                **{
                    key: json_number(value) if value or key in own else None
                    for key, value in parameters.items()
                    if value is not None
                },
            },
            "n": len(self.sample),
            "censored": len(self.sample) - self.sample._seen,
            "loglik": json_number(self.loglik),
            "aic": json_number(self.aic),
            "ranking": [asdict(each) for each in self.ranking],
            "goodness": self.goodness and self.goodness._to_dict(),
        }


def fit(
    sample: Any,
    family: Any = "weibull",
    method: Any = "ml",
    shape: float | None = None,
    *,
    parameters: Mapping[str, Any] | None = None,
    positions: str = "mean_rank",
) -> Fit:
    """Fit a family to a sample: numbers, a Sample, or scipy.stats.CensoredData.

    `family` is a name, a class, "auto", or a distribution whose T is known. `parameters` gives
    known values by name, and `shape` is short for one of them (sigma, in the normal and
    lognormal). All others are estimated.

    >>> round(fit([1510, 1523]).distribution.shape, 2)
    279.89
    """
    given, estimator = as_sample("sample", sample), read_method(method)
    if shape is not None:
        between("shape", shape, -np.inf, np.inf)
    settings = read_parameters(parameters, ("common", "separate"), numbers=True)
    wanted = [Wanted("the sample", "strength", family, "separate" if shape is None else shape)]
    given = as_compared(wanted[0], given)
    populations, rankings = choose_families(wanted, [given], settings)
    analysis, fitted = analyse(
        populations, [given], rankings, estimator, position_offset(positions), _SEED
    )
    return fits_of(analysis, fitted)[0]


def as_compared(wanted: Wanted, sample: Sample) -> Sample:
    """A suspension at zero was never on test. Under "auto", the families that reach below zero
    must not learn from it, as the others cannot."""
    rows = sample._rows
    if not is_auto(wanted.family) or rows.x[0] != 0 or not rows.above[0] or sample._design:
        return sample
    compared = copy.copy(sample)
    vars(compared)["_rows"] = rows.within(0, np.inf)
    return compared


def choose_families(
    wanted: Sequence[Any], samples: Sequence[Sample | None], parameters: Mapping[str, Setting]
) -> tuple[list[Population], list[Ranking]]:
    """Each of `wanted` is a known Population, or a Wanted."""
    undecided = [
        n
        for n, each in enumerate(wanted)
        if not isinstance(each, Population) and is_auto(each.family)
    ]
    if undecided and (parameters or not all(isinstance(wanted[n].shape, str) for n in undecided)):
        raise InputError(
            'family="auto" takes no known shape or other parameters: each means something else '
            "in each family"
        )
    chosen = {
        number: each if isinstance(each, Population) else plan(each, parameters)
        for number, each in enumerate(wanted)
        if number not in undecided
    }
    sampled = [(each.role, each.member) for n, each in chosen.items() if samples[n] is not None]
    check_names("parameter", parameters, sampled)
    is_common = bool(undecided) and wanted[undecided[0]].shape == "common"
    rankings = []
    for numbers in [undecided] if is_common else [[number] for number in undecided]:
        options = [
            Option.fitted(
                [plan(wanted[n]._replace(family=family), {}) for n in numbers],
                [samples[n] for n in numbers],
            )
            for family in AUTO_FAMILIES
        ]
        options.sort(key=lambda each: np.inf if each.aic is None else each.aic)
        if options[0].aic is None:
            raise InputError(f"no family can be fitted: {options[0].reason}")
        rankings.append(Ranking(tuple(numbers), tuple(options)))
        chosen |= zip(numbers, options[0].populations, strict=True)
    if not any(each.free for each in chosen.values()):
        raise InputError("every parameter is known, so there is nothing to estimate")
    return [chosen[number] for number in range(len(wanted))], rankings


def analyse(
    populations: Sequence[Population],
    samples: Sequence[Sample | None],
    rankings: Sequence[Ranking],
    method: Method,
    offset: float,
    seed: int,
    model: Model | None = None,
) -> tuple[Analysis, Fitted]:
    fitted, members = fit_work(given_work(populations, samples, offset, model), method)
    parts = (
        tuple(populations),
        tuple(samples),
        tuple(members),
        method,
        offset,
        seed,
        tuple(rankings),
    )
    return Analysis(*parts, fitted), fitted


def fits_of(analysis: Analysis, fitted: Fitted) -> list[Fit]:
    """One for each sample. The samples' AICs add up to that of the whole."""
    work, fits = given_work(analysis.populations, analysis.samples), []
    shares = parameter_shares(work.fitting)
    for number, (each, sample) in enumerate(
        zip(analysis.populations, analysis.samples, strict=True)
    ):
        if sample is None:
            continue
        loglik = log_likelihood(
            each, work.samples[number] or sample._rows, fitted.coordinates[:, number, 0]
        )
        ranking = next((one for one in analysis.rankings if number in one.numbers), None)
        candidates = [
            Candidate(one.family, one.aic, one.reason, one in ranking.plausible)
            for one in (ranking.options if ranking else ())
            if ranking
        ]
        facts = each.member._family, analysis.method._name, loglik, 2 * shares[number] - 2 * loglik
        together = next((g.numbers for g in work.fitting.groups if number in g.numbers), None)
        source = together and (
            _part(analysis, ranking.numbers if ranking else together),
            (ranking.numbers if ranking else together).index(number),
        )
        fits.append(
            Fit(
                analysis.members[number],
                *facts,
                each.name,
                sample,
                tuple(candidates),
                None,
                source or None,
            )
        )
    return fits


def _part(analysis: Analysis, numbers: tuple[int, ...]) -> Analysis:
    parts = {
        key: tuple(getattr(analysis, key)[n] for n in numbers)
        for key in ("populations", "samples", "members")
    }
    own = [
        replace(each, numbers=tuple(range(len(numbers))))
        for each in analysis.rankings
        if each.numbers == numbers
    ]
    return replace(analysis, **parts, rankings=tuple(own))  # type: ignore[arg-type]


def _known(bound: float) -> float:
    if np.isnan(bound):
        raise AccuracyError(
            "the bound could not be found: the data say too little about the parameters. More "
            "failures, or a known parameter, would help"
        )
    return float(bound)
