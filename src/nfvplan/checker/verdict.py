"""What the checker finds."""

from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple


@dataclass(frozen=True)
class Violation:
    """One broken rule: its kind, the object that breaks it and, for a limit, both numbers."""

    rule: str
    object: str
    message: str
    value: float | None = None
    limit: float | None = None
    measure: str = field(default="", repr=False, compare=False)  # which of the object's figures is above its limit
    failure: str | None = None  # in which it is broken
    period: str | None = None  # in which it is broken most

    def in_period(self, period: str) -> "Violation":
        return replace(self, message=f"{self.message}, in the period {period}", period=period)

    def __str__(self) -> str:
        return f"{self.object}: {self.message}"

    def to_dict(self) -> dict[str, Any]:
        return {"rule": self.rule, "object": self.object, "message": self.message} | {
            "value": _finite(self.value),
            "limit": _finite(self.limit),
            **{key: value for key in ("failure", "period") if (value := getattr(self, key))},
        }


class Usage(NamedTuple):
    """How much of a limit is used."""

    name: str
    what: str
    used: float
    limit: float


@dataclass
class Aftermath:
    """The state in one failure, as far as it differs from normal times."""

    failure: str
    hit: list[str]  # demands, as are the next three
    cut_off: list[str]
    dropped: list[str]  # as they are not protected
    rerouted: list[str]
    restarted: dict[str, int]  # instances, by deployment, as is the next
    down: dict[str, int]
    pools: dict[tuple[str, str], tuple[int, float, float]]  # the instances left, their traffic and their rate
    link_load: dict[tuple[str, str], float]
    lost_instances: dict[tuple[str, str], int]
    started_on: set[str]  # hosts


class Standby(NamedTuple):
    """What a plan holds beyond the needs of normal times, and the failure that needs most of it."""

    item: str  # instance, server or module
    name: str
    site: str
    number: int
    cost: float
    failure: str


@dataclass
class Verdict:
    """A plan's figures, recomputed from the scenario, and every rule that it breaks."""

    objective: float = 0.0
    latency: float = 0.0
    distance: float = 0.0
    cost_by_kind: dict[str, float] = field(  # with "licenses" and "modules" where the plan pays for any
        default_factory=lambda: dict.fromkeys(("sites", "hosts", "instances", "processing", "links"), 0.0)
    )
    violations: list[Violation] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)
    route_latencies: list[Usage] = field(default_factory=list, repr=False)
    site_usage: list[Usage] = field(default_factory=list, repr=False)
    link_usage: list[Usage] = field(default_factory=list, repr=False)
    cost_by_site: dict[tuple[str | None, str], float] = field(default_factory=dict, repr=False)  # and by kind
    spares: dict[tuple[str, str], int] = field(default_factory=dict, repr=False)  # by function and site
    binding_periods: list[str] = field(default_factory=list, repr=False)
    standby: list[Standby] = field(default_factory=list, repr=False)
    weaknesses: dict[str, tuple[list[str], float]] = field(default_factory=dict, repr=False)  # see `find_weaknesses`
    aftermaths: list[Aftermath] = field(default_factory=list, repr=False)

    @property
    def valid(self) -> bool:
        return not self.violations

    @property
    def partial(self) -> bool:
        return bool(self.left_out)

    @property
    def cost(self) -> float:
        return sum(self.cost_by_kind.values())

    def to_dict(self) -> dict[str, Any]:
        """What `nfvplan check --json` prints. A figure that a full queue makes infinite is None."""
        figures = {name: _finite(getattr(self, name)) for name in ("objective", "cost", "latency", "distance")}
        violations = [violation.to_dict() for violation in self.violations]
        rest = {"cost_by_kind": self.cost_by_kind, "violations": violations, "notes": self.notes}
        return {"valid": self.valid, **figures, "partial": self.partial, "left_out": self.left_out, **rest}


def _finite(number: float | None) -> float | None:
    return number if number is not None and abs(number) < float("inf") else None
