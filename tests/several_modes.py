"""Generated margins with several failure modes in unlike units, and their probabilities by SciPy.

Each mode is a capacity less a demand. Its capacity has inputs of its own, and its demand may hold a
load that the modes share. Given that load they are independent, which leaves one integral.
"""

import numpy as np
from scipy import optimize, stats

import withstand as ws

UNIT = ws.Normal(mu=0, sigma=1)
# The shared load's normal scores, and their weights.
SCORES = np.linspace(-10, 10, 1001)
WEIGHTS = stats.norm.pdf(SCORES) * (SCORES[1] - SCORES[0])


def unit(rng):
    return f"{10 ** rng.uniform(-4, 4):.3e}"


def a_strength(rng):
    """As ours, and as SciPy's."""
    laws = [
        (ws.Normal(mu=16, sigma=1), stats.norm(16, 1)),
        (ws.Lognormal(mu=2.3, sigma=0.1), stats.lognorm(0.1, scale=np.exp(2.3))),
        (ws.Weibull(shape=12, scale=11), stats.weibull_min(12, scale=11)),
    ]
    return laws[rng.integers(3)]


# Each kind gives its text with a D for the demand, the inputs' law, and its chance at a demand.
def parallel(rng, names):
    ours, law = a_strength(rng)
    return f"max({', '.join(names)}) - D", ours, lambda d: law.cdf(d) ** len(names)


def parallel_in_unlike_units(rng, names):
    ours, law = a_strength(rng)
    parts = [f"{unit(rng)} * ({name} - D)" for name in names]
    return f"max({', '.join(parts)})", ours, lambda d: law.cdf(d) ** len(names)


def parallel_chains(rng, names):
    ours, law = a_strength(rng)
    chains = np.array_split(names, min(max(len(names) // 2, 2), 4))
    parts = [", ".join(f"{unit(rng)} * ({name} - D)" for name in each) for each in chains]
    text = f"max({', '.join(f'min({each})' if ',' in each else each for each in parts)})"
    return text, ours, lambda d: np.prod([-np.expm1(len(c) * law.logsf(d)) for c in chains], axis=0)


def greatest_load(rng, names):
    def chance(d):
        return -np.expm1(len(names) * stats.gumbel_r.logcdf(-d))

    return f"-D - max({', '.join(names)})", ws.Gumbel(loc=0, scale=1), chance


def linear(rng, names):
    weights = rng.normal(size=len(names)).round(2) + 0.005
    text = " + ".join(f"{w:.3f} * {name}" for w, name in zip(weights, names, strict=True))
    return f"{text} - D", UNIT, stats.norm(0, np.linalg.norm(weights)).cdf


def both_ways(rng, names):
    law = stats.halfnorm(scale=len(names) ** 0.5)
    return f"-D - abs({' + '.join(names)})", UNIT, lambda d: law.sf(-d)


def product(rng, names):
    law = stats.lognorm(0.05 * len(names) ** 0.5, scale=10)
    return f"10 * {' * '.join(names)} - D", ws.Lognormal(mu=0, sigma=0.05), law.cdf


def sphere(rng, names):
    text = f"-D - sqrt({' + '.join(f'{name}**2' for name in names)})"
    return text, UNIT, lambda d: stats.chi(len(names)).sf(-d)


def paraboloid(rng, names):
    bend, radii = round(rng.uniform(-0.08, 0.4), 3), (np.arange(280) + 0.5) / 20
    weights = stats.chi(len(names) - 1).pdf(radii) / 20
    text = f"{names[0]} + {bend} * ({' + '.join(f'{name}**2' for name in names[1:])}) - D"
    return text, UNIT, lambda d: stats.norm.cdf(d[:, None] - bend * radii**2) @ weights


def two_regimes(rng, names):
    """The rare regime is the weaker one."""
    switch, edge, loss = names[0], round(rng.uniform(1, 3.5), 2), round(rng.uniform(1, 3), 2)
    mean = f"({' + '.join(names[1:])}) / sqrt({len(names) - 1})"
    weak, strong = f"{unit(rng)} * ({mean} - {loss} - D)", f"{unit(rng)} * (-{mean} - D)"

    def chance(d):
        rare = stats.norm.sf(edge)
        return rare * stats.norm.cdf(d + loss) + (1 - rare) * stats.norm.cdf(d)

    return f"where({switch} > {edge}, {weak}, {strong})", UNIT, chance


KINDS = [parallel, parallel, parallel_in_unlike_units, parallel_chains, greatest_load, linear]
KINDS += [both_ways, product, sphere, paraboloid, two_regimes]


def a_mode(rng, letter, wanted, loads):
    """Its text, its inputs, its chance at each of the loads, and its kind."""
    kind, slope = rng.choice(KINDS), round(rng.uniform(0.05, 0.4), 2) * (rng.random() < 0.5)
    names = [f"{letter}{i}" for i in range(rng.integers(2, 14 if slope else 15))]
    text, law, chance = kind(rng, names)
    with np.errstate(divide="ignore"):
        demand = optimize.brentq(
            lambda d: chance(d + slope * loads) @ WEIGHTS - wanted, -60, 60, xtol=1e-6
        )
        chances = chance(demand + slope * loads)
    text = text.replace("D", f"({demand!r} + {slope} * L)" if slope else f"({demand!r})")
    return text, dict.fromkeys(names, law), chances, f"{kind.__name__} of {len(names)}"


def several_modes(seed, number):
    """A margin, the probability of its rarer event, and what its modes are."""
    rng = np.random.default_rng([seed, number])
    load, loads = UNIT, SCORES
    if rng.random() < 0.5:
        load, loads = ws.Gumbel(loc=0, scale=1), -np.log(-stats.norm.logcdf(SCORES))
    count, greatest = rng.integers(2, 5), 10 ** rng.uniform(-9, -3)
    modes = [a_mode(rng, x, greatest * 10 ** rng.uniform(-1.5, 0), loads) for x in "abcd"[:count]]
    texts, own_inputs, chances, kinds = zip(*modes, strict=True)
    units = rng.permutation(["1e-4", "1e4", unit(rng), unit(rng)][:count])
    parts = [f"{each} * ({text})" for each, text in zip(units, texts, strict=True)]
    forms = [
        f"min({', '.join(parts)})",
        f"1e6 * min({', '.join(f'{each} + 2' for each in parts)}) - 2e6",
        f"min({parts[0]}, -max({', '.join(f'-{each}' for each in parts[1:])}, -1e9))",
        # Here it is success that is rare.
        f"max({', '.join(f'-{each}' for each in parts)})",
    ]
    text = forms[rng.integers(len(forms))]
    inputs = {name: law for each in own_inputs for name, law in each.items()}
    if "L" in text:
        inputs["L"] = load
    with np.errstate(divide="ignore"):
        chance = -np.expm1(np.log1p(-np.minimum(chances, 1)).sum(axis=0)) @ WEIGHTS
    return ws.Margin(text, inputs), float(chance), ", ".join(kinds)
