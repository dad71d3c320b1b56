"""The `topology` key of a scenario file: a network from elsewhere, and what to add to it."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from nfvplan.model.entry import Entry
from nfvplan.model.infrastructure import LinkSettings, SiteSettings
from nfvplan.model.table import ColumnRules
from nfvplan.model.traffic import DemandSettings, require_whole
from nfvplan.model.units import AboveZero, Name, Number, Traffic


class MixEntry(DemandSettings):
    """One service's part of a traffic matrix."""

    share: Annotated[Number, AboveZero] = Field(1.0, description="Its part of each pair's traffic.")


class MatrixDemands(Entry):
    """Makes a demand, named `FROM>TO:CHAIN`, for each pair of the traffic matrix and each chain."""

    total: Traffic | None = Field(None, description="Mbps of all these demands. Default: the matrix is in Mbps.")
    mix: list[MixEntry] = Field(min_length=1, description="The chains. Their shares sum to 1.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        require_whole([entry.share for entry in self.mix])
        if len({entry.chain for entry in self.mix}) < len(self.mix):
            raise ValueError("'mix' names a chain twice; list each once")
        return self


class Topology(Entry):
    """Sites and links from a file or the catalogue. Entries in `sites` and `links` add to them or override them."""

    source: Name = Field(description="A topology file, or a network of the catalogue such as `sndlib/germany50`.")
    site: SiteSettings | None = Field(None, description="Keys for every site that lacks them.")
    link: LinkSettings | None = Field(
        None, description="Keys for every link that lacks them. A latency from coordinates comes first."
    )
    attributes: ColumnRules = Field(
        default_factory=dict, description="By name: what an attribute of the file's nodes or edges means."
    )
    demands: MatrixDemands | None = Field(None, description="Turns the network's traffic matrix into demands.")
