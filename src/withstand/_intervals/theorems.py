"""The conditions under which a bound is exact. They see the design and the model, and no data."""

import numpy as np

from .._data.inferred import PassOrFail
from .._estimators.on_test import has_total
from .._model.model import Population
from .._runtime.sampling import Sampling
from .pivots import pivot_kind
from .quantities import OfOnePopulation, ParameterValue, Probability, Quantity


def _estimated(sampling: Sampling) -> list[Population]:
    return [each for each in sampling.fitting.populations if each.free]


def is_monotone(sampling: Sampling, quantity: Quantity) -> bool:
    """One parameter is unknown, and the quantity only rises or only falls with it."""
    first, *others = _estimated(sampling)
    has_window = isinstance(quantity, Probability) and bool(quantity.model.layout.upper)
    return not others and first.only_shifts and not (has_window and first.role == "strength")


def has_no_failure(sampling: Sampling, quantity: Quantity) -> bool:
    """In some sample, of a strength whose probability is asked for."""
    return isinstance(quantity, Probability) and any(
        each is not None and each._is_unfailed for each in sampling.designs
    )


def has_no_failure_in_a_window(sampling: Sampling, quantity: Quantity) -> bool:
    is_window = isinstance(quantity, Probability) and bool(quantity.model.layout.upper)
    return is_window and has_no_failure(sampling, quantity)


def all_survived(sampling: Sampling, quantity: Quantity) -> bool:
    design = sampling.designs[sampling.fitting.estimated[0]]
    return isinstance(design, PassOrFail) and not design.failed and is_monotone(sampling, quantity)


def is_one_count(sampling: Sampling, quantity: Quantity) -> bool:
    design = sampling.designs[sampling.fitting.estimated[0]]
    is_binomial = isinstance(design, PassOrFail) and len(design.levels) == 1
    return is_binomial and is_monotone(sampling, quantity)


def _has_gamma_totals(sampling: Sampling) -> bool:
    return sampling.is_by_order and all(
        group.has_only_a_rate
        and has_total(group.populations[0], sampling.designs[group.numbers[0]])
        for group in sampling.fitting.groups
    )


def is_one_rate(sampling: Sampling, quantity: Quantity) -> bool:
    return _has_gamma_totals(sampling) and is_monotone(sampling, quantity)


def _is_of_two_samples(sampling: Sampling, quantity: Quantity) -> bool:
    count = len(sampling.fitting.populations)
    return isinstance(quantity, Probability) and count == len(_estimated(sampling)) == 2


def _rests_on_a_ratio(quantity: Quantity) -> bool:
    assert isinstance(quantity, Probability)
    return quantity.loaded_model.is_closed or quantity.loaded_model.is_free_of_transform


def is_a_ratio_of_rates(sampling: Sampling, quantity: Quantity) -> bool:
    is_a_pair = _is_of_two_samples(sampling, quantity) and _has_gamma_totals(sampling)
    return is_a_pair and _rests_on_a_ratio(quantity)


def _are_gaussian(sampling: Sampling, *free: str) -> bool:
    """Complete samples of one such family, each with its own mean, and one sigma for all."""
    (group, *others), kind = sampling.fitting.groups, _estimated(sampling)[0].member._gaussian
    return (
        bool(kind and sampling.is_complete and not others)
        and all(each.free == free and each.member._gaussian == kind for each in group.populations)
        and len(group.labels) == len(group.populations) + len(free) - 1
    )


def is_a_normal_mean(sampling: Sampling, quantity: Quantity) -> bool:
    return _are_gaussian(sampling, "mu") and is_monotone(sampling, quantity)


def is_a_normal_spread(sampling: Sampling, quantity: Quantity) -> bool:
    is_sigma = isinstance(quantity, ParameterValue) and quantity.name == "sigma"
    return is_sigma and _are_gaussian(sampling, "mu", "sigma")


def is_a_normal_quantile(sampling: Sampling, quantity: Quantity) -> bool:
    return isinstance(quantity, OfOnePopulation) and _are_gaussian(sampling, "mu", "sigma")


def is_a_normal_distance(sampling: Sampling, quantity: Quantity) -> bool:
    is_a_pair = len(sampling.fitting.populations) == 2 and _are_gaussian(sampling, "mu", "sigma")
    return is_a_pair and _is_one_distance(sampling, quantity)


def has_normal_differences(sampling: Sampling, quantity: Quantity) -> bool:
    """Of pairs, or of their logarithms, with nothing known that could say more."""
    fitting = sampling.fitting
    kinds, group = {each.member._gaussian for each in fitting.populations}, fitting.joint_groups[0]
    is_gaussian = fitting.copula is not None and fitting.copula.family == "gaussian"
    is_alike = len(kinds) == 1 and None not in kinds
    return is_gaussian and is_alike and len(group.labels) == 5 and isinstance(quantity, Probability)


def _is_one_distance(sampling: Sampling, quantity: Quantity) -> bool:
    """It depends only on how many spreads lie between a location and a fixed value, or between
    two locations in one family with one spread."""
    if not isinstance(quantity, Probability) or len(sampling.fitting.groups) > 1:
        return False
    layout, (first, *others) = quantity.model.layout, _estimated(sampling)
    low = first.member._support()[0]
    if layout.upper or layout.log_factor:
        return False
    if others:
        # A factor on a stress changes its spread, unless the family is one of logarithms.
        is_alike = others[0].member._kind() == first.member._kind()
        keeps_spread = quantity.factor == 1 or low == 0
        return _is_of_two_samples(sampling, quantity) and is_alike and keeps_spread
    own, members = sampling.fitting.estimated[0], quantity.model.distributions
    met = {members[n] for unit in layout.units if own in unit for n in unit if n != own}
    return len(met) == 1 and all(each._is_constant and each._support()[0] > low for each in met)


def _is_one_gap(sampling: Sampling, quantity: Quantity) -> bool:
    """It depends only on the difference of two locations, or the ratio of two scales or rates."""
    pair = _estimated(sampling)
    if not (_is_of_two_samples(sampling, quantity) and all(each.only_shifts for each in pair)):
        return False
    assert isinstance(quantity, Probability)
    are_locations = all(each.chart.location == each.free[0] for each in pair)
    return (
        (are_locations and not quantity.model.layout.log_factor)
        or all(map(_is_a_scale, pair))
        or _rests_on_a_ratio(quantity)
    )


def _is_a_scale(population: Population) -> bool:
    own = population.member._coordinates()
    scaled = population.member._scaled(own, 1.0)
    return scaled is not None and np.array_equal(scaled[1:], own[1:])


def has_one_pivot(sampling: Sampling, quantity: Quantity) -> bool:
    """The quantity is a function of one pivot. With several, their skews add up."""
    return pivot_kind(sampling) == "exact" and (
        isinstance(quantity, OfOnePopulation)
        or is_monotone(sampling, quantity)
        or _is_one_distance(sampling, quantity)
        or _is_one_gap(sampling, quantity)
    )
