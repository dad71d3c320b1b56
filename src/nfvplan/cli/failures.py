"""nfvplan failures"""

import nfvplan
from nfvplan.cli import options, studies
from nfvplan.cli.output import note, require_output, show, show_json, status_line
from nfvplan.report.plain import counted, figure, table

MOST_SHOWN = 15


def failures(
    scenario: options.ScenarioPath,
    plan: options.PlanPath,
    report: options.Report = None,
    workers: studies.Workers = None,
    scheduler: studies.Scheduler = None,
    as_json: options.Json = False,
) -> None:
    """Fail each site, link, rack and host in turn: what is lost, and what rerouting restores.

    Where the plan has contingencies, they are followed.

    Example: nfvplan failures network.yaml plan.json --report plan.html
    """
    from nfvplan.report.summary import FAILURE_COLUMNS, failure_cells

    require_output(report, "HTML")
    loaded = nfvplan.load(scenario)
    with status_line() as update:
        rows = nfvplan.failures(
            loaded,
            plan,
            workers=workers,
            scheduler=scheduler,
            on_progress=lambda *counts: update("{} of {}".format(*counts)),
        )
    if as_json:
        show_json(rows)
    else:
        harmful = [cells for cells in map(failure_cells, rows) if any(cells[1:])]
        show(f"{len(harmful):,} of {counted(len(rows), 'single failure')} would do harm. The worst:")
        lines = [FAILURE_COLUMNS, *([name, *(figure(one, 4) for one in rest)] for name, *rest in harmful[:MOST_SHOWN])]
        show("\n".join(table([line if loaded.demands else line[:2] for line in lines], indent="")))
    if report is not None:
        nfvplan.write_report(loaded, plan, report, failures=rows)
        note(f"Wrote the report to {report}")
