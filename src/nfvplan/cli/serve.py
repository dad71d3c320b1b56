"""nfvplan serve"""

import os
from pathlib import Path
from typing import Annotated

from typer import Option

import nfvplan
from nfvplan.cli import options
from nfvplan.cli.output import note


def serve(
    scenario: options.ScenarioPath,
    db: Annotated[Path, Option(metavar="FILE", help="The SQLite database. It is made if it is not there.")],
    port: Annotated[int, Option(metavar="N", parser=options.port, help="0 takes any free one.")] = 8000,
    host: Annotated[str, Option(metavar="ADDRESS", help="Any but loopback needs a token.")] = "127.0.0.1",
    token_file: Annotated[
        Path | None, Option(metavar="FILE", help="Holds the token.", show_default="$NFVPLAN_TOKEN")
    ] = None,
    old: options.From = None,
    time_limit: options.TimeLimit = 30.0,
) -> None:
    """Answer an orchestrator over HTTP: deploy, undeploy, scale, heal and re-plan.

    A new database starts with the scenario's own work, solved or as in --from. After that, the database counts.

    Example: nfvplan serve network.yaml --db state.db --port 8000
    """
    from nfvplan.api.plans import valid_plan
    from nfvplan.formats.text import read_text
    from nfvplan.model.errors import InputError, InvalidPlanError
    from nfvplan.model.extras import require_extra
    from nfvplan.model.memory import collector_paused
    from nfvplan.model.plan import Plan

    with collector_paused():
        for module in ("fastapi", "uvicorn", "prometheus_client"):
            require_extra(module, "service")
        from nfvplan.service.server import run_service
    token = read_text(token_file).strip() if token_file else os.environ.get("NFVPLAN_TOKEN", "").strip() or None
    source = scenario if db.exists() else nfvplan.load(scenario)  # a bad scenario leaves no empty database

    from nfvplan.model.restriction import require_one_state

    def first_state() -> tuple[nfvplan.Scenario, Plan]:
        require_one_state(loaded := nfvplan.load(source), "the service")
        if old is not None:
            if (plan := valid_plan(loaded, old)[1]).partial:
                raise InputError(f"{old}: is partial; take what it leaves out from the scenario, and solve again")
            if plan.survive:
                raise InputError(f"{old}: was made with --survive, which the service cannot keep; solve without it")
            return loaded, plan
        if not (plan := nfvplan.solve(loaded, time_limit=time_limit)).found:
            raise InvalidPlanError(f"{scenario}: its own work has no plan. {plan.reason}")
        return loaded, plan

    run_service(first_state, db, (host, port), token, note)
