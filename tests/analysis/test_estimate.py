import json

import numpy as np
import pytest
from scipy import optimize, special, stats
from systems import KINDS, problems, weibull

import withstand as ws

generator = np.random.default_rng(8)
X, Y, Z = (scale * generator.weibull(3, n) for scale, n in ((10, 14), (6, 11), (15, 12)))
PAIR = {"strength": X, "stress": Y, "seed": 1}


def censored_at(values, limit):
    return ws.Sample(np.minimum(values, limit), censored=values > limit)


def assert_is_sound(result):
    low, high = result.interval
    assert 0 <= low < high <= 1
    assert low <= result.lower_bound <= high
    assert result.reliability + result.failure_probability == pytest.approx(1)
    assert result.failure_interval == pytest.approx((1 - high, 1 - low), abs=1e-15)
    assert json.dumps(result.to_dict(), allow_nan=False)
    assert result.interval_method in repr(result)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_known_shape_gives_the_exact_f_interval(sign):
    result = ws.estimate(**PAIR, family="weibull" if sign > 0 else "frechet", shape=3, level=0.9)
    odds = (
        np.mean(Y ** (3 * sign))
        / np.mean(X ** (3 * sign))
        * stats.f.ppf([0.95, 0.05, 0.9, 0.1], 28, 22)
    )
    expected = 1 / (1 + odds[[0, 1, 2]]) if sign > 0 else 1 - 1 / (1 + odds[[1, 0, 3]])
    assert (*result.interval, result.lower_bound) == pytest.approx(expected)
    assert result.interval_method.startswith("exact")
    pivotal = ws.estimate(
        **PAIR, family="weibull" if sign > 0 else "frechet", shape=3, level=0.9, interval="pivotal"
    )
    assert pivotal.interval == pytest.approx(result.interval, abs=0.01)


def test_a_common_sigma_gives_the_noncentral_t_interval():
    t, scale = stats.ttest_ind(X, Y).statistic, np.sqrt((1 / 14 + 1 / 11) / 2)
    expected = [
        special.ndtr(scale * optimize.brentq(lambda d, p=p: stats.nct.sf(t, 23, d) - p, 0, 9))
        for p in (0.025, 0.975)
    ]
    assert ws.estimate(**PAIR, family="normal", shape="common").interval == pytest.approx(
        expected, abs=0.008
    )


def test_a_gamma_of_shape_one_is_the_exponential():
    expected = ws.estimate(**PAIR, family="exponential").interval
    assert ws.estimate(**PAIR, family="gamma", shape=1).interval == pytest.approx(
        expected, abs=0.01
    )


def test_likelihood_bounds_are_where_the_profile_crosses_chi_squared():
    samples = censored_at(X, 10.5), censored_at(Y, 7)
    result = ws.estimate(
        strength=samples[0], stress=samples[1], shape="common", interval="likelihood"
    )

    def profile(r):
        def cost(logs):
            shape, scale = np.exp(logs)
            laws = (
                stats.weibull_min(shape, scale=scale * (r / (1 - r)) ** (1 / shape)),
                stats.weibull_min(shape, scale=scale),
            )
            return -sum(
                np.where(s.censored, d.logsf(s.values), d.logpdf(s.values)).sum()
                for d, s in zip(laws, samples, strict=True)
            )

        return 2 * optimize.minimize(cost, np.log([3, 6])).fun

    assert result.interval_method == "profile likelihood"
    rises = [
        profile(end) - profile(result.reliability) for end in (*result.interval, result.lower_bound)
    ]
    assert rises == pytest.approx(stats.chi2.ppf([0.95, 0.95, 0.9], 1), abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_every_system(kind):
    problem = problems(weibull)[kind]
    truth, random = ws.reliability(**problem), np.random.default_rng(2)

    def draw(role):
        return (
            [draw(each) for each in role]
            if isinstance(role, list)
            else role and role.rvs(60, random)
        )

    data = {role: draw(problem[role]) for role in ("strength", "stress", "upper")}
    for settings in (
        {"shape": 1.7, "interval": "likelihood"},
        {"family": "weibull", "interval": "likelihood"},
    ):
        result = ws.estimate(**data, system=problem["system"], level=0.999, seed=1, **settings)
        assert result.interval[0] < truth < result.interval[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", ["weibull", "frechet", "chen", "normal", "lognormal", "gamma", "rayleigh", "auto"]
)
@pytest.mark.parametrize(
    ("shape", "censoring"),
    [
        ("common", "none"),
        ("separate", "none"),
        ("common", "type I"),
        ("separate", "type I"),
        ("separate", "type II"),
    ],
)
def test_every_family(family, shape, censoring):
    limit = {"none": np.inf, "type I": 1.05, "type II": np.sort(X / 10)[9]}[censoring]
    result = ws.estimate(
        strength=censored_at(X / 10, limit), stress=Y / 10, family=family, shape=shape, seed=1
    )
    assert_is_sound(result)
    assert result.interval[0] < result.reliability < result.interval[1]
    if family in ("weibull", "frechet"):
        has_one_pivot = shape == "common" and censoring != "type I"
        assert (result.interval_method == "generalised pivotal") == has_one_pivot


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {"family": {"strength": "weibull", "stress": "lognormal"}},
        {"family": {"strength": "normal", "stress": "auto"}},
        {"family": ws.Lomax(rate=1, scale=50)},
        {"shape": {"strength": 3, "stress": "separate"}},
        {"method": "mps", "shape": "common"},
        {"method": "regression"},
        {"method": "wls", "shape": 3},
        {"method": ws.Shrinkage(prior={"strength": 1e-3, "stress": 5e-3}), "shape": 3},
        {"interval": "bootstrap"},
        {"upper": Z, "family": "normal"},
        {"system": ws.Cascade(active=2, spares=2, stress_factor=1.2), "stress": [Y, Y[:7]]},
        {"system": ws.Coherent.k_of_n(2, 3, window="each"), "upper": Z, "shape": "common"},
    ],
    ids=lambda each: ",".join(each),
)
def test_other_choices(settings):
    settings = {"family": "weibull"} | settings
    result = ws.estimate(**PAIR | settings)
    assert_is_sound(result)
    assert result.interval[0] < result.reliability < result.interval[1]
    assert ws.estimate(**PAIR | settings) == result


@pytest.mark.parametrize("family", ["weibull", "normal", "gamma", "nonparametric"])
@pytest.mark.parametrize("gap", [15, 1e4])
def test_samples_that_do_not_overlap_keep_a_width(family, gap):
    result = ws.estimate(strength=X + gap, stress=Y, family=family, seed=1)
    assert_is_sound(result)
    assert result.lower_bound < 1
    assert_is_sound(ws.estimate(strength=Y, stress=X + gap, family=family, seed=1))


def test_large_samples_agree_with_likelihood():
    random = np.random.default_rng(1)
    data = {
        "strength": 1.5 * random.weibull(2, 20_000),
        "stress": random.weibull(3, 9_000),
        "seed": 1,
    }
    pivotal, likelihood = (
        ws.estimate(**data, interval=kind).interval for kind in ("pivotal", "likelihood")
    )
    assert pivotal == pytest.approx(likelihood, abs=0.03 * np.ptp(likelihood))


def test_nonparametric_counts_every_combination():
    x, y, z = (np.round(each) for each in (X, Y, Z))
    result = ws.estimate(strength=x, stress=y, family="nonparametric")
    assert result.reliability == pytest.approx(stats.mannwhitneyu(x, y).statistic / (14 * 11))
    inside = np.heaviside(x[:, None, None] - y[:, None], 0.5) * np.heaviside(
        z - x[:, None, None], 0.5
    )
    assert ws.estimate(
        strength=x, stress=y, upper=z, family="nonparametric"
    ).reliability == pytest.approx(inside.mean())


@pytest.mark.slow
@pytest.mark.parametrize("upper", [False, True])
def test_nonparametric_intervals_cover(upper):
    random, laws = (
        np.random.default_rng(4),
        {"strength": weibull(1), "stress": weibull(4)} | ({"upper": weibull(0.3)} if upper else {}),
    )
    truth = ws.reliability(**laws)
    ends = np.array(
        [
            ws.estimate(
                **{role: law.rvs(100, random) for role, law in laws.items()}, family="nonparametric"
            ).interval
            for _ in range(1000)
        ]
    )
    assert 0.93 < np.mean((ends[:, 0] < truth) & (truth < ends[:, 1])) < 0.975


def test_goodness_matches_a_plain_simulation():
    ours = ws.estimate(**PAIR, family="normal").fits["stress"].goodness
    assert ours.statistic == pytest.approx(anderson_darling(stats.norm(Y.mean(), Y.std()), Y))
    simulated = [
        anderson_darling(stats.norm(each.mean(), each.std()), each)
        for each in np.random.default_rng(1).normal(size=(1000, 11))
    ]
    assert ours.p_value == pytest.approx(np.mean(np.array(simulated) > ours.statistic), abs=0.06)


def anderson_darling(law, values):
    x, n = np.sort(values), len(values)
    return -n - np.mean((2 * np.arange(1, n + 1) - 1) * (law.logcdf(x) + law.logsf(x[::-1])))


@pytest.mark.parametrize("limit", [np.inf, 1.1])
def test_p_values_are_uniform_under_the_model(limit):
    random, p_values = np.random.default_rng(3), []
    for seed in range(25):
        samples = [censored_at(random.weibull(2, 12), limit) for _ in range(2)]
        model = {"family": "weibull", "interval": "logit", "seed": seed}
        result = ws.estimate(strength=samples[0], stress=samples[1], **model)
        p_values.append(
            [
                *(fit.goodness.p_value for fit in result.fits.values()),
                result.common_shape_test.p_value,
            ]
        )
    assert stats.kstest(np.ravel(p_values), "uniform").pvalue > 0.01


def test_warnings_are_in_plain_words():
    random = np.random.default_rng(1)
    two_humps = np.concatenate([random.normal(5, 0.2, 30), random.normal(12, 0.2, 30)])
    assert (
        "strength data reject the weibull model"
        in ws.estimate(**PAIR | {"strength": two_humps}).warnings[0]
    )
    narrow = 8 * random.weibull(25, 30)
    assert (
        "reject a common shape"
        in ws.estimate(**PAIR | {"strength": narrow}, shape="common").warnings[-1]
    )
    assert ws.estimate(**PAIR).warnings == ()


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"strength": [X, X]}, "lists 2"),
        ({"stress": [3.0]}, "stress has no finite estimate"),
        ({"stress": "heavy"}, "stress: values must be"),
        ({"shape": "known"}, "unknown shape"),
        ({"shape": -1}, "positive"),
        ({"family": {"strength": "weibull", "stress": "normal"}, "shape": "common"}, "one family"),
        ({"family": "auto", "shape": 2}, "no known shape"),
        ({"family": "nonparametric", "system": ws.Coherent.series(2)}, "one component"),
        ({"family": "nonparametric", "stress": censored_at(Y, 6)}, "censored"),
        ({"interval": "pivotal", "stress": censored_at(Y, 6)}, "type II"),
        ({"level": 1}, "level"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ws.InputError, match=message):
        ws.estimate(**PAIR | changes)
