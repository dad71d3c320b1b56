"""A sheet as the entries of a scenario."""

from nfvplan.formats.tables import layouts, netbox
from nfvplan.formats.tables.cells import Cell, Line, Sheet
from nfvplan.formats.tables.columns import Column
from nfvplan.formats.tables.headers import Header, account_for, best_header, require_columns, settle, take_unit_row
from nfvplan.formats.tables.matrix import matrix_position, read_matrix
from nfvplan.formats.tables.numbers import decimal_mark, price_unit
from nfvplan.formats.tables.rows import (
    cell_of,
    entry_rows,
    other_headers,
    remark_on_titles,
    several_tables,
    without_totals,
)
from nfvplan.formats.tables.table import Row, Table, record_mapping
from nfvplan.formats.tables.values import Values, fault_of, read_cells, remark_on
from nfvplan.model.errors import MOST_FAULTS_SHOWN, Fault, InputError, without_repeats
from nfvplan.model.prices import DEAREST_MBPS
from nfvplan.model.remarks import assume, warn
from nfvplan.model.table import TableSource
from nfvplan.model.units import Dimension

_TRAFFIC = ("traffic", "uplink", "downlink")


def read_table(sheet: Sheet, kind: str, source: TableSource | None = None, defaults: Row | None = None) -> Table:
    source, defaults = source or TableSource(table=sheet.source), defaults or {}
    circuits = False
    if (position := matrix_position(sheet) if kind in ("demands", "links") else None) is not None:
        table = read_matrix(sheet, position, kind, source)
    elif source.unit:
        raise sheet.fail(None, "is no matrix, so it has no single 'unit'; give each column its own under 'columns'")
    else:
        header = best_header(sheet, kind, source.columns)
        others, circuits = other_headers(sheet, header), netbox.is_export(header)
        try:
            table = _read_list(sheet, header, source, defaults)
        except InputError:
            if not others:
                raise
            raise sheet.fail(None, f"{several_tables(header, others)}; give each a file or sheet of its own") from None
        if others:
            read = f"all rows below line {header.line} are read as {kind}, and none above it"
            warn(sheet.source, f"{several_tables(header, others)}; {read}; give each a file or sheet of its own")
    if defaults:
        table.rows = [with_defaults(row, defaults) for row in table.rows]
    if kind == "sites":
        layouts.shape_sites(table)
    elif kind == "hosts":
        layouts.shape_hosts(table)
    elif kind == "links":
        layouts.shape_links(table, circuits, quiet=position is not None)
    return table


def with_defaults(row: Row, defaults: Row) -> Row:
    """They fill the gaps in a row, also inside a map such as `capacity`. A row's own length beats a default latency."""
    filled = {key: value for key, value in defaults.items() if key != "latency" or "length" not in row} | row
    for key, value in defaults.items():
        if isinstance(value, dict) and isinstance(filled.get(key), dict):
            filled[key] = value | filled[key]
    return filled


def _read_list(sheet: Sheet, header: Header, source: TableSource, defaults: Row) -> Table:
    body = take_unit_row(sheet, header, sheet.rows[header.position + 1 :])
    try:
        require_columns(sheet, header, source.columns, defaults)
    except InputError:
        record_mapping(sheet, header, {})
        raise
    netbox.state_units(sheet, header)
    settle(sheet, header, defaults)
    body = netbox.usable_rows(sheet, header, entry_rows(sheet, header, body))
    cells = {at: {row[at] if at < len(row) else "" for _, row in body} for at in (one.index for one in header.columns)}
    marks, commas = _marks(header, cells, source.decimal), sheet.delimiter == ","
    values = {one.index: read_cells(cells[one.index], one, marks.get(one.index), commas) for one in header.columns}
    body = without_totals(sheet, header, body, values)
    _drop_wrong_guesses(header, body, values, defaults)
    unread = account_for(sheet, header, body, netbox.columns_without_bearing(header))
    record_mapping(sheet, header, unread)
    table = _entries(sheet, header, body, values)
    remark_on_titles(sheet, header)
    for column in (column for column in header.columns if column.keys):
        remark_on(sheet.source, column, cells[column.index], marks.get(column.index), commas)
        _remark_on_meaning(table, column)
    if "status" in header.keys:
        layouts.apply_status(table)
    return table


def _marks(header: Header, cells: dict[int, set[Cell]], stated: str | None) -> dict[int, str | None]:
    """By column, the decimal mark that its own numbers prove or, failing that, those of the others."""
    numeric = [column for column in header.columns if isinstance(column.holds, Dimension)]
    texts = {one.index: [cell for cell in cells[one.index] if isinstance(cell, str)] for one in numeric}
    own = {index: stated or decimal_mark(column) for index, column in texts.items()}
    if all(own.values()):
        return own
    usual = decimal_mark(text for one in numeric if not one.guessed for text in texts[one.index])
    if usual is None and len(proven := set(own.values()) - {None}) == 1:
        usual = proven.pop()
    return {index: mark or usual for index, mark in own.items()}


def _drop_wrong_guesses(header: Header, body: list[Line], values: dict[int, Values], defaults: Row) -> None:
    """A column that only its name made likely is not read if its cells say otherwise."""
    for column in [column for column in header.columns if column.guessed and column.key not in _TRAFFIC]:
        bad = {cell: cause for cell, value in values[column.index].items() if (cause := fault_of(column, value))}
        if bad and (row := next((row for row in body if cell_of(row[1], column) in bad), None)):
            header.drop(column, f"line {row[0]} cannot be read as {column.key} ({bad[cell_of(row[1], column)]})")
    for column in [one for one in header.columns if one.key == "model" and one.guessed and "name" in header.keys]:
        header.drop(column, "the hosts have names")
    sizes = [one for one in header.columns if one.keys[:1] in (("capacity",), ("server",), ("total",))]
    sized = any(len(one.keys) > 1 and one.key != "server.cost" for one in sizes) or "capacity" in defaults
    if header.kind == "sites" and not (sized and "servers" in header.keys):
        for column in [one for one in header.columns if one.keys[:1] in (("servers",), ("server",))]:
            header.drop(column, "hosts need both a number of servers and their size")


def _entries(sheet: Sheet, header: Header, body: list[Line], values: dict[int, Values]) -> Table:
    table, faults = Table(header.kind, sheet.source), list[Fault]()
    naming = [column for column in header.columns if column.key == "name"]
    used = sorted((one for one in header.columns if one.keys and one not in naming[1:]), key=lambda one: one.index)
    readers = [(column, column.index, values[column.index], column.keys[0], len(column.keys) > 1) for column in used]
    kept, width = [], len(header.names)
    for line, cells in body:
        if len(cells) > width and any(cell != "" for cell in cells[width:]):
            message = "has more cells than the header; put quotes around text that holds the delimiter"
            faults.append(Fault(message, (), sheet.source, line))
        row: Row = {}
        for column, index, known, key, nested in readers:
            if (value := known[cells[index] if index < len(cells) else ""]) is None:
                continue
            if isinstance(value, ValueError):
                faults.append(Fault(str(value), (column.header,), sheet.source, line))
            elif key not in row:
                row[key] = {column.keys[1]: value} if nested else value
            elif key == "tags":
                row[key] = list(dict.fromkeys([*row[key], *value]))
            elif nested and isinstance(row[key], dict):
                row[key][column.keys[1]] = value
            else:
                message = "the capacity is both unlimited and listed; keep one"
                faults.append(Fault(message, (column.header,), sheet.source, line))
        if len(faults) > MOST_FAULTS_SHOWN:
            break
        if row and row.keys() != {"status"}:
            if header.kind == "demands" and "name" not in row:
                row = {"name": f"{sheet.name}-{len(table.rows) + 1}"} | row
            table.rows.append(row)
            table.lines.append(line)
            kept.append(cells)
    if faults:
        raise InputError(without_repeats(faults))
    if len(naming) > 1:
        table.names = {one.header: [values[one.index][cell_of(cells, one)] for cells in kept] for one in naming}
        table.named_by_rule = naming[0].mapped and not naming[1].mapped
    return table


def _remark_on_meaning(table: Table, column: Column) -> None:
    name = f"the column {column.header!r}"
    if (
        column.guessed
        and column.key not in ("status", "model", "name", "servers", *_TRAFFIC[1:])
        and column.keys[0] != "server"
    ):
        assume(table.source, f"{name} is read as {column.key.replace('total.', 'capacity.')}")
    price = price_unit(column.unit)
    stated = column.mapped or price.mbps or price.gigabytes or "bps" in column.header.lower()
    if (table.kind, column.key) == ("links", "cost") and not stated and any(row.get("cost") for row in table.rows):
        dear = any(row.get("cost", 0) > DEAREST_MBPS for row in table.rows)
        remark = warn if price.currency or dear else assume
        remark(table.source, f"{name} is read as a cost per Mbps carried; confirm or ignore it under 'columns'")
    if column.keys[0] == "quota" and any(column.keys[1] not in row.get("quota", ()) for row in table.rows):
        assume(table.source, f"a site with no figure in {name} has no {column.keys[1]} to give")
    if column.key == "length" and any("length" in row and "latency" in row for row in table.rows):
        assume(table.source, f"where a link has a latency, {name} does not change it")
