"""Whether the default bound holds, for each of many simulated data sets of a generated problem."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

import withstand as ws
from withstand._backends.choose import open_backend
from withstand._backends.kernels import chosen_kernel
from withstand._intervals.quantities import Quantile
from withstand._intervals.rules import AUTO
from withstand._methods.names import ML
from withstand._samples.pairs import Pairs
from withstand._samples.truncated import Truncated
from withstand._simulation.planning import plan_study
from withstand._simulation.procedure import Procedure, procedure_of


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
    procedure = procedure_of(open_backend(chosen_kernel(), 1), cell, first, count)
    kept = np.flatnonzero(~np.isnan(procedure.values(ML)))
    if type(procedure) is not Procedure:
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


def as_given(generated, seed):
    """The arguments of `estimate` for the first data set that `simulate` draws with this seed."""
    return arguments_of(generated, cell_of(generated, seed), 0) | {"seed": seed}


def arguments_of(generated, cell, number):
    """Those of `estimate` for any of a cell's data sets."""
    sampling, settings = cell.plan.sampling, generated.settings
    drawn = procedure_of(open_backend(chosen_kernel(), 1), cell, number, 1).drawn.samples()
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
