"""A plan: the pools, routes and VMs chosen for a scenario, and what is proven about them."""

import json
from dataclasses import dataclass
from typing import Annotated, Literal, NamedTuple

from pydantic import BaseModel, ConfigDict, Field

from nfvplan.model.units import Count, Name, Number

Status = Literal["optimal", "feasible", "infeasible", "unknown"]
OPTIMALITY_GAP = 1e-4


# The entries are plain dataclasses, as a solver makes them by the hundred thousand.
@dataclass(slots=True)
class Pool:
    """The instances of one function at one site that serve demands."""

    function: Annotated[Name, Field(description="What runs.")]
    site: Annotated[Name, Field(description="Where.")]
    instances: Annotated[Count, Field(description="How many: 1 or more.")]


@dataclass(slots=True, kw_only=True)
class Route:
    """The way that a share of one branch of one demand takes."""

    demand: Annotated[Name, Field(description="Whose traffic it carries.")]
    branch: Annotated[Count, Field(description="The branch of the demand's chain, counted from 0.")] = 0
    share: Annotated[Number, Field(description="Its part of that branch. A branch's shares sum to 1.")] = 1.0
    functions: Annotated[list[Name], Field(description="In the order in which the traffic passes them.")]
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
    component: Annotated[Name, Field(description="Which of the instance's VMs.")]
    site: Annotated[Name, Field(description="Its site.")]
    host: Annotated[Name, Field(description="Its host: the site's name, at a site with `capacity`.")]
    vim: Annotated[Name | None, Field(description="The host's `vim`, if it has one.")] = None


@dataclass(slots=True, kw_only=True)
class ConnectionPath:
    """The way between two connected VMs in different sites."""

    deployment: Annotated[Name, Field(description="The deployment.")]
    index: Annotated[Count, Field(description="Its instance.")] = 0
    between: Annotated[tuple[Name, Name], Field(description="The two components.")]
    path: Annotated[list[Name], Field(description="The sites passed, from that of the first component.")]


class Progress(NamedTuple):
    """The best objective, if there is a plan yet, and the bound, some seconds into a solve."""

    seconds: float
    objective: float | None
    bound: float


class Plan(BaseModel):
    """The answer to a scenario, in the default units."""

    model_config = ConfigDict(extra="ignore", defer_build=True)

    format: Literal[1] = Field(1, description="The format's version.")
    scenario: str | None = Field(None, description="The scenario's name.")
    status: Status = Field("feasible", description="`optimal`, `feasible`, `infeasible` or `unknown`.")
    reason: str | None = Field(None, description="Why there is no plan, in words.")
    objective: float | None = Field(None, description="The scenario's objective, as the checker computed it.")
    bound: float | None = Field(None, description="Proven: no valid plan has a lower objective.")
    cost: float | None = Field(None, description="The total cost.")
    latency: float | None = Field(None, description="The mean latency in ms, weighted by request rate.")
    distance: float | None = Field(None, description="The sum of weight × distance over all connections.")
    method: str | None = Field(None, description="What made the plan.")
    seconds: float | None = Field(None, description="How long that took, without compiling.")
    pools: list[Pool] = Field([], description="The instances that serve demands.")
    routes: list[Route] = Field([], description="The way of each demand.")
    vms: list[VM] = Field([], description="The host of each VM.")
    connections: list[ConnectionPath] = Field([], description="The connections that cross sites.")
    progress: list[Progress] = Field([], description="The search's course: seconds, objective and bound.")

    @property
    def found(self) -> bool:
        """Whether this holds a plan, and not the reason for having none."""
        return self.status in ("optimal", "feasible")

    @property
    def gap(self) -> float | None:
        """The most by which the objective can lie above the optimum, as a share of the objective."""
        return relative_gap(self.objective, self.bound)

    def to_json(self) -> str:
        """The plan file's text, with one pool, route or VM a line."""
        data = self.model_dump(exclude_none=True)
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
    return max(0.0, objective - bound) / objective if objective > 1e-12 else 0.0
