"""nfvplan capacity"""

from typing import Annotated

from typer import Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import show, show_json
from nfvplan.report.plain import figure, percent, table


def capacity(
    scenario: options.ScenarioPath,
    interval: Annotated[str | None, Option(metavar="SECONDS", help="The mean time between arrivals.")] = None,
    lifetime: Annotated[
        str | None, Option(metavar="SECONDS", help="The mean, or each function's: a=600,b=20min.")
    ] = None,
    mix: options.Mix = None,
    trace: options.Trace = None,
    as_json: options.Json = False,
) -> None:
    """Find the least utilization that the busiest site can have, for given arrivals or those of a trace.

    Example: nfvplan capacity offices.yaml --interval 20 --lifetime 20min
    """
    lives: float | dict[str, float] | None = None
    if lifetime is not None:
        lives = (
            options.weights(lifetime, "--lifetime", timed=True)
            if "=" in lifetime
            else options.seconds("--lifetime", lifetime)
        )
    gap = None if interval is None else options.seconds("--interval", interval)
    plan = nfvplan.capacity(scenario, interval=gap, lifetime=lives, mix=options.weights(mix), trace=trace)
    if as_json:
        show_json(plan)
        return
    show(
        f"The busiest site's utilization is at least {plan['utilization']:.4f}"
        + (": overloaded" * (plan["utilization"] > 1))
    )
    for site in plan["sites"]:
        show(f"\n{site['site']}: {percent(site['hosts'])} of hosts, {percent(site['bandwidth'])} of bandwidth")
        loads = [
            ("VMs", site["vms"]),
            *((f"{figure(one['hosts'], 3)} hosts", one["vms"]) for one in site["configurations"]),
        ]
        show(
            "\n".join(
                table(
                    [[label, ", ".join(f"{figure(n, 3)} {name}" for name, n in vms.items())] for label, vms in loads],
                    "><",
                )
            )
        )
