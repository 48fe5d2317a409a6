"""Which method the composites handbook takes. The printed values are as cmstatr gives them."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws

SHARES = (np.arange(150) * 37 % 150 + 0.5) / 150


def bases(fit):
    return [fit.allowable(share, method="cmh17") for share in (0.9, 0.99)]


def test_the_example_with_an_outlier(shared, cli):
    path = shared / "data/composite_outlier.csv"
    batches, values = np.loadtxt(path, delimiter=",", skiprows=1, unpack=True)
    fit = ws.fit(ws.Sample(values, batches=batches), "normal")
    assert np.round(bases(fit), 1).tolist() == [37.9, 13.0]
    with pytest.warns(ws.CheckWarning, match="44.3218 is an outlier"):
        fit.allowable()
    result = cli.json("fit", path, "--sample", "strength", "--batch", "batch", "--family", "normal")
    assert result["handbook_method"] == "nonparametric" and "44.3218" in cli.err


def test_the_weibull_example(shared):
    values = np.loadtxt(shared / "data/composite_18.csv", skiprows=1)
    assert bases(ws.fit(values, "weibull")) == pytest.approx([125.441, 109.150], abs=0.001)
    assert bases(ws.fit(values)) == pytest.approx([129.287, 120.336], abs=0.001)


@pytest.mark.parametrize(
    ("family", "law"),
    [
        ("normal", stats.norm(100, 5)),
        ("weibull", stats.weibull_min(1)),
        ("lognormal", stats.lognorm(1.5)),
        ("nonparametric", stats.beta(0.2, 0.2, loc=5)),
    ],
)
def test_alike_batches_are_pooled_in_the_first_family_that_fits(family, law):
    values = law.ppf(SHARES)
    in_batches = ws.fit(ws.Sample(values, batches=np.argsort(np.argsort(values)) % 3), "normal")
    assert bases(in_batches) == pytest.approx(bases(ws.fit(values, family)), rel=1e-9)


def test_a_small_weibull_sample_takes_the_exact_factor():
    fit = ws.fit(stats.weibull_min(20).ppf(SHARES[::19]), "weibull")
    assert fit.allowable(method="cmh17") == fit.allowable()


def test_anova_says_what_stands_against_it():
    lots = np.arange(150) % 3
    values = 100 + 30 * lots + stats.norm.ppf(SHARES) * (1 + 3 * lots)
    with pytest.warns(ws.CheckWarning) as caught:
        ws.fit(ws.Sample(values, batches=lots), "normal").allowable(method="cmh17")
    said = " ".join(str(each.message) for each in caught)
    assert "Levene" in said and "5 batches or more" in said
