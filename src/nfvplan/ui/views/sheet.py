"""A dropped sheet: a few of its rows, the meaning of each column to choose, and each fault at its cell."""

from collections.abc import Callable
from functools import partial
from typing import Any

from nicegui import ui

from nfvplan.model.errors import few
from nfvplan.report.plain import counted
from nfvplan.ui.views.widgets import box, heading, hint, notice, select

Row = dict[str, Any]
Choose = Callable[[str, Any], None]
KINDS = {
    **{kind: kind.title() for kind in ("sites", "hosts", "links", "functions", "chains")},
    "demands": "Demands (traffic)",
    "deployments": "Deployments",
    "running": "Running instances",
    "flavors": "Flavors",
    "settings": "Settings",
    "unused": "Not used",
}
DECIMAL_MARKS = {".": "Point: 1.5", ",": "Comma: 1,5"}


def show_sheet(card: ui.element, sheet: Row, choose: Choose) -> None:
    if not card.default_slot.children:
        with card:
            box("stack"), box("scroll")
    top, scroll = card.default_slot.children
    with top.clear():
        with box("line-up"):
            heading(sheet["title"])
            unused = [one["name"] for one in sheet["columns"] if one["meanings"] and not _is_read(one)]
            hint(counted(sheet["count"], "row") + f". Not used: {few(unused, 8)}" * bool(unused)).classes("grow")
            if sheet["decimal"] or any("ambiguous" in fault for fault in sheet["cells"].values()):
                select(DECIMAL_MARKS, sheet["decimal"], partial(choose, "decimal"), "Decimal mark")
            if sheet["matrix"]:
                select(sheet["matrix"], sheet["unit"], partial(choose, "unit"), "Unit of the matrix")
            select(KINDS, sheet["kind"], partial(choose, "kind"), "This sheet holds").classes("kind")
        if sheet["kind"] is None:
            notice("warning", "Its columns do not say what this sheet holds. Choose that, on the right.")
        if sheet["faults"]:
            notice("bad", "To mend in this sheet:", sheet["faults"])
    with scroll.clear(), box(tag="table"):
        with box(tag="tr"):
            with box(tag="th"):
                hint("Line")
            for column in sheet["columns"]:
                with box(tag="th"):
                    _show_column(column, choose)
        for line, cells in sheet["rows"]:
            with box(tag="tr"):
                with box(tag="td"):
                    hint(str(line))
                for index, text in enumerate(cells):
                    _show_cell(text, sheet["cells"].get((line, index)), partial(_mend, choose, (line, index)))


def _is_read(column: Row) -> bool:
    return bool(column["rule"].get("key", "ignore") != "ignore")


def _show_column(column: Row, choose: Choose) -> None:
    name = column["name"]
    ui.label(name or "(no header)").classes("title")
    if column["meanings"] is None:
        return
    rule = column["rule"]
    meaning = select(column["meanings"], rule.get("key"), lambda key: choose("columns", {name: {"key": key}}))
    meaning.classes("meaning " + {None: "open", "ignore": "unused"}.get(rule.get("key"), ""))
    if not rule:
        meaning.props["display-value"] = "Choose…"
    if column["units"]:
        unit = select(column["units"], column["unit"], lambda unit: choose("columns", {name: rule | {"unit": unit}}))
        unit.classes("unit").props["display-value"] = column["unit"] or column["usual"]


def _mend(choose: Choose, cell: tuple[int, int], event: Any) -> None:
    choose("cells", {cell: str(event.args).strip()})


def _show_cell(text: str, fault: str | None, on_change: Callable[[Any], None]) -> None:
    with box("faulty" if fault else "", "td"):
        if fault is None:
            ui.label(text)
            return
        field = box(tag="input").on("change", on_change, js_handler="(event) => emit(event.target.value)")
        field.props.update({"value": text, "aria-label": "The cell's text"})
        ui.label(fault).classes("fault")
