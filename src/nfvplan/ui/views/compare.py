"""Two plans side by side: their costs, their bills of materials, and the difference on the map."""

from collections import Counter
from functools import partial

from nicegui import background_tasks, ui

from nfvplan.report.plain import percent
from nfvplan.ui.bench import Bench
from nfvplan.ui.plans import Kept
from nfvplan.ui.views.result import TOTALS, cost_title, survival_of
from nfvplan.ui.views.widgets import Map, amount, box, heading, hint, notice, select, table


class ComparePage:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.pair, self.known = bench, list[Kept](), list[tuple[Kept, str]]()
        self.top = box("card stack top")
        with box("card stack") as self.left:
            heading("From A to B on the map")
            self.waiting, self.map = ui.label().classes("empty"), Map()
        self.right = box("stack")
        self._show()

    def _plans(self) -> list[Kept]:
        return [plan for plan in self.bench.plans.kept if plan.outcome["found"]]

    def refresh(self, topics: set[str]) -> None:
        if self.known != [(plan, plan.name) for plan in self._plans()]:
            self._show()

    def _choose(self, side: int, number: int) -> None:
        self.pair[side] = self._plans()[number]
        self._show()

    def _show(self) -> None:
        plans = self._plans()
        if plans != [plan for plan, _ in self.known]:
            self.pair = plans[-2:]
        self.known = [(plan, plan.name) for plan in plans]
        self.left.set_visibility(len(plans) > 1)
        self.right.clear()
        with self.top.clear():
            if len(plans) < 2:
                have = "You have one plan. Change something and solve again" if plans else "Solve twice"
                ui.label(f"{have}, and two plans show here side by side.").classes("empty")
                return
            with box("line-up"):
                for side, letter in enumerate("AB"):
                    names = {number: plan.name for number, plan in enumerate(plans)}
                    select(names, plans.index(self.pair[side]), partial(self._choose, side), letter).classes("grow")
            _show_verdict(*self.pair)
        with self.right:
            with box("card stack totals", "section"):
                _show_figures(*self.pair)
            with box("card stack bill", "section"):
                _show_bills(*self.pair)
        self.map.draw(None)
        self.waiting.set_text("Drawing the difference…")
        self.waiting.set_visibility(True)
        background_tasks.create(self._draw(*self.pair))

    async def _draw(self, old: Kept, new: Kept) -> None:
        data = None
        with self.bench.reporting("Drawing the difference"):
            data = await self.bench.viewer.run("plans:difference", old.outcome["case"], new.outcome["case"])
        if self.pair == [old, new] and not self.map.is_deleted:
            self.waiting.set_text("The difference could not be drawn.")
            self.waiting.set_visibility(data is None)
            self.map.draw(data)


def _signed(change: float) -> str:
    return "0" if amount(abs(change)) == "0" else f"{'+' if change > 0 else '−'}{amount(abs(change))}"


def _show_verdict(old: Kept, new: Kept) -> None:
    before, after, unit = old.outcome["cost"], new.outcome["cost"], new.outcome["unit"]
    if unit != old.outcome["unit"]:
        notice("warning", f"The costs are in different units: {old.outcome['unit'] or 'none'} and {unit or 'none'}.")
    elif amount(before) == amount(after):
        heading("B costs the same as A.")
    else:
        share = f" ({percent(abs(after - before) / before)})" if before else ""
        change = f"{amount(abs(after - before))} {unit}".strip()
        heading(f"B costs {change} {'more' if after > before else 'less'} than A{share}.")


def _show_figures(old: Kept, new: Kept) -> None:
    a, b = both = old.outcome, new.outcome
    pairs = {f"Cost {b['unit']}".strip(): (a["cost"], b["cost"])}
    for kind in a["costs"] | b["costs"]:
        pairs[f"– {cost_title(kind).lower()}"] = a["costs"].get(kind, 0), b["costs"].get(kind, 0)
    pairs |= {title: (a["totals"].get(key, 0), b["totals"].get(key, 0)) for key, title in TOTALS.items()}
    pairs["Mean latency (ms)"] = a["latency"] or 0, b["latency"] or 0
    rows = [[title, amount(x), amount(y), _signed(y - x)] for title, (x, y) in pairs.items() if x or y]
    gaps = (one.get("roadmap", one)["gap"] for one in both)
    rows.append(["Proven gap", *("none proven" if gap is None else percent(gap) for gap in gaps), ""])
    rows.append(["Survives", *(survival_of(one) or "not planned" for one in both), ""])
    heading("Figures")
    table(["", "A", "B", "Change"], rows, (1, 2, 3), len(rows))


def _show_bills(old: Kept, new: Kept) -> None:
    before, after = Counter[tuple[str, ...]](), Counter[tuple[str, ...]]()
    for counts, plan in ((before, old), (after, new)):
        for line in plan.outcome["lines"]:
            counts[line["site"], line["item"], line["name"]] += line["count"]
    heading("What differs in the bill of materials")
    keys = sorted(key for key in before | after if before[key] != after[key])
    rows = [[*key, amount(before[key]), amount(after[key]), _signed(after[key] - before[key])] for key in keys]
    if rows:
        table(["Site", "Item", "Name", "A", "B", "Change"], rows, (3, 4, 5))
    else:
        hint("Nothing. Both plans take the same at every site.")
