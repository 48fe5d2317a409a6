"""Systems of every kind, and the physical simulation that they are checked against."""

import numpy as np

import withstand as ws

BRIDGE = [[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]]
TWO_OF_THREE = [[1, 2], [1, 3], [2, 3]]
RATES = (0.5, 0.8, 0.3, 1.1, 0.6)


def problems(make):
    """Keyword arguments of a verb, by name. `make` turns a hazard rate into a distribution."""
    three, five = [make(rate) for rate in RATES[:3]], [make(rate) for rate in RATES]
    stress, upper = make(1.8), make(0.25)
    stresses, uppers = [make(r) for r in (1.5, 2, 2.5)], [make(r) for r in (0.2, 0.3, 0.1)]
    each = ws.Coherent(TWO_OF_THREE, window="each")
    table = {
        "single": (None, three[0], stress, None),
        "single window": (None, three[0], stress, upper),
        "cascade": (
            ws.Cascade(active=3, spares=2, stress_factor=1.2, strength_factor=0.9),
            three,
            stresses,
            None,
        ),
        "cascade of one population": (
            ws.Cascade(active=2, spares=3, stress_factor=0.8),
            three[1],
            stress,
            None,
        ),
        "bridge": (ws.Coherent(BRIDGE), five, stress, None),
        "own loads": (ws.Coherent.k_of_n(2, 3), three, stresses, None),
        "alike": (ws.Coherent.k_of_n(6, 10), three[0], stress, None),
        "system window": (ws.Coherent(BRIDGE, window="system"), five, stress, upper),
        "alike system window": (ws.Coherent.k_of_n(2, 4, window="system"), three[0], stress, upper),
        "each window": (each, three, stress, upper),
        "alike each window": (ws.Coherent.k_of_n(2, 4, window="each"), three[0], stress, upper),
        "own windows": (each, three, stresses, uppers),
        "shared stress, own uppers": (each, three, stress, uppers),
        "own stresses, shared upper": (each, three, stresses, upper),
    }
    keys = ("system", "strength", "stress", "upper")
    return {name: dict(zip(keys, values, strict=True)) for name, values in table.items()}


def weibull(rate):
    return ws.Weibull(shape=1.7, rate=rate)


def frechet(rate):
    return ws.Frechet(shape=2.3, rate=1 / rate)


def chen(rate):
    return ws.Chen(shape=0.8, rate=rate)


KINDS = list(problems(weibull))


def simulate_physically(system, strength, stress, upper, trials=200_000):
    """The share of built systems that work, unit by unit, using no formula."""
    generator = np.random.default_rng(5)
    system = system or ws.Coherent.series(1)
    count = len(system.labels)

    def draw(distribution):
        return distribution.rvs(size=trials, random_state=generator)

    def of(role, index):
        return role[index] if isinstance(role, list) else role

    if isinstance(system, ws.Cascade):
        used = np.zeros(trials, dtype=int)
        for position in range(count):
            load, failing = draw(of(stress, position)), np.ones(trials, dtype=bool)
            for j in range(system.spares + 1):
                unit = system.strength_factor**j * draw(of(strength, position))
                failing &= unit < system.stress_factor**j * load
                used += failing
        return np.mean(used <= system.spares)

    def loads(role):
        return np.array([draw(each) for each in role]) if isinstance(role, list) else draw(role)

    def system_level(values):
        kind, definition = system._definition
        if kind == "k_of_n":
            return np.sort(values, axis=0)[count - definition[0]]
        return np.max([values[np.array(path) - 1].min(axis=0) for path in definition], axis=0)

    x = np.array([draw(of(strength, index)) for index in range(count)])
    y, z = loads(stress), np.inf if upper is None else loads(upper)
    if system.window == "system":
        return np.mean((y < system_level(x)) & (system_level(x) < z))
    return np.mean(system_level((y < x) & (x < z)))
