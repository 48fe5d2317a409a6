"""Each design against the test acted out, unit by unit."""

import heapq
import tracemalloc

import numpy as np
import pytest
from drawn import drawn
from formula_families import CASES
from scipy import optimize, stats

import withstand as ws
from withstand._data import designs

REMOVALS = [3, 0, 2, 0, 1]
FAMILIES = {
    "rising": ws.Weibull(shape=1.6, scale=1.3),
    "falling": ws.Frechet(shape=2.2, scale=0.9),
    "no closed quantile": CASES["lindley"].family(t=1.1),
}
DESIGNS = [
    ws.LifeTest(n=7),
    ws.LifeTest(n=9, failures=4),
    ws.LifeTest(n=9, time=1.1),
    ws.LifeTest(n=9, failures=4, time=1.0, stop="first"),
    ws.LifeTest(n=9, failures=4, time=1.0, stop="last"),
    ws.LifeTest(n=6, failures=4, group=3),
    ws.LifeTest(removals=REMOVALS),
    ws.LifeTest(removals=REMOVALS, group=3),
    ws.LifeTest(removals=REMOVALS, time=0.9, stop="first"),
    ws.LifeTest(removals=REMOVALS, time=0.75, stop="adaptive"),
    ws.Records(3),
    ws.Records(3, lower=True),
    ws.Records(4, k=3),
    ws.Records(4, lower=True, k=2),
    ws.RankedSet(size=3, cycles=2),
    ws.RankedSet(size=4, cycles=1, ranks="median"),
    ws.RankedSet(size=5, cycles=1, ranks="extreme"),
]
each_design = pytest.mark.parametrize("design", DESIGNS, ids=str)


def life_test(design, generator, limit):
    """Rows (u, seen, below, above), with each life on the scale u = F(x)."""
    alive, rows = sorted(generator.random((design.n, design.group)).min(axis=1)), []
    wanted, group = design.failures or design.n, design.group
    while alive:
        has_enough, is_late = len(rows) >= wanted, alive[0] > limit
        if has_enough and (is_late or design.stop != "last"):
            end = max(rows[-1][0], limit) if design.stop == "last" else rows[-1][0]
            return [*rows, (end, 0, 0, len(alive) * group)]
        if is_late and design.stop in (None, "first"):
            return [*rows, (limit, 0, 0, len(alive) * group)]
        life = alive.pop(0)
        removed = design.removals[len(rows)] if design.removals and not is_late else 0
        for _ in range(removed):
            alive.pop(generator.integers(len(alive)))
        rows.append((life, 1, 0, (removed + 1) * group - 1))
    return rows


def records(design, generator, limit):
    """The k-th best so far is a record each time that it changes. Lesser values are skipped."""
    best, found = sorted(generator.random(design.k)), []
    for _ in range(design.n):
        found.append(1 - best[0] if design.lower else best[0])
        heapq.heapreplace(best, generator.uniform(best[0], 1))
    beyond = [-1] * (design.n - 1) + [design.k - 1]
    return [
        (u, 1, each, 0) if design.lower else (u, 1, 0, each)
        for u, each in zip(found, beyond, strict=True)
    ]


def ranked_set(design, generator, limit):
    ranks = {"all": [1, 2, 3], "median": [2, 2, 3, 3], "extreme": [1, 1, 3, 5, 5]}[design.ranks]
    return [
        (np.sort(generator.random(design.size))[rank - 1], 1, rank - 1, design.size - rank)
        for rank in ranks * design.cycles
    ]


def summaries(u, seen, below, above):
    weights = seen, seen * u, seen * u**3, below, below * u, above, above * u, above * u**2
    return np.array([each.sum(axis=-1) for each in weights])


@pytest.mark.slow
@each_design
@pytest.mark.parametrize("family", FAMILIES)
def test_a_design_is_the_test_acted_out(design, family):
    member, generator = FAMILIES[family], np.random.default_rng(3)
    act = {ws.LifeTest: life_test, ws.Records: records, ws.RankedSet: ranked_set}[type(design)]
    limit = member.cdf(getattr(design, "time", None) or np.inf)
    acted = np.array([summaries(*np.array(act(design, generator, limit)).T) for _ in range(1500)]).T
    ours, _ = drawn(strength=member, stress=member, sizes=[design], replications=6000, seed=2)
    ours = summaries(member.cdf(ours.x), *ours[1:])
    for mine, theirs in zip(ours.round(9), acted.round(9), strict=True):
        assert stats.ks_2samp(mine, theirs, method="asymp").pvalue > 2e-4


def common_shape(design, **more):
    strength, stress = ws.Weibull(shape=1.6, scale=1.3), ws.Weibull(shape=1.6, scale=0.8)
    settings = {"sizes": [design], "shape": "common", "replications": 21, "seed": 4}
    return {"strength": strength, "stress": stress} | settings | more


@pytest.mark.slow
@each_design
@pytest.mark.usefixtures("numpy_stages")
def test_kernels_agree_with_numpy(design, kernel):
    compiled, plain = (
        ws.simulate(**common_shape(design, backend=backend)).estimates()["estimate"]
        for backend in ("compiled", "numpy")
    )
    np.testing.assert_allclose(compiled, plain, rtol=1e-9)


@each_design
def test_the_fit_maximises_the_designs_likelihood(design):
    settings = common_shape(design, replications=3)
    samples, found = drawn(**settings), ws.simulate(**settings).estimates()["estimate"]
    for row, ours in enumerate(found):

        def cost(logs, row=row):
            total = 0
            for (x, *weights), scale in zip(samples, np.exp(logs[1:]), strict=True):
                hazard = (x[row] / scale) ** np.exp(logs[0])
                log_pdf = logs[0] + np.log(hazard / x[row]) - hazard
                terms = log_pdf, np.log(-np.expm1(-hazard)), -hazard
                total -= sum(w[row] @ term for w, term in zip(weights, terms, strict=True))
            return total

        shape, first, second = optimize.minimize(cost, [0.5, 0, 0], tol=1e-9).x
        assert ours == pytest.approx(1 / (1 + np.exp(np.exp(shape) * (second - first))), abs=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize("design", [DESIGNS[3], DESIGNS[9], DESIGNS[12], DESIGNS[14]], ids=str)
@pytest.mark.usefixtures("threads_always")
def test_threads_and_length_change_no_bit(design):
    def estimates(threads, replications):
        settings = common_shape(design, replications=replications, methods=["ml", "mps"])
        return ws.simulate(**settings, threads=threads)

    assert estimates(1, 3001) == estimates(3, 3001)
    long, short = (estimates(1, count).estimates()["estimate"] for count in (3001, 37))
    np.testing.assert_array_equal(long[:37], short[:37])


def test_a_test_with_no_failure_is_failed_and_not_drawn_again():
    strength = ws.Exponential(rate=1)
    (row,) = ws.simulate(
        strength=strength, stress=0.2, sizes=[ws.LifeTest(n=4, time=0.3)], seed=1
    ).to_dicts()
    assert row["failed"] / row["replications"] == pytest.approx(np.exp(-1.2), abs=0.015)
    assert row["design"] == "4 until 0.3"


def test_samples_of_real_tests():
    x = np.array([0.4, 0.9, 1.7, 2.2])

    def rate(sample):
        return ws.fit(sample, "exponential").distribution.rate

    assert rate(ws.Sample.progressive(x, [2, 0, 1, 3])) == pytest.approx(4 / (x @ [3, 1, 2, 4]))
    assert rate(ws.Sample.records(x, k=2)) == pytest.approx(4 / (2 * 2.2))
    lower = ws.fit(ws.Sample.records(x[::-1], lower=True), "frechet", shape=1).distribution
    assert lower.rate == pytest.approx(4 * 0.4)
    ranks = np.array([1, 3, 2, 3])

    def cost(value):
        u = stats.expon.cdf(value * x)
        return -(stats.beta.logpdf(u, ranks, 4 - ranks) + np.log(value) - value * x).sum()

    best = optimize.minimize_scalar(cost, bounds=(0.1, 5), options={"xatol": 1e-10}).x
    assert rate(ws.Sample.ranked(x, ranks, 3)) == pytest.approx(best, rel=1e-6)


@pytest.mark.parametrize("family", [ws.Weibull, ws.Frechet])
def test_a_fresh_stress_for_each_replacement(family):
    strength, stress = family(shape=2, scale=1.2), family(shape=2, scale=1)
    system = ws.Cascade(active=2, spares=2, stress_factor=1.2, fresh_stress=True)
    generator, used = np.random.default_rng(1), 0
    for _ in range(system.active):
        failing = np.ones(200_000, dtype=bool)
        for j in range(3):
            unit, load = (each.rvs(len(failing), generator) for each in (strength, stress))
            failing &= unit < 1.2**j * load
            used = used + failing
    problem = {"strength": strength, "stress": stress, "system": system}
    assert ws.reliability(**problem) == pytest.approx(np.mean(used <= 2), abs=0.004)
    for shape in ("known", "separate"):
        (row,) = ws.simulate(
            **problem, sizes=[400], shape=shape, replications=300, seed=1
        ).to_dicts()
        assert abs(row["bias"]) < 0.005


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ws.LifeTest(n=10, removals=[1, 2]), "do not add up"),
        (lambda: ws.LifeTest(n=10, failures=11), "failures"),
        (lambda: ws.LifeTest(n=10, failures=5, time=1), "when to stop"),
        (lambda: ws.LifeTest(n=10, time=1, stop="first"), "give both"),
        (lambda: ws.LifeTest(n=10, failures=5, time=1, stop="adaptive"), "stop"),
        (lambda: ws.LifeTest(time=1), "n or removals"),
        (lambda: ws.Records(0), "number of records"),
        (lambda: ws.RankedSet(size=3, ranks="middle"), "median"),
        (lambda: ws.Sample.records([1, 3, 2]), "above the one before"),
        (lambda: ws.Sample.progressive([2, 1], [0, 1]), "rising order"),
        (lambda: ws.Sample.ranked([2, 1], [1, 4], 3), "rank"),
        (lambda: ws.Sample.between([2, 1], [1, 4]), "index 0"),
        (lambda: ws.simulate(**common_shape(ws.Records(1), shape="separate")), "at least 2"),
        (lambda: ws.simulate(**common_shape(ws.Records(4), censoring=0.2)), "censoring"),
    ],
)
def test_what_has_no_meaning_is_refused(make, message):
    with pytest.raises(ws.InputError, match=message):
        make()


def ranked_study(design, replications, backend="auto"):
    roles = {"strength": ws.Exponential(rate=1), "stress": ws.Exponential(rate=3)}
    settings = {"replications": replications, "seed": 1, "threads": 1, "backend": backend}
    return ws.simulate(**roles, sizes=[design], **settings).to_dicts()[0]


@pytest.mark.parametrize("backend", ["auto", "numpy"])
def test_a_ranked_set_is_the_same_when_drawn_in_pieces(monkeypatch, backend):
    design = ws.RankedSet(size=20, cycles=6)
    whole = ranked_study(design, 20, backend)
    monkeypatch.setattr(designs, "_DRAWS_AT_ONCE", 100)
    assert ranked_study(design, 20, backend)["mse"] == pytest.approx(whole["mse"], rel=1e-12)


def test_a_large_ranked_set_never_holds_all_its_random_numbers():
    design = ws.RankedSet(size=600)
    ranked_study(ws.RankedSet(size=2), 2)
    tracemalloc.start()
    try:
        assert ranked_study(design, 16)["failed"] == 0
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2 * 8 * design._draws
