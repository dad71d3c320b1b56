"""What compare and sweep share: their flags, their progress line, and where results are saved as they come."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from nfvplan.cli.output import note, status_line

if TYPE_CHECKING:
    from nfvplan.study.runs import Study

Methods = Annotated[list[str] | None, typer.Option("--method", metavar="NAME", help="Repeat it, or list with commas.")]
Seeds = Annotated[int, typer.Option(metavar="N", help="Runs of each, with seeds from 0.")]
Threads = Annotated[int, typer.Option(metavar="N", help="Cores for one solve.")]
Workers = Annotated[int | None, typer.Option(metavar="N", help="Local processes.", show_default="cores / threads")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster instead.")]


def listed(methods: list[str] | None) -> list[str]:
    return list(dict.fromkeys(name.strip() for given in methods or () for name in given.split(",") if name.strip()))


@contextmanager
def resumable(output: Path | None, **settings: Any) -> Iterator["Study"]:
    """Keeps a journal beside the output or, until the study ends, in the cache."""
    import platformdirs

    from nfvplan.study.runs import Study

    if output is None:
        name = hashlib.sha256(repr((Path.cwd(), sys.argv)).encode()).hexdigest()[:16]
        journal = platformdirs.user_cache_path("nfvplan") / f"{name}.runs.jsonl"
        try:
            journal.parent.mkdir(parents=True, exist_ok=True)
        except OSError:
            journal = Path(f".{journal.name}")
    else:
        journal = output.with_name(f"{output.name}.runs.jsonl")
    with status_line() as update:
        try:
            yield Study(journal=journal, on_progress=lambda done, total: update(f"{done} of {total} runs"), **settings)
        except KeyboardInterrupt:
            note("Interrupted. The same command goes on from here.")
            raise typer.Exit(130) from None
    if output is None:
        journal.unlink(missing_ok=True)
