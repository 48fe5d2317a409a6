"""Given samples on their way down the road: fitted in each family, and bounded in all."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .._arrays import Array
from .._backends.choose import default_backend
from .._backends.kernels import chosen_kernel
from .._backends.oracle import LARGEST_CHEN_LOG_RATE
from .._backends.sampling import Backend, Sampling
from .._backends.streams import stream_key
from .._backends.threads import read_threads
from .._errors import InputError
from .._families.base import Distribution
from .._formulas.evaluate import evaluate
from .._intervals.base import Bounds, Interval, Problem
from .._intervals.names import INTERVALS
from .._intervals.quantities import Probability, Quantity
from .._methods.base import Fitted, Method, Work, check_method
from .._methods.fitting import Fitting, Population
from .._methods.names import ML
from .._methods.objective import likelihood_blocks
from .._probability.batch import Model
from .._samples.inferred import design_of
from .._samples.rows import Rows
from .._samples.sample import Sample
from .planning import check_spread, check_values, informative

# A family whose AIC is within this of the best has a likelihood over a twentieth of the best's.
PLAUSIBLE = 6.0
# Choices whose profile bound is this near the worst, in height, are bounded in full too.
_CLOSE, _FINALISTS = 0.4, 3


def backend() -> Backend:
    return default_backend(chosen_kernel(), read_threads(None))


def given_work(
    populations: Sequence[Population],
    samples: Sequence[Sample | None],
    offset: float = 0.0,
    model: Model | None = None,
) -> Work:
    rows = [
        informative(p, s._rows) if s is not None and p.free else None
        for p, s in zip(populations, samples, strict=True)
    ]
    designs = [
        (s._implied_design if r is s._rows else s._design or design_of(r)) if r and s else None
        for r, s in zip(rows, samples, strict=True)
    ]
    return Work(backend(), Fitting(tuple(populations)), rows, tuple(designs), offset, model)


def fit_work(work: Work, method: Method) -> tuple[Fitted, list[Distribution]]:
    """The fit and its members, or an error that says why there is none."""
    fitting = work.fitting
    for each, rows in zip(fitting.populations, work.samples, strict=True):
        if rows is not None:
            check_values(each, rows, method._has_posterior)
    check_method(method, fitting, work.designs, work.model)
    for group in () if method._has_posterior else fitting.groups:
        check_spread(group, work.samples_of(group))
    with np.errstate(all="ignore"):
        fitted = method._fit(work)
        # A method that gives only R leaves the picture of the samples to maximum likelihood.
        shown = (
            fit_work(work, ML)[0] if fitted.value is not None and not fitted.parameters else fitted
        )
    fitted = replace(fitted, coordinates=shown.coordinates)
    for group in fitting.groups:
        member = group.populations[0].member
        problem = (
            f"{group.name} has no finite {method._name!r} estimate in the {member._family} family"
        )
        own = fitted.coordinates[:, group.numbers, 0]
        if member._kernel == "chen" and not (np.abs(own[0]) < LARGEST_CHEN_LOG_RATE).all():
            raise InputError(
                f"{problem}: its rate is beyond double precision. Chen has no scale parameter, so "
                "it suits values near 1; change the unit"
            )
        if not np.isfinite(own).all():
            reason = "the best parameters give no distribution, or are beyond double precision"
            raise InputError(f"{problem}: {fitted.reasons.get(group.numbers[0], reason)}")
    try:
        return fitted, fitting.members(fitted.coordinates[:, :, 0])
    except InputError as error:
        raise InputError(f"there is no finite {method._name!r} estimate: {error}") from error


def log_likelihood(population: Population, rows: Rows, coordinates: Array) -> float:
    chart, total = population.chart, 0.0
    values = dict(
        zip(chart.parameters, population.member._to_chart(chart, coordinates), strict=False)
    )
    with np.errstate(all="ignore"):
        for formula, columns, weight, _ in likelihood_blocks(population, rows):
            terms = evaluate([formula], values | columns)[0] + np.zeros(len(columns["x"]))
            # Only at the very start of the support is a density's formula 0 / 0.
            if (undefined := np.isnan(terms)).any():
                terms[undefined] = population.member._at(coordinates)._logpdf(
                    columns["x"][undefined]
                )
            total += float(terms.sum() if weight is None else weight @ terms)
    return total


def parameter_shares(fitting: Fitting) -> list[float]:
    """How many parameters each population has. It bears its share of a common one."""
    labels = [label for each in fitting.populations for label in each.labels]
    return [sum(1 / labels.count(label) for label in each.labels) for each in fitting.populations]


@dataclass(frozen=True, eq=False)
class Option:
    """One family for some populations: their ML fits and AIC, or why there are none."""

    populations: tuple[Population, ...]
    members: tuple[Distribution, ...] = ()
    aic: float | None = None
    reason: str | None = None

    @property
    def family(self) -> str:
        return self.populations[0].member._family

    @classmethod
    def fitted(
        cls, populations: Sequence[Population], samples: Sequence[Sample | None]
    ) -> "Option":
        work = given_work(populations, samples)
        try:
            fitted, members = fit_work(work, ML)
        except InputError as error:
            return cls(tuple(populations), reason=str(error))
        parts = zip(populations, work.samples, fitted.coordinates[:, :, 0].T, strict=True)
        loglik = sum(
            log_likelihood(each, rows, own) for each, rows, own in parts if rows is not None
        )
        aic = 2 * sum(parameter_shares(work.fitting)) - 2 * loglik
        if not np.isfinite(aic):
            return cls(tuple(populations), reason="no finite likelihood")
        return cls(tuple(populations), tuple(members), aic)


@dataclass(frozen=True, eq=False)
class Ranking:
    """The families that "auto" tried for these populations, best first."""

    numbers: tuple[int, ...]
    options: tuple[Option, ...]

    @property
    def plausible(self) -> list[Option]:
        best = self.options[0].aic or 0.0
        return [
            each for each in self.options if each.aic is not None and each.aic <= best + PLAUSIBLE
        ]


# From a choice of families and its fitted members to what is to be bounded.
Asking = Callable[[Fitting, Sequence[Distribution]], Quantity]
Choice = tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Analysis:
    """`populations` are in the chosen families, and `members` are their fits by `method`."""

    populations: tuple[Population, ...]
    samples: tuple[Sample | None, ...]
    members: tuple[Distribution, ...]
    method: Method
    offset: float
    seed: int
    rankings: tuple[Ranking, ...]
    fitted: Fitted

    def with_families(self, choice: Choice) -> tuple[list[Population], list[Distribution]]:
        """`choice` has a place in each ranking. The members are those of maximum likelihood."""
        populations, members = list(self.populations), list(self.members)
        for ranking, place in zip(self.rankings, choice, strict=True):
            option = ranking.options[place]
            for number, population, member in zip(
                ranking.numbers, option.populations, option.members, strict=True
            ):
                populations[number], members[number] = population, member
        return populations, members

    def problem(
        self, asking: Asking, interval: Interval, level: float, choice: Choice
    ) -> tuple[Problem, str]:
        """And what to add to the interval's name, if it is not that of the method's own fit."""
        populations, members = self.with_families(choice)
        work = given_work(populations, self.samples, self.offset)
        sampling = Sampling(
            work.fitting, work.designs, (self.method,), self.offset, stream_key(self.seed)
        )
        suffix = ""
        if (refusal := interval.refusal(sampling)) or any(choice):
            sampling = replace(sampling, methods=(ML,))
            if refusal and interval.refusal(sampling):
                reason = refusal if self.method._has_pivots else interval.refusal(sampling)
                raise InputError(f"there is no {interval.name} interval here: {reason}")
            suffix = ", from the maximum likelihood fit" * (self.method is not ML)
        fitted = self.fitted
        if any(choice) or sampling.methods[0] is not self.method:
            fitted, members = fit_work(work, sampling.methods[0])
        else:
            members = list(self.members)
        quantity = asking(work.fitting, members)
        if sampling.methods[0]._has_posterior:
            assert isinstance(quantity, Probability)
            fitted = fit_work(
                replace(work, model=quantity.loaded_model, shared={}, loaded=quantity.loaded),
                self.method,
            )[0]
        return Problem(backend(), sampling, quantity, fitted, lambda: work.samples, level), suffix

    def bounds(
        self,
        asking: Asking,
        interval: Interval,
        level: float,
        areas: Array,
        tick: Callable[[], None] = lambda: None,
    ) -> Bounds:
        """For each area, the most cautious bound among the families that the data leave open."""

        def of(choice: Choice, by: Interval, own: Array) -> tuple[Bounds, Quantity]:
            problem, suffix = self.problem(asking, by, level, choice)
            with np.errstate(all="ignore"):
                values, label = by.bounds(replace(problem, tick=tick), own)
            return Bounds(values[:, 0], label + suffix), problem.quantity

        best = (0,) * len(self.rankings)
        if all(len(ranking.plausible) == 1 for ranking in self.rankings):
            return of(best, interval, areas)[0]
        bounds, label = np.empty(len(areas)), ""
        for side in (-1, 1):
            if (own := np.where(areas == 0.5, 1, np.sign(areas - 0.5)) == side).any():

                def screen(choice: Choice, own: Array = areas[own], side: int = side) -> float:
                    found, quantity = of(choice, INTERVALS["likelihood"], own[-1:])
                    with np.errstate(all="ignore"):
                        return float(
                            np.nan_to_num(side * quantity.height(found.values[0]), nan=-np.inf)
                        )

                finalists = self._most_cautious(screen)[: _FINALISTS if own[-1] else 1]
                found = [of(each, interval, areas[own])[0] for each in finalists]
                bounds[own] = side * np.max([side * each.values for each in found], axis=0)
                label = found[0].label if own[-1] else label
        return Bounds(bounds, f"{label}, worst plausible family")

    def _most_cautious(self, screen: Callable[[Choice], float]) -> list[Choice]:
        """Each ranking in turn takes its worst family, with the others at theirs so far."""
        scores: dict[Choice, float] = {}
        worst = (0,) * len(self.rankings)
        for index, ranking in enumerate(self.rankings):
            for place in range(len(ranking.plausible)):
                choice = (*worst[:index], place, *worst[index + 1 :])
                scores[choice] = scores[choice] if choice in scores else screen(choice)
            worst = max(scores, key=scores.__getitem__)
        ranked = sorted(scores, key=scores.__getitem__, reverse=True)
        return [each for each in ranked if scores[each] >= scores[worst] - _CLOSE]
