"""Maximum likelihood in every family, with right censoring.

At a given shape the best position is a formula or a one-dimensional root. That leaves one
equation in the shape, and samples that share a shape simply add their equations.
"""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from .._arrays import Array, Pair, Values, log_sum_exp
from .._families.location_scale import Gamma, GaussianFamily, _special
from .._families.powers import Chen, ShapedFamily
from .._families.transform import TransformFamily
from .observations import Observations
from .root import falling_root, with_slope


class _Profile(Protocol):
    def position(self, shape: Array) -> Array:
        """The best position, in the data's own unit."""

    def score(self, shape: Array) -> Array:
        """The profile log-likelihood's slope in the shape, times any positive factor."""

    def first_shape(self, spread: Array) -> Array:
        """A guess, from the standard deviation of y."""


def best_position(data: Observations, shape: Array) -> Array:
    return _profile(data).position(shape)


def best_shape(samples: Sequence[Observations]) -> Array:
    """The shape that the samples share, for each row. NaN where there is no maximum."""
    profiles = [_profile(data) for data in samples]
    deviations = np.hstack([data.y - data.y.mean(axis=1, keepdims=True) for data in samples])
    unit = np.abs(deviations).max(axis=1)
    spread = unit * np.sqrt(np.mean((deviations / unit[:, None]) ** 2, axis=1))
    start = np.min([profile.first_shape(spread) for profile in profiles], axis=0)

    def score(log_ratio: Array) -> Array:
        return np.asarray(sum(profile.score(start * np.exp(log_ratio)) for profile in profiles))

    return np.asarray(start * np.exp(falling_root(with_slope(score), 0 * start)))


def _profile(data: Observations) -> _Profile:
    if isinstance(data.family, TransformFamily):
        return _TransformProfile(data, data.family)
    return _GammaProfile(data) if isinstance(data.family, Gamma) else _GaussianProfile(data)


def _pull(hazard: Array) -> Array:
    """The derivative of log(1 - exp(-hazard)) in log hazard."""
    hazard = np.clip(hazard, 1e-300, 700)
    return np.asarray(hazard / np.expm1(hazard))


def log_transform_slope(family: ShapedFamily, w: Array) -> Array:
    """d log T / d log shape, at w = exponent * log x."""
    if isinstance(family, Chen):
        v = np.maximum(np.exp(w), 1e-300)
        return np.asarray(w * v / -np.expm1(-v))
    return w


class _TransformProfile:
    def __init__(self, data: Observations, family: TransformFamily) -> None:
        self.data, self.family = data, family

    def position(self, shape: Array) -> Array:
        if not isinstance(self.family, ShapedFamily):
            return self._log_rate(self.data.y)
        exponent = shape if self.family.rising else -shape
        log_t = self.family._bend(exponent[:, None] * self.data.y)
        return np.asarray(self._log_rate(log_t) - exponent * self.data.centre)

    def score(self, shape: Array) -> Array:
        data, family = self.data, self.family
        assert isinstance(family, ShapedFamily)
        w = (shape if family.rising else -shape)[:, None] * data.y
        log_t = family._bend(w)
        hazard = np.exp(self._log_rate(log_t)[:, None] + log_t)
        if not family.rising:
            hazard[data.hidden] = -_pull(hazard[data.hidden])
        density = data.sum_seen(w * (1 + np.exp(w)) if isinstance(family, Chen) else w)
        lost = (hazard * log_transform_slope(family, w)).sum(axis=1)
        return np.asarray((data.seen + density - lost) / shape)

    def first_shape(self, spread: Array) -> Array:
        guess = np.pi / np.sqrt(6) / spread
        if isinstance(self.family, Chen):
            # exp(x^shape) must not start out astronomical.
            return np.asarray(np.minimum(guess, 2 / np.maximum(self.data.y[:, -1], 0)))
        return np.asarray(guess)

    def _log_rate(self, log_t: Array) -> Array:
        data = self.data
        if self.family.rising or not len(data.hidden[0]):
            return np.asarray(np.log(data.seen) - log_sum_exp(log_t))
        log_total = log_sum_exp(np.where(data.censored, -np.inf, log_t))

        def equation(log_rate: Array) -> Pair:
            hazard = np.exp(np.minimum(log_rate[data.hidden[0]] + log_t[data.hidden], 7))
            pull, spent = _pull(hazard), np.exp(log_rate + log_total)
            slope = data.sum_hidden(pull * (1 - pull - hazard)) - spent
            return data.seen - spent + data.sum_hidden(pull), slope

        return falling_root(equation, np.log(data.seen) - log_total)


class _GaussianProfile:
    def __init__(self, data: Observations) -> None:
        assert isinstance(data.family, GaussianFamily)
        self.data = data
        self.mean = data.sum_seen(data.y) / data.seen

    def position(self, shape: Array) -> Array:
        return np.asarray(self.data.centre + self.mean + shape * self._lift(shape))

    def score(self, shape: Array) -> Array:
        data = self.data
        z = (data.y - self.mean[:, None]) / shape[:, None] - self._lift(shape)[:, None]
        hidden = data.sum_hidden(z[data.hidden] * self._hazard(z[data.hidden]))
        return np.asarray((data.sum_seen(z * z) - data.seen + hidden) * shape)

    def first_shape(self, spread: Array) -> Array:
        return spread

    def _lift(self, sigma: Array) -> Array:
        """How many sigmas the censored values raise mu above the mean of the rest."""
        data, rows = self.data, self.data.hidden[0]
        if not len(rows):
            return np.zeros(len(sigma))
        above = (data.y[data.hidden] - self.mean[rows]) / sigma[rows]

        def equation(lift: Array) -> Pair:
            z = above - lift[rows]
            hazard = self._hazard(z)
            slope = -data.seen - data.sum_hidden(np.clip(hazard * (hazard - z), 0, 1))
            return data.sum_hidden(hazard) - data.seen * lift, slope

        return falling_root(equation, np.zeros(len(sigma)))

    @staticmethod
    def _hazard(z: Array) -> Values:
        return np.sqrt(2 / np.pi) / _special().erfcx(z / np.sqrt(2))


class _GammaProfile:
    """Works on log(shape * scale), the log mean, which hardly moves with the shape."""

    def __init__(self, data: Observations) -> None:
        self.data = data
        self.log_seen_mean = np.log1p(data.sum_seen(np.expm1(data.y)) / data.seen)
        self.total = data.sum_seen(data.y)
        # Censored values are often tied, and each costs an incomplete gamma function.
        places, self.ties = np.unique(data.hidden[0] + 1j * data.y[data.hidden], return_counts=True)
        self.rows, self.hidden_y = places.real.astype(np.intp), places.imag
        self.lift = np.zeros(len(data.y))

    def position(self, shape: Array) -> Array:
        return np.asarray(self.data.centre + self._log_mean(shape) - np.log(shape))

    def score(self, shape: Array) -> Array:
        log_mean, seen = self._log_mean(shape), self.data.seen
        series = (1 + (1 - 0.1 / shape**2) / (6 * shape)) / (2 * shape)
        gap = np.where(shape > 300, series, np.log(shape) - _special().digamma(shape))
        score = self.total + seen * (gap - log_mean - np.expm1(self.log_seen_mean - log_mean))
        if len(self.rows):
            more, less = (
                self._at(shape * (1 + step), log_mean)._log_tails(np.exp(self.hidden_y))[1]
                for step in (1e-4, -1e-4)
            )
            score += self._sum_hidden(more - less) / (2e-4 * shape)
        return np.asarray(score * np.sqrt(shape))

    def first_shape(self, spread: Array) -> Array:
        return 1 / spread + 1 / spread**2

    def _at(self, shape: Array, log_mean: Array) -> Gamma:
        return Gamma(shape=1, scale=1)._at((log_mean - np.log(shape))[self.rows], shape[self.rows])

    def _sum_hidden(self, values: Array) -> Array:
        return np.asarray(np.bincount(self.rows, self.ties * values, len(self.data.y)), dtype=float)

    def _log_mean(self, shape: Array) -> Array:
        if not len(self.rows):
            return np.asarray(self.log_seen_mean)
        x, width = np.exp(self.hidden_y), 1 / np.sqrt(shape)

        def equation(lift: Array) -> Pair:
            law = self._at(shape, self.log_seen_mean + lift * width)
            pull = x * np.exp(law._logpdf(x) - law._log_tails(x)[1])
            spent = self.data.seen * shape * np.exp(-lift * width)
            slope = -spent - self._sum_hidden(pull * (law.shape - x / law.scale + pull))
            return spent - self.data.seen * shape + self._sum_hidden(pull), slope * width

        # The last answer is the best guess for the next shape.
        self.lift = falling_root(equation, np.nan_to_num(self.lift))
        return np.asarray(self.log_seen_mean + self.lift * width)
