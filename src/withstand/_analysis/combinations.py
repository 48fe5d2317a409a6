"""The table of what does not combine. Every such refusal comes from it, and so does the manual's.

Anything that it does not list combines freely. Its keys are those of features.py.
"""

from typing import TYPE_CHECKING

from .._estimators.umvue import MOST_COMPONENTS
from .._model.model import Model
from .._options import option
from .features import FEATURES, Use

if TYPE_CHECKING:
    from .procedure import Procedure

# For a feature and another that it does not take: the refusal.
Table = dict[str, dict[str, str]]

_FOR_ANY = "use ml, regression, mps, cdf_ls, cdf_wls, cramer_von_mises or anderson_darling"
_NEEDS_COMPLETE = "{method} needs complete samples, and that of {name} is {adjective}; use 'ml'"
_NEEDS_A_RATE = (
    "{method} needs a known shape, as it cannot estimate more than a separate rate, and {name} has "
    f"{{free}} to estimate; {_FOR_ANY}"
)
_NO_END = (
    "no end of a support can be estimated, as one of {name} is in the {family} family. Give its "
    "value, or use another family"
)
_COUNTED = "{nonparametric}"
_SUMMARY = "{name} is a summary of n, mean and SD,"
_NORMAL_ALONE = (
    _SUMMARY + " which is enough for the normal family alone. Use {normal}, or give the values"
)
_BATCHED, _GAUSSIAN = "{name} is in batches,", "Use {normal} or {lognormal}"

OF_COUNTING: Table = {
    '`"nonparametric"`': {
        "any method but `ml`": f"{_COUNTED} has no shape, method or interval to choose",
        "any interval but `auto`": f"{_COUNTED} has no shape, method or interval to choose",
        "a margin": f"{_COUNTED} is not for a margin, which needs a family for each sample",
        "a system": f"{_COUNTED} is for one component; a system needs a family",
        "pairs": f"{_COUNTED} takes no copula. Give the differences of the pairs as the strength, "
        "and 0 as the stress",
        "a known distribution": f"{_COUNTED} takes samples and numbers, and no distribution",
        "a summary": f"{_COUNTED} needs the values, and {{name}} is a summary",
        "an incomplete sample, unless of trials at one level": f"{_COUNTED} cannot use {{name}}, "
        "which has {adjective} values",
    },
}
OF_MODELS: Table = {
    "a summary": {
        "a choice of its family": _NORMAL_ALONE,
        "any family but the normal": _NORMAL_ALONE,
        "any method but `ml` and Bayes": f"{_SUMMARY} and the {{method}} needs the values; use "
        "'ml'",
    },
    "batches": {
        "a choice of families": f"{_BATCHED} and a choice among families would take the values as "
        f"independent. {_GAUSSIAN}",
        "any family but the normal and lognormal": f"{_BATCHED} for which the {{family}} family "
        f"has no valid bound. {_GAUSSIAN}",
        "Bayes": f"{_BATCHED} and a Bayes method would take the values as independent. Use the "
        "method 'ml'",
        "any interval but `auto`": f"{_BATCHED} and the {{interval}} interval would take the "
        'values as independent. Use "auto"',
        "a common parameter": f"{_BATCHED} so it can have no parameter in common with another "
        "sample. Use separate ones",
        "several samples in one role": f"{_BATCHED} and there is then no valid bound for parts or "
        "loads with samples of their own. Give each role one sample, or bound each part alone",
        "another sample with no exact pivot": f"{_BATCHED} so any other sample needs an exact "
        "pivot: it must be complete or censored by order, in a family such as the normal, "
        "lognormal, Weibull or Gumbel",
    },
    "pairs": {
        "a known strength or stress": "with dependence, both the strength and the stress must be "
        "samples, each with a parameter to estimate. A fixed load depends on nothing",
        "values that are neither exact nor right-censored": "pairs need one value in each row, "
        "exact or right-censored. The {name} sample is rounded, counted, left-censored, selected, "
        "summarised or in batches",
        "samples of unequal size": "pairs need as many strengths as stresses, got {sizes}",
        # Two always lie on one rising or falling curve.
        "fewer than three values": "at least 3 pairs are needed, got {size}",
        "an estimated end of a support": f"with dependence, {_NO_END}",
    },
    "a margin": {"an estimated end of a support": f"in a margin, {_NO_END}"},
    "Bayes": {
        "a choice of families": "{method} takes no {auto} or list of families: a prior "
        'means something else in each family. Name the family, which fit(values, "auto").ranking '
        "can suggest",
        "an estimated copula": "{method} has no prior for a copula's theta; give a Copula, or use "
        "'ml'",
    },
    "any method": {
        "too few values for its formula": "{method} needs a sample of at least {smallest}, but "
        "{name} has {size}",
    },
    "the estimators of a rate": {
        "a family with no rate": f"{{method}} does not exist for the {{family}} family; {_FOR_ANY}",
        "an unknown shape": _NEEDS_A_RATE,
        "a common parameter": _NEEDS_A_RATE,
        "an incomplete sample": _NEEDS_COMPLETE,
    },
    "`moments`": {"a common parameter": _NEEDS_A_RATE, "an incomplete sample": _NEEDS_COMPLETE},
    "`regression`": {"an incomplete sample, unless type II with an unknown shape": _NEEDS_COMPLETE},
    "the distance methods": {"an incomplete sample": _NEEDS_COMPLETE},
    "`mps`": {
        "intervals, rounding or trials": "{method} needs exact values, not intervals or a "
        "resolution; use 'ml'",
        "truncation": "{method} has no spacings for a truncated sample; use 'ml'",
    },
    "`umvue`": {
        "`fit`": "{method} estimates R, and so is for estimate or simulate; for a rate use "
        "'unbiased'",
        "a margin": "{method} is not for a margin; use 'ml'",
        "pairs": "{method} takes the samples to be independent; with dependence use 'ml'",
        "anything but rates in one family": "{method} needs a sample of each role, in one family "
        "with a rate and a known shape; use 'ml'",
        "a common parameter": "{method} needs separate rates; use 'ml'",
        "any system but a k-of-n of like parts": "{method} is for one component, or a k-of-n of up "
        f"to {MOST_COMPONENTS} like components under one load; use 'ml'",
        "a total on test that is not gamma": "{method} needs a total on test with a gamma law, "
        "which the sample of {name} lacks. Complete samples have one; so do type II, progressive "
        "and upper record samples if T rises, and lower records if it falls; use 'ml'",
    },
    "your own estimator of R": {"`fit`": "{method} returns R, and so is for estimate or simulate"},
    "your own estimator of parameters": {
        "a common parameter": "{method} sees one sample at a time, so it cannot estimate a common "
        'parameter; write it as Estimator(function, of="reliability")',
    },
}
# Where only the method stands in the way, the interval is that of the maximum likelihood fit.
OF_INTERVALS: Table = {
    "`pivotal`": {
        "Bayes, shrinkage, `umvue` or your own estimator": "the {method} has no pivots",
        "pairs": 'pivots take the samples to be independent. Use "calibrated"',
        "time limits, rounding, truncation or trials": "pivots exist only for complete, type II or "
        'progressively censored samples, records and ranked sets. Use "calibrated"',
        "parameters that have no pivots": "these parameters have no pivots in their families. Use "
        '"calibrated"',
    },
    "the bootstraps": {
        "Bayes, shrinkage, `umvue` or your own estimator": "the {method} is not resampled",
        "over 20,000 values that have no pivots": "the samples are too large to resample, and need "
        'not be. Use "likelihood"',
    },
    "`wald`, `logit`, `likelihood`, `calibrated`, `bootstrap_t`": {
        "any method but `ml`": "it rests on the likelihood, and so is for the method 'ml'",
    },
    "`credible`, `hpd`": {"any method but Bayes": "it needs a posterior, and so a Bayes method"},
}


def refusal(procedure: "Procedure", model: Model) -> str | None:
    """Why the procedure cannot fit this choice of its families, and what to use instead."""
    return _first_refusal(OF_COUNTING if procedure.is_counted else OF_MODELS, procedure, model)


def interval_refusal(procedure: "Procedure", model: Model) -> str | None:
    return _first_refusal(OF_INTERVALS, procedure, model)


def _first_refusal(table: Table, procedure: "Procedure", model: Model) -> str | None:
    parts = procedure, procedure.method, procedure.interval, procedure.question, model
    uses = [Use(*parts, each, each.sampling) for each in model.sampled]
    for subject, conflicts in table.items():
        concerned = list(filter(FEATURES[subject], uses))
        for feature, template in conflicts.items():
            for use in filter(FEATURES[feature], concerned):
                return _worded(template, use)
    return None


def _worded(template: str, use: Use) -> str:
    return template.format(
        method=f"method {use.method._name!r}",
        **{key: option("family", key) for key in ("auto", "nonparametric", "normal", "lognormal")},
        smallest=use.method._smallest_sample,
        interval=use.interval.name,
        name=use.population.name,
        family=use.population.member._family,
        free=" and ".join(use.population.free),
        adjective=use.design._adjective,
        size=use.design._units,
        sizes=" and ".join(f"{design._units:,}" for design in use.model.designs),
    )
