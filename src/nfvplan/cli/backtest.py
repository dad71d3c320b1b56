"""nfvplan backtest"""

from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Argument, Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json
from nfvplan.report.plain import counted, percent, table

MOST_SHOWN = 12


def backtest(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    traffic: Annotated[Path, Argument(metavar="TRAFFIC", help="Measurements, or a scenario with the same demands.")],
    start: Annotated[str | None, Option(metavar="TIME", help="The first time to read.")] = None,
    end: Annotated[str | None, Option(metavar="TIME", help="The last.")] = None,
    every: Annotated[str | None, Option(metavar="hour|day", help="Take the highest value in each.")] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="Of values that state none.")] = None,
    factor: Annotated[float | None, Option(metavar="X", help="Multiplies each value.")] = None,
    dates: Annotated[str | None, Option(metavar="ORDER", help="'day first' or 'month first'.")] = None,
    as_json: options.Json = False,
) -> None:
    """Run a plan against other traffic: which periods break a limit, where, and the headroom that avoids it.

    Exits with 1 if any does.

    Example: nfvplan backtest network.yaml plan.json march.csv --start 2025-03-08
    """
    given = {"start": start, "end": end, "every": every, "unit": unit, "factor": factor, "dates": dates}
    keys: dict[str, Any] = {key: value for key, value in given.items() if value is not None}
    result = nfvplan.backtest(scenario, plan, keys | {"file": str(traffic)} if keys else traffic)
    if as_json:
        show_json(result)
    else:
        show(_text(result))
    raise typer.Exit(1 if result["places"] else 0)


def _text(result: dict[str, Any]) -> str:
    periods, places = counted(result["periods"], "period"), result["places"]
    if not places:
        return f"The plan holds in all of {periods}."
    rows = [
        [row["object"], row["limit"], row["periods"], percent(row["worst"]), row["worst_period"]]
        for row in places[:MOST_SHOWN]
    ]
    lines = [f"{len(result['broken_periods']):,} of {periods} ({percent(result['share'])}) break a limit"]
    lines += table([["where", "limit", "periods", "worst use", "when"], *rows], "<<>><")
    lines += [f"  and {len(places) - len(rows):,} more; --json lists them all"] * (len(places) > len(rows))
    if advice := ", ".join(f"{key}: {share:g}" for key, share in result["advice"].items()):
        lines.append(f"On the same routes, no load would have passed a capacity with limits: {{{advice}}}")
    return "\n".join(lines)
