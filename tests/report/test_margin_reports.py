"""What the text, the picture and the page of a margin show. The data are simulated."""

import json
import pickle

import numpy as np
import pytest
from scipy import stats

import withstand as ws

# Beta is 4, the shares are 16 and 9 in 25, and both inputs are 236 at the design point.
LINEAR = {"S": ws.Normal(mu=300, sigma=20), "L": ws.Normal(mu=200, sigma=15), "k": 1}


def test_an_assessment_shows_the_figures_of_a_linear_margin(tmp_path):
    result = ws.assess(ws.Margin("S - k * L", LINEAR), precision=0.002, seed=1)
    assert pickle.loads(pickle.dumps(result)) == result
    lines = [line.split() for line in repr(result).splitlines()]
    assert ["S", "normal", "300", "20", "64%", "236"] in lines
    assert ["k", "fixed", "1", "0", "-", "1"] in lines
    page = result.to_html(tmp_path / "r.html")
    assert (tmp_path / "r.html").read_text(encoding="utf-8") == page
    for form in (repr(result), page, result._repr_html_()):
        assert "The scatter of S (64%) and L (36%) governs." in form
    assert "precision=0.002, seed=1" in page
    shares, point = result.plot().axes
    assert [bar.get_width() for bar in shares.patches] == pytest.approx([64, 36], abs=1)
    scores = [line.get_xdata()[1] for line in point.lines[:2]]
    assert scores == pytest.approx([-3.2, 2.4], abs=1e-3)


def test_an_estimate_shows_its_samples_and_which_to_test_next():
    rng = np.random.default_rng(1)
    inputs = {"S": rng.normal(300, 20, 8), "L": rng.normal(200, 15, 200), "k": 1}
    result = ws.estimate(margin=ws.Margin("S - k * L", inputs), family="normal", seed=1)
    page = result.to_html()
    for form in (repr(result), page, result._repr_html_()):
        assert "test more specimens of S" in " ".join(form.split())
        assert "stress" not in form.partition("<img")[0].lower()
    least = float(repr(result).partition("\nbeta")[2].split()[3])
    assert 0 <= stats.norm.isf(result.failure_upper_bound) - least < 1e-3
    assert result.to_dict()["inputs"]["S"]["mean"] == pytest.approx(inputs["S"].mean())
    assert "For S, failure is decided near" in page
    plots = result.plot().axes[2:]
    assert [axes.get_xlabel() for axes in plots] == ["S", "L"]
    assert plots[0].lines[0].get_xdata() == pytest.approx(np.sort(inputs["S"]))


def test_where_nothing_fails_no_form_invents_a_figure():
    inputs = {"a": stats.cauchy(), "b": ws.Frechet(shape=1.5, scale=1)}
    result = ws.assess(
        ws.Margin(lambda a, b: 1 + np.arctan(a) ** 2 + 0 * np.arctan(b), inputs), seed=1
    )
    plain = json.loads(json.dumps(result.to_dict(), allow_nan=False))
    assert plain["beta"] is plain["inputs"]["a"]["mean"] is plain["inputs"]["b"]["sd"] is None
    assert "No case was found in which the part fails." in result.to_html()
    assert "nothing can be said to govern" in repr(result)
    assert "%" not in repr(result)
