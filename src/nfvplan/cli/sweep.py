"""nfvplan sweep"""

from pathlib import Path
from typing import Annotated

from typer import Option

from nfvplan.cli import options, studies
from nfvplan.cli.output import require_output, show, show_json
from nfvplan.report.plain import figure, percent, table

VARY = "A field, and a list (2ms,4ms), a range (2:8:0.5) or factors (x1,x2). Repeat it for a grid."


def sweep(
    scenario: options.ScenarioPath,
    vary: Annotated[list[str], Option(metavar="PATH=VALUES", help=VARY)],
    method: studies.Methods = None,
    seeds: studies.Seeds = 1,
    output: options.Output = None,
    plot: Annotated[Path | None, Option(metavar="PATH", help="An image.", show_default="beside --output")] = None,
    time_limit: options.TimeLimit = 30.0,
    iterations: options.Iterations = None,
    threads: studies.Threads = 1,
    workers: studies.Workers = None,
    scheduler: studies.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Ask "what if": solve again for each value of some fields, into a table and a plot.

    Example: nfvplan sweep tiers.yaml --vary demands.max_latency=1:5:0.5 -o limits.csv
    """
    from nfvplan.formats.table_text import require_table_path, write_table
    from nfvplan.model.plan import relative_gap
    from nfvplan.report.plots import draw_rows, figure_for, require_plot_path
    from nfvplan.study.sweep import sweep as run_sweep

    require_output(output)
    if output is not None:
        require_table_path(output)
        plot = plot or output.with_suffix(".png")
    if plot is not None:
        require_plot_path(plot)
        require_output(plot)
    settings = {"time_limit": time_limit, "iterations": iterations, "threads": threads, "workers": workers}
    with studies.resumable(output, scheduler=scheduler, **settings) as study:
        rows = run_sweep(scenario, vary, studies.listed(method) or ["auto"], seeds, study)
    varied = list(rows[0])[: len(vary)]
    if output is not None:
        write_table(output, rows)
    if plot is not None:
        with figure_for(plot) as (panel,):
            draw_rows(panel, rows, varied[0], [*varied[1:], "method"])
    if as_json:
        show_json(rows)
        return
    keys = varied + [key for key in ("method", "seed") if len({row[key] for row in rows}) > 1] + ["status"]
    lines = [
        [
            *(row[key] for key in keys),
            figure(row["objective"]),
            percent(relative_gap(row["objective"], row["bound"])),
        ]
        + [figure(row["instances"]), figure(row["sites"])]
        for row in rows
    ]
    show("\n".join(table([[*keys, "objective", "proven gap", "instances", "sites"], *lines], "<" * len(keys), "")))
    for reason in list(dict.fromkeys(row["reason"] for row in rows if row["status"] in ("failed", "refused")))[:5]:
        show(f"failed: {reason}")
