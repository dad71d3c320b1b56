"""Runs many calls on local processes or on a Dask cluster. A call that fails, or kills its worker, is a result too."""

import multiprocessing
import queue
import signal
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from typing import Any

from nfvplan.model.errors import InputError
from nfvplan.model.extras import require_extra

CONNECT_SECONDS = 10
Outcomes = Iterator[tuple[int, Any]]  # a job's position, and its result or exception


def run_all(function: Callable[[Any], Any], jobs: Sequence[Any], workers: int, scheduler: str | None) -> Outcomes:
    """Yields each outcome as it comes."""
    if workers < 1:
        raise InputError(f"the number of workers is {workers}; give 1 or more")
    return _on_processes(function, jobs, workers) if scheduler is None else _on_cluster(function, jobs, scheduler)


def _new_process() -> ProcessPoolExecutor:
    context = multiprocessing.get_context("spawn")
    return ProcessPoolExecutor(1, context, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN))


def _on_processes(function: Callable[[Any], Any], jobs: Sequence[Any], workers: int) -> Outcomes:
    """Each worker is a pool of its own, so that one's death takes only its own job with it."""
    waiting, outcomes, stop = iter(range(len(jobs))), queue.SimpleQueue[tuple[int, Any]](), threading.Event()
    pools = [_new_process() for _ in range(min(workers, len(jobs)))]

    def feed(number: int) -> None:
        while not stop.is_set() and (position := next(waiting, None)) is not None:
            try:
                outcomes.put((position, pools[number].submit(function, jobs[position]).result()))
            except Exception as error:
                outcomes.put((position, error))
                if isinstance(error, BrokenProcessPool) and not stop.is_set():
                    pools[number] = _new_process()

    for number in range(len(pools)):
        threading.Thread(target=feed, args=(number,), daemon=True).start()
    try:
        for _ in jobs:
            yield outcomes.get()
    finally:
        stop.set()
        for pool in pools:
            for process in list((pool._processes or {}).values()):
                process.kill()
            pool.shutdown(cancel_futures=True)


def _on_cluster(function: Callable[[Any], Any], jobs: Sequence[Any], scheduler: str) -> Outcomes:
    distributed = require_extra("distributed", "cluster")
    try:
        client = distributed.Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {scheduler} ({error}); check the address") from None
    with client:
        positions = {client.submit(function, job, pure=False): position for position, job in enumerate(jobs)}
        for future in distributed.as_completed(list(positions), loop=client.loop):
            try:
                outcome = future.result()
            except Exception as error:
                outcome = error
            yield positions.pop(future), outcome
