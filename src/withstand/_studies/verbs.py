"""The verbs `simulate` and `run`."""

from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Executor
from contextlib import nullcontext
from dataclasses import replace
from os import PathLike as OsPath
from typing import TYPE_CHECKING, Any

from .._calling import explains_misuse
from .._checks import show
from .._errors import InputError
from .._families.copulas import Copula
from .._families.names import cautions_about
from .._files.files import PathLike
from .._margins.margin import Margin
from .._report.progress import show_progress
from .._report.study_table import once_a_method
from .._runtime.backend import Backend, backend_name
from .._runtime.kernels import available_kernels, chosen_kernel, forced_kernel
from .._runtime.streams import read_seed
from .._runtime.threads import read_threads
from .._systems.layout import System
from .._version import VERSION
from .checkpoint import Checkpoint
from .description import describe_study, load_study
from .grid import cases
from .here import Here, local_workers
from .measures import cell_rows, has_heavy_errors
from .planning import plan_study
from .result import SimulationResult
from .schedule import Schedule
from .study import Scenario, Study
from .workers import DaskClient, Elsewhere

if TYPE_CHECKING:
    from .._analysis.arguments import (
        FamilyByRole,
        IntervalLike,
        KnownRole,
        MethodLike,
        Shape,
        SizeByRole,
    )

_MOST_CAUTIONS = 3


@explains_misuse
def simulate(
    *,
    strength: "KnownRole | None" = None,
    stress: "KnownRole | None" = None,
    upper: "KnownRole | None" = None,
    system: System | None = None,
    dependence: Copula | None = None,
    margin: Margin | None = None,
    sizes: "Sequence[SizeByRole]",
    methods: "Sequence[MethodLike]" = ("ml",),
    family: "FamilyByRole | None" = None,
    shape: "Shape | None" = None,
    parameters: Mapping[str, float | str] | None = None,
    replications: int = 10_000,
    seed: int | None = None,
    positions: str = "mean_rank",
    censoring: float | Mapping[str, float] = 0.0,
    interval: "IntervalLike | Sequence[IntervalLike] | None" = None,
    level: float = 0.95,
    threads: int | None = None,
    backend: str = "auto",
    executor: Executor | DaskClient | None = None,
) -> SimulationResult:
    """Compare estimators and intervals of the reliability by Monte Carlo, on the same samples.

    Parameters
    ----------
    strength, stress, upper, system
        The truth, as in `reliability`.
    dependence : Copula, optional
        The samples are then pairs, and theta is estimated too.
    margin : Margin, optional
        In place of the roles. Its inputs are the truth, and what goes by role then goes by input.
        An input with no size is known, and all the parameters of the others are estimated.
    sizes : sequence
        Each is a sample size or a design, or a dict of them by role. A role's entry may list one
        for each population. A `Sample` stands for tests like that one.
    methods : sequence, default ("ml",)
        Up to 32 estimators, as `estimate` takes them.
    family : str, type, Distribution, list or dict, optional
        By default each sample is fitted in its true family. With this, it is fitted as `estimate`
        would fit it, so that a wrong family, "customary", "auto" or "nonparametric" can be
        measured.
    shape : str, float or dict, optional
        Short for the shape's entry in `parameters`. The default is "known", or with a `family`
        "separate".
    parameters : dict, optional
        By name, "known" at its true value, "common" or "separate". With a `family`, also a number.
    replications : int, default 10,000
        For each size.
    seed : int, optional
        It fixes the draws. By default one is drawn, and recorded in the result.
    positions : str, default "mean_rank"
        As in `fit`.
    censoring : float or dict, default 0
        The share of each sample, or of each role, that is type II censored.
    interval : str, IntervalMethod or sequence, optional
        Intervals whose coverage and length are measured, named as in `estimate`. Each goes with the
        methods that it applies to, and "auto" and "calibrated" with all.
    level : float, default 0.95
        Their confidence.
    threads, backend, executor
        As in `run`.

    Returns
    -------
    SimulationResult

    Examples
    --------
    >>> import withstand as ws
    >>> roles = {"strength": ws.Rayleigh(rate=1), "stress": ws.Rayleigh(rate=3)}
    >>> result = ws.simulate(**roles, sizes=[20], methods=["ml", "wls"], seed=1)
    >>> [row["method"] for row in result.to_dicts() if row["best"]]
    ['ml']
    """
    scenario = Scenario(
        strength=strength,
        stress=stress,
        upper=upper,
        system=system,
        dependence=dependence,
        margin=margin,
    )
    study = Study(
        scenarios=[scenario],
        sizes=sizes,
        methods=methods,
        family=family,
        shape=shape,
        parameters=parameters,
        replications=replications,
        seed=seed,
        positions=positions,
        censoring=censoring,
        interval=interval,
        level=level,
    )
    return run(study, threads=threads, backend=backend, executor=executor)


@explains_misuse
def run(
    study: Study | PathLike,
    *,
    threads: int | None = None,
    backend: str = "auto",
    executor: Executor | DaskClient | None = None,
    checkpoint: PathLike | None = None,
    progress: bool = False,
) -> SimulationResult:
    """Run a study.

    Parameters
    ----------
    study : Study, str or path
        A study, or its file.
    threads : int, optional
        By default it is OMP_NUM_THREADS, or else the processors that affinity, OpenMP's places and
        the container's quota allow. The OMP_NUM_THREADS=1 that a local Dask cluster leaves behind
        is ignored, so for one thread set it before the cluster starts. With an `executor` it counts
        for each task, and defaults to one.
    backend : {"auto", "compiled", "numpy"}, default "auto"
        "compiled" refuses a study that needs NumPy. "numpy" is slower, and checks the fused loops.
    executor : concurrent.futures.Executor or dask.distributed.Client, optional
        It spreads the work over processes or machines, and changes no bit of the result.
    checkpoint : str or path, optional
        A file from which a run that was interrupted or killed goes on, to the same result.
    progress : bool, default False
        Whether to show a bar, if standard error is a terminal.

    Returns
    -------
    SimulationResult

    Examples
    --------
    >>> import withstand as ws
    >>> one = ws.Scenario(strength=ws.Exponential(rate=1), stress=ws.Exponential(rate=3))
    >>> [row["n_strength"] for row in ws.run(ws.Study(scenarios=[one], sizes=[10, 30])).to_dicts()]
    [10, 30]
    """
    if isinstance(study, str | OsPath):
        study = load_study(study)
    if not isinstance(study, Study):
        raise InputError(f"study must be a Study or the path of a study file, got {show(study)}")
    asked_for_threads = threads not in (None, 1)
    threads = read_threads(1 if executor is not None and threads is None else threads)
    saved = None if checkpoint is None else Checkpoint(checkpoint)
    if study.seed is None:
        study = replace(study, seed=read_seed(saved.seed if saved else None))
    assert study.seed is not None and study.replications is not None

    description = describe_study(study)
    was_on_numpy = backend == "auto" and saved is not None and saved.kernel == "numpy"
    planner = None
    if study._is_of_margins:
        kernel = _kernel("numpy" if was_on_numpy else backend_name(backend, None), saved)
        planner = Backend(kernel, threads)
    cells = plan_study(study, planner)
    obstacle = next(filter(None, (cell.obstacle for cell in cells)), None)
    name = backend_name(backend, obstacle)
    local = Backend(_kernel("numpy" if was_on_numpy else name, saved), threads)
    targets = study.target_mcse if isinstance(study.target_mcse, Mapping) else {}
    schedule = Schedule(cells, study.replications, targets)
    if saved:
        schedule.tallies = saved.start(study, cells, schedule.tallies, local)
    if executor is None:
        workers: Here | Elsewhere = local_workers(local, threads, cells, study.replications)
    else:
        workers = Elsewhere(executor, local.kernel, threads, cells)
    _run_to_the_end(schedule, workers, saved, progress)

    finished = list(zip(schedule.cells, schedule.tallies, strict=True))
    rows = [row for cell, tally in finished for row in cell_rows(cell, tally)]
    is_mixed = obstacle and backend == "auto"
    notes = [f"Partly run on NumPy, because {obstacle}."] if is_mixed else []
    truths = (each for case in cases(study) for each in case.scenario._truths)
    notes += cautions_about(truths)[:_MOST_CAUTIONS]
    of_cells = dict.fromkeys(note for cell in cells for note in cell.notes)
    notes += [note for note in of_cells if note not in notes][:_MOST_CAUTIONS]
    if asked_for_threads and threads == 1:
        notes.append("This build has no OpenMP, so it used one thread.")
    if targets and (short := sum(schedule.shortfall(*each) > 1 for each in finished)):
        notes.append(f"{short} cell(s) reached the ceiling on replications before target_mcse.")
    notes += _notes_on_estimates(once_a_method(rows))
    notes += saved.notes if saved else []
    return SimulationResult(
        seed=study.seed,
        backend=local.name,
        kernel=local.kernel,
        version=VERSION,
        notes=tuple(notes),
        _description=description,
        _rows=tuple(rows),
        _study=study,
    )


def _notes_on_estimates(rows: Sequence[Mapping[str, Any]]) -> Iterator[str]:
    """From one row for each cell and method."""
    if failed := sum(row["failed"] for row in rows):
        yield (
            f"{failed:,} estimate(s) were not finite: see `failed`. Measures leave them out, which "
            "can flatter a method; `best` charges each the worst possible error."
        )
    if limits := sum(row["at_boundary"] for row in rows):
        yield (
            f"{limits:,} estimate(s) rest on a fit at a limit of its family (see `at_boundary`), "
            "and count in the measures of R but not in those of the parameters."
        )
    if heavy := [row["method"] for row in rows if has_heavy_errors(row)]:
        yield (
            f"In {len(heavy)} row(s), of {', '.join(dict.fromkeys(heavy))}, a few replications "
            "carry most of the squared error, so the MSE and variance are less certain than their "
            "standard errors say."
        )


def _kernel(backend: str, saved: Checkpoint | None) -> str:
    if backend == "numpy":
        return backend
    if saved and saved.kernel in available_kernels() and not forced_kernel():
        return str(saved.kernel)
    return chosen_kernel()


def _run_to_the_end(
    schedule: Schedule, workers: Here | Elsewhere, saved: Checkpoint | None, progress: bool
) -> None:
    def work_done() -> tuple[int, int]:
        pairs = list(zip(schedule.cells, schedule.tallies, strict=True))
        return sum(c.work * t.done for c, t in pairs), sum(c.work * t.goal for c, t in pairs)

    def after_chunk() -> None:
        if saved:
            saved.save(schedule.tallies)

    with show_progress("run", work_done) if progress else nullcontext():
        try:
            after_chunk()
            schedule.run(workers, after_chunk)
        finally:
            if isinstance(workers, Here):
                workers.close()
            if saved:
                saved.save(schedule.tallies, now=True)
