# The names that each of the kernel modules has.
from .._arrays import Array
from .._backends.encoding import ModelCode, SamplingCode

__all__ = ["WIDTH", "Evaluator", "Sampler", "Stop", "block_sums", "elementary", "floor", "uniforms"]

WIDTH: int

class Stop:
    def request(self) -> None: ...

class Sampler:
    def __init__(self, code: SamplingCode) -> None: ...
    def fits(self, first: int, out: Array, threads: int, stop: Stop) -> None: ...

class Evaluator:
    def __init__(self, code: ModelCode) -> None: ...
    def evaluate(
        self, log_rates: Array, shapes: Array, out: Array, threads: int, stop: Stop
    ) -> None: ...

def block_sums(
    sampler: Sampler,
    evaluator: Evaluator,
    truth: float,
    unit: float,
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
