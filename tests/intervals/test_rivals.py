"""The intervals that papers compare, against direct computations."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import withstand as ws

X = stats.weibull_min(2.2, scale=1.5).rvs(14, 1)
Y = stats.weibull_min(2.2, scale=0.8).rvs(11, 2)
AREAS = np.array([0.025, 0.975, 0.05])


def bounds(interval, x=X, y=Y, **settings):
    found = ws.estimate(strength=x, stress=y, interval=interval, seed=1, **settings)
    return np.array([*found.interval, found.lower_bound])


def common_fit(x, y):
    """For each row: the shape, the two rates, and the standard error of R's log-odds."""
    low, high, n = np.full(len(x), 0.05), np.full(len(x), 50.0), x.shape[1] + y.shape[1]

    def moments(shape):
        for values in (x, y):
            logs, powers = np.log(values), values ** shape[:, None]
            mean = (powers * logs).sum(axis=1) / powers.sum(axis=1)
            spread = (powers * logs**2).sum(axis=1) / powers.sum(axis=1) - mean**2
            yield values.shape[1], logs.sum(axis=1), powers.mean(axis=1), mean, spread

    for _ in range(34):
        shape = np.sqrt(low * high)
        rises = n / shape + sum(total - m * mean for m, total, _, mean, _ in moments(shape)) > 0
        low, high = np.where(rises, shape, low), np.where(rises, high, shape)
    (a, _, first, mean_x, spread_x), (b, _, second, mean_y, spread_y) = moments(shape)
    of_shape = 1 / (n / shape**2 + a * spread_x + b * spread_y)
    return shape, 1 / first, 1 / second, np.sqrt(1 / a + 1 / b + (mean_x - mean_y) ** 2 * of_shape)


SHAPE, FIRST, SECOND, ERROR = (each[0] for each in common_fit(X[None], Y[None]))
R = SECOND / (FIRST + SECOND)


def test_wald_and_logit():
    z = special.ndtri(AREAS)
    assert bounds("wald", shape="common") == pytest.approx(R + z * ERROR * R * (1 - R), rel=1e-6)
    expected = special.expit(special.logit(R) + z * ERROR)
    assert bounds("logit", shape="common") == pytest.approx(expected, rel=1e-6)


def test_the_three_bootstraps():
    generator = np.random.default_rng(0)
    x, y = (
        (generator.exponential(size=(20_000, len(values))) / rate) ** (1 / SHAPE)
        for values, rate in ((X, FIRST), (Y, SECOND))
    )
    _, first, second, error = common_fit(x, y)
    again = second / (first + second)
    t = (again - R) / (error * again * (1 - again))
    moved = special.ndtr(2 * special.ndtri(np.mean(again < R)) + special.ndtri(AREAS))
    expected = {
        "bootstrap": np.quantile(again, AREAS),
        "bootstrap_bc": np.quantile(again, moved),
        "bootstrap_t": R - np.quantile(t, 1 - AREAS) * ERROR * R * (1 - R),
    }
    for name, values in expected.items():
        # Three standard errors of the far quantile, which for t is twice as noisy.
        error = 0.012 if name == "bootstrap_t" else 0.006
        assert bounds(name, shape="common") == pytest.approx(values, abs=error), name


def test_a_bootstrap_of_a_test_that_ends_at_a_time():
    limit, generator = 1.6, np.random.default_rng(0)

    def rate(x):
        return (x <= limit).sum(axis=-1) / np.minimum(x, limit).sum(axis=-1)

    x = stats.expon(scale=1.5).rvs(60, 3)
    again = np.exp(-0.2 * rate(generator.exponential(1 / rate(x), (40_000, 60))))
    found = bounds(
        "bootstrap", ws.Sample(np.minimum(x, limit), x > limit), 0.2, family="exponential"
    )
    assert found == pytest.approx(np.quantile(again, AREAS), abs=0.0015)


def test_the_profile_likelihood():
    def loglik(shape, first, second):
        pairs = (X, first), (Y, second)
        return sum(
            (np.log(rate * shape) + shape * np.log(x) - rate * x**shape).sum() for x, rate in pairs
        )

    def signed_root(r):
        def cost(at):
            return -loglik(np.exp(at[0]), np.exp(at[1]), np.exp(at[1]) * r / (1 - r))

        drop = loglik(SHAPE, FIRST, SECOND) + optimize.minimize(cost, [0.7, -1]).fun
        return np.sign(r - R) * np.sqrt(2 * drop)

    roots = [signed_root(r) for r in bounds("likelihood", shape="common")]
    assert roots == pytest.approx(special.ndtri(AREAS), abs=1e-4)
    assert (bounds("profile", shape="common") == bounds("likelihood", shape="common")).all()


NAMES = ["wald", "logit", "bootstrap", "bootstrap_t", "bootstrap_bc", "likelihood", "pivotal"]


def study(interval, **settings):
    strength, stress = ws.Weibull(shape=2, rate=0.5), ws.Weibull(shape=2, rate=2)
    settings = {"sizes": [ws.LifeTest(removals=[4] + [0] * 24)], "replications": 800} | settings
    return ws.simulate(
        strength=strength, stress=stress, shape="common", interval=interval, seed=1, **settings
    )


def test_one_study_compares_them_on_the_same_samples():
    rows = study([*NAMES, "credible"], methods=["ml", "mps", ws.Bayes()]).to_dicts()
    by_method = {
        name: [r["interval"] for r in rows if r["method"] == name]
        for name in ("ml", "mps", "bayes")
    }
    assert by_method == {
        "ml": NAMES,
        "mps": ["bootstrap", "bootstrap_bc", "pivotal"],
        "bayes": ["credible"],
    }
    assert all(0.9 < row["coverage"] < 0.975 and 0.17 < row["length"] < 0.24 for row in rows)
    (alone,) = study(["bootstrap"]).to_dicts()
    assert alone["length"] == pytest.approx(rows[2]["length"], rel=1e-9)


@pytest.mark.parametrize("design", [8, ws.LifeTest(n=20, time=1.5)], ids=str)
@pytest.mark.usefixtures("numpy_stages")
def test_the_engine_agrees_with_numpy(design):
    names = ["logit", "bootstrap_t", "bootstrap_bc", "likelihood", "calibrated"]
    compiled, plain = (
        study(names, sizes=[design], replications=2, backend=backend).estimates()
        for backend in ("compiled", "numpy")
    )
    for key in ("low", "high", "lower_bound"):
        np.testing.assert_allclose(compiled[key], plain[key], rtol=1e-4)
