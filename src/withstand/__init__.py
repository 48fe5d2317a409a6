"""Stress-strength reliability: the probability that a part, or a system, withstands its loads.

The names in `__all__` are the public interface. Whatever starts with an underscore may change.
"""

from ._distributions.base import Distribution
from ._distributions.classical import Gamma, Lognormal, Normal
from ._distributions.further import BurrXII, ExponentiatedExponential, Gompertz, Kumaraswamy, Lomax
from ._distributions.shaped import Chen, Exponential, Frechet, InverseRayleigh, Rayleigh, Weibull
from ._distributions.transform import TransformFamily
from ._errors import AccuracyError, InputError
from ._estimators.methods import Estimator, Shrinkage
from ._inference.estimate import estimate
from ._inference.fit import Fit, fit
from ._inference.result import Estimate
from ._inference.sample import Sample
from ._probability.exact import failure_probability, reliability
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
