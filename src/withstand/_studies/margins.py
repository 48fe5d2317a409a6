"""A margin in a study: which inputs a cell samples, and the true value."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._analysis.questions import OF_A_TRUTH, WORST_OF_A_TRUTH, MarginQuestion
from .._checks import table
from .._errors import InputError
from .._margins.anchors import POINTS
from .._margins.assessment import Assessed, assessed
from .._margins.margin import Margin
from .._model.specification import is_auto
from .._runtime.backend import Backend
from .cell import LEAST_PROBABILITY
from .populations import is_known
from .study import Study

# A replication with no interval takes one value, where a bound takes thousands.
_POINTS_FOR_ESTIMATES = 2**14


def sampled_inputs(margin: Margin, entry: object) -> tuple[str, ...]:
    """Those that an entry of `sizes` gives a size."""
    if not isinstance(entry, Mapping):
        return tuple(name for name in margin._varying if not is_known(margin._law(name)))
    if not table("sizes", entry, margin._varying):
        raise InputError(
            f"sizes must name an input to sample, as in {{{margin._varying[0]!r}: 10}}"
        )
    return tuple(sorted(entry))


def all_sampled(study: Study) -> list[str]:
    """The inputs that any cell samples."""
    pairs = ((each.margin, study._sizes_of(each)) for each in study.scenarios)
    return sorted({n for m, sizes in pairs if m for x in sizes for n in sampled_inputs(m, x)})


def for_inputs(study: Study, names: Sequence[str]) -> Study:
    """The study without its settings for the inputs that only other cells sample."""
    sampled = all_sampled(study)
    others = {*sampled} - {*names}

    def without_others(what: str, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if idle := [key for key in given if key in study._roles and key not in sampled]:
            raise InputError(f"{what} names {idle[0]}, which has no size and so is known")
        return {key: each for key, each in given.items() if key not in others}

    settings = (study.parameters or {}).items()
    return replace(
        study,
        family={} if study.family is None else without_others("family", study.family),
        shape=without_others("shape", study.shape),
        censoring=without_others("censoring", study.censoring),
        parameters={k: x for k, x in settings if k.rpartition(".")[0] not in others},
    )


def true_value(margin: Margin, backend: Backend) -> Assessed:
    """On a seed of its own, so that every study of a margin has the same truth."""
    truth = assessed(margin, backend, OF_A_TRUTH, 0)
    if not truth._is_within(WORST_OF_A_TRUTH):
        raise InputError(
            "the margin's true probability could not be found precisely enough for errors to be "
            f"measured. {' '.join(truth.warnings)}"
        )
    if truth._rarer < LEAST_PROBABILITY:
        raise InputError(f"the true probability is {truth._rarer:.3g}, too small for a study")
    return truth


def truth_note(truth: Assessed) -> tuple[str, ...]:
    precision = OF_A_TRUTH if truth._is_within(OF_A_TRUTH) else WORST_OF_A_TRUTH
    note = (
        f"A margin's true R is simulated too, with a standard error of at most {precision:.1%} of "
        "the smaller of R and 1 - R."
    )
    return note, *truth.warnings


def question_of(truth: Assessed, study: Study) -> MarginQuestion:
    failure = truth.failure_probability < truth.reliability
    points = POINTS if study.interval is not None else _POINTS_FOR_ESTIMATES
    families = study.family.values() if isinstance(study.family, Mapping) else [study.family]
    is_named = not any(map(is_auto, families))
    return MarginQuestion(truth._margin, failure, truth=truth, points=points, is_answered=is_named)
