"""Results go to standard output, and progress and notes to standard error. Users' text is never markup."""

import json
import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import cycle
from pathlib import Path
from typing import Any, TextIO

from nfvplan.formats.outputs import declare_output, require_format
from nfvplan.model.errors import Fault, InputError, MisreadWarning
from nfvplan.model.remarks import recording_remarks
from nfvplan.report.plain import printable

FRAME_SECONDS = 0.1
_CLEAR_LINE = "\r\x1b[K"


def _send(text: str, stream: TextIO) -> None:
    """If the reader has gone, as `head` does, the command must still write its files and give its own exit status."""
    try:
        print(text, end="", file=stream, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def show_document(text: str) -> None:
    _send(text, sys.stdout)


def show(text: str) -> None:
    show_document(printable(text) + "\n")


def show_json(data: Any) -> None:
    show_document(json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False) + "\n")


def note(text: str) -> None:
    _send(_CLEAR_LINE * sys.stderr.isatty() + printable(text) + "\n", sys.stderr)


@contextmanager
def warnings_held_back() -> Iterator[None]:
    """For a command whose summary shows them. If it never gets that far, they may explain why."""
    with warnings.catch_warnings(action="ignore", category=MisreadWarning), recording_remarks() as remarks:
        try:
            yield
        except InputError as error:
            for text in (text for text in remarks.warnings if Fault(text) not in error.faults):
                note(f"warning: {text}")
            raise


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """One line that rewrites itself on a terminal, and is silent elsewhere. It keeps moving between updates."""
    latest, ended = "", threading.Event()

    def update(text: str) -> None:
        nonlocal latest
        latest = printable(text)[:77]

    def spin() -> None:
        for frame in cycle("|/-\\"):
            if ended.wait(FRAME_SECONDS):
                break
            print(f"{_CLEAR_LINE}{frame} {latest}", end="", file=sys.stderr, flush=True)
        print(_CLEAR_LINE, end="", file=sys.stderr, flush=True)

    spinner = threading.Thread(target=spin, daemon=True) if sys.stderr.isatty() else None
    if spinner:
        spinner.start()
    try:
        yield update
    finally:
        ended.set()
        if spinner:
            spinner.join()


def require_output(output: Path | None, content: str | None = None, hint: str = "") -> None:
    """Fails before the work, not after it. Call it before reading anything that the output must not replace."""
    from nfvplan.formats.text import require_writable

    if output is not None:
        require_writable(output)
        declare_output(output)
        if content is not None:
            require_format(output, content, hint)


def deliver_scenario(data: dict[str, Any], output: Path | None, as_json: bool) -> None:
    from nfvplan.formats.scenario_file import scenario_text, write_scenario

    if output is not None:
        write_scenario(output, data)
    if output is None or as_json:
        show_document(scenario_text(data, as_json))
    else:
        show(f"Wrote {output}")
