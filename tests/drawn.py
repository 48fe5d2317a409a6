"""The samples that a study draws, caught by an estimator of one's own."""

from typing import NamedTuple

import numpy as np

import withstand as ws


class Drawn(NamedTuple):
    """A replication in each row."""

    x: np.ndarray
    seen: np.ndarray
    below: np.ndarray
    above: np.ndarray


def drawn(**settings):
    """The strength's and the stress's samples."""
    caught = []

    def catch(strength, stress):
        caught.append([(np.array(s), s.seen, s.below, s.above) for s in (strength, stress)])
        return np.full(len(strength), 0.5)

    ws.simulate(**settings | {"methods": [ws.Estimator(catch, of="reliability")], "interval": None})
    return [
        Drawn(*(np.concatenate(part) for part in zip(*role, strict=True)))
        for role in zip(*caught, strict=True)
    ]
