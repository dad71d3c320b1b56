"""What requests and answers hold, beyond the scenario's own entries."""

from typing import Annotated, Any, Literal

from pydantic import AfterValidator, BaseModel, Field

from nfvplan.model.entry import Entry, at_most
from nfvplan.model.functions import Deployment
from nfvplan.model.plan import VM, ConnectionPath, Pool, Purchase, Route
from nfvplan.model.traffic import Demand
from nfvplan.model.units import AboveZero, Count, Number, Rate, Traffic

LONGEST_REPLAN = 600
Rows = list[dict[str, Any]] | None


class DeploymentSize(Entry):
    count: Count = Field(description="How many instances to run. The highest indexes stop first.")


class DemandSize(Entry):
    traffic: Traffic | None = Field(None, description="In Mbps. Give this, `rate` or both.")
    rate: Rate | None = Field(None, description="Requests per second.")
    return_traffic: Traffic | None = Field(None, description="In Mbps. Without it, the demand keeps its ratio.")


class PartState(Entry):
    state: Literal["up", "down"]


class Inventory(Entry):
    """Each key that is given replaces that of the scenario. Entries are written out: none may name a file."""

    sites: Rows = None
    links: Rows = None
    functions: Rows = None
    chains: Rows = None
    flavors: Rows = None
    running: Rows = None
    classes: dict[str, Any] | None = None


class Replan(Entry):
    name: str = Field(pattern=r"^[\w-][\w.:-]{0,99}$", description="Unique among re-plans: letters, digits and .:_-")
    time_limit: Annotated[Number, AboveZero, AfterValidator(at_most(LONGEST_REPLAN))] = Field(30.0, description="In s.")
    seed: Count = 0
    max_moves: Count | None = None
    move_cost: Number = 0.0


class Refused(BaseModel):
    reason: str = Field(description="The cause, and what to do.")


class Changed(BaseModel):
    changed: bool = Field(description="False for a dry run, and for a request that was made before.")
    revision: int = Field(description="Rises with each change.")


class Placement(BaseModel):
    name: str
    deployment: Deployment | None = None
    demand: Demand | None = None
    vms: list[VM]
    connections: list[ConnectionPath] = []
    routes: list[Route] = []
    pools: list[Pool] = []


class Bought(BaseModel):
    links: list[Purchase] = Field([], description="The links that got modules, each with all that it now has.")


class Placed(Placement, Bought, Changed):
    pass


class Marked(Changed):
    down: list[str]
    broken: list[dict[str, Any]] = Field(description="The instances and demands that wait to be healed.")


class Healed(Bought, Changed):
    healed: list[dict[str, Any]] = Field(description="Instances and demands, each with its new placement.")
    broken: list[dict[str, Any]] = Field(description="Those that found no place, each with its `reason`.")
