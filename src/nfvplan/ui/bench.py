"""All that the workbench holds. It lives in the server, so a page that is reloaded finds it as it was."""

import asyncio
from collections.abc import Awaitable, Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from nicegui import Event, background_tasks

from nfvplan.model.errors import InputError
from nfvplan.model.remarks import Remarks
from nfvplan.ui import tables
from nfvplan.ui.draft import Draft, Version, new_draft_path
from nfvplan.ui.intake import Intake
from nfvplan.ui.plans import Plans
from nfvplan.ui.workers import POLITE, JobError, Worker

Row = dict[str, Any]
QUIET_SECONDS = 0.2  # checking and loading wait so long, as the page has the first claim on the cores


class Bench:
    """`changed` names what has: tab, reading, files, opened, draft, faults, network, question, plans, live, failure."""

    def __init__(self, folder: Path) -> None:
        self.changed: Event[str] = Event()
        self.trouble: Event[str] = Event()
        self.reader, self.viewer, self.checker = Worker("reading"), Worker("failing"), Worker("drafts", POLITE)
        self.solver, self.router = Worker("solving", POLITE), Worker("failing", POLITE)
        self.folder, self.tab, self.table = folder, "files", "sites"
        self.draft, self.intake, self.plans = Draft(), Intake(self), Plans(self)
        self.faults: dict[str, dict[int, dict[str, str]]] = {}  # by table, row and column
        self.remarks = Remarks()
        self.network: Row | None = None  # the map of the last valid draft
        self._saved_at: Path | None = None

    @property
    def fault_count(self) -> int:
        return sum(len(cells) for rows in self.faults.values() for cells in rows.values())

    def go_to(self, tab: str) -> None:
        self.tab = tab
        self.changed.emit("tab")

    @contextmanager
    def reporting(self, task: str) -> Iterator[None]:
        try:
            yield
        except (InputError, JobError) as error:
            self.trouble.emit(f"{task} failed: {str(error).splitlines()[0]}. Your work is kept.")

    def soon(self, work: Callable[[], Awaitable[None]]) -> None:
        """However often this is called while `work` runs, it runs only once more."""
        background_tasks.create_lazy(work(), name=work.__qualname__)

    async def warm_up(self) -> None:
        await asyncio.sleep(QUIET_SECONDS)
        await asyncio.to_thread(self.reader.start)

    def close(self) -> None:
        for worker in (self.reader, self.viewer, self.checker, self.solver, self.router):
            worker.end()

    async def open_file(self) -> None:
        """The one that the command names. Its columns are shown only if something needs the user."""
        await self.intake.read()
        if (found := self.intake.found) and found["version"] and not (found["mendable"] and found["sheets"]):
            self.open(found["version"], bool(found["mendable"]))
            if not found["sheets"]:
                self.intake.remove(*self.intake.paths)

    async def open_draft(self, path: Path) -> None:
        with self.reporting("Opening your earlier work"):
            found = await self.reader.run("reading:read_files", [path], {}, None, {})
            if found["version"] is None:
                raise InputError("; ".join(found["faults"]))
            self.open(found["version"], bool(found["mendable"]))

    async def open_example(self, name: str) -> None:
        with self.reporting("Opening the example"):
            self.open(await self.reader.run("reading:read_example", name, self.folder), False)

    def open(self, version: Version, to_mend: bool) -> None:
        self.draft.put(version)
        self.faults, self.network, self._saved_at = {}, None, None
        self.plans.start_over()
        self.changed.emit("opened")
        self._check_soon()
        self.go_to("tables" if to_mend else "plan")

    def edit(self, data: Row, change: str) -> None:
        self.draft.edit(data, change)
        self._edited()

    def edit_cell(self, kind: str, index: int, column: str, text: str) -> None:
        data = tables.with_cell(self.draft.data, kind, index, column, text)
        if kind != tables.SETTINGS:
            others = {key: fault for key, fault in self.faults.get(kind, {}).pop(index, {}).items() if key != column}
            if own := others | tables.row_faults(data, kind, index):
                self.faults.setdefault(kind, {})[index] = own
            self.faults = {table: rows for table, rows in self.faults.items() if rows}
        self.edit(data, f"an edit of the {kind}")

    def remove_rows(self, kind: str, indexes: set[int]) -> None:
        self.faults.pop(kind, None)  # their rows have moved
        kept = [row for index, row in enumerate(self.draft.data[kind]) if index not in indexes]
        self.edit(self.draft.data | {kind: kept}, f"removing rows of the {kind}")

    def undo(self, again: bool = False) -> None:
        self.draft.redo() if again else self.draft.undo()
        self.faults = {}
        self._edited()

    def _edited(self) -> None:
        self._saved_at = self._saved_at or new_draft_path(str(self.draft.data.get("name", "")))
        self._check_soon()

    def _check_soon(self) -> None:
        self.changed.emit("draft")
        self.soon(self._check)

    async def has_faults(self) -> bool:
        """Marks may be left from before the last edit, so they are looked for again."""
        if self.faults:
            await self._find_faults(self.draft.version)
        return bool(self.faults)

    async def _find_faults(self, version: Version) -> None:
        with self.reporting("Checking the scenario"):
            faults, remarks = await self.checker.run("drafts:check", version)
            if version is self.draft.version:
                self.faults, self.remarks = faults, remarks
                self.changed.emit("faults")

    async def _check(self) -> None:
        await asyncio.sleep(QUIET_SECONDS)
        version = self.draft.version
        await self._find_faults(version)
        if self._saved_at is not None and version.data and version is self.draft.version:
            with self.reporting("Saving a copy of your edits"):
                await self.checker.run("drafts:save", self._saved_at, version)
        if version is self.draft.version and not self.faults:
            with self.reporting("Drawing the map"):
                network = await self.checker.run("drafts:network_map")
                if version is self.draft.version and network != self.network:
                    self.network = network
                    self.changed.emit("network")
            if version.data and not self.plans.live:
                await asyncio.to_thread(self.solver.start)
