"""Arguments and flags that mean the same in every command."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from nfvplan.model.errors import InputError

HIGHEST_PORT = 65535


def time_limit(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return seconds("--time-limit", text)


def port(text: str) -> int:
    if not str(text).isdecimal() or int(text) > HIGHEST_PORT:
        raise InputError(f"--port: {text!r} is no port; give a number from 0 to {HIGHEST_PORT}")
    return int(text)


ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario file.", show_default=False)]
PlanPath = Annotated[Path, Argument(metavar="PLAN", help="A plan file.", show_default=False)]
Output = Annotated[Path | None, Option("--output", "-o", metavar="PATH", help="Write the result here.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
TimeLimit = Annotated[
    float,
    Option(metavar="SECONDS", parser=time_limit, help="For one solve, such as 90 or 2min. A proof ends it sooner."),
]
Strict = Annotated[bool, Option("--strict", help="Refuse input that gets a warning, such as an unread limit.")]
Seed = Annotated[int, Option(metavar="N", help="For the random choices.")]
Threads = Annotated[int | None, Option(metavar="N", help="Cores for one solve.", show_default="all")]
Iterations = Annotated[
    int | None,
    Option(metavar="N", help="Stop after this much search, so that a seed gives the same plan again."),
]
MethodName = Annotated[str, Option("--method", metavar="NAME", help="See 'nfvplan methods'.")]
From = Annotated[Path | None, Option("--from", metavar="OLD_PLAN", help="The plan that runs now.")]
Report = Annotated[Path | None, Option(metavar="PATH", help="Also write the report, as HTML.")]
Plot = Annotated[Path | None, Option(metavar="PATH", help="Draw the result, as .png, .svg or .pdf.")]
Trace = Annotated[Path | None, Option("--trace", metavar="TRACE", help="Requests, as JSON Lines.")]
Mix = Annotated[str | None, Option(metavar="NAME=WEIGHT,...", help="What arrives.", show_default="all alike")]


def seconds(flag: str, text: str, timed: bool = True) -> float:
    from nfvplan.model.units import PLAIN, SECONDS

    try:
        return (SECONDS if timed else PLAIN).parse(text)
    except ValueError as error:
        raise InputError(f"{flag}: {error}") from None


def weights(text: str | None, flag: str = "--mix", timed: bool = False) -> dict[str, float] | None:
    pairs = [item.partition("=") for item in (text or "").split(",") if item.strip()]
    if len({name.strip() for name, _, _ in pairs}) < len(pairs):
        raise InputError(f"{flag}: names one twice; list each once")
    return {name.strip(): seconds(flag, value if equals else "1", timed) for name, equals, value in pairs} or None
