"""Running studies: find what is missing from the store, do it, and read the table back."""

import dataclasses
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from scakit.errors import InputError, brief, flag
from scakit.files.writing import PathLike
from scakit.progress import Progress
from scakit.study import table, workers
from scakit.study.design import Cell, Method, Study, canonical
from scakit.study.fingerprint import CODE
from scakit.study.store import Store, open_store
from scakit.study.workers import Pending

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

    Examples
    --------
    >>> runs = run(Study({"num_tasks": 10}, ["pa", "ssi"], num_scenarios=3), jobs=1, progress=False)
    >>> list(runs["method"])
    ['pa', 'pa', 'pa', 'ssi', 'ssi', 'ssi']
    """
    flag("timed", timed)
    with _filled(studies, store, jobs, scheduler, progress) as (saved, entries):
        return table.whole(entries, saved, timed)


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
    with _filled(studies, store, jobs, scheduler, progress) as (saved, entries):
        yield from table.parts(entries, saved, timed)


@contextmanager
def _filled(
    studies: Sequence[Study], path: PathLike | None, jobs: int | None, scheduler: Any, show: bool
) -> Iterator[tuple[Store, list[table.Entry]]]:
    """The open store, once it holds every run of the studies, and where it holds each cell."""
    _check(studies, scheduler)
    count, show = workers.num_workers(jobs), flag("progress", show)
    with open_store(path) as store:
        entries, cells, missing = _enter(studies, store)
        total, left = sum(map(len, missing.values())), sum(int(gaps.sum()) for gaps in missing.values())
        for key in missing:
            if missing[key].any():
                workers.prepare(cells[key].method)  # here first, so that it is checked and compiled only once
        progress = Progress("Study", show, start=1 - left / total)
        progress.say(f"Study: {total:,} runs, {total - left:,} already saved, {left:,} to do.")
        if repeats := _num_outdated(store, missing):
            progress.say(
                f"The store holds {repeats:,} of these from other code (scakit, a library or a function of "
                "yours has changed, or may have), so they are repeated. study.load still reads the earlier "
                "ones."
            )
        durations: dict[int, float] = {}
        batches, done = _batches(cells, missing, durations), total - left
        if scheduler and left:
            finished = workers.on_cluster(
                batches, scheduler, lambda: progress.say("Waiting for a Dask worker.")
            )
        else:
            finished = workers.on_this_machine(batches, max(1, min(count, left)))
        try:
            for batch in finished:
                store.save(batch)
                durations.update((run.key, run.measures["worker_seconds"]) for run in batch)
                done += len(batch)
                progress.update(done / total, f"{done:,}/{total:,} runs")
        except workers.WorkersFailed as error:
            kept = f"The finished runs, {done:,} of {total:,}, are kept in {path}: start again to resume."
            raise InputError(f"{error} {kept if path else 'Give a store to keep finished runs.'}") from None
        finally:
            finished.close()
            progress.close(keep=True)
        yield store, entries


def _check(studies: Sequence[Study], scheduler: Any) -> None:
    if not studies or not all(isinstance(study, Study) for study in studies):
        raise InputError(f"Give one or more Study objects, not {brief(list(studies))}.")
    if len({study.name for study in studies}) < len(studies):
        raise InputError("Studies that run together need different names.")
    if scheduler is not None and not isinstance(scheduler, str):
        raise InputError(f"scheduler must be an address such as 'tcp://host:8786', not {brief(scheduler)}.")


def _enter(
    studies: Sequence[Study], store: Store
) -> tuple[list[table.Entry], dict[int, Cell], dict[int, np.ndarray]]:
    """Give each cell its number in the store. By that number: the distinct cells, and what each lacks.

    The user's code is read here and not when a study is made, since a notebook may redefine it in between.
    """
    entries, cells, counts = [], {}, defaultdict[int, int](int)
    loaded = cache(Method.loaded)
    with store.transaction():
        for study in studies:
            for cell in study.cells:
                cell = dataclasses.replace(cell, method=loaded(cell.method))
                labels = cell.case.columns | cell.method.columns
                key = store.cell(cell.identity(CODE), labels)
                entries.append(table.Entry(study, cell, key))
                cells[key], counts[key] = cell, max(counts[key], study.num_scenarios)
    return entries, cells, {key: store.missing(key, count) for key, count in counts.items()}


def _num_outdated(store: Store, missing: dict[int, np.ndarray]) -> int:
    """How many of the missing runs the store holds with the same settings, but from other code."""
    alike = defaultdict(list)
    for key, identity in store.identities().items():
        alike[canonical(identity | {"code": None, "own_code": None})].append(key)
    count = 0
    for keys in alike.values():
        for key in missing.keys() & keys:
            lacked = [store.missing(other, len(missing[key])) for other in keys if other not in missing]
            count += int((missing[key] & ~np.all(lacked, axis=0)).sum())
    return count


def _batches(
    cells: dict[int, Cell], missing: dict[int, np.ndarray], durations: dict[int, float]
) -> Iterator[list[Pending]]:
    """Pack the missing runs by the `durations` known so far. A cell that has not been timed goes alone.

    Replicate by replicate, every stretch of the work is the same mix, which makes the time left trustworthy.
    """
    batch: list[Pending] = []
    seconds = 0.0
    for replicate in range(max(map(len, missing.values()))):
        for key, gaps in missing.items():
            if replicate < len(gaps) and gaps[replicate]:
                duration = durations.get(key, BATCH_SECONDS)
                if batch and (seconds + duration > BATCH_SECONDS or len(batch) == MAX_BATCH):
                    yield batch
                    batch, seconds = [], 0.0
                batch.append(Pending(key, replicate, cells[key]))
                seconds += duration
    if batch:
        yield batch
