"""The questions: failures, traffic, protection and years."""

from functools import partial
from typing import Any

from nicegui import ui

from nfvplan.model.survival import parse_kinds
from nfvplan.ui.bench import Bench
from nfvplan.ui.cells import with_value
from nfvplan.ui.question import spell_part
from nfvplan.ui.views.widgets import box, button, heading, hint, icon_button, parts_of, select

Row = dict[str, Any]
PROTECTIONS = {
    "site": "Any site",
    "link": "Any link",
    "host": "Any host",
    "rack": "Any rack",
    "zone": "Any zone",
    "compute": "All hosts of a site",
    "risk": "Any risk",
}
TIME_LIMITS = {3: "3 s", 10: "10 s", 30: "30 s", 120: "2 min", 600: "10 min", 3600: "1 h"}
MOST_YEARS = 20


class WhatIf:
    def __init__(self, bench: Bench) -> None:
        self.bench, self.plans, self._failed, self._names = bench, bench.plans, list[str](), list[str]()
        self._drawn: Row | None = None
        plans = bench.plans
        heading("Fail a part")
        hint("Click a site or a link on the map, and again to restore it.")
        self.finder = select({}, None, self._fail, "Or find a site", with_input=True)
        self.chips = box("line-up")
        self.replan = button("Plan around the failure", lambda: plans.solve(without=tuple(self._known(plans.failed))))
        heading("Scale the traffic")
        self.traffic = ui.number(
            value=100 * plans.question.traffic, min=0, step=10, suffix="% of today", on_change=self._scale
        )
        self.traffic.props("dense outlined aria-label=Traffic")
        heading("Protect")
        self.protect = ui.switch("Survive any one failure", on_change=self._protect).props("dense")
        self.kinds = select(PROTECTIONS, [], self._survive, "Of", multiple=True)
        heading("Plan for growth")
        with box("pair"):
            growth = ui.number("A year", value=30, min=0, suffix="%").props("dense outlined")
            years = ui.number("Years", value=3, min=2, max=MOST_YEARS, precision=0).props("dense outlined")
        self.years = button(
            "Plan the years",
            lambda: plans.solve(growth=max(0, growth.value or 0), years=min(MOST_YEARS, max(2, int(years.value or 2)))),
        )
        heading("Time for a solve")
        select(TIME_LIMITS, plans.question.time_limit, lambda limit: plans.ask(time_limit=limit)).classes("limit")

    def refresh(self, drawn: Row | None) -> None:
        plans, kinds = self.plans, self._kinds()
        if (
            drawn is not self._drawn
            and (names := [site["name"] for site in (drawn or {}).get("sites", ())]) != self._names
        ):
            self._names = names
            self.finder.set_options(names, value=None)
        self._drawn = drawn
        if plans.failed != self._failed:
            self._failed = plans.failed
            with self.chips.clear():
                for part in plans.failed:
                    with box("chip failed"):
                        ui.label(spell_part(part))
                        icon_button("close", "Restore", partial(plans.toggle, part)).props("size=xs")
        self.replan.set_visibility(bool(plans.failed))
        for one in (self.replan, self.years):
            one.set_enabled(plans.live is None and bool(self.bench.draft.data))
        if self._factor() != plans.question.traffic:
            self.traffic.value = round(100 * plans.question.traffic, 6)
        self.protect.value, self.kinds.value = bool(kinds), kinds
        self.kinds.set_visibility(bool(kinds))

    def _known(self, parts: list[str]) -> list[str]:
        """Those that the draft still has."""
        known = {part for some in parts_of(self.bench.network) for part in some} if self.bench.network else set(parts)
        return [part for part in parts if part in known]

    def _fail(self, name: str | None) -> None:
        if name is not None:
            self.finder.value = None
            self.plans.fail(list(dict.fromkeys([*self.plans.failed, f"site={name}"])))

    def _factor(self) -> float:
        return max(0.0, self.traffic.value) / 100 if self.traffic.value is not None else self.plans.question.traffic

    def _scale(self) -> None:
        if self._factor() != self.plans.question.traffic:
            self.plans.ask(traffic=self._factor())

    def _kinds(self) -> list[str]:
        try:
            return list(parse_kinds(self.bench.draft.data["survive"]["failures"]))
        except (KeyError, TypeError, ValueError):
            return []

    def _protect(self, event: Any) -> None:
        if event.value != bool(self._kinds()):
            self._survive(["site", "link"] if event.value else [])

    def _survive(self, kinds: list[str]) -> None:
        if kinds != self._kinds():
            path, value = (("survive", "failures"), list(kinds)) if kinds else (("survive",), None)
            self.bench.edit(with_value(self.bench.draft.data, path, value) or {}, "the change of protection")
