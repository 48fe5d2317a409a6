"""Print the constants of csrc/elementary.h, csrc/angles.h and csrc/tails.h."""

import math

import mpmath as mp

mp.mp.dps = 50


def show(name, values):
    print(f"{name}[{len(values)}] = {{")
    for start in range(0, len(values), 4):
        print("    " + " ".join(f"{float(value).hex()}," for value in values[start : start + 4]))
    print("};")


def polynomial(function, low, high, terms):
    """Near-minimax coefficients, highest power first."""
    return mp.chebyfit(function, [low, high], terms)


def table_entry(index):
    """A double near 1 / (1 + index / 15) whose logarithm is itself all but a double.

    "Logarithm" is measured from the rounded ln 2, so that both errors cancel just below one.
    """
    if index in (0, 15):
        return (1.0, 0.0) if index == 0 else (0.5, math.log(2))
    offset = mp.mpf(math.log(2)) - mp.log(2) if index > 7 else 0
    centre = 1 / (1 + index / 15)
    candidates = [centre + step * math.ulp(centre) for step in range(-2000, 2000)]
    logs = {each: offset - mp.log(each) for each in candidates}
    best = min(candidates, key=lambda each: abs(logs[each] - float(logs[each])))
    return best, float(logs[best])


def log_rest(r):
    return (mp.log1p(r) / r - 1) / r


def exp_rest(r):
    return (mp.expm1(r) / r - 1) / r


def atanh_rest(z):
    return 2 * (mp.atanh(z**0.5) / z**0.5 - 1) / z


def odd_rest(function):
    return lambda z: (function(z**0.5) / z**0.5 - 1) / z


def normal_tail(t):
    z = 5 * (1 + t) / (1 - t)
    return (z + 5) * mp.ncdf(-z) * mp.exp(z * z / 2)


def temme_table(orders, terms):
    """Power series in eta of the C_k in the gamma tails' uniform expansion (DLMF 8.12)."""
    count = terms + 2 * orders + 2
    # mu(eta) solves mu mu' = eta (1 + mu).
    mu = [mp.mpf(0), mp.mpf(1)]
    for n in range(2, count + 2):
        mu.append((mu[n - 1] - sum(j * mu[j] * mu[n + 1 - j] for j in range(2, n))) / (n + 1))
    inverse = [mp.mpf(1)]
    for n in range(1, count + 1):
        inverse.append(-sum(mu[j + 1] * inverse[n - j] for j in range(1, n + 1)))
    rows = [inverse[1:]]
    for _ in range(orders - 1):
        last = rows[-1]
        rows.append([(n + 2) * last[n + 2] - last[1] * rows[0][n] for n in range(len(last) - 2)])
    return [row[n] for n in reversed(range(terms)) for row in reversed(rows)]


if __name__ == "__main__":
    inverses, logs = zip(*map(table_entry, range(16)), strict=True)
    show("LOG_INVERSE", inverses)
    show("LOG_VALUE", logs)
    reach = mp.mpf(1) / 30
    show("LOG_NEAR_ONE", polynomial(log_rest, -reach, reach, 8))
    show("SHORT_LOG_NEAR_ONE", polynomial(log_rest, -reach, reach * 1.0001, 5))
    top = ((mp.sqrt(2) - 1) / (mp.sqrt(2) + 1)) ** 2
    show("LOG_ATANH", polynomial(atanh_rest, 0, top, 7))
    show("SHORT_LOG_ATANH", polynomial(lambda z: 2 + z * atanh_rest(z), 0, top, 5))
    reach = mp.log(2) / 2
    show("EXP_NEAR_ZERO", polynomial(exp_rest, -reach, reach * 1.001, 10))
    show("SHORT_EXP_NEAR_ZERO", polynomial(exp_rest, -reach, reach * 1.001, 7))
    show("EXP_VALUE", [mp.mpf(2) ** (mp.mpf(index) / 16) for index in range(16)])
    reach /= 16
    show("EXP_NEARER_ZERO", polynomial(exp_rest, -reach, reach, 6))
    show("SINE", polynomial(odd_rest(mp.sin), 0, (mp.pi / 2) ** 2 * 1.001, 9))
    show("ARCTANGENT", polynomial(odd_rest(mp.atan), 0, mp.tan(mp.pi / 8) ** 2 * 1.001, 11))
    show("NORMAL_TAIL", polynomial(normal_tail, -1, 1 - mp.mpf(10) ** -12, 24))
    show("GAMMA_TAIL", temme_table(9, 24))
