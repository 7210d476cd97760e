"""Doing batches of runs: in this process, in joblib's worker processes, or on a Dask cluster."""

import functools
import io
import itertools
import os
import pickle
import platform
import re
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import BrokenExecutor
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
import joblib
import psutil

from scakit.errors import InputError, brief, whole_number
from scakit.problem.display import counted
from scakit.study.design import Cell, Method
from scakit.study.fingerprint import CODE, Digest, forget_own_modules
from scakit.study.measures import Instance, Measures, cpu_clock, measure, warm_up

CONNECT_SECONDS = 10
_CAUSES = "It may have run out of memory, or a function of yours ended it."


class WorkersFailed(InputError):
    """The workers or their scheduler failed, whatever the study holds."""


class Pending(NamedTuple):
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
_warm: set[str] = set()


def prepare(method: Method) -> None:
    """Warm a method up, once in each process."""
    if method.identity not in _warm:
        warm_up(method)
        _warm.add(method.identity)


def do_batch(batch: list[Pending], code: str) -> list[Done]:
    """Do some runs for a caller whose code has the fingerprint `code`."""
    _check_code(code)
    done = []
    for (case, seed), runs in itertools.groupby(
        batch, lambda r: (r.cell.case, r.cell.scenario_seed(r.replicate))
    ):
        instance = Instance(case, seed)
        for key, replicate, cell in runs:
            prepare(cell.method)
            started = cpu_clock()
            try:
                measures = measure(instance, cell.method, cell.run_seed(replicate))
            except InputError as error:
                names = brief(cell.method.columns["method"]), brief(case.columns["scenario"])
                raise InputError(f"Method {names[0]} cannot run on scenario {names[1]}. {error}") from None
            done.append(Done(key, replicate, measures | {"worker_seconds": cpu_clock() - started}))
    return done


def _check_code(code: str) -> None:
    if code != CODE:
        raise InputError(
            "A worker's scakit, NumPy, SciPy, numba or networkx differs from this process's, so its results "
            "could too. Install the same versions everywhere; after an edit, restart the kernel and workers."
        )


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if callable(value) and hasattr(value, "cache_parameters"):  # functools would send only its name
            return _cached, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _cached(function: Callable[..., Any], settings: dict[str, Any]) -> Callable[..., Any]:
    return functools.lru_cache(**settings)(function)


def _packed(batch: list[Pending]) -> bytes:
    """A batch with the user's modules whole: a worker may lack their files, or hold an older import."""
    methods = {run.cell.method for run in batch if run.cell.method.own_code}
    used = Digest([method.own_code for method in methods])
    modules = used.modules
    imported = {name: modules[name] for name in used.imports & modules.keys()}
    with ExitStack() as stack, io.BytesIO() as buffer:
        for name in modules.keys() - cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, modules[name])
        try:
            _Pickler(buffer).dump((batch, imported, used.certain))
        except Exception as error:  # a user's object may raise anything
            names = " or ".join(brief(method.columns["method"]) for method in methods) or "The study"
            raise InputError(
                f"{names} uses something that cannot be sent to a worker: {error}. Run it with jobs=1."
            ) from None
        return buffer.getvalue()


def _do_packed(packed: bytes, code: str, caller: int, is_parent: bool) -> list[Done]:
    _check_code(code)
    if is_parent and caller != os.getpid():
        _end_with(caller)
    batch, imported, certain = pickle.loads(packed)
    if caller != os.getpid():
        if not certain:  # the code may find modules by name, and an earlier study may have left them here
            forget_own_modules()
        sys.modules.update(imported)  # for the imports inside functions
    return do_batch(batch, code)


@functools.cache
def _end_with(parent: int) -> None:
    """A worker whose parent was killed would otherwise linger for minutes."""

    def watch() -> None:
        # Not by getppid, which on Windows stays as it was.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def num_workers(jobs: int | None) -> int:
    """None and -1 mean every core."""
    return joblib.cpu_count() if jobs is None or jobs == -1 else whole_number("jobs", jobs, 1, 4096)


def describe_machine() -> str:
    """The processor, cores, system and Python, for a reader to judge times by."""
    processor = platform.processor() or platform.machine()
    with suppress(OSError):  # on Linux, only this file has the model's name
        if model := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            processor = model[1]
    cores = counted(joblib.cpu_count(), "core")
    return f"{processor}, {cores}, {platform.system()}, Python {platform.python_version()}"


def on_this_machine(batches: Iterator[list[Pending]], workers: int) -> Finished:
    """The batches' results in the order in which they finish. Only a few batches exist at any time."""
    if workers == 1:
        yield from (do_batch(batch, CODE) for batch in batches)
        return
    parallel = joblib.Parallel(workers, "loky", return_as="generator_unordered", batch_size=1)
    try:
        yield from parallel(
            joblib.delayed(_do_packed)(_packed(batch), CODE, os.getpid(), True) for batch in batches
        )
    except BrokenExecutor:
        raise WorkersFailed(f"A worker process was killed. {_CAUSES}") from None


class _Task(NamedTuple):
    """Unpickling it does the batch. So the scheduler sees only bytes, and needs no scakit of its own."""

    packed: bytes

    def __reduce_ex__(self, protocol: Any) -> Any:
        return _do_packed, (self.packed, CODE, os.getpid(), False)


def on_cluster(batches: Iterator[list[Pending]], address: str, waiting: Callable[[], None]) -> Finished:
    """As `on_this_machine`. The scheduler gives a lost worker's batches to another.

    `waiting` is called now and then while the cluster has no worker.
    """
    with _connect(address) as client:
        from distributed import wait

        running: set[Any] = set()
        while True:
            threads = sum(client.nthreads().values())
            for batch in itertools.islice(batches, max(0, 3 * max(threads, 1) - len(running))):
                running.add(client.submit(pickle.loads, pickle.dumps(_Task(_packed(batch))), pure=False))
            if not running:
                return
            if not threads:
                waiting()
            try:
                finished, running = wait(running, timeout=2, return_when="FIRST_COMPLETED")
            except TimeoutError:
                continue
            # What succeeded is saved before a failure is raised.
            for future in sorted(finished, key=lambda future: future.status != "finished"):
                yield future.result()


@contextmanager
def _connect(address: str) -> Iterator[Any]:
    try:
        from distributed import Client, KilledWorker
        from distributed.client import FutureCancelledError, FuturesCancelledError
    except ImportError:
        raise InputError("A scheduler needs Dask: install scakit with its extra 'dask'.") from None
    try:
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # a wrong address, or another program behind it, fails in many ways
        cause = str(error).rstrip(".") or type(error).__name__
        raise WorkersFailed(f"No Dask scheduler answers at {brief(address)}: {cause}.") from None
    try:
        with client, client.as_current():
            yield client
    except KilledWorker:
        raise WorkersFailed(f"Each Dask worker that took one batch of runs died. {_CAUSES}") from None
    except (ImportError, AttributeError, pickle.UnpicklingError) as error:
        raise WorkersFailed(
            f"A Dask worker cannot load the runs: {error}. Each worker needs this Python and this scakit, "
            "and the libraries that your own functions use."
        ) from None
    except (OSError, FutureCancelledError, FuturesCancelledError):
        raise WorkersFailed(f"Lost the Dask scheduler at {address}.") from None
