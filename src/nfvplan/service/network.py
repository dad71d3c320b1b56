"""The operations on a running network. Each happens whole, one at a time, and is stored before it is answered."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from nfvplan.checker.plan import check_plan
from nfvplan.formats.scenario_file import plain_data
from nfvplan.model.errors import InputError
from nfvplan.model.functions import MOST_VMS, Deployment
from nfvplan.model.plan import Plan
from nfvplan.model.resolved import Resolved
from nfvplan.model.restriction import parts_of
from nfvplan.model.scenario import Scenario
from nfvplan.model.traffic import Demand
from nfvplan.online.plans import instance_entries, merged, plan_of
from nfvplan.online.state import Refusal
from nfvplan.service.snapshot import Snapshot, spelt
from nfvplan.service.store import Entries, Store

Answer = dict[str, Any]
MOST_VMS_AT_ONCE = 2000


class Unknown(Exception):
    """Nothing has that name."""


class _DryRun(Exception):
    pass


class Network:
    def __init__(self, store: Store) -> None:
        self.store, self.lock, entries = store, threading.RLock(), store.read()
        self.revision: int = entries["network"].get("revision", 0)
        if self.revision:
            self.now = Snapshot.stored(entries)

    def replace(self, scenario: Scenario, plan: Plan, down: list[str]) -> Answer:
        with self.lock:
            snapshot = Snapshot.of(scenario, plan, down)
            self._store(snapshot.entries(), replace_all=True)
            self.now = snapshot
            return {"changed": True, "revision": self.revision}

    def _store(self, entries: Entries, replace_all: bool = False) -> None:
        self.store.write(entries | {("network", "revision"): self.revision + 1}, replace_all)
        self.revision += 1

    @contextmanager
    def _change(self, dry_run: bool) -> Iterator[tuple[Entries, Answer]]:
        """The caller changes the engine, and adds what to store and what to answer. Pools and links follow."""
        entries, answer = Entries(), Answer()
        with self.lock:
            engine, revision = self.now.engine, self.revision
            before = dict(pools := engine.pooling.instances)
            modules = engine.state.modules()
            with suppress(_DryRun), engine.state.attempt():
                yield entries, answer
                entries |= self.now.placed([], [one for one in before | pools if before.get(one) != pools.get(one)])
                entries |= self.now.bought_since(modules)
                answer |= engine.bought_since(modules)
                if dry_run or not entries:
                    raise _DryRun
                self._store(entries)
            answer |= {"changed": self.revision > revision, "revision": self.revision}

    def describe(self, kind: str, name: str) -> Answer:
        with self.lock:
            entry, engine = self._find(kind, name), self.now.engine
            if isinstance(entry, Demand):
                return {"name": name, "demand": spelt(entry)} | engine.describe(name)
            parts = merged([instance_entries(engine, name, index) for index in range(entry.count)])
            return {"name": name, "deployment": spelt(entry), "vms": parts["vms"], "connections": parts["connections"]}

    def _table(self, kind: str) -> dict[str, Any]:
        return self.now.demands if kind == "demand" else self.now.deployments

    def _find(self, kind: str, name: str) -> Demand | Deployment:
        if name not in self._table(kind):
            raise Unknown(f"there is no {kind} {name!r}")
        return self._table(kind)[name]

    def deploy(self, kind: str, entry: Demand | Deployment, dry_run: bool) -> Answer:
        with self._change(dry_run) as (entries, answer):
            if faults := self.now.review.faults_of_work(entry):
                raise InputError(faults)
            if (known := self._table(kind).get(entry.name)) is None:
                entries |= self._set(kind, entry.name, entry)
            elif spelt(known) != spelt(entry):
                raise Refusal(f"another {kind} is named {entry.name!r}; scale or undeploy that one, or rename this")
            answer |= self.describe(kind, entry.name)
        return answer

    def scale(self, kind: str, name: str, size: dict[str, Any], dry_run: bool) -> Answer:
        with self._change(dry_run) as (entries, answer):
            known = self._find(kind, name)
            if isinstance(known, Demand):
                size = _in_proportion(known, size)
            kept = {key: value for key, value in spelt(known).items() if key not in ("traffic", "rate")}
            if spelt(entry := type(known).model_validate(kept | size)) != spelt(known):
                entries |= self._set(kind, name, entry)
            answer |= self.describe(kind, name)
        return answer

    def undeploy(self, kind: str, name: str, dry_run: bool) -> Answer:
        with self._change(dry_run) as (entries, answer):
            answer |= self.describe(kind, name)
            entries |= self._set(kind, name, None)
        return answer

    def _set(self, kind: str, name: str, entry: Any) -> Entries:
        engine, known = self.now.engine, self._table(kind).get(name)
        engine.state.put(self._table(kind), name, entry or ...)
        keys: list[Any] = [name]
        if kind == "demand":
            if known is not None:
                engine.release(name)
            if entry is not None:
                engine.carry(entry)
        else:
            old, new = (one.count if one else 0 for one in (known, entry))
            added = new and (new - old) * len(engine.shapes[entry.function].components)
            if added > min(MOST_VMS_AT_ONCE, MOST_VMS - engine.state.users.sum()):
                raise InputError(
                    f"that adds {added:,} VMs; the limit is {MOST_VMS_AT_ONCE:,} at once, so scale in steps"
                )
            with engine.state.keeping_rules():
                for index in range(new, old):
                    engine.release((name, index))
                for index in range(old, new):
                    engine.deploy_instance(entry, index)
            keys = [(name, index) for index in range(min(old, new), max(old, new))]
        return {(kind, name): entry and spelt(entry)} | self.now.placed(keys, [])

    def heal(self, dry_run: bool) -> Answer:
        with self._change(dry_run) as (entries, answer):
            outcomes = self.now.engine.heal()
            entries |= self.now.placed([key for key, reason in outcomes.items() if reason is None], [])
            answer["healed"] = [_named(key) | self.now.engine.describe(key) for key in outcomes if not outcomes[key]]
            answer["broken"] = [_named(key) | {"reason": reason} for key, reason in outcomes.items() if reason]
        return answer

    def mark(self, kind: str, name: str, up: bool) -> Answer:
        with self.lock:
            if (part := f"{kind}={name}") not in parts_of(self.now.inventory):
                raise Unknown(f"there is no {kind} {name!r}")
            if changed := (part in self.now.down) == up:
                down = [one for one in self.now.down if one != part] + [part] * (not up)
                self._store({("network", "down"): down})
                self.now.take_down(down)
            broken = [_named(key) for key in self.now.engine.broken()]
            return {"changed": changed, "revision": self.revision, "down": self.now.down, "broken": broken}

    def update_inventory(self, lists: dict[str, Any], dry_run: bool) -> Answer:
        with self.lock:
            old, plan = self.now.scenario(), plan_of(self.now.engine)
            scenario = Scenario.model_validate(plain_data(old, False) | lists)
            if violations := check_plan(Resolved(scenario), plan).violations:
                advice = "mark what goes as down and heal, or undeploy, before this update"
                raise Refusal(f"what runs now would not fit ({violations[0]}); {advice}")
            if dry_run or plain_data(scenario) == plain_data(old):
                return {"changed": False, "revision": self.revision}
            parts = parts_of(scenario)
            return self.replace(scenario, plan, [part for part in self.now.down if part in parts])

    def state(self) -> tuple[Scenario, Plan, int]:
        """The scenario, its plan and the revision, all of one moment."""
        with self.lock:
            scenario, plan = self.now.scenario(), plan_of(self.now.engine)
            plan.scenario, plan.failed = scenario.name, list(self.now.down)
            return scenario, plan, self.revision


def _in_proportion(demand: Demand, size: dict[str, Any]) -> dict[str, Any]:
    """A figure that is not given keeps its ratio to the first that is."""
    figures = {key: value for key in ("traffic", "rate", "return_traffic") if (value := getattr(demand, key))}
    given = next((key for key in figures if key in size), None)
    if given is None:
        return size if size.keys() - {"return_traffic"} else figures | size
    return {key: value * size[given] / figures[given] for key, value in figures.items()} | size


def _named(key: Any) -> Answer:
    return {"deployment": key[0], "index": key[1]} if isinstance(key, tuple) else {"demand": key}
