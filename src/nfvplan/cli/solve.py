"""nfvplan solve"""

import time
from contextlib import nullcontext
from typing import Annotated

import typer
from typer import Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import note, require_output, show, show_document, status_line, warnings_held_back
from nfvplan.report.plain import figure, percent

FAIL = "Take out site=NAME, compute=SITE, zone= or rack=SITE/NAME, host=NAME, link=A,B or risk=NAME. Repeatable."
SURVIVE = "Survive any one failure of these kinds: site, compute, zone, rack, host, link, risk."


def solve(
    scenario: options.ScenarioPath,
    output: options.Output = None,
    time_limit: options.TimeLimit = 30.0,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    threads: options.Threads = None,
    iterations: options.Iterations = None,
    old: options.From = None,
    max_moves: Annotated[int | None, Option(metavar="N", help="With --from: move at most so many.")] = None,
    move_cost: Annotated[float | None, Option(metavar="C", help="With --from: the cost of a move.")] = None,
    fail: Annotated[list[str] | None, Option(metavar="PART", help=FAIL)] = None,
    partial: Annotated[bool, Option("--partial", help="If not all fits, plan the largest part.")] = False,
    report: options.Report = None,
    as_json: options.Json = False,
    strict: options.Strict = False,
    survive: Annotated[str | None, Option(metavar="KINDS", help=SURVIVE)] = None,
) -> None:
    """Find the best plan, and prove how far from optimal it can be. Ctrl-C keeps the best so far.

    Example: nfvplan solve network.yaml -o plan.json --time-limit 10
    """
    started = time.monotonic()
    from nfvplan.api.plans import baseline_of
    from nfvplan.formats.scenario_file import load
    from nfvplan.formats.text import write_text
    from nfvplan.methods.registry import find_method
    from nfvplan.model.plan import Progress, relative_gap
    from nfvplan.model.restriction import surviving_kinds

    chosen = find_method(method)
    require_output(report, "HTML")
    baseline = baseline_of(old, max_moves, move_cost)  # read first, as a new plan may replace the old one
    require_output(output, "JSON", ", and use --report for a page or 'nfvplan export' for a table")
    if report is not None and output is not None and report.resolve() == output.resolve():
        raise nfvplan.InputError(f"{report}: is named for both the plan and the report; choose two files")
    with nullcontext() if as_json else warnings_held_back():
        loaded = load(scenario, strict=strict)
    loaded = loaded if survive is None else surviving_kinds(loaded, survive)
    from nfvplan.planning.answer import answer
    from nfvplan.report.summary import summarise
    from nfvplan.solver.incumbent import Settings, usable_cores

    with status_line() as update:

        def on_progress(now: Progress) -> None:
            gap = percent(relative_gap(now.objective, now.bound))
            update(f"{now.seconds:5.1f} s  best {figure(now.objective)}  bound {figure(now.bound)}  gap {gap}")

        def on_compiling(seconds: float) -> None:
            update(f"{seconds:5.1f} s  compiling")

        cores = usable_cores() if threads is None else threads
        # Reading counts against the limit, but a limit of a second or two is not used up by it.
        started = min(started + 1.0, time.monotonic())
        settings = Settings(time_limit, seed, cores, iterations, on_progress, note, on_compiling, started=started)
        plan, verdict = answer(loaded, chosen, settings, baseline, fail or (), partial)
    plan._add_remarks(loaded._origin.remarks)
    if output is not None:
        write_text(output, plan.to_json())
    if as_json:
        show_document(plan.to_json())
    else:
        show(summarise(plan, verdict))
    if report is not None:
        nfvplan.write_report(loaded, plan, report)
        note(f"Wrote the report to {report}")
    raise typer.Exit(0 if plan.found else 1)
