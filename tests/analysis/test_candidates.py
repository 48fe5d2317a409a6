"""A list of families, for the data to choose among. The values are simulated."""

import numpy as np
import pytest
from drawn import drawn

import withstand as ws

FORMULA = "1 / (1 + (x / s)**k)"
LogLogistic = ws.define_family("log_logistic", sf=FORMULA)
OWN = [LogLogistic, "weibull"]
X = LogLogistic(s=100, k=9).rvs(40, random_state=3)
Y = ws.Weibull(shape=4, scale=50).rvs(40, random_state=2)
QUICK = {"interval": "likelihood", "seed": 1}


def ranked(fit):
    return [each.family for each in fit.ranking]


def test_a_fit_is_the_best_of_the_list():
    alone = {fit.family: fit for fit in (ws.fit(X, each) for each in [*OWN, "exponential"])}
    found = ws.fit(X, [*OWN, "exponential"])
    assert ranked(found) == sorted(alone, key=lambda name: alone[name].aic)
    assert found.distribution == alone[ranked(found)[0]].distribution
    assert [each.aic for each in found.ranking] == pytest.approx(
        sorted(f.aic for f in alone.values())
    )


def test_a_bound_is_the_worst_of_the_plausible_and_a_role_may_have_its_own_list():
    found = ws.estimate(strength=X, stress=40, family=["lognormal", "gamma"], **QUICK)
    assert all(each.plausible for each in found.fits["strength"].ranking)
    alone = [ws.estimate(strength=X, stress=40, family=f, **QUICK) for f in ("lognormal", "gamma")]
    assert found.failure_upper_bound == pytest.approx(max(e.failure_upper_bound for e in alone))

    fits = ws.estimate(strength=X, stress=Y, family=OWN, **QUICK).fits
    assert [ranked(fits[role]) for role in fits] == [ranked(ws.fit(v, OWN)) for v in (X, Y)]
    fits = ws.estimate(
        strength=X, stress=Y, family={"strength": OWN, "stress": "gamma"}, **QUICK
    ).fits
    assert (len(fits["strength"].ranking), fits["stress"].family) == (2, "gamma")


def test_a_list_is_a_choice_though_it_has_one_family_for_each_role():
    listed = ws.estimate(strength=X, stress=Y, family=["normal", "gamma"], **QUICK)
    for fit in listed.fits.values():
        assert {each.family for each in fit.ranking} == {"normal", "gamma"}


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"family": []}, "must not be empty"),
        ({"family": ["weibull", ws.Weibull]}, "two that are named 'weibull'"),
        ({"family": ["weibull", "auto"]}, "cannot hold 'auto'"),
        ({"family": ["weibull", "gama"]}, "Did you mean 'gamma'"),
        ({"family": OWN, "shape": 2}, "list of families"),
        ({"family": OWN, "method": "bayes"}, "list of families"),
    ],
)
def test_a_bad_list_is_refused(settings, message):
    with pytest.raises(ws.InputError, match=message):
        ws.fit(X, **settings)


def test_a_study_chooses_as_estimate_does_and_its_file_says_the_same(tmp_path):
    study = {"strength": ws.Lognormal(mu=4.6, sigma=0.2), "stress": ws.Gamma(shape=9, scale=6)}
    study |= {"sizes": [15], "replications": 6, "seed": 1}
    families = [*OWN, "exponential"]
    result = ws.simulate(**study, family=families)
    x, y = (each.x for each in drawn(**study, family="gamma"))
    by_hand = [
        ws.reliability(
            strength=ws.fit(a, families).distribution, stress=ws.fit(b, families).distribution
        )
        for a, b in zip(x, y, strict=True)
    ]
    assert result.estimates()["estimate"] == pytest.approx(by_hand, rel=1e-4)

    (tmp_path / "study.toml").write_text(
        'sizes = [15]\nreplications = 6\nseed = 1\n[family]\nall = ["log_logistic", "weibull", '
        f'"exponential"]\n[family.log_logistic]\nsf = "{FORMULA}"\n[[scenario]]\n'
        'strength = "lognormal(mu=4.6, sigma=0.2)"\nstress = "gamma(shape=9, scale=6)"\n'
    )
    assert ws.run(tmp_path / "study.toml").to_dicts() == result.to_dicts()
    by_role = ws.simulate(**study, family={"strength": OWN})
    by_role.to_json(tmp_path / "result.json")
    assert ws.load_result(tmp_path / "result.json").study == by_role.study


def test_a_study_bounds_roles_whose_lists_differ_in_length():
    study = {"strength": ws.Weibull(shape=6, scale=90), "stress": ws.Gamma(shape=9, scale=6)}
    study |= {"sizes": [15], "replications": 2, "seed": 1}
    family = {"strength": [*OWN, "normal"], "stress": ["gamma", "gumbel"]}
    (row,) = ws.simulate(**study, family=family, interval="likelihood").to_dicts()
    pairs = zip(*(each.x for each in drawn(**study, family="gamma")), strict=True)
    found = [ws.estimate(strength=x, stress=y, family=family, **QUICK) for x, y in pairs]
    assert row["length"] == pytest.approx(np.mean([np.ptp(e.interval) for e in found]), rel=1e-2)


def test_a_command_takes_a_list_for_all_or_for_a_role(cli, tmp_path):
    np.savetxt(tmp_path / "d.csv", np.c_[X, Y], delimiter=",", header="x,y", comments="")
    (tmp_path / "own.toml").write_text(f'[family.log_logistic]\nsf = "{FORMULA}"\n')
    command = "estimate", tmp_path / "d.csv", "--strength", "x", "--stress", "y"
    command += "--interval", "likelihood", "--families", tmp_path / "own.toml", "--family"

    def tried(text):
        fits = cli.json(*command, text)["fits"].values()
        return [{each["family"] for each in fit["ranking"]} or fit["family"] for fit in fits]

    assert tried("weibull, Gamma") == [{"weibull", "gamma"}] * 2
    assert tried("strength=log_logistic,gamma,stress=normal") == [
        {"log_logistic", "gamma"},
        "normal",
    ]
