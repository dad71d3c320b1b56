"""nfvplan report"""

from pathlib import Path
from typing import Annotated

from typer import Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import require_output, show, show_json


def report(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="PATH", help="Write the page here.", show_default="PLAN.html")
    ] = None,
    as_json: options.Json = False,
) -> None:
    """Show a plan as one page that works offline: a map, hosts, costs, latencies and tables.

    Example: nfvplan report network.yaml plan.json -o plan.html
    """
    output = output or plan.parent / f"{plan.stem}.html"
    require_output(output, "HTML")
    nfvplan.write_report(scenario, plan, output)
    show_json({"path": str(output)}) if as_json else show(f"Wrote {output}")
