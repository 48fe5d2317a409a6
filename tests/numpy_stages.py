"""The stages in NumPy alone, which share no arithmetic with the kernels and so can check them."""

import numpy as np
from numpy_streams import hazards_from, uniforms_of

from withstand._probability import batch
from withstand._runtime import in_numpy
from withstand._runtime.backend import Backend


def hazards(_, steps, key, draws, skipped, limits):
    end = skipped + len(steps.fresh)
    if draws.uniforms is None:
        uniform = uniforms_of(key, draws.numbers.astype(np.uint64), skipped, end).T
    else:
        uniform = draws.uniforms[skipped:end, draws.numbers]
    return hazards_from(steps, np.ascontiguousarray(uniform), limits)


def quantiles(_, family, coordinates, runs, hazards, from_the_top, is_of_a_cell=False):
    return in_numpy.quantiles(family, coordinates, runs, hazards, from_the_top)


def totals(_, term, at, which):
    return in_numpy.totals(term, at, which)


def evaluate(backend, model, coordinates, of_points=Backend.evaluate):
    if model.points:
        return of_points(backend, model, coordinates)
    return batch.evaluate(model, coordinates)


def at_fits(*_):
    """As if the engine could not compile the quantity."""


def put_on_the_staged_route(monkeypatch):
    """Other backends stay as they are. Its searches then ask NumPy for every value."""
    for stage in (hazards, quantiles, totals, evaluate, at_fits):
        monkeypatch.setattr(Backend, stage.__name__, _if_staged(stage.__name__, stage))
    monkeypatch.setattr(Backend, "_compiles", _if_staged("_compiles", lambda *_: False))


def _if_staged(name, replacement):
    usual = getattr(Backend, name)

    def method(backend, *given, **named):
        return (replacement if backend.is_staged else usual)(backend, *given, **named)

    return method
