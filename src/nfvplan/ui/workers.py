"""A process that runs jobs, one at a time. If it dies, the next job starts another."""

import asyncio
import multiprocessing
import os
import pkgutil
import queue
import signal
import threading
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nfvplan.model.crashes import describe_crash
from nfvplan.model.errors import InputError

POLITE = 10  # the niceness of long work, which leaves the cores to the page whenever that needs them
stop_wanted = threading.Event()  # inside a worker
_parent: Any = None


class JobError(Exception):
    """A job ended on something other than bad input."""


def tell(update: Any) -> None:
    """Inside a job: hands `update` to the caller's `on_update`."""
    if _parent is not None:
        _parent.send(("update", update))


def _work(connection: Any, niceness: int, module: str) -> None:
    global _parent
    _parent, jobs = connection, queue.SimpleQueue[Any]()
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the server, which then ends its workers
    warnings.simplefilter("ignore")  # they reach the page as notes
    if hasattr(os, "nice"):
        os.nice(niceness)

    def listen() -> None:
        with suppress(EOFError, OSError):
            while True:
                if (message := connection.recv()) is None:
                    stop_wanted.set()
                else:
                    stop_wanted.clear()
                    jobs.put(message)
        os._exit(0)  # the server is gone

    threading.Thread(target=listen, daemon=True).start()
    pkgutil.resolve_name(f"nfvplan.ui.jobs.{module}")
    while True:
        job, arguments = jobs.get()
        try:
            connection.send(("result", pkgutil.resolve_name(f"nfvplan.ui.jobs.{job}")(*arguments)))
        except InputError as error:
            connection.send(("error", error))
        except Exception as error:
            connection.send(("error", JobError(f"it ended on {describe_crash(error)}")))


class Worker:
    def __init__(self, module: str, niceness: int = 0) -> None:
        """`module` is the one of `jobs/` that it loads ahead."""
        self._settings, self._turn, self._sending = (niceness, module), asyncio.Lock(), threading.RLock()
        self._process: Any = None
        self._connection: Any = None

    def start(self) -> None:
        with self._sending:
            if self._process is None or not self._process.is_alive():
                context = multiprocessing.get_context("spawn")
                self._connection, theirs = context.Pipe()
                self._process = context.Process(target=_work, args=(theirs, *self._settings), daemon=True)
                self._process.start()
                theirs.close()

    async def run(self, job: str, *arguments: Any, on_update: Callable[[Any], None] = lambda update: None) -> Any:
        """`job` is as `module:function`. Raises `InputError` or `JobError`."""
        loop = asyncio.get_running_loop()
        async with self._turn:
            return await asyncio.to_thread(
                self._ask, job, arguments, lambda update: loop.call_soon_threadsafe(on_update, update)
            )

    def _ask(self, job: str, arguments: tuple[Any, ...], on_update: Callable[[Any], Any]) -> Any:
        try:
            with self._sending:
                self.start()
                connection = self._connection
                connection.send((job, arguments))
            while (answer := connection.recv())[0] == "update":
                on_update(answer[1])
        except (EOFError, OSError):
            self.end()
            raise JobError("its process ended unexpectedly, perhaps for lack of memory") from None
        if answer[0] == "error":
            raise answer[1]
        return answer[1]

    def ask_to_stop(self) -> None:
        """This waits while a job is being sent."""
        with self._sending, suppress(OSError):
            if self._process is not None:
                self._connection.send(None)

    def end(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            process.kill()
