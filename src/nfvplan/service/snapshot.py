"""A network's whole state, as an engine and as the entries of the database."""

from dataclasses import dataclass
from typing import Any

from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.consistency import RequestReview
from nfvplan.model.entry import Entry
from nfvplan.model.functions import Deployment
from nfvplan.model.memory import collector_paused
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import restricted
from nfvplan.model.scenario import KNOWN_CONSISTENT, Scenario
from nfvplan.model.traffic import Demand
from nfvplan.online.engine import Engine
from nfvplan.online.plans import adopt, demand_entries, instance_entries, merged, pool_entries
from nfvplan.online.policies import find_policy
from nfvplan.service.store import Entries


def spelt(entry: Entry) -> dict[str, Any]:
    return entry.model_dump(by_alias=True, exclude_defaults=True, mode="json", warnings=False)


@dataclass
class Snapshot:
    inventory: Scenario  # without demands and deployments
    deployments: dict[str, Deployment]
    demands: dict[str, Demand]
    down: list[str]  # as `--fail` names them
    engine: Engine
    review: RequestReview

    @classmethod
    @collector_paused()
    def of(cls, scenario: Scenario, plan: Plan, down: list[str]) -> "Snapshot":
        inventory = scenario.model_copy(update={"demands": [], "deployments": []})
        engine = Engine(Resolved(inventory), find_policy("auto"))
        adopt(engine, Resolved(scenario), plan)
        deployments = {one.name: one for one in scenario.deployments}
        demands = {one.name: one for one in scenario.demands}
        snapshot = cls(inventory, deployments, demands, [], engine, RequestReview(dict(inventory)))
        if down:
            snapshot.take_down(down)
        return snapshot

    @classmethod
    @collector_paused()
    def stored(cls, entries: dict[str, dict[Any, Any]]) -> "Snapshot":
        work = {f"{kind}s": list(entries[kind].values()) for kind in ("deployment", "demand")}
        parts = [part for kind in ("pool", "routes", "instance", "link") for part in entries[kind].values()]
        scenario = Scenario.model_validate(entries["network"]["inventory"] | work, context=KNOWN_CONSISTENT)
        return cls.of(scenario, Plan.model_validate(merged(parts)), entries["network"]["down"])

    def take_down(self, parts: list[str]) -> None:
        self.engine.state.take_down(Resolved(restricted(self.inventory, parts)))
        self.down = parts

    def scenario(self) -> Scenario:
        work = {"deployments": list(self.deployments.values()), "demands": list(self.demands.values())}
        return self.inventory.model_copy(update=work)

    def entries(self) -> Entries:
        entries: Entries = {("network", "inventory"): plain_data(self.inventory, False), ("network", "down"): self.down}
        entries |= {("deployment", name): spelt(one) for name, one in self.deployments.items()}
        entries |= {("demand", name): spelt(one) for name, one in self.demands.items()}
        entries |= self.bought_since({})
        return entries | self.placed([*self.engine.deployed, *self.engine.carried], list(self.engine.pooling.instances))

    def bought_since(self, modules: dict[int, int]) -> Entries:
        links = self.engine.bought_since(modules).get("links", ())
        return {("link", (link["from"], link["to"])): {"links": [link]} for link in links}

    def placed(self, keys: list[Any], pools: list[int]) -> Entries:
        """The entries of these instances, demands and pools, with None for those that are gone."""
        engine, entries = self.engine, Entries()
        for key in keys:
            if isinstance(key, tuple):
                entries["instance", key] = instance_entries(engine, *key) if key in engine.deployed else None
            else:
                entries["routes", key] = demand_entries(engine, key) if key in engine.carried else None
        for pool in pools:
            name = tuple(engine.describe_pool(pool, 0).values())[:2]
            entries["pool", name] = pool_entries(engine, pool) if pool in engine.pooling.instances else None
        return entries
