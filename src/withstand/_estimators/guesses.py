"""Guesses at a family's parameters, as formulas in five points of a sample.

The first is what would be right for a Weibull or a normal sample. The others try each parameter as
a pure number, and as the powers of the data's size that it could be.
"""

from functools import lru_cache
from itertools import islice, product

from .._families.form import Form
from .._formulas.graph import ZERO, Node, constant, exp, log, substitute, symbol
from .._model.objective import SearchLink
from .._runtime.stages import POSITIVE, REAL

POINTS = tuple(symbol(f"#point {i}") for i in range(5))
LEVELS = tuple(symbol(f"#level {i}") for i in range(5))
# The middle point's size, a quarter of the points' range, and their ratio if it is under one.
SIZE, SPREAD, SHARE = symbol("#size"), symbol("#spread"), symbol("#share")
# Five for each of three parameters. Past that, only the plainest combinations are tried.
_MOST_GUESSES = 125


@lru_cache(maxsize=256)
def guesses(form: Form, free: tuple[str, ...], links: tuple[SearchLink, ...]) -> tuple[Node, ...]:
    """By guess and then by parameter, in the search's coordinates."""
    listed = [_options(form, name, link) for name, link in zip(free, links, strict=True)]
    if _has_rate(form, free) and all(len(each) == 1 for each in listed[1:]):
        # The levels are linear in the log of a rate, so one guess at it is as good as another.
        listed[0] = listed[0][:1]
    plainest = sorted(product(*map(enumerate, listed)), key=lambda c: sum(i > 0 for i, _ in c))
    combinations = [tuple(node for _, node in each) for each in islice(plainest, _MOST_GUESSES)]
    if not any(link.side for link in links):
        combinations.insert(0, _likeliest(form, free))
    return tuple(
        exp(node) if link.scale == POSITIVE else node
        for guess in dict.fromkeys(combinations)
        for node, link in zip(guess, links, strict=True)
    )


def _has_rate(form: Form, free: tuple[str, ...]) -> bool:
    return form.has_rate and free[0] == form.parameters[0]


def _options(form: Form, name: str, link: SearchLink) -> list[Node]:
    parameter = form.parameter(name)
    if link.side:
        log_gap = log(SPREAD if parameter.is_real else SHARE)
        return [exp(log_gap / 2) / 8**0.5 if link.scale == REAL else log_gap]
    if parameter.is_bounded:
        # The middle of its range, and about an eighth of the way in from each end.
        return [ZERO, constant(-2), constant(2)]
    if parameter.is_real:
        return [POINTS[2]] if name == form.location else [ZERO, log(SIZE), POINTS[2]]
    if name in form.exponents:
        return [ZERO]
    by_size = [ZERO, log(SIZE), -log(SIZE)]
    return by_size if form.low is ZERO else [*by_size, log(SPREAD), -log(SPREAD)]


def _likeliest(form: Form, free: tuple[str, ...]) -> tuple[Node, ...]:
    is_anchored, sign = form.low is ZERO, 1 if form.is_upper else -1
    guess = {name: ZERO if name in free else symbol(name) for name in form.parameters}
    exponent = min(form.exponents, default=None) if is_anchored else None
    if exponent in free:
        rise = LEVELS[4] + LEVELS[3] - LEVELS[1] - LEVELS[0]
        run = log(POINTS[4]) + log(POINTS[3]) - log(POINTS[1]) - log(POINTS[0])
        guess[exponent] = log(sign * rise / run)
    rest = [name for name in free[_has_rate(form, free) :] if name not in form.exponents]
    rest = [name for name in rest if not form.parameter(name).is_bounded]
    for name in rest:
        if form.parameter(name).is_real:
            guess[name] = POINTS[2] if name == form.location else log(SIZE) * is_anchored
        elif name in form.scales or not is_anchored:
            guess[name] = form.scales.get(name, 1) * log(SIZE if is_anchored else SPREAD)
        elif name == rest[0] and exponent and not (form.has_rate or form.scales):
            guess[name] = LEVELS[2] - sign * exp(guess[exponent]) * log(SIZE)
    if _has_rate(form, free):
        guess[free[0]] = LEVELS[2] - log(-substitute(form.tail, guess | {"x": POINTS[2]}))
    return tuple(guess[name] for name in free)
