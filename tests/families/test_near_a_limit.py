"""A formula whose digits cancel, at parameters that a fit near a limit of its family reached."""

import mpmath as mp
import numpy as np
import pytest

import withstand as ws

Family = ws.define_family("mine", sf="a**t/(1-a**t)*((x*(1-a)+a)**(-t)-1)", support=(0, 1))
A = 1.0000000000479847
STRENGTH, STRESS = Family(a=A, t=58198131401.72301), Family(a=A, t=74535745240.3372)


def exact_sf(member, x):
    a, t = mp.mpf(member.a), mp.mpf(member.t)
    return a**t / (1 - a**t) * ((x * (1 - a) + a) ** -t - 1)


def test_a_tail_that_has_lost_every_digit_is_worked_out_again():
    x = 1 - np.logspace(-1, -15, 29)
    with mp.workdps(80):
        expected = [float(exact_sf(STRENGTH, mp.mpf(each))) for each in x]
    assert STRENGTH.sf(x) == pytest.approx(expected, rel=1e-9, abs=0)


def test_the_reliability():
    def integrand(y):
        return -exact_sf(STRENGTH, y) * mp.diff(lambda x: exact_sf(STRESS, x), y)

    with mp.workdps(40):
        expected = float(mp.quad(integrand, [0, 1]))
    assert expected == pytest.approx(0.450911, abs=5e-7)
    assert ws.reliability(strength=STRENGTH, stress=STRESS) == pytest.approx(expected, rel=1e-8)


@pytest.mark.slow
def test_a_double_integral_in_more_digits_is_refused():
    system = ws.Coherent.k_of_n(2, 3, window="each")
    with pytest.raises(ws.AccuracyError, match="loses its digits"):
        ws.reliability(strength=STRENGTH, stress=STRESS, upper=Family(a=A, t=9e10), system=system)
