"""The running totals of one check."""

from collections import defaultdict

from nfvplan.checker.delays import Delay
from nfvplan.checker.periods import Courses
from nfvplan.checker.verdict import Verdict, Violation
from nfvplan.model.plan import TOLERANCE
from nfvplan.model.resolved import Resolved


class Audit:
    def __init__(self, resolved: Resolved) -> None:
        self.resolved = resolved
        self.scenario = resolved.scenario
        self.verdict = Verdict()
        self.pools: dict[tuple[str, str], int] = {}  # by function and site, as are the other pool_ tables
        self.pool_traffic: dict[tuple[str, str], float] = defaultdict(float)
        self.pool_rate: dict[tuple[str, str], float] = defaultdict(float)
        self.link_load: dict[tuple[str, str], float] = defaultdict(float)
        self.modules: dict[tuple[str, str], int] = {}  # by the ends of a link, in the scenario's order
        self.link_delay: dict[tuple[str, str], Delay] = {}
        self.pool_delay: dict[tuple[str, str], Delay] = {}
        self.internal_load: dict[str, float] = defaultdict(float)
        self.host_load: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.spent: dict[tuple[str | None, str | None], float] = defaultdict(float)  # by site and function
        # With periods, those three tables hold the peaks of these:
        self.courses = Courses(resolved) if self.scenario.periods else None
        self.peak_period: dict[tuple[str, bool], int] = {}  # by subject, and whether of its requests
        self.instance_price: dict[tuple[str, str], float] = {}
        self.standby_sites: set[str] = set()  # where something starts in a failure
        self.function_sites: dict[str, set[str]] = defaultdict(set)

    @property
    def used_sites(self) -> set[str]:
        return self.standby_sites.union(*self.function_sites.values())

    def mean(self, table: str, key: tuple[str, str]) -> float:
        return float(getattr(self, table)[key] - (self.courses.above_mean(table, key) if self.courses else 0.0))

    def bandwidth(self, hop: tuple[str, str]) -> float:
        link = self.resolved.links[hop]
        return link.bandwidth_with(self.modules.get(link.ends, 0))

    def spares(self, pool: tuple[str, str]) -> int:
        """How many of a pool's instances do not count for throughput and delay."""
        loaded = self.pool_traffic[pool] > 0 or self.pool_rate[pool] > 0
        return self.resolved.blueprints[pool[0]].function.spare if loaded else 0

    def naming_periods(self) -> list[Violation]:
        """The violations, each of a link or pool with the period of its peak."""
        named = []
        for one in self.verdict.violations:
            period = self.peak_period.get((one.object, "requests" in one.message))
            named.append(one if period is None or one.value is None else one.in_period(self.scenario.periods[period]))
        return named

    def violate(
        self, rule: str, subject: str, message: str, value: float | None = None, limit: float | None = None
    ) -> None:
        self.verdict.violations.append(Violation(rule, subject, message, value, limit))

    def limit(self, rule: str, subject: str, what: str, value: float, limit: float | None) -> None:
        if limit is not None and value > limit * (1 + TOLERANCE) + 1e-12:
            message = f"{what} is {value:.7g}, above the limit of {limit:.7g}"
            self.verdict.violations.append(Violation(rule, subject, message, value, limit, what))

    def pay(self, kind: str, amount: float, site: str | None = None, function: str | None = None) -> None:
        self.spent[site, function] += amount
        self.verdict.cost_by_site[site, kind] = self.verdict.cost_by_site.get((site, kind), 0.0) + amount
        self.verdict.cost_by_kind[kind] = self.verdict.cost_by_kind.get(kind, 0.0) + amount
