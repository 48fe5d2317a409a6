# The names that each of the kernel modules has.
from collections.abc import Sequence
from typing import Any

from .._arrays import Array, Indices

__all__ = [
    "WIDTH",
    "Dialogue",
    "Evaluator",
    "Field",
    "Sampler",
    "Stop",
    "block_sums",
    "climb",
    "constrain",
    "elementary",
    "floor",
    "hazards",
    "one_pass",
    "quantiles",
    "totals",
    "uniforms",
]

WIDTH: int

class Stop:
    def request(self) -> None: ...

class Dialogue:
    def __init__(self, questions: Array) -> None: ...
    def topic(self) -> int: ...
    def tell(self, topic: int, answers: Array) -> None: ...

class Sampler:
    def __init__(self, code: Any) -> None: ...
    def fits(self, first: int, out: Array, threads: int, stop: Stop) -> None: ...

class Evaluator:
    def __init__(self, code: Any) -> None: ...
    def evaluate(self, coordinates: Array, out: Array, threads: int, stop: Stop) -> None: ...

class Field:
    def __init__(self, code: Any, threads: int) -> None: ...
    def walk(
        self,
        key: tuple[int, ...],
        first: int,
        steps: Array,
        level: float,
        points: Array,
        threads: int,
        stop: Stop,
    ) -> None: ...
    def sample(
        self,
        key: tuple[int, ...],
        first: int,
        slots: Any,
        shapes: Array,
        levels: Array,
        out: Array,
        points: Array | None,
        threads: int,
        stop: Stop,
    ) -> None: ...

def hazards(
    key: tuple[int, ...],
    first: int,
    skipped: int,
    steps: Array,
    limits: Array,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def quantiles(
    code: Any,
    coordinates: Array,
    repeat: int,
    given: Array,
    flip: bool,
    table: tuple[Array, float, float] | None,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def totals(
    term: Any,
    at: Array,
    which: Indices,
    columns: int,
    is_folded: bool,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def climb(
    terms: Sequence[Any],
    scales: Sequence[int],
    starts: Array,
    which: Indices,
    columns: int,
    is_folded: bool,
    goal: Any,
    out: Array,
    dialogue: Dialogue | None,
    threads: int,
    stop: Stop,
) -> None: ...
def constrain(
    terms: Sequence[Any],
    quantity: Any,
    starts: Array,
    which: Indices,
    columns: int,
    is_folded: bool,
    tolerance: float,
    out: Array,
    dialogue: Dialogue | None,
    threads: int,
    stop: Stop,
) -> None: ...
def one_pass(
    key: tuple[int, ...],
    first: int,
    uniforms: Array | None,
    repeat: int,
    drawings: Sequence[Any],
    groups: Sequence[Any],
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def block_sums(
    cells: Sequence[tuple[Sampler, Evaluator, float, float]],
    block: int,
    first: int,
    count: int,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def uniforms(key: tuple[int, ...], replication: int, out: Array) -> None: ...
def elementary(name: str, x: Array, out: Array) -> None: ...
def floor(replications: int, values: int) -> float: ...
