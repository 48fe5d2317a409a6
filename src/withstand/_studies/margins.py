"""A margin in a study: which inputs a cell samples, the true value, and the cell's points."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import table
from .._errors import InputError
from .._estimators.base import Method
from .._intervals.surface import Likelihood
from .._intervals.surroundings import expected_surroundings
from .._margins.anchors import POINTS, Anchored, check_sampled
from .._margins.assessment import Assessed, assessed
from .._margins.margin import Margin
from .._model.assumptions import Assumed, is_nonparametric
from .._model.model import Fitting
from .._probability.batch import Event
from .._runtime.backend import Backend
from .._runtime.road import draw
from .._runtime.sampling import LEAST_PROBABILITY, Draws, Sampling
from .._runtime.streams import stream_key
from .study import Study

# Relative standard errors of the true probability: the one sought, and the worst accepted.
_PRECISION, _WORST_PRECISION = 0.002, 0.02
# Samples whose likelihoods show where a cell's fits will fall.
_PILOTS = 64
# A replication with no interval takes one value, where a bound takes thousands.
_POINTS_FOR_ESTIMATES = 2**14


def sampled_inputs(margin: Margin, entry: Any) -> tuple[str, ...]:
    """Those that an entry of `sizes` gives a size."""
    if not isinstance(entry, Mapping):
        return margin._varying
    if not table("sizes", entry, margin._varying):
        raise InputError(
            f"sizes must name an input to sample, as in {{{margin._varying[0]!r}: 10}}"
        )
    return tuple(sorted(entry))


def all_sampled(study: Study) -> list[str]:
    """The inputs that any cell samples."""
    pairs = ((each.margin, each.sizes or study.sizes or ()) for each in study.scenarios)
    return sorted({n for m, sizes in pairs if m for x in sizes for n in sampled_inputs(m, x)})


def for_inputs(study: Study, names: Sequence[str]) -> Study:
    """The study, less what it says of inputs that only other cells sample."""
    if is_nonparametric(study.family):
        raise InputError('a margin needs a family for each sample, and "nonparametric" has none')
    sampled = all_sampled(study)
    others = {*sampled} - {*names}

    def own(what: str, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        if idle := [key for key in given if key in study._roles and key not in sampled]:
            raise InputError(f"{what} names {idle[0]}, which has no size and so is known")
        return {key: each for key, each in given.items() if key not in others}

    settings = (study.parameters or {}).items()
    return replace(
        study,
        family={} if study.family is None else own("family", study.family),
        shape=own("shape", study.shape),
        censoring=own("censoring", study.censoring),
        parameters={k: x for k, x in settings if k.rpartition(".")[0] not in others},
    )


def check_assumed(margin: Margin, assumed: Assumed, methods: Sequence[Method]) -> None:
    if assumed.contests:
        raise InputError(
            'a study of a margin takes no family="auto" or list of families; name one family for '
            "each sampled input, and run a study for each that is in doubt"
        )
    for method in methods:
        if not method._takes_pairs:
            raise InputError(f"method {method._name!r} is not for a margin; use 'ml'")
    for each in assumed.populations:
        if not each.free:
            raise InputError(f"every parameter of {each.name} is known, so give it no size")
    check_sampled(margin, Fitting(assumed.populations))


def true_value(margin: Margin, backend: Backend) -> Assessed:
    """On a seed of its own, so that every study of a margin has the same truth."""
    found = assessed(margin, backend, _PRECISION, 0)
    if not found._is_within(_WORST_PRECISION):
        raise InputError(
            "the margin's true probability could not be found precisely enough for errors to be "
            f"measured. {' '.join(found.warnings)}"
        )
    if found._rarer < LEAST_PROBABILITY:
        raise InputError(f"the true probability is {found._rarer:.3g}, too small for a study")
    return found


def truth_note(truth: Assessed) -> tuple[str, ...]:
    precision = _PRECISION if truth._is_within(_PRECISION) else _WORST_PRECISION
    note = (
        f"A margin's true R is simulated too, with a standard error of at most {precision:.1%} of "
        "the smaller of R and 1 - R."
    )
    return note, *truth.warnings


@np.errstate(all="ignore")
def model_of(truth: Assessed, sampling: Sampling, backend: Backend, has_bounds: bool) -> Event:
    """One set of points serves every replication, so it is anchored round where their fits fall."""
    margin, fitting = truth._margin, sampling.fitting
    failure = truth.failure_probability < truth.reliability
    pilots = replace(sampling, key=stream_key(*sampling.key, "pilots"))
    likelihood = Likelihood(backend, fitting, draw(backend, pilots, Draws(0, _PILOTS)))
    around = expected_surroundings(likelihood, fitting.coordinates, _PILOTS)
    anchored = Anchored(margin, fitting, around, backend, sampling.key, failure)
    model = anchored.model(POINTS if has_bounds else _POINTS_FOR_ESTIMATES)
    centre = truth
    if sampling.truth != fitting:
        nearest = margin._with({each.name: each.member for each in fitting.populations})
        centre = assessed(nearest, backend, _PRECISION, 0)
    # The points' own error is the same in every replication, and would pass for a bias.
    wanted = centre.failure_probability if failure else centre.reliability
    (found,), points = backend.evaluate(model, fitting.coordinates), model.points
    assert points is not None
    if found > 0 and centre._is_within(_WORST_PRECISION):
        points = replace(points, log_weights=points.log_weights + np.log(wanted / found))
    return replace(model, points=points, typical=truth._rarer)
