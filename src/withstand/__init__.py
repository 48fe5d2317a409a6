"""Stress-strength reliability: the probability that a part, or a system, withstands its loads.

The names in `__all__` are the public interface. Whatever starts with an underscore may change.
Each is loaded when it is first used, so a program pays only for the parts that it calls.
"""

import typing as _typing

from ._errors import AccuracyError, CheckWarning, InputError
from ._loading import load as _load
from ._version import VERSION as _VERSION

if _typing.TYPE_CHECKING:
    from ._analysis.compare import compare
    from ._analysis.estimate import estimate
    from ._analysis.fit import Fit, fit
    from ._analysis.known import assess, failure_probability, reliability
    from ._analysis.result import Estimate
    from ._analysis.solve import solve
    from ._data.batches import Batches
    from ._data.designs import LifeTest, RankedSet, Records
    from ._data.sample import Sample
    from ._data.trials import Staircase, Trials
    from ._estimators.bayes import Bayes
    from ._estimators.of_a_rate import Shrinkage
    from ._estimators.own import Estimator
    from ._families.base import Distribution
    from ._families.copulas import Copula
    from ._families.defined import define_family
    from ._families.gamma import Gamma
    from ._families.lifetimes import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
    from ._families.location_scale import Gumbel, GumbelMin, Lognormal, Normal
    from ._families.powers import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull
    from ._families.transform import TransformFamily
    from ._families.uniform import Uniform
    from ._families.weibull3 import Weibull3
    from ._intervals.own import IntervalMethod
    from ._margins.margin import Margin
    from ._readers.reading import read_sample
    from ._studies.description import load_study
    from ._studies.result import SimulationResult, load_result
    from ._studies.sample_size import sample_size
    from ._studies.study import Scenario, Study
    from ._studies.verbs import run, simulate
    from ._systems.cascade import Cascade
    from ._systems.coherent import Coherent

__version__ = _VERSION
__all__ = [
    "AccuracyError",
    "Batches",
    "Bayes",
    "BurrXII",
    "Cascade",
    "CheckWarning",
    "Chen",
    "Coherent",
    "Copula",
    "Distribution",
    "Estimate",
    "Estimator",
    "Exponential",
    "ExponentiatedExponential",
    "Fit",
    "Frechet",
    "Gamma",
    "Gompertz",
    "Gumbel",
    "GumbelMin",
    "InputError",
    "IntervalMethod",
    "InverseRayleigh",
    "Kumaraswamy",
    "LifeTest",
    "Lognormal",
    "Lomax",
    "Margin",
    "Normal",
    "RankedSet",
    "Rayleigh",
    "Records",
    "Sample",
    "Scenario",
    "Shrinkage",
    "SimulationResult",
    "Staircase",
    "Study",
    "TransformFamily",
    "Trials",
    "Uniform",
    "Weibull",
    "Weibull3",
    "assess",
    "compare",
    "define_family",
    "estimate",
    "failure_probability",
    "fit",
    "load_result",
    "load_study",
    "read_sample",
    "reliability",
    "run",
    "sample_size",
    "simulate",
    "solve",
]
_NAMES_IN = {
    "_analysis.compare": ("compare",),
    "_analysis.estimate": ("estimate",),
    "_analysis.fit": ("Fit", "fit"),
    "_analysis.known": ("assess", "failure_probability", "reliability"),
    "_analysis.result": ("Estimate",),
    "_studies.sample_size": ("sample_size",),
    "_analysis.solve": ("solve",),
    "_families.base": ("Distribution",),
    "_families.copulas": ("Copula",),
    "_families.defined": ("define_family",),
    "_families.gamma": ("Gamma",),
    "_families.lifetimes": (
        "BurrXII",
        "ExponentiatedExponential",
        "Gompertz",
        "Kumaraswamy",
        "Lomax",
    ),
    "_families.location_scale": ("Gumbel", "GumbelMin", "Lognormal", "Normal"),
    "_families.powers": (
        "Chen",
        "Exponential",
        "Frechet",
        "InverseRayleigh",
        "Rayleigh",
        "Weibull",
    ),
    "_families.transform": ("TransformFamily",),
    "_families.uniform": ("Uniform",),
    "_families.weibull3": ("Weibull3",),
    "_intervals.own": ("IntervalMethod",),
    "_margins.margin": ("Margin",),
    "_estimators.bayes": ("Bayes",),
    "_estimators.of_a_rate": ("Shrinkage",),
    "_estimators.own": ("Estimator",),
    "_data.batches": ("Batches",),
    "_data.designs": ("LifeTest", "RankedSet", "Records"),
    "_data.sample": ("Sample",),
    "_data.trials": ("Staircase", "Trials"),
    "_readers.reading": ("read_sample",),
    "_studies.description": ("load_study",),
    "_studies.result": ("SimulationResult", "load_result"),
    "_studies.study": ("Scenario", "Study"),
    "_studies.verbs": ("run", "simulate"),
    "_systems.cascade": ("Cascade",),
    "_systems.coherent": ("Coherent",),
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not _typing.TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _NAMES_IN.items():
            if name in names:
                return globals().setdefault(name, getattr(_load(module), name))
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
