"""nfvplan solve"""

import time

import typer

from nfvplan.cli import options
from nfvplan.cli.output import note, require_output, show, status_line
from nfvplan.report.plain import figure, percent


def solve(
    scenario: options.ScenarioPath,
    output: options.Output = None,
    time_limit: options.TimeLimit = 30.0,
    seed: options.Seed = 0,
    method: options.MethodName = "auto",
    threads: options.Threads = None,
    iterations: options.Iterations = None,
    as_json: options.Json = False,
) -> None:
    """Find the best plan, and prove how far from optimal it can be. Ctrl-C keeps the best so far.

    Example: nfvplan solve network.yaml -o plan.json --time-limit 10
    """
    started = time.monotonic()
    from nfvplan.formats.scenario_file import load
    from nfvplan.formats.text import write_text
    from nfvplan.methods.registry import find_method
    from nfvplan.model.plan import Progress, relative_gap
    from nfvplan.model.resolved import Resolved

    chosen = find_method(method)
    require_output(output, scenario)
    resolved = Resolved(load(scenario))
    from nfvplan.methods.running import run_method
    from nfvplan.report.summary import summarise
    from nfvplan.solver.board import Settings, usable_cores

    with status_line() as update:

        def on_progress(now: Progress) -> None:
            gap = percent(relative_gap(now.objective, now.bound))
            update(f"{now.seconds:5.1f} s  best {figure(now.objective)}  bound {figure(now.bound)}  gap {gap}")

        cores = usable_cores() if threads is None else threads
        # Reading counts against the limit, but a limit of a second or two is not used up by it.
        started = min(started + 1.0, time.monotonic())
        settings = Settings(time_limit, seed, cores, iterations, on_progress, note, started=started)
        plan, verdict = run_method(chosen, resolved, settings)
    if output is not None:
        write_text(output, plan.to_json())
    if as_json:
        print(plan.to_json(), end="")
    else:
        show(summarise(plan, verdict))
    raise typer.Exit(0 if plan.found else 1)
