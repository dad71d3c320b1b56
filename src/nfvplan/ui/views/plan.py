"""The map, between the questions to ask and the answer."""

from collections.abc import Callable

from nicegui import ui

from nfvplan.ui.bench import Bench
from nfvplan.ui.views import result
from nfvplan.ui.views.effect import show_effect
from nfvplan.ui.views.what_if import WhatIf
from nfvplan.ui.views.widgets import Map, box, button, hint, icon_button, notice, select

NETWORK = -1  # among the plans to show


class PlanPage:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.plans = bench, bench.plans
        with box("card stack what-if", "aside"):
            self.what_if = WhatIf(bench)
        with box("stack middle"):
            with box("card stack"):
                self.chooser, self.stepper, self.empty = box("line-up"), box("line-up"), box()
                self.map = Map(self.plans.toggle)
            self.bill = box("card stack bill", "section")
        with box("stack answer", "aside"):
            self.effect, self.outdated = box("card stack effect", "section"), box()
            self.result = box("card stack result", "section")
        self.live: result.LiveResult | None = None
        self.refresh({"plans", "failure"})

    def refresh(self, topics: set[str]) -> None:
        bench, plans = self.bench, self.plans
        if "plans" in topics:
            with self.chooser.clear():
                self._show_chooser()
            with self.stepper.clear():
                self._show_stepper()
            with self.bill.clear():
                result.show_bill(None if plans.live else plans.shown)
        if "plans" in topics or (topics & {"draft", "faults"} and not (plans.shown or plans.live)):
            subject = "cost" if bench.draft.data.get("objective", "cost") == "cost" else "objective"
            with self.result.clear():
                self.live = result.LiveResult(subject) if plans.live else None
                if not plans.live:
                    result.show_result(bench)
        if self.live and plans.live:
            self.live.refresh(plans.live)
        if topics & {"plans", "failure"}:
            with self.effect.clear():
                show_effect(plans)
        if topics - {"live", "failure"}:
            with self.outdated.clear():
                if plans.outdated and not plans.live:
                    with notice("warning", "The scenario or the traffic has changed since this plan."):
                        button("Solve again", lambda: plans.solve())
        self._draw(topics)
        self.what_if.refresh(self.map.data)

    def _draw(self, topics: set[str]) -> None:
        bench, plans = self.bench, self.plans
        if plans.live:
            self.map.draw(data := plans.live.map or bench.network, plans.failed)
        else:
            data = plans.shown.outcome["map"] if plans.shown else bench.network
            self.map.draw(data, plans.failed, (plans.effect or {}).get("loads"))
        if topics - {"live", "failure"} or data:
            with self.empty.clear():
                if data is None:
                    ui.label(self._why_empty()).classes("empty")

    def _why_empty(self) -> str:
        if not self.bench.draft.data.get("sites"):
            return "There are no sites yet. Open an example or drop in your sheets under Files."
        return (
            "The map shows once the marked cells under Tables are mended." if self.bench.faults else "Drawing the map…"
        )

    def _show_chooser(self) -> None:
        plans, shown = self.plans, self.plans.shown
        if plans.live or not plans.kept:
            hint(
                "The map shows the best plan so far, once there is one."
                if plans.live
                else "The network, with no plan yet."
            )
            return
        options = {NETWORK: "The network, without a plan"} | {n: plan.name for n, plan in enumerate(plans.kept)}
        number = plans.kept.index(shown) if shown else NETWORK
        select(options, number, lambda n: plans.show(None if n == NETWORK else plans.kept[n]), "Show").classes("grow")
        if shown:
            with icon_button("edit", "Rename this plan", lambda: None), ui.menu() as menu:
                name = ui.input("Name", value=shown.name).props("dense outlined autofocus").classes("rename")
                name.on("keydown.enter", menu.close, args=[])
                menu.on("hide", lambda: plans.rename(shown, name.value or ""), args=[])
            icon_button("delete_outline", "Remove this plan", lambda: plans.forget(shown))

    def _show_stepper(self) -> None:
        plans, shown = self.plans, self.plans.shown
        if shown is None or plans.live:
            return
        if years := shown.years:
            names = {number: f"Year {number + 1}" for number in range(len(years))}
            _stepper("year", names, years.index(shown), lambda number: plans.show(years[number]))
        if periods := shown.outcome.get("periods"):
            names = {-1: "The peak of all periods"} | dict(enumerate(periods))
            now = -1 if plans.period is None else plans.period
            _stepper("period", names, now, lambda number: plans.step_to(None if number < 0 else number))


def _stepper(noun: str, names: dict[int, str], now: int, on_step: Callable[[int], None]) -> None:
    def step(by: int) -> None:
        chosen.value = chosen.value + by if chosen.value + by in names else chosen.value

    icon_button("chevron_left", f"Previous {noun}", lambda: step(-1))
    chosen = select(names, now, on_step, noun.title()).classes("grow")
    icon_button("chevron_right", f"Next {noun}", lambda: step(1))
