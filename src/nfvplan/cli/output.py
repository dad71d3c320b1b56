"""Results go to standard output, and progress and notes to standard error. Users' text is never markup."""

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nfvplan.model.errors import InputError
from nfvplan.report.plain import printable

_CLEAR_LINE = "\r\x1b[K"


def show(text: str) -> None:
    print(printable(text))


def show_json(data: Any) -> None:
    print(json.dumps(data, indent=2, ensure_ascii=False, allow_nan=False))


def note(text: str) -> None:
    print(_CLEAR_LINE * sys.stderr.isatty() + printable(text), file=sys.stderr, flush=True)


@contextmanager
def status_line() -> Iterator[Callable[[str], None]]:
    """One line that rewrites itself on a terminal, and is silent elsewhere."""

    def update(text: str) -> None:
        if sys.stderr.isatty():
            print(_CLEAR_LINE + printable(text)[:79], end="", file=sys.stderr, flush=True)

    try:
        yield update
    finally:
        update("")


def require_output(output: Path | None, *inputs: Path | None) -> None:
    """Fails before the work, not after it."""
    from nfvplan.formats.text import require_writable

    if output is None:
        return
    require_writable(output)
    for source in inputs:
        if source is not None and source.exists() and output.exists() and output.samefile(source):
            raise InputError(f"{output}: is also an input, and would be lost; choose another --output")


def deliver_scenario(data: dict[str, Any], output: Path | None, as_json: bool) -> None:
    from nfvplan.formats.scenario_file import scenario_text, write_scenario

    if output is not None:
        write_scenario(output, data)
    if output is None or as_json:
        print(scenario_text(data, as_json), end="")
    else:
        show(f"Wrote {output}")
