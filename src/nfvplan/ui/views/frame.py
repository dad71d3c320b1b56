"""The bar at the top, and the page below it. A page is built when it is first shown, and updated only while it is."""

import re
from functools import partial
from importlib.resources import files
from typing import Any

from nicegui import ui

from nfvplan.ui.bench import Bench
from nfvplan.ui.views.compare import ComparePage
from nfvplan.ui.views.files import FilesPage
from nfvplan.ui.views.plan import PlanPage
from nfvplan.ui.views.tables import TablesPage
from nfvplan.ui.views.widgets import box, button, icon_button

PAGES: dict[str, Any] = {"files": FilesPage, "tables": TablesPage, "plan": PlanPage, "compare": ComparePage}
DOWNLOADS = {
    "html": "Report (HTML)",
    "xlsx": "Workbook with the bill of materials (xlsx)",
    "json": "Plan (JSON)",
    "yaml": "Scenario that this plan is for (YAML)",
}


def _head() -> str:
    # The map's files are read here, as `report.map` would load SciPy before the first page.
    own, report = files("nfvplan.ui") / "static", files("nfvplan.report") / "page"
    style, script = (
        "\n".join(file.read_text(encoding="utf-8") for file in (report / f"map.{ending}", own / f"workbench.{ending}"))
        for ending in ("css", "js")
    )
    return f"<style>{style}</style><script>{script}</script>"


class Frame:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.pages, self.missed = bench, dict[str, Any](), {name: set[str]() for name in PAGES}
        ui.add_head_html(_head())
        ui.colors(primary="#1b5e9b", negative="#b3261e", positive="#00805f")
        with box("bar", "header"):
            ui.label("nfvplan").classes("brand")
            with box("tabs", "nav"):
                self.tabs = {name: button(name.title(), partial(bench.go_to, name), look="flat") for name in PAGES}
            with self.tabs["tables"]:
                self.badge = ui.badge(color="negative")
            self.name = ui.label().classes("name")
            with box("actions"):
                self.undo = icon_button("undo", "Undo", lambda: bench.undo())
                self.redo = icon_button("redo", "Redo", lambda: bench.undo(again=True))
                with button("Download", icon="download") as self.download, ui.menu().props("transition-duration=0"):
                    ui.menu_item("Scenario (YAML)", self._download_scenario)
                    self.plan_name = ui.item_label().props("header")
                    self.items = [ui.menu_item(title, partial(self._download, key)) for key, title in DOWNLOADS.items()]
                self.solve = button("Solve", lambda: bench.plans.solve(), "play_arrow", "unelevated")
                self.stop = button("Stop", bench.plans.stop, "stop", "unelevated color=negative")
        self.holders = {name: box(f"page page-{name}", "main") for name in PAGES}
        with self.holders["files"]:  # it takes a drop on any page
            self.pages["files"] = FilesPage(bench)
        bench.changed.subscribe(self.refresh)
        bench.trouble.subscribe(lambda text: ui.notify(text, type="negative", multi_line=True, close_button="Close"))
        self.refresh("tab")
        if bench.draft.data:
            self.refresh("opened")

    def refresh(self, topic: str) -> None:
        bench = self.bench
        for missed in self.missed.values():
            missed.add(topic)
        if topic == "tab":
            for name, holder in self.holders.items():
                holder.classes(**{"remove" if name == bench.tab else "add": "away"})
                self.tabs[name].classes(**{"add" if name == bench.tab else "remove": "current"})
        self._refresh_bar()
        self._update(bench.tab)
        if topic == "opened" and "tables" not in self.pages:  # its grid is slow to load, so that is done ahead
            self._update("tables")

    def _update(self, name: str) -> None:
        topics, self.missed[name] = self.missed[name], set()
        with self.holders[name]:
            if name in self.pages:
                self.pages[name].refresh(topics)
            else:
                self.pages[name] = PAGES[name](self.bench)

    def _refresh_bar(self) -> None:
        bench, plans = self.bench, self.bench.plans
        self.name.set_text(str(bench.draft.data.get("name", "")))
        self.badge.set_text(f"{bench.fault_count:,}")
        self.badge.set_visibility(bool(bench.faults))
        self.undo.set_enabled(bool(bench.draft.past))
        self.redo.set_enabled(bool(bench.draft.future))
        self.undo.props["title"] = f"Undo {bench.draft.version.change}"
        self.download.set_enabled(bool(bench.draft.data or plans.shown))
        self.plan_name.set_text(plans.shown.name if plans.shown else "Solve to get these:")
        for item, key in zip(self.items, DOWNLOADS, strict=True):
            item.set_enabled(plans.shown is not None and (key != "xlsx" or plans.shown.outcome["found"]))
        self.solve.set_enabled(bool(bench.draft.data))
        self.solve.set_visibility(plans.live is None)
        self.stop.set_visibility(plans.live is not None)
        self.stop.set_enabled(not (plans.live and plans.live.stopping))

    async def _download_scenario(self) -> None:
        with self.bench.reporting("The download"):
            version = self.bench.draft.version
            content = await self.bench.reader.run("drafts:scenario_file", version)
            ui.download.content(content, _file_name(version.data.get("name") or "scenario", "yaml"))

    async def _download(self, ending: str) -> None:
        if (plan := self.bench.plans.shown) is not None:
            with self.bench.reporting("The download"):
                content = await self.bench.viewer.run("plans:file_of", plan.outcome["case"], ending)
                ui.download.content(content, _file_name(f"{plan.version.data.get('name', '')} {plan.name}", ending))


def _file_name(title: object, ending: str) -> str:
    return "-".join(re.findall(r"\w+", str(title).lower()))[:80] + f".{ending}"
