"""nfvplan check"""

import typer

from nfvplan.cli import options
from nfvplan.cli.output import show, show_json
from nfvplan.report.plain import counted, figure

MOST_SHOWN = 50


def check(scenario: options.ScenarioPath, plan: options.PlanPath, as_json: options.Json = False) -> None:
    """Recompute a plan's figures, and list every rule that it breaks.

    Example: nfvplan check network.yaml plan.json
    """
    from nfvplan import api

    verdict = api.check(scenario, plan)
    if as_json:
        show_json(verdict.to_dict())
    elif verdict.valid:
        figures = f"cost {figure(verdict.cost)}, latency {figure(verdict.latency)} ms, distance {figure(verdict.distance)}"
        show(f"valid: objective {figure(verdict.objective, 9)} ({figures})")
    else:
        show(f"invalid: {counted(len(verdict.violations), 'violation')}")
        for violation in verdict.violations[:MOST_SHOWN]:
            show(f"  [{violation.rule}] {violation}")
        if len(verdict.violations) > MOST_SHOWN:
            show(f"  and {len(verdict.violations) - MOST_SHOWN} more; --json lists them all")
    for remark in () if as_json else verdict.notes:
        show(f"note: {remark}")
    raise typer.Exit(0 if verdict.valid else 1)
