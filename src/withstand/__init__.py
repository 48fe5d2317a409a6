"""Stress-strength reliability: the probability that a part, or a system, withstands its loads.

The names in `__all__` are the public interface. Whatever starts with an underscore may change.
"""

from ._errors import AccuracyError, InputError
from ._estimation.estimate import estimate
from ._estimation.fit import Fit, fit
from ._estimation.result import Estimate
from ._families.base import Distribution
from ._families.lifetimes import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
from ._families.location_scale import Gamma, Lognormal, Normal
from ._families.powers import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull
from ._families.transform import TransformFamily
from ._methods.methods import Estimator, Shrinkage
from ._probability.exact import failure_probability, reliability
from ._samples.sample import Sample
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
    "BurrXII",
    "Cascade",
    "Chen",
    "Coherent",
    "Distribution",
    "Estimate",
    "Estimator",
    "Exponential",
    "ExponentiatedExponential",
    "Fit",
    "Frechet",
    "Gamma",
    "Gompertz",
    "InputError",
    "InverseRayleigh",
    "Kumaraswamy",
    "Lognormal",
    "Lomax",
    "Normal",
    "Rayleigh",
    "Sample",
    "Scenario",
    "Shrinkage",
    "SimulationResult",
    "Study",
    "TransformFamily",
    "Weibull",
    "estimate",
    "failure_probability",
    "fit",
    "load_result",
    "load_study",
    "reliability",
    "run",
    "simulate",
]
