"""What a plan does in failures, in words."""

from collections import Counter
from typing import Any

from nfvplan.checker.verdict import Standby, Verdict
from nfvplan.model.errors import few
from nfvplan.report.plain import counted, figure, table

MOST_STANDBY_SHOWN = 8
MOST_WEAKNESSES_SHOWN = 3


def weakness_lines(verdict: Verdict) -> list[str]:
    lines = [
        f"If {failure} fails, no links are left for {counted(len(demands), 'demand')} "
        f"({figure(traffic, 4)} Mbps): {few(demands, 3)}."
        for failure, (demands, traffic) in list(verdict.weaknesses.items())[:MOST_WEAKNESSES_SHOWN]
    ]
    more = len(verdict.weaknesses) - len(lines)
    return lines + [f"The same holds for {counted(more, 'more failure')}; 'nfvplan failures' lists them."] * bool(more)


def standby_cells(one: Standby) -> list[Any]:
    return [one.site, one.item, one.name, one.number, one.cost, one.failure]


def standby_lines(standby: list[Standby], most: int) -> list[str]:
    """The dearest first."""
    rows = [
        [*cells[:4], figure(cells[4]), cells[5]]
        for cells in map(standby_cells, sorted(standby, key=lambda one: -one.cost))
    ]
    more = [f"  and {len(rows) - most:,} more; 'nfvplan bill' lists them all"] * (len(rows) > most)
    return (
        table([["site", "item", "name", "count", "cost", "needed if this fails"], *rows[:most]], "<<<>><") + more
        if rows
        else []
    )


def survival_lines(verdict: Verdict) -> list[str]:
    if not verdict.aftermaths:
        return []
    counts = Counter[str]()
    for one in verdict.standby:
        counts[one.item] += one.number
    held = ", ".join(counted(count, item) for item, count in counts.items())
    spent = (
        f"On standby: {held}, for {figure(sum(one.cost for one in verdict.standby))}"
        if held
        else "Nothing stands by for them"
    )
    return [
        f"Survives {counted(len(verdict.aftermaths), 'failure')}. {spent}",
        *standby_lines(verdict.standby, MOST_STANDBY_SHOWN),
    ]
