"""Each family's probability paper, against the textbook's scales. The data are simulated."""

import numpy as np
import pytest
from scipy import stats

import withstand as ws

VALUES = stats.gamma(30).rvs(25, random_state=1)


def weibull_scale(p):
    return np.log(-np.log1p(-p))


def gumbel_scale(p):
    return -np.log(-np.log(p))


def ticks_of(axes):
    return np.array([float(each.get_text()) / 100 for each in axes.get_yticklabels()])


def is_affine(x, y):
    return np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-10)


@pytest.mark.parametrize(
    ("family", "name", "x_scale", "scale"),
    [
        ("weibull", "Weibull", "log", weibull_scale),
        ("rayleigh", "Weibull", "log", weibull_scale),
        ("normal", "Normal", "linear", stats.norm.ppf),
        ("lognormal", "Lognormal", "log", stats.norm.ppf),
        ("gumbel", "Gumbel", "linear", gumbel_scale),
        ("gumbel_min", "Smallest extreme value", "linear", weibull_scale),
        ("frechet", "Fréchet", "log", gumbel_scale),
    ],
)
def test_a_classical_family_has_its_classical_paper(family, name, x_scale, scale):
    axes = ws.fit(VALUES, family).plot().axes[1]
    assert (axes.get_title(), axes.get_xscale()) == (f"{name} probability paper", x_scale)
    assert {0.1, 0.5, 0.9} <= {*ticks_of(axes)}
    shares = np.concatenate([ticks_of(axes), (np.arange(25) + 0.5) / 25])
    assert is_affine(scale(shares), [*axes.get_yticks(), *axes.lines[0].get_ydata()])


def test_another_family_has_the_paper_on_which_its_fit_is_straight():
    fit = ws.fit(VALUES, "gamma")
    axes, law = fit.plot().axes[1], stats.gamma(fit.distribution.shape, 0, fit.distribution.scale)
    assert axes.get_title() == "Paper of the fitted gamma"
    x, y = axes.lines[1].get_data()
    assert is_affine(np.log(x), y)
    order = np.argsort(axes.get_yticks())
    crossings = np.exp(np.interp(axes.get_yticks()[order], y, np.log(x), np.nan, np.nan))
    inside = np.isfinite(crossings)
    assert inside.sum() >= 5
    assert law.cdf(crossings[inside]) == pytest.approx(ticks_of(axes)[order][inside])


def test_parts_of_unlike_families_do_not_share_a_paper():
    result = ws.estimate(
        strength=VALUES, stress=VALUES[:9] / 2, family={"strength": "weibull", "stress": "gumbel"}
    )
    titles = [axes.get_title().split()[0] for axes in result.plot().axes[2:]]
    assert titles == ["Weibull", "Gumbel"]


@pytest.mark.parametrize("family", ["weibull", "gamma"])
def test_a_load_is_drawn_on_paper_that_spreads_its_upper_tail(family):
    result = ws.estimate(strength=ws.Normal(mu=60, sigma=5), stress=VALUES, family=family, seed=1)
    axes, fit = result.plot().axes[2], result.fits["stress"]
    assert (axes.get_title(), axes.get_ylabel()) == ("Gumbel probability paper", "per cent above")
    assert fit.plot().axes[1].get_ylabel() == "per cent above"
    assert ticks_of(axes).min() <= 0.01
    assert axes.get_yticks() == pytest.approx(gumbel_scale(1 - ticks_of(axes)))
    assert axes.lines[0].get_ydata() == pytest.approx(gumbel_scale((np.arange(25) + 0.5) / 25))
    x, y = axes.lines[1].get_data()
    assert y == pytest.approx(gumbel_scale(fit.distribution.cdf(x)))
    assert x.max() > fit.distribution.isf(0.002)


def test_the_input_of_a_margin_that_fails_it_by_being_high_is_a_load():
    margin = ws.Margin("S - F", {"S": 2 * VALUES[:12], "F": VALUES[12:]})
    result = ws.estimate(margin=margin, family="normal", seed=1)
    labels = {axes.get_xlabel(): axes.get_ylabel() for axes in result.plot().axes[2:]}
    assert labels == {"S": "per cent below", "F": "per cent above"}
    assert result.fits["S"].plot().axes[1].get_ylabel() == "per cent below"
