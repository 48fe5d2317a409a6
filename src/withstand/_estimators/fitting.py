"""The one way from data to fits. A fused loop takes over only where it opts in."""

from dataclasses import replace

import numpy as np

from .._arrays import Array, Flags
from .._errors import InputError
from .._model.datasets import Datasets
from .._model.model import Model
from .._model.objective import Objective
from .._runtime.stages import FLAT, FROZEN, Axes
from .base import Fits, Method
from .fittable import Unfittable, check_data, check_fit
from .fused import fused_fits
from .maximise import OF_REPLICATIONS, Modality, Strategy, goal_for
from .one_pass import fits_in_one_pass
from .optimised import ML
from .supposing import as_supposed

# Where a copula's search may start, as its link moves it. None is at a fold, which has no slope.
_COPULA_STARTS = np.array([-1.2, -0.4, 0.4, 1.2, 2.2])


@np.errstate(all="ignore")
def fit(data: Datasets, method: Method, *others: Method) -> Fits:
    """Cached for each data set and model. A fused loop fits the `others` in the same pass."""
    method, model = method if method._gives_parameters else ML, data.model
    if (id(method), model) not in data.fits:
        for fused, fits in fused_fits(data, [method, *others]):
            data.fits[id(fused), model] = fits
    return data.fits.keep((id(method), model), lambda: _fit(data, method))


def _fit(data: Datasets, method: Method) -> Fits:
    if passed := fits_in_one_pass(data, method):
        return _completed(data, method, passed)
    if method._has_posterior or data.model.groups[0] is data.model:
        return _checked(data, method)
    return Fits.joined([fit(data.under(group), method) for group in data.model.groups])


def _completed(data: Datasets, method: Method, fits: Fits) -> Fits:
    """What the one pass left in doubt is drawn again, and fitted as given data are."""
    for number, (group, span) in enumerate(zip(data.model.groups, data.model.spans, strict=True)):
        if len(columns := np.flatnonzero(np.isnan(fits.theta[span.start]))):
            doubtful = replace(data.redrawn(columns), model=group, is_doubtful=True)
            again = _checked(doubtful, method)
            fits.theta[span, columns] = again.theta
            fits.is_limit[columns] |= again.is_limit
            fits.is_supposed[columns] |= again.is_supposed
            if fits.axes:
                (fits.axes[number][..., columns],) = error_axes(doubtful, again)
    return fits


def _checked(data: Datasets, method: Method) -> Fits:
    """Data with no fit get NaN and, if they were given, the reason."""
    model, is_supposed = data.model, np.zeros(data.columns, bool)
    if model.dependence and not method._has_posterior:
        return _of_pairs(data, method)
    if method is ML and not data.near:
        data, is_supposed = as_supposed(data)
    try:
        if data.is_given:
            check_data(data, method)
        fits = replace(method._fit(data), is_supposed=is_supposed)
        model.sound_only(fits.theta)
        if data.is_given:
            check_fit(model, method, fits)
    except Unfittable as error:
        return Fits.of(np.full(model.theta.shape, np.nan), str(error))
    fits.theta[:, ~are_possible(data)] = np.nan
    return fits


def are_possible(data: Datasets) -> Flags:
    """By column: whether a sample drawn from another family lies in the model's support."""
    can_be = np.ones(data.columns, bool)
    for population in data.model.sampled:
        if data.source and population not in data.source.sampled:
            rows = data.rows()[population.name]
            high = rows.x if rows.high is None else rows.high
            can_be &= (population.can_hold(rows.x) | population.can_hold(high)).all(axis=0)
    return can_be


def _of_pairs(data: Datasets, method: Method) -> Fits:
    """Each family by the method, and the copula by the likelihood. ML then moves them all."""
    apart, model = fit(data.under(data.model.independent), method), data.model
    objective, which = Objective.of(data), np.arange(data.columns)
    theta = np.vstack([apart.theta, np.zeros((len(model.labels) - len(apart.theta), len(which)))])
    at, outcome = objective.point(theta, which), np.zeros(len(which))
    if link := objective.links[-1].copula:
        starts = np.repeat(at[None], len(_COPULA_STARTS), axis=0)
        starts[:, -1] = _COPULA_STARTS[:, None]
        scales, terms = [*[FROZEN] * (len(at) - 1), objective.scales[-1]], objective.copula_terms()
        at, _, outcome = data.backend.climb(terms, scales, starts, which, OF_REPLICATIONS)
    if method is ML:
        goal = Strategy.to(objective, goal_for(data), Modality.MULTIMODAL, True).goal
        start = objective.off_the_folds(at)[None]
        at, _, outcome = data.backend.climb(objective.terms, objective.scales, start, which, goal)
    theta = objective.theta(at, which)
    is_sound = (outcome <= FLAT) & (link is None or np.abs(theta[-1]) <= link.strongest)
    reason = (
        "the copula's theta has no finite estimate: the pairs lie on one curve, or all but. Check "
        "that one column was not computed from the other, or sorted apart from it"
    )
    theta = model.sound_only(np.where(is_sound, theta, np.nan))
    return replace(apart, theta=theta, reason=reason if apart.exists[0] else apart.reason)


def fit_or_refuse(data: Datasets, method: Method) -> Fits:
    """Fit given data, or raise the reason why that fails."""
    if not (fits := fit(data, method)).exists[0]:
        raise InputError(fits.reason)
    return fits


@np.errstate(all="ignore")
def error_axes(data: Datasets, fits: Fits) -> Axes:
    """Of ML fits, from the observed information."""

    def of_group(group: Model, theta: Array) -> Array:
        if group.is_by_order and not (group.dependence or ML._needs_search(group)):
            # The information in a log rate is the number of failures.
            return np.full((1, 1, 1), group.designs[0]._failures ** -0.5)
        return Objective.of(data.under(group)).theta_axes(theta)

    pairs = zip(data.model.groups, data.model.spans, strict=True)
    return fits.axes or tuple(of_group(group, fits.theta[span]) for group, span in pairs)


@np.errstate(all="ignore")
def log_likelihood(data: Datasets, theta: Array) -> Array:
    if data.is_given and any((rows.x == 0).any() for rows in data.samples):
        # At the very start of its support, a finite density's formula can be 0 / 0.
        moved = {k: replace(r, x=r.x + 1e-300 * (r.x == 0)) for k, r in data.rows().items()}
        data = data.with_rows(moved)
    objective, which = Objective.of(data), np.arange(data.columns)
    return objective.value(objective.point(theta, which), which)


def aic(data: Datasets) -> Array:
    """Of the ML fits. NaN where there is none, or where it supposes a failure."""

    def compute() -> Array:
        value = 2 * len(data.model.labels) - 2 * log_likelihood(data, fit(data, ML).theta)
        for rows in data.samples:
            # Only the families with a fixed shape would have a fit.
            value = np.where(rows.failures + rows.below.sum(axis=0) > 0, value, np.nan)
        return np.where(np.isfinite(value), value, np.nan)

    return data.fits.keep(("aic", data.model), compute)
