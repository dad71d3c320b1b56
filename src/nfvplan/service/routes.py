"""Version 1 of the API."""

import json
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Annotated, Any

from fastapi import APIRouter, Query, Response
from fastapi.responses import HTMLResponse, JSONResponse

from nfvplan.checker.audit import Audit
from nfvplan.checker.plan import audit_plan
from nfvplan.export import TARGETS, write_export
from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.errors import InputError, InputWarning
from nfvplan.model.functions import Deployment
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.traffic import Demand
from nfvplan.online.state import Refusal
from nfvplan.report.html import report_html
from nfvplan.service import bodies
from nfvplan.service.network import Network, Unknown
from nfvplan.service.replans import Replans

DryRun = Annotated[bool, Query(description="Answer as if, and change nothing.")]
MEDIA = {"nova": "application/json", "csv": "text/csv", "xlsx": "application/octet-stream"}


def _answers(model: Any) -> dict[str, Any]:
    """Documents the answer without validating it a second time."""
    return {"response_model": None, "responses": {200: {"model": model}}}


def work_routes(network: Network, kind: str) -> APIRouter:
    router = APIRouter(prefix=f"/{kind}s", tags=[f"{kind}s"])
    entry_type: Any = Demand if kind == "demand" else Deployment
    size_type: Any = bodies.DemandSize if kind == "demand" else bodies.DeploymentSize

    @router.post("", **_answers(bodies.Placed))
    def deploy(entry: entry_type, dry_run: DryRun = False) -> Response:
        """Places it, or says why not. The same request again changes nothing."""
        return JSONResponse(network.deploy(kind, entry, dry_run))

    @router.post("/{name:path}/scale", **_answers(bodies.Placed))
    def scale(name: str, size: size_type, dry_run: DryRun = False) -> Response:
        """Sets its size. If that does not fit, it stays as it is."""
        if not (wanted := size.model_dump(exclude_none=True)):
            raise InputError("needs 'traffic' or 'rate'")
        return JSONResponse(network.scale(kind, name, wanted, dry_run))

    @router.get("/{name:path}", **_answers(bodies.Placement))
    def read(name: str) -> Response:
        """Where it runs."""
        return JSONResponse(network.describe(kind, name))

    @router.delete("/{name:path}", **_answers(bodies.Placed))
    def undeploy(name: str, dry_run: DryRun = False) -> Response:
        """Stops it, and answers with where it ran."""
        return JSONResponse(network.undeploy(kind, name, dry_run))

    return router


def infrastructure_routes(network: Network) -> APIRouter:
    router = APIRouter(tags=["infrastructure"])

    @router.put("/hosts/{name:path}/state", **_answers(bodies.Marked))
    def mark_host(name: str, body: bodies.PartState) -> Any:
        """A host that is down takes nothing new. What ran there is broken until it is healed."""
        return network.mark("host", name, body.state == "up")

    @router.put("/sites/{name:path}/state", **_answers(bodies.Marked))
    def mark_site(name: str, body: bodies.PartState) -> Any:
        """A site that is down neither hosts nor forwards."""
        return network.mark("site", name, body.state == "up")

    @router.post("/heal", **_answers(bodies.Healed))
    def heal(dry_run: DryRun = False) -> Any:
        """Finds new places and routes for what is broken, and moves nothing else."""
        return network.heal(dry_run)

    @router.put("/inventory", **_answers(bodies.Changed))
    def update_inventory(body: bodies.Inventory, dry_run: DryRun = False) -> Any:
        """Refused if what runs now would not fit the new inventory."""
        return network.update_inventory(body.model_dump(exclude_none=True), dry_run)

    return router


def reading_routes(network: Network) -> APIRouter:
    router, exporting = APIRouter(tags=["the current plan"]), threading.Lock()

    def audited(must_be_valid: bool) -> tuple[Audit, Plan, dict[str, str]]:
        scenario, plan, revision = network.state()
        audit = audit_plan(Resolved(scenario), plan)[0]
        if audit.verdict.valid:
            for name in ("objective", "cost", "latency", "distance"):
                setattr(plan, name, getattr(audit.verdict, name))
        elif must_be_valid:
            raise Refusal(f"the plan is broken ({audit.verdict.violations[0]}); heal it first")
        return audit, plan, {"Nfvplan-Revision": str(revision)}

    @router.get("/scenario")
    def read_scenario() -> Response:
        """The inventory and all that is deployed, as a scenario file."""
        with network.lock:
            scenario, headers = network.now.scenario(), {"Nfvplan-Revision": str(network.revision)}
        return JSONResponse(plain_data(scenario, defaults=False), headers=headers)

    @router.get("/plan", **_answers(Plan))
    def read_plan() -> Response:
        """As a plan file. While anything is broken, it has no figures and does not pass `check`."""
        _, plan, headers = audited(must_be_valid=False)
        return Response(plan.to_json(), headers=headers, media_type="application/json")

    @router.get("/report", response_class=HTMLResponse)
    def read_report() -> Response:
        audit, plan, headers = audited(must_be_valid=True)
        return HTMLResponse(report_html(audit, plan), headers=headers)

    @router.get("/exports/{target}")
    def read_export(target: str) -> Response:
        """As `nfvplan export`. The header Nfvplan-Notes lists, as JSON, what the target cannot express."""
        if target not in TARGETS:
            raise Unknown(f"there is no target {target!r}; choose from {', '.join(TARGETS)}")
        audit, plan, headers = audited(must_be_valid=True)
        with exporting, tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as notes:
            warnings.simplefilter("always", InputWarning)
            write_export(audit, plan, target, path := Path(folder, f"plan.{target}"))
            headers["Nfvplan-Notes"] = json.dumps([str(note.message)[:300] for note in notes[:10]])
            return Response(path.read_bytes(), headers=headers, media_type=MEDIA.get(target, "application/yaml"))

    return router


def replan_routes(replans: Replans) -> APIRouter:
    router = APIRouter(prefix="/replans", tags=["re-plans"])

    @router.post("", status_code=202)
    def start(body: bodies.Replan) -> Any:
        """Queues a re-plan of all that runs. It changes nothing until it is applied."""
        return replans.start(body).describe()

    @router.get("/{name}")
    def read(name: str) -> Any:
        """Its state, its progress and, once it is done, its result."""
        return replans.find(name).describe()

    @router.get("/{name}/plan", **_answers(Plan))
    def read_plan(name: str) -> Response:
        """The new plan, with the steps that lead to it."""
        if (plan := replans.find(name).plan) is None:
            raise Refusal("the re-plan has no result yet; see its state")
        return Response(plan.to_json(), media_type="application/json")

    @router.post("/{name}/cancel")
    def cancel(name: str) -> Any:
        return replans.cancel(name).describe()

    @router.post("/{name}/apply", **_answers(bodies.Changed))
    def apply(name: str) -> Any:
        """Refused if the network has changed since the re-plan began."""
        return replans.apply(name)

    return router
