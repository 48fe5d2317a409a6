"""Intervals by name."""

from .._checks import choice
from .._errors import InputError
from .base import Interval
from .bootstrap import BiasCorrected, Bootstrap, Studentised, Wald
from .credible import Credible
from .own import as_own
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
    if custom := as_own(given):
        raise InputError(
            f"interval {custom._name!r} is your own, and so is for simulate or a Study, which "
            "measure it. For one set of data, call its function yourself"
        )
    return INTERVALS[choice("interval", "likelihood" if given == "profile" else given, INTERVALS)]
