"""The verb `fit`, and the choice of a family by AIC."""

from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from .._errors import InputError
from .._families.base import Distribution
from .._methods.methods import Method, name_of
from .._methods.positions import position_offset
from .._samples.sample import Sample, as_sample
from .families import AUTO_FAMILIES, read_family
from .goodness import Test
from .group import Group
from .point import fit_group, read_fit_method
from .surface import sample_log_likelihood


@dataclass(frozen=True)
class Candidate:
    """A family that "auto" tried: its AIC, or the reason why it could not be fitted."""

    family: str
    aic: float | None
    reason: str | None = None


@dataclass(frozen=True)
class Fit:
    """A fitted distribution. `ranking` is set by family="auto", and `goodness` by `estimate`."""

    distribution: Distribution
    family: str
    method: str
    loglik: float
    aic: float
    name: str
    sample: Sample = field(repr=False)
    ranking: tuple[Candidate, ...] = ()
    goodness: Test | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. A figure beyond the range of a double is None."""
        names = [*self.distribution._parameters(), "shape", "scale", "rate"]
        parameters = {key: getattr(self.distribution, key, None) for key in names}
        return {
            "name": self.name,
            "family": self.family,
            "method": self.method,
            "distribution": {
                "family": self.family,
                **{
                    key: _finite(value) if value or key == "mu" else None
                    for key, value in parameters.items()
                    if value is not None
                },
            },
            "n": len(self.sample),
            "censored": len(self.sample) - self.sample._seen,
            "loglik": _finite(self.loglik),
            "aic": _finite(self.aic),
            "ranking": [asdict(each) for each in self.ranking],
            "goodness": self.goodness and self.goodness._to_dict(),
        }


def fit(
    sample: Any,
    family: Any = "weibull",
    method: Any = "ml",
    shape: float | None = None,
    *,
    positions: str = "mean_rank",
) -> Fit:
    """Fit a family to a sample: numbers, a Sample, or scipy.stats.CensoredData.

    `family` is a name, "auto", or a distribution whose T is known. With `shape` given (sigma, for
    the normal and lognormal) any method serves; without, "ml", "regression" or "mps". Censored
    values need "ml".

    >>> round(fit([1510, 1523]).distribution.shape, 2)
    279.89
    """
    samples, names = (as_sample("sample", sample),), ("the sample",)
    group, ranking = make_group(family, shape, samples, names, ("strength",))
    return fits_of(group, read_fit_method(method), position_offset(positions), ranking)[0]


def make_group(
    family: object,
    shape: object,
    samples: tuple[Sample, ...],
    names: tuple[str, ...],
    roles: tuple[str, ...],
) -> tuple[Group, tuple[Candidate, ...]]:
    if not (isinstance(family, str) and family == "auto"):
        return Group(read_family(family, shape, ["auto"]), samples, names, roles), ()
    if shape is not None:
        raise InputError(
            'family="auto" takes no known shape: it means something else in each family'
        )
    groups = {name: Group(read_family(name, None), samples, names, roles) for name in AUTO_FAMILIES}
    ranking = sorted(
        map(_candidate, groups.values()), key=lambda c: np.inf if c.aic is None else c.aic
    )
    if ranking[0].aic is None:
        raise InputError(f"no family can be fitted: {ranking[0].reason}")
    return groups[ranking[0].family], tuple(ranking)


def split_if_known(group: Group) -> list[Group]:
    """Samples of a known shape have nothing to share."""
    return (
        [*map(group.alone, range(len(group.samples)))] if group.family.shape_is_known else [group]
    )


def fits_of(
    group: Group, method: Method, offset: float, ranking: tuple[Candidate, ...] = ()
) -> list[Fit]:
    """The samples' AICs add up to the group's: each bears its share of a common shape."""
    parameters = 1 + (not group.family.shape_is_known) / len(group.samples)
    fits = []
    for distribution, sample, name in zip(
        fit_group(group, method, offset), group.given, group.names, strict=True
    ):
        with np.errstate(all="ignore"):
            loglik = sample_log_likelihood(distribution, sample)
        aic = 2 * parameters - 2 * loglik
        fits.append(
            Fit(
                distribution, group.family.name, name_of(method), loglik, aic, name, sample, ranking
            )
        )
    return fits


def _candidate(group: Group) -> Candidate:
    try:
        aic = sum(each.aic for part in split_if_known(group) for each in fits_of(part, "ml", 0.0))
    except InputError as error:
        return Candidate(group.family.name, None, str(error))
    return Candidate(
        group.family.name, _finite(aic), None if np.isfinite(aic) else "no finite likelihood"
    )


def _finite(value: float) -> float | None:
    return value if np.isfinite(value) else None
