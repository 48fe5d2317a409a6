"""The Procedure: all that is done to a data set, from the choice of families to the bound.

It works on many data sets at once. `estimate` and `fit` give it one, and a study thousands.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from .._arrays import Array, Flags, Indices
from .._cautions import Caution
from .._errors import InputError
from .._estimators.base import Method
from .._estimators.fitting import aic
from .._estimators.optimised import ML
from .._intervals.base import NO_INTERVAL, Bounds, Interval, Problem, from_ml
from .._intervals.budget import STEADY, Budget
from .._intervals.counted import Counted, is_at_one_level
from .._intervals.families import (
    alike,
    any_is_beyond,
    best_of,
    considered,
    has_a_fit,
    worst_plausible,
)
from .._intervals.rules import AUTO
from .._margins.anchors import NoSuchCase
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.specification import Choice, Specification
from .._options import option
from .combinations import interval_refusal, refusal
from .questions import Question

_CREDIBLE = Caution(
    "credible-bound",
    "This is a credible bound, not a confidence bound: it rests on the prior, and may hold less "
    'often than its level says. The method "ml" gives one to sign.',
)


class Estimates(NamedTuple):
    """Each array has one entry for each data set. The flags describe its fit."""

    values: Array
    is_limit: Flags
    is_supposed: Flags


@dataclass(frozen=True)
class Procedure:
    specification: Specification
    question: Question
    method: Method = ML
    interval: Interval = AUTO
    level: float = 0.95
    budget: Budget = STEADY
    # As in papers: data with no ML fit get no estimate, and only intervals that always answer.
    omits_supposed: bool = False

    @property
    def is_by_default(self) -> bool:
        """Whether the interval is left to us."""
        return self.interval.name in (AUTO.name, NO_INTERVAL.name)

    @cached_property
    def is_counted(self) -> bool:
        """Whether no family is fitted: it is "nonparametric", or all trials are at one level."""
        model = self.specification.model
        is_plain = self.method is ML and self.is_by_default and self.question.is_of_one_part
        has_no_fit = bool(self.specification.selections) or len(model.labels) > 1
        return self.specification.is_nonparametric or (
            is_plain and has_no_fit and is_at_one_level(model)
        )

    @cached_property
    def suits_the_method(self) -> bool:
        """Whether the interval is the method's own. If not, it is that of the ML fit."""
        return not interval_refusal(self, self.specification.model)

    def check(self) -> None:
        """Refuses what does not combine. A method need only suit one of the rival families."""
        models = self.specification.examples
        if all(reasons := [refusal(self, model) for model in models]):
            raise InputError(reasons[0])
        if not self.specification.selections:
            self.method._check(models[0])

    def check_interval(self, model: Model) -> None:
        """Refuses an interval that suits neither the method nor ML in these families."""
        is_from_ml = self.specification.selections or not self.suits_the_method
        if is_from_ml and (reason := interval_refusal(replace(self, method=ML), model)):
            if self.method._has_pivots:
                reason = interval_refusal(self, model) or reason
            raise InputError(f"there is no {self.interval.name} interval here: {reason}")

    def aics(self, data: Datasets) -> list[Array]:
        """For each selection, (family, data set). NaN where a family has no fit or is left out."""
        return [
            considered(selection, np.array([aic(data.under(m)) for m in selection.options]))
            for selection in self.specification.selections
        ]

    def problem(
        self, data: Datasets, choice: Choice = (), method: Method | None = None
    ) -> Problem | None:
        """What an interval needs, in one choice of families. None if a margin never fails."""
        data, method = data.under(self.specification.choosing(choice)), method or self.method
        try:
            quantity = self.question.quantity(data, method)
        except NoSuchCase:
            if not choice:
                raise
            return None
        return Problem(data, method, quantity, self.level, self.budget).by(method)

    @np.errstate(all="ignore")
    def estimates(self, data: Datasets) -> Estimates:
        """The estimate for each data set, in the families that fit it best."""
        estimates = Estimates(np.full(data.columns, np.nan), *np.zeros((2, data.columns), bool))
        if self.is_counted:
            return estimates._replace(values=self._counted(data).value(self.question.failure))
        for choice, columns in self._best(data):
            problem = self.problem(data, choice)
            estimates.values[columns] = 0 if problem is None else problem.estimate[columns]
            if problem and self.method._gives_parameters:
                estimates.is_limit[columns] = problem.fits.is_limit[columns]
                estimates.is_supposed[columns] = problem.fits.is_supposed[columns]
        return estimates

    @np.errstate(all="ignore")
    def bounds(self, data: Datasets, areas: Array, estimates: Array | None = None) -> Bounds:
        """The values are (tail area, data set), with NaN for a bound that was not found.

        Given the `estimates`, they also allow for any simulation error in those.
        """
        bounds, widened = self._bounds(data, areas), self.question.widened
        if estimates is None or bounds.is_credible:
            return bounds
        by_family = [widened(each, areas[-1:], estimates) for each in bounds.by_family]
        return bounds._replace(values=widened(bounds.values, areas, estimates), by_family=by_family)

    def _bounds(self, data: Datasets, areas: Array) -> Bounds:
        if self.is_counted:
            return self._counted(data).bounds(self.question.failure, areas)
        if self.specification.selections:
            by_ml = partial(self._by_ml, data)
            bounds = worst_plausible(self.aics(data), by_ml, self.interval, areas)
            if self.method is not ML:
                bounds = bounds._replace(label=f"{bounds.label}, from the maximum likelihood fit")
            return self._cautioned(bounds)
        problem = self.problem(data)
        assert problem is not None
        if self.interval.always_answers or self.method is not ML:
            return self._of(problem, areas)
        # Data with no ML fit have only a stand-in (see supposing.py), which only AUTO can bound.
        supposed = np.flatnonzero(problem.fits.is_supposed)
        if len(supposed) == data.columns and not self.omits_supposed:
            return AUTO.bounds(problem, areas)
        bounds = self._of(problem, areas)
        if len(supposed) and self.omits_supposed:
            bounds.values[:, supposed] = np.nan
        elif len(supposed):
            bounds.values[:, supposed] = AUTO.bounds(problem.take(supposed), areas).values
        return bounds

    @np.errstate(all="ignore")
    def is_beyond(self, data: Datasets, area: float, value: float) -> Flags:
        """Whether each ML bound is at least the value, which takes less work than the bound."""
        if self.is_counted:
            return np.asarray(self.bounds(data, np.array([area])).values[0] >= value)
        if self.specification.selections:
            by_ml = partial(self._by_ml, data)
            return any_is_beyond(self.aics(data), by_ml, self.interval, area, value)
        problem = self.problem(data)
        assert problem is not None
        return self.interval.is_beyond(problem, area, value)

    def _by_ml(self, data: Datasets, choice: Choice) -> Problem | None:
        self.check_interval(self.specification.choosing(choice))
        return self.problem(data, choice, ML)

    def _of(self, problem: Problem, areas: Array) -> Bounds:
        self.check_interval(problem.model)
        if self.suits_the_method:
            return self._cautioned(self.interval.bounds(problem, areas))
        return self._cautioned(from_ml(self.interval, problem, areas))

    def _cautioned(self, bounds: Bounds) -> Bounds:
        if bounds.is_credible:
            return bounds._replace(caution=_CREDIBLE)
        if self.interval.always_answers:
            return bounds
        text = (
            f"The {self.interval.name} interval is for comparison, and its bound can hold far less "
            f"often than its level says. For one to sign, give {option('interval', 'auto')}."
        )
        return bounds._replace(caution=Caution("unsafe-interval", text))

    def _best(self, data: Datasets) -> Iterator[tuple[Choice, Indices | slice]]:
        """Each choice of families that the method can fit, and the columns where it is the best."""
        if not (aics := self.aics(data)):
            yield (), slice(None)
            return
        for choice, columns in alike(best_of(aics), has_a_fit(aics)):
            if not refusal(self, self.specification.choosing(choice)):
                yield choice, columns

    def _counted(self, data: Datasets) -> Counted:
        return data.scratch.keep(Counted, lambda: Counted.of(data.under(self.specification.model)))
