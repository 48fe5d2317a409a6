"""A batch of data sets with their model: one if given, and many in a study or a resampling."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import TypeVar

import numpy as np

from .._arrays import Array, Indices
from .._caching import unlocked_property
from .._data.rows import Rows
from .._runtime.backend import Backend, default_backend
from .._runtime.stages import Draws, Key
from .._runtime.streams import stream_key
from .drawing import draw
from .model import Model

Kept = TypeVar("Kept")


class Memo(dict[Hashable, object]):
    """A cache of results that several callers need."""

    def keep(self, key: Hashable, make: Callable[[], Kept]) -> Kept:
        if key not in self:
            self[key] = make()
        return self[key]  # type: ignore[return-value]

    def __reduce__(self) -> tuple[object, ...]:
        """A copy starts empty."""
        return Memo, ()


@dataclass(frozen=True, eq=False)
class Datasets:
    """One data set in each column. Drawn samples are stored only if `rows` is called."""

    backend: Backend
    model: Model  # to be fitted
    rows: Callable[[], Mapping[str, Rows]]  # by population
    key: Key
    replications: Indices  # each column's number, which selects its random streams
    source: Model | None = None  # from which they were drawn, unless they were given
    draws: Draws | None = None  # enough to draw them again
    # For resamples: the theta that each was drawn at, by label. Searches start there.
    near: Mapping[str, Array] = field(default_factory=dict)
    # Whether standard errors will be asked for. A fit then keeps what they need.
    wants_errors: bool = False
    # Whether a quick search has left their fits in doubt.
    is_doubtful: bool = False
    # Caches, shared with the same data under other models. Only `fits` is small enough to keep.
    fits: Memo = field(default_factory=Memo)
    scratch: Memo = field(default_factory=Memo)

    @classmethod
    def given(cls, model: Model, rows: Mapping[str, Rows], key: Key) -> "Datasets":
        return cls(default_backend(), model, lambda: rows, key, np.zeros(1, np.intp))

    @classmethod
    def drawn(cls, backend: Backend, source: Model, key: Key, draws: Draws) -> "Datasets":
        rows, near = cache(lambda: draw(backend, source, key, draws)), {}
        if draws.theta is not None:
            near = dict(zip(source.labels, np.repeat(draws.theta, draws.runs, axis=1), strict=True))
        return cls(backend, source, rows, key, draws.numbers, source, draws, near)

    def __reduce__(self) -> tuple[object, ...]:
        """Pickle as given data, the only kind that results hold."""
        return Datasets.given, (self.model, self.rows(), self.key)

    @property
    def is_given(self) -> bool:
        return self.source is None

    @property
    def columns(self) -> int:
        return len(self.replications)

    @property
    def unstored_run(self) -> Draws | None:
        """The draws, if an engine loop may generate and fit them without storing them."""
        return self.draws if self.model == self.source and not self.backend.is_staged else None

    @unlocked_property
    def samples(self) -> list[Rows]:
        """Those of the model's sampled populations."""
        return [self.rows()[each.name] for each in self.model.sampled]

    @property
    def start(self) -> Array | None:
        """A theta that is known to be near the fits."""
        return np.array([self.near[label] for label in self.model.labels]) if self.near else None

    @property
    def truth(self) -> Array | None:
        """The theta of a study's own members, if a quick search may start from there."""
        if self.source is None or self.near or self.is_doubtful or self.backend.is_staged:
            return None
        is_true = all(each in self.source.sampled for each in self.model.sampled)
        return self.model.theta if is_true else None

    def under(self, model: Model) -> "Datasets":
        """The same data in other families, or only some of their populations."""
        return self if model is self.model else replace(self, model=model)

    def with_rows(self, rows: Mapping[str, Rows]) -> "Datasets":
        return replace(self, rows=lambda: rows, draws=None, fits=Memo(), scratch=Memo())

    def key_for(self, *purpose: object) -> Key:
        return stream_key(*self.key, *purpose)

    def resample(self, purpose: str, draws: Draws) -> "Datasets":
        """New data sets with the same designs. Each `purpose` has its own random streams."""
        return Datasets.drawn(self.backend, self.model, self.key_for(purpose), draws)

    def take(self, columns: Indices) -> "Datasets":
        """`columns` are in rising order."""
        if len(columns) == self.columns:
            return self
        return replace(
            self.with_rows({}),
            rows=cache(lambda: {name: rows.take(columns) for name, rows in self.rows().items()}),
            replications=self.replications[columns],
            near={label: row[columns] for label, row in self.near.items()},
        )

    def redrawn(self, columns: Indices) -> "Datasets":
        """As `take`, for a few columns of a run that has not been stored. These are stored."""
        assert self.draws is not None
        again = Datasets.drawn(self.backend, self.model, self.key, self.draws.take(columns))
        return replace(again, draws=None)
