"""A study that fits other families than it draws from, as `family=` asks."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from .._data.rows import Rows
from .._errors import InputError
from .._estimators.base import Method, SampleBatch
from .._estimators.names import ML
from .._families.base import Distribution
from .._model.assumptions import (
    Assumed,
    Assumption,
    assume,
    assumptions,
    check_contestants,
    is_auto,
    is_nonparametric,
    read_family,
)
from .._model.model import Fitting, Population, check_names, names_of
from .._runtime.backend import Backend
from .._systems.layout import Layout
from .study import Study

_QUANTILES = (np.arange(100) + 0.5) / 100


def plan_assumed(
    study: Study, layout: Layout, truths: Sequence[Distribution], methods: Sequence[Method]
) -> Assumed:
    """Each member is the one nearest to the truth, and sets the reach of quadrature."""
    settings, family = dict(study.parameters or {}), study.family
    known = [key for key, each in settings.items() if each == "known"]
    check_names("parameter", known, list(zip(layout.roles, truths, strict=True)))
    values = [_known_values(known, *each) for each in zip(layout.roles, truths, strict=True)]
    laws = [t if _is_known(t, own) else None for t, own in zip(truths, values, strict=True)]
    if is_nonparametric(family) or isinstance(family, Mapping):
        family = dict.fromkeys(layout.roles) | ({} if is_nonparametric(family) else {**family})
    wanted = assumptions(
        layout, laws, family, "separate" if study.shape == "known" else study.shape
    )
    for number, (each, truth, own) in enumerate(zip(wanted, truths, values, strict=True)):
        if isinstance(each, Assumption):
            if study.shape == "known" and truth._naming.shape and not truth._naming.fixed:
                own[truth._naming.shape] = getattr(truth, truth._naming.shape)
            wanted[number] = _knowing(each, truth, own)
    assumed = assume(wanted, {key: each for key, each in settings.items() if key not in known})
    check_contestants(assumed, methods)
    contests = [
        contest._replace(
            options=tuple(
                _nearest(each, [truths[n] for n in contest.numbers]) or each
                for each in contest.options
            )
        )
        for contest in assumed.contests
    ]
    populations = dict(enumerate(assumed.populations))
    for group in Fitting(assumed.populations).groups:
        if not any(group.numbers[0] in each.numbers for each in contests):
            own_truths = [truths[n] for n in group.numbers]
            if (nearest := _nearest(group.populations, own_truths)) is None:
                raise InputError(
                    f"the {group.populations[0].member._family} family has no best fit to "
                    f"{own_truths[0]!r}, so its estimates would fail; choose another family"
                )
            populations |= zip(group.numbers, nearest, strict=True)
    return Assumed(tuple(populations.values()), tuple(contests))


def _known_values(keys: Sequence[str], role: str, truth: Distribution) -> dict[str, float]:
    names = [name for name in names_of(truth) if {name, f"{role}.{name}"} & {*keys}]
    return {name: getattr(truth, name) for name in names if not truth._is_constant}


def _is_known(truth: Distribution, values: Mapping[str, float]) -> bool:
    return truth._is_constant or len({*values, *truth._naming.fixed}) >= len(truth._form.parameters)


def _knowing(assumption: Assumption, truth: Distribution, values: dict[str, float]) -> Assumption:
    family = type(truth) if assumption.family is None else assumption.family
    if values and (is_auto(family) or read_family(family)[0]._kind() != truth._kind()):
        raise InputError(
            f'the {" and ".join(values)} of {assumption.name} can be "known" only in its own '
            f'family, {truth._family}. Use "separate", or give a number'
        )
    return assumption._replace(family=family, known=values)


def _nearest(
    populations: Sequence[Population], truths: Sequence[Distribution]
) -> tuple[Population, ...] | None:
    """The truths themselves if they can be, and otherwise the fit to their quantiles."""
    members, pairs = truths, list(zip(populations, truths, strict=True))
    if not all(
        each.member._kind() == truth._kind()
        and all(getattr(truth, k) == x for k, x in each.exactly)
        for each, truth in pairs
    ):
        points = [truth.ppf(_QUANTILES) for truth in truths]
        points = [x[each.can_hold(x)] for each, x in zip(populations, points, strict=True)]
        if min(map(len, points)) < 3:
            return None
        fitting, samples = Fitting(tuple(populations)), [Rows.complete(x) for x in points]
        with np.errstate(all="ignore"):
            fit = ML._fit(SampleBatch(Backend("numpy", 1), fitting, samples, [None] * len(samples)))
        if not np.isfinite(fit.coordinates).all():
            return None
        members = fitting.members(fit.coordinates[:, :, 0])
    return tuple(replace(p, member=member) for p, member in zip(populations, members, strict=True))
