"""Given samples on their way down the road: fitted in each family, and bounded in all."""

import copy
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._data.inferred import design_of
from .._data.pairs import Pairs, in_pairs
from .._data.rows import Rows
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import Fitted, Method, SampleBatch, check_method
from .._estimators.names import ML
from .._estimators.separated import are_separated, as_supposed
from .._families.base import Distribution
from .._families.copulas import Dependence
from .._formulas.evaluate import evaluate
from .._intervals.base import Bounds, Interval, Problem, check_interval, find_bounds
from .._intervals.batches import check_batches
from .._intervals.budget import STEADY
from .._intervals.families import considered, worst_plausible
from .._intervals.quantities import Probability, Quantity
from .._margins.anchors import NoSuchCase
from .._model.assumptions import Assumed, Choice, Contest, is_auto
from .._model.model import Fitting, Population
from .._model.objective import likelihood_blocks
from .._probability.batch import Event, stacked
from .._report.progress import activity
from .._runtime.backend import Backend, default_backend
from .._runtime.fused import LARGEST_CHEN_LOG_RATE
from .._runtime.kernels import chosen_kernel
from .._runtime.sampling import Sampling
from .._runtime.streams import stream_key
from .._runtime.threads import read_threads
from .fittable import check_failures, check_spread, check_summary, check_values, informative
from .limit import limit_remark

# From a choice of families and its fitted members to what is to be bounded.
Asking = Callable[[Fitting, Sequence[Distribution]], Quantity]
_NOT_YET = Fitted(np.empty(0))
_ON_ONE_CURVE = (
    "the copula's theta has no finite estimate: the pairs lie on one curve, or all but. Check that "
    "one column was not computed from the other, or sorted apart from it"
)


def backend() -> Backend:
    return default_backend(chosen_kernel(), read_threads(None))


def as_compared(family: object, sample: Sample) -> Sample:
    """A suspension at zero was never on test. Under "auto", the families that reach below zero
    must not learn from it, as the others cannot."""
    rows = sample._rows
    if not is_auto(family) or rows.x[0] != 0 or not rows.above[0] or sample._design:
        return sample
    compared = copy.copy(sample)
    vars(compared).pop("_implied_design", None)
    vars(compared)["_rows"] = rows.within(0, np.inf)
    return compared


def given_work(
    populations: Sequence[Population],
    samples: Sequence[Sample | None],
    offset: float = 0.0,
    model: Event | None = None,
) -> SampleBatch:
    rows = [
        informative(p, s._rows) if s is not None and p.free else None
        for p, s in zip(populations, samples, strict=True)
    ]
    designs = [
        (s._implied_design if r is s._rows else s._design or design_of(r)) if r and s else None
        for r, s in zip(rows, samples, strict=True)
    ]
    return SampleBatch(backend(), Fitting(tuple(populations)), rows, tuple(designs), offset, model)


def paired_work(
    work: SampleBatch, samples: Sequence[Sample], dependence: Dependence
) -> SampleBatch:
    if not all(each.free for each in work.fitting.populations):
        raise InputError("with dependence, both samples need a parameter to estimate")
    return replace(
        work,
        fitting=replace(work.fitting, dependence=dependence),
        samples=[in_pairs(each.values) for each in samples],
        designs=(Pairs.of(len(samples[0])),) * 2,
    )


def fit_work(work: SampleBatch, method: Method) -> tuple[Fitted, list[Distribution]]:
    """The fit and its members, or an error that says why there is none."""
    if work.fitting.dependence and getattr(method, "of", None) != "reliability":
        check_method(method, work.fitting, work.designs, work.model)
        fit_work(work.apart, method)
    fitting, work = work.fitting, as_supposed(work) if method is ML else work
    for each, rows in zip(fitting.populations, work.samples, strict=True):
        if rows is not None:
            if not method._has_posterior:
                check_failures(each, rows)
            check_values(each, rows)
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
    if fitting.dependence and np.isnan(fitted.coordinates).any():
        raise InputError(_ON_ONE_CURVE)
    for group in fitting.groups:
        member = group.populations[0].member
        problem = (
            f"{group.name} has no finite {method._name!r} estimate in the {member._family} family"
        )
        own = fitted.coordinates[:, group.numbers, 0]
        if (
            member._rate_transform.is_tied_to_unit
            and not (np.abs(own[0]) < LARGEST_CHEN_LOG_RATE).all()
        ):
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
                terms[undefined] = population.member._at(coordinates).logpdf(
                    columns["x"][undefined]
                )
            total += float(terms.sum() if weight is None else weight @ terms)
    return total


def parameter_shares(fitting: Fitting) -> list[float]:
    """How many parameters each population has. It bears its share of a common one."""
    labels = [label for each in fitting.populations for label in each.labels]
    return [sum(1 / labels.count(label) for label in each.labels) for each in fitting.populations]


class Tried(NamedTuple):
    """One option of a contest: its ML fits and AIC, or why there are none."""

    members: Sequence[Distribution] = ()
    aic: float = np.nan
    reason: str | None = None


def _tried(populations: Sequence[Population], samples: Sequence[Sample | None]) -> Tried:
    work = given_work(populations, samples)
    try:
        for each, rows in zip(populations, filter(None, work.samples), strict=True):
            check_failures(each, rows)
        fitted, members = fit_work(work, ML)
    except InputError as error:
        return Tried(reason=str(error))
    parts = zip(populations, filter(None, work.samples), fitted.coordinates[:, :, 0].T, strict=True)
    aic = 2 * sum(parameter_shares(work.fitting)) - 2 * sum(log_likelihood(*each) for each in parts)
    return Tried(members, aic) if np.isfinite(aic) else Tried(reason="no finite likelihood")


def _check_fits(contest: Contest, results: Sequence[Tried]) -> None:
    if all(each.reason for each in results):
        raise InputError(f"no family can be fitted: {results[0].reason}")
    if reason := next(filter(None, (each.reason for each in results[: contest.customary])), None):
        raise InputError(
            f"{reason}. With no family named, every customary one must have a fit. If the values "
            'are right, name a family that suits them, such as family="normal"'
        )


@dataclass(frozen=True, eq=False)
class Analysis:
    """`results` go by contest and option. `members` are the fits in the best families."""

    assumed: Assumed
    samples: tuple[Sample | None, ...]
    method: Method
    offset: float
    seed: int
    results: tuple[tuple[Tried, ...], ...]
    fitted: Fitted = _NOT_YET
    members: tuple[Distribution, ...] = ()
    cautions: tuple[Caution, ...] = ()  # on how the families were chosen

    @classmethod
    def of(
        cls,
        assumed: Assumed,
        samples: Sequence[Sample | None],
        method: Method,
        offset: float,
        seed: int,
    ) -> "Analysis":
        """With its families chosen, but not yet fitted by the method."""
        results, chosen = [], {n for each in assumed.contests for n in each.numbers}
        for number, (population, sample) in enumerate(
            zip(assumed.populations, samples, strict=True)
        ):
            if sample is not None and sample._summary:
                check_summary(population, number in chosen, method)
        work = given_work(assumed.populations, samples)
        plan = Sampling(work.fitting, work.designs, (method,), offset, stream_key(seed))
        check_batches(plan, bool(chosen))
        for contest in assumed.contests:
            own = [samples[n] for n in contest.numbers]
            results.append(tuple(_tried(each, own) for each in contest.options))
            _check_fits(contest, results[-1])
        return cls(assumed, tuple(samples), method, offset, seed, tuple(results))

    @cached_property
    def aics(self) -> list[Array]:
        """By contest, with NaN for an option that has no fit or does not count."""
        return [
            considered(contest, np.array([[each.aic] for each in own]))
            for contest, own in zip(self.assumed.contests, self.results, strict=True)
        ]

    @property
    def best(self) -> Choice:
        return tuple(int(np.nanargmin(each)) for each in self.aics)

    @property
    def populations(self) -> tuple[Population, ...]:
        return self.assumed.choosing(self.best).populations

    @cached_property
    def limits(self) -> dict[int, str]:
        """A remark on each population whose fit is a limit of its family."""
        flags, reasons = self.fitted.at_boundary, self.fitted.reasons
        return {
            number: limit_remark(self.members[number], reasons[group.numbers[0]])
            for group in Fitting(self.populations).groups
            for number in group.numbers
            if flags is not None and flags[number, 0]
        }

    @cached_property
    def separated(self) -> list[int]:
        """The populations whose fit supposes an overlap that their trials do not have."""
        work = given_work(self.populations, self.samples)
        groups = work.fitting.groups if self.method is ML else ()
        return [n for group in groups if are_separated(work, group)[0] for n in group.numbers]

    def members_with(self, choice: Choice) -> list[Distribution]:
        """The fits, with those of these families in place of the best."""
        members = dict(enumerate(self.members))
        for contest, own, place in zip(self.assumed.contests, self.results, choice, strict=True):
            members |= zip(contest.numbers, own[place].members, strict=True)
        return [*members.values()]

    def _fit_in(self, choice: Choice, method: Method) -> tuple[Fitted, Sequence[Distribution]]:
        """Without a search, where the analysis or its contests have made it already."""
        if method is self.method and choice == self.best:
            return self.fitted, self.members
        if self.results and method is self.method is ML and not self.assumed.dependence:
            members = self.members_with(choice)
            return Fitted(stacked(members)), members
        return fit_work(self._work(choice), method)

    def with_fit(self, model: Event | None = None) -> "Analysis":
        fitted, members = fit_work(self._work(self.best, model), self.method)
        return replace(self, fitted=fitted, members=tuple(members))

    def _work(self, choice: Choice, model: Event | None = None) -> SampleBatch:
        fitting = self.assumed.choosing(choice)
        work = given_work(fitting.populations, self.samples, self.offset, model)
        if fitting.dependence is None:
            return work
        return paired_work(work, list(filter(None, self.samples)), fitting.dependence)

    def part(self, numbers: tuple[int, ...], seed: int) -> "Analysis":
        """Of populations that share no parameter with the others. Pairs are taken apart."""
        assumed, pairs = (
            self.assumed.only(numbers),
            zip(self.assumed.contests, self.results, strict=True),
        )
        rows = len(Fitting(tuple(self.populations[n] for n in numbers)).coordinates)
        part = Analysis(
            assumed,
            tuple(self.samples[n] for n in numbers),
            self.method,
            self.offset,
            seed,
            tuple(own for contest, own in pairs if contest.numbers == numbers),
            Fitted(self.fitted.coordinates[:rows, list(numbers)]),
            tuple(self.members[n] for n in numbers),
        )
        return part.with_fit() if self.assumed.dependence and self.fitted.value is None else part

    def in_best_families(self) -> "Analysis":
        return replace(self, assumed=Assumed(self.populations), results=())

    def searched(
        self,
        search: Callable[["Analysis"], float],
        bounds_at: Callable[[float], Bounds],
        most: float,
    ) -> float:
        """Where the bound on failure is just the `most` that is allowed.

        `search` finds that for any analysis. It is far quicker in one choice of families than in
        all, and the most cautious choice seldom changes on the way.
        """
        choice, tried = self.best, set()
        while self.results and choice not in tried:
            tried.add(choice)
            named = Assumed(self.assumed.choosing(choice).populations, (), self.assumed.dependence)
            try:
                value = search(replace(self, assumed=named, results=(), method=ML).with_fit())
            except InputError:
                break
            found = bounds_at(value)
            if found.values[0] <= most:
                return value
            choice = tuple(int(np.nan_to_num(each, nan=-1).argmax()) for each in found.by_family)
        return search(self)

    def bounds(
        self,
        asking: Asking,
        interval: Interval,
        level: float,
        areas: Array,
        tick: Callable[[], None] | None = None,
    ) -> Bounds:
        """With a value for each area, or NaN. `tick` is that of a longer task, if any."""

        def problem(choice: Choice, method: Method = ML) -> Problem:
            work = self._work(choice)
            key = stream_key(self.seed)
            sampling = Sampling(work.fitting, work.designs, (method,), self.offset, key)
            check_batches(sampling, False, interval.name)
            check_interval(interval, sampling)
            fitted, members = self._fit_in(choice, method)
            quantity = asking(work.fitting, members)
            if method._has_posterior and isinstance(quantity, Probability):
                loaded = replace(work, model=quantity.loaded_model, loaded=quantity.loaded)
                fitted = fit_work(loaded, method)[0]
            by_ml = None if method is ML else cache(lambda: problem(choice))
            parts = backend(), sampling, quantity, fitted, lambda: work.samples, level
            return Problem(*parts, np.zeros(1, np.intp), STEADY, by_ml, working)

        @cache
        def within_reach(choice: Choice) -> Problem | None:
            """In a light family a margin may never be seen to fail, though it does in another."""
            try:
                return problem(choice)
            except NoSuchCase:
                return None

        with nullcontext(tick) if tick else activity() as working, np.errstate(all="ignore"):
            if not self.results:
                found = find_bounds(interval, problem((), self.method), areas)
            else:
                found = worst_plausible(self.aics, within_reach, interval, areas)
                suffix = ", from the maximum likelihood fit" * (self.method is not ML)
                found = found._replace(label=found.label + suffix)
        return found._replace(values=found.values[:, 0])
