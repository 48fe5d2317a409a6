"""Polynomials that stand in for a costly function, at the many points of a posterior."""

import math
from functools import lru_cache
from itertools import combinations_with_replacement

import numpy as np

from .._arrays import Array, Flags, inverse_root
from .._formulas.graph import Node, exp, symbol
from .._formulas.program import Formulas
from .._runtime.backend import Backend

# A surface's highest degree, its nodes for each term, and the largest share of points they may be.
_DEGREE, _NODES_A_TERM, _MOST_NODES = 4, 2.5, 1 / 4
# It is trusted if its error is this share of the log odds' spread, or of one if that is less.
_CLOSE = 0.01


def variable(number: int) -> Node:
    return symbol(f"#variable {number}")


def expand(
    backend: Backend, coefficients: Array, basis: Array, formulas: tuple[Node, ...] = ()
) -> Array:
    """The product of (variable, column, term) and (term, point), or these formulas in it."""
    program = _formulas(formulas, len(coefficients)).program("each")
    out = np.empty((len(program.outputs), coefficients.shape[1], basis.shape[1]))
    arguments = program, np.ascontiguousarray(coefficients), np.ascontiguousarray(basis), out
    backend.run(out.size * (5 + len(basis) // 4), len(basis.T), backend.engine.expand, *arguments)
    return out


@lru_cache(maxsize=256)
def _formulas(outputs: tuple[Node, ...], count: int) -> Formulas:
    variables = tuple(map(variable, range(count)))
    return Formulas(outputs or variables, tuple(each.data for each in variables), ())


@lru_cache(maxsize=4)
def chebyshev(count: int) -> tuple[Array, Array]:
    """Nodes within -1 and 1, and (node, power), which gives the polynomial through their values."""
    orders = np.arange(count)
    angles = np.pi * (orders + 0.5) / count
    series = np.cos(angles[:, None] * orders) * np.where(orders, 2, 1) / count
    return np.cos(angles), np.array([*map(np.polynomial.chebyshev.cheb2poly, series)])


class Surface:
    """A polynomial in (variable, point), fitted by weighted least squares at the first `nodes`."""

    def __init__(self, variables: Array, weights: Array) -> None:
        size, count = variables.shape
        needed = [_NODES_A_TERM * math.comb(size + k, k) for k in range(_DEGREE + 1)]
        degree = sum(each <= _MOST_NODES * count for each in needed) - 1
        self.nodes = 32 * math.ceil(needed[degree] / 32)
        factors = combinations_with_replacement([np.ones(count), *variables], degree)
        self.basis = np.array([math.prod(each, start=np.ones(count)) for each in factors])
        first, weights = self.basis[:, : self.nodes], weights[: self.nodes]
        root = inverse_root(np.einsum("in,jn,n->ij", first, first, weights))
        orthogonal = np.einsum("ij,in->nj", root, first)
        self.to_terms = np.einsum("nj,ij,n->ni", orthogonal, root, weights)
        # A residual times this is the error that its node would have, if left out of the fit.
        self.inflation = 1 / (1 - weights * (orthogonal**2).sum(axis=1))

    def fitted(self, backend: Backend, at_nodes: Array, weights: Array) -> tuple[Array, Flags]:
        """A probability by (column, point), from a fit to its log odds, and where that is close."""
        eta, weights = np.log(at_nodes / (1 - at_nodes)), weights[:, : self.nodes]
        terms = expand(backend, eta[None], self.to_terms)
        errors = (expand(backend, terms, self.basis[:, : self.nodes])[0] - eta) * self.inflation
        spread = np.minimum(
            (weights * (eta - terms[0, :, :1]) ** 2).sum(axis=1), weights.sum(axis=1)
        )
        is_close = (weights * errors**2).sum(axis=1) < _CLOSE**2 * spread
        return expand(backend, terms, self.basis, (1 / (1 + exp(-variable(0))),))[0], is_close
