"""Given pairs: the `dependence` that is asked for, and the checks of its copula."""

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._families.copula_formulas import KINDS, LEAST_CLAYTON, Tails
from .._families.copulas import THETA, Copula, Dependence, copula_name
from .._formulas.evaluate import evaluate
from .._formulas.graph import symbol
from .._intervals.families import PLAUSIBLE
from .analysis import Analysis

# As the links move theta. Together they cover each copula's range to a Kendall's tau of 0.95.
_GRID = np.linspace(-4, 6, 201)
# A search leaves theta within this of an end that it has reached.
_AT_AN_END = 3 * LEAST_CLAYTON


def read_dependence(given: object) -> Dependence | None:
    """A name asks for theta to be estimated, and a Copula gives it."""
    if given is None:
        return None
    if isinstance(given, Copula):
        return Dependence(given, is_known=True)
    name = copula_name(given)
    return Dependence(Copula(name, KINDS[name].independent))


def fitted_copula(analysis: Analysis) -> Copula | None:
    dependence = analysis.assumed.dependence
    if dependence is None or dependence.is_known:
        return dependence and dependence.copula
    family, theta = dependence.copula.family, float(analysis.fitted.coordinates[-1, 0, 0])
    kind = KINDS[family]
    for end in (kind.low, kind.high) if kind.link.from_fold else ():
        theta = end if abs(theta - end) < _AT_AN_END else theta
    return Copula(family, theta)


def copula_cautions(analysis: Analysis) -> list[Caution]:
    """The bound rests on the copula as much as on the families."""
    copula, dependence = fitted_copula(analysis), analysis.assumed.dependence
    if copula is None or dependence is None:
        return []
    grids = {name: kind.link.theta(_GRID) for name, kind in KINDS.items()}
    best = {name: _greatest_gain(analysis, name, thetas) for name, thetas in grids.items()}
    rival = max(best, key=best.__getitem__)
    own = _greatest_gain(analysis, copula.family, np.array([copula._coordinate]))
    if 2 * (best[rival] - own) > PLAUSIBLE + 2 * dependence.is_known:
        better = "another theta" if rival == copula.family else f"the {rival} copula"
        text = (
            f"The pairs fit {better} far better than {copula.family} with theta = "
            f"{copula.theta:.3g}, so the bound may be hopeful. Use the {rival} copula, and let "
            "its theta be estimated."
        )
        return [Caution("copula-rejected", text)]
    if not dependence.is_known and copula.theta in (copula._kind.low, copula._kind.high):
        text = (
            f"Theta is at the end of the {copula.family} copula's range, so the pairs may have a "
            "dependence that it cannot show. The gaussian and frank copulas can show any amount."
        )
        return [Caution("copula-at-its-end", text)]
    return []


def _greatest_gain(analysis: Analysis, family: str, thetas: Array) -> float:
    """In log-likelihood over independence, with the margins held at their fits."""
    names = "#below", "#above", "#other below", "#other above"
    below, above, *other = map(symbol, names)
    density = KINDS[family].log_density(symbol(THETA), Tails(below, above), Tails(*other))
    pairs = zip(analysis.members, filter(None, analysis.samples), strict=True)
    # So many pairs are ample to tell copulas apart, and keep the check quick.
    step = 1 + len(analysis.samples[0] or ()) // 2000
    with np.errstate(all="ignore"):
        tails = [tail for law, each in pairs for tail in law._log_tails(each.values[::step, None])]
        (terms,) = evaluate([density], dict(zip(names, tails, strict=True)) | {THETA: thetas})
    return float(np.nan_to_num(terms.sum(axis=0), nan=-np.inf).max())
