"""Stress-strength reliability: the probability that a part, or a system, withstands its loads.

The names in `__all__` are the public interface. Whatever starts with an underscore may change.
Each is loaded when it is first used, so a program pays only for the parts that it calls.
"""

import lazy_loader as _lazy_loader

from ._loading import loading as _loading_alone
from ._version import VERSION as _VERSION

__version__ = _VERSION
_find, __dir__, __all__ = _lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    # An import of a private module asks here first, and must not wait: it holds an import lock.
    if name not in __all__:
        return _find(name)
    with _loading_alone():
        return _find(name)
