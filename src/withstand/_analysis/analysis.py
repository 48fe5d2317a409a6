"""A Procedure applied to the user's samples. Where a study would get NaN, this raises an error."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._data.sample import Sample
from .._errors import InputError
from .._estimators.base import Fits, Method
from .._estimators.fittable import check_failures
from .._estimators.fitting import aic, fit, fit_or_refuse
from .._estimators.optimised import ML
from .._estimators.supposing import are_separated
from .._families.base import Distribution
from .._intervals.base import Bounds
from .._model.datasets import Datasets, Memo
from .._model.model import Model
from .._model.specification import Choice, Selection, Specification
from .._options import option
from .._runtime.stages import Key
from .._runtime.streams import stream_key
from .combinations import refusal
from .limit import limit_remark
from .procedure import Procedure
from .questions import MarginQuestion, PopulationQuestion


def given_data(model: Model, samples: Mapping[str, Sample], key: Key) -> Datasets:
    """The samples as a batch of one data set, with each one's design put into the model."""
    if model.dependence:
        samples = {name: sample._in_pairs for name, sample in samples.items()}
    model = model.with_designs({name: sample._design for name, sample in samples.items()})
    return Datasets.given(model, {name: sample._rows for name, sample in samples.items()}, key)


@dataclass(frozen=True, eq=False)
class Analysis:
    procedure: Procedure
    data: Datasets
    samples: tuple[Sample | None, ...]  # one for each population, and None for a known one
    seed: int
    cautions: tuple[Caution, ...] = ()  # on what was given, and how its families were chosen
    doubts: tuple[Caution, ...] = ()  # about the files that the samples were read from

    @classmethod
    def of(
        cls,
        procedure: Procedure,
        samples: Sequence[Sample | None],
        seed: int,
        cautions: Sequence[Caution] = (),
    ) -> "Analysis":
        """Checks the procedure and fits it. Each population takes its design from its sample."""
        # First, so that the checks of a long file have freed their memory before the fit.
        doubts = _doubts_about_files(procedure, samples)
        specification, names = procedure.specification, procedure.specification.model.numbers
        by_name = {
            name: specification.informative(name, sample)
            for name, sample in zip(names, samples, strict=True)
            if sample is not None
        }
        data = given_data(specification.model, by_name, stream_key(seed))
        designs = {population.name: population.sampling for population in data.model.sampled}
        procedure = replace(procedure, specification=specification.with_designs(designs))
        procedure.check()
        analysis = cls(
            procedure, data, tuple(map(by_name.get, names)), seed, tuple(cautions), doubts
        )
        if not procedure.is_counted:
            analysis._check_fits()
        return analysis

    def _check_fits(self) -> None:
        for selection in self.selections:
            reasons = [self.why_unfitted(option) for option in selection.options]
            if all(reasons):
                raise InputError(f"no family can be fitted: {reasons[0]}")
            if reason := next(filter(None, reasons[: selection.customary]), None):
                raise InputError(
                    f"{reason}. With no family named, every customary one must have a fit. If the "
                    "values are right, name a family that suits them, such as "
                    + option("family", "normal")
                )
        if self.selections and (reason := refusal(self.procedure, self.model)):
            raise InputError(reason)
        self.method._check(self.model)
        fit_or_refuse(self.data.under(self.model), self.method)

    def why_unfitted(self, option: Model) -> str | None:
        """Why one of a selection's rival families has no AIC, or None if it has one."""
        data = self.data.under(option)
        try:
            for population, rows in zip(option.sampled, data.samples, strict=True):
                check_failures(population, rows)
            fit_or_refuse(data, ML)
        except InputError as error:
            return str(error)
        return None if np.isfinite(aic(data)[0]) else "no finite likelihood"

    @property
    def method(self) -> Method:
        return self.procedure.method

    @property
    def selections(self) -> tuple[Selection, ...]:
        return () if self.procedure.is_counted else self.procedure.specification.selections

    @cached_property
    def best(self) -> Choice:
        """For each selection, the index of the family that has the least AIC."""
        aics = self.procedure.aics(self.data) if self.selections else []
        return tuple(int(np.nanargmin(by_family)) for by_family in aics)

    @cached_property
    def model(self) -> Model:
        """The model in the families that fit best."""
        return self.procedure.specification.choosing(self.best)

    @cached_property
    def fits(self) -> Fits:
        return fit(self.data.under(self.model), self.method)

    @cached_property
    def members(self) -> list[Distribution]:
        return self.model.members(self.fits.theta)

    @cached_property
    def limits(self) -> dict[str, str]:
        """By name, a remark on each population whose fit ran to a limit of its family."""
        remarks: dict[str, str] = {}
        for group in self.model.independent.groups if self.fits.is_limit[0] else ():
            if (fits := fit(self.data.under(group), self.method)).is_limit[0]:
                members = {name: self.members[self.model.numbers[name]] for name in group.numbers}
                remarks |= {name: limit_remark(x, str(fits.reason)) for name, x in members.items()}
        return remarks

    @cached_property
    def separated(self) -> list[str]:
        """The populations whose passes and failures do not overlap, so that no ML fit exists."""
        groups = self.model.groups if self.fits.is_supposed[0] else ()
        separated = [group for group in groups if are_separated(self.data.under(group))[0]]
        return [name for group in separated for name in group.numbers]

    def data_of(self, model: Model, *purpose: object) -> Datasets:
        """The samples that `model` names, with a random stream for this `purpose` alone."""
        samples = zip(self.model.numbers, self.samples, strict=True)
        by_name = {name: sample for name, sample in samples if sample and name in model.numbers}
        data = given_data(model, by_name, stream_key(self.seed, *purpose))
        return replace(data, fits=self.data.fits)

    def asking(self, **changes: Any) -> "Analysis":
        """A copy with these fields of its procedure replaced."""
        return replace(self, procedure=replace(self.procedure, **changes))

    def part(self, names: Collection[str], seed: int) -> "Analysis":
        """The analysis of populations that share no parameter with the rest, ignoring pairing."""
        specification = self.procedure.specification.only(names)
        data = replace(self.data_of(specification.model), key=stream_key(seed))
        specification = specification.with_designs({p.name: p.sampling for p in data.model.sampled})
        method = self.method if self.method._gives_parameters else ML
        samples = tuple(self.samples[self.model.numbers[name]] for name in data.model.numbers)
        procedure = Procedure(specification, PopulationQuestion(), method)
        return Analysis(procedure, data, samples, seed, doubts=self.doubts)

    def bounds(self, areas: Array, estimate: Array | None = None) -> Bounds:
        """A bound, or NaN, for each tail area."""
        data = replace(self.data, scratch=Memo())
        bounds = self.procedure.bounds(data, areas, estimate)
        return bounds._replace(values=bounds.values[:, 0])

    def searched(
        self,
        search: Callable[["Analysis"], float],
        bounds_at: Callable[[float], Bounds],
        most: float,
    ) -> float:
        """The value of a load factor or an input at which the bound on failure equals `most`.

        `search` finds it for one analysis, and is far quicker with the families fixed. So it runs
        in the best families, then in the most cautious at that answer, until the full bound agrees.
        """
        choice, tried = self.best, set()
        while self.selections and choice not in tried:
            tried.add(choice)
            named = Specification(self.procedure.specification.choosing(choice))
            try:
                value = search(self.asking(specification=named, method=ML))
            except InputError:
                break
            bounds = bounds_at(value)
            if bounds.values[0] <= most:
                return value
            choice = tuple(int(np.nan_to_num(each, nan=-1).argmax()) for each in bounds.by_family)
        return search(self)


def _doubts_about_files(
    procedure: Procedure, samples: Sequence[Sample | None]
) -> tuple[Caution, ...]:
    question, model = procedure.question, procedure.specification.model
    is_a_margin = isinstance(question, MarginQuestion)
    readings = {
        population.name: sample._reading.in_role("" if is_a_margin else population.role)
        for population, sample in zip(model.populations, samples, strict=True)
        if sample is not None and sample._reading
    }
    if not readings:
        return ()
    from .._readers.doubts import doubts_about

    tied = [*combinations(readings, 2)] if model.dependence else []
    if isinstance(question, MarginQuestion):
        tied = [*(question.margin.correlation or ())]
    return tuple(doubts_about(readings, not isinstance(question, PopulationQuestion), tied))
