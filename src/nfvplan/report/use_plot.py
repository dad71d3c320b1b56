"""A simulation's use of hosts and bandwidth over time."""

from itertools import cycle
from pathlib import Path
from typing import Any

from nfvplan.report.plots import COLOURS, figure_for


def draw_use(panel: Any, result: dict[str, Any], what: str) -> None:
    """`what` is `hosts` or `bandwidth`. The busiest sites have names, and the others are grey."""
    sites = sorted(result["sites"], key=lambda site: -site[what])[:60]
    for rank, (site, style) in enumerate(zip(sites, cycle(["-", "--", ":", "-."]))):
        course = site[f"{what}_over_time"]
        hours = [(result["start"] + (bucket + 0.5) * result["bucket_seconds"]) / 3600 for bucket in range(len(course))]
        look = (
            {"color": COLOURS[rank], "label": f" {site['site']}", "linestyle": style}
            if rank < 6
            else {"color": "0.85", "zorder": 0}
        )
        panel.plot(hours, course, linewidth=1.1, **look)
    if result["static_optimum"] is not None:
        panel.axhline(result["static_optimum"], color="black", linewidth=1, label="static optimum")
    panel.set(
        xlabel="hours",
        ylabel="share of hosts busy" if what == "hosts" else "share of bandwidth used",
        ylim=(0, 1.3),
        yticks=[0, 0.25, 0.5, 0.75, 1],
    )
    if sites:
        panel.legend(fontsize="small", ncols=3, loc="upper center")


def plot_use(path: Path, result: dict[str, Any]) -> None:
    with figure_for(path, 1, 2, (11, 4)) as panels:
        for panel, what in zip(panels, ("hosts", "bandwidth"), strict=True):
            draw_use(panel, result, what)
