"""How to read measured traffic."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field

from nfvplan.model.entry import Entry
from nfvplan.model.traffic import Percentile
from nfvplan.model.units import AboveZero, Name, Number


class Series(Entry):
    """Traffic by time. Any further key, such as `chain`, is for the demands that it adds."""

    model_config = ConfigDict(extra="allow")

    file: Name = Field(
        description="A table, which may be gzipped, a folder of SNDlib matrices, or a reply of Prometheus."
    )
    unit: Name | None = Field(
        None, description="The unit of values that state none, such as `Gbps`, `bps` or `B/s`. Default: Mbps."
    )
    factor: Annotated[Number, AboveZero] = Field(1.0, description="Multiplies each value.")
    start: Name | None = Field(None, description="The first time to read.")
    end: Name | None = Field(None, description="The last time to read. A date alone takes in that whole day.")
    every: Literal["hour", "day"] | None = Field(
        None, description="Keeps each demand's highest value in each hour or day."
    )
    clip: Percentile | None = Field(
        None, description="Lowers each demand's values to this percentile of its own, such as 99."
    )
    dates: Literal["day first", "month first"] | None = Field(None, description="How to read dates such as 01/03/2004.")
