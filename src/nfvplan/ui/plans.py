"""The plans that the user has made, the solve that is running, and the failure that is being tried."""

import asyncio
import time
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

from nfvplan.model.errors import InputError
from nfvplan.model.plan import Progress
from nfvplan.ui.draft import Version
from nfvplan.ui.question import Question
from nfvplan.ui.workers import JobError

if TYPE_CHECKING:
    from nfvplan.ui.bench import Bench

Row = dict[str, Any]
GRACE_SECONDS = 15  # a solve that is asked to stop, and takes longer than this, is ended


@dataclass(eq=False)
class Kept:
    name: str
    version: Version
    question: Question
    outcome: Row
    years: list["Kept"] = field(default_factory=list)  # of its roadmap


@dataclass
class Live:
    question: Question
    doing: str = "Starting the solver"
    progress: Progress | None = None
    map: Row | None = None
    stopping: bool = False
    started: float = field(default_factory=time.monotonic)


class Plans:
    def __init__(self, bench: "Bench") -> None:
        self.bench, self.question, self.made = bench, Question(), 0
        self.kept: list[Kept] = []
        self.shown: Kept | None = None
        self.live: Live | None = None
        self.crash: str | None = None
        self.failed: list[str] = []
        self.period: int | None = None
        self.effect: Row | None = None  # of the failure, or of the period, on the plan that is shown

    def start_over(self) -> None:
        """For another scenario. The plans are kept, to compare with."""
        self.failed, self.question = [], Question(self.question.time_limit)
        self.show(None)

    def ask(self, **changes: Any) -> None:
        self.question = replace(self.question, **changes)
        self.bench.changed.emit("question")

    def show(self, plan: Kept | None) -> None:
        self.shown, self.period, self.crash = plan, None, None
        self._try_again()
        self.bench.changed.emit("plans")

    def rename(self, plan: Kept, name: str) -> None:
        plan.name = name.strip() or plan.name
        self.bench.changed.emit("plans")

    def forget(self, plan: Kept) -> None:
        self.kept = [one for one in self.kept if one not in (plan, *plan.years)]
        self.show(self.kept[-1] if self.kept else None)

    @property
    def outdated(self) -> bool:
        plan = self.shown
        return plan is not None and (
            plan.version is not self.bench.draft.version or plan.question.traffic != self.question.traffic
        )

    async def solve(self, **changes: Any) -> None:
        """`changes` to the question hold for this solve alone."""
        bench = self.bench
        if await bench.has_faults():
            bench.trouble.emit("Mend the marked cells first.")
            bench.go_to("tables")
            return
        if self.live is not None:
            return
        version, question = bench.draft.version, replace(self.question, **changes)
        self.live, self.crash = Live(question), None
        bench.changed.emit("plans")
        bench.go_to("plan")
        try:
            self._keep(
                version, question, await bench.solver.run("solving:solve", version, question, on_update=self._hear)
            )
        except (InputError, JobError) as error:
            self.crash = f"The solve failed: {str(error).splitlines()[0]}. Your scenario and your plans are kept."
            self.crash = "The solve was ended, as it did not stop in time." if self.live.stopping else self.crash
        finally:
            self.live = None
            bench.solver.end()  # a solver may overrun its limit, and holds on to its memory
            bench.changed.emit("plans")
        await asyncio.to_thread(bench.solver.start)

    def _hear(self, news: Row) -> None:
        if (live := self.live) is not None:
            doing = "Compiling the search, once. That takes 10 to 20 s" if news.get("compiling") else "Solving"
            live.doing = f"Planning {news['doing']}" if "doing" in news else doing
            live.progress, live.map = news.get("progress"), news.get("map", live.map)
            self.bench.changed.emit("live")

    async def stop(self) -> None:
        if (live := self.live) is None or live.stopping:
            return
        live.stopping = True
        self.bench.changed.emit("live")
        await asyncio.to_thread(self.bench.solver.ask_to_stop)
        await asyncio.sleep(GRACE_SECONDS)
        if self.live is live:
            self.bench.solver.end()

    def _keep(self, version: Version, question: Question, outcomes: list[Row]) -> None:
        self.made, plans = self.made + 1, list[Kept]()
        for year, outcome in enumerate(outcomes, 1):
            words = [f"year {year}" * ("roadmap" in outcome), "protected" * bool(outcome["survives"]), str(question)]
            about = ", ".join(filter(None, [*words, "no plan" * (not outcome["found"])]))
            name = f"Plan {self.made}" + f": {about}" * bool(about)
            plans.append(Kept(name, version, question, outcome, plans if "roadmap" in outcome else []))
        self.kept += plans
        self.show(plans[0])

    async def apply_remedy(self, plan: Kept) -> None:
        self.bench.edit(plan.outcome["remedy"], "the remedy")
        await self.solve(**vars(plan.question))

    @property
    def tried(self) -> list[str]:
        """The failed parts that the plan was not made without."""
        return [part for part in self.failed if not self.shown or part not in self.shown.question.without]

    def toggle(self, part: str) -> None:
        self.fail([one for one in self.failed if one != part] if part in self.failed else [*self.failed, part])

    def fail(self, parts: list[str]) -> None:
        self.failed = parts
        self._try_again()

    def step_to(self, period: int | None) -> None:
        self.period = period
        self._try_again()

    def _try_again(self) -> None:
        self.effect = None
        self.bench.changed.emit("failure")
        self.bench.soon(self._try)

    async def _try(self) -> None:
        asked = plan, period, parts = self.shown, self.period, self.tried
        if plan is None or not plan.outcome["found"]:
            return
        viewer, case, effect = self.bench.viewer, plan.outcome["case"], dict[str, Any]()
        with self.bench.reporting("Trying that"):
            if period is None and not parts:
                await viewer.run("failing:prepare", case)
                return
            effect |= await viewer.run("plans:in_one_period", case, period) if period is not None else {}
            effect |= await viewer.run("failing:effect", case, period, parts) if parts else {}
        if asked == (self.shown, self.period, self.tried):
            self.effect = effect
            self.bench.changed.emit("failure")
            self.bench.soon(self._reroute)

    async def _reroute(self) -> None:
        if (effect := self.effect) and self.shown and "broken" in effect.get("groups", ()):
            found: Row = {}
            with self.bench.reporting("Looking for other routes"):
                case = self.shown.outcome["case"]
                found = await self.bench.router.run("failing:rerouting", case, self.period, self.tried)
            effect["rerouting"] = found
            self.bench.changed.emit("failure")
