"""Whether the default bound holds, for each of many simulated data sets of a generated problem."""

import warnings
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

import withstand as ws
from withstand._analysis.questions import PopulationQuestion
from withstand._data.batches import BATCH
from withstand._data.by_unit import ByUnit
from withstand._model.quantities import Quantile
from withstand._probability.exact import probability
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import chosen_kernel
from withstand._studies.planning import plan_study

# Some simulated data sets draw one by chance.
warnings.simplefilter("ignore", ws.CheckWarning)


class Held(NamedTuple):
    """For the data sets that have an estimate. The rest are of the bounds found in full."""

    holds: np.ndarray
    covers: np.ndarray
    ratios: np.ndarray  # of the bound to the truth
    trivial: int
    disagree: int


def cell_of(problem, seed, **more):
    settings = problem.settings | {"interval": "auto"} | more
    keys = "strength", "stress", "upper", "system", "dependence", "margin"
    roles = {key: settings.pop(key, None) for key in keys}
    study = ws.Study(scenarios=[ws.Scenario(**roles)], seed=seed, **settings)
    (cell,) = plan_study(study)
    if cell.failure:
        return cell
    # Every problem is measured by its failure probability.
    summed = problem.failure_probability
    question = replace(cell.procedures[0].question, failure=True, true=summed)
    return replace(
        cell,
        summed=summed,
        quantity=replace(cell.quantity, event=replace(cell.quantity.event, failure=True)),
        procedures=tuple(replace(each, question=question) for each in cell.procedures),
        bounding={line: replace(each, question=question) for line, each in cell.bounding.items()},
    )


def procedure_and_data(cell, first, count):
    return cell.bounding[0, "auto"], cell.datasets(Backend(chosen_kernel(), 1), first, count)


@np.errstate(all="ignore")
def held(generated, seed, first, count, in_full=0, cell=None):
    """A `cell` from `cell_of` saves planning it again."""
    procedure, data = procedure_and_data(cell or cell_of(generated, seed), first, count)
    kept = np.flatnonzero(~np.isnan(procedure.estimates(data).values))
    if not len(kept):
        return Held(*[np.zeros(0, bool)] * 3, 0, 0)
    data, truth, side, trivial = data.take(kept), generated.failure_probability, 1, 1
    if generated.share:
        member = generated.settings["strength"]
        quantile = Quantile(member, 0, generated.share)
        procedure = replace(procedure, question=PopulationQuestion(lambda _: quantile))
        truth, side, trivial = float(member.isf(generated.share)), -1, quantile.domain.low

    def passes(data, area):
        return procedure.is_beyond(data, area, truth) == (area > 0.5)

    holds, covers = passes(data, 0.5 + 0.45 * side), passes(data, 0.5 - 0.475 * side)
    # Where the one-sided bound holds, so does the end of the interval that lies beyond it.
    if len(rest := np.flatnonzero(covers & ~holds)):
        covers[rest] = passes(data.take(rest), 0.5 + 0.475 * side)
    if not (few := min(in_full, len(kept))):
        return Held(holds, covers, np.zeros(0), 0, 0)
    (bound,) = procedure.bounds(data.take(np.arange(few)), np.array([0.5 + 0.45 * side])).values
    bound = np.where(np.isnan(bound), trivial, bound)
    disagree = int((((bound >= truth) == (side > 0)) != holds[:few]).sum())
    return Held(holds, covers, bound / truth, int((bound == trivial).sum()), disagree)


@np.errstate(all="ignore")
def price_of_not_naming(generated, seed, count):
    """The median bound with no family named, over that with the true ones, on the same data."""
    medians = []
    for more in ({}, {"family": {}}):
        procedure, data = procedure_and_data(cell_of(generated, seed, **more), 0, count)
        bounds = np.nan_to_num(procedure.bounds(data, np.array([0.95])).values[0], nan=1)
        medians.append(np.where(np.isnan(procedure.estimates(data).values), np.nan, bounds))
    unnamed, named = np.array(medians)[:, ~np.isnan(medians).any(axis=0)]
    return float(np.median(unnamed) / np.median(named)) if len(named) else np.nan


def is_most_cautious(generated):
    """Whether no customary family, fitted to a whole population, fails more often than its own."""
    cell = cell_of(generated, 0)
    layout, specification = cell.quantity.event.layout, cell.procedures[0].specification
    for options, customary in specification.selections:
        for option in options[:customary]:
            laws = [each.member for each in cell.source.replacing(option.populations).populations]
            if probability(layout, laws, failure=True) > 1.001 * generated.failure_probability:
                return False
    return True


def gives_no_verdict(generated):
    """Whether `estimate` doubts its own coverage, on the first data set that it takes."""
    for seed in range(20):
        with suppress(ws.InputError):
            result = ws.estimate(**as_given(generated, seed), interval="logit")
            return any(each.code == "poor-coverage" for each in result.warnings)
    return False


def as_given(generated, seed):
    """The arguments of `estimate` for the first data set that `simulate` draws with this seed."""
    named = {"family": {}} if "margin" in generated.settings else {}
    return arguments_of(generated, cell_of(generated, seed, **named), 0) | {"seed": seed}


def arguments_of(generated, cell, number):
    """Those of `estimate` for any of a cell's data sets."""
    drawn = cell.datasets(Backend(chosen_kernel(), 1), number, 1).rows()
    settings = generated.settings
    given, families, parameters = {}, {}, {}
    for each in cell.source.populations:
        design, rows = each.design, drawn.get(each.name)
        known = getattr(each.member, "value", each.member)
        given.setdefault(each.role, []).append(sample_of(rows, design) if design else known)
        if design:
            families[each.role] = type(each.member)
        for key, setting in settings["parameters"].items():
            if design and setting == "common":
                parameters[key] = setting
            elif design and key.startswith(each.role):
                parameters[key] = getattr(each.member, key.partition(".")[2])
    roles = {role: own if len(own) > 1 else own[0] for role, own in given.items()}
    model = {"family": settings["family"] or families, "parameters": parameters}
    if copula := settings.get("dependence"):
        model["dependence"] = copula.family
    if margin := settings.get("margin"):
        return model | {"margin": margin._with(roles)}
    return roles | model | {"system": settings["system"]}


def sample_of(rows, design):
    if isinstance(design, ws.Records):
        return ws.Sample.records(rows.x[:: -1 if design.lower else 1, 0], design.lower)
    if isinstance(design, ws.RankedSet):
        return ws.Sample.ranked(rows.x[:, 0], rows.below + 1, design.size)
    if isinstance(design, ws.Batches):
        return ws.Sample(rows.x[:, 0], batches=rows.named[BATCH])
    if isinstance(design, ByUnit):
        own = rows.take([0]).changed(lambda each: each.ravel()[-design._units :])
        return ws.Sample(
            own.x, own.above, truncated_below=design.entries if design._is_truncated else None
        )
    rows = rows.column(0)
    if isinstance(design, ws.Trials | ws.Staircase):
        return ws.Sample.trials(rows.x, rows.below + rows.above, rows.below)
    far, high = np.full(len(rows.x), np.inf), rows.x if rows.high is None else rows.high
    counts = np.concatenate([rows.seen, rows.below, rows.above])
    low, high = np.concatenate([rows.x, -far, rows.x]), np.concatenate([high, rows.x, far])
    return ws.Sample.between(low[counts > 0], high[counts > 0], counts[counts > 0])
