"""The answer: live while it is sought, and then a plan's figures and bill, or the cause and its remedy."""

import time
from functools import partial
from typing import Any

from nicegui import ui

from nfvplan.model.plan import relative_gap
from nfvplan.report.plain import counted, percent
from nfvplan.ui.bench import Bench
from nfvplan.ui.plans import Kept, Live
from nfvplan.ui.views.what_if import PROTECTIONS
from nfvplan.ui.views.widgets import amount, box, button, figures, heading, hint, notice, remarks, table

Row = dict[str, Any]
COSTS = {"sites": "Opening sites", "hosts": "Servers", "links": "Link traffic", "modules": "Link modules"}
TOTALS = {"site": "Sites in use", "server": "Servers", "instance": "Instances", "module": "Link modules"}


def cost_title(kind: str) -> str:
    return COSTS.get(kind, kind.title())


class LiveResult:
    def __init__(self, subject: str) -> None:
        self.doing, self.values = heading(""), list[ui.label]()
        self.bar = ui.linear_progress(show_value=False).props("instant-feedback")
        with box("figures"):
            for name in (f"Best {subject} so far", "Proven bound", "Gap", "Time"):
                with box():
                    hint(name)
                    self.values.append(ui.label().classes("value"))
        hint("No plan can be better than the bound. Stop keeps the best plan so far.")

    def refresh(self, live: Live) -> None:
        seconds, objective, bound = live.progress or (time.monotonic() - live.started, None, None)
        self.doing.set_text("Stopping…" if live.stopping else f"{live.doing}…")
        self.bar.set_value(round(min(1.0, seconds / live.question.time_limit), 2))
        texts = [
            "none yet" if objective is None else amount(objective),
            "no plan fits" if bound == float("inf") else amount(bound) if bound else "none yet",
            percent(relative_gap(objective, bound)) if bound and objective else "none yet",
            f"{seconds:.0f} of {live.question.time_limit:g} s",
        ]
        for label, text in zip(self.values, texts, strict=True):
            label.set_text(text)


def show_result(bench: Bench) -> None:
    plan, data = bench.plans.shown, bench.draft.data
    if bench.plans.crash:
        notice("bad", bench.plans.crash)
    if plan is None:
        heading("No plan yet")
        if bench.faults:
            ui.label(f"There {'is' if bench.fault_count == 1 else 'are'} {counted(bench.fault_count, 'cell')} to mend.")
            button("Show them", lambda: bench.go_to("tables"))
        elif data:
            figures(
                [(kind.title(), f"{len(data.get(kind, ())):,}") for kind in ("sites", "links", "functions", "demands")]
            )
            hint("Press Solve to find how many instances to run, where, and along which routes.")
        else:
            hint("Start under Files.")
        remarks(bench.remarks.warnings, bench.remarks.notes)
        return
    _show_plan(plan.outcome) if plan.outcome["found"] else _show_cause(bench, plan)
    remarks(plan.outcome["warnings"], plan.outcome["notes"])


def proof_of(outcome: Row) -> str:
    whole, subject = (outcome["roadmap"], "All years together are") if "roadmap" in outcome else (outcome, "It is")
    if whole["status"] == "optimal":
        return f"{subject} proven optimal."
    if whole["gap"] is None:
        return "It is valid, but nothing is proven about the optimum."
    return f"{subject} proven within {percent(whole['gap'])} of the optimum."


def survival_of(outcome: Row) -> str:
    return " or ".join(PROTECTIONS[kind].lower() for kind in outcome["survives"])


def _show_plan(outcome: Row) -> None:
    with box():
        hint("Cost")
        with box("cost"):
            ui.label(amount(outcome["cost"])).classes("value")
            ui.label(outcome["unit"])
    ui.label(proof_of(outcome)).classes("proof")
    if outcome["survives"]:
        ui.label(f"It survives the failure of {survival_of(outcome)}, one at a time.")
    if whole := outcome.get("roadmap"):
        kept = f" This year also pays {amount(whole['kept'])} for what earlier ones use." * bool(whole["kept"])
        ui.label(f"The total for all years is {amount(whole['objective'])}.{kept}")
    if outcome["left_out"]:
        notice("warning", "This plan is partial. It leaves out:", outcome["left_out"])
    pairs = [(title, f"{count:,}") for key, title in TOTALS.items() if (count := outcome["totals"].get(key))]
    pairs += [("Mean latency", f"{amount(outcome['latency'])} ms")] * (outcome["latency"] is not None)
    figures(
        pairs
        + [("Objective", amount(outcome["objective"]))] * (amount(outcome["objective"]) != amount(outcome["cost"]))
    )
    with box("shares"):
        for kind, cost in outcome["costs"].items():
            ui.label(cost_title(kind))
            with box("track"):
                box().style(f"width: {100 * cost / outcome['cost']:.1f}%")
            ui.label(amount(cost)).classes("number")


def _show_cause(bench: Bench, plan: Kept) -> None:
    outcome, plans = plan.outcome, bench.plans
    heading("Nothing fits" if outcome["status"] == "infeasible" else "No plan was found")
    cause, joint, remedy = outcome["reason"].rpartition("It fits if you ")
    notice("bad", cause.strip() if joint else outcome["reason"])
    if joint:
        with notice("good", joint + remedy):
            if "remedy" in outcome and plan.version is bench.draft.version:
                button("Apply this and solve", partial(plans.apply_remedy, plan), "done", "unelevated")
    if outcome.get("part"):
        button("Plan the part that fits", lambda: plans.solve(**vars(plan.question) | {"partial": True}))
    if outcome["status"] == "unknown":
        longer = 4 * plan.question.time_limit
        button(f"Try for {longer:g} s", lambda: plans.solve(**vars(plan.question) | {"time_limit": longer}))


def show_bill(plan: Kept | None) -> None:
    if plan is None or not plan.outcome["found"]:
        return
    heading("Bill of materials")
    if not (lines := plan.outcome["lines"]):
        hint("The plan needs no server, instance or link module.")
        return
    counts = ["count", "added"] if plan.years else ["count"]
    rows = [
        [line["site"], line["item"], line["name"], *(amount(line.get(key)) for key in counts), line["detail"]]
        for line in lines
    ]
    table(["Site", "Item", "Name", *map(str.title, counts), "Detail"], rows, range(3, 3 + len(counts)))
