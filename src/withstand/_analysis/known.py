"""The verbs for what is known: `reliability`, `failure_probability` and `assess`."""

from typing import TYPE_CHECKING

from .._calling import explains_misuse
from .._cautions import standing, warn
from .._checks import between
from .._errors import AccuracyError, InputError
from .._families.copulas import Copula
from .._families.names import cautions_about
from .._margins.margin import Margin, check_roles, read_margin
from .._probability.exact import to_the_last_digit
from .._systems.layout import System, arrange

if TYPE_CHECKING:
    from .arguments import KnownRole
    from .assessment import Assessment

# Relative standard errors for a margin. A bare float cannot show its own, so a worse one raises.
_AIMED_AT, _PROMISED = 0.003, 0.01


@explains_misuse
def reliability(
    *,
    strength: "KnownRole | None" = None,
    stress: "KnownRole | None" = None,
    upper: "KnownRole | None" = None,
    system: System | None = None,
    dependence: Copula | None = None,
    margin: Margin | None = None,
) -> float:
    """The probability that the component or system withstands its loads.

    Each role is a number or a distribution (ours or from scipy.stats), or a list or dict with one
    for each component. All are independent, unless a Copula gives the `dependence` of one strength
    on its stress. Raises AccuracyError rather than return a value that may be off by more than
    1e-8 of itself. A `margin`, in place of the roles, is simulated as by `assess`, to 1% or better.

    >>> import withstand as ws
    >>> round(ws.reliability(strength=ws.Exponential(rate=1), stress=ws.Exponential(rate=3)), 12)
    0.75
    """
    return _answer(strength, stress, upper, system, dependence, margin, failure=False)


@explains_misuse
def failure_probability(
    *,
    strength: "KnownRole | None" = None,
    stress: "KnownRole | None" = None,
    upper: "KnownRole | None" = None,
    system: System | None = None,
    dependence: Copula | None = None,
    margin: Margin | None = None,
) -> float:
    """1 - reliability, computed directly so that it keeps its digits down to 1e-100."""
    return _answer(strength, stress, upper, system, dependence, margin, failure=True)


def _answer(
    strength: object,
    stress: object,
    upper: object,
    system: System | None,
    copula: Copula | None,
    margin: Margin | None,
    failure: bool,
) -> float:
    check_roles(margin, strength, stress, upper=upper, system=system, dependence=copula)
    if margin is None:
        layout, laws = arrange(strength, stress, upper, system)
        value = to_the_last_digit(layout.joined_by(copula), laws, failure)
        cautions = cautions_about(laws)
    else:
        assessment = assessment_of(margin, _AIMED_AT, 1)
        if not assessment._is_within(_PROMISED):
            raise AccuracyError(f"{' '.join(assessment.warnings)} assess gives what is known")
        value = assessment.failure_probability if failure else assessment.reliability
        cautions = cautions_about(margin.inputs.values())
    # A float cannot carry warnings, so all of them are issued here.
    warn(cautions, depth=3)
    return value


@explains_misuse
def assess(
    margin: Margin, *, precision: float = 0.01, seed: int | None = None, threads: int | None = None
) -> "Assessment":
    """The failure probability of a margin whose inputs are all known.

    `precision` is the standard error that is wanted, over the failure probability or, if that is
    the smaller, over the reliability. One seed gives the same bits on any number of threads.
    """
    assessment = assessment_of(margin, precision, seed, threads)
    warn(standing(assessment.warnings))
    return assessment


def assessment_of(
    margin: Margin, precision: float, seed: int | None, threads: int | None = None
) -> "Assessment":
    # Known strengths and stresses need none of these, and start sooner without them.
    from .._margins.assessment import assessed
    from .._runtime.backend import Backend
    from .._runtime.kernels import chosen_kernel
    from .._runtime.streams import read_seed
    from .._runtime.threads import read_threads
    from .assessment import Assessment

    if samples := read_margin(margin)._samples:
        raise InputError(
            f"{next(iter(samples))} is a sample, so the failure probability is itself uncertain; "
            "use estimate(margin=...), which gives a confidence bound"
        )
    precision = between("precision", precision, 1e-5, 0.5)
    backend = Backend(chosen_kernel(), read_threads(threads))
    return Assessment._of(assessed(margin, backend, precision, read_seed(seed)))
