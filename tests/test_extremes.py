"""Every verb at the extremes: a right, finite answer or an InputError."""

import json
import math
from contextlib import suppress

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import withstand as ws


def decades(reach):
    return st.one_of(st.floats(-1, 1), st.floats(-reach, reach)).map(lambda power: 10.0**power)


rates, shapes = decades(300), decades(5)
with_rates = st.one_of(
    *(st.builds(kind, shape=shapes, rate=rates) for kind in (ws.Weibull, ws.Frechet, ws.Chen)),
    *(st.builds(kind, rate=rates) for kind in (ws.Rayleigh, ws.Lomax, ws.ExponentiatedExponential)),
)
distributions = st.one_of(
    with_rates,
    st.builds(ws.Normal, mu=rates, sigma=rates),
    st.builds(ws.Lognormal, mu=st.floats(-700, 700), sigma=shapes),
    st.builds(ws.Gamma, shape=shapes, scale=rates),
)
systems = st.one_of(
    st.none(),
    st.builds(
        ws.Cascade, active=st.integers(1, 40), spares=st.integers(0, 8), stress_factor=decades(200)
    ),
    st.builds(
        ws.Coherent.k_of_n, st.integers(1, 3), st.sampled_from([3, 100]), window=st.just("system")
    ),
)
samples = st.builds(
    lambda values, centre, unit: [(centre + each) * unit for each in values],
    st.lists(st.one_of(st.integers(0, 3), decades(20)), min_size=1, max_size=8),
    st.sampled_from([0, 0, 1e6, 1e15]),
    decades(280),
)
censored_samples = samples.flatmap(
    lambda values: st.lists(st.booleans(), min_size=len(values), max_size=len(values)).map(
        lambda flags: ws.Sample(values, flags)
    )
)
families = st.sampled_from(
    ["weibull", "frechet", "chen", "rayleigh", "normal", "lognormal", "gamma", "auto"]
)


@given(distributions, distributions, st.none() | distributions, systems)
def test_reliability(strength, stress, upper, system):
    with suppress(ws.InputError):
        problem = {"strength": strength, "stress": stress, "upper": upper, "system": system}
        works, fails = ws.reliability(**problem), ws.failure_probability(**problem)
        assert min(works, fails) >= 0
        assert works + fails == pytest.approx(1, abs=1e-8)
        if upper is None and system is None:
            assert ws.reliability(strength=stress, stress=strength) == pytest.approx(
                fails, rel=2e-8, abs=1e-100
            )


@given(shapes, rates, rates, st.sampled_from([ws.Weibull, ws.Frechet, ws.Chen]))
def test_any_rates_give_the_closed_form(shape, strength, stress, kind):
    expected = mp.mpf(stress if kind is ws.Frechet else strength) / (mp.mpf(strength) + stress)
    found = ws.failure_probability(
        strength=kind(shape=shape, rate=strength), stress=kind(shape=shape, rate=stress)
    )
    assert found == pytest.approx(float(expected), rel=1e-8, abs=1e-290)


@given(distributions, st.floats(allow_nan=False), st.floats(0, 1))
def test_distributions(distribution, x, q):
    assert distribution.cdf(x) + distribution.sf(x) == pytest.approx(1)
    values = [getattr(distribution, name)(x) for name in ("pdf", "logcdf", "logsf")]
    assert not np.isnan([*values, distribution.ppf(q), distribution.isf(q)]).any()


@given(
    samples | censored_samples,
    families,
    st.sampled_from(["ml", "regression", "mps", "moments", "percentile"]),
    st.none() | shapes,
)
def test_fit(sample, family, method, shape):
    with suppress(ws.InputError):
        fit = ws.fit(sample, family, method, shape)
        assert all(map(math.isfinite, fit.distribution._parameters().values()))
        assert not math.isnan(fit.loglik)


@given(samples | censored_samples, samples, families, st.sampled_from(["common", "separate"]))
def test_estimate(strength, stress, family, shape):
    with suppress(ws.InputError):
        result = ws.estimate(strength=strength, stress=stress, family=family, shape=shape, seed=1)
        assert 0 <= result.interval[0] < result.interval[1] <= 1
        assert 0 <= result.lower_bound <= 1
        assert json.dumps(result.to_dict(), allow_nan=False)
        assert repr(result)


@given(
    with_rates,
    st.none() | with_rates,
    decades(100),
    systems,
    st.sampled_from([1, 2, 3, 65, 1100]),
    st.sampled_from(["ml", "ml", "regression", "moments", "percentile"]),
    st.sampled_from(["known", "known", "common", "separate"]),
    st.sampled_from([0, 0, 0.5]),
)
def test_simulate(strength, stress, ratio, system, n, method, shape, censoring):
    with suppress(ws.InputError):
        stress = stress or type(strength)(
            **strength._parameters() | {"rate": strength.rate * ratio}
        )
        settings = {"sizes": [n], "methods": [method], "shape": shape, "censoring": censoring}
        result = ws.simulate(
            strength=strength, stress=stress, system=system, replications=9, seed=1, **settings
        )
        (row,) = result.to_dicts()
        assert json.dumps(row, allow_nan=False)
        assert repr(result)
        assert row["failed"] == 9 if row["mean"] is None else -1e-15 <= row["mean"] <= 1 + 1e-15
