"""Means and standard deviations: as questions, and as a way to give a distribution."""

import math
import pickle

import mpmath as mp
import numpy as np
import pytest
from formula_families import CASES, LINE
from scipy import stats
from test_distributions import TWINS

import withstand as ws
from withstand._families.names import describe_distribution, parse_distribution

BY_MOMENTS = {
    ws.Normal: lambda d: stats.norm(d.mu, d.sigma),
    ws.Lognormal: lambda d: stats.lognorm(d.sigma, scale=math.exp(d.mu)),
    ws.Gumbel: lambda d: stats.gumbel_r(d.loc, d.scale),
    ws.GumbelMin: lambda d: stats.gumbel_l(d.loc, d.scale),
    ws.Weibull: lambda d: stats.weibull_min(d.shape, scale=d.scale),
    ws.Gamma: lambda d: stats.gamma(d.shape, scale=d.scale),
}
LogLogistic = CASES["log-logistic"].family


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        *(each for each in TWINS if not isinstance(each[0], ws.Frechet | ws.InverseRayleigh)),
        (ws.Frechet(shape=2.5, scale=3), stats.invweibull(2.5, scale=3)),
        (ws.Weibull3(shape=0.7, scale=2, threshold=-1e9), stats.weibull_min(0.7, -1e9, 2)),
        (ws.Lomax(rate=2.001, scale=5), stats.lomax(2.001, scale=5)),
        (ws.Kumaraswamy(rate=0.05, shape=1), stats.beta(1, 0.05)),
        (ws.Kumaraswamy(rate=1e15, shape=0.5), stats.weibull_min(0.5, scale=1e-30)),
        (LogLogistic(a=5, b=2.2), stats.fisk(2.2, scale=5)),
        (CASES["logistic"].family(mu=3, s=2), stats.logistic(3, 2)),
        (CASES["birnbaum-saunders"].family(a=0.4, b=3), stats.fatiguelife(0.4, scale=3)),
    ],
    ids=lambda each: str(each)[:16],
)
def test_moments_match_scipy(ours, theirs):
    assert (ours.mean(), ours.std()) == pytest.approx(
        (theirs.mean(), theirs.std()), rel=1e-8, abs=0
    )


@pytest.mark.parametrize("t", [0.01, 0.5, 1e150])
def test_moments_of_a_formula_without_quantiles_hold_in_any_unit(t):
    lindley = CASES["lindley"].family(t=t)
    assert lindley.mean() * t == pytest.approx((t + 2) / (t + 1), rel=1e-9)
    assert lindley.std() * t == pytest.approx(math.sqrt(t * t + 4 * t + 2) / (t + 1), rel=1e-9)


@pytest.mark.parametrize("shape", [0.02, 19, 21, 1e4, 1e9])
def test_the_spread_of_a_weibull_keeps_its_digits(shape):
    with mp.workdps(60):
        first, second = (mp.gamma(1 + k / mp.mpf(shape)) for k in (1, 2))
        exact = float(3 * mp.sqrt(second - first**2))
    assert ws.Weibull(shape=shape, scale=3).std() == pytest.approx(exact, rel=1e-12, abs=0)


def test_a_moment_that_does_not_exist_is_infinite():
    for tail in (lambda a: ws.Lomax(rate=a), lambda a: ws.Frechet(shape=a, scale=2)):
        assert [tail(a).mean() == math.inf for a in (0.3, 1, 1.001)] == [True, True, False]
        assert [tail(a).std() == math.inf for a in (0.3, 1.5, 2, 2.001)] == [True] * 3 + [False]
    assert LogLogistic(a=5, b=1).mean() == LogLogistic(a=5, b=2).std() == math.inf
    assert CASES["inverse lindley"].family(t=4).mean() == math.inf


@pytest.mark.slow
def test_a_moment_that_cannot_be_told_is_an_error():
    cauchy = ws.define_family("cauchy", cdf=f"0.5 + atan(x / s) / {math.pi!r}", **LINE)
    with pytest.raises(ws.InputError, match=r"no mean|may not exist"):
        cauchy(s=1).mean()
    # It is heavier than any power, but only far beyond the range of a double.
    slow = ws.define_family("slow", sf="exp(-(r * log(x))**0.9)", support=(1, math.inf))
    with pytest.raises(ws.AccuracyError, match="may not exist"):
        slow(r=100).mean()


def test_a_parameter_may_still_be_called_mean_or_std():
    family = ws.define_family("bell", cdf="normal_cdf((x - mean) / std)", real=["mean"], **LINE)
    values = [3.1, 4.7, 5.2, 6.9]
    fitted = ws.fit(values, family).distribution
    assert (fitted.mean, fitted.std) == pytest.approx((np.mean(values), np.std(values)))
    assert ws.Distribution.std(fitted) == pytest.approx(np.std(values))
    assert parse_distribution("bell(mean=1, std=2)", {"bell": family}) == family(mean=1, std=2)

    class Stretched(ws.TransformFamily):
        rising = True
        mean: float

        def transform(self, x):
            return x / self.mean

        def inverse(self, t):
            return t * self.mean

    assert (Stretched(rate=2, mean=3).mean, Stretched(rate=2, mean=3).std()) == pytest.approx(
        (3, 1.5)
    )
    assert ws.fit(values, Stretched, parameters={"mean": 3}).distribution.rate == pytest.approx(
        3 / np.mean(values)
    )
    with pytest.raises(ws.InputError, match="needs the key 'mean'"):
        Stretched(rate=2)


@pytest.mark.parametrize("family", BY_MOMENTS)
@pytest.mark.parametrize(("mean", "sd"), [(300, 30), (2e-9, 7e-9), (45e3, 400)])
def test_a_member_is_given_by_its_mean_and_sd(family, mean, sd):
    member = family(mean=mean, sd=sd)
    twin = BY_MOMENTS[family](member)
    assert (twin.mean(), twin.std()) == pytest.approx((mean, sd), rel=1e-9, abs=0)
    assert (member.mean(), member.std()) == pytest.approx((mean, sd), rel=1e-12, abs=0)
    assert parse_distribution(f"{member._family}(Mean={mean}, SD={sd})") == member
    assert parse_distribution(describe_distribution(member)) == member
    assert pickle.loads(pickle.dumps(member)) == member


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("lognormal(mean=300)", "both mean= and sd="),
        ("normal(mean=300, sigma=3)", "both mean= and sd="),
        ("gumbel(mean=3, sd=1, loc=2)", "both mean= and sd="),
        ("weibull(mean=-3, sd=1)", "mean must be positive"),
        ("gamma(mean=3, sd=0)", "sd must be positive"),
        ("gamma(mean=1e200, sd=1e-200)", "times the mean"),
        ("weibull(mean=1, sd=1e100)", "too extreme"),
        ("normal(mean=3, std=1)", "Did you mean 'sd'"),
        ("frechet(mean=3, sd=1)", "unknown frechet key 'mean'"),
        ("normal(75, 20)", r"normal\(mu=..., sigma=...\) or normal\(mean=..., sd=...\)"),
        ("weibull(3, 250)", r"weibull\(shape=..., scale=...\)"),
    ],
)
def test_a_mistake_is_told_what_to_type(text, message):
    with pytest.raises(ws.InputError, match=message):
        parse_distribution(text)


def test_a_study_file_and_a_command_take_a_mean_and_sd(tmp_path, cli):
    roles = {"strength": "normal(mean=300, sd=30)", "stress": "normal(mean=200, sd=40)"}
    lines = "".join(f'{role} = "{text}"\n' for role, text in roles.items())
    (tmp_path / "s.toml").write_text(f"sizes = [5]\nreplications = 4\n[[scenario]]\n{lines}")
    assert ws.run(tmp_path / "s.toml").to_dicts()[0]["true"] == pytest.approx(stats.norm.cdf(2))
    found = cli.json("reliability", "--strength", roles["strength"], "--stress", roles["stress"])
    assert found["reliability"] == pytest.approx(stats.norm.cdf(2))
