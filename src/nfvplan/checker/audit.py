"""The running totals of one check."""

from collections import defaultdict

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
        self.link_delay: dict[tuple[str, str], float] = {}
        self.pool_delay: dict[tuple[str, str], float] = {}
        self.internal_load: dict[str, float] = defaultdict(float)
        self.host_load: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self.spent: dict[tuple[str | None, str | None], float] = defaultdict(float)  # by site and function
        self.function_sites: dict[str, set[str]] = defaultdict(set)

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
        self.verdict.cost_by_kind[kind] += amount
