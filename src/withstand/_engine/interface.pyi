# The classes that Python holds, of those that each kernel module has.
from .._arrays import Array

class Stop:
    def request(self) -> None: ...

class Sampler:
    def fits(self, first: int, out: Array, threads: int, stop: Stop) -> None: ...

class Evaluator: ...
