import gc

import withstand as ws
from withstand._intervals.base import Problem


def test_a_chunk_frees_its_resamples_without_the_collector():
    def problems():
        return sum(isinstance(each, Problem) for each in gc.get_objects())

    one = ws.Weibull(shape=2, rate=1)
    gc.collect()
    gc.disable()
    try:
        before = problems()
        settings = {"methods": ["ml", "mps"], "interval": "bootstrap", "replications": 8, "seed": 1}
        ws.simulate(strength=one, stress=one, sizes=[10], **settings)
        assert problems() <= before
    finally:
        gc.enable()
