"""nfvplan diff"""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json
from nfvplan.report.plain import counted, figure, table

MOST_SHOWN = 20


def diff(
    old: Annotated[Path, Argument(metavar="OLD_PLAN", help="A plan file.")],
    new: Annotated[Path, Argument(metavar="NEW_PLAN", help="Another.")],
    as_json: options.Json = False,
) -> None:
    """Show what differs between two plans: pools, VMs, modules, routes, and the number of moves.

    Example: nfvplan diff monday.json tuesday.json
    """
    changes = nfvplan.diff(old, new)
    if as_json:
        show_json(changes)
        return
    before, after = map(figure, changes["objective"].values())
    show(f"Objective {before} → {after}, with {counted(changes['moves'], 'move')}")
    _section("Pools", [[one["function"], one["site"], f"{one['old']} → {one['new']}"] for one in changes["pools"]])
    _section("Modules", [[one["from"], one["to"], f"{one['old']} → {one['new']}"] for one in changes["links"]])
    _section("VMs", [_vm(one) for one in changes["vms"]])
    _section(
        "Connections",
        [
            [f"{one['deployment']}[{one['index']}]", "–".join(one["between"]), " > ".join(one["new"])]
            for one in changes["connections"]
        ],
    )
    for kind, names in changes["demands"].items():
        if names:
            show(f"\n{counted(len(names), 'demand')} {kind}: {', '.join(names[:8])}{', ...' * (len(names) > 8)}")


def _vm(vm: dict[str, Any]) -> list[str]:
    moved = f"{vm['old']} → {vm['new']}" if vm["new"] else f"stops on {vm['old']}"
    change = moved if vm["old"] else f"starts on {vm['new']}"
    return [f"{vm.get('pool') or vm['deployment']}[{vm['index']}]", vm["component"], change]


def _section(title: str, rows: list[list[str]]) -> None:
    if rows:
        show("\n".join(["", title, *table(rows[:MOST_SHOWN], "<<<")]))
    if len(rows) > MOST_SHOWN:
        show(f"  and {len(rows) - MOST_SHOWN:,} more; --json lists them all")
