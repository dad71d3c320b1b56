"""One solve, as the command line runs it, with news on the way."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any

from nfvplan.api.roadmaps import stages_of
from nfvplan.methods.registry import Method, find_method
from nfvplan.model.failures import Parts, Reach
from nfvplan.model.plan import Plan, Progress
from nfvplan.model.resolved import Resolved
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import grown
from nfvplan.planning.answer import answer
from nfvplan.planning.roadmap.search import RoadmapSearch
from nfvplan.report.map import map_data
from nfvplan.report.plain import counted, figure
from nfvplan.solver.incumbent import Settings, usable_cores
from nfvplan.ui.draft import Version
from nfvplan.ui.jobs.drafts import scenario_of
from nfvplan.ui.jobs.plans import outcome_of
from nfvplan.ui.jobs.remedies import remedy_of
from nfvplan.ui.question import Question
from nfvplan.ui.workers import stop_wanted, tell

Row = dict[str, Any]
NEWS_SECONDS = 0.25
MAP_SECONDS, MAP_SHARE = 1.0, 0.05  # a new map is drawn at most so often, and in at most this share of the time


@dataclass(frozen=True)
class _Watched(Method):
    """Progress has only figures. For the map of the best plan so far, this notes the incumbent that holds it."""

    incumbents: list[Any] = field(default_factory=list)

    def load(self) -> Callable[[Any], None]:
        method = super().load()

        def run(incumbent: Any) -> None:
            self.incumbents.append(incumbent)
            method(incumbent)

        return run


class _Reporter:
    def __init__(self, scenario: Scenario, method: _Watched) -> None:
        self.scenario, self.method, self.drawn, self.next_news, self.next_map = scenario, method, None, 0.0, 0.0

    def __call__(self, progress: Progress) -> None:
        if (now := time.monotonic()) < self.next_news:
            return
        self.next_news, incumbent = now + NEWS_SECONDS, next(reversed(self.method.incumbents), None)
        news: Row = {"progress": progress, "compiling": incumbent is not None and incumbent.compiling_for is not None}
        if incumbent is not None and now >= self.next_map and (plan := incumbent.plan) and plan is not self.drawn:
            self.drawn, news["map"] = plan, map_data(self.scenario, plan)
            self.next_map = now + max(MAP_SECONDS, (time.monotonic() - now) / MAP_SHARE)
        tell(news)


def solve(version: Version, question: Question) -> list[Row]:
    """The outcome, or that of each year."""
    scenario, threads = scenario_of(version), usable_cores()
    if question.traffic != 1:
        scenario = scenario.model_copy(update={"demands": [grown(one, question.traffic) for one in scenario.demands]})
    if question.years:
        return _solve_years(scenario, question, Settings(question.time_limit, threads=threads, stop=stop_wanted))
    failed = list(question.without)
    whole, scenario = scenario, _without_cut_off(scenario, failed)
    auto = find_method("auto")
    method = _Watched(**{one.name: getattr(auto, one.name) for one in fields(auto)})
    settings = Settings(question.time_limit, 0, threads, None, _Reporter(scenario, method), stop=stop_wanted)
    plan = answer(scenario, method, settings, None, failed, question.partial)[0]
    plan._add_remarks(scenario._origin.remarks)
    if lost := {one.name for one in whole.demands} - {one.name for one in scenario.demands}:
        traffic = figure(Resolved(whole).traffic_of(lost), 4)
        plan.warnings.append(
            f"It leaves out {counted(len(lost), 'demand')} ({traffic} Mbps) that the failure cuts off."
        )
    return [outcome_of(scenario, plan) | remedy_of(version.data, scenario, plan)]


def _without_cut_off(scenario: Scenario, failed: list[str]) -> Scenario:
    """No plan could carry these demands, so they would only hide what can be done for the others."""
    if not failed:
        return scenario
    parts = Parts(scenario)
    failure = parts.failure("", map(parts.spelt, failed))
    lost = set(Reach(Resolved(scenario)).cut_off(failure, [one.name for one in scenario.demands]))
    return scenario.model_copy(update={"demands": [one for one in scenario.demands if one.name not in lost]})


def _solve_years(scenario: Scenario, question: Question, settings: Settings) -> list[Row]:
    stages = stages_of(scenario, f"{question.growth}%", question.years)
    found = RoadmapSearch(stages, 0.0, settings, lambda doing: tell({"doing": doing})).run()
    if not found.found:
        reason = f"{found.reason} (Stage 0 is the first year.)" if "Stage " in str(found.reason) else found.reason
        return [outcome_of(scenario, Plan(status=found.status, reason=reason))]
    whole = {"objective": found.objective, "gap": found.gap, "status": found.status}
    return [
        outcome_of(stage, plan) | {"roadmap": whole | {"kept": kept}}
        for stage, plan, kept in zip(stages, found.stages, found.kept_costs, strict=True)
    ]
