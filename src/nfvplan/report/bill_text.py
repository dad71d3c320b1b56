"""The bill of materials in the terminal."""

from collections import Counter
from typing import Any

from nfvplan.checker.bill import bill_lines, cost_rows, money_unit
from nfvplan.checker.verdict import Standby
from nfvplan.report.plain import counted, figure, table
from nfvplan.report.survival import standby_lines

Row = dict[str, Any]


def bill_text(bill: Row) -> str:
    lines, costs = bill_lines(bill), cost_rows(bill)
    numbers = ["count", "added"] if any("added" in line for line in lines) else ["count"]
    rows = [
        [line["site"], line["item"], line["name"], *(figure(line.get(key)) for key in numbers), line["detail"]]
        for line in lines
    ]
    text = ["Bill of materials", *table([["site", "item", "name", *numbers, ""], *rows], f"<<<{'>' * len(numbers)}<")]
    if costs:
        kinds = [*bill["cost"], "total"]
        costs.append({"site": "all", **bill["cost"], "total": sum(bill["cost"].values())})
        rows = [[row["site"], *(figure(row[kind], 7) if row[kind] else "." for kind in kinds)] for row in costs]
        text += ["", f"Cost {money_unit(bill)}".strip(), *table([["site", *kinds], *rows])]
    if standby := [Standby(**one) for one in bill.get("standby", ())]:
        text += ["", "Of that, on standby for failures", *standby_lines(standby, len(standby))]
    return "\n".join([*text, "", *bill_totals(bill)]).strip()


def _rank(line: Row) -> int:
    return ("server", "instance", "module").index(line["item"])


def bill_totals(bill: Row) -> list[str]:
    """A line of what it takes in all and, against an old plan, one of what must be added."""
    lines, totals = [line for line in bill_lines(bill) if line["item"] != "power"], []
    spare, running = (
        sum(one[key] for site in bill["sites"] for one in site["instances"]) for key in ("spare", "running")
    )
    among = ", ".join(f"{count:,} {word}" for count, word in ((spare, "spare"), (running, "already running")) if count)
    for title, key in (("In all", "count"), ("To add", "added")):
        if counts := Counter({line["item"]: 0 for line in sorted(lines, key=_rank) if key in line}):
            for line in lines:
                counts[line["item"]] += line[key]
            notes = {"instance": f" ({among})"} if among and key == "count" else {}
            parts = (counted(count, item) + notes.get(item, "") for item, count in counts.items())
            totals.append(f"{title}: {', '.join(parts)}")
    return totals
