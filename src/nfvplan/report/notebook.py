"""The map as the output of a notebook's cell."""

import uuid
from dataclasses import dataclass

from nfvplan.model.plan import Plan
from nfvplan.model.scenario import Scenario


@dataclass(frozen=True, repr=False)
class Drawing:
    scenario: Scenario
    plan: Plan | None = None
    old: Plan | None = None

    def __repr__(self) -> str:
        return f"<map of {len(self.scenario.sites):,} sites, for a notebook to show>"

    def _repr_html_(self) -> str:
        return map_html(self.scenario, self.plan, self.old)


def map_html(scenario: Scenario, plan: Plan | None = None, old: Plan | None = None) -> str:
    from nfvplan.report.map import map_data, map_script, map_style, script_json  # loads numpy and scipy

    element, data = f"nfvplan-{uuid.uuid4().hex}", script_json(map_data(scenario, plan, old=old))
    # The classes keep MathJax from reading a name with dollar signs as a formula.
    return (
        f"<style>{map_style()}</style>"
        f'<div id="{element}" class="tex2jax_ignore mathjax_ignore" style="max-width:800px;background:#fff">'
        "The map needs JavaScript. Trust this notebook, or run the cell again.</div>"
        f'<script>{map_script()}\nnfvplanMap.draw("{element}", {data});</script>'
    )
