"""The application: its routes, its errors, its health and its metrics."""

import time
from collections.abc import Callable
from importlib.metadata import version
from typing import Any

import prometheus_client as prometheus
from fastapi import Depends, FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ValidationError
from starlette.exceptions import HTTPException

from nfvplan.model.errors import InputError, suggestion
from nfvplan.model.messages import describe_details
from nfvplan.online.state import Refusal
from nfvplan.service import routes
from nfvplan.service.bodies import Refused
from nfvplan.service.guard import Guard
from nfvplan.service.network import Network, Unknown
from nfvplan.service.replans import Busy, Replans
from nfvplan.service.store import StorageError

STATUSES = {Unknown: 404, Refusal: 409, InputError: 422, Busy: 429, StorageError: 507}


def build_app(network: Network, replans: Replans, token: str | None) -> FastAPI:
    # The pages of documentation are off, as they would load scripts from another address.
    app = FastAPI(title="nfvplan", version=version("nfvplan"), docs_url=None, redoc_url=None, redirect_slashes=False)
    refusals: dict[int | str, Any] = {"4XX": {"model": Refused}, 507: {"model": Refused}}
    for router in (
        routes.work_routes(network, "deployment"),
        routes.work_routes(network, "demand"),
        routes.infrastructure_routes(network),
        routes.reading_routes(network),
        routes.replan_routes(replans),
    ):
        app.include_router(router, prefix="/v1", responses=refusals, dependencies=[Depends(_known_parameters)])
    for kind in (*STATUSES, HTTPException, RequestValidationError, ValidationError):
        app.add_exception_handler(kind, _refuse)

    @app.get("/health", tags=["monitoring"])
    async def health() -> dict[str, str]:
        return {"status": "ok"}

    _add_metrics(app, network, replans)
    app.add_middleware(Guard, token=token)
    return app


async def _known_parameters(request: Request) -> None:
    """A misspelt dry run must not become a real one."""
    known = [parameter.name for parameter in request.scope["route"].dependant.query_params]
    for name in request.query_params.keys() - known:
        raise InputError(f"unknown parameter {name!r}; {suggestion(name, known) if known else 'this route takes none'}")


async def _refuse(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"reason": f"{error.detail}; see /openapi.json"}, error.status_code, error.headers)
    if isinstance(error, RequestValidationError | ValidationError):
        bodies = [parameter.field_info.annotation for parameter in request.scope["route"].dependant.body_params]
        details = [{**one, "loc": one["loc"][1:] or one["loc"]} for one in error.errors()]
        error = InputError(describe_details(details, bodies[0] if bodies else BaseModel))
    return JSONResponse(
        {"reason": str(error)}, next(code for kind, code in STATUSES.items() if isinstance(error, kind))
    )


def _add_metrics(app: FastAPI, network: Network, replans: Replans) -> None:
    registry = prometheus.CollectorRegistry()
    labels = ["method", "route", "status"]
    times = prometheus.Histogram("nfvplan_request_seconds", "The time to answer.", labels, registry=registry)
    gauges: dict[str, tuple[str, Callable[[], Any]]] = {
        "revision": ("The number of changes so far.", lambda: network.revision),
        "deployments": ("Deployments that run.", lambda: len(network.now.deployments)),
        "demands": ("Demands that are carried.", lambda: len(network.now.demands)),
        "vms": ("VMs that run.", lambda: network.now.engine.state.users.sum()),
        "hosts_used": ("Hosts that run anything.", lambda: (network.now.engine.state.users > 0).sum()),
        "hosts_down": ("Hosts that are down.", lambda: network.now.engine.state.down.sum()),
        "broken": ("Instances and demands that wait to be healed.", lambda: len(network.now.engine.broken())),
        "cost": ("The plan's total cost.", lambda: network.now.engine.state.cost()),
        "replans_active": ("Re-plans that are queued or running.", lambda: len(replans.active())),
    }
    for name, (meaning, value) in gauges.items():
        prometheus.Gauge(f"nfvplan_{name}", meaning, registry=registry).set_function(value)

    @app.get("/metrics", tags=["monitoring"])
    def metrics() -> Response:
        """For Prometheus."""
        with network.lock:
            return Response(prometheus.generate_latest(registry), media_type=prometheus.CONTENT_TYPE_LATEST)

    @app.middleware("http")
    async def measure(request: Request, call_next: Any) -> Any:
        start, response = time.monotonic(), await call_next(request)
        if (route := request.scope.get("route")) is not None and request.method in route.methods:
            times.labels(request.method, route.path_format, response.status_code).observe(time.monotonic() - start)
        return response
