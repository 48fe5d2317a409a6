"""Stress-strength reliability: the probability that a part, or a system, withstands its loads.

The names in `__all__` are the public interface. Whatever starts with an underscore may change.
"""

from ._errors import AccuracyError, InputError
from ._estimation.compare import compare
from ._estimation.estimate import estimate
from ._estimation.fit import Fit, fit
from ._estimation.known import assess, failure_probability, reliability
from ._estimation.result import Estimate
from ._estimation.sample_size import sample_size
from ._estimation.solve import solve
from ._families.base import Distribution
from ._families.copulas import Copula
from ._families.defined import define_family
from ._families.gamma import Gamma
from ._families.lifetimes import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
from ._families.location_scale import Gumbel, Lognormal, Normal
from ._families.powers import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull
from ._families.transform import TransformFamily
from ._families.uniform import Uniform
from ._families.weibull3 import Weibull3
from ._intervals.own import IntervalMethod
from ._margins.margin import Margin
from ._methods.bayes import Bayes
from ._methods.of_a_rate import Shrinkage
from ._methods.own import Estimator
from ._samples.batches import Batches
from ._samples.designs import LifeTest, RankedSet, Records
from ._samples.sample import Sample
from ._samples.trials import Staircase, Trials
from ._simulation.description import load_study
from ._simulation.result import SimulationResult, load_result
from ._simulation.study import Scenario, Study
from ._simulation.verbs import run, simulate
from ._systems.cascade import Cascade
from ._systems.coherent import Coherent
from ._version import VERSION as _VERSION

__version__ = _VERSION
__all__ = [
    "AccuracyError",
    "Batches",
    "Bayes",
    "BurrXII",
    "Cascade",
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
    "reliability",
    "run",
    "sample_size",
    "simulate",
    "solve",
]
