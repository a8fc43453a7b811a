"""Doing many tasks on one baseline: here, in worker processes, or on a dask cluster.

Results come back in the order of the tasks, and only a few are under way at once. Workers touch no file.
"""

import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from typing import Any, NoReturn, TypeVar

from semcli.checkpoint import Checkpoint, encode
from semcli.errors import InputError, NotInstalledError
from semcli.version import __version__
from semcli.workflow.project import opened

Task = TypeVar("Task")
Result = TypeVar("Result")
Work = Callable[[Any, Task], Result]
Lost = Callable[[Task, Exception], Result]

_held: dict[str, Checkpoint | None] = {}  # a worker's baseline, by checksum


def in_order(
    work: Work[Task, Result],
    lost: Lost[Task, Result],
    baseline: Checkpoint | None,
    tasks: Iterable[Task],
    jobs: int,
    scheduler: str | None,
) -> Iterator[Result]:
    """`work` reports its own failures. `lost` stands in for a task that kills its worker."""
    if not scheduler and jobs <= 1:
        yield from (work(baseline, task) for task in tasks)
        return
    encoded = (b"", "") if baseline is None else encode(baseline)
    if scheduler:
        yield from _on_cluster(work, lost, encoded, iter(tasks), scheduler)
    else:
        yield from _in_processes(work, lost, encoded, iter(tasks), jobs)


def _hold(data: bytes, checksum: str) -> Checkpoint | None:
    if checksum not in _held:
        from threadpoolctl import threadpool_limits

        _held.clear()
        _held[checksum] = opened(data, "the baseline") if data else None
        threadpool_limits(1)  # workers share the cores, and the digits of a sum depend on the number of threads
    return _held[checksum]


def _start_worker(data: bytes, checksum: str) -> None:
    from multiprocessing import parent_process

    def leave_with_parent() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_parent, daemon=True).start()
    _hold(data, checksum)


def _do(work: Work, data: bytes, checksum: str, task: Any) -> Any:
    return work(_hold(data, checksum), task)


@contextmanager
def _ctrl_c_put_off() -> Iterator[None]:
    """A worker started meanwhile inherits the blocked signal, so Ctrl-C cannot catch it half started."""
    if sys.platform == "win32":
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _in_processes(work: Work, lost: Lost, encoded: tuple[bytes, str], tasks: Iterator[Any], jobs: int) -> Iterator[Any]:
    from concurrent.futures import Future, ProcessPoolExecutor
    from concurrent.futures.process import BrokenProcessPool
    from multiprocessing import active_children, get_context

    def start() -> ProcessPoolExecutor:
        return ProcessPoolExecutor(min(jobs, 61), get_context("spawn"), _start_worker, encoded)  # 61 is Windows's limit

    def submit(task: Any) -> Future:
        try:
            with _ctrl_c_put_off():
                return pool.submit(_do, work, b"", encoded[1], task)
        except BrokenProcessPool as error:
            failed: Future = Future()
            failed.set_exception(error)
            return failed

    others, pool = set(active_children()), start()
    try:
        pending = deque((task, submit(task)) for task in islice(tasks, 4 * jobs))
        while pending:
            task, future = pending.popleft()
            if isinstance(future.exception(), BrokenProcessPool):
                # Any task under way may have killed the worker, so this one gets a try by itself.
                pool = start()
                if isinstance((future := submit(task)).exception(), BrokenProcessPool):
                    pool = start()
                pending = deque((other, submit(other)) for other, _ in pending)
            pending.extend((new, submit(new)) for new in islice(tasks, 1))
            yield lost(task, error) if isinstance(error := future.exception(), Exception) else future.result()
    except BaseException:
        for child in set(active_children()) - others:
            child.terminate()
        # The pool would wait for ever for the rest of a half-sent result, unless our own end of that pipe closes too.
        pool._result_queue._writer.close()  # type: ignore[attr-defined]
        raise
    finally:
        pool.shutdown()


def _version() -> str:
    return __version__


def _on_cluster(
    work: Work, lost: Lost, encoded: tuple[bytes, str], tasks: Iterator[Any], address: str
) -> Iterator[Any]:
    import warnings

    try:
        from distributed import Client
    except ImportError as error:
        raise NotInstalledError(
            '--scheduler needs dask. In the folder of sem, run: pip install ".[cluster]"'
        ) from error
    try:
        client = Client(address, timeout=15, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No dask scheduler answers at {address}. Check the address, or start one with `dask scheduler`."
        ) from error
    with client, warnings.catch_warnings(action="ignore"):
        try:
            client.wait_for_workers(1, timeout=120)
            versions = set(client.run(_version).values())
        except Exception as error:
            raise InputError(
                f"The cluster at {address} has no workers that can run sem. Install sem on them, and start them."
            ) from error
        if versions != {__version__}:
            raise InputError(
                f"The workers at {address} have another version of sem. Install {__version__} on all of them."
            )
        # The baseline is a task's result, not scattered data, so the scheduler can make it again if a worker dies.
        data = client.submit(bytes, encoded[0], key=f"baseline-{encoded[1]}")

        def submit(task: Any) -> tuple[Any, Any]:
            return task, client.submit(_do, work, data, encoded[1], task, pure=False)

        pending = deque(map(submit, islice(tasks, 4 * sum(client.nthreads().values()))))
        while pending:
            task, future = pending.popleft()
            try:
                result = future.result()
            except Exception as error:
                result = lost(task, error)
            pending.extend(map(submit, islice(tasks, 1)))
            yield result


def raising(task: object, error: Exception) -> NoReturn:
    """For work of which no part may be lost."""
    raise error
