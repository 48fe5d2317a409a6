"""Given pairs: the `dependence` that is asked for, and the checks of its copula."""

import numpy as np

from .._arrays import Array
from .._cautions import Caution
from .._families.copula_formulas import KINDS
from .._families.copulas import THETA, Copula, Dependence, copula_name
from .._formulas.evaluate import evaluate
from .._intervals.families import PLAUSIBLE
from .._model.likelihood import copula_blocks, names_in_a_pair
from .analysis import Analysis

# Theta on the scale of its link. This covers each copula's range to a Kendall's tau of 0.95.
_GRID = np.linspace(-4, 6, 201)


def read_dependence(given: object) -> Dependence | None:
    """A name asks for theta to be estimated, and a Copula gives it."""
    if given is None:
        return None
    if isinstance(given, Copula):
        return Dependence(given, is_known=True)
    name = copula_name(given)
    return Dependence(Copula(name, KINDS[name].independent))


def copula_cautions(analysis: Analysis) -> list[Caution]:
    """The bound rests on the copula as much as on the families."""
    copula, dependence = analysis.model.copula_at(analysis.fits.theta), analysis.model.dependence
    if copula is None or dependence is None:
        return []
    grids = {name: np.asarray(kind.link.theta(_GRID)) for name, kind in KINDS.items()}
    best = {name: _greatest_gain(analysis, name, thetas) for name, thetas in grids.items()}
    rival = max(best, key=best.__getitem__)
    gain = _greatest_gain(analysis, copula.family, np.array([copula._coordinate]))
    # As in AIC, a rival pays for its theta if ours was not estimated.
    if 2 * (best[rival] - gain) > (PLAUSIBLE + 2 if dependence.is_known else PLAUSIBLE):
        better = "another theta" if rival == copula.family else f"the {rival} copula"
        text = (
            f"The pairs fit {better} far better than {copula.family} with theta = "
            f"{copula.theta:.3g}, so the bound may be hopeful. Use the {rival} copula, and let "
            "its theta be estimated."
        )
        return [Caution("copula-rejected", text)]
    if not dependence.is_known and copula.theta in (copula._kind.low, copula._kind.high):
        text = (
            f"Theta is at the end of the {copula.family} copula's range, so the pairs may have a "
            "dependence that it cannot show. The gaussian and frank copulas can show any amount."
        )
        return [Caution("copula-at-its-end", text)]
    return []


def _greatest_gain(analysis: Analysis, family: str, thetas: Array) -> float:
    """The best log-likelihood ratio to independence among `thetas`, at the fitted marginals."""
    model, gain = analysis.model, np.zeros(len(thetas))
    values = dict(zip(model.labels, analysis.fits.theta, strict=True)) | {THETA: thetas}
    for population in model.sampled:
        values |= {names_in_a_pair(population)[name]: x for name, x in population.known.items()}
    # So many pairs are ample to tell copulas apart, and keep the check quick.
    step = 1 + model.designs[0]._units // 2000
    samples = [rows.changed(lambda array: array[::step]) for rows in analysis.data.samples]
    for block in copula_blocks(family, model.sampled, samples):
        rows = {name: column[:, None] for name, column in block.rows.items()}
        gain += np.sum(evaluate([block.formula], values | rows)[0], axis=0)
    return float(np.nan_to_num(gain, nan=-np.inf).max())
