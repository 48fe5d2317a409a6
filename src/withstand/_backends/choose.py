"""Which backend runs a plan."""

from .._checks import choice
from .._errors import InputError
from .compiled import CompiledBackend
from .fused import Backend
from .oracle import NumpyBackend

BACKENDS = ("auto", "compiled", "numpy")


def backend_name(requested: object, obstacle: str | None) -> str:
    """ "compiled" or "numpy". `obstacle` is why the engine cannot run the plan, if it cannot."""
    name = choice("backend", requested, BACKENDS)
    if name == "compiled" and obstacle:
        raise InputError(f'backend="compiled" cannot run this: {obstacle}. Use "auto" or "numpy"')
    return "numpy" if name == "numpy" or obstacle else "compiled"


def open_backend(kernel: str, threads: int) -> Backend:
    return NumpyBackend() if kernel == "numpy" else CompiledBackend(kernel, threads)
