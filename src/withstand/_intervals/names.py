"""Intervals by name."""

from .._checks import choice
from .base import Interval
from .bootstrap import BiasCorrected, Bootstrap, Studentised, Wald
from .credible import Credible
from .pivots import Pivotal
from .profile import ProfileLikelihood
from .rules import AUTO, CALIBRATED

INTERVALS: dict[str, Interval] = {
    each.name: each
    for each in (
        *(AUTO, CALIBRATED, Pivotal(), ProfileLikelihood()),
        *(Wald("wald"), Wald("logit"), Bootstrap(), Studentised(), BiasCorrected()),
        *(Credible("credible"), Credible("hpd")),
    )
}


def read_interval(given: object) -> Interval:
    return INTERVALS[choice("interval", "likelihood" if given == "profile" else given, INTERVALS)]
