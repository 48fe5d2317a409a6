"""Which backend runs a plan."""

from functools import lru_cache

from .._checks import choice
from .._errors import InputError
from .compiled import CompiledBackend
from .oracle import NumpyBackend
from .sampling import Backend

BACKENDS = ("auto", "compiled", "numpy")


def backend_name(requested: object, obstacle: str | None) -> str:
    """ "compiled" or "numpy". `obstacle` is why the engine cannot run the plan, if it cannot."""
    name = choice("backend", requested, BACKENDS)
    if name == "compiled" and obstacle:
        raise InputError(f'backend="compiled" cannot run this: {obstacle}. Use "auto" or "numpy"')
    return "numpy" if name == "numpy" or obstacle else "compiled"


@lru_cache(maxsize=1)
def default_backend(kernel: str, threads: int) -> Backend:
    """For given data. Keeping it lets its pivots be remembered."""
    return open_backend(kernel, threads)


def open_backend(kernel: str, threads: int) -> Backend:
    return NumpyBackend() if kernel == "numpy" else CompiledBackend(kernel, threads)
