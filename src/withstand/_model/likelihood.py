"""The terms of a log-likelihood: each is a formula, and the rows that it is summed over."""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from .._data.rows import Rows, as_columns
from .._families.copula_formulas import KINDS, Tails
from .._families.copulas import THETA
from .._families.form import Form, X
from .._formulas.graph import Node, guard, log1mexp, substitute, symbol
from .._formulas.program import WEIGHT
from .populations import Population

HIGH, SEEN = symbol("#high"), symbol(f"{WEIGHT} seen")
# An interval narrower than this share of its value counts as exact: its tails would cancel.
NARROW = 1e-9


class Block(NamedTuple):
    """A formula to be summed over `rows`, which are arrays by symbol.

    With `squared` it is a residual, whose second derivatives are left out (Gauss-Newton).
    """

    formula: Node
    rows: dict[str, Array]
    weight: Array | None = None
    squared: bool = False


def weighted(formula: Node, weight: Array, **rows: Array) -> list[Block]:
    """One block, or none if all weights are zero. Row symbols other than x get a leading #."""
    named = {name if name == "x" else f"#{name}": each for name, each in rows.items()}
    if not weight.any():
        return []
    if weight.ndim > 1:
        return [Block(formula, named, weight)]
    kept = slice(None) if weight.all() else weight != 0
    kept_weight = None if (weight[kept] == 1).all() else weight[kept]
    return [Block(formula, {name: each[kept] for name, each in named.items()}, kept_weight)]


def likelihood_blocks(population: Population, rows: Rows) -> list[Block]:
    form = population.form
    if rows.high is None:
        # If most failures have the same count of units censored with them, one sum does both.
        usual = _usual_survivors(rows)
        rest = replace(rows, above=rows.above - usual) if usual else rows
        formula = form.log_pdf + usual * form.log_sf
        return _over(rows, formula, rows.seen, x=rows.x) + tail_blocks(form, rest)
    is_wide = rows.high - rows.x > NARROW * np.abs(rows.x)
    seen = as_columns(rows.seen) if is_wide.ndim > 1 else rows.seen
    return [
        *_over(rows, form.log_pdf, seen * ~is_wide, x=rows.middle),
        *_over(rows, between(form), seen * is_wide, x=rows.x, high=rows.high),
        *tail_blocks(form, rows),
    ]


def shared_blocks(population: Population, rows: Rows) -> list[Block]:
    """The same for rows that are each one failure, but for a time limit. Density and tails are in
    one formula, and so share their work. With a limit, SEEN is a row of the values' own shape."""
    form, columns, none = population.form, {"x": rows.x}, np.zeros(len(rows.x))
    formula, weights = form.log_pdf, {"below": rows.below, "above": rows.above}
    if population.sampling._time_limit:
        formula, columns[SEEN.data] = SEEN * (form.log_pdf - form.log_sf), rows.x
        weights["above"] = rows.above + 1
    elif form.is_upper and rows.above.any():
        # The density is the hazard times this tail, which then needs only one weight.
        formula, weights["above"] = form.log_pdf - form.log_sf, rows.above + 1
    for side, tail in ("below", form.log_cdf), ("above", form.log_sf):
        weight, name = weights[side], f"{WEIGHT} {side}"
        if not np.ptp(weight):
            formula, weights[side] = formula + float(weight[0]) * tail, none
        elif np.count_nonzero(weight) > len(weight) / 4:
            formula, columns[name], weights[side] = formula + symbol(name) * tail, weight, none
    rest = replace(rows, below=weights["below"], above=weights["above"])
    return [Block(formula, columns), *tail_blocks(form, rest)]


def tail_blocks(form: Form, rows: Rows) -> list[Block]:
    below = _over(rows, form.log_cdf, rows.below, x=rows.x)
    return below + _over(rows, form.log_sf, rows.above, x=rows.x)


def _over(rows: Rows, formula: Node, weight: Array, **columns: Array) -> list[Block]:
    """A named column takes the place of the known parameter that has its name."""
    for name in sorted(formula.symbols.intersection(rows.named)):
        formula = substitute(formula, {name: symbol(f"#unit {name}")})
        columns[f"unit {name}"] = rows.named[name]
    return weighted(formula, weight, **columns)


@lru_cache(maxsize=64)
def between(form: Form, are_inside: bool = False) -> Node:
    """log P(x < X < HIGH). Either end may lie outside the support, unless both `are_inside`."""
    near, far = form.tail, substitute(form.tail, {"x": HIGH})
    inside = [X - form.low, form.high - HIGH]
    if not form.is_upper:
        near, far, inside = far, near, inside[::-1]

    def within(condition: Node, value: Node) -> Node:
        is_open = condition.op == "sum" and np.isinf(condition.data[0])
        return value if is_open or are_inside else guard(condition, value)

    near = within(inside[0], near)
    return near + within(inside[1], log1mexp(far - near))


def _usual_survivors(rows: Rows) -> float:
    if rows.above.ndim > 1 or rows.seen.ndim > 1 or len(rows.x) < 4:
        return 0.0
    usual = float(rows.above[len(rows.x) // 2])
    return usual if usual and (rows.seen == 1).all() and (rows.above == usual).mean() > 0.7 else 0.0


def names_in_a_pair(population: Population) -> dict[str, str]:
    """Unique symbols for its parameters, since a pair's formula holds both families."""
    names = {name: f"{population.name}.{name}" for name in population.values}
    return names | dict(zip(population.free, population.labels, strict=True))


def copula_blocks(family: str, pair: tuple[Population, ...], samples: list[Rows]) -> list[Block]:
    """What the copula adds to the two samples' own terms. Either of a pair may be censored."""
    margins = tuple((each.form, tuple(names_in_a_pair(each).items())) for each in pair)
    first, second = (rows.seen for rows in samples)
    if first.ndim != second.ndim:
        first, second = as_columns(first), as_columns(second)
    blocks = []
    for is_first_seen, one in (True, first), (False, 1 - first):
        for is_second_seen, other in (True, second), (False, 1 - second):
            if (weight := one * other).any():
                formula = _log_copula(family, margins, is_first_seen, is_second_seen)
                blocks += weighted(formula, weight, first=samples[0].x, second=samples[1].x)
    return blocks


@lru_cache(maxsize=64)
def _log_copula(
    family: str,
    margins: tuple[tuple[Form, tuple[tuple[str, str], ...]], ...],
    is_first_seen: bool,
    is_second_seen: bool,
) -> Node:
    """The log of a pair's likelihood, over what it would be if the two were independent."""
    tails = []
    for row, (form, names) in zip(("#first", "#second"), margins, strict=True):
        renamed = {old: symbol(new) for old, new in [*names, ("x", row)]}
        tails.append(Tails(*(substitute(each, renamed) for each in (form.log_cdf, form.log_sf))))
    kind, theta = KINDS[family], symbol(THETA)
    if is_first_seen == is_second_seen:
        return (kind.log_density if is_first_seen else kind.log_survival_ratio)(theta, *tails)
    censored, seen = tails[::-1] if is_first_seen else tails
    return kind.conditional(theta, censored, seen).above - censored.above
