"""What is special in NetBox's exports of sites, devices and circuits."""

import re
from dataclasses import replace

from nfvplan.formats.accounting import squeezed
from nfvplan.formats.tables.cells import Line, Sheet, text_of
from nfvplan.formats.tables.headers import Header
from nfvplan.formats.tables.rows import cell_of
from nfvplan.model.errors import few
from nfvplan.model.remarks import assume

# By kind: the columns that tell an export, and its further columns that have no bearing.
_MARKS = {"links": {"circuitid", "provider"}, "hosts": {"role", "tenant"}, "sites": {"facility", "tenant"}}
_NO_BEARING = {
    "links": {"id", "type", "installed", "installdate", "terminationdate", "terminates"},
    "hosts": {"role", "type", "devicetype", "platform", "position", "face", "airflow", "region", "sitegroup"},
    "sites": {"asn", "asns", "asncount", "group", "region"},
}
_NOT_A_SERVER = re.compile(r"switch|router|firewall|panel|pdu|ups\b|console|leaf|spine|access point", re.IGNORECASE)


def is_export(header: Header) -> bool:
    return header.kind in _MARKS and _MARKS[header.kind] <= set(map(squeezed, header.names))


def columns_without_bearing(header: Header) -> set[str]:
    return _NO_BEARING[header.kind] if is_export(header) else set()


def state_units(sheet: Sheet, header: Header) -> None:
    """NetBox keeps a commit rate in kbps, and exports the bare number."""
    for position, column in enumerate(header.columns):
        if squeezed(column.header) == "commitrate" and not column.unit:
            header.columns[position] = replace(column, unit="kbps")
            assume(sheet.source, f"read {column.header!r} in kbps, as NetBox keeps it")


def usable_rows(sheet: Sheet, header: Header, body: list[Line]) -> list[Line]:
    """Without circuits that end outside the network, and devices that are no servers."""
    if not is_export(header) or header.kind == "sites":
        return body
    if header.kind == "links":
        ends = [column for column in header.columns if column.key in ("from", "to")]
        emptied = {"", *(old.casefold() for one in ends for old, new in one.rule.values.items() if not new)}
        left = {line for line, cells in body if any(text_of(cell_of(cells, end)).casefold() in emptied for end in ends)}
        what = "circuits that lack an end"
    else:
        sizes = [column for column in header.columns if column.keys[:1] == ("capacity",)]
        role = list(map(squeezed, header.names)).index("role")
        if any(column.index == role and column.rule.keep for column in header.columns):  # the user's rule decides
            return body
        left = {
            line
            for line, cells in body
            if (
                all(cell_of(cells, column) == "" for column in sizes)
                if sizes
                else _NOT_A_SERVER.search(" ".join(map(text_of, cells[role : role + 1])))
            )
        }
        what = "devices without a size" if sizes else "devices whose role is not a server's"
    if left:
        assume(sheet.source, f"left out the {what}, on lines {few(sorted(left))}")
    return [row for row in body if row[0] not in left]
