"""Whether the default bound holds, for each of many simulated data sets of a generated problem."""

import warnings
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

import withstand as ws
from withstand._data.pairs import Pairs
from withstand._data.truncated import Truncated
from withstand._estimators.names import ML
from withstand._intervals.families import _finalists, worst_plausible
from withstand._intervals.quantities import Quantile
from withstand._intervals.rules import AUTO
from withstand._probability.exact import probability
from withstand._runtime.backend import Backend
from withstand._runtime.kernels import chosen_kernel
from withstand._studies.planning import plan_study
from withstand._studies.procedure import Choosing, Counting, procedure_of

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
    model = replace(cell.plan.model, failure=True, typical=problem.failure_probability)
    return replace(cell, plan=replace(cell.plan, model=model))


@np.errstate(all="ignore")
def held(generated, seed, first, count, in_full=0, cell=None):
    """A `cell` from `cell_of` saves planning it again."""
    cell, truth = cell or cell_of(generated, seed), generated.failure_probability
    procedure = procedure_of(Backend(chosen_kernel(), 1), cell, first, count)
    kept = np.flatnonzero(~np.isnan(procedure.values(ML)))
    if isinstance(procedure, Choosing):
        return _held_in_any_family(procedure, kept, truth, in_full)
    if isinstance(procedure, Counting):
        bounds = procedure.bounds(ML, AUTO)[:, kept]
        low, high, bound = np.where(np.isnan(bounds), [[0], [1], [1]], bounds)
        covers = (low <= truth) & (truth <= high)
        return Held(bound >= truth, covers, bound / truth, int((bound == 1).sum()), 0)

    problem, area = procedure.problem(()).take(kept), 0.95
    if generated.share:
        member = generated.settings["strength"]
        problem = replace(problem, quantity=Quantile(member, 0, generated.share), shared={})
        truth, area = float(member.isf(generated.share)), 0.05
    if not len(kept):
        return Held(*[np.zeros(0, bool)] * 3, 0, 0)
    holds = AUTO.is_beyond(problem, area, truth) == (area > 0.5)
    covers = ~AUTO.is_beyond(problem, 0.025, truth)
    # Where the one-sided bound holds, so does the end of the interval that lies beyond it.
    covers |= holds & (area < 0.5)
    if len(rest := np.flatnonzero(covers & ~(holds & (area > 0.5)))):
        covers[rest] = AUTO.is_beyond(problem.take(rest), 0.975, truth)
    if not (few := min(in_full, len(kept))):
        return Held(holds, covers, np.zeros(0), 0, 0)
    areas, quantity = np.array([area]), problem.quantity
    (bound,) = quantity.or_limits(AUTO.bounds(problem.take(np.arange(few)), areas).values, areas)
    disagree = int((((bound >= truth) == (area > 0.5)) != holds[:few]).sum())
    return Held(
        holds, covers, bound / truth, int((bound == quantity.limits(areas)).sum()), disagree
    )


def _held_in_any_family(procedure, kept, truth, in_full):
    """The most cautious bound passes the truth if that of any of its families does."""
    aics = [each[:, kept] for each in procedure._aics]
    problem_of = cache(lambda choice: procedure.problem(choice).take(kept))

    def passes(area, found):
        """`found` says where that is known already."""
        signed = np.array([0.95 if area > 0.5 else area])
        for choice, among in _finalists(aics, problem_of, signed, area > 0.5).items():
            if len(rest := among[~found[among]]):
                is_beyond = AUTO.is_beyond(problem_of(choice).take(rest), area, truth)
                found[rest] = is_beyond == (area > 0.5)
        return found

    if not len(kept):
        return Held(*[np.zeros(0, bool)] * 3, 0, 0)
    holds = passes(0.95, np.zeros(len(kept), bool))
    covers = passes(0.025, np.zeros(len(kept), bool))
    covers &= holds if holds.all() else passes(0.975, holds.copy())
    if not len(few := np.arange(min(in_full, len(kept)))):
        return Held(holds, covers, np.zeros(0), 0, 0)
    some = [each[:, few] for each in aics], cache(lambda choice: problem_of(choice).take(few))
    bound = np.nan_to_num(worst_plausible(*some, AUTO, np.array([0.95])).values[0], nan=1)
    disagree = int(((bound >= truth) != holds[few]).sum())
    return Held(holds, covers, bound / truth, int((bound == 1).sum()), disagree)


@np.errstate(all="ignore")
def price_of_not_naming(generated, seed, count):
    """The median bound with no family named, over that with the true ones, on the same data."""
    backend, medians = Backend(chosen_kernel(), 1), []
    for more in ({}, {"family": {}}):
        procedure = procedure_of(backend, cell_of(generated, seed, **more), 0, count)
        procedure.areas = procedure.areas[-1:]
        bounds = np.nan_to_num(procedure.bounds(ML, AUTO)[0], nan=1)
        medians.append(np.where(np.isnan(procedure.values(ML)), np.nan, bounds))
    unnamed, named = np.array(medians)[:, ~np.isnan(medians).any(axis=0)]
    return float(np.median(unnamed) / np.median(named)) if len(named) else np.nan


def is_most_cautious(generated):
    """Whether no customary family, fitted to a whole population, fails more often than its own."""
    cell = cell_of(generated, 0)
    layout, truths = cell.plan.model.layout, [*cell.plan.model.distributions]
    for (number,), options, customary in cell.assumed.contests:
        for (rival,) in options[:customary]:
            laws = [*truths[:number], rival.member, *truths[number + 1 :]]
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
    sampling, settings = cell.plan.sampling, generated.settings
    drawn = procedure_of(Backend(chosen_kernel(), 1), cell, number, 1).drawn.samples()
    given, families, parameters = {}, {}, {}
    for each, design, rows in zip(sampling.truth.populations, sampling.designs, drawn, strict=True):
        known = getattr(each.member, "value", each.member)
        given.setdefault(each.role, []).append(_sample(rows, design) if design else known)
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


def _sample(rows, design):
    if isinstance(design, Pairs):
        return ws.Sample(rows.x[:, 0])
    if isinstance(design, ws.Records):
        return ws.Sample.records(rows.x[:: -1 if design.lower else 1, 0], design.lower)
    if isinstance(design, ws.RankedSet):
        return ws.Sample.ranked(rows.x[:, 0], rows.below + 1, design.size)
    if isinstance(design, ws.Batches):
        return ws.Sample(rows.x[:, 0], batches=rows.batch)
    if isinstance(design, Truncated):
        own = rows.take([0]).changed(lambda each: each.ravel()[-design._units :])
        return ws.Sample(own.x, own.above, truncated_below=design.entries)
    rows = rows.column(0)
    if isinstance(design, ws.Trials | ws.Staircase):
        return ws.Sample.trials(rows.x, rows.below + rows.above, rows.below)
    far, high = np.full(len(rows.x), np.inf), rows.x if rows.high is None else rows.high
    counts = np.concatenate([rows.seen, rows.below, rows.above])
    low, high = np.concatenate([rows.x, -far, rows.x]), np.concatenate([high, rows.x, far])
    return ws.Sample.between(low[counts > 0], high[counts > 0], counts[counts > 0])
