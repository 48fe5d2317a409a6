"""The conditions under which a bound is exact. They see the design and the model, and no data."""

from .._data.inferred import PassOrFail
from .._model.model import Model
from .._model.populations import Population
from .._model.quantities import OfOnePopulation, ParameterValue, Probability, Quantity
from .base import Case
from .pivots import pivot_kind


def _is_a_window(quantity: Quantity) -> bool:
    return isinstance(quantity, Probability) and bool(quantity.event.layout.upper)


def is_monotone(case: Case) -> bool:
    """One parameter is unknown, and the quantity only rises or only falls with it."""
    first, *others = case.model.sampled
    is_between = _is_a_window(case.quantity) and first.role == "strength"
    return not others and first.only_shifts and not is_between


def has_no_failure(case: Case) -> bool:
    """Whether some sample has no failure, and the quantity is a probability."""
    is_unfailed = any(design._is_unfailed for design in case.model.designs)
    return is_unfailed and isinstance(case.quantity, Probability)


def has_no_failure_in_a_window(case: Case) -> bool:
    return _is_a_window(case.quantity) and has_no_failure(case)


def all_survived(case: Case) -> bool:
    design = case.model.designs[0]
    return isinstance(design, PassOrFail) and not design.failed and is_monotone(case)


def is_one_count(case: Case) -> bool:
    design = case.model.designs[0]
    return isinstance(design, PassOrFail) and len(design.levels) == 1 and is_monotone(case)


def _has_gamma_totals(model: Model) -> bool:
    return model.is_by_order and model.has_only_rates and all(p.has_total for p in model.sampled)


def is_one_rate(case: Case) -> bool:
    return _has_gamma_totals(case.model) and is_monotone(case)


def _is_of_two_samples(case: Case) -> bool:
    are_two = len(case.model.populations) == len(case.model.sampled) == 2
    return are_two and isinstance(case.quantity, Probability)


def is_a_ratio_of_rates(case: Case) -> bool:
    is_a_pair = _is_of_two_samples(case) and _has_gamma_totals(case.model)
    return is_a_pair and case.quantity.rests_on_a_ratio


def _are_gaussian(model: Model, *free: str) -> bool:
    """Complete samples of one such family, each with its own mean, and one sigma for all."""
    kind = model.sampled[0].member._facts.gaussian
    return (
        bool(kind and model.is_complete and len(model.groups) == 1)
        and all(each.free == free and each.facts.gaussian == kind for each in model.sampled)
        and len(model.labels) == len(model.sampled) + len(free) - 1
    )


def is_a_normal_mean(case: Case) -> bool:
    return _are_gaussian(case.model, "mu") and is_monotone(case)


def is_a_normal_spread(case: Case) -> bool:
    is_sigma = isinstance(case.quantity, ParameterValue) and case.quantity.name == "sigma"
    return is_sigma and _are_gaussian(case.model, "mu", "sigma")


def is_a_normal_quantile(case: Case) -> bool:
    return isinstance(case.quantity, OfOnePopulation) and _are_gaussian(case.model, "mu", "sigma")


def is_a_normal_distance(case: Case) -> bool:
    is_a_pair = len(case.model.populations) == 2 and _are_gaussian(case.model, "mu", "sigma")
    return is_a_pair and _is_one_distance(case)


def has_normal_differences(case: Case) -> bool:
    """Of complete pairs, or of their logarithms, with nothing known that could say more."""
    model, kinds = case.model, {each.facts.gaussian for each in case.model.populations}
    is_gaussian = model.copula is not None and model.copula.family == "gaussian"
    is_alike = len(kinds) == 1 and None not in kinds and len(model.labels) == 5
    return is_gaussian and is_alike and model.is_complete and _is_of_two_samples(case)


def _is_one_distance(case: Case) -> bool:
    """It depends only on how many spreads lie between a location and a fixed value, or between
    two locations in one family with one spread."""
    model, _, quantity = case
    if not isinstance(quantity, Probability) or len(model.groups) > 1:
        return False
    layout, (first, *others) = quantity.event.layout, model.sampled
    low = first.member._support()[0]
    if layout.upper or layout.log_factor:
        return False
    if others:
        # A factor on a stress changes its spread, unless the family is one of logarithms.
        is_alike = others[0].member._kind() == first.member._kind()
        keeps_spread = quantity.factor == 1 or low == 0
        return _is_of_two_samples(case) and is_alike and keeps_spread
    number, members = model.numbers[first.name], quantity.event.distributions
    met = {members[n] for unit in layout.units if number in unit for n in unit if n != number}
    return len(met) == 1 and all(each._is_constant and each._support()[0] > low for each in met)


def _is_one_gap(case: Case) -> bool:
    """It depends only on the difference of two locations, or the ratio of two scales or rates."""
    pair, quantity = case.model.sampled, case.quantity
    if not (_is_of_two_samples(case) and all(each.only_shifts for each in pair)):
        return False
    assert isinstance(quantity, Probability)
    are_locations = all(each.form.location == each.free[0] for each in pair)
    return (
        (are_locations and not quantity.event.layout.log_factor)
        or all(map(_is_a_scale, pair))
        or quantity.rests_on_a_ratio
    )


def _is_a_scale(population: Population) -> bool:
    coordinates, scaled = population.member._coordinates(), population.facts.scaled
    return scaled is not None and [*scaled(coordinates, 1.0)[1:]] == [*coordinates[1:]]


def has_one_pivot(case: Case) -> bool:
    """The quantity is a function of one pivot. With several, their skews add up."""
    return pivot_kind(case.model, case.method) == "exact" and (
        isinstance(case.quantity, OfOnePopulation)
        or is_monotone(case)
        or _is_one_distance(case)
        or _is_one_gap(case)
    )
