"""What the failure that is being tried, or the period that is shown, means for the plan."""

from typing import Any

from nicegui import ui

from nfvplan.report.plain import counted
from nfvplan.ui.plans import Plans
from nfvplan.ui.question import spell_part
from nfvplan.ui.views.widgets import amount, heading, hint, notice

Row = dict[str, Any]
# By group of demands: how bad it is, and what happens to them.
FATES = {
    "rerouted": ("good", "Moved to backup routes"),
    "broken": ("bad", "Lost, as the plan has no backup route"),
    "reroutable": ("warning", "Lost until rerouted, for which the plan has room"),
    "need_instances": ("bad", "Lost until more instances are started"),
    "unserved": ("bad", "Lost, and no other route was found within the limits"),
    "dropped": ("warning", "Dropped, as they are not protected"),
    "cut_off": ("plain", "Cut off from an end, which no plan can help"),
}


def traffic(mbps: float) -> str:
    return f"{amount(mbps / 1000)} Gbps" if mbps >= 1000 else f"{amount(mbps)} Mbps"


def show_effect(plans: Plans) -> None:
    plan, effect, parts = plans.shown, plans.effect, plans.tried
    has_plan = plan is not None and plan.outcome["found"] and plans.live is None
    if plan is not None and has_plan and plans.period is not None:
        heading(f"In the period {plan.outcome['periods'][plans.period]}")
        if effect and "traffic" in effect:
            ui.label(f"It carries {traffic(effect['traffic'])}, with a mean latency of {amount(effect['latency'])} ms.")
        elif not parts:
            hint("Working it out…")
    if not parts:
        return
    names = ", ".join(map(spell_part, parts[:3])) + f" and {len(parts) - 3} more" * (len(parts) > 3)
    heading(f"If {names} fail{'s' * (len(parts) == 1)}")
    if not has_plan:
        hint("What this does to a plan shows here, once there is one.")
    elif effect is None:
        hint("Working it out…")
    elif "groups" in effect:
        _show_fates(effect)
    else:
        hint("That could not be worked out.")


def _show_fates(effect: Row) -> None:
    groups = effect["groups"]
    if rerouting := effect.get("rerouting"):
        groups = rerouting | {key: group for key, group in groups.items() if key != "broken"}
    if not groups and not effect["instances"]:
        notice("good", "Nothing that the plan uses is hit.")
    for key, group in groups.items():
        kind, fate = FATES[key]
        with notice(kind, f"{fate}: {counted(group['count'], 'demand')}, {traffic(group['traffic'])}"):
            hint(", ".join(group["names"]) + ", …" * (group["count"] > len(group["names"])))
    if effect["instances"]:
        again = f" {effect['restarted']:,} start again elsewhere." * bool(effect["restarted"])
        ui.label(f"It takes {counted(effect['instances'], 'instance')} with it.{again}")
    if "broken" in groups and "rerouting" not in effect:
        hint("Looking for other routes…")
    if groups:
        hint(f"The map shows the loads {'on the backup routes' if effect['planned'] else 'before any rerouting'}.")
