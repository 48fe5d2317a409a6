"""Simulated problems, drawn at random from all that `estimate` accepts.

The tests and bench/sweep.py share them. A problem is a pure function of its seed and number.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import optimize

import withstand as ws
from withstand._data.by_unit import ByUnit
from withstand._data.gauge import Gauge
from withstand._data.inferred import Limits, Observed, PassOrFail

PowerLindley = ws.define_family("power_lindley", sf="(1 + b * x**a / (b + 1)) * exp(-b * x**a)")
LogLogistic = ws.define_family("log_logistic", sf="1 / (1 + (x / s)**k)")
# These three often rise to a limit of the family.
Haghighi = ws.define_family("nadarajah_haghighi", sf="exp(1 - (1 + l * x)**a)")
Dagum = ws.define_family("dagum", cdf="(1 + (x / s)**(-a))**(-p)")
Transmuted = ws.define_family(
    "transmuted", cdf="(1 - exp(-r * x)) * (1 + q * exp(-r * x))", bounds={"q": (-1, 1)}
)
_MOVED_BY = {PowerLindley: "b", LogLogistic: "s", Haghighi: "l", Dagum: "s", Transmuted: "r"}
# Each from a width, 0 for narrow and 1 for wide, with the parameter that may be known or common.
FAMILIES = {
    "weibull": (lambda w: ws.Weibull(shape=20 ** (1 - w), scale=1), "shape"),
    "normal": (lambda w: ws.Normal(mu=1, sigma=0.03 * 5**w), "sigma"),
    "lognormal": (lambda w: ws.Lognormal(mu=0, sigma=0.04 * 20**w), "sigma"),
    "gamma": (lambda w: ws.Gamma(shape=150 ** (1 - w), scale=150 ** (w - 1)), "shape"),
    "gumbel": (lambda w: ws.Gumbel(loc=1, scale=0.03 * 5**w), "scale"),
    "frechet": (lambda w: ws.Frechet(shape=2 * 8 ** (1 - w), scale=1), "shape"),
    "exponential": (lambda w: ws.Exponential(rate=1), None),
    "rayleigh": (lambda w: ws.Rayleigh(rate=1), None),
    "inverse_rayleigh": (lambda w: ws.InverseRayleigh(rate=1), None),
    "chen": (lambda w: ws.Chen(shape=3 - 2 * w, rate=0.5), "shape"),
    "kumaraswamy": (lambda w: ws.Kumaraswamy(shape=6 - 4 * w, rate=3), "shape"),
    "gompertz": (lambda w: ws.Gompertz(rate=0.002 * 20**w, scale=0.3), "scale"),
    "exponentiated_exponential": (
        lambda w: ws.ExponentiatedExponential(rate=30 ** (1 - w) + 1, scale=0.3),
        "scale",
    ),
    "power_lindley": (lambda w: PowerLindley(a=6 - 4 * w, b=1), "a"),
    "log_logistic": (lambda w: LogLogistic(k=3 * 6 ** (1 - w), s=1), "k"),
    "nadarajah_haghighi": (lambda w: Haghighi(a=3 - 2.2 * w, l=0.3), "a"),
    "dagum": (lambda w: Dagum(a=12 - 9 * w, p=1.5, s=1), "a"),
    "transmuted": (lambda w: Transmuted(r=1, q=1.6 * w - 0.8), "q"),
    "weibull3": (lambda w: ws.Weibull3(shape=4 - 1.5 * w, scale=0.5, threshold=0.6), "shape"),
}
_USUAL = ["weibull", "weibull", "normal", "lognormal", "gamma", "gumbel"]
_OF_LOADS = [*_USUAL, "frechet", "exponential", "rayleigh"]
_THETAS = {
    "gaussian": [-0.9, -0.6, 0, 0.5, 0.9],
    "clayton": [0, 0.3, 2, 6],
    "frank": [-12, -4, 1, 8],
    "gumbel": [1, 1.2, 2, 4],
    "fgm": [-1, -0.5, 0.3, 1],
}
# S and T are strengths, F and G loads, d is a dimension, and the number k sets the probability.
_MARGINS = {
    "product": "S * d - k * F",
    "quotient": "S - k * F / d**2",
    "sum": "S + T - k * (F + G)",
    "two modes": "min(S - k * F, T - k * G / d)",
    "root of squares": "S - k * sqrt((F**2 + 3 * G**2) / 4)",
}
# Problems from this number on name no family. Their truths are customary ones.
UNNAMED_FROM = 1000
_STRENGTHS = ["weibull", "normal", "lognormal"]
_LOADS = [*_STRENGTHS, "gumbel"]
_NEVER = Limits(np.zeros(0), np.zeros(0))


@dataclass(frozen=True)
class Generated:
    """`settings` are those of `simulate`. With a `share`, the strength's allowable is asked for."""

    kind: dict[str, str]
    settings: dict
    failure_probability: float
    share: float | None = None

    def __str__(self):
        asked = f"pf {self.failure_probability:.1g}" if self.share is None else f"{self.share:.0%}"
        return ", ".join([*self.kind.values(), asked])


def lab_design(seed, number):
    """The name of the problem's design if it is one of these, from a stream of its own."""
    names = [None, "batches", "trials", "staircase", "truncated", "pairs"]
    return _pick(np.random.default_rng([seed, number, 1]), names, [72, 6, 4, 4, 6, 8])


def is_a_margin(seed, number):
    """A tenth of all problems are, from a stream of their own."""
    share = 0.14 if number < UNNAMED_FROM else 0.07
    is_drawn = np.random.default_rng([seed, number, 2]).random() < share
    return is_drawn and not lab_design(seed, number)


def generate(seed, number, most_parts=20):
    rng, lab = np.random.default_rng([seed, number]), lab_design(seed, number)
    while True:
        try:
            if is_a_margin(seed, number):
                return _margin(rng, number < UNNAMED_FROM)
            if number >= UNNAMED_FROM:
                return _unnamed(rng, None if lab == "batches" else lab)
            return _pairs(rng) if lab == "pairs" else _problem(rng, most_parts, lab)
        except _Impossible:
            continue


class _Impossible(Exception):
    """No load gives the failure probability that was drawn, or `estimate` would refuse it."""


def _pick(rng, options, weights=None):
    chances = None if weights is None else np.divide(weights, sum(weights))
    return options[rng.choice(len(options), p=chances)]


def _problem(rng, most_parts, lab):
    # Batches are drawn only where they are accepted.
    in_batches, weights = lab == "batches", [75, 0, 0, 25] if lab else [84, 4, 4, 8]
    model = _pick(rng, ["named", "auto", "nonparametric", "allowable"], weights)
    is_named = model in ("named", "allowable")
    name = _pick(rng, _USUAL if rng.random() < 0.6 or not is_named else list(FAMILIES))
    name = _pick(rng, ["normal", "lognormal"]) if in_batches else name
    (make, shape), width = FAMILIES[name], rng.random()
    system, arrangement = _system(rng, most_parts) if model == "named" else (None, "one part")
    count = len(system.labels) if system else 1
    samples = count if count > 1 and rng.random() < 0.8 and not in_batches else 1
    steps = rng.normal(size=samples) * _pick(rng, [0, 0.5]) * (samples > 1)
    parts = [_with_median(make(width), make(width).ppf(1 / (1 + math.exp(-s)))) for s in steps]

    load = _pick(rng, ["fixed", "known", "sampled"], [45, 10 * is_named, 45])
    load = "fixed" if model == "allowable" else load
    is_alike = name in _OF_LOADS and rng.random() < 0.6
    load_name = name if is_alike else _pick(rng, _OF_LOADS)
    if in_batches and load == "sampled" and load_name == "gamma":
        raise _Impossible
    has_pair = samples > 1 or (load == "sampled" and load_name == name and not in_batches)
    setting = _pick(rng, ["separate", "known", "common"], [50, 30, 25 * has_pair])
    setting = setting if is_named and shape else "separate"
    is_common_load = setting == "common" and load_name == name
    stress = FAMILIES[load_name][0](width if is_common_load else rng.random())
    has_upper = model != "allowable" and not isinstance(system, ws.Cascade) and rng.random() < 0.1
    has_upper &= count <= 4

    def roles(log_odds):
        tail = 1 / (1 + math.exp(-log_odds))
        low, high = float(parts[0].ppf(tail)), float(parts[0].isf(tail / 3))
        found = {"strength": parts if samples > 1 else parts[0], "system": system}
        found["stress"] = low if load == "fixed" else _with_median(stress, low)
        return found | {"upper": high if has_upper else None}

    target = 0.5 * 2e-8 ** (rng.random() ** 1.5 if model != "nonparametric" else rng.random() / 5)
    given = roles(_solve(roles, target))
    parameters = {}
    if setting != "separate":
        parameters[shape if is_common_load and load == "sampled" else f"strength.{shape}"] = setting
    if load == "known":
        parameters |= {f"stress.{each}": "known" for each in stress._parameters()}
    elif load == "sampled" and setting == "known" and (own := FAMILIES[load_name][1]):
        parameters[f"stress.{own}"] = "known"

    size = _pick(rng, [5, 6, 8, 10, 15, 20, 30, 60], [5, 2, 2, 3, 2, 2, 2, 1])
    has_three = len(parts[0]._parameters()) > 2
    size = max(size, 15) if has_three else min(size, 10) if samples > 6 else size
    has_one_parameter = (setting == "known" or not shape) and not has_three
    design, test = (size, "complete")
    amount = None
    if lab:
        (design, amount), test = _LAB_DESIGNS[lab](rng, parts[0], size, has_one_parameter), lab
    elif model != "nonparametric":
        design, test = _design(rng, parts[0], size, has_one_parameter)
    sizes = {"strength": design} | (
        {"stress": _pick(rng, [5, 10, 30])} if load == "sampled" else {}
    )
    kind = {
        "model": model if model != "named" else "named family",
        "family": name,
        "shape": f"{setting} shape",
        "design": test,
        "size": amount or (f"{size} failures" if test != "pass or fail" else f"{3 * size} trials"),
        "system": arrangement + f" of {count}" * (count > 1),
        "samples": "own samples" if samples > 1 else "one sample",
        "load": f"{load} load" + f" ({load_name})" * (load != "fixed") + ", upper" * has_upper,
    }
    settings = {"sizes": [sizes], "family": {} if is_named else model, "parameters": parameters}
    share = _pick(rng, [0.9, 0.99]) if model == "allowable" else None
    return Generated(kind, given | settings, ws.failure_probability(**given), share)


def _unnamed(rng, lab):
    """Large samples are drawn too, since those are what can rule the true family out."""
    name, load_name = _pick(rng, _STRENGTHS), _pick(rng, _LOADS)
    load = "sampled" if lab == "pairs" else _pick(rng, ["fixed", "sampled", "only"], [3, 5, 2])
    system, arrangement = None, "one part"
    if lab != "pairs" and load != "only" and rng.random() < 0.4:
        system, arrangement = _system(rng, 4)
    count = len(system.labels) if system else 1
    samples = count if rng.random() < 0.5 else 1
    strength = _with_cov(name, 1, 0.03 * 6 ** rng.random())
    cov, more = 0.05 * 5 ** rng.random(), {"system": system}
    if lab == "pairs":
        more["dependence"] = ws.Copula("gaussian", _pick(rng, _THETAS["gaussian"]))

    def roles(log_factor):
        mean = math.exp(log_factor / 4)
        stress = mean if load == "fixed" else _with_cov(load_name, mean, cov)
        parts = 1.0 if load == "only" else [strength] * samples if samples > 1 else strength
        return {"strength": parts, "stress": stress, **more}

    given = roles(_solve(roles, 0.5 * 2e-8 ** (rng.random() ** 1.5)))
    size = _pick(rng, [5, 8, 10, 15, 20, 30, 60, 100, 300], [3, 2, 3, 2, 2, 3, 2, 2, 1])
    tested, amount = given["stress"] if load == "only" else strength, f"size {size}"
    if lab == "pairs":
        sizes, test, amount = max(size, 10), lab, f"{max(size, 10)} pairs"
    else:
        if lab:
            (design, amount), test = _LAB_DESIGNS[lab](rng, tested, min(size, 30), False), lab
        else:
            design, test = _design(rng, tested, size, False)
        sizes = {"stress" if load == "only" else "strength": design}
        if load == "sampled":
            sizes["stress"] = _pick(rng, [5, 10, 30, 100])
    kind = {
        "model": "unnamed",
        "family": "fixed strength" if load == "only" else name,
        "shape": "separate shape",
        "design": test,
        "size": amount,
        "system": arrangement + f" of {count}" * (count > 1),
        "samples": "own samples" if samples > 1 else "one sample",
        "load": "fixed load" if load == "fixed" else f"sampled load ({load_name})",
    }
    settings = {"sizes": [sizes], "family": "customary", "parameters": {}}
    return Generated(kind, given | settings, ws.failure_probability(**given))


def _with_cov(name, mean, cov):
    family = {"weibull": ws.Weibull, "normal": ws.Normal, "lognormal": ws.Lognormal}
    return family.get(name, ws.Gumbel)(mean=mean, sd=cov * mean)


def _pairs(rng):
    """One part, with a strength and a stress that a copula joins."""
    family = _pick(rng, list(_THETAS))
    copula = ws.Copula(family, _pick(rng, _THETAS[family]))
    name = _pick(rng, _USUAL if rng.random() < 0.8 else [*FAMILIES][:-1])
    load_name = name if name in _OF_LOADS and rng.random() < 0.6 else _pick(rng, _OF_LOADS)
    (make, shape), width = FAMILIES[name], rng.random()
    settings = [50, 20 * bool(shape), 20 * bool(shape and load_name == name)]
    setting = _pick(rng, ["separate", "known", "common"], settings)
    strength = make(width)
    stress = FAMILIES[load_name][0](width if setting == "common" else rng.random())

    def roles(log_odds):
        load = _with_median(stress, float(strength.ppf(1 / (1 + math.exp(-log_odds)))))
        return {"strength": strength, "stress": load, "system": None, "dependence": copula}

    given = roles(_solve(roles, 0.5 * 2e-8 ** (rng.random() ** 1.5)))
    named = {"separate": [], "known": [f"strength.{shape}"], "common": [shape]}[setting]
    size = max(_pick(rng, [10, 15, 30, 60], [6, 2, 2, 1]), 15 * (len(strength._parameters()) > 2))
    kind = {
        "model": "named family",
        "family": name,
        "shape": f"{setting} shape",
        "design": "pairs",
        "size": f"{size} pairs by {family} {copula.theta:g}",
        "system": "one part",
        "samples": "one sample",
        "load": f"sampled load ({load_name})",
    }
    study = {"sizes": [size], "family": {}, "parameters": dict.fromkeys(named, setting)}
    return Generated(kind, given | study, ws.failure_probability(**given))


def _margin(rng, is_named):
    """One to three of its inputs are sampled, and the others are known."""
    form = _pick(rng, list(_MARGINS), [2, 2, 2, 3, 2])
    names = [name for name in "STFGd" if name in _MARGINS[form]]
    sampled = sorted(map(str, rng.choice(names, _pick(rng, [1, 2, 3]), replace=False)))
    inputs, families, sizes, parameters, tests = {}, {}, {}, {}, []
    for name in names:
        usual = _USUAL if is_named else _STRENGTHS if name in "ST" else _LOADS
        families[name] = _pick(rng, usual if name != "d" else ["normal", "lognormal"])
        (make, shape), width = FAMILIES[families[name]], rng.random() * (0.2 if name == "d" else 1)
        inputs[name] = make(width) if name in sampled or rng.random() < 0.75 else 1.0
        if name in sampled:
            size = _pick(rng, [5, 6, 8, 10, 15, 30, 60], [6, 2, 2, 3, 2, 2, 1])
            parameters |= {f"{name}.{shape}": "known"} if rng.random() < 0.1 * is_named else {}
            is_plain = rng.random() < 0.7
            sizes[name], test = (
                (size, "complete") if is_plain else _design(rng, inputs[name], size, False)
            )
            tests.append((test, f"{name} {size}" + f" ({test})" * (test != "complete")))
    varying, correlation = [name for name in names if inputs[name] != 1.0], {}
    if len(varying) > 1 and rng.random() < 0.3:
        pair = tuple(map(str, rng.choice(varying, 2, replace=False)))
        correlation[pair] = _pick(rng, [-0.6, -0.3, 0.3, 0.6])

    def with_factor(log_factor):
        return ws.Margin(_MARGINS[form], inputs | {"k": math.exp(log_factor)}, correlation)

    def excess(log_factor):
        found = ws.assess(with_factor(log_factor), precision=0.05, seed=0, threads=1)
        return math.log(max(found.failure_probability, 1e-300) / target)

    target, low = 0.5 * 2e-8 ** (rng.random() ** 1.5), -0.25
    while excess(low) > 0:
        if (low := 2 * low) < -8:
            raise _Impossible
    try:
        margin = with_factor(optimize.brentq(excess, low, 1 if low > -0.3 else low / 2, xtol=0.003))
    except ValueError as error:
        raise _Impossible from error
    # As a study finds it.
    truth = ws.assess(margin, precision=0.002, seed=0, threads=1)
    if truth.warnings or truth.failure_probability < 1e-9:
        raise _Impossible
    kind = {
        "model": "margin" if is_named else "unnamed margin",
        "family": "/".join(families[name] for name in sampled),
        "shape": "known shape" if parameters else "separate shape",
        "design": next((test for test, _ in tests if test != "complete"), "complete"),
        "size": " and ".join(text for _, text in tests),
        "system": form,
        "samples": "own samples" if sampled[1:] else "one sample",
        "load": f"{len(varying) - len(sampled)} known laws" + ", correlated" * bool(correlation),
    }
    family = {} if is_named else "customary"
    settings = {"margin": margin, "sizes": [sizes], "family": family, "parameters": parameters}
    return Generated(kind, settings, truth.failure_probability)


def _system(rng, most_parts):
    kind = _pick(
        rng, ["one part", "series", "parallel", "k", "bridge", "cascade"], [48, 14, 14, 9, 5, 10]
    )
    n = min(_pick(rng, [2, 3, 4, 6, 8, 12, 20], [5, 5, 4, 3, 2, 1, 1]), most_parts)
    window = _pick(rng, ["each", "system"])
    if kind == "cascade":
        factors = {"stress_factor": _pick(rng, [1, 1.2]), "strength_factor": _pick(rng, [1, 0.9])}
        return ws.Cascade(active=min(n, 3), spares=_pick(rng, [1, 2]), **factors), kind
    if kind == "bridge" and most_parts >= 5:
        return ws.Coherent([[1, 4], [2, 5], [1, 3, 5], [2, 3, 4]], window=window), kind
    if kind in ("one part", "bridge"):
        return None, "one part"
    k = {"series": n, "parallel": 1}.get(kind) or int(rng.integers(1, n + 1))
    name = "series" if k == n else "parallel" if k == 1 else f"{k} out"
    return ws.Coherent.k_of_n(k, n, window=window), name


def _design(rng, member, size, has_one_parameter):
    """One that gives about `size` failures, and its name."""
    n = size * _pick(rng, [2, 3, 6])
    time, spread = float(member.ppf(size / n)), float(member.ppf(0.75) - member.ppf(0.25))
    limits = Limits(member.ppf(np.linspace(0.1, 0.9, 9)), np.full(9, 1 / 9))
    step = spread * _pick(rng, [0.3, 1])
    levels = member.ppf(_pick(rng, [[0.02], [0.2], [0.01, 0.05], [0.2, 0.5, 0.8]], [1, 1, 1, 2]))
    levels = levels if has_one_parameter else member.ppf([0.15, 0.35, 0.5, 0.65, 0.85])
    tested = np.full(len(levels), float(math.ceil(3 * size / len(levels))))
    removals = np.bincount(rng.integers(size, size=n - size), minlength=size).tolist()
    designs = {
        "complete": (40, size),
        "type II": (10, ws.LifeTest(n=n, failures=size)),
        "progressive": (5, ws.LifeTest(removals=removals)),
        "type I": (12, ws.LifeTest(n=n, time=time)),
        "hybrid": (
            4,
            ws.LifeTest(n=n, failures=size, time=time, stop=_pick(rng, ["first", "last"])),
        ),
        "adaptive": (2, ws.LifeTest(removals=removals, time=time, stop="adaptive")),
        "records": (3, ws.Records(min(size, 8), lower=bool(rng.integers(2)))),
        "ranked set": (3, ws.RankedSet(size=3, cycles=math.ceil(size / 3))),
        "random censoring": (7, Observed(2 * size, size, limits, _NEVER)),
        "rounded": (5, Observed(size, size, _NEVER, _NEVER, Gauge(np.zeros(1), np.full(1, step)))),
        "pass or fail": (9, PassOrFail(levels, tested, size)),
    }
    name = _pick(rng, list(designs), [weight for weight, _ in designs.values()])
    return designs[name][1], name


def _batches(rng, member, size, has_one_parameter):
    count, usual = _pick(rng, [3, 4, 5, 10, 30], [6, 2, 2, 1, 1]), _pick(rng, [2, 6, 20])
    sizes = rng.integers(1, 2 * usual + 1, count) if rng.random() < 0.6 else [usual] * count
    design = ws.Batches(sizes=list(sizes), share=_pick(rng, [0, 0.2, 0.5, 0.9, 0.99]))
    return design, f"{count} batches sharing {design.share:g}"


def _trials(rng, member, size, has_one_parameter):
    shares = [[0.2, 0.5, 0.8], [0.05, 0.5, 0.95], [0.05, 0.15, 0.4], [0.1, 0.3, 0.5, 0.7, 0.9]]
    levels = member.ppf(_pick(rng, shares + [[0.1]] * has_one_parameter))
    design = ws.Trials(levels=levels, tested=math.ceil(3 * size / len(levels)))
    return design, f"{sum(design.tested)} trials"


def _staircase(rng, member, size, has_one_parameter):
    """Its steps are from half a standard deviation to two."""
    low, high, steps = *member.ppf([0.16, 0.84]), _pick(rng, [0.5, 1, 1.5, 2])
    by_ratio = high > 1.6 * low > 0
    by = {"ratio": (high / low) ** (steps / 2)} if by_ratio else {"step": steps * (high - low) / 2}
    design = ws.Staircase(n=3 * size, start=float(member.ppf(rng.uniform(0.02, 0.98))), **by)
    return design, f"{design.n} trials in steps of {steps:g}"


def _truncated(rng, member, size, has_one_parameter):
    """Screened at one value, or entering at many and then perhaps censored."""
    share, is_late = _pick(rng, [0.02, 0.1, 0.3, 0.5]), rng.random() < 0.5
    is_censored = rng.random() < 0.4
    units = size * (1 + is_censored)
    entries = member.ppf(np.sort(rng.uniform(0, share, units)) if is_late else [share] * units)
    limits = member.ppf([(1 + share) / 2])[: int(is_censored)]
    design = ByUnit(entries, size, limits, np.full(len(limits), 50.0))
    if is_censored and rng.random() < 0.5:
        design = ByUnit(entries, size, limits[:0], limits[:0], stops=True)
    end = " and a stop" if design.stops else " and a limit" * is_censored
    return design, f"{size} failures past {'up to ' * is_late}{share:.0%}{end}"


_LAB_DESIGNS = {
    "batches": _batches,
    "trials": _trials,
    "staircase": _staircase,
    "truncated": _truncated,
}


def _with_median(member, median):
    """The member with its first parameter moved."""
    own, (low, high) = list(member._coordinates()), member._support()
    if isinstance(member, ws.Weibull3):
        return member._changed(threshold=member.threshold + median - float(member.ppf(0.5)))
    if not low < median < high:
        raise _Impossible
    if name := _MOVED_BY.get(type(member)):
        value = optimize.brentq(lambda x: member._changed(**{name: x}).cdf(median) - 0.5, 1e-3, 1e3)
        return member._changed(**{name: value})
    if isinstance(member, ws.Normal | ws.Gumbel):
        own[0] += median - float(member.ppf(0.5))
    elif isinstance(member, ws.Lognormal | ws.Gamma):
        own[0] += math.log(median / member.ppf(0.5))
    else:
        own[0] = math.log(math.log(2)) - math.log(max(member.transform(median), 1e-60))
    return member._member(own)


def _solve(roles, target):
    def excess(log_odds):
        return math.log(max(ws.failure_probability(**roles(log_odds)), 1e-300) / target)

    try:
        low = -1.0
        while excess(low) > 0 and low > -60:
            low *= 2
        return optimize.brentq(excess, low, 1.0 if low == -1 else low / 2, xtol=0.02)
    except (ValueError, OverflowError) as error:
        raise _Impossible from error
