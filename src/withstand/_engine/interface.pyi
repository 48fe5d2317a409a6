# The names that each of the kernel modules has.
from collections.abc import Sequence

from .._arrays import Array, Indices
from .._estimators.fused import SamplingCode
from .._formulas.program import Program
from .._runtime.encoding import EventCode
from .._runtime.laws import LawCode
from .._runtime.quantity_code import QuantityCode
from .._runtime.stages import Goal, TermCode
from .._runtime.tables import Table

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
    "credible_bounds",
    "cubic_pieces",
    "elementary",
    "floor",
    "hazards",
    "one_pass",
    "probe_quantity",
    "quantiles",
    "totals",
    "umvue",
    "uniforms",
    "weigh",
]

WIDTH: int

class Stop:
    def request(self) -> None: ...

class Dialogue:
    def __init__(self, questions: Array) -> None: ...
    def topic(self) -> int: ...
    def tell(self, topic: int, answers: Array) -> None: ...

class Sampler:
    def __init__(self, code: SamplingCode) -> None: ...
    def fits(self, first: int, out: Array, threads: int, stop: Stop) -> None: ...

class Evaluator:
    def __init__(self, code: EventCode) -> None: ...
    def evaluate(self, coordinates: Array, out: Array, threads: int, stop: Stop) -> None: ...

class Field:
    def __init__(self, code: object, threads: int) -> None: ...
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
        slots: object,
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
    code: LawCode,
    coordinates: Array,
    repeat: int,
    given: Array,
    flip: bool,
    table: Table,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def totals(
    term: TermCode,
    at: Array,
    which: Indices,
    columns: int,
    is_folded: bool,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def climb(
    terms: Sequence[TermCode],
    scales: Sequence[int],
    starts: Array,
    which: Indices,
    columns: int,
    is_folded: bool,
    goal: Goal,
    out: Array,
    dialogue: Dialogue | None,
    threads: int,
    stop: Stop,
) -> None: ...
def constrain(
    terms: Sequence[TermCode],
    quantity: QuantityCode | None,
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
    drawings: Sequence[object],
    groups: Sequence[object],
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
def counts(
    strength: Array, stress: Array, upper: Array, out: Array, threads: int, stop: Stop
) -> None: ...
def expand(
    program: Program, coefficients: Array, basis: Array, out: Array, threads: int, stop: Stop
) -> None: ...
def weigh(points: Array, proposal: Array, means: Array, threads: int, stop: Stop) -> None: ...
def look_up(
    pieces: Array, first: float, x: Array, out: Array, threads: int, stop: Stop
) -> None: ...
def credible_bounds(
    values: Array,
    weights: Array,
    areas: Array,
    smoothing: Array | None,
    out: Array,
    threads: int,
    stop: Stop,
) -> None: ...
def umvue(
    log_ratio: Array, n: int, m: int, other: bool, out: Array, threads: int, stop: Stop
) -> None: ...
def uniforms(key: tuple[int, ...], replication: int, out: Array) -> None: ...
def probe_quantity(
    code: QuantityCode, at: Array, unit: Array, tolerance: float, out: Array
) -> None: ...
def elementary(name: str, x: Array, out: Array) -> None: ...
def floor(replications: int, values: int) -> float: ...
