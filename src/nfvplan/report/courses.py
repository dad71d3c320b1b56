"""Load against capacity over the periods, for the page."""

import math
from collections import defaultdict
from typing import Any

from nfvplan.checker.audit import Audit
from nfvplan.checker.periods import subject_of

MOST_POINTS = 336  # of one curve. Beyond that, each is the highest of several periods.
MOST_VALUES = 400_000  # of all curves


def courses_data(audit: Audit) -> dict[str, Any] | None:
    """The fullest come first."""
    if not audit.courses or not (curves := _curves(audit)):
        return None
    import numpy as np

    periods = audit.scenario.periods
    points = max(24, min(MOST_POINTS, MOST_VALUES // len(curves)))
    firsts = np.arange(0, len(periods), math.ceil(len(periods) / points))
    curves.sort(key=lambda curve: -curve[2].max() / (curve[3] or 1e-300))
    return {
        "periods": [periods[first] for first in firsts],
        "curves": [
            {
                "name": name,
                "unit": unit,
                "capacity": capacity if capacity < math.inf else None,
                "peak": periods[loads.argmax()],
                "highest": float(loads.max()),
            }
            | {"loads": [float(f"{load:.4g}") for load in np.maximum.reduceat(loads, firsts)]}
            for name, unit, loads, capacity in curves
        ],
    }


def _curves(audit: Audit) -> list[tuple[str, str, Any, float]]:
    assert audit.courses is not None
    resolved, (traffic, rates, links) = audit.resolved, audit.courses.tables.values()
    curves = [
        (subject_of("link_load", hop), "Mbps", loads + audit.link_load[hop] - loads.max(), audit.bandwidth(hop))
        for hop, loads in links.items()
    ]
    busy, working = defaultdict[str, Any](float), defaultdict[str, float](float)
    for pool, loads in traffic.items():
        function, count = resolved.blueprints[pool[0]].function, audit.pools[pool] - audit.spares(pool)
        speed, needs = resolved.sites[pool[1]].speed_factor, 0 * loads
        for unit, course, each in (
            ("Mbps", loads, function.throughput),
            ("requests/s", rates[pool], function.service_rate),
        ):
            if each or unit == "Mbps":
                curves.append((subject_of("", pool), unit, course, count * speed * (each or math.inf)))
                needs = needs.clip(min=course / (speed * (each or math.inf)))
        busy[pool[1]], working[pool[1]] = busy[pool[1]] + needs, working[pool[1]] + count
    return curves + [(f"site {site}", "instances' worth", loads, working[site]) for site, loads in busy.items()]
