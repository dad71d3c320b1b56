"""The web application: the page, its own files, and the rows that its grid asks for."""

from pathlib import Path
from typing import Any

from fastapi import FastAPI, HTTPException
from nicegui import app, background_tasks, ui
from starlette.types import ASGIApp

from nfvplan.ui import tables
from nfvplan.ui.bench import Bench
from nfvplan.ui.guard import Guard
from nfvplan.ui.views.frame import Frame

ICON = (
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 16 16" fill="#1b5e9b"><path d="M3 12 8 3l5 9z" fill="none" '
    'stroke="#1b5e9b"/><circle cx="3" cy="12" r="3"/><circle cx="13" cy="12" r="3"/><circle cx="8" cy="3" r="3"/></svg>'
)
RECONNECT_SECONDS = 30  # a busy computer must not make the page reload


def build_app(folder: Path, scenario: Path | None) -> ASGIApp:
    """`folder` is the workbench's own, for the files that are dropped in."""
    bench, outer = Bench(folder), FastAPI(openapi_url=None)
    if scenario is not None:
        bench.intake.paths, bench.intake.reading = [scenario.absolute()], True
        app.on_startup(lambda: background_tasks.create(bench.open_file()))
    app.on_connect(bench.warm_up)
    app.on_shutdown(bench.close)

    @outer.get("/rows/{kind}")
    async def rows(kind: str, start: int, end: int, search: str = "", by: str = "", down: bool = False) -> Any:
        if kind not in tables.KINDS:
            raise HTTPException(404)
        return tables.block(bench.draft.data, kind, bench.faults, slice(start, end), search, by, down)

    def page() -> None:
        Frame(bench)

    ui.page("/")(page)
    ui.run_with(
        outer,
        title="nfvplan",
        favicon=ICON,
        language="en-US",
        tailwind=False,
        gzip_middleware_factory=None,
        binding_refresh_interval=None,
        reconnect_timeout=RECONNECT_SECONDS,
        show_welcome_message=False,
    )
    return Guard(outer)
