"""The features that a procedure can have, as the table of combinations names and tests them."""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from .._data.batches import Batches
from .._data.by_unit import ByUnit
from .._data.designs import Design, Summarised
from .._estimators.base import Method
from .._estimators.of_a_rate import OfARate
from .._estimators.optimised import ML, Distance
from .._estimators.umvue import MOST_COMPONENTS
from .._families.copulas import THETA
from .._intervals.base import NO_INTERVAL, Interval
from .._intervals.batches import of_the_rest
from .._intervals.bootstrap import Bootstrap
from .._intervals.counted import is_at_one_level
from .._intervals.credible import Credible
from .._intervals.pivots import pivot_kind
from .._model.model import Model
from .._model.populations import Population
from .questions import MarginQuestion, PopulationQuestion, Question

if TYPE_CHECKING:
    from .procedure import Procedure

# With more in a data set, a thousand resamples are slow, and the likelihood's bound is as good.
_MOST_RESAMPLED = 20_000


class Use(NamedTuple):
    """A procedure in one choice of its families, as one sampled population sees it."""

    procedure: "Procedure"
    method: Method
    interval: Interval
    question: Question
    model: Model
    population: Population
    design: Design


def _is_common(use: Use) -> bool:
    others = (each for each in use.model.sampled if each is not use.population)
    return any({*other.labels} & {*use.population.labels} for other in others)


def _is_k_of_n(use: Use) -> bool:
    layout = use.question.layout
    if layout is None or len(layout.names) != 2 or len(layout.strength) > MOST_COMPONENTS:
        return False
    return bool(getattr(layout.system, "_threshold", None))


def _is_too_large(use: Use) -> bool:
    can_shrink = all(design._shrunk(0.5) is not design for design in use.model.designs)
    is_pivoted = can_shrink and pivot_kind(use.model, use.method)
    return use.model.draws > _MOST_RESAMPLED and not is_pivoted


def _can_be_paired(design: Design) -> bool:
    return isinstance(design, ByUnit) and not (design._is_truncated or design._has_intervals)


def _suits_regression(use: Use) -> bool:
    has_shapes = not any(group.has_only_rates for group in use.model.groups)
    return use.design._is_complete or (use.design._is_plain and has_shapes)


def _has_only_like_rates(model: Model) -> bool:
    return model.keeps_one_transform and all(each.has_only_a_rate for each in model.populations)


FEATURES: dict[str, Callable[[Use], object]] = {
    # What is asked.
    "`fit`": lambda u: isinstance(u.question, PopulationQuestion),
    "a margin": lambda u: isinstance(u.question, MarginQuestion),
    "a system": lambda u: u.question.layout and not u.question.is_of_one_part,
    "any system but a k-of-n of like parts": lambda u: not _is_k_of_n(u),
    # The families and their parameters.
    '`"nonparametric"`': lambda u: u.procedure.is_counted,
    "a choice of families": lambda u: u.procedure.specification.selections,
    "a choice of its family": lambda u: any(
        u.population.name in selection.names for selection in u.procedure.specification.selections
    ),
    "any family but the normal": lambda u: u.population.facts.gaussian != "normal",
    "any family but the normal and lognormal": lambda u: not u.population.facts.gaussian,
    "a family with no rate": lambda u: not u.population.member._rate_transform.exists,
    "anything but rates in one family": lambda u: not _has_only_like_rates(u.model),
    "an unknown shape": lambda u: not u.population.has_only_a_rate,
    "a common parameter": _is_common,
    "an estimated end of a support": lambda u: u.population.estimates_an_end,
    "parameters that have no pivots": lambda u: not pivot_kind(u.model, u.method),
    "a known strength or stress": lambda u: len(u.model.sampled) < 2,
    "a known distribution": lambda u: any(
        not (each.free or each.member._is_constant) for each in u.model.populations
    ),
    "an estimated copula": lambda u: THETA in u.model.labels,
    # The samples.
    "pairs": lambda u: u.model.dependence,
    "a summary": lambda u: isinstance(u.design, Summarised),
    "batches": lambda u: isinstance(u.design, Batches) and u.interval.name != NO_INTERVAL.name,
    "truncation": lambda u: u.design._is_truncated,
    "intervals, rounding or trials": lambda u: u.design._has_intervals,
    "time limits, rounding, truncation or trials": lambda u: not u.design._is_by_order,
    "an incomplete sample": lambda u: not u.design._is_complete,
    "an incomplete sample, unless of trials at one level": lambda u: (
        not (u.design._is_complete or is_at_one_level(u.model))
    ),
    "an incomplete sample, unless type II with an unknown shape": lambda u: (
        not _suits_regression(u)
    ),
    "values that are neither exact nor right-censored": lambda u: not _can_be_paired(u.design),
    "a total on test that is not gamma": lambda u: (
        not (u.design._is_by_order and u.population.has_total)
    ),
    "samples of unequal size": lambda u: u.design._units != u.model.designs[0]._units,
    "fewer than three values": lambda u: u.design._units < 3,
    "too few values for its formula": lambda u: u.design._units < u.method._smallest_sample,
    f"over {_MOST_RESAMPLED:,} values that have no pivots": _is_too_large,
    "several samples in one role": lambda u: (
        len({each.role for each in u.model.sampled}) < len(u.model.sampled)
    ),
    "another sample with no exact pivot": lambda u: pivot_kind(of_the_rest(u.model), ML) != "exact",
    # The methods.
    "any method": lambda u: True,
    "any method but `ml`": lambda u: u.method is not ML,
    "any method but `ml` and Bayes": lambda u: not (u.method is ML or u.method._has_posterior),
    "any method but Bayes": lambda u: not u.method._has_posterior,
    "Bayes": lambda u: u.method._has_posterior,
    "the estimators of a rate": lambda u: (
        isinstance(u.method, OfARate) and u.method._needs_a_rate(u.population)
    ),
    "the distance methods": lambda u: isinstance(u.method, Distance),
    "`moments`": lambda u: u.method._kind == "moments",
    "`regression`": lambda u: u.method._kind == "regression",
    "`mps`": lambda u: u.method._kind == "mps",
    "`umvue`": lambda u: u.method._kind == "umvue",
    "your own estimator of R": lambda u: not u.method._gives_parameters,
    "your own estimator of parameters": lambda u: getattr(u.method, "of", None) == "parameters",
    "Bayes, shrinkage, `umvue` or your own estimator": lambda u: not u.method._has_pivots,
    # The intervals.
    "any interval but `auto`": lambda u: not u.procedure.is_by_default,
    "`pivotal`": lambda u: u.interval.name == "pivotal",
    "the bootstraps": lambda u: isinstance(u.interval, Bootstrap),
    "`wald`, `logit`, `likelihood`, `calibrated`, `bootstrap_t`": lambda u: u.interval.needs_ml,
    "`credible`, `hpd`": lambda u: isinstance(u.interval, Credible),
}
