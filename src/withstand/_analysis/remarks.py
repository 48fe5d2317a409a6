"""What the reader of a fit must be told about the form of its sample."""

from .._cautions import Caution
from .._data.batches import Batches
from .._data.sample import Sample
from .._data.trials import Staircase
from .._model.populations import Population
from .._systems.layout import Layout
from .analysis import Analysis

SEPARATED = (
    "No unit passed at a higher level than one at which another failed, so the results show no "
    "spread and have no likeliest fit. The bounds allow for that. The fit and the estimate shown "
    "suppose that a quarter of a trial went the other way on each side; do not quote them."
)
NO_FAMILY = (
    "No family is assumed: an allowable is an order statistic. In a sample too small for that, the "
    "handbook's Hanson-Koopmans figure extrapolates, and assumes a log-concave CDF (of log x)."
)
_PARTS_OF_A_BATCH = Caution(
    "parts-of-a-batch",
    "Each part of the system is taken to come from a batch of its own. Parts from one batch tend "
    "to fail together, so where one is meant to back up another, this bound does not hold for "
    "them.",
)
_SPARES_AT_A_LIMIT = Caution(
    "poor-coverage",
    "Many parts that back each other up have samples of their own, in a family whose fits can run "
    "to a limit. The fits' errors then add up, and the bound can lose its coverage. Give the "
    "shape, or name a simpler family, such as the Weibull.",
)
_SPARES_WITH_A_THRESHOLD = Caution(
    "poor-coverage",
    "Parts that back each other up have samples of their own, and a threshold is estimated. The "
    "fits' errors then add up, and the bound can lose its coverage. Give the threshold, or name a "
    "family that has none.",
)
# With fewer samples than this, bounds in such a family held in 94% of simulated tests or more.
_MANY_SAMPLES = 4


def system_cautions(layout: Layout, analysis: Analysis) -> list[Caution]:
    """Mostly on redundant systems, where the errors of several parts' fits add up."""
    cautions, strengths = [], set(layout.strength)
    if not layout.is_single and any((s := analysis.samples[n]) and s.batches for n in strengths):
        cautions.append(_PARTS_OF_A_BATCH)
    is_series = getattr(layout.system, "_threshold", None) == len(layout.strength)
    if is_series or len(strengths) < 2:
        return cautions
    # These go by the family. Among fits that happen to have no limit, coverage is lower still.
    parts = [analysis.model.populations[n] for n in strengths]
    if any(len(each.free) > 1 and each.has_a_threshold for each in parts):
        cautions.append(_SPARES_WITH_A_THRESHOLD)
    elif sum(len(p.free) > 1 and not p.form.is_unimodal for p in parts) >= _MANY_SAMPLES:
        cautions.append(_SPARES_AT_A_LIMIT)
    return cautions


def sample_remark(population: Population, sample: Sample) -> str | None:
    design = sample._design
    if isinstance(design, Batches):
        return (
            f"The values of {population.name} are in {len(design.sizes)} batches. Bounds allow for "
            "that, and are for a part from a new batch. The fit and its AIC weigh all values "
            "alike, and any test of the family is of the values within their batches."
        )
    if isinstance(design, Staircase):
        return f"The trials of {population.name} are those of a staircase, and are bounded as one."
    if sample._is_of_trials and sample._rows.below.any():
        return f"The trials of {population.name} are at set levels. Any test is of their deviance."
    if sample._summary:
        return f"Only n, mean and SD are known of {population.name}, so its family is unchecked."
    if sample._is_truncated:
        return (
            f"The values of {population.name} are truncated from below. The fit is of the whole "
            "population, with the units that did not reach their entry. Only the family speaks "
            "for those, so a bound below the entries can be very wide."
        )
    return None
