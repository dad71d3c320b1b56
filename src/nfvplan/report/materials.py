"""The report's tables of what to have: priced lines that add up to the plan's cost, and the functions of each site."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.report.phrases import cost_unit, resources, traffic

Row = dict[str, Any]
ITEMS = ("site", "server", "instance", "link module", "traffic")
ROOM_FOR_FUNCTIONS = 60  # characters of column titles, with the gaps between them. More would not fit on paper.


@dataclass(frozen=True)
class Line:
    site: str
    item: str
    what: str
    cost: float
    count: int = 0
    added: int | None = None  # to an old plan
    spare: int = 0
    running: int = 0


def priced_lines(audit: Audit, bill: Row) -> list[Line]:
    """By site, those with the most instances first. The links follow."""
    spent: dict[str | None, dict[str, float]] = defaultdict(dict)
    for (place, function), cost in audit.spent.items():
        if function is not None and cost:
            spent[place][function] = cost
    lines = []
    for entry in sorted(bill["sites"], key=lambda one: -sum(row["working"] + row["spare"] for row in one["instances"])):
        site = entry["site"]
        if setup := entry["cost"].get("sites"):
            lines.append(Line(site, "site", "setup", setup, 1))
        for one in entry["servers"]:
            size = ", ".join(resources(one["capacity"] or {})) or "unlimited"
            lines.append(Line(site, "server", size, one["count"] * one["price"], one["count"], one.get("added")))
        for one in entry["instances"]:
            figures = one["working"] + one["spare"], one.get("added"), one["spare"], one["running"]
            lines.append(Line(site, "instance", one["function"], spent[site].pop(one["function"], 0.0), *figures))
        # An instance that spans sites counts at one of them, but its VMs are paid for where they run.
        lines += [Line(site, "instance", function, cost) for function, cost in spent[site].items()]
    for one in bill["links"]:
        cost, ends = one["modules"] * one["price"], f"{one['from']} – {one['to']}"
        lines.append(Line(ends, "link module", traffic(one["bandwidth"]), cost, one["modules"], one.get("added")))
    if carried := bill["cost"].get("links"):
        lines.append(Line("all links", "traffic", "carried on links", carried))
    return lines


def totals(lines: list[Line], key: str = "count") -> Counter[str]:
    """By item."""
    counts = Counter[str]()
    for line in lines:
        counts[line.item] += getattr(line, key) or 0
    return counts


def _table(titles: list[str], texts: list[int], rows: list[list[Any]], last: list[Any] | None = None) -> Row:
    """`texts` are the columns that hold no numbers. One with nothing in it is left out."""
    kept = [n for n in range(len(titles)) if any(row[n] for row in rows)]
    return {
        "columns": [[titles[n], n not in texts] for n in kept],
        "rows": [[row[n] for n in kept] for row in rows],
        "total": [last[n] for n in kept] if last and len(rows) > 1 and any(last[n] for n in kept[1:]) else None,
    }


def _figures(line: Line) -> list[Any]:
    return [line.count or None, line.added, line.spare or None, line.running or None, line.cost]


def bill_tables(audit: Audit, lines: list[Line]) -> tuple[Row, Row]:
    """For the whole network, and by site."""
    merged: dict[tuple[str, str], Line] = {}
    for line in sorted(lines, key=lambda line: ITEMS.index(line.item)):
        if (known := merged.setdefault((line.item, line.what), line)) is not line:
            keys = [key for key in ("cost", "count", "added", "spare", "running") if getattr(line, key) is not None]
            sums = {key: (getattr(known, key) or 0) + getattr(line, key) for key in keys}
            merged[line.item, line.what] = replace(known, **sums)
    titles = [
        "item",
        "kind",
        "count",
        "to add",
        "of which spare",
        "of which running",
        f"cost ({cost_unit(audit.scenario)})",
    ]
    last = [None] * 5 + [audit.verdict.cost]
    return (
        _table(titles, [0, 1], [[one.item, one.what, *_figures(one)] for one in merged.values()], ["total", *last]),
        _table(
            ["where", *titles],
            [0, 1, 2],
            [[one.site, one.item, one.what, *_figures(one)] for one in lines],
            ["total", None, *last],
        ),
    )


def by_site(audit: Audit, lines: list[Line]) -> dict[str, list[Line]]:
    """Each site in use, also one that only stands by."""
    sites: dict[str, list[Line]] = defaultdict(list)
    for line in (line for line in lines if line.item in ITEMS[:3]):
        sites[line.site].append(line)
    return sites | {name: [] for name in sorted(audit.used_sites) if name not in sites}


def functions_table(audit: Audit, lines: list[Line]) -> Row:
    """A column for each function or, if there are too many, one that lists them."""
    overall = Counter[str]()
    for line in (line for line in lines if line.item == "instance"):
        overall[line.what] += line.count
    names, rows = [name for name, _ in overall.most_common()], list[list[Any]]()
    is_wide = sum(len(name) + 2 for name in names) > ROOM_FOR_FUNCTIONS
    for site, own in by_site(audit, lines).items():
        counts = {line.what: line.count for line in own if line.item == "instance" and line.count}
        cells: list[Any] = [counts.get(name) for name in names]
        if is_wide:
            cells = [", ".join(f"{name} ×{number:,}" for name, number in counts.items())]
        offered, used = sum(len(host.names) for host in audit.resolved.sites[site].hosts), totals(own)
        servers = [used["server"], offered] if offered else [None, None]
        rows.append([site, *cells, used["instance"], *servers, sum(line.cost for line in own)])
    titles = ["site", *(["functions"] if is_wide else names), "instances in all", "servers in use", "servers available"]
    sums: list[Any] = [
        None if is_wide and n == 1 else sum(row[n] or 0 for row in rows) for n in range(1, len(titles) + 1)
    ]
    return _table([*titles, f"cost ({cost_unit(audit.scenario)})"], [0, 1][: 1 + is_wide], rows, ["total", *sums])
