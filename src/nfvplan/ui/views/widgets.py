"""The parts that the pages share."""

import json
import math
from collections.abc import Callable, Sequence
from typing import Any

from nicegui import ui

from nfvplan.report.plain import figure

Row = dict[str, Any]
PAGE_ROWS = 12
MOST_LISTED = 12


def box(classes: str = "", tag: str = "div") -> ui.element:
    return ui.element(tag).classes(classes)


def heading(text: str) -> ui.label:
    return ui.label(text).classes("heading").props("role=heading aria-level=2")


def hint(text: str) -> ui.label:
    return ui.label(text).classes("hint")


def button(
    text: str, on_click: Callable[..., Any] | None = None, icon: str | None = None, look: str = "outline"
) -> Any:
    return ui.button(text, on_click=on_click, icon=icon).props(f"no-caps no-wrap :ripple=false {look}")


def icon_button(icon: str, name: str, on_click: Callable[..., Any]) -> Any:
    made = ui.button(icon=icon, on_click=on_click, color=None).props("flat round dense :ripple=false")
    made.props.update({"aria-label": name, "title": name})
    return made


def select(options: Any, value: Any, on_choice: Callable[[Any], Any], label: str | None = None, **more: Any) -> Any:
    made = ui.select(options, value=value, label=label, on_change=lambda event: on_choice(event.value), **more)
    return made.props("dense outlined options-dense transition-duration=0")


def notice(kind: str, title: str, lines: Sequence[str] = ()) -> ui.element:
    """`kind` is bad, warning, good or plain."""
    with box(f"notice {kind}") as made:
        ui.label(title).classes("title")
        listing(lines)
    return made


def listing(lines: Sequence[str]) -> None:
    for line in lines[:MOST_LISTED]:
        ui.label(line).classes("item")
    if len(lines) > MOST_LISTED:
        hint(f"and {len(lines) - MOST_LISTED:,} more")


def remarks(warnings: Sequence[str], notes: Sequence[str]) -> None:
    if warnings:
        notice("warning", "Check this before you rely on a plan", warnings)
    if notes:
        with box("notes", "details"):
            with box(tag="summary"):
                ui.label(f"What was assumed ({len(notes):,})")
            for note in notes[: 10 * MOST_LISTED]:
                ui.label(note).classes("item")


def figures(pairs: Sequence[tuple[str, str]]) -> None:
    with box("figures"):
        for name, value in pairs:
            with box():
                hint(name)
                ui.label(value).classes("value")


def amount(number: float | None) -> str:
    return figure(number, 4)


def table(titles: Sequence[str], rows: Sequence[Sequence[str]], numbers: Sequence[int], size: int = PAGE_ROWS) -> None:
    """One page of rows at a time, as there can be thousands. `numbers` are the columns to align to the right."""

    def page(number: int) -> list[Row]:
        shown = enumerate(rows[(number - 1) * size : number * size])
        return [{"id": key} | {str(index): cell for index, cell in enumerate(row)} for key, row in shown]

    columns = [
        {"name": str(index), "field": str(index), "label": title, "align": "right" if index in numbers else "left"}
        for index, title in enumerate(titles)
    ]
    made = ui.table(columns=columns, rows=page(1)).props("dense flat wrap-cells")
    if len(rows) > size:
        pages = ui.pagination(1, math.ceil(len(rows) / size), direction_links=True).props("max-pages=7 flat")
        pages.on_value_change(lambda event: made.update_rows(page(event.value or 1)))


def call(element: ui.element, function: str, *arguments: Any) -> None:
    """Calls a function of `static/workbench.js` on an element, once that is in the page."""
    element.client.run_javascript(f"workbench.call({element.id}, {json.dumps(function)}, {json.dumps(arguments)})")


class Map(ui.element):
    """The report's map."""

    def __init__(self, on_click: Callable[[str], None] | None = None) -> None:
        super().__init__()
        self.data: Row | None = None
        self._marks: Row | None = None
        if on_click is not None:
            self.on("mapclick", lambda event: on_click(event.args), js_handler="(event) => emit(event.detail.part)")

    def draw(self, data: Row | None, failed: Sequence[str] = (), loads: Row | None = None) -> None:
        self.set_visibility(data is not None)
        if data is None:
            return
        marks: Row = {key: list(data["marks"][key]) for key in ("failedSites", "failedLinks")}
        marks["loads"] = loads or {}
        if failed:
            sites, links = parts_of(data)
            down = {index for index, part in enumerate(sites) if part in failed}
            marks["failedSites"] += down
            marks["failedLinks"] += [
                index
                for index, (part, link) in enumerate(zip(links, data["links"], strict=True))
                if part in failed or link["from"] in down or link["to"] in down
            ]
        if data is not self.data:
            call(self, "draw", data | {"marks": marks})
        elif marks != self._marks:
            call(self, "mark", marks)
        self.data, self._marks = data, marks


def parts_of(data: Row) -> tuple[list[str], list[str]]:
    """A map's sites and links, as `--fail` names them."""
    names = [site["name"] for site in data["sites"]]
    return [f"site={name}" for name in names], [
        f"link={names[one['from']]},{names[one['to']]}" for one in data["links"]
    ]
