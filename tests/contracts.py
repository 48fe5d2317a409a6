"""One of each thing that docs/architecture.md says can be added, and helpers for their checks."""

import json
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import stats

import withstand as ws
from withstand._data.designs import Design, Steps
from withstand._data.names import DESIGNS
from withstand._data.rows import Rows
from withstand._estimators.names import METHODS
from withstand._estimators.of_a_rate import OfARate
from withstand._estimators.optimised import Optimised
from withstand._families.defined import Definition, FormulaFamily
from withstand._families.facts import Facts
from withstand._families.names import _IN_FILES, FAMILIES
from withstand._formulas.graph import symbol
from withstand._intervals.base import Bounds, Interval
from withstand._intervals.names import INTERVALS
from withstand._model.likelihood import Block


class LogLogistic(FormulaFamily):
    _family, _facts = "log_logistic", Facts(shape="shape")
    _definition = Definition(_family, "sf", "1 / (1 + (x / scale) ** shape)")


@dataclass(frozen=True, repr=False)
class WeakestOfPairs(Design):
    """Each of `n` pairs is tested until one of its two units fails."""

    n: int
    _name: ClassVar[str] = "weakest_of_pairs"
    _is_by_order = True

    @property
    def _units(self):
        return self.n

    _failures = _draws = _units

    def _draw(self, source):
        hazards = source.hazards(Steps.of(2 * self.n, np.full(self.n, 2.0)))
        return Rows(source.values(hazards), np.ones(self.n), np.zeros(self.n), np.ones(self.n))

    def __str__(self):
        return f"weakest of {self.n} pairs"


class ByMedian(OfARate):
    _kind = "by_median"

    def _log_rate(self, population, log_t, *_):
        return np.log(np.log(2) / np.median(np.exp(log_t), axis=1))


class Trimmed(Optimised):
    """The likelihood with the largest value taken as a survivor of the one before."""

    _kind = "trimmed"

    def _blocks(self, population, rows):
        form, x, survives = population.form, rows.x[:-1], symbol("#survives")
        last = 1.0 * (np.arange(len(x)) == len(x) - 1)
        return [Block(form.log_pdf + survives * form.log_sf, {"x": x, survives.data: last})]


def f_bounds(estimate, size, areas):
    """Exact for two exponential samples of one size: the odds are off by an F variable."""
    odds = np.multiply.outer(stats.f.ppf(areas, 2 * size, 2 * size), estimate / (1 - estimate))
    return odds / (1 + odds)


class ByF(Interval):
    name = "by_f"

    def bounds(self, problem, areas):
        return Bounds(f_bounds(problem.estimate, problem.model.designs[0]._units, areas), "by F")


def add_all(patch):
    """List them where the built-in ones are listed."""
    patch.setitem(FAMILIES, LogLogistic._family, LogLogistic)
    # Study files read a copy of that table, made at import.
    patch.setitem(_IN_FILES, LogLogistic._family, LogLogistic)
    patch.setitem(DESIGNS, WeakestOfPairs._name, WeakestOfPairs)
    patch.setitem(METHODS, ByMedian._kind, ByMedian())
    patch.setitem(METHODS, Trimmed._kind, Trimmed())
    patch.setitem(INTERVALS, ByF.name, ByF())


def two_members(family):
    """They differ in the first parameter only."""
    (first, *others), fixed = family._template()._form.parameters, family._template()._facts.fixed
    shared = {name: 2.7 if name == "high" else 1.7 for name in others if name not in fixed}
    return family(**{first: 1.2}, **shared), family(**{first: 2.0}, **shared)


def _as_toml(value):
    if isinstance(value, ws.Distribution):
        value = {"family": value._family, **value._parameters()}
    elif isinstance(value, Design):
        value = {"type": value._name, **value._settings()}
    elif isinstance(value, ws.Shrinkage):
        value = {"weight": value.weight, "prior": value.prior}
    if isinstance(value, dict):
        return "{" + ", ".join(f'"{key}" = {_as_toml(each)}' for key, each in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_as_toml, value))}]"
    return json.dumps(value)


def from_a_file(folder, *, strength, stress, **settings):
    """The result of the study file that says what these arguments of `simulate` do."""
    settings["scenario"] = [{"strength": strength, "stress": stress}]
    path = folder / "study.toml"
    path.write_text("".join(f"{key} = {_as_toml(each)}\n" for key, each in settings.items()))
    return ws.run(path)


def as_sample(design, drawn, replication):
    """A drawn sample, as a user who had measured it would give it."""
    x, seen, below, above = (each[replication] for each in drawn)
    if isinstance(design, ws.Records):
        return ws.Sample.records(x[::-1] if design.lower else x, design.lower, design.k)
    if isinstance(design, ws.RankedSet):
        return ws.Sample.ranked(x, below + 1, design.size)
    if isinstance(design, ws.Batches):
        # An estimator gets the values sorted, and any labels give the same fit.
        return ws.Sample(x, batches=np.repeat(range(len(design.sizes)), design.sizes))
    if isinstance(design, ws.Trials | ws.Staircase):
        return ws.Sample.trials(x, below + above, below)
    counts, censored = np.append(seen, above), np.arange(2 * len(x)) >= len(x)
    return ws.Sample(np.tile(x, 2)[counts > 0], censored[counts > 0], counts[counts > 0])


def log_likelihood(member, drawn, replication):
    x, seen, below, above = (each[replication] for each in drawn)
    return seen @ member.logpdf(x) + below @ member.logcdf(x) + above @ member.logsf(x)
