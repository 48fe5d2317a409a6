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
    """The probability that a component or a system withstands its loads, all being known.

    Parameters
    ----------
    strength, stress : float, distribution, list or dict
        A number, or a continuous distribution of ours or of scipy.stats. In a system, one serves
        for every component. A list has one for each, in the order of the sorted labels, and a dict
        goes by label.
    upper : float, distribution, list or dict, optional
        An upper stress, which the strength must also stay under.
    system : Coherent or Cascade, optional
        By default there is one component.
    dependence : Copula, optional
        How one component's strength depends on its stress. By default all are independent.
    margin : Margin, optional
        A margin in place of the roles. It is simulated as by `assess`, with seed 1.

    Returns
    -------
    float

    Raises
    ------
    AccuracyError
        If the value may be off by more than 1e-8 of itself. For a margin, if the standard error is
        over 1% of the smaller of R and 1 - R.

    Examples
    --------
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
    """One less the reliability, computed directly so that it keeps its digits down to 1e-100.

    Parameters
    ----------
    strength, stress, upper, system, dependence, margin
        As in `reliability`.

    Returns
    -------
    float

    Raises
    ------
    AccuracyError
        As in `reliability`.

    Examples
    --------
    >>> import withstand as ws
    >>> print(f"{ws.failure_probability(strength=ws.Normal(mu=500, sigma=20), stress=300):.3e}")
    7.620e-24
    """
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
    """Simulate the failure probability of a margin whose inputs are all known.

    Parameters
    ----------
    margin : Margin
        It must have no samples. For those, use `estimate`.
    precision : float, default 0.01
        The standard error that is wanted, over the smaller of the failure probability and the
        reliability. It is from 0.00001 to 0.5.
    seed : int, optional
        It fixes the draws. By default one is drawn, and recorded in the result.
    threads : int, optional
        As in `run`. It changes no bit of the result.

    Returns
    -------
    Assessment

    Warns
    -----
    CheckWarning
        If a check stands against the figure, as when no failure was found.

    Examples
    --------
    >>> import withstand as ws
    >>> inputs = {"S": ws.Normal(mu=300, sigma=40), "L": ws.Normal(mu=150, sigma=30)}
    >>> result = ws.assess(ws.Margin("S - L", inputs), seed=1)
    >>> round(result.beta, 1), round(result.importance["S"], 1)
    (3.0, 0.6)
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
