"""Loading a part of the library when it is first needed."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from types import ModuleType

# Threads that enter one package by different modules can be handed it half made, as NumPy would be.
_ONE_AT_A_TIME = threading.RLock()


def load(module: str) -> ModuleType:
    with loading():
        return import_module(f"{__package__}.{module}")


@contextmanager
def loading() -> Iterator[None]:
    try:
        with _ONE_AT_A_TIME:
            yield
    except ImportError as error:
        if "_engine" not in f"{error.name} {error.path} {error}":
            raise
        raise ImportError(
            f"withstand's compiled engine is missing or cannot be loaded ({error}). Install "
            "withstand again with this Python; in a clone, type: pip install -e ."
        ) from error
