"""What the reader of a fit must be told about the form of its sample."""

from collections.abc import Sequence

from .._methods.fitting import Population
from .._report.estimate_text import rounded_down
from .._samples.batches import Batches
from .._samples.sample import Sample
from .._samples.trials import Staircase
from .._systems.layout import Layout
from .handbook import in_a_family

SEPARATED = (
    "No unit passed at a higher level than one at which another failed, so the results show no "
    "spread and have no likeliest fit. The bounds allow for that. The fit and the estimate shown "
    "suppose that a quarter of a trial went the other way on each side; do not quote them."
)
PARTS_OF_A_BATCH = (
    "Each part of the system is taken to come from a batch of its own. Parts from one batch tend "
    "to fail together, so where one is meant to back up another, this bound does not hold for them."
)
SPARES_AT_A_LIMIT = (
    "Many parts that back each other up have samples of their own, and a fit is a limit of its "
    "family. The fits' errors then add up and the bound can lose its coverage: with 20 parts, 95% "
    "bounds held in as few as 89% of simulated tests. Give the shape, or name a simpler family."
)
# With fewer samples than this, such bounds held in 94% of simulated tests or more.
_MANY_SAMPLES = 5


def has_parts_in_batches(layout: Layout, samples: Sequence[Sample | None]) -> bool:
    strengths = (samples[number] for number in layout.strength)
    return not layout.is_single and any(s is not None and s.batches for s in strengths)


def has_many_spares(layout: Layout) -> bool:
    """In a series one part takes the blame. Where several must fail, their errors are summed."""
    is_series = getattr(layout.system, "_threshold", None) == len(layout.strength)
    return not is_series and len(set(layout.strength)) >= _MANY_SAMPLES


def sample_remark(population: Population, sample: Sample) -> str | None:
    design = sample._design
    if isinstance(design, Batches):
        return _of_batches(population, sample, len(design.sizes))
    if isinstance(design, Staircase):
        return f"The trials of {population.name} are those of a staircase, and are bounded as one."
    if sample._is_of_trials:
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


def _of_batches(population: Population, sample: Sample, count: int) -> str:
    remark = (
        f"The values of {population.name} are in {count} batches. Bounds allow for that, and are "
        "for a part from a new batch. The fit and its AIC weigh all values alike, and any test of "
        "the family is of the values within their batches."
    )
    if population.role != "strength" or len(population.free) < 2:
        return remark
    b, a = (rounded_down(in_a_family(population, sample._rows, p, 0.95)) for p in (0.9, 0.99))
    scale = ", on the logarithms," * (population.member._gaussian == "lognormal")
    return f"{remark} The ANOVA method of CMH-17{scale} gives the B-basis {b} and the A-basis {a}."
