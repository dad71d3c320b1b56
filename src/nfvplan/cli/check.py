"""nfvplan check"""

from typing import Any

import typer

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json
from nfvplan.report.plain import counted, figure

MOST_SHOWN = 50


def check(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    old: options.From = None,
    trace: options.Trace = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
) -> None:
    """Recompute a plan's figures, and list every rule that it breaks.

    With --from, replay its steps too. With --trace, PLAN is a simulation's log, which is replayed.

    Example: nfvplan check network.yaml plan.json
    """
    if old and trace:
        raise nfvplan.InputError("--from is for a plan, and --trace for a log; give one of them")
    loaded = nfvplan.load(scenario, strict=strict)
    verdict: Any = nfvplan.check_log(loaded, plan, trace) if trace else nfvplan.check(loaded, plan, from_plan=old)
    if as_json:
        show_json(verdict.to_dict())
    elif not verdict.valid:
        show(f"invalid: {counted(len(verdict.violations), 'violation')}")
        for violation in verdict.violations[:MOST_SHOWN]:
            show(f"  [{violation.rule}] {violation}")
        if len(verdict.violations) > MOST_SHOWN:
            show(f"  and {len(verdict.violations) - MOST_SHOWN} more; --json lists them all")
    elif trace is not None:
        show(f"valid: {verdict.accepted:,} of {counted(verdict.requests, 'request')} accepted")
    else:
        cost, latency, distance = map(figure, (verdict.cost, verdict.latency, verdict.distance))
        show(
            f"valid: objective {figure(verdict.objective, 9)} (cost {cost}, latency {latency} ms, distance {distance})"
        )
    if not (as_json or trace) and verdict.left_out:
        show(f"partial: it leaves out {', '.join(verdict.left_out[:10])}{', ...' * (len(verdict.left_out) > 10)}")
    for remark in () if as_json or trace else verdict.notes:
        show(f"note: {remark}")
    raise typer.Exit(0 if verdict.valid else 1)
