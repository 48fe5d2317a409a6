"""Plans as the plain numbers that the engine reads, and what the engine cannot run."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

from .._families.base import Distribution
from .._families.powers import Chen, ShapedFamily
from .._families.transform import TransformFamily
from .._methods.known_shape import mean_rule
from .._methods.methods import METHODS_ON_X, SHRINKAGE_METHODS, kind_of, name_of
from .._probability.batch import Model
from .._probability.closed_form import WIDEST_SPREAD, spread
from .._probability.trapezoid import least_halvings, negligible, node_range
from .._systems.coherent import Coherent
from .._systems.layout import Layout
from .._systems.race import build_race
from .fused import Key, Sampling

# In the order of the engine's enums.
_RISING_POWER, _FALLING_POWER, _CHEN = range(3)
_SHAPES = ("known", "common", "separate")
_METHODS = ("ml", "unbiased", *SHRINKAGE_METHODS, "ls", "wls", "regression", *METHODS_ON_X)
_CASCADE, _OWN, _SHARED, _SYSTEM_WINDOW, _EACH_WINDOW, _SHARED_STRESS, _SHARED_UPPER = range(7)


@dataclass(frozen=True)
class SamplingCode:
    populations: list[tuple[int, float, float, int, int]]  # kind, shape, log rate, size, observed
    shapes: int
    methods: list[int]
    psi: list[float]
    priors: list[float]  # by method and population, over the true rate
    offset: float
    key: Key
    mean_nodes: list[float]
    mean_weights: list[float]


@dataclass(frozen=True)
class ModelCode:
    form: int
    failure: bool
    is_closed: bool
    kinds: list[int]
    widths: Sequence[float]
    is_strength: list[bool]
    strength: Sequence[int]
    stress: Sequence[int]
    upper: Sequence[int]
    twin: list[int]
    spares: int
    log_factor: float
    diagram: Sequence[list[int]]  # component, if it works, if it fails
    race: Sequence[Sequence[int]]  # each state's first step; each step's clock, count and target
    node_range: tuple[int, int]
    least_halvings: int
    negligible: float
    widest_spread: float


def sampling_obstacle(sampling: Sampling) -> str | None:
    """Why the engine cannot draw and fit these samples, if it cannot."""
    foreign = [each for each in sampling.distributions if not isinstance(each, ShapedFamily)]
    for method in sampling.methods:
        if kind_of(method) == "custom":
            return f"estimator {name_of(method)!r} is a Python function"
        if foreign and kind_of(method) in METHODS_ON_X:
            return f"method {name_of(method)!r} depends on the T of {type(foreign[0]).__name__}"
    return None


def model_obstacle(model: Model) -> str | None:
    """Why the engine cannot evaluate this model, if it cannot."""
    foreign = [each for each in model.distributions if not isinstance(each, ShapedFamily)]
    if not foreign:
        return None
    if model.is_free_of_transform and spread(model.layout, model.coordinates[0], 1) < WIDEST_SPREAD:
        return None
    return f"the system's reliability depends on the form of {type(foreign[0]).__name__}"


def _kind(family: Distribution) -> int:
    """Where T does not matter, any other family runs as a power family of shape 1."""
    assert isinstance(family, TransformFamily)
    return _CHEN if isinstance(family, Chen) else _RISING_POWER if family.rising else _FALLING_POWER


def encode_sampling(sampling: Sampling) -> SamplingCode:
    families, methods = sampling.distributions, sampling.methods
    chens = [each for each in families if isinstance(each, Chen)]
    nodes: list[float] = []
    weights: list[float] = []
    if chens and "moments" in methods:
        # The smallest shape needs the finest rule.
        nodes, weights = (part.tolist() for part in mean_rule(min(chens, key=lambda c: c.shape)))
    return SamplingCode(
        populations=[
            (_kind(family), family._coordinates()[1], family._log_rate, size, observed)
            for family, size, observed in zip(
                families, sampling.sizes, sampling.observed, strict=True
            )
        ],
        shapes=_SHAPES.index(sampling.shapes),
        methods=[_METHODS.index(kind_of(method)) for method in methods],
        psi=[getattr(method, "psi", 0.0) for method in methods],
        priors=[
            math.exp(sampling.log_prior(method, population) - family._log_rate)
            for method in methods
            for population, family in enumerate(families)
        ],
        offset=sampling.offset,
        key=sampling.key,
        mean_nodes=nodes,
        mean_weights=weights,
    )


def encode_model(model: Model) -> ModelCode:
    layout, system = model.layout, model.layout.system
    kinds = [_kind(family) for family in model.distributions]
    diagram: list[list[int]] = [[], [], []]
    race: list[Sequence[int]] = [[0], [], [], []]
    if isinstance(system, Coherent):
        nodes = system._diagram
        diagram = [each.tolist() for each in (nodes.component, nodes.if_works, nodes.if_fails)]
    if model.is_closed and layout.loads == "shared":
        states = build_race(layout, kinds[0] != _FALLING_POWER).states
        steps = (step for state in states for step in state)
        race = [[0, *accumulate(map(len, states))], *zip(*steps, strict=True)]
    units = layout.units
    return ModelCode(
        form=_form(layout),
        failure=model.failure,
        is_closed=model.is_closed,
        kinds=kinds,
        widths=model.widths,
        is_strength=[role == "strength" for role in layout.roles],
        strength=layout.strength,
        stress=layout.stress,
        upper=layout.upper,
        twin=[units.index(unit) for unit in units],
        spares=getattr(system, "spares", 0),
        log_factor=layout.log_factor,
        diagram=diagram,
        race=race,
        node_range=node_range(model.depth),
        least_halvings=least_halvings(layout, model.widths),
        negligible=negligible(model.depth),
        widest_spread=WIDEST_SPREAD,
    )


def _form(layout: Layout) -> int:
    if not isinstance(layout.system, Coherent):
        return _CASCADE
    if layout.loads == "own":
        return _OWN
    if layout.loads == "mixed":
        return _SHARED_STRESS if "stress" in layout.shared else _SHARED_UPPER
    if not layout.upper:
        return _SHARED
    return _EACH_WINDOW if layout.each_in_window else _SYSTEM_WINDOW
