"""The dependence between a strength and its stress."""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

from .._arrays import Pair, Values
from .._checks import choice, finite, show
from .._errors import InputError
from .._formulas.evaluate import evaluate
from .._formulas.graph import ONE, ZERO, Node, apply, exp, log, log1mexp, symbol, where
from .._formulas.program import Formulas
from .copula_formulas import KINDS, LEAST_CLAYTON, Kind, Tails

# As `parameters=` and a study's tables name it.
THETA = "dependence.theta"


@dataclass(frozen=True)
class Copula:
    """How a strength and its stress vary together, whatever their own distributions.

    Parameters
    ----------
    family : {"gaussian", "clayton", "frank", "gumbel", "fgm"}
        The kind of dependence.
    theta : float
        For "gaussian", the correlation of the normal scores, strictly between -1 and 1. It is from
        0 to 200 for "clayton", -200 to 200 for "frank", 1 to 200 for "gumbel", and -1 to 1 for
        "fgm".

    Examples
    --------
    >>> import withstand as ws
    >>> roles = {"strength": ws.Normal(mu=5, sigma=1), "stress": ws.Normal(mu=3, sigma=1)}
    >>> round(ws.reliability(**roles, dependence=ws.Copula("gaussian", theta=0.5)), 4)
    0.9772
    """

    family: str
    theta: float

    def __post_init__(self) -> None:
        vars(self).update(family=copula_name(self.family), theta=finite("theta", self.theta))
        low, high, is_open = self._kind.low, self._kind.high, self.family == "gaussian"
        if not low <= self.theta <= high or (is_open and self.theta in (low, high)):
            where = f"between {low:g} and {high:g}" if is_open else f"from {low:g} to {high:g}"
            problem = f"theta of the {self.family} copula must be {where}, got {show(self.theta)}"
            if low >= 0 and self.theta < low:
                problem += '. For a negative dependence, use "gaussian" or "frank"'
            raise InputError(problem)

    def __repr__(self) -> str:
        return f"Copula({self.family!r}, theta={self.theta!r})"

    @property
    def _kind(self) -> Kind:
        return KINDS[self.family]

    @property
    def _is_independent(self) -> bool:
        return self.theta == self._kind.independent

    @property
    def _coordinate(self) -> float:
        """Theta, where its formulas hold."""
        return self.theta or (LEAST_CLAYTON if self.family == "clayton" else 0.0)

    def _conditional(self, own: Pair, other: Pair, theta: Values) -> Pair:
        """One variable's (cdf, sf) given the other, from both tails of each."""
        formulas = conditional_formulas(self.family)
        values = dict(zip(formulas.rows, (*own, *other), strict=True))
        below, above = evaluate(formulas.outputs, values | {THETA: theta})
        return below, above


class Dependence(NamedTuple):
    """Of samples in pairs. Unless it `is_known`, the copula's theta is estimated."""

    copula: Copula
    is_known: bool = False


def copula_name(given: object) -> str:
    return choice("copula", given.lower() if isinstance(given, str) else given, KINDS)


def read_copula(given: object) -> Copula | None:
    if given is None or isinstance(given, Copula):
        return given
    raise InputError(
        f'dependence must be a Copula, such as Copula("gaussian", theta=0.5), got {show(given)}'
    )


@cache
def conditional_formulas(family: str) -> Formulas:
    """`Copula._conditional`, for the engine too."""
    names = "#cdf", "#sf", "#other cdf", "#other sf"
    cdf, sf, *other = map(symbol, names)

    def logs(*tails: Node) -> Tails:
        # Rounding can put a node of quadrature at the very end of its own support.
        low, high = (each + 1e-300 for each in tails)
        pairs = (low, high), (high, low)
        return Tails(*(where(b - a, log(a), apply("log1p", -b)) for a, b in pairs))

    below, above = map(exp, KINDS[family].conditional(symbol(THETA), logs(cdf, sf), logs(*other)))
    outputs = where(cdf, where(sf, below, ONE), ZERO), where(sf, where(cdf, above, ONE), ZERO)
    return Formulas(outputs, names, (THETA,))


@cache
def drawing_formulas(family: str) -> Formulas:
    """From an independent draw of -log S and the other variable's, to the dependent one."""
    names = "#hazard", "#other hazard"
    own, other = (Tails(log1mexp(-symbol(name)), -symbol(name)) for name in names)
    return Formulas((-KINDS[family].inverse(symbol(THETA), own, other),), names, (), (THETA,))
