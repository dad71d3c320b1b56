"""nfvplan compare"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from nfvplan.cli import options, studies
from nfvplan.cli.output import require_output, show, show_json
from nfvplan.report.plain import figure, percent, table


def compare(
    scenarios: Annotated[list[Path], Argument(metavar="SCENARIO...", help="Scenario files.")],
    method: studies.Methods = None,
    seeds: studies.Seeds = 3,
    output: options.Output = None,
    time_limit: options.TimeLimit = 30.0,
    iterations: options.Iterations = None,
    threads: studies.Threads = 1,
    workers: studies.Workers = None,
    scheduler: studies.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Run methods side by side, each plan checked. By default, all that can handle the scenario.

    Example: nfvplan compare chain.yaml --method auto,jora -o runs.csv
    """
    from nfvplan.formats.table_text import require_table_path, write_table
    from nfvplan.study import comparison

    require_output(output)
    if output is not None:
        require_table_path(output)
    settings = {"time_limit": time_limit, "iterations": iterations, "threads": threads, "workers": workers}
    with studies.resumable(output, scheduler=scheduler, **settings) as study:
        runs = comparison.compare(scenarios, studies.listed(method), seeds, study)
    if output is not None:
        write_table(output, runs)
    summary = comparison.by_method(runs)
    if as_json:
        show_json({"summary": summary, "runs": runs})
        return
    lines = [
        [
            row["scenario"],
            row["method"],
            figure(row["objective"]),
            percent(row["gap"]),
            percent(row["proven_gap"]),
        ]
        + [figure(row["seconds"], 2), f"{row['failures']} of {row['runs']}"]
        for row in summary
    ]
    show(
        "\n".join(
            table(
                [["scenario", "method", "objective", "gap", "proven gap", "seconds", "failures"], *lines],
                "<<",
                "",
            )
        )
    )
    for row in (row for row in summary if row["reason"]):
        show(f"{row['scenario']}, {row['method']}: {row['reason']}")
