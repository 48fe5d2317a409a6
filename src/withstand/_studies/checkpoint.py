"""Saving a run's totals as it goes, and taking them up again."""

import math
import time
from dataclasses import asdict
from typing import Any

from msgspec import Struct

from .._errors import InputError
from .._files.documents import fingerprint, read_document, write_document
from .._files.files import PathLike, check_output
from .._runtime.backend import Backend
from .._version import VERSION
from .cell import Cell
from .chunks import first_fits, first_own_bounds, row_width
from .description import describe_study
from .migration import migrated
from .study import Study
from .tally import Tally

_KIND, _FORMAT = "checkpoint", 5
_SECONDS_BETWEEN_SAVES = 1.0
_RUN_AGAIN = "Another release of withstand saved the checkpoint, so all its cells were run again."


class _CheckpointFile(Struct):
    """A cell's keys differ between releases. The checksum guards them."""

    study: dict[str, Any]
    kernel: str
    checksum: str
    cells: list[dict[str, Any]]
    version: str | None = None


class Checkpoint:
    """The file stays after the run, so that running again only reads it.

    A seed fixes the bits only within a release, so another release's totals are not used.
    """

    def __init__(self, path: PathLike) -> None:
        self.path = check_output(path)
        stored = None
        if self.path.exists() and self.path.stat().st_size:
            stored = read_document(self.path, _KIND, _FORMAT, _CheckpointFile)
            if stored.checksum != fingerprint(stored.cells):
                raise self._refusal("is damaged")
        self._stored = stored
        self.seed = stored.study.get("seed") if stored else None
        self.kernel = stored.kernel if stored and stored.version == VERSION else None
        self.notes = [_RUN_AGAIN] if stored and stored.version != VERSION else []
        self._probes: dict[int, dict[str, Any]] = {}
        self._next_save = 0.0

    def start(
        self, study: Study, cells: list[Cell], tallies: list[Tally], backend: Backend
    ) -> list[Tally]:
        """The tallies to go on with: the stored ones if they can be used, or else those given."""
        description = describe_study(study)
        self._header = {"version": VERSION, "study": description, "kernel": backend.kernel}
        self._cells, self._backend = cells, backend
        if self._stored:
            self._check_study(description, self._stored.study)
        if not self._stored or self._stored.version != VERSION:
            return tallies
        if self.kernel != backend.kernel:
            raise self._refusal(
                f"was made with the {self.kernel} kernel, and this run uses {backend.kernel}, "
                "so it could not give the same bits"
            )
        if len(self._stored.cells) != len(cells):
            raise self._refusal("belongs to another study (it differs in the number of cells)")
        return [self._restore(index, entry) for index, entry in enumerate(self._stored.cells)]

    def save(self, tallies: list[Tally], *, now: bool = False) -> None:
        started = time.monotonic()
        if not now and started < self._next_save:
            return
        entries = [
            (self._probe(index) if tally.done else {}) | asdict(tally)
            for index, tally in enumerate(tallies)
        ]
        content = {**self._header, "checksum": fingerprint(entries), "cells": entries}
        write_document(self.path, _KIND, _FORMAT, content)
        finished = time.monotonic()
        # Saving takes at most a twentieth of the time.
        self._next_save = finished + max(_SECONDS_BETWEEN_SAVES, 20 * (finished - started))

    def _check_study(self, ours: dict[str, Any], stored: dict[str, Any]) -> None:
        # Once migrated, a study means the same whatever format it states.
        theirs = migrated(stored) | {"format": ours["format"]}
        if changed := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
            raise self._refusal(f"belongs to another study (it differs in: {', '.join(changed)})")

    def _probe(self, index: int) -> dict[str, Any]:
        """A cell's first estimates and bounds. They reveal edits to the user's own code."""
        if index not in self._probes:
            cell = self._cells[index]
            self._probes[index] = {
                "probe": first_fits(self._backend, cell) + cell.true,
                "bounds": first_own_bounds(self._backend, cell) if cell.own else [],
            }
        return self._probes[index]

    def _restore(self, index: int, entry: dict[str, Any]) -> Tally:
        tally = Tally(entry["goal"], entry["done"], tuple(entry["centre"]), tuple(entry["sums"]))
        if not tally.done:
            return tally
        probe = self._probe(index)
        has_same_fits = math.isclose(entry["probe"], probe["probe"], rel_tol=1e-9)
        if not has_same_fits or len(tally.sums) != row_width(self._cells[index]):
            raise self._refusal("belongs to another study (a family or an estimator has changed)")
        bounds = zip(entry["bounds"], probe["bounds"], strict=True)
        if not all(math.isclose(*pair, rel_tol=1e-9) for pair in bounds):
            raise self._refusal("belongs to another study (an interval's function has changed)")
        return tally

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"the checkpoint {self.path} {reason}. Delete it, or name another file")
