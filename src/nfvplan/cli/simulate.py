"""nfvplan simulate"""

import json
from contextlib import ExitStack
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import note, require_output, show, show_json, status_line
from nfvplan.report.plain import counted, figure, percent, table

POLICIES = "auto, shadow, shadow-no-bandwidth, shadow-best-fit, partition, best-fit, nova, or file.py:function."


def simulate(
    scenario: options.ScenarioPath,
    trace: Annotated[Path, Argument(metavar="TRACE", help="Requests, as JSON Lines.")],
    output: options.Output = None,
    policy: Annotated[str, Option(metavar="NAME", help=POLICIES)] = "auto",
    seed: options.Seed = 0,
    epsilon: Annotated[float | None, Option(metavar="E", help="For shadow.", show_default="5")] = None,
    warm_up: Annotated[str, Option(metavar="SECONDS", help="Leave this long out of the means.")] = "0",
    plot: options.Plot = None,
    as_json: options.Json = False,
) -> None:
    """Place requests as they arrive, and report acceptance and use. --output writes the log.

    Example: nfvplan simulate offices.yaml day.jsonl -o log.jsonl --plot use.png
    """
    from nfvplan.formats.text import replacing
    from nfvplan.report.plots import require_plot_path
    from nfvplan.report.use_plot import plot_use

    require_output(output, "JSON Lines")
    if plot is not None:
        require_plot_path(plot)
        require_output(plot)
    with ExitStack() as stack:
        update, log, count = stack.enter_context(status_line()), output and stack.enter_context(replacing(output)), 0

        def on_line(line: dict[str, Any]) -> None:
            nonlocal count
            if log:
                log.write(json.dumps(line).encode() + b"\n")
            if (count := count + 1) % 100 == 0:
                update(f"{count:,} requests")

        loaded = nfvplan.load(scenario)
        if loaded.demands or loaded.deployments:
            note("note: a simulation starts empty, without the scenario's own demands and deployments")
        seconds = options.seconds("--warm-up", warm_up)
        result = nfvplan.simulate(
            loaded, trace, policy=policy, seed=seed, epsilon=epsilon, warm_up=seconds, on_line=on_line
        )
    if plot is not None:
        plot_use(plot, result)
    show_json(result) if as_json else show(_summary(result))


def _summary(result: dict[str, Any]) -> str:
    busiest = sorted(result["sites"], key=lambda site: -site["hosts"] - 1e-3 * site["bandwidth"])[:10]
    requests = counted(result["requests"], "request")
    mean, longest = (figure(result[f"{kind}_decision_ms"], 2) for kind in ("mean", "longest"))
    lines = [
        f"Accepted {result['accepted']:,} of {requests} ({percent(result['acceptance'])})",
        f"A decision took {mean} ms, and {longest} ms at most",
        *table([[f"{count:,}", f"refused: {reason}"] for reason, count in list(result["reasons"].items())[:5]], "><"),
    ]
    if result["measured_seconds"]:
        rows = [[site["site"], percent(site["hosts"]), percent(site["bandwidth"])] for site in busiest]
        lines += ["", *table([["busiest sites", "busy hosts", "bandwidth"], *rows], indent="")]
    if result["static_optimum"] is not None:
        lines.append(f"To accept all, the busiest site needs at least {percent(result['static_optimum'])}")
    return "\n".join(lines)
