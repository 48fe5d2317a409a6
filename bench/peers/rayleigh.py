"""The papers' known-shape case in lanes: Rayleigh, n = 60, six estimators, one component."""

import math

import numpy as np

from .lanes import L, fast, log, uniform

N, RATES, METHODS = 60, (1.0, 3.0), ["ml", "ls", "wls", "regression", "moments", "percentile"]
_RANK = np.arange(1.0, N + 1)
Q, W, SPACING = -np.log1p(-_RANK / (N + 1)), 1 / (_RANK * _RANK[::-1]), 1 / _RANK[::-1]
ROOT_Q, Q_SUM = np.sqrt(Q), Q.sum()


@fast
def rayleigh(state, replications):
    """The sum of the estimates, and of their squared errors, by method."""
    s, rates, sums = np.empty(8 * L), np.empty((2, 6 * L)), np.zeros((2, 6 * L))
    for _ in range(0, replications, L):
        for k in range(2):
            s[:] = 0
            for i in range(N):
                gap, q, w, root = SPACING[i] / RATES[k], Q[i], W[i], ROOT_Q[i]
                for j in range(L):
                    s[j] = t = s[j] - gap * log(uniform(state, j))
                    x = math.sqrt(t)
                    s[L + j] += t
                    s[2 * L + j] += q * t
                    s[3 * L + j] += t * t
                    s[4 * L + j] += w * q * t
                    s[5 * L + j] += w * t * t
                    s[6 * L + j] += x
                    s[7 * L + j] += root * x
            own = rates[k]
            for j in range(L):
                t, qt, tt = s[L + j], s[2 * L + j], s[3 * L + j]
                own[j], own[L + j], own[2 * L + j] = N / t, qt / tt, s[4 * L + j] / s[5 * L + j]
                own[3 * L + j] = (N * qt - t * Q_SUM) / (N * tt - t * t)
                own[4 * L + j] = (N / s[6 * L + j]) ** 2
                own[5 * L + j] = (Q_SUM / s[7 * L + j]) ** 2
        for j in range(6 * L):
            r = rates[1, j] / (rates[0, j] + rates[1, j])
            sums[0, j] += r
            sums[1, j] += (r - 0.75) ** 2
    return sums
