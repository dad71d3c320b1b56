"""Rules between deployments: which of them stay apart, near, together or evenly spread."""

from typing import TYPE_CHECKING, Annotated, Self, get_args

from pydantic import AfterValidator, Field, model_validator

from nfvplan.model.entry import Entry, Scope, at_most
from nfvplan.model.errors import few
from nfvplan.model.functions import MOST_VMS
from nfvplan.model.units import AboveZero, Count, Name, Names

if TYPE_CHECKING:
    from nfvplan.model.resolved import Server

SCOPES = get_args(Scope)
# The key of each kind of rule, with the other keys that it may have.
KINDS = {
    "apart": ("away_from",),
    "near": ("to", "already"),
    "together": (),
    "even": ("counting", "already", "max_skew", "emptiest"),
}
Instances = Annotated[Count, AfterValidator(at_most(MOST_VMS))]


class DeploymentRule(Entry):
    """Holds between the instances of deployments. An instance is in each place in which it has a VM."""

    apart: Names = Field(default_factory=list, description="Deployments. No two of their instances share a place.")
    away_from: Names = Field(
        default_factory=list,
        alias="from",
        description="With `apart`: its instances may share a place, but not with these. In Python: `away_from`.",
    )
    near: Names = Field(default_factory=list, description="Deployments. They run only in places that hold a `to`.")
    to: Names = Field(default_factory=list, description="With `near`: other deployments, of which any one will do.")
    together: Names = Field(default_factory=list, description="Deployments. All their instances share one place.")
    even: Names = Field(
        default_factory=list,
        description="Deployments. No place that holds them has more than `max_skew` above the emptiest place.",
    )
    max_skew: Annotated[Instances, AboveZero] = Field(1, description="With `even`: in instances.")
    counting: Names = Field(
        default_factory=list, description="With `even`: other deployments that make a place less empty."
    )
    emptiest: Instances | None = Field(
        None, description="With `even`: what a further place holds, which is not in the scenario."
    )
    already: dict[Name, Instances] = Field(
        default_factory=dict, description="With `near` or `even`: by place, the instances that run outside the plan."
    )
    scope: Name = Field(
        "host", description="What a place is: `host`, `rack`, `zone`, `site`, or the KEY of tags such as `KEY=VALUE`."
    )
    only: Names = Field(
        default_factory=list, description="Tags or names of the sites or hosts that count. Default: all."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if sum(bool(getattr(self, kind)) for kind in KINDS) != 1:
            raise ValueError("needs exactly one of 'apart', 'near', 'together' and 'even'")
        fields = type(self).model_fields
        for key in sorted({key for keys in KINDS.values() for key in keys}.difference(KINDS[self.kind])):
            if getattr(self, key) != fields[key].get_default(call_default_factory=True):
                raise ValueError(f"has {fields[key].alias or key!r}, which does not go with {self.kind!r}; remove it")
        if len(set(named := [*self.subjects, *self.others])) < len(named):
            raise ValueError("names a deployment twice; list each once, or write two rules")
        return self

    @property
    def kind(self) -> str:
        return "apart" if self.apart else "near" if self.near else "together" if self.together else "even"

    @property
    def subjects(self) -> list[str]:
        return self.apart or self.near or self.together or self.even

    @property
    def others(self) -> list[str]:
        return self.away_from or self.to or self.counting

    @property
    def title(self) -> str:
        subjects, others = few(self.subjects), few(self.others)
        return (
            f"the rule that keeps {subjects} "
            + {
                "apart": f"out of each {self.scope} with {others}" if others else f"one to a {self.scope}",
                "near": f"in a {self.scope} with {others or 'what runs already'}",
                "together": f"in one {self.scope}",
                "even": f"even over each {self.scope}",
            }[self.kind]
        )

    def place_of(self, host: "Server") -> str | None:
        """None for a host that does not count."""
        if self.only and host.labels.isdisjoint(self.only):
            return None
        if self.scope in ("rack", "zone"):
            return f"{host.site}/{getattr(host, self.scope)}"
        if self.scope in SCOPES:
            return host.name if self.scope == "host" else host.site
        key = f"{self.scope}="
        return min((label.removeprefix(key) for label in host.labels if label.startswith(key)), default=None)
