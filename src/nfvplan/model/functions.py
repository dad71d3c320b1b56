"""Network functions, the VMs that they are made of, and deployments of them."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from nfvplan.model.entry import Entry, Resources, Scope, at_most
from nfvplan.model.limits import PoolLimits
from nfvplan.model.units import (
    AboveZero,
    Count,
    Money,
    MoneyPerMbps,
    Name,
    Names,
    Number,
    OrUnlimited,
    Time,
    Traffic,
    parse_name,
)

MOST_COMPONENTS = 1000
MOST_VMS = 1_000_000


def _pair(value: Any) -> Any:
    if not isinstance(value, list | tuple) or len(value) != 2:
        raise ValueError("expected two components, such as [web, db]")
    return value


def _members(value: Any) -> list[str] | str:
    if value == "all":
        return "all"
    if not isinstance(value, list | tuple):
        raise ValueError("expected a list of components, such as [web, db], or 'all'")
    return [parse_name(member) for member in value]


Members = Annotated[
    list[str] | Literal["all"], PlainValidator(_members, json_schema_input_type=list[Name] | Literal["all"])
]


class Flavor(Entry):
    """A priced VM size."""

    name: Name = Field(description="Unique among flavors.")
    resources: Resources = Field(description="What a VM of this size takes.")
    cost: Money = Field(0.0, description="Per VM.")


class Restricted(Entry):
    only: Names = Field(
        default_factory=list, description="Tags or names of sites or hosts. It runs only where one matches."
    )
    never: Names = Field(
        default_factory=list, description="Tags or names of sites or hosts. It never runs where one matches."
    )


class Component(Restricted):
    """One VM of a function."""

    name: Name = Field(description="Unique within the function.")
    resources: Resources = Field(default_factory=dict, description="What the VM takes.")
    count: Annotated[Count, AboveZero, AfterValidator(at_most(MOST_COMPONENTS))] | None = Field(
        None, description="Makes n VMs, `name-1` to `name-n`. A rule or connection that names it holds for each."
    )
    cost: Money = Field(0.0, description="Paid at the VM's own site, on top of the function's cost.")
    cost_at: dict[Name, Money] = Field(
        default_factory=dict, description="By site, in place of `cost` × `price_factor`."
    )
    extra_specs: dict[Name, Name] = Field(
        default_factory=dict,
        description="For exports to OpenStack: settings of its flavor, such as `hw:mem_page_size`.",
    )

    @property
    def vm_names(self) -> list[str]:
        return [self.name] if self.count is None else [f"{self.name}-{n + 1}" for n in range(self.count)]


class Connection(Entry):
    """Two VMs of one instance that talk to each other."""

    between: Annotated[tuple[Name, Name], BeforeValidator(_pair)] = Field(description="Two components.")
    weight: Number = Field(1.0, description="Multiplies their distance.")
    bandwidth: Traffic = Field(0.0, description="Mbps on both directions of each link between their sites.")
    max_distance: Number | None = Field(None, description="Limit on their distance, not weighted.")
    max_latency: Annotated[Time | None, OrUnlimited] = Field(
        None, description="Limit in ms on the links between their sites."
    )


class Rule(Entry):
    """Keeps VMs of one instance together or apart."""

    affinity: Members | None = Field(None, description="Components, or `all`, that share one `scope`.")
    anti_affinity: Members | None = Field(None, description="Components, or `all`, no two in one `scope`.")
    scope: Scope = Field("host", description="`host`, `rack`, `zone` or `site`.")

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if (self.affinity is None) == (self.anti_affinity is None):
            raise ValueError("needs exactly one of 'affinity' and 'anti_affinity'")
        return self


class OsmService(Entry):
    """What the export to OSM needs to know of the descriptors that a function was read from."""

    nsd_name: Name | None = Field(None, description="The name of the NSD in OSM's catalogue.")
    members: dict[Name, Name] | None = Field(
        None, description="By `member-vnf-index`: what its components' names have before the `/`."
    )
    starts: dict[Name, Count] = Field(
        default_factory=dict,
        description="By VDU or member: how many OSM starts, where the function has another number.",
    )


class Function(PoolLimits, Restricted):
    """A kind of network function. Its figures are for one instance."""

    name: Name = Field(description="Unique among functions.")
    resources: Resources = Field(default_factory=dict, description="What each instance takes.")
    resources_per_mbps: Resources = Field(
        default_factory=dict,
        description="Taken per Mbps that enters a pool, evenly by the first VM of each instance.",
    )
    queue: Literal["shared", "per_instance"] = Field(
        "shared", description="`shared`: a pool is one M/M/n queue. `per_instance`: n M/M/1 queues."
    )
    delay: Time = Field(0.0, description="Fixed processing time in ms.")
    scale: Number = Field(1.0, description="Traffic out divided by traffic in. The request rate stays.")
    cost: Money = Field(0.0, description="Per instance.")
    cost_at: dict[Name, Money] = Field(
        default_factory=dict, description="By site, in place of `cost` × `price_factor`."
    )
    cost_per_mbps: MoneyPerMbps = Field(0.0, description="Per Mbps that enters.")
    license_cost: Money = Field(
        0.0, description="Per instance, on top of `cost` or a flavor's, and alike at all sites."
    )
    flavor: Name | None = Field(
        None,
        description="A flavor, or `auto` for the cheapest that covers `resources`. "
        "Its resources and cost replace the function's.",
    )
    max_sites: Annotated[Count | None, OrUnlimited] = Field(None, description="The most sites at which it may run.")
    components: list[Component] = Field(
        default_factory=list,
        max_length=MOST_COMPONENTS,
        description="Its VMs. Default: one, named as the function.",
    )
    connections: list[Connection] | None = Field(None, description="Default: every pair, with weight 1.")
    rules: list[Rule] = Field(default_factory=list, description="Affinity and anti-affinity within an instance.")
    max_distance: Number | None = Field(None, description="Limit on an instance's sum of weight × distance.")
    spread: Scope | None = Field(None, description="No two instances share a `host`, `rack`, `zone` or `site`.")
    extra_specs: dict[Name, Name] = Field(
        default_factory=dict, description="For exports to OpenStack: settings of the flavors of all its VMs."
    )
    osm: OsmService | None = Field(None, description="For [the export to OSM](descriptors.md#the-export-to-osm).")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.refuse_both("components", "resources")
        self.refuse_both("components", "flavor")
        names = [name for component in self.components for name in component.vm_names]
        if len(names) > MOST_COMPONENTS:
            raise ValueError(f"has {len(names)} VMs; the limit is {MOST_COMPONENTS}")
        if len(set(names)) < len(names) and len({component.name for component in self.components}) == len(
            self.components
        ):
            raise ValueError("a component has the name of another's numbered copy; rename it")
        return self


class Deployment(Restricted):
    """A fixed number of instances of a function. It carries no demand's traffic."""

    name: Name = Field(description="Unique among deployments.")
    function: Name = Field(description="The function to run.")
    count: Annotated[Count, AfterValidator(at_most(MOST_VMS))] = Field(1, description="How many instances.")
    priority: Number = Field(0.0, description="For `solve --partial`: higher ones are kept first.")
    protected: bool = Field(True, description="With `survive`: if false, an instance that is hit may stay down.")


class RunningPool(Entry):
    """Instances that exist already. Their pool has at least so many."""

    function: Name = Field(description="What runs.")
    site: Name = Field(description="Where.")
    instances: Annotated[Count, AfterValidator(at_most(MOST_VMS))] = Field(1, description="How many.")
    cost: Money = Field(0.0, description="Of each, in place of its whole price: its cost, licence and components.")
