"""nfvplan trace"""

import json
import sys
from contextlib import nullcontext
from typing import Annotated

from typer import Option

from nfvplan.cli import options
from nfvplan.cli.output import require_output, show, show_json


def trace(
    scenario: options.ScenarioPath,
    interval: Annotated[str, Option(metavar="SECONDS", help="The mean time between arrivals.")],
    lifetime: Annotated[str, Option(metavar="SECONDS", help="The mean, such as 1200 or 20min.")],
    duration: Annotated[str, Option(metavar="SECONDS", help="Of the whole trace, such as 16h.")],
    mix: options.Mix = None,
    lifetimes: Annotated[str, Option(metavar="KIND", help="exponential, normal or fixed.")] = "exponential",
    step: Annotated[
        list[str] | None, Option(metavar="TIME=INTERVAL", help="A new interval from then on: 8h=4.5.")
    ] = None,
    traffic: Annotated[float, Option(metavar="MBPS", help="Of each demand.")] = 100.0,
    max_latency: Annotated[float | None, Option(metavar="MS", help="Of each demand.")] = None,
    seed: options.Seed = 0,
    output: options.Output = None,
    as_json: options.Json = False,
) -> None:
    """Make a seeded trace of Poisson arrivals, as JSON Lines.

    Example: nfvplan trace offices.yaml --interval 20 --lifetime 20min --duration 8h -o day.jsonl
    """
    from nfvplan.formats.scenario_file import load
    from nfvplan.formats.text import replacing
    from nfvplan.generators.traces import generate_trace

    require_output(output, "JSON Lines")
    steps = [(options.seconds("--step", part) for part in text.partition("=")[::2]) for text in step or ()]
    lines = generate_trace(
        load(scenario),
        interval=options.seconds("--interval", interval),
        lifetime=options.seconds("--lifetime", lifetime),
        duration=options.seconds("--duration", duration),
        mix=options.weights(mix),
        lifetimes=lifetimes,
        steps={time: gap for time, gap in steps},  # noqa: C416
        traffic=traffic,
        max_latency=max_latency,
        seed=seed,
    )
    with nullcontext(sys.stdout.buffer) if output is None else replacing(output) as file:
        file.writelines(json.dumps(line).encode() + b"\n" for line in lines)
    if output is not None:
        show_json({"path": str(output)}) if as_json else show(f"Wrote {output}")
