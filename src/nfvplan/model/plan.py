"""A plan: the pools, routes and VMs chosen for a scenario, and what is proven about them."""

import html
import json
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PrivateAttr

from nfvplan.model.remarks import Remarks, joined
from nfvplan.model.survival import Kind
from nfvplan.model.units import Count, Name, Number

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
OPTIMALITY_GAP = 1e-4
TOLERANCE = 1e-6  # by which a plan may pass a limit, as a share of it
InstanceKey = tuple[str, str, int]  # a deployment and "", or a pool's function and site; and the index
_OPTIONAL = (
    "warnings",
    "binding_periods",
    "notes",
    "partial",
    "left_out",
    "more_at_most",
    "failed",
    "steps",
    "links",
    "contingencies",
    "survive",
)
DECISIONS = ("pools", "routes", "vms", "connections", "links", "contingencies")  # the rest follows from these


# The entries are plain dataclasses, as a solver makes them by the hundred thousand.
@dataclass(slots=True)
class Pool:
    """The instances of one function at one site that serve demands."""

    function: Annotated[Name, Field(description="The function that runs.")]
    site: Annotated[Name, Field(description="The site where it runs.")]
    instances: Annotated[Count, Field(description="The number of instances, which is 1 or more.")]


@dataclass(slots=True, kw_only=True)
class Route:
    """The way that a share of one branch of one demand takes."""

    demand: Annotated[Name, Field(description="The demand whose traffic it carries.")]
    branch: Annotated[Count, Field(description="The branch of the demand's chain, counted from 0.")] = 0
    share: Annotated[Number, Field(description="Its part of that branch's traffic. The shares sum to 1.")] = 1.0
    functions: Annotated[list[Name], Field(description="The functions, in the order in which they are passed.")]
    sites: Annotated[list[Name], Field(description="The site of each function's pool.")]
    legs: Annotated[
        list[list[Name]],
        Field(description='The sites passed on the way to each pool, then to `to`. Inside one site: `["b"]`.'),
    ]


@dataclass(slots=True, kw_only=True)
class VM:
    """Where one VM runs. Listed for deployments, and for pools at sites that list hosts."""

    pool: Annotated[Name | None, Field(description="The function, for a VM of a pool.")] = None
    deployment: Annotated[Name | None, Field(description="The deployment, for a VM of one.")] = None
    index: Annotated[Count, Field(description="The instance, counted from 0 in its deployment or pool.")] = 0
    component: Annotated[Name, Field(description="The component of the function that this VM is.")]
    site: Annotated[Name, Field(description="The site where it runs.")]
    host: Annotated[Name, Field(description="Its host. A site with `capacity` is its own host.")]
    vim: Annotated[Name | None, Field(description="The host's `vim`, if it has one.")] = None

    @property
    def instance(self) -> InstanceKey:
        return (self.pool, self.site, self.index) if self.pool else (self.deployment or "", "", self.index)


@dataclass(slots=True, kw_only=True)
class ConnectionPath:
    """The way between two connected VMs in different sites."""

    deployment: Annotated[Name, Field(description="The deployment.")]
    index: Annotated[Count, Field(description="The instance of the deployment, counted from 0.")] = 0
    between: Annotated[tuple[Name, Name], Field(description="The two components.")]
    path: Annotated[list[Name], Field(description="The sites passed, from that of the first component.")]

    @property
    def instance(self) -> InstanceKey:
        return self.deployment, "", self.index


@dataclass(slots=True)
class Contingency:
    """What changes in one failure."""

    failure: Annotated[Name, Field(description="The part that fails, as `--fail` names it.")]
    routes: Annotated[list[Route], Field(description="They replace all routes of the demands that they name.")] = field(
        default_factory=list
    )
    vms: Annotated[list[VM], Field(description="They replace all VMs of the instances that they name.")] = field(
        default_factory=list
    )
    connections: Annotated[list[ConnectionPath], Field(description="The new connections of those instances.")] = field(
        default_factory=list
    )


@dataclass(slots=True)
class Purchase:
    """The modules that are bought for one link."""

    __pydantic_config__ = ConfigDict(populate_by_name=True)

    source: Annotated[Name, Field(alias="from", description="One end of the link. In Python: `source`.")]
    target: Annotated[Name, Field(alias="to", description="Its other end. In Python: `target`.")]
    modules: Annotated[Count, Field(description="The number of modules.")]


@dataclass(slots=True, kw_only=True)
class LeftOut:
    """Work that a partial plan does not carry."""

    demand: Annotated[Name | None, Field(description="A demand, left out whole.")] = None
    deployment: Annotated[Name | None, Field(description="A deployment, in place of a demand.")] = None
    instances: Annotated[Count | None, Field(description="How many of its instances are left out.")] = None
    reason: Annotated[str, Field(description="Why it is left out.")] = ""

    def __str__(self) -> str:
        return self.demand or f"{self.instances} of {self.deployment}"


@dataclass(slots=True, kw_only=True)
class MoreAtMost:
    """Proven: how much more of one priority could fit at most, without giving up any work that ranks higher."""

    priority: Annotated[Number, Field(description="The priority of the work.")] = 0.0
    traffic: Annotated[Number | None, Field(description="For demands: the most Mbps that could be added.")] = None
    vms: Annotated[Count | None, Field(description="For deployments: the most VMs that could be added.")] = None


@dataclass(slots=True, kw_only=True)
class Step:
    """One change on the way from the old plan. It brings an instance, a link or demands to their new state."""

    action: Annotated[
        Literal["start", "migrate", "reroute", "stop", "resize"],
        Field(description="`start`, `migrate`, `reroute`, `stop` or, for a link, `resize`."),
    ]
    pool: Annotated[Name | None, Field(description="The function, for an instance of a pool.")] = None
    site: Annotated[Name | None, Field(description="That pool's site.")] = None
    deployment: Annotated[Name | None, Field(description="The deployment, for an instance of one.")] = None
    index: Annotated[Count | None, Field(description="The instance, counted from 0.")] = None
    hosts: Annotated[
        dict[Name, Name] | None, Field(description="The new host of each VM that starts or moves, in order.")
    ] = None
    demands: Annotated[list[Name] | None, Field(description="The demands that change their routes together.")] = None
    link: Annotated[tuple[Name, Name] | None, Field(description="The ends of a link to resize.")] = None
    modules: Annotated[Count | None, Field(description="How many modules that link then has.")] = None
    needs: Annotated[str | None, Field(description="Where the step needs spare room or an outage, if it does.")] = None

    @property
    def instance(self) -> InstanceKey:
        return self.pool or self.deployment or "", self.site or "", self.index or 0


class Progress(NamedTuple):
    """The best objective, if there is a plan yet, and the bound, some seconds into a solve."""

    seconds: float
    objective: float | None
    bound: float


@dataclass
class Display:
    """What `solve` leaves with a plan for a notebook. It does not affect equality."""

    summary: str = field(default="", compare=False)
    draw: Callable[["Plan"], str] | None = field(default=None, compare=False)


def _version(value: object) -> object:
    """The YAML reader leaves every value as text."""
    return 1 if value == "1" else value


class Plan(BaseModel):
    """The answer to a scenario, in the default units."""

    model_config = ConfigDict(extra="ignore", defer_build=True)

    format: Annotated[Literal[1], BeforeValidator(_version)] = Field(1, description="The format's version.")
    scenario: str | None = Field(None, description="The scenario's name.")
    status: Status = Field("feasible", description="`optimal`, `feasible`, `infeasible` or `unknown`.")
    reason: str | None = Field(None, description="Why there is no plan, in words.")
    warnings: list[str] = Field([], description="What to know before relying on the status.")
    notes: list[str] = Field([], description="What was assumed or passed over in reading the scenario.")
    objective: float | None = Field(None, description="The scenario's objective, as the checker computed it.")
    bound: float | None = Field(None, description="Proven: no valid plan has a lower objective.")
    cost: float | None = Field(None, description="The total cost.")
    latency: float | None = Field(None, description="The mean one-way latency in ms, weighted by request rate.")
    distance: float | None = Field(None, description="The sum of weight × distance over all connections.")
    method: str | None = Field(None, description="The method that made the plan.")
    seconds: float | None = Field(None, description="How long the solve took, without the time to compile.")
    failed: list[str] = Field(
        [], description="The parts that `--fail` took out. The plan and its proofs do without them."
    )
    survive: list[Kind] = Field([], description="The kinds of failure that it survives, with any from `--survive`.")
    binding_periods: list[str] = Field(
        [], description="The periods in which pools and links peak, the most decisive first."
    )
    partial: bool = Field(
        False, description="Whether it leaves work out. Its figures and proofs are then for the rest."
    )
    left_out: list[LeftOut] = Field([], description="What a partial plan does not carry, and why.")
    more_at_most: list[MoreAtMost] = Field([], description="How much more than a partial plan could fit.")
    max_moves: Count | None = Field(
        None, description="The limit on moves, if one was given. The proofs hold within it."
    )
    move_cost: Number | None = Field(None, description="The cost of a move, if one was given.")
    moves: Count | None = Field(None, description="How many moves lead here from the old plan.")
    total: float | None = Field(
        None, description="The objective plus the cost of the moves. `status` then refers to this."
    )
    total_bound: float | None = Field(None, description="Proven: no valid plan has a lower `total`.")
    steps: list[Step] = Field([], description="The changes that lead here from the old plan, in order.")
    pools: list[Pool] = Field([], description="The instances that serve demands.")
    routes: list[Route] = Field([], description="The routes of the demands.")
    vms: list[VM] = Field([], description="The host of each VM.")
    connections: list[ConnectionPath] = Field([], description="The connections that cross sites.")
    links: list[Purchase] = Field([], description="The modules that it buys.")
    contingencies: list[Contingency] = Field([], description="What to do in each failure that it survives.")
    bill: dict[str, Any] | None = Field(None, description="The bill of materials. The checker does not rely on it.")
    progress: list[Progress] = Field([], description="The search's progress, as rows of seconds, objective and bound.")
    _display: Display = PrivateAttr(default_factory=Display)

    @property
    def found(self) -> bool:
        """Whether this holds a plan, and not the reason for having none."""
        return self.status in ("optimal", "feasible")

    @property
    def gap(self) -> float | None:
        """The most by which the objective can lie above the optimum, as a share. With a move cost, the total."""
        if self.total is not None:
            return relative_gap(self.total, self.total_bound)
        return relative_gap(self.objective, self.bound)

    def _decisions(self, **changes: Any) -> "Plan":
        """Without its figures and claims."""
        return Plan.model_construct(**{key: getattr(self, key) for key in DECISIONS} | changes)

    def _add_remarks(self, remarks: Remarks) -> None:
        self.warnings, self.notes = joined(self.warnings, remarks.warnings), joined(self.notes, remarks.notes)

    def _repr_html_(self) -> str:
        """A notebook shows the map and the summary."""
        summary, draw = self._display.summary or f"{self.status}: {self.reason or self.objective}", self._display.draw
        return f"{draw(self) if draw else ''}<pre>{html.escape(summary)}</pre>"

    def to_json(self) -> str:
        """The plan file's text, with one pool, route or VM a line."""
        empty = {key for key in _OPTIONAL if not getattr(self, key)}
        data = self.model_dump(by_alias=True, exclude_none=True, exclude=empty)
        head = {"format": 1, "status": self.status, "objective": self.objective, "bound": self.bound}
        encode = json.JSONEncoder(ensure_ascii=False).encode
        lines = []
        for key, value in (head | data).items():
            if isinstance(value, list) and value:
                lines.append(f'  "{key}": [\n    ' + ",\n    ".join(map(encode, value)) + "\n  ]")
            else:
                lines.append(f'  "{key}": {encode(value)}')
        return "{\n" + ",\n".join(lines) + "\n}\n"


def relative_gap(objective: float | None, bound: float | None) -> float | None:
    if objective is None or bound is None:
        return None
    return max(0.0, objective - bound) / objective if objective > 0 else 0.0
