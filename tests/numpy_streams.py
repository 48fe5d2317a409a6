"""The random streams in NumPy, as docs/architecture.md states them, to check the engine's."""

import numpy as np

SEGMENT, SEGMENT_BITS = 1024, 20


def mix(x):
    """The output function of SplitMix64."""
    x = (x ^ (x >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    x = (x ^ (x >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return x ^ (x >> np.uint64(31))


def xoshiro(state, count):
    """`count` outputs of each generator, along a new first axis."""
    a, b, c, d = state
    out = np.empty((count, *a.shape), dtype=np.uint64)
    for step in range(count):
        out[step] = _rotate(a + d, 23) + a
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ (b << np.uint64(17)), _rotate(d, 45)
    return out


def uniforms(key, first, count, start, stop):
    """Values start to stop of `count` replications, one replication a row."""
    return uniforms_of(key, np.arange(first, first + count, dtype=np.uint64), start, stop)


def uniforms_of(key, replications, start, stop):
    segments = np.arange(start // SEGMENT, (stop - 1) // SEGMENT + 1, dtype=np.uint64)
    count, replications = len(replications), replications[:, None]
    spread = ((replications << np.uint64(SEGMENT_BITS)) + segments) * np.uint64(0x9E3779B97F4A7C15)
    skipped = start // SEGMENT * SEGMENT
    bits = xoshiro([mix(spread + np.uint64(word)) for word in key], min(SEGMENT, stop - skipped))
    wanted = np.moveaxis(bits, 0, -1).reshape(count, -1)[:, start - skipped : stop - skipped]
    return np.ascontiguousarray(((wanted & np.uint64(2**52 - 1)) + 0.5) * 2.0**-52)


def hazards_from(steps, uniform, limits):
    """A design's failures on the scale of -log S, from a row of uniforms for each."""
    gaps, starts = -np.log(uniform), np.flatnonzero(steps.fresh)
    if len(starts) == len(gaps):
        return np.asarray(gaps / steps.fresh[:, None])
    if len(starts) == 1 and np.isinf(limits).all():
        return np.cumsum(gaps / steps.on_test[:, None], axis=0)
    t, left = np.zeros(len(limits)), np.ones(len(limits))
    for row, (fresh, leaving, late) in enumerate(zip(*steps, strict=True)):
        if fresh:
            t, left = 0 * t, np.full(len(limits), fresh)
        gaps[row] = t = t + gaps[row] / left
        left = left - np.where(t > limits, late, leaving)
    return np.asarray(gaps)


def _rotate(x, by):
    return (x << np.uint64(by)) | (x >> np.uint64(64 - by))
