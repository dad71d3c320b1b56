"""A whole scenario: the infrastructure, the work to put on it, and what to minimise."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
    ValidationError,
    ValidationInfo,
    model_validator,
)

from nfvplan.model.consistency import find_inconsistencies
from nfvplan.model.entry import Entry
from nfvplan.model.errors import Fault, InputError, suggestion
from nfvplan.model.failures import Parts
from nfvplan.model.functions import Deployment, Flavor, Function, RunningPool
from nfvplan.model.group_faults import faults_of_rules
from nfvplan.model.groups import DeploymentRule
from nfvplan.model.infrastructure import Link, Site
from nfvplan.model.limits import Limits
from nfvplan.model.messages import describe_errors
from nfvplan.model.prices import CostPeriod, priced_by
from nfvplan.model.remarks import Remarks
from nfvplan.model.series import Series
from nfvplan.model.survival import Risk, Survive
from nfvplan.model.topology import Topology
from nfvplan.model.traffic import VOLUMES, Chain, Demand
from nfvplan.model.units import AboveZero, Count, Money, Name, Names, Number, Size, Time

FORMAT = 1
MOST_VOLUMES = 20_000_000
KNOWN_CONSISTENT = {"consistent": True}  # a context for reading back what was stored after validation


class Distances(Entry):
    """The distance between two VMs, by the smallest thing that they share."""

    host: Number = Field(0.0, description="On one host.")
    rack: Number = Field(2.0, description="In one rack.")
    site: Number = Field(4.0, description="In one site.")
    remote: Number = Field(6.0, description="In different sites.")


class Objective(Entry):
    """The weights of the sum to minimise."""

    cost: Number = Field(0.0, description="Per unit of total cost.")
    latency: Number = Field(0.0, description="Per ms of mean latency.")
    distance: Number = Field(0.0, description="Per unit of total distance.")

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if not (self.cost or self.latency or self.distance):
            raise ValueError("give at least one of cost, latency and distance a weight above 0")
        return self


def _weights(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if value not in Objective.model_fields:
        raise ValueError(f"unknown objective {value!r}; {suggestion(value, Objective.model_fields)}")
    return {value: 1}


def _known_format(version: int) -> int:
    if version != FORMAT:
        raise ValueError(f"this nfvplan reads format {FORMAT}, not {version}; upgrade it, or correct the key")
    return version


_ObjectiveInput = Objective | Literal["cost", "latency", "distance"]


@dataclass
class Origin:
    """The files that a scenario was read from, and what reading had to say. Neither affects equality."""

    files: list[Path] = field(default_factory=list, compare=False)
    remarks: Remarks = field(default_factory=Remarks, compare=False)
    series: dict[str, Any] = field(default_factory=dict, compare=False)  # its keys, as they were written


class Scenario(Entry):
    """An infrastructure and the work to put on it. Raises `InputError` with every fault at once."""

    format: Annotated[Count, AfterValidator(_known_format)] = Field(FORMAT, description="The format's version.")
    name: Name | None = Field(None, description="Shown in the summary and kept in the plan.")
    description: str | None = Field(None, description="A note for readers.")
    sites: list[Site] = Field(default_factory=list, description="The places.")
    links: list[Link] = Field(default_factory=list, description="At most one in each direction between two sites.")
    functions: list[Function] = Field(default_factory=list, description="What can run.")
    chains: list[Chain] = Field(default_factory=list, description="The services.")
    demands: list[Demand] = Field(default_factory=list, description="Traffic. The planner sizes pools and routes it.")
    deployments: list[Deployment] = Field(
        default_factory=list, description="Instances. The planner puts their VMs on hosts."
    )
    rules: list[DeploymentRule] = Field(default_factory=list, description="Between deployments.")
    running: list[RunningPool] = Field(default_factory=list, description="Instances of pools that exist already.")
    periods: list[Name] = Field(
        default_factory=list, description="Names, such as the hours of a week. One plan serves all."
    )
    survive: Survive | None = Field(None, description="The failures that a plan must survive.")
    risks: list[Risk] = Field(default_factory=list, description="Parts that fail together.")
    classes: dict[Name, Time] = Field(
        default_factory=dict, description="Latency limit by service class: `{gold: 5ms}`."
    )
    flavors: list[Flavor] = Field(default_factory=list, description="Priced VM sizes.")
    currency: Name | None = Field(None, description="A label for all costs, such as `EUR`.")
    cost_period: CostPeriod | None = Field(
        None, description="`hour`, `month` or `year`: what costs are for. A price may then state its own period."
    )
    packet_size: Annotated[Size, AboveZero] = Field(1500.0, description="In bytes, for the queues of links.")
    delay_penalty: Money = Field(0.0, description="Cost per Mbps per ms of link latency.")
    distances: Distances = Field(default_factory=Distances, description="Between two VMs.")
    limits: Limits = Field(default_factory=Limits, description="On the plan as a whole.")
    objective: Annotated[Objective, BeforeValidator(_weights, json_schema_input_type=_ObjectiveInput)] = Field(
        default_factory=lambda: Objective(cost=1),
        description="`cost` (the default), `latency`, `distance`, or weights: `{cost: 1, latency: 50}`.",
    )
    _origin: Origin = PrivateAttr(default_factory=Origin)

    @model_validator(mode="wrap")
    @classmethod
    def _report_every_fault(cls, data: Any, handler: Callable[[Any], Self], info: ValidationInfo) -> Self:
        if isinstance(data, Scenario) or info.context == KNOWN_CONSISTENT:
            return handler(data)
        faults = []
        try:
            with priced_by(data.get("cost_period") if isinstance(data, dict) else None):
                scenario = handler(data)
        except ValidationError as error:
            faults = describe_errors(error, ScenarioFile)
        faults += find_inconsistencies(data, faults)
        if faults or (
            faults := [*_faults_of_periods(scenario), *_faults_of_risks(scenario), *faults_of_rules(scenario)]
        ):
            raise InputError(faults)
        return scenario


def _faults_of_periods(scenario: Scenario) -> list[Fault]:
    count, faults = len(scenario.periods), []
    if len(set(scenario.periods)) < count:
        twice = next(name for name, times in Counter(scenario.periods).items() if times > 1)
        faults.append(Fault(f"{twice!r} is listed twice; give each period its own name", ("periods",)))
    if count * len(scenario.demands) > MOST_VOLUMES:
        message = (
            f"periods times demands are more than the limit of {MOST_VOLUMES:,}; take the highest value of each hour"
        )
        faults.append(Fault(message, ("periods",)))
    for index, demand in enumerate(scenario.demands):
        for key in VOLUMES:
            if isinstance(volume := getattr(demand, key), list) and not 0 < len(volume) == count:
                advice = "give one for each" if count else "name them under 'periods', or give one number"
                faults.append(Fault(f"has {len(volume)} values for {count} periods; {advice}", ("demands", index, key)))
    return faults


def _faults_of_risks(scenario: Scenario) -> list[Fault]:
    if not scenario.risks:
        wanted = scenario.survive and "risk" in scenario.survive.failures
        return [Fault("names 'risk', but there are no 'risks'; list some", ("survive", "failures"))] * bool(wanted)
    parts, faults = Parts(scenario), []
    for index, risk in enumerate(scenario.risks):
        for number, part in enumerate(risk.parts):
            try:
                if parts.spelt(part).startswith("risk="):
                    raise InputError("a risk cannot hold another; list that one's parts")
            except InputError as error:
                quotes = "; inside brackets, put a link in quotes" * (part.startswith("link=") and "," not in part)
                faults.append(Fault(f"{error}{quotes}", ("risks", index, "parts", number)))
                break
    return faults


class ScenarioFile(Scenario):
    """An infrastructure and the work to put on it."""

    topology: Topology | None = Field(None, description="Sites and links from a file or the built-in catalogue.")
    series: Series | Name | None = Field(None, description="Measured traffic, which gives the periods.")
    hosts: list[dict[str, Any]] = Field(default_factory=list, description="Hosts listed apart, each with its `site`.")
    include: Names = Field(default_factory=list, description="Files to read as `nfvplan convert` would.")
    ignore: Names = Field(default_factory=list, description="Unread columns, attributes and keys to pass over quietly.")
