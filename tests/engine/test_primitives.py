"""The generator and the vector functions, on every kernel."""

import mpmath as mp
import numpy as np
import numpy_streams as streams
import pytest
from scipy import stats

from withstand._runtime.kernels import load_kernel
from withstand._runtime.streams import stream_key

MASK, GOLDEN = 2**64 - 1, 0x9E3779B97F4A7C15


def words(*values):
    return [np.array([value], dtype=np.uint64) for value in values]


def test_xoshiro_known_answers():
    # The reference implementation's first outputs from the state (1, 2, 3, 4).
    assert streams.xoshiro(words(1, 2, 3, 4), 6)[:, 0].tolist() == [
        41943041,
        58720359,
        3588806011781223,
        3591011842654386,
        9228616714210784205,
        9973669472204895162,
    ]


def test_splitmix_known_answers():
    states = words(*(GOLDEN * step & MASK for step in (1, 2, 3)))
    expected = [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4, 0x06C45D188009454F]
    assert [int(streams.mix(state)[0]) for state in states] == expected


def test_the_streams_of_a_seed_never_change():
    assert streams.uniforms(stream_key(1), 0, 2, 1023, 1025).tolist() == [
        [0.6934462879416187, 0.004081402262716138],
        [0.8503937674923724, 0.6446005014066424],
    ]


@pytest.mark.parametrize("replication", [0, 13, 10**12 - 1])
def test_the_engine_draws_the_reference_stream(kernel, replication):
    key, drawn = stream_key(7), np.empty(2500)
    load_kernel(kernel).uniforms(key, replication, drawn)
    assert drawn.tolist() == streams.uniforms(key, replication, 1, 0, 2500)[0].tolist()


def test_neighbouring_streams_share_nothing():
    one, other = (streams.uniforms(stream_key(seed), 0, 20_000, 0, 4) for seed in (1, 2))
    assert not np.intersect1d(one, other).size
    assert stats.kstest(one.ravel(), "uniform").pvalue > 0.001
    columns = np.hstack([one[1:], one[:-1], other[1:]]).T
    assert np.abs(np.corrcoef(columns) - np.eye(12)).max() < 4 / np.sqrt(20_000)


def apply(kernel, name, x):
    out = np.empty(len(x))
    load_kernel(kernel).elementary(name, np.array(x, dtype=float), out)
    return out


random = np.random.default_rng(3).uniform
WIDE, NEAR_ZERO = np.exp(random(-700, 700, 1500)), np.exp(random(-36, 0, 1500))
POSITIVE = np.concatenate([WIDE, random(0.5, 2, 3000), 1 + NEAR_ZERO, 1 - NEAR_ZERO / 2])
ANY_SIGN = np.concatenate([random(-707, 708, 2000), random(-1, 1, 3000), NEAR_ZERO, -NEAR_ZERO])
UNIFORMS = np.concatenate([random(0, 1, 3000), NEAR_ZERO, 1 - NEAR_ZERO, [2**-53, 1 - 2**-53]])


@pytest.mark.parametrize(
    ("name", "exact", "x", "bound"),
    [
        ("log", mp.log, POSITIVE, 2.5),
        ("log1p", mp.log1p, np.concatenate([WIDE, NEAR_ZERO, random(0, 2, 2000)]), 3),
        ("exp", mp.exp, ANY_SIGN, 1.5),
        ("expm1", mp.expm1, ANY_SIGN, 2.5),
        ("root", mp.sqrt, POSITIVE, 2),
        ("inverse_root", lambda x: 1 / mp.sqrt(x), POSITIVE, 2),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_error_in_units_of_the_last_place(kernel, name, exact, x, bound):
    found = apply(kernel, name, x)
    with mp.workdps(30):
        errors = [
            abs(y - exact(mp.mpf(at))) / np.spacing(abs(y)) for at, y in zip(x, found, strict=True)
        ]
    print(f"{kernel} {name}: {float(max(errors)):.2f} ulp")
    assert max(errors) < bound


@pytest.mark.parametrize(
    ("name", "exact", "x", "bound"),
    [
        ("short_log", np.log, UNIFORMS, 2e-11),
        ("short_exp", np.exp, np.linspace(-700, 700, 40_001), 5e-12),
        ("short_root", np.sqrt, POSITIVE, 1e-12),
        ("short_inverse_root", lambda x: x**-0.5, POSITIVE, 1e-12),
    ],
    ids=lambda each: each if isinstance(each, str) else "",
)
def test_the_short_functions(kernel, name, exact, x, bound):
    np.testing.assert_allclose(apply(kernel, name, x), exact(x), rtol=bound)


def test_edges(kernel):
    assert np.isnan(apply(kernel, "log", [0, -1, np.inf, np.nan, 1e-310])).all()
    assert apply(kernel, "log", [1]) == 0
    assert apply(kernel, "exp", [0, -800, -np.inf]).tolist() == [1, 0, 0]
    assert apply(kernel, "expm1", [0, -np.inf]).tolist() == [0, -1]
    assert apply(kernel, "exp", [1e5]) > 1e307
    assert np.isnan([apply(kernel, name, [np.nan]) for name in ("exp", "expm1", "log1p")]).all()
