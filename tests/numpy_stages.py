"""The stages in NumPy alone, which share no arithmetic with the kernels and so can check them."""

import numpy as np

from withstand._probability import batch
from withstand._runtime import in_numpy
from withstand._runtime.backend import Backend
from withstand._runtime.streams import hazards_from, uniforms


def hazards(_, steps, key, first, skipped, limits):
    uniform = uniforms(key, first, len(limits), skipped, skipped + len(steps.fresh))
    return hazards_from(steps, np.ascontiguousarray(uniform.T), limits)


def quantiles(_, family, coordinates, repeat, hazards, from_the_top, is_of_a_cell=False):
    return in_numpy.quantiles(family, coordinates, repeat, hazards, from_the_top)


def totals(_, term, at, which):
    return in_numpy.totals(term, at, which)


def evaluate(backend, model, coordinates, of_points=Backend.evaluate):
    if model.points:
        return of_points(backend, model, coordinates)
    return batch.evaluate(model, coordinates)


def put_on_the_staged_route(monkeypatch):
    """Other backends stay as they are. Its searches then ask NumPy for every value."""
    for stage in (hazards, quantiles, totals, evaluate):
        monkeypatch.setattr(Backend, stage.__name__, _if_staged(stage.__name__, stage))
    monkeypatch.setattr(Backend, "_compiles", _if_staged("_compiles", lambda *_: False))


def _if_staged(name, replacement):
    usual = getattr(Backend, name)

    def method(backend, *given, **named):
        return (replacement if backend.is_staged else usual)(backend, *given, **named)

    return method
