"""Plain Numba that LLVM can vectorise: exp, log and xoshiro256++ with no calls or branches.

Numba's own math.exp and math.log are scalar calls to libm, which stop every loop from being
vectorised. These are good to about 1e-13. A kernel keeps a replication in each of L lanes, and
its innermost loop runs over the lanes.
"""

import numpy as np
from numba import float64, njit, uint64
from numba.extending import intrinsic

L = 32
_FLAGS = {"contract", "nsz", "arcp", "nnan", "ninf"}
fast = njit(fastmath=_FLAGS, error_model="numpy")
inline = njit(fastmath=_FLAGS, error_model="numpy", forceinline=True)
summing = njit(fastmath=True, error_model="numpy")
_ROUNDER = 1.5 * 2.0**52 + 1023


@intrinsic
def bits_of(context, x):
    return uint64(float64), lambda c, b, s, a: b.bitcast(a[0], c.get_value_type(uint64))


@intrinsic
def from_bits(context, x):
    return float64(uint64), lambda c, b, s, a: b.bitcast(a[0], c.get_value_type(float64))


@inline
def exp(x):
    x = min(max(x, -700.0), 700.0)
    rounded = x * 1.4426950408889634 + _ROUNDER
    r = x - (rounded - _ROUNDER) * 0.6931471805599453
    q = r * r
    even = 1 + q * (1 / 2 + q * (1 / 24 + q * (1 / 720 + q * (1 / 40320 + q * (1 / 3628800)))))
    odd = 1 + q * (1 / 6 + q * (1 / 120 + q * (1 / 5040 + q * (1 / 362880))))
    return (even + r * odd) * from_bits(bits_of(rounded) << uint64(52))


@inline
def log(x):
    """For positive, normal x."""
    root_half = uint64(0x3FE6A09E667F3BCD)
    shifted = bits_of(x) + (uint64(0x3FF0000000000000) - root_half)
    power = from_bits((shifted >> uint64(52)) | uint64(0x4330000000000000)) - (2.0**52 + 1023)
    m = from_bits((shifted & uint64(0x000FFFFFFFFFFFFF)) + root_half)
    s = (m - 1) / (m + 1)
    q = s * s
    rest = 2 / 9 + q * (2 / 11 + q * (2 / 13 + q * (2 / 15)))
    rest = 2 / 3 + q * (2 / 5 + q * (2 / 7 + q * rest))
    return (rest * q + 2) * s + power * 0.6931471805599453


def new_state(seed=1):
    return np.random.SeedSequence(seed).generate_state(4 * L, np.uint64)


@inline
def uniform(state, lane):
    a, b, c, d = state[lane], state[L + lane], state[2 * L + lane], state[3 * L + lane]
    total, mixed = a + d, b ^ d
    bits = ((total << uint64(23)) | (total >> uint64(41))) + a
    state[lane], state[L + lane] = a ^ mixed, a ^ b ^ c
    state[2 * L + lane] = a ^ c ^ (b << uint64(17))
    state[3 * L + lane] = (mixed << uint64(45)) | (mixed >> uint64(19))
    return from_bits((bits >> uint64(12)) | uint64(0x3FF0000000000000)) - (1 - 2.0**-53)
