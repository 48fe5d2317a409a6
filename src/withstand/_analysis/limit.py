"""Names the simpler family that a limiting fit is, by the probability paper that straightens it."""

import numpy as np

from .._families.base import Distribution
from .._formulas.functions import special

_SHARES = np.linspace(0.05, 0.95, 10)
# The greatest deviation from a line. The slowest searches stop about a fifth of this from a limit.
_STRAIGHT = 5e-3
_BY_SLOPE = {
    ("Weibull", 1): "exponential",
    ("Weibull", 2): "Rayleigh",
    ("Fréchet", -1): "inverse exponential",
    ("Fréchet", -2): "inverse Rayleigh",
}


def limit_remark(member: Distribution, reason: str) -> str:
    name = _familiar_name(member)
    which = f"That limit is the {name} distribution. " if name else ""
    return (
        f"This {member._family} fit is a limit of the family: {reason}. {which}"
        "Probabilities are those of the limit, and a parameter that runs off is no estimate."
    )


@np.errstate(all="ignore")
def _familiar_name(member: Distribution) -> str | None:
    """The straightest, since a family is nearly straight on the paper of a close neighbour."""
    x, below, above = member.ppf(_SHARES), np.log(_SHARES), np.log1p(-_SHARES)
    log_x, score, log_pdf = np.log(x), special().ndtri(_SHARES), member.logpdf(x)
    papers = {
        "Weibull": (np.log(-above), log_x),
        "Fréchet": (np.log(-below), log_x),
        "Pareto": (above, log_x),
        "power function": (below, log_x),
        "log-logistic": (below - above, log_x),
        "lognormal": (score, log_x),
        "normal": (score, x),
        "Gumbel": (np.log(-below), x),
        "smallest extreme value": (np.log(-above), x),
        "shifted exponential": (above, x),
        "Gompertz": (log_pdf - above, x),
    }
    straight = []
    for order, (name, (ordinate, abscissa)) in enumerate(papers.items()):
        if np.isfinite(ordinate + abscissa).all() and (width := np.ptp(abscissa)) > 0:
            line = np.polyfit(share := (abscissa - abscissa[0]) / width, ordinate, 1)
            # Among those that are as straight as the search is precise, the first is the plainest.
            deviation = max(np.abs(np.polyval(line, share) - ordinate).max(), 1e-5)
            if deviation < _STRAIGHT:
                slope = round(line[0] / width, 3)
                straight.append((deviation, order, _BY_SLOPE.get((name, slope), name)))
    return min(straight)[2] if straight else None
