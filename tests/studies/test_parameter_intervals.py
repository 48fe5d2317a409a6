"""Each parameter's coverage and length, against theory and against intervals made by hand."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

import withstand as ws
from withstand._report.table import with_error

Z, AREAS = stats.norm.ppf(0.975), np.array([0.025, 0.975])
EXPONENTIAL = {"strength": ws.Exponential(rate=2), "stress": 0.1}


def run(interval, **settings):
    """The rows by parameter and interval, and the strengths drawn, with their weights."""
    drawn = []

    def keep(strength, stress, level):
        drawn.extend([strength] * (level == 0.95))
        return np.zeros((2, len(strength)))

    result = ws.simulate(interval=[*interval, keep], seed=2, **settings)
    rows = result.parameter_errors(every_interval=True)
    values, seen = (np.vstack(each) for each in (drawn, [x.seen for x in drawn]))
    above = np.vstack([each.above for each in drawn])
    return {(row["parameter"], row["interval"]): row for row in rows}, (values, seen, above)


def assert_measures(row, lows, highs, rel=1e-6):
    covered, n = (lows <= row["true"]) & (row["true"] <= highs), len(lows)
    assert row["intervals"] == n
    for measure, values in (("coverage", covered), ("length", highs - lows)):
        assert row[measure] == pytest.approx(values.mean(), rel=rel)
        assert row[f"{measure}_mcse"] == pytest.approx(values.std(ddof=1) / n**0.5, rel=rel)


@pytest.mark.parametrize("n", [3, 12])
def test_wald_intervals_of_a_rate(n):
    rows, (x, _, _) = run(["wald", "logit"], **EXPONENTIAL, sizes=[n], replications=1500)
    rates, reach = 1 / x.mean(axis=1), Z / np.sqrt(n)
    assert_measures(rows["strength.rate", "wald"], rates * max(1 - reach, 0), rates * (1 + reach))
    assert_measures(rows["strength.rate", "logit"], rates / np.exp(reach), rates * np.exp(reach))


def test_a_real_parameter_has_no_link_and_no_floor():
    roles = {"strength": ws.Normal(mu=0.1, sigma=2), "stress": -3, "shape": "separate"}
    rows, (x, _, _) = run(["wald", "logit"], **roles, sizes=[9], replications=300)
    mu, sigma = x.mean(axis=1), x.std(axis=1)
    for name in ("wald", "logit"):
        assert_measures(rows["strength.mu", name], mu - Z * sigma / 3, mu + Z * sigma / 3)
    reach = Z / np.sqrt(18)
    assert_measures(rows["strength.sigma", "wald"], sigma * (1 - reach), sigma * (1 + reach))


def test_a_censored_weibull_in_the_parameters_that_the_study_names():
    roles = {"strength": ws.Weibull(shape=3, scale=50), "stress": 20, "shape": "separate"}
    rows, samples = run(["wald"], **roles, sizes=[ws.LifeTest(n=20, time=55)], replications=20)
    ends = []
    for x, seen, above in zip(*samples, strict=True):
        weights, r = seen + above, seen.sum()
        x = np.where(weights > 0, x, 1)

        def score(k, x=x, seen=seen, w=weights, r=r):
            return 1 / k + seen @ np.log(x) / r - w @ (x**k * np.log(x)) / (w @ x**k)

        k = optimize.brentq(score, 0.1, 50, xtol=1e-13)
        scale = (weights @ x**k / r) ** (1 / k)
        t, logs = weights * (x / scale) ** k, np.log(x / scale)
        across = -k / scale * t @ logs
        information = [[r / k**2 + t @ logs**2, across], [across, r * (k / scale) ** 2]]
        reach = Z * np.sqrt(np.diag(np.linalg.inv(information)))
        ends.append(np.add([k, scale], [-reach, reach]))
    for name, own in zip(("shape", "scale"), np.transpose(ends), strict=True):
        assert_measures(rows[f"strength.{name}", "wald"], *own, rel=1e-5)


def test_bootstraps_of_a_rate_follow_from_the_gamma_distribution():
    n, names = 10, ["bootstrap", "bootstrap_t", "bootstrap_bc"]
    rows, (x, _, _) = run(names, **EXPONENTIAL, sizes=[n], replications=1600)
    # The true rate over its estimate has this law, in samples and in resamples.
    ratio, rates = stats.gamma(n, scale=1 / n), 1 / x.mean(axis=1)
    moved = stats.norm.cdf(2 * stats.norm.ppf(ratio.sf(1)) + stats.norm.ppf(AREAS))
    factors = 1 / ratio.isf(AREAS), ratio.ppf(AREAS), 1 / ratio.isf(moved)
    for name, (low, high) in zip(names, factors, strict=True):
        row = rows["strength.rate", name]
        assert row["length"] == pytest.approx((high - low) * rates.mean(), rel=0.02)
        expected = ratio.cdf(high) - ratio.cdf(low)
        assert row["coverage"] == pytest.approx(expected, abs=3 * row["coverage_mcse"])


def test_a_bootstrap_without_pivots_agrees_with_a_plain_one():
    n, time, rng = 30, 0.5, np.random.default_rng(1)
    design = ws.LifeTest(n=n, time=time)
    names = ["bootstrap", "bootstrap_t"]
    rows, (x, seen, above) = run(names, **EXPONENTIAL, sizes=[design], replications=70)
    failures = seen.sum(axis=1)
    rates = failures / np.where(seen + above > 0, x * (seen + above), 0).sum(axis=1)
    lives = rng.exponential(size=(1500, len(rates), n)) / rates[:, None]
    counts = (lives < time).sum(axis=2)
    again = counts / np.minimum(lives, time).sum(axis=2)
    t = np.quantile((again - rates) / again * np.sqrt(counts), AREAS[::-1], axis=0)
    by_hand = np.quantile(again, AREAS, axis=0), rates * (1 - t / np.sqrt(failures))
    for name, (lows, highs) in zip(names, by_hand, strict=True):
        row = rows["strength.rate", name]
        assert row["length"] == pytest.approx((highs - lows).mean(), rel=0.02)
        assert row["coverage"] == pytest.approx(((lows < 2) & (highs > 2)).mean(), abs=0.03)


def test_credible_intervals_of_a_rate_are_those_of_its_gamma_posterior():
    bayes = ws.Bayes(prior={"rate": ws.Gamma(shape=2, scale=0.01)})
    roles = {"strength": ws.Exponential(rate=0.02), "stress": 1, "methods": [bayes]}
    rows, (x, _, _) = run(["credible", "hpd"], **roles, sizes=[6], replications=200)
    posterior, scales = stats.gamma(8), 1 / (100 + x.sum(axis=1))
    starts = np.linspace(1e-4, 0.0499, 500)
    best = starts[np.argmin(posterior.ppf(starts + 0.95) - posterior.ppf(starts))]
    for name, start in (("credible", 0.025), ("hpd", best)):
        row, (lows, highs) = rows["strength.rate", name], posterior.ppf([[start], [start + 0.95]])
        assert row["length"] == pytest.approx(((highs - lows) * scales).mean(), rel=1e-3)
        covered = (lows * scales < 0.02) & (highs * scales > 0.02)
        assert row["coverage"] == pytest.approx(covered.mean(), abs=0.011)


def small(interval, **settings):
    roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    return ws.simulate(
        **roles,
        sizes=[8],
        methods=["ml", "ls"],
        interval=interval,
        replications=40,
        seed=1,
        **settings,
    )


def test_intervals_add_keys_but_no_rows_unless_all_are_asked_for():
    plain, result = small(None).parameter_errors(), small(["auto", "logit", "wald"])
    assert "coverage" not in plain[0]
    firsts, every = result.parameter_errors(), result.parameter_errors(every_interval=True)
    assert [{key: row[key] for key in plain[0]} for row in firsts] == plain
    assert [row["interval"] for row in every] == ["logit", "wald"] * 2 + [None] * 2
    assert firsts == [row for row in every if row["interval"] != "wald"]
    assert (firsts[-1]["intervals"], firsts[-1]["coverage"]) == (0, None)
    with pytest.raises(ws.InputError, match="every_interval must be True or False"):
        result.parameter_errors(every_interval="wald")


@pytest.mark.parametrize("interval", ["bootstrap", ["wald", "bootstrap"]])
def test_both_layouts_show_them(interval):
    result = small(interval)
    rows = result.parameter_errors(every_interval=True)

    def shown(row):
        return " | ".join(str(with_error(row[k], row[f"{k}_mcse"])) for k in ("coverage", "length"))

    tables = (result.to_markdown(layout=x, parameters=True) for x in ("long", "paper"))
    long, paper = (re.sub(" +", " ", each) for each in tables)
    assert all(f"| {row['interval']} | {shown(row)} |" in long for row in rows)
    for name, true in (("strength.rate", 1), ("stress.rate", 3)):
        figures = " | ".join(shown(row) for row in rows if row["parameter"] == name)
        assert f"| {name} | {true} | {figures} |\n" in paper
    for layout in ("long", "paper"):
        assert "coverage" not in result.to_text(layout=layout, parameters=True, measures=["mse"])
