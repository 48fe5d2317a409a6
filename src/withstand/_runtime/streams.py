"""The random streams, in NumPy. The engine draws exactly the same uniforms.

A replication draws its populations' values in order. Value j of replication r comes from a
xoshiro256++ generator whose state depends only on the key and on the counter
r * 2^20 + j // 1024. So no result depends on threads, lanes, chunks or workers.
"""

import hashlib
import secrets
import struct

import numpy as np
from numpy.typing import NDArray

from .._arrays import Array, running_sums
from .._checks import whole
from .._data.designs import Steps
from .stages import Key

SEGMENT, SEGMENT_BITS = 1024, 20
Words = NDArray[np.uint64]


def read_seed(seed: object) -> int:
    """The given seed, or a fresh one small enough for any JSON reader."""
    return secrets.randbits(48) if seed is None else whole("seed", seed, 0, 2**128 - 1)


def stream_key(*path: object) -> Key:
    """Four words that share nothing with those of any other path, such as a neighbouring seed."""
    return struct.unpack("<4Q", hashlib.sha256("/".join(map(str, path)).encode()).digest())


def mix(x: Words) -> Words:
    """The output function of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def xoshiro(state: list[Words], count: int) -> Words:
    """`count` outputs of each generator, along a new first axis."""
    a, b, c, d = state
    out = np.empty((count, *a.shape), dtype=np.uint64)
    for step in range(count):
        out[step] = _rotate(a + d, 23) + a
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)
    return out


def uniforms(key: Key, first: int, count: int, start: int, stop: int) -> Array:
    """Values start to stop of `count` replications, one replication a row."""
    return uniforms_of(key, np.arange(first, first + count, dtype=np.uint64), start, stop)


def uniforms_of(key: Key, replications: Words, start: int, stop: int) -> Array:
    segments = np.arange(start // SEGMENT, (stop - 1) // SEGMENT + 1, dtype=np.uint64)
    count, replications = len(replications), replications[:, None]
    spread = ((replications << np.uint64(SEGMENT_BITS)) + segments) * np.uint64(0x9E3779B97F4A7C15)
    skipped = start // SEGMENT * SEGMENT
    bits = xoshiro([mix(spread + np.uint64(word)) for word in key], min(SEGMENT, stop - skipped))
    wanted = np.moveaxis(bits, 0, -1).reshape(count, -1)[:, start - skipped : stop - skipped]
    return np.ascontiguousarray(((wanted & np.uint64(2**52 - 1)) + 0.5) * 2.0**-52)


def hazards_from(steps: Steps, uniform: Array, limits: Array) -> Array:
    """A design's failures on the scale of -log S, from a row of uniforms for each."""
    gaps, starts = -np.log(uniform), np.flatnonzero(steps.fresh)
    if len(starts) == len(gaps):
        return np.asarray(gaps / steps.fresh[:, None])
    if len(starts) == 1 and np.isinf(limits).all():
        return running_sums(gaps / steps.on_test[:, None])
    t, left = np.zeros(len(limits)), np.ones(len(limits))
    for row, (fresh, leaving, late) in enumerate(zip(*steps, strict=True)):
        if fresh:
            t, left = 0 * t, np.full(len(limits), fresh)
        gaps[row] = t = t + gaps[row] / left
        left = left - np.where(t > limits, late, leaving)
    return np.asarray(gaps)


def _rotate(x: Words, by: int) -> Words:
    return (x << np.uint64(by)) | (x >> np.uint64(64 - by))
