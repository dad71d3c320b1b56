"""The first page: examples and earlier work to start from, and the files that were dropped in."""

from functools import partial
from typing import Any

from nicegui import ui

from nfvplan import examples
from nfvplan.report.plain import counted
from nfvplan.ui.bench import Bench
from nfvplan.ui.draft import Version, draft_title, saved_drafts
from nfvplan.ui.guard import LARGEST_UPLOAD
from nfvplan.ui.intake import MOST_FILES
from nfvplan.ui.tables import ENTRIES
from nfvplan.ui.views.sheet import show_sheet
from nfvplan.ui.views.widgets import box, button, heading, hint, icon_button, notice, remarks

Row = dict[str, Any]
MOST_DRAFTS_SHOWN = 3
TOO_MUCH = f"Drop at most {MOST_FILES} files, with {LARGEST_UPLOAD >> 20} MiB in all."


class FilesPage:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.intake, self.cards = bench, bench.intake, dict[str, tuple[Row, ui.element]]()
        with box("drop"):
            self.upload = ui.upload(
                multiple=True,
                auto_upload=True,
                max_total_size=LARGEST_UPLOAD - 2**16,  # the rest is for the form around the files
                max_files=MOST_FILES,
                on_multi_upload=self._take,
                on_rejected=lambda: bench.trouble.emit(TOO_MUCH),
            )
            self.upload.on("failed", lambda: bench.trouble.emit(f"The upload failed. {TOO_MUCH}"), args=[])
            self.upload.on("finish", self.upload.reset, args=[])
            ui.icon("upload_file")
            with box("grow"):
                heading("Drop your files here")
                hint(
                    "Sheets of sites, links, traffic, functions and chains (CSV or xlsx), a topology (GraphML, GML, "
                    "SNDlib) or a scenario. They stay on this computer, and are not changed."
                )
            button("Choose files", look="unelevated").on("click", js_handler="() => workbench.chooseFiles()")
        self.summary, self.sheets, self.starts = box("stack summary"), box("stack"), box("stack")
        self.refresh({"files"})

    def refresh(self, topics: set[str]) -> None:
        if topics & {"files", "reading", "draft"}:
            with self.summary.clear():
                self._show_summary()
        if topics & {"files", "draft"}:
            with self.starts.clear():
                self._show_starts()
        if "files" in topics:
            self._show_sheets(self.intake.found["sheets"] if self.intake.found else [])

    async def _take(self, event: Any) -> None:
        for file in event.files:
            with self.bench.reporting("Taking the file"):
                self.intake.add(file.name, await file.read())
        self.intake.read_soon()
        self.bench.go_to("files")

    def _show_summary(self) -> None:
        intake, found = self.intake, self.intake.found
        if not intake.paths:
            return
        with box("line-up"):
            for path in intake.paths:
                with box("chip"):
                    ui.label(path.name)
                    icon_button("close", "Remove this file", partial(intake.remove, path)).props("size=xs")
            if len(intake.paths) > 1:
                button("Remove all", lambda: intake.remove(*intake.paths), look="flat dense")
            box("grow")
            if self.bench.draft.data:
                keep = ui.checkbox("Keep the other tables of the open scenario", value=intake.keep_rest)
                keep.on_value_change(self._keep_rest)
            use = button("Use these files", self._use, "arrow_forward", "unelevated")
            use.set_enabled(bool(found and found["version"]) and not intake.reading)
        if intake.reading or found is None:
            notice("plain", "Reading the files…" if intake.reading else "The files could not be read.")
        elif found["version"] is None:
            advice = "These files cannot be used yet." + " See what is marked below." * (not found["faults"])
            notice("bad", advice, found["faults"])
        else:
            data = found["version"].data
            held = ", ".join(
                f"{len(data[kind]):,} {_noun(kind, len(data[kind]))}" for kind in ENTRIES if data.get(kind)
            )
            left = f" {counted(found['mendable'], 'cell')} to mend, here or in the tables." * bool(found["mendable"])
            warnings = len(found["remarks"].warnings)
            left += f" See the {counted(warnings, 'warning')} at the end." * bool(warnings)
            advice = " Check the meaning above each column." * bool(found["sheets"])
            notice("warning" if left else "good", f"Read {held or 'an empty scenario'}.{left}{advice}")

    def _keep_rest(self, event: Any) -> None:
        self.intake.keep_rest = event.value
        self.intake.read_soon()

    async def _use(self) -> None:
        if self.intake.keep_rest:  # the other tables may have been edited since
            await self.intake.read()
        if (found := self.intake.found) and found["version"]:
            self.bench.open(found["version"], bool(found["mendable"]))

    def _show_sheets(self, sheets: list[Row]) -> None:
        """A sheet that has not changed is left alone, so that it stays scrolled to where it is."""
        if list(self.cards) != [sheet["id"] for sheet in sheets]:
            with self.sheets.clear():
                self.cards = {sheet["id"]: ({}, box("card sheet", "section")) for sheet in sheets}
        for sheet in sheets:
            shown, card = self.cards[sheet["id"]]
            if shown != sheet:
                show_sheet(card, sheet, partial(self.intake.choose, sheet["id"]))
                self.cards[sheet["id"]] = sheet, card

    def _show_starts(self) -> None:
        if found := self.intake.found:
            remarks(found["remarks"].warnings, found["remarks"].notes)
        if self.intake.paths and not self.bench.draft.data:
            return
        if drafts := saved_drafts()[:MOST_DRAFTS_SHOWN]:
            heading("Go on with earlier work")
            with box("line-up drafts"):
                for path in drafts:
                    button(draft_title(path), partial(self.bench.open_draft, path), "history")
        heading("Or start from an example")
        with box("examples"):
            for name, about in examples.descriptions().items():
                _start(name, about, partial(self.bench.open_example, name))
            empty = Version({"name": "new scenario"}, change="starting anew")
            _start("empty", "No sites yet. Type everything into the tables.", lambda: self.bench.open(empty, True))


def _noun(kind: str, count: int) -> str:
    plural = {"hosts": "rows of hosts", "running": "running pools"}.get(kind, kind)
    return plural.replace("rows", "row").removesuffix("s" * (kind != "hosts")) if count == 1 else plural


def _start(name: str, about: str, on_click: Any) -> None:
    with box("card example", "button").on("click", on_click, args=[]):
        ui.label(name).classes("title")
        hint(about)
