"""Seeds, and the keys of random streams. _engine/streams.pxi draws from them.

A replication draws its populations' values in order. Value j of replication r comes from a
xoshiro256++ generator whose state depends only on the key and on the counter
r * 2^20 + j // 1024. So no result depends on threads, lanes, chunks or workers.
"""

import hashlib
import secrets
import struct

from .._checks import whole
from .stages import Key


def read_seed(seed: object) -> int:
    """The given seed, or a fresh one small enough for any JSON reader."""
    return secrets.randbits(48) if seed is None else whole("seed", seed, 0, 2**128 - 1)


def stream_key(*path: object) -> Key:
    """Four words that share nothing with those of any other path, such as a neighbouring seed."""
    return struct.unpack("<4Q", hashlib.sha256("/".join(map(str, path)).encode()).digest())
