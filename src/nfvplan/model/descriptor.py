"""How to read a descriptor that leaves something open."""

from pydantic import Field

from nfvplan.model.entry import Entry, Resources
from nfvplan.model.units import Name


class Choices(Entry):
    flavour: Name | None = Field(None, description="The deployment flavour, where there are several.")
    level: Name | None = Field(None, description="The instantiation level. Default: the descriptor's own.")
    size: Resources = Field(default_factory=dict, description="For each VM whose size the descriptor leaves out.")
    project: Name | None = Field(None, description="Whose prices to use, in an OSM price list that has several.")


class Descriptor(Choices):
    """A file that supplies a function's components, connections and rules."""

    file: Name = Field(description="A SOL001 or SOL006 VNFD or its package, or a Kubernetes workload.")
