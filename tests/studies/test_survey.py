"""A small study of the design of each of these papers, with invented parameters."""

from math import inf

import numpy as np
import pytest
import survey_estimators as own

import withstand as ws

REPLICATIONS = 32
BurrIII = ws.define_family("burr_iii", cdf="(1 + x**-shape)**-rate")
ExponentiatedGumbel = ws.define_family(
    "exponentiated_gumbel", cdf="exp(-rate * exp(-x / scale))", support=(-inf, inf)
)
ExponentiatedPareto = ws.define_family("exponentiated_pareto", cdf="(1 - (1 + x)**-shape)**rate")
InverseExponential = ws.define_family("inverse_exponential", sf="(1 - exp(-scale / x))**rate")
InverseFamily = ws.define_family("inverse_family", cdf="exp(-rate / expm1(x))")
InvertedPareto = ws.define_family("inverted_pareto", sf="(1 - (1 + 1 / x)**-shape)**rate")
Shifted = ws.define_family("shifted", sf="exp(-rate * (x - mu))", real=["mu"], support=("mu", inf))

PRIOR = ws.Gamma(shape=2, scale=1)
REMOVALS = [2, 0] * 7 + [2]
RANKED = ws.RankedSet(size=4, cycles=5)
TWO_OF_FOUR = ws.Coherent.k_of_n(2, 4)
LINEAR = ["ml", "ls", "wls"]
BOOTSTRAPS = ["bootstrap", "bootstrap_t"]


def bayes(*names, **loss):
    return ws.Bayes(prior=dict.fromkeys(("rate", *names), PRIOR), **loss)


def pair(family, rates=(1, 2), common=None, known=None, **settings):
    """Two members that differ in rate. The other parameter, if any, is common or known."""
    strength, stress = (family(rate=rate, **(common or known or {})) for rate in rates)
    modes = dict.fromkeys(common or (), "common") | dict.fromkeys(known or (), "known")
    return {"strength": strength, "stress": stress, "parameters": modes, "sizes": [20]} | settings


SHAPE, SCALE = {"shape": 2}, {"scale": 1}
BUILT_IN = {
    "Chauhan & Tomer 2026": [pair(InverseFamily, methods=[bayes(), bayes(loss="entropy", c=0.5)])],
    "Rao 2012": [
        pair(ws.ExponentiatedExponential, common=SCALE, system=TWO_OF_FOUR, interval="wald")
    ],
    "Alshenawy et al. 2021": [
        pair(
            ExponentiatedGumbel,
            common=SCALE,
            methods=["ml", "mps"],
            sizes=[ws.LifeTest(removals=REMOVALS, time=1.5, stop="first")],
        )
    ],
    "Ahmed & Batah 2023": [
        pair(
            ws.Weibull,
            known=SHAPE,
            methods=[
                *LINEAR,
                "moments",
                "percentile",
                *(
                    ws.Shrinkage(weight=weight, prior_ratio=1.1)
                    for weight in ("constant", "size", "thompson")
                ),
            ],
        )
    ],
    "Inverse Rayleigh multicomponent, JSAP 2(3)": [
        pair(ws.InverseRayleigh, (2, 1), system=TWO_OF_FOUR, methods=["ml", "moments"])
    ],
    "Scaria, Jose & Thomas 2023": [
        pair(family, known=SCALE, interval=["pivotal", "bootstrap"])
        for family in (ws.Lomax, ws.ExponentiatedExponential)
    ],
    "Shawky & Khan 2022": [pair(ws.Frechet, common=SHAPE, system=TWO_OF_FOUR)],
    "Alslman & Helu 2022": [
        pair(
            ws.Frechet,
            common=SHAPE,
            methods=["ml", "mps"],
            sizes=[ws.LifeTest(removals=REMOVALS, time=1.2, stop="adaptive")],
        )
    ],
    "Window under ranked sets, Axioms 2023": [
        pair(
            InverseExponential,
            (3, 12),
            SCALE,
            upper=InverseExponential(rate=1.5, scale=1),
            sizes=[20, RANKED, {"strength": RANKED, "stress": 20, "upper": 20}],
        )
    ],
    "Al-Omari et al. 2020": [
        pair(
            ExponentiatedPareto,
            common=SHAPE,
            sizes=[20, RANKED, ws.RankedSet(size=4, cycles=5, ranks="median")],
        )
    ],
    "Kadem & Karam 2020": [
        pair(
            ws.InverseRayleigh,
            methods=LINEAR,
            system=ws.Cascade(active=1, spares=3, stress_factor=1.2, fresh_stress=fresh),
        )
        for fresh in (False, True)
    ],
    "Muhammad & Muhammad": [
        pair(
            ws.Exponential,
            methods=["ml", bayes()],
            system=ws.Cascade(active=1, spares=1, stress_factor=1.2, strength_factor=0.9),
        )
    ],
    "Kundu & Gupta 2005": [
        pair(ws.ExponentiatedExponential, common=SCALE, interval=["wald", *BOOTSTRAPS]),
        pair(
            ws.ExponentiatedExponential,
            known=SCALE,
            methods=["ml", "umvue", bayes()],
            interval=["pivotal", "credible"],
        ),
    ],
    "Two-parameter Burr XII": [
        pair(ws.BurrXII, common=SHAPE),
        pair(ws.BurrXII, known=SHAPE, methods=["ml", "umvue", bayes()], interval=["pivotal"]),
    ],
    # Precautionary loss is entropy loss with c = -2, and logarithmic loss is its limit at 0.
    "Hassan, Ismail & Nagy": [
        pair(
            ExponentiatedPareto,
            common=SHAPE,
            system=ws.Coherent.k_of_n(2, 3),
            sizes=[ws.Records(10, lower=True)],
            methods=["ml", *(bayes("shape", loss="entropy", c=c) for c in (0.5, 1e-6, -2))],
            strength=[ExponentiatedPareto(rate=rate, shape=2) for rate in (2, 3, 4)],
        )
    ],
    # One strength under three stresses fails just when the stresses, in parallel, withstand it.
    "Karam, Gompertz": [
        pair(
            ws.Gompertz,
            methods=LINEAR,
            system=ws.Coherent.parallel(3),
            strength=[ws.Gompertz(rate=rate) for rate in (4, 5, 6)],
        ),
        pair(ws.Gompertz, methods=LINEAR, system=ws.Coherent.parallel(2)),
        pair(ws.Gompertz, methods=LINEAR, system=TWO_OF_FOUR),
    ],
    "Karam & Jani": [
        pair(
            BurrIII,
            known={"shape": 4},
            system=ws.Coherent.k_of_n(2, 3),
            methods=[*LINEAR, "regression", "moments"],
            strength=[BurrIII(rate=rate, shape=4) for rate in (2, 3, 4)],
        )
    ],
    "Inverted exponentiated Pareto, Sci Rep 2026": [
        pair(
            InvertedPareto,
            common=SHAPE,
            sizes=[ws.Records(10)],
            methods=["ml", bayes("shape"), bayes("shape", loss="linex", c=1)],
            interval=[*BOOTSTRAPS, "hpd"],
        )
    ],
}
WITH_A_FUNCTION = {
    "Saharia & Gogoi": [
        {
            "strength": ws.Gamma(shape=2, scale=1),
            "stress": ws.Exponential(rate=0.5),
            "system": ws.Cascade(active=1, spares=units - 1, fresh_stress=True),
            "parameters": {"shape": "known"},
            "sizes": [20],
            "methods": ["ml", own.gamma_umvue(2, units)],
            "interval": ["pivotal", "wald"],
        }
        for units in (1, 2)
    ],
    "Eight methods, Comput Intell Neurosci 2021": [
        pair(
            ws.Frechet,
            common=SHAPE,
            methods=[
                "ml",
                "mps",
                "cdf_ls",
                "cdf_wls",
                "cramer_von_mises",
                "anderson_darling",
                own.log_spacing_distance,
            ],
            interval=["bootstrap", "bootstrap_bc"],
        )
    ],
    "Amiri et al. 2013": [
        pair(ws.Weibull, known=SHAPE, methods=["ml", "umvue", bayes()], interval=["pivotal"])
    ],
    "Inverted exponential cascade 2+1": [
        pair(
            ws.Frechet,
            (2, 1),
            known={"shape": 1},
            system=ws.Cascade(active=2, spares=1, stress_factor=1.2),
            methods=["ml", "unbiased", own.preliminary_test],
        )
    ],
    "Asgharzadeh, Kazemi & Kundu": [
        pair(
            ws.Weibull,
            common=SHAPE,
            sizes=[ws.LifeTest(n=25, failures=20, time=1.1, stop="first")],
            methods=["ml", own.approximate_ml, bayes("shape")],
            interval=["wald", *BOOTSTRAPS, "credible"],
        )
    ],
    "Pandey & Dwivedi": [pair(ws.Weibull, known=SHAPE, methods=["ml", own.shrunk_reliability])],
    "Hassan 2018": [
        pair(
            Shifted,
            known={"mu": 1},
            parameters={"mu": "separate"},
            sizes=[20, ws.LifeTest(removals=REMOVALS)],
            methods=["ml", own.penalised_ml, bayes("mu")],
        )
    ],
    "Two-parameter exponential, JEASIQ": [
        pair(
            Shifted,
            known={"mu": 1},
            parameters={"mu": "separate"},
            methods=["ml", own.shifted_moments],
        )
    ],
    "Tarvirdizade & Kazemzadeh Garehchobogh 2014": [
        pair(
            ws.InverseRayleigh,
            sizes=[ws.Records(10, lower=True)],
            methods=["ml", bayes(), own.empirical_bayes],
            interval=["pivotal", "wald", "credible", *BOOTSTRAPS],
        )
    ],
}
PAPERS = BUILT_IN | WITH_A_FUNCTION


@pytest.mark.parametrize("paper", PAPERS)
def test_the_design_of_a_paper(paper):
    for settings in PAPERS[paper]:
        rows = ws.simulate(**settings, replications=REPLICATIONS, seed=1, threads=1).to_dicts()
        assert len({row["method"] for row in rows}) == len(settings.get("methods", ["ml"]))
        if isinstance(settings.get("interval"), list):
            assert {row["interval"] for row in rows} >= set(settings["interval"])
        for row in rows:
            assert row["failed"] <= 1, row
            assert abs(row["bias"]) < 0.03 + 3 * row["bias_mcse"], row
            assert 0 < row["rmse"] < 0.18, row
            if row.get("interval", "intervals" in row):
                assert row["intervals"] >= REPLICATIONS - 2, row
                assert row["coverage"] >= 0.75, row
                assert 2 * row["rmse"] < row["length"] < 7 * row["rmse"], row


def test_the_shortest_interval_of_amiri_et_al():
    settings = pair(ws.Weibull, known=SHAPE, replications=400, seed=1)
    ends = ws.simulate(**settings, methods=[own.shortest_end(end, 2) for end in (0, 1)])
    low, high = ends.estimates()["estimate"].reshape(2, -1)
    [equal_tails] = ws.simulate(**settings, interval="pivotal").to_dicts()
    assert np.mean((low < 2 / 3) & (high > 2 / 3)) == pytest.approx(0.95, abs=0.035)
    assert 0.95 < np.mean(high - low) / equal_tails["length"] < 1
