"""Saving a run's totals as it goes, and taking them up again."""

import math
import time
from dataclasses import asdict, replace
from itertools import chain
from typing import Any

from .._errors import InputError
from .._estimators.base import Method
from .._estimators.names import ML
from .._estimators.own import Estimator
from .._files.documents import fingerprint, read_document, write_document
from .._files.files import PathLike, check_output
from .._intervals.names import read_interval
from .._runtime.backend import Backend
from .._runtime.sums import METHOD_SUMS
from .chunks import first_fits, first_own_bounds, interval_sums_at, limits_at, row_width
from .description import describe_study
from .migration import migrated
from .planning import Cell
from .study import Study
from .tally import Tally

_KIND, _FORMAT = "checkpoint", 5
_SECONDS_BETWEEN_SAVES = 1.0


class Checkpoint:
    """The file stays after the run, so that running again only reads it."""

    def __init__(self, path: PathLike) -> None:
        self.path = check_output(path)
        is_new = not self.path.exists() or self.path.stat().st_size == 0
        needs = {"study": dict, "kernel": str, "cells": list}
        self._stored = None if is_new else read_document(self.path, _KIND, _FORMAT, needs)
        self._header: dict[str, Any] = {}
        self._marks: list[dict[str, Any]] = []
        self._next_save, self._redone = 0.0, 0
        if self._stored and self._stored.get("checksum") != fingerprint(self._stored["cells"]):
            raise self._refusal("is damaged")

    @property
    def seed(self) -> Any:
        return self._stored["study"].get("seed") if self._stored else None

    @property
    def kernel(self) -> str | None:
        return self._stored["kernel"] if self._stored else None

    @property
    def notes(self) -> list[str]:
        note = (
            f"{self._redone} cell(s) of the checkpoint were run again: an earlier release saved "
            "them, with bounds, margins or failed estimates that have since been corrected."
        )
        return [note] if self._redone else []

    def start(
        self, study: Study, cells: list[Cell], tallies: list[Tally], backend: Backend
    ) -> tuple[list[Cell], list[Tally]]:
        """The cells and tallies to go on with."""
        self._header = {"study": describe_study(study), "kernel": backend.kernel}
        self._marks = [{"block": cell.plan.block} for cell in cells]
        self._cells, self._backend = cells, backend
        if self._stored is None:
            return cells, tallies
        stored = self._stored
        # Once migrated, a study means the same in any format that can hold it.
        ours, theirs = (
            each | {"format": None} for each in (self._header["study"], migrated(stored["study"]))
        )
        if ours != theirs or len(stored["cells"]) != len(cells):
            changed = [key for key in ours | theirs if ours.get(key) != theirs.get(key)]
            raise self._refusal(f"belongs to another study (it differs in: {', '.join(changed)})")
        if stored["kernel"] != backend.kernel:
            raise self._refusal(
                f"was made with the {stored['kernel']} kernel, and this run uses {backend.kernel}, "
                "so it could not give the same bits"
            )
        entries = stored["cells"]
        upgrades = (1, self._from_format_1), (4, self._up_to_format_4), (3, self._from_format_3)
        for latest, upgrade in upgrades:
            if stored["format"] <= latest:
                entries = list(map(upgrade, entries, cells, tallies))
        restored = [self._restore(index, entry) for index, entry in enumerate(entries)]
        return [cell for cell, _ in restored], [tally for _, tally in restored]

    def save(self, tallies: list[Tally], *, now: bool = False) -> None:
        started = time.monotonic()
        if not now and started < self._next_save:
            return
        entries = [
            (self._mark(index) if tally.done else self._marks[index]) | asdict(tally)
            for index, tally in enumerate(tallies)
        ]
        content = {**self._header, "checksum": fingerprint(entries), "cells": entries}
        write_document(self.path, _KIND, _FORMAT, content)
        finished = time.monotonic()
        # Saving takes at most a twentieth of the time.
        self._next_save = finished + max(_SECONDS_BETWEEN_SAVES, 20 * (finished - started))

    def _mark(self, index: int) -> dict[str, Any]:
        """The first fits and bounds betray a family, estimator or interval that was edited."""
        mark, cell = self._marks[index], self._cells[index]
        if "probe" not in mark:
            own = {"bounds": first_own_bounds(self._backend, cell)} if cell.own else {}
            mark |= {"probe": first_fits(self._backend, cell) + cell.true, **own}
        return mark

    def _from_format_1(self, entry: dict[str, Any], cell: Cell, fresh: Tally) -> dict[str, Any]:
        """Format 1 had other pivotal bounds, and lacked the sums where one of a pair failed."""
        sums, own = entry["sums"], len(cell.methods) * METHOD_SUMS
        lacks_sums = len(cell.methods) > 1 and set(sums[:own:METHOD_SUMS]) != {entry["done"]}
        if entry["done"] and (cell.intervals or lacks_sums):
            return self._afresh(cell, fresh)
        pairs = [[*sums[at : at + 3], 0.0, 0.0, 0.0, 0.0] for at in range(own, len(sums), 3)]
        return entry | {"sums": [*sums[:own], *chain.from_iterable(pairs)]}

    def _up_to_format_4(self, entry: dict[str, Any], cell: Cell, fresh: Tally) -> dict[str, Any]:
        """These had other default bounds, and searched a margin in another way."""
        has_changed = any(read_interval(name).always_answers for _, name in cell.intervals if name)
        has_changed |= cell.plan.model.points is not None
        return self._afresh(cell, fresh) if entry["done"] and has_changed else entry

    def _from_format_3(self, entry: dict[str, Any], cell: Cell, fresh: Tally) -> dict[str, Any]:
        """In format 3, a search that ended at a limit of its family had failed."""
        sums, done, methods = entry["sums"], entry["done"], cell.plan.sampling.methods
        if len(sums) != limits_at(cell):
            return entry  # It has not started, or it is another study's and will be refused.
        counts = [(each, sums[index * METHOD_SUMS]) for index, each in enumerate(methods)]
        # Any method's interval may rest on the maximum likelihood fit.
        lines = (line for line, (_, name) in enumerate(cell.intervals) if name)
        counts += [(ML, sums[interval_sums_at(cell, line)]) for line in lines]
        if any(count < done and _may_search(cell, method) for method, count in counts):
            return self._afresh(cell, fresh)
        return entry | {"sums": [*sums, *[0.0] * len(methods)]}

    def _afresh(self, cell: Cell, fresh: Tally) -> dict[str, Any]:
        self._redone += 1
        return {"block": cell.plan.block} | asdict(fresh)

    def _restore(self, index: int, entry: dict[str, Any]) -> tuple[Cell, Tally]:
        cell = self._cells[index]
        tally = Tally(entry["goal"], entry["done"], tuple(entry["centre"]), tuple(entry["sums"]))
        if tally.done and not (
            len(tally.sums) == row_width(cell)
            and math.isclose(entry["probe"], self._mark(index)["probe"], rel_tol=1e-9)
        ):
            raise self._refusal(
                "belongs to another study (a family or an estimator has changed, or a JSON tool "
                "has rounded its seed)"
            )
        if tally.done and cell.own:
            pairs = zip(entry["bounds"], self._mark(index)["bounds"], strict=True)
            if not all(math.isclose(*each, rel_tol=1e-9) for each in pairs):
                raise self._refusal("belongs to another study (an interval's function has changed)")
        self._marks[index]["block"] = entry["block"]
        return replace(cell, plan=replace(cell.plan, block=entry["block"])), tally

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"the checkpoint {self.path} {reason}. Delete it, or name another file")


def _may_search(cell: Cell, method: Method) -> bool:
    sampling = cell.plan.sampling
    if cell.assumed and cell.assumed.contests:
        return True
    if cell.is_counted or sampling.is_fused(method) or isinstance(method, Estimator):
        return False
    groups = sampling.fitting.groups
    return method != ML or any(ML._needs_search(each, sampling.designs) for each in groups)
