"""Graphs as lists of instructions for the engine. engine/machine.pxi runs them.

A formula's symbols are `rows` (a value for each row of a sample), `fixed` (one value for the whole
search) and `free` (those that a search moves). Each instruction is in the earliest of five stages
that its operands allow: on fixed symbols, on rows, on free symbols, on rows and free symbols, and
on sums over the rows. A search repeats only the last three.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, reduce
from typing import Any, NamedTuple

from .graph import ONE, Node, add, factors_of, is_compilable, multiply, split, terms_of
from .integral import PLACE, Integral, panel_rule
from .sharing import with_shared_exponentials

# In the order of the engine's enum.
_TOTALS = ("count", "sum", "dot", "dot3", "weighted", "sum_log", "sum_log1p", "sum_softplus_of")
OPERATIONS = (
    *("spread", "add", "add_scalar", "subtract", "multiply", "scale"),
    *("multiply_add", "scale_add", "affine", "inverse", "exp", "log", "log1p", "expm1"),
    *("odds", "share", "softplus_of", "log_expm1", "atan", "log_ndtr", "ndtri_exp"),
    *("stirling", "stirling_slope", "stirling_bend", "gamma_log_cdf", "gamma_log_sf", "guard"),
    *("sin", "cos", "acot", "beta_log_cdf", "where", "integral", "expm1_and_exp", "change"),
    "short_exp",
    *_TOTALS,
)
_BY_ROW, _FREE, _FINAL = 1, 2, 4
STAGES = 5
# A slot holds one vector, a tile of rows that is used again and again, or all rows.
SCALAR, TILE, COLUMN = range(3)
# The row that weighs a whole sum. A formula's own weights have names that start with it.
WEIGHT = "#weight"


class Program(NamedTuple):
    """The first slots are the rows, the fixed symbols and the free symbols, in that order."""

    slots: list[int]
    constants: dict[int, float]
    stages: list[list[tuple[Any, ...]]]  # operation, result, three operands, and any IntegralCode
    outputs: list[int]
    inputs: tuple[int, int, int]


class IntegralCode(NamedTuple):
    integrand: Program
    shape: Program
    parameters: list[int]  # their slots in the program that asks for the integral
    rule: list[float]
    is_upper: bool


@dataclass(frozen=True)
class Formulas:
    """Outputs that are computed together, and what their symbols are."""

    outputs: tuple[Node, ...]
    rows: tuple[str, ...]
    fixed: tuple[str, ...]
    free: tuple[str, ...] = ()
    # Whether exponentials of rows need only eleven digits.
    is_short: bool = False
    _programs: dict[str, Program] = field(default_factory=dict, init=False, compare=False)

    @cached_property
    def is_compilable(self) -> bool:
        return is_compilable(self.outputs)

    def program(self, mode: str) -> Program:
        """`mode` is "each" for a value in each row, "once" without rows, or "sum". A sum can be
        "weighted" by a first, extra row, or "counted" if no weight is zero."""
        if mode not in self._programs:
            self._programs[mode] = _Compiler(self, mode).program()
        return self._programs[mode]


class _Value(NamedTuple):
    number: int
    level: int

    @property
    def by_row(self) -> bool:
        return bool(self.level & _BY_ROW)


# Its stage, operation, result and operands.
_Step = tuple[int, str | Integral, _Value, tuple[_Value, ...]]


class _Compiler:
    def __init__(self, formulas: Formulas, mode: str) -> None:
        self.formulas, self.mode = formulas, mode
        self.rows = (WEIGHT, *formulas.rows) if mode in ("weighted", "counted") else formulas.rows
        names = [*self.rows, *formulas.fixed, *formulas.free]
        levels = dict.fromkeys(self.rows, _BY_ROW) | dict.fromkeys(formulas.free, _FREE)
        self.symbols = {name: _Value(i, levels.get(name, 0)) for i, name in enumerate(names)}
        self.values = list(self.symbols.values())
        self.constants: dict[float, _Value] = {}
        self.steps: dict[tuple[str | Integral, tuple[_Value, ...]], _Value] = {}
        self.lowered: dict[Node, _Value] = {}
        self.totals: dict[Node, _Value] = {}

    def program(self) -> Program:
        finish = {"each": self._in_every_row, "once": self._lower}.get(self.mode, self._total)
        outputs = [finish(node) for node in with_shared_exponentials(self.formulas.outputs)]
        self._sum_logarithms_as_products()
        self._multiply_within_sums()
        if self.formulas.is_short:
            self._shorten_exponentials(outputs)
        steps = [(_stage(result, operands), op, result, operands)
                 for (op, operands), result in self.steps.items()]  # fmt: skip
        steps.sort(key=lambda step: step[0])
        steps = _with_exponentials_paired(steps)
        last_use = {each: index for index, step in enumerate(steps) for each in step[3]}
        lasting = {each for stage, *_, args in steps for each in args if each.level != stage}
        lasting |= {*outputs, *self.symbols.values()}
        lasting |= {operands[0] for _, op, _, operands in steps if op == "change"}

        inputs = [*self.symbols.values(), *self.constants.values()]
        slots = [COLUMN if each.by_row else SCALAR for each in inputs]
        slot = {each: index for index, each in enumerate(inputs)}
        stages: list[list[tuple[Any, ...]]] = [[] for _ in range(STAGES)]
        unused: list[int] = []
        for index, (stage, op, result, operands) in enumerate(steps):
            ended = [each for each in dict.fromkeys(operands) if last_use[each] == index]
            unused += [slot[each] for each in ended if slots[slot[each]] == TILE]
            kind = SCALAR if not result.by_row else COLUMN if result in lasting else TILE
            if kind == TILE and unused:
                slot[result] = unused.pop()
            else:
                slot[result] = len(slots)
                slots.append(kind)
            places = [slot[each] for each in (result, *operands)]
            if op == "exp" and index and steps[index - 1][1::2] == ("expm1", operands):
                *first, _, last = stages[stage].pop()
                both = OPERATIONS.index("expm1_and_exp"), *first[1:], places[0], last
                stages[stage].append(both)
            else:
                stages[stage].append(_instruction(op, places))
        constants = {slot[each]: value for value, each in self.constants.items()}
        counts = len(self.rows), len(self.formulas.fixed), len(self.formulas.free)
        return Program(slots, constants, stages, [slot[each] for each in outputs], counts)

    def _sum_logarithms_as_products(self) -> None:
        """Where nothing else needs them row by row."""
        uses = Counter(each for _, operands in self.steps for each in operands)
        for (op, operands), result in list(self.steps.items()):
            if f"sum_{op}" in _TOTALS and uses[result] == 1 and ("sum", (result,)) in self.steps:
                del self.steps[op, operands]
                self.steps[f"sum_{op}", operands] = self.steps.pop(("sum", (result,)))

    def _multiply_within_sums(self) -> None:
        """A product that only one or two sums need is made within them."""
        uses = defaultdict(list)
        for key in self.steps:
            for each in key[1]:
                uses[each].append(key)
        for (op, factors), product in list(self.steps.items()):
            users = uses[product] if op == "multiply" else []
            is_summed = all(key[0] == "dot" and key[1][0] == product != key[1][1] for key in users)
            if 0 < len(users) < 3 and is_summed and product.level == _BY_ROW | _FREE:
                del self.steps[op, factors]
                for key in users:
                    self.steps["dot3", (*factors, key[1][1])] = self.steps.pop(key)

    def _shorten_exponentials(self, outputs: list[_Value]) -> None:
        """Each also takes over the scaling and shifting that nothing else needs."""
        uses = Counter(each for _, operands in self.steps for each in operands) + Counter(outputs)
        makers, shortened = {result: key for key, result in self.steps.items()}, {}
        one, zero, linear = self._constant(1), self._constant(0), ("scale", "add_scalar", "affine")
        for (op, (x, *_)), result in list(self.steps.items()):
            if op != "exp" or not x.by_row or ("expm1", (x,)) in self.steps:
                continue
            scale, shift = one, zero
            while uses[x] == 1 and x in makers and makers[x][0] in linear:
                del self.steps[makers[x]]
                kind, (first, x, *last) = makers[x]
                factor, offset = {"scale": (first, zero), "add_scalar": (one, first)}.get(
                    str(kind), (first, *last)
                )
                if offset != zero:
                    shift = self._emit("multiply_add", scale, offset, shift)
                scale = factor if scale == one else self._times(factor, scale)
            shortened[result] = "short_exp", (scale, x, shift)
        self.steps = {shortened.get(result, key): result for key, result in self.steps.items()}

    def _new(self, level: int) -> _Value:
        self.values.append(_Value(len(self.values), level))
        return self.values[-1]

    def _constant(self, value: float) -> _Value:
        if value not in self.constants:
            self.constants[value] = self._new(0)
        return self.constants[value]

    def _emit(self, op: str | Integral, *operands: _Value) -> _Value:
        if op in ("add", "subtract", "multiply") and not operands[0].by_row:
            # One instruction for all arithmetic on scalars leaves the engine nothing to choose.
            a, b = operands
            other = self._constant({"add": 1, "subtract": -1, "multiply": 0}[op])
            op, operands = "multiply_add", (a, b, other) if op == "multiply" else (other, b, a)
        if (op, operands) not in self.steps:
            level = reduce(lambda a, b: a | b.level, operands, _BY_ROW if op == "spread" else 0)
            if op in _TOTALS:
                level = _FINAL if level & _FREE else _FREE
            self.steps[op, operands] = self._new(level)
        return self.steps[op, operands]

    def _spread(self, value: _Value) -> _Value:
        return value if value.by_row else self._emit("spread", value)

    def _in_every_row(self, node: Node) -> _Value:
        return self._spread(self._lower(node))

    def _by_rest(self, node: Node) -> dict[Node, Node]:
        """A node as a sum of parts that differ by row, each with its shared multiple."""
        offset, terms = terms_of(node)
        parts = {ONE: [(offset, ONE)]} if offset else {}
        for multiple, term in terms:
            shared, rest = split(term, self.rows)
            parts.setdefault(rest, []).append((multiple, shared))
        return {rest: add(each) for rest, each in parts.items()}

    def _lower(self, node: Node) -> _Value:
        if node not in self.lowered:
            self.lowered[node] = self._lower_anew(node)
        return self.lowered[node]

    def _lower_anew(self, node: Node) -> _Value:
        if node.op == "constant":
            return self._constant(node.data)
        if node.op == "symbol":
            return self.symbols[node.data]
        if node.op == "whole":
            return self._lower(node.args[0])
        if node.op == "change":
            return self._emit("change", self._in_every_row(node.args[0]))
        if node.op == "product":
            return reduce(self._times, self._factors(node))
        if node.op == "sum" and node.symbols.isdisjoint(self.rows):
            offset, terms = terms_of(node)
            pairs = [(self._constant(multiple), self._lower(term)) for multiple, term in terms]
            return self._combine(pairs, self._constant(offset) if offset else None)
        if node.op == "sum":
            parts = self._by_rest(node)
            start = self._lower(parts.pop(ONE)) if ONE in parts else None
            pairs = [(self._lower(shared), self._lower(rest)) for rest, shared in parts.items()]
            return self._combine(pairs, start)
        operands = [self._lower(each) for each in node.args]
        if node.op == "integral":
            return self._emit(node.data, *operands)
        if any(each.by_row for each in operands):
            operands = [self._spread(each) for each in operands]
        return self._emit(node.op, *operands)

    def _factors(self, node: Node) -> list[_Value]:
        """The earliest first, so that their products are made in an early stage."""
        factors = []
        for base, power in factors_of(node)[1]:
            value = self._lower(base)
            factors += [value if power > 0 else self._emit("inverse", value)] * abs(power)
        return sorted(factors, key=lambda each: (each.by_row, each.level, each.number))

    def _times(self, a: _Value, b: _Value) -> _Value:
        if a == self._constant(1):
            return b
        return self._emit("multiply" if a.by_row == b.by_row else "scale", a, b)

    def _combine(self, pairs: Sequence[tuple[_Value, _Value]], total: _Value | None) -> _Value:
        """total + a b + ..., where no `a` differs by row."""
        one, minus_one = self._constant(1), self._constant(-1)
        for a, b in sorted(pairs, key=lambda pair: (pair[0].level | pair[1].level, pair[0] != one)):
            if total is None:
                total = self._times(a, b)
            elif b.by_row and not total.by_row:
                operands = (total, b) if a == one else (a, b, total)
                total = self._emit("add_scalar" if a == one else "affine", *operands)
            elif a in (one, minus_one):
                total = self._emit("add" if a == one else "subtract", total, b)
            else:
                total = self._emit("scale_add" if b.by_row else "multiply_add", a, b, total)
        return total or self._constant(0)

    def _total(self, node: Node) -> _Value:
        """The sum over the rows, with whatever they share taken outside it."""
        if node not in self.totals:
            if node.op in ("sum", "constant") and node is not ONE:
                parts = self._by_rest(node).items()
                pairs = [(self._lower(shared), self._total(rest)) for rest, shared in parts]
                self.totals[node] = self._combine(pairs, None)
            elif (pair := split(node, self.rows))[0] is not ONE:
                self.totals[node] = self._times(self._lower(pair[0]), self._total(pair[1]))
            elif (expanded := _with_weights_expanded(node)) is not node:
                self.totals[node] = self._total(expanded)
            else:
                self.totals[node] = self._plain_total(node)
        return self.totals[node]

    def _plain_total(self, node: Node) -> _Value:
        weight = [self.symbols[WEIGHT]] if WEIGHT in self.rows else []
        if node is ONE:
            return self._emit("sum" if weight else "count", self.symbols[self.rows[0]])
        if self.mode == "weighted":
            return self._emit("weighted", *weight, self._lower(node))
        *first, last = weight + self._factors(node)
        if not first:
            return self._emit("sum", last)
        return self._emit("dot", reduce(self._times, first), last)


def _with_weights_expanded(node: Node) -> Node:
    """A weight times a sum as a sum of weighted terms, of which many are the same in every pass."""
    factors = factors_of(node)[1]
    weight = multiply(x for x in factors if x[0].op == "symbol" and x[0].data.startswith(WEIGHT))
    offset, terms = terms_of(node / weight)
    return add([(offset, weight), *((multiple, weight * term) for multiple, term in terms)])


def _with_exponentials_paired(steps: list[_Step]) -> list[_Step]:
    """With exp just after the expm1 of the same value, so that one instruction can make both."""
    firsts: dict[object, int] = {}
    keys = [
        (firsts.setdefault(operands, index) if op in ("exp", "expm1") else index, op == "exp")
        for index, (_, op, _, operands) in enumerate(steps)
    ]
    return [steps[index] for index in sorted(range(len(steps)), key=keys.__getitem__)]


def _instruction(op: str | Integral, places: list[int]) -> tuple[Any, ...]:
    if isinstance(op, str):
        return OPERATIONS.index(op), *places, *[0] * (4 - len(places))
    code = IntegralCode(*_programs_of(op), places[2:], panel_rule().ravel().tolist(), op.side > 0)
    return *_instruction("integral", places[:2]), code


@lru_cache(maxsize=256)
def _programs_of(integral: Integral) -> tuple[Program, Program]:
    integrand, shape = (
        Formulas(outputs, (PLACE.data,), integral.names).program("each")
        for outputs in (integral.integrand, integral.shape)
    )
    return integrand, shape


def _stage(result: _Value, operands: Sequence[_Value]) -> int:
    """A sum over the rows is made with its operands."""
    if any(each.by_row for each in operands) or result.by_row:
        return reduce(lambda a, b: a | b.level, operands, _BY_ROW)
    return min(result.level, _FINAL)
