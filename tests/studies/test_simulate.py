"""The measures, the estimators and the checks of `simulate`."""

import numpy as np
import pytest
from scipy import integrate, stats
from systems import chen, frechet, weibull

import withstand as ws

PAIR = {"strength": weibull(0.5), "stress": weibull(1.5), "seed": 2}


def by_method(result):
    return {row["method"]: row for row in result.to_dicts()}


def test_ml_has_its_known_law():
    """The ratio of the estimated rates is an F variable."""
    (row,) = ws.simulate(
        **PAIR, sizes=[{"strength": 4, "stress": 9}], replications=10**6
    ).to_dicts()

    def expected(measure):
        return integrate.quad(
            lambda f: measure(1 / (1 + f / 3) - 0.75) * stats.f.pdf(f, 18, 8), 0, np.inf
        )[0]

    for name, measure in {
        "bias": lambda d: d,
        "mse": np.square,
        "mape": lambda d: abs(d) / 0.75,
    }.items():
        assert abs(row[name] - expected(measure)) < 4 * row[f"{name}_mcse"]
    assert (row["n_strength"], row["n_stress"], row["n_upper"]) == (4, 9, None)


@pytest.mark.parametrize("strength", [weibull(0.5), weibull(1e-5)])
def test_measures_are_those_of_the_estimates(strength):
    result = ws.simulate(
        **PAIR | {"strength": strength}, sizes=[8], methods=["ml", "wls"], replications=3001
    )
    columns, rows = result.estimates(), by_method(result)
    errors = {
        name: (columns["estimate"] - columns["true"])[columns["method"] == name] for name in rows
    }
    for name, row in rows.items():
        d = errors[name]
        for measure, terms in {
            "mean": d + row["true"],
            "bias": d,
            "mse": d**2,
            "mape": abs(d) / row["true"],
        }.items():
            assert (row[measure], row[f"{measure}_mcse"]) == pytest.approx(
                (terms.mean(), stats.sem(terms)), rel=1e-7
            )
        assert row["variance"] == pytest.approx(d.var(ddof=1), rel=1e-7)
        assert row["variance_mcse"] == pytest.approx(stats.sem((d - d.mean()) ** 2), rel=1e-7)
        assert row["rmse_mcse"] == pytest.approx(row["mse_mcse"] / (2 * np.sqrt(row["mse"])))
        ratio = np.mean(errors["ml"] ** 2) / np.mean(d**2)
        assert row["efficiency"] == pytest.approx(ratio)
        assert row["efficiency_mcse"] == pytest.approx(
            stats.sem(errors["ml"] ** 2 - ratio * d**2) / row["mse"]
        )


def test_a_spread_far_below_the_bias_keeps_its_digits():
    result = ws.simulate(
        **PAIR, sizes=[20], methods=[ws.Shrinkage(weight="size", prior_offset=0.01)]
    )
    assert result.to_dicts()[0]["variance"] == pytest.approx(
        result.estimates()["estimate"].var(ddof=1), rel=1e-4, abs=0
    )


def test_best_and_tie():
    rows = by_method(ws.simulate(**PAIR, sizes=[20], methods=["ml", "unbiased", "regression"]))
    assert [(row["best"], row["tie"]) for row in rows.values()] == [
        (True, True),
        (True, True),
        (False, False),
    ]
    rows = by_method(ws.simulate(**PAIR, sizes=[20], methods=["wls", "ml"]))
    assert [(row["best"], row["tie"]) for row in rows.values()] == [(False, False), (True, False)]


@pytest.mark.parametrize("make", [weibull, frechet, chen])
@pytest.mark.parametrize("shape", ["known", "separate"])
def test_the_engine_fits_what_fit_fits(make, shape):
    """A user's estimator sees the very samples of the built-in ones."""
    methods = ["ml", "regression"] + ["moments", "percentile", "wls"] * (shape == "known")

    def through_fit(method):
        def estimator(samples, family):
            known = family.shape if shape == "known" else None
            fits = [
                ws.fit(x, type(family), method, known, positions="blom").distribution
                for x in samples
            ]
            rates = [each.rate for each in fits]
            return rates if known else (rates, [each.shape for each in fits])

        return ws.Estimator(estimator, name=method)

    settings = {
        "strength": make(0.5),
        "stress": make(2),
        "sizes": [9],
        "shape": shape,
        "replications": 10,
        "seed": 1,
        "positions": "blom",
    }
    engine, ours = (
        ws.simulate(**settings, methods=methods),
        ws.simulate(**settings, methods=map(through_fit, methods)),
    )
    assert not any("NumPy" in note for note in engine.notes)
    assert ours.notes[0].startswith("Partly run on NumPy")
    np.testing.assert_allclose(
        engine.estimates()["estimate"], ours.estimates()["estimate"], rtol=1e-9
    )


@pytest.mark.slow
@pytest.mark.parametrize("make", [weibull, frechet])
def test_censoring_agrees_with_a_plain_simulation(make):
    generator, estimates = np.random.default_rng(1), []
    for _ in range(300):
        fits = []
        for truth in (make(0.5), make(2)):
            x = np.sort(truth.rvs(size=10, random_state=generator))
            sample = ws.Sample(np.minimum(x, x[3]), censored=np.arange(10) > 3)
            fits.append(ws.fit(sample, type(truth), shape=truth.shape).distribution)
        estimates.append(ws.reliability(strength=fits[0], stress=fits[1]))
    (row,) = ws.simulate(
        strength=make(0.5), stress=make(2), sizes=[10], censoring=0.6, seed=1
    ).to_dicts()
    squares = (np.array(estimates) - row["true"]) ** 2
    assert abs(row["mse"] - squares.mean()) < 4 * stats.sem(squares)


@pytest.mark.slow
@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"methods": ["ls"]},
        {"shape": "common"},
        {"shape": "common", "censoring": 0.4},
        {"shape": "separate"},
        {"strength": weibull(1e-4)},
    ],
    ids=str,
)
def test_intervals_cover(settings):
    (row,) = ws.simulate(
        **PAIR | settings, sizes=[10], interval="auto", level=0.9, replications=1600
    ).to_dicts()
    assert abs(row["coverage"] - 0.9) < 3.5 * row["coverage_mcse"]
    assert abs(row["bound_coverage"] - 0.9) < 3.5 * row["bound_coverage_mcse"]
    assert 0 < row["length"] < 1


def test_failed_estimates_are_counted_and_never_redrawn():
    def picky(samples, family):
        rates = 1 / family.transform(samples).mean(axis=1)
        return np.where(samples[:, 0] < 0.1, np.nan, rates)

    result = ws.simulate(**PAIR, sizes=[5], methods=["ml", picky], replications=500)
    ml, own = result.estimates()["estimate"].reshape(2, -1)
    assert by_method(result)["picky"]["failed"] == np.isnan(own).sum() > 0
    assert by_method(result)["picky"]["mean"] == pytest.approx(ml[~np.isnan(own)].mean())
    assert any("not finite" in note for note in result.notes)


def test_auto_says_when_it_uses_numpy_and_compiled_refuses():
    lomax = {
        "strength": ws.Lomax(rate=4),
        "stress": ws.Lomax(rate=6),
        "sizes": [30],
        "replications": 200,
    }
    assert ws.simulate(**lomax, methods=["ml", "wls"]).backend == "compiled"
    cascade = ws.Cascade(active=2, spares=1, stress_factor=2)
    assert ws.simulate(**lomax, system=cascade).backend == "compiled"
    result = ws.simulate(**lomax, methods=["moments", "percentile"], backend="compiled")
    assert all(row["failed"] == 0 and abs(row["bias"]) < 0.03 for row in result.to_dicts())
    Cubic = ws.define_family("cubic", sf="exp(-rate * (x + x**3))")
    cubic = lomax | {"strength": Cubic(rate=1), "replications": 8, "methods": ["percentile"]}
    note = ws.simulate(**cubic).notes[0]
    assert note.startswith("Partly run on NumPy")
    assert "Cubic" in note
    with pytest.raises(ws.InputError, match="Cubic"):
        ws.simulate(**cubic, backend="compiled")


def test_a_drawn_seed_is_recorded():
    settings = PAIR | {"sizes": [5], "replications": 50, "seed": None}
    first = ws.simulate(**settings)
    assert ws.simulate(**settings | {"seed": first.seed}) == first != ws.simulate(**settings)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"methods": ["mle"]}, "Did you mean 'ml'"),
        ({"methods": ["ml", "ml"]}, "twice"),
        ({"methods": []}, "empty"),
        ({"methods": ["shrinkage_size"]}, "needs a prior"),
        ({"methods": [ws.Shrinkage(prior_offset=-1)]}, "not positive"),
        ({"methods": [ws.Shrinkage(prior={"stress": 1})]}, "needs the key 'strength'"),
        ({"methods": [ws.Shrinkage(weight="thompson", prior=1)], "sizes": [2]}, "at least 3"),
        ({"methods": ["regression"], "sizes": [30, 1]}, "at least 2"),
        ({"methods": ["moments"], "stress": ws.Frechet(shape=1, rate=1)}, "finite mean"),
        ({"methods": ["moments"], "stress": ws.Lomax(rate=0.9)}, "finite mean"),
        ({"methods": ["ls"], "shape": "common"}, "cannot estimate"),
        ({"methods": ["ls"], "censoring": 0.2}, "complete samples"),
        ({"methods": [lambda samples: 1.0]}, "a rate for each"),
        ({"censoring": 1}, "uncensored"),
        ({"shape": "common", "stress": ws.Rayleigh(rate=1)}, "Weibull, Frechet and Chen"),
        ({"stress": "normal"}, "to be simulated"),
        ({"sizes": [10**7]}, "at most 2,000,000"),
        ({"sizes": [2.5]}, "whole number"),
        ({"sizes": [{"strength": 5}]}, "needs the key 'stress'"),
        ({"sizes": [{"strength": [5, 6], "stress": 5}]}, "lists 2"),
        ({"replications": 0}, "at least 1"),
        ({"seed": -1}, "seed"),
        ({"threads": 0}, "threads"),
        ({"backend": "gpu"}, "backend"),
        ({"positions": "median"}, "plotting positions"),
        ({"executor": 3}, "executor"),
        ({"level": 95}, "level"),
    ],
)
def test_bad_input(changes, message):
    with pytest.raises(ws.InputError, match=message):
        ws.simulate(**PAIR | {"sizes": [10]} | changes)


def test_a_misspelt_keyword_is_named():
    with pytest.raises(TypeError, match="Did you mean 'methods'"):
        ws.simulate(strength=ws.Rayleigh(rate=1), stress=1, sizes=[5], method="ml")
    with pytest.raises(TypeError, match="Did you mean 'threads'"):
        ws.run("study.toml", thread=1)
