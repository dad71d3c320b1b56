"""nfvplan stress"""

from typing import Annotated, Any

from typer import Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json, status_line
from nfvplan.report.plain import figure, table

MOST_SHOWN = 12


def stress(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    load: Annotated[float, Option(metavar="FACTOR", help="On all traffic.")] = 1.0,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", parser=options.time_limit, help="It stops sooner once each mean is within 1%.")
    ] = 30.0,
    seed: options.Seed = 0,
    as_json: options.Json = False,
) -> None:
    """Simulate a plan's queues: each demand's mean and tail latency, and what breaks first as traffic grows.

    Example: nfvplan stress network.yaml plan.json --load 1.2
    """
    with status_line() as update:
        result = nfvplan.stress(
            scenario,
            plan,
            load=load,
            time_limit=time_limit,
            seed=seed,
            on_progress=lambda time: update(f"{time:.1f} s"),
        )
    if as_json:
        show_json(result)
        return
    rows = sorted(result["demands"], key=_tightness, reverse=True)
    lines = [[row["demand"], figure(row["limit"], 4), *_cells(row)] for row in rows[:MOST_SHOWN]]
    show(f"Latency in ms at {load:g} × the traffic, the tightest first (95% intervals)")
    show("\n".join(table([["demand", "limit", "formula", "simulated", "95th", "99th"], *lines])))
    if len(rows) > MOST_SHOWN:
        show(f"  and {len(rows) - MOST_SHOWN:,} more; --json lists them all")
    if limited := [row for row in rows if row["percentile"]][:MOST_SHOWN]:
        keys = ("percentile", "limit", "formula_at_percentile", "at_percentile")
        lines = [[row["demand"], *(figure(row[key], 4) for key in keys)] for row in limited]
        heading = ["demand", "percentile", "limit", "formula", "simulated"]
        show("\n".join(["", "Limits on a percentile", *table([heading, *lines])]))
    if not result["converged"]:
        show("Some intervals are wider than 1%; a longer --time-limit narrows them.")
    breaks = [[f"{one['load']:.3f} ×", one["object"], one["limit"]] for one in result["breaks"]]
    show(
        "\n".join(["", "What breaks first", *table(breaks[:MOST_SHOWN], "><<")])
        if breaks
        else "\nNo limit depends on the traffic."
    )
    if len(breaks) > MOST_SHOWN:
        show(f"  and {len(breaks) - MOST_SHOWN:,} more by {load:g} ×")


def _tightness(row: dict[str, Any]) -> tuple[bool, float, float]:
    tail = row["p99"] or row["formula"] or 0.0
    return row["overloaded"], tail / (row["limit"] or float("inf")), tail


def _cells(row: dict[str, Any]) -> list[str]:
    if row["mean"] is None:
        return [figure(row["formula"], 4), "overloaded" if row["overloaded"] else "too few", "-", "-"]
    simulated = f"{figure(row['mean'], 4)} ± {figure(row['interval'], 2)}"
    return [figure(row["formula"], 4), simulated, figure(row["p95"], 4), figure(row["p99"], 4)]
