"""The tests by which the Composite Materials Handbook, CMH-17-1G, chooses a basis value's method.

The order and the constants are as the R package cmstatr gives them from the handbook.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._checks import own_warnings
from .._data.batches import BATCH
from .._data.rows import Rows
from .._formulas.functions import special
from .distances import Distances

FAMILIES = "normal", "weibull", "lognormal"
_LEVEL, _LEVEL_OF_BATCHES = 0.05, 0.025
_BATCHES_FOR_ANOVA, _MOST_OUTLIERS = 5, 5
# The observed significance level is the logistic function of -(a + b log z + c z).
_OF_NORMAL, _OF_WEIBULL = (-0.48, 0.78, 4.58), (-0.10, 1.24, 4.48)


class Flow(NamedTuple):
    """`method` is "ANOVA", one of the FAMILIES, or "nonparametric"."""

    method: str
    cautions: list[Caution]


def follow_flow(rows: Rows, first: str) -> Flow:
    """Of a complete sample, in batches or not. The family that is `first` is tried first."""
    values, labels = rows.expanded(), rows.named.get(BATCH, np.zeros(0))
    batches = [values[labels == label] for label in np.unique(labels)]
    if batches and _batches_differ(batches):
        return Flow("ANOVA", [*outlier_cautions([*batches, values]), *_against_anova(batches)])
    cautions = outlier_cautions([*batches, values])
    order = dict.fromkeys((first, *FAMILIES))
    method = next((each for each in order if _allows(each, values)), "nonparametric")
    if method != first:
        text = f"The handbook's test rejects the {first} family, so its figure is the {method} one."
        cautions.append(Caution("handbook-method", text))
    return Flow(method, cautions)


def outlier_cautions(groups: Sequence[Array]) -> list[Caution]:
    """One for each value that stands out in any of the groups."""
    outliers = dict.fromkeys(x for each in groups for x in _by_normed_residual(each))
    return [
        Caution(
            "handbook-outlier",
            f"By the composites handbook's test, {x:.6g} is an outlier. It is kept in every "
            "figure. Leave it out only if you find its cause.",
        )
        for x in [*outliers][:_MOST_OUTLIERS]
    ]


def _by_normed_residual(values: Array) -> Iterator[float]:
    """The test of the maximum normed residual, repeated without each outlier that it finds."""
    for _ in range(_MOST_OUTLIERS):
        if (n := len(values)) < 3 or not np.ptp(values):
            return
        residuals = np.abs(values - values.mean()) / values.std(ddof=1)
        t = special().stdtrit(n - 2, 1 - _LEVEL / (2 * n))
        if residuals.max() <= (n - 1) * t / math.sqrt(n * (n - 2 + t * t)):
            return
        yield float(values[residuals.argmax()])
        values = np.delete(values, residuals.argmax())


def _batches_differ(batches: Sequence[Array]) -> bool:
    from scipy.stats import anderson_ksamp

    # Single values say nothing of their batches, and ANOVA then pools them too.
    if max(map(len, batches)) == 1 or sum(map(len, batches)) < 4:
        return True
    # SciPy warns of a p-value that is past the end of its table.
    with own_warnings():
        return bool(anderson_ksamp(batches).pvalue <= _LEVEL_OF_BATCHES)


def _against_anova(batches: Sequence[Array]) -> Iterator[Caution]:
    from scipy.stats import levene

    with own_warnings():
        p_value = levene(*batches, center="median").pvalue
    if p_value <= _LEVEL:
        yield Caution(
            "handbook-method",
            "The handbook's ANOVA takes the batches to have one variance, and Levene's test "
            f"rejects that (p = {p_value:.2g}).",
        )
    if len(batches) < _BATCHES_FOR_ANOVA:
        yield Caution(
            "handbook-method",
            f"The handbook's ANOVA is meant for {_BATCHES_FOR_ANOVA} batches or more, and there "
            f"are {len(batches)}.",
        )


def _allows(family: str, values: Array) -> bool:
    """By the Anderson-Darling test, which needs four values."""
    from scipy.stats import gumbel_l, norm

    if family != "normal" and values.min() <= 0:
        return False
    if (n := len(values)) < 4:
        return True
    x = np.sort(values if family == "normal" else np.log(values))
    x = (x - x.mean()) / x.std(ddof=1)
    if family == "weibull":
        law, factor, (a, b, c) = gumbel_l(*gumbel_l.fit(x)), 1 + 0.2 / math.sqrt(n), _OF_WEIBULL
    else:
        law, factor, (a, b, c) = norm, 1 + 4 / n - 25 / n**2, _OF_NORMAL
    z = factor * Distances.of_uniforms(law.logcdf(x), law.logsf(x), np.ones(n)).anderson_darling()
    return bool(special().expit(-(a + b * math.log(z) + c * z)) > _LEVEL)
