"""The verb `estimate`."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arrays import Array
from .._backends.streams import read_seed
from .._checks import choice, show, table
from .._errors import AccuracyError, InputError
from .._intervals.bounds import read_level
from .._methods.positions import position_offset
from .._probability.batch import Model
from .._probability.exact import both_probabilities
from .._samples.sample import Sample, as_sample, holds_samples
from .._systems.layout import Layout, System, arrange
from . import nonparametric
from .diagnostics import Diagnostics
from .fit import Candidate, fits_of, make_group, split_if_known
from .group import Group
from .intervals import INTERVALS, IntervalProblem
from .point import read_fit_method
from .result import Estimate

Ranked = tuple[Group, tuple[Candidate, ...]]


def estimate(
    *,
    strength: Any,
    stress: Any,
    upper: Any = None,
    system: System | None = None,
    family: Any = "weibull",
    shape: float | str | Mapping[str, float | str] = "separate",
    method: Any = "ml",
    level: float = 0.95,
    interval: str = "auto",
    positions: str = "mean_rank",
    seed: int | None = None,
) -> Estimate:
    """Reliability from measured samples, with a confidence interval and a lower bound.

    Each role is a sample, or a list or dict with one for each component. `family` is a name, a
    dict by role, "auto" or "nonparametric". `shape` is "separate", "common", a known number, or a
    dict by role. `interval` is "auto", "pivotal", "bootstrap" or "likelihood". Read the result's
    `warnings`: they say when the data reject the model.

    >>> result = estimate(strength=[9, 11, 12, 14], stress=[5, 7, 10], family="nonparametric")
    >>> round(result.reliability, 4)
    0.9167
    """
    layout, given = arrange(strength, stress, upper, system, holds_samples)
    samples = tuple(as_sample(*each) for each in zip(layout.names, given, strict=True))
    level, seed, offset = read_level(level), read_seed(seed), position_offset(positions)
    method, interval = read_fit_method(method), choice("interval", interval, INTERVALS)
    common: dict[str, Any] = {"level": level, "seed": seed, "_layout": layout, "_samples": samples}
    if isinstance(family, str) and family == "nonparametric":
        if (method, interval) != ("ml", "auto") or shape not in ("separate", "common"):
            raise InputError('family="nonparametric" has no shape, method or interval to choose')
        works, fails, bounds = nonparametric.nonparametric_estimate(layout, samples, level)
        return Estimate(
            **_figures(works, fails, bounds),
            interval_method=nonparametric.METHOD,
            _diagnostics=Diagnostics((), (), seed),
            **common,
        )

    ranked = _groups(layout, samples, family, shape)
    groups = [group for group, _ in ranked]
    fits = [each for group, ranking in ranked for each in fits_of(group, method, offset, ranking)]
    fitted = tuple(each.distribution for each in fits)
    works, fails = both_probabilities(layout, fitted)
    is_known = all(group.family.shape_is_known for group in groups)
    shapes = "known" if is_known else "common" if len(groups) == 1 else "separate"
    model = Model(layout, fitted, shapes, fails < works, min(works, fails))
    bounds, name = IntervalProblem(model, groups, method, offset, level, seed).solve(interval)
    diagnostics = Diagnostics(tuple(groups), tuple(fits), seed)
    return Estimate(
        **_figures(works, fails, bounds), interval_method=name, _diagnostics=diagnostics, **common
    )


def _groups(layout: Layout, samples: tuple[Sample, ...], family: Any, shape: Any) -> list[Ranked]:
    roles = list(dict.fromkeys(layout.roles))
    families, shapes = _by_role("family", family, roles), _by_role("shape", shape, roles)
    if isinstance(shape, str) and choice("shape", shape, ("separate", "common")) == "common":
        if len({repr(each) for each in families.values()}) > 1:
            raise InputError(f'shape="common" needs one family for all roles, got {show(family)}')
        group, ranking = make_group(families["strength"], None, samples, layout.names, layout.roles)
        return [(part, ranking) for part in split_if_known(group)]
    for each in shapes.values():
        if isinstance(each, str):
            choice("shape for one role", each, ["separate"])
    known = {role: None if isinstance(each, str) else each for role, each in shapes.items()}
    return [
        make_group(families[role], known[role], (sample,), (name,), (role,))
        for sample, name, role in zip(samples, layout.names, layout.roles, strict=True)
    ]


def _by_role(name: str, given: Any, roles: list[str]) -> dict[str, Any]:
    if isinstance(given, list | tuple):
        if len(given) != len(roles):
            raise InputError(
                f"{name} must list one for each of {', '.join(roles)}, got {show(given)}"
            )
        return dict(zip(roles, given, strict=True))
    return (
        table(name, given, roles, roles)
        if isinstance(given, Mapping)
        else dict.fromkeys(roles, given)
    )


def _figures(works: float, fails: float, bounds: Array) -> dict[str, Any]:
    """`bounds` are on the smaller of the two probabilities."""
    low, high, one_sided = np.maximum(bounds, [0, np.finfo(float).tiny, 0]).tolist()
    # Rounded outward, so that an interval within 1e-16 of one keeps a width.
    below_one = float(np.nextafter(1, 0))
    small = (low, high), one_sided
    large = (min(1 - high, below_one), 1 - low), 1 - one_sided
    if not (low < high and large[0][0] < large[0][1] and one_sided >= 0):
        raise AccuracyError(
            "the interval is beyond double precision: the samples are too far apart, or their "
            "values too nearly equal"
        )
    of_works, of_fails = (large, small) if fails < works else (small, large)
    works, fails = (1 - fails, fails) if fails < works else (works, 1 - works)
    return {
        "reliability": works,
        "failure_probability": fails,
        "interval": of_works[0],
        "lower_bound": min(of_works[1], below_one),
        "failure_interval": of_fails[0],
        "failure_upper_bound": of_fails[1],
    }
