"""Looks for plans, round by round: first hosts for the deployments, then routes and pools beside them."""

import math
from collections import Counter
from itertools import pairwise

import numpy as np

from nfvplan.core.problem.outages import Outage, Outages
from nfvplan.model.plan import Plan
from nfvplan.solver.backups.periods import Review, first_periods, heed, review
from nfvplan.solver.backups.search import BackupSearch, Routing
from nfvplan.solver.backups.setup import Ground, Style
from nfvplan.solver.bounds.floor import flow_floors
from nfvplan.solver.incumbent import Incumbent
from nfvplan.solver.warm_start import routing_of
from nfvplan.survival.assembly import assemble, of_deployments
from nfvplan.survival.obstacles import find_fatal
from nfvplan.survival.packing import NoRoom
from nfvplan.survival.relaxed import solve_plain
from nfvplan.survival.standby import Standby

SECONDS_PER_FLOW = 0.03  # of a full round
TRIAL_SHARE = 0.2  # of the time, to compare the styles
PLAIN_SHARE = 0.12  # of a round, for a plan of normal times to start from
LEAST_PLAIN = 1.0  # seconds, as even a rough plan chooses sites better than a greedy start
DEPLOYING_SHARE = 0.3  # of the time left, for a placement of the deployments
REHEATING = 0.3  # where in the schedule a round starts that has routes to start from
FROM_THE_BEST, FROM_PLAIN = 0.3, 0.6  # how often a round starts from these; the last one always from the best
SHRINKING = 0.97  # of a site's load, when its hosts have proved not to hold it
STAGES, OFFERED_STAGES = 12, 4  # of a round with periods, and how many of the last ones offer their best
LONGEST_WAIT = 20.0  # in times of service


class Worker:
    def __init__(self, incumbent: Incumbent, outages: Outages, number: int, share: float = 1.0) -> None:
        self.incumbent, self.outages, self.problem = incumbent, outages, incumbent.problem
        self.share, self.number = share, number
        self.random = np.random.default_rng([incumbent.settings.seed, number])
        self.standby: Standby | None = None
        self.standby_cost, self.placements = math.inf, 0
        self.styles = self._styles()
        self.results: dict[int, tuple[float, Routing]] = {}  # by style
        self.full_rounds = 0
        self.examined: set[str] = set()

    def run(self) -> None:
        self.timer = timer = self.incumbent.timer(self.share)
        trial, rounds = TRIAL_SHARE * timer.left() / len(self.styles), 0
        while timer.left() > 0:
            stalled = rounds >= len(self.styles) and not self.results
            if self.standby is None or (
                self.problem.deployed and (stalled or rounds % 2 or not self.problem.flow_specs)
            ):
                self._deploy(keep_best=not stalled or not self.problem.flow_specs)
            if self.standby is not None and self.problem.flow_specs:
                full = SECONDS_PER_FLOW * len(self.problem.flow_specs)
                if rounds < len(self.styles) or stalled:
                    self._route(rounds % len(self.styles), min(trial * (1 + rounds // len(self.styles)), full), True)
                else:
                    best = min(self.results, key=lambda style: self.results[style][0])
                    style = best if self.random.random() < 0.8 else int(self.random.integers(len(self.styles)))
                    self._route(style, timer.left() / max(1, round(timer.left() / full)), False)
                rounds += 1
            timer.count(100)

    def _styles(self) -> list[Style]:
        problem, waits, domains = self.problem, [1.0], [0]
        if problem.flow_specs and (problem.pools.service_rate.any() or problem.network.queue_weight.any()):
            waits = [min(LONGEST_WAIT, share * self._affordable_wait()) for share in (0.4, 0.9, 0.1)]
            waits += [min(waits[0], 0.05)] * bool(problem.rules.latency_weight)
        if problem.pools_need_hosts and any(outage.weakened for outage in self.outages.all):
            domains = [0, 1000, 4, 2]
        periods = first_periods(problem) if problem.flow_specs else [0]
        keeping = [True, False] if problem.old_plan else [False]
        return [
            Style(wait, count, keeps_old=keeps, periods=periods)
            for keeps in keeping
            for wait in dict.fromkeys(waits)
            for count in domains
        ]

    def _affordable_wait(self) -> float:
        """The wait, in times of service, that the tightest flow has time for in each of its queues."""
        problem, flows = self.problem, self.problem.flows
        serving = problem.chains.least_deviations[flows.chain, 0] * np.sqrt(problem.chains.length[flows.chain])
        serving += 3 * (problem.network.idle_delay - problem.network.latency).max(initial=0.0)
        slack = np.maximum(flows.limit - flow_floors(problem).delay, 0.0)
        return max(1e-3, float((slack / np.maximum(serving * (1 + flows.normal + flows.skew), 1e-12)).min()))

    def _seed(self) -> int:
        return int(self.random.integers(2**31))

    def _deploy(self, keep_best: bool) -> None:
        """The first placement is the quickest. Later ones are better, or spread more evenly."""
        problem, plan, self.placements = self.problem, Plan(), self.placements + 1
        if problem.deployed:
            seconds, first = DEPLOYING_SHARE * self.timer.left(), self.placements == 1 and self.number == 0
            seconds = min(seconds, 0.005 * self.placements * sum(len(one.masks) for one in problem.deployed))
            found = solve_plain(
                self.incumbent, seconds, self._seed(), first, self._withheld() if self.placements > 2 else ()
            )
            self.timer.count(seconds / self.timer.SECONDS_PER_ITERATION)
            if found is None:
                return
            plan = found
        standby = Standby(self.outages, plan, self.random)
        if not standby.cover(self.timer):
            self._examine([standby.stuck] if standby.stuck else [])
            return
        if standby.fixed_cost() <= self.standby_cost or not keep_best:
            self.standby, self.standby_cost = standby, standby.fixed_cost()
            self.results = {style: (math.inf, routing) for style, (_, routing) in self.results.items()}
        if not problem.flow_specs:
            try:
                self.incumbent.offer(of_deployments(standby))
            except NoRoom:
                return

    def _withheld(self) -> list[str]:
        """Hosts to leave empty, so that no failure takes more than a share of those in use."""
        inventory, paid = (
            self.problem.inventory,
            self.standby.paid.sum() if self.standby else len(self.problem.deployed),
        )
        largest = max((len(outage.hosts) for outage in self.outages.all), default=0)
        most, withheld = int(self.random.integers(1, 1 + max(1, min(largest, paid // 2)))), set[int]()
        for outage in self.outages.all:
            left = sorted((host for host in outage.hosts if host not in withheld), key=inventory.cost.__getitem__)
            withheld.update(left[most:])
        if not withheld and self.random.random() < 0.5:
            withheld.add(int(self.random.integers(len(inventory.site))))
        return [f"host={inventory.servers[host].name}" for host in sorted(withheld)]

    def _examine(self, suspects: list[Outage]) -> None:
        """Whether one of the failures that the search cannot handle is fatal."""
        fresh = [outage for outage in suspects if outage.name not in self.examined]
        self.examined.update(outage.name for outage in fresh)
        if self.incumbent.plan is None:
            find_fatal(self.incumbent, fresh)

    def _route(self, number: int, seconds: float, is_trial: bool) -> None:
        assert self.standby is not None
        problem, style, start, known = self.problem, self.styles[number], self.timer.now(), None
        search = BackupSearch(self.outages, self.standby.ground(), style, self.random, self.timer)
        is_last = self.full_rounds and seconds > 0.9 * self.timer.left()
        if number in self.results and self.full_rounds and (is_last or self.random.random() < FROM_THE_BEST):
            known = self.results[number][1]
        elif problem.old_plan.baseline:
            known = search.routing_from(routing_of(problem, problem.old_plan.baseline.plan).ways)
        elif not is_trial and ((self.number, self.full_rounds) == (0, 0) or self.random.random() < FROM_PLAIN):
            plan = solve_plain(
                self.incumbent, max(PLAIN_SHARE * seconds, min(LEAST_PLAIN, seconds / 3)), self._seed(), False
            )
            known = search.routing_from(routing_of(problem, plan).ways) if plan else None
        self.full_rounds += not is_trial
        if not search.start(known):
            return
        self._examine(search.unrouted())
        if self.incumbent.plan is None:
            search = self._anneal(number, search, seconds / 2, 0.8, until_valid=True)
        if not is_trial or len(self.styles) > 1 or self.incumbent.plan is None:
            left = min(start + seconds - self.timer.now(), self.timer.left() - self.incumbent.offer_seconds / 2)
            search = self._anneal(number, search, left, REHEATING if known and known.cost < math.inf else 0.0)
        if self.incumbent.plan is None:
            self._examine(search.strained())
            style.wait = max(1e-4, style.wait / (3 if search.search.unrouted else 1))

    def _anneal(
        self, number: int, search: BackupSearch, seconds: float, first: float, until_valid: bool = False
    ) -> BackupSearch:
        """From a point in the schedule to its end. With periods it goes in stages, which heed those that bind."""
        assert self.standby is not None
        style, ground, end = self.styles[number], self.standby.ground(), self.timer.now() + seconds
        stages = STAGES if len(self.problem.scenario.periods) > len(style.periods) else 1
        for stage, (begin, finish) in enumerate(pairwise(np.linspace(first, 1.0, stages + 1))):
            search.anneal((end - self.timer.now()) / (stages - stage), begin, finish, until_valid)
            if (until_valid or stage >= stages - OFFERED_STAGES) and (found := search.best()):
                self._offer(number, search, self._review(ground, style, search, found))
            if stage == stages - 1 or (until_valid and self.incumbent.plan) or self.timer.left() <= 0:
                break
            current = search.current()
            heed(style, review(self.outages, ground, style, search, current).binding)
            following = BackupSearch(self.outages, ground, style, self.random, self.timer)
            following.steepness, following.search.fleet.penalty = search.steepness, search.search.fleet.penalty
            if following.start(current):
                search = following
        return search

    def _review(self, ground: Ground, style: Style, search: BackupSearch, routing: Routing) -> Review:
        if self.problem.scenario.periods or self.problem.pools.takes_per_mbps.any():
            return review(self.outages, ground, style, search, routing)
        return Review(routing, {}, [], False, True)

    def _offer(self, number: int, search: BackupSearch, reviewed: Review) -> None:
        """What stands in the way of a routing changes its style for the next round."""
        assert self.standby is not None
        incumbent, style, pools, start = self.incumbent, self.styles[number], self.problem.pools, self.timer.now()
        if (routing := reviewed.routing).cost >= self.results.get(number, (math.inf,))[
            0
        ] and incumbent.plan is not None:
            return
        if not reviewed.fits:
            return
        try:
            solution = assemble(self.standby, search, routing, reviewed.peaks)
        except NoRoom as full:
            if reviewed.overloaded:  # the search has not seen that load
                return
            here = np.flatnonzero(pools.site == full.site)
            load = np.array(routing.counts)[here] @ pools.size
            room = search.search.fleet.room[full.site]
            scarcest = load / np.maximum(room, 1e-12) == (load / np.maximum(room, 1e-12)).max(initial=0.0)
            style.shrunk = style.shrunk | {full.site: np.where(scarcest, SHRINKING * load, room)}
            return
        if incumbent.offer(solution, 0.0 if incumbent.settings.iterations else self.timer.now() - start):
            self.results[number] = routing.cost, routing
        elif incumbent.rejected is not None:
            rules = Counter(violation.rule for violation in incumbent.rejected.violations)
            style.cautious |= any(violation.failure for violation in incumbent.rejected.violations)
            if "budget" in rules:
                style.cost_weight = 4 * style.cost_weight or incumbent.rejected.objective / incumbent.rejected.cost
