"""Chains of functions, and the demands that pass through them."""

import math
import re
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from nfvplan.model.entry import Entry
from nfvplan.model.units import (
    LARGEST_NUMBER,
    PLAIN,
    RATE,
    TRAFFIC,
    AboveZero,
    Dimension,
    Name,
    Names,
    Number,
    OrUnlimited,
    Size,
    Time,
    parse_name,
)

MOST_IN_ANY_ORDER = 8
LONGEST_CHAIN = 64
MEGABITS_PER_BYTE = 8e-6
PERCENTILES = 50, 99.99


class AnyOrder(Entry):
    """Functions of a chain whose order the planner chooses."""

    any_order: list[Name] = Field(min_length=1, max_length=MOST_IN_ANY_ORDER, description="The functions.")


def _stage(value: Any) -> str | AnyOrder:
    return AnyOrder.model_validate(value) if isinstance(value, dict | AnyOrder) else parse_name(value)


Stage = Annotated[str | AnyOrder, PlainValidator(_stage, json_schema_input_type=Name | AnyOrder)]
Stages = Annotated[list[Stage], Field(max_length=LONGEST_CHAIN)]


def require_whole(shares: list[float]) -> None:
    if not math.isclose(sum(shares), 1.0, rel_tol=1e-6):
        raise ValueError(f"the shares sum to {sum(shares):.7g}; make them sum to 1")


class Branch(Entry):
    """The functions that a share of a chain's traffic passes through."""

    share: Annotated[Number, AboveZero] = Field(description="Its part of the traffic. The shares sum to 1.")
    functions: Stages = Field(description="Names in order; `{any_order: [a, b]}` frees the order of some.")


class Chain(Entry):
    """A service: the functions that its traffic passes through."""

    name: Name = Field(description="Unique among chains.")
    functions: Stages | None = Field(None, description="Names in order; `{any_order: [a, b]}` frees the order of some.")
    branches: list[Branch] = Field(default_factory=list, description="In place of `functions`, where traffic divides.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.functions is None) == (not self.branches):
            raise ValueError("needs exactly one of 'functions' and 'branches'")
        if self.branches:
            require_whole([branch.share for branch in self.branches])
        return self


def _ends(value: Any) -> str | list[str]:
    if not isinstance(value, list | tuple):
        return parse_name(value)
    if not value:
        raise ValueError("is empty; list the names or tags of some sites")
    return [parse_name(label) for label in value]


def _percentile(value: Any) -> float:
    number = PLAIN.parse(re.sub(r"^p|\s*(%|th)$", "", value.strip().lower()) if isinstance(value, str) else value)
    if not PERCENTILES[0] <= number <= PERCENTILES[1]:
        raise ValueError(f"{number:g} is out of range; give {PERCENTILES[0]} to {PERCENTILES[1]}, such as 99")
    return number


def _by_period(dimension: Dimension) -> PlainValidator:
    def parse(value: Any) -> float | list[float]:
        if not isinstance(value, list | tuple) and not (hasattr(value, "tolist") and value.ndim):
            return dimension.parse(value)
        if set(map(type, value)) <= {float, int} and min(value, default=0) >= 0 and sum(value) <= LARGEST_NUMBER:
            return list(map(float, value))  # most lists, and quick
        values = []
        for number, one in enumerate(value, 1):
            try:
                values.append(dimension.parse(one))
            except ValueError as error:
                raise ValueError(f"value {number} of the list: {error}") from None
        return values

    return PlainValidator(parse, json_schema_input_type=float | str | list[float | str])


Traffics = Annotated[float | list[float], _by_period(TRAFFIC)]
Rates = Annotated[float | list[float], _by_period(RATE)]
VOLUMES = ("traffic", "rate", "return_traffic")
Ends = Annotated[str | list[str], PlainValidator(_ends, json_schema_input_type=Name | list[Name])]
Percentile = Annotated[float, PlainValidator(_percentile, json_schema_input_type=float | str)]


class DemandSettings(Entry):
    chain: Name = Field(description="The chain that it passes through.")
    request_size: Annotated[Size, AboveZero] | None = Field(
        None, description="Bytes in a request: traffic = rate × size. Default: `packet_size`."
    )
    max_latency: Annotated[Time | None, OrUnlimited] = Field(
        None, description="The limit on each route's one-way latency, in ms. Default: none."
    )
    service_class: Name | None = Field(
        None, alias="class", description="Takes the limit from `classes`. In Python: `service_class`."
    )
    split: bool = Field(False, description="Whether a branch may be divided among several routes.")
    protected: bool = Field(True, description="With `survive`: if false, it may be dropped in a failure that hits it.")
    percentile: Percentile | None = Field(None, description="The limit is on this percentile. Default: on the mean.")
    only: Names = Field(default_factory=list, description="Names or tags of sites. Its functions run only there.")
    never: Names = Field(default_factory=list, description="Names or tags of sites. Its functions never run there.")

    @model_validator(mode="after")
    def _one_limit(self) -> Self:
        if self.max_latency is not None and self.service_class is not None:
            raise ValueError("has both 'max_latency' and 'class'; keep one")
        if self.percentile is not None and self.max_latency is None and self.service_class is None:
            raise ValueError("has a 'percentile', but no limit on it; add 'max_latency' or 'class'")
        return self


class Demand(DemandSettings):
    """Traffic that must pass through a chain."""

    name: Name = Field(description="Unique among demands.")
    source: Ends = Field(
        alias="from",
        description="The site where it enters, or a list of names and tags: any of them. Python: `source`.",
    )
    target: Ends | None = Field(
        None, alias="to", description="Where it leaves, likewise. Default: at its last function. Python: `target`."
    )
    traffic: Traffics | None = Field(None, description="In Mbps, or a list by period. Give this, `rate` or both.")
    rate: Rates | None = Field(None, description="Requests per second, or a list.")
    return_traffic: Traffics = Field(
        0.0, description="Mbps that come back through the same pools and links, or a list."
    )
    priority: Number = Field(0.0, description="For `solve --partial`: higher ones are kept first.")

    @model_validator(mode="after")
    def _has_volume(self) -> Self:
        if self.traffic is None and self.rate is None:
            raise ValueError("needs 'traffic' or 'rate'")
        if self.traffic is not None and self.rate is not None and self.request_size is not None:
            periods = max(len(one) if isinstance(one, list) else 1 for one in (self.traffic, self.rate))
            for traffic, rate in zip(by_period(self.traffic, periods), by_period(self.rate, periods), strict=False):
                if not math.isclose(implied := rate * self.request_size * MEGABITS_PER_BYTE, traffic, rel_tol=1e-6):
                    raise ValueError(
                        f"'rate' × 'request_size' is {implied:g} Mbps, but 'traffic' is {traffic:g}; "
                        "leave one of the three out"
                    )
        return self


def by_period(volume: float | list[float], periods: int) -> list[float]:
    return volume if isinstance(volume, list) else [volume] * periods


def mean_of(volume: float | list[float]) -> float:
    return math.fsum(volume) / max(1, len(volume)) if isinstance(volume, list) else volume


def grown(demand: Demand, factor: float) -> Demand:
    volumes = {key: volume for key in VOLUMES if (volume := getattr(demand, key))}
    return demand.model_copy(
        update={
            key: [factor * n for n in one] if isinstance(one, list) else factor * one for key, one in volumes.items()
        }
    )


def spell_ends(ends: str | list[str]) -> str:
    return ends if isinstance(ends, str) else f"any of {', '.join(ends)}"
