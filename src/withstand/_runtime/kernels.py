"""Choosing among the builds of the engine."""

import os
import sys
from functools import cache
from importlib import import_module
from importlib.util import find_spec
from types import ModuleType

from .._checks import show
from .._engine import cpu
from .._errors import InputError


@cache
def available_kernels() -> tuple[str, ...]:
    """Those that were built and that this processor can run, fastest first."""
    runs = {"avx512": cpu.HAS_AVX512, "avx2": cpu.HAS_AVX2, "baseline": True}
    return tuple(name for name in runs if runs[name] and find_spec(f"withstand._engine.{name}"))


def forced_kernel() -> str:
    return os.environ.get("WITHSTAND_KERNEL", "").strip().lower()


def chosen_kernel() -> str:
    forced = forced_kernel()
    if forced and forced not in available_kernels():
        raise InputError(
            f"WITHSTAND_KERNEL is {show(forced)}, but this processor and build can run only: "
            + ", ".join(available_kernels())
        )
    return forced or available_kernels()[0]


@cache
def load_kernel(name: str) -> ModuleType:
    # Even importing a module built for a missing instruction set could crash.
    if name not in available_kernels():
        raise InputError(f"this processor and build cannot run the {name} kernel")
    if sys.platform != "linux":
        # These wheels bundle LLVM's OpenMP, which ends the process if it meets another copy, such
        # as that of Anaconda's NumPy. Each library calls only its own. scikit-learn sets this too.
        os.environ.setdefault("KMP_DUPLICATE_LIB_OK", "True")
    return import_module(f"withstand._engine.{name}")
