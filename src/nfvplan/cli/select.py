"""nfvplan select"""

import math
from typing import Annotated

import typer

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import require_output, show, show_json
from nfvplan.report.plain import figure, table


def select(
    scenario: options.ScenarioPath,
    budget: Annotated[float, typer.Option(metavar="B", help="For the sum of setup costs.")],
    method: Annotated[str, typer.Option(metavar="NAME", help="exact, approximation, scf or ccf.")] = "exact",
    sites: Annotated[int | None, typer.Option(metavar="N", help="How many to choose.", show_default="the most")] = None,
    output: options.Output = None,
    time_limit: options.TimeLimit = 30.0,
    as_json: options.Json = False,
) -> None:
    """Choose sites within a budget, as close together as can be. --output writes the scenario with only those.

    Example: nfvplan select offices.yaml --budget 70 -o chosen.yaml
    """
    from nfvplan.formats.scenario_file import plain_data, write_scenario

    require_output(output, "YAML or JSON")
    loaded = nfvplan.load(scenario)
    choices = nfvplan.select(loaded, budget, method=method, time_limit=time_limit)
    chosen = next((choice for choice in reversed(choices) if sites in (None, len(choice.sites))), None)
    if output is not None and chosen is not None:
        data = plain_data(loaded, defaults=False)
        for site in (site for site in data["sites"] if site["name"] not in chosen.sites):  # it still forwards traffic
            site.pop("capacity", None), site.pop("hosts", None)
        write_scenario(output, data)
    if as_json:
        rows = [
            choice._asdict() | {"diameter": choice.diameter if math.isfinite(choice.diameter) else None}
            for choice in choices
        ]
        show_json({"chosen": chosen and chosen.sites, "choices": rows})
    else:
        lines = [
            [len(one.sites), figure(one.diameter, 4), figure(one.cost), "yes" if one.proven else "no"]
            for one in choices
        ]
        show("\n".join(table([["sites", "diameter (ms)", "setup cost", "proven least"], *lines], ">", "")))
        show(f"Chosen: {', '.join(chosen.sites)}" if chosen else "Found no such choice within the budget.")
    raise typer.Exit(chosen is None)
