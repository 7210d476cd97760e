"""Doing batches of runs: in this process, in joblib's worker processes, or on a Dask cluster."""

import functools
import itertools
import os
import threading
import time
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import joblib

from scakit.errors import InputError, brief, whole_number
from scakit.study.design import Cell, Method
from scakit.study.fingerprint import CODE
from scakit.study.measures import Instance, Measures, measure, rehearse

CONNECT_SECONDS = 10


class Run(NamedTuple):
    """A run to do. `key` is its cell's number in the store."""

    key: int
    replicate: int
    cell: Cell


class Done(NamedTuple):
    """A finished run."""

    key: int
    replicate: int
    measures: Measures


Finished = Generator[list[Done], None, None]
_rehearsed: set[str] = set()


def prepare(method: Method) -> None:
    """Rehearse a method, once in each process."""
    if method.identity not in _rehearsed:
        rehearse(method)
        _rehearsed.add(method.identity)


def do_batch(batch: list[Run], code: str, parent: int | None = None) -> list[Done]:
    """Do some runs for a caller whose code has the fingerprint `code`."""
    if code != CODE:
        raise InputError(
            "A worker's scakit, NumPy, SciPy, numba or networkx differs from this process's, so its results "
            "could too. Install the same versions everywhere; after an edit, restart the kernel and workers."
        )
    if parent is not None and parent == os.getppid():
        _end_with(parent)
    done = []
    for (case, seed), runs in itertools.groupby(
        batch, lambda r: (r.cell.case, r.cell.scenario_seed(r.replicate))
    ):
        instance = Instance(case, seed)
        for key, replicate, cell in runs:
            prepare(cell.method)
            started = time.thread_time()
            try:
                measures = measure(instance, cell.method, cell.run_seed(replicate))
            except InputError as error:
                names = brief(cell.method.columns["method"]), brief(case.columns["scenario"])
                raise InputError(f"Method {names[0]} cannot run on scenario {names[1]}. {error}") from None
            done.append(Done(key, replicate, measures | {"worker_seconds": time.thread_time() - started}))
    return done


@functools.cache
def _end_with(parent: int) -> None:
    """A worker whose parent was killed would otherwise linger for minutes."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def num_workers(jobs: int | None) -> int:
    """None and -1 mean every core."""
    return joblib.cpu_count() if jobs is None or jobs == -1 else whole_number("jobs", jobs, 1, 4096)


def on_this_machine(batches: Iterator[list[Run]], workers: int) -> Finished:
    """The batches' results in the order in which they finish. Only a few batches exist at any time."""
    if workers == 1:
        yield from (do_batch(batch, CODE) for batch in batches)
        return
    parallel = joblib.Parallel(
        workers, "loky", return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    yield from parallel(joblib.delayed(do_batch)(batch, CODE, os.getpid()) for batch in batches)


def on_cluster(batches: Iterator[list[Run]], address: str, waiting: Callable[[], None]) -> Finished:
    """As `on_this_machine`. The scheduler gives a lost worker's batches to another.

    `waiting` is called now and then while the cluster has no worker.
    """
    with _connect(address) as client:
        from distributed import wait

        running: set[Any] = set()
        while True:
            threads = sum(client.nthreads().values())
            for batch in itertools.islice(batches, max(0, 3 * max(threads, 1) - len(running))):
                # As a partial the batch is opaque: Dask would otherwise search its tuples for tasks.
                running.add(client.submit(functools.partial(do_batch, batch, CODE), pure=False))
            if not running:
                return
            if not threads:
                waiting()
            try:
                finished, running = wait(running, timeout=2, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            yield from client.gather(list(finished))


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client
        from distributed.client import FutureCancelledError, FuturesCancelledError
    except ImportError:
        raise InputError("A scheduler needs Dask: install scakit with its extra 'dask'.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {brief(address)}: {error}") from None
    try:
        with client, client.as_current():
            yield client
    except (OSError, FutureCancelledError, FuturesCancelledError) as error:
        advice = "The runs saved so far are safe: start again to resume."
        raise InputError(f"Lost the Dask scheduler at {address}. {advice}") from error
