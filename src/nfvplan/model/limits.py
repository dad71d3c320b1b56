"""Limits on the plan as a whole, and on the load of each function's pools."""

import re
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from nfvplan.model.entry import Entry, at_most
from nfvplan.model.units import AboveZero, Count, Money, Number, OrUnlimited, Rate, Time, Traffic

MOST_SPARES = 1000
Utilization = Annotated[Number, AboveZero, AfterValidator(at_most(1))]


def parse_spares(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    if not (match := re.fullmatch(r"(?:n ?\+ ?)?(\d{1,6})(?:\.0+)?|n|none|-", value.strip(), re.IGNORECASE)):
        raise ValueError(f"{value!r} is no number of spares; write it like 1 or N+1")
    return int(match[1] or 0)


class Limits(Entry):
    """Limits on the plan as a whole."""

    budget: Annotated[Money | None, OrUnlimited] = Field(None, description="On the total cost.")
    max_sites: Annotated[Count | None, OrUnlimited] = Field(
        None, description="On the number of sites where anything runs."
    )
    setup_budget: Annotated[Money | None, OrUnlimited] = Field(None, description="On the sum of setup costs.")
    max_diameter: Annotated[Time | None, OrUnlimited] = Field(
        None, description="In ms, on the shortest-path latency from any used site to any other."
    )
    max_link_utilization: Annotated[Number, AfterValidator(at_most(1))] = Field(
        1.0, description="On each link's load divided by its bandwidth."
    )
    max_utilization: Utilization = Field(1.0, description="On each pool's load, unless its function has its own.")


class PoolLimits(Entry):
    """The keys of a function that limit what its pools can take."""

    throughput: Annotated[Annotated[Traffic, AboveZero] | None, OrUnlimited] = Field(
        None, description="Mbps that an instance can take in. Default: unlimited."
    )
    service_rate: Annotated[Rate, AboveZero] | None = Field(
        None, description="Requests per second that an instance serves. Default: no queue."
    )
    max_utilization: Utilization | None = Field(
        None,
        description="The share of `throughput` and `service_rate` that a pool may use. Default: as in `limits`.",
    )
    spare: Annotated[
        Count, BeforeValidator(parse_spares, json_schema_input_type=int | str), AfterValidator(at_most(MOST_SPARES))
    ] = Field(
        0, description="Instances of each loaded pool that are paid for, but do not count for throughput and delay."
    )
