"""The verb `fit`, and its result."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arrays import Array
from .._calling import explains_misuse
from .._cautions import Caution, warn
from .._checks import between, choice
from .._data.batches import Batches
from .._data.sample import Sample, as_sample
from .._errors import InputError
from .._estimators.fittable import check_failures
from .._estimators.fitting import fit as fit_by
from .._estimators.fitting import log_likelihood
from .._estimators.names import read_method
from .._estimators.optimised import ML
from .._families.base import Distribution
from .._families.form import Form
from .._files.documents import json_number
from .._files.files import PathLike
from .._intervals.base import read_level, tail_areas
from .._intervals.families import are_plausible
from .._model.model import Model
from .._model.populations import plan_population, read_parameters
from .._model.quantities import ParameterValue
from .._model.specification import Assumption, Specification, specify
from .._report.fit_text import fit_fragment
from .allowables import Limits, as_found, as_loads, by_handbook, handbook_flow, limits, order_limit
from .analysis import Analysis
from .diagnostics import Diagnostics
from .goodness import Test
from .handbook import Flow
from .information import standard_errors
from .pictures import plotted_alone
from .procedure import Procedure
from .questions import PopulationQuestion
from .remarks import NO_FAMILY, SEPARATED, sample_remark

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from .arguments import Data, Family, MethodLike

# `fit` draws nothing, so its bounds take the command's seed.
_SEED = 1
_SIDES = "lower", "upper"


@dataclass(frozen=True)
class Candidate:
    """A family that was tried, in the `ranking` of a `Fit`.

    Attributes
    ----------
    family : str
        Its name.
    aic : float or None
        None if it could not be fitted.
    reason : str or None
        Why it could not be fitted.
    plausible : bool
        Whether its AIC is within 6 of the best. Bounds hold for all that are.
    failure_probability : float or None
        In an estimate, that with this family in place of the best.
    failure_upper_bound : float or None
        The bound with this family, and the most cautious ones for the other samples. It is None if
        it was not needed.
    """

    family: str
    aic: float | None
    reason: str | None = None
    plausible: bool = False
    failure_probability: float | None = None
    failure_upper_bound: float | None = None


@dataclass(frozen=True)
class Fit:
    """A family fitted to one sample. `fit` returns one, and an `Estimate` has one for each sample.

    Attributes
    ----------
    distribution : Distribution
        The fitted member. With "nonparametric" it is None, as are `loglik`, `aic` and `bic`.
    family, method, name : str
        The names of the family, the estimator and the sample.
    loglik, aic : float
        The log-likelihood and Akaike's criterion. A parameter that k samples have in common counts
        1/k in the AIC of each.
    sample : Sample
        The data.
    ranking : tuple of Candidate
        The families that were tried, where the data chose one.
    goodness : Test or None
        The test of the family, which only `estimate` sets.
    remark : str or None
        Any note on the sample, the method, or a fit at a limit of its family.

    Examples
    --------
    >>> import withstand as ws
    >>> fit = ws.fit([512, 498, 530, 476, 505, 521], "normal")
    >>> print(f"{fit.distribution.mu:.1f} {fit.standard_errors['mu']:.3f}")
    507.0 7.063
    >>> round(fit.allowable(0.90), 1)
    450.0
    """

    distribution: Distribution
    family: str
    method: str
    loglik: float
    aic: float
    name: str
    sample: Sample = field(repr=False)
    ranking: tuple[Candidate, ...] = ()
    goodness: Test | None = None
    # Any note on the sample, the method, or a fit at a limit of its family.
    remark: str | None = None
    # The analysis of the samples that were fitted with this one, and its index among them.
    _source: tuple[Analysis, int] | None = field(default=None, repr=False, compare=False)
    # False if it is the Weibull only because no family was named.
    _is_named: bool = field(default=True, repr=False, compare=False)

    @property
    def bic(self) -> float:
        """As `aic`, with log n in place of 2. n counts every unit, censored or not."""
        return (self.aic / 2 + self.loglik) * math.log(len(self.sample)) - 2 * self.loglik

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """A dict by estimated parameter, from the observed information.

        One is None where that says nothing: for an end of the support that touches the data, on the
        way to a limit of the family, for batches or separated trials, or if the method is not "ml".
        """
        analysis, number = self._analysis()
        known = dict(analysis.model.populations[number].exactly)
        names = [name for name in self.distribution._parameters() if name not in known]
        is_batched = isinstance(self.sample._design, Batches)
        if analysis.method is not ML or is_batched or analysis.separated:
            return dict.fromkeys(names)
        return standard_errors(analysis, number, names)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """What the checks of the sample's file and of the model found. Each text has a `code`.

        Examples
        --------
        >>> [each.code for each in fit([512, 498, 530], "normal").warnings]
        ['few-failures']
        """
        return self._checks.warnings

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """A dict by estimated parameter of 95% confidence intervals, each as (low, high).

        Towards a limit of the family, one may run to the end of the parameter's range. One that
        cannot be found raises `AccuracyError`.
        """
        analysis, number = self._analysis()
        population = analysis.model.populations[number].also_naming(self.distribution._parameters())
        analysis = analysis.asking(specification=Specification(analysis.model))

        def interval(name: str) -> tuple[float, float]:
            quantity = ParameterValue(population.member, number, name)
            asked = analysis.asking(question=PopulationQuestion(lambda _: quantity))
            ends = asked.bounds(tail_areas(0.95, True)[:2]).values
            low, high = np.where(np.isnan(ends), self._utmost(population.form, name), ends)
            return as_found(low), as_found(high)

        order = [*self.distribution._parameters(), *population.free]
        return {name: interval(name) for name in sorted(population.free, key=order.index)}

    def _utmost(self, form: Form, name: str) -> tuple[float, float]:
        """Fallback ends for an interval, or NaN, for a side on which the data exclude no value.

        An end is that of the parameter's range or, for an end of the support, its estimate.
        """
        if form.is_unimodal and self.sample._seen:
            return np.nan, np.nan
        parameter, value = form.parameter(name), getattr(self.distribution, name)
        at_data = [value if is_abrupt else np.nan for is_abrupt in form.is_abrupt]
        is_low, is_high = (end is parameter.formula for end in (form.low, form.high))
        return at_data[1] if is_high else parameter.low, at_data[0] if is_low else parameter.high

    def allowable(
        self,
        proportion: float = 0.9,
        level: float = 0.95,
        *,
        side: str = "lower",
        method: str = "auto",
    ) -> float:
        """A value that a proportion of the population exceeds, with a stated confidence.

        Parameters
        ----------
        proportion : float, default 0.9
            At 95% confidence, 0.90 gives the B-basis and 0.99 the A-basis.
        level : float, default 0.95
            The confidence.
        side : {"lower", "upper"}, default "lower"
            "upper" gives a value that the proportion stays under. If no family was named, that
            holds across the customary families of loads.
        method : {"auto", "cmh17"}, default "auto"
            "cmh17" gives the composites handbook's lower limit, by the method that its tests
            choose.

        Returns
        -------
        float

        Raises
        ------
        AccuracyError
            If no bound can be found.

        Warns
        -----
        CheckWarning
            If a check stands against the value.
        """
        share, level = between("proportion", proportion, 1e-12, 1 - 1e-12), read_level(level)
        side, method = choice("side", side, _SIDES), choice("method", method, ("auto", "cmh17"))
        if method == "cmh17" and side == "upper":
            raise InputError('method="cmh17" gives basis values, which are lower limits')
        if method == "cmh17":
            value, cautions = self._by_handbook(share, level), self._flow.cautions
            cautions = [*self._analysis()[0].doubts, *cautions]
        else:
            fitted = self._for(side)
            value, checks = fitted._limits(share, level, side).value, fitted._checks.warnings
            cautions = [c for c in checks if c.withholds or c.code == "handbook-outlier"]
        warn(cautions, depth=1)
        return value

    def _for(self, side: str) -> "Fit":
        """The fit that a limit on this side rests on."""
        return self if self._is_named or side == "lower" else self._as_loads

    @cached_property
    def _as_loads(self) -> "Fit":
        return replace(fits_of(as_loads(self._analysis()[0], self.sample))[0], name=self.name)

    @cached_property
    def _checks(self) -> Diagnostics:
        analysis, number = self._analysis()
        fits = fits_of(analysis) if len(analysis.samples) > 1 else []
        return Diagnostics(analysis, (*fits[:number], self, *fits[number + 1 :]))

    @cached_property
    def _flow(self) -> Flow:
        return handbook_flow(self._analysis()[0], self.sample, self._is_named)

    def _limits(self, share: float, level: float, side: str) -> Limits:
        return limits(*self._analysis(), share, level, side)

    def _by_handbook(self, share: float, level: float) -> float:
        return by_handbook(self._analysis()[0], self.sample, self._flow.method, share, level)

    def plot(self, path: PathLike | None = None) -> "Figure":
        """Draw the density, and a probability plot with its confidence band.

        With no family it has a histogram, and the values on normal probability paper.

        Parameters
        ----------
        path : str or path, optional
            A file to save it in.

        Returns
        -------
        matplotlib.figure.Figure
        """
        from .._report.estimate_plots import plot_fit

        return plot_fit(plotted_alone(self.name, self.sample, self._source), path)

    def _repr_html_(self) -> str:
        # Intervals can take seconds, so they show only once they have been asked for.
        return fit_fragment(self.to_dict() | {"intervals": vars(self).get("intervals")})

    def _analysis(self) -> tuple[Analysis, int]:
        if self._source is None:
            raise InputError("this Fit was not made by fit or estimate, so it has no bounds")
        return self._source

    def to_dict(self) -> dict[str, Any]:
        """A dict of plain data for JSON. A figure beyond the range of a double is None."""
        parameters = self.distribution._parameters() if self.distribution else {}
        others = self.distribution._names() if self.distribution else ()
        distribution: dict[str, object] = {"family": self.family}
        for key in [*parameters, "shape", *others]:
            if (value := getattr(self.distribution, key, None)) is not None:
                # Only a parameter that the fit is written in can be zero. Another has underflowed.
                distribution[key] = json_number(value) if value or key in parameters else None
        return {
            "name": self.name,
            "family": self.family,
            "method": self.method,
            "remark": self.remark,
            "distribution": distribution,
            "n": len(self.sample),
            "censored": len(self.sample) - self.sample._seen,
            "loglik": json_number(self.loglik),
            "aic": json_number(self.aic),
            "bic": json_number(self.bic),
            "ranking": [asdict(each) for each in self.ranking],
            "goodness": self.goodness and self.goodness._to_dict(),
        }


class CountedFit(Fit):
    """With no family, and so with None for `distribution`, `loglik`, `aic` and `bic`."""

    @property
    def bic(self) -> Any:
        return None

    @property
    def standard_errors(self) -> dict[str, float | None]:
        return {}

    @cached_property
    def intervals(self) -> dict[str, tuple[float, float]]:
        return {}

    @cached_property
    def _checks(self) -> Diagnostics:
        return Diagnostics(self._analysis()[0], ())

    @cached_property
    def _flow(self) -> Flow:
        return Flow("nonparametric", [])

    def _limits(self, share: float, level: float, side: str) -> Limits:
        return Limits(order_limit(self.sample, share, level, side), {})


@explains_misuse
def fit(
    sample: "Data",
    family: "Family | None" = None,
    method: "MethodLike" = "ml",
    shape: float | None = None,
    *,
    parameters: Mapping[str, float | str] | None = None,
    positions: str = "mean_rank",
) -> Fit:
    """Fit a family to one sample.

    Parameters
    ----------
    sample : array_like, Sample or scipy.stats.CensoredData
        The data.
    family : str, type, Distribution or list, optional
        A name such as "lognormal" or "burr_xii", or a class. By default it is the Weibull. A list,
        or "auto", takes the one with the least AIC, and "nonparametric" assumes none. A
        distribution with a rate, such as ``Lomax(rate=1, scale=50)``, makes its other parameters
        known.
    method : str, Bayes, Shrinkage, Estimator or callable, default "ml"
        "ml", "mps", "regression", "cdf_ls", "cdf_wls", "cramer_von_mises" and "anderson_darling"
        estimate any parameters. "unbiased", "ls", "wls" and "percentile" estimate a rate, and
        "moments" a rate, a location or a scale.
    shape : float, optional
        A known shape, which for the normal and lognormal is sigma.
    parameters : dict, optional
        Known values by name. All others are estimated.
    positions : {"mean_rank", "benard", "blom", "hazen"}, default "mean_rank"
        For methods that use plotting positions, (i - a) / (n + 1 - 2a) with a = 0, 0.3, 0.375 or
        0.5.

    Returns
    -------
    Fit

    Examples
    --------
    >>> import withstand as ws
    >>> round(ws.fit([512, 498, 530, 476, 505, 521], "weibull").distribution.shape, 1)
    36.0
    """
    given, estimator = as_sample("sample", sample), read_method(method, positions)
    if shape is not None:
        between("shape", shape, -np.inf, np.inf)
    named = "weibull" if family is None else family, "separate" if shape is None else shape
    settings = read_parameters(parameters, ("common", "separate"), numbers=True)
    specification = specify([Assumption("the sample", "strength", *named)], settings)
    analysis = Analysis.of(
        Procedure(specification, PopulationQuestion(), estimator), [given], _SEED
    )
    if specification.is_nonparametric:
        none: Any = None
        facts = none, "nonparametric", "order statistics", none, none
        fitted: Fit = CountedFit(
            *facts, "the sample", given, remark=NO_FAMILY, _source=(analysis, 0)
        )
    else:
        if not estimator._has_posterior:
            # Its parameters would rest on a failure that is only supposed.
            check_failures(analysis.model.sampled[0], analysis.data.samples[0])
        fitted = replace(fits_of(analysis)[0], _is_named=family is not None)
    warn(analysis.doubts)
    return fitted


def fits_of(analysis: Analysis, bounds: Sequence[Array] = ()) -> list[Fit]:
    """A Fit for each sample. Their AICs add up to that of the whole model.

    `bounds` has, for each selection, the bound on failure under each of its families.
    """
    model, method, fits = analysis.model, analysis.method, []
    groups = {name: group for group in model.independent.groups for name in group.numbers}
    together = {name: [*group.numbers] for name, group in groups.items()}
    rankings: dict[str, tuple[Candidate, ...]] = {}
    for index, selection in enumerate(analysis.selections):
        together |= dict.fromkeys(selection.names, selection.names)
        rankings |= dict.fromkeys(selection.names, _ranking(analysis, index, bounds))
    theta = dict(zip(model.labels, analysis.fits.theta, strict=True))
    labels = [label for each in model.sampled for label in each.labels]
    by_population = zip(model.populations, analysis.members, analysis.samples, strict=True)
    for population, member, sample in by_population:
        if sample is None:
            continue
        name, source, remarks = population.name, None, [sample_remark(population, sample)]
        if names := together.get(name):
            source = analysis.part(names, _SEED), names.index(name)
            of_the_fit = SEPARATED if name in analysis.separated else analysis.limits.get(name)
            remarks = [of_the_fit, method._remark(groups[name]), *remarks]
        if population.free:
            data = analysis.data_of(Model((population,)))
            estimates = np.array([theta[label] for label in population.labels])
        else:
            # One that is wholly known still has a likelihood.
            alone = plan_population(name, population.role, member, {}, {})
            data = analysis.data_of(Model((alone,)))
            estimates = data.model.theta
        loglik = float(log_likelihood(data, estimates)[0])
        loglik = -math.inf if math.isnan(loglik) else loglik
        # A parameter that k populations have in common counts 1/k for each.
        aic = 2 * sum(1 / labels.count(label) for label in population.labels) - 2 * loglik
        facts = member, population.member._family, method._name, loglik, aic, name, sample
        remark = " ".join(filter(None, remarks)) or None
        fits.append(Fit(*facts, rankings.get(name, ()), None, remark, source))
    return fits


def _ranking(analysis: Analysis, index: int, bounds: Sequence[Array]) -> tuple[Candidate, ...]:
    """The families of one selection by AIC. A default list omits those that have none."""
    procedure, selection, ranking = analysis.procedure, analysis.selections[index], []
    aics = procedure.aics(analysis.data)[index][:, 0]
    for place in np.argsort(aics, kind="stable").tolist():
        option, chance, bound = selection.options[place], None, None
        family = option.sampled[0].member._family
        if np.isnan(aics[place]):
            if not selection.customary:
                ranking.append(Candidate(family, None, analysis.why_unfitted(option)))
            continue
        if bounds:
            data = analysis.data.under(analysis.model.replacing(option.populations))
            chance = json_number(procedure.question.failure_at(data, fit_by(data, ML).theta))
            bound = json_number(bounds[index][place, 0])
        is_plausible = bool(are_plausible(aics)[place])
        ranking.append(Candidate(family, float(aics[place]), None, is_plausible, chance, bound))
    return tuple(ranking)
