"""Margins with known failure probabilities: public ones, and kinds that mislead a search.

The public ones are the 26 of otbenchmark (Baudin and others), many from TNO's RPrepo. Their
references were computed again, by quadrature or by conditional importance sampling.
"""

import functools
import json
from pathlib import Path

import numpy as np
from scipy import integrate, stats

import withstand as ws
from withstand._families.names import FAMILIES, parse_distribution

UNIT, sf = ws.Normal(mu=0, sigma=1), stats.norm.sf


def normals(count):
    return {f"x{i}": UNIT for i in range(count)}


def total(count, term="x{i}", first=0):
    return " + ".join(term.format(i=i) for i in range(first, count))


def in_series(count, beta):
    text = f"min({', '.join(f'{beta} - x{i}' for i in range(count))})"
    return ws.Margin(text, normals(count)), -np.expm1(count * np.log1p(-sf(beta)))


def in_parallel(count, beta):
    text = f"max({', '.join(f'{beta} - x{i}' for i in range(count))})"
    return ws.Margin(text, normals(count)), sf(beta) ** count


def outside_a_sphere(count, chance):
    text = f"{float(stats.chi2.isf(chance, count))!r} - ({total(count, 'x{i}**2')})"
    return ws.Margin(text, normals(count)), chance


def both_ways(count, beta):
    return ws.Margin(f"{beta} - abs({total(count)}) / sqrt({count})", normals(count)), 2 * sf(beta)


def sum_of_gammas(count, chance):
    load = float(stats.gamma.isf(chance, 0.5 * count))
    inputs = {f"x{i}": ws.Gamma(shape=0.5, scale=1) for i in range(count)}
    return ws.Margin(f"{load!r} - ({total(count)})", inputs), chance


def a_cliff(count):
    """The margin slopes towards one region, and the likelier one is a step on the other side."""
    text = f"where(x0 < -5, -1, 6 - ({total(count)}) / sqrt({count}))"
    return ws.Margin(text, normals(count)), sf(5) + sf(6)


def a_band(width):
    return ws.Margin(f"abs(x0 + x1 - 3) - {width}", normals(2)), 2 * width * stats.norm(
        0, 2**0.5
    ).pdf(3)


def an_island():
    text = "min((x0 - 3)**2 + (x1 + 3)**2 - 0.25, 5 + x0)"
    return ws.Margin(text, normals(2)), stats.ncx2.cdf(0.25, 2, 18) + sf(5)


def far_apart_units():
    inputs = {
        "E": ws.Lognormal(mu=26, sigma=0.05),
        "I": ws.Lognormal(mu=-16, sigma=0.1),
        "P": ws.Lognormal(mu=9, sigma=0.12),
    }
    return ws.Margin("E * I - P", inputs), sf(1 / np.sqrt(0.05**2 + 0.1**2 + 0.12**2))


def correlated(count, rho):
    pairs = {(f"x{i}", f"x{j}"): rho for i in range(count) for j in range(i)}
    spread = np.sqrt(count + rho * count * (count - 1))
    return ws.Margin(f"{float(6 * spread)!r} - ({total(count)})", normals(count), pairs), sf(6)


def heavy_tails():
    inputs = {"S": stats.t(3, 3000), "L": ws.Frechet(shape=2.5, scale=1)}
    chance = ws.failure_probability(strength=inputs["S"], stress=inputs["L"])
    return ws.Margin("S - L", inputs), chance


def a_corner_of_bounded_inputs():
    inputs = {name: ws.Uniform(low=0, high=1) for name in "abc"}
    return ws.Margin("a + b + c - 0.001", inputs), 1e-9 / 6


def a_wave():
    def chance(x):
        return stats.norm.pdf(x) * sf(5.5 + np.sin(6 * x))

    return ws.Margin("5.5 + sin(6 * x0) - x1", normals(2)), integrate.quad(
        chance, -9, 9, limit=200, epsabs=0
    )[0]


def _public(case):
    inputs = {name: parse_distribution(text, FAMILIES) for name, text in case["inputs"].items()}
    return ws.Margin(case["margin"], inputs), case["reference"]


CASES = json.loads((Path(__file__).parent / "margins" / "benchmark.json").read_text())
PUBLIC = {case["name"]: _public(case) for case in CASES}
QUICK = {
    "series of 12": in_series(12, 5),
    "parallel of 5": in_parallel(5, 2.2),
    "sphere in 5": outside_a_sphere(5, 1e-8),
    "both ways in 10": both_ways(10, 6),
    "3 gammas": sum_of_gammas(3, 1e-10),
    "cliff in 2": a_cliff(2),
    "cliff in 10": a_cliff(10),
    "band": a_band(0.01),
    "island": an_island(),
    "units": far_apart_units(),
    "correlated 8": correlated(8, 0.5),
    "heavy tails": heavy_tails(),
    "corner": a_corner_of_bounded_inputs(),
    "wave": a_wave(),
    "one in 1e20": both_ways(1, 9.3),
}
SLOW = {
    "series of 100": in_series(100, 5),
    "parallel of 20": in_parallel(20, 0.5),
    "sphere in 20": outside_a_sphere(20, 1e-10),
    "sphere in 100": outside_a_sphere(100, 1e-10),
    "both ways in 100": both_ways(100, 6),
    "30 gammas": sum_of_gammas(30, 1e-10),
    "cliff in 100": a_cliff(100),
    "thin band": a_band(1e-6),
    "correlated 100": correlated(100, 0.2),
}


def generated(seed, count=2):
    """Several curved modes in two directions, joined by min or max, among `count` inputs. The
    probability is a sum over a fine polar grid of those two."""
    rng = np.random.default_rng(seed)
    turn = np.linalg.qr(rng.normal(size=(count, count)))[0][:2] if seed % 2 else np.eye(2, count)
    a, b = (f"({' + '.join(f'{w:.12f} * x{i}' for i, w in enumerate(own))})" for own in turn)
    beta, modes = rng.uniform(2, 6.3), []

    def mode(angle):
        along = f"({np.cos(angle):.6f} * A + {np.sin(angle):.6f} * B)"
        across = f"({np.sin(angle):.6f} * A - {np.cos(angle):.6f} * B)"
        gap = f"({beta + rng.uniform(0, 0.6):.4f} - {along})"
        shapes = [
            f"{gap} + {rng.uniform(-0.08, 1):.4f} * {across}**2",
            f"{gap} + sin(3 * {across})",
        ]
        shapes += [f"tanh({gap})", f"{gap}**2 + {across}**2 / 4 - 0.2", f"where({gap} < 0, -1, 9)"]
        return f"{10 ** rng.uniform(-2, 2):.4f} * ({rng.choice(shapes)})"

    for angle in rng.uniform(0, 2 * np.pi, rng.integers(1, 5)):
        is_a_corner = rng.random() < 0.25
        modes.append(f"max({mode(angle)}, {mode(angle + 0.1)})" if is_a_corner else mode(angle))
    text = f"min({', '.join(modes)}, 1e9)"
    radii, angles = (np.arange(1800) + 0.5) / 200, (np.arange(1500) + 0.5) * 2 * np.pi / 1500
    names = {"A": np.outer(radii, np.cos(angles)), "B": np.outer(radii, np.sin(angles))}
    names |= {"sin": np.sin, "tanh": np.tanh, "where": np.where, "max": np.maximum}
    names["min"] = lambda *parts: functools.reduce(np.minimum, parts)
    fails = (eval(text, names) < 0).mean(axis=1)
    chance = fails @ -np.diff(np.exp(-((np.arange(1801) / 200) ** 2) / 2))
    return ws.Margin(text.replace("A", a).replace("B", b), normals(count)), chance
