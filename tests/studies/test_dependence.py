"""Studies of pairs."""

import numpy as np
import pytest
from textbook_copulas import CASES, cdf

import withstand as ws

ROLES = {"strength": ws.Weibull(shape=3, scale=2), "stress": ws.Weibull(shape=2, scale=1)}


def drawn(copula, n, replications, **settings):
    found = []

    def share(strength, stress):
        found.append((np.array(strength), np.array(stress)))
        return (strength > stress).mean(axis=1)

    methods = [ws.Estimator(share, of="reliability"), *settings.pop("methods", [])]
    study = {"sizes": [n], "methods": methods, "replications": replications, "seed": 1}
    result = ws.simulate(**ROLES, dependence=copula, **study, **settings)
    return result, *(np.vstack(each) for each in zip(*found, strict=True))


@pytest.mark.parametrize(("name", "theta"), CASES)
def test_pairs_follow_their_copula_and_work_as_often_as_computed(name, theta):
    result, x, y = drawn(ws.Copula(name, theta), 50, 800)
    (row,), u, v = result.to_dicts(), ROLES["strength"].cdf(x), ROLES["stress"].cdf(y)
    assert abs(row["bias"]) < 4 * np.sqrt(row["true"] * (1 - row["true"]) / x.size)
    for a, b in (0.05, 0.1), (0.5, 0.5), (0.3, 0.9), (0.95, 0.2), (0.9, 0.95):
        expected = cdf(name, a, b, theta)
        noise = np.sqrt(max(expected * (1 - expected), 1e-4) / x.size)
        assert np.mean((u < a) & (v < b)) == pytest.approx(expected, abs=4 * noise)


@pytest.mark.parametrize(("name", "theta"), CASES[1::4])
def test_a_study_treats_pairs_as_estimate_does_on_either_backend(name, theta):
    settings = {"family": "weibull", "methods": ["ml", "mps"]}
    result, x, y = drawn(ws.Copula(name, theta), 15, 4, **settings)
    plain = drawn(ws.Copula(name, theta), 15, 4, **settings, backend="numpy")[0].estimates()
    found = result.estimates()["estimate"]
    assert found == pytest.approx(plain["estimate"], abs=1e-6)
    for method, own in zip(settings["methods"], found.reshape(3, 4)[1:], strict=True):
        given = {"strength": x[0], "stress": y[0], "method": method, "interval": "logit"}
        given["family"] = "weibull"
        assert ws.estimate(**given, dependence=name).reliability == pytest.approx(own[0], abs=1e-6)


def test_threads_change_no_bit():
    study = {"dependence": ws.Copula("gumbel", 2), "sizes": [20], "replications": 3000, "seed": 1}
    one, two = (ws.simulate(**ROLES, **study, threads=n).to_dicts() for n in (1, 2))
    assert one == two


def test_theta_is_measured_like_any_parameter():
    study = {"dependence": ws.Copula("gaussian", -0.6), "sizes": [200], "seed": 1}
    rows = ws.simulate(**ROLES, **study, shape="separate", interval="wald", replications=600)
    row = rows.parameter_errors()[-1]
    assert (row["parameter"], row["true"]) == ("dependence.theta", -0.6)
    # The variance of a correlation, in large samples.
    assert row["mse"] == pytest.approx((1 - 0.6**2) ** 2 / 200, rel=0.2)
    assert row["coverage"] == pytest.approx(0.95, abs=0.03)
    known = {"parameters": {"dependence.theta": "known"}, "replications": 8}
    assert len(ws.simulate(**ROLES, **study, **known).parameter_errors()) == 2


def test_a_study_file_has_a_dependence_and_a_grid_over_it(tmp_path):
    (path := tmp_path / "pairs.toml").write_text(
        'sizes = [10]\nreplications = 16\nseed = 1\n[grid]\n"dependence.theta" = [-3, 3]\n'
        '[[scenario]]\nstrength = "exponential(rate=1)"\nstress = "exponential(rate=3)"\n'
        'dependence = "frank(theta=1)"\n'
    )
    result = ws.run(path)
    roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    expected = [ws.reliability(**roles, dependence=ws.Copula("frank", x)) for x in (-3, 3)]
    assert [row["true"] for row in result.to_dicts()] == pytest.approx(expected)
    result.to_json(tmp_path / "pairs.json")
    loaded = ws.load_result(tmp_path / "pairs.json")
    assert loaded.estimates()["estimate"].tolist() == result.estimates()["estimate"].tolist()


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"sizes": [{"strength": 10, "stress": 12}]}, "10 and 12"),
        ({"sizes": [ws.Records(8)]}, "exact or right-censored"),
        ({"stress": 1.0}, "must be samples"),
        ({"methods": ["umvue"]}, "independent"),
        ({"dependence": "frank"}, "must be a Copula"),
        ({"dependence": None, "parameters": {"dependence.theta": "known"}}, "no scenario"),
    ],
)
def test_what_cannot_be_drawn_in_pairs_is_refused(given, cause):
    with pytest.raises(ws.InputError, match=cause):
        ws.simulate(**ROLES | {"dependence": ws.Copula("frank", 2), "sizes": [10]} | given)
