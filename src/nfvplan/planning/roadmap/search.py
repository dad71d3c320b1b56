"""Chooses one stage to plan freely, fits the others around it, and then improves each between its neighbours."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace

from nfvplan.checker.bill import bill_of
from nfvplan.checker.plan import audit_plan
from nfvplan.checker.roadmap import Stage, audit_roadmap
from nfvplan.core.problem import Problem
from nfvplan.methods.registry import find_method
from nfvplan.methods.runner import require_sensible
from nfvplan.model.failures import failures_of
from nfvplan.model.plan import OPTIMALITY_GAP, Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.roadmap import Roadmap
from nfvplan.model.scenario import Scenario
from nfvplan.planning.answer import answer
from nfvplan.planning.roadmap.between import solve_between
from nfvplan.planning.roadmap.exact import StagedModel
from nfvplan.solver import schedule
from nfvplan.solver.exact.formulation import model_size
from nfvplan.solver.incumbent import Settings
from nfvplan.solver.supervisor import warn
from nfvplan.solver.timer import Timer

# Shares of the time limit:
EXACT_SHARE = 0.5  # for a tiny roadmap
APART_SHARE = 0.28  # for the stages on their own, which give the bound
CHAIN_SHARE = 0.22  # for the others around one of these
SMALL_STAGES = 8 * schedule.TINY  # the size of all stages' models, with their states
PIVOTS = 2


class RoadmapSearch:
    def __init__(
        self, scenarios: Sequence[Scenario], discount: float, settings: Settings, on_stage: Callable[[str], None]
    ) -> None:
        require_sensible(settings)
        self.scenarios, self.discount, self.settings, self.on_stage = scenarios, discount, settings, on_stage
        self.resolved = [Resolved(one) for one in scenarios]
        self.best: list[Stage] = []
        self.objective, self.bound, self.end = math.inf, 0.0, time.monotonic() + settings.time_limit
        self.solves, self.warnings = 0, [list[str]() for _ in scenarios]

    def left(self) -> float:
        settled = self.bound >= self.objective * (1 - OPTIMALITY_GAP) or self.settings.stop.is_set()
        return 0.0 if settled else self.end - time.monotonic()

    def offer(self, plans: list[Plan]) -> None:
        verdict, stages = audit_roadmap(self.resolved, plans, self.discount)
        if verdict.valid and verdict.objective < self.objective:
            self.best, self.objective = stages, verdict.objective

    def _settings(self, seconds: float) -> Settings:
        self.solves += 1
        seconds = max(0.05, min(seconds, self.end - time.monotonic()))
        return replace(
            self.settings,
            time_limit=seconds,
            seed=self.settings.seed + self.solves,
            started=time.monotonic(),
            on_compiling=self._compiling,
        )

    def _compiling(self, _: float) -> None:
        self.end += 0.1  # it is called that often, and compiling is outside the limit

    def run(self) -> Roadmap:
        limit, count = self.settings.time_limit, len(self.scenarios)
        if sum(map(_size, self.resolved)) <= SMALL_STAGES:
            self._solve_exactly(EXACT_SHARE * limit)
        apart: list[Plan] = []
        for number, scenario in enumerate(self.scenarios if self.left() > 0 or not self.best else ()):
            self.on_stage(f"stage {number} on its own")
            plan = answer(
                scenario, find_method("auto"), self._settings(limit * (APART_SHARE if count > 1 else 1) / count)
            )[0]
            if plan.status == "infeasible" or not (plan.found or self.best):
                return Roadmap(status=plan.status, reason=f"Stage {number}: {plan.reason}", discount=self.discount)
            apart.append(plan)
            self.warnings[number] += plan.warnings
        self.bound = max(
            self.bound, sum((plan.bound or 0.0) / (1 + self.discount) ** n for n, plan in enumerate(apart))
        )
        if apart and all(plan.found for plan in apart):
            self.offer([plan._decisions() for plan in apart])
            for rank, pivot in enumerate(dict.fromkeys([count - 1, 0, (count - 1) // 2])):
                if self.left() > 0 and (rank < PIVOTS or not self.best):
                    self._around(pivot, apart[pivot], CHAIN_SHARE * limit / max(1, count - 1))
            self._improve()
        return self._result()

    def _solve_exactly(self, seconds: float) -> None:
        self.on_stage("all stages together")
        spared = self.left() - seconds
        self.bound = StagedModel(self.resolved, self.discount, False).solve(Timer(self.left, None, spared), self.offer)
        if self.left() > spared and any(one.survive for one in self.scenarios):
            StagedModel(self.resolved, self.discount, True).solve(Timer(self.left, None, spared), self.offer)

    def _solve(
        self, number: int, earlier: list[Stage], later: Stage | None, seconds: float, starts: list[Plan]
    ) -> Stage | None:
        self.on_stage(f"stage {number} beside the others")
        plan, incumbent = solve_between(self.scenarios[number], earlier, later, self._settings(seconds), starts)
        self.warnings[number] += incumbent.warnings
        return None if plan is None else Stage(*audit_plan(self.resolved[number], plan), {})

    def _around(self, pivot: int, plan: Plan, seconds: float) -> None:
        stages = [Stage(*audit_plan(self.resolved[pivot], plan._decisions()), {})]
        for number in reversed(range(pivot)):
            if (stage := self._solve(number, [], stages[0], seconds, [stages[0].plan])) is None:
                return
            stages.insert(0, stage)
        for number in range(pivot + 1, len(self.scenarios)):
            if (stage := self._solve(number, stages, None, seconds, [stages[-1].plan])) is None:
                return
            stages.append(stage)
        self.offer([stage.plan for stage in stages])

    def _improve(self) -> None:
        """The later stages come first, as they cost most."""
        count, seconds = len(self.scenarios), self.left() / len(self.scenarios)
        for number in reversed(range(count if self.best and count > 1 else 0)):
            if self.left() > 0.1 * seconds:
                plans, later = [stage.plan for stage in self.best], next(iter(self.best[number + 1 :]), None)
                if stage := self._solve(number, self.best[:number], later, self.left() / (number + 1), [plans[number]]):
                    self.offer([*plans[:number], stage.plan, *plans[number + 1 :]])

    def _result(self) -> Roadmap:
        if not self.best:
            if math.isinf(self.bound):
                reason = "Each stage has a plan, but not on top of the one before it. Give the later stages more room."
                return Roadmap(status="infeasible", reason=reason, discount=self.discount)
            reason = "Each stage has a plan, but none were found that build on each other. Try a longer time limit."
            return Roadmap(status="unknown", reason=reason, bound=self.bound or None, discount=self.discount)
        plans, before = [], Plan()
        for (audit, plan, _), warnings in zip(self.best, self.warnings, strict=True):
            verdict, scenario = audit.verdict, audit.scenario
            figures = {name: float(getattr(verdict, name)) for name in ("objective", "cost", "latency", "distance")}
            more = {
                "scenario": scenario.name,
                "bill": bill_of(audit.resolved, plan, verdict, before),
                "warnings": list(dict.fromkeys(warnings)),
            }
            plans.append(before := plan._decisions(**figures, **more, binding_periods=verdict.binding_periods))
            before._add_remarks(scenario._origin.remarks)
        refuted = self.bound > self.objective * (1 + 1e-5)
        if refuted:
            warn(
                plans[0].warnings,
                "The bound lay above a valid roadmap, and was set aside. Please report these scenarios.",
            )
        return Roadmap(
            status="optimal" if not refuted and self.bound >= self.objective * (1 - OPTIMALITY_GAP) else "feasible",
            objective=self.objective,
            bound=None if refuted else min(self.bound, self.objective),
            discount=self.discount,
            kept_costs=[sum(stage.kept.values()) for stage in self.best],
            stages=plans,
        )


def _size(resolved: Resolved) -> int:
    scenario = resolved.scenario
    return model_size(Problem(resolved)) * (1 + len(failures_of(scenario))) * (1 + len(scenario.periods))
