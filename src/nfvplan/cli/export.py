"""nfvplan export"""

from pathlib import Path
from typing import Annotated

import typer

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import require_output, show, show_json


def export(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    to: Annotated[str, typer.Option(metavar="TARGET", help="heat, nova, kubernetes, osm, csv or xlsx.")],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="PATH", help="Write the result here.")],
    as_json: options.Json = False,
    manifests: Annotated[
        list[Path] | None,
        typer.Option(
            metavar="PATH", help="For kubernetes: a file or folder of your workloads, to add the placement to."
        ),
    ] = None,
) -> None:
    """Write a valid plan for an orchestrator or a spreadsheet.

    Example: nfvplan export network.yaml plan.json --to heat -o stack.yaml
    """
    require_output(output)
    nfvplan.export_plan(scenario, plan, to, output, manifests=manifests or ())
    show_json({"target": to, "path": str(output)}) if as_json else show(f"Wrote {output}")
