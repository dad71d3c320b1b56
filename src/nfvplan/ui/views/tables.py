"""The scenario's tables, in one grid that fetches only the rows in sight."""

from functools import partial
from itertools import islice
from typing import Any

from nicegui import ui

from nfvplan.report.plain import counted
from nfvplan.ui import tables
from nfvplan.ui.bench import Bench
from nfvplan.ui.tables import SETTINGS
from nfvplan.ui.titles import UNITS, title_of
from nfvplan.ui.views.widgets import box, button, call, hint, notice, remarks

Row = dict[str, Any]
MOST_FAULTS_LISTED = 20
ABOUT = {
    "sites": "The places. A site runs functions if it has a capacity here, or servers under Hosts.",
    "hosts": "The servers of a site. One row can stand for many, with a count.",
    "links": "A link joins two sites, in both directions. Without a latency, its length or the coordinates give one.",
    "functions": "What can run, such as a firewall. The figures are for one instance.",
    "chains": "A service is a chain of functions. List them in order, with commas.",
    "demands": "Traffic that passes through a chain. An end may be a choice, as in: any of peering.",
    "deployments": "A fixed number of instances to place, which carry no demand's traffic.",
    "running": "Instances that exist already.",
    "risks": 'Parts that fail together, as in: "link=a,b", site=c.',
    "flavors": "Priced sizes of VM.",
    SETTINGS: "What holds for the whole scenario. An empty value is the default.",
}


class TablesPage:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.search, self.shown = bench, "", tuple[Any, ...]()
        self.columns: dict[str, list[str]] = {}  # by table; one stays when its last cell is cleared
        self.buttons, self.counts, self.badges = {}, {}, {}
        with box("kinds", "nav"):
            for kind in tables.KINDS:
                with box(tag="button").on("click", partial(self._open, kind), args=[]) as self.buttons[kind]:
                    ui.label(kind.title()).classes("grow")
                    self.badges[kind], self.counts[kind] = ui.badge(color="negative"), hint("")
        with box("stack sheet-area"):
            with box("line-up"):
                self.add = button("Add a row", self._add_row, "add")
                self.remove = button("Remove the selected rows", self._remove_rows, "delete_outline")
                with button("Add a column", icon="view_column") as self.more:
                    self.menu = ui.menu().props("transition-duration=0").on("before-show", self._list_columns, args=[])
                box("grow")
                self.finder = ui.input(placeholder="Search", on_change=lambda event: self._find(event.value or ""))
                self.finder.props("dense outlined clearable debounce=150")
            self.about = hint("")
            options = {":getRowId": "workbench.rowId", ":onGridReady": "workbench.gridReady", **GRID}
            self.grid = ui.aggrid(options, auto_size_columns=False)
            self.grid.on("cellValueChanged", self._edit, ["data", "colId", "newValue"])
            self.faults = box("stack faults")
        self._listed: Any = None
        self._open(bench.table)

    def refresh(self, topics: set[str]) -> None:
        bench, kind = self.bench, self.bench.table
        if not topics & {"opened", "draft", "faults", "table"}:
            return
        for name, count in self.counts.items():
            count.set_text("" if name == SETTINGS else f"{len(bench.draft.data.get(name, ())):,}")
            self.badges[name].set_text(f"{sum(map(len, bench.faults.get(name, {}).values())):,}")
            self.badges[name].set_visibility(bool(bench.faults.get(name)))
        if "opened" in topics:
            self.columns, self.shown = {}, ()
        faulty = (column for cells in bench.faults.get(kind, {}).values() for column in cells)
        wanted = [*self.columns.get(kind, ()), *tables.columns_of(bench.draft.data, kind), *faulty]
        self.columns[kind] = list(dict.fromkeys(wanted))
        if (now := (kind, self.columns[kind], self.search)) != self.shown:
            call(self.grid, "showTable", kind, self._definitions(kind), self.search)
        else:
            call(self.grid, "reload")
        self.shown = now
        self._list_faults()

    def _definitions(self, kind: str) -> list[Row]:
        meanings = {} if kind == SETTINGS else tables.offered_columns(kind)
        return [
            {"colId": column, "headerName": _header(kind, column), "headerTooltip": meanings.get(column)}
            for column in self.columns[kind]
        ]

    def _open(self, kind: str) -> None:
        self.bench.table, self.search = kind, ""
        self.finder.value = ""
        for name, one in self.buttons.items():
            one.classes(**{"add" if name == kind else "remove": "current"})
        for one in (self.add, self.remove, self.more):
            one.set_enabled(kind != SETTINGS)
        self.about.set_text(f"{ABOUT[kind]} Double-click a cell, or just type. Values take units, such as 10 Gbps.")
        self.refresh({"table"})

    def _find(self, text: str) -> None:
        if text != self.search:
            self.search = text
            self.refresh({"table"})

    def _edit(self, event: Any) -> None:
        row, text = event.args["data"], str(event.args.get("newValue") or "")
        if row["index"] < len(tables.rows_of(self.bench.draft.data, row["kind"])):  # unless another window removed it
            self.bench.edit_cell(row["kind"], row["index"], event.args["colId"], text)

    def _add_row(self) -> None:
        kind, data = self.bench.table, self.bench.draft.data
        self.bench.edit(data | {kind: [*data.get(kind, ()), {}]}, f"adding a row to the {kind}")
        self._go_to(kind, len(data.get(kind, ())), self.columns[kind][0])

    async def _remove_rows(self) -> None:
        rows = await self.grid.client.run_javascript("workbench.takeSelected()", timeout=10)
        if rows:
            self.bench.remove_rows(self.bench.table, set(rows))
        else:
            ui.notify("Click a row first. Hold Shift or Ctrl to select several.")

    def _list_columns(self) -> None:
        kind = self.bench.table
        with self.menu.clear():
            for column, meaning in tables.offered_columns(kind).items():
                if column not in self.columns[kind]:
                    with ui.menu_item(on_click=partial(self._add_column, column)), box("offer"):
                        ui.label(_header(kind, column))
                        hint(meaning)
            if not self.menu.default_slot.children:
                ui.menu_item("This table has all its columns.")

    def _add_column(self, column: str) -> None:
        self.columns[self.bench.table] = [*self.columns[self.bench.table], column]
        self._go_to(self.bench.table, 0, column)

    def _go_to(self, kind: str, index: int, column: str) -> None:
        self._open(kind)
        call(self.grid, "focusCell", index, column)

    def _list_faults(self) -> None:
        bench = self.bench
        cells = (
            (kind, index, column, fault)
            for kind in sorted(bench.faults, key=bench.table.__ne__)
            for index, row in sorted(bench.faults[kind].items())
            for column, fault in row.items()
        )
        listed = list(islice(cells, MOST_FAULTS_LISTED))
        if (now := (listed, bench.fault_count, bench.remarks)) == self._listed:
            return
        self._listed = now
        with self.faults.clear():
            if listed:
                with notice("bad", f"{counted(bench.fault_count, 'cell')} to mend. Click a line to go to its cell."):
                    for kind, index, column, fault in listed:
                        row = tables.rows_of(bench.draft.data, kind)[index : index + 1] or [{}]
                        name = row[0].get("name") or row[0].get("setting") or f"row {index + 1}"
                        place = f"{kind.title()}, {name}, {title_of(kind, column)}"
                        with box("item", "button").on("click", partial(self._go_to, kind, index, column), args=[]):
                            ui.label(f"{place}: {fault}")
            remarks(bench.remarks.warnings, bench.remarks.notes)


GRID = {
    "rowModelType": "infinite",
    "cacheBlockSize": 60,
    "maxBlocksInCache": 4,
    "rowHeight": 30,
    "headerHeight": 34,
    "rowBuffer": 2,
    "suppressNoRowsOverlay": True,
    "animateRows": False,
    "suppressMovableColumns": True,
    "stopEditingWhenCellsLoseFocus": True,
    "enterNavigatesVerticallyAfterEdit": True,
    "enableBrowserTooltips": True,
    "rowSelection": {"mode": "multiRow", "headerCheckbox": False, "checkboxes": False, "enableClickSelection": True},
}


def _header(kind: str, column: str) -> str:
    unit = UNITS.get(column.rpartition(".")[2])
    return title_of(kind, column) + f" ({unit})" * bool(unit)
