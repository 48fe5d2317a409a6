"""Show the version, the kernel in use, OpenMP and threads."""

import platform

import numpy as np

from .._engine import cpu
from .._runtime.kernels import available_kernels, chosen_kernel, load_kernel
from .._runtime.threads import read_threads
from .._version import VERSION
from .flags import Options
from .output import as_json, as_lines

PARAMETERS = ()


def execute(options: Options) -> str:
    facts = {
        "version": VERSION,
        "kernel": chosen_kernel(),
        "lanes": load_kernel(chosen_kernel()).WIDTH,
        "kernels": list(available_kernels()),
        "openmp": cpu.HAS_OPENMP,
        "threads": read_threads(None),
        "python": platform.python_version(),
        "numpy": np.__version__,
    }
    if options.format == "json":
        return as_json(facts)
    openmp = "yes" if cpu.HAS_OPENMP else "no: built without OpenMP, so one thread is used"
    return as_lines(facts | {"kernels": ", ".join(available_kernels()), "openmp": openmp})
