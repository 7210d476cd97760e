"""Running studies: find what is missing from the store, do it, and read the table back."""

from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import numpy as np
import pandas as pd

from scakit.errors import InputError, brief, flag
from scakit.files.writing import PathLike
from scakit.study import table, workers
from scakit.study.design import Cell, Study
from scakit.study.fingerprint import CODE
from scakit.study.progress import Progress
from scakit.study.store import Store, open_store
from scakit.study.workers import Run

BATCH_SECONDS = 0.5  # long enough to hide the cost of sending and saving, short enough to lose in a crash
MAX_BATCH = 200


def run(
    *studies: Study,
    store: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timed: bool = False,
) -> pd.DataFrame:
    """Run one or more studies, and return a table with a row per run.

    The table is the same for any number of workers, and after any interruption.

    Parameters
    ----------
    store
        A file in which runs are saved as they finish. Those that it already holds are not done again.
    jobs
        The number of worker processes. By default there is one for each core.
    scheduler
        The address of a Dask scheduler, whose workers then do the runs.
    progress
        Whether to show progress and the time left.
    timed
        Whether to add CPU times, which differ each time: `seconds` for the algorithm, and `worker_seconds`
        for all that was done for the run, such as a polish.
    """
    flag("timed", timed)
    with _filled(studies, store, jobs, scheduler, progress) as saved:
        return table.whole(studies, saved, timed)


def stream(
    *studies: Study,
    store: PathLike | None = None,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
    timed: bool = False,
) -> Iterator[pd.DataFrame]:
    """As `run`, but yield the table a few thousand rows at a time, so that memory does not grow with it."""
    flag("timed", timed)
    with _filled(studies, store, jobs, scheduler, progress) as saved:
        yield from table.parts(studies, saved, timed)


@contextmanager
def _filled(
    studies: Sequence[Study], path: PathLike | None, jobs: int | None, scheduler: Any, show: bool
) -> Iterator[Store]:
    """The open store, once it holds every run of the studies."""
    _check(studies, path, scheduler)
    count = workers.num_workers(jobs)
    with open_store(path) as store:
        cells, missing = _missing(studies, store)
        total, left = sum(map(len, missing.values())), sum(int(gaps.sum()) for gaps in missing.values())
        for key in missing:
            if missing[key].any():
                workers.prepare(cells[key].method)  # here first, so that it is checked and compiled only once
        progress = Progress(total, total - left, flag("progress", show))
        if left:
            durations: dict[int, float] = {}
            batches = _batches(cells, missing, durations)
            if scheduler:
                finished = workers.on_cluster(
                    batches, scheduler, lambda: progress.say("Waiting for a Dask worker.")
                )
            else:
                finished = workers.on_this_machine(batches, min(count, left))
            with closing(finished):
                for batch in finished:
                    store.save(batch)
                    durations.update((done.key, done.measures["worker_seconds"]) for done in batch)
                    progress.advance(len(batch))
        yield store


def _check(studies: Sequence[Study], path: PathLike | None, scheduler: Any) -> None:
    if not studies or not all(isinstance(study, Study) for study in studies):
        raise InputError(f"Give one or more Study objects, not {brief(list(studies))}.")
    if len({study.name for study in studies}) < len(studies):
        raise InputError("Studies that run together need different names.")
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError(f"scheduler must be an address such as 'tcp://host:8786', not {brief(scheduler)}.")
    options = (value for study in studies for cell in study.cells for value in cell.method.options.values())
    if path is not None and any(map(callable, options)):
        raise InputError(
            "A store cannot tell when your own function has changed. Run this study without one."
        )


def _missing(studies: Sequence[Study], store: Store) -> tuple[dict[int, Cell], dict[int, np.ndarray]]:
    """The distinct cells by their number in the store, and which replicates each lacks."""
    cells: dict[int, Cell] = {}
    counts: dict[int, int] = {}
    with store.transaction():
        for study in studies:
            for cell in study.cells:
                key = store.cell(cell.identity(CODE))
                cells[key], counts[key] = cell, max(counts.get(key, 0), study.num_scenarios)
    return cells, {key: store.missing(key, count) for key, count in counts.items()}


def _batches(
    cells: dict[int, Cell], missing: dict[int, np.ndarray], durations: dict[int, float]
) -> Iterator[list[Run]]:
    """Pack the missing runs by the `durations` known so far. A cell that has not been timed goes alone.

    Replicate by replicate, every stretch of the work is the same mix, which makes the time left trustworthy.
    """
    batch: list[Run] = []
    seconds = 0.0
    for replicate in range(max(map(len, missing.values()))):
        for key, gaps in missing.items():
            if replicate < len(gaps) and gaps[replicate]:
                duration = durations.get(key, BATCH_SECONDS)
                if batch and (seconds + duration > BATCH_SECONDS or len(batch) == MAX_BATCH):
                    yield batch
                    batch, seconds = [], 0.0
                batch.append(Run(key, replicate, cells[key]))
                seconds += duration
    yield batch
