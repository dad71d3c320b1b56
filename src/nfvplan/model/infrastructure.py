"""Sites, their hosts, and the links between them."""

import math
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from nfvplan.model.entry import Capacity, Entry, Resources, at_most
from nfvplan.model.units import (
    AboveZero,
    Count,
    Degrees,
    Length,
    Money,
    MoneyPerMbps,
    Name,
    Names,
    Number,
    OrUnlimited,
    Time,
    Traffic,
    resource_dimension,
    usual_resource,
)

MOST_HOSTS = 1_000_000
MOST_MODULES = 1_000_000  # on one link
EARTH_RADIUS_KM = 6371.0
FIBRE_KM_PER_MS = 200.0


def _devices(value: Any) -> dict[str, list[float]]:
    if not isinstance(value, dict) or not all(isinstance(sizes, list | tuple) for sizes in value.values()):
        raise ValueError("expected a list of sizes for each resource, such as {vgpu: [4, 4]}")
    named = {str(key).strip(): sizes for key, sizes in value.items()}
    return {name: [resource_dimension(name).parse(size) for size in sizes] for name, sizes in named.items()}


Devices = Annotated[
    dict[str, list[float]], BeforeValidator(_devices, json_schema_input_type=dict[str, list[float | str]])
]


class Host(Entry):
    """A server, or several identical ones."""

    name: Name = Field(description="Unique in the scenario.")
    capacity: Capacity = Field(description="Its resources, or `unlimited`. One that is not listed is 0.")
    rack: Name | None = Field(None, description="Its rack. Hosts without one share a rack named as the site.")
    zone: Name | None = Field(None, description="Its availability zone within the site. Default: one for the site.")
    max_vm: Resources = Field(default_factory=dict, description="The most `resources` that one VM may have on it.")
    min_vm: Resources = Field(default_factory=dict, description="The least of each that a VM may have, if it has any.")
    vm_step: Resources = Field(default_factory=dict, description="A VM's amount of each must be a multiple of this.")
    devices: Devices = Field(
        default_factory=dict,
        description="How a resource of `capacity` is divided, as in `{vgpu: [4, 4]}`. A VM takes it from one device.",
    )
    round_up: bool = Field(False, description="Whether VMs' sizes count as [Nova's flavors](openstack.md) have them.")
    lists_traits: bool = Field(
        False, description="Whether `tags` has all its traits, so that it lacks any other that `extra_specs` require."
    )
    hypervisor: Name | None = Field(None, description="For exports: Nova's `hypervisor_hostname`, if it is not `name`.")
    compute_host: Name | None = Field(None, description="For exports: Nova's `service.host`, if it is not `name`.")
    tags: Names = Field(default_factory=list, description="Labels for `only` and `never`.")
    cost: Money = Field(0.0, description="Paid if anything runs on it.")
    count: Annotated[Count, AfterValidator(at_most(MOST_HOSTS))] | None = Field(
        None, description="Makes n hosts, `name-1` to `name-n`, each with `name` as a tag."
    )
    vim: Name | None = Field(None, description="Who manages it. A label, repeated on its VMs in the plan.")

    @model_validator(mode="after")
    def _devices_have_capacity(self) -> Self:
        for resource in self.devices:
            if isinstance(self.capacity, str) or usual_resource(resource) not in map(usual_resource, self.capacity):
                raise ValueError(f"has 'devices' of {resource}, but no amount of it; add their sum to 'capacity'")
        return self

    @property
    def names(self) -> list[str]:
        return [self.name] if self.count is None else [f"{self.name}-{n + 1}" for n in range(self.count)]


class SiteSettings(Entry):
    """What `topology.site` can give to every site."""

    tags: Names = Field(default_factory=list, description="Labels for `only` and `never`.")
    setup_cost: Money = Field(0.0, description="Paid if anything runs there.")
    price_factor: Number = Field(1.0, description="Multiplies the costs of functions there.")
    speed_factor: Annotated[Number, AboveZero] = Field(
        1.0, description="Multiplies `throughput` and `service_rate` there."
    )
    capacity: Capacity | None = Field(
        None, description="Its resources, or `unlimited`. The site then counts as one host in one rack."
    )
    quota: Resources = Field(
        default_factory=dict,
        description="Limits for the whole site. A resource named here is not drawn from a host.",
    )
    internal_bandwidth: Annotated[Traffic | None, OrUnlimited] = Field(
        None, description="Mbps for all connections that leave one of its hosts, each counted once. Default: unlimited."
    )


class Site(SiteSettings):
    """A place in the network. With neither `capacity` nor `hosts` it only forwards traffic."""

    name: Name = Field(description="Unique among sites.")
    lat: Annotated[Degrees, AfterValidator(at_most(90))] | None = Field(None, description="Degrees north.")
    lon: Annotated[Degrees, AfterValidator(at_most(180))] | None = Field(None, description="Degrees east.")
    hosts: list[Host] = Field(default_factory=list, description="Its servers, in place of `capacity`.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.capacity is not None and self.hosts:
            raise ValueError("has both 'capacity' and 'hosts'; keep one, and limit the whole site with 'quota'")
        if (self.lat is None) != (self.lon is None):
            raise ValueError("has only one of 'lat' and 'lon'; give both")
        return self


class Module(Entry):
    """A step in which a link's bandwidth can be bought."""

    bandwidth: Annotated[Traffic, AboveZero] = Field(description="Mbps that each adds, in each direction.")
    cost: Money = Field(0.0, description="Of each.")
    max: Annotated[Count | None, OrUnlimited] = Field(
        None, description="The most that can be bought. Default: a million."
    )


class LinkSettings(Entry):
    """What `topology.link` can give to every link."""

    latency: Time | None = Field(None, description="One-way, in ms. Default: from `length`, or else the great circle.")
    bandwidth: Annotated[Traffic | None, OrUnlimited] = Field(
        None, description="Mbps in each direction. Default: unlimited or, with a `module`, 0."
    )
    module: Module | None = Field(None, description="What can be bought on top of `bandwidth`.")
    cost: MoneyPerMbps = Field(0.0, description="Per Mbps carried.")
    queue: Literal["none", "mm1", "md1"] = Field("none", description="Its queue: `none`, `mm1` or `md1`.")

    @model_validator(mode="before")
    @classmethod
    def _limited_if_bought(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("module") and str(data.get("bandwidth")).strip().lower() == "unlimited":
            raise ValueError("has a 'module' to buy, but its bandwidth is unlimited; give what is installed, or 0")
        return data


class Link(LinkSettings):
    """Joins two sites. Each direction has its own bandwidth, load and queue."""

    source: Name = Field(alias="from", description="A site. In Python: `source`.")
    target: Name = Field(alias="to", description="Another site. In Python: `target`.")
    length: Length | None = Field(None, description="In km of fibre. Without a `latency`, it gives one at 200 km/ms.")
    oneway: bool = Field(False, description="Whether it carries traffic only from `from` to `to`.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.source == self.target:
            raise ValueError(f"joins {self.source!r} to itself; name two different sites")
        if self.queue != "none" and self.bandwidth == 0 and self.module is None:
            raise ValueError("has a queue but a bandwidth of 0; give it a bandwidth, or remove the link")
        return self


def great_circle_km(lat_a: float, lon_a: float, lat_b: float, lon_b: float) -> float:
    north, east = math.radians(lat_b - lat_a), math.radians(lon_b - lon_a)
    narrowing = math.cos(math.radians(lat_a)) * math.cos(math.radians(lat_b))
    haversine = math.sin(north / 2) ** 2 + narrowing * math.sin(east / 2) ** 2
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
