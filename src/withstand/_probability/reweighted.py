"""A margin's probability under any parameters of its sampled inputs, from one set of points.

Whether a point fails does not depend on the parameters: only its density does. So the probability
is a weighted sum of densities at kept failures, which is smooth and needs no more evaluations.
"""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np

from .._arrays import Array
from .._families.base import Distribution
from .._families.form import Form
from .._formulas.evaluate import evaluate
from .._formulas.functions import derivative
from .._formulas.graph import ZERO, Node, apply, exp, substitute, symbol, terms_of
from .._formulas.program import Formulas

Ties = tuple[tuple[float, ...], ...]


@dataclass(frozen=True, eq=False)
class Reweighted:
    """An importance sample. `values` and `pulls` have the shape (sampled input, point).

    With correlation, the inputs' density has the factor exp(-z' P z / 2) in their normal scores z,
    where P is the inverse of the correlation matrix less the identity. `ties` is the block of P
    for the sampled inputs, and `pulls` is the part of P z that comes from the known inputs.
    Without ties, it has no rows.
    """

    members: tuple[Distribution, ...]
    values: Array
    pulls: Array
    ties: Ties | None
    log_weights: Array
    # Whether the points are failures. If not, they are cases in which the part works.
    are_failures: bool
    # Keeping one point in this many still shows how the probability changes with the parameters.
    rough_step: int = 1

    def thinned(self, step: int, part: int = 0) -> "Reweighted":
        """One of `step` disjoint parts. Points are stored by anchor, so each anchor keeps some."""
        kept = slice((step // 2 + part) % step, None, step)
        return replace(
            self,
            values=self.values[:, kept].copy(),
            pulls=self.pulls[:, kept].copy(),
            log_weights=self.log_weights[kept] + np.log(step),
            rough_step=1,
        )

    @cached_property
    def rows(self) -> tuple[Array, ...]:
        return (self.log_weights, *self.values, *self.pulls)

    def formulas(self, failure: bool, coordinates: int) -> Formulas:
        """The term whose sum is the probability. Free symbols go by coordinate, then by input."""
        others = 0 if failure == self.are_failures else len(self.log_weights)
        return _formulas(
            tuple(member._form for member in self.members), self.ties, others, coordinates
        )

    def log_densities(self, coordinates: Array) -> Array:
        """Log densities of shape (column, point), without terms free of the coordinates."""
        forms, count = tuple(member._form for member in self.members), len(self.members)
        given = dict(zip(_row_names(count, bool(self.ties)), self.rows, strict=True))
        names = np.array(_free_names(count, len(coordinates)))
        flat = coordinates.reshape(len(names), -1)
        offset, terms = terms_of(_log_density(forms, self.ties))
        total = np.full((coordinates.shape[2], len(self.log_weights)), offset)
        for multiple, term in terms:
            # A term has the coordinates of one or two inputs, which most columns share.
            is_used = np.isin(names, [*term.symbols])
            distinct, which = np.unique(flat[is_used], axis=1, return_inverse=True)
            given |= zip(names[is_used].tolist(), distinct[:, :, None], strict=True)
            total += np.atleast_2d(multiple * evaluate([term], given)[0])[which.ravel()]
        return total


@lru_cache(maxsize=32)
def with_slopes(formulas: Formulas) -> Formulas:
    """A point's term, and then its derivative by each coordinate."""
    (term,) = formulas.outputs
    slopes = (derivative(term, name) for name in formulas.free)
    return Formulas((term, *slopes), formulas.rows, formulas.fixed, formulas.free)


def _row_names(count: int, has_ties: bool) -> tuple[str, ...]:
    kinds = ("#x", "#pull") if has_ties else ("#x",)
    return ("#log weight", *(f"{kind} {number}" for kind in kinds for number in range(count)))


def _free_names(count: int, coordinates: int) -> tuple[str, ...]:
    return tuple(f"#{index} of {number}" for index in range(coordinates) for number in range(count))


@lru_cache(maxsize=32)
def _log_density(forms: tuple[Form, ...], ties: Ties | None) -> Node:
    total, scores = ZERO, []
    for number, form in enumerate(forms):
        names = {name: symbol(f"#{i} of {number}") for i, name in enumerate(form.parameters)}
        names["x"] = symbol(f"#x {number}")
        total += substitute(form.log_pdf, names)
        below = substitute(form.log_cdf, names)
        scores.append(below.args[0] if below.op == "log_ndtr" else apply("ndtri_exp", below))
    for number, row in enumerate(ties or ()):
        if any(row):
            others = sum((tie / 2 * z for tie, z in zip(row, scores, strict=True)), ZERO)
            total -= scores[number] * (symbol(f"#pull {number}") + others)
    return total


@lru_cache(maxsize=32)
def _formulas(
    forms: tuple[Form, ...], ties: Ties | None, others: int, coordinates: int
) -> Formulas:
    """One point's term. If `others` is the number of points, the sum is the complement instead."""
    # Kept whole, or the guard's condition would add up all its terms again.
    exponent = apply("whole", _log_density(forms, ties) + symbol("#log weight"))
    # Far outside a narrow law, a density's formula can give NaN where it should give zero.
    term = apply("guard", exponent + 1e300, exp(exponent))
    names = _row_names(len(forms), bool(ties)), (), _free_names(len(forms), coordinates)
    return Formulas((1 / others - term if others else term,), *names)
